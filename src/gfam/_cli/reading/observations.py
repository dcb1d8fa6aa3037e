"""Make a sample of the columns. A row is left out only if it says nothing, or if the user says so."""

from datetime import UTC, datetime
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gfam._base.typing import Array
from gfam._cli.reading.cells import EXCUSED, SHEET_ERROR, UNSAVED, Kind, Mask, is_missing, is_number
from gfam._cli.reading.dates import SECONDS, find_order, to_moment
from gfam._cli.reading.events import TRUE_KINDS, code_of, is_absent, meanings_of
from gfam._cli.reading.table import Column, Table
from gfam._cli.reading.wording import Refusal, fold, in_rows
from gfam._evaluation.sample import Sample

_MEND = "give --replace COLUMN CELL VALUE"


def make_sample(table: Table) -> tuple[Sample, dict[str, NDArray[Any]]]:
    """The sample in a table, and its covariates row for row: floats, or strings as objects."""
    roles, keep = table.roles, np.ones(len(table.rows), bool)
    lower, upper = _ends(table, keep)
    numbers = {role: _numbers(roles[role]) for role in ("weights", "survivors", "entry") if role in roles}
    for role, values in numbers.items():
        _leave_out(roles[role], np.isnan(values), keep, f"is a missing number for --{role}; {_MEND}")
        if role == "entry":
            is_late = np.where((lower < upper) & (upper < np.inf), values >= upper, values > lower)
            roles[role].refuse(is_late & keep, "is a time of entry after the observation itself; see --skip-rows")
        else:
            roles[role].refuse(values < 0, "is a negative count; see --missing")
    columns = {role[3:]: _covariate(roles[role], keep) for role in roles if role.startswith("on ")}
    if not keep.any():
        raise Refusal("no values are left: every row has a missing cell")

    at = np.flatnonzero(keep)
    lower, upper, weights = lower[at], upper[at], numbers["weights"][at] if "weights" in numbers else None
    if "survivors" in numbers:  # each row of a life table is two observations
        weights = np.append(numbers["weights"][at], numbers["survivors"][at])
        lower, upper, at = np.tile(lower, 2), np.append(upper, np.full(at.size, np.inf)), np.tile(at, 2)
    entry = numbers["entry"][at] if "entry" in numbers else None
    is_exact = (lower == upper).all()
    sample = Sample(lower, None, weights, entry) if is_exact else Sample.intervals(lower, upper, weights, entry)
    return sample, {name: column[at] for name, column in columns.items()}


def _leave_out(column: Column, gaps: Mask, keep: Mask, objection: str | None = None) -> None:
    """Clear `keep` at the `gaps`. Where there is an `objection` to that, --missing has to name their cells."""
    if (gaps := gaps & keep).any():
        if objection:
            is_excused = column.each({EXCUSED, *column.table.options.missing}.__contains__)
            column.refuse(gaps & ~is_excused, f"{objection}, or --missing CELL to leave out such rows")
        column.table.notes.append(f"left out {in_rows(column.table.rows[gaps])}, with a missing cell in {column}")
        keep &= ~gaps


def _numbers(column: Column, *, marked: bool = False, infinite: bool = False, advice: str = _MEND) -> Array:
    """The values of a column, with nan where one is missing. Only if allowed may they be `marked` or `infinite`."""
    values, kinds = column.numbers
    bad = (kinds == Kind.UNREADABLE if marked else kinds != Kind.EXACT) | (np.isinf(values) & (not infinite))
    if bad.any():
        column.refuse(column.each(UNSAVED.__eq__), "is a formula with no saved value; recalculate it, or see --missing")
        column.refuse(bad & np.isnan(values) & column.each(is_number), "has another decimal mark; see --decimal")
        column.refuse(bad, f"is not a finite number; {advice}, or see --missing, --skip-rows, --header and --skip")
    return values


def _ends(table: Table, keep: Mask) -> tuple[Array, Array]:
    """The two ends of each observation."""
    roles, kinds = table.roles, _fill_running(table)
    column = roles.get("column") or roles.get("to") or roles["lower"]
    if "lower" in roles:
        lower, upper = (_numbers(roles[end], infinite=True) for end in ("lower", "upper"))
        column.refuse((lower > upper) | (lower == np.inf) | (upper == -np.inf), "is not below the upper end")
        lower, upper = np.fmax(lower, -np.inf), np.fmin(upper, np.inf)  # a missing end is open
        values = np.where(upper < np.inf, upper, np.where(lower > -np.inf, lower, np.nan))
    elif "from" in roles:
        lower = upper = values = _durations(table, keep)
    else:
        lower = upper = values = _numbers(column, marked=True, advice=f"{_MEND} (as ND '<0.5', or '*' + for 12*)")
        kinds = np.maximum(kinds, column.numbers[1])

    has_time = ~np.isnan(values)
    for role in (role for role in TRUE_KINDS if role in roles):
        coded = _read_codes(roles[role], role, has_time, keep)
        has_failed = (coded == Kind.LEFT) | ((coded == Kind.EXACT) & (role in ("event", "censored")))
        roles[role].refuse(has_failed & (kinds == Kind.RIGHT), "is a failure, at a time that is right-censored")
        kinds = np.where((kinds == Kind.EXACT) & (coded != Kind.MISSING), coded, kinds)
        # Two ends suit Interval, a failure, and Left if they start at 0. One end suits all but Interval.
        is_wide = (-np.inf < lower) & (lower < upper) & (upper < np.inf)
        clash = np.where(is_wide, (coded == Kind.RIGHT) | ((coded == Kind.LEFT) & (lower > 0)), coded == Kind.INTERVAL)
        roles[role].refuse(clash & (lower != -np.inf), "does not fit its times; see --lower, --upper and --replace")
        upper = np.where(upper < np.inf, upper, values)  # with a code, a lone lower end is the time itself
    is_counted = "weights" in roles and roles["weights"].numbers[0] > 1
    objection = f"is no time, on a censored or counted row; {_MEND}, --as-of TIME if such units were still running"
    _leave_out(column, ~has_time & ((kinds != Kind.EXACT) | is_counted), keep, objection)
    _leave_out(column, ~has_time, keep)
    is_right = kinds == Kind.RIGHT
    return np.where(is_right, values, np.where(kinds == Kind.LEFT, -np.inf, lower)), np.where(is_right, np.inf, upper)


