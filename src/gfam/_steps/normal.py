"""The normal cdf as a step."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gfam._asymptotics import NoSeries
from gfam._base.parameters import Values
from gfam._compiler.graph import Node, Partials
from gfam._compiler.logsum import LogSum
from gfam._compiler.solve import solved
from gfam._compiler.tracer import LOG_CAP, State, Tracer
from gfam._steps.nearer_tail import Density, NearerTail, odds_from_tail
from gfam._steps.step import End, Warp

if TYPE_CHECKING:
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries


class Normal(Warp):
    """z -> the odds chart of Phi(z)."""

    def forward(self, tracer: Tracer, state: State) -> State:
        graph = tracer.graph
        state = tracer.cap(state, math.exp(LOG_CAP / 2))
        z = state.value.value()
        density = Density(-0.5 * (z * z) - 0.5 * math.log(2 * math.pi), (z,), lambda: [-z, -1])
        if tracer.fast:
            return from_odds(tracer, state, density, graph.apply("normal_near", z))
        side = graph.if_below(0, z, -1, 1)
        size = -(side * z)
        excess = graph.apply("mills_excess", size)

        def exact_at_median(near: Node) -> Node:
            return graph.custom(graph.if_below(size, 1e-300, -math.log(2), near), [near], lambda: ((1,), {}))

        state = odds_from_tail(state, density, NearerTail(side, size + excess, excess), exact_at_median)
        return state.with_excess_times(2)  # the log-odds grow like z^2

    def inverse(self, tracer: Tracer, state: State) -> State:
        state = tracer.cap(state, 1e90).with_excess_times(0.5)
        z = normal_score(tracer, state.value.value())
        return state.moved(z, LogSum(tracer.graph)) if tracer.fast else solved(tracer, state, z, self.forward)

    def tail(self, v: Growth, at: End) -> Growth:
        return (v * v * 0.5 + abs(v).log() + 0.5 * math.log(2 * math.pi)) * v.sign

    def leading(self, v: Leading, at: End) -> Leading:
        return v.unless_log().log().times(2).plus_log(0.5 if v.sign > 0 else 2).exp()

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries("the tail of a normal distribution is no power of G")


def from_odds(tracer: Tracer, state: State, density: Density, given: Node) -> State:
    """After a step with no shape, in a fast program, from a kernel that gives its odds and their slope."""
    graph = tracer.graph

    def partials() -> Partials:
        slope = given.sibling("slope")
        return (slope,), {(0, 0): slope * (2 * (slope * (1 / (odds + 1))) + density.slopes()[0])}

    odds = graph.custom(given, density.parents, partials)
    value = LogSum.log_of(odds)
    hazard = LogSum.of(graph.apply("log1p_near", odds), tracer.guard(odds + 1))  # as the next step will spell it
    after = state.moved(value, hazard * 2 - value + density.value)
    return after._replace(log_density=state.log_slope + density.value)


def normal_score(tracer: Tracer, log_odds: Node) -> Node:
    """The z with these log-odds. A careful program gets only a start, right at the median and in its growth."""
    graph = tracer.graph
    if tracer.fast:
        return graph.apply("probit_near", log_odds)
    half_slope = math.sqrt(2 / math.pi)
    size = graph.absolute(log_odds)
    return log_odds / (graph.apply("sqrt", 0.5 * size + half_slope**2) + half_slope)
