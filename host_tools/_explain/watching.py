"""A profile run over a recording block by block, with events numbered and timed as in the user's file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from edge_lrcd import Detector, Event, Profile, Result
from host_tools._recording import Recording, RecordingStream

# A hum that moves by 2% slips out of the filter's notch. Past 5%, the rate is worth a word with no event too.
_RATE_TOLERANCE = {True: 0.02, False: 0.05}


def shifted(event: Event, first_row: int, rate_hz: float | None) -> Event:
    """The event numbered as in the file, whose row `first_row` was the detector's first sample."""
    start = event.start + first_row
    end = None if event.end is None else event.end + first_row
    return replace(
        event,
        start=start,
        end=end,
        start_time=start / rate_hz if rate_hz else None,
        end_time=end / rate_hz if rate_hz and end is not None else None,
    )


@dataclass
class Counts:
    samples: int = 0
    alarm_samples: int = 0
    invalid_samples: int = 0
    glitches: int = 0
    gaps: int = 0


class Watch:
    """A `rate_hz` that is given takes the place of the recording's clock."""

    def __init__(self, profile: Profile, stream: RecordingStream, rate_hz: float | None = None) -> None:
        self._profile, self._stream, self._given_rate = profile, stream, rate_hz
        self._detector = Detector(profile)
        self.rate_hz = rate_hz or stream.rate_hz or profile.rate_hz
        self.counts = Counts()
        #: Keyed by their start, as blocks repeat an open one.
        self.events: dict[int, Event] = {}

    def add(self, part: Recording, *, trace: bool = False, score: bool = False) -> Result:
        if self._given_rate:
            part.times = None
        result, counts = self._detector.run(part, trace=trace, score=score), self.counts
        counts.gaps += len(part.gaps)
        counts.samples += len(part)
        counts.alarm_samples += int(np.count_nonzero(result.alarm))
        counts.invalid_samples += int(np.count_nonzero(result.invalid))
        counts.glitches += int(np.count_nonzero(result.glitch))
        for found in result.events:
            event = shifted(found, self._stream.first_row, self.rate_hz)
            if part.times is not None:
                event = replace(event, start_time=found.start_time, end_time=found.end_time)
            self.events[event.start] = event
        return result

    def warnings(self) -> Iterator[str]:
        """The reader's, and where the recording does not suit the profile."""
        profile, counts, rate_hz = self._profile, self.counts, self._given_rate or self._stream.rate_hz
        yield from self._stream.warnings
        tolerance = _RATE_TOLERANCE[bool(self.events)]
        if profile.rate_hz and rate_hz and abs(rate_hz / profile.rate_hz - 1) > tolerance:
            yield (
                f"the recording's rate is {rate_hz:.4g} Hz but the profile was made at "
                f"{profile.rate_hz:.4g} Hz, which can raise false alarms. Calibrate at this rate."
            )
        order = profile.conditioning.order if profile.conditioning else 0
        valid, settling = counts.samples - counts.invalid_samples, order * counts.gaps
        if 2 * settling > valid > 0:
            yield (
                f"the recording comes in bursts of about {valid // (counts.gaps + 1)} samples, and the "
                f"filter needs {order} after each gap, so small changes go unseen. Calibrate on such bursts."
            )
        elif unfilled := [window.length for window in profile.windows if window.length > valid - settling]:
            yield f"the recording is too short to fill the window of {unfilled[0]}, which was never tested."
