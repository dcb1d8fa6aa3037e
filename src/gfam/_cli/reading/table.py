"""Gather the cells of the chosen columns into arrays, in one pass over the file."""

from __future__ import annotations

import itertools
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gfam._cli.reading.cells import CellError, to_ends, to_marked_numbers, to_numbers
from gfam._cli.reading.chunks import read_chunks
from gfam._cli.reading.columns import Chosen
from gfam._cli.reading.decimal_mark import describe_reading, find_bare_thousands, settle_decimal
from gfam._cli.reading.layout import Layout
from gfam._cli.reading.splitting import Block, Irregularities, list_blocks, table_blocks
from gfam._cli.reading.summaries import Labelled

_NUMERIC_ROLES = ("column", "weights", "entry", "lower", "upper")


@dataclass(frozen=True)
class Coded:
    """A column whose meaning depends on all its cells: the distinct ones, and which of them each row holds."""

    cells: Sequence[str]
    index: NDArray[np.signedinteger]

    def take(self, keep: NDArray[np.bool_]) -> Coded:
        used, index = np.unique(self.index[keep], return_inverse=True)
        return Coded([self.cells[k] for k in used], index)

    def spread(self, meanings: Sequence[Any] | NDArray[Any], dtype: type = float) -> NDArray[Any]:
        """Give each row the meaning of its cell."""
        spread: NDArray[Any] = np.array(meanings, dtype=dtype)[self.index]
        return spread


@dataclass
class Table:
    layout: Layout
    row_runs: list[range | NDArray[np.int64]] = field(default_factory=list)
    numbers: dict[str, NDArray[np.float64]] = field(default_factory=dict)  # by role, with nan where missing
    marks: NDArray[np.int8] | None = None  # 1 for 31+ and >100, -1 for <0.5
    coded: dict[int, Coded] = field(default_factory=dict)  # by column
    labelled: Sequence[Labelled] = ()

    @cached_property
    def rows(self) -> NDArray[np.int64]:
        """The line that each row stands on. A clean file never needs the memory for this."""
        return np.concatenate([np.asarray(run, np.int64) for run in self.row_runs])

    def take(self, keep: NDArray[np.bool_]) -> Table:
        if keep.all():
            return self
        return replace(
            self,
            row_runs=[self.rows[keep]],
            numbers={role: values[keep] for role, values in self.numbers.items()},
            marks=None if self.marks is None else self.marks[keep],
            coded={column: coded.take(keep) for column, coded in self.coded.items()},
        )

    def error(self, index: int, column: int, reason: str) -> ValueError:
        layout, row = self.layout, self.rows[index]
        where = f"column {index - np.searchsorted(self.rows, row) + 1}" if layout.is_list else layout.label(column)
        could_be_header = row == layout.first_row and not (layout.is_list or any(layout.names))
        advice = " (if the row is a header or a title, give --header or --skip)" if could_be_header else ""
        return ValueError(f"row {row}, {where}: {reason}{advice}")

    def refuse(self, bad: NDArray[np.bool_], column: int, reason: str) -> None:
        if bad.any():
            raise self.error(int(bad.argmax()), column, reason)

    @contextmanager
    def decoding(self, column: int) -> Iterator[Coded]:
        """Yield a coded column. An error in one of its distinct cells is put to the first row that holds it."""
        coded = self.coded[column]
        try:
            yield coded
        except CellError as error:
            raise self.error(int(np.argmax(coded.index == error.index)), column, str(error)) from None


def read_table(text: IO[str], layout: Layout, chosen: Chosen, decimal: str | None, notes: list[str]) -> Table:
    numeric = {role: column for role, column in chosen.roles.items() if role in _NUMERIC_ROLES}
    others = {column for role, column in chosen.roles.items() if role not in numeric}
    others |= {*chosen.covariates.values(), *chosen.overlooked}
    decimals = {role: decimal or _find_decimal(text, layout, column, notes) for role, column in numeric.items()}
    unchecked = dict(decimals)

    # An array.array grows in place, where joining NumPy pieces would need the memory twice.
    numbers, marks = {role: array("d") for role in numeric}, array("b")
    indices = {column: array("i") for column in others}
    distinct: dict[int, dict[str, int]] = {column: defaultdict(itertools.count().__next__) for column in others}
    table, seen, count = Table(layout), Irregularities(), 0
    for block in _blocks(text, layout, seen, notes):
        table.row_runs.append(block.rows)
        for role, column in numeric.items():
            cells, mark = block.column(column), decimals[role]
            if role in unchecked and (cell := find_bare_thousands(cells, mark)):
                notes.append(describe_reading(cell, unchecked.pop(role), layout.label(column)))
            try:
                if role == "column":
                    values, sides = to_marked_numbers(cells, mark)
                    if sides is not None:
                        marks.frombytes(bytes(count - len(marks)) + sides.tobytes())
                else:
                    values = (to_ends if role in ("lower", "upper") else to_numbers)(cells, mark)
            except CellError as error:
                raise table.error(count + error.index, column, str(error)) from None
            numbers[role].frombytes(values.tobytes())
        for column in others:
            indices[column].extend(map(distinct[column].__getitem__, block.column(column)))
        count += len(block.rows)
    notes.extend(seen.notes())

    table.numbers = {role: np.frombuffer(values) for role, values in numbers.items()}
    if marks:
        table.marks = np.frombuffer(marks.tobytes().ljust(count, b"\0"), np.int8)
    for column in others:
        table.coded[column] = Coded([cell.strip() for cell in distinct[column]], np.frombuffer(indices[column], "i"))
    table.labelled = seen.labelled
    return table


def _blocks(text: IO[str], layout: Layout, seen: Irregularities, notes: list[str]) -> Iterator[Block]:
    chunks = read_chunks(text, layout.first_row - 1, notes)
    if layout.is_list:
        return list_blocks(chunks, layout.delimiter, seen)
    return table_blocks(chunks, layout.delimiter, len(layout.names), seen)


def _find_decimal(text: IO[str], layout: Layout, column: int, notes: list[str]) -> str:
    cells = (block.column(column) for block in _blocks(text, layout, Irregularities(), []))
    return settle_decimal(cells, layout, column, notes)
