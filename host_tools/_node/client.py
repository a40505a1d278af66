"""A node as the host sees it: one method for each thing that it can be asked."""

from __future__ import annotations

import json
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from edge_lrcd import Profile, _image
from edge_lrcd._decoding import regime_names
from edge_lrcd._limits import MAX_REGIMES
from edge_lrcd._profile import default_names
from host_tools._errors import NodeError
from host_tools._label import ONE_REGIME, label
from host_tools._recording import printable

from . import wire
from .link import BAUD, TIMEOUT, Link, NoAnswer, open_link
from .records import Record, parse_records
from .wire import Format, Mode, Request, Status

_IDENTITY = struct.Struct("<BBH4B4IB")
_STATUS = {1: f"<BBQQ{wire.EVENT_BYTES[1]}s", 2: f"<BBQQ{wire.EVENT_BYTES[2]}sB"}
_HEALTH = struct.Struct("<IIB?")
_REPLAY_HEAD = struct.Struct("<IB")
_OFFSET = struct.Struct("<I")
_NOT_TOLD = 255
_LEAST_PAYLOAD = 96
_LONGEST_LABEL = 1 << 17
_REPLAY_LEASE, _LONGEST_LEASE = 10, 65  # seconds
_EEPROM_SECONDS_A_BYTE = 0.004  # an AVR takes 3.3 ms
_COST_UNITS = {1: "microseconds", 2: "cycles", 3: "instructions"}

_KEPT = "It keeps the profile that it had."
_REFUSALS = {
    Status.STATE: "has reset, or gave up waiting for the host. Check its power and watchdog, and try again.",
    Status.TOO_LARGE: f"has too little memory for this profile. {_KEPT} "
    "Make a smaller one with calibrate --ram BYTES.",
    Status.CORRUPT: f"found the profile corrupt. {_KEPT} Try again.",
    Status.UNSUPPORTED: f"was built for another kind of profile. {_KEPT} Rebuild it from export --node.",
    Status.NO_PROFILE: "has no profile. Install one with edge-lrcd flash, or add --load.",
    Status.NO_SENSOR: "has no sensor. Give it a sensor function: sensor.c, or flash --sensor.",
}

_UPDATES = {
    "c": "Build the new program from export --node, and put it on the board.",
    "micropython": "Install the new program with edge-lrcd flash.",
}


class Refusal(NodeError):
    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Identity:
    protocol: int
    runtime: str
    max_payload: int
    sensor_count: int
    input_count: int
    channel_count: int
    side_count: int
    image_crc: int
    label_size: int
    label_crc: int
    memory: int
    cost_unit: str | None
    board: str

    def runs(self, profile: Profile) -> bool:
        return self.input_count > 0 and self.image_crc == zlib.crc32(_image.encode(profile)[:-4])


class State(NamedTuple):
    mode: int
    alarm: int
    samples: int
    invalid_samples: int
    event: bytes
    #: Protocol 1 has none.
    regime: int | None = None


class Health(NamedTuple):
    """The defaults stand for a node that cannot tell."""

    #: Of the last stream: samples that were read over half a period late, and those never read.
    late: int | None = None
    skipped: int | None = None
    float_bits: int = 24
    #: Whether `fault` leaves the node with nothing to watch.
    blind: bool = False
    fault: str = ""


class Label(NamedTuple):
    channels: list[str]
    rate_hz: float | None
    regimes: tuple[str, ...] = ONE_REGIME

    @property
    def possible_regimes(self) -> list[str]:
        """With the names of those that the node may have added since."""
        return regime_names(self.regimes, MAX_REGIMES)


@contextmanager
def connect(port: str, *, baud: int = BAUD, timeout: float = TIMEOUT) -> Iterator[Node]:
    with open_link(port, baud=baud, timeout=timeout) as link:
        yield Node(link)


