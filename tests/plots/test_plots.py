"""What is drawn, against SciPy, closed forms and the definitions."""

import json
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import gfam
from gfam import Sample, plots

INF = np.inf
KEVLAR = gfam.datasets.load("kevlar")
PANELS = ("histogram", "probability", "qq", "empirical_cdf", "kaplan_meier", "fitted_hazard", "ttt")


@pytest.fixture(scope="module")
def fit():
    return gfam.fit(gfam.weibull(), KEVLAR)


def weibull_of(fit):
    return stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])


def lifetimes(n, seed=0):
    return 10 * np.random.default_rng(seed).weibull(1.6, n)


def steps(ax):
    """The ends of each of the estimate's cells, and the curve's height after it."""
    x, y = ax.lines[0].get_data()
    return x[1:-1:2], x[2::2], y[2::2]


def bars(ax):
    return np.array([(bar.get_x(), bar.get_width(), bar.get_height()) for bar in ax.patches]).reshape(-1, 3).T


def words(ax):
    return " ".join(" ".join(text.get_text().split()) for text in ax.texts)


def entries(legend):
    return [text.get_text() for text in legend.get_texts()]


def assert_same_drawing(first, second):
    for a, b in zip(first.axes, second.axes, strict=True):
        assert_allclose(bars(a), bars(b), rtol=1e-6)
        for one, other in zip(a.lines, b.lines, strict=True):
            assert_allclose(one.get_xydata(), other.get_xydata(), rtol=1e-6, atol=1e-9)


# Curves


@pytest.mark.parametrize("name", ["pdf", "cdf", "survival", "hazard"])
def test_curves_are_scipys(name):
    ax = getattr(plots, name)(gfam.gamma(shape=[0.5, 3], scale=2))
    for line, law in zip(ax.lines, (stats.gamma(0.5, scale=2), stats.gamma(3, scale=2)), strict=True):
        x, y = line.get_xdata()[1:], line.get_ydata()[1:]
        expected = {"pdf": law.pdf(x), "cdf": law.cdf(x), "survival": law.sf(x), "hazard": law.pdf(x) / law.sf(x)}
        assert_allclose(y, expected[name], rtol=1e-10)
    assert entries(ax.get_legend()) == ["shape=0.5", "shape=3"]
    assert ax.get_legend().get_title().get_text() == "gamma(scale=2)"


def test_curves_take_names_fits_points_and_style(fit):
    ax = plots.cdf({"v1.10": "uniform(scale=4)", "fitted": fit}, [1, 2], linestyle=":")
    assert_allclose([line.get_ydata() for line in ax.lines], [[0.25, 0.5], weibull_of(fit).cdf([1, 2])])
    assert entries(ax.get_legend()) == ["v1.10", "fitted"]
    assert {line.get_linestyle() for line in ax.lines} == {":"}


def test_a_pole_runs_off_the_top_and_a_narrow_peak_does_not():
    ax = plots.pdf(gfam.weibull(shape=0.5, scale=1))
    assert ax.get_xlim()[0] == 0
    assert 1 < ax.get_ylim()[1] / stats.weibull_min(0.5).pdf(np.log(2) ** 2) < 10
    ax = plots.pdf([gfam.normal(0, 100), gfam.normal(1, 0.01)])
    assert ax.lines[1].get_ydata().max() == pytest.approx(stats.norm.pdf(0, scale=0.01))
    assert ax.get_ylim()[1] > stats.norm.pdf(0, scale=0.01)


@pytest.mark.parametrize("plot", [plots.pdf, plots.hazard])
def test_a_steep_pole_does_not_flatten_the_other_curves(plot):
    ax = plot(gfam.weibull(shape=[0.2, 1], scale=[0.1, 1]))
    assert ax.get_yscale() == "linear" and 1 < ax.get_ylim()[1] < 10


def test_heavy_tails_do_not_crowd_out_the_body():
    assert 3 < plots.pdf(gfam.lomax(shape=1, scale=1)).get_xlim()[1] < 30  # the upper quartile is 3
    ax = plots.cdf(gfam.lognormal(mu=0, sigma=10))
    assert ax.get_xscale() == "log"
    assert_allclose(stats.lognorm(10).cdf(ax.get_xlim()), [0.01, 0.99])


