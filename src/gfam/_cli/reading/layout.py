"""Work out from the first lines where the header and the data are."""

import re
from argparse import Namespace
from collections import Counter
from itertools import islice
from typing import IO, NamedTuple

from gfam._cli.reading.cells import counts_up, is_datum, is_number, is_word
from gfam._cli.reading.delimiter import find_delimiter
from gfam._cli.reading.lines import ALIGNED, COMMENT, SPACE, read_lines, split_rows, tidy
from gfam._cli.reading.lists import find_list
from gfam._cli.reading.wording import Refusal, fold, in_rows, quoted, words

_SAMPLE_LINES = 300
_USUAL_NAME = re.compile(r"(?:\w+ )?(?:(?:life)?times?|values?|hours|days|years|duration)(?: \w+)?|[txy]")
_ROW_NAME = re.compile(r"id|unit|sample|specimen|subject|patient|item|name|run|obs")
# Units of age, other units, and formats as R, Stata and SAS write them.
_AGE = r"(?:in )?[km]?(?:sec|second|min|minute|h|hr|hour|d|day|wk|week|mo|month|y|yr|year|cycle|rev|mi|mile|pc|unit)s?"
_OTHER = r"[kcmn\u03bcg]?(?:[smglnvawj]|pa|hz)|%|pp[mb]|[kp]si|\u00b0[cf]|\w+/\w+|std|stunden|tage|count|flag|date"
_FORMAT = r"[dmy]+\W[dmy]+\W[dmy]+|[01] ?=.*|<\w+>|%[\d.]+[a-z]|best\d*|num(?:eric|ber)?|double|float\d*|int(?:eger)?"


class Layout(NamedTuple):
    delimiter: str
    first_row: int
    names: list[str]  # one for each column, empty where there is none
    header_row: int = 0
    is_list: bool = False


def find_layout(text: IO[str], delimiter: str | None, options: Namespace, notes: list[str]) -> Layout:
    """The layout of a text, whose delimiter may be known."""
    filled = ((row, line) for row, line in enumerate(read_lines(text, options), 1) if line.strip(' \t\n,;"'))
    lines = dict(islice(filled, _SAMPLE_LINES))
    if hint := re.match(r'"?sep=(.)"?[,;\t]*$', lines.get(1, ""), re.IGNORECASE):  # Excel's
        delimiter, lines[1] = delimiter or hint[1], "#"
    if not any(re.search(r"\d|#FORMULA!", line) for line in lines.values()):
        raise Refusal(f"the file holds no {'numbers' if lines else 'data'}")
    plain = {row: line for row, line in lines.items() if not COMMENT.match(line)} or lines
    delimiter = delimiter or find_delimiter(plain if re.search(r"\d", "".join(plain.values())) else lines, options)
    if (options.list or not options.needs_table) and (start := find_list(plain, delimiter, options)):
        layout = Layout(delimiter, start, [""], is_list=True)
    else:
        layout = _find_table(lines, delimiter, options)
    for row in (row for row in plain if row < layout.first_row and not options.header):
        if all(map(is_number, re.split(r"[\s,;|]+", lines[row].rstrip()))):
            raise Refusal(f"row {row} holds only numbers, but does not fit below; see --skip, --header and --list")
    if titles := [row for row in plain if row < layout.first_row and row != layout.header_row]:
        notes.append(f"skipped {in_rows(titles)} above the data, starting {quoted(lines[titles[0]].strip())}")
    return layout


