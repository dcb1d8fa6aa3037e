"""The first terms about G = 0, and the radius of convergence."""

import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from cases import seeded
from mpmath import mp
from numpy.testing import assert_allclose, assert_array_equal

import gfam
from gfam import AccuracyWarning

UNIFORM = gfam.uniform(scale=1)


def typed(text, **values):
    return gfam.formula_g(UNIFORM, text, **values)


@pytest.mark.parametrize(
    ("dist", "cdf"),
    [
        (gfam.odd_log_logistic_g(UNIFORM, 3), lambda g: g**3 / (g**3 + (1 - g) ** 3)),
        (gfam.wtl_g(UNIFORM, 2, 1), lambda g: 1 - mpmath.exp(1 - 1 / (1 - (g * (2 - g)) ** 2))),
        (gfam.tx(UNIFORM, gfam.lomax(2, 1), "odds"), lambda g: g * (2 - g)),
        (gfam.lehmann_g(gfam.exp_g(UNIFORM, 3), 0.7), lambda g: 1 - (1 - g**3) ** mpmath.mpf(0.7)),
        (typed("tan(pi / 4 * G)"), lambda g: mpmath.tan(mp.pi / 4 * g)),
    ],
)
def test_weights_are_the_classical_ones_without_the_zeros(dist, cdf):
    with mp.workdps(50):
        expected = np.array(mpmath.taylor(cdf, 0, 32), float)
    powers = np.flatnonzero(np.abs(expected) > 1e-30)[:10]
    series = dist.taylor(10)
    assert_array_equal(series.powers, powers)
    assert_allclose(series.weights, expected[powers], rtol=1e-11)
    assert pickle.loads(pickle.dumps(series)).error == series.error


def roots_of_unity(power, odd=False):
    """All the values of 1^(1 / power), or of (-1)^(1 / power), for a decimal power."""
    return np.exp(1j * np.pi * (2 * np.arange(Fraction(str(power)).numerator) + odd) / power)


@pytest.mark.parametrize("seed", range(3))
def test_the_radius_is_that_of_the_nearest_singularity_on_any_sheet(seed):
    alpha, beta = np.exp(seeded("radius", seed).uniform(-1.5, 1.5, 2)).round(seed + 1).tolist()
    poles = 1 - np.sqrt(1 - roots_of_unity(alpha))  # where (G (2 - G))^alpha is 1
    assert gfam.wtl_g(UNIFORM, alpha, beta).taylor(3).radius == pytest.approx(np.abs(poles).min(), rel=1e-3)
    odds = roots_of_unity(beta, odd=True)
    radius = min(np.abs(odds / (1 + odds)).min(), 1)
    assert gfam.odd_log_logistic_g(UNIFORM, beta).taylor(3).radius == pytest.approx(radius, rel=1e-3)


@pytest.mark.parametrize(
    ("dist", "radius"),
    [
        (gfam.wtl_g(UNIFORM, 1, 2), 1),  # an essential singularity
        (gfam.ehlow_tl_g(UNIFORM, 1, 1, 2), abs(1 - (1 + math.pi * 1j) ** -0.5)),  # a pole of tanh
        (gfam.exp_generalized_g(UNIFORM, 7, 1.5), 2 * math.sin(math.pi / 7)),  # a complex zero of 1 - (1 - G)^7
        (gfam.marshall_olkin_g(UNIFORM, 1.25), 5),
        (gfam.lehmann_g(gfam.poisson_g(UNIFORM, 20), 0.5), 1),
        (gfam.gamma_g(UNIFORM, 2.5), 1),
        (gfam.poisson_g(UNIFORM, 3), math.inf),
        (gfam.tx(UNIFORM, gfam.lomax(2, 1), "odds"), math.inf),
        (typed("log(1 + a * G) / log(1 + a)", a=3), 1 / 3),
        (gfam.marshall_olkin_g(gfam.exp_g(gfam.marshall_olkin_g(UNIFORM, 3), 2), 4), 3 * 2 / (2 * 2 + 3**0.5)),
    ],
    ids=repr,
)
def test_radii_in_closed_form(dist, radius):
    assert dist.taylor(2).radius == pytest.approx(radius, rel=1e-3)


def test_a_series_of_radius_one_is_not_said_to_diverge():
    with pytest.warns(AccuracyWarning):
        assert "diverges" not in gfam.wtl_g(UNIFORM, 1, 2).expansion(method="taylor").note


def test_weights_beyond_a_double_are_not_passed_off_as_the_end():
    with pytest.warns(AccuracyWarning, match="beyond the range of a double"):
        assert len(gfam.poisson_g(UNIFORM, 3).taylor(400).powers) < 400


def test_refusals():
    logarithmic = gfam.ristic_balakrishnan_g(UNIFORM, 1.3)
    with pytest.raises(ValueError, match=r"no Taylor series.*log G"):
        logarithmic.taylor(5)
    assert math.isnan(logarithmic.expansion(1e-3).radius)
    for n in (0, 2.5, 10**6):
        with pytest.raises(ValueError, match=r"^n must"):
            UNIFORM.taylor(n)
