"""Outcomes as JUnit XML, which CI servers read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from edge_lrcd._files import StrPath, write_atomically
from edge_lrcd._names import printable


class Case(NamedTuple):
    name: str
    message: str
    #: "failure" for a check that did not hold, or "error" for one that could not finish.
    problem: str | None = None


def write_junit(path: StrPath, command: str, cases: Sequence[Case], seconds: float) -> None:
    problems = [case.problem for case in cases]
    tally = {"tests": str(len(cases))} | {
        f"{kind}s": str(problems.count(kind)) for kind in ("failure", "error")
    }
    suites = ElementTree.Element("testsuites", tally)
    suite = ElementTree.SubElement(suites, "testsuite", tally, name="edge-lrcd", time=f"{seconds:.3f}")
    for case in cases:
        message, time = printable(case.message), f"{seconds / len(cases):.3f}"
        element = ElementTree.SubElement(
            suite, "testcase", classname=f"edge-lrcd.{command}", name=printable(case.name), time=time
        )
        if case.problem:
            ElementTree.SubElement(element, case.problem, message=message).text = message
        else:
            ElementTree.SubElement(element, "system-out").text = message
    write_atomically(path, ElementTree.tostring(suites, "utf-8", xml_declaration=True) + b"\n")