def test_a_second_call_keeps_the_first_curve_in_view():
    ax = plots.pdf(gfam.normal(0, 0.1))
    assert plots.pdf(gfam.normal(20, 1), ax=ax) is ax
    assert ax.get_xlim()[0] < -0.3 and ax.get_xlim()[1] > 23 and ax.get_ylim()[1] > stats.norm.pdf(0, scale=0.1)


def test_lorenz_and_bonferroni_of_a_lognormal():
    dist = gfam.lognormal(mu=1, sigma=0.7)
    p, y = plots.lorenz(dist).lines[0].get_data()
    expected = stats.norm.cdf(stats.norm.ppf(p) - 0.7)
    assert_allclose(y, expected, rtol=1e-8)
    assert_allclose(plots.bonferroni(dist).lines[0].get_ydata()[1:], expected[1:] / p[1:], rtol=1e-8)
    assert entries(plots.lorenz(gfam.lomax(shape=0.5, scale=1)).get_legend())[0].endswith("undefined")


# Complete data


def test_panels_of_complete_data():
    x = np.sort(lifetimes(60))
    fit, n, rank = gfam.fit(gfam.weibull(), x), len(x), np.arange(1, 61)
    law = weibull_of(fit)
    histogram, probability, qq, cdf, hazard, ttt = fit.plot().axes

    left, width, height = bars(histogram)
    assert_allclose(height, np.histogram(x, np.append(left, x[-1]), density=True)[0])
    assert height @ width == pytest.approx(1)
    assert_allclose(probability.lines[0].get_data(), [law.cdf(x), (rank - 0.5) / n])
    assert_allclose(qq.lines[0].get_data(), [law.ppf((rank - 0.5) / n), x])
    assert_allclose(steps(cdf), [x, x, rank / n])
    assert_allclose(ttt.lines[0].get_xydata()[1:].T, [rank / n, (np.cumsum(x) + (n - rank) * x) / x.sum()])
    for line, function in ((histogram.lines[0], law.pdf), (cdf.lines[1], law.cdf)):
        assert_allclose(line.get_ydata(), function(line.get_xdata()), rtol=1e-10)
    t, rate = hazard.lines[0].get_data()
    assert_allclose(rate, law.pdf(t) / law.sf(t), rtol=1e-10)

    share, scaled = ttt.lines[1].get_data()
    total = special.gammainc(1 / fit.params["shape"], -law.logsf([*law.ppf(share * law.cdf(x[-1])), x[-1]]))
    assert_allclose(scaled, total[:-1] / total[-1], atol=1e-4)


def test_the_band_of_a_constant_hazard():
    x = lifetimes(25)
    (band,) = plots.fitted_hazard(gfam.fit(gfam.exponential(), x)).collections
    heights = band.get_paths()[0].vertices[:, 1]
    assert_allclose([heights.min(), heights.max()], np.exp(stats.norm.ppf([0.025, 0.975]) / 5) / x.mean(), rtol=1e-6)


def test_weights_are_repeats():
    x, weights, event = lifetimes(30), np.arange(30) % 4, np.arange(30) % 5 > 0
    weighted = gfam.fit(gfam.weibull(), Sample(x, event, weights))
    repeated = gfam.fit(gfam.weibull(), Sample(np.repeat(x, weights), np.repeat(event, weights)))
    repeated = gfam.Fit.from_dict(weighted.to_dict(), data=repeated._data)  # the same estimates, to the last digit
    assert_same_drawing(weighted.plot(), repeated.plot())


def test_rounded_data_get_whole_steps_in_each_bin():
    assert_allclose(bars(plots.histogram(Sample(np.arange(1, 101) / 10, weights=5000)))[2], 0.1)


