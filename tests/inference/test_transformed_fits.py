"""Fits through a threshold, a truncation, a mixture and a cure fraction."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gfam

pytestmark = pytest.mark.filterwarnings("ignore::gfam.FitWarning")
NORMALS = gfam.mixture(gfam.normal(), gfam.normal())


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-6, 5), (1e4, -1e9)])
def test_a_threshold_does_not_depend_on_unit_or_origin(unit, origin):
    x = stats.weibull_min(2.5, 10, 3).rvs(150, random_state=1)
    shape, loc, scale = stats.weibull_min.fit(x, 2.5, loc=10, scale=3)
    fit = gfam.fit(gfam.shifted(gfam.weibull()), x * unit + origin)
    found = [(fit.params["loc"] - origin) / unit, fit.params["shape"], fit.params["scale"] / unit]
    assert fit.status == "converged"
    assert_allclose(found, [loc, shape, scale], rtol=1e-4)


@pytest.mark.parametrize("shape", [0.5, 0.93])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_threshold_that_reaches_the_data_is_a_spike(shape, sign):
    x = sign * gfam.shifted(gfam.weibull(shape, 3), 10).rvs(1000, rng=0)
    fit = gfam.fit(gfam.shifted(gfam.weibull() if sign > 0 else gfam.negated(gfam.weibull())), x)
    assert (fit.status, fit.runaway.kind, fit.runaway.spike_at) == ("boundary", "spike", x[np.abs(x).argmin()])


def test_a_bounded_likelihood_at_the_data_is_no_spike():
    x = [1, 2, 3.5, 7]
    for base, scale in ((gfam.exponential(), 2.375), (gfam.uniform(), 6)):
        fit = gfam.fit(gfam.shifted(base), x)
        assert fit.runaway.kind == "bound"
        assert_allclose(list(fit.params.values()), [1, scale], rtol=1e-6)


def test_observations_on_an_end_where_the_density_is_regular():
    x = np.array([1, 2, 3, 1.5])
    assert_allclose(gfam.fit(gfam.exp_of(gfam.exponential()), x).params["scale"], np.log(x).mean(), rtol=1e-9)
    assert_allclose(gfam.fit(gfam.truncated(gfam.exponential(), 1), x).params["scale"], x.mean() - 1, rtol=1e-9)
    assert_allclose(gfam.fit(gfam.negated(gfam.exponential()), 1 - x).params["scale"], x.mean() - 1, rtol=1e-9)
    with pytest.raises(ValueError, match=r"at the end of the support, 1.*left-censored"):
        gfam.fit(gfam.exp_of(gfam.weibull()), x)


def test_like_parts_come_in_order_and_count_once():
    """Groups this far apart are fitted each on its own."""
    low, high = gfam.normal(0, 2).rvs(70, rng=0), gfam.normal(90, 1).rvs(30, rng=1)
    expected = [0.7, low.mean(), low.std(), high.mean(), high.std()]
    for options in ({"rng": 0}, {"rng": 1}, {"start": {"loc": 90, "loc_2": 0}, "search": False}):
        fit = gfam.fit(NORMALS, [*high, *low], **options)
        assert_allclose(list(fit.params.values()), expected, rtol=1e-7)
        assert sum(abs(optimum.loglik - fit.loglik) < 1e-6 for optimum in fit.optima) == 1
    lower, upper = fit.ci(method="profile")["loc"]
    assert -1 < lower < low.mean() < upper < 1
    assert gfam.fit(NORMALS, [*high, *low], bounds={"loc": (50, None)}).params["loc"] == pytest.approx(high.mean())


def test_three_like_parts():
    groups = [gfam.normal(loc, 1).rvs(n, rng=n) for loc, n in ((0, 20), (40, 50), (100, 30))]
    start = {"loc": 100, "loc_2": 0, "loc_3": 40, "scale": 1, "scale_2": 1, "scale_3": 1}
    for options in ({}, {"start": start, "search": False}):
        found = gfam.fit(gfam.mixture(gfam.normal(), NORMALS), np.concatenate(groups), **options).params
        assert_allclose([found["loc"], found["loc_2"], found["loc_3"]], [x.mean() for x in groups], rtol=1e-6)
        assert_allclose([found["weight"], found["weight_2"]], [0.2, 50 / 80], rtol=1e-6)


def test_a_part_that_collapses_is_a_spike():
    fit = gfam.fit(NORMALS, [*gfam.normal(0, 1).rvs(40, rng=0), 25])
    assert (fit.runaway.kind, fit.runaway.spike_at) == ("spike", 25)


def test_a_cure_fraction_long_after_the_last_failure():
    """The survivors are then all cured, and the failures are a plain sample."""
    x = gfam.exponential(2).rvs(30, rng=0)
    fit = gfam.fit(gfam.cure(gfam.exponential()), gfam.Sample([*x, 1e3], [1] * 30 + [0], weights=[1] * 30 + [70]))
    assert_allclose(list(fit.params.values()), [0.7, x.mean()], rtol=1e-8)
    assert_allclose(fit.se["cured"], np.sqrt(0.7 * 0.3 / 100), rtol=1e-7)
