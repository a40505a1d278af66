"""Messages are written once, with the command line's flags. In Python they name the keywords instead."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

#: Any other --some-flag is the keyword some_flag.
_KEYWORDS = {"rate": "rate_hz", "window": "windows"}
_SWITCHES = {"transpose", "load", "force", "add", "ignore-level"}
_FLAG = re.compile(
    r"""(?<!\w)'[^']*'(?!\w) | `[^`]*`                     # the user's own text
    | \b(?:calibrate|detect|evaluate|export|flash|inspect|learn|monitor|record|replay)(?:\ --[a-z-]+)+
    | (?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w-]|\.\w)
      (?:\ (?: (?P<start>\d*):(?P<stop>\d+|(?<=\d:))
            | (?P<numbers>-?\d+(?:\.\d+)?(?:,-?\d+(?:\.\d+)?)*)
            | (?P<word>comma|point|max|min|both|auto|\d+[a-z]+)
            | (?P<text>'[^']*')
            | [A-Z]+(?::[A-Z]+)? )(?!\w))?""",
    re.VERBOSE,
)
_is_command_line = False


@contextmanager
def command_line() -> Iterator[None]:
    """Inside it messages keep their flags, and `warn` leaves the printing of warnings to the command."""
    global _is_command_line
    before, _is_command_line = _is_command_line, True
    try:
        yield
    finally:
        _is_command_line = before


def _as_keyword(match: re.Match[str]) -> str:
    flag = match["flag"]
    if flag is None:
        return match[0]
    value = (
        match["text"] or (match["word"] and repr(match["word"])) or ("True" if flag in _SWITCHES else None)
    )
    if match["stop"] is not None:
        value = f"({match['start'] or None}, {match['stop'] or None})"
    elif numbers := match["numbers"]:
        value = f"[{numbers.replace(',', ', ')}]" if "," in numbers else numbers
    keyword = _KEYWORDS.get(flag, flag.replace("-", "_"))
    return f"`{keyword}={value}`" if value else f"`{keyword}`"


def worded(message: str) -> str:
    """The message for whoever is calling. A flag that follows a command's name stays a flag."""
    return message if _is_command_line else _FLAG.sub(_as_keyword, message)


def warn(message: str) -> None:
    """Issue a Python warning that points at the user's own line."""
    if _is_command_line:
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("edge_lrcd.", "host_tools.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(worded(message), stacklevel=level)
