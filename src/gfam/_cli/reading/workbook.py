"""Copy one sheet of an xlsx workbook out as tab-separated text, a line for each row."""

from __future__ import annotations

import csv
import warnings
from decimal import Decimal
from typing import IO, Any
from zipfile import BadZipFile

from gfam._cli.reading.wording import look_up


def copy_sheet(raw: IO[bytes], sheet: str | int | None, text: IO[str], notes: list[str]) -> None:
    try:
        import openpyxl  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise ValueError("reading xlsx needs openpyxl: pip install 'gfam[xlsx]', or save as CSV") from None

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        try:
            book = openpyxl.load_workbook(raw, read_only=True, data_only=True)
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            for row in _choose(book.worksheets, sheet, notes).iter_rows(values_only=True):
                writer.writerow([_spell(value) for value in row])
        except (BadZipFile, KeyError, OSError, SyntaxError):
            raise ValueError("the file is not a readable xlsx workbook; save it as xlsx or CSV") from None


def _choose(sheets: list[Any], wanted: str | int | None, notes: list[str]) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut the data short
    if wanted is not None:
        return sheets[look_up(wanted, [sheet.title for sheet in sheets], "--sheet", "sheet")]
    filled = [sheet for sheet in sheets if _holds(sheet, int | float)]
    filled = filled or [sheet for sheet in sheets if _holds(sheet, str)] or sheets[:1]
    if len(filled) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in filled)
        raise ValueError(f"the sheets {titles} all hold data; choose one with --sheet")
    if len(sheets) > 1:
        notes.append(f"read the sheet {filled[0].title!r} (--sheet chooses another)")
    return filled[0]


def _holds(sheet: Any, kind: Any) -> bool:
    return any(isinstance(value, kind) for row in sheet.iter_rows(values_only=True) for value in row)


def _spell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        if value.is_integer():
            return f"{value:.0f}"
        # 1.234 becomes 1234e-3, which means the same whatever decimal mark the text cells use.
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return " ".join(str(value).split())
