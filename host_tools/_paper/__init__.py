"""Recomputes the tables and figures of Xie and Xie."""

from __future__ import annotations

from pathlib import Path

from tqdm import tqdm

from edge_lrcd._files import StrPath, atomic_writer, make_folder, write_atomically
from host_tools._ranges import check_whole

from . import experiments
from .experiments import Rows
from .report import as_csv, as_markdown

RUNS = 200


def reproduce(folder: StrPath, *, runs: int = RUNS, seed: int = 0) -> dict[str, Rows]:
    """Write report.md, a CSV file for each of its tables, and three figures; return the tables."""
    runs, seed = check_whole("the number of runs", runs, 10, 10_000), check_whole("the seed", seed, 0)
    folder = Path(folder)
    make_folder(folder)

    from .figures import correlation_figure, delay_figure, swarm_figure

    statistic = experiments.largest_eigenvalues(runs, seed)
    jobs = {
        "product_moments": lambda: experiments.product_moments(statistic),
        "correlation": lambda: experiments.correlations(statistic),
        "delay": lambda: experiments.delays(runs, seed),
        "swarm": lambda: experiments.swarm_transitions(seed),
        "thresholds": lambda: experiments.thresholds(runs, seed),
    }
    results = {name: job() for name, job in tqdm(jobs.items(), unit="table", leave=False)}
    figures = {
        "correlation": correlation_figure(results["correlation"]),
        "delay": delay_figure(results["delay"]),
        "swarm": swarm_figure(seed),
    }
    for name, rows in results.items():
        write_atomically(folder / f"{name}.csv", as_csv(rows))
    for name, figure in figures.items():
        with atomic_writer(folder / f"{name}.png") as stream:
            figure.savefig(stream, format="png", dpi=120)
    write_atomically(folder / "report.md", as_markdown(results))
    return results