class Node:
    def __init__(self, link: Link) -> None:
        self.link = link
        # Bytes to put in a request. Long frames rarely cross a bad link, and a slow node needs time for them.
        self._batch_bytes = 32.0
        self._stride = 0
        self.identity = self._identify()

    def error(self, what: str) -> NodeError:
        return NodeError(f"the node on {self.link.name} {what}")

    @contextmanager
    def decoding(self) -> Iterator[None]:
        """Blame the node for a sound frame whose content makes no sense."""
        try:
            yield
        except (struct.error, ValueError, LookupError, TypeError, RecursionError):
            raise self.error("does not follow the protocol. Install the node program again.") from None

    def ask(self, kind: Request, payload: bytes = b"", *, work: float = 0.0) -> bytes:
        reply = self.link.request(kind, payload, work=work)
        with self.decoding():
            status = Status(reply[0])
        if status != Status.OK:
            why = _REFUSALS.get(
                status, f"refused {kind.name} as {status.name}. Install the node program again."
            )
            raise Refusal(str(self.error(why)), status)
        return reply[1:]

    def _ask_batch(self, kind: Request, payload: bytes) -> bytes:
        retries, begun = self.link.retries, time.monotonic()
        reply = self.ask(kind, payload)
        if self.link.retries > retries:
            self._batch_bytes = max(self._batch_bytes / 2, 16)
        elif time.monotonic() - begun < self.link.timeout / 8:
            self._batch_bytes = min(self._batch_bytes * 1.25, self.identity.max_payload)
        return reply

    def _identify(self) -> Identity:
        try:
            reply = self.ask(Request.IDENTIFY, bytes([wire.VERSION]))
        except Refusal:  # protocol 1 takes no payload
            reply = self.ask(Request.IDENTIFY)
        with self.decoding():
            if not 1 <= reply[0] <= wire.VERSION:
                raise self.error(
                    f"speaks protocol {reply[0]}, and this host {wire.VERSION}. Update the older one."
                )
            numbers: list[Any]
            protocol, runtime, *numbers, unit = _IDENTITY.unpack_from(reply)
            board = printable(reply[_IDENTITY.size :].decode(errors="replace"))
            numbers += [_COST_UNITS.get(unit), board]
            identity = Identity(protocol, ("c", "micropython")[runtime], *numbers)
            if identity.max_payload < _LEAST_PAYLOAD or identity.label_size > _LONGEST_LABEL:
                raise ValueError
        return identity

    def refresh(self) -> None:
        self.identity = self._identify()

    def status(self) -> State:
        protocol = self.identity.protocol
        reply = self.ask(Request.STATUS, bytes([protocol]) if protocol > 1 else b"")
        with self.decoding():
            return State(*struct.unpack(_STATUS[protocol], reply))

    def score(self) -> float | None:
        """None from protocol 1. It takes a node as long as several samples."""
        if self.identity.protocol == 1:
            return None
        with self.decoding():
            return float(struct.unpack("<f", self.ask(Request.SCORE))[0])

    def health(self) -> Health:
        if self.identity.runtime != "micropython":
            return Health()
        try:
            reply = self.ask(Request.HEALTH)
        except Refusal:
            return Health()
        with self.decoding():
            late, skipped, float_bits, blind = _HEALTH.unpack_from(reply)
        return Health(
            late, skipped, float_bits, blind, printable(reply[_HEALTH.size :].decode(errors="replace"))
        )

    def label(self) -> Label:
        """The names and rate that came with the running profile, or ch0, ch1, ... if none did."""
        identity, text = self.identity, b""
        if not identity.label_size:
            return Label(default_names(identity.input_count), None)
        while len(text) < identity.label_size and (
            part := self.ask(Request.READ_LABEL, _OFFSET.pack(len(text)))
        ):
            text += part
        with self.decoding():
            members = json.loads(text)
            names, rate = members["channels"], members["rate_hz"]
            if zlib.crc32(text) != identity.label_crc or len(names) != identity.input_count:
                raise ValueError
            regimes = tuple(map(str, members.get("regimes", ONE_REGIME)))
            return Label([str(name) for name in names], float(rate) if rate else None, regimes)

    def load(self, profile: Profile, *, store: bool = False) -> bool:
        """Switch to `profile`. Returns whether the node will still have it after a reset."""
        try:
            stored = self.load_image(_image.encode(profile), label(profile), store=store)
        except Refusal as refusal:
            if refusal.status == Status.UNSUPPORTED and self.identity.protocol == 1:
                cure = _UPDATES[self.identity.runtime]
                why = f"runs an earlier node program, which lacks this profile's views. {_KEPT} {cure}"
                raise Refusal(str(self.error(why)), refusal.status) from None
            need, room = profile.node_ram_bytes, self.identity.memory
            if refusal.status == Status.TOO_LARGE and room:
                tables = len(_image.encode(profile)) + len(label(profile))
                raise Refusal(
                    f"{refusal} It has {room:,} bytes; this takes {need:,}, and {tables:,} for its tables.",
                    refusal.status,
                ) from None
            raise
        if not self.identity.runs(profile):
            raise self.error("took the profile but does not run it. It may have reset; try again.")
        return stored

    def load_image(self, image: bytes, label: bytes, *, store: bool = False) -> bool:
        whole, sent = image + label, 0
        self.ask(Request.LOAD_BEGIN, struct.pack("<II", len(image), len(label)))
        while sent < len(whole):
            part = whole[sent : sent + int(self._batch_bytes) - _OFFSET.size]
            self._ask_batch(Request.LOAD_DATA, _OFFSET.pack(sent) + part)
            sent += len(part)
        storing = store * len(whole) * _EEPROM_SECONDS_A_BYTE
        stored = self.ask(Request.LOAD_COMMIT, struct.pack("<I?", zlib.crc32(whole), store), work=storing)
        self.refresh()
        return stored == b"\x01"

    def set_mode(self, mode: Mode, *, stride: int = 0, lease: float | None = None) -> None:
        # A node that streams still watches, so there is no hurry to end that.
        least = _LONGEST_LEASE if mode == Mode.STREAM else _REPLAY_LEASE
        lease = lease or min(max(2 * self.link.timeout, least), _LONGEST_LEASE)
        self.ask(Request.SET_MODE, struct.pack("<BHH", mode, round(lease * 1000), stride))
        self._stride = stride

    def take_over(self) -> None:
        """End whatever a host that died left the node doing, and forget what it sent meanwhile."""
        self.set_mode(Mode.WATCH)
        for _ in self.link.notices():
            pass

    @contextmanager
    def in_mode(self, mode: Mode, *, stride: int = 0) -> Iterator[None]:
        """Afterwards the node watches its sensor again: if it cannot be told to, once its lease ends."""
        self.set_mode(mode, stride=stride)
        try:
            yield
        except NoAnswer:
            raise
        except BaseException:
            with suppress(NodeError):
                self.set_mode(Mode.WATCH)
            raise
        self.set_mode(Mode.WATCH)

    def replay(
        self, first: int, sample_format: Format, samples: Any, *, gap: bool = False, told: int | None = None
    ) -> list[Record]:
        """Send as many rows of `samples` as suits the link. Returns a record for each one that was taken.

        Before the first row, the detector can be told of a gap, and of the number of the regime.
        """
        identity, sample_bytes = self.identity, samples[0].nbytes
        kind, head = Request.REPLAY, _REPLAY_HEAD.pack(first & 0xFFFFFFFF, sample_format)
        if identity.protocol > 1:
            kind, head = Request.REPLAY_2, head + bytes([gap, _NOT_TOLD if told is None else told])
        if len(head) + sample_bytes > identity.max_payload:
            raise self.error(
                "has frames too short for one sample. Rebuild it with a larger LRCD_NODE_PAYLOAD."
            )
        batch = samples[: max(1, (int(self._batch_bytes) - len(head)) // sample_bytes)]
        reply = self._ask_batch(kind, head + batch.tobytes())
        with self.decoding():
            records = list(parse_records(reply, identity.protocol, first, self._stride, identity.side_count))
            if not 0 < len(records) <= len(batch):
                raise ValueError
        return records
