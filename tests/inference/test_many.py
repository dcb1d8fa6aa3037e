"""`fit_many`, whose results must be those of `fit`."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import seeded, spread, stack

import gfam
from gfam._inference import resampling
from gfam._studies import many

W = gfam.weibull()


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=gfam.FitWarning):
        return function(*arguments, **options)


def assert_as_fit(fits, samples, search=True):
    for k, sample in enumerate(samples):
        try:
            fit = quietly(gfam.fit, fits.model, sample, search=search)
        except ValueError as error:
            assert (fits.status[k], fits.reason[k]) == ("failed", str(error))
            assert np.isnan([fits.loglik[k], *(values[k] for values in fits.params.values())]).all()
            continue
        assert fits.status[k] == fit.status
        assert fits.loglik[k] == pytest.approx(fit.loglik, rel=1e-10, abs=1e-10)
        for found, wanted in ((fits.params, fit.params), (fits.se, fit.se)):
            np.testing.assert_allclose([found[name][k] for name in wanted], list(wanted.values()), rtol=1e-5)


@pytest.fixture
def alone(monkeypatch):
    """The groups that the core left to `fit`."""
    seen, fit = [], many.quiet_fit
    monkeypatch.setattr(
        many, "quiet_fit", lambda model, data, **options: seen.append(data) or fit(model, data, **options)
    )
    return seen


def test_closed_forms_in_any_unit(alone):
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=(300, 12)) ** rng.uniform(0.01, 5, (300, 1)) * 10 ** rng.uniform(-100, 100, (300, 1))
    fits, sd = gfam.fit_many(gfam.lognormal(), x), np.log(x).std(axis=1)
    np.testing.assert_allclose([fits.params["mu"], fits.params["sigma"]], [np.log(x).mean(axis=1), sd], rtol=1e-9)
    np.testing.assert_allclose([fits.se["mu"], fits.se["sigma"]], [sd / 12**0.5, sd / 24**0.5], rtol=1e-8)
    assert fits.groups.tolist() == list(range(300)) and not alone


@pytest.mark.parametrize("search", [True, False])
@pytest.mark.parametrize(
    "model",
    [
        "weibull_ph()",
        "normal()",
        "hlllw()",
        "cure(weibull())",
        "shifted(weibull())",
        "mixture(exponential(), exponential())",
        "exp_g(exp_g(exponential()))",
        "formula_g(exponential(), 'G + a*G*(1 - G)')",
        "weibull(1, 2)",
    ],
)
def test_every_kind_of_row(model, search):
    rng = seeded("fit_many", model)
    t, labels, kind = 3 * rng.weibull(1.5, 200), rng.choice(list("abcd"), 200), rng.integers(6, size=200)
    lower, upper = np.where(kind == 0, -np.inf, t), np.select([kind == 1, kind == 2], [np.inf, 1.5 * t], t)
    truncations = [np.where(kind == 3, t / 2, -np.inf), np.where(kind == 4, 2 * t, np.inf)] if search else []
    sample = gfam.Sample.intervals(lower, upper, rng.integers(3, size=200), *truncations)
    fits = quietly(gfam.fit_many, model, sample, labels, search)
    assert fits.groups.tolist() == list("abcd")
    assert_as_fit(fits, [sample._take(labels == label) for label in "abcd"], search)


@pytest.mark.parametrize("seed", range(8))
def test_random_stacks(seed):
    rng = seeded("fit_many", seed)
    dist = gfam.parse(stack(rng, 1, spread(rng, 0.3)))
    x, search = dist.rvs((5, 40), rng), seed % 2 == 0
    assert_as_fit(
        quietly(gfam.fit_many, dist.bind(**dict.fromkeys(list(dist.params)[:3])), x, search=search), x, search
    )


def test_a_group_that_fails_spoils_no_other(alone):
    x = np.random.default_rng(1).weibull(2, (7, 9))
    x[1], x[2, 3], x[3, 0], x[4, 4], x[5, 5] = 2.5, np.nan, -1, 0, np.inf
    with pytest.warns(
        gfam.FitWarning, match="of 7 groups, 0 have no interior maximum and 5 failed; the first is 1: all 9"
    ):
        fits = gfam.fit_many(W, x)
    assert len(alone) == 3
    assert_as_fit(fits, x)
    sample = gfam.Sample(x[[0, 0, 6]].ravel(), event=np.repeat([0, 1, 1], 9), weights=np.repeat([1, 0, 1], 9))
    fits = quietly(gfam.fit_many, W, sample, np.repeat([1, 2, 3], 9))
    assert fits.status.tolist() == ["failed", "failed", "converged"]
    assert "right-censored" in fits.reason[0] and "weights are zero" in fits.reason[1]


def test_the_same_on_any_number_of_threads(threads):
    x, results = np.random.default_rng(2).gamma(2, size=(250, 20)), []
    for count in (1, 4):
        threads(count)
        results.append(gfam.fit_many(gfam.gamma(), x).table())
    assert results[0] == results[1]


@pytest.mark.parametrize("parametric", [False, True])
@pytest.mark.parametrize("model", ["weibull()", "exp_g(weibull())", "formula_g(exponential(), 'G + a*G*(1 - G)')"])
def test_a_bootstrap_is_the_same_one_sample_at_a_time(model, parametric, monkeypatch):
    t = np.random.default_rng(3).weibull(1.5, 12)
    fit = quietly(gfam.fit, model, gfam.Sample(np.minimum(t, 1), t < 1))
    together = quietly(fit.bootstrap, 30, parametric=parametric)
    monkeypatch.setattr(resampling, "batch_size", lambda _: 1)
    apart = quietly(fit.bootstrap, 30, parametric=parametric)
    assert together.counts == apart.counts
    ordinary = (np.abs(np.log(np.abs(apart.estimates))) < 3).all(axis=1)  # rounding moves the end of a runaway
    np.testing.assert_allclose(together.estimates[ordinary], apart.estimates[ordinary], rtol=1e-6)


def test_pandas_in_and_out():
    frame = pd.DataFrame({"t": [4.0, 1, 12, 3], "lot": pd.to_datetime(["2020-02-01", "2020-01-01"] * 2)})
    found = gfam.fit_many(gfam.exponential(), frame.t, frame.lot).to_pandas()
    assert list(found.columns) == ["group", "status", "loglik", "scale", "scale_se", "reason"]
    assert found.group.tolist() == sorted(set(frame.lot)) and found.scale.tolist() == pytest.approx([2, 8])
    assert gfam.fit_many(gfam.exponential(), pd.DataFrame([[1, 3], [4, 12]], ["y", "x"])).groups.tolist() == ["y", "x"]


@pytest.mark.parametrize(
    ("data", "groups", "message"),
    [
        ([1, 2, 3], None, "a sample in each row"),
        (gfam.Sample([1, 2, 3]), None, "needs groups"),
        ([[1, 2], [3, 4]], [1, 2], "one-dimensional"),
        (np.empty((3, 0)), None, "empty"),
        ([1, 2, 3], [1, 2], "each of the 3 observations"),
        ([1, 2, 3], [1, np.nan, 2], "1 missing value; the first is at position 1"),
        ([1, 2, 3], ["a", "b", np.nan], "1 missing value; the first is at position 2"),
        ([1, 2, 3], pd.Series(["a", None, "b"], dtype="string"), "1 missing value"),
        ([1, 2, 3], ["1", 1, 2], "all one kind"),
        (pd.Series([1, 2]), pd.Series(["a", "b"], [1, 0]), "indexes"),
    ],
)
def test_what_is_refused(data, groups, message):
    with pytest.raises(ValueError, match=message):
        gfam.fit_many(W, data, groups)


def test_a_stored_result_opens():
    fits = pickle.loads((Path(__file__).parents[1] / "stored" / "types-fits.pickle").read_bytes())["objects"]["Fits"]
    assert repr(fits) == "<Fits of exponential(): 2 converged, 0 boundary, 0 failed>"
    assert fits.table()["scale"] == pytest.approx([2, 8])
