"""Censoring as people write it: codes, marks, intervals and dates, and the notes that point to it."""

import re
import shlex

import numpy as np
import pytest
from numpy import inf

import gfam
from gfam._cli import data
from gfam._cli.parser import parser
from gfam._cli.reading import chunks

TIMES = [10, 25, 31, 47, 60]
LIVES = gfam.Sample(TIMES, event=[1, 1, 0, 1, 0])


def table(name, failed, censored):
    return f"t,{name}|10,{failed}|25,{failed}|31,{censored}|47,{failed}|60,{censored}"


@pytest.fixture
def load(tmp_path, capsys):
    """The sample that the command line makes of a file whose lines end in bars, and what it says."""

    def load(text, options="", columns=()):
        path = tmp_path / "data.csv"
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        parsed = parser().parse_args(["fit", str(path), "--model", "weibull()", *shlex.split(options)])
        sample, found, _ = data.load_with_columns(parsed, columns)
        return (sample, found, capsys.readouterr().err) if columns else (sample, capsys.readouterr().err)

    return load


@pytest.mark.parametrize(
    ("name", "failed", "censored"),
    [
        *[(name, 0, 1) for name in ("CNSR", "suspended", "Alive", "isCensored", "not_failed", "event_free")],
        *[(name, 0, 1) for name in ("status (0=dead)", "Censored (1=yes)", "failed (1 = no)", "still running")],
        *[(name, 1, 0) for name in ("event", "uncensored", "survival_status", "status (1=dead 0=alive)", "-d")],
        ("survived", "no", "yes"),
        ("State", "F", "S"),
        ("x", "f", "c"),
        ("suspended", "F", "S"),
        ("alive", "F", "T"),
        ("status", "2.0", "1"),
        ("T", "Failed", "Suspension"),
    ],
)
def test_following_the_hint_gives_the_right_sense(load, name, failed, censored):
    (hint,) = re.findall(r"\((--\w+ .*) uses it\)", load(table(name, failed, censored))[1])
    sample, said = load(table(name, failed, censored), hint)
    assert sample == LIVES
    assert "warning" not in said and "left out" not in said


def test_a_name_that_books_use_both_ways_gets_both_options(load):
    assert "--censored cens if 1 or true means censored, --event cens if" in load(table("cens", 1, 0))[1]


@pytest.mark.parametrize(("name", "given", "meant"), [("CNSR", "event", "censored"), ("dead", "censored", "event")])
def test_an_option_that_contradicts_the_name_is_obeyed_with_a_warning(load, name, given, meant):
    sample, said = load(table(name, int(given == "event"), int(given != "event")), f"--{given} {name}")
    assert sample == LIVES
    assert re.search(f"warning: .*use --{meant}", said)


@pytest.mark.parametrize("name", ["qty", "Count", "Number in State", "freq", "n", "No. of units", "failures"])
def test_the_hint_for_counts(load, name):
    text = f"t,{name}|10,1|25,3|31,40"
    (hint,) = re.findall(r"\((--\w+ .*) uses it\)", load(text, "--column t")[1])
    assert load(text, hint)[0] == gfam.Sample([10, 25, 31], weights=[1, 3, 40])


@pytest.mark.parametrize(
    ("name", "last", "advice"),
    [("status", "", "fill in row 40002"), ("status", "9", "--failed"), ("qty", "NA", "plain count in row 40002")],
)
def test_no_hint_would_fail_or_lose_a_row_far_down(load, name, last, advice):
    text = f"t,{name}|" + "1.5,1|2.5,0|" * 20_000 + f"3.5,{last}"
    assert len(text) > 2 * chunks.CHUNK_SIZE
    sample, said = load(text, "--column t")
    assert len(sample) == 40_001 and advice in said and "uses it" not in said


@pytest.mark.parametrize(
    ("text", "advice"),
    [(table("left_censored", 0, 1), "<0.5"), ("t,failures,suspensions|5,3,0|9,2,7", "rows of their own")],
)
def test_no_option_is_offered_that_would_misread(load, text, advice):
    said = load(text, "--column t")[1]
    assert advice in said and "uses it" not in said


