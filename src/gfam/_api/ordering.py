"""The public comparison of two distributions."""

from __future__ import annotations

from gfam._api.distribution import Distribution, law_of
from gfam._base import public
from gfam._properties import ordering
from gfam._properties.ordering import StochasticOrder


@public
def stochastic_order(first: Distribution, second: Distribution) -> StochasticOrder:
    """Compare two distributions in the usual, hazard-rate and likelihood-ratio orders.

    `first` is the smaller if S1 <= S2 everywhere; if h1 >= h2 everywhere; and if f2 / f1 never falls. Each order
    implies those before it. They are decided on a grid over both supports and by the leading terms of the tails.
    Relative differences below 1e-10 count as none.

    Examples
    --------
    >>> import gfam
    >>> base = gfam.weibull(shape=2, scale=1)
    >>> gfam.stochastic_order(base, gfam.exp_g(base, power=3))
    StochasticOrder(usual='<=', hazard_rate='<=', likelihood_ratio='<=')
    >>> gfam.stochastic_order(gfam.log_logistic(shape=2, scale=3), gfam.log_logistic(shape=3, scale=1))
    StochasticOrder(usual=None, hazard_rate=None, likelihood_ratio=None)
    """
    for name, dist in (("first", first), ("second", second)):
        if not isinstance(dist, Distribution):
            raise TypeError(f"{name} must be a Distribution, not {type(dist).__name__}; gfam.from_scipy makes one")
    return ordering.stochastic_order(law_of(first), law_of(second))
