"""Intervals and bands: against closed forms, and by their coverage."""

import re
import warnings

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


def refitted(fit, data, **fixed):
    """The highest bounded likelihood with some parameters fixed."""
    with warnings.catch_warnings(action="ignore", category=gfam.FitWarning):
        refit = gfam.fit(fit.model.bind(**fixed), data, rng=3)
    return refit.runaway.loglik if refit.runaway and refit.runaway.kind != "spike" else refit.loglik


def test_a_profile_follows_a_ridge_that_lies_above_its_own_branch():
    x = gfam.mo_tlhl_g(gfam.lomax(shape=0.4, scale=0.7), b=2.8, delta=1.5).rvs(500, rng=108)
    data = gfam.Sample(np.minimum(x, 43), x <= 43)
    fit = gfam.fit(gfam.mo_tlhl_g(gfam.lomax()), data)
    assert fit.profile("shape", [0.4]).loglik[0] == pytest.approx(refitted(fit, data, shape=0.4), abs=1e-4)
    with warnings.catch_warnings(action="ignore", category=gfam.FitWarning):
        upper = fit.ci(method="profile")["shape"][1]
    assert upper == pytest.approx(0.481, rel=0.01)
    assert fit.loglik - refitted(fit, data, shape=upper) == pytest.approx(Z**2 / 2, abs=1e-3)


def test_an_interval_covers_every_maximum_above_the_cut_and_names_the_gap():
    x = gfam.hlllw(alpha=0.78, beta=0.53, c=2.22).rvs(100, rng=25)
    fit = gfam.fit(gfam.hlllw(), x)
    with pytest.warns(gfam.FitWarning, match="profile of c is below the cut") as caught:
        intervals = fit.ci(method="profile")
    covered = [optimum for optimum in fit.optima if optimum.loglik > fit.loglik - Z**2 / 2]
    assert len(covered) > 1
    assert all(low < optimum.params[name] < high for optimum in covered for name, (low, high) in intervals.items())
    gap = [
        float(edge)
        for edge in re.search(r"of c is below the cut from (\S+) to (\S+),", str(caught[0].message)).groups()
    ]
    drops = [fit.loglik - refitted(fit, x, c=c) for c in (*intervals["c"], *gap)]
    assert drops == pytest.approx([Z**2 / 2] * 4, abs=0.01)
    assert fit.loglik - refitted(fit, x, c=np.mean(gap)) > Z**2 / 2


def test_a_fit_on_a_ridge_has_true_ends():
    with pytest.warns(gfam.FitWarning, match="ridge"):
        fit = gfam.fit(gfam.burr_xii(), X)

    def profile(k):
        def deviance(logs):
            return -stats.burr12.logpdf(X, np.exp(logs[0]), k, scale=np.exp(logs[1])).sum()

        return -optimize.minimize(deviance, [0, np.log(k)]).fun

    lower = optimize.brentq(lambda k: profile(k) - fit.loglik + Z**2 / 2, 2, 10, xtol=1e-7)
    assert fit.ci(method="profile")["k"] == pytest.approx((lower, np.inf), rel=1e-6)


def test_a_fit_at_the_end_of_the_support_has_true_ends():
    """The likelihood is scale^-n, from the largest observation on."""
    with pytest.warns(gfam.FitWarning, match="bound"):
        fit = gfam.fit(gfam.uniform(), X)
    scales = X.max() * np.exp([0, Z**2 / 2 / N])
    assert fit.ci(method="profile")["scale"] == pytest.approx(scales, rel=1e-8)
    assert [*fit.band("ppf", 0.5, method="profile")] == pytest.approx(scales / 2, rel=1e-7)
    beyond = 1.01 * X.max()
    assert [*fit.band("sf", beyond, method="profile")] == pytest.approx([0, 1 - beyond / scales[1]], rel=1e-6)


def test_an_end_where_doubles_give_out_is_left_open():
    """The rate is scale^-shape, which underflows long before the shape's profile has fallen."""
    x = gfam.weibull(45, 1e6).rvs(20, rng=0)
    wide = gfam.fit(gfam.weibull(), x).ci(method="profile")["shape"]
    assert wide[1] * np.log(1e6) > 750
    with pytest.warns(gfam.FitWarning, match="doubles give out"):
        intervals = gfam.fit(gfam.weibull_ph(), x).ci(method="profile")
    assert intervals["shape"] == pytest.approx((wide[0], np.inf))
    assert intervals["rate"][0] == 0


