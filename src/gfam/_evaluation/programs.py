"""Programs for the pointwise functions of a distribution, and for their inverses."""

from __future__ import annotations

from functools import lru_cache

from gfam._base.charts import Chart
from gfam._base.parameters import Slot
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.derivatives import differentiate
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.walk import State, Walk
from gfam._steps.chain import Chain
from gfam._steps.functions import Functions

INVERSES = ("ppf", "isf", "ilogcdf", "ilogsf")


def _on_chart(walk: Walk, wanted: Chart, p: Node) -> tuple[Chart, LogSum]:
    """F = p as a chart and a value in it. A fast program goes straight to the `wanted` one."""
    if not walk.fast or wanted is Chart.ODDS:
        return Chart.ODDS, walk.log_of(p) - walk.log_of(1 - p)
    if wanted is Chart.HAZARD:
        return wanted, LogSum.log_of(walk.graph.apply("hazard_near", p))
    return wanted, -walk.log_of(-walk.graph.apply("log_near", p))


def _quantile(walk: Walk, chain: Chain, chart: Chart, value: LogSum) -> Node:
    """The x at which the chain has `value` in `chart`."""
    return walk.unwound(chain.to(chart).inverse(walk, State(value, LogSum(walk.graph)))).value.value()


def _record(walk: Walk, chain: Chain, name: str) -> Node:
    x = walk.graph.column("x")
    point = Functions(walk, chain, x)
    match name:
        case "logpdf":
            return point.log_density().without_idle_logs().value()
        case "pdf":
            return walk.exp(point.log_density())
        case "logcdf":
            return -point.minus_log_tail(Chart.REVERSED)
        case "cdf":
            return point.tail(Chart.REVERSED)
        case "logsf":
            return -point.minus_log_tail(Chart.HAZARD)
        case "sf":
            return point.tail(Chart.HAZARD)
        case "cumhazard":
            return point.minus_log_tail(Chart.HAZARD)
        case "loghazard":
            return point.log_rate(Chart.HAZARD).value(as_product=walk.fast)
        case "hazard":
            return walk.exp(point.log_rate(Chart.HAZARD))
        case "reversed_hazard":
            return walk.exp(point.log_rate(Chart.REVERSED))
        case "logodds":
            return point.minus_log_tail(Chart.HAZARD) - point.minus_log_tail(Chart.REVERSED)
        case "ppf":
            return _quantile(walk, chain, *_on_chart(walk, chain.chart, x))
        case "isf":
            chart, value = _on_chart(walk, chain.chart.mirrored, x)
            return _quantile(walk, chain, chart.mirrored, -value)
        case "ilogcdf":
            return _quantile(walk, chain, Chart.REVERSED, -walk.log_of(-x))
        case "ilogsf":
            return _quantile(walk, chain, Chart.HAZARD, walk.log_of(-x))
    raise ValueError(f"no function {name!r}")


@lru_cache(maxsize=2048)
def compile_function(chain: Chain, parameters: int, name: str, fast: bool, varying: tuple[int, ...] = ()) -> Compiled:
    """`name` of the column "x". The parameters at the positions `varying` are columns, named by position."""
    walk = Walk(fast=fast, varying=varying)
    result = _record(walk, chain, name)
    return assemble([walk.confined(result) if fast and name not in INVERSES else result], parameters)


@lru_cache(maxsize=128)
def compile_gradient(
    chain: Chain, parameters: int, name: str, free: tuple[Slot, ...], varying: tuple[int, ...]
) -> Compiled:
    """`name`, then its derivative in each free parameter (in the log of a positive one), point by point."""
    walk = Walk(fast=False, free=free, varying=varying)
    value = _record(walk, chain, name)
    seeds = [(value, walk.graph.node(1))]
    return assemble([value, *differentiate(seeds, walk.variables, 1, fast=False, summed=False)], parameters)


@lru_cache(maxsize=1024)
def compile_location(chain: Chain, parameters: int, results: int, varying: tuple[int, ...]) -> Compiled:
    """The first `results` of y, log |y| and log(dy/dv), where `chain` takes y to the column "x" of values v."""
    walk = Walk(fast=False, varying=varying)
    state = chain.inverse(walk, State.at(walk.graph.column("x")))
    true = walk.unwound(state)
    return assemble([true.value.value(), _log_size(walk, state), true.log_slope.value()][:results], parameters)


def _log_size(walk: Walk, state: State) -> Node:
    """log |y|, which outlasts y itself."""
    graph, capped = walk.graph, state.value.value()
    total = graph.apply("log", graph.if_below(capped, 0, -capped, capped))
    for stack in (state.lower, state.upper):
        if stack:  # the top entry is the log of the missing factor, and is itself subject to those beneath it
            total += walk.unwound(State.at(stack[-1])._replace(upper=stack[:-1])).value.value()
    return total
