"""The bootstrap Kolmogorov-Smirnov test on rounded data."""

import numpy as np
import pytest

import gfam
from gfam._inference.draws import Grid, distinct, find_grid

X = gfam.weibull(2, 3).rvs(200, rng=0)


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (X, "None"),
        (X[:3], "None"),
        (X.round(1), "steps of 0.1"),
        (X.round(1).astype(np.float32), "steps of 0.1"),
        (X.round(1) + 1e6, "steps of 0.1"),
        (X.round(1) * 2.54e-9, "steps of 2.54e-10"),
        ((X.round(1) + np.arange(200) * 1.1) - np.arange(200) * 1.1, "steps of 0.1"),
        (np.floor(X) * 10 + 5, "steps of 10 from 5"),
        (-np.round(4 * X) / 4, "steps of 0.25"),
        ((np.round(3 * X) / 3).round(3), "steps of 0.333"),
        ([2, 2, 5, 7, 12], "steps of 1"),
        ([float(f"{x:.2g}") for x in X**3], "2 significant digits"),
    ],
)
def test_the_grid_is_found(x, expected):
    found = str(find_grid(distinct(np.asarray(x, float)), len(x)))
    assert expected in found and ("digits" in found) == ("digits" in expected)


def test_cells_are_what_rounds_to_each_point():
    grid = Grid(0.1, digits=2, low=0)
    points = grid.rounded(np.array([0.01, 0.26, 9.97, 10.4, 126]))
    np.testing.assert_allclose(points, [0.1, 0.3, 10, 10, 130])
    np.testing.assert_allclose(grid.cells(points), [[-np.inf, 0.25, 9.95, 9.95, 125], [0.15, 0.35, 10.5, 10.5, 135]])


def test_pvalues_of_a_true_model_are_uniform():
    """Without rounding the draws, every one of these is the least possible."""
    samples = gfam.normal(10, 1).rvs((60, 100), rng=0).round()
    fits = [gfam.fit("normal()", x, search=False) for x in samples]
    pvalues = np.array([fit.gof("bootstrap", replicates=19, rng=k).ks_pvalue for k, fit in enumerate(fits)])
    assert np.mean(pvalues <= 0.05) < 0.14 and pvalues.mean() == pytest.approx(0.525, abs=0.11)  # three errors
    assert fits[0].gof("bootstrap", replicates=19, resolution=0).ks_pvalue == 0.05


def test_a_wrong_model_is_still_rejected():
    assert gfam.fit("exponential()", X.round()).gof("bootstrap", replicates=99).ks_pvalue == 0.01


def test_the_note_names_the_grid():
    fit = gfam.fit("gamma()", gfam.datasets.load("phosphorus"))
    found = fit.gof("bootstrap", replicates=199)
    assert "rounded to steps of 0.01 like the data" in found.note and 0.1 < found.ks_pvalue < 0.35
    assert found == fit.gof("bootstrap", replicates=199, resolution=0.01)
    assert found.ks == fit.gof().ks


@pytest.mark.parametrize(("rounded", "way"), [(np.ceil, "up to"), (np.floor, "down to"), (np.round, "to")])
def test_the_direction_of_rounding_is_found(rounded, way):
    result = gfam.fit("exponential()", rounded(gfam.exponential(2).rvs(1000, rng=0))).gof("bootstrap", replicates=199)
    assert f"rounded {way} steps of 1" in result.note and result.ks_pvalue > 0.01


def test_ties_that_no_grid_explains_are_reported():
    heaped = np.where(np.arange(200) < 180, np.ceil(X), X.round(2))
    with pytest.warns(gfam.FitWarning, match="more ties.*resolution"):
        assert "more ties" in gfam.fit("weibull()", heaped).gof("bootstrap", replicates=19).note


@pytest.mark.parametrize("resolution", [-1, np.nan, np.inf, "1", [1, 2], 100])
def test_bad_resolution(resolution):
    with pytest.raises(ValueError, match="resolution"):
        gfam.fit("weibull()", X).gof("bootstrap", resolution=resolution)
