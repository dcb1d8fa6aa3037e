"""Tell a list of values, wrapped over lines, from a table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gfam._cli.reading.cells import counts_up, is_flag, is_missing, is_number, resembles_number, transpose, unmark
from gfam._cli.reading.options import Options
from gfam._cli.reading.splitting import LIST_OPENING, R_INDEX, SPACE, UNSPLIT, Row, split_list

TITLE_LINES = 30  # how far down the data may start


def without_opening(line: str) -> str:
    opening = LIST_OPENING.match(line)
    return R_INDEX.sub("", line[opening.end() :] if opening else line)


def find_opening(lines: dict[int, str]) -> int | None:
    """Find the row on which brackets, a lead-in or R's [1] announce a list."""
    for row, line in list(lines.items())[:TITLE_LINES]:
        words = re.findall(r"[^\s,;]+", without_opening(line)[:2000])
        if LIST_OPENING.match(line) or R_INDEX.match(line):
            if not words or _is_values(words):
                return row
        elif _is_values(words):
            break
    return None


def _is_values(cells: Sequence[str]) -> bool:
    return 2 * sum(resembles_number(cell) or is_missing(cell) for cell in cells) > len(cells)


def find_list(
    lines: dict[int, str], rows: Sequence[Row], delimiter: str, options: Options, notes: list[str]
) -> int | None:
    """Find the first row of a list without brackets, or return None for a table."""
    by_row = {row: split_list(line, delimiter)[0] for row, line in lines.items()}
    start = next((row for row, cells in by_row.items() if _is_values(cells)), None)
    if options.as_list:
        return start or min(lines)
    if start is None or delimiter == UNSPLIT or options.header or options.columns_needed > 1:
        return None
    body = [cells for row, cells in by_row.items() if row >= start]
    table = [cells for row, cells in rows if row >= start]
    above = next((cells for row, cells in reversed(rows) if row < start), [])
    width = commonest_width(body)
    # R's write.table has no name over the row numbers.
    header_widths = (width, commonest_width(table), width - (delimiter == SPACE))
    if (len(above) > 1 and len(above) in header_widths) or not all(map(_is_values, body)):
        return None

    *ends, last = (line.rstrip()[-1] for row, line in lines.items() if row >= start)
    if last == "." and "." not in ends:
        return start
    runs_on = set(ends) <= set(",;") and last not in ",;" if ends else not options.wanted
    if runs_on:
        return start if width > 2 or not _has_table_column(body) else None
    # Whole numbers under a narrower header are decimal commas that split: "a,b" over "1,5,2,25".
    torn = len(above) > 1 and delimiter == "," and "." not in "".join(body[0])
    has_gaps = any("" in "\t".join(cells).rstrip().split("\t") for cells in table)
    if options.wanted or torn or has_gaps or not _is_one_sample(body):
        return None
    notes.append("read all the values as one list (--column N reads one column of a table)")
    return start


def commonest_width(rows: Sequence[Sequence[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0


def _is_one_sample(rows: Sequence[Sequence[str]]) -> bool:
    """Whether a block of numbers is a wrapped list: sorted, or with columns that cannot be told apart."""
    widths = set(map(len, rows))
    if max(widths) < 3:
        return False
    values = [[_rough_value(cell) for cell in cells] for cells in rows]
    if _ascends([value for row in values for value in row]):
        return True
    if _has_table_column(rows):
        return False
    columns = transpose(values)
    if _ascends([value for column in columns for value in column]):
        return True
    return (len(widths) > 1 or max(widths) > 3) and _look_alike(columns)


def _rough_value(cell: str) -> float:
    try:
        return float(unmark(cell)[0].replace(",", "."))
    except ValueError:
        return np.nan


def _ascends(values: Sequence[float]) -> bool:
    """Whether the values are sorted, but for the odd misprint."""
    return int(np.sum(~(np.array(values[1:]) >= np.array(values[:-1])))) <= len(values) // 40


def _has_table_column(rows: Sequence[Sequence[str]]) -> bool:
    """Whether some column holds events, row numbers or text, which a wrapped list would not line up."""
    for column in transpose(rows):
        cells = [cell for cell in column if not is_missing(cell)]
        if len(cells) > 1 and (all(map(is_flag, cells)) or counts_up(cells) or not any(map(is_number, cells))):
            return True
    return False


def _look_alike(columns: Sequence[Sequence[float]]) -> bool:
    """Whether the columns could be one sample, by a lenient Kruskal-Wallis test."""
    pooled = np.sort(np.concatenate(columns))
    n, freedom = pooled.size, len(columns) - 1
    statistic = 0.0
    for column in columns:
        ranks = (np.searchsorted(pooled, column, "left") + np.searchsorted(pooled, column, "right")) / 2
        statistic += 12 * len(column) * (ranks.mean() - n / 2) ** 2 / (n * (n + 1))
    # The second bound is for few rows, where even columns that never overlap stay below the first.
    return statistic < min(freedom + 5 * (2 * freedom) ** 0.5, 0.8 * n) or n < 3 * len(columns)
