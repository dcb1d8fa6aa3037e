"""Split chunks of text into blocks of cells, as a table or as a list."""

from __future__ import annotations

import csv
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gfam._cli.reading.cells import close_marks
from gfam._cli.reading.chunks import COMMENT, LONGEST_CELL, TOO_LONG, Chunk
from gfam._cli.reading.summaries import Labelled, find_label, may_hold_labels
from gfam._cli.reading.wording import counted, in_rows, quoted

SPACE = " "  # any run of spaces and tabs
UNSPLIT = "\x1f"  # the delimiter of a single column, which no line holds

Row = tuple[int, list[str]]  # its number and its cells

# What may stand before the first value of a list: `x <- c(`, `np.array([`, `[`, `The data are:`.
LIST_OPENING = re.compile(
    r"""\s*+(?:(?:[\w.$]+\s*(?:<-|=)\s*)?(?:c\(|[\w.]*array\(\[|[\[({](?!\d+\]\ +\S))
    (?=\s*(?:[-+.\d<>]|NA|nan|$))
    |.*[^\W\d]\)?\ ?[:=]\s*(?=(?:[-+<>]?[\d.]+\+?[,;\s]+){3}))""",
    re.VERBOSE,
)
R_INDEX = re.compile(r"^ *\[\d+\] ", re.MULTILINE)
_LIST_CLOSING = re.compile(r"(?<=[\w+])[ ,]*(?:\s*[\])}]+[.;]?|\.)\s*\Z")
_BROKEN_NUMBER = re.compile(r"(?<![\d.,])(?:\d{1,3} \d{3}(?!\d)|\d+\. \d+|\d+ \.\d+)")


@dataclass(frozen=True)
class Block:
    rows: range | NDArray[np.int64]  # the line of the file that each cell stands on
    column: Callable[[int], Sequence[str]]  # cuts out only what is asked for, since a table may be very wide


@dataclass
class Irregularities:
    """Rows passed over, padded or doubted while splitting."""

    comments: array[int] = field(default_factory=lambda: array("q"))
    short: array[int] = field(default_factory=lambda: array("q"))
    labelled: list[Labelled] = field(default_factory=list)

    def notes(self) -> Iterator[str]:
        if self.comments:
            yield f"skipped {counted(len(self.comments), 'comment line')} ({in_rows(self.comments)})"
        if self.short:
            short = counted(len(self.short), "short row")
            yield f"took the last cells of {short} as empty ({in_rows(self.short)})"


def split_rows(text: str, delimiter: str, row: int, *, strict: bool = True) -> Iterator[Row]:
    """Yield the number and the cells of each row. A comment line is one cell that starts with a zero byte."""
    lines = text.removesuffix("\n").split("\n")
    if delimiter == SPACE:
        lines = [close_marks(line).replace("\t", " ").strip() for line in lines]
    elif '" ' in text:
        padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
        lines = [padding.sub('"', line) for line in lines]
    lines = ['"\0' + line.replace('"', "") + '"' if COMMENT.match(line) else line for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=strict)
    done = 0
    try:
        for cells in reader:
            yield row + done, cells
            done = reader.line_num
    except csv.Error:
        if len(lines[done]) > LONGEST_CELL:
            raise ValueError(f"row {row + done}: {TOO_LONG}") from None
        if strict:
            raise ValueError(f"row {row + done} has a stray quotation mark: {quoted(lines[done])}") from None


def table_blocks(chunks: Iterable[Chunk], delimiter: str, width: int, seen: Irregularities) -> Iterator[Block]:
    for chunk in chunks:
        if not chunk.text.endswith("\n"):
            raise ValueError("a line is too long for a table; if it is a list of values, give --list")
        labels = width > 1 and may_hold_labels(chunk.text)
        regular = None if labels else _split_regular(chunk, delimiter, width)
        yield regular or _split_by_row(chunk, delimiter, width, labels, seen)