@pytest.mark.parametrize("text", [table("sex", "F", "M"), table("sex", 2, 1), table("event", 0, 0), "t,n|5,1|7,2|6,3"])
def test_columns_that_get_no_hint(load, text):
    assert load(text, "--column t")[1] == ""


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        (table("status", 2, 1), "--event status", "as R does"),
        (table("status", 1, 2), "--event status --failed 1.0", "took '2' as censored"),
        (table("state", "Broken", "OK"), "--event state --failed broken", "took 'OK' as censored"),
        (table("mark", "x", ""), "--event mark --failed x", "took an empty cell as censored"),
        (table("cut", "", "x"), "--censored cut --failed ''", "took 'x' as censored"),
        ("km,mode|10,a|25,b|31,none|47,a|60,none", "--event mode --failed a --failed b", "'none' as censored"),
        ("km,mode|10,a|25,a|31,b|47,a|60,", "--event mode --failed a", "'b', an empty cell as censored"),
        (table("status", "D", "A") + "|70,NA", "--event status --failed D", "left out 1 missing cell"),
        ("10, 25, 31+, 47, 60+.", "", "2 values marked"),
        ("c(10, 25, 31 +, 47, 60+)", "", "2 values marked"),
        ("[1] 10  25  31+ 47  60+", "", "2 values marked"),
        ("t|10|25|> 31|47|\u226560", "", "2 values marked"),
        ("id;t|1;10,0|2;25|3;31,0+|4;47|5;>=60", "", "2 values marked"),
        ("t,e|10,1|25,1|31+,0|47,1|60,0", "--event e", "1 value marked"),
        ("a,b|10,10|25,25|31,|47,47|60,Inf", "--lower a --upper b", ""),
    ],
)
def test_every_coding_gives_the_same_sample(load, text, options, note):
    sample, said = load(text, options)
    assert sample == LIVES and note in said


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("<0.5|2|>100", ""),
        ("< 0,5; 2; 100+", ""),
        ("id t|1 <= 0.5|2 2|3 100 +", ""),
        ("t,e|<0.5,1|2,1|100,0", "--event e"),
        ("l,u|,0.5|2,2|100,", "--lower l --upper u"),
        ("l u|-Inf 0.5|NA NA|2 2|100 \u221e", "--lower 1 --upper 2"),
    ],
)
def test_open_ends(load, text, options):
    assert load(text, options)[0] == gfam.Sample.intervals([-inf, 2, 100], [0.5, 2, inf])


def test_a_mark_in_a_later_chunk_stays_with_its_row(load):
    sample = load("t|" + "1.5|" * 50_000 + "7+|" + "1.5|" * 50_000)[0]
    assert np.flatnonzero(sample.upper == inf).tolist() == [50_000]


@pytest.mark.parametrize(
    ("rows", "options", "times"),
    [
        ("2020-02-01,2020-03-01|2021-12-01,2022-01-01", "", [29, 31]),
        ("2020-02-01,2020-03-01", "--unit h", [29 * 24]),
        ("2000-01-01,2004-01-01", "--unit years", [4]),
        ("01/02/2021,25/02/2021", "", [24]),
        ("01/02/2021,01/25/2021", "", [23]),
        ("01.02.2021,01.03.2021", "--dates dmy", [28]),
        ("01.02.2021,01.03.2021", "--dates mdy", [1]),
        ("21-02-01,21-03-01", "--dates ymd", [28]),
        ("12/31/99 6:00 PM,1/1/00 12:00 AM", "", [0.25]),
        ('"Jan 5, 2021",7 February 2021|05JAN2021,6-Jan-21|20210105,2021/1/7', "", [33, 1, 2]),
        ("2021-03-28T00:00+01:00,2021-03-28T12:00:00Z", "--unit hours", [13]),
    ],
)
def test_dates(load, rows, options, times):
    assert load(f"Fleet|in,out|{rows}", f"--from in --to out {options}")[0] == gfam.Sample(times)


