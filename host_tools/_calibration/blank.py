"""A profile that knows nothing yet, for a node that learns."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from scipy.special import chdtri

from edge_lrcd import Conditioning, InputError, Profile
from edge_lrcd._limits import TONE_BANDS
from edge_lrcd._profile import default_names
from edge_lrcd._views import Gauge, Regime, Role, Tone, Views
from host_tools._ranges import check_channels

from .bands import FLAT
from .filters import LONGEST_USUAL
from .gauges import ENERGY_ONE, SLOW_SPAN
from .healthy import Healthy
from .held_out import CLIPPED_SHARE, GLITCH_MARGIN
from .ignoring import followed_spans, ignored_channels, with_ignored
from .noise_view import SOONEST_FROZEN
from .pipeline import NOISE_SHARE, PATIENCE, TONE_SHARE
from .settings import DEFAULT_ARL, Settings, run_length
from .table import white_windows, with_table
from .tones import white_threshold
from .windows import choose_statistics

AMPLE_ROWS = 10**6  # the node learns from as many samples as the windows need


def _conditioning(spans: np.ndarray, settings: Settings) -> Conditioning:
    """Learning replaces the scales, offsets, taps and whitening."""
    count = len(spans)
    clip = np.sqrt(chdtri(count, CLIPPED_SHARE)) if settings.clip is None else settings.clip
    frozen_after = SOONEST_FROZEN * (settings.side != "max")
    return Conditioning.quantise(
        np.zeros(count),
        np.ones(count),
        np.zeros((count, LONGEST_USUAL if settings.order is None else settings.order)),
        np.eye(count),
        clip=clip or None,
        glitch=(GLITCH_MARGIN * clip if settings.glitch is None else settings.glitch) or None,
        drift=np.log2(np.maximum(spans, 1)).astype(int),
        frozen_after=frozen_after if settings.frozen_after is None else settings.frozen_after,
    )


def _gauge(mode: str, count: int) -> Gauge:
    """A short learning cannot tell how far a level may drift, so no gauge holds it to a fixed centre."""
    weights = tuple((0,) * (row + 1) for row in range(count))
    return Gauge(mode, (0,) * count, weights, 0, ENERGY_ONE, ENERGY_ONE // 4, SLOW_SPAN.bit_length() - 1)


def blank_profile(count: int, names: Sequence[str] | None, settings: Settings) -> Profile:
    count = check_channels(count)
    names = default_names(count) if names is None else names
    if isinstance(names, str) or len(names) != count:
        raise InputError(f"a blank profile of {count} channels needs a list of {count} names, or none.")
    arl = run_length(settings.arl, settings.false_alarm_every, settings.rate_hz)
    is_alone = settings.side == "min"
    statistics = choose_statistics(settings, count, AMPLE_ROWS, arl, 0)
    noise_arl = arl / (1 if is_alone else NOISE_SHARE)
    windows = white_windows(count, [(each.length, each.side) for each in statistics], noise_arl)

    unrecorded = Healthy(list(names), [], np.zeros(1, int), np.zeros(0, int), [], 0, [])
    ignored = ignored_channels(unrecorded, settings)
    conditioning = _conditioning(followed_spans(unrecorded, settings), settings)
    modes = ["difference"] * bool(ignored) + ["step"] * (len(ignored) < count)
    tone = Tone((FLAT,) * TONE_BANDS, (FLAT,) * TONE_BANDS, white_threshold(count, arl / TONE_SHARE), 0, 0)
    views = Views(
        (Role(),) * count,
        gauges=() if is_alone else tuple(_gauge(mode, count) for mode in modes),
        regimes=(Regime(tones=() if is_alone else (tone,) * count),),
        missing=settings.missing,
        patience=PATIENCE * windows[-1].length,
    )
    profile = Profile(
        names,
        windows,
        conditioning=conditioning,
        centred=True,
        hold=settings.hold,
        rate_hz=settings.rate_hz,
        arl=arl,
        views=with_ignored(views, conditioning, ignored),
    )
    return with_table(profile, noise_arl, arl / TONE_SHARE, "blank")


def calibrate_blank(
    p: int,
    *,
    arl: float = DEFAULT_ARL,
    false_alarm_every: float | str | timedelta | None = None,
    rate_hz: float | None = None,
    channels: Sequence[str] | None = None,
    missing: float | Sequence[float] | None = None,
    ignore_level: bool | str | Sequence[str] | None = None,
    windows: int | Sequence[int] | None = None,
    side: str = "both",
    order: int | None = None,
    clip: float | None = None,
    glitch: float | None = None,
    drift: int | None = None,
    hold: int | None = None,
    frozen_after: int | None = None,
) -> Profile:
    """A profile of `p` channels that is in alarm until `Detector.learn` or a node has taught it a machine.

    `channels` names them. The other options are those of `calibrate`; `order` is 16 unless given.
    """
    settings = Settings(
        arl=None if arl is DEFAULT_ARL else arl,
        false_alarm_every=false_alarm_every,
        rate_hz=rate_hz,
        missing=missing,
        ignore_level=ignore_level,
        windows=windows,
        side=side,
        order=order,
        clip=clip,
        glitch=glitch,
        drift=drift,
        hold=hold,
        frozen_after=frozen_after,
    )
    return blank_profile(p, channels, settings)
