"""What a replay found."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from edge_lrcd import Event
from edge_lrcd._files import StrPath
from host_tools._junit import Case, write_junit
from host_tools._recording.table import counted

_WAYS_IN: dict[str | None, str] = {
    "float32": "The samples went in as floats.",
    "int32": "The samples went in as integers.",
    "counts": "The samples went in as counts that the host worked out, as edge_lrcd_update_double does for "
    "doubles, since floats would round them. Floats were not tested.",
}


@dataclass(frozen=True, eq=False)
class ReplayReport:
    """True only if the node matches the host, so `assert report` and `assert report.matches_host` agree."""

    board: str
    #: Whether the node runs the profile that was given.
    same_profile: bool
    #: The first sample on which node and host differ, and how.
    first_mismatch: int | None = None
    difference: str | None = None
    differing_samples: int = 0
    samples: int = 0
    #: The node's events.
    events: list[Event] = field(default_factory=list, repr=False)
    eigenvalues_compared: int = 0
    #: The cost of each update, in `cost_unit`: instructions, cycles or microseconds.
    cost: np.ndarray = field(default_factory=lambda: np.zeros(0, np.uint32), repr=False)
    cost_unit: str | None = None
    #: How the samples were sent: float32, int32 or counts.
    sample_format: str | None = None
    retries: int = 0
    seconds: float = 0.0
    #: What a match does not show.
    warnings: list[str] = field(default_factory=list)
    scores_compared: int = 0
    #: How many gaps the node and the host were told of.
    gaps: int = 0
    #: The samples from which both learnt a profile; 0 if they did not.
    learnt_from: int = 0

    @property
    def matches_host(self) -> bool:
        return self.same_profile and self.first_mismatch is None

    def __bool__(self) -> bool:
        return self.matches_host

    def __str__(self) -> str:
        if self.matches_host:
            counts = [counted(self.samples, "sample"), counted(len(self.events), "event")]
            counts += [f"the profile learnt from {self.learnt_from:,}"] * bool(self.learnt_from)
            counts += [counted(self.gaps, "gap")] * bool(self.gaps)
            counts += [counted(self.scores_compared, "score")] * bool(self.scores_compared)
            return (
                f"{self.board} matches the host bit for bit: {', '.join(counts)}, "
                f"{self.eigenvalues_compared} eigenvalues. {_WAYS_IN.get(self.sample_format, '')}".rstrip()
            )
        lines = [f"{self.board} does NOT match the host."]
        if self.first_mismatch is not None:
            lines.append(f"First difference at sample {self.first_mismatch}: {self.difference}.")
            lines.append(f"{self.differing_samples} of {self.samples} samples differ.")
        if not self.same_profile:
            lines.append(
                f"It runs another profile{'' if self.samples else ', with other channels'}. "
                "Install this one with edge-lrcd flash, or try it with --load."
            )
        return " ".join(lines)

    def write_junit(self, path: StrPath, *, name: str = "replay") -> None:
        """One test case, which fails unless the node matches."""
        write_junit(path, "replay", [Case(name, str(self), None if self else "failure")], self.seconds)
