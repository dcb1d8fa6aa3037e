"""Programs for sums over data: the terms of a log-likelihood, and of the minimum-distance criteria."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Literal, TypeAlias

from gfam._base.charts import Chart
from gfam._base.parameters import Slot
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.derivatives import differentiate
from gfam._compiler.graph import Node, Operand
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import Tracer
from gfam._evaluation.links import LinkedTracer
from gfam._steps.chain import Chain
from gfam._steps.functions import Functions, Span

Kind: TypeAlias = Literal[
    # Functions of the column "x".
    "logpdf", "logsf", "logcdf", "cdf", "squared_miss",
    # Over a span, from "x" to "upper". Given survival to its start, the log of the probability of outliving it, of the
    # density at its end, and of the probability of failing in it. "reached" is 0, for a row that leaves as it enters.
    "outlived", "failed_at", "failed_in", "reached",
    # The last of those without the condition.
    "interval",
    # Given failure by the "deadline": at x, by x, and in the span. Then the same given survival to the "entry" too.
    "due_at", "due_by", "due_in", "windowed_at", "windowed_in",
]  # fmt: skip


def _log_interval(tracer: Tracer, chain: Chain, lower: Node, upper: Node, narrow: bool) -> Node:
    """log(F(upper) - F(lower))."""
    start = Functions(tracer, chain, lower)
    log_failure = Span(start, Functions(tracer, chain, upper), may_be_narrow=narrow).log_failure()
    log_survival = -start.minus_log_tail(Chart.HAZARD)
    return log_survival + log_failure if tracer.fast else tracer.unless_zero(log_survival, log_failure)


def _if_reached(point: Functions, term: Operand) -> Node:
    """Nobody enters beyond the end of the support."""
    tracer = point.tracer
    log_hazard = tracer.unwound(point.state(Chart.HAZARD)).value.value()
    return tracer.graph.if_below(log_hazard, math.inf, term, math.nan if tracer.fast else -math.inf)


def _truncated(tracer: Tracer, chain: Chain, kind: Kind, narrow: bool) -> Node:
    """A row with a deadline. It is reckoned from the end of its window that has less mass beyond it."""
    graph = tracer.graph
    x, upper, entry, deadline = (
        Functions(tracer, chain, graph.column(name)) for name in ("x", "upper", "entry", "deadline")
    )

    def given(start: Functions, first: Functions, last: Functions, chart: Chart) -> Node:
        """The row, given that it lies beyond `start` in the direction of `chart`."""
        passed = -Span(start, first, chart, may_be_narrow=narrow).hazard(floor=1)
        if kind == "due_by":
            return passed
        if kind.endswith("_at"):
            return passed + first.log_rate(chart).value()
        return passed + Span(first, last, chart, may_be_narrow=narrow).log_failure()

    if not kind.startswith("windowed"):
        return given(deadline, upper if kind == "due_in" else x, x, Chart.REVERSED)
    upper = x if kind == "windowed_at" else upper
    upwards, downwards = (
        given(start, first, last, chart) - Span(start, stop, chart, may_be_narrow=narrow).log_failure()
        for start, first, last, stop, chart in (
            (entry, x, upper, deadline, Chart.HAZARD),
            (deadline, upper, x, entry, Chart.REVERSED),
        )
    )
    return graph.if_below(
        entry.minus_log_tail(Chart.HAZARD), deadline.minus_log_tail(Chart.REVERSED), downwards, upwards
    )


def record_term(tracer: Tracer, chain: Chain, kind: Kind, narrow: bool) -> LogSum:
    graph = tracer.graph
    x, upper = graph.column("x"), graph.column("upper")
    point = Functions(tracer, chain, x)
    span = Span(point, Functions(tracer, chain, upper), may_be_narrow=narrow)
    match kind:
        case "logpdf":
            return point.log_density()
        case "logsf":
            return -LogSum.of(point.minus_log_tail(Chart.HAZARD))
        case "logcdf":
            return -LogSum.of(point.minus_log_tail(Chart.REVERSED))
        case "cdf":
            return LogSum.of(point.tail(Chart.REVERSED))
        case "squared_miss":
            miss = point.tail(Chart.REVERSED) - graph.column("target")
            return LogSum.of(miss * miss)
        case "outlived":
            return -LogSum.of(span.hazard())
        case "failed_at":
            return span.stop.log_rate(Chart.HAZARD) - span.hazard(floor=1)
        case "failed_in":
            return LogSum.of(_if_reached(point, span.log_failure()))
        case "reached":
            return LogSum.of(_if_reached(point, 0))
        case "interval":
            return LogSum.of(_log_interval(tracer, chain, x, upper, narrow))
    return LogSum.of(_truncated(tracer, chain, kind, narrow))


@lru_cache(maxsize=512)  # a Hessian takes about 150 kB
def compile_sum(
    chain: Chain,
    parameters: int,
    kind: Kind,
    *,
    fast: bool,
    narrow: bool,
    weighted: bool,
    cached: bool,
    free: tuple[Slot, ...],
    order: int,
    varying: tuple[int, ...] = (),
    linked: tuple[Slot, ...] | None = None,
) -> Compiled:
    """The sum of one kind of term, then its gradient and the rows of its Hessian up to `order`.

    The program takes one more parameter, a unit. With `cached`, it reads log(x / unit) from the column "log x".
    The parameters at the positions `varying` are columns. For a regression, `linked` has those of `free` that come
    from predictors, and the summing is left to `kernels.Regressed`.
    """
    tracer = LinkedTracer(fast=fast, free=free if order or linked else (), varying=varying, linked=linked or ())
    graph = tracer.graph
    for name in ("x", "upper") if cached and not narrow else ():
        tracer.cached_logs[graph.column(name)] = (graph.column(f"log {name}"), graph.parameter(parameters))
    term = record_term(tracer, chain, kind, narrow)
    weight = graph.column("weight") if weighted else graph.node(1)
    if summed := linked is None:
        value = graph.total(weight * term.value()) if weighted else term.total()
    else:
        value = tracer.within_reach(weight * term.value())
    seeds = [(node, weight * count) for node, count in term.terms()]
    return assemble([value, *differentiate(seeds, tracer.variables, order, fast=fast, summed=summed)], parameters + 1)


@lru_cache(maxsize=128)
def compile_terms(chain: Chain, parameters: int, kind: Kind, varying: tuple[int, ...]) -> Compiled:
    """One kind of term, point by point."""
    return assemble([record_term(Tracer(fast=False, varying=varying), chain, kind, True).value()], parameters)
