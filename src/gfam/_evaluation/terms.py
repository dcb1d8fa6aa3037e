"""Programs for sums over data: the terms of a log-likelihood, and of the minimum-distance criteria."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Literal, TypeAlias

from gfam._base.charts import Chart
from gfam._base.parameters import Slot
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.derivatives import differentiate
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.walk import Walk
from gfam._steps.chain import Chain
from gfam._steps.functions import Functions

Kind: TypeAlias = Literal["logpdf", "logsf", "logcdf", "interval", "narrow", "cdf", "squared_miss"]

# An interval this narrow, relative to its position and in log-odds, is integrated by three-point Gauss-Legendre
# (error below 1e-15). On a wider one, the difference of the two ends loses at most a factor of 100.
NARROW_WIDTH = 0.01
_NARROW_LOG_ODDS = 0.02
_GAUSS = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))
# A wide interval can still hold little probability. Below this gap the fast program leaves it to the careful one.
_SMALLEST_DIFFERENCE = 1e-3
_ROUNDING = 1e-13  # a generous bound on the error of log-odds, relative to their size plus condition number


def _log_interval(walk: Walk, chain: Chain, lower: Node, upper: Node, *, may_be_narrow: bool) -> Node:
    """log(F(upper) - F(lower)), as F(upper) S(lower) (1 - exp(-gap in log-odds))."""
    graph = walk.graph
    start, end = Functions(walk, chain, lower), Functions(walk, chain, upper)
    beyond_start, before_end = start.minus_log_tail(Chart.HAZARD), end.minus_log_tail(Chart.REVERSED)
    gap = (end.minus_log_tail(Chart.HAZARD) - beyond_start) + (start.minus_log_tail(Chart.REVERSED) - before_end)
    depth = beyond_start + before_end
    if walk.fast and not may_be_narrow:
        return graph.if_below(gap, _SMALLEST_DIFFERENCE, math.nan, 0) - (depth + graph.apply("opposite_tail", gap))

    width = upper - lower
    logs = [Functions(walk, chain, lower + width * node).log_density().value() + math.log(w) for node, w in _GAUSS]
    log_mean = graph.apply("logaddexp", graph.apply("logaddexp", logs[0], logs[2]), logs[1])
    # The rule fails on a density with a jump or a pole nearby, so it must agree with the difference to within
    # the latter's rounding.
    slope = graph.apply("exp", log_mean + depth)
    miss = graph.absolute(slope * width + graph.apply("expm1", -gap))
    rounding = _ROUNDING * (1 + depth + slope * graph.absolute(lower))
    deciding = graph.if_below(0, gap, graph.if_below(miss, rounding, gap, 1), gap)
    difference = -(depth + graph.apply("opposite_tail", graph.if_below(deciding, _NARROW_LOG_ODDS, 1, gap)))
    return graph.if_below(deciding, _NARROW_LOG_ODDS, log_mean + graph.apply("log", width), difference)


def _record(walk: Walk, chain: Chain, kind: Kind) -> LogSum:
    graph = walk.graph
    x = graph.column("x")
    point = Functions(walk, chain, x)
    match kind:
        case "logpdf":
            return point.log_density()
        case "logsf":
            return -LogSum.of(point.minus_log_tail(Chart.HAZARD))
        case "logcdf":
            return -LogSum.of(point.minus_log_tail(Chart.REVERSED))
        case "interval" | "narrow":
            return LogSum.of(_log_interval(walk, chain, x, graph.column("upper"), may_be_narrow=kind == "narrow"))
        case "cdf":
            return LogSum.of(point.tail(Chart.REVERSED))
        case "squared_miss":
            miss = point.tail(Chart.REVERSED) - graph.column("target")
            return LogSum.of(miss * miss)


@lru_cache(maxsize=2048)
def compile_sum(
    chain: Chain,
    parameters: int,
    kind: Kind,
    *,
    fast: bool,
    weighted: bool,
    cached: bool,
    free: tuple[Slot, ...],
    order: int,
) -> Compiled:
    """The sum of one kind of term, then its gradient and the rows of its Hessian up to `order`.

    The program takes one more parameter, a unit. With `cached`, it reads log(x / unit) from the column "log".
    """
    walk = Walk(fast=fast, free=free if order else ())
    graph = walk.graph
    if cached and kind not in ("interval", "narrow"):
        walk.cached_logs[graph.column("x")] = (graph.column("log"), graph.parameter(parameters))
    term = _record(walk, chain, kind)
    weight = graph.column("weight") if weighted else graph.node(1)
    value = graph.total(weight * term.value()) if weighted else term.total()
    seeds = [(node, weight * count) for node, count in term.terms()]
    return assemble([value, *differentiate(seeds, walk.variables, order, fast=fast, summed=True)], parameters + 1)


@lru_cache(maxsize=128)
def compile_terms(chain: Chain, parameters: int, kind: Kind) -> Compiled:
    """One kind of term, point by point."""
    return assemble([_record(Walk(fast=False), chain, kind).value()], parameters)
