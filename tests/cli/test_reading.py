import io
import re
import sys

import numpy as np
import pytest

from gfam import datasets
from gfam._cli.reading import chunks, read_observations

X = [0.5, 12.25, 3.0, 1234.5]


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n12.25\n3\n1234.5",
        "time\r0.5\r12.25\r3\r1234.5\r\x1a",
        "0,5\n12,25\n3\n1234,5\n",
        "0,50\n12,25\n3,00\n1.234,50\n",
        "Time, hours\n0,5\n12,25\n3,00\n1234,5\n",
        "Failure time\n0,5\n12,25\n3\n1 234,5\n",
        "0,5\n12,25\n3\n1\u202f234,5\n",
        "time\n0.5\n12.25\n3\n1,234.5\n",
        '"time"\n"0.5"\n "12.25" \n"3"\n"1,234.50"\n',
        "t\n+.5\n1.225E+01\n3.\n1'234.5\n",
        "Life test 7, 2024\n\ntime\n(h)\n0.5\n\n12.25\n3\n1234.5\n\nTotal\n",
        "# by hand\n0.5\n12.25\n# lunch\n3\n1234.5\n",
        "id,time\n7,0.5\n9,12.25\n,\n2,3\n4,1234.5\nTotal,1250.25\n",
        "sep=;\nday;time\n01.02.2024;0,5\n02.02.2024;12,25\n03.02.2024;3\n04.02.2024;1.234,5\n",
        'Report,2024,\nid,note,time\n1,"a,\nb",0.5\n2,x;y,12.25\n3,,3\n4,5" nail,1234.5\n',
        ",0\n0,0.5\n1,12.25\n2,3.0\n3,1234.5\n",
        '"","x"\n"1",0.5\n"2",12.25\n"3",3\n"4",1234.5\n',
        '"x"\n"1" 0.5\n"2" 12.25\n"3" 3\n"4" 1234.5\n',
        "  id   time\n   1    0,5\n   2  12,25\n   3      3\n   4 1234,5\n",
        "#,time\n1,0.5\n2,12.25\n3,3\n4,1234.5\n",
        "a\t0.5\nb\t12.25\nc\t3\nd\t1234.5\n",
        "id,\ttime\n1,\t0.5\n2,\t12.25\n3,\t3\n4,\t1234.5\n",
        "| id | time |\n|---|---|\n| 1 | 0.5 |\n| 2 | 12.25 |\n| 3 | 3 |\n| 4 | 1234.5 |\n",
        "0.5, 12.25,\n3, 1234.5.",
        "0.5,12.25,3, 1234.5",
        "0.5 12.25 3\n1234.5",
        "0.5\u00a012.25\u20093\u00a01234.5",
        "0,5; 12,25; 3; 1 234,5",
        "0,5, 12,25, 3, 1234,5.",
        '"0,5","12,25","3","1.234,5"',
        "0,5 12,25 3 1234,5",
        "x <- c(0.5, 12.25,\n  3, 1234.5)\n",
        "[\n  0.5,\n  12.25,\n  3,\n  1234.5\n]\n",
        "np.array([0.5, 12.25, 3., 1234.5])",
        "[1] 0.50 12.25\n[3] 3.00 1234.50\n",
        "The 4 values are: 0.5, 12.25, 3 and 1234.5.",
        "```\n\uff10\uff0e\uff15\n12.25\n3\n1234.5\n```\n",
        "Kevlar\nlife\n0.5\n12.25\n3\n1234.5\n",
        "0.5,\n12.25,\n3,\n1234.5,\n",
    ],
)
def test_every_spelling_gives_the_same_values(read, text):
    assert read(text).values.tolist() == X


