"""Lives, reliabilities and plots from the command line."""

import json
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gfam
from gfam._cli import main
from gfam.plots._paper import PAPERS

FIT = ("fit", "lives.csv", "--column", "hours", "--event", "failed", "--model", "exponential()")
MEAN, FAILURES = 12_000 / 4, 4


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lives.csv").write_text("hours,failed\n500,1\n1500,1\n2000,0\n3500,1\n4500,1\n")
    return lambda *arguments: (main(arguments), *capsys.readouterr())


def test_lives_and_reliabilities_of_an_exponential(cli, tmp_path):
    status, out, _ = cli(*FIT, "--quantile", "0.1", "--quantile", "0.5", "--at", "1000", "--level", "0.9", "--json")
    stored, means = json.loads(out), MEAN * np.exp(stats.norm.ppf([0.5, 0.05, 0.95]) / FAILURES**0.5)
    lives = [[row[key] for key in ("quantile", "lower", "upper")] for row in stored["quantiles"]]
    assert status == 0
    assert_allclose(lives, np.outer(-np.log([0.9, 0.5]), means), rtol=1e-7)
    assert_allclose([stored["reliability"][0][key] for key in ("reliability", "lower", "upper")], np.exp(-1000 / means))
    (tmp_path / "fit.json").write_text(out)
    assert gfam.load_fit("fit.json").params["scale"] == pytest.approx(MEAN)


def test_profile_bounds_of_an_exponential(cli):
    (row,) = json.loads(cli(*FIT, "--quantile", "0.1", "--ci", "profile", "--json")[1])["quantiles"]
    rates = row["quantile"] / np.array([row["lower"], row["upper"]])  # over the estimate's
    assert rates[0] > 1 > rates[1]
    assert_allclose(2 * FAILURES * (rates - 1 - np.log(rates)), stats.chi2.ppf(0.95, 1), rtol=1e-4)


def test_a_high_reliability_is_not_rounded_to_one(cli):
    _, out, _ = cli(*FIT, "--quantile", "0.1", "--at", "0.003")
    assert f"{-MEAN * np.log(0.9):.3f}" in out
    assert "0.99999900" in out


@pytest.mark.parametrize("option", [("--quantile", "10"), ("--quantile", "nan"), ("--at", "1,000"), ("--at", "inf")])
def test_bad_points_are_refused(cli, option):
    status, out, err = cli(*FIT, *option)
    assert (status, out) == (2, "")
    assert repr(option[1]) in err


def test_every_paper_can_be_asked_for(cli, tmp_path):
    assert all(paper in cli(*FIT, "--paper", "none")[2] for paper in PAPERS)
    assert "needs --plot" in cli(*FIT, "--paper", "weibull")[2]
    for command in ("fit", "compare"):
        assert cli(command, *FIT[1:], "--paper", "lognormal", "--plot", f"{command}.svg")[0] == 0
        assert "Lognormal probability plot" in (tmp_path / f"{command}.svg").read_text()


def test_a_failed_write_keeps_the_old_plot(cli, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "old.png").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    status, _, err = cli(*FIT, "--paper", "weibull", "--plot", "old.png")
    assert (status, (tmp_path / "old.png").read_bytes()) == (1, b"old")
    assert "old.png: No space left" in err
    assert sorted(os.listdir()) == ["lives.csv", "old.png"]


def test_latex_holds_the_fit_and_its_lives(cli):
    _, out, _ = cli(*FIT, "--quantile", "0.1", "--caption", "50% load", "--statistics", "aic")
    fit = gfam.fit("exponential()", gfam.Sample([500, 1500, 2000, 3500, 4500], [1, 1, 0, 1, 1]))
    assert out.startswith(fit.to_latex(caption="50% load", statistics="aic"))
    assert f" {-MEAN * np.log(0.9):.3f} &" in out


@pytest.mark.parametrize("command", [("compare", *FIT[1:]), ("simulate", "exponential(1)", "--replicates", "5")])
def test_the_table_of_a_paper(cli, command):
    assert r"\toprule" not in cli(*command, "--latex")[1]
    assert r"\toprule" in cli(*command, "--paper-table")[1]
    assert r"\label{tab:a}" in cli(*command, "--label", "tab:a", "--digits", "0")[1]
    assert "--json" in cli(*command, "--digits", "0", "--json")[2]
    status, out, err = cli(*command, "--statistics", "nonsense")
    assert (status, "nonsense" in err) == (1, True)
    assert cli(*command)[1].endswith(out)
    assert out


def test_simulate_can_search(cli):
    _, out, _ = cli("simulate", "weibull(2, 3)", "--sizes", "20", "--replicates", "5", "--search", "--json")
    assert json.loads(out) == gfam.simulate("weibull(2, 3)", [20], 5, search=True).to_dict()
