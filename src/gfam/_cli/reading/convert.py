"""Convert blocks of cells to arrays, leaving out and counting the rows with a missing cell."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from gfam._cli.reading.cells import CellError, to_events, to_numbers
from gfam._cli.reading.columns import label
from gfam._cli.reading.decimal_mark import describe_reading, find_bare_thousands
from gfam._cli.reading.layout import Layout
from gfam._cli.reading.splitting import Block
from gfam._cli.reading.wording import counted, in_rows, quoted

EVENT_ROLES = ("event", "censored")


def convert(
    blocks: Iterable[Block],
    layout: Layout,
    chosen: Mapping[str, int],
    decimals: Mapping[str, str],
    notes: list[str],
) -> tuple[dict[str, NDArray[np.float64]], NDArray[np.int64]]:
    """Return the array of each role, and the rows left out."""
    # An array.array grows in place, where joining NumPy pieces would need the memory twice.
    kept = {role: array("d") for role in chosen}
    missing = {role: array("q") for role in chosen}
    dropped = array("q")
    unchecked = dict(decimals)
    for block in blocks:
        for role, mark in list(unchecked.items()):
            if cell := find_bare_thousands(block.columns[chosen[role]], mark):
                notes.append(describe_reading(cell, mark, label(layout, chosen[role])))
                del unchecked[role]
        converted = {role: _convert(block, layout, role, chosen[role], decimals) for role in chosen}
        incomplete = np.zeros(block.rows.size, dtype=bool)
        for role, values in converted.items():
            gaps = np.isnan(values)
            missing[role].frombytes(block.rows[gaps].tobytes())
            incomplete |= gaps
        dropped.frombytes(block.rows[incomplete].tobytes())
        for role, values in converted.items():
            kept[role].frombytes(values[~incomplete].tobytes())

    for role, rows in missing.items():
        where = label(layout, chosen[role])
        if rows:
            notes.append(f"left out {counted(len(rows), 'missing cell')} in {where} ({in_rows(rows)})")
    if not kept["column"]:
        raise ValueError("no values are left: every row has a missing cell")
    return {role: np.frombuffer(values) for role, values in kept.items()}, np.frombuffer(dropped, np.int64)


def _convert(block: Block, layout: Layout, role: str, index: int, decimals: Mapping[str, str]) -> NDArray[np.float64]:
    cells = block.columns[index]
    try:
        if role in EVENT_ROLES:
            return to_events(cells, true_is_censored=role == "censored")
        values = to_numbers(cells, decimals[role])
        if role == "weights" and (values < 0).any():
            first = int(np.argmax(values < 0))
            raise CellError(first, f"the weight {quoted(cells[first])} is negative")
    except CellError as error:
        row = block.rows[error.index]
        if layout.is_list:
            where = f"column {error.index - np.searchsorted(block.rows, row) + 1}"
        else:
            where = label(layout, index)
        could_be_header = row == layout.first_row and not (layout.is_list or any(layout.names))
        advice = " (if the row is a header or a title, give --header or --skip)" if could_be_header else ""
        raise ValueError(f"row {row}, {where}: {error}{advice}") from None
    return values
