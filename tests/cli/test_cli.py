"""The command line, as a user meets it."""

import json
import subprocess
import sys

import numpy as np
import pytest

import gfam

KEVLAR = gfam.datasets.load("kevlar")


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_module_runs_the_readme_command():
    done = subprocess.run(
        [sys.executable, "-m", "gfam", "fit", "kevlar", "--model", "hlllw()"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "203.571" in done.stdout  # the published -2 log L


def test_json_is_the_fit_and_loads_again(cli, tmp_path):
    status, out, err = cli("fit", "kevlar", "--model", "hlllw()", "--json")
    fit = gfam.fit(gfam.hlllw(), KEVLAR)
    assert (status, err, strict_json(out)) == (0, "", fit.to_dict())
    (tmp_path / "fit.json").write_text(out, encoding="utf-16")
    assert gfam.load_fit("fit.json").se == fit.se


def test_boundary_fit_is_valid_json_with_a_warning(cli):
    status, out, err = cli("fit", "kevlar", "--model", "burr_xii()", "--json")
    assert status == 0
    assert set(strict_json(out)["se"].values()) == {None}
    assert err.startswith("gfam: warning: No interior maximum") and err.count("\n") == 1


def test_censored_table_with_a_missing_cell(cli, tmp_path):
    rows = ["Life test", "Hours;Failed;Units", *(f"{k},0;yes;1" for k in range(1, 6)), ";no;3", "6,0;no;100"]
    (tmp_path / "life.csv").write_text("\r\n".join(rows), encoding="utf-8-sig")
    columns = ("--column", "hours", "--event", "failed", "--weights", "units", "--missing", "")
    status, out, err = cli("fit", "life.csv", *columns, "--model", "weibull()", "--json")
    assert status == 0
    assert strict_json(out)["params"] == pytest.approx({"shape": 1.2155449, "scale": 71.832225}, rel=1e-7)
    assert "missing" in err and "8" in err


def test_standard_input_with_a_detection_limit(cli):
    status, out, _ = cli("fit", "-", "--model", "weibull()", "--below", "0.5", "--json", stdin="0, 23, 19, 37, 38")
    assert status == 0
    assert strict_json(out)["params"] == pytest.approx({"shape": 0.917435, "scale": 22.92938}, rel=1e-6)


def test_fit_options_reach_the_fit(cli):
    options = ("--method", "mps", "--start", "shape=2", "--bounds", "shape=1.5:", "--no-search", "--json")
    stored = strict_json(cli("fit", "kevlar", "--model", "weibull()", *options)[1])
    assert (stored["method"], stored["status"], stored["params"]["shape"]) == ("mps", "boundary", 1.5)


def test_intervals(cli):
    (row,) = strict_json(cli("fit", "kevlar", "--model", "exponential()", "--level", "0.9", "--json")[1])["ci"]
    assert row["upper"] == pytest.approx(KEVLAR.mean() * np.exp(1.6448536269514722 / np.sqrt(101)))


def test_compare_has_defaults_for_lifetimes_and_for_the_real_line(cli):
    rows = strict_json(cli("compare", "kevlar", "--json")[1])["rows"]
    assert {"hlllw()", "weibull()"} < {row["model"] for row in rows if row["status"] == "converged"}
    rows = strict_json(cli("compare", "-", "--json", stdin="\n".join(map(str, np.log(KEVLAR))))[1])["rows"]
    assert "failed" not in {row["status"] for row in rows}
    assert r"\begin{tabular}" in cli("compare", "kevlar", "--model", "gamma()", "--latex")[1]


def test_simulate_is_the_python_study(cli):
    options = ("--sizes", "10,20", "30", "--replicates", "20", "--method", "mle", "ols", "--seed", "3", "--json")
    study = gfam.simulate(gfam.exponential(2), [10, 20, 30], 20, methods=["mle", "ols"], rng=3)
    assert strict_json(cli("simulate", "exponential(scale=2)", *options)[1]) == study.to_dict()


def test_list(cli):
    out = cli("list")[1]
    assert all(name in out for name in (*gfam.datasets.names(), "wtl_g(base, alpha, beta)", "tx(", "weibull("))
    assert "A = (1 - (1 - G)^2)^alpha" in cli("list", "wtl_g")[1]
    assert len(strict_json(cli("list", "datasets", "--json")[1])["datasets"]) == 9


@pytest.mark.parametrize(
    "command",
    [
        ("fit", "kevlar", "--model", "weibull()"),
        ("compare", "kevlar", "--model", "weibull()", "--model", "gamma()"),
        ("simulate", "exponential(scale=2)", "--replicates", "20"),
    ],
    ids=lambda command: command[0],
)
def test_plot(cli, tmp_path, command):
    assert cli(*command, "--plot", "plot.png")[::2] == (0, "")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "stdin", "cause"),
    [
        ((), "", "required"),
        (("fit", "kevlar"), "", "--model"),
        (("fit", "kevlr", "--model", "weibull()"), "", "'kevlar'"),
        (("fit", "absent.csv", "--model", "weibull()"), "", "no file 'absent.csv'"),
        (("fit", ".", "--model", "weibull()"), "", "."),
        (("fit", "kevlar", "--model", "weibul()"), "", "'weibull'"),
        (("fit", "kevlar", "--model", "weibull("), "", "weibull("),
        (("fit", "kevlar", "--model", "weibull()", "--method", "mom"), "", "mps"),
        (("fit", "kevlar", "--model", "weibull()", "--column", "x"), "", "bundled"),
        (("fit", "kevlar", "--model", "weibull()", "--start", "shape"), "", "NAME=VALUE"),
        (("fit", "kevlar", "--model", "weibull()", "--plot", "absent/fit.png"), "", "no folder"),
        (("fit", "kevlar", "--model", "weibull()", "--plot", "fit.doc"), "", ".png"),
        (("fit", "-", "--model", "weibull()"), "t\n1\nabc\n3\n", "row 3"),
        (("fit", "-", "--model", "weibull()"), "0 23 19 37 38", "--below"),
        (("compare", "-", "--model", "weibull()"), "10 10 10", "tied"),
        (("simulate", "weibull(shape=2)"), "", "scale"),
        (("simulate",), "", "distribution"),
        (("list", "wtl"), "", "'wtl_g'"),
    ],
)
def test_an_error_is_one_line(cli, arguments, stdin, cause):
    status, out, err = cli(*arguments, stdin=stdin)
    assert status != 0 and out == ""
    assert err.startswith("gfam: error: ") and err.count("\n") == 1 and cause in err
