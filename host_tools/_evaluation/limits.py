"""The user's limits. One that the recordings cannot test fails, so that a gate never passes on nothing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from edge_lrcd import InputError
from host_tools._durations import span
from host_tools._ranges import check_whole

from . import text
from .amounts import Amount
from .evaluation import Check, Evaluation, Fault

PROMISED = "promised"


def _share(given: Any, flag: str) -> float | None:
    if given is None:
        return None
    written = str(given).strip()
    try:
        share = float(written.removesuffix("%")) / (100 if written.endswith("%") else 1)
    except ValueError:
        share = -1
    if not 0 <= share <= 1:
        raise InputError(f"{flag} cannot be {given!r}. Give a share from 0 to 1, or from 0% to 100%.")
    return share


class Limits:
    def __init__(self, max_false_events: Any, max_in_alarm: Any, min_caught: Any, max_delay: Any) -> None:
        self._false_events: int | str | None = max_false_events
        if max_false_events not in (None, PROMISED):
            self._false_events = check_whole("--max-false-events", max_false_events, 0)
        self._in_alarm, self._caught = (
            _share(max_in_alarm, "--max-in-alarm"),
            _share(min_caught, "--min-caught"),
        )
        self._delay = None if max_delay is None else Amount.of(max_delay, "--max-delay")

    def checks(self, found: Evaluation) -> Iterator[Check]:
        no_health, no_faults = "no row counts as healthy", "no fault is labelled"
        if (most := self._false_events) is not None:
            if not found.healthy_samples:
                yield Check("false events", False, no_health)
            elif isinstance(most, str):
                yield Check("false events", found.promise in ("kept", "open"), text.promise(found))
            else:
                yield Check(
                    "false events", found.false_events <= most, f"{found.false_events}; at most {most} may be"
                )
        if self._in_alarm is not None:
            if (share := found.healthy_in_alarm) is None:
                yield Check("healthy time in alarm", False, no_health)
            else:
                message = f"{text.percent(share)}; the limit is {text.percent(self._in_alarm)}"
                yield Check("healthy time in alarm", share <= self._in_alarm, message)
        if self._caught is not None:
            message = f"{found.caught} of {found.faults}; {text.percent(self._caught)} must be"
            passed = bool(found.faults) and found.caught / found.faults >= self._caught - 1e-12
            yield Check("faults caught", passed, message if found.faults else no_faults)
        if self._delay:
            yield self._delay_check(found, self._delay) if found.faults else Check("delay", False, no_faults)

    def _delay_check(self, found: Evaluation, limit: Amount) -> Check:
        samples = limit.samples(found.rate_hz, "--max-delay")

        def is_late(fault: Fault) -> bool:
            if fault.delay is None:
                return self._caught is None  # otherwise that limit says how many may be missed
            if limit.unit == "s" and fault.delay_time is not None:
                return bool(round(fault.delay_time, 6) > limit.value)
            return fault.delay > samples

        late = sum(map(is_late, found.outcomes))
        what = "late or missed" if self._caught is None else "late"
        return Check(
            "delay", not late, f"{late} of {found.faults} {what}; the limit is {span(samples, found.rate_hz)}"
        )
