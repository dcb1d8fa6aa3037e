"""The generators, each of which takes any distribution as its base. Their chains are in `_model/recipes.py`."""

from __future__ import annotations

from gfam._api.catalogue.registry import entry
from gfam._api.distribution import Distribution, compose
from gfam._base.typing import ArrayLike


@entry
def exp_g(base: Distribution, power: ArrayLike | None = None) -> Distribution:
    """The exponentiated family (Exp-G, Lehmann type I).

    F = G^power.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    power : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.exp_g(gfam.weibull(shape=2, scale=1), power=2).cdf([0.5, 1]).round(4)
    array([0.0489, 0.3996])
    """
    return compose("exp_g", [base], {"power": power})


@entry
def lehmann_g(base: Distribution, power: ArrayLike | None = None) -> Distribution:
    """The proportional-hazards family (Lehmann type II).

    F = 1 - (1 - G)^power.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    power : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.lehmann_g(gfam.weibull(shape=2, scale=1), power=2).cdf([0.5, 1]).round(4)
    array([0.3935, 0.8647])
    """
    return compose("lehmann_g", [base], {"power": power})


@entry
def kumaraswamy_g(base: Distribution, a: ArrayLike | None = None, b: ArrayLike | None = None) -> Distribution:
    """The Kumaraswamy-G family.

    F = 1 - (1 - G^a)^b.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    a, b : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.kumaraswamy_g(gfam.weibull(shape=2, scale=1), a=2, b=3).cdf([0.5, 1]).round(4)
    array([0.1397, 0.7835])
    """
    return compose("kumaraswamy_g", [base], {"a": a, "b": b})


@entry
def marshall_olkin_g(base: Distribution, delta: ArrayLike | None = None) -> Distribution:
    """The Marshall-Olkin-G (proportional-odds) family.

    F = G / (G + delta (1 - G)).

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    delta : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.marshall_olkin_g(gfam.weibull(shape=2, scale=1), delta=2).cdf([0.5, 1]).round(4)
    array([0.1244, 0.4621])
    """
    return compose("marshall_olkin_g", [base], {"delta": delta})


@entry
def topp_leone_g(base: Distribution, b: ArrayLike | None = None) -> Distribution:
    """The Topp-Leone-G family.

    F = (1 - (1 - G)^2)^b.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    b : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.topp_leone_g(gfam.weibull(shape=2, scale=1), b=2).cdf([0.5, 1]).round(4)
    array([0.1548, 0.7476])
    """
    return compose("topp_leone_g", [base], {"b": b})


@entry
def half_logistic_g(base: Distribution) -> Distribution:
    """The half-logistic-G family (type I).

    F = G / (2 - G).

    Parameters
    ----------
    base : Distribution
        Its cdf is G.

    Examples
    --------
    >>> import gfam
    >>> gfam.half_logistic_g(gfam.weibull(shape=2, scale=1)).cdf([0.5, 1]).round(4)
    array([0.1244, 0.4621])
    """
    return compose("half_logistic_g", [base], {})


@entry
def type2_half_logistic_g(base: Distribution) -> Distribution:
    """The type II half-logistic-G family.

    F = 2 G / (1 + G).

    Parameters
    ----------
    base : Distribution
        Its cdf is G.

    Examples
    --------
    >>> import gfam
    >>> gfam.type2_half_logistic_g(gfam.weibull(shape=2, scale=1)).cdf([0.5, 1]).round(4)
    array([0.3623, 0.7746])
    """
    return compose("type2_half_logistic_g", [base], {})


@entry
def odd_log_logistic_g(base: Distribution, alpha: ArrayLike | None = None) -> Distribution:
    """The odd log-logistic-G family.

    F = G^alpha / (G^alpha + (1 - G)^alpha).

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    alpha : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.odd_log_logistic_g(gfam.weibull(shape=2, scale=1), alpha=2).cdf([0.5, 1]).round(4)
    array([0.0746, 0.747 ])
    """
    return compose("odd_log_logistic_g", [base], {"alpha": alpha})


@entry
def odd_weibull_g(base: Distribution, alpha: ArrayLike | None = None, beta: ArrayLike | None = None) -> Distribution:
    """The odd Weibull-G family.

    F = 1 - exp(-alpha (G / (1 - G))^beta).

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    alpha, beta : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.odd_weibull_g(gfam.weibull(shape=2, scale=1), alpha=0.5, beta=2).cdf([0.5, 1]).round(4)
    array([0.0395, 0.7715])
    """
    return compose("odd_weibull_g", [base], {"alpha": alpha, "beta": beta})


