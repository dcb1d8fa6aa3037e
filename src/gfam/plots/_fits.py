"""Fits against their data: each panel alone, and the figures made of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from gfam._base.typing import ArrayLike
from gfam._evaluation.sample import Sample
from gfam._inference.results import Fit
from gfam.plots import _panels
from gfam.plots._canvas import figure_of, legend, one_axes, panels, unmark
from gfam.plots._scene import Fits, Scene, legible, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panel: TypeAlias = "Callable[[Scene, Axes], Axes]"


def diagnostics(fit: Fit, ax: Any = None, *, level: float | None = 0.95) -> Figure:
    """Plot six views of a fit.

    They are `histogram`, `probability`, `qq`, `empirical_cdf` (`kaplan_meier` for censored data or late entry),
    `fitted_hazard` and `ttt`. A panel that does not apply to the data says why.

    Parameters
    ----------
    fit : Fit
    ax : six Axes, or one, optional
        One Axes gets only the histogram, or for censored data the survival curve.
    level : float or None
        Of the pointwise bands, which are those of `Fit.band`; None for no bands.

    Examples
    --------
    >>> import gfam
    >>> figure = gfam.plots.diagnostics(gfam.fit(gfam.hlllw(), gfam.datasets.load("kevlar")))
    >>> figure.get_suptitle()
    'hlllw(alpha=0.7797, beta=0.5257, c=2.218), n = 101'
    """
    scene = Scene(fit, needs_fit=True, level=level)
    drawn = (_panels.histogram, _panels.probability, _panels.qq, _steps, _panels.hazard, _panels.ttt)
    figure = _figure(scene, ax, drawn, 3)
    if ax is None and len(scene.fits) == 1:
        fit = scene.fits[0][1]
        figure.suptitle(title_of(fit.dist, fit))
    return figure


def overlay(fits: Fits, ax: Any = None) -> Figure:
    """Plot several fits to the same data: their densities, distribution functions, probability plots and hazards.

    Parameters
    ----------
    fits : list or dict of Fit, or Comparison
        The keys of a dict are the labels. Of a Comparison the best six are drawn; its ``fits`` gives them all.
    ax : four Axes, or one, optional
        One Axes gets only the histogram, or for censored data the survival curves.

    Examples
    --------
    >>> import gfam
    >>> table = gfam.compare(["weibull()", "lognormal()"], gfam.datasets.load("kevlar"))
    >>> [text.get_text() for text in gfam.plots.overlay(table).legends[0].texts]
    ['weibull()', 'lognormal()', 'Empirical']
    """
    scene = Scene(fits, needs_fit=True, level=0.95)
    drawn = (_panels.histogram, _steps, _panels.probability, _panels.hazard)
    return _figure(scene, ax, drawn, 2, legible(scene, fits))


def histogram(fits: Fits | Sample | ArrayLike, *, bins: int | ArrayLike | None = None, ax: Axes | None = None) -> Axes:
    """Plot the histogram of the data, and each fitted density.

    For censored data the bars hold the mass of the Kaplan-Meier or Turnbull estimate. On a logarithmic axis the
    heights are those of the density of ln x, so that areas remain probabilities.

    Parameters
    ----------
    fits : Fit; a list or dict of them; a Comparison; or data alone
    bins : int or array_like, optional
        The number of bins, up to 100,000, or their edges. An edge inside one of Turnbull's intervals moves to its
        nearer end.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import gfam
    >>> ax = gfam.plots.histogram(gfam.Sample([0.5, 1.5], weights=[3, 1]), bins=[0, 1, 2])
    >>> [float(bar.get_height()) for bar in ax.patches]
    [0.75, 0.25]
    """
    return _alone(partial(_panels.histogram, bins=bins), Scene(fits), ax)


def probability(fits: Fits, *, ax: Axes | None = None) -> Axes:
    """Plot the empirical probability of each failure against the fitted F(x).

    The empirical one is the middle of the estimate's step, which is (i - 1/2) / n for complete data without ties.
    For an interval of Turnbull's estimate, both are taken halfway along the level stretch that follows it.

    Examples
    --------
    >>> import gfam
    >>> gfam.plots.probability(gfam.fit(gfam.exponential(), [1, 2, 4, 9])).lines[0].get_ydata()
    array([0.125, 0.375, 0.625, 0.875])
    """
    return _alone(_panels.probability, Scene(fits, needs_fit=True), ax)


def qq(fits: Fits, *, ax: Axes | None = None) -> Axes:
    """Plot each failure against the fitted quantile at its empirical probability, which is as in `probability`.

    Examples
    --------
    >>> import gfam
    >>> gfam.plots.qq(gfam.fit(gfam.exponential(), [1, 2, 4, 9])).lines[0].get_xdata().round(2)
    array([0.53, 1.88, 3.92, 8.32])
    """
    return _alone(_panels.qq, Scene(fits, needs_fit=True), ax)


def empirical_cdf(fits: Fits | Sample | ArrayLike, *, level: float | None = 0.95, ax: Axes | None = None) -> Axes:
    """Plot the empirical cdf, and each fitted one. It is the plot of `kaplan_meier`, upside down.

    Examples
    --------
    >>> import gfam
    >>> gfam.plots.empirical_cdf([1, 2, 4, 9]).lines[0].get_ydata()[2::2]
    array([0.25, 0.5 , 0.75, 1.  ])
    """
    return _alone(partial(_panels.distribution, survival=False), Scene(fits, level=level), ax)


def kaplan_meier(fits: Fits | Sample | ArrayLike, *, level: float | None = 0.95, ax: Axes | None = None) -> Axes:
    """Plot the Kaplan-Meier curve, the product of 1 - failures / units at risk, and each fitted survival function.

    Ticks mark up to 200 times of right-censoring. With left or interval censoring the curve is Turnbull's, and grey
    boxes mark where the data leave it open. With late entry, every curve is given survival to the first entry.
    A single fit or a discovery gets its pointwise band, unless `level` is None.

    Examples
    --------
    >>> import gfam
    >>> gfam.plots.kaplan_meier(gfam.Sample([1, 2, 4, 9], event=[1, 0, 1, 0])).lines[0].get_ydata()[2::2]
    array([0.75 , 0.375])
    """
    return _alone(partial(_panels.distribution, survival=True), Scene(fits, level=level), ax)


def fitted_hazard(fits: Fits, *, level: float | None = 0.95, ax: Axes | None = None) -> Axes:
    """Plot each fitted hazard over the range of the data, with a band as in `kaplan_meier`.

    Examples
    --------
    >>> import gfam
    >>> ax = gfam.plots.fitted_hazard(gfam.fit(gfam.exponential(), [1, 2, 4, 9]))
    >>> print(ax.lines[0].get_ydata()[-1].round(6))
    0.25
    """
    return _alone(_panels.hazard, Scene(fits, needs_fit=True, level=level), ax)


def ttt(fits: Fits | Sample | ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Plot the scaled total time on test: the integral of S up to x against F(x), both scaled to 1 at the last failure.

    For complete data the points are (i / n, (x_1 + ... + x_i + (n - i) x_i) / (x_1 + ... + x_n)); with right-censoring
    or late entry, S is Kaplan and Meier's. The diagonal is a constant hazard. A concave curve is a rising hazard, a
    convex one a falling hazard, and one that is first convex and then concave a bathtub.

    Examples
    --------
    >>> import gfam
    >>> gfam.plots.ttt([1, 2, 4, 9]).lines[0].get_ydata() * 16
    array([ 0.,  4.,  7., 11., 16.])
    """
    return _alone(_panels.ttt, Scene(fits), ax)


