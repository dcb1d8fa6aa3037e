"""The steps that are a logarithm or an exponential."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from gfam._asymptotics import NoSeries
from gfam._base.parameters import Number, Values, number
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import State, Tracer
from gfam._steps.affine import Shift
from gfam._steps.step import LINE, End, Interval, Step, Warp, finite_ends

if TYPE_CHECKING:
    from flint import arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot

_UNDERFLOW = 690.0  # exp of minus this is still a normal double
_INNER_END = "a part of the outer distribution starts or ends inside its support"


class LogRatio(Step):
    """x -> log(x / scale)."""

    scale: Number
    bounded: bool  # the support ends at a finite log x, so the log must be exact there

    def forward(self, tracer: Tracer, state: State) -> State:
        graph, x = tracer.graph, state.value.value()
        scale, log_scale = tracer.parameter(self.scale)
        if x in tracer.cached_logs and not self.bounded:
            cached, unit = tracer.cached_logs[x]
            if scale.op == "exp":  # of a predictor, in each row
                log = cached - (log_scale - graph.apply("log", unit))
            else:
                log = cached - graph.apply("log_ratio", scale, unit)
        elif self.bounded and x.op in ("exp", "exp_near"):  # x has been rounded, and its log has not
            log = x.args[0] - log_scale
        elif tracer.fast:
            log = (
                graph.apply("log_near", x)
                if scale.constant == 1
                else graph.apply("log_ratio_near", x, tracer.guard(scale))
            )
        else:
            log = graph.apply("log_ratio", graph.at_least(0, x), scale)
            if x.op in ("multiply", "divide"):  # a scaled x loses its digits as it underflows, and its factors do not
                a, b = x.args
                log_a = graph.apply("log", graph.at_least(0, graph.if_below(b, 0, -a, a)))
                log_b = graph.apply("log", graph.absolute(b)) * (1 if x.op == "multiply" else -1)
                log = graph.if_below(graph.absolute(x), 1e-305, log_a + log_b - log_scale, log)
        log = graph.custom(log, [x, log_scale], lambda: ((1 / x, -1), {(0, 0): -((1 / x) * (1 / x))}))
        ratio = tracer.guard(x / tracer.guard(scale))
        tracer.in_support.append({log, ratio})
        value = LogSum.of(log, ratio)
        if state.underflow is not None:
            value = LogSum.of(graph.if_below(0, state.underflow, -state.underflow - log_scale, log))
        return tracer.pop_upper(state.moved(value, -value - tracer.log_parameter(self.scale))._replace(lower=()))

    def inverse(self, tracer: Tracer, state: State) -> State:
        state = tracer.unwound(state)
        log_x = state.value + tracer.log_parameter(self.scale)
        if tracer.fast:
            return state.moved(log_x.exp(), log_x)
        # exp itself may overflow where the product does not
        root = tracer.graph.apply("exp", 0.5 * state.value.value())
        return state.moved(tracer.parameter(self.scale).value * root * root, log_x)

    def log_gap(self, tracer: Tracer, a: State, b: State, log_width: Node) -> Node:
        log_a = tracer.unwound(LogRatio(1, True).forward(tracer, a)).value.value()
        return tracer.log_softplus(log_width - log_a)

    def support(self, ends: Interval, values: Values) -> Interval:
        if ends is LINE:
            return 0.0, math.inf
        with np.errstate(over="ignore", under="ignore"):
            lower, upper = finite_ends(ends, lambda end: number(self.scale, values) * np.exp(end))
        return 0.0 if isinstance(lower, float) and lower < 0 else lower, upper

    def tail(self, v: Growth, at: End) -> Growth:
        return v.log().plus_log(at.of(self.scale), -1)

    def leading(self, v: Leading, at: End) -> Leading:
        return v.unless_log() if at.is_finite else v.log()

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries(_INNER_END)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        return balls.log_distance(v / balls.of(self.scale))

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        spot = placer.logs(placer.settled(spot))
        return (
            placer.shift(self.scale, 1, spot)
            if placer.is_free(self.scale)
            else spot.less(math.log(placer.value(self.scale)))
        )

    def from_log(self) -> tuple[Step, ...]:
        return () if self.scale == 1 else (Shift(self.scale, -1),)

    @property
    def has_start(self) -> bool:
        return True


class Exponentiate(Step):
    """log x -> x."""

    def forward(self, tracer: Tracer, state: State) -> State:
        state = tracer.push_upper(tracer.unwound(state._replace(upper=()))._replace(upper=state.upper))
        moved = state.moved(tracer.exp(state.value), state.value)
        if tracer.fast:
            return moved
        log = state.value.value()
        return moved._replace(underflow=tracer.graph.if_below(log, -_UNDERFLOW, -log, 0))

    def log_gap(self, tracer: Tracer, a: State, b: State, log_width: Node) -> Node:
        return tracer.unwound(b).value.value() + tracer.log_failure(log_width)

    def inverse(self, tracer: Tracer, state: State) -> State:
        state = tracer.unwound(state)
        log = tracer.log_of(state.value.value())
        return state.moved(log, -log)

    def support(self, ends: Interval, values: Values) -> Interval:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(ends[0], 0)), np.log(np.maximum(ends[1], 0))

    def tail(self, v: Growth, at: End) -> Growth:
        return v.exp()

    def leading(self, v: Leading, at: End) -> Leading:
        return v.unless_log() if at.is_finite else v.exp() if at.upper else v

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries("the outer distribution is written in x rather than log x, as are the normal and SciPy's")

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        return v.exp()

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        return placer.settled(spot).mapped(np.exp)


class Uniform(Step):
    """log F -> the reversed chart."""

    def forward(self, tracer: Tracer, state: State) -> State:
        minus_log = -state.value.value()
        value = -tracer.log_of(minus_log if tracer.fast else tracer.graph.at_least(0, minus_log))
        tracer.in_support.append({tracer.guard(minus_log)})
        return state.moved(value, value)

    def inverse(self, tracer: Tracer, state: State) -> State:
        state = tracer.unwound(state)
        return state.moved(-tracer.exp(-state.value), -state.value)

    def support(self, ends: Interval, values: Values) -> Interval:
        return -np.exp(-ends[0]), -np.exp(-ends[1])

    def tail(self, v: Growth, at: End) -> Growth:
        return -(-v).log()

    def leading(self, v: Leading, at: End) -> Leading:
        return v if at.is_finite else v.log()

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries(_INNER_END)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        return -balls.log_distance(-v)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        return None


class Sinh(Warp):
    """v -> 2 sinh(v / 2)."""

    def forward(self, tracer: Tracer, state: State) -> State:
        graph = tracer.graph
        half = state.moved(0.5 * state.value.value(), LogSum(graph))
        half = tracer.push_upper(tracer.push_upper(half).reflected()).reflected()
        v = half.value.value()
        value = graph.apply("expm1", v) - graph.apply("expm1", -v)
        return half.moved(value, graph.apply("logaddexp", v, -v) - math.log(2))

    def inverse(self, tracer: Tracer, state: State) -> State:
        graph, state = tracer.graph, tracer.cap(state, 1e100)
        v = state.value.value()
        y = 0.5 * v
        sign = graph.if_below(y, 0, -1, 1)
        asinh = sign * graph.apply("log1p", sign * y + y * y / (graph.apply("sqrt", y * y + 1) + 1))
        state = tracer.pop_upper(state.moved(asinh, -0.5 * graph.apply("log", v * v + 4)))
        return tracer.scale(tracer.pop_upper(state.reflected()).reflected(), 2, 1)

    def tail(self, v: Growth, at: End) -> Growth:
        return (v * 0.5).exp() - (v * -0.5).exp()

    def leading(self, v: Leading, at: End) -> Leading:
        return v.times(0.5).exp()

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries("the tail of a normal distribution is no power of G")

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        return balls.expm1(v * 0.5) - balls.expm1(v * -0.5)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        return spot  # it is v itself near 0
