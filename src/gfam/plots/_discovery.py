"""The families that a search over stacks tried."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._inference.judging.gof import LABELS
from gfam._inference.studies.discover import Discovery
from gfam.plots._canvas import label, legend, one_axes
from gfam.plots._text import caption

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GOLDEN = 0.618034  # its multiples spread evenly, so the dots need no random jitter


def discovery(found: Discovery, *, ax: Axes | None = None) -> Axes:
    """Plot the ranking statistic against the number of parameters, for each family with an interior maximum.

    A line joins the best of each size. Families outside the table show the best maximum of a shorter search, and
    the worst of them are above the top of the plot.

    Examples
    --------
    >>> import gfam
    >>> found = gfam.discover(gfam.datasets.load("kevlar"), baselines=["weibull()"], generators=["exp_g"])
    >>> gfam.plots.discovery(found).get_ylabel()
    'BIC'
    """
    if not isinstance(found, Discovery):
        raise TypeError(f"expected a Discovery, from gfam.discover, not {type(found).__name__}")
    ax, others = one_axes(ax), np.reshape(found._scouted, (-1, 2))
    rows = np.array([found["k"], found[found.by]], float).T
    k, score = np.r_[rows, others].T
    sizes = np.unique(k)
    bests = np.array([score[k == size].min() for size in sizes])
    if len(others):
        spread = 0.5 * (np.arange(len(others)) * _GOLDEN % 1 - 0.5)
        ax.plot(others[:, 0] + spread, others[:, 1], ".", color="0.7", markersize=3, label="other families")
    ax.plot(sizes, bests, color="C0", linewidth=1)
    ax.plot(*rows.T, "o", color="C0", markersize=4, label="in the table")
    marked = [("best", found["model"][0], "s", "C1"), ("recommended", found._recommended(), "D", "C2")]
    for role, name, shape, colour in marked:
        if name is not None:
            look: dict[str, Any] = {"markersize": 10, "fillstyle": "none", "markeredgewidth": 1.3, "color": colour}
            ax.plot(*rows[found["model"].index(name)], shape, label=caption(f"{role}: {name}"), **look)

    finite = score[np.isfinite(score)]
    if len(finite) > 20:  # a few hopeless families would flatten the rest
        low, high = finite.min(), np.quantile(finite, 0.75)
        high = max(high, rows[np.isfinite(rows[:, 1]), 1].max(initial=high))
        if high > low:
            ax.set_ylim(low - 0.06 * (high - low), high + 0.4 * (high - low))
    ax.set_xticks(np.arange(sizes[0], sizes[-1] + 1))
    ax.set_xlim(sizes[0] - 0.5, sizes[-1] + 0.5)
    legend(ax, loc="upper right" if len(finite) > 20 else "best", framealpha=0.9)
    note = "After such a choice, the best scores are too hopeful."
    return label(ax, f"Families tried: {found.tried:,}", "Number of parameters", LABELS[found.by], note)
