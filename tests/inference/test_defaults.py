"""What a fit gives when nothing is asked for by name."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize, stats

import gfam
from gfam._cli import main

STORED = Path(__file__).parents[1] / "stored"
KEVLAR = gfam.datasets.load("kevlar")
DROP = stats.chi2.isf(0.05, 1) / 2
WEIBULLS = gfam.mixture(gfam.weibull(), gfam.weibull())
LOTS = [1.1, 1.5, 1.8, 2, 2.3, 2.7, 3.3, 4.2, 55, 70, 82, 95, 104, 118, 131, 150, 175, 210, 260, 340]
YEARS = np.arange(2001.0, 2021)
pytestmark = pytest.mark.filterwarnings("ignore::gfam.FitWarning")


@pytest.mark.parametrize(
    ("model", "options", "method", "words"),
    [
        ("weibull()", {}, "wald", "Wald's"),
        ("weibull()", {"bounds": {"shape": (0.9, None)}}, "profile", "the profile likelihood's"),
        ("hlllw()", {}, "profile", "the profile likelihood's"),  # a second maximum is near
        ("burr_xii()", {}, "profile", "the profile likelihood's"),  # a ridge
    ],
)
def test_intervals_are_the_profiles_unless_the_likelihood_is_quadratic(model, options, method, words):
    fit = gfam.fit(model, KEVLAR, **options)
    intervals, band = fit.ci(), fit.band("sf", 1)
    assert (intervals, [*band]) == (fit.ci(method=method), [*fit.band("sf", 1, method=method)])
    assert intervals.method == band.method == pickle.loads(pickle.dumps(intervals)).method == method
    assert f"The intervals are {words}" in str(fit)


def test_a_plot_has_the_default_band():
    fit = gfam.fit("hlllw()", KEVLAR)
    (shaded,) = gfam.plots.fitted_hazard(fit, ax=Figure().add_subplot()).collections
    x, y = shaded.get_paths()[0].vertices[50:-50:40].T
    assert shaded.get_label() == "95% pointwise profile band"
    assert np.abs(np.array([*fit.band("hazard", x)]) / y - 1).min(axis=0).mean() < 0.02


def test_a_band_below_a_fitted_threshold():
    """For a shifted exponential F(x) is greatest at a threshold below x, with the least scale that the cut allows."""
    x = np.array([10.0, 11, 13, 14, 18, 25])
    fit = gfam.fit("shifted(exponential())", x)

    def cdf(loc):
        best = (x - loc).mean()
        miss = lambda scale: stats.expon.logpdf(x, loc, scale).sum() - fit.loglik + DROP  # noqa: E731
        return stats.expon.cdf(9.5, loc, optimize.brentq(miss, 0.1, best)) if miss(best) > 0 else 0

    assert [*fit.band("cdf", 9.5)] == pytest.approx([0, max(map(cdf, np.linspace(7, 9.5, 500)))], rel=1e-3)


def test_a_band_across_the_gap_of_a_mixture():
    lower, upper = gfam.fit("mixture(lognormal(), lognormal())", LOTS).band("ppf", 0.35)
    assert lower < 4 and upper > 55


@pytest.mark.parametrize("bounds", [None, {"sigma": (0.05, None), "sigma_2": (0.05, None)}])
def test_the_profile_of_a_weight_ignores_spikes_and_swapped_parts(bounds):
    """The lots are far apart, so it is the binomial's, for 8 of 20."""
    fit = gfam.fit("mixture(lognormal(), lognormal())", LOTS, bounds=bounds)
    drops = stats.binom.logpmf(8, 20, 0.4) - stats.binom.logpmf(8, 20, fit.ci(method="profile")["weight"])
    assert_allclose(drops, DROP, rtol=1e-4)


def test_a_needle_is_a_spike_and_a_real_narrow_part_is_not():
    truth = gfam.mixture(gfam.weibull(2, 1), gfam.weibull(4, 3), weight=0.4)
    fits = [gfam.fit(WEIBULLS, truth.rvs(30, rng=seed)) for seed in range(20)]
    assert sum(max(fit.params["shape"], fit.params["shape_2"]) > 20 for fit in fits) <= 2
    assert any(fit.runaway and fit.runaway.kind == "spike" for fit in fits)
    narrow = gfam.fit(WEIBULLS, gfam.mixture(gfam.weibull(1.5, 1), gfam.weibull(40, 2), weight=0.8).rvs(150, rng=0))
    assert narrow.status == "converged" and 25 < narrow.params["shape_2"] < 60


