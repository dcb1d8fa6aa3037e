"""The list of commands. Each is one module, with `add_options` and `run`, and only the one that is called is loaded."""

from __future__ import annotations

import argparse
import importlib
from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

from gfam._base import VERSION


class _Command(NamedTuple):
    module: str
    summary: str
    example: str  # its arguments


_COMMANDS = {
    "fit": _Command(module="fit", summary="fit one model to data", example='kevlar --model "hlllw()"'),
    "compare": _Command(module="compare", summary="fit several models, and rank them", example="kevlar"),
    "discover": _Command(
        module="discover", summary="search stacks of generators for the family that fits", example="kevlar"
    ),
    "simulate": _Command(
        module="simulate",
        summary="study the estimators on simulated samples",
        example='"weibull(shape=2, scale=3)" --sizes 25 100 --method mle mps',
    ),
    "posterior": _Command(
        module="posterior",
        summary="draw from the posterior of one model",
        example='kevlar --model "exponential()" --prior "scale=lognormal(0, 1)"',
    ),
    "expand": _Command(
        module="expand",
        summary="write a cdf as a sum of powers of its baseline's",
        example='"wtl_g(weibull(shape=2, scale=3), alpha=2, beta=2)" --prove',
    ),
    "list": _Command(module="listing", summary="list the models and data sets, or describe one", example="wtl_g"),
}


class UsageError(ValueError):
    """A command or an option that does not exist, or is written wrongly."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)  # or a new option could break a script's abbreviation

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see `{self.prog} --help`)")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The options of a command line, with the command's function as `run`."""
    top = _Parser(prog="gfam", description="Fit generated (G-) families of probability distributions.")
    top.add_argument("--version", action="version", version=f"gfam {VERSION}")
    choices = top.add_subparsers(required=True, metavar=f"{{{','.join(_COMMANDS)}}}")
    for name, command in _COMMANDS.items():
        example = f"example: gfam {name} {command.example}"
        parser = choices.add_parser(name, help=command.summary, description=command.summary, epilog=example)
        if name in arguments[:1]:
            module = importlib.import_module(f"gfam._cli.{command.module}")
            module.add_options(parser)
            parser.set_defaults(run=module.run)
    return top.parse_args(arguments)
