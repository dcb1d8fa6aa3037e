"""The plot of a series' error."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gfam
from gfam import plots

WEIBULL = gfam.weibull(shape=2, scale=3)


@pytest.mark.parametrize("upto", [1, 0.5])
def test_the_curve_is_the_remainder(upto):
    series = gfam.half_logistic_g(WEIBULL).expansion(1e-3, upto=upto)
    curve, stated, tolerance = plots.series_error(series).lines
    g, errors = curve.get_data()
    assert_allclose(errors, (g / 2) ** len(series.powers) * g / (2 - g), atol=1e-15)
    assert g[0] < 0.011
    assert 0.98 * upto < g[-1] <= upto
    assert (stated.get_ydata()[0], tolerance.get_ydata()[0]) == (series.error, 1e-3)


def test_a_divergent_series_shows_how_far_it_holds():
    with pytest.warns(gfam.AccuracyWarning):
        series = gfam.wtl_g(WEIBULL, 2, 1).expansion(method="taylor")
    ax = plots.series_error(series)
    ax.figure.canvas.draw()
    assert ax.lines[-1].get_xdata()[0] == series.valid_upto
    assert np.isfinite(ax.get_ylim()).all()


def test_a_tail_beyond_the_axis_is_noted():
    ax = plots.series_error(gfam.lehmann_g(WEIBULL, 0.2).expansion(1e-4))
    assert "F has mass" in ax.texts[0].get_text()


def test_it_takes_only_an_expansion():
    with pytest.raises(TypeError, match="expected an Expansion"):
        plots.series_error(WEIBULL)
