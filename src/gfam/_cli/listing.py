"""``gfam list``: the catalogue and the data sets, from their own documentation."""

from __future__ import annotations

import argparse
import inspect

from gfam import datasets
from gfam._api.catalogue.registry import ENTRIES
from gfam._base.checks import unknown_name
from gfam._cli.console import print_json
from gfam._cli.options import Command
from gfam._tables.table import Table

_GROUPS = ("families", "generators", "baselines", "transforms", "combinations", "formulas")


def _models() -> list[dict[str, str]]:
    rows = []
    for group in _GROUPS:
        for name, (function, home) in sorted(ENTRIES.items()):
            if home == group:
                arguments = ", ".join(inspect.signature(function).parameters)
                title = (function.__doc__ or "").partition("\n")[0].partition(";")[0].partition(":")[0].rstrip(".")
                rows.append({"model": f"{name}({arguments})", "group": group, "title": title})
    return rows


def _datasets() -> list[dict[str, object]]:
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


def _add_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("name", metavar="NAME", nargs="?", help="a model, a data set, 'models' or 'datasets'")
    command.add_argument("--json", action="store_true", help="print as json")


def _run(options: argparse.Namespace) -> None:
    everything = {"models": _models(), "datasets": _datasets()}
    tables = {name: rows for name, rows in everything.items() if options.name in (None, name)}
    if options.json:
        print_json(tables or {options.name: _describe(options.name)})
    else:
        print("\n\n".join(str(Table(rows)) for rows in tables.values()) or _describe(options.name))  # type: ignore[arg-type]


COMMAND = Command("list", "list the models and data sets, or describe one", "wtl_g", _add_options, _run)