def test_a_part_on_its_way_to_the_last_observation_is_a_spike():
    fit = gfam.fit("minimum(lindley(), weibull_ph())", KEVLAR)
    assert (fit.status, fit.runaway.kind, fit.runaway.spike_at) == ("converged", "spike", KEVLAR.max())


def test_the_ks_pvalue_is_the_bootstraps_and_only_when_asked():
    fit = gfam.fit("lognormal()", gfam.datasets.load("components"))
    scores, table = fit.gof(), gfam.compare([fit.model], fit._data)
    assert all("p-value" not in text for text in (str(scores), str(table), fit.to_latex(), table.to_latex(paper=True)))
    assert np.isnan([table[0]["ks_pvalue"], gfam.gof(fit.dist, fit._data, 2).ks_pvalue]).all()
    assert pickle.loads(pickle.dumps(scores)).ks_pvalue == fit.gof("bootstrap").ks_pvalue < 0.05
    for result in (fit, table):
        assert f"{scores.ks_pvalue:.4f}" in result.to_latex(statistics="ks_pvalue")
    assert gfam.compare([fit.model], fit._data, ks_method="bootstrap")["ks_pvalue"] == [scores.ks_pvalue]
    assert fit.gof("exact").ks_pvalue > 0.05 and "plain" in str(fit.gof("exact"))


def test_a_test_that_can_be_neither_referred_nor_simulated_is_refused():
    lives = gfam.Sample(np.minimum(KEVLAR, 2), KEVLAR < 2, entry=KEVLAR / 100)
    with pytest.raises(ValueError, match="chi-square reference fails"):
        gfam.lr_test(gfam.fit("weibull()", lives), gfam.fit(WEIBULLS, lives))


def test_a_study_is_of_fit_and_counts_every_replicate():
    truth = gfam.uniform(scale=2)  # its estimate is always on the boundary, and the largest of 10 has a known law
    (row,) = gfam.simulate(truth, 10, 200)
    assert row["boundary"] == 200
    assert row["bias"] == pytest.approx(-2 / 11, abs=3 * row["bias_se"])
    assert row["coverage"] == pytest.approx(1 - np.exp(-DROP), abs=3 * row["coverage_se"])
    assert gfam.simulate(truth, 10, 5, ci="wald")["coverage"] == [0]


def test_a_small_normal_regression_has_students_tests():
    rng = np.random.default_rng(0)
    z, y = rng.normal(size=12), rng.normal(size=12)
    fit, exact = gfam.regress("normal()", y, {"z": z}, on={"loc": "z"}), stats.linregress(z, y)
    assert fit.se["loc:z"] == pytest.approx(exact.stderr * np.sqrt(10 / 12))
    assert fit.pvalues["loc:z"] == pytest.approx(exact.pvalue)
    assert gfam.lr_test(gfam.fit("normal()", y), fit).pvalue == pytest.approx(exact.pvalue)
    assert_allclose(fit.ci()["loc:z"], stats.t.interval(0.95, 10, exact.slope, exact.stderr), rtol=1e-6)


@pytest.mark.parametrize(("model", "on"), [("weibull()", ["scale"]), ("weibull_ph()", ["rate", "shape"])])
def test_no_pvalue_depends_on_the_unit(model, on):
    x, columns = gfam.weibull(1.5, 1).rvs(40, rng=1), {"z": np.arange(40) % 2}
    days, hours = (gfam.regress(model, x * unit, columns, on=dict.fromkeys(on, "z")).pvalues for unit in (1, 24))
    assert_allclose(list(days.values()), list(hours.values()), rtol=1e-6)
    assert 0 < days[f"{on[-1]}:z"] < 1


