"""Read observations from files as people save them.

`source` opens the text and `chunks` streams it. `layout` judges the first chunk, through `delimiter`, `shape`
and `header`. `columns` and `decimal_mark` settle what to read and how. Then `splitting` cuts each chunk into
`cells`, and `convert` makes the arrays.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.typing import NDArray

from gfam._cli.reading.chunks import read_chunks
from gfam._cli.reading.columns import choose_columns, label
from gfam._cli.reading.convert import EVENT_ROLES, convert
from gfam._cli.reading.decimal_mark import settle_decimal
from gfam._cli.reading.hints import Hints
from gfam._cli.reading.layout import Layout, find_layout
from gfam._cli.reading.source import open_text
from gfam._cli.reading.splitting import SPACE, UNSPLIT, Block, Irregularities, list_blocks, table_blocks

__all__ = ["Observations", "read_observations"]

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": SPACE, "none": UNSPLIT}
_DECIMALS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True, eq=False)
class Observations:
    """What a file holds. The arrays have one length, and `event` is false where a value is right-censored."""

    values: NDArray[np.float64]
    event: NDArray[np.bool_] | None
    weights: NDArray[np.float64] | None
    entry: NDArray[np.float64] | None
    name: str | None  # of the column of values
    missing_rows: NDArray[np.int64]  # the row of each observation left out, counted from 1
    notes: tuple[str, ...]  # all that was left out or assumed, a line each, to be shown to the user


def read_observations(
    source: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    event: str | int | None = None,
    censored: str | int | None = None,
    weights: str | int | None = None,
    entry: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    skip: int = 0,
    as_list: bool = False,
) -> Observations:
    """Read a table or a list of numbers from a text file, an xlsx workbook or standard input ("-").

    Each keyword is the command-line option of that name in docs/data-files.md; `as_list` is ``--list``.
    Bad or ambiguous input raises a one-line ValueError that names the cause and the option that settles it.
    """
    roles = {"column": column, "event": event, "censored": censored, "weights": weights, "entry": entry}
    wanted = {role: key for role, key in roles.items() if key is not None}
    if event is not None and censored is not None:
        raise ValueError("give --event or --censored, not both")
    if skip < 0:
        raise ValueError(f"--skip must be 0 or more, not {skip}")
    delimiter, decimal = _check_marks(delimiter, decimal)

    notes: list[str] = []
    with open_text(source, encoding, sheet, notes) as (text, is_sheet):
        hints = Hints("\t" if is_sheet else delimiter, decimal, header, as_list, wanted)
        layout = find_layout(next(read_chunks(text, skip, [])), hints, notes)
        chosen = choose_columns(layout, wanted, notes)
        decimals = {
            role: decimal or _find_decimal(text, layout, index, notes)
            for role, index in chosen.items()
            if role not in EVENT_ROLES
        }
        arrays, missing_rows = convert(_blocks(text, layout, notes), layout, chosen, decimals, notes)

    values = arrays["column"]
    if values.size > 3 and _ends_in_total(values):
        notes.append(f"the last value, {values[-1]:g}, is the sum of the others; delete it if it is a total")
    flags = arrays.get("event", arrays.get("censored"))
    return Observations(
        values=values,
        event=None if flags is None else flags.astype(bool),
        weights=arrays.get("weights"),
        entry=arrays.get("entry"),
        name=layout.names[chosen["column"]] or None,
        missing_rows=missing_rows,
        notes=tuple(dict.fromkeys(notes)),
    )


def _check_marks(delimiter: str | None, decimal: str | None) -> tuple[str | None, str | None]:
    if delimiter is not None:
        delimiter = _DELIMITERS.get(delimiter.lower(), delimiter)
        if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n.+-':
            raise ValueError(
                f"--delimiter must be comma, semicolon, tab, space, none or a sign such as |, not {delimiter!r}"
            )
    if decimal is not None and decimal.lower() not in _DECIMALS:
        raise ValueError(f"--decimal must be point or comma, not {decimal!r}")
    return delimiter, decimal and _DECIMALS[decimal.lower()]


def _blocks(text: IO[str], layout: Layout, notes: list[str]) -> Iterator[Block]:
    chunks = read_chunks(text, layout.first_row - 1, notes)
    seen = Irregularities()
    if layout.is_list:
        yield from list_blocks(chunks, layout.delimiter, seen)
    else:
        yield from table_blocks(chunks, layout.delimiter, len(layout.names), seen)
    notes.extend(seen.notes())


def _find_decimal(text: IO[str], layout: Layout, index: int, notes: list[str]) -> str:
    column = (block.columns[index] for block in _blocks(text, layout, []))
    neighbours = (cell for other, cells in enumerate(layout.sample) if other != index for cell in cells)
    return settle_decimal(column, neighbours, layout.delimiter, label(layout, index), notes)


def _ends_in_total(values: NDArray[np.float64]) -> bool:
    with np.errstate(all="ignore"):
        return bool(abs(values[:-1].sum() - values[-1]) < 1e-9 * abs(values[-1]))
