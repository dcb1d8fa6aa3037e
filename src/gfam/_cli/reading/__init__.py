"""Read observations from files as people save them.

`source` opens the text and `chunks` streams it. `layout` judges the first chunk, through `delimiter`, `shape`
and `header`. `columns` and `decimal_mark` settle what to read and how. `splitting` cuts each chunk into
`cells`, and `table` gathers them. `observations` gives the columns their meaning, through `summaries`, `events`,
`dates` and `covariates`, and `unused` points to columns that were overlooked.
"""

from __future__ import annotations

import os
from typing import Any

from gfam._cli.reading.chunks import read_chunks
from gfam._cli.reading.columns import choose_columns
from gfam._cli.reading.layout import find_layout
from gfam._cli.reading.observations import Observations, interpret
from gfam._cli.reading.options import Options
from gfam._cli.reading.source import open_text
from gfam._cli.reading.table import read_table

__all__ = ["Observations", "read_observations"]


def read_observations(source: str | os.PathLike[str], **given: Any) -> Observations:
    """Read a table or a list of numbers from a text file, a workbook or standard input ("-").

    The keywords are the fields of `Options`. Bad or ambiguous input raises a one-line ValueError that names the
    cause and the option that settles it.
    """
    options = Options(**given)
    notes: list[str] = []
    with open_text(source, options.encoding, options.sheet, notes) as (text, is_sheet):
        if is_sheet:
            options.delimiter = "\t"
        layout = find_layout(next(read_chunks(text, options.skip, [])), options, notes)
        chosen = choose_columns(layout, options, notes)
        return interpret(read_table(text, layout, chosen, options.decimal, notes), chosen, options, notes)
