"""The elementary steps from the whole line onto itself: a change of chart, two tilts, Lindley's law and a spline."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._asymptotics import NoSeries
from gfam._base.charts import Chart
from gfam._base.parameters import Number, Slot, Values, number
from gfam._base.typing import Array
from gfam._compiler.graph import Node
from gfam._compiler.solve import solved
from gfam._compiler.tracer import LOG_CAP, State, Tracer
from gfam._steps.step import End, Warp

if TYPE_CHECKING:
    from flint import arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot


class Change(Warp):
    """The same probability in another chart."""

    source: Chart
    target: Chart

    def forward(self, tracer: Tracer, state: State) -> State:
        return tracer.change(state, self.source, self.target)

    def record(self, tracer: Tracer, state: State) -> State:
        return self.forward(tracer, state)  # its kernels keep infinity

    def inverse(self, tracer: Tracer, state: State) -> State:
        return tracer.change(state, self.target, self.source)

    def tail(self, v: Growth, at: End) -> Growth:
        """P is exp(-exp|v|) in the steep chart, and about exp(-|v|) in the other two.

        The next term is kept, because two exponentials further on it is a factor.
        """
        size, steep = abs(v), _steep_chart(v.sign)
        excess = {Chart.ODDS: 1.0, steep.mirrored: 0.5}  # -log P = |v| + excess exp(-|v|)
        depth = size.exp() if self.source is steep else size + size.decay() * excess[self.source]
        return (depth.log() if self.target is steep else depth - depth.decay() * excess[self.target]) * v.sign

    def leading(self, v: Leading, at: End) -> Leading:
        steep = _steep_chart(v.sign)
        return v.exp() if self.source is steep else v.log() if self.target is steep else v

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        return v.holding(v.probability(self.source), self.target)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        return balls.change(v, self.source, self.target)


def _steep_chart(side: int) -> Chart:
    return Chart.HAZARD if side > 0 else Chart.REVERSED


class Transmuted(Warp):
    """G -> G (1 + lam S), both in the odds chart."""

    lam: Number

    def forward(self, tracer: Tracer, state: State) -> State:
        """The odds O become O (O + 1 + lam) / (1 + (1 - lam) O)."""
        graph, lam = tracer.graph, tracer.parameter(self.lam).value
        if tracer.fast:
            lower, upper, beyond = tracer.guard(state.value.exp()), graph.node(1), graph.node(0)
        else:  # G and S in place of O and 1, so that both tails have their small derivatives
            v = state.value.value()
            inner = graph.clip(v, 100)  # beyond, the step is linear, even at lam = +-1
            lower, upper = (graph.apply("exp", -graph.apply("logaddexp", sign * inner, 0)) for sign in (-1, 1))
            beyond = v - inner
        top, bottom = lower + (1 + lam) * upper, (1 - lam) * lower + upper
        slope = lower / top + upper / bottom
        value = state.value + tracer.log_of(top / bottom)
        if not tracer.fast:
            value += graph.apply("strong_multiply", graph.if_below(slope, 1.5, 0, 1), beyond)
        return state.moved(value, tracer.log_of(slope))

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

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        lam, (cdf, sf) = balls.of(self.lam), balls.tails(v)
        return v + balls.odds(cdf + sf * (1 + lam), cdf * (1 - lam) + sf)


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

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        lam, (cdf, sf) = balls.of(self.lam), balls.tails(v)
        return v + balls.odds(balls.exprel(cdf * lam), balls.exprel(sf * -lam))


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

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        theta = balls.of(self.theta)
        log_y = v + (theta / (1 + theta)).log()
        return log_y + (1 - balls.log1prel(log_y.exp()) + theta).log()

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        placer.adjust(self.theta, placer.placing, centre=-spot.middle)
        return None


class Spline(Warp):
    """log x -> Royston and Parmar's natural cubic spline of it, which is a straight line beyond the outer knots."""

    knots: tuple[float, ...]  # values of x
    gammas: tuple[Number, ...]

    def _traced(self, tracer: Tracer, y: Node) -> tuple[Node, Node]:
        gammas = [tracer.parameter(gamma).value for gamma in self.gammas]
        return _spline(y, np.log(self.knots).tolist(), gammas, lambda x: tracer.graph.at_least(0, x))

    def _line(self, values: Values, upper: bool) -> tuple[Any, Any]:
        """The slope and the intercept beyond an outer knot."""
        logs, gammas = np.log(self.knots), [number(gamma, values) for gamma in self.gammas]
        end = logs[-1 if upper else 0]
        value, slope = _spline(end, logs, gammas, _positive_part)
        return slope, value - slope * end if upper else gammas[0]

    def forward(self, tracer: Tracer, state: State) -> State:
        state = tracer.cap(state, 1e100)  # so that no two terms overflow against each other
        value, slope = self._traced(tracer, state.value.value())
        return state.moved(value, tracer.log_of(slope))

    def inverse(self, tracer: Tracer, state: State) -> State:
        """By Newton's method, from the straight line at one end."""
        state = tracer.cap(state, 1e90)
        graph, v = tracer.graph, state.value.value()
        first, last = (graph.node(math.log(self.knots[k])) for k in (0, -1))
        (low, low_slope), (high, high_slope) = self._traced(tracer, first), self._traced(tracer, last)
        above = graph.at_least(first, last + (v - high) / high_slope)
        return solved(tracer, state, graph.if_below(v, low, first + (v - low) / low_slope, above), self.forward)

    def tail(self, v: Growth, at: End) -> Growth:
        slope, intercept = self._line(at.values, v.sign > 0)
        return v * float(slope) + float(intercept)

    def leading(self, v: Leading, at: End) -> Leading:
        return v.unless_log().times(self._line(at.values, v.sign > 0)[0])

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries("the outer distribution is a spline, which has another formula past each knot")

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        def positive_part(x: arb_series) -> arb_series:
            if x[0] > 0 or x[0] < 0:
                return x * int(x[0] > 0)
            either = x * balls.of(0).union(balls.of(1))  # across a knot, that holds the value and the slope alone
            for k in range(2, either.prec):
                either[k] = math.nan
            return either

        logs = [balls.of(knot).log() for knot in self.knots]
        value: arb_series = _spline(v, logs, [balls.of(gamma) for gamma in self.gammas], positive_part)[0]
        return value

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        """A straight line through the data. Each bend moves in a unit that changes the slope by a fraction."""
        spot, (intercept, slope, *bends) = placer.settled(spot), self.gammas
        rise = 1 / spot.spread if placer.is_free(slope) else placer.value(slope)
        placer.adjust(slope, placer.stretching, centre=rise, unit=rise / 3, most=1e6 * rise)
        placer.locate(intercept, -rise * spot.middle, 1.0)
        for bend, reach in zip(bends, np.abs(_basis_slopes(self.knots)[1:]).max(axis=1).tolist(), strict=True):
            unit = rise / reach / 3
            placer.adjust(bend, unit=unit, least=-1e6 * unit, most=1e6 * unit)
        return None

    def ordinary(self, values: Values, trial: int) -> dict[int, float]:
        """A rising line with negative bends, which only add to its slope."""
        logs = np.log(self.knots)
        sizes = [-logs.mean(), 1.0, *[-1 / np.ptp(logs) ** 2] * (len(logs) - 2)]
        wobbles = np.random.default_rng(trial).uniform(0.6, 1.3, len(sizes))
        return {
            gamma.position: float(size)
            for gamma, size in zip(self.gammas, sizes * wobbles, strict=True)
            if isinstance(gamma, Slot) and values[gamma.position] is None
        }

    def refusal(self, values: Values, names: Sequence[str]) -> str | None:
        """Where it falls. Between two knots the slope is a parabola, whose Bernstein coefficients tell its sign."""
        gammas = [number(gamma, values) for gamma in self.gammas[1:]]
        if any(gamma is None for gamma in gammas):
            return None
        slopes = np.stack(np.broadcast_arrays(*gammas), axis=-1) @ _basis_slopes(self.knots)
        start, middle, stop = slopes[..., :-1:2], slopes[..., 1::2], slopes[..., 2::2]
        rises = (start > 0) & (stop > 0) & (2 * middle - (start + stop) / 2 > -np.sqrt(abs(start)) * np.sqrt(abs(stop)))
        if rises.all():
            return None
        k = np.nonzero(~rises)[-1][0]
        return f"the spline is no cdf: it does not rise throughout, from x = {self.knots[k]:g} to {self.knots[k + 1]:g}"


