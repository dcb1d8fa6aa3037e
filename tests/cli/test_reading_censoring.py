"""Censoring as people write it: codes, marks, intervals and dates, and the refusals that point to it."""

import re

import numpy as np
import pytest
from numpy import inf

from gfam import Sample

LIVES = Sample([10, 25, 31, 47, 60], event=[1, 1, 0, 1, 0])
LIMITS = Sample.intervals([-inf, 0.8, 1.4], [0.5, 0.8, 1.4])


def table(name, failed, censored):
    return f"t,{name}|10,{failed}|25,{failed}|31,{censored}|47,{failed}|60,{censored}"


@pytest.fixture
def load(read):
    """The sample in a file whose lines end in bars."""
    return lambda text, options="": read(text.replace("|", "\n"), options).sample


def first_advice(load, text, options=""):
    with pytest.raises(ValueError, match="is not used") as caught:
        load(text, options)
    return re.search(r"give (--[\w-]+ (?:'.*?'|[^ ,]+))", str(caught.value))[1]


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
def test_following_the_advice_gives_the_right_sense(load, name, failed, censored):
    text = table(name, failed, censored)
    assert load(text, first_advice(load, text)) == LIVES


@pytest.mark.parametrize("name", ["qty", "Count", "Number in State", "freq", "n", "No. of units", "failures"])
def test_the_advice_for_counts(load, name):
    text = f"t,{name}|10,1|25,3|31,40"
    assert load(text, first_advice(load, text, "--column t")) == Sample([10, 25, 31], weights=[1, 3, 40])
    assert load(text, f"--ignore '{name}'") == Sample([10, 25, 31])


@pytest.mark.parametrize(
    ("name", "limit", "exact"),
    [("remark", "<", ""), ("q", "U", ""), ("nondetect", 1, 0), ("Detected", "no", "yes"), ("x", "ND", "=")],
)
def test_the_advice_for_non_detects(load, name, limit, exact):
    text = f"{name},conc|{limit},0.5|{exact},0.8|{exact},1.4"
    assert load(text, first_advice(load, text)) == LIMITS


@pytest.mark.parametrize(
    "text",
    [table("sex", "F", "M"), table("sex", 0, 1), table("lot", 2, 1), table("event", 1, 1), "t,n|5,1|7,2|6,3"],
)
def test_a_column_that_cannot_change_the_fit_is_passed_over(load, text):
    assert load(text, "--column t").is_complete


def test_one_flag_far_down_stops_the_command(load):
    assert first_advice(load, "t,failed|" + "1.5,1|" * 50_000 + "3.5,0") == "--event failed"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("status", 2, 1), "--event status"),
        (table("status", 1, 2), "--event status --failed 1.0"),
        (table("status", "1:DECEASED", "0:LIVING"), "--event status"),
        (table("cens", "1.0", "0.0"), "--event cens"),
        (table("state", "Broken", "OK"), "--event state --failed broken"),
        (table("mark", "x", ""), "--event mark --failed x"),
        (table("cut", "", "x"), "--censored cut --failed ''"),
        ("km,mode|10,a|25,b|31,none|47,a|60,none", "--event mode --failed a --failed b"),
        ("10, 25, 31+, 47, 60+.", ""),
        ("c(10, 25, 31 +, 47, 60+)", ""),
        ("[1] 10  25  31+ 47  60+", ""),
        ("t|10|25|> 31|47|\u226560", ""),
        ("id;t|1;10,0|2;25|3;31,0+|4;47|5;>=60", ""),
        ("t,e|10,1|25,1|31+,0|47,1|60,0", "--event e"),
        ("t,e|10,1|25,1|NA,1|31,0|,|47,1|60,0", "--event e"),
        ("a,b|10,10|25,25|31,|47,47|60,Inf", "--lower a --upper b"),
        ("a,b,c|10,,Exact|25,25,F|31,31,S|47,47,F|,60,Right censored", "--lower a --upper b --event c"),
    ],
)
def test_every_coding_gives_the_same_sample(load, text, options):
    assert load(text, options) == LIVES


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("<0.5|2|>100", ""),
        ("< 0,5; 2; 100+", ""),
        ("id t|1 <= 0.5|2 2|3 100 +", ""),
        ("t,e|<0.5,1|2,1|100,0", "--event e"),
        ("t,e|0.5,Left|2,Failed|100,Right", "--event e"),
        ("l,u|*,0.5|2,2|100,*", "--lower l --upper u"),
        ("l,u|,0.5|2,2|100,", "--lower l --upper u"),
        ("l u|-Inf 0.5|NA NA|2 2|100 \u221e", "--lower 1 --upper 2"),
    ],
)
def test_open_ends(load, text, options):
    assert load(text, options) == Sample.intervals([-inf, 2, 100], [0.5, 2, inf])


