"""``gfam discover``: a search over stacks of generators."""

from __future__ import annotations

import argparse
import signal
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from multiprocessing import get_context

import gfam
from gfam._cli import data
from gfam._cli.console import plotter, print_table
from gfam._cli.options import add_output, add_paper_table, add_seed, natural_number, output_style
from gfam._studies.compare import RANKINGS

_COUNTS = {
    "depth": (2, "the most generators in a stack"),
    "max-params": (5, "the most free parameters"),
    "top": (20, "the most rows"),
    "folds": (5, "of the cross-validation, or 0 for none"),
}
_MOST_JOBS = 61  # the limit of a pool on Windows
_USUAL_JOBS = 4  # each has a cache of programs of its own


def add_options(command: argparse.ArgumentParser) -> None:
    data.add_data_arguments(command)
    command.add_argument("--baseline", action="append", metavar="EXPR", help="repeatable (those that suit the data)")
    command.add_argument(
        "--generator", action="append", metavar="TEXT", help="a name, a model over G, or a cdf in G; repeatable"
    )
    for name, (default, meaning) in _COUNTS.items():
        command.add_argument(
            f"--{name}", type=natural_number, default=default, metavar="N", help=f"{meaning} ({default})"
        )
    command.add_argument("--by", choices=RANKINGS, default="bic", help="the statistic to rank by (bic)")
    command.add_argument(
        "--jobs",
        type=natural_number,
        metavar="N",
        help=f"processes to work in (one for each core, up to {_USUAL_JOBS})",
    )
    command.add_argument(
        "--progress", action=argparse.BooleanOptionalAction, help="whether to show progress (on a terminal)"
    )
    add_seed(command)
    add_output(command, "the statistic against the number of parameters", "json", "markdown", "latex")
    add_paper_table(command)


def _pool(jobs: int | None) -> AbstractContextManager[Executor | None]:
    """The processes to work in, or None for this one alone."""
    jobs = min(gfam.get_num_threads(), _USUAL_JOBS) if jobs is None else jobs
    if not 1 <= jobs <= _MOST_JOBS:
        raise ValueError(f"--jobs must be from 1 to {_MOST_JOBS}, not {jobs}")
    if jobs == 1:
        return nullcontext()
    return ProcessPoolExecutor(jobs, mp_context=get_context("spawn"), initializer=_start_worker)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the parent reports it
    gfam.set_num_threads(1)


def run(options: argparse.Namespace) -> None:
    style, settings = output_style(options)
    draw = plotter(options.plot, "discovery")
    sample, _, origin = data.load(options)
    chosen = {name: getattr(options, name) for name in ("depth", "max_params", "by", "top", "folds", "progress")}
    with _pool(options.jobs) as pool:
        found = gfam.discover(
            sample, baselines=options.baseline, generators=options.generator, rng=options.seed, executor=pool, **chosen
        )
    if style == "text":
        print(f"{origin}\n{sample.n} observations\n")
    print_table(found, style, **settings)
    draw(found)
