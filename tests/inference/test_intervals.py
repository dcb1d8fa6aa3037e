"""Intervals and bands: against closed forms, and by their coverage."""

import numpy as np
import pytest
from scipy import optimize, stats

import gfam

X = gfam.datasets.load("kevlar")
Z = stats.norm.isf(0.025)
N, MEAN = len(X), X.mean()


@pytest.fixture(scope="module")
def exponential():
    return gfam.fit(gfam.exponential(), X)


def test_wald(exponential):
    margins = np.array([-Z, Z]) / np.sqrt(N)
    assert exponential.ci()["scale"] == pytest.approx(MEAN * np.exp(margins))
    assert exponential.ci(log=False)["scale"] == pytest.approx(MEAN * (1 + margins))


def weibull_profile(shape):
    return stats.weibull_min.logpdf(X, shape, scale=np.mean(X**shape) ** (1 / shape)).sum()


def test_profile():
    fit = gfam.fit(gfam.weibull(), X)
    values, heights = fit.profile("shape")
    np.testing.assert_allclose(heights, [weibull_profile(shape) for shape in values], rtol=1e-12)
    ends = [
        optimize.brentq(lambda shape: weibull_profile(shape) - fit.loglik + Z**2 / 2, fit.params["shape"], far)
        for far in (0.1, 5)
    ]
    assert fit.ci(method="profile")["shape"] == pytest.approx(ends, rel=1e-8)


def test_a_profile_leaves_a_hill_that_another_has_overtaken():
    model = gfam.wtl_g(gfam.weibull())
    (height,) = gfam.fit(model, X).profile("shape", [0.46]).loglik
    assert height == pytest.approx(gfam.fit(model.bind(shape=0.46), X).loglik)


def test_a_profile_that_never_falls_gives_an_open_interval():
    x = gfam.burr_xii(2, 4, 1).rvs(40, rng=1)
    fit = gfam.fit(gfam.burr_xii(), x)
    assert fit.loglik - gfam.fit(gfam.weibull(), x).loglik < Z**2 / 2  # the limit as k grows
    assert fit.ci(method="profile")["k"][1] == np.inf


def test_parametric_bootstrap_follows_the_exact_law(exponential):
    estimates = exponential.bootstrap(1000, parametric=True).estimates[:, 0]
    assert stats.kstest(estimates, stats.gamma(N, scale=MEAN / N).cdf).pvalue > 0.01


def test_resampling_has_the_spread_of_a_mean(exponential):
    assert exponential.bootstrap(1000).estimates.std() == pytest.approx(X.std() / np.sqrt(N), rel=0.08)


def test_irregular_replicates_are_announced():
    fit = gfam.fit(gfam.burr_xii(), gfam.burr_xii(2, 4, 1).rvs(40, rng=1))
    with pytest.warns(gfam.FitWarning, match="had no interior maximum"):
        fit.ci(method="bootstrap", replicates=50)


def test_bands_by_the_delta_method(exponential):
    factors = np.exp(np.array([-Z, Z]) / np.sqrt(N))
    assert tuple(exponential.band("hazard", 2.0)) == pytest.approx(factors / MEAN)
    assert tuple(exponential.band("ppf", 0.1)) == pytest.approx(-np.log(0.9) * MEAN * factors)
    assert tuple(exponential.band("sf", 2.0)) == pytest.approx(np.exp(-2 / MEAN * factors[::-1]))
    assert np.array(tuple(exponential.band("sf", [-1, 0, np.inf]))).tolist() == [[1, 1, 0]] * 2


@pytest.mark.parametrize(("method", "count"), [("wald", 600), ("profile", 250), ("bootstrap", 120)])
def test_coverage_is_near_nominal_with_censoring(method, count):
    truth = gfam.mo_tlhl_g(gfam.weibull(shape=1.5, scale=2), b=2, delta=3)
    model, rng = truth.bind(shape=None, scale=None), np.random.default_rng(5)
    covered = []
    for _ in range(count):
        x, stop = truth.rvs(120, rng), rng.uniform(1, 8, 120)
        fit = gfam.fit(model, gfam.Sample(np.minimum(x, stop), x < stop), search=False)
        limits = fit.ci(0.9, method, replicates=79, rng=rng)
        covered.append([limits[name][0] < truth.params[name] < limits[name][1] for name in model.free])
        if method == "wald":
            bands = [(fit.band(name, 0.5, 0.9), getattr(truth, name)(0.5)) for name in ("sf", "hazard", "ppf")]
            covered[-1] += [lower < true < upper for (lower, upper), true in bands]
    assert np.mean(covered, axis=0) == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / count))


def test_bootstrap_band_is_close_to_walds():
    fit = gfam.fit(gfam.weibull(), X)
    wald, bootstrap = (
        tuple(fit.band("sf", [0.5, 1], method=method, parametric=True)) for method in ("wald", "bootstrap")
    )
    np.testing.assert_allclose(bootstrap, wald, atol=0.015)


def test_bad_arguments(exponential):
    for call, message in [
        (lambda: exponential.ci(95), "level"),
        (lambda: exponential.ci(method="profil"), "'profile'"),
        (lambda: exponential.profile("rate"), "unknown free parameter"),
        (lambda: exponential.band("survival", 1), "unknown function"),
        (lambda: exponential.bootstrap(0), "replicates"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_bands_hold_at_zero_and_far_in_the_tail(exponential):
    """The exponential's hazard, and its cumulative hazard over x, are both 1 / scale."""
    rates, x = np.exp(np.array([-Z, Z]) / np.sqrt(N)) / MEAN, np.array([1e-300, 1, 50, 1e5])
    assert np.array([*exponential.band("cumhazard", x)]) == pytest.approx(np.outer(rates, x), rel=1e-7, abs=0)
    for function in ("hazard", "pdf"):
        assert [*exponential.band(function, 0)] == pytest.approx(rates)
    assert [*exponential.band("pdf", 1e5)] == [0, 0]


def test_a_profile_interval_ends_on_the_highest_hill():
    fit = gfam.fit(gfam.hlllw(), X)
    lower = fit.ci(method="profile")["alpha"][0]
    assert fit.loglik - gfam.fit(gfam.hlllw(alpha=lower), X).loglik == pytest.approx(Z**2 / 2)


def test_too_few_replicates_for_the_level(exponential):
    with pytest.warns(gfam.FitWarning, match="at least 1999 replicates"):
        exponential.ci(0.999, "bootstrap", replicates=20)


@pytest.mark.filterwarnings("ignore:The parameters")
def test_unidentified_parameters_have_no_bootstrap_interval():
    intervals = gfam.fit("marshall_olkin_g(log_logistic())", X).bootstrap(39).ci()
    assert [name for name, ends in intervals.items() if np.isnan(ends).all()] == ["delta", "scale"]
