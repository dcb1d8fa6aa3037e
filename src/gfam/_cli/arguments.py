"""The commands and their options."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from gfam._base import VERSION
from gfam._cli import commands, listing
from gfam._cli.data import add_data_arguments
from gfam._inference.maximum.estimators import TITLES
from gfam._inference.studies.compare import RANKINGS


class UsageError(ValueError):
    pass


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)  # or a new option could break a script's abbreviation

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see `{self.prog} --help`)")


def _start(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, such as shape=2, not {text!r}") from None


def _bounds(text: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, ends = text.partition("=")
    try:
        lower, upper = (float(end) if end.strip() else None for end in ends.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected NAME=LOW:HIGH, such as shape=:20, not {text!r}") from None
    return name.strip(), (lower, upper)


def _natural_number(text: str) -> int:
    if not text.strip().isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number, not {text!r}")
    return int(text)


def _sizes(text: str) -> list[int]:
    return [_natural_number(size) for size in text.split(",") if size]


def _add_output(command: argparse.ArgumentParser, picture: str, *formats: str) -> None:
    command.add_argument("--seed", type=_natural_number, default=0, metavar="N", help="of the random numbers (0)")
    command.add_argument("--plot", metavar="FILE", help=f"save {picture} as png, pdf or svg")
    for name in formats:
        command.add_argument(f"--{name}", dest="format", action="store_const", const=name, help=f"print as {name}")
    command.set_defaults(format="text")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="gfam", description="Fit generated (G-) families of probability distributions.")
    top.add_argument("--version", action="version", version=f"gfam {VERSION}")
    choices = top.add_subparsers(required=True, metavar="{fit,compare,simulate,list}")

    def add(name: str, run: Callable[[argparse.Namespace], None], summary: str, example: str) -> Any:
        command = choices.add_parser(name, help=summary, description=summary, epilog=f"example: gfam {name} {example}")
        command.set_defaults(run=run)
        return command

    fit = add("fit", commands.fit, "fit one model to data", 'kevlar --model "hlllw()"')
    add_data_arguments(fit)
    fit.add_argument("--model", required=True, metavar="EXPR", help='such as "wtl_g(weibull(scale=1))"')
    fit.add_argument("--method", choices=TITLES, default="mle", help="the estimator (mle)")
    fit.add_argument("--start", type=_start, action="append", metavar="NAME=VALUE", help="repeatable")
    fit.add_argument("--bounds", type=_bounds, action="append", metavar="NAME=LOW:HIGH", help="repeatable")
    fit.add_argument("--no-search", dest="search", action="store_false", help="climb once, from the start")
    fit.add_argument("--ci", choices=("wald", "profile", "bootstrap"), help="add confidence intervals")
    fit.add_argument("--level", type=float, help="of those intervals (0.95)")
    _add_output(fit, "the diagnostic plots", "json")

    compare = add("compare", commands.compare, "fit several models, and rank them", "kevlar")
    add_data_arguments(compare)
    compare.add_argument(
        "--model", action="append", metavar="EXPR", help="repeatable (the classical laws and the five families)"
    )
    compare.add_argument("--method", choices=TITLES, default="mle", help="the estimator (mle)")
    compare.add_argument("--by", choices=RANKINGS, default="aic", help="the statistic to rank by (aic)")
    _add_output(compare, "the best fits over the data", "json", "markdown", "latex")

    example = '"weibull(shape=2, scale=3)" --sizes 25 100 --method mle mps'
    simulate = add("simulate", commands.simulate, "study the estimators on simulated samples", example)
    simulate.add_argument("dist", metavar="DIST", nargs="?", help="the truth: a model with every parameter given")
    simulate.add_argument(
        "--model", metavar="EXPR", help="what to fit (DIST with every parameter free); without DIST, the truth"
    )
    simulate.add_argument("--sizes", type=_sizes, nargs="+", default=[[50, 100, 200]], metavar="N", help="(50 100 200)")
    simulate.add_argument("--replicates", type=_natural_number, default=1000, metavar="N", help="of each size (1000)")
    simulate.add_argument("--method", choices=TITLES, nargs="+", action="extend", help="the estimators (mle)")
    _add_output(simulate, "bias and MSE against n", "json", "markdown", "latex")

    names = add("list", listing.show, "list the models and data sets, or describe one", "wtl_g")
    names.add_argument("name", metavar="NAME", nargs="?", help="a model, a data set, 'models' or 'datasets'")
    names.add_argument("--json", action="store_true", help="print as json")
    return top