def test_a_mark_in_a_later_block_stays_with_its_row(load):
    sample = load("t|" + "1.5|" * 50_000 + "7+|" + "1.5|" * 50_000)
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
        ("15/04/61,15/04/62|15/03/99,15/03/00", "", [365, 366]),
        ("Jan 2020,Mar 2020", "--dates '%b %Y'", [60]),
        ("44211,44300.5", "--dates serial", [89.5]),
        ("01JAN2020:10:00:00,02JAN2020:22:00:00", "", [1.5]),
        ("21-02-01,21-03-01", "--dates ymd", [28]),
        ("12/31/99 6:00 PM,1/1/00 12:00 AM", "", [0.25]),
        ('"Jan 5, 2021",7 February 2021|05JAN2021,6-Jan-21|20210105,2021/1/7', "", [33, 1, 2]),
        ("2021-03-28T00:00+01:00,2021-03-28T12:00:00Z", "--unit hours", [13]),
    ],
)
def test_dates(load, rows, options, times):
    assert load(f"Fleet|in,out|{rows}", f"--from in --to out {options}") == Sample(times)


RUNNING = "a,b,seen|2021-01-01,2021-01-03,|2021-01-01,,2021-01-09"
KINDS = "l,u,e|2,2,Left|2,4,Interval|8,8,Right"


