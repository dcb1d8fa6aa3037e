"""Read a covariate as numbers or as text."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gfam._cli.reading.cells import CellError, is_missing, is_plain_number, to_numbers
from gfam._cli.reading.decimal_mark import describe_reading, find_bare_thousands, settle_decimal
from gfam._cli.reading.events import is_absent
from gfam._cli.reading.table import Table
from gfam._cli.reading.wording import fold, quoted


def read_covariate(
    table: Table, column: int, decimal: str | None, notes: list[str]
) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Return floats if at least half the cells are numbers, and otherwise strings; and where they are missing."""
    label = table.layout.label(column)
    with table.decoding(column) as coded:
        cells, counts = coded.cells, np.bincount(coded.index, minlength=len(coded.cells))
        numbers = counts[[is_plain_number(cell) for cell in cells]].sum()
        if numbers and 2 * numbers >= counts[[not (is_missing(cell) or is_absent(cell)) for cell in cells]].sum():
            decimal = decimal or settle_decimal([cells], table.layout, column, notes)
            if example := find_bare_thousands(cells, decimal):
                notes.append(describe_reading(example, decimal, label))
            try:
                values = coded.spread(to_numbers(cells, decimal))
            except CellError as error:
                advice = "; correct it or, if the column holds categories, write them all as words"
                raise CellError(error.index, f"{error}{advice}") from None
            return values, np.isnan(values)

    spellings: dict[str, str] = {}
    for cell in cells:
        if not is_absent(cell) and (first := spellings.setdefault(fold(cell), cell)) != cell:
            notes.append(f"took {quoted(first)} and {quoted(cell)} in {label} as different categories")
            break
    return coded.spread(cells, object), coded.spread(list(map(is_absent, cells)), bool)
