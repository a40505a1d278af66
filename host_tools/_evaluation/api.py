"""`evaluate`, as Python users and the command call it."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from tqdm import tqdm

from edge_lrcd import InputError, Profile
from edge_lrcd._files import StrPath
from edge_lrcd._names import listed, printable
from edge_lrcd._wording import warn, worded
from host_tools._explain import MOST_HINTS
from host_tools._ranges import as_profile, check_positive
from host_tools._recording import open_recording, several
from host_tools._recording.names import made_distinct

from .added import Starts, smallest_faults
from .amounts import Amount, Length, Range, ranges
from .counting import LEVELS
from .evaluation import Evaluation
from .labels import FAULTY, HEALTHY, Labels, label_cells
from .limits import Limits
from .trial import Judge, Trial, tally


def _labelled(
    recordings: list[Any], labels: Any, healthy_label: Any, faults: list[Range], unknown: list[Range]
) -> list[Labels]:
    if not recordings and (labels is not None or faults or unknown):
        raise InputError("labels and ranges are for the recordings that follow the profile. Name one there.")
    if labels is None and healthy_label is not None:
        raise InputError("--healthy-label says how to read a column of labels. Give --labels too.")
    words = [] if healthy_label is None else np.atleast_1d(np.array(healthy_label, object)).tolist()
    common = Labels(healthy_labels=words, faults=faults, unknown=unknown)
    if labels is None or isinstance(labels, str):
        return [replace(common, column=labels) for _ in recordings]
    is_nested = isinstance(labels, list | tuple) and len(labels) > 0 and np.ndim(labels[0]) > 0
    if len(arrays := list(labels) if is_nested else [labels]) != len(recordings):
        raise InputError(f"there are {len(recordings)} recordings. Give a list of as many arrays of labels.")
    return [replace(common, cells=label_cells(each)) for each in arrays]


def _names(sources: Sequence[Any]) -> list[str]:
    return made_distinct(
        [
            printable(os.fspath(source)) if isinstance(source, str | os.PathLike) else f"recording {number}"
            for number, source in enumerate(sources, 1)
        ]
    )


def _doubts(found: Evaluation, has_labels: bool, wanted_added: bool) -> Iterator[str]:
    if has_labels and not found.healthy_samples:
        labels = list(dict.fromkeys(fault.label for fault in found.outcomes))
        yield "no row counts as healthy, so false events were not measured." + (
            f" If one of {listed(labels)} means healthy, name it with --healthy-label." * bool(labels)
        )
    elif not found.healthy_samples:
        yield "no row counts as healthy, so false events were not measured. Add a healthy recording."
    if has_labels and not found.faults:
        yield "the labels mark no fault. A fault is a number above 0, or a text such as 'leak'."
    if wanted_added and found.healthy_samples and not found.added_faults:
        yield "no faults were added, as the healthy rows are never quiet for long enough. Use more of them."


def _pooled(profile: Profile, trials: list[Trial]) -> Evaluation:
    warnings = []
    rates = {trial.rate_hz for trial in trials}
    for trial in trials:
        warnings += [f"{trial.name}: " * (len(trials) > 1) + message for message in trial.warnings]
    warnings += list(dict.fromkeys(hint for trial in trials for hint in trial.hints))[:MOST_HINTS]
    return Evaluation(
        **vars(tally(trials)),
        samples=sum(trial.samples for trial in trials),
        unjudged_samples=sum(trial.unjudged for trial in trials),
        grace=max(trial.grace for trial in trials),
        rate_hz=rates.pop() if len(rates) == 1 else profile.rate_hz,
        arl=profile.arl,
        outcomes=[fault for trial in trials for fault in trial.outcomes],
        events=[event for trial in trials for event in trial.events],
        recordings={trial.name: tally([trial]) for trial in trials},
        trade={level: tally(trials, level) for level in LEVELS},
        warnings=warnings,
    )


def evaluate(
    profile: Profile | StrPath,
    recordings: Any = None,
    *,
    labels: Any = None,
    healthy_label: Any = None,
    fault: Any = None,
    unknown: Any = None,
    healthy: Any = None,
    faulty: Any = None,
    grace: Length | None = None,
    add_faults: bool | None = None,
    max_false_events: int | str | None = None,
    max_in_alarm: float | str | None = None,
    min_caught: float | str | None = None,
    max_delay: Length | None = None,
    report: StrPath | None = None,
    rate_hz: float | None = None,
    progress: bool = False,
    **reading: Any,
) -> Evaluation:
    """Run a profile over recordings, and count its false events and the faults that it catches.

    recordings: an array, a data frame, a recording or a file, or a list of them. Each gets a new detector.
        Their rows are healthy unless `labels`, `fault` or `unknown` says otherwise.
    labels: the name of a column, or a label for each row. 0 and words such as "ok" mean healthy, a negative
        number or an empty cell unknown, and anything else a fault.
    healthy_label: the label or labels that mean healthy, in place of those.
    fault, unknown: a range (start, stop) or a list of them, in rows, or in times such as "90s" or a
        timedelta, or in dates. None leaves an end open.
    healthy, faulty: further recordings that are so throughout.
    grace: for how long after a fault no event is false. By default 400 samples, or twice the longest window.
    add_faults: add faults to the healthy rows and find the smallest caught. By default, if none is labelled.
    max_false_events: a number, or "promised". This and the next three limits decide `passed`.
    max_in_alarm, min_caught: shares of the healthy time and of the faults, from 0 to 1.
    max_delay: in samples, or as a time.
    report: an HTML file to write.
    rate_hz: take the times from this rate, and not from the recordings' clocks.
    Other keywords, such as `rows` and `columns`, are those of `read_recording`.
    """
    begun, profile = time.monotonic(), as_profile(profile)
    limits = Limits(max_false_events, max_in_alarm, min_caught, max_delay)
    pause = None if grace is None else Amount.of(grace, "--grace")
    rate_hz = None if rate_hz is None else check_positive("--rate", rate_hz)
    faults, unknowns = ranges(fault, "--fault"), ranges(unknown, "--unknown")
    main, good, bad = ([] if each is None else several(each) for each in (recordings, healthy, faulty))
    if not (sources := [*main, *good, *bad]):
        raise InputError("there is nothing to evaluate on. Name a recording.")
    said = _labelled(main, labels, healthy_label, faults, unknowns)
    said += [Labels(otherwise=meaning) for meaning in [HEALTHY] * len(good) + [FAULTY] * len(bad)]
    starts = Starts(profile) if add_faults or (add_faults is None and not faults and not bad) else None

    trials, hidden = [], None if progress else True
    with tqdm(unit=" samples", unit_scale=True, disable=hidden, leave=False) as bar:
        for number, (name, source, own) in enumerate(zip(_names(sources), sources, said, strict=True), 1):
            bar.set_description_str(f"{name[-30:]} ({number} of {len(sources)})")
            extra = [] if own.column is None else [own.column]
            with open_recording(source, match=profile, extra=extra, **reading) as stream:
                judge = Judge(name, profile, stream, own, rate_hz, pause, starts, is_drawn=report is not None)
                for part in stream.parts():
                    judge.add(part)
                    bar.update(len(part))
            if own.cells is not None and not reading.get("rows") and stream.samples_read < len(own.cells):
                raise InputError(
                    f"{name} has {stream.samples_read} rows and {len(own.cells)} labels. Give one for each."
                )
            trials.append(judge.finished())
    for span in [*faults, *unknowns]:
        if not span.was_met:
            raise InputError(
                f"no row lies in {span.name}, a range of {span.flag}. Rows count from 0, and times are "
                "those that detect prints."
            )

    found = _pooled(profile, trials)
    if wanted_added := bool(starts and (add_faults or not found.faults)):
        assert starts
        with tqdm(
            total=profile._kept_count, desc="adding faults", unit=" channels", disable=hidden, leave=False
        ) as bar:
            found = replace(found, added_faults=smallest_faults(profile, starts, bar.update))
    warnings = list(map(worded, [*found.warnings, *_doubts(found, labels is not None, wanted_added)]))
    found = replace(
        found, checks=list(limits.checks(found)), warnings=warnings, seconds=time.monotonic() - begun
    )
    if report is not None:
        from .page import write_page

        write_page(report, profile, found, trials, hidden)
    for message in warnings:
        warn(message)
    return found
