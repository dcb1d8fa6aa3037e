"""Properties of many distributions at once, which take shortcuts, and the two that are cut off at a point."""

import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import gfam

ROWS = 2000
SHAPE, SCALE = np.exp(np.random.default_rng(0).uniform([[-1], [-9]], [[3], [9]], (2, ROWS)))


def assert_honest(estimate, expected, rtol=3e-14):
    assert estimate.converged.all()
    assert_allclose(estimate.value, expected, rtol=rtol)
    assert (np.abs(estimate.value - expected) <= estimate.error + 2e-15 * np.abs(expected)).all()


def test_a_shape_and_a_scale_for_each_row():
    dist = gfam.gamma(shape=SHAPE, scale=SCALE)
    assert_honest(dist.mean(full_output=True), SHAPE * SCALE)
    assert_honest(dist.var(full_output=True), SHAPE * SCALE**2)
    assert_honest(dist.skewness(full_output=True), 2 / np.sqrt(SHAPE), 1e-13)
    assert_honest(dist.moment(3, full_output=True), SHAPE * (SHAPE + 1) * (SHAPE + 2) * SCALE**3)


def test_a_location_and_a_log_scale_for_each_row():
    mu, sigma = np.log(SCALE), SHAPE / 20
    assert_honest(gfam.lognormal(mu=mu, sigma=sigma).mean(full_output=True), np.exp(mu) * np.exp(sigma**2 / 2))
    normal = gfam.normal(loc=mu, scale=SCALE)
    assert_honest(normal.mean(full_output=True), mu)
    assert_honest(normal.std(full_output=True), SCALE)
    assert_allclose(normal.bind(loc=mu[:9], scale=2).moment(2), mu[:9] ** 2 + 4, rtol=1e-13)
    assert_honest(gfam.from_scipy(stats.expon, loc=SHAPE, scale=SCALE).mean(full_output=True), SHAPE + SCALE, 1e-12)


def test_a_point_and_a_scale_for_each_row():
    t = SCALE * SHAPE / 4
    dist = gfam.exponential(scale=SCALE)
    assert_honest(dist.restricted_mean(t, full_output=True), -SCALE * np.expm1(-t / SCALE))
    assert_honest(dist.incomplete_moment(1, t, full_output=True), SCALE * special.gammainc(2, t / SCALE))
    assert_honest(dist.mean_residual_life(t, full_output=True), SCALE)


def test_rows_without_a_mean_among_those_with_one():
    has_mean = SHAPE > 1
    means = gfam.lomax(shape=SHAPE, scale=SCALE).mean()
    assert_array_equal(means[~has_mean], math.inf)
    assert_allclose(means[has_mean], (SCALE / (SHAPE - 1))[has_mean], rtol=1e-10)


def test_corners_and_odd_entries_are_not_smoothed_over():
    t = np.r_[np.linspace(-1, 4, ROWS), math.inf, math.nan]
    inside = np.clip(t, 0, 3)
    assert_allclose(gfam.uniform(scale=3).restricted_mean(t), np.minimum(t, 0) + inside - inside**2 / 6, rtol=1e-13)


def test_a_scale_whose_power_overflows():
    with pytest.warns(gfam.AccuracyWarning, match="overflows"):
        assert_allclose(gfam.exponential(scale=[1e200, 2]).var(), [math.inf, 4])
    assert_allclose(gfam.exponential(scale=[1e100, 1]).incomplete_moment(3, 1), [2.5e-101, 6 - 16 / math.e])


def test_a_mixture_is_the_sum_of_its_parts():
    other = gfam.mixture(gfam.normal(loc=-1, scale=SCALE), gfam.lomax(shape=3, scale=8), weight=0.25)
    dist = gfam.mixture(gfam.gamma(shape=SHAPE, scale=SCALE), other, weight=0.3)
    assert_honest(dist.mean(full_output=True), 0.3 * SHAPE * SCALE + 0.7 * 2.75)
    assert gfam.mixture(gfam.normal(loc=-1, scale=1), gfam.normal(loc=1, scale=1), weight=0.5).mean() == 0


