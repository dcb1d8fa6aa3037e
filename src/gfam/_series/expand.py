"""The choice between the two expansions, and the words for one that falls short."""

from __future__ import annotations

import math
import warnings
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from gfam._asymptotics import NoSeries
from gfam._base.checks import unknown_name, whole_number
from gfam._base.warnings import AccuracyWarning
from gfam._model.law import Law
from gfam._series.audit import Audit, audit
from gfam._series.fitted import fit_terms
from gfam._series.flat import DOUBLE_DIGITS, digits_needed, flat_powers
from gfam._series.split import split
from gfam._series.target import Target
from gfam._series.terms import ExpSum, shown
from gfam._series.truncation import MOST_TERMS, first_terms, truncate

_TOLERANCE = 1e-10  # by which the first terms are judged
_METHODS = ("auto", "taylor", "fitted")
_SHORT_TAYLOR = 160  # with `exact`, a longer series gives way to a fitted sum, which is seldom as long


class _Attempt(NamedTuple):
    method: str
    audit: Audit | None  # None if there is no such series
    fault: str


class SeriesRecord(NamedTuple):
    """What the public `Expansion` wraps."""

    law: Law
    base: Law
    method: str
    terms: ExpSum
    error: float
    tol: float
    upto: float
    valid_upto: float
    note: str

    @property
    def stored(self) -> tuple[Any, ...]:
        """The arguments of `Expansion`, after its two distributions."""
        (powers, weights, blocks), facts = self.terms, (self.error, self.tol, self.upto, self.valid_upto, self.note)
        return self.method, powers, weights, *facts, tuple(map(tuple, blocks))

    @property
    def converged(self) -> bool:
        return self.error <= self.tol

    @property
    def trusted_upto(self) -> float:
        """The G up to which the sum is of any use. An error of 1 or more says nothing about a probability."""
        return self.upto if self.error < 1 else self.valid_upto

    @property
    def target(self) -> Target:
        return Target(split(self.law)[1], self.upto)

    def measured(self) -> Audit:
        """The sum's errors on a grid."""
        with np.errstate(all="ignore"):
            return audit(self.target, self.terms)

    @property
    def digits(self) -> int:
        return digits_needed(self.terms, self.upto, min(self.error, self.tol))

    @property
    def verdict(self) -> str:
        count = len(flat_powers(self.terms))
        status = "converged" if self.converged else "not converged"
        reach = "" if self.converged else f" up to G = {shown(self.valid_upto)}"
        return (
            f"{self.method}, {count} term{'s' if count > 1 else ''}, {status}: "
            f"error {self.error:.2g} for G in [0, {self.upto:.15g}], tol {self.tol:g}{reach}"
        )

    @property
    def caution(self) -> str:
        """A sentence on the digits that the weights need; empty if doubles can sum them."""
        if (digits := self.digits) <= DOUBLE_DIGITS:
            return ""
        return f"The weights cancel: their sum needs arithmetic with {digits} digits, and a double has {DOUBLE_DIGITS}."


def expand(law: Law, tol: float, method: str, upto: float, max_terms: int, exact: bool) -> SeriesRecord:
    """The first kind of sum that meets `tol`; or the best, with a warning."""
    tol = _positive(tol, "tol", math.nextafter(1, 0), "above 0 and below 1")
    upto = _positive(upto, "upto", 1, "a value of the baseline's cdf G, above 0 and at most 1")
    max_terms = whole_number(max_terms, "max_terms", 1)
    if not isinstance(method, str) or method not in _METHODS:
        raise unknown_name("method", method, _METHODS)
    if not isinstance(exact, bool | np.bool_):
        raise ValueError(f"exact must be True or False, not {exact!r}")
    law.require_one("an expansion")

    target = Target(split(law)[1], upto)
    with np.errstate(all="ignore"):
        attempts = _attempts(target, tol, method, max_terms, bool(exact))
    used, best = min(((name, found) for name, found, _ in attempts if found), key=lambda pair: pair[1].error)
    note = " ".join(attempt.fault for attempt in attempts if attempt.fault)
    if best.error <= tol and best.terms.lowest < min(target.leading_power(), 1) * (1 - 1e-9) and used == "fitted":
        note = f"{note} The sum needs powers below F's own, so it may fall where F is below its error.".strip()
    result = _record(law, used, best, tol=tol, upto=upto, note=note)
    if not result.converged:
        verdict = f"the expansion missed its tolerance of {tol:g}, with an error of up to {result.error:.2g}."
        warnings.warn(f"{verdict} {result.note}", AccuracyWarning, stacklevel=3)
    elif method not in ("auto", used):
        warnings.warn(f"the fitted method was used. {result.note}", AccuracyWarning, stacklevel=3)
    return result


