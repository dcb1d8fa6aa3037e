"""The log-likelihood of a law on a sample in memory."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gfam._base.checks import real_array, require_one_dimension
from gfam._base.typing import Array
from gfam._core import kernels
from gfam._evaluation.compression import likelihood_sum
from gfam._evaluation.criterion import Criterion, Term
from gfam._evaluation.pointwise import evaluate, varying, warn_of_lost_digits
from gfam._evaluation.sample import Sample, refuse_non_finite
from gfam._evaluation.terms import compile_terms
from gfam._model.law import Law
from gfam._model.support import fixed_ends

_CONVERTED_AT_ONCE = 1 << 15  # points, so that a converted piece stays in the second-level cache
_EXACT = {
    "logpdf": "x",
    "failed_at": "upper",
    "due_at": "x",
    "windowed_at": "x",
}  # the column of each kind of term that holds a time of failure


def no_shortcut(*_: object) -> float:
    return math.nan


class LogLikelihood:
    """As a function of theta, the free parameters. A theta may also be rows of them."""

    def __init__(self, law: Law, data: Sample, *, compress: bool = False) -> None:
        self.law, self.data, self._compress = law, data, compress
        self._criterion = likelihood_sum(law, data, compress=compress)

    @cached_property
    def _terms(self) -> Sequence[Term]:
        """With every row by itself."""
        return (likelihood_sum(self.law, self.data, compress=False) if self._compress else self._criterion).terms

    def total(self, order: int) -> kernels.Total:
        return self._criterion.total(order)

    def shortcut(self, order: int) -> Callable[..., float]:
        """`Total.value`. Where it gives nan or -inf, `sums` has the answer."""
        return self._criterion.total(order).value

    def sums(self, theta: Array, order: int, natural: bool = True) -> Array:
        """The value, gradient and Hessian side by side; unless `natural`, in the logs of positive parameters."""
        total = self._criterion.total(order)
        sums = np.empty((*theta.shape[:-1], total.n_results))
        if not total.fill(theta, sums, len(theta) if theta.ndim == 2 else 1, natural):
            may_touch = self._may_touch_an_end(theta)
            for row, result in zip(np.atleast_2d(theta), np.atleast_2d(sums), strict=True):
                if result[0] == -math.inf and (
                    self.law.chain.may_lose_digits or (may_touch and self._touches_an_end(row))
                ):
                    result[0] = _total(self.pointwise(row))
        return sums

    def pointwise(self, theta: Array) -> Array:
        if theta.ndim == 2:
            return np.array([self.pointwise(row) for row in theta]).reshape(len(theta), len(self.data))
        if (law := self._at(theta)) is None:
            return np.full(len(self.data), -np.inf)
        shares, is_impossible = np.zeros(len(self.data)), np.zeros(len(self.data), bool)
        with np.errstate(invalid="ignore"):
            for term in self._terms:
                values = _term_values(law, term)
                shares[term.rows] += values * term.columns.get("weight", 1.0)
                is_impossible[term.rows] |= values == -np.inf
        return np.where(is_impossible if law.chain.may_lose_digits else np.isnan(shares), -np.inf, shares)

    @cached_property
    def _exposed_extremes(self) -> list[tuple[int, Any]]:
        """The least exact observation (0) and the greatest (1), if that end of the support could lie on it."""
        exact = [term.columns[_EXACT[term.kind]] for term in self._terms if term.kind in _EXACT]
        if not exact:
            return []
        if self.law.shape:  # each row has its own ends
            return [(side, np.where(self.data.lower == self.data.upper, self.data.lower, np.nan)) for side in (0, 1)]
        extremes = min(x.min() for x in exact), max(x.max() for x in exact)
        pairs = enumerate(zip(extremes, fixed_ends(self.law), strict=True))
        return [(side, x) for side, (x, end) in pairs if x == end or math.isnan(end)]

    def _may_touch_an_end(self, thetas: Array) -> bool:
        """One test for many rows, most of which may have left an observation outside the support."""
        if thetas.ndim == 1 or self.law.shape or not self._exposed_extremes:
            return bool(self._exposed_extremes)
        ends = support_at(self.law, thetas)
        return any(np.any(x == ends[side]) for side, x in self._exposed_extremes)

    def _touches_an_end(self, theta: Array) -> bool:
        """The kernels give -inf for a density at the very end of the support, where it is a limit."""
        if not self._exposed_extremes or (law := self._at(theta)) is None:
            return False
        ends = law.chain.support(law.values)
        return any(np.any(x == ends[side]) for side, x in self._exposed_extremes)

    def _at(self, theta: Array) -> Law | None:
        try:
            return self.law.at(theta.tolist())
        except ValueError:
            return None


def law_of_rows(law: Law, rows: Any) -> Law:
    """For a fixed law whose array parameters have a value for each observation."""
    if not law.shape:
        return law
    return Law(law.blueprint, [v if isinstance(v, float) else np.broadcast_to(v, law.shape)[rows] for v in law.values])


def support_at(law: Law, thetas: Array) -> tuple[Any, Any]:
    """The ends of the support at each row of free parameters, which need not be valid."""
    free = iter(thetas.T)
    with np.errstate(all="ignore"):
        return law.chain.support([next(free) if value is None else value for value in law.values])


def _total(shares: Any) -> float:
    """The sum of log-probabilities. An impossible observation wins over a pole, and over one that is not known."""
    return -math.inf if np.any(np.equal(shares, -math.inf)) else float(np.sum(shares))


def _term_values(law: Law, term: Term) -> Any:
    law = law_of_rows(law, term.rows)
    if term.kind in ("logpdf", "logsf", "logcdf"):
        return evaluate(law, term.kind, term.columns["x"])
    values = np.empty(len(term.columns["x"]))
    compile_terms(law.chain, len(law.values), term.kind, varying(law.values)).run(law.values, term.columns, [values])
    warn_of_lost_digits(law.chain, "the log-likelihood", term.columns["x"], values)
    return values


def summed_logpdf(law: Law, data: Any) -> float:
    """One sum over exact data where they lie, with nothing prepared or copied."""
    x = np.asanyarray(data)
    x = x if x.dtype.kind in "fiub" else real_array(data, "data")
    require_one_dimension(x.shape, "data")
    step = len(x) if type(x) is np.ndarray and x.dtype == np.float64 else _CONVERTED_AT_ONCE
    sums, pieces = np.empty(1), []
    for start in range(0, len(x), step):
        terms = [Term("logpdf", {"x": real_array(x[start : start + step], "data")})]
        if not Criterion(law, terms, cache_logs=False).total(0).fill(sums[:0], sums, 1):
            return _irregular_sum(law, x)
        pieces.append(sums.item())
    return math.fsum(pieces) if math.isfinite(total := sum(pieces)) else total


def _irregular_sum(law: Law, x: Any) -> float:
    """For data with a nan, or with points at or beyond an end of the support."""
    totals = []
    for start in range(0, len(x), _CONVERTED_AT_ONCE):
        piece = real_array(x[start : start + _CONVERTED_AT_ONCE], "data")
        if not np.isfinite(piece).all():
            refuse_non_finite(real_array(x, "data"))
        with np.errstate(all="ignore"):
            totals.append(_total(evaluate(law, "logpdf", piece)))
    return _total(totals)
