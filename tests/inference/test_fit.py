"""Maximum likelihood: the search, what it reports, and what it refuses."""

import re
import warnings

import mpmath
import numpy as np
import pytest
import reference
from scipy import stats

import gfam
from gfam.datasets import load

# -2 log L at the best interior maximum, computed independently with mpmath.
BEST = [
    ("ehlow_tl_g(log_logistic(scale=1))", "chemotherapy", 113.358),
    ("ehlow_tl_g(log_logistic(scale=1))", "components", 200.085),
    ("hlllw()", "electronics", 62.943),
    ("hlllw()", "kevlar", 203.571),
    ("hlllw(alpha=1)", "kevlar", 206.338),
    ("wtl_g(weibull())", "phosphorus", -402.470),
    ("wtl_g(weibull())", "devices", 407.625),
    ("tiiehl_mo_g(weibull(scale=1))", "remission", 820.510),
    ("tiiehl_mo_g(weibull(scale=1))", "conductors", 222.748),
    ("tiiehl_mo_g(weibull(scale=1))", "covid_canada", 94.769),
    ("mo_tlhl_g(weibull_ph())", "kevlar", 203.660),
]


@pytest.mark.parametrize(("model", "name", "deviance"), BEST)
@pytest.mark.parametrize("rng", [0, 1])
def test_search_finds_the_best_interior_maximum(model, name, deviance, rng):
    with warnings.catch_warnings(action="ignore", category=gfam.FitWarning):
        fit = gfam.fit(model, load(name), rng=rng)
    assert -2 * fit.optima[0].loglik == pytest.approx(deviance, abs=5e-4)
    if fit.status == "converged":
        assert fit.optima[0] == (fit.loglik, fit.params)
    else:
        assert model.startswith("ehlow") and fit.loglik > fit.optima[0].loglik + 1.92


def test_estimate_and_covariance_against_mpmath():
    x, model = load("electronics"), gfam.hlllw()
    fit = gfam.fit(model, x)
    rows = [(value, value, 1, -np.inf) for value in x]
    value, gradient, hessian = reference.loglik("hlllw()", model.free, list(fit.params.values()), rows)
    assert fit.loglik == pytest.approx(float(value), rel=1e-13)
    assert np.abs(np.array(gradient, float)).max() < 1e-9
    np.testing.assert_allclose(fit.cov, np.linalg.inv(-np.array(hessian, float)), rtol=1e-8)
    np.testing.assert_allclose(list(fit.se.values()), np.sqrt(fit.cov.diagonal()))


def test_a_start_without_search_stays_on_its_own_hill():
    fit = gfam.fit(gfam.hlllw(alpha=1), load("kevlar"), start={"beta": 1.0, "c": 0.8}, search=False)
    assert -2 * fit.loglik == pytest.approx(207.1673, abs=1e-4)  # the published, inferior maximum


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize(
    ("model", "name"),
    [("wtl_g(weibull())", "phosphorus"), ("tiiehl_mo_g(weibull())", "kevlar"), ("wtl_g(normal())", "chemotherapy")],
)
def test_a_change_of_units_changes_only_the_scale(model, name, unit):
    plain, scaled = (gfam.fit(model, factor * load(name)) for factor in (1, unit))
    expected = {key: value * (unit if key in ("loc", "scale") else 1) for key, value in plain.params.items()}
    assert scaled.params == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_same_seed_gives_the_same_fit():
    first, second = (gfam.fit("wtl_g(weibull())", load("devices"), rng=np.random.default_rng(4)) for _ in range(2))
    assert first.to_dict() == second.to_dict()


def test_a_ridge_above_the_maximum_is_reported():
    with pytest.warns(gfam.FitWarning, match=r"start=fit.optima\[0\].params and search=False"):
        fit = gfam.fit("ehlow_tl_g(log_logistic(scale=1))", load("chemotherapy"))
    assert (fit.status, fit.runaway.kind, fit.loglik) == ("boundary", "ridge", fit.runaway.loglik)
    inner = gfam.fit(fit.model, load("chemotherapy"), start=fit.optima[0].params, search=False)
    assert inner.params == pytest.approx(fit.optima[0].params) and np.isfinite(list(inner.se.values())).all()
    assert fit.runaway.limits.items() >= {"beta": np.inf, "delta": 0}.items()
    assert -2 * fit.runaway.loglik == pytest.approx(104.297, abs=0.01)  # the limiting law's
    assert fit.runaway.loglik == pytest.approx(fit.model.bind(**fit.runaway.params).loglik(load("chemotherapy")))
    assert "ridge" in str(fit)


