"""Figures, axes and their furniture. Matplotlib is imported on the first call, so `help(gfam)` works without it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._base.typing import Array
from gfam.plots._text import SHOWN, caption

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend

_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 2)), (0, (2, 1)))
GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "zorder": 1}
CENSORED: dict[str, Any] = {"marker": "|", "linestyle": "none", "markersize": 6, "markeredgewidth": 0.7}
INK = "0.2"  # of the data


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError("plots need Matplotlib: install gfam with its extra, gfam[plot]") from error


def new_figure(width: float = 5.6, height: float = 4.0) -> Figure:
    require_matplotlib()
    from matplotlib import layout_engine, pyplot

    return pyplot.figure(figsize=(width, height), layout=layout_engine.ConstrainedLayoutEngine(h_pad=0.08, w_pad=0.08))


def one_axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return panels(ax, 1, 1)[0]
    ax = new_figure().add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def panels(ax: Any, count: int, columns: int, size: tuple[float, float] = (3.6, 3.1)) -> list[Axes]:
    """The `count` Axes in `ax`, or new ones in rows of `columns`."""
    if ax is None:
        rows = -(-count // columns)
        figure = new_figure(max(size[0] * columns, 4.8), size[1] * rows + 0.4)
        created = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
        for panel in created:
            panel.spines[["top", "right"]].set_visible(False)
        return created
    given = list(np.ravel(ax))
    if strangers := [item for item in given if not hasattr(item, "plot")]:
        raise TypeError(f"ax must be Matplotlib Axes, not {type(strangers[0]).__name__}")
    if len(given) != count:
        raise ValueError(f"this plot needs {count} Axes, but ax has {len(given)}")
    return given


def figure_of(ax: Axes) -> Figure:
    figure: Any = ax.figure
    return figure.figure  # type: ignore[no-any-return]  # the root, if ax is in a subfigure


def dashes(k: int) -> Any:
    """The line style of curve k. Curves differ in dashes as well as colour, to survive printing in grey."""
    return _DASHES[k % len(_DASHES)]


def marker(k: int) -> str:
    return "os^vD<>"[k % 7]


def dots(ax: Axes, x: Array, y: Array, **style: Any) -> None:
    size = 4.5 if len(x) <= 60 else 3.5 if len(x) <= 300 else 2.0
    ax.plot(x, y, linestyle="none", markersize=size, markeredgewidth=0.8, fillstyle="none", **style)


def legend(ax: Axes, title: str | None = None, **style: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        style = {"edgecolor": "none", "fontsize": "small", "title_fontsize": "small", "handlelength": 2.6, **style}
        key = ax.legend(title=title, **style)
        key.set_in_layout(False)  # or one long label squeezes the plot to nothing
        unmark(key)


def unmark(key: Legend) -> None:
    """Take off the mark that got a label into the legend, since not every font has that character."""
    for text in key.get_texts():
        text.set_text(text.get_text().removeprefix(SHOWN))


def label(ax: Axes, title: str, x: str, y: str, *notes: str) -> Axes:
    """Name the plot and its axes. The notes go beneath the x label, where they cannot cover the data."""
    ax.set(title=title, xlabel=x, ylabel=y)
    if text := " ".join(filter(None, notes)):
        style: dict[str, Any] = {"ha": "center", "va": "top", "fontsize": "x-small", "color": "0.35"}
        ax.annotate(caption(text, 54), (0.5, 0), (0, -3), xycoords=ax.xaxis.label, textcoords="offset points", **style)
    return ax


def decline(ax: Axes, title: str, reason: str) -> Axes:
    """Say why there is no plot."""
    ax.set_title(title)
    ax.set_axis_off()
    ax.text(0.5, 0.5, caption(reason, 34), transform=ax.transAxes, ha="center", va="center", color="0.35")
    return ax


def diagonal(ax: Axes, end: float = 1.0) -> None:
    ax.plot([0, end], [0, end], **GUIDE)
    ax.set(xlim=(-0.02 * end, 1.02 * end), ylim=(-0.02 * end, 1.02 * end))
