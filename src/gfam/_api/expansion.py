"""The public `Expansion`."""

from __future__ import annotations

import textwrap
import warnings
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._base import public
from gfam._base.estimate import Estimate
from gfam._base.typing import Array, ArrayLike
from gfam._base.warnings import AccuracyWarning
from gfam._series.expand import Outcome
from gfam._series.integrals import integral
from gfam._series.terms import ExpSum, shown

if TYPE_CHECKING:
    from gfam._api.distribution import Distribution

_ROWS = 8  # of a printed table


@public
@dataclass(frozen=True, eq=False, repr=False)
class Expansion:
    """A cdf as a sum of Exp-G terms, F = sum of weights[k] G^powers[k]. Made by `Distribution.expansion`.

    The properties (`moment` and the rest) broadcast their arguments and return an `Estimate`. Its value comes from
    the terms, and its error is measured against the quadrature of `dist`, whose tails also decide whether it is
    inf or nan. It has converged if that error is within 1000 `tol` of its size; if not, there is an `AccuracyWarning`.

    Attributes
    ----------
    dist, base : Distribution
        F, and its innermost baseline G.
    method : str
        ``"taylor"`` or ``"fitted"``.
    powers, weights : ndarray
        Read-only, by ascending power.
    error : float
        The largest error of the cdf for G in [0, `upto`], with that of adding the terms in doubles.
    tol, upto : float
        As they were asked for.
    valid_upto : float
        The largest G, at most `upto`, up to which `tol` holds.
    note : str
        Why each method that was tried fell short; empty if none did.

    Examples
    --------
    >>> import gfam
    >>> print(gfam.half_logistic_g(gfam.exponential(scale=1)).expansion(tol=0.1))
    Exp-G expansion of half_logistic_g(exponential(scale=1))
    G is the cdf of exponential(scale=1)
    taylor, 4 terms, converged: error 0.069 for G in [0, 1], tol 0.1
                 power            weight
                     1               0.5
                     2              0.25
                     3             0.125
                     4            0.0625
    """

    dist: Distribution
    base: Distribution
    method: str
    powers: Array
    weights: Array
    error: float
    tol: float
    upto: float
    valid_upto: float
    note: str

    def __post_init__(self) -> None:
        for name in ("powers", "weights"):
            own = np.array(getattr(self, name))  # an unpickled array may be unaligned, which the kernels cannot read
            own.flags.writeable = False
            object.__setattr__(self, name, own)

    def __reduce__(self) -> tuple[Any, ...]:
        return Expansion, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def converged(self) -> bool:
        """Whether `error` is within `tol`."""
        return self.error <= self.tol

    def __repr__(self) -> str:
        return f"<Expansion of {self.dist!r}: {self._verdict()}>"

    def __str__(self) -> str:
        rows = [f"{p:18.10g}{w:18.10g}" for p, w in zip(self.powers, self.weights, strict=True)]
        if len(rows) > _ROWS:
            rows[_ROWS - 2 : -1] = [f"{'...':>18}" * 2]
        head = [f"Exp-G expansion of {self.dist!r}", f"G is the cdf of {self.base!r}", self._verdict()]
        return "\n".join([*head, *textwrap.wrap(self.note, 100), f"{'power':>18}{'weight':>18}", *rows])

    def _verdict(self) -> str:
        count = len(self.powers)
        status = "converged" if self.converged else "not converged"
        reach = "" if self.converged else f" up to G = {shown(self.valid_upto)}"
        return (
            f"{self.method}, {count} term{'s' * (count > 1)}, {status}: "
            f"error {self.error:.2g} for G in [0, {self.upto:.15g}], tol {self.tol:g}{reach}"
        )

    @property
    def _terms(self) -> ExpSum:
        return ExpSum(self.powers, self.weights)

    @property
    def _outcome(self) -> Outcome:
        return Outcome(self.dist._law, self.base._law, *(getattr(self, field.name) for field in fields(self)[2:]))

    def cdf(self, x: ArrayLike) -> Any:
        """The sum of weights[k] G(x)^powers[k].

        There is an `AccuracyWarning` for points beyond `upto`, or beyond `valid_upto` of a series that diverges.
        Where the sum has run away from F, it is nan.

        Examples
        --------
        >>> import gfam
        >>> gfam.half_logistic_g(gfam.uniform(scale=1)).expansion().cdf([0.4, 1]).round(9)
        array([0.25, 1.  ])
        """
        t = -np.asarray(self.base.logcdf(x))
        sums = self._terms.at(t)
        return self._guarded(t, sums, np.abs(sums - self.dist.cdf(x)) < 1)

    def pdf(self, x: ArrayLike) -> Any:
        """The sum of weights[k] powers[k] G(x)^(powers[k] - 1) g(x), guarded as `cdf` is.

        `error` is that of the cdf. The density's is larger, most of all in the tails. Where the sum has no value,
        as at G = 0, the density is that of `dist`.

        Examples
        --------
        >>> import gfam
        >>> gfam.half_logistic_g(gfam.uniform(scale=1)).expansion().pdf([0, 1]).round(6)
        array([0.5, 2. ])
        """
        t, exact = -np.asarray(self.base.logcdf(x)), self.dist.pdf(x)
        with np.errstate(all="ignore"):
            log_ratio, sign = self._terms.log_slope(t)
            log_g = self.base.logpdf(x)
            sums = np.where(np.isinf(t) | np.isinf(log_g), exact, sign * np.exp(log_ratio + log_g))
            first, third = self.dist.interval(0.5)
            near = (sums == exact) | (np.abs(sums - exact) < np.maximum(exact, 1 / (third - first)))
        return self._guarded(t, sums, near)

    def _guarded(self, t: Array, sums: Array, near: Any) -> Any:
        with np.errstate(all="ignore"):
            beyond = np.exp(-t) > self._outcome.trusted_upto * (1 + 1e-9)  # base.ppf(upto) may round up
        runaway, faults = ~near & ~np.isnan(t), []
        if count := np.count_nonzero(beyond):
            faults.append(
                f"it holds only up to G = {shown(self._outcome.trusted_upto)}, which {count} of {t.size} exceed"
            )
        if count := np.count_nonzero(runaway):
            faults.append(f"it is nan at {count} of {t.size}, where the sum runs away from the distribution")
        if faults:
            warnings.warn(f"the expansion fails at some points: {'; '.join(faults)}", AccuracyWarning, stacklevel=3)
        return np.where(runaway, np.nan, sums)[()]

    def moment(self, r: ArrayLike) -> Estimate:
        """E[X^r] = the sum of weights[k] E[Y_k^r], where Y_k has the cdf G^powers[k].

        Examples
        --------
        >>> import gfam
        >>> series = gfam.half_logistic_g(gfam.exponential(scale=1)).expansion()
        >>> series.moment([-1, 1, 2]).value.round(6)
        array([     inf, 1.386294, 3.289868])
        """
        return integral(self._outcome, "moment", r)

    def incomplete_moment(self, r: ArrayLike, t: ArrayLike) -> Estimate:
        """E[X^r; X <= t] = the sum of weights[k] E[Y_k^r; Y_k <= t]. The series need hold only up to G(t).

        Examples
        --------
        >>> import gfam
        >>> series = gfam.wtl_g(gfam.uniform(scale=1), alpha=2, beta=1).expansion(method="taylor", upto=0.3)
        >>> round(series.incomplete_moment(1, 0.3).value, 6)
        0.058116
        """
        return integral(self._outcome, "incomplete_moment", r, t)

    def mgf(self, t: ArrayLike) -> Estimate:
        """E[exp(t X)] = the sum of weights[k] E[exp(t Y_k)].

        Examples
        --------
        >>> import gfam
        >>> gfam.lehmann_g(gfam.exponential(scale=1), power=2).expansion().mgf([-2, 0.5, 2]).value.round(9)
        array([0.5       , 1.33333333,        inf])
        """
        return integral(self._outcome, "mgf", t)

    def pwm(self, r: ArrayLike, s: ArrayLike) -> Estimate:
        """The probability-weighted moment E[X^r F(X)^s], with the series for both F and its density.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.exp_g(gfam.uniform(scale=1), power=2).expansion().pwm(2, 2).value, 9)
        0.25
        """
        return integral(self._outcome, "pwm", r, s)

    def renyi_entropy(self, order: ArrayLike) -> Estimate:
        """log(integral of f^order) / (1 - order), with the series for f. The order is positive; 1 gives Shannon's.

        Examples
        --------
        >>> import gfam
        >>> gfam.lehmann_g(gfam.exponential(scale=2), power=2).expansion().renyi_entropy([1, 2]).value.round(6)
        array([1.      , 0.693147])
        """
        return integral(self._outcome, "renyi_entropy", order)