def test_heavy_tailed_data_get_the_density_of_the_log():
    x = np.exp(5 * np.random.default_rng(0).normal(size=300))
    fit = gfam.fit(gfam.lognormal(), x)
    ax = plots.histogram(fit)
    left, width, height = bars(ax)
    assert ax.get_xscale() == "log" and r"\ln" in ax.get_ylabel()
    assert height @ np.log1p(width / left) == pytest.approx(1)
    t, y = ax.lines[0].get_data()
    assert_allclose(y, stats.norm(np.log(x).mean(), np.log(x).std()).pdf(np.log(t)), rtol=1e-5)


def test_outliers_beyond_the_axis_are_counted():
    ax = plots.histogram([*np.linspace(-1, 1, 98), -1e4, 1e4])
    _, width, height = bars(ax)
    assert height @ width == pytest.approx(0.98)
    assert "2% of the mass" in words(ax)


def test_a_million_points_are_thinned_and_keep_their_extremes():
    x = np.sort(lifetimes(10**6))
    figure = gfam.fit(gfam.weibull(), x).plot()
    assert max(len(line.get_xdata()) for ax in figure.axes for line in ax.lines) < 4000
    observed = figure.axes[2].lines[0].get_ydata()
    assert_array_equal([observed[:20], observed[-20:]], [x[:20], x[-20:]])
    _, t, cdf = steps(figure.axes[3])
    assert_allclose(cdf, np.searchsorted(x, t, "right") / len(x), atol=1e-9)
    assert np.diff(cdf).max() < 0.003


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_the_unit_of_time_does_not_matter(unit):
    x = lifetimes(40)
    assert_allclose(bars(plots.histogram(x * unit)) / [[unit], [unit], [1 / unit]], bars(plots.histogram(x)))


# Censoring and late entry


def test_kaplan_meier_is_scipys():
    x, limit = np.ceil(lifetimes(200)), np.ceil(lifetimes(200, 1))  # failures tie with censorings
    data = stats.CensoredData.right_censored(np.minimum(x, limit), x > limit)
    fit, expected = gfam.fit(gfam.weibull(), data), stats.ecdf(data)
    histogram, probability, _, survival, _, _ = fit.plot().axes
    _, t, sf = steps(survival)
    assert_array_equal(t, np.unique(x[x <= limit]))
    assert_allclose(sf, expected.sf.evaluate(t), atol=1e-14)
    assert_array_equal(survival.lines[1].get_xdata(), np.unique(limit[x > limit]))
    assert_allclose(probability.lines[0].get_ydata(), (expected.cdf.evaluate(t) + expected.cdf.evaluate(t - 0.5)) / 2)
    left, width, height = bars(histogram)
    assert_allclose(height * width, expected.cdf.evaluate(left + width) - expected.cdf.evaluate(left), atol=1e-14)


def test_late_entry_conditions_the_data_and_the_fit_alike():
    x, entry = np.ceil(lifetimes(300)), np.random.default_rng(1).integers(4, 9, 300)
    x, entry = x[x > entry], entry[x > entry]
    fit = gfam.fit(gfam.weibull(), Sample(x, entry=entry))
    law = weibull_of(fit)
    histogram, probability, qq, survival, _, ttt = fit.plot().axes
    _, t, sf = steps(survival)
    assert_allclose(sf, np.cumprod([1 - np.sum(x == u) / np.sum((entry < u) & (u <= x)) for u in t]), atol=1e-14)
    for line, function in ((survival.lines[1], law.sf), (histogram.lines[0], law.pdf)):
        u, y = line.get_data()
        assert_allclose(y[u > 4], function(u[u > 4]) / law.sf(4))
    fitted, observed = probability.lines[0].get_data()
    assert_allclose(fitted, 1 - law.sf(t) / law.sf(4))
    assert_allclose(qq.lines[0].get_xdata(), law.isf((1 - observed) * law.sf(4)))
    total = np.cumsum(np.diff(t, prepend=4) * np.append(1, sf[:-1]))
    assert_allclose(ttt.lines[0].get_ydata()[1:], total / total[-1])
    assert "Given survival to 4," in words(survival)


def test_a_time_with_none_at_risk_is_not_bridged():
    ax = plots.kaplan_meier(Sample([1, 3, 4, 5, 6], entry=[0, 2, 2, 2, 2]))
    assert_allclose(steps(ax)[1:], [[3, 4, 5, 6], [0.75, 0.5, 0.25, 0]])
    assert "Leaves out 1 of 5" in words(ax) and "Given survival to 2," in words(ax)


