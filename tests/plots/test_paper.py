"""Probability paper and confidence bands, against closed forms and SciPy."""

import io

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import special, stats

import gfam
from gfam import Sample, plots

Z = stats.norm.ppf(0.975)
TIMES, FAILED = np.array([12.0, 20, 31, 47, 60, 75, 90, 140]), np.array([1, 1, 0, 1, 1, 0, 1, 0], bool)
LIVES = Sample(TIMES, FAILED)
HEIGHTS = {
    "weibull": (lambda p: np.log(-np.log1p(-p)), "log"),
    "lognormal": (special.ndtri, "log"),
    "log_logistic": (special.logit, "log"),
    "normal": (special.ndtri, "linear"),
    "logistic": (special.logit, "linear"),
}


def band(ax, k=0):
    """The x, lower limit and upper limit of a shaded band."""
    outline = ax.collections[k].get_paths()[0].vertices
    x = np.unique(outline[:, 0])
    return x, *np.array([np.sort(outline[outline[:, 0] == at, 1])[[0, -1]] for at in x]).T


def words(ax):
    return " ".join(" ".join(text.get_text().split()) for text in ax.texts)


@pytest.mark.parametrize("paper", HEIGHTS)
def test_a_family_is_straight_on_its_own_paper(paper):
    ax = plots.probability_paper(gfam.fit(f"{paper}()", LIVES), paper)
    height, scale = HEIGHTS[paper]
    p = np.array([1e-9, 0.1, 0.5, 0.999])
    assert_allclose(ax.yaxis.get_transform().transform(p), height(p), atol=1e-9)
    assert ax.get_xscale() == scale
    across, up = ax.transData.transform(ax.lines[-1].get_xydata()).T
    assert_allclose(up, np.interp(across, across[[0, -1]], up[[0, -1]]), atol=1e-6)
    assert_allclose([float(tick.get_text()) for tick in ax.get_yticklabels()], 100 * ax.get_yticks())


def test_points_are_the_middles_of_the_kaplan_meier_steps():
    ax = plots.probability_paper(LIVES)
    after = stats.ecdf(stats.CensoredData.right_censored(TIMES, ~FAILED)).cdf.evaluate(TIMES[FAILED])
    assert_allclose(ax.lines[0].get_data(), [TIMES[FAILED], (after + np.append(0, after[:-1])) / 2])
    assert_allclose(ax.lines[1].get_xdata(), TIMES[~FAILED])


def test_inspections_give_the_share_failed_at_each():
    ax = plots.probability_paper(Sample.intervals([0, 1, 2, 4], [1, 2, 4, np.inf], weights=[1, 2, 3, 4]))
    assert_allclose(ax.lines[0].get_data(), [[1, 2, 4], [0.1, 0.3, 0.6]], rtol=1e-5)


@pytest.mark.parametrize("plot", [plots.probability_paper, plots.empirical_cdf, plots.kaplan_meier])
def test_the_band_of_an_exponential(plot):
    x, *limits = band(plot(gfam.fit(gfam.exponential(), LIVES)))
    cdf = -np.expm1(-x * 5 / TIMES.sum() * np.exp([[-Z / 5**0.5], [Z / 5**0.5]]))  # var(log rate) = 1 / failures
    assert_allclose(limits, 1 - cdf[::-1] if plot is plots.kaplan_meier else cdf, atol=1e-7)


def test_with_late_entry_the_band_is_given_survival_and_the_paper_is_not():
    fit, rate = gfam.fit(gfam.exponential(), Sample(TIMES, FAILED, entry=10)), 5 / (TIMES - 10).sum()
    x, *limits = band(plots.kaplan_meier(fit, level=0.9))
    margin = stats.norm.ppf(0.95) / 5**0.5
    assert_allclose(limits, np.exp(-(x - 10) * rate * np.exp([[margin], [-margin]])), atol=1e-7)
    ax = plots.probability_paper(fit)
    assert_allclose(ax.lines[0].get_ydata()[0], 1 - np.exp(-10 * rate) * 15 / 16)
    assert_allclose(ax.lines[-1].get_ydata(), -np.expm1(-rate * ax.lines[-1].get_xdata()))
    assert "before the first entry" in words(ax)


