"""Studies, bootstraps and tests whose samples are censored."""

import numpy as np
import pytest
from scipy import stats

import gfam
from gfam._inference.draws import Draws

TRUTH = gfam.exponential(scale=2)


def lives(n, ends, seed=0):
    x = TRUTH.rvs(n, rng=seed)
    return gfam.Sample(np.minimum(x, ends), x <= ends)


@pytest.mark.parametrize(("failures", "search"), [(10, False), (0.2, True)])
def test_type_two_follows_the_exact_law(failures, search):
    """With r failures, the estimate is scale Gamma(r) / r, and its standard error is itself over sqrt(r)."""
    (row,) = gfam.simulate(TRUTH, 50, 500, failures=failures, ci="wald", search=search)
    margin = stats.norm.isf(0.025) / np.sqrt(10)
    assert abs(row["rmse"] - 2 / np.sqrt(10)) < 3 * row["rmse_se"]
    assert row["mean_se"] == pytest.approx(row["mean"] / np.sqrt(10))
    assert row["width"] == pytest.approx(row["mean"] * 2 * np.sinh(margin))


@pytest.mark.parametrize("censoring", [2 * np.log(2), TRUTH, "exponential(scale=2)", stats.expon(scale=2)])
def test_half_of_the_units_fail(censoring):
    study = gfam.simulate(TRUTH, 400, 200, censoring=censoring, ci="wald", search=False)
    assert study[0]["mean_se"] == pytest.approx(2 / np.sqrt(200), rel=0.03)
    assert "Units are censored at" in study.to_latex(statistics=["mean", "mean_se", "width"])


@pytest.mark.parametrize(
    "scheme",
    [
        *({"censoring": bad} for bad in (0, -1, np.nan, True, [1, 2], gfam.weibull(), stats.poisson(3), stats.norm())),
        *({"failures": bad} for bad in (0, 1.5, 21, "3", np.nan)),
        {"censoring": 1, "methods": "ols"},
    ],
)
def test_a_bad_scheme_is_named(scheme):
    with pytest.raises(ValueError, match=next(iter(scheme))):
        gfam.simulate(TRUTH, [20, 40], 5, **scheme)


def test_the_ranking_sums_ranks():
    study = gfam.simulate(gfam.weibull(2, 3), [10, 30], 30, methods=["mle", "ols", "mps"], search=False, ci="wald")
    ranks = sum(stats.rankdata(np.abs(study[name]).reshape(2, 3, 2), axis=1) for name in ("bias", "rmse"))
    assert study.ranking() == dict(zip(["mle", "ols", "mps"], ranks.sum(axis=(0, 2)), strict=True))
    assert list(study.ranking(30).values()) == sorted(ranks[1].sum(axis=1))
    assert "Rank" in study.to_latex(statistics="rank")


def test_draws_keep_the_scheme():
    rng, x = np.random.default_rng(1), np.sort(TRUTH.rvs(40, rng=0))
    for _ in range(20):
        first = Draws(TRUTH, lives(40, 1.5), "a test")(rng)
        assert set(first.lower[first.upper == np.inf]) == {1.5} == {first.lower.max()}
        assert Draws(TRUTH, lives(40, x[11]), "a test")(rng).counts()["exact"] == 12
    drawn = Draws(TRUTH, lives(20_000, rng.exponential(6, 20_000)), "a test")(rng)
    assert drawn.counts()["exact"] / drawn.n == pytest.approx(0.75, abs=0.015)
    assert stats.kstest(drawn.lower, stats.expon(scale=1.5).cdf).statistic < 0.015


@pytest.mark.parametrize("weight", [1, 10**6])
def test_the_bootstrap_has_the_errors_of_the_likelihood(weight):
    sample = lives(300, np.random.default_rng(1).uniform(0, 3, 300))
    fit = gfam.fit(gfam.exponential(), gfam.Sample(sample.lower, sample.upper < np.inf, weight))
    z = (fit.bootstrap(200, parametric=True).estimates - fit.params["scale"]) / fit.se["scale"]
    assert abs(z.mean()) < 0.25 and z.std() == pytest.approx(1, abs=0.2)


def test_a_cured_share_is_censored():
    x = gfam.cure(TRUTH, cured=0.3).rvs(200, rng=0)
    fit = gfam.fit(gfam.cure(gfam.exponential()), gfam.Sample(np.minimum(x, 12), x < 12))
    assert fit.bootstrap(20, parametric=True).counts["converged"] == 20


def test_the_bootstrap_test_agrees_with_the_chi_square():
    fits = [gfam.fit(model, lives(150, 2.0)) for model in (gfam.exponential(), gfam.weibull())]
    assert gfam.lr_test(*fits, "bootstrap").pvalue == pytest.approx(gfam.lr_test(*fits).pvalue, abs=0.1)


@pytest.mark.parametrize("step", [1e-12, 0.25])
def test_the_ks_test_tells_a_true_model_from_a_false_one(step):
    rng = np.random.default_rng(3)
    x, ends = (np.ceil(times / step) * step for times in (3 * rng.weibull(2, 150), rng.uniform(1, 6, 150)))
    sample = gfam.Sample(np.minimum(x, ends), x <= ends)
    fit = gfam.fit(gfam.weibull(), sample)
    curve = stats.ecdf(stats.CensoredData.right_censored(sample.lower, x > ends)).cdf
    gaps = [curve.evaluate(at) - fit.dist.cdf(at) for at in (x[x <= ends], np.nextafter(x[x <= ends], 0))]
    result = fit.gof(replicates=99)
    assert result.ks == pytest.approx(np.abs(gaps).max())
    assert result.ks_pvalue > 0.05 > gfam.fit(gfam.exponential(), sample).gof(replicates=99).ks_pvalue


@pytest.mark.parametrize(
    ("sample", "cause"),
    [
        (gfam.Sample([1, 2, 4], entry=0.5), "late entry"),
        (gfam.Sample([1, 2, 4], deadline=50), "deadlines"),
        (gfam.Sample.intervals([1, 2, 4], [1, 3, 4]), "interval-censored"),
    ],
)
def test_what_draws_cannot_imitate_is_refused(sample, cause):
    with pytest.raises(ValueError, match=f"cannot imitate.*{cause}"):
        gfam.fit(gfam.exponential(), sample).bootstrap(5, parametric=True)
