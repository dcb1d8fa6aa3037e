"""Layouts, numbers, titles and summaries, as people save and type them."""

import re
import subprocess
import sys

import numpy as np
import pytest

from gfam import datasets

X = [0.5, 12.25, 3.0, 1234.5]


def values(found):
    return found.sample.lower.tolist()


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
    assert values(read(text)) == X


@pytest.mark.parametrize("name", datasets.names())
@pytest.mark.parametrize("per_line", [1, 5, 8, 200])
@pytest.mark.parametrize(
    ("between", "end", "mark"), [(", ", ",\n", "."), (",", "\n", "."), ("\t", "\n", "."), (" ", "\n", ",")]
)
def test_a_data_set_pasted_over_several_lines(read, name, per_line, between, end, mark):
    x = datasets.load(name).tolist()
    cells = [f"{value:g}".replace(".", mark) for value in x]
    text = end.join(between.join(cells[i : i + per_line]) for i in range(0, len(cells), per_line))
    assert values(read(text, f"--list --decimal {mark}")) == x
    try:
        assert values(read(text)) == x
    except ValueError as error:  # an unsorted rectangle is as likely to be a table, and so is "12,5" on every line
        assert re.search("--list|--delimiter", str(error))
        assert (x != sorted(x) and per_line in (5, 8) and end == "\n") or (per_line, mark) == (1, ",")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    found = read("Durée;lot\r\n1\u00a0234,5;2\r\n".encode(encoding), "--column ' DURÉE '")
    assert found.origin.endswith("column Durée") and values(found) == [1234.5]


def test_a_character_beyond_the_bytes_that_are_judged(read):
    assert values(read("t\n" + "1.5\n" * 50_000 + "\u22122.5\n"))[-1] == -2.5


def test_numbers_are_correctly_rounded(read):
    rng = np.random.default_rng(0)
    x = rng.normal(size=5000) * 10.0 ** rng.integers(-3, 19, 5000)
    cells = [f"{value:{rng.choice(['', ',', '+'])}.{rng.integers(14)}{rng.choice(['f', 'e'])}}" for value in x]
    assert values(read("t\n" + "\n".join(cells), "--delimiter none")) == [float(c.replace(",", "")) for c in cells]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("6.545|9.289", "", [6.545, 9.289]),
        ("id;t|1;6,545|2;9,289", "", [6.545, 9.289]),
        ("id;t|0,5;1.234|0,7;2.345", "", [1234, 2345]),
        ('id,t|1,987|2,"1,234"', "", [987, 1234]),
        ("t|0,500|1,234", "", [0.5, 1.234]),
        ("t|\u22121.5|#N/A||2|n/a|*", "", [-1.5, 2]),
        ("1.5,,2.5,NA,3", "", [1.5, 2.5, 3]),
        ("Trial 7|lot,t|a,1.5|b,2.5|7,3.5", "--column t", [1.5, 2.5, 3.5]),
        ("Trial 7|lot;t|a;1.5|b;2.5|c;|7;3.5", "--ignore lot", [1.5, 2.5, 3.5]),
        ("Pump,run|id,hours,x|1,4.5,a|2,5.5,b", "", [4.5, 5.5]),
        ("Operator,Bob|Temperature,85||unit,hours|A,120|B,340", "--column hours", [120, 340]),
        ("# t lot|1.5 a|2.5 b", "--column t", [1.5, 2.5]),
        ("id,load,lot|,N/mm\u00b2,-|1,10,a|2,25,b", "", [10, 25]),
        ("# peaks|site\tflow|5s\t8n|XY\t3080|XY\t5200", "", [3080, 5200]),
        ("# A tibble: 3 x 2|   time lot|  <dbl> <chr>|1 306 a|2 455 b|3 10 c", "--column time", [306, 455, 10]),
        ("lot\t\tkm|a\t\t6100|a_long_one\t6950|b\t\t7820", "", [6100, 6950, 7820]),
        ("school      span|10-13 terms  10.5|14+ terms    2.8", "--column span", [10.5, 2.8]),
        ("unit    km    Serial No|Pump 1  7.5   SN-1|Pump 2  32.5  SN-8", "--column km", [7.5, 32.5]),
        ('"site" "t"|"St. Louis, MO" "1,5"|"Bern" "2,25"', "", [1.5, 2.25]),
        ("kind,t|total,1.5|partial,2|total,3", "", [1.5, 2, 3]),
        ("name,t|Alpha,12|Beta,34|Max,41|Delta,20", "", [12, 34, 41, 20]),
        ("u,t|#1,10|#2,25|#3,31", "", [10, 25, 31]),
        ("u,t,why|A10,10,below MTBF|B10,25,total loss", "", [10, 25]),
        ("id,t,,,|1,10,,MTBF,22|2,25,,,|3,31,,,", "--column t", [10, 25, 31]),
        ("g,t|a,1.5|Subtotal,1.5|b,2|b,4|Subtotal,6|Grand total,7.5", "", [1.5, 2, 4]),
        ("u,t|A,10|B,10.5|Mean,10.3|C,1|D,2|D,2|Mean,1.67", "", [10, 10.5, 1, 2, 2]),
        ("t,u|10,A|25,B|19,MTBF", "", [10, 25]),
        ("t|10|25|n = 2|Source: the lab|(2 rows)", "", [10, 25]),
    ],
)
def test_a_file_with_one_reading(read, text, options, expected):
    assert values(read(text.replace("|", "\n"), options)) == expected


