"""The commands that compute: each is a call of the Python interface, printed."""

from __future__ import annotations

import argparse
import warnings

import gfam
from gfam._base.table import Table, json_ready
from gfam._cli import data
from gfam._cli.console import plotter, print_json, print_table

_LIFETIME_MODELS = (
    "exponential()",
    "weibull()",
    "gamma()",
    "lognormal()",
    "log_logistic()",
    "burr_xii()",
    "exp_g(weibull())",
    "marshall_olkin_g(weibull())",
    "wtl_g(weibull())",
    "ehlow_tl_g(log_logistic())",
    "tiiehl_mo_g(weibull())",
    "mo_tlhl_g(weibull())",
    "hlllw()",
)
_REAL_LINE_MODELS = (
    "normal()",
    "logistic()",
    "exp_g(normal())",
    "exp_g(logistic())",
    "marshall_olkin_g(normal())",
    "wtl_g(normal())",
    "tiiehl_mo_g(normal())",
    "mo_tlhl_g(normal())",
)


def fit(options: argparse.Namespace) -> None:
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


def compare(options: argparse.Namespace) -> None:
    models, draw = [gfam.parse(text) for text in options.model or ()], plotter(options.plot, "overlay")
    sample, origin = data.load(options)
    usual = _REAL_LINE_MODELS if sample.upper.min() < 0 else _LIFETIME_MODELS
    table = gfam.compare(models or usual, sample, by=options.by, method=options.method, rng=options.seed)
    table.best  # noqa: B018 - raises, with the cause, if every model failed
    if options.format == "text":
        print(f"{origin}\n{sample.n} observations\n")
    print_table(table, options.format)
    draw(table)


def simulate(options: argparse.Namespace) -> None:
    dist, model = (options.dist, options.model) if options.dist else (options.model, None)
    if dist is None:
        raise ValueError('name the distribution to draw from, such as: gfam simulate "weibull(shape=2, scale=3)"')
    draw = plotter(options.plot, "simulation")
    sizes = [size for group in options.sizes for size in group]
    study = gfam.simulate(dist, sizes, options.replicates, model, options.method or "mle", options.seed)
    print_table(study, options.format)
    draw(study)