@entry
def exp_generalized_g(base: Distribution, a: ArrayLike | None = None, b: ArrayLike | None = None) -> Distribution:
    """The exponentiated generalised family.

    F = (1 - (1 - G)^a)^b.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    a, b : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.exp_generalized_g(gfam.weibull(shape=2, scale=1), a=2, b=3).cdf([0.5, 1]).round(4)
    array([0.0609, 0.6465])
    """
    return compose("exp_generalized_g", [base], {"a": a, "b": b})


@entry
def odd_lindley_g(base: Distribution, lam: ArrayLike | None = None) -> Distribution:
    """The odd Lindley-G family.

    F = 1 - (1 + lam O / (1 + lam)) exp(-lam O), with O = G / (1 - G).

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    lam : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.odd_lindley_g(gfam.weibull(shape=2, scale=1), lam=2).cdf([0.5, 1]).round(4)
    array([0.3261, 0.931 ])
    """
    return compose("odd_lindley_g", [base], {"lam": lam})


@entry
def beta_g(base: Distribution, a: ArrayLike | None = None, b: ArrayLike | None = None) -> Distribution:
    """The beta-G family.

    F = I(G; a, b).
    I is the regularised incomplete beta function.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    a, b : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.beta_g(gfam.weibull(shape=2, scale=1), a=2, b=3).cdf([0.5, 1]).round(4)
    array([0.2142, 0.8558])
    """
    return compose("beta_g", [base], {"a": a, "b": b})


@entry
def mcdonald_g(
    base: Distribution, a: ArrayLike | None = None, b: ArrayLike | None = None, c: ArrayLike | None = None
) -> Distribution:
    """The McDonald-G (generalised beta) family.

    F = I(G^c; a, b).
    I is the regularised incomplete beta function.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    a, b, c : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.mcdonald_g(gfam.weibull(shape=2, scale=1), a=2, b=3, c=2).cdf([0.5, 1]).round(4)
    array([0.0134, 0.5241])
    """
    return compose("mcdonald_g", [base], {"a": a, "b": b, "c": c})


@entry
def gamma_g(base: Distribution, a: ArrayLike | None = None) -> Distribution:
    """The gamma-G family of Zografos and Balakrishnan.

    F = P(a, -log(1 - G)).
    P is the regularised lower incomplete gamma function.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    a : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.gamma_g(gfam.weibull(shape=2, scale=1), a=2).cdf([0.5, 1]).round(4)
    array([0.0265, 0.2642])
    """
    return compose("gamma_g", [base], {"a": a})


@entry
def ristic_balakrishnan_g(base: Distribution, a: ArrayLike | None = None) -> Distribution:
    """The gamma-G family of Ristic and Balakrishnan.

    F = 1 - P(a, -log G).
    P is the regularised lower incomplete gamma function.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    a : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.ristic_balakrishnan_g(gfam.weibull(shape=2, scale=1), a=2).cdf([0.5, 1]).round(4)
    array([0.5549, 0.9221])
    """
    return compose("ristic_balakrishnan_g", [base], {"a": a})


@entry
def transmuted_g(base: Distribution, lam: ArrayLike | None = None) -> Distribution:
    """The transmuted-G (quadratic rank transmutation) family.

    F = G (1 + lam (1 - G)).

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    lam : array_like, optional
        Between -1 and 1. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.transmuted_g(gfam.weibull(shape=2, scale=1), lam=0.5).cdf([0.5, 1]).round(4)
    array([0.3073, 0.7484])
    """
    return compose("transmuted_g", [base], {"lam": lam})


@entry
def poisson_g(base: Distribution, lam: ArrayLike | None = None) -> Distribution:
    """The Poisson-G (truncated-exponential) family.

    F = (1 - exp(-lam G)) / (1 - exp(-lam)), and F = G at lam = 0.

    Parameters
    ----------
    base : Distribution
        Its cdf is G.
    lam : array_like, optional
        Any real number. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.poisson_g(gfam.weibull(shape=2, scale=1), lam=2).cdf([0.5, 1]).round(4)
    array([0.4135, 0.8299])
    """
    return compose("poisson_g", [base], {"lam": lam})
