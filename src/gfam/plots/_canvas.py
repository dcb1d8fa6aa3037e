"""Figures, axes and their furniture. Matplotlib is imported on the first call, so `help(gfam)` works without it."""

from __future__ import annotations

import re
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._api.distribution import Distribution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 2)), (0, (2, 1)))
GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "zorder": 1}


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
    """Curves differ in dashes as well as colour, so that they survive printing in grey."""
    return _DASHES[k % len(_DASHES)]


def marker(k: int) -> str:
    return "os^vD<>"[k % 7]


def caption(subject: Distribution | str, width: int = 60) -> str:
    """Wrapped text, in which a distribution's parameters are cut to four digits."""
    if isinstance(subject, Distribution):
        subject = re.sub(r"\d+\.\d+(e[-+]\d+)?", lambda number: f"{float(number[0]):.4g}", repr(subject))
    return textwrap.fill(subject, width, break_long_words=False)


def legend(ax: Axes, title: str | None = None) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(title=title, edgecolor="none", fontsize="small", title_fontsize="small", handlelength=2.6)


def label(ax: Axes, title: str, x: str, y: str, *notes: str) -> Axes:
    """The notes go beneath the x label, where they cannot cover the data."""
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
