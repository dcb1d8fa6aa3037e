"""The properties of a `Distribution`. The calculators load on first use."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

from gfam._base.typing import Array, ArrayLike
from gfam._model.law import Law

if TYPE_CHECKING:
    from gfam._properties.shapes import HazardShape
    from gfam._properties.tails import Tails


class Properties:
    """A base class of `Distribution`, and of nothing else."""

    __slots__ = ("_law",)
    _law: Law

    def _calculate(self, name: str, full_output: bool, *arguments: Any, less: float = 0.0) -> Any:
        from gfam._properties.calculate import calculate

        return calculate(self._law, name, full_output, arguments, less)

    def moment(self, r: ArrayLike, *, full_output: bool = False) -> Any:
        """The raw moment E[X^r], for any real r.

        It is inf or -inf if it diverges, and nan if it is undefined: both signs diverge, or X can be negative and r
        is not whole.

        Examples
        --------
        >>> import gfam
        >>> gfam.frechet(shape=1.5, scale=1).moment([-1.5, 1, 2]).round(6)
        array([1.      , 2.678939,      inf])
        """
        return self._calculate("moment", full_output, r)

    def central_moment(self, r: ArrayLike, *, full_output: bool = False) -> Any:
        """E[(X - mean)^r], for whole r >= 0.

        Examples
        --------
        >>> import gfam
        >>> gfam.normal(loc=1e9, scale=1).central_moment([2, 4, 6]).round(9)
        array([ 1.,  3., 15.])
        """
        return self._calculate("central_moment", full_output, r)

    def cumulant(self, r: ArrayLike, *, full_output: bool = False) -> Any:
        """The r-th derivative of log E[exp(t X)] at 0, for whole r >= 1, from the central moments.

        Examples
        --------
        >>> import gfam
        >>> gfam.exponential(scale=1).cumulant([1, 2, 3, 4]).round(9)
        array([1., 1., 2., 6.])
        """
        return self._calculate("cumulant", full_output, r)

    def mean(self, *, full_output: bool = False) -> Any:
        """E[X].

        Like every property it is a float, or an array if parameters or arguments are arrays. ``full_output=True``
        gives an `Estimate`, and a result that misses the tolerance of 1e-10 comes with an `AccuracyWarning`.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.lomax(shape=3, scale=4).mean(), 9)
        2.0
        """
        return self._calculate("mean", full_output)

    def var(self, *, full_output: bool = False) -> Any:
        """The variance E[(X - mean)^2].

        Examples
        --------
        >>> import gfam
        >>> round(gfam.gamma(shape=3, scale=2).var(), 9)
        12.0
        """
        return self._calculate("var", full_output)

    def std(self, *, full_output: bool = False) -> Any:
        """The standard deviation, the square root of the variance.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.exponential(scale=2).std(), 9)
        2.0
        """
        return self._calculate("std", full_output)

    def cv(self, *, full_output: bool = False) -> Any:
        """The coefficient of variation, std / mean.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.gamma(shape=4, scale=7).cv(), 9)
        0.5
        """
        return self._calculate("cv", full_output)

    def skewness(self, *, full_output: bool = False) -> Any:
        """E[(X - mean)^3] / std^3; nan if the variance is not finite.

        Examples
        --------
        >>> import gfam
        >>> gfam.gamma(shape=[1, 4, 16], scale=1).skewness().round(9)
        array([2. , 1. , 0.5])
        """
        return self._calculate("skewness", full_output)

    def kurtosis(self, excess: bool = False, *, full_output: bool = False) -> Any:
        """E[(X - mean)^4] / std^4, less 3 if `excess`; nan if the variance is not finite.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.logistic(loc=0, scale=1).kurtosis(excess=True), 9)
        1.2
        """
        return self._calculate("kurtosis", full_output, less=3.0 if excess else 0.0)

    def mgf(self, t: ArrayLike, *, full_output: bool = False) -> Any:
        """The moment generating function E[exp(t X)].

        Examples
        --------
        >>> import gfam
        >>> gfam.exponential(scale=1).mgf([-1, 0.5, 1]).round(9)
        array([0.5, 2. , inf])
        """
        return self._calculate("mgf", full_output, t)

    def expect(self, function: Callable[[Any], Any], *, full_output: bool = False) -> Any:
        """E[function(X)]. The function may take arrays, or only floats.

        Its jumps and kinks are found, but a spike over less than 0.001 of the probability may be missed. Its growth
        is not known, so an expectation that diverges gives an `AccuracyWarning` rather than inf.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.exponential(scale=1).expect(lambda x: max(x - 2, 0)), 9)
        0.135335283
        """
        return self._calculate("expect", full_output, function)

    def incomplete_moment(self, r: ArrayLike, t: ArrayLike, *, full_output: bool = False) -> Any:
        """E[X^r; X <= t], the integral of x^r f(x) up to t.

        Examples
        --------
        >>> import gfam
        >>> gfam.uniform(scale=1).incomplete_moment(1, [0.5, 1]).round(9)
        array([0.125, 0.5  ])
        """
        return self._calculate("incomplete_moment", full_output, r, t)

    def conditional_moment(self, r: ArrayLike, t: ArrayLike, *, full_output: bool = False) -> Any:
        """E[X^r | X > t]; nan from the upper end of the support on.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.exponential(scale=1).conditional_moment(2, 1000), 3)
        1002002.0
        """
        return self._calculate("conditional_moment", full_output, r, t)

    def mean_residual_life(self, t: ArrayLike, *, full_output: bool = False) -> Any:
        """E[X - t | X > t]; nan from the upper end of the support on.

        Examples
        --------
        >>> import gfam
        >>> gfam.exponential(scale=2).mean_residual_life([-1, 3, 1e20]).round(9)
        array([3., 2., 2.])
        """
        return self._calculate("mean_residual_life", full_output, t)

    def restricted_mean(self, t: ArrayLike, *, full_output: bool = False) -> Any:
        """The restricted mean E[min(X, t)]. For a lifetime it is the area under S up to t, finite even with a cure.

        Examples
        --------
        >>> import gfam
        >>> gfam.uniform(scale=2).restricted_mean([1, 2, 3]).round(9)
        array([0.75, 1.  , 1.  ])
        """
        return self._calculate("restricted_mean", full_output, t)

    def tvar(self, p: ArrayLike, *, full_output: bool = False) -> Any:
        """The tail value at risk E[X | F(X) > p], the mean of the quantiles above p; nan for p outside [0, 1].

        Examples
        --------
        >>> import gfam
        >>> gfam.uniform(scale=2).tvar([0, 0.9, 1]).round(9)
        array([1. , 1.9, 2. ])
        """
        return self._calculate("tvar", full_output, p)

    def mean_deviation(self, about: Literal["mean", "median"] = "mean", *, full_output: bool = False) -> Any:
        """E|X - c|, where c is the mean or the median.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.exponential(scale=1).mean_deviation(about="median"), 9)
        0.693147181
        """
        return self._calculate("mean_deviation", full_output, about)

    def lorenz(self, p: ArrayLike, *, full_output: bool = False) -> Any:
        """The Lorenz curve E[X; F(X) <= p] / mean; nan if the mean is not finite or p is outside [0, 1].

        Examples
        --------
        >>> import gfam
        >>> gfam.uniform(scale=5).lorenz([0, 0.5, 1]).round(9)
        array([0.  , 0.25, 1.  ])
        """
        return self._calculate("lorenz", full_output, p)

    def bonferroni(self, p: ArrayLike, *, full_output: bool = False) -> Any:
        """The Bonferroni curve lorenz(p) / p, and its limit at p = 0.

        Examples
        --------
        >>> import gfam
        >>> gfam.uniform(scale=5).bonferroni([0, 0.5, 1]).round(9)
        array([0. , 0.5, 1. ])
        """
        return self._calculate("bonferroni", full_output, p)

    def gini(self, *, full_output: bool = False) -> Any:
        """The Gini index E|X - X'| / (2 mean), for independent X and X'; nan if the mean is not finite.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.log_logistic(shape=4, scale=1).gini(), 9)
        0.25
        """
        return self._calculate("gini", full_output)

    def pwm(self, r: ArrayLike, s: ArrayLike, *, full_output: bool = False) -> Any:
        """The probability-weighted moment E[X^r F(X)^s], for real r and s >= 0.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.uniform(scale=1).pwm(1, 2), 9)
        0.25
        """
        return self._calculate("pwm", full_output, r, s)

    def entropy(self, *, full_output: bool = False) -> Any:
        """Shannon's entropy E[-log f(X)], in nats.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.exponential(scale=1).entropy(), 9)
        1.0
        """
        return self._calculate("entropy", full_output)

    def renyi_entropy(self, order: ArrayLike, *, full_output: bool = False) -> Any:
        """log(integral of f^order) / (1 - order), for order >= 0.

        Orders 0, 1 and inf are the limits: the log of the support's length, Shannon's entropy, and -log(max f).

        Examples
        --------
        >>> import gfam
        >>> gfam.exponential(scale=1).renyi_entropy([0, 0.5, 1, 2]).round(6)
        array([     inf, 1.386294, 1.      , 0.693147])
        """
        return self._calculate("renyi_entropy", full_output, order)

    def modes(self) -> Array:
        """The local maxima of the density, ascending.

        An end of the support is one if the density rises towards it. A level top gives one point near its middle.

        Examples
        --------
        >>> import gfam
        >>> gfam.gamma(shape=3, scale=2).modes().round(9)
        array([4.])
        >>> gfam.kumaraswamy(a=0.5, b=0.5).modes()
        array([0., 1.])
        """
        from gfam._properties.shapes import modes

        return modes(self._law)

    def hazard_shape(self) -> HazardShape:
        """How the hazard runs over the whole support, as a string that also has the ``turning_points``.

        It is "constant", "increasing", "decreasing", "bathtub", "unimodal" (an upside-down bathtub), or a longer
        course spelt out, such as "increasing-decreasing-increasing".

        Examples
        --------
        >>> import gfam
        >>> shape = gfam.chen(shape=0.5, rate=1).hazard_shape()
        >>> shape, round(shape.turning_points[0], 9)
        ('bathtub', 1.0)
        """
        from gfam._properties.shapes import hazard_shape

        return hazard_shape(self._law)

    def tail_behaviour(self) -> Tails:
        """The leading term of F at the lower end of the support and of S at the upper, each a `TailBehaviour`.

        Examples
        --------
        >>> import gfam
        >>> lower, upper = gfam.exp_g(gfam.weibull(shape=2, scale=2), power=3).tail_behaviour()
        >>> lower.formula, upper.formula
        ('F(x) ~ 0.015625 x^6', '-log S(x) ~ 0.25 x^2')
        """
        from gfam._properties.tails import tail_behaviour

        return tail_behaviour(self._law)
