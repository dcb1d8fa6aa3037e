"""Functions of one or several distributions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from gfam._api.distribution import Distribution, law_of
from gfam._api.parse import parse
from gfam._base.checks import real_array, require_one_dimension
from gfam._base.typing import Array, ArrayLike
from gfam._inference.results import Fit
from gfam._studies.compare import Comparison
from gfam.plots._canvas import GUIDE, dashes, diagonal, legend, one_axes
from gfam.plots._text import caption, for_legend, literal
from gfam.plots._view import ceiling, finite, quantiles, reach, view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

One: TypeAlias = Distribution | Fit | str
Several: TypeAlias = One | Iterable[One] | Mapping[str, One] | Comparison


def pdf(dists: Several, x: ArrayLike | None = None, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot the density f(x).

    Parameters
    ----------
    dists : Distribution, Fit or str; a list or dict of them; or a Comparison
        The keys of a dict label the curves. Array parameters give one curve for each element.
    x : array_like, optional
        By default the body of every distribution, on a logarithmic axis if that spans orders of magnitude.
    ax : matplotlib.axes.Axes, optional
    **style
        For ``Axes.plot``.

    Examples
    --------
    >>> import gfam
    >>> len(gfam.plots.pdf(gfam.weibull(shape=[0.5, 1, 2], scale=1)).lines)
    3
    """
    return _curves("pdf", "Density", dists, x, ax, style)