def test_a_spike_is_told_from_a_ridge():
    x = load("electronics")
    runaway = gfam.fit("minimum(lindley(), weibull_ph())", x).runaway
    assert (runaway.kind, runaway.spike_at, runaway.limits) == ("spike", x.max(), {"shape": np.inf, "rate": 0})


@pytest.mark.filterwarnings("ignore::gfam.FitWarning")
def test_the_mode_of_rounded_data_is_no_spike():
    assert gfam.fit("beta_g(weibull())", load("phosphorus")).runaway.kind == "ridge"


@pytest.mark.filterwarnings("ignore::gfam.FitWarning")
def test_parameters_that_settle_are_not_said_to_run():
    fit = gfam.fit("topp_leone_g(odd_weibull_g(lomax(), alpha=1))", load("chemotherapy"))
    assert fit.runaway.limits == {"b": 0, "beta": np.inf}


def test_no_interior_maximum():
    x = load("kevlar")
    with pytest.warns(gfam.FitWarning, match="No interior maximum"):
        fit = gfam.fit(gfam.burr_xii(), x)
    assert (fit.status, fit.optima, fit.runaway.limits) == ("boundary", (), {"k": np.inf, "scale": np.inf})
    assert np.isnan([*fit.se.values(), *fit.cov.ravel()]).all()
    shape, _, scale = stats.weibull_min.fit(x, floc=0)  # its limit
    assert fit.loglik == pytest.approx(stats.weibull_min.logpdf(x, shape, 0, scale).sum(), abs=1e-5)


def test_unidentified_parameters():
    with pytest.warns(gfam.FitWarning, match="delta, scale are unidentified"):
        fit = gfam.fit(gfam.marshall_olkin_g(gfam.log_logistic()), load("remission"))
    plain = gfam.fit(gfam.log_logistic(), load("remission"))
    assert (fit.status, fit.unidentified) == ("converged", ("delta", "scale"))
    assert fit.se == pytest.approx({"delta": np.nan, "shape": plain.se["shape"], "scale": np.nan}, nan_ok=True)
    assert fit.gof().aic == pytest.approx(plain.gof().aic)


def test_a_support_that_depends_on_a_parameter():
    x = load("conductors")
    with pytest.warns(gfam.FitWarning):
        fit = gfam.fit(gfam.power_function(), x)
    assert (fit.params["scale"], fit.runaway.kind) == (x.max(), "bound")
    assert fit.params["shape"] == pytest.approx(-1 / np.log(x / x.max()).mean(), rel=1e-6)
    assert gfam.fit(gfam.kumaraswamy_g(gfam.uniform(), a=2, b=5), x).params["scale"] > x.max()


def test_bounds():
    x = load("conductors")
    free = gfam.fit(gfam.weibull(), x)
    loose = gfam.fit(gfam.weibull(), x, bounds={"shape": (1, 10)})
    assert loose.params == pytest.approx(free.params) and loose.se == pytest.approx(free.se)
    with pytest.warns(gfam.FitWarning, match="bound"):
        tight = gfam.fit(gfam.weibull(), x, bounds={"shape": (None, 2)})
    assert tight.params == pytest.approx({"shape": 2, "scale": np.sqrt(np.mean(x**2))}, rel=1e-6)


def test_large_data_are_polished_on_every_point():
    x = gfam.lognormal(1, 2).rvs(200_000, rng=0)
    logs = np.log(x)
    assert gfam.fit(gfam.lognormal(), x).params == pytest.approx({"mu": logs.mean(), "sigma": logs.std()}, rel=1e-10)


