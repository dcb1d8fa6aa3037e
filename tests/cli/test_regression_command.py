"""``gfam fit --on``."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gfam
from gfam._cli import main

FIT = ("fit", "lives.csv", "--column", "days", "--event", "died", "--model", "exponential()")
ON = (*FIT, "--on", "scale=arm")  # mean lives of 2 and 10.5, from two deaths each


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = ["1,1,old,50", "3,1,old,61", "4,1,new,70", "7,1,,44", "12,1,new,48", "5,0,new,55"]
    (tmp_path / "lives.csv").write_text("\n".join(['days,died,arm,"age, years"', *rows]))
    return lambda *arguments: (main(arguments), *capsys.readouterr())


def test_a_text_column_and_a_row_left_out(cli, tmp_path):
    status, out, err = cli(*ON, "--plot", "fit.svg", "--by", "arm")
    assert status == 0
    assert f"{np.log(2 / 10.5):.4f}" in next(line for line in out.splitlines() if line.startswith("scale:arm=old"))
    assert "left out" in err
    assert "arm" in err
    assert (tmp_path / "fit.svg").stat().st_size


def test_json_with_a_life_at_given_covariates(cli, tmp_path):
    _, out, _ = cli(
        *ON, "--quantile", "0.5", "--given", "arm=old", "--start", "scale:arm=old=1", "--ci", "wald", "--json"
    )
    (row,), means = json.loads(out)["quantiles"], 2 * np.exp(stats.norm.ppf([0.5, 0.025, 0.975]) / 2**0.5)
    assert_allclose([row[key] for key in ("quantile", "lower", "upper")], np.log(2) * means)
    (tmp_path / "fit.json").write_text(out)
    assert gfam.load_fit("fit.json").at({"arm": "new"}).mean() == pytest.approx(10.5)


def test_a_life_has_bounds_of_the_kind_asked_for(cli):
    (row,) = json.loads(cli(*ON, "--quantile", "0.5", "--given", "arm=old", "--ci", "profile", "--json")[1])[
        "quantiles"
    ]
    means = np.array([row["lower"], row["upper"]]) / np.log(2)
    drop = 2 * np.log(means / 2) + 4 / means - 2  # of the log-likelihood of the lives 1 and 3
    assert row["interval"] == "profile" and row["lower"] < row["upper"]
    assert_allclose(2 * drop, stats.chi2.ppf(0.95, 1), rtol=1e-4)


def test_the_table_of_a_paper_and_a_name_with_a_comma(cli):
    assert "scale: age, years & $" in cli(*FIT, "--on", 'scale=arm,"age, years"', "--latex")[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--on", "scale=arms"), "arms"),
        (("--on", "shape=arm"), "'shape'"),
        (("--method", "mps"), "--method mps does not go with --on"),
        (("--bounds", "scale=1:"), "--bounds does not go with --on"),
        (("--at", "3"), "add --given arm=VALUE"),
        (("--at", "3", "--given", "arm=none"), "column 'arm' has an unknown level 'none'"),
        (("--given", "sex=f"), "unknown covariate 'sex'"),
        (("--by", "arm"), "--by needs --plot"),
    ],
)
def test_refusals(cli, options, message):
    status, out, err = cli(*ON, *options)
    assert (status, out) == (1, "")
    assert message in err.splitlines()[-1]


def test_clusters_of_many_labels(cli, tmp_path):
    days, arm, patient = np.random.default_rng(0).exponential(size=300), np.arange(300) % 2, np.arange(300) // 2
    rows = (f"p{who},{time},1,{side}" for who, time, side in zip(patient, days, arm, strict=True))
    (tmp_path / "lives.csv").write_text("\n".join(["patient,days,died,arm", *rows]))
    ratios = days.reshape(150, 2) / days.reshape(150, 2).mean(axis=0)
    status, out, _ = cli(*ON, "--cluster", "patient", "--json")
    assert status == 0
    assert json.loads(out)["se"]["scale:arm"] == pytest.approx(np.linalg.norm(np.diff(ratios)) / 150)
    assert "needs --on" in cli(*FIT, "--cluster", "patient")[2]


def test_a_spline_takes_its_knots_from_the_failures(cli):
    lives = FIT[1:-2]
    code, out, _ = cli("fit", *lives, "--model", "spline(0, link='odds')", "--on", "gamma0=arm", "--json")
    assert (code, json.loads(out)["model"]) == (0, "spline(knots=(1, 12), link='odds')")
    assert "spline(knots=(1, 4, 12), link='hazard')" in cli("compare", *lives, "--model", "spline(knots=1)")[1]
