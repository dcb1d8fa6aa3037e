"""Turn the gathered columns into observations, leaving out and counting the rows with a missing cell."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gfam._cli.reading.cells import CellError
from gfam._cli.reading.columns import Chosen
from gfam._cli.reading.covariates import read_covariate
from gfam._cli.reading.dates import SECONDS, to_moments
from gfam._cli.reading.events import is_absent, match_failures, names_left_censoring, to_events
from gfam._cli.reading.options import Options
from gfam._cli.reading.summaries import find_summaries, note_last_value
from gfam._cli.reading.table import Table
from gfam._cli.reading.unused import advise
from gfam._cli.reading.wording import counted, in_rows, quoted

Floats = NDArray[np.float64]
Gaps = dict[str, NDArray[np.bool_]]  # where cells are missing, by the label of their column


@dataclass(frozen=True, eq=False)
class Observations:
    """What a file holds. The arrays have one length."""

    values: Floats  # the lower ends, if there is an `upper`
    upper: Floats | None  # for intervals and left-censoring; `event` is then None
    event: NDArray[np.bool_] | None  # false where a value is right-censored
    weights: Floats | None
    entry: Floats | None
    covariates: dict[str, NDArray[Any]]  # floats, or strings as objects
    name: str | None  # of the column of values
    missing_rows: NDArray[np.int64]  # the row of each observation left out, counted from 1
    notes: tuple[str, ...]  # all that was left out or assumed, a line each, to be shown to the user
    warnings: tuple[str, ...]  # what was done as asked, and looks wrong


def interpret(table: Table, chosen: Chosen, options: Options, notes: list[str]) -> Observations:
    roles, label = chosen.roles, table.layout.label
    warnings: list[str] = []
    if table.labelled:
        table = table.take(~find_summaries(table.labelled, table.rows, table.numbers.get("column"), notes))

    gaps: Gaps = {}
    upper = None
    if "lower" in roles:
        values, upper = _intervals(table, roles, gaps)
    elif "from" in roles:
        values = _durations(table, roles, options, gaps, notes, warnings)
    else:
        values = table.numbers["column"]
        gaps[label(roles["column"])] = np.isnan(values)
    event = _events(table, roles, options, gaps, notes, warnings)
    if table.marks is not None:
        values, upper, event = _apply_marks(table, values, event, notes)

    weights, entry = table.numbers.get("weights"), table.numbers.get("entry")
    if weights is not None:
        if (negative := weights < 0).any():
            table.refuse(negative, roles["weights"], f"the weight '{weights[negative][0]:g}' is negative")
        gaps[label(roles["weights"])] = np.isnan(weights)
    if entry is not None:
        late = entry > values if upper is None else np.where(values == -np.inf, entry >= upper, entry > values)
        gaps[label(roles["entry"])] = np.isnan(entry)
    covariates = {}
    for name, column in chosen.covariates.items():
        covariates[name], gaps[label(column)] = read_covariate(table, column, options.decimal, notes)

    keep = _complete_rows(table, gaps, notes)
    if entry is not None:
        table.refuse(late & keep, roles["entry"], "the time of entry is after the observation itself")
    if chosen.overlooked:
        notes.extend(advise(table.take(keep), chosen))
    kept = slice(None) if keep.all() else keep  # a slice copies nothing
    if upper is None:
        note_last_value(values[kept], notes)
    return Observations(
        values=values[kept],
        upper=None if upper is None else upper[kept],
        event=None if event is None else event[kept],
        weights=None if weights is None else weights[kept],
        entry=None if entry is None else entry[kept],
        covariates={name: column[kept] for name, column in covariates.items()},
        name=(table.layout.names[roles["column"]] or None) if "column" in roles else None,
        missing_rows=np.empty(0, np.int64) if keep.all() else table.rows[~keep],
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(warnings),
    )


def _complete_rows(table: Table, gaps: Gaps, notes: list[str]) -> NDArray[np.bool_]:
    missing = {label: rows for label, rows in gaps.items() if rows.any()}
    for label, rows in missing.items():
        notes.append(f"left out {counted(rows.sum(), 'missing cell')} in {label} ({in_rows(table.rows[rows])})")
    keep = np.ones(sum(map(len, table.row_runs)), dtype=bool)
    for rows in missing.values():
        keep[rows] = False
    if not keep.any():
        raise ValueError(f"no values are left: every row has a missing cell in {' or '.join(missing or gaps)}")
    if len(missing) > 1:
        notes.append(f"left out {counted((~keep).sum(), 'row')} of {keep.size} in all")
    return keep


def _intervals(table: Table, roles: dict[str, int], gaps: Gaps) -> tuple[Floats, Floats]:
    lower, upper = table.numbers["lower"], table.numbers["upper"]
    lower, upper = np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
    table.refuse(lower > upper, roles["lower"], "the lower end is above the upper end")
    table.refuse((lower == upper) & np.isinf(lower), roles["lower"], "both ends are the same infinity")
    gaps["both ends"] = np.isinf(lower) & np.isinf(upper)
    return lower, upper


def _durations(
    table: Table, roles: dict[str, int], options: Options, gaps: Gaps, notes: list[str], warnings: list[str]
) -> Floats:
    columns = roles["from"], roles["to"]
    cells = list(dict.fromkeys(cell for k in columns for cell in table.coded[k].cells if not is_absent(cell)))
    moments = dict(zip(cells, to_moments(cells, options.dates, notes), strict=True))
    zoned = any(moment.tzinfo for moment in moments.values() if moment)

    def seconds(index: int, cell: str) -> float:
        if cell not in moments:
            return np.nan
        if (moment := moments[cell]) is None:
            raise CellError(index, f"{quoted(cell)} is not a date such as 2021-12-31, or not in the order of the rest")
        if zoned and not moment.tzinfo:
            raise CellError(index, f"{quoted(cell)} has no time zone, and other dates have one")
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()

    times = []
    for column in columns:
        with table.decoding(column) as coded:
            times.append(coded.spread([seconds(i, cell) for i, cell in enumerate(coded.cells)]))
        gaps[table.layout.label(column)] = np.isnan(times[-1])
    start, end = times
    table.refuse(end < start, roles["to"], f"the date is before that in {table.layout.label(roles['from'])}")
    if (running := np.isnan(end) & ~np.isnan(start)).any():
        warnings.append(
            f"there is no end date in {in_rows(table.rows[running])}; leaving out a unit that is still running "
            "shortens the fitted life, so give it the date on which it was last seen, and mark it as censored"
        )
    unit = options.unit or "days"
    notes.append(f"took the times between the dates in {unit}" + ("" if options.unit else " (see --unit)"))
    durations: Floats = (end - start) / SECONDS[unit]
    return durations


def _events(
    table: Table, roles: dict[str, int], options: Options, gaps: Gaps, notes: list[str], warnings: list[str]
) -> NDArray[np.bool_] | None:
    role = "event" if "event" in roles else "censored"
    if role not in roles:
        return None
    column = roles[role]
    name = table.layout.names[column]
    if names_left_censoring(name):
        warnings.append(f"--{role} marks right-censoring, despite the name {quoted(name)}; write <0.5 for the left")
    with table.decoding(column) as coded:
        if options.failed:
            meanings = np.array(match_failures(coded.cells, options.failed, name, notes))
        else:
            meanings = np.array(to_events(coded.cells, role, name, notes, warnings))
    gaps[table.layout.label(column)] = coded.spread(np.isnan(meanings), bool)
    event = coded.spread(meanings == 1, bool)
    if table.marks is not None:
        table.refuse(event & (table.marks > 0), column, "this says failed, but the value is marked as right-censored")
    return event


def _apply_marks(
    table: Table, values: Floats, event: NDArray[np.bool_] | None, notes: list[str]
) -> tuple[Floats, Floats | None, NDArray[np.bool_] | None]:
    assert table.marks is not None
    left, right = table.marks < 0, table.marks > 0
    for marked, meaning in ((right, "+ or > as right-censored"), (left, "< as left-censored")):
        if marked.any():
            notes.append(f"took {counted(marked.sum(), 'value')} marked {meaning}")
    event = ~right if event is None else event
    if not left.any():
        return values, None, event
    return np.where(left, -np.inf, values), np.where(event | left, values, np.inf), None
