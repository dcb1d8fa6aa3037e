"""Regression, against R's survreg and flexsurv, closed forms, and likelihoods written out with SciPy."""

import json
import pickle
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import gfam

STORED = Path(__file__).parents[1] / "stored"
GBSG = pd.DataFrame(gfam.datasets.table("gbsg")).astype({"grade": "category"})
LIVES = gfam.Sample(GBSG.rfstime, GBSG.status)
USUAL = ["hormon", "nodes", "grade"]
ARMS = gfam.Sample([1, 3, 4, 12, 5], event=[1, 1, 1, 1, 0]), {"arm": list("aabbb")}  # mean lives of 2 and 10.5
Z = stats.norm.ppf(0.975)

# survival 3.8.12: survreg(Surv(rfstime, status) ~ hormon + nodes + factor(grade), gbsg). The last is Log(scale).
SURVREG = {
    ("weibull()", "scale", -1): (
        -2594.27140093,
        [8.3785820856, 0.2662182236, -0.0435503787, -0.5779129524, -0.7723460014, -0.3128560015],
        [0.1828222884, 0.0918489751, 0.0050317731, 0.1823346858, 0.1937467928, 0.0491514100],
    ),
    ("lognormal()", "mu", 1): (
        -2572.60287992,
        [8.1822254671, 0.3125166585, -0.0566003193, -0.6220738680, -0.8460976990, 0.0056010432],
        [0.1679501250, 0.0956375193, 0.0078127984, 0.1669924148, 0.1823711069, 0.0444730801],
    ),
    ("log_logistic()", "scale", -1): (
        -2580.98882212,
        [8.1381610393, 0.3162899903, -0.0588639899, -0.5865353930, -0.7909452881, -0.5324946589],
        [0.1702008590, 0.0964243390, 0.0082117967, 0.1706207564, 0.1869515654, 0.0485399878],
    ),
}


@pytest.fixture(scope="module")
def weibull():
    return gfam.regress("weibull()", LIVES, GBSG, on={"scale": USUAL})


def values(by_name):
    return np.array(list(by_name.values()))


def simulated(n, seed=0):
    rng = np.random.default_rng(seed)
    columns = {"z": rng.normal(size=n), "arm": rng.choice(["a", "b"], n)}
    return np.exp(1 + 0.4 * columns["z"] - 0.5 * (columns["arm"] == "b")) * rng.weibull(1.6, n), columns


def assert_is_maximum(fit, loglik):
    """By central differences of an independent `loglik`, in steps of a small share of a standard error."""
    coef, steps = values(fit.coef), np.diag(2e-3 * values(fit.se))
    slopes = [loglik(coef + a) - loglik(coef - a) for a in steps]
    second = [
        [sum(i * j * loglik(coef + i * a + j * b) for i in (1, -1) for j in (1, -1)) for a in steps] for b in steps
    ]
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(loglik(coef), rel=1e-11)
    assert_allclose(np.divide(slopes, 4e-3), 0, atol=1e-3)
    sizes = np.outer(*[values(fit.se)] * 2)
    assert_allclose(fit.cov / sizes, np.linalg.inv(np.divide(second, -(4e-3**2))), atol=2e-3)


@pytest.mark.parametrize(("model", "parameter", "sign"), SURVREG)
def test_agrees_with_survreg(model, parameter, sign):
    loglik, coef, se = SURVREG[model, parameter, sign]
    fit = gfam.regress(model, LIVES, GBSG, on={parameter: USUAL})
    names = [parameter + suffix for suffix in ("", ":hormon", ":nodes", ":grade=2", ":grade=3")] + [*fit.params]
    assert (fit.status, fit.n, fit.n_params, set(fit.coef)) == ("converged", 686, 6, set(names))
    assert_allclose([fit.loglik, fit.aic, fit.bic], [loglik, 12 - 2 * loglik, 6 * np.log(686) - 2 * loglik], rtol=1e-10)
    assert_allclose([fit.coef[name] for name in names], [*coef[:-1], sign * coef[-1]], atol=1e-9)
    assert_allclose([fit.se[name] for name in names], se, atol=1e-9)
    assert_allclose(values(fit.params), np.exp(sign * coef[-1]))
    assert fit.at(GBSG).loglik(LIVES) == pytest.approx(loglik, rel=1e-10)


