"""Limits for the quantiles of a law with mass at infinity."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import gfam

Z = stats.norm.ppf(0.975)
# With the others censored so late, the share that fail is binomial, and F(x) = share (1 - exp(-x)).
SAMPLE = gfam.Sample([1, 1000], [1, 0], [20, 20])
SHARES = [0.1, 0.45, 0.55, 0.9]


@pytest.fixture(scope="module")
def fit():
    return gfam.fit(gfam.cure(gfam.exponential(1)), SAMPLE)


def test_wald_limits_are_where_the_band_of_the_cdf_crosses(fit):
    def miss(x, p, sign):
        cdf = -np.expm1(-x) / 2
        cumhazard, se = -np.log1p(-cdf), 2 * cdf * (0.25 / 40) ** 0.5 / (1 - cdf)
        return -np.expm1(-cumhazard * np.exp(sign * Z * se / cumhazard)) - p

    expected = [
        [optimize.brentq(miss, 1e-3, 50, (p, sign)) if miss(50, p, sign) > 0 else np.inf for p in SHARES]
        for sign in (1, -1)
    ]
    assert np.isinf(expected).sum(axis=1).tolist() == [1, 3]
    assert_allclose([*fit.band("ppf", SHARES)], expected, rtol=1e-6)
    assert_allclose([*fit.band("isf", 1 - np.array(SHARES))], expected, rtol=1e-6)


def test_profile_limits_are_infinite_once_too_few_may_fail(fit):
    def miss(share):
        return 20 * np.log(4 * share * (1 - share)) + Z**2 / 2

    shares = [optimize.brentq(miss, *bracket) for bracket in ((0.5, 0.99), (0.01, 0.5))]
    expected = [[-np.log1p(-p / share) if p < share else np.inf for p in SHARES] for share in shares]
    assert np.isinf(expected).sum(axis=1).tolist() == [1, 3]
    assert_allclose([*fit.band("ppf", SHARES, method="profile")], expected, rtol=1e-5)


def test_the_ends_are_certain(fit):
    assert_allclose([*fit.band("ppf", [0, 1, np.nan])], [[0, np.inf, np.nan]] * 2)