def _spline(y: Any, knots: Any, gammas: Sequence[Any], positive_part: Callable[[Any], Any]) -> tuple[Any, Any]:
    """Its value and slope at y, in any arithmetic. The cubes stop at the last knot, beyond which they would cancel."""
    first, *inner, last = knots
    width, stopped = last - first, last - positive_part(last - y)
    inside, beyond = positive_part(stopped - first), y - stopped
    value, slope = gammas[0] + gammas[1] * y, gammas[1]
    for knot, gamma in zip(inner, gammas[2:], strict=True):
        past, share = positive_part(inside - (knot - first)), (last - knot) / width
        own_slope = 3 * (past * past - share * (inside * inside))
        value = value + gamma * (past * past * past - share * (inside * inside * inside) + own_slope * beyond)
        slope = slope + gamma * own_slope
    return value, slope


def _positive_part(x: Any) -> Any:
    return np.maximum(x, 0.0)


@lru_cache(maxsize=64)
def _basis_slopes(knots: tuple[float, ...]) -> Array:
    """A row for each gamma after the first: its share of the slope at each knot, and halfway to the next."""
    logs = np.log(knots)
    y = np.interp(np.arange(2 * len(logs) - 1) / 2, np.arange(len(logs)), logs)
    return np.array([_spline(y, logs, unit, _positive_part)[1] + 0 * y for unit in np.eye(len(logs))[1:]])