def test_what_was_skipped_or_left_out_is_noted(read, capsys):
    read("Trial 7\nu,t\nA,10\nB,NA\nC,25\nTotal,35\n", "--column t")
    assert capsys.readouterr().err.splitlines() == [
        "gfam: note: skipped row 1 above the data, starting 'Trial 7'",
        "gfam: note: skipped row 6 as a comment or a summary",
        "gfam: note: left out row 4, with a missing cell in column 't'",
    ]


@pytest.mark.parametrize(
    ("text", "cause", "way_out", "expected"),
    [
        ("1,234|2,345", "--delimiter", "--decimal comma", [1.234, 2.345]),
        ("1,234|2,345", "--delimiter", "--decimal point", [1234, 2345]),
        ("1,234|2,345", "--delimiter", "--column 2", [234, 345]),
        ("12,5|3,7", "row 1.*--delimiter none", "--delimiter none", [12.5, 3.7]),
        ("120|340|410,1|600,1", "row 3.*--delimiter", "--decimal comma", [120, 340, 410.1, 600.1]),
        ("t|1,234|987", "row 2.*--decimal", "--decimal .", [1234, 987]),
        ('id,t|1,"1,234"|2,"2,345"', "--decimal", "--decimal ,", [1.234, 2.345]),
        ("id;t|1;1.234|2;2.345", "--decimal", "--decimal ,", [1234, 2345]),
        ("987|1.234|12.500", "--decimal", "--decimal ,", [987, 1234, 12500]),
        ("1 234|2 345", "--delimiter", "--delimiter none", [1234, 2345]),
        ("1.5, 120 340, 7", "'120 340' may be one value or two", "--delimiter space", [1.5, 120, 340, 7]),
        ("1.5 2.5|0.5 3.5", "--list", "--list", [1.5, 2.5, 0.5, 3.5]),
        ("0.5 12.25 3|1234.5", "row 1.*--list", "--list", X),
        ("5.1,30,0.2,700|4.9,35,0.3,650|5.5,31,0.1,720", "--column", "--column 2", [30, 35, 31]),
        ("band,count|0-10,2|10-20,7", "--column", "--column count", [2, 7]),
        ("t,t|1.5,2.5", "--column", "--column 2", [2.5]),
        ("5y|1.5|2.5", "row 1.*--header", "--header", [1.5, 2.5]),
        ("unit,150|A,10|B,25", "row 1 may be a header", "--header", [10, 25]),
        ("2024|time|1.5|2.5", "row 2.*--skip", "--skip 1", [1.5, 2.5]),
        ("u,conc|A,not detected|B,0.8", "row 2.*--missing", "--column conc --missing 'not detected'", [0.8]),
        ("u,t|A,5 h|B,7 h", "rows 2, 3.*--replace", "--replace t h ''", [5, 7]),
        ("t|5|7|30 min", "row 4.*--replace", "--replace t '30 min' 0.5", [5, 7, 0.5]),
        ("lot  t    bay|a    1.5  x|b    2.5|c    3.5  z", "row 3.*widths", "--delimiter 5,5,3", [1.5, 2.5, 3.5]),
        ("u,t|1,10|#2,25|3,31|4,9|5,7", "--", "--column t --keep-all", [10, 25, 31, 9, 7]),
        ("u,t|A,10|#B,25|C,31", "row 3.*--skip-rows", "--skip-rows 3", [10, 31]),
        ("1|2|4|5|12", "row 5.*sum.*--keep-all", "--keep-all", [1, 2, 4, 5, 12]),
        ("1|2|4|5|3|12", "row 5.*mean.*--skip-footer", "--skip-footer 2", [1, 2, 4, 5]),
        ("r,t|good,10|poor,3|Average,25|Average,7", "rows 4, 5.*'Average'", "--keep-all", [10, 3, 25, 7]),
        ("u,t|A,10|B,25|C,4|Modulus,3", "row 5.*--skip-footer", "--skip-footer 1", [10, 25, 4]),
        ("u,t|A,10|B,25|Mean,17.5|B10,3", "row 5", "--skip-footer 1", [10, 25]),
        ("u,t|A,10|B,25|N,2|Std. Dev.,3|beta,1.2||,", "rows 5, 6", "--skip-footer 2", [10, 25]),
    ],
)
def test_a_refusal_has_a_way_out(read, text, cause, way_out, expected):
    with pytest.raises(ValueError, match=cause):
        read(text.replace("|", "\n"))
    assert values(read(text.replace("|", "\n"), way_out)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1.2x\n2.5\n", "", "row 1, column 1: '1.2x' is not a finite number"),
        ("O.5\n2.5\n", "", "row 1, column 1: 'O.5'"),
        ("ND\n2.5\n", "", "row 1, column 1: 'ND'"),
        ("abc,1\n2.5,0\n3.5,1\n", "", "row 1 may be a header or data"),
        ("t\nabc\n2.5\n", "--column t", "row 2, column 't': 'abc'"),
        ("t\n1.5\n\n1_000\n", "", "row 4, column 't': '1_000'"),
        ("time\nabc\n2.5\n", "", "row 2, column 'time': 'abc'"),
        ("load\nabout 4\n2.5\n", "", "row 2, column 'load': 'about 4'"),
        ("t\n1.5\ninf\n", "", "row 3, column 't': 'inf'"),
        ("t\n1.5\n1e999\n", "", "'1e999' is not a finite number"),
        ("t\n1.5\n#DIV/0!\n2\n", "", "row 3, column 't'"),
        ("t\n1.5\n2,5\n3.5\n", "", "row 3, column 't': '2,5' has another decimal mark"),
        ("id,t\n1,5 h\n2,7 h\n3,9 h\n", "", "rows 2, 3, 4, column 't': '5 h'"),
        ("0.1, O.2, 0.3,\n0.4, 0.5", "", "row 1, column 1: 'O.2'"),
        ("[[1.5, 1], [2.5, 0]]", "", "is not a finite number"),
        ("t,e\n1,5,1\n2,7,0\n3,1,1\n", "--column t", "rows 2, 3, 4: the cells do not fit a table of width 2"),
        ("1.5 1\n2.5\n3.5 0\n4.5 1\n", "", "row 2: the cells do not fit"),
        ("1.5\n2.5 0\n3.5 0\n4.5 1\n", "--event 2", "row 1: the cells do not fit"),
        ('t,note\n1.5,"a\n2.5,b\n', "", "row 2 has a stray quotation mark"),
        ('t,note\n1.5,"\n2.5,"\n3.5,b\n', "", "row 2 has a stray quotation mark"),
        ("time,e\n1.5,1\n", "--column tme", "did you mean 'time'?"),
        ("time,e\n1.5,1\n", "--column 3", "no column '3'"),
        ("time,e\n1.5,1\n", "--column e --event 2", "both name"),
        ("", "", "no data"),
        ("time\n", "", "no numbers"),
        (b"\x00\x00\x01\x02", "", "not text"),
        (b"%PDF-1.4\n1 0 obj\n", "", "pdf"),
        (b"PK\x03\x04junk", "", "not a readable xlsx"),
        ("1\n", "--encoding klingon", "--encoding"),
        ("1\n", "--sheet 1", "--sheet"),
    ],
)
def test_bad_input_gets_one_line_with_the_cause(read, text, options, message):
    with pytest.raises(ValueError, match=re.escape(message)) as caught:
        read(text, options)
    assert "\n" not in str(caught.value)


