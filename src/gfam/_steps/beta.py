"""The incomplete beta function as a step."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gfam._base.charts import Chart
from gfam._base.parameters import Number, Values, number
from gfam._compiler.graph import Node, Partials
from gfam._compiler.logsum import LogSum
from gfam._compiler.solve import solved
from gfam._compiler.walk import State, Walk
from gfam._steps.nearer_tail import Density, NearerTail, odds_from_tail, small_shape_tail
from gfam._steps.normal import rough_normal_quantile
from gfam._steps.step import End, Warp

if TYPE_CHECKING:
    from gfam._asymptotics.germ import Germ
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading


class Beta(Warp):
    """G -> I(G; a, b), both in the odds chart."""

    a: Number
    b: Number

    def forward(self, walk: Walk, state: State) -> State:
        graph = walk.graph
        v = state.value.value()
        (a, log_a), (b, log_b) = walk.parameter(self.a), walk.parameter(self.b)
        log_x, log_y = -graph.apply("logaddexp", -v, 0), -graph.apply("logaddexp", v, 0)
        x, y = map(graph.apply("logaddexp", v, 0).sibling, ("first_share", "second_share"))
        n, drift = a + b, a * y - b * x
        # As for the gamma step, measured from the mode.
        from_a, from_b = log_x + graph.apply("log1p", b / a), log_y + graph.apply("log1p", a / b)
        of_a, of_b, of_n = (graph.apply("stirling", shape) for shape in (a, b, n))
        value = a * (from_a - graph.apply("expm1", from_a)) + b * (from_b - graph.apply("expm1", from_b))

        def partials() -> Partials:
            shared = 1 / n - of_n.sibling("second")
            slopes = (
                drift,
                from_a + (of_a.sibling("first") - of_n.sibling("first")),
                from_b + (of_b.sibling("first") - of_n.sibling("first")),
            )
            return slopes, {
                (0, 0): -n * (x * y),
                (0, 1): y,
                (0, 2): -x,
                (1, 1): shared + of_a.sibling("second") - 1 / a,
                (1, 2): shared,
                (2, 2): shared + of_b.sibling("second") - 1 / b,
            }

        side = graph.apply("beta_tail", a, b, x, y, drift)

        def refine(near: Node) -> Node:
            lower = small_shape_tail(
                log_x + log_b, a, graph.apply("log_rising_excess", b, a), side.sibling("series"), near
            )
            upper = small_shape_tail(
                log_y + log_a, b, graph.apply("log_rising_excess", a, b), side.sibling("series"), near
            )
            return graph.if_below(0, side, lower, upper)

        def shape_partials() -> Partials:
            return (side.sibling("a"), side.sibling("b")), {
                (0, 0): side.sibling("aa"),
                (0, 1): side.sibling("ab"),
                (1, 1): side.sibling("bb"),
            }

        density = Density(value + (of_a + of_b - of_n), (v, a, b), partials)
        after = odds_from_tail(
            state, density, NearerTail(side, side.sibling("ratio"), side.sibling("excess"), shape_partials, refine)
        )
        # The formulas above meet inf - inf at the ends, which stay where they are.
        finite = graph.if_below(graph.absolute(v), math.inf, after.value.value(), v)
        return after if walk.fast else after._replace(value=LogSum.of(finite))

    def inverse(self, walk: Walk, state: State) -> State:
        """From the normal approximation near the mode, which turns into the linear tails."""
        (a, log_a), (b, log_b) = walk.parameter(self.a), walk.parameter(self.b)
        spread = walk.graph.apply("sqrt", 1 / a + 1 / b)
        return solved(walk, state, (log_a - log_b) + spread * rough_normal_quantile(state.value.value()), self.forward)

    def tail(self, v: Growth, at: End) -> Growth:
        a, b = float(at.of(self.a)), float(at.of(self.b))
        near, far = (b, a) if v.sign > 0 else (a, b)
        return v * near + (math.lgamma(near + 1) + math.lgamma(far) - math.lgamma(a + b)) * v.sign

    def leading(self, v: Leading, at: End) -> Leading:
        return v.unless_log().times(at.of(self.b if v.sign > 0 else self.a))

    def series(self, v: Germ, values: Values) -> Germ:
        (a, b), p = (number(self.a, values), number(self.b, values))[:: v.side], v.probability(Chart.ODDS)
        return v.holding(p.integral(p ** (a - 1) * (1 - p) ** (b - 1)) * _inverse_beta(a, b), Chart.ODDS)


def _inverse_beta(a: float, b: float) -> float:
    if a + b < 170:  # the logarithms would cost two digits
        return math.gamma(a + b) / math.gamma(a) / math.gamma(b)
    return math.exp(math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b))