@pytest.mark.parametrize("degree", [3, 4])
def test_powers_of_a_year_are_not_collinear(degree):
    y, columns = np.random.default_rng(0).normal(size=20), {str(k): YEARS**k for k in range(1, degree + 1)}
    fit = gfam.regress("normal()", y, columns, on={"loc": list(columns)})
    curve = np.polynomial.Polynomial.fit(YEARS, y, degree)
    assert (fit.status, fit.unidentified) == ("converged", ())
    assert_allclose(fit.dist.params["loc"], curve(YEARS), atol=1e-4)
    assert_allclose(list(fit.coef.values())[:-1], curve.convert().coef, rtol=1e-4)
    centred = {name: (YEARS - 2010) ** int(name) for name in columns}
    same = gfam.regress("normal()", y, centred, on={"loc": list(columns)})
    assert_allclose(
        [*fit.band("ppf", 0.5, columns, method="wald")], [*same.band("ppf", 0.5, centred, method="wald")], atol=1e-4
    )
    assert_allclose(fit.ci()[f"loc:{degree}"], same.ci()[f"loc:{degree}"], rtol=1e-3)


def test_the_data_say_nothing_off_a_collinear_design():
    fit = gfam.load_fit(STORED / "regression-1-orthogonalised.json")
    rows = {"a": 2010, "b": 2010**2, "c": 2010**3, "d": [4020, 4021]}
    assert fit.unidentified == ("mu:a", "mu:d")
    lower, upper = fit.band("ppf", 0.5, rows, method="wald")
    assert 0.1 < lower[0] < upper[0] < 10 and (lower[1], upper[1]) == (0, np.inf)
    with pytest.raises(ValueError, match="say nothing"):
        fit.at(rows)


def test_rows_that_would_be_paired_wrongly_are_refused():
    lives = stats.CensoredData.right_censored([5, 1, 4, 2], [True, False, False, False])
    with pytest.raises(ValueError, match="CensoredData"):
        gfam.regress("weibull()", lives, pd.DataFrame({"z": [0, 1, 0, 1]}), on={"scale": "z"})


def test_a_stored_result_has_no_rows_and_any_order_of_keys():
    table = gfam.datasets.table("gbsg")
    lives = gfam.Sample(table["rfstime"], table["status"])
    for fit in (gfam.fit("weibull()", lives), gfam.regress("weibull()", lives, table, on={"scale": ["nodes", "age"]})):
        stored = json.loads(json.dumps(fit.to_dict(), sort_keys=True))
        assert stored["data"] is None and stored.get("columns") is None
        bare = type(fit).from_dict(stored)
        assert bare.ci(method="wald") == fit.ci(method="wald") and "95% from" not in str(bare)
        with pytest.raises(ValueError, match=r'data=.*method="wald"'):
            bare.ci()


def test_the_command_line_has_the_same_defaults(capsys):
    def run(*options):
        assert main(["fit", "kevlar", "--model", "hlllw()", *options]) == 0
        return capsys.readouterr().out

    stored = json.loads(run("--json", "--level", "0.9", "--at", "1"))
    assert stored["data"] is None and {row["interval"] for row in stored["ci"] + stored["reliability"]} == {"profile"}
    assert len(json.loads(run("--json", "--with-data"))["data"]["lower"]) == 101
    assert "p-value" not in run() and "plain" in run("--ks", "exact")


def test_a_height_that_only_rounding_makes_does_not_count():
    """As alpha and sigma grow the model tends to a transmuted log-logistic, until its cdf has no digits left."""
    x = gfam.parse("mo_tlhl_g(weibull_ph(shape=0.66, rate=1.06), b=1.1, delta=2.05)").rvs(40, rng=9)
    limit = gfam.fit("transmuted_g(log_logistic())", x)
    start = {"lam": 0.99, "alpha": 7.2e16, "mu": 0.78, "sigma": 5.5e16}
    fit = gfam.fit("transmuted_g(odd_log_logistic_g(lognormal()))", x, start=start)
    assert fit.loglik < limit.loglik + 3


def test_a_plateau_on_the_tip_of_a_spike_is_no_ridge():
    """The density at the largest observation has levelled off at exp(22)."""
    x = gfam.parse("tiiehl_mo_g(weibull(shape=0.78, scale=1), a=0.27, delta=11.9)").rvs(40, rng=3)
    start = {"lam": 7.3395, "alpha": 2.08e-12, "shape": 6.315e11, "power": 6.005e25, "scale": x.max() * (1 + 1e-12)}
    fit = gfam.fit("poisson_g(odd_log_logistic_g(power_generalized_weibull()))", x, start=start)
    assert fit.dist.logpdf(x).max() < 0