def _steps(scene: Scene, ax: Axes) -> Axes:
    return _panels.distribution(scene, ax, survival=not scene.is_complete)


def _alone(panel: Panel, scene: Scene, ax: Axes | None, title: str | None = None) -> Axes:
    ax = panel(scene, one_axes(ax))
    if len(ax.get_legend_handles_labels()[0]) > 1:
        legend(ax, title)
    return ax


def _figure(scene: Scene, ax: Any, drawn: Sequence[Panel], columns: int, title: str | None = None) -> Figure:
    if ax is not None and np.size(ax) == 1:
        return figure_of(_alone(_panels.histogram if scene.is_complete else _steps, scene, ax, title))
    axes = panels(ax, len(drawn), columns, (3.6, 3.1) if columns == 3 else (4.6, 3.5))
    figure, steps = figure_of(axes[0]), axes[drawn.index(_steps)]
    for panel, target in zip(drawn, axes, strict=True):
        if len(scene.fits) == 1:
            _alone(panel, scene, target)
        else:
            panel(scene, target)
    if len(scene.fits) > 1 and ax is not None:
        legend(steps, title)
    elif len(scene.fits) > 1:
        lines = sorted(
            steps.get_legend_handles_labels()[0], key=lambda line: line is steps.lines[0] and bool(scene.data)
        )
        across = max(1, min(len(lines), 120 // (10 + max(len(name) for name, _ in scene.fits))))
        key = figure.legend(
            handles=lines, title=title, loc="outside lower center", ncols=across, frameon=False, handlelength=3
        )
        unmark(key)
    return figure