def cdf(dists: Several, x: ArrayLike | None = None, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot F(x) = P(X <= x). The arguments are as in `pdf`.

    Examples
    --------
    >>> import gfam
    >>> gfam.plots.cdf(gfam.uniform(scale=4), [1, 2]).lines[0].get_ydata().round(9)
    array([0.25, 0.5 ])
    """
    return _curves("cdf", "Cumulative probability", dists, x, ax, style)


def survival(dists: Several, x: ArrayLike | None = None, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot S(x) = P(X > x). The arguments are as in `pdf`.

    Examples
    --------
    >>> import gfam
    >>> gfam.plots.survival(gfam.uniform(scale=4), [1, 2]).lines[0].get_ydata().round(9)
    array([0.75, 0.5 ])
    """
    return _curves("sf", "Survival probability", dists, x, ax, style)


def hazard(dists: Several, x: ArrayLike | None = None, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot the hazard rate f(x) / S(x). The arguments are as in `pdf`.

    Examples
    --------
    >>> import gfam
    >>> gfam.plots.hazard(gfam.rayleigh(scale=1), [1, 2]).lines[0].get_ydata().round(9)
    array([1., 2.])
    """
    return _curves("hazard", "Hazard rate", dists, x, ax, style)


def lorenz(dists: Several, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot the Lorenz curve L(p) = E[X; F(X) <= p] / E[X], and the line of equality. The arguments are as in `pdf`.

    Examples
    --------
    >>> import gfam
    >>> gfam.plots.lorenz(gfam.lognormal(mu=0, sigma=[0.5, 1])).get_ylabel()
    'Lorenz curve $L(p)$'
    """
    ax = _inequality("lorenz", "Lorenz curve $L(p)$", dists, ax, style)
    diagonal(ax)
    ax.set_ylim(min(ax.dataLim.ymin, 0) - 0.02, max(ax.dataLim.ymax, 1) + 0.02)  # negative values take it past 0 or 1
    return ax


def bonferroni(dists: Several, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot the Bonferroni curve B(p) = L(p) / p, and the line of equality. The arguments are as in `pdf`.

    Examples
    --------
    >>> import gfam
    >>> gfam.plots.bonferroni(gfam.lognormal(mu=0, sigma=[0.5, 1])).get_ylabel()
    'Bonferroni curve $B(p)$'
    """
    ax = _inequality("bonferroni", "Bonferroni curve $B(p)$", dists, ax, style)
    ax.plot([0, 1], [1, 1], **GUIDE)
    return ax


def _curves(function: str, name: str, dists: Several, x: Any, ax: Axes | None, style: dict[str, Any]) -> Axes:
    named = _named(dists)
    if x is not None:
        x = real_array(x, "x")
        require_one_dimension(x.shape, "x")
    ax = one_axes(ax)
    earlier = [(ax.get_xlim(), ax.get_ylim())] if ax.has_data() else []
    view = view_of([dist for _, dist in named], ax.get_xscale() == "log")
    if earlier and ax.get_xscale() != "log":
        view = view._replace(log=False)
    is_rate, tops, least = function in ("pdf", "hazard"), [], 0.0
    for text, dist in named:
        points = view.grid(dist) if x is None else x
        y = finite(getattr(dist, function)(points))
        _draw(ax, points, y, text, style)
        tops.append(ceiling(dist, points, y) if x is None else 0.0)
        least = max(least, ceiling(dist, points, y, 0.6) if x is None else 0.0)

    if x is None:
        for (lower, upper), _ in earlier:
            view = view._replace(lower=min(view.lower, lower), upper=max(view.upper, upper))
        view.apply(ax)
    if is_rate and x is None and view.log and not earlier:
        ax.set_yscale("log")
        heights = finite(np.array([getattr(dist, function)(quantiles(dist, [0.01, 0.5, 0.99])) for _, dist in named]))
        if (heights := heights[heights > 0]).size:
            ax.set_ylim(heights.min() / 10, heights.max() * 10)
    elif is_rate and ax.get_yscale() == "linear":
        typical = sorted(tops)[(len(tops) - 1) // 2]  # one soaring hazard must not flatten the rest
        top = 1.05 * max(typical, least) or None
        ax.set_ylim(0, top and max([top, *(heights[1] for _, heights in earlier)]), auto=top is None)
    elif ax.get_yscale() == "linear":
        share = reach([dist.cdf([np.inf]) for _, dist in named])
        ends = [0, 1.02 * share] if function == "cdf" else [1 - share, 1 + 0.02 * share]
        ends += [end for _, heights in earlier for end in heights]
        ax.set_ylim(max(min(ends), 0), max(ends))
    ax.set(xlabel="$x$", ylabel=name)
    _key(ax, named)
    return ax


def _inequality(function: str, name: str, dists: Several, ax: Axes | None, style: dict[str, Any]) -> Axes:
    named, p = _named(dists), np.sin(np.linspace(0, np.pi / 2, 121)) ** 2  # closer at the ends, where curves are steep
    ax = one_axes(ax)
    for text, dist in named:
        y = finite(getattr(dist, function)(p))
        _draw(ax, p, y, text if np.isfinite(y[1:-1]).any() else f"{text}: undefined", style)
    ax.set(xlabel="$p$", ylabel=name)
    _key(ax, named)
    return ax


def _draw(ax: Axes, x: Array, y: Array, text: str, style: dict[str, Any]) -> None:
    drawn = len(ax.get_legend_handles_labels()[0])
    if "label" not in style:
        style = {**style, "label": for_legend(text)}
    elif isinstance(style["label"], str):  # here a leading underscore still hides the curve, as in Matplotlib
        style = {**style, "label": literal(style["label"])}
    (line,) = ax.plot(x, y, **style)
    if not style.keys() & {"ls", "linestyle", "dashes"}:
        line.set_linestyle(dashes(drawn))


def _key(ax: Axes, named: list[tuple[str, Distribution]]) -> None:
    """A legend. For one family, what the curves share is its title, and each entry has the parameters that differ."""
    handles, labels = ax.get_legend_handles_labels()
    first = named[0][1]
    varying = [name for name, value in first.params.items() if any(d.params.get(name) != value for _, d in named)]
    same_family = all(law_of(dist).expression == law_of(first).expression for _, dist in named)
    if not (varying and same_family and labels == [caption(dist) for _, dist in named]):
        return legend(ax)
    for handle, (_, dist) in zip(handles, named, strict=True):
        handle.set_label(for_legend(", ".join(f"{name}={dist.params[name]:.4g}" for name in varying)))
    return legend(ax, caption(first.bind(**dict.fromkeys(varying))))


def _named(dists: Several) -> list[tuple[str, Distribution]]:
    """Each distribution, with scalar parameters, and its label."""
    given: Any = dists.fits if isinstance(dists, Comparison) else dists
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    named = []
    for key, item in given.items() if isinstance(given, Mapping) else ((None, item) for item in given):
        dist = item.dist if isinstance(item, Fit) else parse(item) if isinstance(item, str) else item
        if not isinstance(dist, Distribution):
            raise TypeError(f"expected a Distribution or a Fit to plot, not {type(dist).__name__}")
        law_of(dist).require_fixed()
        arrays = {name: np.broadcast_to(value, dist.shape) for name, value in dist.params.items() if np.ndim(value)}
        for index in np.ndindex(dist.shape):
            values = {name: float(array[index]) for name, array in arrays.items()}
            one = dist.bind(**values)
            parts = [str(key), *(f"{name}={value:.4g}" for name, value in values.items())]
            named.append((caption(one) if key is None else literal(", ".join(parts)), one))
    if not named:
        raise ValueError("there are no distributions to plot")
    return named
