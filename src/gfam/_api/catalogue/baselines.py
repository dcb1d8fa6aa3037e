"""The baseline distributions. Their chains are in `_model/recipes.py`."""

from __future__ import annotations

from gfam._api.catalogue.registry import entry
from gfam._api.distribution import Distribution, compose
from gfam._base.typing import ArrayLike


@entry
def exponential(scale: ArrayLike | None = None) -> Distribution:
    """The exponential distribution.

    S(x) = exp(-x / scale), for x > 0.

    Parameters
    ----------
    scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.exponential(scale=2).cdf([0.5, 1]).round(4)
    array([0.2212, 0.3935])
    """
    return compose("exponential", [], {"scale": scale})


@entry
def rayleigh(scale: ArrayLike | None = None) -> Distribution:
    """The Rayleigh distribution.

    S(x) = exp(-(x / scale)^2 / 2), for x > 0.

    Parameters
    ----------
    scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.rayleigh(scale=2).cdf([0.5, 1]).round(4)
    array([0.0308, 0.1175])
    """
    return compose("rayleigh", [], {"scale": scale})


@entry
def weibull(shape: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The Weibull distribution.

    S(x) = exp(-(x / scale)^shape), for x > 0.

    Parameters
    ----------
    shape, scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.weibull(shape=2, scale=3).cdf([0.5, 1]).round(4)
    array([0.0274, 0.1052])
    """
    return compose("weibull", [], {"shape": shape, "scale": scale})


@entry
def weibull_ph(shape: ArrayLike | None = None, rate: ArrayLike | None = None) -> Distribution:
    """The Weibull distribution in its proportional-hazards form.

    S(x) = exp(-rate x^shape), for x > 0.

    Parameters
    ----------
    shape, rate : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.weibull_ph(shape=2, rate=0.5).cdf([0.5, 1]).round(4)
    array([0.1175, 0.3935])
    """
    return compose("weibull_ph", [], {"shape": shape, "rate": rate})


@entry
def log_logistic(shape: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The log-logistic (Fisk) distribution.

    F(x) = 1 / (1 + (x / scale)^-shape), for x > 0.

    Parameters
    ----------
    shape, scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.log_logistic(shape=2, scale=3).cdf([0.5, 1]).round(4)
    array([0.027, 0.1  ])
    """
    return compose("log_logistic", [], {"shape": shape, "scale": scale})


@entry
def frechet(shape: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The Frechet (inverse Weibull) distribution.

    F(x) = exp(-(x / scale)^-shape), for x > 0.

    Parameters
    ----------
    shape, scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.frechet(shape=2, scale=1).cdf([0.5, 1]).round(4)
    array([0.0183, 0.3679])
    """
    return compose("frechet", [], {"shape": shape, "scale": scale})


@entry
def lomax(shape: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The Lomax (Pareto II) distribution.

    S(x) = (1 + x / scale)^-shape, for x > 0.

    Parameters
    ----------
    shape, scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.lomax(shape=2, scale=3).cdf([0.5, 1]).round(4)
    array([0.2653, 0.4375])
    """
    return compose("lomax", [], {"shape": shape, "scale": scale})


@entry
def burr_xii(c: ArrayLike | None = None, k: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The Burr XII (Singh-Maddala) distribution.

    S(x) = (1 + (x / scale)^c)^-k, for x > 0.

    Parameters
    ----------
    c, k, scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.burr_xii(c=2, k=3, scale=2).cdf([0.5, 1]).round(4)
    array([0.1663, 0.488 ])
    """
    return compose("burr_xii", [], {"c": c, "k": k, "scale": scale})


@entry
def burr_iii(c: ArrayLike | None = None, k: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The Burr III (Dagum) distribution.

    F(x) = (1 + (x / scale)^-c)^-k, for x > 0.

    Parameters
    ----------
    c, k, scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.burr_iii(c=2, k=3, scale=1).cdf([0.5, 1]).round(4)
    array([0.008, 0.125])
    """
    return compose("burr_iii", [], {"c": c, "k": k, "scale": scale})


@entry
def uniform(scale: ArrayLike | None = None) -> Distribution:
    """The uniform distribution.

    F(x) = x / scale, for 0 < x < scale.

    Parameters
    ----------
    scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.uniform(scale=4).cdf([0.5, 1]).round(4)
    array([0.125, 0.25 ])
    """
    return compose("uniform", [], {"scale": scale})


@entry
def power_function(shape: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The power-function distribution.

    F(x) = (x / scale)^shape, for 0 < x < scale.

    Parameters
    ----------
    shape, scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.power_function(shape=2, scale=4).cdf([0.5, 1]).round(4)
    array([0.0156, 0.0625])
    """
    return compose("power_function", [], {"shape": shape, "scale": scale})


@entry
def kumaraswamy(a: ArrayLike | None = None, b: ArrayLike | None = None) -> Distribution:
    """The Kumaraswamy distribution.

    S(x) = (1 - x^a)^b, for 0 < x < 1.

    Parameters
    ----------
    a, b : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.kumaraswamy(a=2, b=3).cdf([0.25, 0.5]).round(4)
    array([0.176 , 0.5781])
    """
    return compose("kumaraswamy", [], {"a": a, "b": b})


@entry
def log_logistic_weibull(
    alpha: ArrayLike | None = None, beta: ArrayLike | None = None, c: ArrayLike | None = None
) -> Distribution:
    """The smaller of a log-logistic and a Weibull variable.

    S(x) = exp(-alpha x^beta) / (1 + x^c), for x > 0.

    Parameters
    ----------
    alpha, beta, c : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.log_logistic_weibull(alpha=0.5, beta=2, c=1).cdf([0.5, 1]).round(4)
    array([0.4117, 0.6967])
    """
    return compose("log_logistic_weibull", [], {"alpha": alpha, "beta": beta, "c": c})


@entry
def gompertz(shape: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The Gompertz distribution.

    S(x) = exp(-shape (exp(x / scale) - 1)), for x > 0.

    Parameters
    ----------
    shape, scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.gompertz(shape=0.5, scale=2).cdf([0.5, 1]).round(4)
    array([0.1324, 0.277 ])
    """
    return compose("gompertz", [], {"shape": shape, "scale": scale})


@entry
def chen(shape: ArrayLike | None = None, rate: ArrayLike | None = None) -> Distribution:
    """Chen's distribution, whose hazard can be a bathtub.

    S(x) = exp(-rate (exp(x^shape) - 1)), for x > 0.

    Parameters
    ----------
    shape, rate : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.chen(shape=0.5, rate=0.2).cdf([0.5, 1]).round(4)
    array([0.1859, 0.2908])
    """
    return compose("chen", [], {"shape": shape, "rate": rate})


@entry
def power_generalized_weibull(
    shape: ArrayLike | None = None, power: ArrayLike | None = None, scale: ArrayLike | None = None
) -> Distribution:
    """The power generalised Weibull distribution.

    S(x) = exp(1 - (1 + (x / scale)^shape)^power), for x > 0.

    Parameters
    ----------
    shape, power, scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.power_generalized_weibull(shape=2, power=0.5, scale=1).cdf([0.5, 1]).round(4)
    array([0.1113, 0.3391])
    """
    return compose("power_generalized_weibull", [], {"shape": shape, "power": power, "scale": scale})


@entry
def linear_failure_rate(a: ArrayLike | None = None, b: ArrayLike | None = None) -> Distribution:
    """The distribution whose hazard is a + b x.

    S(x) = exp(-a x - b x^2 / 2), for x > 0.

    Parameters
    ----------
    a, b : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.linear_failure_rate(a=0.5, b=1).cdf([0.5, 1]).round(4)
    array([0.3127, 0.6321])
    """
    return compose("linear_failure_rate", [], {"a": a, "b": b})


@entry
def lindley(theta: ArrayLike | None = None) -> Distribution:
    """The Lindley distribution.

    S(x) = (1 + theta x / (1 + theta)) exp(-theta x), for x > 0.

    Parameters
    ----------
    theta : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.lindley(theta=2).cdf([0.5, 1]).round(4)
    array([0.5095, 0.7744])
    """
    return compose("lindley", [], {"theta": theta})


@entry
def normal(loc: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The normal distribution.

    F(x) = Phi((x - loc) / scale).
    Phi is the standard normal cdf.

    Parameters
    ----------
    loc : array_like, optional
        Any real number. Free if left out.
    scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.normal(loc=0, scale=1).cdf([0.5, 1]).round(4)
    array([0.6915, 0.8413])
    """
    return compose("normal", [], {"loc": loc, "scale": scale})


@entry
def logistic(loc: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The logistic distribution.

    F(x) = 1 / (1 + exp(-(x - loc) / scale)).

    Parameters
    ----------
    loc : array_like, optional
        Any real number. Free if left out.
    scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.logistic(loc=0, scale=1).cdf([0.5, 1]).round(4)
    array([0.6225, 0.7311])
    """
    return compose("logistic", [], {"loc": loc, "scale": scale})


@entry
def lognormal(mu: ArrayLike | None = None, sigma: ArrayLike | None = None) -> Distribution:
    """The lognormal distribution.

    F(x) = Phi((log x - mu) / sigma), for x > 0.
    Phi is the standard normal cdf.

    Parameters
    ----------
    mu : array_like, optional
        Any real number. Free if left out.
    sigma : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.lognormal(mu=0, sigma=1).cdf([0.5, 1]).round(4)
    array([0.2441, 0.5   ])
    """
    return compose("lognormal", [], {"mu": mu, "sigma": sigma})


@entry
def generalized_half_normal(shape: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The generalised half-normal distribution.

    F(x) = 2 Phi((x / scale)^shape) - 1, for x > 0.
    Phi is the standard normal cdf.

    Parameters
    ----------
    shape, scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.generalized_half_normal(shape=2, scale=1).cdf([0.5, 1]).round(4)
    array([0.1974, 0.6827])
    """
    return compose("generalized_half_normal", [], {"shape": shape, "scale": scale})


@entry
def gamma(shape: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The gamma distribution.

    F(x) = P(shape, x / scale), for x > 0.
    P is the regularised lower incomplete gamma function.

    Parameters
    ----------
    shape, scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.gamma(shape=2, scale=1).cdf([0.5, 1]).round(4)
    array([0.0902, 0.2642])
    """
    return compose("gamma", [], {"shape": shape, "scale": scale})


@entry
def birnbaum_saunders(shape: ArrayLike | None = None, scale: ArrayLike | None = None) -> Distribution:
    """The Birnbaum-Saunders (fatigue-life) distribution.

    F(x) = Phi((sqrt(x / scale) - sqrt(scale / x)) / shape), for x > 0.
    Phi is the standard normal cdf.

    Parameters
    ----------
    shape, scale : array_like, optional
        Positive. Free if left out.

    Examples
    --------
    >>> import gfam
    >>> gfam.birnbaum_saunders(shape=0.5, scale=1).cdf([0.5, 1]).round(4)
    array([0.0786, 0.5   ])
    """
    return compose("birnbaum_saunders", [], {"shape": shape, "scale": scale})
