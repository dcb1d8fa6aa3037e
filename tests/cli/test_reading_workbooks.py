"""Workbooks and compressed files."""

import datetime
import gzip
import io
import random
import re
import sys
import zipfile

import openpyxl
import pytest
import xlwt

from gfam import Sample
from gfam._cli.reading import source, workbook
from gfam._cli.reading.wording import Refusal


def saved(book):
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def zipped(parts):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return out.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx(*sheets, far=False):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for k, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"S{k}")
        for row in rows:
            sheet.append(row)
        for row in range(1, 300 * far):
            sheet.cell(row, 16384).number_format = "0.00"
    return saved(book)


def xls(*sheets, far=False):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for k, rows in enumerate(sheets, 1):
        sheet = book.add_sheet(f"S{k}")
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                if value == "#DIV/0!":
                    sheet.row(i).set_cell_error(j, 7)
                elif isinstance(value, datetime.date):
                    sheet.write(i, j, value, dated)
                else:
                    sheet.write(i, j, xlwt.Formula(value[1:]) if str(value)[0] == "=" else value)
        for row in range(300 * far):
            sheet.write(row, 255, None, dated)
    return saved(book)


def ods(*sheets, far=False):
    def cell(value):
        match value:
            case None:
                return "<table:table-cell/>"
            case "#DIV/0!":
                said = 'table:formula="of:=1/0" office:value-type="string" office:string-value="" x:value-type="error"'
            case str() if value[0] == "=":
                return f'<table:table-cell table:formula="of:{value}"/>'
            case str():
                said = 'office:value-type="string"'
            case bool():
                said = f'office:value-type="boolean" office:boolean-value="{str(value).lower()}"'
            case datetime.date():
                said = f'office:value-type="date" office:date-value="{value}"'
            case _:
                said = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {said}><text:p>{value}</text:p></table:table-cell>"

    rest = '<table:table-cell table:style-name="a" table:number-columns-repeated="16000"/>' * far
    below = f'<table:table-row table:number-rows-repeated="1000000">{rest}</table:table-row>' * far
    tables = "".join(
        f'<table:table table:name="S{k}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}{rest}</table:table-row>" for row in rows)
        + f"{below}</table:table>"
        for k, rows in enumerate(sheets, 1)
    )
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text", "x")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


each_format = pytest.mark.parametrize("write", [xlsx, xls, ods])
TRIAL = [["Trial 7"], [], [None, "time", "event"], [None, 1.234, True], [None, "2,5", False], [None, None, True]]
TRIAL += [[None, 0.1, 1.0]]


@each_format
@pytest.mark.parametrize("far", [False, True], ids=["plain", "formatted far to the right"])
def test_a_sheet_keeps_its_rows_and_columns(read, write, far, capsys):
    assert read(write([["Read me"]], TRIAL, far=far), "--event 3").sample == Sample([1.234, 2.5, 0.1], [1, 0, 1])
    assert re.search("read the sheet 'S2'.*left out row 6", capsys.readouterr().err, re.DOTALL)


@each_format
def test_two_sheets_of_numbers(read, write):
    content = write(TRIAL, [[7]])
    assert read(content, "--sheet s2").sample.lower.tolist() == read(content, "--sheet 2").sample.lower.tolist() == [7]
    with pytest.raises(ValueError, match="--sheet"):
        read(content)


@each_format
def test_dates(read, write):
    rows = [["in", "out"], [datetime.date(2020, 2, 1), datetime.date(2020, 3, 1)]]
    assert read(write([["Read me"]], rows), "--from in --to out").sample.lower.tolist() == [29]


@each_format
@pytest.mark.parametrize("cells", [[1.5, "=2*4", 2.5], [1.5, 2.5, "=2*4", "=2*5"]], ids=["inside", "last"])
def test_a_formula_with_no_saved_value_is_refused(read, write, cells):
    content = write([["t"], *([cell] for cell in cells)])
    with pytest.raises(ValueError, match=r"rows? [34].* formula with no saved value"):
        read(content)
    assert read(content, "--missing '#FORMULA!'").sample == Sample([1.5, 2.5])


@each_format
@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([["t"], ["=1"], ["=2"]], "", "rows 2, 3, column 't': '#FORMULA!' is a formula"),
        ([["l", "u"], [1, 2], [3, "=4"]], "--lower 1 --upper 2", "row 3, column 'u': '#FORMULA!'"),
        ([["l", "u"], [1, 2], [3, "#DIV/0!"]], "--lower 1 --upper 2", "row 3, column 'u': '#DIV/0!'"),
        ([["t"], [1], [2], ["#DIV/0!"]], "", "row 4, column 't': '#DIV/0!'"),
    ],
)
def test_errors_and_formulas_are_no_empty_cells(read, write, rows, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(write(rows), options)


@pytest.mark.parametrize(("value", "values"), [(b"8", [1.5, 8]), (b"0", [1.5])])
def test_a_saved_value_is_read_unless_it_is_a_placeholder(read, value, values):
    parts, name = unzipped(xlsx([["t"], [1.5], ["=2*4"]])), "xl/worksheets/sheet1.xml"
    parts[name] = re.sub(rb"<v ?/>|<v></v>", b"<v>%s</v>" % value, parts[name])
    assert read(zipped(parts), "--missing '#FORMULA!'").sample.lower.tolist() == values


def test_a_stray_cell_far_away_is_refused(read):
    with pytest.raises(ValueError, match="reaches row 5002 and column 16384"):
        read(xlsx([[1.5], *[[]] * 5000, {"XFD": "x"}]))


@each_format
def test_a_damaged_workbook_is_read_or_gets_a_plain_message(read, write, capfd):
    rng, whole = random.Random(0), write(TRIAL)
    with pytest.raises(ValueError, match="damaged"):
        read(whole[: len(whole) // 4])
    for _ in range(60):
        parts = {"": whole} if write is xls else unzipped(whole)
        name = rng.choice(sorted(parts))
        content = bytearray(parts[name])
        for _ in range(3):
            content[rng.randrange(len(content))] = rng.randrange(256)
        try:
            read(bytes(content) if write is xls else zipped(parts | {name: content}), "--event 3")
        except ValueError as error:
            assert type(error) is Refusal and "\n" not in str(error)
    assert "panic" not in capfd.readouterr().err


def test_a_zip_archive_is_not_taken_for_a_damaged_workbook(read):
    with pytest.raises(ValueError, match="zip archive"):
        read(zipped({"data.csv": "1\n2\n"}))


def test_without_calamine(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    monkeypatch.delitem(sys.modules, workbook.__name__)
    with pytest.raises(ImportError, match=re.escape("gfam[xlsx]")):
        read(xlsx(TRIAL))


def test_gzip(read, monkeypatch):
    text = "t\n1,5\n2,5\n".encode("utf-16")
    packed = gzip.compress(text[:8]) + gzip.compress(text[8:])
    assert read(packed).sample.lower.tolist() == [1.5, 2.5]
    assert read(gzip.compress(xlsx([[7]]))).sample.lower.tolist() == [7]
    with pytest.raises(ValueError, match="cut short"):
        read(packed[:-5])
    monkeypatch.setattr(source, "_MOST_UNPACKED", len(text))
    assert read(packed).sample.n == 2
    with pytest.raises(ValueError, match="unpacks to more than"):
        read(packed + gzip.compress(b"\n"))


def test_a_workbook_past_the_limit(read, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_UNPACKED", 1000)
    with pytest.raises(ValueError, match="unpacks to more than"):
        read(xlsx(TRIAL))
