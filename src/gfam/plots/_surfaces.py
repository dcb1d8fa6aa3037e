"""Skewness and kurtosis as functions of the parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._api.distribution import Distribution, law_of
from gfam._api.parse import parse
from gfam._base.checks import real_array
from gfam._base.typing import ArrayLike
from gfam.plots._canvas import decline, label, new_figure, one_axes
from gfam.plots._text import caption

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def skewness(model: Distribution | str, /, *, ax: Axes | None = None, **grids: ArrayLike) -> Axes:
    """Plot the skewness E[(X - mean)^3] / std^3 as a surface over two parameters, or as a curve over one.

    Where it is infinite or undefined, the plot is blank and says so.

    Parameters
    ----------
    model : Distribution or str
        With every other parameter fixed.
    ax : matplotlib.axes.Axes, optional
        Flat Axes get filled contours in place of the surface.
    **grids : array_like
        The values of each parameter that varies, by its name.

    Examples
    --------
    >>> import gfam
    >>> gfam.plots.skewness(gfam.gamma(scale=1), shape=[1, 4, 16]).lines[0].get_ydata().round(6)
    array([2. , 1. , 0.5])
    """
    return _surface("Skewness", Distribution.skewness, model, grids, ax)


def kurtosis(model: Distribution | str, /, *, excess: bool = False, ax: Axes | None = None, **grids: ArrayLike) -> Axes:
    """Plot the kurtosis E[(X - mean)^4] / std^4, less 3 if `excess`. The other arguments are as in `skewness`.

    Examples
    --------
    >>> import gfam
    >>> gfam.plots.kurtosis(gfam.hlllw(c=5), alpha=[0.5, 1, 2], beta=[1, 2, 3]).get_zlabel()
    'Kurtosis'
    """
    return _surface("Excess kurtosis" if excess else "Kurtosis", lambda dist: dist.kurtosis(excess), model, grids, ax)


def _surface(
    name: str, measure: Callable[[Distribution], Any], model: Distribution | str, grids: dict[str, Any], ax: Any
) -> Axes:
    model = parse(model) if isinstance(model, str) else model
    if not isinstance(model, Distribution):
        raise TypeError(f"the model must be a Distribution, such as gfam.weibull(), not {type(model).__name__}")
    names, values = list(grids), [real_array(grid, key) for key, grid in grids.items()]
    if len(names) not in (1, 2) or any(grid.ndim != 1 or len(grid) < 2 for grid in values):
        raise ValueError("give one or two parameters a list of values each, such as shape=[1, 2, 3]; bind() the others")
    model = model.bind(**dict.fromkeys(names))
    law_of(model).require_scalar(f"a plot of the {name.lower()}")
    mesh = np.meshgrid(*map(np.sort, values))
    z = np.ma.masked_invalid(measure(model.bind(**dict(zip(names, mesh, strict=True)))))
    title, blank = caption(model), "Blank where it is infinite or undefined." if np.ma.is_masked(z) else ""
    if not z.count():
        return decline(one_axes(ax), title, f"The {name.lower()} is infinite or undefined at all these values.")
    if len(names) == 1:
        ax = one_axes(ax)
        ax.plot(mesh[0], z.filled(np.nan))
        return label(ax, title, names[0], name, blank)

    ax = new_figure(5.6, 4.8).add_subplot(projection="3d") if ax is None else one_axes(ax)
    from matplotlib.ticker import MaxNLocator

    first, third, high = np.percentile(z.compressed(), [25, 75, 90])
    soars = third > first and z.max() - third > 30 * (third - first) + 1e-6  # as it does near where it is infinite
    if ax.name != "3d":
        levels = MaxNLocator(12).tick_values(z.min(), high if soars else z.max())
        contours = ax.contourf(*mesh, z, levels=levels, extend="max" if soars else "neither")
        ax.figure.colorbar(contours, ax=ax, label=name)
        return label(ax, title, names[0], names[1], blank)
    if soars:
        z, blank = np.ma.minimum(z, high), f"Cut off at {high:.3g}. {blank}"
    ax.plot_surface(*mesh, z.filled(np.nan), cmap="viridis", edgecolor=(0, 0, 0, 0.25), linewidth=0.3)
    # Look from the lowest corner, so that the surface does not hide behind its own peak.
    rows, columns = np.indices(z.shape)
    east, north = (np.ma.sum((z - z.mean()) * index) < 0 for index in (columns, rows))
    ax.view_init(25, (55 if east else 125) * (1 if north else -1))
    ax.set_box_aspect(None, zoom=0.88)
    ax.locator_params(nbins=5)
    ax.set(title=f"{title}\n{blank}".strip(), xlabel=names[0], ylabel=names[1], zlabel=name)
    return ax  # type: ignore[no-any-return]
