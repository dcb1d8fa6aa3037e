"""The incomplete gamma function as a step."""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING

import numpy as np

from gfam._base.charts import Chart
from gfam._base.parameters import Number, Values, number
from gfam._compiler.graph import Node, Partials
from gfam._compiler.logsum import Atom, LogSum
from gfam._compiler.solve import solved
from gfam._compiler.tracer import LOG_CAP, State, Tracer
from gfam._steps.normal import Density, SmallShape, from_odds, held, incomplete, normal_score, uncapped
from gfam._steps.step import End, Warp

if TYPE_CHECKING:
    from flint import arb, arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries

_LINEAR_BEYOND = 45.0  # once log(z / shape) is this large, the log-odds are z to 1e-18
_LARGEST_LOG = math.log(sys.float_info.max)


class Gamma(Warp):
    """log z -> the odds chart of P(shape, z)."""

    shape: Number

    def forward(self, tracer: Tracer, state: State) -> State:
        graph, (a, log_a) = tracer.graph, tracer.parameter(self.shape)
        if tracer.fast:
            z = state.value.exp()
        else:
            given = _ratio_at_hand(state.value)
            state = tracer.push_upper(uncapped(tracer, state, a) if state.lower else state, self._cap(tracer))
            z = tracer.exp(state.value)
            z = z if given is None else graph.if_below(given, z * (1 + 1e-9), given, z)  # unless it was capped
        v = state.value.value()
        if tracer.fast and a.constant == 0.5:  # P(1/2, z) is erf(sqrt(z))
            density = Density(0.5 * v - z - 0.5 * math.log(math.pi), (v,), lambda: [0.5 - z, -z])
            return from_odds(tracer, state, density, graph.apply("half_normal_near", z))
        return self._at(tracer, state, v, z, a - z, v - log_a)

    def _at(self, tracer: Tracer, state: State, v: Node, z: Node, drift: Node, distance: Node) -> State:
        """Given v = log z, a - z and log(z / a). From the mode, the terms of a v - z - lgamma(a) do not cancel."""
        graph, (a, log_a) = tracer.graph, tracer.parameter(self.shape)
        depth = graph.apply("deviance", a, drift, distance)

        def partials() -> Partials:
            return (-drift, drift + depth), {(0, 0): z, (0, 1): -a, (1, 1): drift + depth + a}

        log_density = graph.apply("stirling", a) - graph.custom(depth, (v, log_a), partials)
        return incomplete(
            tracer,
            state,
            Density(log_density, (v, log_a), lambda: [drift, -z, a]),
            lambda shape: graph.apply("gamma_tail", shape, z, drift, depth),
            (a,),
            lambda side: SmallShape(graph.if_below(0, side, a, 1), v),
        )

    def _cap(self, tracer: Tracer) -> Node:
        graph = tracer.graph
        return held(
            graph.at_most(_LARGEST_LOG, graph.at_least(LOG_CAP, tracer.parameter(self.shape).log + _LINEAR_BEYOND))
        )

    def inverse(self, tracer: Tracer, state: State) -> State:
        """Solves for t = log(z / max(a, 1)), which resolves the law however narrow it is."""
        graph, (a, log_a) = tracer.graph, tracer.parameter(self.shape)
        if tracer.fast and a.constant == 0.5:  # the normal's odds are 1 plus twice these
            score = normal_score(tracer, graph.apply("log1p_near", 2 * state.value.exp()))
            return state.moved(tracer.log_of(0.5 * (score * score)), LogSum(graph))
        unit, log_unit = graph.at_least(1, a), graph.at_least(0, log_a)

        def forward(tracer: Tracer, state: State) -> State:
            state = state if tracer.fast else tracer.push_upper(state, self._cap(tracer) - log_unit)
            t = state.value.value()
            z, drift = unit * tracer.exp(state.value), (a - unit) - unit * graph.apply("expm1", t)
            state = self._at(tracer, state, t + log_unit, z, drift, t + (log_unit - log_a))
            # The tails of the hazard chart are linear in t.
            return state if tracer.fast else tracer.change(state, Chart.ODDS, Chart.HAZARD)

        state = uncapped(tracer, state, 1 / a)
        start = self._start(tracer, state) + (log_a - log_unit)
        state = solved(tracer, state if tracer.fast else tracer.change(state, Chart.ODDS, Chart.HAZARD), start, forward)
        return state._replace(value=state.value + LogSum.of(log_unit, tracer.guard(unit)))

    def _start(self, tracer: Tracer, state: State) -> Node:
        """log(z / a) by Wilson and Hilferty, between the bounds P <= z^a / a! and z <= a + sqrt(2 a H) + H."""
        graph, (a, log_a) = tracer.graph, tracer.parameter(self.shape)
        log_odds, third = state.value.value(), graph.apply("sqrt", graph.at_least(1e-3, a)) * 3
        root = (normal_score(tracer, log_odds) - 1 / third) / third
        central = 3 * graph.apply("log1p", graph.at_least(-1 + 1e-15, root))
        if tracer.fast:
            log_cdf = -graph.apply("log1p_near", (-state.value).exp())
        else:
            log_cdf = -graph.apply("logaddexp", -log_odds, 0)
            log_share = tracer.change(state, Chart.ODDS, Chart.HAZARD).value.value() - log_a
            most = graph.apply("logaddexp", graph.apply("logaddexp", log_share, 0.5 * (log_share + math.log(2))), 0)
            central = graph.if_below(central, most, central, most)
        # log(a!) / a, which is under 0.01 from its limit for the shapes where the sum would cancel
        per_shape = graph.if_below(a, 0.01, -np.euler_gamma, (log_a - graph.apply("stirling", a)) / a + (log_a - 1))
        least = graph.at_least(-sys.float_info.max, log_cdf / a) + (per_shape - log_a)
        return graph.if_below(central, least, least, graph.if_below(root, -0.9, least, central))

    def tail(self, v: Growth, at: End) -> Growth:
        a = float(at.of(self.shape))
        return v.exp() - v * (a - 1) + _log_gamma(a) if v.sign > 0 else v * a - _log_gamma(a + 1)

    def leading(self, v: Leading, at: End) -> Leading:
        return v.exp() if v.sign > 0 else v.unless_log().times(at.of(self.shape))

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        if (a := number(self.shape, values)) == 1:
            return v.holding(v.probability(Chart.HAZARD), Chart.ODDS)
        z = v.vanishing_exponential()
        return v.holding(z.integral(z ** (a - 1) * (z * -1).exp()) * (1 / math.gamma(a)), Chart.ODDS)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        a = balls.of(self.shape)
        upper = v[0].mid() > (a + 1).log()

        def tail(at: arb) -> arb:
            return at.exp().gamma_upper(a, regularized=1) if upper else at.exp().gamma_lower(a, regularized=1)

        return balls.integrated(v, lambda v: v * a - v.exp() - a.lgamma(), tail, upper=upper)


def _log_gamma(a: float) -> float:
    """Kept finite, for the asymptotes: beside a shape of 1e305 it decides no limit."""
    return math.lgamma(min(a, 1e305))


def _ratio_at_hand(logs: LogSum) -> Node | None:
    """The number that this is the log of, if a step has it. A huge shape needs it: its log is 700 times as coarse."""
    match list(logs.counts.items()):
        case [(Atom(plain=Node(op="guard", args=(ratio,))), 1)]:
            return ratio
    return None
