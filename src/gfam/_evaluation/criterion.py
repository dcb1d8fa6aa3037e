"""A sum of terms over data, as a compiled function of a model's free parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from gfam._base.parameters import Slot
from gfam._base.typing import Array
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.graph import Graph
from gfam._core import kernels
from gfam._evaluation.sample import Sample
from gfam._evaluation.terms import Kind, compile_sum
from gfam._model.law import Law
from gfam._steps.chain import Chain
from gfam._steps.elementary import LogRatio
from gfam._steps.functions import NARROW_WIDTH


class Term(NamedTuple):
    """The observations that contribute in one way."""

    kind: Kind
    columns: dict[str, Array]  # "x", and as needed "upper", "entry", "deadline", "target" and "weight"
    rows: slice | np.ndarray = slice(None)  # where they are in the sample
    narrow: bool = False  # their spans are too short for a difference


def origin_of(chain: Chain) -> float:
    """0 or -inf: S is 1 there, whatever the parameters."""
    return 0.0 if chain.starts_with_log else -math.inf


def likelihood_terms(chain: Chain, sample: Sample) -> list[Term]:
    lower, upper, weights, entry = sample.lower, sample.upper, sample.weights, sample.entry
    if sample._is_plain:
        return [Term("logpdf", {"x": lower})]

    start = origin_of(chain)
    counted = np.True_ if weights is None else weights > 0
    exact, entered = lower == upper, np.False_ if entry is None else entry > start
    if entry is not None:
        lower = np.maximum(lower, entry)
    has_lower, has_upper = (lower > start) & ~exact, (upper < math.inf) & ~exact
    terms = []

    def add(kind: Kind, members: Any, columns: dict[str, Array], narrow: bool = False) -> None:
        if len(rows := np.flatnonzero(members & counted)):
            columns = columns if weights is None else columns | {"weight": weights}
            terms.append(Term(kind, {name: column[rows] for name, column in columns.items()}, rows, narrow))

    def add_spans(kind: Kind, members: Any, begin: Array, end: Array, **window: Array) -> None:
        """With a `window`, it is the span or the window that may be narrow."""
        if members.any():
            first, last = window.get("entry", begin), window.get("deadline", end)
            size = np.maximum(np.abs(first), np.abs(last))
            with np.errstate(all="ignore"):
                if start < 0:  # on the real line a span can straddle 0 and still be narrow
                    size = np.maximum(size, np.ptp(np.concatenate([x[np.isfinite(x)] for x in (lower, upper)])))
                is_narrow = np.where(begin < end, end - begin, last - first) < NARROW_WIDTH * size
            for narrow in (False, True):
                add(kind, members & (is_narrow == narrow), {"x": begin, "upper": end, **window}, narrow)

    if (deadline := sample.deadline) is not None:
        is_due, upper = deadline < math.inf, np.minimum(upper, deadline)
        add_spans("due_at", is_due & ~entered & exact, lower, upper, deadline=deadline)
        add_spans("due_by", is_due & ~entered & ~exact & ~has_lower, upper, upper, deadline=deadline)
        add_spans("due_in", is_due & ~entered & has_lower, lower, upper, deadline=deadline)
        if entry is not None:
            add_spans("windowed_at", is_due & entered & exact, lower, upper, entry=entry, deadline=deadline)
            add_spans("windowed_in", is_due & entered & ~exact, lower, upper, entry=entry, deadline=deadline)
        counted = counted & ~is_due

    add("logpdf", exact & ~entered, {"x": lower})
    add("logsf", has_lower & ~has_upper & ~entered, {"x": lower})
    add("logcdf", has_upper & ~has_lower, {"x": upper})
    add_spans("interval", has_lower & has_upper & ~entered, lower, upper)
    if entry is not None:  # each row is conditioned on its own entry, so that no two sums have to cancel
        add_spans("failed_at", exact & entered, entry, lower)
        add_spans("outlived", ~exact & entered & (entry < lower), entry, lower)
        add_spans("failed_in", has_upper & entered, lower, upper)
        if chain.fixed_ends()[1] != math.inf:
            add("reached", ~exact & ~has_upper & entered & (entry == lower), {"x": entry})
    return terms


@cache
def _log_ratio() -> kernels.Program:
    graph = Graph()
    return assemble([graph.apply("log_ratio", graph.at_least(0, graph.column("x")), graph.parameter(0))], 1).program


def _logs(x: Array, unit: float, out: Array) -> Array:
    _log_ratio().map(np.array([unit]), [x], [out])
    return out


def _with_data(compiled: Compiled, term: Term, unit: float) -> tuple[kernels.Program, list[Array]]:
    for name in set(compiled.columns) - set(term.columns):
        x = term.columns[name.removeprefix("log ")]
        # Filled before it is stored, as another thread may be preparing the same term.
        term.columns.setdefault(name, _logs(x, unit, np.empty(len(x))))
    return compiled.program, [term.columns[name] for name in compiled.columns]


def _typical(x: Array) -> float:
    some = sorted(value for value in x[:: len(x) // 16 + 1].tolist() if value > 0)
    return some[len(some) // 2] if some else 1.0


class Criterion:
    """With `cache_logs`, log x is taken once, from a typical x so that its rounding does not depend on the unit.

    A parameter that is an array has a value for each row of the sample. `linked` is as in `compile_sum`.
    """

    def __init__(
        self, law: Law, terms: Sequence[Term], *, cache_logs: bool = True, linked: tuple[Slot, ...] | None = None
    ) -> None:
        self.law, self.terms, self.slots, self._linked = law, terms, law.slots(law.free), linked
        self._varying = tuple([k for k, value in enumerate(law.values) if isinstance(value, np.ndarray)])
        for term in terms:
            term.columns.update({str(k): np.broadcast_to(law.values[k], law.shape)[term.rows] for k in self._varying})
        self._cache_logs = cache_logs and any(isinstance(part, LogRatio) for part in law.chain.parts)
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
                self._compression(order),
            )
        return self._totals[order]

    def _compression(self, order: int) -> kernels.Compression | None:
        """Further terms, which are summed over panels."""
        return None

    def _compiled(self, term: Term, order: int) -> kernels.CompiledTerm:
        compiler = partial(
            compile_sum,
            self.law.chain,
            len(self.law.values),
            term.kind,
            narrow=term.narrow,
            weighted="weight" in term.columns,
            cached=self._cache_logs,
            free=self.slots,
            order=order,
            varying=self._varying,
            linked=self._linked,
        )
        unit = self._unit  # so that the term does not keep this criterion, in a cycle with its data
        fast = _with_data(compiler(fast=True), term, unit)
        return kernels.CompiledTerm(len(term.columns["x"]), *fast, lambda: _with_data(compiler(fast=False), term, unit))
