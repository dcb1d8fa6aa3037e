"""The search over stacks."""

import io
import json
import math
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from distributed import Client
from numpy.testing import assert_allclose

import gfam
from gfam._cli import main
from gfam._studies.stacks import families

X = gfam.datasets.load("remission")
BASELINES = [gfam.weibull(), gfam.log_logistic(), gfam.exponential()]
GENERATORS = [gfam.exp_g, gfam.lehmann_g, gfam.marshall_olkin_g, gfam.topp_leone_g]
search = partial(gfam.discover, baselines=BASELINES, generators=GENERATORS, top=6)


@pytest.fixture(scope="module")
def found():
    return search(X)


def test_the_leaders_are_those_of_a_searched_fit_of_every_stack(found):
    stacks = [*BASELINES]
    for depth in (1, 2):
        for base, *makers in product(BASELINES, *[GENERATORS] * depth):
            for make in makers:
                base = make(base)
            stacks.append(base)
    with warnings.catch_warnings(action="ignore", category=gfam.FitWarning):
        fits = [gfam.fit(model, X) for model in stacks]
    scores = {round(fit.n_params * math.log(len(X)) - 2 * fit.loglik, 6) for fit in fits if fit.status == "converged"}
    assert sorted({round(score, 6) for score in found["bic"]})[:5] == sorted(scores)[:5]


def test_each_row_is_a_fit_of_its_text(found):
    assert isinstance(found, gfam.Comparison) and len(found) == 6
    for row in found:
        fit = gfam.fit(gfam.parse(row["model"]), X)
        assert (fit.status, fit.params) == ("converged", found.fits[row["model"]].params)


def test_equal_stacks_count_once_under_their_simplest_spelling():
    """Lehmann's power merges with a Weibull's scale, and two powers with each other."""
    found = gfam.discover(X, baselines=[gfam.weibull()], generators=[gfam.lehmann_g, gfam.exp_g], folds=0)
    assert found.tried == 3
    assert set(found["model"]) <= {"weibull()", "exp_g(weibull())", "lehmann_g(exp_g(weibull()))"}


@pytest.mark.parametrize(
    ("data", "least", "baseline"), [(X, 2000, "weibull()"), (X / 100, 2000, "weibull()"), (X - 5, 500, "normal()")]
)
def test_the_defaults_suit_the_range(data, least, baseline):
    names = [repr(model) for model, _ in families(gfam.Sample(data), None, None, 2, 5)[0]]
    assert len(set(names)) >= least and baseline in names
    assert ("weibull()" in names) == (data.min() > 0) and "kumaraswamy()" not in names


def test_leaving_one_out_has_a_closed_form():
    x = X[:12]
    found = gfam.discover(x, baselines=["exponential()", "rayleigh()"], depth=0, folds=len(x))
    means, squares = (x.sum() - x) / 11, ((x**2).sum() - x**2) / 11
    scores = {"exponential()": -np.log(means) - x / means, "rayleigh()": np.log(2 * x / squares) - x**2 / squares}
    best = max(scores.values(), key=np.sum)
    assert_allclose(found["cv"], [scores[name].sum() for name in found["model"]], rtol=1e-7)
    assert_allclose(found["cv_se"], [np.std(scores[name] - best, ddof=1) * 12**0.5 for name in found["model"]], 1e-6)


def test_the_recommendation_is_the_simplest_near_the_best(found):
    near = [row["k"] for row in found if row["cv"] >= max(found["cv"]) - row["cv_se"]]
    assert found.recommended.n_params == min(near)
    without = search(X, depth=0, folds=0)
    assert "cv" not in without.columns
    with pytest.raises(ValueError, match="folds=0"):
        _ = without.recommended


def test_every_form_of_the_table_warns_against_its_own_choice(found):
    for text in (str(found), found.to_markdown(), found.to_latex(), found._repr_html_(), json.dumps(found.to_dict())):
        words = " ".join(text.replace("%", " ").split())
        assert f"Tried {found.tried} distinct families" in words and "too hopeful" in words


def test_a_ridge_is_ranked_unless_it_only_leads_to_a_simpler_row():
    x = gfam.datasets.load("kevlar")
    assert gfam.discover(x, baselines=["burr_xii()", "rayleigh()"], depth=0)["model"] == ["burr_xii()", "rayleigh()"]
    assert gfam.discover(x, baselines=["burr_xii()", "weibull()"], depth=0)["model"] == ["weibull()"]


