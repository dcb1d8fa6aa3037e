"""The families that a search over stacks tried."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._inference.goodness import LABELS
from gfam._studies.discover import Discovery, recommended_model
from gfam.plots._canvas import label, legend, one_axes
from gfam.plots._text import caption

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GOLDEN = 0.618034  # its multiples spread evenly, so the dots need no random jitter


def discovery(found: Discovery, *, ax: Axes | None = None) -> Axes:
    """Plot the ranking statistic against the number of parameters, for each family that has a score.

    A line joins the best of each size. Families outside the table show the best maximum of a shorter search, and
    if there are many, the worst quarter are left out.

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
    if is_crowded := len(others) > 20:  # a few hopeless families would flatten the rest
        others = others[others[:, 1] <= np.quantile(others[:, 1], 0.75)]
    rows = np.array([found["k"], found[found.by]], float).T
    k, score = np.r_[rows, others].T
    sizes = np.unique(k)
    bests = np.array([score[k == size].min() for size in sizes])
    if len(others):
        spread = 0.5 * (np.arange(len(others)) * _GOLDEN % 1 - 0.5)
        ax.plot(others[:, 0] + spread, others[:, 1], ".", color="0.7", markersize=3, label="other families")
    ax.plot(sizes, bests, color="C0", linewidth=1)
    ax.plot(*rows.T, "o", color="C0", markersize=4, label="in the table")
    marked = [("best", found["model"][0], "s", "C1"), ("recommended", recommended_model(found), "D", "C2")]
    for role, name, shape, colour in marked:
        if name is not None:
            look: dict[str, Any] = {"markersize": 10, "fillstyle": "none", "markeredgewidth": 1.3, "color": colour}
            ax.plot(*rows[found["model"].index(name)], shape, label=caption(f"{role}: {name}"), **look)

    if is_crowded:
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.45 * (high - low))  # room for the legend
    ax.set_xticks(np.arange(sizes[0], sizes[-1] + 1))
    ax.set_xlim(sizes[0] - 0.5, sizes[-1] + 0.5)
    legend(ax, loc="upper left" if is_crowded else "best", framealpha=0.9)
    note = "After such a choice, the best scores are too hopeful."
    return label(ax, f"Families tried: {found.tried:,}", "Number of parameters", LABELS[found.by], note)
