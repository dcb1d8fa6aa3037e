"""Weights give what repeated rows would, and are never expanded into them."""

from dataclasses import astuple

import mpmath
import numpy as np
import pytest
from scipy import stats

import gfam
from gfam._optimize.estimators import Runs

X, COUNTS = np.array([1.3, 0.4, 1.1, 2.0, 3.7, 1.1]), np.array([1500, 2, 1, 0, 900, 7])
HUGE = gfam.Sample([1, 2, 3, 4.5], weights=[1e12, 2e12, 1e12, 1e11])  # no memory could hold them as rows
DISTANCES = ["ols", "wls", "cvm", "ad", "rtad", "mps"]


def test_statistics_are_those_of_repeated_rows():
    dist = gfam.weibull(2, 2)
    weighted, repeated = (gfam.gof(dist, data, 2) for data in (gfam.Sample(X, weights=COUNTS), np.repeat(X, COUNTS)))
    assert astuple(weighted)[:-1] == pytest.approx(astuple(repeated)[:-1], rel=1e-11)


@pytest.mark.parametrize("method", DISTANCES)
def test_estimates_are_those_of_repeated_rows(method):
    weighted = gfam.fit("weibull()", gfam.Sample(X, weights=COUNTS), method=method)
    assert weighted.params == pytest.approx(gfam.fit("weibull()", np.repeat(X, COUNTS), method=method).params)


def test_harmonic_sums():
    counts = [3, 990, 1, 6, 1, 10**15, 2]
    runs = Runs.of(gfam.Sample(range(7), weights=counts), "")
    with mpmath.workdps(50):
        expected = np.diff([mpmath.harmonic(sum(counts[:k])) for k in range(8)]).astype(float)
    np.testing.assert_allclose(runs.harmonic(runs.before), expected, rtol=2e-12)


@pytest.mark.parametrize("method", DISTANCES)
def test_estimates_settle_as_the_weights_grow(method):
    fit = gfam.fit("weibull()", HUGE, method=method)
    fewer = gfam.fit("weibull()", gfam.Sample(HUGE.lower, weights=HUGE.weights / 1e4), method=method)
    assert fit.status == "converged"
    if method != "wls":  # whose weights at the two ends grow like log n
        assert fit.params == pytest.approx(fewer.params)


def test_ks_with_huge_weights():
    result = gfam.gof(gfam.exponential(1), HUGE, ks_method="exact")
    assert (result.ks, result.ks_pvalue) == pytest.approx((1 - np.exp(-1), 0))
    x = gfam.uniform(scale=1).ppf((np.arange(2000) + 0.5) / 2000)
    result = gfam.gof(gfam.uniform(scale=1), gfam.Sample(x, weights=4000), ks_method="exact")
    assert result.ks_pvalue == pytest.approx(stats.kstwo.sf(1 / 4000, 8 * 10**6), abs=2e-7)


@pytest.mark.parametrize("parametric", [False, True])
def test_bootstrap_with_huge_weights(parametric):
    fit = gfam.fit("exponential()", HUGE)
    mean = fit.params["scale"]
    variance = mean**2 if parametric else np.average((HUGE.lower - mean) ** 2, weights=HUGE.weights)
    z = (fit.bootstrap(200, parametric=parametric).estimates - mean) / np.sqrt(variance / HUGE.n)
    assert abs(z.mean()) < 0.25 and z.std() == pytest.approx(1, abs=0.15)


def test_bootstrap_tests_with_huge_weights():
    x = np.arange(1, 40) / 2
    shares = np.diff(stats.weibull_min(2, scale=3).cdf(x[:-1] + 0.25), prepend=0, append=1)
    sample = gfam.Sample(x, weights=np.random.default_rng(0).multinomial(10**9, shares))
    right, wrong = gfam.fit("weibull()", sample), gfam.fit("exponential()", sample)
    assert right.gof("bootstrap", replicates=99).ks_pvalue > 0.05
    assert wrong.gof("bootstrap", replicates=99, resolution=0.5).ks_pvalue == 0.01
    assert gfam.lr_test(wrong, right, "bootstrap", replicates=4).pvalue == 0.2