def test_few_failures_among_many_survivors():
    data = gfam.Sample([1, 2, 3, 4, 5, *[6] * 100], event=[True] * 5 + [False] * 100)
    for given in (data, stats.CensoredData([1, 2, 3, 4, 5], right=[6] * 100)):
        fit = gfam.fit(gfam.weibull(), given)
        assert fit.params == pytest.approx({"shape": 1.2155449, "scale": 71.832225}, rel=1e-7)
        assert fit.loglik == pytest.approx(-28.9703384, abs=1e-7)


def test_a_zero_given_as_left_censored():
    fit = gfam.fit(gfam.weibull(), gfam.Sample.intervals([0, 23, 19, 37, 38], [0.5, 23, 19, 37, 38]))
    assert fit.params == pytest.approx({"shape": 0.917435, "scale": 22.92938}, rel=1e-6)


def test_late_entry_and_weights_in_closed_form():
    rng = np.random.default_rng(0)
    entry, weights, event = rng.uniform(0, 5, 3000), rng.integers(0, 4, 3000), rng.random(3000) < 0.6
    x = entry + rng.exponential(2, 3000)
    fit = gfam.fit(gfam.exponential(), gfam.Sample(x, event, weights, entry))
    scale = weights @ (x - entry) / (weights @ event)
    assert (fit.params["scale"], fit.se["scale"]) == pytest.approx((scale, scale / np.sqrt(weights @ event)))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (gfam.Sample([1, 2, 3], event=[0, 0, 0]), {}, "no maximum"),
        ([10, 10, 10], {}, "tied at 10"),
        ([0, 23, 19, 37, 38], {}, "1 observation is zero.*position 0.*left-censored"),
        ([1, np.nan, 2, np.nan], {}, "2 observations are nan.*position 1"),
        ([1, 2, np.inf], {}, "1 observation is infinite.*position 2"),
        ([1, 2, -3, -4], {}, "2 observations are outside the support.*position 2"),
        ([], {}, "empty"),
        ([[1, 2], [3, 4]], {}, "one-dimensional"),
        ([1, 2, 4], {"start": {"shap": 1}}, "did you mean 'shape'"),
        ([1, 2, 4], {"start": {"shape": -1}}, "shape"),
        ([1, 2, 4], {"bounds": {"shape": (3, 1)}}, "lower < upper"),
        ([1, 2, 4], {"start": {"shape": 5}, "bounds": {"shape": (1, 3)}}, "outside its bounds"),
        ([1, 2, 4], {"method": "mse"}, "unknown method"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ValueError, match=message):
        gfam.fit(gfam.weibull(), data, **options)


def test_a_spike_on_zero_is_no_maximum():
    x = np.append(np.zeros(3), gfam.lomax(3, 10).rvs(100, 0))
    fit = gfam.fit(gfam.lomax(), x)
    shape, _, scale = stats.lomax.fit(x, 3, floc=0, scale=10)
    assert list(fit.params.values()) == pytest.approx([shape, scale], rel=1e-3)
    assert fit.loglik == pytest.approx(stats.lomax.logpdf(x, shape, 0, scale).sum())
    assert fit.runaway is None or (fit.runaway.kind, fit.runaway.spike_at) == ("spike", 0)
    with pytest.raises(ValueError, match="tied at 0,"):
        gfam.fit(gfam.exponential(), [0, 0, 0])


