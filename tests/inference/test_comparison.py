"""Goodness of fit, tests between fits, and the ranked table."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import gfam

X = gfam.datasets.load("kevlar")


def test_statistics_against_scipy():
    law, n = stats.weibull_min(0.9, scale=1.1), len(X)
    result, x = gfam.gof(gfam.weibull(0.9, 1.1), X, n_params=2, ks_method="exact"), np.sort(X)
    z = stats.zscore(stats.norm.ppf(law.cdf(x)), ddof=1)
    j, deviance = np.arange(1, n + 1), -2 * law.logpdf(x).sum()
    a_squared = -n - np.mean((2 * j - 1) * stats.norm.logcdf(z) + (2 * n + 1 - 2 * j) * stats.norm.logsf(z))
    expected = {
        "neg2loglik": deviance,
        "aic": deviance + 4,
        "aicc": deviance + 4 * n / (n - 3),
        "bic": deviance + 2 * np.log(n),
        "hqic": deviance + 4 * np.log(np.log(n)),
        "w_star": stats.cramervonmises(z, "norm").statistic * (1 + 0.5 / n),
        "a_star": a_squared * (1 + 0.75 / n + 2.25 / n**2),
        "ks": stats.kstest(x, law.cdf).statistic,
        "ks_pvalue": stats.kstest(x, law.cdf, method="exact").pvalue,
        "ss": np.sum((law.cdf(x) - (j - 0.375) / (n + 0.25)) ** 2),
    }
    assert {name: getattr(result, name) for name in expected} == pytest.approx(expected, rel=1e-10)
    assert "estimated" in str(result)
    asymptotic = gfam.gof(gfam.weibull(0.9, 1.1), X, ks_method="asymptotic").ks_pvalue
    assert asymptotic == pytest.approx(stats.kstest(x, law.cdf, method="asymp").pvalue)


def test_extreme_points_stay_finite():
    result = gfam.gof(gfam.weibull(2, 1), [1e-200, 0.5, 1, 1.5, 1e4])
    assert np.isfinite([result.w_star, result.a_star]).all()


def test_censoring_leaves_the_criteria():
    result = gfam.gof(gfam.exponential(1), gfam.Sample([1, 2, 3], [1, 1, 0]), n_params=1)
    assert result.aic == pytest.approx(14)
    assert np.isnan([result.ks, result.w_star, result.a_star, result.ss]).all() and "do not apply" in result.note


def test_bootstrap_pvalue_against_scipys():
    ours = gfam.fit(gfam.exponential(), X).gof("bootstrap", replicates=2000, resolution=0).ks_pvalue
    theirs = stats.goodness_of_fit(stats.expon, X, known_params={"loc": 0}, statistic="ks", rng=0).pvalue
    assert ours == pytest.approx(theirs, abs=0.03)


@pytest.mark.parametrize(
    ("small", "large", "df"),
    [("hlllw(alpha=1)", "hlllw()", 1), ("exponential()", "gamma()", 1), ("exponential()", "exp_g(weibull())", 2)],
)
def test_nested_models(small, large, df):
    restricted, full = gfam.fit(small, X), gfam.fit(large, X)
    test = gfam.lr_test(restricted, full)
    assert (test.statistic, test.df) == (2 * (full.loglik - restricted.loglik), df)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, df))


@pytest.mark.parametrize(
    ("small", "large"),
    [
        ("lognormal()", "exp_g(weibull())"),
        ("weibull()", "wtl_g(weibull())"),  # only a limit
        ("half_logistic_g(log_logistic(scale=1))", "hlllw()"),  # on the boundary
        ("weibull()", "exponential()"),
        ("hlllw(alpha=1, beta=1)", "hlllw(beta=2)"),
    ],
)
def test_chi_square_is_refused_unless_nested(small, large):
    with pytest.raises(ValueError, match=r"not nested.*bootstrap.*vuong"):
        gfam.lr_test(gfam.fit(small, X), gfam.fit(large, X))


@pytest.mark.filterwarnings("ignore:No interior maximum")
@pytest.mark.parametrize(
    ("small", "large", "reason"),
    [
        ("weibull()", "minimum(weibull(), weibull())", "cannot be told apart"),
        ("gamma()", "minimum(gamma(), gamma())", "cannot be told apart"),
        ("weibull()", "kumaraswamy_g(weibull())", "cannot be told apart.*fits better still"),
        ("uniform(scale=12)", "uniform()", "moves an end of the support"),
    ],
)
def test_chi_square_is_doubted_where_it_fails(small, large, reason):
    with pytest.warns(gfam.FitWarning, match=f"unreliable.*{reason}"):
        gfam.lr_test(gfam.fit(small, X), gfam.fit(large, X), "chi2")
    assert gfam.lr_test(gfam.fit(small, X), gfam.fit(large, X), replicates=3).method == "bootstrap"


def test_replicates_have_a_limit():
    fit = gfam.fit("exponential()", X)
    for job in (fit.bootstrap, partial(fit.gof, "bootstrap"), partial(gfam.lr_test, fit, fit, "bootstrap")):
        with pytest.raises(ValueError, match="at most 10,000,000"):
            job(replicates=10**12)


def test_fits_to_different_data_are_refused():
    with pytest.raises(ValueError, match="different data"):
        gfam.lr_test(gfam.fit("exponential()", X), gfam.fit("weibull()", X + 1))


def test_bootstrap_test_agrees_with_chi_square_where_that_holds():
    fits = gfam.fit("exponential()", X), gfam.fit("weibull()", X)
    assert gfam.lr_test(*fits, "bootstrap").pvalue == pytest.approx(gfam.lr_test(*fits).pvalue, abs=0.1)


def test_vuong():
    first, second = gfam.fit("lognormal()", X), gfam.fit("exponential()", X)
    logs = np.log(X)
    d = stats.expon.logpdf(X, scale=X.mean()) - stats.lognorm.logpdf(X, logs.std(), scale=np.exp(logs.mean()))
    test, z = gfam.lr_test(first, second, "vuong"), d.sum() / (np.sqrt(len(X)) * d.std())
    assert (test.statistic, test.pvalue) == pytest.approx((z, 2 * stats.norm.sf(abs(z))))


@pytest.fixture(scope="module")
def table():
    return gfam.compare(["kumaraswamy()", "burr_xii()", "lognormal()", gfam.weibull(), "exponential()"], X)


def test_ranking_survives_a_failure(table):
    assert table["model"] == ["exponential()", "weibull()", "burr_xii()", "lognormal()", "kumaraswamy()"]
    assert table["status"] == ["converged", "converged", "boundary", "converged", "failed"]
    assert table[0]["aic"] == pytest.approx(2 * len(X) * (1 + np.log(X.mean())) + 2)
    assert "outside the support" in table[-1]["error"]
    assert table.best.params == pytest.approx({"scale": X.mean()})


def test_every_form_of_the_table_has_the_numbers_and_the_notes(table):
    aic = f"{table[0]['aic']:.3f}"
    for text in (str(table), table.to_markdown(), table.to_latex(), table._repr_html_()):
        assert aic in text and "boundary" in text and "outside the support" in " ".join(text.split())
    assert r"burr\_xii" in table.to_latex()
    assert table.to_pandas()["aic"].tolist()[:4] == table["aic"][:4]


def test_a_maximum_at_the_end_of_the_support_competes():
    x = gfam.uniform(scale=2).rvs(200, rng=0)
    table = gfam.compare(["weibull()", "lehmann_g(uniform(), power=0.9)", "uniform()"], x)
    assert table["model"] == ["uniform()", "weibull()", "lehmann_g(uniform(), power=0.9)"]  # the last has a pole
    assert table[0]["aic"] == pytest.approx(400 * np.log(x.max()) + 2)
    assert table[1]["delta"] == table[1]["aic"] - table[0]["aic"] and np.isnan(table[2]["delta"])


def test_names_and_other_rankings():
    table = gfam.compare({"W": "weibull()", "HLLLW": "hlllw()"}, X, by="a_star")
    assert list(table.fits) == ["HLLLW", "W"]
    with pytest.raises(ValueError, match="cannot rank by ks"):
        gfam.compare(["weibull()"], gfam.Sample(X, X < 3), by="ks")


@pytest.mark.filterwarnings("ignore:No interior maximum")
@pytest.mark.parametrize("bounds", [(1.5, None), (None, 1)])
def test_bounds_can_undo_nesting(bounds):
    with pytest.raises(ValueError, match="inside its bounds"):
        gfam.lr_test(gfam.fit("exponential()", X), gfam.fit("weibull()", X, bounds={"shape": bounds}))


@pytest.mark.filterwarnings("ignore:No interior maximum")
def test_a_nested_model_on_a_ridge_is_doubted_not_refused():
    x = gfam.weibull(2, 3).rvs(40, 1)
    with pytest.warns(gfam.FitWarning, match=r"lomax\(\) has no interior maximum"):
        assert gfam.lr_test(gfam.fit("lomax()", x), gfam.fit("burr_xii()", x), "chi2").df == 1


def test_models_that_print_alike_keep_their_rows():
    models = [gfam.from_scipy(stats.rv_histogram(np.histogram(X, bins, (0, 9)), density=False)) for bins in (2, 3)]
    assert len(set(gfam.compare(models, X)["loglik"])) == 2
