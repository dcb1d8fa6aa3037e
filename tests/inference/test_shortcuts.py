"""Where a search or a profile takes a shorter way, it gives what the long way does."""

import tracemalloc

import numpy as np
import pytest
from scipy import optimize, stats

import gfam
from gfam._inference import profiles, region
from gfam._optimize.objective import ScaledObjective
from gfam._optimize.task import Task

DROP = stats.chi2.isf(0.05, 1) / 2


def lives(rows, columns, seed, spread=1.0):
    rng = np.random.default_rng(seed)
    table = {f"z{k}": rng.normal(size=rows) for k in range(columns)}
    x = (np.exp(0.1 * sum(table.values())) * rng.weibull(1.5, rows)) ** spread
    stop = rng.exponential(3, rows) ** spread
    return gfam.Sample(np.minimum(x, stop), x < stop), table


def counted(monkeypatch, owner, name):
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args, **options: calls.append(1) or method(*args, **options))
    return calls


@pytest.mark.parametrize(
    ("model", "parameter"),
    [("weibull()", "scale"), ("weibull_ph()", "rate"), ("log_logistic()", "scale"), ("frechet()", "scale")],
)
@pytest.mark.parametrize("rows", [15, 200])
def test_one_climb_finds_all_that_a_search_does_if_the_likelihood_is_concave(model, parameter, rows, monkeypatch):
    sample, table = lives(rows, 3, rows)
    climbs = counted(monkeypatch, ScaledObjective, "climb")
    quick = gfam.regress(model, sample, table, on={parameter: list(table)})
    assert len(climbs) < 10
    monkeypatch.setattr(Task, "has_one_maximum", False)
    searched = gfam.regress(model, sample, table, on={parameter: list(table)})
    assert (len(searched.optima), searched.runaway) == (1, None)
    assert quick.coef == pytest.approx(searched.coef, abs=1e-9)


def test_covariates_on_a_shape_and_late_entry_are_still_searched(monkeypatch):
    sample, table = lives(60, 1, 0)
    climbs = counted(monkeypatch, ScaledObjective, "climb")
    gfam.regress("weibull()", sample, table, on={"shape": ["z0"]})
    assert len(climbs) > 30
    climbs.clear()
    gfam.fit("weibull()", gfam.Sample(sample.lower, entry=sample.lower / 2))
    assert len(climbs) > 30


@pytest.mark.parametrize("spread", [1, 1e-6])
def test_a_wide_regression_of_logs_is_least_squares(spread):
    sample, table = lives(300, 40, 1, spread)
    fit = gfam.regress("lognormal()", sample.lower, table, on={gfam.lognormal().free[0]: list(table)})
    design = np.column_stack([np.ones(300), *table.values()])
    coefficients, (squares,), *_ = np.linalg.lstsq(design, np.log(sample.lower))
    np.testing.assert_allclose(list(fit.coef.values())[:41], coefficients, rtol=0, atol=1e-8 * spread)
    expected = squares / 300 * np.linalg.inv(design.T @ design)
    np.testing.assert_allclose(fit.cov[:41, :41], expected, rtol=0, atol=1e-7 * expected.max())


def test_a_weibulls_band_lies_on_the_cut_with_no_search(monkeypatch):
    x, times = 2 * np.random.default_rng(2).weibull(1.5, 40), np.array([0.01, 1, 6])
    fit, walks = gfam.fit("weibull()", x), counted(monkeypatch, profiles.Profiler, "_searched_limits")
    for limits in fit.band("cumhazard", times, method="profile"):
        for time, limit in zip(times, limits, strict=True):

            def deficit(shape, time=time, limit=limit):
                return fit.loglik - stats.weibull_min.logpdf(x, shape, 0, time / limit ** (1 / shape)).sum()

            assert optimize.minimize_scalar(deficit, (1.2, 1.6)).fun == pytest.approx(DROP, abs=1e-8)
    assert not walks


@pytest.mark.parametrize(
    ("model", "on"), [("weibull()", ["scale"]), ("weibull()", ["shape", "scale"]), ("gamma()", ["scale"])]
)
def test_newtons_ends_are_those_that_walks_and_searches_reach(model, on, monkeypatch):
    sample, table = lives(150, 2, 3)
    fit, rows = gfam.regress(model, sample, table, on=dict.fromkeys(on, ("z0", "z1"))), {"z0": [0, 1], "z1": -0.5}

    def limits():
        bands = [fit.band(name, [[0.0], [0.3]], rows, method="profile") for name in ("sf", "ppf")]
        return np.concatenate([list(fit.ci(method="profile").values()), *map(list, bands)], axis=None)

    walks, quick = counted(monkeypatch, profiles.Profiler, "_interval"), limits()
    assert not walks
    monkeypatch.setattr(profiles.Profiler, "_has_one_summit", False)
    np.testing.assert_allclose(quick, limits(), rtol=1e-7)


