"""Gather the cells by column, in one pass over the file."""

import re
import shlex
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, compress, count, islice
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gfam._cli.reading.cells import Mask, Numbers, find_decimal_mark, is_number, shapes_of, to_numbers
from gfam._cli.reading.layout import Layout
from gfam._cli.reading.lines import ALIGNED, COMMENT, SPACE, read_lines, split_rows, tidy
from gfam._cli.reading.lists import BROKEN_NUMBER, OPENING, split_list
from gfam._cli.reading.wording import Refusal, in_rows, look_up, quoted

FEW = 200  # distinct cells: more than a column of codes has
_BATCH = 256  # rows: few enough to stay in the cache, and to be freed before the garbage collector walks them


@dataclass
class Table:
    """The cells of a file, and what is known of them."""

    options: Namespace
    delimiter: str
    notes: list[str]  # what was skipped or left out, a line each
    rows: NDArray[np.int64]  # the line on which each row starts
    misfits: list[int]  # the lines of rows that have too many cells, or too few to tell which is empty
    columns: list["Column"] = field(default_factory=list)
    roles: dict[str, "Column"] = field(default_factory=dict)  # by the name of the option

    def find(self, key: str, option: str) -> "Column":
        return self.columns[look_up(tidy(key), [column.name for column in self.columns], option, "column")]


@dataclass(eq=False)
class Column:
    """A column, as blocks of cells joined by line ends. They take an eighth of the memory of separate strings."""

    table: Table
    name: str
    number: int
    blocks: list[str]

    def __str__(self) -> str:
        return f"column {quoted(self.name) if self.name else self.number}"

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split("\n") for block in self.blocks)

    @property
    def argument(self) -> str:
        """What to type after an option to name this column."""
        return shlex.quote(self.name) if re.fullmatch(r"[^-].{0,39}", self.name) else str(self.number)

    @cached_property
    def sample(self) -> list[str]:
        """The distinct cells, sorted. The search ends with the block in which they pass `FEW`."""
        found: set[str] = set()
        for block in self.blocks:
            found.update(block.split("\n") if len(found) <= FEW else ())
        return sorted(found)

    @cached_property
    def coded(self) -> tuple[list[str], NDArray[np.int32]]:
        return _code(self)

    def each(self, meaning: Callable[[str], Any], dtype: type = bool) -> NDArray[Any]:
        """The meaning of every cell, worked out once for each distinct one."""
        distinct, index = self.coded
        return np.array(list(map(meaning, distinct)), dtype)[index]

    def store(self, cells: Iterator[str]) -> None:
        """Take new cells, and forget what was worked out from the old."""
        self.blocks = list(map("\n".join, _batched(cells)))
        for name in ("sample", "coded", "numbers"):
            vars(self).pop(name, None)

    def refuse(self, bad: Mask, reason: str) -> None:
        """Stop if any row is `bad`. In `reason`, COLUMN and CELL stand for what to type for the first."""
        if bad.any():
            cell = next(compress(self, bad))
            reason = reason.replace("CELL", "\0").replace("COLUMN", self.argument).replace("\0", shlex.quote(cell[:40]))
            shown = quoted(cell) if cell else "an empty cell"
            raise Refusal(f"{in_rows(np.unique(self.table.rows[bad]))}, {self}: {shown} {reason}")

    @cached_property
    def numbers(self) -> Numbers:
        """The cells as numbers, under the one decimal mark that suits them."""
        shapes, index = _code(chain.from_iterable(map(shapes_of, self.blocks)))
        nearby = (shape for column in self.table.columns for shape in set(shapes_of(column.blocks[0])))
        if not (mark := self.table.options.decimal or find_decimal_mark(shapes, nearby, self.table.delimiter)):
            has_sign = self.each(lambda cell: is_number(cell) and re.search("[.,]", cell))
            self.refuse(has_sign, "may have decimals or thousands; give --decimal point or --decimal comma")
        return to_numbers(self.blocks, shapes, index, mark)


def read_table(text: IO[str], layout: Layout, options: Namespace, notes: list[str]) -> Table:
    lines = islice(read_lines(text, options), layout.first_row - 1, None)
    starts, blocks, misfits = [], [], list[int]()
    for rows, batch in _list_batches(lines, layout) if layout.is_list else _table_batches(lines, layout, misfits):
        if batch:
            starts.append(rows)
            blocks.append(list(map(_pack, zip(*batch, strict=True))))
    if not blocks:
        raise Refusal("the file holds no data below its header")
    table = Table(options, layout.delimiter, notes, np.concatenate(starts), misfits)
    table.columns = [Column(table, name, k + 1, [row[k] for row in blocks]) for k, name in enumerate(layout.names)]
    return table


def _code(cells: Iterable[str]) -> tuple[list[str], NDArray[np.int32]]:
    """The distinct cells in order, and for each cell its index among them."""
    distinct: dict[str, int] = defaultdict(count().__next__)
    index = np.fromiter(map(distinct.__getitem__, cells), np.int32)
    return list(distinct), index


def _pack(cells: tuple[str, ...]) -> str:
    """A block of cells, without their padding."""
    return "\n".join(map(str.strip, cells)) if " " in (block := "\n".join(cells)) or "\t" in block else block


def _batched(items: Iterator[Any]) -> Iterator[list[Any]]:
    return iter(lambda: list(islice(items, _BATCH)), [])


def _list_batches(lines: Iterator[str], layout: Layout) -> Iterator[tuple[Any, list[list[str]]]]:
    """Batches of rows of one value, after the lines on which they stand."""
    for row, line in enumerate(chain([OPENING.sub("", next(lines))], lines), layout.first_row):
        values = [line.strip()] if COMMENT.match(line) else split_list(line, layout.delimiter)
        if layout.delimiter == "," and len(values) > 1 and (broken := BROKEN_NUMBER.search(line)):
            raise Refusal(f"row {row}: {broken[0]!r} may be one value or two; --delimiter space reads two")
        yield [row] * len(values), [[value] for value in values]


def _table_batches(lines: Iterator[str], layout: Layout, misfits: list[int]) -> Iterator[tuple[Any, list[list[str]]]]:
    """Batches of rows that are as wide as the table, after the lines on which they start."""
    reader: Any = split_rows(lines, layout.delimiter)
    width, row = len(layout.names), layout.first_row
    for batch in _batched(reader):
        end = layout.first_row + reader.line_num
        is_by_line = end - row == len(batch) and "\n" not in "".join(batch[-1])
        if is_by_line and set(map(len, batch)) == {width} and [""] * width not in batch:
            yield np.arange(row, end), batch
            row = end
            continue
        regular = {}
        for cells in batch:
            # Whole rows inside a cell were swallowed by a quotation mark, such as one that stands for "ditto".
            inner = [cell.replace("\n", layout.delimiter).split(layout.delimiter) for cell in cells if "\n" in cell]
            if any(len(pieces) > width and any(map(is_number, pieces)) for pieces in inner):
                raise Refusal(f"row {row} has a stray quotation mark; remove it, or see --skip-rows")
            text, extra = "".join(cells), "".join(cells[width:]).strip()
            if (extra and not COMMENT.match(extra)) or (len(cells) < width and layout.delimiter in (SPACE, ALIGNED)):
                misfits.append(row)
            if text.strip():
                regular[row] = [cell.replace("\n", " ") for cell in cells[:width]] + [""] * (width - len(cells))
            row += 1 + text.count("\n")
        yield list(regular), list(regular.values())