def test_lives_that_level_off_get_a_cure():
    x = gfam.cure(gfam.weibull(2, 10), cured=0.4).rvs(200, rng=0)
    found = gfam.discover(gfam.Sample(np.minimum(x, 40), x < 40), baselines=["weibull()", "lomax()"], depth=0)
    assert found["model"][0] == "cure(weibull())"


def test_the_band_spans_the_leading_families(found):
    band = found.band("ppf", [0.5, 0.99])
    own = np.array([[*fit.band("ppf", [0.5, 0.99])] for fit in found.fits.values() if fit.bic < found.best.bic + 6])
    assert len(own) > 1
    assert_allclose([*band], [own[:, 0].min(axis=0), own[:, 1].max(axis=0)])
    assert_allclose(band.estimate, found.recommended.dist.ppf([0.5, 0.99]))


def test_the_result_is_the_same_on_any_executor(found):
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(2, get_context("spawn")) as processes,
        Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None) as client,
    ):
        for executor in (threads, processes, client.get_executor()):
            assert search(X, executor=executor).to_dict() == found.to_dict()


def test_progress_rises_to_its_total():
    calls = []
    search(X, depth=1, progress=lambda done, total: calls.append((done, total)))
    assert calls == sorted(calls) and len(calls) > 10 and calls[-1][0] == calls[0][1]


def test_censoring_weights_and_late_entry():
    weights = np.arange(len(X)) % 3 + 1
    sample = gfam.Sample(np.minimum(X, 20), X <= 20, weights, entry=np.where(X > 2, 1, 0))
    found = search(sample, depth=1)
    exposure, failures = weights @ (sample.lower - sample.entry), weights @ (X <= 20)
    assert found.fits["exponential()"].params["scale"] == pytest.approx(exposure / failures)
    assert np.isfinite(found["cv"]).all()


def test_typed_generators():
    generators = ["sin(pi / 2 * G)", partial(gfam.formula_g, cdf="(a**G - 1) / (a - 1)"), "exp_g(G, power=2)"]
    truth = gfam.formula_g(gfam.lomax(1.5, 1), "sin(pi / 2 * G)")
    found = gfam.discover(truth.rvs(500, rng=0), baselines=["lomax(scale=1)"], generators=generators, depth=1)
    assert found.tried == 4
    assert gfam.parse(found["model"][0]) == truth.bind(shape=None)


def test_a_failing_candidate_is_counted():
    def broken(base):
        raise RuntimeError("no such stack")

    found = gfam.discover(X, baselines=["weibull()", "kumaraswamy()"], generators=[broken], depth=1)
    assert (found["model"], found.tried, found.failed) == (["weibull()"], 4, 3)
    assert "3 could not be fitted" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"depth": 50, "max_params": 50}, r"this space has [\d,]+ stacks, and the limit is 25,000"),
        ({"folds": 1}, "folds must be 0, or from 2"),
        ({"by": "bik"}, "unknown statistic"),
        ({"baselines": []}, "no baselines"),
        ({"generators": ["exp_gg"]}, "unknown generator"),
        ({"generators": ["2G"]}, "multiplication must be written out"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(ValueError, match=message):
        gfam.discover(X, **settings)


def test_the_plot_has_each_row(found):
    ax = found.plot()
    (dots,) = (line for line in ax.lines if line.get_label() == "in the table")
    assert_allclose(dots.get_xydata().T, [found["k"], found["bic"]])


def test_a_stored_discovery_opens():
    stored = pickle.loads((Path(__file__).parents[1] / "stored" / "types-discovery.pickle").read_bytes())["objects"]
    found = stored["Discovery"]
    assert (found.tried, found.recommended.model, found.failed) == (2, gfam.weibull(), 0)
    assert "too hopeful" in found.to_markdown() and found.plot().get_ylabel() == "BIC"
    assert stored["typed"].cdf(1 / 3) == pytest.approx(0.5)
    assert b"gfam." not in pickle.dumps(stored)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_the_command(jobs, monkeypatch):
    monkeypatch.setattr("sys.stdout", printed := io.StringIO())
    assert (
        main(["discover", "remission", "--baseline", "weibull()", "--generator", "exp_g", "--jobs", jobs, "--json"])
        == 0
    )
    expected = gfam.discover(X, baselines=["weibull()"], generators=["exp_g"])
    assert json.loads(printed.getvalue())["rows"] == expected.to_dict()["rows"]
