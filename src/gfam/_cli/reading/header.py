"""Find the header of a table among titles, units and data."""

from __future__ import annotations

import re
from collections.abc import Sequence

from gfam._cli.reading.cells import counts_up, is_missing, is_number, resembles_number
from gfam._cli.reading.chunks import tidy
from gfam._cli.reading.hints import Hints
from gfam._cli.reading.shape import TITLE_LINES, commonest_width
from gfam._cli.reading.splitting import SPACE, Row, split_rows
from gfam._cli.reading.wording import fold

_UNIT = re.compile(r"[(\[].*[)\]]|")

_USUAL_NAME = re.compile(r"(?:^|[\W_])(?:(?:life)?times?|values?|hours|days|years|duration|[txy])(?:$|[\W_])")


def lay_out_table(
    rows: Sequence[Row], lines: dict[int, str], comments: dict[int, str], delimiter: str, hints: Hints
) -> tuple[list[str], int | None, Sequence[Row]]:
    """Return a name for each column, the row of the header and the rows of data."""
    with_numbers = [cells for _, cells in rows if any(map(resembles_number, cells))] or [rows[-1][1]]
    width = commonest_width(with_numbers[::-1])
    top, start = _find_header(rows, width, hints)
    names = [] if top is None else rows[top][1]
    body = [cells for _, cells in rows[start:]]
    if not body and len(rows) > 1 and not any(resembles_number(cell) for _, cells in rows for cell in cells):
        raise ValueError(f"the file holds no numbers; row {rows[1][0]}, column 1 is {rows[1][1][0]!r}")
    if not body:
        raise ValueError("the file holds no data below its header")

    if top is None and hints.header is None and (comment := comments.get(rows[start][0] - 1)):
        # numpy.savetxt writes the header as a comment.
        cells = next(split_rows(comment.lstrip("#%/ "), delimiter, 1, strict=False))[1]
        names = [cell.strip() for cell in cells] if len(cells) == width else []
    elif len(names) == width - 1 and delimiter in " \t" and counts_up([cells[0] for cells in body]):
        names = ["", *names]  # R's write.table has no name over the row numbers
    elif top is not None and len(names) != width and (len(names) == 1 or delimiter == SPACE):
        # Aligned names may hold single spaces. Anything else of the wrong width is a title.
        names = re.split(r"\s\s+|\t", lines[rows[top][0]].strip())
        if len(names) != width:
            names, top = [], None

    if delimiter != SPACE:
        width = max(width, len(body[0]))
    return names or [""] * width, None if top is None else rows[top][0], rows[start:]


def _find_header(rows: Sequence[Row], width: int, hints: Hints) -> tuple[int | None, int]:
    """Return the indices of the header, if any, and of the first row of data."""
    if hints.header is not None:
        return (0, 1) if hints.header else (None, 0)
    table = [cells for _, cells in rows]
    if len(table[0]) > 1 and table[0] == ["", *map(str, range(len(table[0]) - 1))]:
        return 0, 1  # pandas numbers unnamed columns

    def is_numeric(k: int) -> bool:
        cells = [row[k] for row in table[-100:] if k < len(row) and not is_missing(row[k])]
        return bool(cells) and 4 * sum(map(resembles_number, cells)) >= len(cells)

    numeric = [k for k in range(width) if is_numeric(k)] or range(width)

    def kinds(row: Sequence[str]) -> tuple[int, int]:
        """Count the numbers and the words that stand in numeric columns."""
        cells = [row[k] for k in numeric if k < len(row) and not is_missing(row[k])]
        numbers = sum(map(resembles_number, cells))
        return numbers, len(cells) - numbers

    start = next((i for i, row in enumerate(table) if kinds(row)[0]), len(table))
    # A title may hold numbers too ("Exported,2024"), but is narrower than the header under it or has words.
    for i in range(start, min(len(table) - 1, TITLE_LINES)):
        numbers, words = kinds(table[i])
        used = sum(map(bool, table[i]))
        if not numbers and words == len(numeric) and used > 1:
            start = i + 1
        elif i >= start + 3 or (numbers and not words and len(table[i]) == width and (used == width or width < 3)):
            break

    headers = [i for i in range(start) if kinds(table[i])[1] and not all(map(_UNIT.fullmatch, table[i]))]
    wanted = {fold(tidy(key)) for key in hints.wanted.values() if isinstance(key, str) and not key.isdecimal()}
    named = [i for i in range(start) if wanted & set(map(fold, table[i]))]
    if not (named or headers):
        # Rows above the first number that have only missing cells in its columns are data.
        return None, next((i for i in range(start) if len(table[i]) == width and not kinds(table[i])[1]), start)
    top = (named or headers)[-1]
    if not named and top and rows[top - 1][0] == rows[top][0] - 1 and _is_spoiled_row(table[top], table[top - 1]):
        top -= 1
    has_units = top + 1 < start and all(map(_UNIT.fullmatch, table[top + 1]))
    return top, top + 1 + has_units


def _is_spoiled_row(row: Sequence[str], above: Sequence[str]) -> bool:
    """Whether two rows of words are a header over a bad cell ("time", "about 4"), with no title."""
    if len(row) != len(above) or not all(above) or any(_USUAL_NAME.search(fold(cell)) for cell in row):
        return False
    short = all(len(cell.split()) <= 2 for cell in above)
    ends_in_number = any(is_number(cell.rpartition(" ")[2]) for cell in row)
    return ends_in_number or (short and any(_USUAL_NAME.search(fold(cell)) for cell in above))