def _fill_running(table: Table) -> NDArray[np.int8]:
    """Put the time of --as-of where the value or the end date is missing. Return the `Kind` of each row by that."""
    kinds = np.zeros(len(table.rows), np.int8)
    if as_of := table.options.as_of:
        end = table.roles.get("to") or table.roles["column"]
        kinds[end.each(lambda cell: is_missing(cell) and cell != EXCUSED)] = Kind.RIGHT
        times = table.roles.get("as-of") or repeat(as_of)
        end.store(then if is_running else cell for cell, then, is_running in zip(end, times, kinds, strict=False))
    return kinds


def _read_codes(column: Column, role: str, has_time: Mask, keep: Mask) -> NDArray[np.int8]:
    """The `Kind` of each row, by the column that is given to `role`."""
    known = {code_of(cell): Kind.MISSING for cell in column.coded[0] if is_absent(cell)} | meanings_of(column, role)
    kinds = column.each(lambda cell: known.get(code_of(cell), Kind.UNREADABLE), np.int8)
    advice = "give --replace COLUMN CELL with exact, right, left or interval"
    naming = "name each code of a failure with --failed, or " if role in ("event", "censored") else ""
    column.refuse(kinds == Kind.UNREADABLE, f"is no code that --{role} knows; {naming}{advice}")
    _leave_out(column, (kinds == Kind.MISSING) & has_time, keep, f"is a missing flag; {advice}")
    return kinds


def _durations(table: Table, keep: Mask) -> Array:
    """The time from each start date to its end date."""
    first, last, unit = table.roles["from"], table.roles["to"], table.options.unit or "days"
    cells = [cell for cell in dict.fromkeys(first.coded[0] + last.coded[0]) if not is_missing(cell)]
    style = table.options.dates or find_order(cells)
    moments = {cell: moment for cell in cells if (moment := to_moment(cell, style))}
    moments = {cell: moment for cell, moment in moments.items() if moment.tzinfo} or moments
    seconds = {cell: moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for cell, moment in moments.items()}
    for column in (first, last):
        advice = "see --dates, which takes a format such as %d.%m.%Y or serial, and --replace"
        is_bad = column.each(lambda cell: cell not in seconds and not is_missing(cell))
        column.refuse(is_bad, f"is no date, or lacks the order or the time zone of the rest; {advice}")
    start, end = (column.each(lambda cell: seconds.get(cell, np.nan), float) for column in (first, last))
    _leave_out(first, np.isnan(start) & ~np.isnan(end), keep, f"is a missing date; {_MEND}")
    _leave_out(last, np.isnan(end) & ~np.isnan(start), keep, "is no end date; give --as-of DATE for running units")
    last.refuse(end > datetime.now().timestamp() + 50 * SECONDS["years"], "is far in the future; see --replace")
    last.refuse(end < start, "is before the start; see --dates and --skip-rows")
    table.notes.append(f"took the times between the dates in {unit} (see --unit)")
    return np.asarray((end - start) / SECONDS[unit])


def _covariate(column: Column, keep: Mask) -> NDArray[Any]:
    """Floats if at least half the cells are numbers, and otherwise strings."""
    has_levels = any(column.table.find(key, "categories") is column for key in column.table.options.categories)
    numeric, absent, empty = column.each(is_number), column.each(is_absent), column.each(("", EXCUSED).__contains__)
    if 2 * empty.sum() >= empty.size and not empty[0]:  # merged cells are saved with a value in the first row alone
        _leave_out(column, empty, keep, "may repeat the cell above; give --fill-down COLUMN")
    if numeric.any() and 2 * numeric.sum() >= (~absent).sum() and not has_levels:
        values = _numbers(column, advice="give --categories COLUMN if it holds levels, --replace COLUMN CELL VALUE")
        _leave_out(column, np.isnan(values), keep)
        return values
    column.refuse(column.each(SHEET_ERROR.fullmatch), "is a spreadsheet's error; give --missing CELL")
    _leave_out(column, empty, keep)
    if not has_levels:
        _leave_out(column, absent, keep, "may be a level or missing; give --categories COLUMN if it is a level")
        spellings: dict[str, str] = {}
        differs = column.each(lambda cell: spellings.setdefault(fold(cell), cell) != cell)
        column.refuse(differs & keep, f"has another letter case above; {_MEND}, or --categories COLUMN if they differ")
    return column.each(str, object)
