"""What every kind of interval and band shares: levels, results, rows, and quantiles that may be infinite."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from gfam._api.catalogue import normal
from gfam._api.distribution import Distribution
from gfam._base import public
from gfam._base.checks import real_array, unknown_name
from gfam._base.typing import Array, ArrayLike
from gfam._model.law import Law
from gfam._model.support import widest_support
from gfam._optimize.design import Covariates

Function: TypeAlias = Literal["sf", "cdf", "cumhazard", "hazard", "pdf", "ppf", "isf"]

# The log-odds, within the finite mass, between which a crossing is sought.
_FARTHEST = 28.0  # the distance to a plateau keeps four digits there
_LEAST = -700.0  # F is about to underflow


@public
class Intervals(dict[str, tuple[float, float]]):
    """Confidence intervals by name, from `Fit.ci`: a dict of (lower, upper).

    Attributes
    ----------
    method : {"wald", "profile", "bootstrap"}
    notes : tuple of str
        What they do not show, such as a gap that one of them spans.
    """

    def __init__(self, ends: Mapping[str, tuple[float, float]], method: str, notes: Iterable[str] = ()) -> None:
        super().__init__(ends)
        self.method, self.notes = method, tuple(notes)

    def __reduce__(self) -> tuple[Any, ...]:
        return Intervals, (dict(self), self.method, self.notes)


def check_level(level: float) -> None:
    if isinstance(level, str) or not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level!r}")


def normal_quantile(level: float) -> float:
    check_level(level)
    return float(normal(0, 1).isf((1 - level) / 2))


@public
@dataclass(frozen=True, eq=False)
class Band:
    """Pointwise confidence limits for a function, from `Fit.band` or `Fit.interval`. Unpacks as ``lower, upper``.

    `method` is the kind of limits, as for `Intervals`. One from `interval` has no `x`.
    """

    x: Any
    estimate: Any
    lower: Any
    upper: Any
    method: str | None = None

    def __iter__(self) -> Iterator[Any]:
        return iter((self.lower, self.upper))


def points_of(function: str, x: ArrayLike, covariates: Covariates) -> Array:
    """The arguments of a band's `function`, broadcast against the rows of its covariates."""
    if function not in get_args(Function):
        raise unknown_name("function", function, get_args(Function))
    points = real_array(x, "x")
    try:
        return np.broadcast_to(points, np.broadcast_shapes(points.shape, covariates.shape)).copy()
    except ValueError:
        raise ValueError(
            f"x has shape {points.shape} and the columns {covariates.shape}, which do not broadcast together; "
            "for every x at every row, give x[:, None]"
        ) from None


def by_row(points: Array, covariates: Covariates, limits_of: Callable[[Array, Covariates], Array]) -> Array:
    """The lower and upper limits at all the points, from those at the points of one row at a time."""
    shape, limits = covariates.shape, np.empty((2, *points.shape))
    rows = np.broadcast_to(np.arange(math.prod(shape)).reshape(shape), points.shape)
    for k, index in enumerate(np.ndindex(shape)):
        limits[:, rows == k] = limits_of(points[rows == k], covariates.take(index))
    return limits


def whole_range(law: Law, function: str) -> tuple[float, float]:
    """The least and the greatest value that `function` has under any parameters."""
    if function in ("ppf", "isf"):
        return widest_support(law)
    return 0.0, 1.0 if function in ("sf", "cdf") else math.inf


def needs_inversion(dist: Distribution, function: str) -> bool:
    """Whether `function` is a quantile that may be finite or not, which no slope at the estimate shows."""
    return function in ("ppf", "isf") and bool(np.any(dist.sf(math.inf) + dist.cdf(-math.inf) > 0))


def inverted(dist: Distribution, function: str, points: Array, cdf_band: Callable[[float], Iterable[float]]) -> Array:
    """The lower and upper limits of a quantile at each point: where the band of the cdf crosses its probability."""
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
            if (limits_at(following)[side] - p) * np.sign(miss) <= 0:
                return x_at(brentq(lambda v: limits_at(v)[side] - p, u, following, xtol=1e-8))
            u, step = following, 2 * step
        return float(dist.support()[step > 0])

    shares = points.ravel() if function == "ppf" else 1 - points.ravel()
    limits = np.tile(np.ravel(getattr(dist, function)(points)), (2, 1))  # certain at 0 and 1
    for k in np.flatnonzero((shares > 0) & (shares < 1)):
        limits[:, k] = crossing(shares[k], 1), crossing(shares[k], 0)
    return limits
