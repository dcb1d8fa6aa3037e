"""The distributions of functions of a variable. Their chains are in `_model/recipes.py`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gfam._api.catalogue.registry import entry
from gfam._api.distribution import Distribution, compose
from gfam._base.checks import real_array
from gfam._base.typing import ArrayLike


@entry
def shifted(base: Distribution, loc: ArrayLike | None = None) -> Distribution:
    """X + loc: a threshold, as in the three-parameter Weibull.

    F(x) = G(x - loc).

    Parameters
    ----------
    base : Distribution
        That of X. Its cdf is G.
    loc : array_like, optional
        Real. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.shifted(gfam.weibull(shape=2, scale=1), loc=10).cdf([9, 11]).round(4)
    array([0.    , 0.6321])
    """
    return compose("shifted", [base], {"loc": loc})


@entry
def scaled(base: Distribution, scale: ArrayLike | None = None) -> Distribution:
    """scale X: a unit for a family that has none.

    F(x) = G(x / scale).

    Parameters
    ----------
    base : Distribution
        That of X. Its cdf is G.
    scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> print(*gfam.scaled(gfam.kumaraswamy(a=2, b=3), scale=100).support())
    0.0 100.0
    """
    return compose("scaled", [base], {"scale": scale})


@entry
def powered(base: Distribution, power: ArrayLike | None = None) -> Distribution:
    """X^(1 / power): the "power" form of a family.

    F(x) = G(x^power).

    Parameters
    ----------
    base : Distribution
        That of X, which must be positive. Its cdf is G.
    power : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.powered(gfam.exponential(scale=1), power=2).cumhazard([2, 3]).round(9)
    array([4., 9.])
    """
    return compose("powered", [base], {"power": power})


@entry
def reciprocal(base: Distribution) -> Distribution:
    """1 / X: the "inverse" form of a family.

    F(x) = 1 - G(1 / x).

    Parameters
    ----------
    base : Distribution
        That of X, which must be positive. Its cdf is G.

    Examples
    --------
    >>> import gfam
    >>> round(gfam.reciprocal(gfam.gamma(shape=3, scale=1)).mean(), 9)
    0.5
    """
    return compose("reciprocal", [base], {})


@entry
def negated(base: Distribution) -> Distribution:
    """-X: the mirror image of a family.

    F(x) = 1 - G(-x).

    Parameters
    ----------
    base : Distribution
        That of X. Its cdf is G.

    Examples
    --------
    >>> import gfam
    >>> print(gfam.negated(gfam.exponential(scale=1)).logcdf(-1000).round(9))
    -1000.0
    """
    return compose("negated", [base], {})


@entry
def log_of(base: Distribution) -> Distribution:
    """log X: as Gumbel's law of minima comes from the Weibull.

    F(x) = G(exp(x)).

    Parameters
    ----------
    base : Distribution
        That of X, which must be positive. Its cdf is G.

    Examples
    --------
    >>> import gfam
    >>> round(gfam.log_of(gfam.exponential(scale=1)).mean(), 9)  # minus Euler's constant
    -0.577215665
    """
    return compose("log_of", [base], {})


@entry
def exp_of(base: Distribution) -> Distribution:
    """exp X: the "log" form of a family; with `negated`, its "unit" form.

    F(x) = G(log x).

    Parameters
    ----------
    base : Distribution
        That of X. Its cdf is G.

    Examples
    --------
    >>> import gfam
    >>> gfam.exp_of(gfam.exponential(scale=0.5)).sf([1, 2, 10]).round(9)  # Pareto's
    array([1.  , 0.25, 0.01])
    """
    return compose("exp_of", [base], {})


@entry
def truncated(base: Distribution, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> Distribution:
    """X, given that it lies between two bounds.

    F(x) = (G(x) - G(lower)) / (G(upper) - G(lower)).

    Parameters
    ----------
    base : Distribution
        That of X. Its cdf is G.
    lower, upper : array_like
        Never fitted. Arrays broadcast with the parameters, as for survival from each unit's own age.

    Examples
    --------
    >>> import gfam
    >>> round(gfam.truncated(gfam.normal(loc=0, scale=1), 9, 10).mean(), 9)
    9.108456288
    >>> gfam.truncated(gfam.weibull(shape=2, scale=1), lower=[0, 1, 2]).cumhazard(3).round(9)
    array([9., 8., 5.])
    """
    start, stop = _bound(lower, "lower"), _bound(upper, "upper")
    if np.count_nonzero(is_empty := start >= stop):
        first = ", ".join(f"{np.broadcast_to(end, np.shape(is_empty))[is_empty].flat[0]:g}" for end in (start, stop))
        raise ValueError(f"the truncation to ({first}) leaves no mass: lower must be below upper")
    bounds = {"lower": start, "upper": stop}
    given = {name: bound for name, bound in bounds.items() if not (isinstance(bound, float) and math.isinf(bound))}
    return compose("truncated", [base], {}, **given)


def _bound(value: ArrayLike, name: str) -> Any:
    bound = value if isinstance(value, float) else real_array(value, name)
    if np.count_nonzero(bound != bound):
        raise ValueError(f"{name} must be a number, or infinite for no bound, not nan; it is never fitted")
    return (bound if getattr(bound, "ndim", 0) else float(bound)) + 0.0  # without a negative zero
