"""Tell totals, means and other summary rows from data."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gfam._cli.reading.wording import in_rows, quoted

# Labels that name no unit and no group.
_CERTAIN = "mtbf mttf mttr mtbr mttff subtotal subtotals stdev stddev deviation variance skewness kurtosis percentile"
_CERTAIN += " quartile iqr mittelwert durchschnitt standardabweichung zwischensumme"
# Labels that may: a total resection, an average rating, South Dakota.
_LIKELY = "total totals sum summe gesamt mean average avg median count sd std min max minimum maximum overall"
_LIKELY += " moyenne somme promedio suma totale gemiddelde totaal"
_CERTAIN_WORDS = frozenset(_CERTAIN.split())
_WORDS = _CERTAIN_WORDS | frozenset(_LIKELY.split())
_LETTERS = bytes(ord(chr(code).lower()) if code < 128 and chr(code).isalpha() else 32 for code in range(256))
_LONGEST_LABEL = 4  # words, as in "Mean time between failures"

_QUALIFIER = r"(?:grand|sub|sample|standard|st\.?|std\.?|est\.?|estimated|observed|arithmetic|geometric|\d\d?th)[- ]"
_FOOTER = re.compile(
    rf"""[\s"',;|(*]*+(?:(?:{_QUALIFIER})?({"|".join(sorted(_WORDS))}|sources?|notes?|n(?=\ ?=)|\d+\ rows
        |st\.?\ ?dev|standard\ error|failure\ rate|(?:[bl]\d\d?|characteristic)[- ]life
        |(?:number|no\.)\ of|sample\ size|failures|suspensions|range)
    # These are labels only below one of the above.
    |(?:weibull\ )?(n|se|sem|cv|var|mode|q[13]|[bl]10|b50|beta|eta|shape|scale|slope|lambda|reliability))(?![\w-])""",
    re.IGNORECASE | re.VERBOSE,
)


def find_footer(lines: Sequence[str]) -> list[int]:
    """The indices of the summaries and notes that end `lines`, where a line that holds nothing is empty."""
    labels: dict[int, str] = {}
    for i in range(len(lines) - 1, 0, -1):
        if match := _FOOTER.match(lines[i]):
            labels[i] = (match[1] or "").lower()
        elif lines[i]:
            break
    start = min((i for i in labels if labels[i]), default=len(lines))
    found = set(labels.values()) - {""}
    # A label that also starts an earlier row may be a category, and Max alone is a name.
    data = [line for line in lines[:start] if re.search(r"\d", line)] if found else []
    earlier = {(match[1] or "").lower() for line in data if (match := _FOOTER.match(line))}
    if not data or found & earlier or found in ({"max"}, {"min"}, {"range"}):
        return []
    # N just above a summary is the fourteenth unit, unless it counts the rows.
    start -= bool(re.fullmatch(rf"\W*n\W+(?:{len(data) - 1}|{len(data) - 2})\W*", lines[start - 1], re.IGNORECASE))
    return sorted(i for i in labels if i >= start)


@dataclass(frozen=True)
class Labelled:
    """A row inside a table that is labelled like a summary."""

    row: int
    label: str
    word: str
    leads: bool  # whether the label is the first cell


def may_hold_labels(text: str) -> bool:
    """A quick test that spares most chunks from `find_label`."""
    letters = text.encode().translate(_LETTERS, b".")
    return not _WORDS.isdisjoint(map(bytes.decode, set(letters.split())))


def find_label(row: int, cells: Sequence[str]) -> Labelled | None:
    filled = [cell for cell in map(str.strip, cells) if cell]
    for position, cell in enumerate(filled):
        words = cell.encode().translate(_LETTERS, b".").decode().split()
        word = next((word for word in words if word in _WORDS), None)
        # Further right, a label beside a number of its own belongs to a second table.
        if word and (len(words) <= _LONGEST_LABEL if position == 0 else len(words) == 1 and len(filled) == 2):
            return Labelled(row, cell, word, position == 0)
    return None


def find_summaries(
    labelled: Sequence[Labelled], rows: NDArray[np.int64], values: NDArray[np.float64] | None, notes: list[str]
) -> NDArray[np.bool_]:
    """Mark the rows that are summaries: by a certain label, by their arithmetic, or by standing next to one."""
    at = np.searchsorted(rows, [item.row for item in labelled]).tolist()
    categories = {item.word for item in labelled} if values is None else _categories(labelled, at, values)
    runs = np.cumsum(np.diff(at, prepend=-2) > 1)
    last_run = runs[-1] if at[-1] == len(rows) - 1 else None
    sure = [
        len(at) < len(rows)
        and (item.word not in categories or (item.word in _CERTAIN_WORDS and (item.leads or run == last_run)))
        for item, run in zip(labelled, runs, strict=True)
    ]
    is_summary = np.zeros(len(rows), dtype=bool)
    is_summary[at] = np.isin(runs, runs[sure])

    skipped = [item for item, i in zip(labelled, at, strict=True) if is_summary[i]]
    doubted = [item for item, i in zip(labelled, at, strict=True) if not is_summary[i]]
    for items, verdict in ((skipped, "skipped {} as a summary, with"), (doubted, "read {} as data, despite")):
        if items:
            where = in_rows([item.row for item in items])
            notes.append(f"{verdict.format(where)} the label {quoted(items[0].label)}")
    if skipped and at[0] > 0 and runs[-1] == 1 and last_run is None:
        notes.append(f"read {in_rows(rows[at[-1] + 1 :])} as data, though below the only summary")
    return is_summary


def _categories(labelled: Sequence[Labelled], at: Sequence[int], values: NDArray[np.float64]) -> set[str]:
    """The labels with some value that is not the sum or mean of its group, or of all the data."""
    categories = {"min", "max", "minimum", "maximum"}  # a tie would pass for these
    whole = _statistics(np.delete(values, at))
    ends = [-1, *at, len(values)]
    group = slice(1, ends[2]) if at[0] == 0 else slice(0)  # a summary at the top is of the rows below
    for item, previous, i in zip(labelled, ends, at, strict=False):
        group = slice(previous + 1, i) if i > previous + 1 else group
        if item.word not in categories and not _rounds(float(values[i]), whole + _statistics(values[group])):
            categories.add(item.word)
    return categories


def _rounds(value: float, results: Sequence[float]) -> bool:
    """Whether `value` is one of the results, to the digits that it shows."""
    decimals = len(np.format_float_positional(value).partition(".")[2])
    return any(math.isclose(value, result, abs_tol=0.501 * 10.0**-decimals) for result in results)


def _statistics(values: NDArray[np.float64]) -> list[float]:
    values = values[~np.isnan(values)]
    with np.errstate(all="ignore"):
        return [float(values.sum()), float(values.mean()), float(np.median(values))] if values.size else []


def note_last_value(values: NDArray[np.float64], notes: list[str]) -> None:
    """Point to a summary that has no label, or one that is not known."""
    if values.size > 3:
        with np.errstate(all="ignore"):
            total = values[:-1].sum()
            for name, result in (("sum", total), ("mean", total / (values.size - 1))):
                if abs(result - values[-1]) < 1e-9 * abs(values[-1]) and values.min() < values.max():
                    notes.append(
                        f"the last value, {result:g}, is the {name} of the others; delete it if it is a summary"
                    )
