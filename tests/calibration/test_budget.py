import numpy as np
import pytest
from scipy.signal import lfilter

from edge_lrcd import Detector, InputError
from host_tools import calibrate
from host_tools._calibration.report import report

SAMPLES = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(9000, 3)), axis=0)
HEALTHY, LATER = SAMPLES[:6000], SAMPLES[6000:]


@pytest.fixture(scope="module")
def whole():
    return calibrate(HEALTHY)


def test_enough_ram_changes_nothing(whole):
    assert calibrate(HEALTHY, ram=whole.node_ram_bytes) == whole


@pytest.mark.parametrize("share", [0.95, 0.6, 0.42])
def test_a_smaller_profile_fits_says_what_it_lost_and_still_works(whole, share):
    ram = int(share * whole.node_ram_bytes)
    profile = calibrate(HEALTHY, ram=ram)
    assert 0.75 * ram < profile.node_ram_bytes <= ram
    assert profile.notes["given_up"][0] in report(profile)
    faulty = LATER.copy()
    faulty[2500:, 1] += 3 * np.random.default_rng(1).normal(size=500)
    (event,) = Detector(profile).run(faulty).events
    assert 2500 <= event.start < 2550


def test_windows_that_were_asked_for_are_kept(whole):
    profile = calibrate(HEALTHY, windows=[20, 200], ram=whole.node_ram_bytes - 400)
    assert [window.length for window in profile.windows] == [20, 200]


def test_too_little_ram_is_refused_with_the_least_that_would_do():
    with pytest.raises(InputError, match="the smallest needs") as refusal:
        calibrate(HEALTHY, ram=300)
    least = int(str(refusal.value).split("needs ")[1].split(".")[0].replace(",", ""))
    assert calibrate(HEALTHY, ram=least).node_ram_bytes <= least
