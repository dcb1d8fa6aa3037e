"""Limits for a quantile of a law with mass at infinity: where the band of its cdf crosses the probability.

Such a quantile is finite for some plausible parameters and infinite for others, which no slope at the estimate shows.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from gfam._api.distribution import Distribution
from gfam._base.typing import Array

# The log-odds, within the finite mass, between which a crossing is sought.
_FARTHEST = 28.0  # the distance to a plateau keeps four digits there
_LEAST = -700.0  # F is about to underflow


def needs_inversion(dist: Distribution, function: str) -> bool:
    return function in ("ppf", "isf") and bool(np.any(dist.sf(math.inf) + dist.cdf(-math.inf) > 0))


def inverted(dist: Distribution, function: str, points: Array, cdf_band: Callable[[float], Iterable[float]]) -> Array:
    """The lower and upper limits of `function` at each point, given those of the cdf at any x."""
    from scipy.optimize import brentq
    from scipy.special import expit, logit

    below, reached = dist.cdf([-math.inf, math.inf])
    ends = (-_FARTHEST if below else _LEAST, _FARTHEST)

    def x_at(u: float) -> float:
        return float(dist.ppf(below + (reached - below) * expit(u)))

    limits_at = cache(lambda u: tuple(cdf_band(x_at(u))))

    def crossing(p: float, side: int) -> float:
        """The x nearest the estimate at which this side of the band is p."""
        u = float(np.clip(logit(np.clip((p - below) / (reached - below), 0, 1)), *ends))
        if math.isnan(miss := limits_at(u)[side] - p):
            return math.nan
        step = -math.copysign(1, miss)
        while (following := float(np.clip(u + step, *ends))) != u:
            if (limits_at(following)[side] - p) * miss <= 0:
                return x_at(brentq(lambda v: limits_at(v)[side] - p, u, following, xtol=1e-8))
            u, step = following, 2 * step
        return float(dist.support()[step > 0])

    shares = points.ravel() if function == "ppf" else 1 - points.ravel()
    limits = np.tile(np.ravel(getattr(dist, function)(points)), (2, 1))  # certain at 0 and 1
    for k in np.flatnonzero((shares > 0) & (shares < 1)):
        limits[:, k] = crossing(shares[k], 1), crossing(shares[k], 0)
    return limits