def test_a_spike_neither_widens_an_interval_nor_gives_one():
    x = gfam.datasets.load("components")
    fit = gfam.fit("minimum(weibull(), exponential())", x)
    assert (fit.status, fit.runaway.kind) == ("converged", "spike")
    with warnings.catch_warnings(action="ignore", category=gfam.FitWarning):
        assert fit.ci(method="profile")["scale_2"][0] > 0
        spiked = gfam.fit(fit.model, x, start=fit.runaway.params, search=False)
    with pytest.warns(gfam.FitWarning, match="no highest likelihood"):
        assert np.isnan(list(spiked.ci(method="profile").values())).all()


def test_profile_bands_of_one_parameter_are_its_interval(exponential):
    scales = np.array(exponential.ci(method="profile")["scale"])
    for function, x in [("sf", [1e-9, 2, 300]), ("cdf", [2]), ("cumhazard", [1e5]), ("hazard", [0, 2]), ("isf", [0.1])]:
        ends = np.sort([getattr(gfam.exponential(scale), function)(x) for scale in scales], axis=0)
        np.testing.assert_allclose([*exponential.band(function, x, method="profile")], ends, rtol=1e-6)
    # The density at x is greatest at the scale x, which lies inside the interval.
    assert exponential.band("pdf", 1.0, method="profile").upper == pytest.approx(np.exp(-1), rel=1e-6)
    assert np.array([*exponential.band("sf", [-1, 0, np.inf], method="profile")]).tolist() == [[1, 1, 0]] * 2
    assert np.array([*exponential.band("ppf", [0, 1], method="profile")]).tolist() == [[0, np.inf]] * 2


@pytest.mark.parametrize(("function", "x"), [("sf", 3.0), ("ppf", 0.01), ("hazard", 0.2)])
def test_profile_bands_against_a_weibull_written_in_that_function(function, x):
    fit = gfam.fit(gfam.weibull(), X)

    def deviance(shape, value):
        rate = {
            "sf": -np.log(value) / x**shape,
            "ppf": -np.log1p(-min(x, 0.5)) / value**shape,
            "hazard": value / (shape * x ** (shape - 1)),
        }[function]
        return -stats.weibull_min.logpdf(X, shape, scale=rate ** (-1 / shape)).sum()

    for end in (band := fit.band(function, x, method="profile")):
        best = optimize.minimize_scalar(deviance, bounds=(0.5, 1.5), args=(end,), options={"xatol": 1e-9})
        assert fit.loglik + best.fun == pytest.approx(Z**2 / 2, abs=1e-7)
    assert band.lower < band.estimate < band.upper


def test_a_profile_band_holds_every_model_above_the_cut():
    x, model = gfam.hlllw(alpha=0.78, beta=0.53, c=2.22).rvs(100, rng=25), gfam.hlllw()
    fit, at = gfam.fit(model, x), np.array([0.05, 1, 12])
    with warnings.catch_warnings(action="ignore", category=gfam.FitWarning):
        lower, upper = fit.band("hazard", at, method="profile")
    rng = np.random.default_rng(0)
    thetas = np.concatenate([[*top.params.values()] * np.exp(rng.normal(0, 0.2, (40_000, 3))) for top in fit.optima])
    inside = thetas[model.likelihood(x)(thetas) > fit.loglik - Z**2 / 2]
    hazards = model.bind(**dict(zip(model.free, inside.T[:, :, None], strict=True))).hazard(at)
    assert (lower <= hazards).all() and (hazards <= upper).all()
    np.testing.assert_allclose([hazards.min(axis=0), hazards.max(axis=0)], [lower, upper], rtol=0.1)


def test_a_wald_band_where_the_cumulative_hazard_overflows():
    fit = gfam.fit("gompertz()", 3 * np.random.default_rng(0).weibull(1.5, 80))
    np.testing.assert_array_equal([*fit.band("sf", [1e160, 1e300], method="wald")], 0)


def test_a_cures_quantile_at_a_tiny_probability():
    rng = np.random.default_rng(0)
    fails = rng.random(200) < 0.6
    fit = gfam.fit("cure(weibull())", gfam.Sample(np.where(fails, rng.weibull(1.5, 200), 9), fails))
    lower, upper = fit.band("ppf", 1e-200, method="wald")
    np.testing.assert_allclose(fit.band("cdf", lower, method="wald").upper, 1e-200, rtol=1e-6)
    np.testing.assert_allclose(fit.band("cdf", upper, method="wald").lower, 1e-200, rtol=1e-6)