def test_groups_get_their_own_points_and_bands():
    fits = {"A": gfam.fit(gfam.exponential(), TIMES), "B": gfam.fit(gfam.exponential(), 3 * TIMES)}
    ax = plots.probability_paper(fits)
    assert [text.get_text() for text in ax.get_legend().texts] == ["A", "B", "95% pointwise Wald band"]
    assert_allclose(ax.lines[2].get_xdata(), 3 * TIMES)
    x, lower, _ = band(ax, 1)
    assert_allclose(lower, -np.expm1(-x / (3 * TIMES.mean()) * np.exp(-Z / 8**0.5)), rtol=1e-6)


def test_what_is_left_out_is_said():
    assert "off this paper" in words(plots.probability_paper([-1, 0, 1, 2]))
    assert "No failure" in words(plots.probability_paper(Sample([1, 2], [0, 0])))
    spacings = gfam.fit(gfam.weibull(), TIMES, method="mps")
    assert "no band" in words(plots.probability_paper(spacings))
    assert len(plots.probability_paper(spacings, method="bootstrap").collections) == 1
    assert not plots.kaplan_meier(gfam.fit(gfam.weibull(), LIVES), level=None).collections


@pytest.mark.parametrize("spread", [0.001, 0.3, 1, 2, 10])
def test_the_labels_of_the_time_axis_stay_apart(spread):
    ax = plots.probability_paper(1000 * (TIMES / 50) ** spread)
    ax.figure.draw_without_rendering()
    ticks = [*ax.get_xticklabels(), *ax.get_xticklabels(minor=True)]
    shown = [t for t in ticks if t.get_text() and ax.get_xlim()[0] <= t.get_position()[0] <= ax.get_xlim()[1]]
    edges = np.ravel(sorted(tuple(tick.get_window_extent().intervalx) for tick in shown))
    assert len(shown) >= 3
    assert (np.diff(edges) > 0).all()


def test_huge_frequencies_draw_what_their_proportions_do():
    few, many = (gfam.fit(gfam.weibull(), Sample(TIMES, FAILED, np.arange(1, 9) * k)) for k in (1, 10**12))
    for plot in (plots.probability_paper, plots.kaplan_meier, plots.qq, plots.ttt):
        assert_allclose(plot(many).lines[0].get_xydata(), plot(few).lines[0].get_xydata(), rtol=1e-6)
    assert len(plots.histogram(many).patches) <= 80


@pytest.mark.parametrize("survivors", [10, 1e6, 1e13])
def test_a_few_failures_among_very_many_units(survivors):
    inspected = Sample.intervals([0, 1, 0, 2], [1, 2, 2, np.inf], weights=[1, 3, 4, survivors])
    assert_allclose(plots.probability_paper(inspected).lines[0].get_ydata() * (survivors + 8), [2, 8], rtol=1e-5)
    timed = Sample([1, 2, 3], [1, 1, 0], [2, 6, survivors])
    assert_allclose(plots.probability_paper(timed).lines[0].get_ydata() * (survivors + 8), [1, 5], rtol=1e-12)


@pytest.mark.parametrize("search", [False, True])
def test_a_simulation_says_where_its_fits_start(search):
    figure = plots.simulation(gfam.simulate(gfam.exponential(1), [10], 5, search=search))
    assert ("true values" in figure.legends[0].get_title().get_text()) != search


LABELS = ["_old", "$x^$", r"$\nonsense$", "$5 to $6", "a\0b", "$" + "{" * 90 + "x" + "}" * 90 + "$", r"$\alpha$"]


@pytest.mark.parametrize("plot", [plots.pdf, plots.overlay, plots.probability_paper])
def test_labels_stay_text(plot):
    figure = plot(dict.fromkeys(LABELS, gfam.fit(gfam.exponential(), TIMES))).figure
    with pyplot.rc_context({"svg.fonttype": "none"}):
        figure.savefig(image := io.StringIO(), format="svg")
    for text in [*LABELS[:4], r"a\x00b"]:
        assert f">{text}</text>" in image.getvalue()
    assert "\N{GREEK SMALL LETTER ALPHA}" in image.getvalue()


@pytest.mark.parametrize(
    ("settings", "message"), [({"paper": "weibul"}, "weibull"), ({"level": 95}, "level"), ({"method": "t"}, "method")]
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        plots.probability_paper(LIVES, **settings)
