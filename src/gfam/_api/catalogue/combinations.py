"""The entries that take more than a base and numbers."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np

from gfam._api.catalogue.registry import entry
from gfam._api.distribution import Distribution, compose, law_of
from gfam._base.checks import unknown_name
from gfam._base.typing import ArrayLike
from gfam._model.support import fixed_ends

_LINK_RANGES = {"odds": 0.0, "cumhazard": 0.0, "neglog": 0.0, "logit": -math.inf}  # each runs up to inf


@entry
def minimum(first: Distribution, second: Distribution) -> Distribution:
    """The smaller of two independent variables: competing risks.

    S = S1 S2.

    Examples
    --------
    >>> import gfam
    >>> gfam.minimum(gfam.exponential(), gfam.weibull()).free
    ('scale', 'shape', 'scale_2')
    """
    return compose("minimum", [first, second], {})


@entry
def maximum(first: Distribution, second: Distribution) -> Distribution:
    """The greater of two independent variables: a parallel system.

    F = F1 F2.

    Parameters
    ----------
    first, second : Distribution
        Their cdfs are F1 and F2.

    Examples
    --------
    >>> import gfam
    >>> print(gfam.maximum(gfam.uniform(scale=1), gfam.uniform(scale=2)).cdf(0.5).round(9))
    0.125
    """
    return compose("maximum", [first, second], {})


@entry
def mixture(first: Distribution, second: Distribution, weight: ArrayLike | None = None) -> Distribution:
    """A mixture of two populations.

    F = weight F1 + (1 - weight) F2. A fit of two like laws gives the one with the lower median first.

    Parameters
    ----------
    first, second : Distribution
        Their cdfs are F1 and F2.
    weight : array_like, optional
        Above 0 and below 1. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> round(gfam.mixture(gfam.normal(0, 1), gfam.normal(10, 1), weight=0.25).mean(), 9)
    7.5
    """
    return compose("mixture", [first, second], {"weight": weight})


@entry
def cure(base: Distribution, cured: ArrayLike | None = None) -> Distribution:
    """A cure fraction: a limited failing population.

    S = cured + (1 - cured) (1 - G). The share `cured` lies at infinity, so the quantiles above 1 - cured are inf, as
    are that share of the draws and the mean.

    Parameters
    ----------
    base : Distribution
        That of the units that fail. Its cdf is G.
    cured : array_like, optional
        Above 0 and below 1. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.cure(gfam.exponential(scale=1), cured=0.5).ppf([0.25, 0.75]).round(4)
    array([0.6931,    inf])
    """
    return compose("cure", [base], {"cured": cured})


@entry
def tx(base: Distribution, outer: Distribution, link: Literal["odds", "cumhazard", "logit", "neglog"]) -> Distribution:
    """The transformed-transformer (T-X) family: the cdf T of `outer` at a function of the cdf G of `base`.

    =============  ===================  ==================
    link           F                    support of `outer`
    =============  ===================  ==================
    "odds"         T(G / (1 - G))       (0, inf)
    "cumhazard"    T(-log(1 - G))       (0, inf)
    "neglog"       1 - T(-log G)        (0, inf)
    "logit"        T(log(G / (1 - G)))  the real line
    =============  ===================  ==================

    The parameters of `base` come before those of `outer`.

    Examples
    --------
    >>> import gfam
    >>> gfam.tx(gfam.uniform(scale=1), gfam.exponential(scale=1), link="odds").cdf([0.5, 0.75]).round(4)
    array([0.6321, 0.9502])
    """
    if not isinstance(link, str) or link not in _LINK_RANGES:
        raise unknown_name("link", link, _LINK_RANGES)
    if isinstance(outer, Distribution):
        _check_outer(outer, link)
    return compose("tx", [base, outer], {}, link=link)


def _check_outer(outer: Distribution, link: str) -> None:
    law, start = law_of(outer), _LINK_RANGES[link]
    if not law.chain.is_proper:
        raise ValueError(f"the outer distribution of tx can have no cured share, but {outer!r} has; apply cure last")
    lower, upper = fixed_ends(law)
    if law.chain.is_compiled and np.all(lower == start) and np.all(upper == math.inf):
        lower, upper = fixed_ends(law.bind(dict.fromkeys(law.params)))  # bind() could move an end later
    if np.any(lower != start) or np.any(upper != math.inf):
        moves = np.isnan(lower).any() or np.isnan(upper).any()
        found = (
            f"depends on a {'free ' * bool(law.free)}parameter or differs"
            if moves
            else f"is ({np.max(lower):g}, {np.min(upper):g})"
        )
        raise ValueError(
            f"the link {link!r} needs an outer distribution whose support is ({start:g}, inf), "
            f"but that of {outer!r} {found}"
        )


@entry
def order_statistic(base: Distribution, i: ArrayLike, n: ArrayLike) -> Distribution:
    """The i-th smallest of n independent draws from `base`; the same as ``base.order_statistic(i, n)``.

    F = I(G; i, n - i + 1), where I is the regularised incomplete beta function. `i` and `n` are whole numbers or
    arrays of them, and are never fitted.

    Examples
    --------
    >>> import gfam
    >>> print(gfam.order_statistic(gfam.normal(loc=0, scale=1), 999_000, 1_000_000).median().round(4))
    3.09
    >>> gfam.order_statistic(gfam.uniform(scale=1), [1, 2, 3], 3).mean().round(9)
    array([0.25, 0.5 , 0.75])
    """
    if not isinstance(base, Distribution):
        raise TypeError(f"the base of order_statistic must be a Distribution, not {type(base).__name__}")
    return base.order_statistic(i, n)


@entry
def from_scipy(dist: Any, /, **values: ArrayLike | None) -> Distribution:
    """Any continuous SciPy distribution, as a base.

    Its tails are only as good as SciPy's ``logcdf``, ``logsf`` and ``logpdf``, and its derivatives are five-point
    central differences. The generators above it run compiled, and are differentiated exactly.

    Parameters
    ----------
    dist
        A family (``scipy.stats.gamma``, its name, your own ``rv_continuous``, or a class such as
        ``scipy.stats.Normal``), whose parameters are free; or a frozen distribution or random variable.
    **values
        Parameters to fix, such as ``loc=0``.

    Examples
    --------
    >>> import gfam, scipy.stats
    >>> gfam.exp_g(gfam.from_scipy(scipy.stats.nakagami, loc=0)).free
    ('power', 'nu', 'scale')
    >>> gfam.from_scipy(scipy.stats.t(4))
    from_scipy('t', df=4, loc=0, scale=1)
    """
    from gfam._steps.scipy_family import family_and_values

    family, given = family_and_values(dist)
    for name in values:
        if name not in family.parameters:
            raise unknown_name("parameter", name, family.parameters)
    return compose("from_scipy", [], dict.fromkeys(family.parameters) | given | values, dist=family)