def test_the_restricted_mean_is_the_area_under_the_survival_function():
    cured = gfam.cure(gfam.exponential(scale=2), cured=0.25)
    t = np.array([-1, 0, 1e-200, 3, 1e9, math.inf])
    assert_allclose(cured.restricted_mean(t), np.where(t < 0, t, t / 4 - 1.5 * np.expm1(-t / 2)), rtol=1e-13)
    assert_allclose(gfam.lomax(shape=1, scale=1).restricted_mean([1, 1e100]), np.log1p([1, 1e100]), rtol=1e-12)
    assert_allclose(gfam.logistic(loc=0, scale=1).restricted_mean([-800, 0, 2]), -np.logaddexp(0, [800, 0, -2]))
    assert gfam.from_scipy(stats.cauchy()).restricted_mean(0) == -math.inf


def test_the_tail_value_at_risk_is_the_mean_of_the_upper_quantiles():
    p = np.array([1e-300, 0.3, 0.99, 1 - 1e-15])
    assert_allclose(gfam.exponential(scale=2).tvar(p), 2 - 2 * np.log1p(-p), rtol=1e-13)
    z = mpmath.sqrt(2) * mpmath.erfinv(0.5)
    assert_allclose(gfam.normal(loc=1, scale=2).tvar([0, 0.75]), [1, float(1 + 8 * mpmath.npdf(z))], rtol=1e-13)
    assert_array_equal(gfam.lomax(shape=1, scale=1).tvar([0.5, 1, 1.5, math.nan]), [math.inf] * 2 + [math.nan] * 2)
    assert gfam.cure(gfam.exponential(scale=1), cured=0.1).tvar(0.5) == math.inf


def test_the_central_moments_of_a_mixture():
    dist = gfam.mixture(gfam.gamma(shape=SHAPE[:200], scale=2), gfam.normal(loc=-3, scale=0.5), weight=0.25)
    m1, m2, m3, m4 = (
        0.25 * special.poch(SHAPE[:200], r) * 2**r + 0.75 * stats.norm.moment(r, -3, 0.5) for r in (1, 2, 3, 4)
    )
    variance = m2 - m1**2
    assert_allclose([dist.var(), dist.std(), dist.cv()], [variance, variance**0.5, variance**0.5 / m1], rtol=1e-11)
    assert_allclose(dist.skewness(), (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5, rtol=1e-11)
    assert_allclose(dist.kurtosis(), (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2, rtol=1e-11)
    heavy = gfam.mixture(gfam.lomax(shape=[1.5, 3], scale=2), gfam.exponential(scale=1), weight=0.5)
    assert_allclose(heavy.var(), [math.inf, 2])


def test_whole_curves_and_entropies():
    p = np.linspace(0, 1, ROWS)[:-1]
    assert_allclose(gfam.exponential(scale=2).tvar(p), 2 - 2 * np.log1p(-p), rtol=1e-13)
    assert_allclose(gfam.uniform(scale=2).lorenz(p), p * p, rtol=1e-13)
    assert_allclose(gfam.gamma(SHAPE, SCALE).entropy(), stats.gamma.entropy(SHAPE, 0, SCALE), rtol=1e-13, atol=1e-13)


def test_two_shapes_for_each_row():
    a, b = np.exp(np.random.default_rng(1).uniform(-1, 3, (2, 1500)))
    dist, mean = gfam.beta_g(gfam.uniform(scale=1), a=a, b=b), a / (a + b)
    assert_honest(dist.mean(full_output=True), mean)
    assert_honest(dist.var(full_output=True), mean * b / (a + b) / (a + b + 1), 1e-13)
    with mpmath.workdps(30):
        pairs = [(mpmath.mpf(p), mpmath.mpf(q)) for p, q in zip(a[:40], b[:40], strict=True)]
        deviations = [2 * p**p * q**q / mpmath.beta(p, q) / (p + q) ** (p + q + 1) for p, q in pairs]
        ginis = [2 * mpmath.beta(2 * p, 2 * q) / (p * mpmath.beta(p, q) ** 2) for p, q in pairs]
    few = dist.bind(a=a[:40], b=b[:40])
    assert_honest(few.mean_deviation(full_output=True), np.array(deviations, float), 1e-13)
    assert_honest(few.gini(full_output=True), np.array(ginis, float), 1e-13)
