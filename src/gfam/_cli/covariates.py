"""The options that make ``gfam fit`` a regression."""

from __future__ import annotations

import argparse
import csv
from collections.abc import Mapping
from typing import Any

from gfam._api.distribution import Distribution, law_of
from gfam._base.checks import unknown_name


def _on(text: str) -> tuple[str, list[str]]:
    parameter, _, listed = text.partition("=")
    try:
        names = [name.strip() for name in next(csv.reader([listed], skipinitialspace=True))]  # quotes guard a comma
    except csv.Error:
        names = []
    if not (parameter.strip() and names and all(names)):
        raise argparse.ArgumentTypeError(f"expected PARAMETER=COLUMN,..., such as scale=age,stage, not {text!r}")
    return parameter.strip(), names


def _given(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise argparse.ArgumentTypeError(f"expected COLUMN=VALUE, such as age=60, not {text!r}")
    return name, value


def add_arguments(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("regression")
    group.add_argument(
        "--on", type=_on, action="append", metavar="NAME=COLUMN,...", help="a parameter's covariates; repeatable"
    )
    group.add_argument(
        "--given", type=_given, action="append", metavar="COLUMN=VALUE", help="where to give limits; repeatable"
    )
    group.add_argument("--by", metavar="COLUMN", help="the covariate whose groups --plot shows")
    group.add_argument("--cluster", metavar="COLUMN", help="labels of rows that belong together, for sandwich errors")


def by_parameter(options: argparse.Namespace, model: Distribution) -> dict[str, list[str]]:
    """The columns of --on, for each parameter. Options that do not go together are refused before a file is read."""
    on: dict[str, list[str]] = {}
    for parameter, names in options.on or ():
        law_of(model).slot(parameter)
        on.setdefault(parameter, []).extend(names)
    if not on:
        for name in ("given", "by", "cluster"):
            if getattr(options, name):
                raise ValueError(f"--{name} needs --on, to name the covariates")
        return on
    if options.method != "mle":
        raise ValueError(f"--method {options.method} does not go with --on")
    if options.bounds or options.paper:
        raise ValueError(f"--{'bounds' if options.bounds else 'paper'} does not go with --on")

    columns = columns_of(on)
    values = dict(options.given or ())
    for name in [*values, options.by]:
        if name is not None and name not in columns:
            raise unknown_name("covariate", name, columns)
    if options.by and options.plot is None:
        raise ValueError("--by needs --plot FILE, to say where the plot goes")
    if options.at or options.quantile or options.quantity:
        if missing := [name for name in columns if name not in values]:
            raise ValueError(f"--at, --quantile and --quantity need each covariate: add --given {missing[0]}=VALUE")
    elif values:
        raise ValueError("--given needs --at or --quantile, or --quantity")
    return on


def columns_of(on: Mapping[str, list[str]]) -> list[str]:
    """The columns that any parameter depends on, once each."""
    return list(dict.fromkeys(name for names in on.values() for name in names))


def given(options: argparse.Namespace, columns: Mapping[str, Any]) -> dict[str, float | str]:
    """The values of --given, as numbers where their columns hold numbers."""
    values: dict[str, float | str] = {}
    for name, text in options.given or ():
        try:
            values[name] = text if columns[name].dtype == object else float(text)
        except ValueError:
            raise ValueError(f"--given {name}={text}: column {name!r} holds numbers") from None
    return values