def test_pvalues_quantiles_and_tests_agree_with_survreg(weibull):
    t = stats.norm.isf(np.array([3.75030824e-3, 4.9258291e-18]) / 2) * np.sqrt(681 / 686)
    assert_allclose([weibull.pvalues[name] for name in ("scale:hormon", "scale:nodes")], 2 * stats.t.sf(t, 681))
    band = weibull.band("ppf", 0.25, {"hormon": [0, 1], "nodes": 3, "grade": 2}, method="wald")
    logs, se = np.array([6.75882302422, 7.02504124786]), np.array([0.0680528240224, 0.0828617072037])
    assert_allclose(np.log([band.estimate, *band]), [logs, logs - Z * se, logs + Z * se], rtol=1e-9)
    test = gfam.lr_test(gfam.regress("weibull()", LIVES, GBSG, on={"scale": USUAL[:2]}), weibull, "chi2")
    assert_allclose([test.statistic, test.df, test.pvalue], [19.7024954047, 2, 5.26814212604e-05], rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "on", "loglik", "name", "coef", "se"),
    [  # flexsurv 2.3.2; its gamma has a rate, and numerical derivatives
        ("weibull()", {"scale": USUAL[:2], "shape": "hormon"}, -2603.51701715, "shape:hormon", 0.1182711, 0.1061508),
        ("gamma()", {"scale": USUAL[:2]}, -2598.94451617, "scale:hormon", 0.2931216, 0.0911405),
        ("weibull_ph()", {"rate": USUAL}, -2594.27140093, "rate:grade=3", 1.0560477, 0.2624053),
        ("lehmann_g(weibull(), power=1)", {"power": USUAL}, -2594.27140093, "power:grade=3", 1.0560477, 0.2624053),
    ],
)
def test_agrees_with_flexsurv(model, on, loglik, name, coef, se):
    fit = gfam.regress(model, LIVES, GBSG, on=on)
    assert -1e-8 < fit.loglik - loglik < 1e-5  # its optimiser stops a little short
    assert_allclose([fit.coef[name], fit.se[name]], [coef, se], rtol=2e-4)


def test_proportional_odds_over_a_log_logistic_is_its_accelerated_life():
    loglik, coef, _ = SURVREG["log_logistic()", "scale", -1]
    fit = gfam.regress("marshall_olkin_g(log_logistic(), delta=1)", LIVES, GBSG, on={"delta": USUAL})
    assert "delta" not in fit.coef
    assert_allclose([fit.loglik, fit.coef["delta:nodes"]], [loglik, coef[2] / np.exp(coef[-1])], rtol=1e-8)


def test_every_kind_of_observation_at_once():
    x, columns = simulated(240)
    kind, weights = np.arange(240) % 5, np.arange(240) % 7 / 2
    lower = np.choose(kind, [x, 0.8 * x, -np.inf, 0.7 * x, 0.999 * x])
    upper = np.choose(kind, [x, np.inf, 1.3 * x, 1.2 * x, 1.001 * x])
    entry = np.where(np.arange(240) % 3 == 0, 0.3 * x, -np.inf)
    sample = gfam.Sample.intervals(lower, upper, weights, entry)
    fit = gfam.regress("weibull()", sample, columns, on={"scale": ["z", "arm"], "shape": ["z"]})

    def shares(b):
        scale = np.exp(b[2] + b[3] * columns["z"] + b[4] * (columns["arm"] == "b"))
        law = stats.weibull_min(np.exp(b[0] + b[1] * columns["z"]), scale=scale)
        return weights * np.log(
            np.where(kind, law.sf(np.maximum(lower, entry)) - law.sf(upper), law.pdf(x)) / law.sf(entry)
        )

    assert_is_maximum(fit, lambda b: shares(b).sum())
    assert_allclose(fit.at(columns).pointwise(sample), shares(values(fit.coef)), rtol=1e-9)
    residuals, dist = fit.residuals(), fit.dist.params
    assert_allclose(residuals.upper, (upper / dist["scale"]) ** dist["shape"])
    assert_allclose(np.maximum(residuals.entry, 0), (np.maximum(entry, 0) / dist["scale"]) ** dist["shape"])
    assert_allclose(residuals.weights, weights)


