"""Copy one sheet of a workbook out as tab-separated text, a line for each row."""

from __future__ import annotations

import csv
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import IO, Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

from gfam._cli.reading.cells import UNSAVED
from gfam._cli.reading.survey import Refusal, Survey, survey_archive
from gfam._cli.reading.wording import counted, in_rows, listing, look_up

Grid = list[list[Any]]
_DAMAGE = (BadZipFile, zlib.error, EOFError, NotImplementedError, ParseError, LookupError, ValueError)


def copy_sheet(raw: IO[bytes], is_zip: bool, sheet: str | int | None, text: IO[str], notes: list[str]) -> str:
    """Return a note on the formulas that have no saved value, or an empty string."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise ValueError("reading a workbook needs python-calamine: pip install 'gfam[xlsx]', or save as CSV") from None

    with _reading():
        surveys = survey_archive(raw) if is_zip else {}
        raw.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(raw)
        names = [each.name for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
    wanted = names if sheet is None else [names[look_up(sheet, names, "--sheet", "sheet")]]
    with _reading():
        grids = {name: _grid(book, name, surveys.get(name, Survey(name))) for name in wanted}
    name = _choose(grids)
    if len(wanted) > 1:
        notes.append(f"read the sheet {name!r} (--sheet chooses another)")

    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_spell, row) for row in grids[name])
    if name not in surveys:
        return _doubt_gaps(grids[name])
    unsaved = [_address(*cell) for cell, shown in surveys[name].hidden.items() if shown == UNSAVED]
    if not unsaved:
        return ""
    return (
        f"the sheet has {counted(len(unsaved), 'formula')} with no saved value ({listing(unsaved)}); "
        "open the workbook in a spreadsheet program and save it"
    )


@contextmanager
def _reading() -> Iterator[None]:
    from python_calamine import CalamineError, PasswordError

    try:
        yield
    except Refusal:
        raise
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        if not isinstance(error, (CalamineError, *_DAMAGE)) and type(error).__name__ != "PanicException":
            raise
        fault = "protected by a password" if isinstance(error, PasswordError) else "damaged, or is no workbook"
        raise ValueError(f"the file is not a readable xlsx, xls or ods workbook: it is {fault}") from None


def _grid(book: Any, name: str, survey: Survey) -> Grid:
    survey.check_extent()  # before calamine fills the rectangle
    sheet = book.get_sheet_by_name(name, load_merged_cells=False)
    if not survey.values and sheet.end:  # a binary format
        values = sum(len(row) - row.count("") for row in sheet.iter_rows())
        Survey(name, {}, values, sheet.end[0] + 1, sheet.end[1] + 1).check_extent()
    grid: Grid = sheet.to_python(skip_empty_area=False)
    width = max([len(grid[0]) if grid else 0, *(column + 1 for _, column in survey.hidden)])
    grid += [[] for _ in range(len(grid), max((row + 1 for row, _ in survey.hidden), default=0))]
    for cells in grid:
        cells += [""] * (width - len(cells))
    for (row, column), shown in survey.hidden.items():
        grid[row][column] = shown
    return grid


def _choose(grids: dict[str, Grid]) -> str:
    def is_datum(value: object) -> bool:
        return value == UNSAVED or not isinstance(value, str | date)

    for test in (is_datum, lambda value: isinstance(value, date), bool):
        filled = [name for name, grid in grids.items() if any(test(value) for row in grid for value in row)]
        if len(filled) > 1:
            raise ValueError(f"the sheets {listing(list(map(repr, filled)))} all hold data; choose one with --sheet")
        if filled:
            return filled[0]
    raise ValueError("the file holds no data")


def _doubt_gaps(grid: Grid) -> str:
    """The binary formats are not surveyed, so any empty cell below a number may hide something."""
    numeric: set[int] = set()
    rows = []
    for row, cells in enumerate(grid, 1):
        if any(cells[k] == "" for k in numeric):
            rows.append(row)
        numeric.update(k for k, value in enumerate(cells) if isinstance(value, int | float))
    return f"an empty cell in {in_rows(rows)} may be an error, or a formula with no saved value" if rows else ""


def _address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters, column = chr(ord("A") + letter) + letters, column - 1
    return f"{letters}{row + 1}"


def _spell(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer():
            return f"{value:.0f}"
        # 1.234 becomes 1234e-3, which means the same whatever decimal mark the text cells use.
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return " ".join(str(value).split())
