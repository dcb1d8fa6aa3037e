"""Skip the comments and summaries that cannot be data, and refuse the rows that may be either."""

import re
from functools import cache
from itertools import compress, product
from typing import Any

import numpy as np

from gfam._cli.reading.cells import Mask, is_datum, is_word
from gfam._cli.reading.lines import COMMENT
from gfam._cli.reading.table import FEW, Column, Table
from gfam._cli.reading.wording import Refusal, in_rows

# Labels that may also name a group (a total resection, an average rating), so arithmetic has to prove them.
_SUMS = ["total", "totals", "sum", "subtotal", "summe", "gesamt", "zwischensumme", "somme", "suma", "totale", "totaal"]
_MEANS = ["mean", "average", "avg", "mtbf", "mttf", "mittelwert", "durchschnitt", "moyenne", "promedio", "gemiddelde"]
_STATISTICS: dict[str, Any] = dict.fromkeys(_SUMS, np.sum) | dict.fromkeys(_MEANS, np.mean) | {"median": np.median}
_STATISTICS |= {"count": len, "n": len, "min": min, "minimum": min, "max": max, "maximum": max}
# Labels that name no unit and no group, and those that are so often names that they count only at the end.
_CERTAIN = {"mtbf", "mttf", "mttr", "subtotal", "stdev", "stddev", "deviation", "variance", "skewness", "percentile"}
_WEAK = {"n", "min", "max", "sd", "std", "se", "cv", "beta", "eta", "shape", "scale", "slope", "life", "rate", "range"}
_WORDS = _STATISTICS.keys() | _CERTAIN | _WEAK
_TO_LETTERS = bytes(ord(chr(code).lower()) if code < 128 and chr(code).isalpha() else 32 for code in range(256))
_WAYS_OUT = "give --skip-rows or --skip-footer to leave it out, or --keep-all to read it"


def skip_summaries(table: Table) -> None:
    """Take them out of the table, and then refuse any row of the wrong width."""
    first = next((column for column in table.columns if any(column)), table.columns[0])
    labels, column = _find_labels(table, first), table.roles.get("column")
    values = column.numbers[0] if column else np.full(len(table.rows), np.nan)
    is_labelled, skip, doubt = np.zeros((3, len(values)), bool)
    is_labelled[list(labels)], has_value = True, ~np.isnan(values)
    for role in ("lower", "upper", "from", "to") if labels else ():
        has_value |= role in table.roles and table.roles[role].each(is_datum)

    # A summary is of the run of data above it, or of all the data.
    data, run, start, unproven = values[~is_labelled], values[:0], 0, set()
    for i, label in sorted(labels.items()):
        run, start = values[start:i] if i > start else run, i + 1
        if label not in unproven and has_value[i] and not any(_sums_up(label, values[i], each) for each in (run, data)):
            unproven.add(label)
    tail = len(values) - is_labelled[::-1].argmin()  # where the labelled rows at the end start
    for label in set(labels.values()):
        at = [i for i in sorted(labels) if labels[i] == label and (i >= tail or label not in _WEAK)]
        if label == "#":  # "#3,410" may be unit 3, or a row that was commented out
            skip[at] = (~has_value | np.isin(table.rows, table.misfits) | first.each(COMMENT.fullmatch))[at]
            doubt[at] = len(at) < len(values)
        else:  # a label that recurs in the body is a category
            skip[at] = label not in unproven or (label in _CERTAIN and at[0] >= tail)
            doubt[at] = label in _CERTAIN or len(at) == 1 or min(at, default=0) >= tail
    if (at := list(np.flatnonzero(skip & has_value))) and 0 < at[0] == at[-1] - len(at) + 1:
        doubt[at[-1] :] |= has_value[at[-1] :]  # what follows the only summary is likely to belong to it
    if table.options.keep_all:
        skip &= ~has_value
    else:
        first.refuse(doubt & ~skip, f"may be a summary, a comment or data; {_WAYS_OUT}")
        if column:
            _refuse_odd_ending(first, column, has_value & ~skip)

    if skip.any():
        table.notes.append(f"skipped {in_rows(table.rows[skip])} as a comment or a summary")
        table.rows, keep = table.rows[~skip], (~skip).tobytes()
        for each in table.columns:
            each.store(compress(each, keep))
    if skip.all():
        raise Refusal("the file holds only comments and summaries; see --keep-all")
    if (misfits := table.rows[np.isin(table.rows, table.misfits)]).size:
        advice = "see --delimiter (aligned, or widths such as 5,10,8), --list, --skip-rows and --skip-footer"
        raise Refusal(f"{in_rows(misfits)}: the cells do not fit a table of width {len(table.columns)}; {advice}")