@pytest.mark.parametrize("has_one_summit", [True, False])
def test_the_band_of_a_cure_at_infinity_is_the_interval_of_its_fraction(has_one_summit, monkeypatch):
    rng = np.random.default_rng(5)
    fails = rng.random(300) < 0.6
    fit = gfam.fit("cure(weibull())", gfam.Sample(np.where(fails, rng.weibull(1.5, 300), 9), fails))
    monkeypatch.setattr(profiles.Profiler, "_has_one_summit", has_one_summit)
    for limit in fit.band("sf", np.inf, method="profile"):
        heights = stats.binom.logpmf((~fails).sum(), 300, [(~fails).mean(), limit])
        assert heights[0] - heights[1] == pytest.approx(DROP, abs=1e-6)


def test_the_statistics_of_a_large_sample_hold_few_copies_of_it():
    x, dist = np.random.default_rng(4).gamma(2.0, size=500_000), gfam.gamma(shape=2, scale=1)
    gfam.gof(dist, x[:50_000], 2)
    tracemalloc.start()
    result, peak = gfam.gof(dist, x, 2), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * x.nbytes
    assert result.ks == pytest.approx(stats.kstest(x, stats.gamma(2).cdf, method="asymp").statistic, rel=1e-10)
    scores = stats.zscore(stats.norm.ppf(stats.gamma.cdf(x, 2)), ddof=1)
    assert result.w_star == pytest.approx(stats.cramervonmises(scores, "norm").statistic * (1 + 1e-6), rel=1e-7)


@pytest.mark.filterwarnings("ignore::gfam.FitWarning")
@pytest.mark.parametrize("function", ["sf", "hazard", "ppf"])
def test_a_band_on_ridges_shares_its_searches_and_is_as_wide_as_with_one_for_each_point(function, monkeypatch):
    truth = gfam.wtl_g(gfam.weibull(1.3, 2), 1.4, 0.8)
    fit, shares = gfam.fit("wtl_g(weibull())", truth.rvs(40, rng=3)), np.linspace(0.02, 0.98, 40)
    x, counts, scattered = shares if function == "ppf" else truth.ppf(shares), [], region.scattered
    monkeypatch.setattr(region, "scattered", lambda *given: counts.append(given[2]) or scattered(*given))
    together = np.array([*fit.band(function, x)])
    shared = sum(counts)
    alone = np.transpose([[*fit.band(function, point)] for point in x[3::11]])
    np.testing.assert_allclose(together[:, 3::11], alone, rtol=2e-4)
    assert shared < 2 * (sum(counts) - shared)  # 40 points for less than the price of 8


@pytest.mark.filterwarnings("ignore::gfam.FitWarning")
def test_a_ridge_that_ends_with_the_doubles_opens_no_limit_of_a_band():
    truth = gfam.mo_tlhl_g(gfam.weibull_ph(1.2, 0.8), 1.5, 0.7)
    x, stop = truth.rvs(100, rng=[0, 100, 4]), truth.ppf(0.85)
    fit = gfam.fit("mo_tlhl_g(weibull_ph())", gfam.Sample(x))
    assert fit.params["rate"] < 1e-290
    assert fit.ci()["shape"][1] == np.inf
    for limits in fit.band("sf", np.linspace(0.1, 1, 12) * stop):
        assert (np.diff(limits, prepend=1, append=0) < 0).all()


def test_rounding_far_along_a_ridge_opens_no_limit_of_a_band():
    """The ridge leads to the power function, whose profile has a closed form once its end is the last observation."""
    x = np.asarray(gfam.datasets.load("chemotherapy"))
    fit, times = gfam.fit("exp_g(weibull())", x), np.linspace(0.8, 2.4, 17)
    logs = np.log(x / x.max())

    def above_cut(power):
        return len(x) * np.log(power / x.max()) + (power - 1) * logs.sum() - (fit.loglik - DROP)

    greatest = optimize.brentq(above_cut, -1 / logs.mean(), 5)
    assert fit.band("sf", times).upper == pytest.approx(1 - (times / x.max()) ** greatest, abs=0.02)
