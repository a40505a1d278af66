"""Inputs that are more than a plain reading: codes for a failure, angles, counters, and a regime's name."""

import struct

from ._input import MISSING, Input, saturate, scaled
from ._math import const
from ._setup import set_regime

if False:
    from typing import Any

    from ._layer import Layer

_NO_INPUT = const(255)
_FURTHEST = 1 << 54


def _wrapped(value: int, period: int) -> int:
    """Into [-period / 2, period / 2)."""
    return (value % period + period // 2) % period - period // 2


class Roles(Input):
    """`readings` holds the last unsaturated count of each differenced channel, or None."""

    def __init__(self, layer: "Layer") -> None:
        super().__init__(layer.views.root)
        self._layer, self._roles, self._codes = layer, layer.views.roles, layer.views.codes
        self._names = [regime[3:5] for regime in layer.views.regimes]
        self._single = bytearray(4)
        self._taken: list[int | None] = [None] * len(self.counts)
        self.readings = self._taken[:]

    def gap(self) -> None:
        for i in range(len(self.readings)):
            self.readings[i] = None

    def _find(self, codes: "list[tuple]", value: float) -> int:
        """Which code a reading is; one past the last if none. A float counts as a single."""
        single, whole = self._single, isinstance(value, int)
        if codes and not whole:
            try:
                struct.pack_into("<f", single, 0, value)
            except OverflowError:
                return len(codes)
        for k in range(len(codes)):
            bits, integer = codes[k]
            if value == integer if whole else single == bits or not (value or integer):  # -0 is 0
                return k
        return len(codes)

    def take_sample(self, values: "Any", first: int) -> bool:
        complete = Input.take_sample(self, values, first)
        counts = self.counts
        for i in range(len(counts)):
            offset, _, scale, source, _ = self.channels[i]
            value, period = values[first + source], self._roles[i][0]
            count = None
            if counts[i] != MISSING and self._find(self._codes, value) == len(self._codes):
                count = scaled(value, scale) if period else counts[i]
            if count is None or abs(count) >= _FURTHEST:
                counts[i], count, complete = MISSING, None, False
            elif period:
                count = _wrapped(count - offset, period)
                counts[i] = saturate(count)
            self._taken[i] = count
        if (told := self._layer.views.told_input) != _NO_INPUT:
            value = values[first + told]
            if scaled(value, -1) is not None:  # a missing value leaves the regime as it was
                set_regime(self._layer, self._find(self._names, value))
        return complete

    def take_counts(self, counts: "Any") -> bool:
        complete = Input.take_counts(self, counts)
        for i in range(len(counts)):
            self._taken[i] = None if self.counts[i] == MISSING else counts[i]
        return complete

    def take_differences(self, complete: bool) -> bool:
        """Replace each differenced count by its step, less the usual one. False if the sample is complete,
        but a step is not known because the reading before was not seen."""
        conditioner = self._layer.noise.conditioner
        known = True
        for i in range(len(self.counts)):
            period, differenced, _ = self._roles[i]
            if not differenced:
                continue
            reading, before = self._taken[i], self.readings[i]
            self.readings[i] = reading
            if reading is None:
                continue
            if before is None:
                known = False
                self.counts[i] = conditioner.previous(i)
            else:
                self.counts[i] = saturate(_wrapped(reading - before - self.channels[i][0], period))
        if complete and not known:
            conditioner.gap()
        return known or not complete