@pytest.mark.parametrize("on", [{"cured": "z", "scale": "z"}, {"scale": "z"}])
def test_a_cure_model(on):
    x, columns = simulated(300)
    z = columns["z"]
    failed = (np.random.default_rng(1).random(300) > special.expit(z - 0.5)) & (x < 9)
    x = np.where(failed, x, 9)
    fit = gfam.regress("cure(weibull())", gfam.Sample(x, failed), columns, on=on)

    def loglik(b):
        cured = special.expit(b[0] + ("cured" in on) * b[1] * z)
        law = stats.weibull_min(np.exp(b[-3]), scale=np.exp(b[-2] + b[-1] * z))
        return np.log(np.where(failed, (1 - cured) * law.pdf(x), cured + (1 - cured) * law.sf(x))).sum()

    assert_is_maximum(fit, loglik)
    life = fit.band("ppf", [0.2, 0.99], {"z": 0})
    assert fit.band("cdf", life.lower[0], {"z": 0}).upper == pytest.approx(0.2)
    assert life.estimate[1] == np.inf


def test_a_mixture_of_two_crossing_lines():
    rng = np.random.default_rng(0)
    z = rng.normal(size=200)
    y = np.where(rng.random(200) < 0.4, 1 + 2 * z, -2 * z) + rng.normal(0, 0.4, 200)
    fit = gfam.regress("mixture(normal(), normal())", y, {"z": z}, on={"loc": "z", "loc_2": "z"})

    def loglik(b):
        first, second = (stats.norm.pdf(y, b[k] + b[k + 1] * z, np.exp(b[k + 2])) for k in (1, 4))
        return np.log(special.expit(b[0]) * first + special.expit(-b[0]) * second).sum()

    assert_is_maximum(fit, loglik)
    assert_allclose(sorted([fit.coef["loc:z"], fit.coef["loc_2:z"]]), [-2, 2], atol=0.15)


def test_a_parameter_between_other_ends():
    rng = np.random.default_rng(0)
    z = rng.normal(size=500)
    x = gfam.transmuted_g(gfam.exponential(1), np.tanh(0.2 + 0.5 * z)).rvs(rng=rng)
    fit = gfam.regress("transmuted_g(exponential(scale=1))", x, {"z": z}, on={"lam": "z"})
    assert_is_maximum(fit, lambda b: (np.log1p(np.tanh((b[0] + b[1] * z) / 2) * (2 * np.exp(-x) - 1)) - x).sum())


@pytest.mark.parametrize(
    ("model", "tolerance"),
    [
        (gfam.formula(sf="exp(-(x / scale)**shape)"), 1e-7),
        (gfam.formula_g(gfam.weibull(), "1 - (1 - G)**k", k=1), 1e-7),
        (gfam.from_scipy(stats.weibull_min, loc=0), 1e-4),
    ],
    ids=["baseline", "generator", "scipy"],
)
def test_a_family_of_ones_own(model, tolerance, weibull):
    fit = gfam.regress(model, LIVES, GBSG, on={"scale": USUAL}, search=False)
    copy = gfam.Regression.from_dict(json.loads(json.dumps(fit.to_dict())))
    for name in ("scale", "scale:nodes", "scale:grade=3"):
        assert_allclose([copy.coef[name], copy.se[name]], [weibull.coef[name], weibull.se[name]], rtol=tolerance)


def test_a_normal_regression_is_least_squares():
    x, columns = simulated(50)
    design = np.column_stack([np.ones(50), columns["z"]])
    coef, (squares,), *_ = np.linalg.lstsq(design, 1e9 * x, rcond=None)
    fit = gfam.regress("normal()", 1e9 * x, columns, on={"loc": "z"})
    assert_allclose(values(fit.coef), [*coef, np.log(squares / 50) / 2])
    assert_allclose(fit.cov[:2, :2], squares / 50 * np.linalg.inv(design.T @ design))
    assert np.isnan(fit.table()["exp(coef)"]).all()
    reach = values(fit.se)[:2] * np.sqrt(50 * np.expm1(Z**2 / 50))
    assert_allclose(values(fit.ci(method="profile"))[:2], np.transpose([coef - reach, coef + reach]), rtol=1e-5)


