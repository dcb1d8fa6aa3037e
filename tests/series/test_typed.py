"""Series of typed formulas."""

import mpmath
import numpy as np
import pytest
from mpmath import mp
from numpy.testing import assert_allclose
from reference.typed import NAMES

import gfam

UNIFORM = gfam.uniform(scale=1)
RISING = [  # several to a formula, since compiling one takes longer than expanding it
    "exp(U) + log(U) + sqrt(U) + 3**U + (1 + G)**G",
    "sin(U) - 2 * cos(U) + tan(U) + cos(pi / 2 * (1 - G))",
    "atan(U) + asin(U) - 2 * acos(U)",
    "sinh(U) + 2 * cosh(U) + tanh(U)",
    "erf(U) - 2 * erfc(U) + ndtr(U) + gammainc(5 / 2, U) + betainc(3 / 2, 2, U)",
]


@pytest.mark.parametrize("rising", RISING)
def test_taylor_weights_of_each_function(rising):
    rising = rising.replace("U", "(G / 2 + 1 / 4)")
    first, last = (f"({rising.replace('G', end)})" for end in "01")
    text = f"({rising} - {first}) / ({last} - {first})"
    series = gfam.formula_g(UNIFORM, text).expansion(1e-13, "taylor", upto=0.2)
    with mp.workdps(30):
        expected = mpmath.taylor(lambda g: eval(text, NAMES | {"G": g}), 0, 6)
    found = dict(zip(series.powers, series.weights, strict=True))
    assert series.method == "taylor"
    assert_allclose([found.get(k, 0) for k in range(7)], np.array(expected, float), rtol=1e-11, atol=1e-15)


def test_a_polynomial_is_its_own_series():
    transmuted = gfam.formula_g(UNIFORM, "(1 + lam) * G - lam * G**2", domains={"lam": (-1, 1)})
    for lam, terms in ((0.5, {1: 1.5, 2: -0.5}), (0, {1: 1}), (-1, {2: 1})):
        series = transmuted.bind(lam=lam).expansion()
        assert dict(zip(series.powers, series.weights, strict=True)) == terms


def test_real_powers_and_a_formula_turned_round():
    sine = gfam.formula_g(UNIFORM, "sin(pi / 2 * G**alpha)", alpha=1.7).expansion()
    assert_allclose(sine.powers[:3], [1.7, 5.1, 8.5])
    assert_allclose(sine.weights[:3], (np.pi / 2) ** np.array([1, 3, 5]) / [1, -6, 120])
    turned = gfam.negated(gfam.formula_g(UNIFORM, "sin(pi / 2 * G)")).expansion()  # 1 - cos(pi G / 2)
    assert_allclose(turned.powers[:2], [2, 4])
    assert_allclose(turned.weights[:2], (np.pi / 2) ** np.array([2, 4]) / [2, -24])


@pytest.mark.parametrize("text", ["G * (1 - log(G))", "exp(1 - 1 / G) * G", "2 / pi * atan((G / (1 - G))**6)"])
def test_a_formula_without_a_convergent_taylor_series_is_fitted(text):
    dist, g = gfam.formula_g(UNIFORM, text), np.linspace(0, 1, 5001)
    series = dist.expansion(1e-12)
    assert series.method == "fitted"
    assert np.abs(series.cdf(g) - dist.cdf(g)).max() <= series.error <= 1e-12
