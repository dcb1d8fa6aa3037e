"""Seeded random files: tidy ones are read exactly, and no file gets more than one line of refusal."""

import random
import re
import traceback

import pytest

from gfam import Sample

PIECES = [
    *"0123456789" * 3,
    *",;\t |.\n" * 3,
    *"\"'+-<>#()[]=:e%/\r\u00a0\u2264\u00b2\u0663",
    "NA",
    "inf",
    "1e999",
    "F",
    "S",
]
PIECES += ["time", "status", "qty", "Total", "MTBF", "Mean", "hours", "2021-01-31", "1/2/21", "c(", "sep=", "---"]
OPTIONS = ["", "--column 1", "--event 2", "--censored 2", "--event 2 --failed F", "--weights 2", "--entry 2", "--list"]
OPTIONS += ["--lower 1 --upper 2", "--from 1 --to 2", "--header", "--no-header", "--skip 1", "--skip-footer 1"]
OPTIONS += ["--decimal ,", "--delimiter space", "--left-censored 2", "--as-of 9", "--missing ''", "--keep-all"]


def random_table(rng):
    """A table in a random style, the options that read it, its times and its events."""
    times = [rng.randrange(1, 10**5) / 100 for _ in range(rng.randint(3, 30))]
    events = [True, False] + [rng.random() < 0.7 for _ in times[2:]]
    between, mark = rng.choice([(",", "."), (", ", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", ".")])
    cells = [f"{time:.2f}".replace(".", mark) for time in times]
    if codes := rng.choice(["10", "FS", "FC", "21", ("yes", "no"), None, None]):
        columns, options = [["status", "-", *(codes[not event] for event in events)]], "--event status"
    else:
        style = rng.choice(["{}+", ">{}", "> {}"])
        cells = [cell if event else style.format(cell) for cell, event in zip(cells, events, strict=True)]
        columns, options = [], ""
    columns.append(["time", rng.choice(["h", "hours", "(km)", "kcycles"]), *cells])
    rng.shuffle(columns)
    rows = [list(row) for row in zip(["id", "-", *(f"U{k}" for k in range(len(times)))], *columns, strict=True)]
    if rng.random() < 0.5:
        del rows[1]
    summaries = {"MTBF": 12, "StDev": 12, "Average": sum(times) / len(times), "Total": sum(times)}
    for label in rng.sample(sorted(summaries), rng.randint(0, 2)):
        rows.append([label, *([f"{summaries[label]:.2f}".replace(".", mark)] * len(columns))])
    quote = rng.choice(["{}", "{}", '"{}"'])
    lines = [between.join(map(quote.format, row)) for row in rows]
    if rng.random() < 0.3:
        lines.insert(rng.randrange(2, len(lines)), rng.choice(["", "# checked"]))
    return rng.choice(["", "Pump trial\n\n"]) + rng.choice(["\n", "\r\n"]).join(lines), options, times, events


@pytest.mark.parametrize("seed", range(3))
def test_a_table_in_any_style_is_read_exactly(read, seed):
    rng = random.Random(seed)
    for _ in range(80):
        text, options, times, events = random_table(rng)
        found = read(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), options)
        assert found.sample == Sample(times, events), text


@pytest.mark.parametrize("seed", range(3))
def test_any_text_is_read_or_refused_in_one_line(read, seed):
    rng = random.Random(seed)
    for _ in range(250):
        pieces = list(random_table(rng)[0][:150]) if rng.random() < 0.5 else []
        for _ in range(3 if pieces else rng.randrange(30)):
            pieces.insert(rng.randint(0, len(pieces)), rng.choice(PIECES))
        text, options = "".join(pieces), rng.choice(OPTIONS)
        try:
            found = read(text, options, rng.choice([(), (), (), ["2"]]))
        except ValueError as error:
            raised_by = traceback.extract_tb(error.__traceback__)[-1]
            assert raised_by.line.startswith("raise") and re.search("_cli|sample", raised_by.filename), (text, options)
            assert "\n" not in str(error)
            continue
        assert {len(column) for column in (found.sample, *found.covariates.values())} == {len(found.sample)} != {0}


# A search that is quadratic or worse would take minutes over these.
@pytest.mark.parametrize("piece", [" ", " \t", "-", "= ", "9", "a", "a:", "+", "\u0301\u0316"])
def test_a_long_run(read, piece):
    run = piece * (60_000 // len(piece))
    assert read(f"t,note\n1.5,a\n2.5,{run}x\n3.5,b\n", "--column t").sample.lower.tolist() == [1.5, 2.5, 3.5]
    if piece.isspace():
        assert read(f"t\n1.5\n2.5\n{run}3.5\n").sample.lower.tolist() == [1.5, 2.5, 3.5]
    else:
        with pytest.raises(ValueError, match="row 4"):
            read(f"t\n1.5\n2.5\n{run}x\n3.5\n")


@pytest.mark.parametrize("size", [200_000, 3_000_000])
def test_a_huge_cell_is_refused(read, size):
    with pytest.raises(ValueError, match="a cell has more than"):
        read("t\n1.5\n" + "7" * size + "\n")
