"""``gfam compare``: several models, ranked."""

from __future__ import annotations

import argparse

import gfam
from gfam._cli import data
from gfam._cli.console import plotter, print_table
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
from gfam._studies.compare import RANKINGS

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


def add_options(command: argparse.ArgumentParser) -> None:
    data.add_data_arguments(command)
    command.add_argument(
        "--model", action="append", metavar="EXPR", help="repeatable (the classical laws and the five families)"
    )
    add_method(command)
    command.add_argument("--by", choices=RANKINGS, default="aic", help="the statistic to rank by (aic)")
    add_ks(command)
    add_seed(command)
    add_output(command, "the best fits over the data", "json", "markdown", "latex")
    add_paper(command)
    add_paper_table(command)


def run(options: argparse.Namespace) -> None:
    for text in options.model or ():  # a fault in one is reported before the data are read
        data.model(text)
    style, settings = output_style(options)
    draw = paper_plotter(options) if options.paper else plotter(options.plot, "overlay")
    sample, _, origin = data.load(options)
    models = [data.model(text, sample) for text in options.model or ()]
    usual = _REAL_LINE_MODELS if sample.upper.min() < 0 else _LIFETIME_MODELS
    table = gfam.compare(
        models or usual, sample, by=options.by, method=options.method, ks_method=options.ks, rng=options.seed
    )
    table.best  # noqa: B018 - raises, with the cause, if every model failed
    if style == "text":
        print(f"{origin}\n{sample.n} observations\n")
    print_table(table, style, **settings)
    draw(table)