def test_profile_intervals_lie_on_the_cut():
    x, columns = simulated(40)
    z = 30 + 5 * columns["z"]
    fit = gfam.regress("weibull()", x, {"z": z}, on={"scale": "z"})

    def highest(at, value):
        def loss(rest):
            b = np.insert(rest, at, value)
            logs = np.exp(b[0]) * (np.log(x) - b[1] - b[2] * z)
            return -(b[0] + logs - np.exp(logs) - np.log(x)).sum()

        start = values(fit.coef) + fit.cov[at] / fit.cov[at, at] * (value - values(fit.coef)[at])
        return -optimize.minimize(loss, np.delete(start, at), method="Nelder-Mead", tol=1e-8).fun

    for at, ends in enumerate(fit.ci(method="profile").values()):
        assert ends[0] < values(fit.coef)[at] < ends[1]
        assert_allclose([fit.loglik - highest(at, end) for end in ends], Z**2 / 2, rtol=1e-4)


@pytest.mark.parametrize(("unit", "origin"), [(1e-150, 0), (-1e150, 0), (86_400, 1.7e9), (1, 1e12)])
def test_a_columns_unit_and_origin_change_nothing(unit, origin, weibull):
    moved = GBSG.assign(nodes=GBSG.nodes * unit + origin)
    fit = gfam.regress("weibull()", LIVES, moved, on={"scale": USUAL})
    assert fit.loglik == pytest.approx(weibull.loglik, abs=1e-9)
    assert_allclose(fit.coef["scale:nodes"] * unit, weibull.coef["scale:nodes"], rtol=1e-9)
    assert_allclose(fit.se["scale:nodes"] * abs(unit), weibull.se["scale:nodes"], rtol=1e-9)
    assert_allclose(fit.band("sf", 900, moved[:3]).lower, weibull.band("sf", 900, GBSG[:3]).lower, rtol=1e-9)


def test_a_large_sample_reaches_the_maximum_on_any_number_of_threads(threads):
    x, columns = simulated(120_000)
    columns["arm"][:3] = "c"
    fits = []
    for count in (1, 3):
        threads(count)
        fits.append(gfam.regress("lognormal()", x, columns, on={"mu": ["z", "arm"]}))
    design = np.column_stack([np.ones(len(x)), columns["z"], *(columns["arm"] == level for level in "bc")])
    assert_allclose(values(fits[0].coef)[:4], np.linalg.lstsq(design, np.log(x), rcond=None)[0], rtol=1e-9)
    assert fits[0].to_dict() == fits[1].to_dict()


@pytest.mark.parametrize(
    ("column", "name"),
    [
        (pd.Categorical(list("aabbb"), ["unused", "b", "a"]), "scale:arm=a"),
        (pd.array(list("bbaaa"), "string"), "scale:arm=b"),
        (np.array([b"y", b"y", b"x", b"x", b"x"]), "scale:arm=y"),
        ([True, True, False, False, False], "scale:arm"),
        (pd.array([1, 1, 0, 0, 0], "Int64"), "scale:arm"),
    ],
)
def test_kinds_of_column_and_their_reference_levels(column, name):
    fit = gfam.regress("exponential()", ARMS[0], pd.DataFrame({"arm": column}), on={"scale": "arm"})
    assert fit.coef == pytest.approx({"scale": np.log(10.5), name: np.log(2 / 10.5)})
    assert fit.se == pytest.approx({"scale": 0.5**0.5, name: 1})
    assert_allclose(fit.at({"arm": column[1:3]}).mean(), [2, 10.5])


def test_other_kinds_of_data_and_a_start():
    x, columns = simulated(30)
    fit = gfam.regress("weibull()", x, columns, on={"scale": "z"})
    for data in (da.from_array(x, 7), stats.CensoredData(x)):
        assert gfam.regress("weibull()", data, columns, on={"scale": "z"}).coef == fit.coef
    for start in (fit.coef, {"scale:z": -2}, {"shape": -1, "scale": 3}):
        again = gfam.regress("weibull()", x, columns, on={"scale": "z"}, start=start, search=False)
        assert again.coef == pytest.approx(fit.coef)
    assert gfam.regress("weibull()", x, columns, on={}).params == pytest.approx(gfam.fit("weibull()", x).params)


@pytest.mark.parametrize(
    ("extra", "names"),
    [
        (2 * GBSG.nodes - GBSG.hormon, {"scale:hormon", "scale:nodes", "scale:extra"}),
        (GBSG.grade == 1, {"scale", "scale:grade=2", "scale:grade=3", "scale:extra"}),
        (7.1, {"scale", "scale:extra"}),
        (0, {"scale:extra"}),
        ("same", {"scale", "scale:extra=same"}),
    ],
)
def test_collinear_and_constant_columns_are_unidentified(extra, names, weibull):
    with pytest.warns(gfam.FitWarning, match="unidentified"):
        fit = gfam.regress("weibull()", LIVES, GBSG.assign(extra=extra), on={"scale": [*USUAL, "extra"]})
    assert (set(fit.unidentified), fit.n_params, fit.loglik) == (names, 6, pytest.approx(weibull.loglik))
    assert np.isnan([fit.se[name] for name in names]).all()
    assert all(fit.se[name] == pytest.approx(weibull.se[name]) for name in fit.se.keys() - names)


