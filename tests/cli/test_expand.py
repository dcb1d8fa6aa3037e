"""``gfam expand``."""

import json
from fractions import Fraction

import pytest

import gfam

STEEP = "wtl_g(weibull(shape=2, scale=3), alpha=2, beta=2)"


def test_prints_every_term(cli):
    status, out, err = cli("expand", "half_logistic_g(weibull(shape=2, scale=3))", "--tol", "1e-6")
    assert (status, err) == (0, "")
    head, *rows = (line.split() for line in out.partition("\n\n")[0].splitlines())
    assert head == ["power", "weight"]
    assert [(int(p), float(w)) for p, w in rows] == [(k, pytest.approx(2.0**-k)) for k in range(1, 22)]


def test_a_steep_cdf_converges_unless_doubles_are_demanded(cli):
    status, out, err = cli("expand", STEEP, "--no-exact", "--json")
    assert (status, json.loads(out)["converged"]) == (0, False)
    assert err.startswith("gfam: warning:")
    assert "--no-exact stands for" in err

    status, out, err = cli("expand", STEEP, "--json")
    found = json.loads(out)
    assert (status, err, found["converged"]) == (0, "", True)
    assert abs(sum(Fraction(row["weight"]) for row in found["rows"]) - 1) <= found["error"]


@pytest.mark.parametrize("form", ["markdown", "latex"])
def test_options_reach_the_expansion(cli, form):
    out = cli("expand", STEEP, "--method", "fitted", "--upto", "0.3", "--max-terms", "4", f"--{form}")[1]
    with pytest.warns(gfam.AccuracyWarning):
        assert out == getattr(gfam.parse(STEEP).expansion(1e-10, "fitted", 0.3, 4), f"to_{form}")() + "\n"


def test_prove(cli):
    arguments = "expand", "half_logistic_g(weibull(shape=2, scale=3))", "--tol", "0.1", "--prove"
    assert "proved to lie between 0.062" in " ".join(cli(*arguments)[1].split())
    proof = json.loads(cli(*arguments, "--json")[1])["proof"]
    assert proof["lower"] <= 1 / 16 <= proof["upper"] < 0.07


def test_a_saved_fit_is_expanded(cli, tmp_path):
    fit = gfam.fit(gfam.exp_g(gfam.exponential()), gfam.datasets.load("kevlar"))
    fit.save(tmp_path / "fit.json")
    assert json.loads(cli("expand", "fit.json", "--json")[1])["rows"] == [
        {"power": pytest.approx(fit.params["power"]), "weight": 1}
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["exp_g(weibull(shape=2))"], "lacks power, scale"),
        ([STEEP, "--tol", "2"], "tol must be"),
        (["no.json"], "No such"),
    ],
)
def test_errors_name_their_cause(cli, arguments, message):
    status, out, err = cli("expand", *arguments)
    assert (status, out) == (1, "")
    assert message in err


def test_plot(cli, tmp_path):
    assert cli("expand", STEEP, "--exact", "--plot", "error.svg")[0] == 0
    assert "Absolute error" in (tmp_path / "error.svg").read_text()
