"""Find the header of a table among titles, units and data."""

from __future__ import annotations

import re
from collections.abc import Sequence

from gfam._cli.reading.cells import counts_up, is_missing, is_number, resembles_number, transpose
from gfam._cli.reading.chunks import tidy
from gfam._cli.reading.dates import DATE
from gfam._cli.reading.options import Options
from gfam._cli.reading.shape import TITLE_LINES, commonest_width
from gfam._cli.reading.splitting import SPACE, Row, split_rows
from gfam._cli.reading.wording import fold, quoted

_BRACKETED = re.compile(r"[(\[].*[)\]]|")
_UNIT = re.compile(
    r"""(?:in\ |x\ ?10+\ ?|10\^\d\ ?|thousands?\ (?:of\ )?)?
    (?:(?:[kcmn\u03bcu]|kilo|milli|mega|g)?(?:s|m|g|l|n|nm|pa|v|a|w|wh|j|hz|bar|psi|ohm|mol)
    |(?:[km]|kilo|milli)?(?:sec|second|min|minute|h|hr|hour|d|day|wk|week|mo|month|y|yr|year|cycle|rev|revolution
        |mi|mile|meter|metre|inch|ft|lb|lbf|ksi|volt|count|pc|piece|unit|std|stunden|tage|zyklen|heure|jour)s?
    |%|pp[mb]|rpm|(?:\u00b0|deg\ ?)[cf]|k|in|flag|bool|boolean|code|text|date|[dmy]{1,4}[-/.][dmy]{1,3}[-/.][dmy]{1,4}
    |[^\W\d]{1,6}/[^\W\d]{1,6}|[01]/[012]|[01]\ ?=.*)
    (?:\^?[23])?\.?""",
    re.VERBOSE,
)

_USUAL_NAME = re.compile(r"(?:^|[\W_])(?:(?:life)?times?|values?|hours|days|years|duration|[txy])(?:$|[\W_])")


def lay_out_table(
    rows: Sequence[Row], lines: dict[int, str], comments: dict[int, str], delimiter: str, options: Options
) -> tuple[list[str], int | None, Sequence[Row]]:
    """Return a name for each column, the row of the header and the rows of data."""
    with_numbers = [cells for _, cells in rows if any(map(resembles_number, cells))] or [rows[-1][1]]
    width = commonest_width(with_numbers[::-1])
    top, start = _find_header(rows, width, options)
    names = [] if top is None else rows[top][1]
    body = [cells for _, cells in rows[start:]]
    if not body and len(rows) > 1 and not any(resembles_number(cell) for _, cells in rows for cell in cells):
        advice = "; for the time between two dates, give --from and --to" if DATE.search(lines[rows[1][0]]) else ""
        raise ValueError(f"the file holds no numbers; row {rows[1][0]}, column 1 is {quoted(rows[1][1][0])}{advice}")
    if not body:
        raise ValueError("the file holds no data below its header")

    if top is None and options.header is None and (comment := comments.get(rows[start][0] - 1)):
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


def _find_header(rows: Sequence[Row], width: int, options: Options) -> tuple[int | None, int]:
    """Return the indices of the header, if any, and of the first row of data."""
    if options.header is not None:
        return (0, 1) if options.header else (None, 0)
    table = [cells for _, cells in rows]
    if len(table[0]) > 1 and table[0] == ["", *map(str, range(len(table[0]) - 1))]:
        return 0, 1  # pandas numbers unnamed columns

    def is_numeric(column: Sequence[str]) -> bool:
        cells = [cell for cell in column if not is_missing(cell)]
        return bool(cells) and 4 * sum(map(resembles_number, cells)) >= len(cells)

    numeric = {k for k, column in enumerate(transpose(table[-100:])[:width]) if is_numeric(column)} or range(width)

    def measured(row: Sequence[str]) -> list[str]:
        return [cell for k, cell in enumerate(row) if k in numeric and not is_missing(cell)]

    def kinds(row: Sequence[str]) -> tuple[int, int]:
        """Count the numbers and the words that stand in numeric columns."""
        cells = measured(row)
        numbers = sum(resembles_number(cell) and not _UNIT.fullmatch(fold(cell).strip("()[]")) for cell in cells)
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

    headers = [i for i in range(start) if kinds(table[i])[1] and not all(map(_BRACKETED.fullmatch, table[i]))]
    wanted = {fold(tidy(key)) for key in options.wanted if isinstance(key, str) and not key.isdecimal()}
    named = [i for i in range(start) if wanted & set(map(fold, table[i]))]
    if not (named or headers):
        # Rows above the first number that have only missing cells in its columns are data.
        return None, next((i for i in range(start) if len(table[i]) == width and not kinds(table[i])[1]), start)
    top = (named or headers)[-1]

    def holds_units(row: Sequence[str]) -> bool:
        """Whether a row without numbers has only known units, or a dash for a column that has none."""
        cells = measured(row)
        return all(map(_is_unit, cells)) or ("-" in row and not re.search(r"\d", "".join(cells)))

    if not named and top and rows[top - 1][0] == rows[top][0] - 1:
        is_full = len(table[top - 1]) >= len(table[top]) and kinds(table[top - 1]) == (0, len(numeric))
        if (is_full and holds_units(table[top])) or _is_spoiled_row(table[top], table[top - 1]):
            top -= 1
    below = table[top + 1] if top + 1 < start else []
    words = len(measured(below))
    has_units = words > 1 or (words == 1 and holds_units(below))
    return top, top + 1 + (has_units or (bool(below) and all(map(_BRACKETED.fullmatch, below))))


def _is_unit(cell: str) -> bool:
    return bool(_BRACKETED.fullmatch(cell) or _UNIT.fullmatch(fold(cell)))


def _is_spoiled_row(row: Sequence[str], above: Sequence[str]) -> bool:
    """Whether two rows of words are a header over a bad cell ("time", "about 4"), with no title."""
    if len(row) != len(above) or not all(above) or any(_USUAL_NAME.search(fold(cell)) for cell in row):
        return False
    short = all(len(cell.split()) <= 2 for cell in above)
    ends_in_number = any(is_number(cell.rpartition(" ")[2]) for cell in row)
    return ends_in_number or (short and any(_USUAL_NAME.search(fold(cell)) for cell in above))
