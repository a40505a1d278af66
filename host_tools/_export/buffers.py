"""The sizes of a profile's buffers as C constants, which the compiler works out for its CPU."""

from __future__ import annotations

from edge_lrcd import Profile


def _is_calibrated(profile: Profile) -> bool:
    return bool(profile.conditioning or profile.centred)


def _order(profile: Profile) -> int:
    return profile.conditioning.order if profile.conditioning else 0


def _call(macro: str, *sizes: int) -> str:
    return f"{macro}({', '.join(f'{size:d}u' for size in sizes)})"


def _with_views(profile: Profile, noise_view: str, macro: str) -> str:
    if not (views := profile.views):
        return noise_view
    return f"({noise_view} + {_call(macro, profile._kept_count, len(views.gauges), views.has_tones)})"


def memory_expression(profile: Profile) -> str:
    """Regimes share one buffer, which must suit the one with most sides on."""
    regimes = profile.views.regimes if profile.views else ()
    sides = max(
        sum(bool(window.max_threshold) + bool(window.min_threshold) for window in windows)
        for windows in [profile.windows, *(regime.windows or () for regime in regimes)]
    )
    shape = (profile._kept_count, profile.windows[-1].length, len(profile.windows))
    noise_view = _call("LRCD_MEMORY_BYTES", *shape, sides, _order(profile), _is_calibrated(profile))
    return _with_views(profile, noise_view, "LRCD_VIEWS_BYTES")


def saved_expression(profile: Profile) -> str:
    shape = (profile._kept_count, profile.windows[-1].length, len(profile.windows), _order(profile))
    return _with_views(profile, _call("LRCD_SAVED_BYTES", *shape), "LRCD_SAVED_VIEWS_BYTES")
