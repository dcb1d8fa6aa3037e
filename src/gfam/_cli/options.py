"""What a command is, and the options that several share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import NamedTuple

from gfam._inference.maximum.estimators import TITLES


class Command(NamedTuple):
    name: str
    summary: str
    example: str  # its arguments
    add_options: Callable[[argparse.ArgumentParser], None]
    run: Callable[[argparse.Namespace], None]


def natural_number(text: str) -> int:
    if not text.strip().isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number, not {text!r}")
    return int(text)


def add_method(command: argparse.ArgumentParser) -> None:
    command.add_argument("--method", choices=TITLES, default="mle", help="the estimator (mle)")


def add_seed(command: argparse.ArgumentParser) -> None:
    command.add_argument("--seed", type=natural_number, default=0, metavar="N", help="of the random numbers (0)")


def add_output(command: argparse.ArgumentParser, picture: str, *formats: str) -> None:
    command.add_argument("--plot", metavar="FILE", help=f"save {picture} as png, pdf or svg")
    for name in formats:
        command.add_argument(f"--{name}", dest="format", action="store_const", const=name, help=f"print as {name}")
    command.set_defaults(format="text")
