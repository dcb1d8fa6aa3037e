"""Proved errors, against sums and cdfs in mpmath."""

import math
import pickle
import sys
from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.stats
from cases import GENERATORS, seeded, spread, wrap
from mpmath import mp, mpf
from reference import law
from reference.typed import NAMES

import gfam
from gfam import AccuracyWarning

UNIFORM = gfam.uniform(scale=1)
LOG_ODDS = "logistic(loc=0, scale=1)"  # over this baseline a double x reaches both far tails of G


def flat_sum(series, log_g):
    terms = zip(series.powers, series.exact_weights(), strict=True)
    return mpmath.fsum(mp.convert(w) * mpmath.exp(mpf(p) * log_g) for p, w in terms)


def check(dist, cdf, **options):
    """Doubles find the worst point of a dense grid, and mpmath measures the error there."""
    series = dist.expansion(**options)
    stated, (lower, upper) = series.error, series.prove()
    t = np.geomspace(1e-8 / series.powers[-1], 40 / series.powers[0], 20_000) - math.log(series.upto) * (1 + 1e-15)
    z = -t - np.log(-np.expm1(-t))
    worst = mpf(z[np.abs(series.cdf(z) - dist.cdf(z)).argmax()])
    with mp.workdps(series.digits + 60):
        error = abs(flat_sum(series, -mpmath.log1p(mpmath.exp(-worst))) - cdf(worst))
    assert error <= upper <= series.error == stated
    assert lower <= min(upper, 1.05 * error + 1e-15)
    assert upper <= 1.1 * lower + 1e-15


@pytest.mark.parametrize("name", [name for name in GENERATORS if name != "minimum"])
def test_every_generator(name):
    rng = seeded("proof", name)
    text = wrap(name, LOG_ODDS, rng, spread(rng, 0.4))
    check(gfam.parse(text), lambda z: law(text).cdf(z).value, tol=1e-7, upto=rng.choice([1, 1, 0.8]))


@pytest.mark.parametrize(
    "text",
    [
        "wtl_g({}, alpha=2, beta=2)",  # exact weights
        "gamma_g(mo_tlhl_g({}, b=2, delta=0.5), a=1.5)",
        "mixture(wtl_g({0}, alpha=0.5, beta=2), exp_g({0}, power=9), weight=0.3)",
        "order_statistic({}, i=50, n=100)",
    ],
)
def test_steep_stacked_and_mixed(text):
    text = text.format(LOG_ODDS)
    check(gfam.parse(text), lambda z: law(text).cdf(z).value)


@pytest.mark.parametrize("text", ["3 * G**2 - 2 * G**3", "G * (1 - log(G))", "betainc(5 / 2, 2, sin(pi / 2 * G))"])
def test_typed_formulas(text):
    dist = gfam.formula_g(gfam.parse(LOG_ODDS), text)
    check(dist, lambda z: eval(text, NAMES | {"G": 1 / (1 + mpmath.exp(-z))}), tol=1e-8)


def test_a_known_remainder():
    """n terms of G / (2 - G) leave 2^-n at G = 1."""
    proof = gfam.half_logistic_g(UNIFORM).expansion(1.5 * 2.0**-20).prove()
    assert 0.999 * 2.0**-20 < proof.lower <= 2.0**-20 <= proof.upper < 1.05 * 2.0**-20
    assert proof.premise == ""
    assert pickle.loads(pickle.dumps(proof)) == proof


def test_a_proof_corrects_an_error_that_the_grid_missed():
    series = gfam.formula_g(UNIFORM, "G + h * exp(-((G - c) / w)**2)", h=5e-5, c=0.37, w=1e-4).expansion()
    assert series.converged
    with pytest.warns(AccuracyWarning, match="proof found an error of up to 5"):
        proof = series.prove()
    assert 4.9e-5 < proof.lower <= 5e-5 <= proof.upper <= series.error < 5.3e-5
    assert "never falls" in str(proof)
    for each in (series, pickle.loads(pickle.dumps(series))):
        assert not each.converged
        assert 0.36 < each.valid_upto < 0.3697


def test_a_divergent_series_has_a_proof_too():
    series = gfam.marshall_olkin_g(UNIFORM, 0.25).taylor(10)  # 4 G / (1 + 3 G) leaves (3 G)^10 times itself
    lower, upper = series.prove()
    assert lower <= 3**10 <= upper < 1.05 * lower


def test_only_a_scipy_distribution_that_is_part_of_the_generator_is_refused():
    outer = gfam.from_scipy(scipy.stats.expon())
    assert gfam.half_logistic_g(outer).expansion().prove().upper < 1e-10
    with pytest.raises(ValueError, match=r"SciPy.*no bound"):
        gfam.tx(UNIFORM, outer, "odds").expansion(1e-4).prove()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)
    monkeypatch.delitem(sys.modules, "gfam._series.proof", raising=False)
    with pytest.raises(ImportError, match=r"gfam\[precise\]"):
        UNIFORM.expansion().prove()


def test_stored_types_open():
    stored = pickle.loads((Path(__file__).parents[1] / "stored" / "types-proofs.pickle").read_bytes())["objects"]
    assert stored["Proof"].lower < 1 / 16 < stored["Proof"].upper
    assert "typed formula" in stored["Proof"].premise
    assert float(stored["Precise"].cdf(0.5)) == 1 / 3


@pytest.mark.parametrize("powers", [[2, 1e-4, 2e-4], [2, 2, 3]])
def test_powers_out_of_order_have_no_proof(powers):
    series = gfam.Expansion(gfam.exp_g(UNIFORM, 2), UNIFORM, "fitted", powers, [1, 1e-3, -1e-3], 1e-3, 1e-3, 1, 1, "")
    with pytest.raises(ValueError, match="ascending"):
        series.prove()
