"""The list of commands. Each is one module, with its options and what it runs."""

from __future__ import annotations

import argparse
from typing import Any, NoReturn

from gfam._base import VERSION
from gfam._cli import compare, discover, expand, fit, listing, simulate

_COMMANDS = (fit.COMMAND, compare.COMMAND, discover.COMMAND, simulate.COMMAND, expand.COMMAND, listing.COMMAND)


class UsageError(ValueError):
    pass


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)  # or a new option could break a script's abbreviation

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see `{self.prog} --help`)")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="gfam", description="Fit generated (G-) families of probability distributions.")
    top.add_argument("--version", action="version", version=f"gfam {VERSION}")
    choices = top.add_subparsers(required=True, metavar=f"{{{','.join(command.name for command in _COMMANDS)}}}")
    for name, summary, example, add_options, run in _COMMANDS:
        command = choices.add_parser(name, help=summary, description=summary, epilog=f"example: gfam {name} {example}")
        add_options(command)
        command.set_defaults(run=run)
    return top