def taylor(law: Law, count: int) -> SeriesRecord:
    """The first `count` terms about G = 0, with their error over all of [0, 1]."""
    count = whole_number(count, "n", 1)
    if count > MOST_TERMS:
        raise ValueError(f"n must be at most {MOST_TERMS}, not {count}")
    law.require_one("a Taylor series")
    _, link = split(law)
    with np.errstate(all="ignore"):
        try:
            terms, noise = first_terms(link, count)
        except NoSeries as reason:
            raise ValueError(f"{law!r} has no Taylor series in G, because {reason}; use expansion()") from None
        found = audit(Target(link, 1.0), terms)
    note = ""
    if len(terms.powers) < count and not 1e-280 < abs(terms.weights[-1]) < 1e280:
        note = f"The weights after the first {len(terms.powers)} are beyond the range of a double."
    elif noise > _TOLERANCE:
        note = f"Some weights come from sums that cancel, and have only {-math.log10(noise):.0f} digits."
    if note:
        warnings.warn(note, AccuracyWarning, stacklevel=3)
    return _record(law, "taylor", found, tol=_TOLERANCE, upto=1.0, note=note)


def _record(law: Law, method: str, found: Audit, *, tol: float, upto: float, note: str) -> SeriesRecord:
    valid_upto = upto if found.error <= tol else found.valid_upto(tol)
    facts: dict[str, Any] = {"error": found.error, "tol": tol, "upto": upto, "valid_upto": valid_upto, "note": note}
    return SeriesRecord(law=law, base=split(law)[0], method=method, terms=found.terms, **facts)


def _attempts(target: Target, tol: float, method: str, max_terms: int, exact: bool) -> list[_Attempt]:
    """The sums that were tried, in order."""
    attempts = []
    if method != "fitted":
        most = min(max_terms, _SHORT_TAYLOR) if exact and method == "auto" else max_terms
        attempts.append(first := _taylor(target, tol, most, furthest=method == "taylor"))
        if first.audit and (not first.fault or method == "taylor"):
            return attempts
    fitted, fault = fit_terms(target, tol, max_terms, exact)
    if method == "auto" and (fault or fitted.terms.blocks):  # a long series may yet do
        attempts = [_taylor(target, tol, max_terms, furthest=bool(fault))]
        if not attempts[0].fault:
            return attempts
    return [*attempts, _Attempt("fitted", fitted, f"The fitted sum {fault}." if fault else "")]


def _taylor(target: Target, tol: float, max_terms: int, *, furthest: bool) -> _Attempt:
    try:
        found, fault = truncate(target, tol, max_terms, furthest=furthest)
    except NoSeries as reason:
        return _Attempt("taylor", None, f"There is no Taylor series in G: {reason}.")
    return _Attempt("taylor", found, f"The Taylor series {fault}." if fault else "")


def _positive(value: object, name: str, most: float, description: str) -> float:
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real) or not 0 < float(value) <= most:
        raise ValueError(f"{name} must be {description}, not {value!r}")
    return float(value)