def test_heavy_censoring_is_magnified():
    fit = gfam.fit(gfam.exponential(), Sample([1, 2, 3, 4], [1, 1, 1, 0], [1, 1, 1, 1000]))
    assert plots.kaplan_meier(fit).get_ylim()[0] > 0.99 and plots.probability(fit).get_xlim()[1] < 0.01
    assert_allclose(*plots.ttt(fit).lines[1].get_data(), atol=1e-6)  # a constant hazard is still the diagonal


def test_grouped_data_keep_their_groups():
    fit = gfam.fit(gfam.weibull(), Sample.intervals([-INF, 1, 2, 5], [1, 2, 5, INF], [2, 3, 4, 1]))
    histogram, probability, _, survival, _, ttt = fit.plot().axes
    assert_allclose(bars(histogram), [[0, 1, 2], [1, 1, 3], [0.2, 0.3, 0.4 / 3]], atol=1e-6)
    assert_allclose(steps(survival), [[0, 1, 2], [1, 2, 5], [0.8, 0.5, 0.1]], atol=1e-6)
    assert_allclose(probability.lines[0].get_data(), [weibull_of(fit).cdf([1, 2, 5]), [0.2, 0.5, 0.9]], atol=1e-6)
    assert "10% of the mass" in words(histogram)
    assert "Does not apply" in words(ttt) and not ttt.lines


def test_left_censoring_is_kaplan_meier_in_a_mirror():
    x, limit = lifetimes(80), lifetimes(80, 1) / 2
    seen = np.maximum(x, limit)
    _, t, cdf = steps(plots.empirical_cdf(Sample.intervals(np.where(x < limit, -INF, x), seen)))
    mirrored = stats.ecdf(stats.CensoredData.right_censored(-seen, x < limit))
    assert_allclose(cdf, mirrored.sf.evaluate(-t - 1e-9), atol=1e-6)


def test_current_status_data_give_the_isotonic_regression():
    visit = np.sort(lifetimes(2000, 1))
    failed = lifetimes(2000) <= visit
    _, t, cdf = steps(plots.empirical_cdf(Sample.intervals(np.where(failed, 0, visit), np.where(failed, visit, INF))))
    assert_allclose(
        np.append(0, cdf)[np.searchsorted(t, visit, "right")], optimize.isotonic_regression(failed).x, atol=1e-6
    )


@pytest.mark.parametrize("seed", range(6))
def test_turnbull_has_the_highest_likelihood(seed):
    """Against Turnbull's own EM algorithm, on a lattice that holds every place where mass could lie."""
    rng, n = np.random.default_rng(seed), 60
    x, weights = np.ceil(lifetimes(n, seed) / 2), rng.uniform(0.5, 2, n)
    lower = np.maximum(x - rng.integers(0, 3, n), 0)
    upper = np.where(lower == x, x, x + rng.choice([0, 1, 2, INF], n))
    entry = np.maximum(np.minimum(rng.integers(0, 4, n), lower - 1), 0) * (seed % 2)
    ax = plots.empirical_cdf(Sample.intervals(lower, upper, weights, entry))
    assert "Leaves out" not in words(ax)

    lattice = np.arange(0.5, x.max() + 4, 0.5)
    holds = np.where(
        (lower == upper)[:, None], lattice == x[:, None], (lower[:, None] < lattice) & (lattice <= upper[:, None])
    )
    entered, mass = lattice > entry[:, None], np.full(len(lattice), 1 / len(lattice))
    for _ in range(3000):
        mass *= weights / (holds @ mass) @ holds + weights / (entered @ mass) @ ~entered
        mass /= mass.sum()
    left, right, cdf = steps(ax)
    drawn = np.zeros(len(lattice))
    drawn[np.searchsorted(lattice, (left + right) / 2)], drawn[-1] = np.diff(cdf, prepend=0), 1 - cdf[-1]
    ours, reference = (weights @ np.log(holds @ p / (entered @ p)) for p in (drawn, mass))
    assert reference - 1e-8 < ours < reference + 1e-3


