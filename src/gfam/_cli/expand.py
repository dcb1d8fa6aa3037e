"""``gfam expand``: the Exp-G series of a distribution, as a table of its powers and weights."""

from __future__ import annotations

import argparse
import warnings

import gfam
from gfam._cli.console import plotter, print_table, report
from gfam._cli.options import Command, add_output, natural_number


def _add_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("model", metavar="MODEL", help="a model with every parameter given, or a fit saved as .json")
    command.add_argument("--exact", action="store_true", help="allow weights that need more digits than a double has")
    command.add_argument("--tol", type=float, default=1e-10, metavar="ERROR", help="allowed in the cdf (1e-10)")
    command.add_argument("--method", choices=("auto", "taylor", "fitted"), default="auto", help="(auto)")
    command.add_argument("--upto", type=float, default=1.0, metavar="G", help="where the sum may stop holding (1)")
    command.add_argument("--max-terms", type=natural_number, default=2000, metavar="N", help="(2000)")
    add_output(command, "the error against G", "json", "markdown", "latex")


def _distribution(text: str) -> gfam.Distribution:
    dist = gfam.load_fit(text).dist if text.lower().endswith(".json") else gfam.parse(text)
    if dist.free:
        raise ValueError(f"a series needs a value for every parameter, but {dist!r} lacks {', '.join(dist.free)}")
    return dist


def _run(options: argparse.Namespace) -> None:
    from gfam._series.table import TermTable

    draw, dist = plotter(options.plot, "series_error"), _distribution(options.model)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        series = dist.expansion(options.tol, options.method, options.upto, options.max_terms, exact=options.exact)
    for warning in caught:
        report("warning", str(warning.message).replace("exact=True", "--exact").replace("max_terms=", "--max-terms "))
    print_table(TermTable(series._outcome), options.format)
    draw(series)


_EXAMPLE = '"wtl_g(weibull(shape=2, scale=3), alpha=2, beta=2)" --exact'
COMMAND = Command("expand", "write a cdf as a sum of powers of its baseline's", _EXAMPLE, _add_options, _run)
