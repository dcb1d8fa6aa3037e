"""Clustered standard errors, against closed forms and differences of each row's log-likelihood."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import gfam


def litters(seed, count=40, size=4):
    rng = np.random.default_rng(seed)
    litter = np.repeat(np.arange(count), size)
    columns = {"dose": rng.normal(size=count)[litter], "age": rng.normal(size=len(litter)), "litter": litter}
    y = 0.3 * columns["dose"] + rng.normal(size=count)[litter] + rng.normal(size=len(litter))
    return y, columns


def test_a_normal_regression_has_the_sandwich_of_least_squares():
    y, columns = litters(0)
    fit = gfam.regress(gfam.normal(), y, columns, on={"loc": ["dose", "age"]}, cluster="litter")
    x = np.column_stack([np.ones(len(y)), columns["dose"], columns["age"]])
    scores = (x * (y - x @ np.linalg.lstsq(x, y)[0])[:, None]).reshape(40, 4, 3).sum(axis=1)
    bread = np.linalg.inv(x.T @ x)
    np.testing.assert_allclose(fit.cov[:3, :3], bread @ scores.T @ scores @ bread, rtol=1e-6)
    assert fit.n_clusters == 40
    assert "40 clusters" in fit.summary()


@pytest.mark.parametrize(
    ("model", "on"),
    [
        ("weibull()", {"scale": ["dose"], "shape": ["age"]}),
        ("cure(lognormal())", {"mu": ["dose"]}),
        ("log_logistic(shape=1.5)", {"scale": ["dose", "age"], "shape": ["dose"]}),
    ],
)
def test_the_scores_are_those_of_weighted_censored_late_rows(model, on):
    y, columns = litters(1, 80)
    rng, model = np.random.default_rng(2), gfam.parse(model)
    time = np.where(rng.random(len(y)) < 0.2, 30, np.minimum(np.exp(y / 2), 30))
    weights, entry = rng.integers(0, 3, len(y)), np.minimum(time / 2, 0.1)
    data = gfam.Sample(time, event=time < 30, weights=weights, entry=entry)
    plain, fit = (gfam.regress(model, data, columns, on=on, cluster=one) for one in (None, "litter"))

    def by_litter(coefficients):
        values = {}
        for name in {*model.free, *on}:
            intercept = coefficients[name] if name in model.free else np.log(model.params[name])
            eta = intercept + sum(coefficients[f"{name}:{one}"] * columns[one] for one in on.get(name, []))
            values[name] = {"mu": eta, "cured": 1 / (1 + np.exp(-eta))}.get(name, np.exp(eta))
        return np.bincount(columns["litter"], model.bind(**values).pointwise(data))

    def moved(name, step):
        return by_litter(fit.coef | {name: fit.coef[name] + step})

    influence = plain.cov @ np.array([(moved(name, 1e-5) - moved(name, -1e-5)) / 2e-5 for name in fit.coef])
    assert fit.coef == plain.coef
    np.testing.assert_allclose(list(fit.se.values()), np.linalg.norm(influence, axis=1), rtol=1e-6)


def test_the_mean_of_equal_clusters_has_students_interval():
    y, columns = litters(3, 8)
    arm = np.tile([0, 0, 1, 1], 8)
    fit = gfam.regress(
        gfam.normal(), y, {"arm": arm}, on={"loc": ["arm"]}, cluster=[f"l{k}" for k in columns["litter"]]
    )
    paired = stats.ttest_1samp(y.reshape(8, 4) @ [-0.5, -0.5, 0.5, 0.5], 0)
    np.testing.assert_allclose(fit.ci()["loc:arm"], paired.confidence_interval(), rtol=1e-6)
    assert fit.pvalues["loc:arm"] == pytest.approx(paired.pvalue, rel=1e-6)


def test_dropped_columns_have_hotellings_test():
    y, columns = litters(4, 9, 3)
    arms = {"arm": np.tile(["a", "b", "c"], 9)}
    full = gfam.regress(gfam.normal(), y, arms, on={"loc": ["arm"]}, cluster=columns["litter"])
    test = gfam.lr_test(gfam.fit(gfam.normal(), y), full)
    differences = y.reshape(9, 3)[:, 1:] - y.reshape(9, 3)[:, :1]
    square = 9 * differences.mean(axis=0) @ np.linalg.solve(np.cov(differences.T), differences.mean(axis=0))
    assert (test.method, test.df) == ("wald", 2)
    assert test.pvalue == pytest.approx(stats.f.sf(square * 7 / 16, 2, 7), rel=1e-6)


@pytest.fixture(scope="module")
def fit():
    y, columns = litters(5)
    return gfam.regress(gfam.normal(), y, columns, on={"loc": ["dose"]}, cluster="litter")


def test_the_bootstrap_draws_whole_clusters(fit):
    spread = fit.bootstrap(400).estimates.std(axis=0)
    np.testing.assert_allclose(spread, list(fit.se.values()), rtol=0.15)


def test_what_needs_independent_rows_is_refused(fit):
    plain = gfam.fit(gfam.normal(), litters(5)[0])
    for call in (
        lambda: fit.ci(method="profile"),
        lambda: fit.bootstrap(parametric=True),
        lambda: gfam.lr_test(plain, fit, "chi2"),
        lambda: gfam.lr_test(plain, fit, "bootstrap"),
    ):
        with pytest.raises(ValueError, match="cluster"):
            call()


@pytest.mark.parametrize("labels", [[1] * 160, [1, 2], [1, 2] * 79 + [None, 1], [1, 2] * 79 + [np.nan, 1], "litters"])
def test_bad_labels_are_refused(labels):
    y, columns = litters(5)
    with pytest.raises(ValueError, match=r"cluster|litter"):
        gfam.regress(gfam.normal(), y, columns, on={"loc": ["dose"]}, cluster=labels)


def test_it_is_stored_whole(fit, tmp_path):
    expected = fit.bootstrap(5).estimates
    for data in (True, False):
        (tmp_path / "fit.json").write_text(json.dumps(fit.to_dict(data)))
        opened = gfam.load_fit(tmp_path / "fit.json")
        assert (opened.summary(), opened.ci()) == (fit.summary(), fit.ci())
        if data:
            np.testing.assert_array_equal(opened.bootstrap(5).estimates, expected)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fit)).bootstrap(5).estimates, expected)