def _letters(text: str) -> list[str]:
    return text.encode().translate(_TO_LETTERS, b".").decode().split()


def _find_labels(table: Table, first: Column) -> dict[int, str]:
    """The word that labels each row like a summary, or "#" for a comment, by the row's index."""

    @cache
    def label_of(cell: str, leads: bool) -> str | None:
        found = _letters(cell) if is_word(cell) and not re.fullmatch(r"\D{1,4}\d+", cell) else []  # N12 is a unit
        known = [word for word in found if word in _WORDS and (leads or word not in _WEAK)]
        if leads and COMMENT.match(cell):
            return "#"
        return known[0] if known and len(found) <= (4 if leads else 1) else None

    labels: dict[int, str] = {}
    # Further right than beside the columns that are read, a label belongs to a second table.
    for column in reversed(table.columns[: max(column.number for column in table.roles.values()) + 1]):
        start, leads = 0, column is first
        is_plain = len(column.sample) <= FEW and not any(label_of(cell, leads) for cell in column.sample)
        for block in () if is_plain else column.blocks:
            # Few blocks pass this quick test, so few cells need a look of their own.
            if not _WORDS.isdisjoint(_letters(block)) or (leads and any(map(block.__contains__, "#%:=/("))):
                cells = enumerate(block.split("\n"), start)
                labels |= {i: label for i, cell in cells if (label := label_of(cell, leads))}
            start += block.count("\n") + 1
    return labels


def _sums_up(label: str, value: float, group: Any) -> bool:
    """Whether a value is the statistic of a group that its label names, to the digits that it shows."""
    group, tolerance = group[np.isfinite(group)], 0.501 * 10.0 ** -len(f"{value:.12g}".partition(".")[2])
    return label in _STATISTICS and group.size > 0 and abs(_STATISTICS[label](group) - value) <= tolerance


def _refuse_odd_ending(first: Column, column: Column, is_data: Mask) -> None:
    """Refuse last rows that look like summaries, though they have no label that is known."""
    values, at, index = column.numbers[0][is_data], np.flatnonzero(is_data), np.arange(is_data.size)
    # Below units that have codes, such as 7, B or Pump 12, a label of words is out of place.
    last = "\n".join(first.blocks[-2:]).split("\n")
    labels = list(compress(last, is_data[-len(last) :])) if first not in column.table.roles.values() else []
    names = [label for label in labels if not re.search(r"\d|^\w\w?$", label)]
    if len(values) > 3 and (not labels or labels[-1] in names) and np.isfinite(values).all():
        for name, k in product(("sum", "mean"), (-2, -1) if len(values) > 5 else (-1,)):
            if abs(_STATISTICS[name](values[:k]) - values[k]) < 1e-9 * abs(values[k]) and values[k] not in values[:k]:
                column.refuse(index == at[k], f"is the {name} of the values above; {_WAYS_OUT}")
    if names and labels[-len(names) :] == names and len(set(names)) == len(names) < len(labels) - 2:
        first.refuse(is_data & (index >= at[-len(names)]), f"is unlike the labels above, as a summary is; {_WAYS_OUT}")
