"""Pickles of every public type. The files in `stored` were written by a release, and must open in every later one."""

import json
import pickle
from functools import reduce
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from scipy import stats

import gfam

STORED = Path(__file__).parents[1] / "stored"
FILES = sorted(STORED.glob("types-[0-9]*.pickle"))  # each other file has the types of one feature
every_release = pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)


def stored(path):
    return pickle.loads(path.read_bytes())


def test_every_public_type_is_stored():
    types = {value for name in gfam.__all__ if isinstance(value := getattr(gfam, name), type)}
    assert types <= {type(one) for path in STORED.glob("types-*.pickle") for one in stored(path)["objects"].values()}


@every_release
def test_objects_open_as_they_were(path):
    """The JSON beside each pickle has what that release printed. A later one may add fields after those."""
    objects = stored(path)["objects"]
    for name, text in json.loads(path.with_suffix(".json").read_text()).items():
        assert repr(objects[name]).startswith(text.removesuffix(")")), name


@every_release
def test_objects_still_work(path):
    objects = stored(path)["objects"]
    fit, dist, series = objects["Fit"], objects["Distribution"], objects["Expansion, fitted"]
    assert objects["Likelihood"]([1, 2]) == pytest.approx(-5 * np.log(2) - 11)
    assert objects["Comparison"].best.params == fit.params
    assert objects["Comparison"].to_latex().count("weibull") == 1
    assert objects["Simulation"].estimates[10, "mle"].shape == (5, 2)
    assert "rmse" in objects["Simulation"].to_markdown()
    np.testing.assert_allclose(objects["Bootstrap"].ci(0.8)["shape"], fit.bootstrap(40).ci(0.8)["shape"], rtol=1e-6)
    assert objects["HazardShape"].turning_points == pytest.approx([3])
    assert objects["Expansion"].cdf(2) == pytest.approx(dist.cdf(2), abs=1e-3)
    assert series.moment(1).value == pytest.approx(series.dist.mean(), rel=1e-3)
    assert "AIC" in str(objects["GoodnessOfFit"])


@every_release
def test_functions_and_classes_open_by_name(path):
    for name, value in stored(path)["names"].items():
        assert value is reduce(getattr, name.split("."), gfam)


@every_release
def test_new_pickles_name_no_private_module(path):
    everything = stored(path)
    everything["names"] = {name: value for name, value in everything["names"].items() if "." not in name}
    everything["unnamed"] = gfam.from_scipy(stats.rv_histogram(([1, 3], [0, 1, 2]), density=False))
    everything["distributed"] = gfam.weibull().likelihood(da.ones(4))
    assert b"gfam." not in pickle.dumps(everything)
    assert repr(pickle.loads(pickle.dumps(everything))) == repr(everything)


@pytest.mark.parametrize(
    ("module", "name", "arguments", "text"),
    [
        ("gfam._dask", "DaskLikelihood", (gfam.weibull(), da.ones(4)), "<Likelihood of weibull() on dask.array"),
        ("gfam._scipy_law", "ScipyLaw", (stats.rv_continuous(name="own"),), "<own>"),
    ],
)
def test_released_names_whose_arguments_are_too_foreign_to_store(module, name, arguments, text):
    assert repr(pickle.loads(f"c{module}\n{name}\n.".encode())(*arguments)).startswith(text)


def test_every_result_of_the_second_release_opens():
    objects, texts = stored(STORED / "results-0.2.0.pickle").values()
    for name, text in texts.items():
        assert repr(objects[name]).startswith(text.removesuffix(")")), name
    for name in ("Fit", "Fit, on a ridge", "Regression", "Comparison", "Discovery", "Simulation"):
        assert r"\bottomrule" in objects[name].to_latex(paper=True)
    assert "a ridge" in objects["Comparison"].to_latex(paper=True)
    assert objects["Discovery"].recommended.params == objects["Fit"].params
    assert objects["Regression"].residuals().lower.mean() == pytest.approx(1)
    assert objects["GoodnessOfFit"].ks_pvalue == pytest.approx(stats.kstwo.sf(objects["GoodnessOfFit"].ks, 101))


def test_deadlines_clusters_and_uncompressed_likelihoods_open():
    objects = stored(STORED / "survival-1.pickle")
    assert objects["Sample"] == gfam.Sample([1, 2, 4], deadline=[5, np.inf, 8])
    expected = -3 * np.log(2) - 3.5 - np.log(-np.expm1(-2.5)) - np.log(-np.expm1(-4))
    assert objects["Likelihood"]([2]) == pytest.approx(expected)
    assert gfam.load_fit(STORED / "fit-1-deadline.json").dist.loglik(objects["Sample"]) > expected
    for fit in (objects["Regression"], gfam.load_fit(STORED / "regression-1-clustered.json")):
        assert fit.se["loc:arm"] == pytest.approx(np.sqrt(14) / 3)  # the differences are 1, 2 and 6
        assert fit.bootstrap(3).counts["failed"] == 0
