"""Keeps the samples round each event as a stream goes by, in bounded memory."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from edge_lrcd import Event, Profile, Result

BEFORE, DURING = 256, 4096  # rows


@dataclass
class Evidence:
    before: np.ndarray  # the rows just before the change can have begun
    during: np.ndarray  # from then on; of a long event, those up to its strongest moment


class Witness:
    def __init__(self, profile: Profile) -> None:
        regimes = profile.views.regimes if profile.views else ()
        # A change may be this old when it raises its event.
        self._lag = profile.windows[-1].length + max((regime.grace for regime in regimes), default=0)
        self._rows = np.zeros((0, len(profile.channels)))
        self._seen = 0
        self._open: tuple[Event, Evidence] | None = None

    def _between(self, first: int, stop: int) -> np.ndarray:
        oldest = self._seen - len(self._rows)
        return self._rows[max(first - oldest, 0) : max(stop - oldest, 0)].copy()

    def add(self, samples: np.ndarray, result: Result, gaps: list[int]) -> list[Evidence]:
        """The evidence so far for each of the block's events."""
        rows = np.where(result.invalid[:, None] | ~np.isfinite(samples), np.nan, samples)
        rows[[gap for gap in gaps if gap < len(rows)]] = np.nan  # so that no filter reaches across
        self._rows = np.concatenate([self._rows[-(BEFORE + DURING + self._lag) :], rows])
        self._seen += len(samples)
        found = []
        for event in result.events:
            first, stop = event.start - self._lag, event.end or self._seen
            if self._open and self._open[0].start == event.start:
                earlier, evidence = self._open
                if (earlier.kind, earlier.value) != (event.kind, event.value) or stop - len(
                    samples
                ) < first + DURING:
                    first = max(first, self._seen - len(samples) - DURING)
                    evidence = Evidence(evidence.before, self._between(first, stop))
            else:
                evidence = Evidence(self._between(first - BEFORE, first), self._between(first, stop))
            self._open = event, evidence
            found.append(evidence)
        return found
