"""``gfam fit --group``: one fit for each value of a column."""

from __future__ import annotations

import argparse
import re

import gfam
from gfam._cli import data
from gfam._cli.console import print_table

_FOR_ONE_FIT = "on given cluster by start bounds quantile quantity at ci level ks with_data seed plot paper"


def run(options: argparse.Namespace, style: str, *, for_paper: bool) -> None:
    refused = {name.replace("_", "-"): getattr(options, name) for name in _FOR_ONE_FIT.split()}
    for name, is_given in (refused | {"method": options.method != "mle", "paper-table": for_paper}).items():
        if is_given:
            raise ValueError(f"--{name} does not go with --group")
    options.categories = [*options.categories, options.group]  # so that 1.1 and 1.10 stay apart
    sample, columns, _ = data.load(options, [options.group])
    labels = columns[options.group]
    if all(re.fullmatch("0|[1-9][0-9]{0,14}", label) for label in set(labels)):
        labels = labels.astype(int)  # so that 2 comes before 10
    print_table(gfam.fit_many(data.model(options.model, sample), sample, labels, options.search).table(), style)