def test_an_unfinished_estimate_says_so(monkeypatch):
    monkeypatch.setattr("gfam.plots._empirical._MOST_ROUNDS", 1)
    x = lifetimes(50)
    assert "did not converge" in words(plots.kaplan_meier(Sample.intervals(x, x + 3)))


def test_panels_that_do_not_apply_say_so():
    for ax, reason in ((plots.ttt([-1, 2, 3]), "not all positive"), (plots.ttt(Sample([1, 2], [0, 0])), "No failure")):
        assert reason in words(ax) and not ax.lines


# Figures


def test_a_reloaded_fit_draws_the_same(fit):
    assert_same_drawing(fit.plot(), gfam.Fit.from_dict(json.loads(json.dumps(fit.to_dict(data=True)))).plot())
    figure = gfam.Fit.from_dict(fit.to_dict(data=False)).plot()
    assert ["without its data" in words(ax) for ax in figure.axes] == [True, True, True, True, False, True]
    x, y = figure.axes[3].lines[0].get_data()
    assert_allclose(y, weibull_of(fit).cdf(x))


def test_a_boundary_fit_is_flagged_and_has_the_profiles_band():
    with pytest.warns(gfam.FitWarning):
        fit = gfam.fit(gfam.uniform(), lifetimes(20))
    figure = fit.plot()
    assert "No interior maximum" in figure.get_suptitle()
    assert figure.axes[4].collections[0].get_label() == "95% pointwise profile band"


def test_overlay_of_a_comparison():
    table = gfam.compare({"constant": "exponential()", "log-normal": "lognormal()"}, KEVLAR)
    figure = plots.overlay(table)
    laws = stats.expon(scale=KEVLAR.mean()), stats.lognorm(np.log(KEVLAR).std(), scale=stats.gmean(KEVLAR))
    for line, law in zip(figure.axes[0].lines, laws, strict=True):
        assert_allclose(line.get_ydata()[1:], law.pdf(line.get_xdata()[1:]), rtol=1e-5)
    assert entries(figure.legends[0]) == ["constant", "log-normal", "Empirical"]
    assert_same_drawing(figure, plots.overlay(table.fits.values()))


def test_overlay_of_a_long_comparison_says_what_it_leaves_out():
    table = gfam.compare({str(k): gfam.weibull(shape=k / 4) for k in range(1, 9)}, KEVLAR)
    (legend,) = plots.overlay(table).legends
    assert entries(legend)[:-1] == table["model"][:6]
    assert legend.get_title().get_text() == "The best 6 of 8 models"


def test_given_axes_are_used_and_no_setting_changes(fit):
    before = dict(matplotlib.rcParams)
    figure, axes = pyplot.subplots(3, 5)
    axes = axes.ravel()
    assert fit.plot(axes[:6]) is figure and plots.overlay([fit, fit], axes[6]) is figure
    assert plots.profile(fit, "shape", ax=axes[7]) is figure
    assert [getattr(plots, name)(fit, ax=ax) for name, ax in zip(PANELS, axes[8:], strict=True)] == list(axes[8:])
    assert all(ax.lines for ax in axes) and len(pyplot.get_fignums()) == 1
    assert dict(matplotlib.rcParams) == before


def test_the_figure_renders(fit, tmp_path):
    fit.plot().savefig(tmp_path / "fit.png", dpi=30)
    assert pyplot.imread(tmp_path / "fit.png")[..., :3].min() < 0.5


def test_profile_of_a_normal_mean():
    x = lifetimes(30)
    location, _ = plots.profile(gfam.fit(gfam.normal(), x), level=0.9).axes
    mean, drop = location.lines[0].get_data()
    assert_allclose(drop, -15 * np.log1p((mean - x.mean()) ** 2 / x.var()), atol=1e-7)
    assert_allclose(location.lines[2].get_ydata(), -stats.chi2.ppf(0.9, 1) / 2)


