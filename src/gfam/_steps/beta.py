"""The incomplete beta function as a step."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gfam._base.charts import Chart
from gfam._base.parameters import Number, Values, number
from gfam._compiler.graph import Node, Operand, Partials
from gfam._compiler.logsum import LogSum
from gfam._compiler.solve import solved
from gfam._compiler.tracer import Parameter, State, Tracer
from gfam._steps.normal import Density, SmallShape, held, incomplete, normal_score, uncapped
from gfam._steps.step import End, Warp

if TYPE_CHECKING:
    from flint import arb, arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries


class Beta(Warp):
    """G -> I(G; a, b), both in the odds chart."""

    a: Number
    b: Number

    def forward(self, tracer: Tracer, state: State) -> State:
        graph, a, b = tracer.graph, tracer.parameter(self.a).value, tracer.parameter(self.b).value
        if tracer.fast and any(atom.log is None for atom in state.value.counts):  # only the odds are at hand
            return self._at(tracer, state, state.value)
        state = uncapped(tracer, state, graph.if_below(a, b, a, b))
        return self._at(tracer, state, state.value, state.value.value() - graph.apply("log_ratio", a, b))

    def _at(self, tracer: Tracer, state: State, log_odds: LogSum, distance: Node | None = None) -> State:
        """At the log-odds of G, which lie at `distance` from the mode. As for the gamma, terms start from there."""
        graph, v = tracer.graph, log_odds.value()
        first, second = tracer.parameter(self.a), tracer.parameter(self.b)
        (a, log_a), (b, log_b) = first, second
        if tracer.fast:
            y = 1 / (log_odds.exp() + 1)
            x = log_odds.exp() * y
            log_x, log_y = graph.apply("log_near", x), graph.apply("log_near", y)
        else:
            log_x, log_y = -graph.apply("logaddexp", -v, 0), -graph.apply("logaddexp", v, 0)
            x, y = map(graph.apply("logaddexp", v, 0).sibling, ("first_share", "second_share"))
        drift = a * y - b * x
        if distance is not None:
            drift = graph.if_below(distance, 0, -a * y, b * x) * graph.apply("expm1", -graph.absolute(distance))
        past_a, past_b = _log1p_ratio(second, first), _log1p_ratio(first, second)  # -log x and -log y at the mode
        of_a, of_b = (
            graph.apply("deviance", a, drift, log_x + past_a),
            graph.apply("deviance", b, -drift, log_y + past_b),
        )
        depth, bend = of_a + of_b, a * y * x + b * x * y

        def partials() -> Partials:
            size, by_a, by_b = 1 / (1 / a + 1 / b), of_a + drift, of_b - drift
            mixed: dict[tuple[int, int], Operand] = {(0, 0): bend, (0, 1): -a * y, (0, 2): b * x}
            return (-drift, by_a, by_b), mixed | {(1, 1): by_a + size, (1, 2): -size, (2, 2): by_b + size}

        def small_shape(side: Node) -> SmallShape:
            pairs = (a, b), (log_x, log_y), (past_b, past_a), (1 / b, 1 / a)
            return SmallShape(*(graph.if_below(0, side, lower, upper) for lower, upper in pairs))

        half = graph.if_below(a + b, math.inf, 1, 0.5)  # the sum may overflow, where Stirling's term is log(a + b) / 2
        of_sum = graph.apply("stirling", a * half + b * half) - 0.5 * graph.apply("log", held(half))
        peak = graph.apply("stirling", a) + graph.apply("stirling", b) - of_sum
        parents = v, log_a, log_b
        return incomplete(
            tracer,
            state,
            Density(peak - graph.custom(depth, parents, partials), parents, lambda: [drift, -bend, a * y, -b * x]),
            lambda *shapes: graph.apply("beta_tail", *shapes, x, y, drift, depth),
            (a, b),
            small_shape,
        )

    def inverse(self, tracer: Tracer, state: State) -> State:
        """Solves for the log-odds less log(max(a, 1) / max(b, 1)), which resolves the law however narrow it is."""
        graph, a, b = tracer.graph, tracer.parameter(self.a).value, tracer.parameter(self.b).value
        units = graph.at_least(1, a), graph.at_least(1, b)
        origin = graph.apply("log_ratio", *units)
        offset, mode = LogSum.of(origin, tracer.guard(units[0] / units[1])), graph.apply("log_ratio", a, b) - origin

        def forward(tracer: Tracer, state: State) -> State:
            return self._at(tracer, state, state.value + offset, state.value.value() - mode)

        state = uncapped(tracer, state, 1 / (a + b))
        # The normal approximation near the mode turns into the linear tails.
        spread = graph.apply("sqrt", graph.at_most(1e300, 1 / a + 1 / b))
        state = solved(tracer, state, mode + spread * normal_score(tracer, state.value.value()), forward)
        return state._replace(value=state.value + offset)

    def tail(self, v: Growth, at: End) -> Growth:
        a, b = float(at.of(self.a)), float(at.of(self.b))
        near = b if v.sign > 0 else a
        return v * near + (math.log(near) + _log_beta(a, b)) * v.sign

    def leading(self, v: Leading, at: End) -> Leading:
        return v.unless_log().times(at.of(self.b if v.sign > 0 else self.a))

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        a, b, p = number(self.a, values), number(self.b, values), v.probability(Chart.ODDS)
        if v.side < 0:
            a, b = b, a
        return v.holding(p.integral(p ** (a - 1) * (1 - p) ** (b - 1)) * _inverse_beta(a, b), Chart.ODDS)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        a, b, side = balls.of(self.a), balls.of(self.b), 1
        if v[0].mid() > ((a + 1) / (b + 1)).log():  # the upper tail is the lower one of the mirror image
            a, b, side, v = b, a, -1, -v

        def log_slope(v: arb_series) -> arb_series:
            return v * a - balls.softplus(v) * (a + b) - (a.lgamma() + b.lgamma() - (a + b).lgamma())

        def tail(at: arb) -> arb:
            return balls.incomplete_beta(1 / (1 + (-at).exp()), a, b)

        return balls.integrated(v, log_slope, tail, upper=False) * side


def _log1p_ratio(p: Parameter, q: Parameter) -> Node:
    """log(1 + p / q), even if the ratio overflows."""
    graph, ratio = p.value.graph, p.value / q.value
    value = graph.if_below(ratio, math.inf, graph.apply("log1p", ratio), p.log - q.log)

    def partials() -> Partials:
        share, rest = 1 / (1 + q.value / p.value), 1 / (1 + ratio)
        return (share, -share), {(0, 0): share * rest, (0, 1): -(share * rest), (1, 1): share * rest}

    return graph.custom(value, [p.log, q.log], partials)


def _log_beta(a: float, b: float) -> float:
    p, q = min(a, b, 1e305), max(a, b)
    if q < 1000:
        return math.lgamma(p) + math.lgamma(q) - math.lgamma(p + q)
    # The last two would cancel. Their difference by Stirling's formula is within 1e-14 p.
    return (
        math.lgamma(p)
        - p * (math.log(q) - 1 - 1 / (12 * q * (p + q)))
        - (q - 0.5) * math.log1p(p / q)
        - p * math.log1p(p / q)
    )


def _inverse_beta(a: float, b: float) -> float:
    if a + b < 170:  # the logarithms would cost two digits
        return math.gamma(a + b) / math.gamma(a) / math.gamma(b)
    return math.exp(-_log_beta(a, b))
