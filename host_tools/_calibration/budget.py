"""What to give up so that a profile fits a node's RAM."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from edge_lrcd import InputError, Profile, Window
from edge_lrcd._limits import node_ram_bytes, views_ram_bytes
from edge_lrcd._views import Role
from host_tools import _sizes

from .settings import Settings
from .windows import SHORTEST, shortest_for_min

SHORTER = 0.85  # from one length that is tried to the next
# Noise of twice the healthy size in one direction still stands out in a window of this length.
USEFUL_LENGTH = 60
FEW_TAPS = 4  # enough for one hum and one slow variation


@dataclass(frozen=True)
class Plan:
    lengths: tuple[int, ...]
    order: int
    gauges: int
    tones: bool
    has_views: bool = True

    @classmethod
    def of(cls, profile: Profile) -> Plan:
        assert profile.views and profile.conditioning
        lengths = tuple(window.length for window in profile.windows)
        return cls(lengths, profile.conditioning.order, len(profile.views.gauges), profile.views.has_tones)

    def windows(self, channels: int) -> list[Window]:
        return [Window(length, 9, 9 if length >= channels + 2 else None) for length in self.lengths]

    def ram_bytes(self, channels: int) -> int:
        views = views_ram_bytes(channels, self.gauges, self.tones) * self.has_views
        return node_ram_bytes(channels, self.windows(channels), self.order, calibrated=True) + views


def _needs_views(profile: Profile) -> bool:
    views = profile.views
    assert views
    return bool(
        len(views.regimes) > 1
        or views.missing
        or views.regime_input is not None
        or set(views.roles) != {Role()}
    )


def _lengths(longest: int, count: int) -> tuple[int, ...]:
    middle = round((SHORTEST * longest) ** 0.5)
    return (SHORTEST, middle, longest) if count > 2 else (SHORTEST, longest) if count > 1 else (longest,)


def _shrinking(plan: Plan, settings: Settings, count: int, shortest: int) -> Iterator[Plan]:
    longest = plan.lengths[-1]
    while not settings.windows and longest >= shortest:
        yield replace(plan, lengths=_lengths(longest, min(count, len(plan.lengths))))
        longest = max(int(longest * SHORTER), shortest) - (longest == shortest)


def _plans(profile: Profile, settings: Settings) -> Iterator[Plan]:
    """From the best to the smallest. Each step gives up what loses the least for the bytes that it saves."""
    plan, channels = Plan.of(profile), profile._kept_count
    least, taps = shortest_for_min(channels), FEW_TAPS if settings.order is None else settings.order
    half = max(plan.lengths[-1] // 2, USEFUL_LENGTH, least)
    steps = [
        ({}, 3, half),
        ({}, 2, half),
        ({"tones": False}, 2, max(USEFUL_LENGTH, least)),
        ({"gauges": min(plan.gauges, 1)}, 2, max(USEFUL_LENGTH, least)),
        ({}, 1, max(USEFUL_LENGTH // 2, least)),
        ({"order": min(plan.order, 2 * taps)}, 1, max(USEFUL_LENGTH // 2, least)),
        ({"order": min(plan.order, taps)}, 1, least),
    ]
    if not _needs_views(profile):
        steps.append(({"has_views": False, "gauges": 0}, 1, least))
    steps.append(({"order": min(plan.order, 1 if settings.order is None else taps)}, 1, least))
    for change, count, shortest in steps:
        yield (plan := replace(plan, **change))  # type: ignore[arg-type]
        yield from _shrinking(plan, settings, count, shortest)


def _outline(profile: Profile, plan: Plan) -> Profile:
    """As large as the plan's profile will be, but not fitted."""
    assert profile.conditioning
    if len(profile.regimes) > 1:
        return profile
    taps = tuple(row[: plan.order] for row in profile.conditioning.taps)
    conditioning = replace(profile.conditioning, taps=taps)
    return replace(
        trimmed(profile, plan), windows=plan.windows(profile._kept_count), conditioning=conditioning
    )


def best_plan(profile: Profile, settings: Settings, ram: int) -> Plan:
    sizes = {plan: plan.ram_bytes(profile._kept_count) for plan in _plans(profile, settings)}
    if plans := [plan for plan, size in sizes.items() if size <= ram]:
        # Some options need more flash than an Uno has. Then only the RAM is met, and export says so.
        return next((plan for plan in plans if _sizes.fits(_outline(profile, plan), ram)), plans[0])
    raise InputError(
        f"no profile of {profile._kept_count} channels fits in {ram:,} bytes: the smallest needs "
        f"{min(sizes.values()):,}. Allow more with --ram, or watch fewer channels with --columns."
    )


def refitting(plan: Plan, whole: Plan, settings: Settings) -> Settings | None:
    """The settings for a second fit, if the plan needs one."""
    if (plan.lengths, plan.order) == (whole.lengths, whole.order):
        return None
    order = settings.order if plan.order == whole.order else plan.order
    return replace(settings, windows=settings.windows or list(plan.lengths), order=order)


def trimmed(profile: Profile, plan: Plan) -> Profile:
    views = profile.views
    assert views
    regimes = tuple(regime if plan.tones else replace(regime, tones=()) for regime in views.regimes)
    views = replace(views, gauges=views.gauges[: plan.gauges], regimes=regimes)
    return replace(profile, views=views if plan.has_views else None)


def given_up(whole: Profile, profile: Profile) -> list[str]:
    """Each thing that the smaller profile lacks, with what that means."""
    before = Plan.of(whole)
    lengths = [window.length for window in profile.windows]
    lost = []
    if len(profile.regimes) < len(whole.regimes):
        lost.append("the regimes, whose code no Uno can hold: faults must stand out from the loudest one")
    if lengths[-1] < before.lengths[-1]:
        lost.append(
            f"the longest window is {lengths[-1]}, not {before.lengths[-1]}: small changes must be larger"
        )
    if len(lengths) < len(before.lengths):
        lost.append("a shorter window: large changes are caught later")
    if before.tones and not (profile.views and profile.views.has_tones):
        lost.append("the tone view: a faint new tone goes unheard")
    if len(profile.views.gauges if profile.views else ()) < before.gauges:
        lost.append("a view of levels: steps, short jumps and slow drift must be larger")
    if profile.conditioning and profile.conditioning.order < before.order:
        lost.append(f"the filter has {profile.conditioning.order} taps, not {before.order}: a hum hides more")
    return lost
