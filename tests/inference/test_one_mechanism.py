"""What a regression shares with a fit, and the constraints that both keep to."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import gfam

Z = stats.norm.isf(0.025)
ARMS = [1, 3, 4, 12, 7], {"arm": list("aabbb")}
pytestmark = pytest.mark.filterwarnings("ignore::gfam.FitWarning")


@pytest.mark.parametrize("model", ["hlllw()", "burr_xii()", "uniform()", "mixture(weibull(), weibull())"])
def test_a_fit_is_a_regression_with_no_covariates(model):
    x = gfam.datasets.load("kevlar")
    fit, regression = gfam.fit(model, x), gfam.regress(model, x, {}, on={})
    assert (regression.status, regression.loglik, regression.params) == (fit.status, fit.loglik, fit.params)
    assert_allclose(list(regression.band("sf", 1, {})), list(fit.band("sf", 1)))


@pytest.mark.parametrize("rng", range(3))
@pytest.mark.parametrize("on", [["loc", "loc_2"], ["weight", "loc", "loc_2"]])
def test_like_parts_are_in_order(on, rng):
    draws = np.random.default_rng(0)
    z = draws.normal(size=300)
    is_low = draws.random(300) < special.expit(0.8 * z - 0.5)
    y = np.where(is_low, -4 + z, 4 - 0.5 * z) + draws.normal(0, 0.5, 300)
    fit = gfam.regress("mixture(normal(), normal())", y, {"z": z}, on=dict.fromkeys(on, "z"), rng=rng)
    assert_allclose([fit.coef[name] for name in ("loc", "loc:z", "loc_2", "loc_2:z")], [-4, 1, 4, -0.5], atol=0.15)
    assert fit.coef.get("weight:z", 0.8) == pytest.approx(0.8, abs=0.3)
    assert fit.dist.loglik(y) == pytest.approx(fit.loglik)


def test_a_regression_follows_an_edge():
    """With uniform errors the maximum is the narrowest strip that holds the data: a linear program."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=40)
    y = 2 + 3 * z + rng.random(40)
    rows = np.column_stack([np.ones(40), z, np.zeros(40)])
    strip = optimize.linprog([0, 0, 1], np.r_[rows, -rows - [0, 0, 1]], np.r_[y, -y], bounds=(None, None)).x
    fit = gfam.regress("shifted(uniform())", y, {"z": z}, on={"loc": "z"})
    assert (fit.status, fit.runaway.kind) == ("boundary", "bound")
    assert_allclose([fit.coef["loc"], fit.coef["loc:z"], fit.params["scale"]], strip, rtol=1e-6)


def test_profiles_of_a_regression_are_those_of_each_group():
    fit = gfam.regress("exponential()", *ARMS, on={"scale": "arm"})
    alone = [gfam.fit("exponential()", x) for x in (ARMS[0][:2], ARMS[0][2:])]
    for function, x in (("sf", 2.0), ("ppf", 0.1), ("hazard", 1.0)):
        band = fit.band(function, x, {"arm": ["a", "b"]}, method="profile")
        assert_allclose(np.transpose([*band]), [[*one.band(function, x, method="profile")] for one in alone], rtol=1e-6)
    assert_allclose(fit.loglik - fit.profile("scale", [0]).loglik, 2 - 2 * np.log(2))
    assert_allclose(fit.loglik - fit.profile("scale:arm=b", [0]).loglik, np.log(5.4**5 / 2**2 / (23 / 3) ** 3))


@pytest.mark.parametrize("parametric", [False, True])
def test_the_bootstrap_of_a_regression_has_the_errors_of_least_squares(parametric):
    rng = np.random.default_rng(0)
    z = 50 + rng.normal(size=400)
    fit = gfam.regress("normal()", 1 + 2 * z + rng.normal(size=400), {"z": z}, on={"loc": "z"})
    replicates = fit.bootstrap(400, parametric=parametric)
    assert replicates.free == tuple(fit.coef)
    assert_allclose(replicates.estimates.std(axis=0), list(fit.se.values()), rtol=0.15)
    band = fit.band("ppf", 0.5, {"z": [48, 51]}, method="bootstrap", replicates=400, parametric=parametric)
    wald = fit.band("ppf", 0.5, {"z": [48, 51]}, method="wald")
    assert_allclose(band.upper - band.lower, wald.upper - wald.lower, rtol=0.2)


def test_a_fit_ends_where_its_formula_stops_being_a_cdf():
    """The density is 1 + k - 2 k G times the base's, which these data would take past k = 1."""
    x = gfam.exponential(0.3).rvs(60, rng=0)
    model = gfam.formula_g(gfam.exponential(1), "(1 + k) * G - k * G**2")
    columns = {"z": np.arange(60) % 2}
    for fit in (gfam.fit(model, x), gfam.fit(model, x, search=False), gfam.regress(model, x, columns, on={"k": "z"})):
        assert (fit.status, fit.runaway.kind) == ("boundary", "bound")
        assert_allclose(fit.dist.params["k"], 1, rtol=1e-5)
        assert fit.loglik == pytest.approx(np.sum(np.log(2) - 2 * x), abs=1e-4)
    assert gfam.fit(model, x).bootstrap(5).estimates.max() < 1 + 1e-9
    assert gfam.fit(model, x).ci(method="profile")["k"][1] == pytest.approx(1, abs=1e-5)


def test_a_fit_slides_along_a_joint_constraint():
    """At G = 1 the density of the formula is 3 - 2 a - b, which must not be negative."""
    x = np.random.default_rng(0).beta(1.3, 4, 80)
    fit = gfam.fit(gfam.formula_g(gfam.uniform(scale=1), "a * G + b * G**2 + (1 - a - b) * G**3"), x)

    def loss(a):
        b = 3 - 2 * a
        return -np.log(a + 2 * b * x + 3 * (1 - a - b) * x**2).sum()

    best = optimize.minimize_scalar(loss, bounds=(0, 1.5), method="bounded", options={"xatol": 1e-9})
    assert (fit.status, fit.runaway.kind) == ("boundary", "bound")
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-4)
    assert fit.dist.cdf(1) == 1


def test_masks_of_dask_arrays_are_heeded():
    x, z = np.arange(1.0, 13), np.arange(12.0) % 5
    for data, column in (
        (da.ma.masked_equal(da.from_array(x, 6), 12), z),
        (x, da.ma.masked_equal(da.from_array(z), 4)),
    ):
        with pytest.raises(ValueError, match=r"nan|missing"):
            gfam.regress("weibull()", data, {"z": column}, on={"scale": "z"})


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_dates_as_levels_keep_their_names(unit):
    lots = pd.Series(np.array(["2020-01-01"] * 2 + ["2021-06-01"] * 3, f"M8[{unit}]")).astype("category")
    fit = gfam.regress("exponential()", ARMS[0], {"lot": lots}, on={"scale": "lot"})
    assert list(fit.coef) == ["scale", "scale:lot=2021-06-01"]
    for later in ("2021-06-01", pd.Timestamp("2021-06-01"), np.datetime64("2021-06-01"), lots[4:]):
        assert_allclose(fit.at({"lot": later}).mean(), 23 / 3)
