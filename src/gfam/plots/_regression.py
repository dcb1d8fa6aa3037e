"""A regression against its data: survival by group, and the residuals."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._base.checks import unknown_name
from gfam._base.typing import Array
from gfam._evaluation.pointwise import evaluate
from gfam._inference.results import Regression
from gfam._optimize.design import Covariate, groups
from gfam.plots._canvas import INK, dashes, decline, diagonal, dots, figure_of, label, legend, one_axes, panels
from gfam.plots._empirical import empirical
from gfam.plots._panels import steps
from gfam.plots._scene import Scene, title_of
from gfam.plots._text import caption, for_legend
from gfam.plots._view import reach

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEGIBLE = 6  # groups in one panel
_AVERAGED = 2000  # rows of a group; their mean curve is then within a line's width of that of them all


def regression(fit: Regression, ax: Any = None, *, by: str | None = None) -> Figure:
    """Plot fitted survival over the Kaplan-Meier curve of each group, and the Cox-Snell residuals.

    A group's fitted curve is the mean of those of its rows, which is what its Kaplan-Meier curve estimates. If the
    model is right, the cumulative hazard of the residuals follows the diagonal.

    Parameters
    ----------
    fit : Regression
    ax : two Axes, or one, optional
        One Axes gets only the curves.
    by : str, optional
        The covariate that forms the groups; by default the first with levels or two values, or else the first.
        Numbers with over six values are cut into thirds. Of more than six levels, the largest are drawn.

    Examples
    --------
    >>> import gfam
    >>> fit = gfam.regress(gfam.exponential(), [1, 3, 4, 12], {"arm": list("aabb")}, on={"scale": ["arm"]})
    >>> [text.get_text() for text in gfam.plots.regression(fit).axes[0].get_legend().texts]
    ['a', 'b']
    """
    if not isinstance(fit, Regression):
        raise TypeError(f"expected a Regression, from gfam.regress, not {type(fit).__name__}")
    columns = fit._columns()
    if by is None:
        by = next((name for name, column in columns.items() if groups(column)), next(iter(columns), None))
    elif (by := str(by)) not in columns:
        raise unknown_name("covariate", by, columns)
    if ax is not None and np.size(ax) == 1:
        return figure_of(_curves(fit, by, one_axes(ax)))
    left, right = panels(ax, 2, 2, (4.8, 3.9))
    figure = figure_of(_curves(fit, by, left))
    _residuals(fit, right)
    if ax is None:
        figure.suptitle(title_of(fit.model, fit))
    return figure


def _grouped(column: Covariate, weights: Array) -> Covariate:
    if column.levels:
        return column
    values, places = np.unique(column.values, return_inverse=True)
    if len(values) <= _LEGIBLE:
        return Covariate(places, tuple(f"{value:.12g}" for value in values))
    shares = np.cumsum(np.bincount(places, weights)) / weights.sum()
    cuts = np.unique(values[np.searchsorted(shares, [1 / 3, 2 / 3]).clip(max=len(values) - 2)])
    ends = [f"{cut:.6g}" for cut in cuts]
    names = [f"up to {ends[0]}", *(f"{low} to {high}" for low, high in pairwise(ends)), f"over {ends[-1]}"]
    return Covariate(np.searchsorted(cuts, column.values), tuple(names))


def _curves(fit: Regression, by: str | None, ax: Axes) -> Axes:
    sample = fit._sample()
    weights = sample._frequencies
    whole = Covariate(np.zeros(len(sample), int), ("all",))
    places, names = whole if by is None else _grouped(fit._columns()[by], weights)
    sizes = np.bincount(places, weights)
    shown = [level for level in np.sort(np.argsort(-sizes, kind="stable")[:_LEGIBLE]) if sizes[level]]
    scene, start, cdfs, notes = Scene(sample), float(np.min(fit.dist.support()[0])), [], []
    view = scene.view(ax)
    for k, level in enumerate(shown):
        rows = np.flatnonzero((places == level) & (weights > 0))
        data = empirical(sample._take(rows))
        own = view._replace(lower=min(max(view.lower, data.origin), view.upper))
        steps(ax, data, own, start, True, f"C{k}", None)
        x = own.spaced(301)
        survival = _mean_survival(fit, rows, weights[rows], x, data.origin)
        ax.plot(x, survival, color=f"C{k}", linestyle=dashes(k), label=for_legend(caption(names[level], 30)))
        cdfs += [data.cdf, 1 - survival]
        if data.note:
            notes.append(f"{names[level]}: {data.note}")
    view.apply(ax, 0.02)
    ax.set_ylim(*(1 - reach(cdfs) * np.array([1.02, -0.02])))
    legend(ax, by and caption(by, 30))
    if sample.entry is not None:
        notes.append("Each is given survival to its first entry.")
    if len(shown) < (count := np.count_nonzero(sizes)):
        notes.append(f"The largest {len(shown)} of {count} groups.")
    title = f"Fitted and {scene.data.name if scene.data and not sample.is_complete else 'empirical'} survival"
    return label(ax, title, "$x$", "Survival probability", *notes)


def _mean_survival(fit: Regression, rows: np.ndarray, weights: Array, x: Array, origin: float) -> Array:
    """The rows' mean curve, given survival to `origin`. A late entrant stands for those like it that failed first."""
    if len(rows) > _AVERAGED:
        rows, weights = np.random.default_rng(0).choice(rows, _AVERAGED, p=weights / weights.sum()), np.ones(_AVERAGED)
    law = fit._design.at(fit._theta, fit._columns().take(rows))
    entry = fit._sample().entry
    logs = evaluate(law, "logsf", np.append(origin, np.maximum(x, origin))[:, None]) + np.log(weights)
    if entry is not None:
        logs -= evaluate(law, "logsf", entry[rows])
    totals = np.exp(logs - logs[0].max()).sum(axis=1)
    return np.asarray(totals[1:] / totals[0])


def _residuals(fit: Regression, ax: Axes) -> Axes:
    title, scene = "Cox\N{EN DASH}Snell residuals", Scene(fit.residuals())
    if scene.data is None:
        return decline(ax, title, scene.reason)
    x, p = scene.data.positions()
    x, y = x[p < 1], max(scene.origin, 0) - np.log1p(-p[p < 1])
    if not len(x):
        return decline(ax, title, "The data fix no cumulative hazard: all their mass is in one interval.")
    dots(ax, x, y, marker="o", color=INK)
    diagonal(ax, min(max(x.max(), y.max()), 1e200))
    return label(ax, title, "Residual", "Cumulative hazard of the residuals", scene.data.note)
