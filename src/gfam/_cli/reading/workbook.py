"""Copy one sheet of a workbook out as tab-separated text, a line for each row.

calamine reads the values. But it shows nothing for a formula with no saved value, or for an error in an ods file, and
it fills the whole rectangle around the values, however few they are. So the XML is surveyed for those first.
"""

import csv
import zlib
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError, iterparse, parse
from zipfile import BadZipFile, ZipFile

from gfam._cli.reading.cells import UNSAVED
from gfam._cli.reading.wording import Refusal, cell_list, look_up

try:
    from python_calamine import CalamineError, CalamineWorkbook, CellError, PasswordError, SheetTypeEnum
except ImportError:
    raise ImportError("reading a workbook needs python-calamine: pip install 'gfam[xlsx]', or save as CSV") from None

_DAMAGE = (CalamineError, BadZipFile, zlib.error, EOFError, NotImplementedError, ParseError, LookupError, ValueError)
_MOST_UNPACKED = 10**9  # bytes: a full sheet of about 25 columns
# Bounds on the rectangle, which keep the time linear in the file: a second's work, and more for each value.
_FREE_CELLS, _CELLS_PER_VALUE = 3_000_000, 50


@dataclass
class _Survey:
    """The extent of a sheet's values, and what to show where calamine shows nothing."""

    values: int = 0
    height: int = 0
    width: int = 0
    hidden: list[tuple[range, range, str]] = field(default_factory=list)

    def add(self, rows: range, columns: range, shown: str | None) -> None:
        self.values, self.height, self.width = self.values + 1, rows.stop, max(self.width, columns.stop)
        if shown:
            self.hidden.append((rows, columns, shown))

    def check_extent(self) -> None:
        if self.height * self.width > _FREE_CELLS + _CELLS_PER_VALUE * self.values:
            raise Refusal(f"an almost empty sheet reaches row {self.height} and column {self.width}; save it as CSV")


def copy_sheet(raw: IO[bytes], is_zip: bool, sheet: str | None, text: IO[str], notes: list[str]) -> None:
    """Write to `text` the sheet that is named, or else the only one that holds data."""
    try:
        surveys = _survey(ZipFile(raw)) if is_zip else {}
        raw.seek(0)
        book = CalamineWorkbook.from_filelike(raw)
        names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = names if sheet is None else [names[look_up(sheet, names, "sheet", "sheet")]]
        grids = {name: _grid(book, name, surveys.get(name)) for name in names}
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        if isinstance(error, Refusal) or not (isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException"):
            raise
        fault = "protected by a password" if isinstance(error, PasswordError) else "damaged, or is no workbook"
        raise Refusal(f"the file is not a readable xlsx, xls or ods workbook: it is {fault}") from None

    for kind in (int | float, date, str):
        if filled := [name for name in names if any(isinstance(cell, kind) for row in grids[name] for cell in row)]:
            break
    if len(filled) > 1:
        raise Refusal(f"the sheets {cell_list(filled)} all hold data; choose one with --sheet")
    for name in filled:
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_spell, row) for row in grids[name])
        notes.append(f"read the sheet {name!r} (--sheet chooses another)")


def _grid(book: CalamineWorkbook, name: str, survey: _Survey | None) -> list[list[Any]]:
    if survey:
        survey.check_extent()
    sheet = book.get_sheet_by_name(name, load_merged_cells=False)
    if not survey and sheet.end:
        values = sum(len(row) - row.count("") for row in sheet.iter_rows())
        _Survey(values=values, height=sheet.end[0] + 1, width=sheet.end[1] + 1).check_extent()
    grid: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
    if not survey:  # in a binary format, a formula with no saved value gives an empty text
        return [[UNSAVED if value == "" else value for value in row] for row in grid]
    for rows, columns, shown in survey.hidden:
        grid += [[] for _ in range(len(grid), rows.stop)]
        for cells in grid[rows.start : rows.stop]:
            cells += [None] * (survey.width - len(cells))
            cells[columns.start : columns.stop] = [shown] * len(columns)
    return grid


