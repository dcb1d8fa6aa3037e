import json

import pytest

FIT = ("fit", "-", "--model", "exponential()", "--column", "hours", "--event", "failed", "--group", "lot")


def lives(first, second):
    return f"lot,hours,failed\n{first},4,1\n{second},1,1\n{first},12,0\n{second},3,1\n"


@pytest.mark.parametrize(("labels", "wanted"), [((10, 2), [2, 10]), (("1.10", "1.1"), ["1.1", "1.10"])])
def test_a_row_for_each_group(cli, labels, wanted):
    status, out, _ = cli(*FIT, "--json", stdin=lives(*labels))
    rows = json.loads(out)["rows"]
    assert status == 0 and [row["group"] for row in rows] == wanted
    assert [row["scale"] for row in rows] == pytest.approx([2, 16])


def test_a_group_that_fails_says_why(cli):
    status, out, err = cli(*FIT, stdin=lives("a", "b") + "c,7,0\n")
    assert status == 0 and "1 failed" in err and "right-censored" in out.splitlines()[3]


@pytest.mark.parametrize("option", ["--ci wald", "--method mps", "--on scale=lot", "--paper-table"])
def test_options_for_one_fit_are_refused(cli, option):
    status, _, err = cli(*FIT, *option.split(), stdin=lives("a", "b"))
    assert status == 1 and f"{option.split()[0]} does not go with --group" in err