@pytest.mark.parametrize("model", ["weibull()", "lognormal()", "log_logistic()", "gamma()"])
@pytest.mark.parametrize("failed", range(1, 10))
def test_one_inspection_cannot_give_two_parameters(model, failed):
    sample = gfam.Sample.intervals([-np.inf, 100], [100, np.inf], [failed, 10 - failed])
    with pytest.warns(gfam.FitWarning, match="No interior maximum"):
        fit = gfam.fit(model, sample)
    assert fit.dist.cdf(100) == pytest.approx(failed / 10, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_timestamps(seed):
    x = 1.7e9 + np.random.default_rng(seed).normal(0, 0.15, 40)
    fit = gfam.fit(gfam.normal(), x)
    assert (fit.params["loc"] - 1.7e9, fit.params["scale"]) == pytest.approx(((x - 1.7e9).mean(), x.std()), abs=1e-6)


@pytest.mark.parametrize(
    ("model", "x"),
    [("weibull_ph()", gfam.weibull(60, 1e6).rvs(50, 0)), ("from_scipy('laplace')", gfam.weibull(2, 3).rvs(41, 1))],
    ids=["a rate underflows", "a corner"],
)
def test_a_stall_is_not_called_a_ridge(model, x):
    with pytest.warns(gfam.FitWarning, match="stalls"):
        assert gfam.fit(model, x).runaway.limits == {}


def test_entry_at_the_start_truncates_nothing():
    x = load("kevlar")
    plain, entered = (gfam.fit("weibull()", data, method="mps") for data in (x, gfam.Sample(x, entry=0 * x)))
    assert (entered.params, entered.gof()) == (pytest.approx(plain.params), plain.gof())


@pytest.mark.parametrize("options", [{"start": [1, 2]}, {"start": np.ones(2)}, {"bounds": [(1, 3), (1, 5)]}])
def test_start_and_bounds_go_by_name(options):
    with pytest.raises(TypeError, match=r"dict by parameter name \(shape, scale\)"):
        gfam.fit("weibull()", load("kevlar"), **options)


SPREAD = np.array([-1.3, -0.6, -0.2, 0.1, 0.4, 0.5, 1.1, 1.9])


@pytest.mark.parametrize("middle", [1e3, 1e5, 1e7, 1e8, 1.7e9])
def test_a_tiny_spread_has_its_maximum_at_a_huge_shape(middle):
    x = middle + SPREAD
    with mpmath.workdps(60):
        mean = mpmath.fsum(x) / len(x)
        gap = mpmath.log(mean) - mpmath.fsum(map(mpmath.log, x)) / len(x)
        shape = mpmath.findroot(lambda a: (mpmath.log(a) - mpmath.digamma(a)) / gap - 1, 0.5 / gap)
        se = 1 / mpmath.sqrt(len(x) * (mpmath.psi(1, shape) - 1 / shape))
    fit = gfam.fit(gfam.gamma(), x)
    assert (fit.status, fit.runaway, len(fit.optima)) == ("converged", None, 1)
    assert fit.params == pytest.approx({"shape": float(shape), "scale": float(mean / shape)}, rel=1e-4, abs=0)
    assert fit.se["shape"] == pytest.approx(float(se), rel=2e-3)


def test_both_shapes_of_a_beta_can_be_huge():
    x = 0.3 + 1e-8 * SPREAD
    total = x.mean() * (1 - x.mean()) / x.var()  # at which it is normal
    fit = gfam.fit(gfam.beta_g(gfam.uniform(scale=1)), x)
    assert fit.params == pytest.approx({"a": x.mean() * total, "b": (1 - x.mean()) * total}, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "x", "limit"),
    [
        ("gamma()", 1e13 + SPREAD, "precision of a double"),
        ("exp_g(exponential())", 1e3 + SPREAD, r"range of a double \(power"),
        ("weibull_ph()", 1e3 + SPREAD, r"range of a double \(rate"),
        *(("weibull_ph()", gfam.weibull(shape, 1e6).rvs(400, 0), "range of a double") for shape in (55, 70, 100)),
    ],
)
def test_a_limit_of_gfams_own_is_named_and_is_no_ridge(model, x, limit):
    with warnings.catch_warnings(action="ignore", category=gfam.FitWarning):
        fit = gfam.fit(model, x)
    assert fit.runaway.kind == "stall" and re.search(limit, fit.runaway.stopped_by)
    assert "a limit of gfam's" in " ".join(str(fit).split())
    assert gfam.Fit.from_dict(fit.to_dict()).runaway == fit.runaway


@pytest.mark.filterwarnings("ignore::gfam.FitWarning")
def test_a_ridge_that_outruns_the_doubles_says_so():
    """Its limit is the lognormal."""
    x = gfam.frechet(3, 2).rvs(100, rng=0)
    fit = gfam.fit(gfam.gamma_g(gfam.weibull()), x)
    assert (fit.runaway.kind, fit.runaway.limits) == ("ridge", {"a": np.inf, "shape": 0, "scale": 0})
    assert "range of a double" in fit.runaway.stopped_by
    assert 0 < gfam.fit(gfam.lognormal(), x).loglik - fit.loglik < 0.5