def _spell(value: object) -> str:
    if isinstance(value, float):
        # 1.234 becomes 1234e-3, which means the same whatever decimal mark the text cells use.
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        return f"{value:.0f}" if value.is_integer() else f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return value.value if isinstance(value, CellError) else "" if value is None else " ".join(str(value).split())


def _survey(archive: ZipFile) -> dict[str, _Survey]:
    """The survey of each sheet. An xlsb workbook has no XML, and gives none."""
    if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
        raise Refusal(f"the workbook unpacks to more than {_MOST_UNPACKED // 10**9} GB; save the sheet as CSV")
    parts = {name.lower().replace("\\", "/").removeprefix("xl/"): name for name in archive.namelist()}
    if "content.xml" in parts:
        return _survey_ods(archive.open(parts["content.xml"]))
    if "[content_types].xml" not in parts:
        raise Refusal("the file is a zip archive, not a workbook; unpack it first")
    if "workbook.bin" in parts:
        return {}
    book, links = (parse(archive.open(parts[name])) for name in ("workbook.xml", "_rels/workbook.xml.rels"))
    paths = {link.get("Id"): link.get("Target", "").lower().rpartition("xl/")[2] for link in links.getroot()}
    # Programs that cannot calculate, such as XlsxWriter, save 0 and ask for a calculation on opening.
    is_stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    sheets = [sheet for sheet in map(_attributes, book.iterfind("{*}sheets/{*}sheet")) if sheet.get("id")]
    return {sheet["name"]: _survey_xlsx(archive.open(parts[paths[sheet["id"]]]), is_stale) for sheet in sheets}


def _attributes(element: Element) -> dict[str, str]:
    """An element's attributes and the text of its children, without namespaces."""
    pairs = [*element.items(), *((child.tag, child.text or "") for child in element)]
    return {name.rpartition("}")[2]: value for name, value in pairs}


def _survey_xlsx(xml: IO[bytes], is_stale: bool) -> _Survey:
    survey, row = _Survey(), 0
    for element in (element for _, element in iterparse(xml) if element.tag.endswith("}row")):
        row, column = int(element.get("r", row + 1)), 0
        for cell in map(_attributes, element):
            letters = cell.get("r", "").rstrip("0123456789")
            column = sum((int(letter, 36) - 9) * 26**k for k, letter in enumerate(letters[::-1])) or column + 1
            has_value = cell.get("v") or "is" in cell or (cell.get("t") == "str" and "v" in cell)
            is_unsaved = "f" in cell and (not has_value or (is_stale and cell.get("v") == "0"))
            if has_value or is_unsaved:
                survey.add(range(row - 1, row), range(column - 1, column), UNSAVED if is_unsaved else None)
        element.clear()
    return survey


def _survey_ods(xml: IO[bytes]) -> dict[str, _Survey]:
    surveys, survey, rows = {}, _Survey(), range(0)
    for _, element in iterparse(xml):
        if element.tag.endswith("}table"):
            survey.check_extent()  # calamine loads every sheet of an ods file on opening it
            surveys[_attributes(element)["name"]], survey, rows = survey, _Survey(), range(0)
        elif element.tag.endswith("}table-row"):
            rows = range(rows.stop, rows.stop + int(_attributes(element).get("number-rows-repeated", 1)))
            columns = range(0)
            for cell in map(_attributes, element):
                columns = range(columns.stop, columns.stop + int(cell.get("number-columns-repeated", 1)))
                if "formula" in cell and not any(name == "p" or name.endswith("value") for name in cell):
                    survey.add(rows, columns, UNSAVED)
                elif "value-type" in cell:
                    survey.add(rows, columns, cell.get("p") if cell["value-type"] == "error" else None)
            element.clear()
    return surveys
