"""The ends of many profiles at once, by Newton's method, where the likelihood has one smooth summit.

At an end the log-likelihood is on the cut, and its gradient is parallel to the quantity's. Each step goes to that point
of the local quadratic (Venzon and Moolgavkar, 1988). An end takes a few Hessians, and `region` takes a search for it.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from gfam._base.typing import Array
from gfam._core.newton import Outcome
from gfam._optimize.objective import ScaledObjective, Solution

# From rows of theta, and the number of the quantity that each belongs to, to rows of its slopes in the working values.
Slopes: TypeAlias = Callable[[Array, np.ndarray], Array]

_STEPS = 30  # the quantity's own curvature is left out, so a step may only halve the error
_SETTLED = 1e-10  # the square of a step in standard errors, which is about the error that it leaves in the quantity
_MOST_ENTRIES = 2**20  # of the Hessians that are held at once


def contour_ends(objective: ScaledObjective, top: Solution, cut: float, slopes: Slopes, count: int) -> Array:
    """The thetas at which each of `count` quantities is least and greatest on the `cut`: by end, then by quantity.

    They are nan where the steps leave the bounds, do not settle, or settle where the likelihood is not concave.
    """
    size = len(top.theta)
    ends, at_top = np.full((2 * count, size), np.nan), _expansions(objective, np.array([top.theta]))
    is_log = np.array([axis.is_log for axis in objective.axes])
    lowest, highest = np.transpose([(max(one.lower, one.least), min(one.upper, one.most)) for one in objective.axes])
    for pending in np.array_split(np.arange(2 * count), 2 * count * size**2 // _MOST_ENTRIES + 1):
        working, theta = np.tile(objective.working(top.theta), (len(pending), 1)), np.tile(top.theta, (len(pending), 1))
        value, gradient, information = (np.repeat(part, len(pending), axis=0) for part in at_top)
        with suppress(ValueError), np.errstate(all="ignore"):  # a singular Hessian, or a law beyond the doubles
            for _ in range(_STEPS):
                ahead = np.where(pending < count, -1, 1)[:, None] * slopes(theta, pending % count)
                step = _step(value - cut, gradient, information, ahead)
                working += step
                theta = np.where(is_log, np.exp(working), working)
                is_inside = ((lowest < working) & (working < highest)).all(axis=1)
                is_settled = is_inside & (abs(np.einsum("ki,kij,kj->k", step, information, step)) < _SETTLED)
                is_concave = np.linalg.eigvalsh(information[is_settled])[:, 0] > 0
                ends[pending[is_settled][is_concave]] = theta[is_settled][is_concave]
                pending, working, theta = (rows[is_inside & ~is_settled] for rows in (pending, working, theta))
                if not len(pending):
                    break
                value, gradient, information = _expansions(objective, theta)
    for k in np.flatnonzero(~np.isnan(ends[:, 0])):
        if not objective.confirmed(Solution(Outcome.MAXIMUM, tuple(ends[k].tolist()), cut)).is_maximum:
            ends[k] = np.nan
    return ends.reshape(2, count, size)


def _expansions(objective: ScaledObjective, thetas: Array) -> tuple[Array, Array, Array]:
    """The value, the gradient and minus the Hessian at each row."""
    size, results = thetas.shape[1], np.empty((len(thetas), objective.function.n_results))
    objective.function.evaluate_rows(thetas, results)
    results[~np.isfinite(results).all(axis=1)] = np.nan
    return results[:, 0], results[:, 1 : 1 + size], -results[:, 1 + size :].reshape(-1, size, size)


def _step(height: Array, gradient: Array, information: Array, ahead: Array) -> Array:
    """To the top of each quadratic, which is now `height` above the cut, and from there `ahead` and down to the cut."""
    to_top, outwards = np.linalg.solve(information, np.stack([gradient, ahead], axis=2)).transpose(2, 0, 1)
    length = np.sqrt((2 * height + (gradient * to_top).sum(axis=1)) / (ahead * outwards).sum(axis=1))
    return np.asarray(to_top + length[:, None] * outwards)
