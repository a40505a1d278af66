"""Thresholds over a grid of channels, windows and run lengths."""

from __future__ import annotations

import os
from collections.abc import Iterable
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import product

from tqdm import tqdm

from edge_lrcd import InputError
from edge_lrcd._files import StrPath, write_atomically
from host_tools._ranges import (
    SIDES,
    as_list,
    check_arl,
    check_channels,
    check_choice,
    check_size,
    check_window,
)

from .single import METHODS, threshold
from .table_formats import writer_for

Key = tuple[int, int, str]


@dataclass(frozen=True)
class Table:
    """`rows` maps (channels, window, side) to one threshold for each of `arls`."""

    arls: tuple[float, ...]
    rows: dict[Key, tuple[float, ...]]
    method: str
    centred: bool

    def save(self, path: StrPath) -> None:
        """Write .csv, .json, a C header (.h) or a MicroPython module (.py), as the name ends."""
        write_atomically(path, writer_for(path)(self))


def _row(key: Key, arls: tuple[float, ...], method: str, centred: bool) -> tuple[float, ...]:
    channels, window, side = key
    centred = centred and side == "min"
    # Sorted, because simulation can put the thresholds of two close ARLs out of order.
    return tuple(
        sorted(threshold(channels, window, arl, side=side, method=method, centred=centred) for arl in arls)
    )


def table(
    channels: Iterable[int] | int,
    windows: Iterable[int] | int,
    arls: Iterable[float] | float,
    *,
    side: str = "both",
    method: str = "accurate",
    centred: bool = False,
    executor: Executor | None = None,
    progress: bool = False,
) -> Table:
    """White-noise thresholds, each for its window and side alone. Min rows with w ≤ p are left out.

    `centred` applies to the min side, as in the detector. Rows are computed on `executor`, which is left
    open; by default on one thread for each core.
    """
    counts = sorted({check_channels(count) for count in as_list("number of channels", channels)})
    lengths = sorted({check_window(window) for window in as_list("window", windows)})
    rising = tuple(sorted({check_arl(arl) for arl in as_list("ARL", arls)}))
    check_choice("the side", side, (*SIDES, "both"))
    check_choice("the method", method, METHODS)
    if side == "min":
        check_size(counts[0], lengths[-1], side)
    if side == "max" and centred:
        raise InputError(
            "the detector centres only the min side. Ask for the min side, or for plain windows."
        )
    sides = [side] if side != "both" else ["max"] if method == "correlated" else SIDES
    keys = [(p, w, s) for p, w, s in product(counts, lengths, sides) if s == "max" or w > p]

    with ThreadPoolExecutor(os.cpu_count()) if executor is None else nullcontext(executor) as pool:
        futures = {key: pool.submit(_row, key, rising, method, centred) for key in keys}
        try:
            done = as_completed(futures.values())
            for future in tqdm(done, total=len(keys), unit="row", leave=False, disable=not progress):
                future.result()
        finally:
            for future in futures.values():
                future.cancel()
    return Table(rising, {key: future.result() for key, future in futures.items()}, method, bool(centred))
