"""The five headline families. Their chains are in `_model/recipes.py`."""

from __future__ import annotations

from gfam._api.catalogue.registry import entry
from gfam._api.distribution import Distribution, compose
from gfam._base.typing import ArrayLike


@entry
def wtl_g(base: Distribution, alpha: ArrayLike | None = None, beta: ArrayLike | None = None) -> Distribution:
    """The Weibull Topp-Leone-G family.

    F = 1 - exp(-(A / (1 - A))^beta), with A = (1 - (1 - G)^2)^alpha.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    alpha, beta : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.wtl_g(gfam.weibull(shape=2, scale=1), alpha=2, beta=2).cdf([0.5, 1]).round(4)
    array([0.033 , 0.9998])
    """
    return compose("wtl_g", [base], {"alpha": alpha, "beta": beta})


@entry
def ehlow_tl_g(
    base: Distribution,
    alpha: ArrayLike | None = None,
    beta: ArrayLike | None = None,
    delta: ArrayLike | None = None,
) -> Distribution:
    """The exponentiated half-logistic odd Weibull Topp-Leone-G family.

    F = tanh((A / (1 - A))^beta / 2)^delta, with A = (1 - (1 - G)^2)^alpha.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    alpha, beta, delta : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.ehlow_tl_g(gfam.weibull(shape=2, scale=1), alpha=2, beta=1.5, delta=0.5).cdf([0.5, 1]).round(4)
    array([0.1979, 0.9939])
    """
    return compose("ehlow_tl_g", [base], {"alpha": alpha, "beta": beta, "delta": delta})


@entry
def tiiehl_mo_g(base: Distribution, a: ArrayLike | None = None, delta: ArrayLike | None = None) -> Distribution:
    """The type II exponentiated half-logistic Marshall-Olkin-G family.

    F = 1 - (M / (2 - M))^a, with M = delta (1 - G) / (G + delta (1 - G)).

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    a, delta : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.tiiehl_mo_g(gfam.weibull(shape=2, scale=1), a=2, delta=3).cdf([0.5, 1]).round(4)
    array([0.2931, 0.7828])
    """
    return compose("tiiehl_mo_g", [base], {"a": a, "delta": delta})


@entry
def mo_tlhl_g(base: Distribution, b: ArrayLike | None = None, delta: ArrayLike | None = None) -> Distribution:
    """The Marshall-Olkin Topp-Leone half-logistic-G family.

    F = B / (B + 2 delta (1 - B)), with B = (1 - (1 - G)^2)^b.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    b, delta : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.mo_tlhl_g(gfam.weibull(shape=2, scale=1), b=2, delta=1.5).cdf([0.5, 1]).round(4)
    array([0.0575, 0.4969])
    """
    return compose("mo_tlhl_g", [base], {"b": b, "delta": delta})


@entry
def hlllw(alpha: ArrayLike | None = None, beta: ArrayLike | None = None, c: ArrayLike | None = None) -> Distribution:
    """The half-logistic log-logistic Weibull distribution.

    F(x) = (1 - R) / (1 + R), with R = exp(-alpha x^beta) / (1 + x^c), for x > 0.

    Parameters
    ----------
    alpha, beta, c : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.hlllw(alpha=0.5, beta=2, c=1).cdf([0.5, 1]).round(4)
    array([0.2592, 0.5346])
    """
    return compose("hlllw", [], {"alpha": alpha, "beta": beta, "c": c})
