"""Describes a side of a window that is over its threshold: how far, in what way, and on which channels."""

from array import array

from ._event import FROZEN_STRENGTH
from ._math import const, divide, ratio, root, triangle

if False:
    from ._noise import NoiseView
    from ._profile import Profile
    from ._watch import Watch

_AT_THRESHOLD = const(256)
_SHAPE_ROWS = const(64)  # the newest rows of a window, which say what kind of change it holds
_SHAPE_ECHOES = const(4)
_SHAPE_STRETCHES = const(4)  # of those, where levels are ignored

_PATTERN = const(2)
_SIGNATURE = const(3)
_LEVERAGE = const(4)
_TABLE_BITS = const(14)


def _along(table: array, direction: array, transposed: bool) -> "list[int]":
    """The size of each row, or column, of a triangle along the direction."""
    sums = [0] * len(direction)
    for i in range(len(direction)):
        for j in range(i + 1):
            sums[j if transposed else i] += table[triangle(i) + j] * direction[i if transposed else j]
    return list(map(abs, sums))


def _score_channels(profile: "Profile", direction: array, largest: bool, value: float) -> "list[int]":
    """0 for a channel that is not worth naming. The max side scores how far each channel moves; the min
    side, each channel's weight in the combination that has gone flat."""
    scores = list(map(abs, direction))
    suspect = -1
    cut = 2
    if profile.conditioned:
        likeness = _along(profile.table(_SIGNATURE), direction, True)
        if largest:
            scores = [part >> _TABLE_BITS for part in _along(profile.table(_PATTERN), direction, False)]
            # First comes the channel whose own failure looks most like the direction, if it explains 3/4.
            squared = sum(part * part // 16 for part in direction)
            if (max(likeness) >> _TABLE_BITS + 2) ** 2 >= squared - squared // 4:
                suspect = likeness.index(max(likeness))
        else:
            for i, leverage in enumerate(profile.table(_LEVERAGE)):
                scores[i] = (likeness[i] >> _TABLE_BITS) * (leverage & 0x3FFF)
            # A quiet channel shorted to a loud one has little weight, which counts if the collapse is deep.
            cut = 4
            while cut < 8 and value >= 64 << 2 * cut:
                cut += 1
    least = max(scores) >> cut
    for i, score in enumerate(scores):
        scores[i] = 0x3FFFFFFF if i == suspect else 0 if score < least else score
    return scores


def shape_of(noise: "NoiseView", direction: array, first: int, rows: int) -> "tuple[int, ...]":
    """Energies of some rows of the ring: whole, along the direction, the part of that which is in their mean,
    and the squares of its products with itself 1 to 4 rows apart. Values are taken in 1/16, up to 16."""
    ring, p = noise.ring, len(direction)
    at = (noise.head - first * (p + 1)) % len(ring)
    reach = 8 * root(sum(part * part // 64 for part in direction)) + 1
    energy = whole = total = 0
    newer, echoes = [0] * _SHAPE_ECHOES, [0] * _SHAPE_ECHOES
    for _ in range(rows):
        at = (at or len(ring)) - p - 1
        shift = 8 - (ring[at] & 3)
        along = 0
        for i in range(p):
            value = (ring[at + i + 1] ^ 0x8000) - 0x8000 >> shift
            value = 255 if value > 255 else -255 if value < -255 else value
            along += value * direction[i]
            whole += value * value
        along = divide(along, reach)
        total += along
        energy += along * along
        for lag in range(_SHAPE_ECHOES):
            echoes[lag] += along * newer[lag]
        newer.pop()
        newer.insert(0, along)
    return whole, energy, abs(total) // rows * abs(total), sum(echo * echo for echo in echoes)


def _is_level(noise: "NoiseView", direction: array, length: int) -> bool:
    """Whether the means of stretches of the window explain a good part of its energy along the direction."""
    doubt = noise.strongest.doubt
    ignores = doubt and doubt.ignores
    stretches = min((length + _SHAPE_ROWS - 1) // _SHAPE_ROWS, _SHAPE_STRETCHES) if ignores else 1
    rows = min(length // stretches, _SHAPE_ROWS)
    energy = still = 0
    for stretch in range(stretches):
        shape = shape_of(noise, direction, stretch * rows, rows)
        energy += shape[1]
        still += shape[2]
    # Noise leaves 1 / rows of its energy in the mean. This asks for an eighth, and 4 / rows more.
    # Where the answer may silence an event, a rumble must not pass: a quarter, and 2 / rows more.
    if ignores:
        return still * rows * 4 > energy * (rows + 8)
    return still * rows * 8 > energy * (rows + 32)


def note_statistic(noise: "NoiseView", watch: "Watch") -> None:
    """A statistic's strength is how far it is past its threshold."""
    strongest, level, length, largest = noise.strongest, watch.level, watch.track.length, watch.largest
    if largest:
        strength = level * _AT_THRESHOLD // watch.threshold
    else:
        level = max(level, length)  # a singular window reads 2^24, not infinity
        # Clipped rows are all of one size, which looks like a collapse. A short window sees that sooner.
        squeezed = noise.conditioner.squeezed or (noise.layered and 2 * noise.conditioner.clipped >= length)
        strength = _AT_THRESHOLD if squeezed else watch.threshold * _AT_THRESHOLD // level
    strength = FROZEN_STRENGTH - 1 if strength >= FROZEN_STRENGTH else max(strength, _AT_THRESHOLD)
    event = strongest.claim(strength, "noise" if largest else "collapse", True)
    if not event:
        return
    event.window = length
    event.value = ratio(level, length << 24) if largest else ratio(length << 24, level)
    if largest and _is_level(noise, watch.direction, length):
        event.kind = "level"
    strongest.name(event, _score_channels(noise.profile, watch.direction, largest, event.value))