def _find_table(lines: dict[int, str], delimiter: str, options: Namespace) -> Layout:
    """The layout of a table. Its header is the row with a name that an option gives, or else words over numbers."""
    rows, row = {}, 1
    for cells in split_rows((lines.get(row, "\n") for row in range(1, max(lines) + 1)), delimiter):
        if row in lines:
            rows[row] = [" ".join(cell.split()) for cell in cells]
        row += 1 + "".join(cells).count("\n")
    # `plain` are the rows that are no comments, and `data` has the columns in which each row holds a datum.
    plain = [row for row in rows if not COMMENT.match(lines[row])] or [*rows]
    data = {row: {k for k, cell in enumerate(cells) if is_datum(cell)} for row, cells in rows.items()}
    body = [row for row in plain if data[row]] or [row for row in rows if data[row]] or [max(rows)]
    width = Counter(len(rows[row]) for row in reversed(body)).most_common(1)[0][0]
    tally = Counter(k for row in body for k in data[row])
    most = max(tally.values(), default=-1)
    numeric = {k for k in range(width) if 2 * tally[k] > most}
    is_spaced = delimiter in (SPACE, ALIGNED, "\t")
    # The words that each row has in the numeric columns.
    named = {row: [cell for k, cell in enumerate(rows[row]) if k in numeric and is_word(cell)] for row in rows}

    def holds_units(row: int) -> bool:
        units = [cell for cell in named[row] if re.fullmatch(f"{_AGE}|{_OTHER}|{_FORMAT}", fold(cell).strip("()[]."))]
        is_uniform = all(re.fullmatch(r"[(\[].*[)\]]|-?|\d+[sdn]", cell) for cell in rows[row])  # 8s is RDB's format
        return (is_uniform and len(rows[row]) > 1) or (bool(units) and not any(map(is_number, rows[row])))

    def merit(row: int) -> tuple[int, ...]:
        """How like a header a row is. The last of equals wins, unless it may be data with a word for a number."""
        is_usual = any(_USUAL_NAME.fullmatch(words(cell)) for cell in rows[row])
        is_twin = row - 1 in headers and len(rows[row - 1]) == width > 1 and all(rows[row - 1])
        is_spoiled = is_twin or re.search(r" [\d.]+$|^(?:not |below|still|running)", rows[row][-1].lower())
        return len(named[row]), is_usual, not holds_units(row), not is_spoiled, row

    # A title may hold numbers too, but not in every numeric column and across the whole width.
    full = next((row for row in body if numeric <= data[row] and len(rows[row]) == width), body[0])
    wanted = {fold(tidy(key)) for key in options.roles.values() if not key.isdecimal()}
    headers = [row for row in plain if wanted & set(map(fold, rows[row]))][:1]
    headers = headers or [row for row in plain if row < full and named[row] and not numeric & data[row]]
    header = max((row for row in headers if len(rows[row]) > 1 or width == 1 or is_spaced), key=merit, default=0)
    if options.header or rows[plain[0]] == ["", *map(str, range(max(width - 1, 1)))]:  # as pandas names columns
        header = plain[0]
    if options.header is False:
        return Layout(delimiter, min(rows), [""] * width)
    names, below = rows.get(header, []), [row for row in rows if row > header]
    if len(names) == width - 1 and is_spaced and counts_up([rows[row][0] for row in body if row > header][:3]):
        names = ["", *names]  # R and pandas have no name over the row numbers
    if len(names) == width or (len(names) > 1 and delimiter != SPACE):
        return Layout(delimiter, next((row for row in below if not holds_units(row)), max(rows) + 1), names, header)

    # There is no header, so the data start at the first row that fits.
    below = [row for row in below if len(rows[row]) in (width, len(data[row])) and rows[row][0] != "#"]
    start = next((row for row in below if numeric & data[row]), full)
    if width > 1 and start in plain and (named[start] or _ROW_NAME.fullmatch(words(rows[start][0]))):
        raise Refusal(f"row {start} may be a header or data; give --header, --no-header or --skip")
    # numpy.savetxt writes the header as a comment.
    names = next(split_rows([lines[start - 1].lstrip("#%/ ")], delimiter)) if start - 1 in rows.keys() - plain else []
    start = next((row for row in below if row < start and row in plain and not named[row]), start)
    return Layout(delimiter, start, [name.strip() for name in names] if len(names) == width else [""] * width)
