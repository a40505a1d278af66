"""The finished profile, run over the recording that it was made from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from edge_lrcd import Detector, Profile

from .healthy import Healthy


@dataclass
class Rehearsal:
    event_starts: list[int]  # rows; missing values are no fault of the profile
    alarm: np.ndarray
    regime: np.ndarray  # its number, for each row


def rehearse(profile: Profile, healthy: Healthy) -> Rehearsal:
    detector, starts, alarms, regimes = Detector(profile), set(), [], []
    for first, samples, gaps, is_new in healthy.runs():
        if is_new:
            detector.reset()
        offset = first - detector.samples
        result = detector.run(samples, gaps=gaps)
        starts |= {offset + event.start for event in result.events if event.side != "invalid"}
        alarms.append(result.alarm)
        regimes.append(np.zeros(len(samples), np.uint8) if result._regimes is None else result._regimes)
    return Rehearsal(sorted(starts), np.concatenate(alarms), np.concatenate(regimes))