@pytest.mark.parametrize("name", datasets.names())
@pytest.mark.parametrize("per_line", [1, 5, 8, 10, 200])
@pytest.mark.parametrize(
    ("between", "end", "mark"),
    [
        (", ", ",\n", "."),
        (",", "\n", "."),
        (" ", "\n", "."),
        ("\t", "\n", "."),
        (" ", "\n", ","),
        (";", "\n", ","),
    ],
)
def test_a_data_set_pasted_over_several_lines(read, name, per_line, between, end, mark):
    values = datasets.load(name).tolist()
    cells = [f"{value:g}".replace(".", mark) for value in values]
    text = end.join(between.join(cells[i : i + per_line]) for i in range(0, len(cells), per_line))
    assert read(text).values.tolist() == values


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    found = read("Durée;n\r\n1\u00a0234,5;2\r\n".encode(encoding), column=" DURÉE ")
    assert (found.name, found.values.tolist()) == ("Durée", [1234.5])


@pytest.mark.parametrize(
    ("text", "cause", "options", "values"),
    [
        ("1,234\n2,345\n", "--delimiter", {"decimal": "comma"}, [1.234, 2.345]),
        ("1,234\n2,345\n", "--delimiter", {"decimal": "point"}, [1234, 2345]),
        ("1,234\n2,345\n", "--delimiter", {"column": 2}, [234, 345]),
        ("t\n1,234\n987\n", "--decimal", {"decimal": "."}, [1234, 987]),
        ('id,t\n1,"1,234"\n2,"2,345"\n', "--decimal", {"decimal": ","}, [1.234, 2.345]),
        ("id;t\n1;1.234\n2;2.345\n", "--decimal", {"decimal": ","}, [1234, 2345]),
        ("987\n1.234\n12.500\n", "--decimal", {"decimal": ","}, [987, 1234, 12500]),
        ("1 234\n2 345\n", "--delimiter", {"delimiter": "none"}, [1234, 2345]),
        ("12,1\n15,0\n", "--delimiter", {"event": 2}, [12, 15]),
        ("1.5 2.5\n0.5 3.5\n", "--list", {"as_list": True}, [1.5, 2.5, 0.5, 3.5]),
        ("5.1,30,0.2,700\n4.9,35,0.3,650\n5.5,31,0.1,720\n", "--column", {"column": "2"}, [30, 35, 31]),
        ("time,count\n1,20\n2,14\n3,9\n", "--column", {"weights": "count"}, [1, 2, 3]),
        ("t,t\n1.5,2.5\n", "--column", {"column": 2}, [2.5]),
        ("5y\n1.5\n2.5\n", "--header", {"header": True}, [1.5, 2.5]),
        ("2024\ntime\n1.5\n2.5\n", "row 2", {"skip": 1}, [1.5, 2.5]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, text, cause, options, values):
    with pytest.raises(ValueError, match=cause):
        read(text)
    assert read(text, **options).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1.2x\n2.5\n", {}, "row 1, column 1: '1.2x' is not a number"),
        ("O.5\n2.5\n", {}, "row 1, column 1: 'O.5'"),
        ("abc,1\n2.5,0\n3.5,1\n", {}, "row 1, column 1: 'abc'"),
        ("t\nabc\n2.5\n", {"column": "t"}, "row 2, column 't': 'abc'"),
        ("t\n1.5\n\n1_000\n", {}, "row 4, column 't': '1_000'"),
        ("time\nabc\n2.5\n", {}, "row 2, column 'time': 'abc'"),
        ("load\nabout 4\n2.5\n", {}, "row 2, column 'load': 'about 4'"),
        ("t\n1.5\ninf\n", {}, "row 3, column 't': 'inf'"),
        ("t\n1.5\n1e999\n", {}, "too large"),
        ("t\n1.5\n#DIV/0!\n2\n", {}, "row 3, column 't'"),
        ("t\n1.5\n12*\n", {}, "write '12+'"),
        ("t\n1.5\n2,5\n3.5\n", {}, "row 3, column 't': '2,5' is not a number with a decimal point"),
        ("id,t\n1,5 h\n2,7 h\n3,9 h\n", {}, "row 2, column 't': '5 h'"),
        ("0.1, O.2, 0.3,\n0.4, 0.5", {}, "row 1, column 2: 'O.2'"),
        ("0.1, 0. 25, 0.3, 0.4", {}, "'0. 25' may be one value or two"),
        ("[[1.5, 1], [2.5, 0]]", {}, "is not a number"),
        ("t,e\n1,5,1\n2,7,0\n3,1,1\n", {"column": "t"}, "row 2 has 3 cells where the table has 2"),
        ("1.5 1\n2.5\n3.5 0\n4.5 1\n", {}, "row 2 has 1 cell"),
        ('t,note\n1.5,"a\n2.5,b\n', {}, "row 2 has a stray quotation mark"),
        ("t,e\n1.5,1\n2.5,3\n", {"event": "e"}, "row 3, column 'e': '3' is not 1/0"),
        ("t,w\n1.5,1\n2.5,-2\n", {"weights": "w"}, "row 3, column 'w': the weight '-2' is negative"),
        ("time,e\n1.5,1\n", {"column": "tme"}, "did you mean 'time'?"),
        ("time,e\n1.5,1\n", {"column": 3}, "no column 3"),
        ("time,e\n1.5,1\n", {"column": "e", "event": 2}, "both name"),
        ("c(1, 2, 3)", {"event": 2}, "--event needs a table"),
        ("", {}, "no data"),
        ("time\n", {}, "no numbers"),
        (b"\x00\x00\x01\x02", {}, "not text"),
        (b"PK\x03\x04junk", {}, "not a readable xlsx"),
        (b"t\xe9\n1\n", {"encoding": "utf-8"}, "--encoding"),
        ("1\n", {"encoding": "klingon"}, "--encoding"),
        ("1\n", {"sheet": 1}, "--sheet"),
    ],
)
def test_bad_input_gets_one_line_with_the_cause(read, text, options, message):
    with pytest.raises(ValueError, match=re.escape(message)) as caught:
        read(text, **options)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "values", "note"),
    [
        ("12,5\n3,7\n", [12.5, 3.7], "as one number"),
        ("6.545\n9.289\n", [6.545, 9.289], "taking the point"),
        ("id;t\n1;6,545\n2;9,289\n", [6.545, 9.289], "taking the comma"),
        ("id;t\n0,5;1.234\n0,7;2.345\n", [1234, 2345], "as 1234"),
        ("12,1\n15,0\n7,1\n30,1\n4,0\n", [12, 15, 7, 30, 4], "--event 2"),
        ('id,t\n1,987\n2,"1,234"\n', [987, 1234], "as 1234"),
        ("0.5\n1,234\n2.5\n", [0.5, 1234, 2.5], "read '1,234' in column 1 as 1234"),
        ('t\n""\n1.5\n', [1.5], "1 missing cell in column 't' (row 2)"),
        ("about 0.5\n1.5\n2\n3\n", [1.5, 2, 3], "took row 1 for the header"),
        ("Life time   Status\n1.5   1\n2.5   0\n", [1.5, 2.5], "column 'Life time'"),
        ("g,t\na,1.5\nSubtotal,1.5\nb,2\n", [1.5, 2], "skipped row 3 as a summary"),
        ("Trial\n" + "".join(f"{i + 1},7\n" for i in range(10)), [7] * 10, "column 2"),
        ("time,status\n1.5,2\n2.5,1\n", [1.5, 2.5], "--event status"),
        ("1\n2\n4\n5\n12\n", [1, 2, 4, 5, 12], "sum of the others"),
        ("t\n\u22121.5\n#N/A\n\n2\nn/a\n", [-1.5, 2], "3 missing cells in column 't' (rows 3, 4, 6)"),
        ("NA\n1.5\n", [1.5], "1 missing cell in column 1 (row 1)"),
        ("1.5,,2.5,NA,3", [1.5, 2.5, 3], "2 missing cells"),
        ("kind,t\ntotal,1.5\npartial,2\ntotal,3\n", [1.5, 2, 3], "column 't'"),
        ("u,t\nA,10\nB,25\nN,2\nStd. Dev.,3\nB10 life,2\nbeta,1.2\n", [10, 25], "footer in row 7"),
        ("u,t\nA,10\nB,25\nAverage,17.5\nC,1\nD,3\nAverage,2\nMax,3\n", [10, 25, 1, 3], "rows 4, 7, 8 as a summ"),
        ("u,t\nFleet M.T.B.F.,9\nA,10\nB,25\n", [10, 25], "row 2 as a summary"),
        ("u,t\nA,10\nB,10.5\nMean,10.3\nC,1\nD,2\nD,2\nMean,1.67\n", [10, 10.5, 1, 2, 2], "rows 4, 8 as a"),
        ("u,t\naverage,40.97\npoor,40.94\ngood,44.9\ngood,26.87\n", [40.97, 40.94, 44.9, 26.87], "row 2 as data"),
        ("Pump,run\nid,hours,x\n1,4.5,a\n2,5.5,b\n", [4.5, 5.5], "column 'hours'"),
        ("t,u\n10,A\n25,B\n19,MTBF\n", [10, 25], "row 4 as a summary"),
        ("u,t\nA,10\nB,25\nMean,17.5\nModulus,3\n", [10, 25, 3], "row 5 as data, though below"),
        ("u,t\nA,10\nB,25\nC,4\nD,1\nKeskiarvo,10\n", [10, 25, 4, 1, 10], "mean of the others"),
        ("r,t\ngood,10\naverage,25\npoor,3\naverage,7\n", [10, 25, 3, 7], "read rows 3, 5 as data"),
        ("u,t,why\nA10,10,below MTBF\nB10,25,total loss\n", [10, 25], "column 't'"),
        ("time,event\nhours,-\n10,1\n25,0\n", [10, 25], "column 'time'"),
        ("life,event\nfurlongs,-\n10,1\n25,0\n", [10, 25], "column 'life'"),
        ("id,load,event\n,N/mm\u00b2,1/0\n1,10,1\n2,25,0\n", [10, 25], "column 'load'"),
        ("kind,t\na,1.5\nb,2\nMean,1.75\n", [1.5, 2], "footer in row 4"),
    ],
)
def test_what_was_assumed_or_left_out_is_noted(read, text, values, note):
    found = read(text)
    assert found.values.tolist() == values
    assert note in "\n".join(found.notes)


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("TRUE", "false"), (" Yes", "no "), ("1.0", "0.0")])
def test_roles_stay_aligned_when_rows_are_left_out(read, yes, no):
    text = f"in,t,e,w\n0,1.5,{yes},2\n0,NA,{no},1\n1,2.5,,1\n0.5,3.5,{no},3\n"
    found = read(text, event="E", weights=4, entry="in")
    assert (found.values.tolist(), found.event.tolist()) == ([1.5, 3.5], [True, False])
    assert (found.weights.tolist(), found.entry.tolist()) == ([2, 3], [0, 0.5])
    assert found.missing_rows.tolist() == [3, 4]
    assert read(text, column="t", censored="e").event.tolist() == [False, True]


def test_the_last_row_can_settle_the_decimal_mark(read):
    rows = chunks.CHUNK_SIZE // 2
    found = read("t\n" + "1,234\n" * rows + "1,234.5\n")
    assert found.values.tolist() == [1234] * rows + [1234.5]


def test_rows_keep_their_numbers_across_chunks(read):
    x = np.random.default_rng(0).random(10_000).tolist()
    text = "t,note\n" + "".join(f'{value!r},"two\nlines"\n' for value in x)
    assert read(text).values.tolist() == x
    with pytest.raises(ValueError, match="row 20002, column 't'"):
        read(text + "oops,\n")


@pytest.mark.parametrize(("between", "mark"), [(",", "."), (" ", ","), (", ", ",")])
def test_a_line_longer_than_a_chunk(read, between, mark):
    x = np.random.default_rng(0).random(40_000).tolist()
    assert read(between.join(repr(value).replace(".", mark) for value in x)).values.tolist() == x


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("t\n1,5\n".encode("utf-16"))))
    assert read_observations("-").values.tolist() == [1.5]


def test_a_file_that_is_not_there(tmp_path):
    with pytest.raises(ValueError, match="cannot read"):
        read_observations(tmp_path / "absent.csv")