def test_simulation_draws_bias_and_mse():
    study = gfam.simulate(gfam.weibull(shape=2, scale=3), [40, 20], 30, methods=["mle", "mps"])
    figure = plots.simulation(study)
    assert entries(figure.legends[0]) == ["mle", "mps"]
    for k, ax in enumerate(figure.axes):
        for line in ax.get_legend_handles_labels()[0]:
            errors = np.array([study.estimates[n, line.get_label()][:, k % 2] - (2, 3)[k % 2] for n in (20, 40)])
            assert_allclose(line.get_data(), [[20, 40], np.mean(errors ** (1 + k // 2), axis=1)])
        (_, bottom), (_, top) = ax.collections[-1].get_segments()[-1]
        assert (top - bottom) / 2 == pytest.approx(1.96 * stats.sem(errors[-1] ** (1 + k // 2)))


def test_a_study_of_another_family_has_no_bias():
    study = gfam.simulate(gfam.gamma(shape=2, scale=1), 20, 3, model=gfam.exponential())
    assert all("no true value" in words(ax) and not ax.lines for ax in plots.simulation(study).axes)


def test_surfaces_of_a_beta_distribution(monkeypatch):
    model, a, b = gfam.beta_g(gfam.uniform(scale=1)), np.array([1.0, 2, 4]), np.array([1.0, 3])
    drawn = []
    solid = pyplot.figure().add_subplot(projection="3d")
    monkeypatch.setattr(solid, "plot_surface", lambda *mesh, **_: drawn.extend(mesh))
    assert plots.skewness(model, a=a, b=b, ax=solid) is solid
    assert_allclose(drawn[2], stats.beta(drawn[0], drawn[1]).stats("s"), atol=1e-9)
    assert (solid.get_xlabel(), set(drawn[0].flat)) == ("a", set(a))
    (contours,) = plots.kurtosis(model, a=a, b=b, ax=pyplot.figure().add_subplot()).collections
    expected = 3 + stats.beta(a, b[:, None]).stats("k")
    assert_allclose([contours.zmin, contours.zmax], [expected.min(), expected.max()])


def test_a_kurtosis_that_does_not_exist_is_blank():
    ax = plots.kurtosis(gfam.lomax(scale=1), excess=True, shape=[1, 3, 5, 9])
    assert_allclose(ax.lines[0].get_ydata(), [np.nan, np.nan, *stats.lomax([5, 9]).stats("k")])
    assert "infinite or undefined" in words(ax)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda fit: plots.pdf(gfam.weibull()), ValueError, "free parameters"),
        (lambda fit: plots.pdf([]), ValueError, "no distributions"),
        (lambda fit: plots.pdf([1.0]), TypeError, "not float"),
        (lambda fit: plots.qq(KEVLAR), TypeError, "expected a Fit"),
        (lambda fit: plots.histogram(fit.dist), TypeError, "plots.pdf"),
        (lambda fit: plots.histogram(fit, bins=0), ValueError, "bins must be"),
        (lambda fit: plots.overlay([fit, gfam.fit(gfam.weibull(), KEVLAR[1:])]), ValueError, "different data"),
        (lambda fit: fit.plot(pyplot.subplots(2)[1]), ValueError, "needs 6 Axes, but ax has 2"),
        (lambda fit: plots.ttt(fit, ax=pyplot.figure()), TypeError, "not Figure"),
        (lambda fit: plots.profile(fit, "shap"), ValueError, "did you mean 'shape'"),
        (lambda fit: plots.simulation(fit), TypeError, "expected a Simulation"),
        (lambda fit: plots.skewness(fit.dist), ValueError, "one or two parameters"),
        (lambda fit: plots.skewness(gfam.hlllw(), c=[1, 2]), ValueError, "free parameters"),
    ],
)
def test_bad_input_is_named(fit, call, error, message):
    with pytest.raises(error, match=message):
        call(fit)


def test_matplotlib_is_needed_only_to_draw():
    script = """
import sys, gfam
assert "gfam.plots" not in sys.modules and "matplotlib" not in sys.modules
sys.modules["matplotlib"] = None
from gfam import *
print("imported")
plots.pdf(normal(0, 1))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout == "imported\n"
    assert (
        result.stderr.splitlines()[-1] == "ImportError: plots need Matplotlib: install gfam with its extra, gfam[plot]"
    )
