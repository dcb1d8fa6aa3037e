"""The options that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any

from gfam._cli.console import plotter
from gfam._optimize.estimators import TITLES

_PAPERS = ("weibull", "lognormal", "log_logistic", "normal", "logistic")  # named here, so that only --plot loads plots


def natural_number(text: str) -> int:
    if not text.strip().isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number, not {text!r}")
    return int(text)


def add_method(command: argparse.ArgumentParser) -> None:
    command.add_argument("--method", choices=TITLES, default="mle", help="the estimator (mle)")


def add_ks(command: argparse.ArgumentParser) -> None:
    meaning = "add the KS p-value; only the bootstrap's is valid"
    command.add_argument("--ks", choices=("bootstrap", "exact", "asymptotic"), help=meaning)


def add_seed(command: argparse.ArgumentParser) -> None:
    command.add_argument("--seed", type=natural_number, default=0, metavar="N", help="of the random numbers (0)")


def add_paper(command: argparse.ArgumentParser) -> None:
    command.add_argument("--paper", choices=_PAPERS, help="make --plot a probability plot on this paper")


def paper_plotter(options: argparse.Namespace, **settings: Any) -> Callable[[Any], None]:
    """A function that draws a probability plot into the file of --plot."""
    if options.plot is None:
        raise ValueError("--paper needs --plot FILE, to say where the plot goes")
    return plotter(options.plot, "probability_paper", paper=options.paper, **settings)


def add_output(command: argparse.ArgumentParser, picture: str, *formats: str) -> None:
    command.add_argument("--plot", metavar="FILE", help=f"save {picture} as png, pdf or svg")
    for name in formats:
        command.add_argument(f"--{name}", dest="format", action="store_const", const=name, help=f"print as {name}")
    command.set_defaults(format="text")


def add_paper_table(command: argparse.ArgumentParser) -> None:
    table = command.add_argument_group("the table of a paper; each of these implies --latex")
    table.add_argument("--paper-table", action="store_true", default=None, help="with standard errors and a caption")
    table.add_argument("--statistics", nargs="+", action="extend", metavar="NAME", help="which to show, such as aic ks")
    table.add_argument("--caption", metavar="TEXT")
    table.add_argument("--label", metavar="KEY", help="for \\ref")
    table.add_argument("--digits", type=natural_number, choices=range(16), metavar="N", help="decimals (4)")


def output_style(options: argparse.Namespace) -> tuple[str, dict[str, Any]]:
    """The format, and the arguments of `to_latex`."""
    given = {name: getattr(options, name) for name in ("statistics", "caption", "label", "digits")}
    if not options.paper_table and all(value is None for value in given.values()):
        return options.format, {}
    if options.format not in ("text", "latex"):
        raise ValueError(f"the table of a paper is LaTeX, so its options do not go with --{options.format}")
    return "latex", {"paper": True, **given}
