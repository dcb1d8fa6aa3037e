"""A compressed likelihood is the sum over every point, to rounding, at any parameters."""

import math
import pickle

import dask
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_models import compression_faults, sum_faults

import gfam
from gfam._evaluation import compression
from gfam._evaluation.summary import Summary, gauss_rules

WEIBULL = gfam.weibull()


def lives(n, seed=0):
    rng = np.random.default_rng(seed)
    t, end = 2 * rng.weibull(1.5, n), rng.exponential(4, n)
    return np.minimum(t, end), t < end, rng


@pytest.fixture
def fallbacks(monkeypatch):
    """The order of each sum that went beyond its panels."""
    orders, usual = [], compression._after_bins
    monkeypatch.setattr(compression, "_after_bins", lambda *given: orders.append(given[-1]) or usual(*given))
    return orders


@pytest.mark.parametrize("n", [3000, 60_000])
@pytest.mark.usefixtures("instruction_set")
def test_a_weibull_against_its_closed_form(n, fallbacks):
    t, event, rng = lives(n)
    weights, entry = rng.integers(0, 4, n) / 10, np.where(rng.random(n) < 0.4, t * rng.random(n), 0)
    like, z = WEIBULL.likelihood(gfam.Sample(t, event, weights, entry)), t / 2.2
    hazards = z**1.4 - (entry / 2.2) ** 1.4
    value, gradient = like.value_and_grad([1.4, 2.2])
    assert_allclose(value, math.fsum(weights * (event * np.log(1.4 / 2.2 * z**0.4) - hazards)), rtol=1e-13)
    assert_allclose(gradient[1], 1.4 / 2.2 * math.fsum(weights * (hazards - event)), atol=1e-13 * n)
    assert_allclose(like.hessian([1.4, 2.2])[1, 1], 1.4 / 2.2**2 * math.fsum(weights * (event - 2.4 * hazards)), 1e-12)
    assert fallbacks == []


@pytest.mark.parametrize("seed", range(40))
def test_random_models_at_wild_parameters(seed):
    assert list(compression_faults(seed)) == []


@pytest.mark.parametrize(
    "x",
    [
        1e9 + np.random.default_rng(1).normal(size=50_000),
        np.random.default_rng(2).standard_cauchy(50_000),
        np.random.default_rng(3).normal(size=50_000).round(1),
        np.r_[np.zeros(49_000), np.random.default_rng(4).normal(size=1000) * 1e-200],
        np.r_[np.random.default_rng(5).normal(size=50_000), -1e305],
        np.full(50_000, 3.0),
    ],
    ids=["far from 0", "heavy tails", "rounded", "mostly zero", "huge", "one value"],
)
def test_awkward_data_on_the_whole_line(x):
    thetas = [[2, np.median(x) + 0.1, 1.5], [0.5, np.median(x), 0.02]]
    assert list(sum_faults(gfam.exp_g(gfam.logistic()), x, thetas)) == []


def test_skewed_data_need_no_fallback(fallbacks):
    """Their quartiles are farther from the median than 0 is."""
    assert list(sum_faults(gfam.lognormal(), gfam.lognormal(0, 5).rvs(60_000, rng=0), [[0.1, 5]])) == []
    assert fallbacks == []


def test_an_end_of_the_support_beside_the_data(fallbacks):
    x = 1 + np.random.default_rng(0).weibull(1.2, 60_000)
    thetas = [[x.min() - gap, 1.2, 1] for gap in (0.1, 1e-5, 1e-8, -1e-9)]
    assert list(sum_faults(gfam.shifted(WEIBULL), x, thetas)) == []
    assert list(sum_faults(gfam.power_function(), x, [[2, x.max() * (1 + gap)] for gap in (1e-9, 0, -1e-9)])) == []
    assert fallbacks == []


def test_a_corner_goes_down_to_the_points(fallbacks):
    x = np.random.default_rng(0).weibull(2, 60_000)
    assert list(sum_faults(gfam.log_logistic(), x, [[1e9, x[0]]])) == []
    assert fallbacks == [0, 1, 2]


def test_late_entry_that_would_cancel_is_summed_by_rows(fallbacks):
    entry = 1e4 + np.arange(3000.0)
    sample = gfam.Sample(entry + 1e-4, entry=entry)
    assert list(sum_faults(WEIBULL, sample, [[2, 1]])) == []
    assert fallbacks


@pytest.mark.parametrize(
    ("model", "theta"),
    [
        (gfam.mixture(gfam.lognormal(sigma=1e-15), gfam.lognormal(0, 1), 1e-14), [math.log(0.75)]),
        (gfam.odd_log_logistic_g(gfam.poisson_g(gfam.log_logistic(1e15, 0.75), 5)), [1e-15]),
    ],
    ids=repr,
)
def test_a_peak_on_one_datum_is_not_missed(model, theta):
    x = np.r_[0.75, np.random.default_rng(0).weibull(2, 5000)]
    assert model.likelihood(x)(theta) == pytest.approx(model.likelihood(x).pointwise(theta).sum(), rel=1e-13)


