"""Follows a node that is watching its own sensor: its samples, or its events."""

from __future__ import annotations

import struct
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from edge_lrcd import Event
from edge_lrcd._event import named_event
from edge_lrcd._limits import MISSING

from .client import Label, Node, State
from .wire import Format, Frame, Mode, Notice, event_members

_HEARTBEAT_SECONDS = 1.0
_SAMPLE_HEAD = struct.Struct("<IIB")
_CLOCK_TURN = 2**30
_NUMBER_TURN = 2**32

Stop = Callable[[], bool]


class Sample(NamedTuple):
    #: Counted from the start of the stream, lost ones included.
    number: int
    #: By the node's clock, since the first sample.
    seconds: float
    values: list[str]


def _news(node: Node, stop: Stop) -> Iterator[Frame | State]:
    """Notices as they come, and the node's state every second."""
    due = 0.0
    while not stop():
        state = None
        if time.monotonic() >= due:
            state, due = node.status(), time.monotonic() + min(_HEARTBEAT_SECONDS, node.link.timeout)
        for notice in node.link.notices():
            yield notice
            if notice.kind == Notice.BOOT:
                state, due = None, 0.0
        if state:
            yield state


def _as_text(sample_format: int, packed: bytes) -> list[str]:
    """Digits enough to give a node's number back exactly, so that the host decides on it as the node did."""
    if sample_format == Format.INT32:
        return ["nan" if value == MISSING else str(value) for value in np.frombuffer(packed, "<i4").tolist()]
    if sample_format != Format.FLOAT32:
        raise ValueError
    return [repr(value).removesuffix(".0") for value in np.frombuffer(packed, "<f4").tolist()]


def samples(node: Node, stop: Stop) -> Iterator[Sample]:
    """The node must be streaming."""
    number, last_count, elapsed, periods, after_gap = -1, -1, 0, 0, False
    last: tuple[int, float] | None = None
    for news in _news(node, stop):
        if isinstance(news, State):
            if news.mode != Mode.STREAM:
                raise node.error("has reset, or gave up waiting for the host. Check its power and watchdog.")
        elif news.kind == Notice.GAP:
            after_gap = True
        elif news.kind == Notice.SAMPLE:
            with node.decoding():
                count, clock, sample_format = _SAMPLE_HEAD.unpack_from(news.payload)
                values = _as_text(sample_format, news.payload[_SAMPLE_HEAD.size :])
                if len(values) != node.identity.sensor_count:
                    raise ValueError
            step = (count - last_count) % _NUMBER_TURN
            if not 0 < step < _NUMBER_TURN // 2:
                continue  # a repeat
            now = time.monotonic()
            if last:
                # The node's clock turns over every 18 minutes; the host's tells how often it has.
                passed = (clock - last[0]) % _CLOCK_TURN
                passed += _CLOCK_TURN * max(0, round(((now - last[1]) * 1e6 - passed) / _CLOCK_TURN))
                if after_gap:  # the node does not know how many it missed, so its pace so far must tell
                    step = max(step + 1, round(passed * periods / elapsed) if elapsed else 0)
                elapsed, periods = elapsed + passed, periods + step
            number, last_count, last, after_gap = number + step, count, (clock, now), False
            yield Sample(number, elapsed / 1e6, values)


def _event(label: Label, packed: bytes) -> Event | None:
    members = event_members(packed)
    return (
        named_event(label.channels, label.possible_regimes, label.rate_hz, **members)
        if members["value"]
        else None
    )


def events(
    node: Node, stop: Stop, on_restart: Callable[[], None], on_heartbeat: Callable[[State, Label], None]
) -> Iterator[tuple[Event, Label]]:
    """Each event when it starts and when it ends, beginning with one that is under way."""
    node.take_over()
    label, state = node.label(), node.status()
    with node.decoding():
        past = _event(label, state.event)
    told = (past.start, True) if past and past.end else (-1, True)
    seen = state.samples
    for news in _news(node, stop):
        restarted = news.samples < seen if isinstance(news, State) else news.kind == Notice.BOOT
        if restarted:
            node.refresh()
            label, told, seen = node.label(), (-1, True), 0
            on_restart()
        if isinstance(news, State):
            seen = news.samples
            on_heartbeat(news, label)
        elif news.kind != (Notice.EVENT if node.identity.protocol == 1 else Notice.EVENT_2):
            continue
        with node.decoding():
            event = _event(label, news.event if isinstance(news, State) else news.payload)
        if event and (news_of := (event.start, event.end is not None)) > told:
            told = news_of
            yield event, label