def test_the_last_row_can_settle_the_decimal_mark(read):
    assert values(read("t\n" + "1,234\n" * 30_000 + "1,234.5\n")) == [1234] * 30_000 + [1234.5]


def test_rows_keep_their_numbers_across_blocks(read):
    x = np.random.default_rng(0).random(10_000).tolist()
    text = "t,note\n" + "".join(f'{value!r},"two\nlines"\n' for value in x)
    assert values(read(text)) == x
    with pytest.raises(ValueError, match="row 20002, column 't'"):
        read(text + "oops,\n")


@pytest.mark.parametrize(("between", "mark"), [(",", "."), (" ", ","), (", ", ",")])
def test_a_very_long_line(read, between, mark):
    x = np.random.default_rng(0).random(40_000).tolist()
    assert values(read(between.join(repr(value).replace(".", mark) for value in x))) == x


@pytest.mark.parametrize(
    ("arguments", "unneeded"),
    [
        (["list"], {"gfam._inference", "gfam._optimize", "gfam._series"}),
        (["fit", "kevlar", "--model", "weibull()", "--json"], {"gfam._cli.reading", "gfam._studies", "gfam._series"}),
        (["fit", "-", "--model", "weibull()", "--json"], {"clevercsv", "python_calamine"}),
        (["fit", "-", "--column", "life", "--model", "weibull()"], {"clevercsv"}),
    ],
)
def test_a_command_loads_only_what_it_needs(arguments, unneeded):
    text = "life,site\n1,a\n2,b\n7,c\n" if "--column" in arguments else "1\n2\n7\n"
    script = f"import sys; from gfam._cli import main; assert main({arguments}) == 0; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], input=text, capture_output=True, text=True, check=True)
    assert set(done.stdout.split()) & {*unneeded, "scipy.stats", "matplotlib", "pandas", "multiprocessing"} == set()
