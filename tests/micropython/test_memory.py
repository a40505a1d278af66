"""The heap of the node program on 32 bits."""

from benchmarks.micropython_heap import MOST_BYTES, default_profile, node_heap
from edge_lrcd._image import encode
from host_tools._micropython.fitness import LEAST_CODE_BYTES, is_tight

from .runtimes import need_webassembly, on_cpython


def test_a_default_profile_of_three_channels_fits_and_requests_load_only_when_asked():
    need_webassembly()
    profile = default_profile()
    assert len(profile.views.gauges) > 1 and profile.views.has_tones and is_tight(MOST_BYTES, profile)
    heaps = node_heap(profile)
    assert heaps["watching"].lean < heaps["monitored"].lean <= MOST_BYTES


def test_it_is_saved_in_the_size_that_the_manual_states():
    assert 3000 < len(on_cpython().Detector(encode(default_profile())).save()) < 3400


def test_flash_knows_what_the_program_alone_takes():
    need_webassembly()
    assert LEAST_CODE_BYTES <= node_heap(None)["monitored"].bytecode < 1.25 * LEAST_CODE_BYTES
