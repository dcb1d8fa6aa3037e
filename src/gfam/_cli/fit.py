"""``gfam fit``: one model, its intervals and its goodness of fit."""

from __future__ import annotations

import argparse
import contextlib
import math
import warnings
from operator import methodcaller
from typing import Any

import gfam
from gfam._cli import covariates, data, groups
from gfam._cli.console import plotter, print_json, print_table, report
from gfam._cli.options import (
    add_ks,
    add_method,
    add_output,
    add_paper,
    add_paper_table,
    add_seed,
    output_style,
    paper_plotter,
)
from gfam._inference.limits import check_level
from gfam._tables.table import Table, json_ready

_QUANTITIES = ("mean", "std", "entropy", "restricted_mean=T", "mean_residual_life=T", "tvar=P")


def _start(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")  # the name of a level's coefficient has one too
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


def _finite(text: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    raise argparse.ArgumentTypeError(f"expected a finite number, such as 1000 or 0.5, not {text!r}")


def _probability(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < (value := float(text)) < 1:
            return value
    raise argparse.ArgumentTypeError(f"expected a share between 0 and 1, such as 0.1 for the B10 life, not {text!r}")


def _quantity(text: str) -> tuple[str, methodcaller]:
    name, equals, number = text.partition("=")
    if (name, equals) not in (known.partition("=")[:2] for known in _QUANTITIES):
        raise argparse.ArgumentTypeError(f"expected one of {', '.join(_QUANTITIES)}, not {text!r}")
    if not equals:
        return text, methodcaller(name)
    return text, methodcaller(name, _probability(number) if name == "tvar" else _finite(number))


def add_options(command: argparse.ArgumentParser) -> None:
    data.add_data_arguments(command)
    command.add_argument("--model", required=True, metavar="EXPR", help='such as "wtl_g(weibull(scale=1))"')
    command.add_argument("--group", metavar="COLUMN", help="fit each of its values apart, and print a table")
    covariates.add_arguments(command)
    add_method(command)
    command.add_argument("--start", type=_start, action="append", metavar="NAME=VALUE", help="repeatable")
    command.add_argument("--bounds", type=_bounds, action="append", metavar="NAME=LOW:HIGH", help="repeatable")
    command.add_argument("--no-search", dest="search", action="store_false", help="climb once, from the start")
    command.add_argument(
        "--quantile", type=_probability, action="append", metavar="P", help="add the life by which P fail; repeatable"
    )
    command.add_argument("--at", type=_finite, action="append", metavar="X", help="add reliability at X; repeatable")
    command.add_argument(
        "--quantity", type=_quantity, action="append", metavar="NAME", help=f"add {', '.join(_QUANTITIES)}; repeatable"
    )
    command.add_argument("--ci", choices=("wald", "profile", "bootstrap"), help="add confidence intervals of this kind")
    command.add_argument("--level", type=float, help="of all intervals and bands (0.95)")
    add_ks(command)
    command.add_argument("--with-data", action="store_true", help="include the rows of the data in --json")
    add_seed(command)
    add_output(command, "the diagnostic plots", "json", "latex")
    add_paper(command)
    add_paper_table(command)


def run(options: argparse.Namespace) -> None:
    model = data.model(options.model)
    level = 0.95 if options.level is None else options.level
    check_level(level)
    style, settings = output_style(options)
    if options.group is not None:
        groups.run(options, style, for_paper=bool(settings))
        return
    if options.with_data and style != "json":
        raise ValueError("--with-data needs --json")
    on = covariates.by_parameter(options, model)
    if options.ks and (on or style != "text"):
        raise ValueError("--ks is for the text of a fit without --on; a paper's table takes --statistics ks_pvalue")
    if on:
        draw = plotter(options.plot, "regression", by=options.by)
    elif options.paper:
        draw = paper_plotter(options, level=level, method=options.ci, rng=options.seed)
    else:
        draw = plotter(options.plot, "diagnostics", level=level)
    names = covariates.columns_of(on)
    if options.cluster and options.cluster not in names:
        names.append(options.cluster)
        options.categories = [*options.categories, options.cluster]  # so that 1.1 and 1.10 stay apart
    sample, columns, origin = data.load(options, names)
    model = data.model(options.model, sample)
    given = covariates.given(options, columns)

    shared: dict[str, Any] = {"start": dict(options.start or ()), "search": options.search, "rng": options.seed}
    result: gfam.Fit | gfam.Regression
    with warnings.catch_warnings():
        if style == "text":
            warnings.simplefilter("ignore", gfam.FitWarning)  # the summary says the same
        if on:
            result = gfam.regress(model, sample, columns, on=on, cluster=options.cluster, **shared)
        else:
            result = gfam.fit(model, sample, method=options.method, bounds=dict(options.bounds or ()), **shared)

    tables = _intervals(result, level, options, given)
    if style == "json":
        print_json(result.to_dict(options.with_data) | json_ready(tables))
    elif style == "latex":
        print_table(result, style, **settings)
        for rows in tables.values():
            print("", _readable(rows).to_latex(), sep="\n")
    else:
        parts: list[object] = [f"{origin}\n{result}", *map(_readable, tables.values())]
        if isinstance(result, gfam.Fit):
            parts.append(result.gof(options.ks, rng=options.seed) if options.ks else result.gof())
        print(*parts, sep="\n\n")
    draw(result)


def _intervals(
    result: gfam.Fit | gfam.Regression, level: float, options: argparse.Namespace, given: dict[str, Any]
) -> dict[str, list[dict[str, Any]]]:
    """The rows of each table that was asked for, by its key in the JSON. A regression's bands are at `given`."""

    def interval(method: str | None, lower: float, upper: float) -> dict[str, Any]:
        return {"interval": method, "level": level, "lower": lower, "upper": upper}

    def band(function: Any, points: list[float], argument: str, value: str) -> list[dict[str, Any]]:
        if isinstance(result, gfam.Fit):
            found = result.band(function, points, level=level, method=options.ci, rng=options.seed)
        else:
            found = result.band(function, points, given, level=level, method=options.ci, rng=options.seed)
        rows = zip(points, found.estimate.tolist(), found.lower.tolist(), found.upper.tolist(), strict=True)
        return [
            {argument: x, value: estimate, **interval(found.method, lower, upper)} for x, estimate, lower, upper in rows
        ]

    def quantity(name: str, function: methodcaller) -> dict[str, Any]:
        if isinstance(result, gfam.Fit):
            found = result.interval(function, level=level, method=options.ci, rng=options.seed)
        else:
            found = result.interval(function, given, level=level, method=options.ci, rng=options.seed)
        limits = interval(found.method, found.lower.item(), found.upper.item())
        return {"quantity": name, "estimate": found.estimate.item(), **limits}

    tables = {}
    if options.ci is not None or options.level is not None:
        intervals = result.ci(level=level, method=options.ci, rng=options.seed)
        tables["ci"] = [{"parameter": name, **interval(intervals.method, *ends)} for name, ends in intervals.items()]
    if options.quantile:
        tables["quantiles"] = band("ppf", options.quantile, "probability", "quantile")
        dist = result.dist if isinstance(result, gfam.Fit) else result.at(given)
        if max(options.quantile) >= (ever := dist.cdf(math.inf)):
            report("note", f"only {100 * ever:.4g}% ever fail, so a higher quantile is infinite")
    if options.at:
        tables["reliability"] = band("sf", options.at, "at", "reliability")
    tables["quantities"] = [quantity(*one) for one in options.quantity or ()]
    if (options.quantile or options.at or options.quantity) and options.ci == "wald" and result.status == "boundary":
        report("note", "with no interior maximum there are no Wald bounds; --ci profile may give some")
    return {key: rows for key, rows in tables.items() if rows}


def _readable(rows: list[dict[str, Any]]) -> Table:
    """A table in which a reliability of 0.99999 is not rounded to 1."""
    shares = ("reliability", "lower", "upper") if "reliability" in rows[0] else ("probability", "level")
    gaps = [1 - row[name] for row in rows for name in shares if name in row and 0.99 < row[name] < 1]
    if not gaps:
        return Table(rows)
    digits = min(2 - math.floor(math.log10(min(gaps))), 15)
    rows = [dict(row) for row in rows]
    for row in rows:
        for name in shares:
            if name in row and not math.isnan(row[name]):
                row[name] = f"{row[name]:.{digits}f}"
    return Table(rows)