def test_a_maximum_far_along_a_ridge_is_found():
    """The logs are skewed a little to the left, which a generalised gamma fits better than its lognormal limit."""
    x = gfam.lognormal(1, 1).rvs(60, rng=2)
    fit = gfam.fit(gfam.gamma_g(gfam.weibull()), x)
    assert fit.status == "converged" and fit.loglik > gfam.fit(gfam.lognormal(), x).loglik
    assert fit.params["a"] == pytest.approx(stats.skew(np.log(x)) ** -2, rel=0.5)


@pytest.mark.filterwarnings("ignore::gfam.FitWarning")
@pytest.mark.parametrize(
    ("model", "name", "limit"),
    [("lognormal()", "sigma", np.inf), ("weibull()", "shape", 0), ("normal()", "scale", np.inf)],
)
def test_the_direction_of_a_runaway(model, name, limit):
    """Two units had failed early, and two still worked later: only a cdf that is 1/2 everywhere does best."""
    fit = gfam.fit(model, gfam.Sample.intervals([3, 4, -np.inf, -np.inf], [np.inf, np.inf, 1, 2]))
    assert (fit.runaway.kind, fit.runaway.limits[name]) == ("ridge", limit)
    assert fit.loglik == pytest.approx(4 * np.log(0.5), abs=1 / 690)  # the Weibull's scale overflows first


@pytest.mark.filterwarnings("ignore::gfam.FitWarning")
@pytest.mark.parametrize("model", ["wtl_g(weibull())", "ehlow_tl_g(weibull())", "minimum(weibull(), weibull())"])
def test_what_runs_has_gone_that_way(model):
    runaway = gfam.fit(model, load("electronics")).runaway
    assert runaway.limits
    assert all((runaway.params[key] > 1) == (limit == np.inf) for key, limit in runaway.limits.items())


@pytest.mark.filterwarnings("ignore::gfam.FitWarning")
@pytest.mark.parametrize("rng", range(3))
def test_no_runaway_is_made_by_rounding(rng):
    """Climbs of this model can leap to a shape of 1e300, where the value is noise."""
    x = gfam.gamma(3, 2).rvs(50, rng=4)
    stop = np.quantile(x, 0.7)
    fit = gfam.fit("ehlow_tl_g(weibull())", gfam.Sample(np.minimum(x, stop), x <= stop), rng=rng)
    assert (fit.runaway or fit).loglik < -50


@pytest.mark.parametrize("model", ["weibull()", "gamma()", "normal()"])
def test_ties_beside_a_zero_weight(model):
    with pytest.raises(ValueError, match="tied at 5"):
        gfam.fit(model, gfam.Sample([5, 5, 9], weights=[1, 1, 0]))


def test_the_tip_of_a_spike_is_no_maximum():
    """At c = 3e99 the density at 1 is exp(221), and only the largest observation stops it rising."""
    model, x = gfam.odd_log_logistic_g(gfam.topp_leone_g(gfam.log_logistic_weibull())), gfam.datasets.load("kevlar")
    start = {"alpha": 4.676e-100, "b": 1.718e97, "alpha_2": 0.08, "beta": 111.6, "c": 2.837e99}
    with warnings.catch_warnings(action="ignore", category=gfam.FitWarning):
        tip, searched = (gfam.fit(model, x, start=start, search=search) for search in (False, True))
    assert (tip.status, tip.runaway.kind, tip.runaway.spike_at) == ("boundary", "spike", 1)
    assert tip.runaway.loglik > 100 > 0 > searched.loglik


def test_a_stack_that_overflows_at_the_centre_finds_a_start():
    model = gfam.odd_lindley_g(gfam.odd_lindley_g(gfam.linear_failure_rate()))
    with warnings.catch_warnings(action="ignore", category=gfam.FitWarning):
        assert gfam.fit(model, gfam.datasets.load("kevlar")).loglik > -110