def test_two_parameters_with_one_effect_are_unidentified():
    with pytest.warns(gfam.FitWarning, match="unidentified"):
        fit = gfam.regress("lehmann_g(weibull(), power=1)", LIVES, GBSG, on={"power": "nodes", "scale": USUAL})
    assert (set(fit.unidentified), fit.n_params) == ({"power:nodes", "scale:nodes"}, 6)
    assert fit.se["scale:hormon"] == pytest.approx(0.0918489751)


@pytest.mark.parametrize("search", [True, False])
@pytest.mark.parametrize("level", ["A", "c"], ids=["reference", "other"])
@pytest.mark.parametrize(
    ("model", "parameter", "n"),
    [
        ("weibull()", "scale", 60),
        ("lognormal()", "mu", 60),
        ("lehmann_g(log_logistic(), power=1)", "power", 60),
        ("weibull()", "scale", 20_000),
    ],
)
def test_a_level_with_no_events_runs_away(model, parameter, n, level, search):
    x, columns = simulated(n)
    columns["arm"][:4] = level
    with pytest.warns(gfam.FitWarning, match=f"No failure was observed where arm={level}"):
        fit = gfam.regress(
            model, gfam.Sample(x, np.arange(n) >= 4), columns, on={parameter: ["z", "arm"]}, search=search
        )
    assert fit.status == "boundary"
    assert np.isinf(fit.runaway.limits[f"{parameter}:arm={'c' if level == 'c' else 'b'}"])
    assert np.isnan(values(fit.se)).all()


def test_a_level_with_no_events_has_a_one_sided_limit():
    with pytest.warns(gfam.FitWarning):
        fit = gfam.regress(
            "exponential()", gfam.Sample([1, 3, 4, 12], [1, 1, 0, 0]), {"b": [0, 0, 1, 1]}, on={"scale": "b"}
        )
    # The profile falls by 2 log(1 + 16 / (4 ratio)).
    assert fit.ci(method="profile")["scale:b"] == pytest.approx((np.log(4 / np.expm1(Z**2 / 4)), np.inf), rel=1e-4)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([1, 2, np.nan, 4, 5], "'z' has 1 missing value; the first is at position 2"),
        ([1, None, None, 4, 5], "'z' has 2 missing values"),
        (["a", None, "b", "a", "b"], "'z' has 1 missing"),
        (["a", np.nan, "b", "a", "b"], "'z' has 1 missing"),
        (pd.Categorical([1, 2, None, 1, 2]), "'z' has 1 missing"),
        (pd.array([1, 2, None, 1, 2], "Int64"), "'z' has 1 missing"),
        (np.ma.masked_equal([1, 2, 3, 4, 5], 3), "'z' has 1 missing"),
        ([1, 2, np.inf, 4, 5], "'z' has 1 infinite"),
        ([1, 2, 3], "'z' has 3 values, but there are 5"),
        (np.ones((5, 2)), r"'z' has the shape \(5, 2\)"),
        (["a", 1, 2, 3, 4], "'z' mixes text"),
        (np.arange(5).astype("M8[D]"), "'z' must be real numbers, not dates"),
        ([f"id{k}" for k in range(300)], "'z' has 300 levels"),
        (pd.Series(range(5), index=range(4, -1, -1)), "indexes of the data and column 'z' differ"),
    ],
)
def test_a_bad_column_is_named(column, message):
    with pytest.raises(ValueError, match=message):
        gfam.regress("weibull()", pd.Series([1, 3, 4, 12, 5]), {"z": column}, on={"scale": "z"})


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"on": {"scale": "arms"}}, ValueError, "unknown column 'arms'; did you mean 'arm'"),
        ({"on": {"scael": "arm"}}, ValueError, "'scael'; did you mean 'scale'"),
        ({"on": ["arm"]}, TypeError, "on must be a dict"),
        ({"columns": np.ones((5, 1))}, TypeError, "columns must be a DataFrame"),
        ({"start": {"scale:arm": 1}}, ValueError, "did you mean 'scale:arm=b'"),
        ({"start": {"scale": np.nan}}, ValueError, "start of scale must be one finite number"),
        ({"model": "transmuted_g(weibull(), lam=1)", "on": {"lam": "arm"}}, ValueError, "lam is fixed at an end"),
        ({"data": [1, 2, -3, 4, 5]}, ValueError, "outside the support"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        gfam.regress(**{"model": "weibull()", "data": ARMS[0], "columns": ARMS[1], "on": {"scale": "arm"}} | arguments)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"grade": 4}, "column 'grade' has an unknown level '4'"),
        ({"nodes": np.nan}, "'nodes' has 1 missing"),
        ({"nodes": "many"}, "'nodes' must be real numbers"),
        ({"nodes": [1, 2, 3], "hormon": [0, 1]}, "'hormon' has 2, 'nodes' has 3"),
        ({"nodes": 1e9}, "'nodes'.*log.scale.*beyond the range of a double"),
    ],
)
def test_bad_covariates_to_predict_at(columns, message, weibull):
    with pytest.raises(ValueError, match=message):
        weibull.at({"hormon": 0, "nodes": 1, "grade": 1} | columns)


