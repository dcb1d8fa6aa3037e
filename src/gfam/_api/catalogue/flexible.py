"""The flexible baselines of survival analysis, parameterised as in R's flexsurv."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from gfam._api.catalogue.registry import entry
from gfam._api.distribution import Distribution, compose
from gfam._base import public
from gfam._base.checks import real_array, unknown_name, whole_number
from gfam._base.typing import ArrayLike

_LINKS = ("hazard", "odds", "normal")
_MOST_KNOTS = 32


@entry
def generalized_gamma(
    mu: ArrayLike | None = None, sigma: ArrayLike | None = None, q: ArrayLike | None = None
) -> Distribution:
    """Prentice's generalised gamma: the Weibull at q = 1, the gamma at q = sigma, and the lognormal at q = 0.

    With w = (log x - mu) / sigma and a = 1 / q^2, F(x) = P(a, a exp(q w)) if q > 0, and 1 minus that if q < 0.
    P is the regularised lower incomplete gamma function. F and its derivatives are smooth through q = 0.

    Parameters
    ----------
    mu, q : array_like, optional
        Real. Free if left out.
    sigma : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.generalized_gamma(mu=0, sigma=1, q=[-1, 0, 1]).cdf(1).round(4)
    array([0.3679, 0.5   , 0.6321])
    """
    return compose("generalized_gamma", [], {"mu": mu, "sigma": sigma, "q": q})


@entry
def spline(
    knots: ArrayLike, link: Literal["hazard", "odds", "normal"] = "hazard", **values: ArrayLike | None
) -> Distribution:
    """Royston and Parmar's model: a natural cubic spline in log x.

    s = gamma0 + gamma1 y + gamma2 v1(y) + ..., where y = log x. With k0 and km the logs of the outer knots, and kj that
    of an inner one, vj(y) = (y - kj)+^3 - r (y - k0)+^3 - (1 - r) (y - km)+^3, where r = (km - kj) / (km - k0).

    Parameters
    ----------
    knots : array_like
        Ascending values of x, both ends included. `spline_knots` places them.
    link : {"hazard", "odds", "normal"}
        s is log(-log S), log(F / S), or the normal quantile of F.
    **values : array_like
        `gamma0`, `gamma1` and so on, one for each knot. Real, and free if left out. A spline that falls is refused.

    Examples
    --------
    >>> import gfam
    >>> gfam.spline([1, 2, 4], gamma0=0, gamma1=2, gamma2=-0.5).cumhazard([0.5, 2]).round(4)
    array([0.25  , 4.3473])
    """
    points = real_array(knots, "knots")
    if points.ndim != 1 or not 2 <= len(points) <= _MOST_KNOTS:
        advice = "; spline_knots(data, k) places k inner ones" if not points.ndim else ""
        raise ValueError(f"knots must be from 2 to {_MOST_KNOTS} values of x, both ends included{advice}")
    if not (((points > 0) & (points < np.inf)).all() and (np.diff(np.log(points)) > 0).all()):
        raise ValueError(f"knots must be positive, finite and ascending values of x (not of log x), not {knots!r}")
    if not isinstance(link, str) or link not in _LINKS:
        raise unknown_name("link", link, _LINKS)
    free = {f"gamma{k}": None for k in range(len(points))}
    return compose("spline", [], free, knots=tuple(points.tolist()), link=link).bind(**values)


@public
def spline_knots(data: Any, inner: int = 1) -> tuple[float, ...]:
    """Knots for `spline`: the first and the last failure, and `inner` more at evenly spaced quantiles of their logs.

    `data` is anything that `fit` takes. Weights count as frequencies. A failure within an interval counts at its
    middle, and a row that is censored on the right does not count.

    Examples
    --------
    >>> import gfam
    >>> gfam.spline_knots(gfam.Sample([1, 2, 5, 7, 9], event=[1, 1, 1, 0, 0]), 1)
    (1.0, 2.0, 5.0)
    """
    from gfam._evaluation.sample import as_sample

    inner, sample = whole_number(inner, "inner", 0, _MOST_KNOTS - 2), as_sample(data)
    weights = np.ones(len(sample)) if sample.weights is None else sample.weights
    failed = (sample.upper < np.inf) & (weights > 0)
    if not failed.any() or sample.upper[failed].min() <= 0:
        raise ValueError("the knots of a spline need failures, all at positive times")
    times = np.maximum(sample.lower[failed], 0) / 2 + sample.upper[failed] / 2
    order = np.argsort(times)
    times, counts = times[order], np.cumsum(weights[failed][order] / min(1, weights[failed].min()))
    # The usual quantile, between the two order statistics around its rank.
    ranks, shares = np.divmod(np.linspace(0, counts[-1] - 1, inner + 2), 1)
    below, above = (times[np.searchsorted(counts[:-1], ranks + k, side="right")] for k in (0, 1))
    knots = np.r_[times[0], (below * (above / below) ** shares)[1:-1], times[-1]]
    if not (np.diff(np.log(knots)) > 0).all():
        raise ValueError(f"the failures have too few distinct times for {inner} inner knots; ask for fewer")
    return tuple(knots.tolist())
