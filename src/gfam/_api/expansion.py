"""The public `Expansion`."""

from __future__ import annotations

import decimal
import math
import textwrap
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gfam._api.precise import needs_precise
from gfam._asymptotics import NoSeries
from gfam._base import public
from gfam._base.estimate import Estimate
from gfam._base.typing import Array, ArrayLike
from gfam._base.warnings import AccuracyWarning
from gfam._series.expand import SeriesRecord
from gfam._series.flat import flat_powers, flat_weights, rounded
from gfam._series.integrals import integral
from gfam._series.table import TermTable
from gfam._series.terms import Block, ExpSum, shown
from gfam._series.truncation import taylor_radius

if TYPE_CHECKING:
    from collections.abc import Iterable
    from fractions import Fraction

    from gfam._api.distribution import Distribution

_ROWS = 8  # of a printed table


def _frozen(values: ArrayLike) -> Array:
    own = np.array(values, float)  # an unpickled array may be unaligned, which the kernels cannot read
    own.flags.writeable = False
    return own


class _Bounds(NamedTuple):
    lower: float
    upper: float


@public
class Proof(_Bounds):
    """Bounds on the greatest difference between F and a sum, as a pair. Made by `Expansion.prove`.

    Attributes
    ----------
    lower, upper : float
        The difference reaches `lower` somewhere, and exceeds `upper` nowhere.
    premise : str
        What the proof takes for granted. It is empty unless F has a typed formula.

    Examples
    --------
    >>> import gfam
    >>> print(gfam.half_logistic_g(gfam.uniform(scale=1)).expansion(tol=0.1).prove())
    The greatest error is proved to lie between 0.062... and 0.06...
    """

    premise = ""

    def __str__(self) -> str:
        lower = decimal.Context(3, decimal.ROUND_FLOOR).create_decimal_from_float(self.lower)
        upper = decimal.Context(3, decimal.ROUND_CEILING).create_decimal_from_float(self.upper)
        condition = f", given that {self.premise}" if self.premise else ""
        return f"The greatest error is proved to lie between {lower:g} and {upper:g}{condition}."


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Expansion:
    """A cdf as a sum of Exp-G terms, F = sum of weights[k] G^powers[k]. Made by `Distribution.expansion` or `taylor`.

    `cdf`, `pdf` and the properties are accurate in doubles, however many `digits` the weights need.

    The properties (`moment` and the rest) broadcast their arguments and return an `Estimate`. Its value comes from
    the terms, and its error is measured against the quadrature of `dist`, whose tails also decide whether it is
    inf or nan. It has converged if it is the sum over the whole terms, and that error is within 1000 `tol` of its
    size; if not, there is an `AccuracyWarning`.

    Attributes
    ----------
    dist, base : Distribution
        F, and its innermost baseline G.
    method : str
        ``"taylor"`` or ``"fitted"``.
    powers : ndarray
        Read-only and ascending, beside `weights` and `exact_weights`.
    error : float
        The largest error of the cdf for G in [0, `upto`]. It holds for `cdf`, and for the terms added with `digits`.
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
    error: float
    tol: float
    upto: float
    valid_upto: float
    note: str

    _record: SeriesRecord

    def __init__(
        self,
        dist: Distribution,
        base: Distribution,
        method: str,
        powers: ArrayLike,
        weights: ArrayLike,
        error: float,
        tol: float,
        upto: float,
        valid_upto: float,
        note: str,
        blocks: Iterable[tuple[float, ArrayLike]] = (),
    ) -> None:
        """The arguments are also the stored form. `powers` and `weights` leave out the terms of the `blocks`."""
        terms = ExpSum(_frozen(powers), _frozen(weights), tuple(Block(rate, _frozen(c)) for rate, c in blocks))
        facts: dict[str, Any] = {
            "method": method,
            "error": error,
            "tol": tol,
            "upto": upto,
            "valid_upto": valid_upto,
            "note": note,
        }
        record = SeriesRecord(law=dist._law, base=base._law, terms=terms, **facts)
        vars(self).update(facts, dist=dist, base=base, powers=_frozen(flat_powers(terms)), _record=record)

    def __reduce__(self) -> tuple[Any, ...]:
        return Expansion, (self.dist, self.base, *self._record.stored)

    @property
    def converged(self) -> bool:
        """Whether `error` is within `tol`."""
        return self._record.converged

    @cached_property
    def pdf_error(self) -> float:
        """The integral over x of the absolute error of `pdf`, for G in [0, `upto`].

        It bounds the error of the probability of any set.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.half_logistic_g(gfam.uniform(scale=1)).expansion(tol=0.1).pdf_error, 3)
        0.069
        """
        return self._record.measured().pdf_error

    @cached_property
    def radius(self) -> float:
        """The radius of convergence in G of the Taylor series of F, to 1e-3. It is nan if there is no such series.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.wtl_g(gfam.uniform(scale=1), alpha=2, beta=1).taylor(5).radius, 3)  # sqrt(2) - 1
        0.414
        """
        try:
            return taylor_radius(self._record.target.link)
        except NoSeries:
            return math.nan

    def prove(self) -> Proof:
        """A rigorous enclosure of the greatest difference between F and the exact sum, for G in [0, `upto`].

        If its upper end exceeds `error`, then `error`, `converged` and `valid_upto` are corrected. It needs the extra
        ``precise``, and raises ``ArithmeticError`` if it finds no proof.

        Examples
        --------
        >>> import gfam
        >>> series = gfam.wtl_g(gfam.weibull(shape=2, scale=3), alpha=2, beta=2).expansion()
        >>> lower, upper = series.prove()
        >>> 0.8 * upper < lower < upper <= series.error <= 1e-10
        True
        """
        with needs_precise():
            from gfam._series.proof import prove

        series = self._record
        lower, upper, valid_upto = prove(series.target, series.terms, series.error, series.tol)
        if upper > series.error:
            corrected: dict[str, Any] = {"error": upper + series.measured().rounding}
            if corrected["error"] > self.tol:
                fault = f"The proof found an error of up to {upper:.2g}, where the grid saw {series.error:.2g}."
                corrected.update(valid_upto=min(valid_upto, self.valid_upto), note=f"{self.note} {fault}".strip())
                warnings.warn(f"the expansion misses its tolerance. {fault}", AccuracyWarning, stacklevel=2)
            vars(self).update(corrected, _record=series._replace(**corrected))
        proof = Proof(lower, upper)
        if any(entry.name.startswith("formula") for entry in series.target.link.expression.walk()):
            proof.premise = "each typed formula never falls, and is clipped to run from 0 to 1"
        return proof

    @cached_property
    def digits(self) -> int:
        """The decimal digits needed to sum the terms to `error`. At most 16 means that `weights` in doubles will do.

        Examples
        --------
        >>> import gfam
        >>> gfam.wtl_g(gfam.uniform(scale=1), alpha=2, beta=2).expansion().digits > 16
        True
        """
        return self._record.digits

    @property
    def weights(self) -> Array:
        """The weights as read-only doubles. It raises ``ValueError`` if `digits` is above 16."""
        if not self._record.terms.blocks:
            return self._record.terms.weights
        if caution := self._record.caution:
            raise ValueError(f"doubles cannot hold these weights; use exact_weights(). {caution}")
        return _frozen([float(weight) for weight in self._fractions])

    @cached_property
    def _fractions(self) -> list[Fraction]:
        return flat_weights(self._record.terms)

    def exact_weights(self) -> list[Fraction]:
        """The weights as fractions, one for each of `powers`. The powers are exact as they stand.

        Examples
        --------
        >>> import gfam
        >>> gfam.half_logistic_g(gfam.uniform(scale=1)).expansion().exact_weights()[:2]
        [Fraction(1, 2), Fraction(1, 4)]
        >>> steep = gfam.wtl_g(gfam.uniform(scale=1), alpha=2, beta=2).expansion()
        >>> round(float(sum(steep.exact_weights())), 9)  # F at G = 1
        1.0
        """
        return list(self._fractions)

    def __repr__(self) -> str:
        return f"<Expansion of {self.dist!r}: {self._record.verdict}>"

    def __str__(self) -> str:
        series = self._record
        weights = [rounded(weight, 10) for weight in self._fractions] if series.caution else self.weights
        rows = [f"{p:18.10g} {w:17.10g}" for p, w in zip(self.powers, weights, strict=True)]
        if len(rows) > _ROWS:
            rows[_ROWS - 2 : -1] = [f"{'...':>18}" * 2]
        head = [f"Exp-G expansion of {self.dist!r}", f"G is the cdf of {self.base!r}", series.verdict]
        notes = textwrap.wrap(f"{self.note} {series.caution}".strip(), 100)
        return "\n".join([*head, *notes, f"{'power':>18}{'weight':>18}", *rows])

    def _repr_html_(self) -> str:
        return TermTable(self._record)._repr_html_()

    def to_markdown(self) -> str:
        """Every power and weight as a Markdown table, with the digits that their sum needs, and notes beneath it.

        Examples
        --------
        >>> import gfam
        >>> print(gfam.half_logistic_g(gfam.uniform(scale=1)).expansion(0.3).to_markdown().partition("\\n\\n")[0])
        | power | weight |
        | ----: | -----: |
        |     1 |    0.5 |
        |     2 |   0.25 |
        """
        return TermTable(self._record).to_markdown()

    def to_latex(self) -> str:
        """The same table as a LaTeX ``tabular``, which needs no package. The notes follow as comments."""
        return TermTable(self._record).to_latex()

    def to_pandas(self) -> Any:
        """The same table as a ``pandas.DataFrame``: of floats, or of ``Decimal``s if `digits` is above 16."""
        return TermTable(self._record).to_pandas()

    def to_dict(self) -> dict[str, Any]:
        """The table's rows and notes, and the errors, for ``json.dumps``. Above 16 `digits`, the cells are text."""
        return TermTable(self._record).to_dict()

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
        sums = self._record.terms.at(t)
        if self.upto == 1 and self.error < 1:  # it holds everywhere
            return sums[()]
        return self._guarded(t, sums, np.abs(sums - self.dist.cdf(x)) < 1)

    def pdf(self, x: ArrayLike) -> Any:
        """The sum of weights[k] powers[k] G(x)^(powers[k] - 1) g(x), guarded as `cdf` is.

        `pdf_error` is the integral of its error, which at a point in a far tail may exceed the density. Where the sum
        has no value, as at G = 0, or a converged one is negative or has no correct digit, the density is `dist`'s.

        Examples
        --------
        >>> import gfam
        >>> gfam.half_logistic_g(gfam.uniform(scale=1)).expansion().pdf([0, 1]).round(6)
        array([0.5, 2. ])
        """
        t, exact = -np.asarray(self.base.logcdf(x)), self.dist.pdf(x)
        with np.errstate(all="ignore"):
            log_ratio, sign = self._record.terms.times_powers().log_at(t, 1)
            log_g = self.base.logpdf(x)
            sums = np.where(np.isinf(t) | np.isinf(log_g), exact, sign * np.exp(log_ratio + log_g))
            first, third = self.dist.interval(0.5)
            near = (sums == exact) | (np.abs(sums - exact) < np.maximum(exact, 1 / (third - first)))
            lost = self.converged & (np.exp(-t) <= self.upto) & ((sums < 0) | ~near)
        return self._guarded(t, np.where(lost, exact, sums), near | lost)

    def _guarded(self, t: Array, sums: Array, near: Any) -> Any:
        with np.errstate(all="ignore"):
            beyond = np.exp(-t) > self._record.trusted_upto * (1 + 1e-9)  # base.ppf(upto) may round up
        runaway, faults = ~near & ~np.isnan(t), []
        if count := np.count_nonzero(beyond):
            faults.append(
                f"it holds only up to G = {shown(self._record.trusted_upto)}, which {count} of {t.size} exceed"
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
        return integral(self._record, "moment", r)

    def incomplete_moment(self, r: ArrayLike, t: ArrayLike) -> Estimate:
        """E[X^r; X <= t] = the sum of weights[k] E[Y_k^r; Y_k <= t]. The series need hold only up to G(t).

        Examples
        --------
        >>> import gfam
        >>> series = gfam.wtl_g(gfam.uniform(scale=1), alpha=2, beta=1).expansion(method="taylor", upto=0.3)
        >>> round(series.incomplete_moment(1, 0.3).value, 6)
        0.058116
        """
        return integral(self._record, "incomplete_moment", r, t)

    def mgf(self, t: ArrayLike) -> Estimate:
        """E[exp(t X)] = the sum of weights[k] E[exp(t Y_k)].

        Examples
        --------
        >>> import gfam
        >>> gfam.lehmann_g(gfam.exponential(scale=1), power=2).expansion().mgf([-2, 0.5, 2]).value.round(9)
        array([0.5       , 1.33333333,        inf])
        """
        return integral(self._record, "mgf", t)

    def pwm(self, r: ArrayLike, s: ArrayLike) -> Estimate:
        """The probability-weighted moment E[X^r F(X)^s], with the series for both F and its density.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.exp_g(gfam.uniform(scale=1), power=2).expansion().pwm(2, 2).value, 9)
        0.25
        """
        return integral(self._record, "pwm", r, s)

    def renyi_entropy(self, order: ArrayLike) -> Estimate:
        """log(integral of f^order) / (1 - order), with the series for f. The order is positive; 1 gives Shannon's.

        Examples
        --------
        >>> import gfam
        >>> gfam.lehmann_g(gfam.exponential(scale=2), power=2).expansion().renyi_entropy([1, 2]).value.round(6)
        array([1.      , 0.693147])
        """
        return integral(self._record, "renyi_entropy", order)
