"""The incomplete gamma function as a step."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gfam._base.charts import Chart
from gfam._base.parameters import Number, Values, number
from gfam._compiler.graph import Node
from gfam._compiler.solve import solved
from gfam._compiler.walk import State, Walk
from gfam._steps.nearer_tail import Density, NearerTail, odds_from_tail, small_shape_tail
from gfam._steps.step import End, Warp

if TYPE_CHECKING:
    from gfam._asymptotics.germ import Germ
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading

_LARGEST_SHAPE = 1e90  # beyond, the mode would be near the cap on z
_GAMMA_AS_BETA = 2.0**400  # I(z / b; a, b) is P(a, z) to within z / b, and z stays below 1e100


class Gamma(Warp):
    """log z -> the odds chart of P(shape, z)."""

    shape: Number

    def forward(self, walk: Walk, state: State) -> State:
        graph = walk.graph
        state = walk.push_upper(state)
        v, z = state.value.value(), walk.exp(state.value)
        a, log_a = walk.parameter(self.shape)
        # Measured from the mode, the terms of a v - z - lgamma(a) no longer cancel when a is large.
        distance = v - (log_a + graph.if_below(a, _LARGEST_SHAPE, 0, math.nan))
        drift = -a * graph.apply("expm1", distance)
        stirling = graph.apply("stirling", a)
        density = Density(
            drift + a * distance + stirling,
            (v, a),
            lambda: (
                (drift, distance + stirling.sibling("first")),
                {(0, 0): -z, (0, 1): 1, (1, 1): stirling.sibling("second") - 1 / a},
            ),
        )
        side = graph.apply("beta_tail", a, _GAMMA_AS_BETA, z / _GAMMA_AS_BETA, 1, drift)
        tail = NearerTail(
            side,
            side.sibling("ratio"),
            side.sibling("excess"),
            lambda: ((side.sibling("a"),), {(0, 0): side.sibling("aa")}),
            lambda near: graph.if_below(0, side, small_shape_tail(v, a, 0, side.sibling("series"), near), near),
        )
        return odds_from_tail(state, density, tail)

    def inverse(self, walk: Walk, state: State) -> State:
        state = walk.change(state, Chart.ODDS, Chart.HAZARD)
        return solved(walk, state, self._start(walk, state.value.value()), self._to_hazard)

    def _to_hazard(self, walk: Walk, state: State) -> State:
        return walk.change(self.forward(walk, state), Chart.ODDS, Chart.HAZARD)

    def _start(self, walk: Walk, log_hazard: Node) -> Node:
        """log z from P = z^a / a! on the left, and from S = exp(a - z) on the right."""
        graph = walk.graph
        a, log_a = walk.parameter(self.shape)
        hazard = graph.apply("exp", log_hazard)
        log_cdf = graph.if_below(log_hazard, -30, log_hazard, -graph.apply("opposite_tail", hazard))
        left = (log_cdf + log_a - graph.apply("stirling", a)) / a + (log_a - 1)
        right = graph.apply("logaddexp", log_hazard, log_a)
        return graph.if_below(log_hazard, graph.apply("log", graph.at_least(1, -log_a)), left, right)

    def tail(self, v: Growth, at: End) -> Growth:
        a = float(at.of(self.shape))
        return v.exp() - v * (a - 1) + math.lgamma(a) if v.sign > 0 else v * a - math.lgamma(a + 1)

    def leading(self, v: Leading, at: End) -> Leading:
        return v.exp() if v.sign > 0 else v.unless_log().times(at.of(self.shape))

    def series(self, v: Germ, values: Values) -> Germ:
        if (a := number(self.shape, values)) == 1:
            return v.holding(v.probability(Chart.HAZARD), Chart.ODDS)
        z = v.vanishing_exponential()
        return v.holding(z.integral(z ** (a - 1) * (z * -1).exp()) * (1 / math.gamma(a)), Chart.ODDS)