def test_a_result_depends_on_theta_alone(threads):
    x = np.random.default_rng(0).weibull(2, 60_000)
    thetas = np.r_[[[1e9, x[0]]], np.exp(np.random.default_rng(1).normal(size=(3000, 2)))]
    threads(1)
    one_by_one = [gfam.log_logistic().likelihood(x)(theta) for theta in thetas[:3]]
    threads(2)
    assert gfam.log_logistic().likelihood(x)(thetas)[:3].tolist() == one_by_one


def test_a_pickle_keeps_the_choice():
    x = np.random.default_rng(0).weibull(2, 5000)
    for like in (WEIBULL.likelihood(x), WEIBULL.likelihood(x, compress=False)):
        assert pickle.loads(pickle.dumps(like)).hessian([2, 1]).tolist() == like.hessian([2, 1]).tolist()


def test_the_summaries_of_chunks_join():
    x = np.sort(np.random.default_rng(0).weibull(0.7, 400_000))[np.random.default_rng(1).permutation(400_000) // 2 * 2]
    whole = Summary.joined([Summary.of(chunk, None, sorted_up_to=0) for chunk in np.split(x, 20)])
    points, weights = whole.points()
    assert (len(points) < 12_000, weights.min() > 0, points[0], points[-1]) == (True, True, x.min(), x.max())
    for function in (np.log, np.sqrt, np.square):
        assert_allclose(weights @ function(points), math.fsum(function(x)), rtol=1e-12)


def test_gauss_rules_of_runs_with_few_points():
    x, weights = np.array([0, 1, 2, 3, 4, 7, 8, 9.0]), np.array([1, 4, 6, 4, 1, 5, 2, 3.0])
    nodes, shares = gauss_rules(x, weights, np.array([0, 5, 6]), 3)
    assert_allclose(nodes, [2 - 2.5**0.5, 2, 2 + 2.5**0.5, 7, 8, 9])  # the binomial's moments are 1 and 2.5
    assert_allclose(shares, [3.2, 9.6, 3.2, 5, 2, 3])


def test_a_fit_and_its_bootstrap():
    """An exponential's estimate is the total time over the failures, with the variance of such a ratio."""
    t, event, _ = lives(100_000)
    fit = gfam.fit(gfam.exponential(), gfam.Sample(t, event))
    assert_allclose(fit.params["scale"], t.sum() / event.sum(), rtol=1e-12)
    se, estimates = np.std(t - fit.params["scale"] * event) * len(t) ** 0.5 / event.sum(), fit.bootstrap(200).estimates
    assert abs(estimates.std() / se - 1) < 0.2
    assert abs(estimates.mean() - fit.params["scale"]) < 0.25 * se


class Counter:
    """A scheduler that counts its computations."""

    passes = 0

    def __call__(self, graph, keys, **options):
        self.passes += 1
        return dask.get(graph, keys, **options)


@pytest.mark.parametrize("kind", ["censored", "late entry", "inspected"])
def test_dask_columns_are_read_once(kind):
    t, event, rng = lives(90_000)
    make, columns = {
        "censored": (gfam.Sample, [t, event, rng.integers(0, 3, len(t))]),
        "late entry": (gfam.Sample, [t, event, 2.0, np.where(rng.random(len(t)) < 0.5, t / 2, -np.inf)]),
        "inspected": (gfam.Sample.intervals, [np.floor(t), np.where(event, np.floor(t) + 1, np.inf)]),
    }[kind]
    sample, near = make(da.from_array(columns[0], chunks=5000), *columns[1:]), gfam.fit(WEIBULL, make(*columns))
    with dask.config.set(scheduler=(counter := Counter())):
        far = gfam.fit(WEIBULL, sample)
        far.summary()
        hessian = WEIBULL.likelihood(sample).hessian(near.params)
    assert counter.passes == 1
    assert (far.n, far.loglik, far.params) == (near.n, pytest.approx(near.loglik, 1e-13), pytest.approx(near.params))
    assert_allclose(np.linalg.inv(-hessian), near.cov, rtol=1e-7)
    assert sample == make(*columns)


def test_what_the_panels_cannot_give_goes_to_the_chunks():
    x = np.random.default_rng(0).weibull(2, 60_000)
    for model, theta in ((gfam.log_logistic(), [1e9, x[0]]), (gfam.uniform(), [x.max()])):
        far = model.likelihood(da.from_array(x, chunks=20_000))
        assert far(theta) == pytest.approx(model.likelihood(x, compress=False)(theta), rel=1e-13)


def test_bad_dask_columns_are_refused():
    x = da.arange(1.0, 101, chunks=25)
    with pytest.raises(ValueError, match="event has 3 values, but there are 100"):
        gfam.Sample(x, event=[1, 0, 1])
    with pytest.raises(ValueError, match=r"2 events are neither 0 .* position 60"):
        gfam.fit(WEIBULL, gfam.Sample(x, event=np.where(np.isin(np.arange(100), [60, 90]), 2, 1)))
    with pytest.raises(ValueError, match="every observation is right-censored"):
        gfam.fit(WEIBULL, gfam.Sample(x, event=0))
