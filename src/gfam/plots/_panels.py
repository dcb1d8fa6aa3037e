"""The panels that set fits against their data. Each draws a `Scene` on one Axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._api.distribution import Distribution
from gfam._base.checks import whole_number
from gfam._base.typing import Array
from gfam.plots._canvas import CENSORED, GUIDE, INK, decline, diagonal, dots, label
from gfam.plots._empirical import Empirical
from gfam.plots._scene import Scene
from gfam.plots._view import View, bounded_view, ceiling, finite, reach

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BINS = 80  # of those chosen automatically
_BIN_LIMIT = 100_000  # far more than a page has dots across, and already a minute of drawing


def histogram(scene: Scene, ax: Axes, bins: Any = None) -> Axes:
    view, data, tops, notes = scene.view(ax), scene.data, [0.0], [scene.note]
    if data is not None:
        edges = _edges(data, view, bins, max(scene.start, scene.origin))
        view = bounded_view(min(view.lower, edges[0]), max(view.upper, edges[-1]), view.log)
        below = data.below(edges)
        below[-1] = data.at(edges[-1])  # as in NumPy, the last bin alone is closed
        heights = np.diff(below) / np.diff(np.log(edges) if view.log else edges)
        ax.bar(edges[:-1], heights, np.diff(edges), align="edge", color="0.88", edgecolor="0.6", linewidth=0.5)
        tops.append(heights.max(initial=0))
        notes.append("" if scene.is_complete else f"Bars from the {data.name} estimate.")
        if (missing := 1 - (below[-1] - below[0])) > 1e-9:
            notes.append(f"{100 * missing:.3g}% of the mass lies beyond the bars.")
    for dist, style in scene.models():
        x = view.grid(dist)
        y = finite(scene.pdf(dist, x) * (x if view.log else 1))
        ax.plot(x, y, **style)
        top = np.nanmax(y, initial=0) if view.log else ceiling(dist, x, y)
        tops.append(min(top, 2 * tops[1]) if data else top)  # a spike must not flatten the bars
    view.apply(ax, 0.02)
    ax.set_ylim(0, 1.05 * max(tops) or None)
    return label(
        ax,
        "Histogram and density" if data and scene.fits else "Histogram" if data else "Density",
        "$x$",
        r"Density of $\ln x$" if view.log else "Density",
        *notes,
    )


def _edges(data: Empirical, view: View, bins: Any, floor: float) -> Array:
    """The edges of the bins, each moved to where the estimate's cdf is known."""
    if bins is None:
        edges = _automatic_edges(data, view)
    else:
        count = whole_number(np.size(bins) - 1 if np.ndim(bins) else bins, "the number of bins", 1, _BIN_LIMIT)
        edges = np.histogram_bin_edges([], bins) if np.ndim(bins) else view.spaced(count + 1)
    cell = np.minimum(np.searchsorted(data.right, edges), len(data.cdf) - 1)
    left, right = np.maximum(data.left[cell], floor), data.right[cell]
    nearer = np.where((edges - left < right - edges) & (left >= view.lower), left, right)
    return np.unique(np.where((left < edges) & (edges < right), nearer, edges))


