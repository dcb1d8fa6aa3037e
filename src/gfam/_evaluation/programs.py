"""Programs for the pointwise functions of a distribution, and for their inverses."""

from __future__ import annotations

from functools import lru_cache

from gfam._base.charts import Chart
from gfam._base.parameters import Slot
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.derivatives import differentiate
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import State, Tracer
from gfam._steps.chain import Chain
from gfam._steps.functions import Functions

INVERSES = ("ppf", "isf", "ilogcdf", "ilogsf")


def _on_chart(tracer: Tracer, wanted: Chart, p: Node) -> tuple[Chart, LogSum]:
    """F = p as a chart and a value in it. A fast program goes straight to the `wanted` one."""
    if not tracer.fast or wanted is Chart.ODDS:
        return Chart.ODDS, tracer.log_of(p) - tracer.log_of(1 - p)
    if wanted is Chart.HAZARD:
        return wanted, LogSum.log_of(tracer.graph.apply("hazard_near", p))
    return wanted, -tracer.log_of(-tracer.graph.apply("log_near", p))


def _quantile(tracer: Tracer, chain: Chain, chart: Chart, value: LogSum) -> Node:
    """The x at which the chain has `value` in `chart`."""
    return tracer.unwound(chain.to(chart).inverse(tracer, State(value, LogSum(tracer.graph)))).value.value()


def _record(tracer: Tracer, chain: Chain, name: str) -> Node:
    x = tracer.graph.column("x")
    point = Functions(tracer, chain, x)
    match name:
        case "logpdf":
            return point.log_density().without_idle_logs().value()
        case "pdf":
            return tracer.exp(point.log_density())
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
        case "logcumhazard":
            return tracer.unwound(point.state(Chart.HAZARD)).value.value()
        case "loghazard":
            return point.log_rate(Chart.HAZARD).value(as_product=tracer.fast)
        case "hazard":
            return tracer.exp(point.log_rate(Chart.HAZARD))
        case "reversed_hazard":
            return tracer.exp(point.log_rate(Chart.REVERSED))
        case "logodds":
            return point.minus_log_tail(Chart.HAZARD) - point.minus_log_tail(Chart.REVERSED)
        case "ppf":
            return _quantile(tracer, chain, *_on_chart(tracer, chain.chart, x))
        case "isf":
            chart, value = _on_chart(tracer, chain.chart.mirrored, x)
            return _quantile(tracer, chain, chart.mirrored, -value)
        case "ilogcdf":
            return _quantile(tracer, chain, Chart.REVERSED, -tracer.log_of(-x))
        case "ilogsf":
            return _quantile(tracer, chain, Chart.HAZARD, tracer.log_of(-x))
    raise ValueError(f"no function {name!r}")


@lru_cache(maxsize=2048)
def compile_function(chain: Chain, parameters: int, name: str, fast: bool, varying: tuple[int, ...] = ()) -> Compiled:
    """`name` of the column "x". The parameters at the positions `varying` are columns, named by position."""
    tracer = Tracer(fast=fast, varying=varying)
    result = _record(tracer, chain, name)
    return assemble([tracer.confined(result) if fast and name not in INVERSES else result], parameters)


@lru_cache(maxsize=128)
def compile_gradient(
    chain: Chain, parameters: int, name: str, free: tuple[Slot, ...], varying: tuple[int, ...], fast: bool
) -> Compiled:
    """`name`, then its derivative in each free parameter (in the log of a positive one), point by point."""
    tracer = Tracer(fast=fast, free=free, varying=varying)
    value = _record(tracer, chain, name)
    gradient = differentiate([(value, tracer.graph.node(1))], tracer.variables, 1, fast=fast, summed=False)
    return assemble([tracer.confined(value) if fast else value, *gradient], parameters)


@lru_cache(maxsize=1024)
def compile_location(chain: Chain, parameters: int, results: int, varying: tuple[int, ...], fast: bool) -> Compiled:
    """The first `results` of y, log |y| and log(dy/dv), where `chain` takes y to the column "x" of values v.

    Only the careful program has the last.
    """
    tracer = Tracer(fast=fast, varying=varying)
    state = chain.inverse(tracer, State.at(tracer.graph.column("x")))
    true = tracer.unwound(state)
    return assemble([true.value.value(), _log_size(tracer, state), true.log_slope.value()][:results], parameters)


def _log_size(tracer: Tracer, state: State) -> Node:
    """log |y|, which outlasts y itself."""
    graph, capped = tracer.graph, state.value.value()
    total = graph.apply("log", graph.if_below(capped, 0, -capped, capped))
    for stack in (state.lower, state.upper):
        if stack:  # the top entry is the log of the missing factor, and is itself subject to those beneath it
            total += tracer.unwound(State.at(stack[-1])._replace(upper=stack[:-1])).value.value()
    return total
