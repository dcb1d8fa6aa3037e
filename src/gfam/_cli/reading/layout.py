"""Work out from the first chunk whether a file is a list or a table, and where its data start."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from gfam._cli.reading.cells import is_number, transpose
from gfam._cli.reading.chunks import Chunk, holds_cells
from gfam._cli.reading.dates import DATE
from gfam._cli.reading.delimiter import find_delimiter
from gfam._cli.reading.header import lay_out_table
from gfam._cli.reading.options import Options
from gfam._cli.reading.shape import find_list, find_opening, without_opening
from gfam._cli.reading.splitting import split_rows
from gfam._cli.reading.wording import fold, in_rows, quoted

_SAMPLE_LINES = 2000
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*$', re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    first_row: int
    is_list: bool
    names: Sequence[str]  # one for each column, empty where there is none
    sample: Sequence[Sequence[str]]  # the first cells of each column of a table

    def label(self, index: int) -> str:
        if self.is_list:
            return "the list"
        return f"column {quoted(self.names[index])}" if self.names[index] else f"column {index + 1}"

    def argument(self, index: int) -> str:
        """What to type after an option to name this column."""
        name = self.names[index]
        is_plain = 0 < len(name) <= 40 and name[0] != "-" and list(map(fold, self.names)).count(fold(name)) == 1
        return shlex.quote(name) if is_plain else str(index + 1)


def find_layout(head: Chunk, options: Options, notes: list[str]) -> Layout:
    lines = head.text.split("\n")[:_SAMPLE_LINES]
    delimiter = options.delimiter
    if hint := _EXCEL_HINT.match(lines[0]):
        delimiter, lines[0] = delimiter or hint[1], ""
    written = dict(enumerate(lines, head.row))
    if "from" in options.roles:  # dates are then the data, so let them pass for numbers
        lines = [DATE.sub("99", line) for line in lines]
    filled = {row: line for row, line in enumerate(lines, head.row) if holds_cells(line)}
    if not filled:
        raise ValueError("the file holds no data")
    if not any(re.search(r"\d", line) for line in filled.values()) and head.last:
        raise ValueError("the file holds no numbers")

    opening = find_opening(filled)
    if delimiter is None:
        bare = [without_opening(line)[:2000] for row, line in filled.items() if row >= (opening or 0)]
        delimiter = find_delimiter(
            [line for line in bare if line.strip()], options.decimal, options.columns_needed, notes
        )

    rows = [
        (row, [" ".join(cell.split()) for cell in cells])
        for row, cells in split_rows("\n".join(lines), delimiter, head.row, strict=False)
    ]
    comments = {row: cells[0][1:] for row, cells in rows if cells and cells[0].startswith("\0")}
    starts = [row for row, _ in rows]
    rows = [(row, cells) for row, cells in rows if row in filled and any(cells)]
    if not rows:
        raise ValueError("the file holds no data outside a stray pair of quotation marks")

    start = opening or find_list(filled, rows, delimiter, options, notes)
    if start:
        _note_title([row for row in filled if row < start], written, notes)
        return Layout(delimiter, start, True, [""], [])
    names, header_row, body = lay_out_table(rows, filled, comments, delimiter, options)
    above = [row for row, _ in rows if row < body[0][0]]
    _note_title([row for row in above if row != header_row], written, notes)
    if header_row and options.header is None and any(is_number(name.rpartition(" ")[2]) for name in names):
        notes.append(f"took row {header_row} for the header: {quoted(written[header_row])}")
    # Empty lines right under a header may be empty cells.
    first_row = starts[starts.index(above[-1]) + 1] if header_row else body[0][0]
    sample = (transpose(cells for _, cells in body) + [[]] * len(names))[: len(names)]
    return Layout(delimiter, first_row, False, names, sample)


def _note_title(rows: Sequence[int], lines: dict[int, str], notes: list[str]) -> None:
    if rows:
        notes.append(f"skipped {in_rows(rows)} above the data, starting {quoted(lines[rows[0]])}")
