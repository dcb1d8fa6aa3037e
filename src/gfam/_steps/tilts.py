"""The steps that move the log-odds by a bounded amount."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gfam._base.charts import Chart
from gfam._base.parameters import Number, Values, number
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.solve import solved
from gfam._compiler.tracer import State, Tracer
from gfam._steps.step import End, Warp

if TYPE_CHECKING:
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries


class Transmuted(Warp):
    """G -> G (1 + lam S), both in the odds chart."""

    lam: Number

    def forward(self, tracer: Tracer, state: State) -> State:
        """The odds O become O (O + 1 + lam) / (1 + (1 - lam) O)."""
        graph = tracer.graph
        lam = tracer.parameter(self.lam).value
        v = state.value.value()
        inner = graph.clip(v, 100)  # beyond, the step is linear, even at lam = +-1
        odds = tracer.guard(state.value.exp()) if tracer.fast else graph.apply("exp", inner)
        top, bottom = odds + (1 + lam), (1 - lam) * odds + 1
        slope = odds / top + 1 / bottom
        value = state.value if tracer.fast else LogSum.of(inner + (v - inner) * slope)
        return state.moved(value + tracer.log_of(top / bottom), tracer.log_of(slope))

    def inverse(self, tracer: Tracer, state: State) -> State:
        return solved(tracer, state, state.value.value(), self.forward)

    def tail(self, v: Growth, at: End) -> Growth:
        factor = 1 - v.sign * float(at.of(self.lam))
        return v - math.log(factor) * v.sign if factor else v * 2

    def leading(self, v: Leading, at: End) -> Leading:
        return v.unless_log().times(1.0 + (at.of(self.lam) == v.sign))

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        lam, p = number(self.lam, values) * v.side, v.probability(Chart.ODDS)
        return v.holding(p * (p * -lam + (1 + lam)) if lam else p, Chart.ODDS)


class Poisson(Warp):
    """G -> expm1(-lam G) / expm1(-lam), both in the odds chart."""

    lam: Number

    def forward(self, tracer: Tracer, state: State) -> State:
        """With E(t) = log(expm1(t) / t), the log-odds gain E(lam G) - E(-lam S)."""
        graph = tracer.graph
        lam = tracer.parameter(self.lam).value
        v = state.value.value()
        cdf, sf = (graph.apply("exp", -graph.apply("logaddexp", sign * v, 0)) for sign in (-1, 1))

        def log_exprel(t: Node) -> Node:
            return graph.apply("log_exprel", t)

        negative = graph.if_below(lam, 0, lam, -lam)  # the slope is even in lam, and E is small on this side
        log_slope = log_exprel(negative) - log_exprel(negative * cdf) - log_exprel(negative * sf)
        return state.moved(state.value + (log_exprel(lam * cdf) - log_exprel(-lam * sf)), log_slope)

    def inverse(self, tracer: Tracer, state: State) -> State:
        return solved(tracer, state, state.value.value(), self.forward)

    def tail(self, v: Growth, at: End) -> Growth:
        t = float(at.of(self.lam)) * v.sign
        return v + (max(t, 0) + math.log(-math.expm1(-abs(t)) / abs(t)) if t else 0.0) * v.sign

    def leading(self, v: Leading, at: End) -> Leading:
        return v.unless_log()

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        lam, p = number(self.lam, values) * v.side, v.probability(Chart.ODDS)
        return v.holding(((p * -lam).exp() - 1) * (1 / math.expm1(-lam)) if lam else p, Chart.ODDS)
