"""The curves and residuals of a regression."""

import io

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import gfam

GBSG = gfam.datasets.table("gbsg")
LIVES = gfam.Sample(GBSG["rfstime"], GBSG["status"])


def fitted(ax):
    return [line for line in ax.lines if len(line.get_xdata()) == 301 and not line.get_label().startswith("_")]


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().texts]


def test_curves_and_residuals_of_an_exponential():
    sample = gfam.Sample([1, 3, 4, 12, 5], event=[1, 1, 1, 1, 0])
    curves, residuals = gfam.regress("exponential()", sample, {"arm": list("aabbb")}, on={"scale": "arm"}).plot().axes
    for line, mean in zip(fitted(curves), (2, 10.5), strict=True):
        assert_allclose(line.get_ydata(), np.exp(-line.get_xdata() / mean))
    assert_allclose(curves.lines[2].get_ydata()[2::2], [2 / 3, 0], atol=1e-12)
    assert_allclose(residuals.lines[0].get_xdata(), [4 / 10.5, 1 / 2, 12 / 10.5, 3 / 2])
    assert_allclose(np.exp(-residuals.lines[0].get_ydata()), [9 / 10, 2 / 3, 2 / 5, 2 / 15])


def test_a_groups_curve_is_the_mean_of_its_rows():
    fit = gfam.regress("exponential()", LIVES, GBSG, on={"scale": ["nodes", "hormon"]})
    line, means = fitted(fit.plot().axes[0])[1], fit.dist.params["scale"][GBSG["hormon"] == 1]
    assert_allclose(line.get_ydata(), np.exp(-line.get_xdata()[:, None] / means).mean(axis=1))
    assert legend(fit.plot(pyplot.subplots()[1], by="nodes")) == ["up to 2", "2 to 5", "over 5"]
    with pytest.raises(ValueError, match="unknown covariate 'age'"):
        fit.plot(by="age")
    with pytest.raises(TypeError, match=r"use plots\.regression"):
        gfam.plots.kaplan_meier(fit)


def test_with_late_entry_the_curve_is_of_the_whole_cohort():
    rng = np.random.default_rng(0)
    z, entry = rng.choice([0, 1.0, 2.0], 30_000), rng.uniform(-0.5, 3, 30_000).clip(0)
    x = rng.exponential(np.exp(z))
    seen = x > entry
    columns = {"z": z[seen], "half": np.arange(seen.sum()) % 2}
    fit = gfam.regress("exponential()", gfam.Sample(x[seen], entry=entry[seen]), columns, on={"scale": ["z", "half"]})
    line = fitted(fit.plot().axes[0])[0]
    assert_allclose(line.get_ydata(), np.exp(-line.get_xdata()[:, None] / np.exp([0, 1, 2])).mean(axis=1), atol=0.03)


def test_intervals_an_empty_group_and_awkward_names():
    levels = ["_a", "$\\b$", *"cdefgh"]
    lower = np.arange(1.0, 25)
    sample = gfam.Sample.intervals(lower, np.where(np.arange(24) % 8 == 2, np.inf, lower + 3))
    with pytest.warns(gfam.FitWarning):
        figure = gfam.regress("exponential()", sample, {"$x^$": levels * 3}, on={"scale": "$x^$"}).plot()
    figure.savefig(io.BytesIO(), dpi=20)
    assert legend(figure) == ["\\$\\b\\$", "_a", *"cdef"]
    assert "No interior maximum" in figure.get_suptitle()
    assert "The largest 6 of 8 groups." in figure.axes[0].texts[0].get_text()
