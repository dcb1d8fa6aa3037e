"""A sum of terms over data, as a compiled function of a model's free parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.graph import Graph
from gfam._core import kernels
from gfam._evaluation.sample import Sample
from gfam._evaluation.terms import NARROW_WIDTH, Kind, compile_sum
from gfam._model.law import Law
from gfam._steps.chain import Chain


class Term(NamedTuple):
    """The observations that contribute in one way."""

    kind: Kind
    columns: dict[str, Array]  # "x", and as needed "upper", "target" and "weight"
    rows: slice | np.ndarray = slice(None)  # where they are in the sample


def likelihood_terms(chain: Chain, sample: Sample) -> list[Term]:
    lower, upper, weights, entry = sample.lower, sample.upper, sample.weights, sample.entry
    if lower is upper and weights is None and entry is None:
        return [Term("logpdf", {"x": lower})]

    start = 0.0 if chain.starts_with_log else -math.inf  # S is 1 here, whatever the parameters
    exact = lower == upper
    if entry is not None:
        lower = np.maximum(lower, entry)
    has_lower, has_upper = (lower > start) & ~exact, (upper < math.inf) & ~exact
    between = narrow = has_lower & has_upper
    if between.any():
        size = np.where(between, np.maximum(np.abs(lower), np.abs(upper)), 0)
        with np.errstate(all="ignore"):
            if start < 0:  # on the real line an interval can straddle 0 and still be narrow
                known = np.concatenate([end[np.isfinite(end)] for end in (lower, upper)])
                size = np.maximum(size, np.ptp(known))
            narrow = between & (upper - lower < NARROW_WIDTH * size)

    groups: list[tuple[Kind, np.ndarray, dict[str, Array], Array | None]] = [
        ("logpdf", exact, {"x": lower}, weights),
        ("logsf", has_lower & ~has_upper, {"x": lower}, weights),
        ("logcdf", has_upper & ~has_lower, {"x": upper}, weights),
        ("interval", between & ~narrow, {"x": lower, "upper": upper}, weights),
        ("narrow", narrow, {"x": lower, "upper": upper}, weights),
    ]
    if entry is not None:
        groups.append(("logsf", entry > start, {"x": entry}, -np.ones(len(entry)) if weights is None else -weights))
    terms = []
    for kind, members, columns, weight in groups:
        rows = np.flatnonzero(members if weights is None else members & (weights > 0))
        if len(rows):
            columns = columns if weight is None else columns | {"weight": weight}
            terms.append(Term(kind, {name: column[rows] for name, column in columns.items()}, rows))
    return terms


@cache
def _log_ratio() -> kernels.Program:
    graph = Graph()
    return assemble([graph.apply("log_ratio", graph.column("x"), graph.parameter(0))], 1).program


def _typical(x: Array) -> float:
    some = sorted(value for value in x[:: len(x) // 16 + 1].tolist() if value > 0)
    return some[len(some) // 2] if some else 1.0


class Criterion:
    """With `cache_logs`, log x is taken once, from a typical x so that its rounding does not depend on the unit."""

    def __init__(self, law: Law, terms: Sequence[Term], *, cache_logs: bool = True) -> None:
        self.law, self.terms, self.slots = law, terms, law.slots(law.free)
        self._cache_logs = cache_logs and law.chain.starts_with_log
        self._unit = _typical(terms[0].columns["x"]) if terms and self._cache_logs else 1.0
        self._totals: dict[int, kernels.Total] = {}

    def total(self, order: int) -> kernels.Total:
        """The sum with its derivatives up to `order`, which are in the logs of positive parameters."""
        if order not in self._totals:
            size = len(self.slots)
            fixed = [value if isinstance(value, float) else math.nan for value in self.law.values]
            self._totals[order] = kernels.Total(
                [self._compiled(term, order) for term in self.terms],
                [*fixed, self._unit],
                [(position, domain.lower, domain.upper, domain.positive) for position, domain in self.slots],
                sum(size**k for k in range(order + 1)),
            )
        return self._totals[order]

    def _compiled(self, term: Term, order: int) -> kernels.CompiledTerm:
        fast, careful = (
            compile_sum(
                self.law.chain,
                len(self.law.values),
                term.kind,
                fast=fast,
                weighted="weight" in term.columns,
                cached=self._cache_logs,
                free=self.slots,
                order=order,
            )
            for fast in (True, False)
        )
        length = len(term.columns["x"])
        return kernels.CompiledTerm(
            length, fast.program, self._data(term, fast), careful.program, self._data(term, careful)
        )

    def _data(self, term: Term, compiled: Compiled) -> list[Array]:
        if "log" in compiled.columns and "log" not in term.columns:
            # Filled before it is stored, as another thread may be preparing the same term.
            term.columns.setdefault("log", self._logs(term.columns["x"], np.empty(len(term.columns["x"]))))
        return [term.columns[name] for name in compiled.columns]

    def _logs(self, x: Array, out: Array) -> Array:
        _log_ratio().map(np.array([self._unit]), [x], [out])
        return out

    def refill(self, x: Array) -> None:
        """Overwrite the observations of a single term, which costs far less than a new criterion."""
        (term,) = self.terms
        term.columns["x"][:] = x
        if "log" in term.columns:
            self._logs(x, term.columns["log"])
