"""``gfam simulate``: how the estimators behave on samples from a known distribution."""

from __future__ import annotations

import argparse

import gfam
from gfam._cli.console import plotter, print_table
from gfam._cli.options import add_output, add_paper_table, add_seed, natural_number, output_style
from gfam._optimize.estimators import TITLES, Method


def _sizes(text: str) -> list[int]:
    return [natural_number(size) for size in text.split(",") if size]


def _censoring(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def add_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("dist", metavar="DIST", nargs="?", help="the truth: a model with every parameter given")
    command.add_argument(
        "--model", metavar="EXPR", help="what to fit (DIST with every parameter free); without DIST, the truth"
    )
    command.add_argument("--sizes", type=_sizes, nargs="+", default=[[50, 100, 200]], metavar="N", help="(50 100 200)")
    command.add_argument("--replicates", type=natural_number, default=1000, metavar="N", help="of each size (1000)")
    command.add_argument("--method", choices=TITLES, nargs="+", action="extend", help="the estimators (mle)")
    command.add_argument(
        "--search",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="search as fit does, or climb from the true values (search)",
    )
    command.add_argument("--ci", choices=("wald", "profile", "bootstrap"), help="the kind of interval (that of fit)")
    command.add_argument(
        "--censoring", type=_censoring, metavar="TIME", help="censor at this time, or at times from this distribution"
    )
    command.add_argument("--failures", type=float, metavar="R", help="censor at this number of failures, or this share")
    add_seed(command)
    add_output(command, "bias and MSE against n", "json", "markdown", "latex")
    add_paper_table(command)


def run(options: argparse.Namespace) -> None:
    dist, model = options.dist, options.model
    if dist is None:  # --model is then the truth
        dist, model = model, None
    if dist is None:
        raise ValueError('name the distribution to draw from, such as: gfam simulate "weibull(shape=2, scale=3)"')
    style, settings = output_style(options)
    draw = plotter(options.plot, "simulation")
    sizes = [size for group in options.sizes for size in group]
    methods: list[Method] = options.method or ["mle"]
    study = gfam.simulate(
        dist,
        sizes,
        replicates=options.replicates,
        model=model,
        methods=methods,
        rng=options.seed,
        search=options.search,
        ci=options.ci,
        censoring=options.censoring,
        failures=options.failures,
    )
    print_table(study, style, **settings)
    draw(study)
