"""Plots of laws with mass at infinity, a moved support or two modes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gfam
from gfam import Sample, plots

BASE, REFERENCE = gfam.weibull(2, 3), stats.weibull_min(2, scale=3)


def test_a_cure_shows_those_that_fail():
    ax = plots.survival(gfam.cure(BASE, 0.999))
    x, y = ax.lines[0].get_data()
    assert_allclose(y, 0.999 + 0.001 * REFERENCE.sf(x))
    assert ax.get_xlim() == pytest.approx(plots.survival(BASE).get_xlim())
    assert 0.998 < ax.get_ylim()[0] < 0.999
    assert plots.survival(BASE, ax=ax).get_ylim()[0] == 0


def test_infinite_quantiles_are_left_out_and_said_to_be():
    fit = gfam.fit(gfam.cure(gfam.exponential(), 0.5), Sample([1, 2, 3, 4, 9], [1, 1, 1, 1, 0]))
    ax = plots.qq(fit)
    fitted = -fit.params["scale"] * np.log([0.8, 0.4])  # at 0.1 and 0.3, of the half that fail
    assert_allclose(ax.lines[0].get_xdata()[[0, 1, 3]], [*fitted, np.nan])
    assert "infinite" in ax.texts[0].get_text()


def test_a_lesser_mode_stays_in_view():
    assert plots.pdf(gfam.mixture(gfam.normal(0, 1), gfam.normal(30, 1), 0.9)).get_xlim()[1] > 31


def test_a_threshold_neither_flares_the_band_nor_flattens_the_time_on_test():
    x = np.sort(100 + REFERENCE.rvs(80, random_state=0))
    fit = gfam.fit(gfam.shifted(gfam.weibull()), x)
    outline = plots.empirical_cdf(fit).collections[0].get_paths()[0].vertices
    assert outline[outline[:, 0] <= x[0], 1].max() < 0.1
    lives = x - fit.params["loc"]
    assert plots.ttt(fit).lines[0].get_ydata()[1] == pytest.approx(lives[0] / lives.mean())


def test_a_lorenz_curve_below_zero_stays_in_view():
    ax = plots.lorenz(gfam.normal(1, 2))
    assert ax.get_ylim()[0] < stats.norm.cdf(-0.5) - 2 * stats.norm.pdf(-0.5)