def test_array_parameters_are_paired_with_observations():
    x, scales = np.array([1.0, 2, 3]), np.array([2.0, 3, 5])
    assert gfam.weibull(2, scales).loglik(x) == pytest.approx(stats.weibull_min.logpdf(x, 2, scale=scales).sum())
    every = stats.weibull_min.logpdf(x, 2, scale=scales[:, None]).sum(axis=1)
    assert_allclose(gfam.weibull(2, scales[:, None]).loglik(x).ravel(), every)
    assert_allclose(gfam.weibull(2, scales[:2]).loglik(x), every[:2])
    value, slope = gfam.weibull(scale=scales).likelihood(x).value_and_grad([1])
    ratios = x / scales
    assert_allclose([value, *slope], [-(np.log(scales) + ratios).sum(), (1 + np.log(ratios) * (1 - ratios)).sum()])
    with pytest.raises(ValueError, match="one value for each observation"):
        gfam.weibull(2, scales[:2]).pointwise(x)


def test_nesting_is_judged_by_the_distributions(weibull):
    def regress(model, **on):
        return gfam.regress(model, LIVES, GBSG, on=on)

    hazards = regress("lehmann_g(weibull(), power=1)", power="nodes")
    assert gfam.lr_test(gfam.fit("weibull()", LIVES), weibull).df == 4
    assert gfam.lr_test(gfam.fit("exponential()", LIVES), hazards).df == 2
    assert gfam.lr_test(regress("exponential()", scale=USUAL), weibull).df == 1
    assert gfam.lr_test(hazards, weibull).df == 3
    for other in (
        regress("weibull()", scale="age"),
        regress("weibull()", shape="nodes"),
        regress("lognormal()", mu="nodes"),
    ):
        with pytest.raises(ValueError, match="not nested"):
            gfam.lr_test(other, weibull)


def test_vuong_and_the_bootstrap():
    x, columns = simulated(100)
    fit, rival = (gfam.regress(m, x, columns, on={p: "z"}) for m, p in [("weibull()", "scale"), ("lognormal()", "mu")])
    mine, theirs = fit.dist.params, rival.dist.params
    d = stats.weibull_min.logpdf(x, mine["shape"], 0, mine["scale"])
    d -= stats.lognorm.logpdf(x, theirs["sigma"], 0, np.exp(theirs["mu"]))
    assert gfam.lr_test(rival, fit, "vuong").statistic == pytest.approx(d.sum() / d.std() / 10)
    assert gfam.lr_test(gfam.fit("weibull()", x), fit, "bootstrap", replicates=19).pvalue == pytest.approx(1 / 20)


def test_the_summary_and_the_table_of_a_paper(weibull):
    rows = {line.split()[0]: line.split()[1:] for line in reversed(str(weibull).splitlines()) if line}
    ends = 0.2662182236 + stats.t.isf(0.025, 681) * np.sqrt(686 / 681) * 0.0918489751 * np.array([0, -1, 1])
    expected = [ends[0], 0.0918489751, *ends[1:], weibull.pvalues["scale:hormon"], *np.exp(ends)]
    assert_allclose(np.array(rows["scale:hormon"], float), expected, rtol=5e-4)
    assert "grade (against 1)" in str(weibull)
    assert r"scale: hormon & $0.2662$ \\" + "\n & ($0.0918$)" in weibull.to_latex()
    assert r"shape & $1.3673$ \\" + "\n & ($0.0672$)" in weibull.to_latex()


