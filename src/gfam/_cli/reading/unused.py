"""Point to columns of events or counts that no option names.

An option is offered only after it has been tried on the whole column, so that it neither fails nor loses a row.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from gfam._cli.reading.cells import CellError, is_flag
from gfam._cli.reading.columns import Chosen
from gfam._cli.reading.events import code_of, list_codes, names_events, names_left_censoring, sense_of, to_events
from gfam._cli.reading.table import Table
from gfam._cli.reading.wording import in_rows


def advise(table: Table, chosen: Chosen) -> Iterator[str]:
    counts = [column for column, role in chosen.overlooked.items() if role == "weights"]
    # One column of a life table, taken alone, would lose the units in the other.
    is_life_table = len(counts) > 1 and any(sense_of(table.layout.names[column]) for column in counts)
    for column, role in chosen.overlooked.items():
        label = table.layout.label(column)
        if role == "weights" and (advice := _on_counts(table, column, is_life_table)):
            yield f"{label} may hold counts but was not used, so every row counts once ({advice})"
        if role == "event" and (advice := _on_events(table, column)):
            effect = ", so every value counts as exact" if table.marks is None else ""
            yield f"{label} may mark censoring but was not used{effect} ({advice})"


def _on_counts(table: Table, column: int, is_life_table: bool) -> str | None:
    if is_life_table:
        return "give failures and suspensions rows of their own, with one column of counts for --weights"
    coded = table.coded[column]
    if set(map(code_of, coded.cells)) in ({"0"}, {"1"}):
        return None
    bad = coded.spread([not re.fullmatch(r"\d{1,15}(?:[.,]0{1,2})?", cell, re.ASCII) for cell in coded.cells], bool)
    if bad.any():
        return f"write a plain count in {in_rows(table.rows[bad])}, then give it to --weights"
    return f"--weights {table.layout.argument(column)} uses it"


def _on_events(table: Table, column: int) -> str | None:
    coded, name, argument = table.coded[column], table.layout.names[column], table.layout.argument(column)
    codes, sense = set(map(code_of, coded.cells)), sense_of(name)
    if len(codes) < 2:
        return None
    if names_left_censoring(name):
        return "write a left-censored value as <0.5"
    role = "censored" if sense == "censored" or (sense == "either" and codes != {"1", "2"}) else "event"
    try:
        meanings = to_events(coded.cells, role, name, [], [])
    except CellError:
        if not names_events(name) and not any(map(is_flag, codes)):
            return None
        return f"give it to --event, and each code of a failure to --failed; it holds {list_codes(coded.cells)}"
    events = coded.spread(meanings)
    if np.isnan(events).any():
        return f"fill in {in_rows(table.rows[np.isnan(events)])}, then give it to --{role}"
    if events.all() or not events.any() or (table.marks is not None and events[table.marks > 0].any()):
        return None
    if sense == "either" and meanings != to_events(coded.cells, "event", name, [], []):
        return f"--censored {argument} if 1 or true means censored, --event {argument} if it means failed"
    return f"--{role} {argument} uses it"
