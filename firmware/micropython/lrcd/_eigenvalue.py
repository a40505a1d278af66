"""The eigenvalue on request. Iteration finds it, and factorisations confirm which cell of a fixed logarithmic
grid holds it, so the answer depends on the window and not on the warm start."""

from array import array

from ._exact import MAX_UNITS, factorise
from ._math import bit_length, const, ratio

if False:
    from ._noise import NoiseView
    from ._watch import Watch

_MANTISSA_BITS = const(10)  # cells are at most 0.1% wide
_FINEST_BITS = const(3)  # and no finer than the rounding of the matrix
_FIRST_STRIDE = const(8)


def _cell_of(units: int) -> int:
    steps = units >> _FINEST_BITS
    octave = bit_length(steps >> _MANTISSA_BITS + 1)
    return (octave << _MANTISSA_BITS) + (steps >> octave)


def _edge_of(cell: int) -> int:
    octave = (cell >> _MANTISSA_BITS) - 1 if cell >> _MANTISSA_BITS + 1 else 0
    return cell - (octave << _MANTISSA_BITS) << octave + _FINEST_BITS


def _find_cell(watch: "Watch", direction: array) -> int:
    """Edges are counted outward, the way the alarm lies. The eigenvalue is always at or past `inner` and
    short of `outer`."""
    scratch, largest = watch.scratch, watch.largest
    inner, outer = (0, _cell_of(MAX_UNITS)) if largest else (-_cell_of(MAX_UNITS), 0)
    stride = _FIRST_STRIDE
    rounds = 0
    while outer - inner > 1:
        watch.load()
        quotient = scratch.rayleigh_step(direction, largest)
        # Back off by the rounding of the factorisation, which has the last word.
        shown = _cell_of(max(quotient - 2, 0)) if largest else -_cell_of(quotient + 2) - 1
        inner = max(inner, min(shown, outer - 1))
        half = (outer - inner) // 2
        if not half:
            break
        edge = inner + (min(stride, half) if rounds < 8 else half)  # late rounds only bisect
        row = factorise(scratch.matrix, scratch.p, largest, _edge_of(abs(edge)))
        if row == scratch.p:
            outer = edge
            stride = 1
            if outer - inner > 1:
                scratch.inverse_step(direction)
        else:
            inner = edge
            stride *= 4
            scratch.restart_direction(direction, row)
        rounds += 1
    return inner if largest else -outer


def eigenvalue(noise: "NoiseView", watch: "Watch") -> float:
    if noise.filled < watch.track.length:
        return float("nan")
    # A latched direction feeds the event, which must not depend on who asked what.
    cell = _find_cell(watch, watch.direction[:] if watch.latched else watch.direction)
    return ratio(_edge_of(cell) + _edge_of(cell + 1) << watch.load() if cell else 0, watch.track.length << 25)