def _split_regular(chunk: Chunk, delimiter: str, width: int) -> Block | None:
    """Split in one call, if every line has `width` cells and none needs a closer look."""
    text = chunk.text
    # A search for one character is much the faster, and usually enough.
    if any(sign[0] in text and sign in text for sign in ("#", "//", "```", "% ", "---", "===")):
        return None
    if '"' in text:
        # Quotes can simply go if each pair is a whole cell with no delimiter or line end inside.
        parts = text.split('"')
        inside, outside = "".join(parts[1::2]), "\n" + '"'.join(parts[0::2])
        starts = outside.count(delimiter + '"') + outside.count('\n"')
        ends = outside.count('"' + delimiter) + outside.count('"\n')
        if delimiter in inside + SPACE or "\n" in inside or not starts == ends == (len(parts) - 1) / 2:
            return None
        text = "".join(parts)
    count = text.count("\n")
    rows = range(chunk.row, chunk.row + count)
    if delimiter == UNSPLIT:
        return Block(rows, lambda _: text.split("\n")[:-1])
    # Each line end becomes a cell, which must then turn up after every `width` others.
    if delimiter == SPACE:
        cells = close_marks(text).replace("\n", " \0 ").split()
    else:
        cells = text.replace("\n", f"{delimiter}\0{delimiter}").split(delimiter)[:-1]
    if len(cells) != count * (width + 1) or cells[width :: width + 1].count("\0") != count:
        return None
    if width > 1 and "\n" + delimiter * (width - 1) + "\n" in "\n" + text:
        return None
    return Block(rows, lambda k: cells[k :: width + 1])


def _split_by_row(chunk: Chunk, delimiter: str, width: int, labels: bool, seen: Irregularities) -> Block:
    rows, table = [], []
    for row, cells in split_rows(chunk.text, delimiter, chunk.row):
        if not "".join(cells).strip():
            if width > 1:
                continue
            cells = [""]  # in a single column, an empty line is an empty cell
        elif cells[0].startswith("\0"):
            seen.comments.append(row)
            continue
        if len(cells) != width:
            extra = "".join(cells[width:]).strip()
            # Between spaces, nothing shows which cell a short row lacks.
            if not COMMENT.match(extra) and (extra or delimiter == SPACE):
                raise ValueError(
                    f"row {row} has {counted(len(cells), 'cell')} where the table has {width}; "
                    "correct it, or see --delimiter, --skip and --list"
                )
            if len(cells) < width:
                seen.short.append(row)
        if labels and (labelled := find_label(row, cells)):
            seen.labelled.append(labelled)
        rows.append(row)
        table.append(cells)
    return Block(np.array(rows, dtype=np.int64), lambda k: [cells[k] if k < len(cells) else "" for cells in table])


def list_blocks(chunks: Iterable[Chunk], delimiter: str, seen: Irregularities) -> Iterator[Block]:
    for number, chunk in enumerate(chunks):
        lines = chunk.text.split("\n")
        for i, line in enumerate(lines):
            if COMMENT.match(line):
                seen.comments.append(chunk.row + i)
                lines[i] = ""
        text = "\n".join(lines)
        if number == 0 and (opening := LIST_OPENING.match(lines[0])):
            text = text[opening.end() :]
        if chunk.last:
            text = text[:-100] + _LIST_CLOSING.sub("", text[-100:])
        if delimiter == "," and (broken := _find_broken_number(text)):
            row = chunk.row + text.count("\n", 0, broken.start())
            raise ValueError(f"row {row}: {broken[0]!r} may be one value or two; remove the space or add a comma")
        by_line = split_list(text, delimiter)
        rows = np.repeat(np.arange(chunk.row, chunk.row + len(by_line)), list(map(len, by_line)))
        yield Block(rows, [[cell for line in by_line for cell in line]].__getitem__)


def _find_broken_number(text: str) -> re.Match[str] | None:
    return _BROKEN_NUMBER.search(text) if re.search(r" (?<=[\d.] )[\d.]", text) else None


def split_list(text: str, delimiter: str) -> list[list[str]]:
    """Split each line into values. Commas stay inside them unless `delimiter` is the comma."""
    if "[" in text:
        text = R_INDEX.sub("", text)
    text = close_marks(text).replace(" and ", " ")
    if delimiter not in (SPACE, "\t"):
        mark = re.escape(delimiter)
        text = re.sub(rf"{mark}(?= *{mark})", f"{delimiter}NA", text)
    if '"' in text:
        value = re.compile(rf'"[^"]*"|[^\s"{re.escape(delimiter)}]+')
        return [[cell.strip('" ') for cell in value.findall(line)] for line in text.split("\n")]
    if delimiter in (SPACE, UNSPLIT):
        text = text.replace(", ", " ").replace(",\n", "\n").removesuffix(",")
    elif delimiter != ",":
        lines = [line.split(delimiter) for line in text.split("\n")]
        return [[cell.strip() for cell in line if cell.strip()] for line in lines]
    return [line.split() for line in text.replace(delimiter, " ").split("\n")]
