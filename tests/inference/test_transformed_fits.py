"""Fits through a threshold, a truncation, a mixture and a cure fraction."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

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


def on_the_upper_edge(x, loc):
    """The log-likelihood of a shifted power function that ends at the last observation, at its best shape."""
    logs = np.log((x - loc) / (x.max() - loc))
    shape = -1 / logs.mean()
    return len(x) * np.log(shape / (x.max() - loc)) + (shape - 1) * logs.sum()


@pytest.mark.parametrize(
    ("shape", "size", "seed", "unit", "origin"), [(3, 60, 0, 1, 0), (3, 3000, 2, 1e6, -1e9), (8, 30, 3, 1e-5, 3)]
)
def test_an_end_that_two_parameters_move_is_followed_along_the_data(shape, size, seed, unit, origin):
    x = gfam.shifted(gfam.power_function(shape, 2), 5).rvs(size, rng=seed)
    best = optimize.minimize_scalar(lambda loc: -on_the_upper_edge(x, loc), bounds=(-50, x.min() - 1e-3))
    fit = gfam.fit(gfam.shifted(gfam.power_function()), x * unit + origin)
    assert (fit.runaway.kind, list(fit.runaway.limits)) == ("bound", ["loc", "scale"])
    assert_allclose(fit.loglik + size * np.log(unit), -best.fun, atol=1e-5)


def test_a_ridge_along_an_edge():
    """Its limit is an exponential that falls away from the last observation."""
    x = gfam.shifted(gfam.power_function(30, 2), 5).rvs(40, rng=5)
    fit = gfam.fit(gfam.shifted(gfam.power_function()), x)
    assert (fit.runaway.kind, fit.runaway.limits) == ("ridge", {"loc": -np.inf, "shape": np.inf, "scale": np.inf})
    assert_allclose(fit.loglik, -40 * (1 + np.log(x.max() - x.mean())), atol=0.01)


def test_profiles_along_an_edge():
    """The likelihood of a uniform is scale^-n."""
    widest = 6 * np.exp(stats.chi2.isf(0.05, 1) / 2 / 4)
    found = gfam.fit(gfam.shifted(gfam.uniform()), [1, 2, 3.5, 7]).ci(method="profile")
    assert_allclose([found["loc"], found["scale"]], [(7 - widest, 1), (6, widest)], rtol=1e-6)


def test_equal_rows_are_merged_without_changing_the_fit():
    lower, upper, entry = np.array([[0, 1, 1, 2, 3, 2], [1, 2, 2, 2, np.inf, 3], [0, 0, 0.5, 0, 1, 1]])
    counts = [900, 700, 50, 3, 400, 200]
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(6), counts))
    sample = gfam.Sample.intervals(lower[rows], upper[rows], np.full(len(rows), 2), entry[rows])
    fit = gfam.fit(gfam.weibull(), sample)
    law = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    terms = np.where(lower == upper, law.pdf(2), law.sf(lower) - law.sf(upper)) / law.sf(entry)
    assert_allclose(fit.loglik, 2 * np.log(terms) @ counts, rtol=1e-12)
    assert fit.n == 2 * sum(counts)


def test_a_searched_study_reports_against_the_ordered_truth():
    truth = gfam.mixture(gfam.normal(50, 1), gfam.normal(0, 2), 0.3)
    for search, expected in ((True, [0.7, 0, 2, 50, 1]), (False, [0.3, 50, 1, 0, 2])):
        study = gfam.simulate(truth, 200, 3, search=search, ci="wald")
        assert_allclose(study["true"], expected)
        assert_allclose(study["mean"], expected, atol=0.4)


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
    x = [*gfam.normal(0, 1).rvs(40, rng=0), 25]
    fit = gfam.fit(NORMALS, x, start={"weight": 0.9, "loc": 0, "loc_2": 25}, search=False)
    assert (fit.runaway.kind, fit.runaway.spike_at) == ("spike", 25)
    assert gfam.fit(NORMALS, x).loglik == pytest.approx(gfam.fit("normal()", x).loglik)  # the best that counts


def test_a_cure_fraction_long_after_the_last_failure():
    """The survivors are then all cured, and the failures are a plain sample."""
    x = gfam.exponential(2).rvs(30, rng=0)
    fit = gfam.fit(gfam.cure(gfam.exponential()), gfam.Sample([*x, 1e3], [1] * 30 + [0], weights=[1] * 30 + [70]))
    assert_allclose(list(fit.params.values()), [0.7, x.mean()], rtol=1e-8)
    assert_allclose(fit.se["cured"], np.sqrt(0.7 * 0.3 / 100), rtol=1e-7)
