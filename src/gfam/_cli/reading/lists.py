"""Tell a list of values, perhaps wrapped over lines, from a table, and split it."""

import re
from argparse import Namespace
from itertools import pairwise

from gfam._cli.reading.cells import counts_up, is_word, mostly
from gfam._cli.reading.lines import ALIGNED, LOOSE_MARK, SPACE, UNSPLIT, split_rows

# What may stand before the first value: `x <- c(`, `np.array([`, `[`, R's `[1]`, or `The data are:`.
_BRACKET = r"(?:[\w.$]++\s*+(?:<-|=)\s*+)?(?:c\(|[\w.]*array\(\[|[\[({])(?=\s*+(?:[-+.\d<>]|NA|nan|$))"
_LEAD_IN = r".{0,200}[^\W\d]\)? ?[:=]\s*+(?=(?:[-+<>]?[\d.]++\+?[,;\s]++){3})"
OPENING = re.compile(rf"^\s*+(?:\[\d+\] (?= *\S)|{_BRACKET}|{_LEAD_IN})")
# Between commas, "120 340" and "0. 25" are as likely to be one number as to lack a comma.
BROKEN_NUMBER = re.compile(r"(?<![\d.,])(?:\d{1,3} \d{3}(?![\d.])|\d++\. \d+|\d++ \.\d+)")


def split_list(line: str, delimiter: str) -> list[str]:
    """The values on a line. Commas stay inside them unless `delimiter` is the comma."""
    line = re.sub(r"^ *\[\d+\] ", "", LOOSE_MARK.sub("", line)).rstrip(" \t\n])}.;")
    if delimiter in (SPACE, ALIGNED, UNSPLIT) or (delimiter == "," and '"' not in line):
        cells = line.replace(" and ", " ").replace(delimiter, " ").split()
    else:
        cells = next(split_rows([line.replace(" and ", delimiter)], delimiter))
    return [value for cell in cells if (value := cell.strip(' \t"').removesuffix(","))]


def find_list(lines: dict[int, str], delimiter: str, options: Namespace) -> int | None:
    """The first row of a list among some lines, which are given by row, or None for a table."""
    cells = {row: split_list(OPENING.sub("", line[:2000]), delimiter) for row, line in lines.items()}
    rows = [row for row in lines if mostly([not is_word(cell) for cell in cells[row]])]
    start = min([*rows, *(row for row in lines if not cells[row] and OPENING.match(lines[row]))], default=None)
    if start is None or options.list or OPENING.match(lines[start]):
        return start
    block, width = [cells[row] for row in rows], max(len(cells[row]) for row in rows)
    widths = [len(cells[row]) for row in lines if row not in rows and len(cells[row]) > 1]  # of the lines of words
    has_header = any(delimiter != SPACE or width - 1 <= each <= width for each in widths)
    columns = [[row[k] for row in block if k < len(row)] for k in range(min(width, 20))]
    has_roles = any(counts_up(column) or (len(column) > 1 and set(column) <= {"0", "1"}) for column in columns)
    if delimiter == UNSPLIT or options.roles or options.header or has_header or has_roles:
        return None

    *ends, last = (lines[row].rstrip()[-1] for row in rows)
    runs_on = (set(ends) <= set(",;") and last not in ",;") or (last == "." and "." not in ends)
    values = [float(cell.replace(",", ".")) for row in block for cell in row if re.fullmatch(r"-?\d*[.,]?\d+", cell)]
    # One fall in forty is allowed, for the misprints of published data.
    is_sorted = len(values) == sum(map(len, block)) and sum(a > b for a, b in pairwise(values)) <= len(values) // 40
    is_ragged = len(block[-1]) < width - 1 and all(len(row) == width for row in block[:-1])
    return start if runs_on or (width > 2 and (is_sorted or is_ragged)) else None
