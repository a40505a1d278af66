"""Hardware in the loop: sends a recording through a node, and checks every answer against the host."""

from __future__ import annotations

import os
import time
from bisect import bisect_right
from collections.abc import Callable, Iterable
from contextlib import ExitStack

import numpy as np
from numpy.typing import ArrayLike

from edge_lrcd import Detector, InputError, Profile, _checks
from edge_lrcd._detector import _checked_gaps, counts
from edge_lrcd._files import StrPath
from edge_lrcd._learning import LEARNING, LEARNT
from edge_lrcd._samples import as_block
from host_tools._float32 import float32_warning
from host_tools._recording import Recording, read_recording

from . import learning
from .client import Node, connect
from .comparison import FLOAT_BITS, Comparison
from .emulator import emulated
from .link import BAUD, TIMEOUT
from .report import ReplayReport
from .sample_formats import are_integers, for_the_wire, nearest_floats, told_regimes
from .wire import Format, Mode

STRIDE = 32

Progress = Callable[[int], object]


def replay(
    profile: Profile | StrPath,
    samples: ArrayLike | StrPath,
    *,
    port: str | None = None,
    emulate: str | None = None,
    load: bool = False,
    gaps: Iterable[int] | None = None,
    stride: int = STRIDE,
    learn: int | None = None,
    add: bool = False,
    baud: int = BAUD,
    timeout: float = TIMEOUT,
    progress: Progress | None = None,
) -> ReplayReport:
    """Run `samples` (an array, a data frame or a file) on a node and on the host, and compare the two.

    port, emulate: the node's serial port, or else "cortex-m4", "cortex-m0", "riscv32", "arduino-mega"
        or "micropython".
    load: send the profile first, to last until the node is reset. Otherwise a node on a port is tested
        with the profile that it has, and fails if that is another one.
    gaps: the rows before which time passed unseen. A file or a recording brings its own.
    stride: decisions, regimes and events are compared on every sample, and the score and eigenvalues on
        every stride-th; 0 for none.
    learn, add: node and host first learn from this many samples, and must come to the same profile. The node
        does not store it, and goes back to `profile` afterwards.
    timeout: seconds of silence after which NodeError is raised.
    progress: called with the number of samples in each batch that is done.
    """
    if (port is None) == (emulate is None):
        raise InputError("give either a port or an emulator.")
    stride = _checks.whole("stride", stride, 0, 0xFFFF)
    if not isinstance(profile, Profile):
        profile = Profile.load(profile)
    if isinstance(samples, str | os.PathLike):
        samples = read_recording(samples, match=profile)
    block = as_block(samples, profile.channels)
    if not len(block):
        raise InputError("there are no samples to replay.")
    if gaps is None and isinstance(samples, Recording):
        gaps = samples.gaps
    breaks = _checked_gaps(gaps, len(block)).tolist()
    if add and learn is None:
        raise InputError("--add is a way of learning. Give --learn too.")
    if learn is not None:
        learn = _checks.whole("the samples to learn from, of those replayed,", learn, 1, len(block))
        Detector(profile).learn(learn, add)  # what the host refuses at once needs no node
    with ExitStack() as stack:
        if port is None:
            port, load = stack.enter_context(emulated(str(emulate))).port, True
        node = stack.enter_context(connect(port, baud=baud, timeout=timeout))
        node.link.name = f"the emulated {emulate}" if emulate else node.link.name
        if load:
            node.load(profile)
        with node.in_mode(Mode.REPLAY, stride=stride):
            report = _compare(node, profile, block, breaks, progress, learn, bool(add))
        if learn and report.same_profile:
            node.load(profile)
        return report


def _as_learnt_from(node: Node, block: np.ndarray) -> np.ndarray:
    """Learning changes the scale of the counts, so host and node must get the very same numbers."""
    if are_integers(block):
        return block
    bits = nearest_floats(block).view("<u4") & ~np.uint32((1 << FLOAT_BITS - node.health().float_bits) - 1)
    return bits.view("<f4").astype(float)


def _compare(
    node: Node,
    profile: Profile,
    block: np.ndarray,
    gaps: list[int],
    progress: Progress | None,
    learn: int | None,
    add: bool,
) -> ReplayReport:
    # From here on a reset shows as a refusal, so this is the profile that gives every answer.
    node.refresh()
    identity, begun = node.identity, time.monotonic()
    if identity.input_count != len(profile.channels):
        return ReplayReport(identity.board, same_profile=False)
    same_profile = identity.runs(profile)
    if learn and not same_profile:
        return ReplayReport(identity.board, same_profile=False, samples=len(block))
    if learn:
        block = _as_learnt_from(node, block)
    # Counts would mean something else to another profile.
    sample_format, rows = (
        for_the_wire(profile, block) if same_profile else (Format.FLOAT32, nearest_floats(block))
    )
    float_bits = node.health().float_bits
    if float_bits < FLOAT_BITS and sample_format == Format.FLOAT32 and same_profile and not learn:
        sample_format, rows = Format.COUNTS, counts(profile, block).astype("<i4")
    warnings = [float32_warning(profile, block)]
    if gaps and identity.protocol == 1:
        gaps = []
        warnings.append(
            "this node's earlier program cannot be told of gaps, so node and host both ran without them, and "
            "the events may differ from those of detect."
        )
    comparison, cost = Comparison(profile, block, gaps, float_bits), np.zeros(len(block), np.uint32)
    if learn:
        comparison.learn(learn, add)
        if (started := learning.start(node, learn, add, store=False)).status != LEARNING:
            raise node.error(f"says that {learning.reason(node, started)}")
    told = told_regimes(profile, block) if sample_format == Format.COUNTS else {}
    after_gap, stops = set(gaps), sorted({*gaps, *told, len(rows)})
    while (first := comparison.taken) < len(rows):
        stretch = rows[first : stops[bisect_right(stops, first)]]
        records = node.replay(first, sample_format, stretch, gap=first in after_gap, told=told.get(first))
        with node.decoding():
            for record in records:
                cost[comparison.taken] = record.cost
                # Another threshold changes every score, which would hide the first decision that differs.
                comparison.add(record if same_profile else record._replace(score=None))
        if progress:
            progress(len(records))
    state = node.status()
    if (state.mode, state.samples) != (Mode.REPLAY, len(rows)):
        raise node.error(
            "has reset, or lost count of the samples. Check its power and watchdog, and try again."
        )
    with node.decoding():
        comparison.finish(state.event)
    if learn:
        ended = learning.progress(node)
        refusal = None if ended.status == LEARNT else learning.reason(node, ended)
        comparison.check_learnt(learning.running_image(node), refusal, ended.taken)
        warnings.append(refusal)
    if float_bits < FLOAT_BITS:
        warnings.append(
            f"this board's floats keep {float_bits} bits, so values, scores and eigenvalues may differ in "
            "their last digit. It rounds a sensor's floats too, but not integers."
        )
    mismatch, difference = comparison.first or (None, None)
    return ReplayReport(
        identity.board,
        same_profile,
        first_mismatch=mismatch,
        difference=difference,
        differing_samples=comparison.differing,
        samples=len(rows),
        events=comparison.events,
        eigenvalues_compared=comparison.eigenvalues,
        scores_compared=comparison.scores,
        gaps=len(gaps),
        learnt_from=learn if learn and not refusal else 0,
        cost=cost,
        cost_unit=identity.cost_unit,
        sample_format=sample_format.name.lower(),
        retries=node.link.retries,
        seconds=time.monotonic() - begun,
        warnings=[warning for warning in warnings if warning],
    )
