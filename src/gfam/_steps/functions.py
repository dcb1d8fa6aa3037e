"""The functions of a distribution, read off the end of its chain."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gfam._base.charts import Chart
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import State, Tracer
from gfam._steps.chain import Chain

if TYPE_CHECKING:
    pass


class Functions:
    """A chain's functions at one column of x, as sums of logs where that saves work."""

    def __init__(self, tracer: Tracer, chain: Chain, x: Node | State) -> None:
        self.tracer, self.chain, self.start = tracer, chain, x if isinstance(x, State) else State.at(x)
        self._states: dict[Chart, State] = {}

    def state(self, chart: Chart) -> State:
        """The end of the chain in `chart`, mirrored if that is the reversed one so that it reads as a hazard."""
        if chart not in self._states:
            state = self.chain.to(chart).forward(self.tracer, self.start)
            self._states[chart] = state.reflected() if chart is Chart.REVERSED else state
        return self._states[chart]

    def minus_log_tail(self, chart: Chart) -> Node:
        """-log S for the hazard chart, and -log F for the reversed one."""
        return self.tracer.exp(self.tracer.unwound(self.state(chart)).value)

    def tail(self, chart: Chart) -> Node:
        """S for the hazard chart, and F for the reversed one."""
        graph = self.tracer.graph
        if self.tracer.fast and self.chain.chart is Chart.ODDS:
            odds = self.state(Chart.ODDS).value
            against = odds if chart is Chart.HAZARD else -odds
            if against.is_reciprocal:  # one division, not two
                return (-against).exp() / ((-against).exp() + 1)
            return 1 / (against.exp() + 1)
        if self.tracer.fast and self.chain.chart is not chart:
            return graph.apply("probability_near", self.minus_log_tail(self.chain.chart))
        return self.tracer.exp(-LogSum.of(self.minus_log_tail(chart)))

    def log_rate(self, chart: Chart) -> LogSum:
        """log(f / S) for the hazard chart, and log(f / F) for the reversed one."""
        state = self.tracer.unwound(self.state(chart))
        if self.tracer.fast:
            return state.log_slope + state.value
        return LogSum.of(self.tracer.unless_zero(state.value.value(), state.log_slope.value()))

    def log_density(self) -> LogSum:
        tracer, chart = self.tracer, self.chain.chart
        state = self.state(chart)
        if tracer.fast:
            if state.log_density is not None:
                return state.log_density
            if chart is Chart.ODDS:
                v = -state.value if state.value.is_reciprocal else state.value  # the logistic density is even
                return state.log_slope + v - tracer.log_of(v.exp() + 1) * 2
            return self.log_rate(chart) - self.minus_log_tail(chart)
        if state.log_density is not None and self.chain.steps[-1].has_own_density:
            return state.log_density
        chart = Chart.HAZARD if chart is Chart.ODDS else chart
        state = tracer.unwound(self.state(chart))
        return LogSum.of(tracer.unless_zero(state.value.value() - self.minus_log_tail(chart), state.log_slope.value()))