def _automatic_edges(data: Empirical, view: View) -> Array:
    """The finer of Sturges's rule and Freedman and Diaconis's, unless the data came grouped or rounded."""
    if len(data.cdf) <= _MOST_BINS and (data.left < data.right).all() and (data.left[1:] == data.right[:-1]).all():
        return np.append(max(data.left[0], view.lower), data.right)
    points = np.array([view.lower, *data.quantile([0.25, 0.75]), view.upper])
    lower, first, third, upper = np.log(points) if view.log else points
    size = max(data.failures, len(data.cdf))
    count = np.log2(size) + 1
    if third > first and data.is_exact:  # Turnbull's estimate converges too slowly for so many bins
        count = max(count, (upper - lower) / (2 * (third - first)) * size ** (1 / 3))
    count = int(np.ceil(min(count, _MOST_BINS)))

    gaps, width = np.diff(data.right), (upper - lower) / count
    is_coarse = data.is_exact and not view.log and 0 < len(gaps) < size / 2 and (unit := gaps.min()) > width / 10
    if is_coarse and np.allclose(gaps / unit, np.round(gaps / unit), rtol=0, atol=1e-6):
        # Bins that held now two possible values and now three would look like a comb.
        start, width = data.right[data.right >= lower][0] - unit / 2, unit * max(1, round(width / unit))
        return np.asarray(start + width * np.arange((upper - start) // width + 2))
    return view.spaced(count + 1)


def steps(ax: Axes, data: Empirical, view: View, start: float, survival: bool, color: str, name: str | None) -> None:
    """The estimate, with its marks of censoring. `start` is where the support begins."""

    def shown(cdf: Array) -> Array:
        return 1 - cdf if survival else cdf

    cells = data.thinned()
    left, right, after = np.maximum(data.left[cells], view.lower), data.right[cells], data.cdf[cells]
    left, before = np.minimum(left, right), after - data.mass[cells]
    x = np.concatenate([[left.min(initial=view.lower)], np.column_stack([left, right]).ravel(), [data.end]])
    y = np.concatenate([[0], np.column_stack([before, after]).ravel(), [after.max(initial=0)]])
    if len(cells) and data.left[0] < data.right[0] and max(data.left[0], start) < view.lower:
        y[:2] = np.nan  # the first interval begins beyond the axis
    ax.plot(x, shown(y), color=color, linewidth=1, label=name)
    if (wide := left < right).any():  # the estimate does not say where in such a cell its mass lies
        bottom = np.minimum(shown(before), shown(after))[wide]
        fill: dict[str, Any] = {"color": "0.88"} if color == INK else {"color": color, "alpha": 0.15}
        ax.bar(left[wide], (after - before)[wide], (right - left)[wide], bottom, align="edge", **fill)
    if data.is_exact and len(times := data.censoring_marks):
        ax.plot(times, shown(data.at(times)), color=color, **CENSORED)


def distribution(scene: Scene, ax: Axes, survival: bool) -> Axes:
    view, data = scene.view(ax), scene.data
    drawn = [] if data is None else [data.cdf]

    def shown(cdf: Array) -> Array:
        return 1 - cdf if survival else cdf

    if data is not None:
        steps(ax, data, view, scene.start, survival, INK, data.name)
    for k, (dist, style) in enumerate(scene.models()):
        x = view.grid(dist)
        drawn.append(scene.cdf(dist, x))
        ax.plot(x, shown(drawn[-1]), **style)
        if k == 0 and (limits := scene.band(ax, "cdf", x, shown)) is not None:
            drawn.append(np.minimum(limits[1], 2 * drawn[-1]))  # a vast band must not flatten the curves
    view.apply(ax, 0.02)
    ax.set_ylim(*np.sort(shown(reach(drawn) * np.array([-0.02, 1.02]))))
    if survival:
        return label(ax, "Survival function", "$x$", "Survival probability", scene.note)
    return label(ax, "Distribution function", "$x$", "Cumulative probability", scene.note)


def _dots(scene: Scene, ax: Axes, x: Array, y: Array, style: dict[str, Any]) -> None:
    if len(scene.fits) > 1:  # dots would hide one another
        ax.plot(x, y, marker="." if len(x) <= 15 else "", linewidth=1.2, **style)
    else:
        dots(ax, x, y, marker="o", color=style["color"])


def probability(scene: Scene, ax: Axes) -> Axes:
    title = "Probability plot"
    if scene.data is None:
        return decline(ax, title, scene.reason)
    x, observed = scene.data.positions()
    fitted = [scene.cdf(dist, x) for dist, _ in scene.models()]
    for p, (_, style) in zip(fitted, scene.models(), strict=True):
        _dots(scene, ax, p, observed, style)
    diagonal(ax, reach([observed, *fitted]))
    return label(ax, title, "Fitted probability", f"{scene.data.name} probability", scene.note)


def qq(scene: Scene, ax: Axes) -> Axes:
    title = "Q\N{EN DASH}Q plot"
    if scene.data is None:
        return decline(ax, title, scene.reason)
    x, p = scene.data.positions()
    x, p = x[p < 1], p[p < 1]
    if not len(x):
        return decline(ax, title, "The data fix no quantile: all their mass is in one interval.")
    fitted = [finite(dist.ilogsf(np.log1p(-p) + dist.logsf(scene.origin))) for dist, _ in scene.models()]
    for quantiles, (_, style) in zip(fitted, scene.models(), strict=True):
        _dots(scene, ax, quantiles, x, style)
    beyond = "Leaves out failures whose fitted quantile is infinite." if np.isnan(fitted).any() else ""
    everything = np.concatenate([x, *fitted, x * [0.9, 1.1] if len(x) == 1 else []])
    lower, upper = np.nanmin(everything), np.nanmax(everything)
    view = bounded_view(lower, upper, scene.view(ax).log and lower > 0)
    ax.plot(view[:2], view[:2], **GUIDE)
    if view.log:
        ax.set(xscale="log", yscale="log")
    return label(ax, title, "Fitted quantile", "Observed quantile", scene.note, beyond)


def _drawable(limits: Array) -> Array:
    """Limits of a hazard, with an open one far above the plot, so that it is shaded."""
    return np.minimum(limits, 1e6 * np.nanmax(finite(limits), initial=0))


def hazard(scene: Scene, ax: Axes) -> Axes:
    view, tops, heights = scene.view(ax), [], []
    for k, (dist, style) in enumerate(scene.models()):
        x = view.grid(dist)
        heights.append(y := finite(dist.hazard(x)))
        ax.plot(x, y, **style)
        tops.append(ceiling(dist, x, y))
        if k == 0 and (limits := scene.band(ax, "hazard", x, _drawable)) is not None:
            tops.append(min(ceiling(dist, x, finite(limits[1])), 1.5 * tops[-1]))
    view.apply(ax, 0.02)
    if view.log and (positive := np.concatenate(heights))[positive > 0].size:
        top = np.nanmax(positive)
        typical = min(np.nanmedian(y) for y in heights)
        ax.set_yscale("log")
        ax.set_ylim(max(positive[positive > 0].min(), 1e-6 * typical) / 2, 2 * top)
    else:
        ax.set_ylim(0, 1.05 * min(max(tops), 3 * float(np.median(tops))) or None)  # one must not flatten the rest
    return label(ax, "Hazard", "$x$", "Hazard rate")


def ttt(scene: Scene, ax: Axes) -> Axes:
    title, data = "Total time on test", scene.data
    if data is None:
        return decline(ax, title, scene.reason)
    if not data.is_exact:
        return decline(
            ax, title, "Does not apply: it needs the times of failure, and some are known only as intervals."
        )
    origin, last = max(scene.origin, scene.start, 0.0), data.right[-1]
    if data.right[0] < 0 or last <= origin:
        return decline(ax, title, "Does not apply: it needs lifetimes, and these values are not all positive.")
    total = np.cumsum(np.diff(data.right, prepend=origin) * (1 - data.cdf + data.mass))
    cells = data.thinned()
    x, y = (np.append(0, values[cells] / values[-1]) for values in (data.cdf, total))
    marker = "." if len(x) <= 150 else ""
    ax.plot(x, y, color=INK, linewidth=0.8, marker=marker, markersize=4, label=data.name)
    for dist, style in scene.models():
        ax.plot(*_fitted_ttt(dist, origin, last), **style)
    diagonal(ax)
    threshold = f"From {origin:.4g}, where the fit begins." if origin > max(scene.origin, 0) else ""
    scaling = f"Up to the last failure, where the cdf is {data.cdf[-1]:.3g}." if data.cdf[-1] < 1 - 1e-9 else ""
    return label(ax, title, "Share of the failures", "Scaled total time on test", scene.note, threshold, scaling)


def _fitted_ttt(dist: Distribution, origin: float, last: float) -> tuple[Array, Array]:
    """The fitted curve, scaled at the last failure as the data's is, so that it exists even if the mean does not."""
    x = np.union1d(View(origin, last, False).grid(dist), origin + (last - origin) * np.geomspace(1e-12, 1, 400))
    with np.errstate(invalid="ignore"):
        logsf = dist.logsf(x) - dist.logsf(origin)
        sf, cdf = np.exp(logsf), -np.expm1(logsf)
        total = np.append(0, np.cumsum(np.diff(x) * (sf[1:] + sf[:-1]) / 2))
        return cdf / cdf[-1], total / total[-1]
