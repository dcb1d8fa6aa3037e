"""``gfam list``: the catalogue and the data sets, from their own documentation."""

from __future__ import annotations

import argparse
import inspect
import re
from typing import Any

from gfam import datasets
from gfam._api.catalogue.registry import ENTRIES
from gfam._base.checks import unknown_name
from gfam._cli.console import print_json
from gfam._tables.table import Table

_GROUPS = ("families", "generators", "baselines", "flexible", "transforms", "combinations", "formulas")


def _models() -> list[dict[str, Any]]:
    rows = []
    for group in _GROUPS:
        for name, (function, home) in sorted(ENTRIES.items()):
            if home == group:
                arguments = ", ".join(inspect.signature(function).parameters)
                title = re.split("[\n;:]", function.__doc__ or "")[0].rstrip(".")  # the docstring's first clause
                rows.append({"model": f"{name}({arguments})", "group": group, "title": title})
    return rows


def _datasets() -> list[dict[str, Any]]:
    return [
        {"data set": name, "n": len(datasets.load(name)), "title": datasets._record(name)["title"]}
        for name in datasets.names()
    ]


def _describe(name: str) -> str:
    if name in ENTRIES:
        return inspect.getdoc(ENTRIES[name].function) or ""
    if name in datasets.names():
        return datasets.describe(name)
    raise unknown_name("model or data set", name, [*sorted(ENTRIES), *datasets.names(), "models", "datasets"])


def add_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("name", metavar="NAME", nargs="?", help="a model, a data set, 'models' or 'datasets'")
    command.add_argument("--json", action="store_true", help="print as json")


def run(options: argparse.Namespace) -> None:
    makers = {"models": _models, "datasets": _datasets}
    tables: dict[str, Any] = {name: make() for name, make in makers.items() if options.name in (None, name)}
    if options.json:
        print_json(tables or {options.name: _describe(options.name)})
    elif tables:
        print(*map(Table, tables.values()), sep="\n\n")
    else:
        print(_describe(options.name))
