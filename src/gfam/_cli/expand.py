"""``gfam expand``: the Exp-G series of a distribution, as a table of its powers and weights."""

from __future__ import annotations

import argparse
import warnings

import gfam
from gfam._cli.console import plotter, print_table, report
from gfam._cli.options import add_output, natural_number
from gfam._series.table import TermTable


def add_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("model", metavar="MODEL", help="a model with every parameter given, or a fit saved as .json")
    command.add_argument(
        "--exact", action=argparse.BooleanOptionalAction, default=True, help="allow weights that doubles cannot sum"
    )
    command.add_argument("--prove", action="store_true", help="prove bounds on the error, in ball arithmetic")
    command.add_argument("--tol", type=float, default=1e-10, metavar="ERROR", help="allowed in the cdf (1e-10)")
    command.add_argument("--method", choices=("auto", "taylor", "fitted"), default="auto", help="(auto)")
    command.add_argument("--upto", type=float, default=1.0, metavar="G", help="where the sum may stop holding (1)")
    command.add_argument("--max-terms", type=natural_number, default=2000, metavar="N", help="(2000)")
    add_output(command, "the error against G", "json", "markdown", "latex")


def _distribution(text: str) -> gfam.Distribution:
    """The distribution that MODEL names: a model's text, or the file of a fit."""
    dist = gfam.load_fit(text).dist if text.lower().endswith(".json") else gfam.parse(text)
    if dist.free:
        raise ValueError(f"a series needs a value for every parameter, but {dist!r} lacks {', '.join(dist.free)}")
    return dist


def run(options: argparse.Namespace) -> None:
    draw = plotter(options.plot, "series_error")
    dist = _distribution(options.model)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        series = dist.expansion(
            tol=options.tol, method=options.method, upto=options.upto, max_terms=options.max_terms, exact=options.exact
        )
        proof = series.prove() if options.prove else None
    for warning in caught:
        report("warning", warning.message)
    if caught:
        report("note", "here --no-exact stands for exact=False, and --max-terms for max_terms")
    print_table(TermTable(series._record, proof), options.format)
    draw(series)
