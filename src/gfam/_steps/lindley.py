"""The Lindley distribution as a step."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gfam._base.charts import Chart
from gfam._base.parameters import Number, Values, number
from gfam._compiler.solve import solved
from gfam._compiler.tracer import LOG_CAP, State, Tracer
from gfam._steps.step import End, Warp

if TYPE_CHECKING:
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot


class Lindley(Warp):
    """log x -> the hazard chart of the Lindley distribution."""

    theta: Number

    def forward(self, tracer: Tracer, state: State) -> State:
        """With y = theta x / (1 + theta), the cumulative hazard is theta y + (y - log1p(y))."""
        graph = tracer.graph
        theta = tracer.parameter(self.theta).value
        log_y = state.value + tracer.log_parameter(self.theta) - tracer.log_of(theta + 1)
        y = tracer.guard(log_y.exp()) if tracer.fast else graph.apply("exp", graph.clip(log_y.value(), LOG_CAP))
        plain, inverse = graph.apply("log1p_deficit", y), 1 / (1 + y)
        share = y * inverse
        if tracer.fast:
            deficit = graph.custom(plain, [y], lambda: ((share,), {(0, 0): inverse * inverse}))
            value, rise = tracer.log_of(theta * y + deficit), theta + (theta + 1) * y
            return state.moved(value, log_y + tracer.log_of(rise) - tracer.log_of(1 + y) - value)
        ratio = plain / y
        gap = graph.custom(ratio, [log_y.value()], lambda: ((share - ratio,), {(0, 0): ratio - share * share}))
        log_factor = tracer.log_of(theta + gap)
        return state.moved(log_y + log_factor, tracer.log_of(theta + share) - log_factor)

    def inverse(self, tracer: Tracer, state: State) -> State:
        return solved(tracer, state, state.value.value() - tracer.parameter(self.theta).log, self.forward)

    def tail(self, v: Growth, at: End) -> Growth:
        theta = float(at.of(self.theta))
        log_y = v.plus_log(theta) - math.log1p(theta)
        return (v.plus_log(theta).exp() - log_y).log() if v.sign > 0 else log_y.plus_log(theta)

    def leading(self, v: Leading, at: End) -> Leading:
        return v.plus_log(at.of(self.theta)) if v.sign > 0 else v.unless_log()

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        theta, x = number(self.theta, values), v.vanishing_exponential()
        return v.holding(x.integral((x + 1) * (x * -theta).exp()) * (theta**2 / (1 + theta)), Chart.HAZARD)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        placer.adjust(self.theta, placer.placing, centre=-spot.middle)
        return None
