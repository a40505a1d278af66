"""One number for how near the alarm is."""

from ._eigenvalue import eigenvalue
from ._math import const, ratio

if False:
    from ._detector import Detector

_ONE = const(1 << 24)
_PAST_THRESHOLD = const(2)


def score(detector: "Detector") -> float:
    noise, layer = detector._noise, detector._layer
    nearest = 0.0
    for watch in noise.watches:
        length = watch.track.length
        if noise.filled >= length:
            level = int(eigenvalue(noise, watch) * _ONE) * length
            own = (
                ratio(level, watch.threshold) if watch.largest else ratio(watch.threshold, max(level, length))
            )
            nearest = max(nearest, own)
    past = noise.over or noise.conditioner.frozen or noise.starved >= noise.profile.invalid_after
    if layer:
        past = past or layer.held & _PAST_THRESHOLD
        for gauge in layer.gauges:
            nearest = max(nearest, ratio(gauge.median(), gauge.threshold))
        if layer.tones and layer.views.regimes[layer.regime][2]:
            for channel in range(noise.profile.channel_count):
                _, excess, threshold = layer.tones.highest(channel)
                if threshold and excess > 0:
                    nearest = max(nearest, ratio(excess, threshold))
    # The decision has the last word: an eigenvalue is rounded, and a trip may be held back.
    if past and detector._strongest.strength:
        return max(nearest, 1.0)
    return min(nearest, ratio(_ONE - 1, _ONE))
