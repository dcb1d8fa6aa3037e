"""The choice between the two expansions, and the words for one that falls short."""

from __future__ import annotations

import math
import warnings
from numbers import Real
from typing import NamedTuple

import numpy as np

from gfam._asymptotics import NoSeries
from gfam._base.checks import unknown_name, whole_number
from gfam._base.typing import Array
from gfam._base.warnings import AccuracyWarning
from gfam._model.law import Law
from gfam._series.audit import Audit
from gfam._series.target import Target, split
from gfam._series.terms import shown
from gfam._series.truncation import truncate

_METHODS = ("auto", "taylor", "fitted")


class _Attempt(NamedTuple):
    method: str
    audit: Audit


class Outcome(NamedTuple):
    """The fields of the public `Expansion`."""

    law: Law
    base: Law
    method: str
    powers: Array
    weights: Array
    error: float
    tol: float
    upto: float
    valid_upto: float
    note: str

    @property
    def converged(self) -> bool:
        return self.error <= self.tol

    @property
    def trusted_upto(self) -> float:
        """An error of 1 or more says nothing about a probability."""
        return self.upto if self.error < 1 else self.valid_upto


def expand(law: Law, tol: float, method: str, upto: float, max_terms: int) -> Outcome:
    tol = _positive(tol, "tol", math.nextafter(1, 0), "above 0 and below 1")
    upto = _positive(upto, "upto", 1, "a value of the baseline's cdf G, above 0 and at most 1")
    max_terms = whole_number(max_terms, "max_terms", 1)
    if not isinstance(method, str) or method not in _METHODS:
        raise unknown_name("method", method, _METHODS)
    law.require_one("an expansion")

    base, link = split(law)
    with np.errstate(all="ignore"):
        attempts, notes = _attempts(Target(link, upto), tol, method, max_terms)
    used, best = min(attempts, key=lambda attempt: attempt.audit.error)
    valid_upto = upto if best.error <= tol else best.valid_upto(tol)
    result = Outcome(law, base, used, *best.terms, best.error, tol, upto, valid_upto, " ".join(notes))
    if not result.converged:
        verdict = f"the expansion missed its tolerance of {tol:g}, with an error of up to {result.error:.2g}."
        warnings.warn(f"{verdict} {result.note}", AccuracyWarning, stacklevel=3)
    elif method not in ("auto", used):
        warnings.warn(f"the fitted method was used. {result.note}", AccuracyWarning, stacklevel=3)
    return result


def _attempts(target: Target, tol: float, method: str, max_terms: int) -> tuple[list[_Attempt], list[str]]:
    """The sums that were tried, and a sentence on each failure."""
    attempts, notes = [], []
    if method != "fitted":
        try:
            audit, fault = truncate(target, tol, max_terms)
        except NoSeries as reason:
            notes.append(f"There is no Taylor series in G: {reason}.")
        else:
            attempts.append(_Attempt("taylor", audit))
            if fault:
                reach = audit.valid_upto(tol)
                holds = f"; the tolerance holds up to G = {shown(reach)}" if reach else ""
                notes.append(f"The Taylor series {fault}{holds}.")
            if not fault or method == "taylor":
                return attempts, notes

    from gfam._series.fitted import fit_terms  # loads SciPy

    audit, fault = fit_terms(target, tol, max_terms)
    if fault:
        notes.append(f"The fitted sum {fault}.")
    return [*attempts, _Attempt("fitted", audit)], notes


def _positive(value: object, name: str, most: float, description: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= most:
        raise ValueError(f"{name} must be {description}, not {value!r}")
    return float(value)
