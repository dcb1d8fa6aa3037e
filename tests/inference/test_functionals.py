"""Limits for any function of a fitted distribution."""

import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

import gfam
from gfam._cli import main
from gfam._inference.profiles import Profiler

CONDUCTORS = gfam.datasets.load("conductors")


@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap"])
def test_a_monotone_function_carries_the_interval_of_its_parameter(method):
    fit = gfam.fit(gfam.exponential(), [0.3, 1, 2, 0.7])
    scales = np.array(fit.ci(method=method)["scale"])
    found = fit.interval(lambda dist: [dist.mean(), dist.entropy(), -dist.var(), dist.cdf(40)], method=method)
    wanted = np.sort([scales, 1 + np.log(scales), -(scales**2), -np.expm1(-40 / scales)]).T
    np.testing.assert_allclose(tuple(found), wanted, rtol=1e-6)
    assert found.method == method


@pytest.mark.filterwarnings("ignore::gfam.FitWarning")  # the last has a ridge
@pytest.mark.parametrize("model", [gfam.weibull(), gfam.hlllw(), gfam.wtl_g(gfam.weibull())], ids=repr)
def test_the_profile_is_that_of_band(model):
    fit = gfam.fit(model, gfam.datasets.load("kevlar") if model == gfam.hlllw() else CONDUCTORS)
    found = fit.interval(lambda dist: dist.sf(8.0), method="profile")
    np.testing.assert_allclose(tuple(found), tuple(fit.band("sf", 8.0, method="profile")), rtol=2e-3)


def test_the_mean_of_a_lognormal_against_its_own_profile():
    y = np.log(CONDUCTORS[:12])
    fit = gfam.fit(gfam.lognormal(), np.exp(y))

    def excess(mean):
        best = optimize.minimize_scalar(
            lambda s: -stats.norm.logpdf(y, np.log(mean) - s * s / 2, s).sum(), bounds=(0.01, 3)
        )
        return -best.fun - y.sum() - fit.loglik + stats.chi2.ppf(0.95, 1) / 2

    wanted = [optimize.brentq(excess, fit.dist.mean(), end) for end in (1, 30)]
    assert tuple(fit.interval(lambda dist: float(dist.mean()), method="profile")) == pytest.approx(wanted, rel=1e-6)


def test_a_mean_that_may_not_exist_has_no_upper_limit():
    fit = gfam.fit(gfam.log_logistic(), gfam.log_logistic(1.2, 1).rvs(20, rng=1))
    assert fit.ci(method="profile")["shape"][0] < 1 < fit.params["shape"]
    lower, upper = fit.interval(lambda dist: dist.mean())
    assert 0.5 < lower < fit.dist.mean() < upper == math.inf


def test_a_function_that_turns_is_profiled():
    fit = gfam.fit(gfam.normal(), gfam.normal(0, 1).rvs(200, rng=0))
    found = fit.interval(lambda dist: dist.mean() ** 2)
    assert found.method == "profile" and found.lower < 1e-6
    assert found.upper == pytest.approx(max(np.square(fit.ci(method="profile")["loc"])), rel=1e-5)


@pytest.mark.parametrize("method", ["wald", "profile"])
def test_a_contrast_of_rows_is_a_coefficient(method):
    rng = np.random.default_rng(0)
    columns = {"z": rng.normal(50, 5, 60), "arm": np.arange(60) % 2}
    fit = gfam.regress(gfam.weibull(), rng.weibull(2, 60), columns, on={"scale": ["z", "arm"]})
    found = fit.interval(lambda dist: np.diff(np.log(dist.median()))[0], {"z": 48, "arm": [0, 1]}, method=method)
    assert tuple(found) == pytest.approx(fit.ci(method=method)["scale:arm"], rel=1e-5)


@pytest.mark.parametrize("function", ["mean", lambda dist: None, lambda dist: dist.mean, lambda dist: "a"])
def test_a_bad_function_is_named(function):
    with pytest.raises((TypeError, ValueError), match="function"):
        gfam.fit(gfam.weibull(), CONDUCTORS).interval(function)


def test_the_command(capsys):
    arguments = ["fit", "conductors", "--model", "exponential()", "--ci", "profile", "--json", "--quantity"]
    assert main([*arguments, "tvar=0.9"]) == 0
    printed = json.loads(capsys.readouterr().out)
    for end in ("lower", "upper"):
        assert printed["quantities"][0][end] == pytest.approx(printed["ci"][0][end] * (1 + math.log(10)))
    assert main([*arguments, "tvar"]) == 2


def many_rows(count):
    rng = np.random.default_rng(6)
    table = {"a": rng.normal(size=count), "b": rng.random(count)}
    lives = np.exp(table["a"] / 3) * rng.weibull(1.5, count)
    return gfam.regress("weibull()", lives, table, on={"scale": ["a", "b"]}), table


def test_limits_for_every_row_take_a_few_calls():
    (fit, table), calls = many_rows(2000), []
    band = fit.interval(lambda dist: calls.append(1) or dist.ppf([[0.1], [0.5]]), table, method="wald")
    assert len(calls) < 40
    # A log quantile is log(scale) + c / shape, and each limit is that at a point of Wald's ellipsoid.
    c, (log_shape, *slopes) = np.log(-np.log([[0.9], [0.5]])), fit.coef.values()
    design = np.column_stack([np.ones(2000), *table.values()])
    gradient = np.concatenate([-c[..., None] / np.exp(log_shape) + np.zeros((2000, 1)), [design, design]], axis=2)
    moves = gradient @ fit.cov
    moves *= stats.norm.isf(0.025) / np.sqrt((moves * gradient).sum(axis=2, keepdims=True))
    for limits, move in zip(band, (-moves, moves), strict=True):
        expected = ((slopes + move[..., 1:]) * design).sum(axis=2) + c / np.exp(log_shape + move[..., 0])
        np.testing.assert_allclose(limits, np.exp(expected), rtol=1e-8)


@pytest.mark.parametrize(
    "function",
    [
        lambda dist: dist.mean() / dist.mean()[0],
        lambda dist: dist.median() / dist.median().max(),
        lambda dist: np.sort(dist.median()),
        lambda dist: np.where(np.arange(9) == 4, dist.mean()[7], dist.mean()),
        lambda dist: dist.params["scale"] * math.gamma(1 + 1 / dist.params["shape"]),
    ],
)
def test_values_that_mix_rows_or_want_one_shape_have_the_limits_that_each_has_alone(function):
    fit, table = many_rows(60)
    rows = {name: column[:9] for name, column in table.items()}
    alone = [[*fit.interval(lambda dist, k=k: function(dist)[k], rows, method="wald")] for k in range(9)]
    np.testing.assert_allclose([*fit.interval(function, rows, method="wald")], np.transpose(alone), rtol=1e-9)


@pytest.mark.parametrize("model", ["weibull()", "log_logistic()"])
@pytest.mark.parametrize("size", [6, 60])
def test_newtons_limits_are_those_that_walks_reach(model, size, monkeypatch):
    fit = gfam.fit(model, gfam.log_logistic(2.5, 1.5).rvs(size, [1, size]))

    def functions(dist):
        return [dist.entropy(), dist.hazard(1.5), (dist.median() - 1.5) ** 2, dist.restricted_mean(3)]

    quick = [*fit.interval(functions, method="profile")]
    monkeypatch.setattr(Profiler, "_has_one_summit", False)
    np.testing.assert_allclose(quick, [*fit.interval(functions, method="profile")], rtol=1e-6, atol=1e-9)
