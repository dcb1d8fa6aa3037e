"""Find in the XML of an xlsx or ods workbook what calamine would hide.

It gives an empty cell for an error and for a formula with no saved value, or drops the row if it is the last.
It also fills the whole rectangle around the values, however few they are.
"""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import IO
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from gfam._cli.reading.cells import UNSAVED

_MOST_UNPACKED = 10**9  # bytes: a full sheet of about 25 columns
# Bounds on the rectangle, which keep the time linear in the file: a second's work, and more for each value.
_FREE_CELLS, _CELLS_PER_VALUE = 3_000_000, 50


class Refusal(ValueError):
    """A workbook that is sound, but past a limit."""


@dataclass
class Survey:
    name: str
    hidden: dict[tuple[int, int], str] = field(default_factory=dict)  # what to show at a row and column, from 0
    values: int = 0
    height: int = 0
    width: int = 0

    def add(self, rows: range, columns: range, hidden: str | None) -> None:
        self.values += 1
        self.height, self.width = max(self.height, rows.stop), max(self.width, columns.stop)
        if hidden:
            if len(rows) * len(columns) > 1:
                self.check_extent()
            self.hidden.update({(row, column): hidden for row in rows for column in columns})

    def check_extent(self) -> None:
        if self.height * self.width > _FREE_CELLS + _CELLS_PER_VALUE * self.values:
            raise Refusal(
                f"the sheet {self.name!r} is almost empty, yet reaches row {self.height} and column {self.width}; "
                "delete the stray cells, or save the data as CSV"
            )


def survey_archive(raw: IO[bytes]) -> dict[str, Survey]:
    """Survey each sheet. An xlsb workbook has no XML, and gives none."""
    with ZipFile(raw) as archive:
        if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
            raise Refusal(f"the workbook unpacks to more than {_MOST_UNPACKED // 10**9} GB; save the sheet as CSV")
        parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        if "content.xml" in parts:
            return {survey.name: survey for survey in _ods(archive.open(parts["content.xml"]))}
        if "xl/workbook.bin" in parts:
            return {}
        if "[content_types].xml" not in parts:
            raise Refusal("the file is a zip archive, not a workbook; unpack it first")

        book = parse(archive.open(parts["xl/workbook.xml"]))
        links = parse(archive.open(parts["xl/_rels/workbook.xml.rels"])).getroot()
        paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
        # Programs that cannot calculate, such as XlsxWriter, save 0 and ask for a calculation on opening.
        stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
        surveys = {}
        for sheet in map(_attributes, book.iterfind("{*}sheets/{*}sheet")):
            if part := parts.get(posixpath.normpath(paths.get(sheet["id"], ""))[1:].lower()):
                surveys[sheet["name"]] = _xlsx(archive.open(part), Survey(sheet["name"]), stale)
        return surveys


@cache
def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


@cache
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(letters)
    return sum((int(letter, 36) - 9) * 26**place for place, letter in enumerate(reversed(letters)))


def _xlsx(xml: IO[bytes], survey: Survey, stale: bool) -> Survey:
    row = 0
    for _, element in iterparse(xml):
        if _local(element.tag) != "row":
            continue
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            address = cell.get("r", "")
            letters = address.rstrip("0123456789")
            row, column = (int(address[len(letters) :]), _column_number(letters)) if address else (row, column + 1)
            if content := {_local(child.tag): child.text for child in cell}:
                value, kind = content.get("v"), cell.get("t")
                is_saved = (value or "is" in content or (kind == "str" and "v" in content)) and not (
                    stale and value == "0"
                )
                hidden = value if kind == "e" else UNSAVED if "f" in content and not is_saved else None
                survey.add(range(row - 1, row), range(column - 1, column), hidden)
        element.clear()
    return survey


def _ods(xml: IO[bytes]) -> Iterator[Survey]:
    survey, rows = Survey(""), range(0)
    for event, element in iterparse(xml, ("start", "end")):
        tag = _local(element.tag)
        if tag == "table" and event == "start":
            survey, rows = Survey(_attributes(element).get("name", "")), range(0)
        elif tag == "table":
            survey.check_extent()  # calamine loads every sheet of an ods file on opening it
            yield survey
        elif tag == "table-row" and event == "end":
            rows = range(rows.stop, rows.stop + int(_attributes(element).get("number-rows-repeated", 1)))
            columns = range(0)
            for cell in element:
                said = _attributes(cell)
                columns = range(columns.stop, columns.stop + int(said.get("number-columns-repeated", 1)))
                if "error" in (value for name, value in cell.items() if _local(name) == "value-type"):
                    survey.add(rows, columns, "".join(cell.itertext()).strip())
                elif "formula" in said or "value-type" in said:
                    is_saved = len(cell) or any(name.endswith("value") for name in said)
                    survey.add(rows, columns, UNSAVED if "formula" in said and not is_saved else None)
            element.clear()
