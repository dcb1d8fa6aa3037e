"""The error of an Exp-G series."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gfam._api.expansion import Expansion
from gfam._base.typing import Array
from gfam._series.target import Target, log_odds
from gfam.plots._canvas import GUIDE, label, legend, one_axes
from gfam.plots._text import caption

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 4000
_TAIL = 9.0  # the log odds of F up to which its tails are shown
_BODY = 4.6  # the same for G: from 0.01 to 0.99
_WIDEST = (-600.0, 34.0)  # the log odds of G that an axis of doubles can hold
_LOWEST = 1e-18  # of the error axis


def series_error(series: Expansion, *, ax: Axes | None = None) -> Axes:
    """Plot the absolute error of a series' cdf against G, beside its stated error and its tolerance.

    The axis of G is on the logit scale, so that both tails show, and ends at `upto`.

    Parameters
    ----------
    series : Expansion
    ax : Axes, optional

    Examples
    --------
    >>> import gfam
    >>> series = gfam.wtl_g(gfam.weibull(shape=2, scale=3), alpha=2, beta=2).expansion()
    >>> bool(gfam.plots.series_error(series).lines[0].get_ydata().max() <= series.error)
    True
    """
    if not isinstance(series, Expansion):
        raise TypeError(f"expected an Expansion, from dist.expansion(), not {type(series).__name__}")
    record, target = series._record, series._record.target
    with np.errstate(all="ignore"):
        g, is_cut = _grid(target)
        errors = np.abs(record.terms.at(-np.log(g)) - target.cdf(-np.log(g)))

    ax, count = one_axes(ax), len(series.powers)
    ax.plot(g, errors, linewidth=0.8, label=f"{series.method}, {count} term{'s' if count > 1 else ''}")
    if series.error < 1:
        ax.axhline(series.error, label=f"stated error {series.error:.2g}", **GUIDE)
    ax.axhline(series.tol, linestyle="--", label=f"tolerance {series.tol:g}", **GUIDE)
    if g[0] < series.valid_upto < min(series.upto, g[-1]):
        ax.axvline(series.valid_upto, linestyle=":", label="valid up to here", **GUIDE)
    top = min(max(series.error, series.tol), 1)
    ax.set(xscale="logit", yscale="log", xlim=(g[0], g[-1]))
    ax.set_ylim(max(min(series.error, series.tol) / 1e6, _LOWEST), 1000 * top)  # with room for the legend
    ax.xaxis.get_major_locator().set_params(nbins=5)  # type: ignore[call-arg]
    ax.xaxis.set_minor_formatter("")
    legend(ax, loc="upper center", ncols=2)
    note = "F has mass nearer to 0 or 1 than the axis can reach." if is_cut else ""
    return label(ax, caption(series.dist, 50), "G", "Absolute error of the cdf", note)


def _grid(target: Target) -> tuple[Array, bool]:
    """Values of G that span both its own body and that of F; and whether the axis must leave some of the second out."""
    t = target.quantiles(np.array([-_TAIL, _TAIL]))
    low, high = log_odds(t)
    end = np.log(target.upto) - np.log1p(-target.upto)
    last = min(end if target.upto < 1 else np.fmax(high, _BODY), _WIDEST[1])
    first = min(max(np.fmin(low, -_BODY), _WIDEST[0]), last - _BODY)
    g = np.minimum(np.exp(-np.logaddexp(0, -np.linspace(first, last, _POINTS))), target.upto)
    return g, bool(low < _WIDEST[0] or min(high, end) > _WIDEST[1])
