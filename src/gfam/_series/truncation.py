"""Where to cut the Taylor series, and why no cut is good enough when none is."""

from __future__ import annotations

import math

import numpy as np

from gfam._asymptotics import NoSeries
from gfam._asymptotics.local_series import LocalSeries
from gfam._asymptotics.series import Series
from gfam._base.charts import Chart
from gfam._base.typing import Array
from gfam._core.powers import SAME_EXPONENT
from gfam._model.law import Law
from gfam._series.audit import EPS, MARGIN, Audit, audit, sizes, summation_error
from gfam._series.target import Target
from gfam._series.terms import ExpSum, shown

MOST_TERMS = 16384  # the arithmetic is quadratic, and this many take seconds
_FIRST_ROOM = 40
_UNITS = (1.000013, 0.999971, 1.000037, 0.999947)
_CLEAR = 0.02  # the noise in a weight beyond which it is taken for a zero
_ENOUGH = 500  # enough terms to see how far a divergent series holds


def taylor_series(link: Law, room: int, unit: float = 1.0) -> Series:
    """Up to `room` terms of the cdf of a law whose x is the log odds of G, in powers of G / `unit`."""
    try:
        return link.chain.series(LocalSeries(Chart.ODDS, Series.variable(room) * unit), link.values)
    except (OverflowError, ZeroDivisionError):
        raise NoSeries("its weights are beyond the range of a double") from None


def taylor_radius(link: Law) -> float:
    """The radius of convergence in G."""
    from gfam._series.radius import radius  # which loads SciPy

    with np.errstate(all="ignore"):
        return radius(taylor_series(link, _FIRST_ROOM))


def first_terms(link: Law, count: int) -> tuple[ExpSum, float]:
    """The first terms that are not zero, or all if there are fewer; and the largest relative error of a weight.

    The series is also made in other units of G, where it rounds differently. A weight that does not stand clear of the
    differences is what rounding has left of an exact zero.
    """
    room = count + 8
    while True:
        series = taylor_series(link, room)
        noise = np.zeros(len(series.weights))
        for unit in _UNITS:
            other = taylor_series(link, room, unit)
            at = np.searchsorted(other.powers[:-1], series.powers / SAME_EXPONENT)
            weights = np.where(other.powers[at] < series.powers * SAME_EXPONENT, other.weights[at], 0)
            noise = np.maximum(noise, np.abs(weights / unit**series.powers / series.weights - 1))
        kept = np.flatnonzero(noise < _CLEAR)[:count]
        if len(kept) == count or series.order == math.inf or room > 4 * count + 100:
            return ExpSum(series.powers[kept], series.weights[kept]), float(noise[kept].max())
        room *= 2


def truncate(target: Target, tol: float, max_terms: int, *, furthest: bool) -> tuple[Audit, str]:
    """The shortest sum that meets `tol`; or the best one, and the reason that it falls short.

    Only with `furthest`, which takes far longer, does the reason say why, and how far `tol` holds.
    """
    most, room = min(max_terms, MOST_TERMS), _FIRST_ROOM
    while True:
        terms, complete = _terms(target, room, most)
        errors = _errors(target, terms, _probes(target, terms)).max(axis=0)
        if result := _shortest(target, terms, errors, tol):
            return result, ""
        # Rounding only grows with more terms, so once it exceeds the least error, no later cut can be better.
        if complete or room >= most or not _rounding(target, terms) < errors.min():
            break
        room = min(_next_room(errors, tol, room), most)

    least = int(errors.argmin())
    if furthest and room < min(most, _ENOUGH) and not complete:
        terms, complete = _terms(target, _ENOUGH, most)
    # A cut that lacks even two digits at `upto` is of no use there, so the one that holds furthest is better.
    close = errors[least] < max(0.01 * target.top, 10 * tol)
    result = audit(target, terms.first(least + 1 if close or not furthest else _furthest(target, terms, tol)))
    if result.error <= tol:
        return result, ""
    if not furthest:
        return result, "does not reach the tolerance"
    reach = result.valid_upto(tol)
    holds = f"; the tolerance holds up to G = {shown(reach)}" if reach else ""
    return result, _fault(target, terms, complete, tol, most) + holds


def _terms(target: Target, room: int, most: int) -> tuple[ExpSum, bool]:
    """About `room` terms but no more than `most`, and whether they are the whole series."""
    series = taylor_series(target.link, room + 2)  # subtracting from 1 uses up a term
    return ExpSum(series.powers, series.weights).first(most), series.order == math.inf and len(series.gaps) <= most


def _errors(target: Target, terms: ExpSum, t: Array) -> Array:
    """For each t (rows) and each last term (columns), roughly what the audit would find."""
    products = np.exp(-np.outer(t, terms.powers)) * terms.weights
    gaps = np.abs(np.cumsum(products, axis=1) - target.cdf(t)[:, None])
    rounding = summation_error(np.arange(1.0, len(terms.powers) + 1)) * np.cumsum(np.abs(products), axis=1)
    return np.where(np.isnan(gaps), np.inf, MARGIN * gaps + rounding)


def _probes(target: Target, terms: ExpSum) -> Array:
    return np.append(target.start, target.start + np.geomspace(0.1 / terms.powers[-1], 3 / terms.powers[0], 24))


def _rounding(target: Target, terms: ExpSum) -> float:
    return float(summation_error(len(terms.powers)) * sizes(terms, target.start).sum())


def _shortest(target: Target, terms: ExpSum, errors: Array, tol: float) -> Audit | None:
    goal = tol
    for _ in range(3):  # the probes may miss the peak by a little
        if not len(enough := np.flatnonzero(errors <= goal)):
            break
        if (result := audit(target, terms.first(enough[0] + 1))).error <= tol:
            return result
        goal = errors[enough[0]] * min(0.9, tol / result.error)
    return None


def _next_room(errors: Array, tol: float, room: int) -> int:
    """Enough terms if the error goes on falling as it has, but two to six times as many."""
    _, earlier, _, later = (np.max(part, initial=1e-300) for part in np.array_split(errors, 4))
    halves = np.log(later / tol) / np.log(earlier / later) if later < earlier else math.inf
    return int(room * np.clip(np.nan_to_num(1.1 + 0.6 * halves), 2, 6))


def _furthest(target: Target, terms: ExpSum, tol: float) -> int:
    """A number of terms with which `tol` holds nearly as far as with any; of those, the one with the least error."""
    t = target.start + np.append(np.geomspace(700, 1e-5, 300), 0)
    errors = np.maximum.accumulate(_errors(target, terms, t), axis=0)
    reach = np.count_nonzero(errors <= tol, axis=0)
    counts = np.flatnonzero(reach >= reach.max() - 1)
    return int(counts[errors[-1, counts].argmin()]) + 1


def _fault(target: Target, terms: ExpSum, complete: bool, tol: float, most: int) -> str:
    if (radius := taylor_radius(target.link)) < 0.999 * target.upto:
        return f"diverges beyond G = {radius:.3g}"
    if (rounding := _rounding(target, terms)) > 100 * EPS and rounding > tol / 2:
        return "has terms that cancel, so that rounding exceeds the tolerance"
    if complete or tol < 100 * EPS:
        return "is limited by rounding"
    if len(terms.powers) < min(most, _ENOUGH) / 2:
        return "has weights beyond the range of a double"
    return f"needs more than {most} term{'s' if most > 1 else ''}, if it converges at all"
