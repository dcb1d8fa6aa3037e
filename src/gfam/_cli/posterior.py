"""``gfam posterior``: the posterior of one model's parameters."""

from __future__ import annotations

import argparse

import gfam
from gfam._cli import data
from gfam._cli.console import plotter, print_json, print_table
from gfam._cli.options import add_output, add_paper_table, add_seed, natural_number, output_style
from gfam._inference.limits import check_level


def _prior(text: str) -> tuple[str, str]:
    name, _, prior = text.partition("=")
    if not name.strip().isidentifier() or not prior:
        raise argparse.ArgumentTypeError(f'expected NAME=DIST, such as "shape=lognormal(0, 1)", not {text!r}')
    return name.strip(), prior.strip()


def add_options(command: argparse.ArgumentParser) -> None:
    data.add_data_arguments(command)
    command.add_argument("--model", required=True, metavar="EXPR", help='such as "wtl_g(weibull(scale=1))"')
    command.add_argument(
        "--prior", type=_prior, action="append", default=[], metavar="NAME=DIST", help="one for each free parameter"
    )
    command.add_argument("--draws", type=natural_number, default=4000, metavar="N", help="(4000)")
    command.add_argument("--level", type=float, default=0.95, help="of the credible intervals (0.95)")
    add_seed(command)
    add_output(command, "the draws", "json", "latex")
    add_paper_table(command)


def run(options: argparse.Namespace) -> None:
    check_level(options.level)
    style, settings = output_style(options)
    if style == "latex" and options.level != 0.95:
        raise ValueError("the table of a paper has 95% intervals, so --level does not go with it")
    if len(priors := dict(options.prior)) < len(options.prior):
        raise ValueError("--prior names one parameter twice")
    draw = plotter(options.plot, "posterior")
    sample, _, origin = data.load(options)
    result = gfam.posterior(options.model, sample, priors, draws=options.draws, rng=options.seed)
    if style == "json":
        draws = {name: values.tolist() for name, values in result.draws.items()}
        print_json(result.table(options.level).to_dict() | {"log_evidence": result.log_evidence, "draws": draws})
    elif style == "latex":
        print_table(result, style, **settings)
    else:
        print(origin, result.summary(options.level), sep="\n")
    draw(result)
