"""From the covariance of the innovations to the whitening, the tables that name channels, and the gauges.
Each step makes one row or column. A triangle is a list of rows of reals."""

from ._input import saturate
from ._learn_draft import ADAPTING, ADDING, DEAD, GAIN_AT, GAUGE_ONE, TONE_PART
from ._learn_observe import NO_MOVE
from ._learn_real import ONE, exponent_of, minus_product, over, plus_product, real_of, root, times, whole
from ._learn_tone import set_tone
from ._math import bit_length, const, triangle

if False:
    from ._learn import Learner

_OWN_BITS = const(18)
_FRESH_SHIFT = const(6)
_DIFFERENCE = const(2)
_SWING = const(4)


def _dot(vector: "list[int]", other: "list[int]") -> int:
    total = 0
    for k in range(len(other)):
        total = plus_product(total, vector[k], other[k])
    return total


def _along_column(vector: "list[int]", rows: "list[list[int]]", column: int) -> int:
    """One entry of a vector times a triangle."""
    return _dot(vector[column:], [row[column] for row in rows[column:]])


def _substitute(rows: "list[list[int]]", factor: "list[int]", wanted: "list[int]") -> None:
    """Add the next row of X in F X = B, given that row of F and of B."""
    sums = [_along_column(factor, rows, k) for k in range(len(wanted))]
    rows.append([over(minus_product(wanted[k], sums[k], ONE), factor[-1]) for k in range(len(wanted))])


def _share(part: int, of: int) -> int:
    return whole(times(over(part, of), real_of(16383)))


def _log2(value: int) -> int:
    """In 1/256, with a parabola for the mantissa."""
    part = value >> 22 & 255
    return (exponent_of(value) + 22) * 256 + part + (part * (256 - part) * 88 >> 16)


class Solver:
    def __init__(self, learner: "Learner") -> None:
        self._learner, self._draft = learner, learner.draft
        self._whitening: list[list[int]] = []
        self._carrying: list[list[int]] = []  # from new counts to old ones that look the same
        self._weights: list[list[int]] = []
        self._gain = learner.draft.image[learner.draft.view + GAIN_AT]

    def step(self, stage: int, channel: int) -> None:
        if not stage:
            self._solve_row(channel)
        elif stage == 1:
            self._solve_column(channel)
        elif self._learner.way != ADDING:
            self._solve_gauge(self._draft.gauges_at[stage - 2], channel)

    def _load_row(self, at: int, row: int, exponent: int) -> "list[int]":
        return [real_of(weight, exponent) for weight in self._draft.shorts(at, row + 1)]

    def _write_weights(self, rows: "list[list[int]]", at: int) -> int:
        """Round them at the largest exponent up to 24 at which no row can overflow, and return that."""
        cells = [cell for row in rows for cell in row]
        exponent = min(24, 15 - bit_length((len(rows) - 1) // 8) - 23 - max(map(exponent_of, cells)))
        self._draft.put_shorts(at, [max(-32767, min(whole(cell, exponent), 32767)) for cell in cells])
        return exponent

    def _solve_row(self, i: int) -> None:
        """Row i of the covariance's Cholesky factor, and of the whitening, which is its inverse."""
        learner, draft = self._learner, self._draft
        known, sums = learner.channels[i], learner.covariance[triangle(i) : triangle(i + 1)]
        factor = [over(real_of(total), real_of(learner.fitted)) for total in sums]
        step = -1 if known.least_move == NO_MOVE else known.least_move
        variance = real_of(step * step * 21, -8)
        known.coarse = minus_product(variance, factor[i], ONE) >= 0
        own = variance = variance if known.coarse else factor[i]
        for j in range(i - 1, -1, -1):
            factor[j] = _dot(factor, self._whitening[j])
            own = minus_product(own, factor[j], factor[j])
        least = max(exponent_of(ONE) - 10, exponent_of(variance) - _OWN_BITS)
        if step < 0 or own <= 0 or exponent_of(own) < least:
            learner.conclude(DEAD, known.source)
            return
        factor[i], known.reach = root(own), root(variance)
        _substitute(self._whitening, factor, [0] * i + [ONE])
        draft.put_shorts(draft.table_at(1, i), [_share(cell, known.reach) for cell in factor])
        old = self._load_row(draft.table_at(0, i), i, self._gain - 24)
        if learner.way == ADDING:
            at = draft.regime_at + 20
            draft.put("<i", at, draft.get("<i", at)[0] + _log2(times(factor[i], old[i])))
        if learner.way == ADAPTING:
            _substitute(self._carrying, old, self._whitening[i])
        if draft.tones_at:
            set_tone(learner, i, whole(known.reach))

    def _solve_column(self, j: int) -> None:
        draft, known = self._draft, self._learner.channels
        column = [row[j] for row in self._whitening[j:]]
        length = root(_dot(column, column))
        for i in range(j, draft.p):
            draft.put("<h", draft.table_at(2, i) + 2 * j, _share(column[i - j], length))
        known[j].reach = length = times(known[j].reach, length)
        if not j or minus_product(self._reach, length, ONE) < 0:
            self._reach: int = length
        if j + 1 == draft.p:
            draft.put_shorts(draft.table_at(3), [_share(each.reach, self._reach) for each in known])
            draft.image[draft.view + GAIN_AT] = 24 - self._write_weights(self._whitening, draft.table_at(0))

    def _solve_gauge(self, at: int, i: int) -> None:
        """An adapted gauge sees the new sensor as it saw the old. Any other starts as the whitening."""
        draft, adapts = self._draft, self._learner.way == ADAPTING
        tables_at, _, _, _, mode, _, shift = draft.get("<3IH3B", at)
        centre_at = draft.views_at + tables_at + 4 * i
        weights_at = draft.views_at + tables_at + 4 * draft.p
        if adapts:
            old = self._load_row(weights_at + 2 * triangle(i), i, -shift)
            row = [_along_column(old, self._carrying[: i + 1], k) for k in range(i + 1)]
        else:
            row = draft.shorts(draft.table_at(0, i), i + 1)
        for k in range(i + 1):
            if draft.roles[k][2] and mode not in (_DIFFERENCE, _SWING):
                row[k] = 0
        self._weights[i:] = [row]
        centre = draft.get("<i", centre_at)[0] if adapts and mode == _SWING else 0
        draft.put("<i", centre_at, centre and saturate(whole(over(real_of(centre), self._carrying[i][i]))))
        if i + 1 < draft.p:
            return
        if adapts:
            shift = self._write_weights(self._weights, weights_at)
        else:
            draft.put_shorts(weights_at, [cell for each in self._weights for cell in each])
            shift += self._gain - draft.image[draft.view + GAIN_AT]
            if self._learner.part == TONE_PART:
                shift = _FRESH_SHIFT - draft.image[draft.view + GAIN_AT]
                draft.put("<2I", at + 4, GAUGE_ONE, GAUGE_ONE // 4)
        draft.image[at + 16] = max(shift, 0)
