"""Read observations from files as people save them. A file has one reading, or it is refused.

`source` opens the text, through `workbook` for a sheet, and `lines` streams it. From the first lines, `delimiter`,
`lists` and `layout` find where the cells are, and `table` gathers them by column. `columns` gives each option its
column, `summaries` takes out the rows that are no data, and `unused` stops at a column that matters and was not named.
`observations` makes a sample of the table, through `cells`, `dates` and `events`.
"""

import csv
from argparse import Namespace

from gfam._cli.reading import columns, layout, source, summaries, table, unused, wording


def read_file(options: Namespace) -> table.Table:
    """The table in a text file, a workbook or standard input, under the options of `gfam._cli.data`.

    `options.roles` has the column for each option that names one, such as "event", "on age" and "ignore id".
    Bad or ambiguous input raises a one-line ValueError that names the cause, the rows and the option that settles it.
    """
    notes: list[str] = []
    with source.open_text(options, notes) as (text, delimiter):
        try:
            found = table.read_table(text, layout.find_layout(text, delimiter, options, notes), options, notes)
        except csv.Error:
            raise wording.Refusal("a cell has more than 131,072 characters, or a stray quotation mark") from None
    columns.assign_roles(found)
    summaries.skip_summaries(found)
    unused.refuse_unused(found)
    return found
