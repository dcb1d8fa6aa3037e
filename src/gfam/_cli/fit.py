"""``gfam fit``: one model, its intervals and its goodness of fit."""

from __future__ import annotations

import argparse
import warnings

import gfam
from gfam._base.table import Table, json_ready
from gfam._cli import data
from gfam._cli.console import plotter, print_json
from gfam._cli.options import Command, add_method, add_output, add_seed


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


def _add_options(command: argparse.ArgumentParser) -> None:
    data.add_data_arguments(command)
    command.add_argument("--model", required=True, metavar="EXPR", help='such as "wtl_g(weibull(scale=1))"')
    add_method(command)
    command.add_argument("--start", type=_start, action="append", metavar="NAME=VALUE", help="repeatable")
    command.add_argument("--bounds", type=_bounds, action="append", metavar="NAME=LOW:HIGH", help="repeatable")
    command.add_argument("--no-search", dest="search", action="store_false", help="climb once, from the start")
    command.add_argument("--ci", choices=("wald", "profile", "bootstrap"), help="add confidence intervals")
    command.add_argument("--level", type=float, help="of those intervals (0.95)")
    add_seed(command)
    add_output(command, "the diagnostic plots", "json")


def _run(options: argparse.Namespace) -> None:
    model, draw = gfam.parse(options.model), plotter(options.plot, "diagnostics")
    sample, origin = data.load(options)
    with warnings.catch_warnings():
        if options.format == "text":
            warnings.simplefilter("ignore", gfam.FitWarning)  # the summary says the same
        result = gfam.fit(
            model,
            sample,
            method=options.method,
            start=dict(options.start or ()),
            bounds=dict(options.bounds or ()),
            search=options.search,
            rng=options.seed,
        )
    intervals = _intervals(result, options)
    if options.format == "json":
        print_json(result.to_dict() | ({"ci": json_ready(list(intervals))} if intervals else {}))
    else:
        print(f"{origin}\n{result}", *([intervals] if intervals else []), result.gof(), sep="\n\n")
    draw(result)


def _intervals(result: gfam.Fit, options: argparse.Namespace) -> Table | None:
    if options.ci is None and options.level is None:
        return None
    level = 0.95 if options.level is None else options.level
    method = options.ci or ("wald" if result.method == "mle" else "bootstrap")
    return Table(
        [
            {"parameter": name, "interval": method, "level": level, "lower": lower, "upper": upper}
            for name, (lower, upper) in result.ci(level, method, rng=options.seed).items()  # type: ignore[arg-type]
        ]
    )


COMMAND = Command("fit", "fit one model to data", 'kevlar --model "hlllw()"', _add_options, _run)