@pytest.mark.parametrize(
    ("text", "options", "cause", "way_out", "sample"),
    [
        (table("CNSR", 1, 0), "--event CNSR", "contradicts --event; give --censored", "--failed 1", LIVES),
        (table("dead", 0, 1), "--censored dead", "give --event", "--failed 0", LIVES),
        (table("died", 1, 2), "--event died", "--failed 1 or --failed 2", "--failed 1", LIVES),
        (table("s (1=dead 2=alive)", 1, 2), "--event 2", "--failed 1", "--failed 1", LIVES),
        (table("e", 1, ""), "--event e", "rows 4, 6, column 'e': an empty cell", "--replace e '' 0", LIVES),
        (table("e", 1, 0) + "|70,NA", "--event e", "row 7.*--missing NA", "--missing NA", LIVES),
        (table("e", 1, 0) + "|N/A,0", "--event e", "row 7.*censored", "--missing N/A", LIVES),
        (table("e", "a", "b") + "|70,", "--event e --failed a", "row 7.*missing flag", "--missing ''", LIVES),
        (table("note", "", "still running"), "", "column 'note'", "--event note --failed ''", LIVES),
        ("10|25|31*|47|60*", "", r"rows 3, 5.*'\*' \+", "--replace 1 '*' +", LIVES),
        ("f,s|10,|25,|,31|47,|,60", "--column f", "--as-of s", "--as-of s", LIVES),
        ("t,e|10,1|,0", "--event e", "--as-of", "--as-of 50", Sample([10, 50], [1, 0])),
        ("c|ND|0.8|1.4", "", "row 2.*--replace c ND", "--replace c ND '<0.5'", LIMITS),
        ("t,w|1,2|3,", "--weights w", "row 3.*--replace w ''", "--replace w '' 1", Sample([1, 3], weights=[2, 1])),
        ("t,in|5,1|7,", "--entry in", "row 3.*empty", "--replace in '' 0", Sample([5, 7], entry=[1, 0])),
        ("t,start|5,1|7,2", "--column t", "--entry start", "--entry start", Sample([5, 7], entry=[1, 2])),
        (RUNNING, "--from a --to b", "row 3.*--as-of", "--as-of 2021-01-09", Sample([2, 8], [1, 0])),
        (RUNNING, "--from a --to b", "row 3.*--as-of", "--as-of seen", Sample([2, 8], [1, 0])),
        (KINDS, "--lower l --upper u", "--event e", "--event e", Sample.intervals([-inf, 2, 8], [2, 4, inf])),
        (
            "t,failures,suspensions|5,3,1|9,2,7",
            "--weights failures",
            "--survivors suspensions",
            "--survivors suspensions",
            Sample([5, 9, 5, 9], [1, 1, 0, 0], weights=[3, 2, 1, 7]),
        ),
    ],
)
def test_a_refusal_has_a_way_out(load, text, options, cause, way_out, sample):
    with pytest.raises(ValueError, match=cause):
        load(text, options)
    assert load(text, f"{options} {way_out}") == sample


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("cens", 1, 0), "", "--event cens if 1 or true is a failure, --censored cens if"),
        (table("event", 0, 0), "", "--event event"),
        (table("nondetect", 0, 1), "--censored nondetect", "give --left-censored"),
        ("left,right|0,6|6,12", "--column left", "--upper right"),
        ("t,u|12,days|3,weeks", "", "different units"),
        ("t,s|1,0|2,1|3,2", "--event s", "row 4, column 's': '2' is no code"),
        ("t,s|1,T|2,F|3,S", "--event s", "row 2, column 's': 'T'"),
        (table("s", 2, 1), "--censored s", "--failed"),
        (table("s", "seal", "none"), "--event s --failed sael", "no cell holds 'sael', only 'seal', 'none'"),
        (table("s", "F", "Left"), "--event s --failed F", "rows 4, 6, column 's': 'Left'"),
        ("t,s|1,a|2,#REF!", "--event s --failed a", "row 3, column 's': '#REF!'"),
        (table("s", 1, 0), "--failed 1", "--failed needs --event"),
        ("t,e|10,1|31+,1", "--event e", "row 3, column 'e': '1' is a failure"),
        ("t,e|10,Interval|31,Right", "--event e", "row 2, column 'e': 'Interval' does not fit"),
        ("l,u,e|1,2,1|3,9,0", "--lower l --upper u --event e", "row 3, column 'e': '0' does not fit"),
        ("t|1|<5+", "", "row 3, column 't'"),
        ("t,w|1,2+", "--weights w", "row 2, column 'w': '2+'"),
        ("t,w|1.5,1|2.5,-2", "--weights w", "row 3, column 'w': '-2' is a negative count"),
        ("t,w|1.5,1|,40", "--weights w", "row 3, column 't': an empty cell is no time"),
        ("t,in|5,1|2,3", "--entry in", "row 3, column 'in': '3' is a time of entry after"),
        ("l,u|1,2|6,3", "--lower l --upper u", "row 3, column 'l': '6' is not below"),
        ("l,u|1,2|inf,", "--lower l --upper u", "row 3, column 'l': 'inf'"),
        ("l,u|1,2", "--lower l", "together"),
        ("l,u|1,2", "--event l --censored u", "not both"),
        ("a,b|01/02/2021,05/03/2021", "--from a --to b", "may be 01 February 2021 or 02 January 2021; give --dates"),
        ("a,b|21-02-15,22-03-20", "--from a --to b", "--dates ymd"),
        ("a,b|13/01/2021,01/14/2021", "--from a --to b", "row 2, column 'b': '01/14/2021' is no date"),
        ("a,b|2021-01-01,2021-02-30", "--from a --to b", "row 2, column 'b': '2021-02-30' is no date"),
        ("a,b|2021-01-01,9999-12-31", "--from a --to b", "row 2, column 'b': '9999-12-31' is far in the future"),
        ("a,b|2021-01-02,2021-01-01", "--from a --to b", "row 2, column 'b': '2021-01-01' is before"),
        ("a,b|,2021-01-01", "--from a --to b", "row 2, column 'a': an empty cell is a missing date"),
        ("a,b|2021-01-01,2021-01-02T00:00Z", "--from a --to b", "time zone"),
        ("a,b|2021-01-01,2021-01-02", "--from a --to b --unit m", "--unit: expected"),
        ("a,b|2021-01-01,2021-01-02", "", "--from and --to"),
        ("t|1|2", "--unit days", "--unit applies"),
    ],
)
def test_refusals(load, text, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        load(text, options)


def test_covariates_stay_with_their_rows(read, capsys):
    text = "t;Age;drug;sick;qty|10;50,5;none;1;2|25;NA;A;0;1|31+;61;A;0;3|;7;B;1;1|47;70; ;1;1|Mean;47;;;"
    sample, columns, _ = read(text.replace("|", "\n"), covariates=["age", "drug", "sick", "qty"])
    assert sample == Sample([10, 31], event=[1, 0])
    assert [column.tolist() for column in columns.values()] == [[50.5, 61], ["none", "A"], [1, 0], [2, 3]]
    assert (columns["age"].dtype, columns["drug"].dtype) == (float, object)
    assert re.findall(r"left out row (\d).* '(\w+)'", capsys.readouterr().err) == [
        ("5", "t"),
        ("3", "Age"),
        ("6", "drug"),
    ]


@pytest.mark.parametrize(
    ("cells", "way_out", "levels"),
    [
        ("1|2|3a|1", "--categories k", ["1", "2", "3a", "1"]),
        ("50|6O|61|7", "--replace k 6O", [50, 60, 61, 7]),
        ("EU|NA|EU|AP", "--categories k", ["EU", "NA", "EU", "AP"]),
        ("EU|NA|EU|AP", "--missing NA", ["EU", "EU", "AP"]),
        ("+|-|+|-", "--categories k", ["+", "-", "+", "-"]),
        ("old|Old|new|old", "--categories k", ["old", "Old", "new", "old"]),
        ("80||100|", "--fill-down k", [80, 80, 100, 100]),
    ],
)
def test_a_covariate_with_two_readings(read, cells, way_out, levels):
    text = "t,k\n" + "".join(f"{t},{cell}\n" for t, cell in zip([9, 4, 7, 1], cells.split("|"), strict=True))
    with pytest.raises(ValueError, match=f"column 'k'.*{way_out}"):
        read(text, covariates=["k"])
    assert read(text, way_out.replace("6O", "6O 60"), ["k"]).covariates["k"].tolist() == levels
