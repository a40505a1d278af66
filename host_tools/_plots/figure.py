"""What the pictures share: colours, users' text, and saving."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from edge_lrcd import InputError
from edge_lrcd._files import StrPath, atomic_writer
from host_tools._recording import printable

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
WINDOW_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")
SIDE_TITLES = {"max": "largest eigenvalue", "min": "1 / smallest eigenvalue"}
LONGEST_LABEL = 26

_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


def picture_format(path: StrPath) -> str:
    suffix = Path(path).suffix.lower().lstrip(".") or "png"
    if suffix not in FORMATS:
        raise InputError(f"cannot draw {path}: end the name in .png, .svg, .pdf or .jpg.")
    return suffix


def label(name: str) -> str:
    text = printable(name)
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"


def log_scale(axes: Axes) -> None:
    """A logarithmic y axis with plain numbers. Call it once the data are drawn."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7)
    axes.yaxis.set_major_locator(LogLocator(subs=steps))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class _Picture(Figure):
    """Keeps its style whenever it is drawn, and shows in a notebook without pyplot."""

    def draw(self, renderer: RendererBase) -> None:
        with _styled():
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return as_png(self)


def as_png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", metadata={"Software": None})
    return stream.getvalue()


@contextmanager
def drawing(path: StrPath | None, width: float, height: float) -> Iterator[Figure]:
    """Yield a figure, and save it when the block ends if there is a path."""
    kind = picture_format(path or "")
    with _styled():
        figure = _Picture(figsize=(width, height), dpi=120, layout="constrained")
        yield figure
        if path is not None:
            with atomic_writer(path) as stream:
                figure.savefig(stream, format=kind)