def test_a_unit_without_an_end_date_is_warned_of(load):
    text = "a,b,s|2021-01-01,2021-01-03,F|2021-01-01,,S|2021-01-01,2021-01-09,S"
    sample, said = load(text, "--from a --to b --event s")
    assert sample == gfam.Sample([2, 8], event=[1, 0])
    assert "warning: there is no end date in row 3" in said


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t,s|1,0|2,1|3,2", "--event s", "row 4, column 's': '2' is not 1/0"),
        ("t,s|1,T|2,F|3,S", "--event s", "row 2, column 's': 'T'"),
        (table("s", 2, 1), "--censored s", "--failed"),
        (table("s", "seal", "none"), "--event s --failed sael", "no cell holds 'sael'; the codes are 'seal', 'none'"),
        ("t,s|1,a|2,#REF!", "--event s --failed a", "row 3, column 's': '#REF!'"),
        (table("s", 1, 0), "--failed 1", "--failed needs --event"),
        ("t,e|10,1|31+,1", "--event e", "row 3, column 'e': this says failed"),
        ("t|1|<5+", "", "row 3, column 't'"),
        ("t,w|1,2+", "--weights w", "row 2, column 'w': '2+'"),
        ("t,in|5,1|2,3", "--entry in", "row 3, column 'in': the time of entry is after"),
        ("l,u|1,2|6,3", "--lower l --upper u", "row 3, column 'l': the lower end is above"),
        ("l,u|1,2|inf,", "--lower l --upper u", "row 3, column 'l': both ends"),
        ("l,u|1,2", "--lower l", "together"),
        ("l,u,e|1,2,1", "--lower l --upper u --event e", "not both"),
        ("a,b|01/02/2021,05/03/2021", "--from a --to b", "'01/02/2021' may be 01 February or 02 January; give --dates"),
        ("a,b|13/01/2021,01/14/2021", "--from a --to b", "row 2, column 'b': '01/14/2021' is not a date"),
        ("a,b|2021-01-01,2021-02-30", "--from a --to b", "row 2, column 'b': '2021-02-30' is not a date"),
        ("a,b|2021-01-02,2021-01-01", "--from a --to b", "row 2, column 'b': the date is before"),
        ("a,b|2021-01-01,2021-01-02T00:00Z", "--from a --to b", "no time zone"),
        ("a,b|2021-01-01,2021-01-02", "--from a --to b --unit m", "--unit must be"),
        ("a,b|2021-01-01,2021-01-02", "", "--from and --to"),
        ("t|1|2", "--unit days", "--unit applies"),
    ],
)
def test_refusals(load, text, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        load(text, options)


def test_covariates_stay_with_their_rows(load):
    text = "t;Age;drug;sick;qty|10;50,5;none;1;2|25;NA;A;0;1|31+;61;A;0;3|;7;B;1;1|47;70; ;1;1|Mean;47;;;"
    sample, columns, said = load(text, columns=["age", "drug", "sick", "qty"])
    assert sample == gfam.Sample([10, 31], event=[1, 0])
    assert {name: column.tolist() for name, column in columns.items()} == {
        "age": [50.5, 61],
        "drug": ["none", "A"],
        "sick": [1, 0],
        "qty": [2, 3],
    }
    assert (columns["age"].dtype, columns["drug"].dtype) == (float, object)
    assert "'Age' (row 3)" in said and "'drug' (row 6)" in said and "3 rows of 5" in said
    assert "not used" not in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,age|10,50|25,6O|31,61", "row 3, column 'age': '6O' is not a number"),
        ("t,age|10,50|25,old|31,61", "row 3, column 'age': 'old' is not a number"),
        ("t,ages|10,50", "--on: no column is named 'age'; did you mean 'ages'?"),
    ],
)
def test_a_bad_covariate(load, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        load(text, columns=["age"])