def test_names_stay_text():
    fit = gfam.regress("exponential()", ARMS[0], {"<b>_%": ["$", "$", "&", "&", "&"]}, on={"scale": "<b>_%"})
    assert "<b>" not in fit._repr_html_()
    assert r"\_\%=\&" in fit.to_latex()


@pytest.mark.filterwarnings("ignore::gfam.FitWarning")
@pytest.mark.parametrize("arm", ["aabbb", "aabbc", "aaaaa"], ids=["converged", "boundary", "unidentified"])
def test_round_trips(arm, tmp_path):
    fit = gfam.regress("weibull()", ARMS[0], {"arm": list(arm)}, on={"scale": "arm"})
    fit.save(tmp_path / "fit.json", data=True)
    for copy in (gfam.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert (copy.to_dict(), str(copy), copy.runaway) == (fit.to_dict(), str(fit), fit.runaway)
        assert copy.residuals() == fit.residuals()


def test_stored_without_its_data(weibull):
    stored = weibull.to_dict(data=False)
    bare = gfam.Regression.from_dict(stored)
    assert (bare.ci(method="wald"), bare.at(GBSG).loglik(LIVES)) == (
        weibull.ci(method="wald"),
        pytest.approx(weibull.loglik),
    )
    assert gfam.Regression.from_dict(stored, data=LIVES, columns=GBSG).residuals() == weibull.residuals()
    with pytest.raises(ValueError, match="without its data"):
        bare.residuals()
    with pytest.raises(ValueError, match="not the data and model"):
        gfam.Regression.from_dict(stored, data=LIVES, columns=GBSG.assign(nodes=GBSG.age))
    with pytest.raises(ValueError, match=r"use Regression\.from_dict"):
        gfam.Fit.from_dict(stored)
    with pytest.raises(ValueError, match="damaged"):
        gfam.Regression.from_dict(stored | {"features": [{"level": 1}]})


def test_the_first_stored_forms_still_open():
    written = json.loads((STORED / "regression-1.json").read_text())
    pickled = pickle.loads((STORED / "types-regression.pickle").read_bytes())["objects"]["Regression"]
    for fit in (gfam.load_fit(STORED / "regression-1.json"), pickled):
        assert (fit.coef, fit.se) == (pytest.approx(written["coef"]), pytest.approx(written["se"]))
        assert fit.at(written["columns"]).loglik(ARMS[0]) == pytest.approx(written["loglik"])
        assert fit.ci(method="profile")["scale:z"][0] < written["coef"]["scale:z"]


@pytest.mark.filterwarnings("ignore::gfam.FitWarning")
@pytest.mark.parametrize("columns", [["m", "f"], ["two", "m"], ["m", "f", "two"]])
def test_columns_that_make_a_constant_are_the_intercept_of_a_fixed_parameter(columns):
    male = np.arange(40) % 2
    x = gfam.exponential(scale=1).rvs(40, rng=0) * (2 + 3 * male)
    table = {"m": male, "f": 1 - male, "two": np.full(40, 2)}
    fit = gfam.regress(gfam.exponential(scale=1), x, table, on={"scale": columns})
    means = [x[::2].mean(), x[1::2].mean()]
    np.testing.assert_allclose(fit.at(table).mean()[:2], means, rtol=1e-7)
    assert (fit.n_params, bool(fit.unidentified)) == (2, len(columns) == 3)
    if columns == ["m", "f"]:
        assert fit.coef == pytest.approx({"scale:m": np.log(means[1]), "scale:f": np.log(means[0])})
        assert list(fit.se.values()) == pytest.approx([20**-0.5] * 2)


def test_two_spellings_of_one_regression_have_the_same_pvalue():
    x, table = [1, 3, 2, 4, 12, 9], {"arm": list("aaabbb")}
    scale = gfam.regress(gfam.exponential(), x, table, on={"scale": ["arm"]})
    power = gfam.regress(gfam.lehmann_g(gfam.exponential(), power=1), x, table, on={"power": ["arm"]})
    assert power.pvalues["power:arm=b"] == pytest.approx(scale.pvalues["scale:arm=b"])
