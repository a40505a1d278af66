"""The heap of the node program on 32 bits."""

from benchmarks.micropython_heap import MOST_BYTES, default_profile, node_heap
from host_tools._micropython.fitness import LEAST_CODE_BYTES

from .runtimes import need_webassembly


def test_a_default_profile_of_three_channels_fits_and_requests_load_only_when_asked():
    need_webassembly()
    heaps = node_heap(default_profile())
    assert heaps["watching"].viper < heaps["monitored"].viper <= MOST_BYTES


def test_flash_knows_what_the_program_alone_takes():
    need_webassembly()
    assert LEAST_CODE_BYTES <= node_heap(None)["monitored"].bytecode < 1.25 * LEAST_CODE_BYTES
