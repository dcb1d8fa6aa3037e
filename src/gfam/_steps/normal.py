"""The normal cdf as a step, and what gamma and beta share with it: log-odds from the ratio to the nearer tail."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from gfam._asymptotics import NoSeries
from gfam._base.parameters import Values
from gfam._compiler.graph import Node, Operand, Partials
from gfam._compiler.logsum import LogSum
from gfam._compiler.solve import solved
from gfam._compiler.tracer import LOG_CAP, State, Tracer
from gfam._steps.step import End, Warp

if TYPE_CHECKING:
    from flint import arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries

_SMALL_SHAPE = 0.25  # below it the kernels also sum a power series
_TINY_SHAPE = 1e-100  # the kernels see none smaller: what they give is then proportional to the nearer tail's shape
_LEAST_GAIN = 1e-70  # times the lowest cap, 1e90, it leaves log(shape) under the last digit
_SERIES_SCORE = 300.0  # beyond it, three terms in 1 / z^2 give the second derivative of the log of the hazard
_LEAST_FAST_SHAPE = 1e-3  # a fast program's derivatives in a small shape lose a factor of 1 / shape


class Normal(Warp):
    """z -> the odds chart of Phi(z)."""

    def forward(self, tracer: Tracer, state: State) -> State:
        graph = tracer.graph
        state = tracer.cap(state, math.exp(LOG_CAP / 2))
        z = state.value.value()
        density = Density(-0.5 * (z * z) - 0.5 * math.log(2 * math.pi), (z,), lambda: [-z, -1])
        if tracer.fast:
            state = from_odds(tracer, state, density, graph.apply("normal_near", z))
            tracer.coarse_logs.update(state.value.counts)
            return state
        side = graph.if_below(0, z, -1, 1)
        size = -(side * z)
        excess = graph.apply("mills_excess", size)
        t = 1 / (size * size)
        bend = graph.if_below(size, _SERIES_SCORE, (size + excess) * excess - 1, t * (t * (6 - 50 * t) - 1))
        state = odds_from_tail(state, density, NearerTail(side, size + excess, excess, bend=bend))
        # Beside the median the log-odds are a difference of two logs. By the series of erf they keep their digits.
        usual, square = state.value.value(), z * z
        erf = math.sqrt(2 / math.pi) * z * (1 - square * (1 / 6 - square * (1 / 40 - square * (1 / 336))))
        value = graph.if_below(size, 0.03, graph.apply("log1p", erf) - graph.apply("log1p", -erf), usual)
        state = state._replace(value=LogSum.of(graph.custom(value, [usual], lambda: ((1,), {}))))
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

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        scaled = v / balls.of(2).sqrt()
        return balls.odds((-scaled).erfc(), scaled.erfc())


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


class Density(NamedTuple):
    """D = log(dF/dv) of a special function, and its derivatives in v and the logs of the shapes."""

    value: Node
    parents: tuple[Node, ...]  # v, then the logs of the shapes
    slopes: Callable[[], list[Operand]]  # dD/dv, and the derivative of that in each parent


class SmallShape(NamedTuple):
    """A tail whose shape p is small may be almost 1. Its log is p log_x + (the kernel's `small`) - log1p(p / q).

    The other tail keeps its digits, as each term is O(p). The fields are those of the nearer tail's side.
    """

    p: Node
    log_x: Node
    log1p_ratio: Operand = 0
    inverse_q: Operand = 0


class NearerTail(NamedTuple):
    """The nearer tail of a special function is exp(D) / ratio."""

    side: Node  # 1 if that is the lower tail, -1 if the upper
    ratio: Node
    excess: Node  # ratio - side dD/dv, known without cancellation
    shape_partials: Callable[[], Partials] = lambda: ((), {})  # of log(ratio)
    bend: Node | None = None  # the second derivative of log(ratio) in v, if that is known without cancellation


def held(node: Node) -> Node:
    """The same value, with no derivatives."""
    return node.graph.custom(node, [], lambda: ((), {}))


def uncapped(tracer: Tracer, state: State, gain: Node) -> State:
    """The state without its caps where `gain` is tiny, since the step is then not yet linear at the cap."""
    if not state.lower and not state.upper:
        return state
    true, pick = tracer.unwound(state), partial(tracer.graph.if_below, gain, _LEAST_GAIN)
    lower, upper = (tuple(pick(0, excess) for excess in stack) for stack in (state.lower, state.upper))
    log_slope = state.log_slope + pick((true.log_slope - state.log_slope).value(), 0)
    return State(LogSum.of(pick(true.value.value(), state.value.value())), log_slope, lower, upper)


def odds_from_tail(state: State, density: Density, tail: NearerTail) -> State:
    """The state after a step with no shape, in a careful program."""
    graph = density.value.graph
    log_ratio = _log_ratio(graph.apply("log", tail.ratio), density, tail)
    log_near = density.value - log_ratio
    return _moved(state, density, tail.side, log_near, graph.apply("opposite_tail", -log_near), log_ratio)


def incomplete(
    tracer: Tracer,
    state: State,
    density: Density,
    kernel: Callable[..., Node],
    shapes: tuple[Node, ...],
    small_shape: Callable[[Node], SmallShape],
) -> State:
    """After an incomplete gamma or beta function. `kernel` takes the shapes, and `small_shape` the side."""
    graph = tracer.graph
    side = kernel(*(graph.at_least(_TINY_SHAPE, shape) for shape in shapes))
    small = small_shape(held(side))

    def partials(prefix: str = "") -> Partials:
        names = "ab"[: len(shapes)]
        pairs = [(i, j) for j in range(len(names)) for i in range(j + 1)]
        return (
            [side.sibling(prefix + name) for name in names],
            {(i, j): side.sibling(prefix + names[i] + names[j]) for i, j in pairs},
        )

    series = graph.custom(side.sibling("small"), density.parents[1:], lambda: partials("small_"))
    tail = NearerTail(side, side.sibling("ratio"), side.sibling("excess"), partials)
    if tracer.fast:
        least = 0 if not any(shape.active for shape in shapes) else _LEAST_FAST_SHAPE
        return _as_odds(tracer, state, density, tail, small, series, shapes, max(least, _TINY_SHAPE))

    p = held(small.p)
    shrink = graph.at_most(1, p * (1 / _TINY_SHAPE))
    tail = tail._replace(ratio=tail.ratio * shrink)
    log_ratio = _log_ratio(graph.apply("log", side.sibling("ratio")) + graph.apply("log", shrink), density, tail)
    log_x = held(small.log_x)
    by_series = _log_tail(small.p * log_x + series * shrink - small.log1p_ratio, density, tail)
    near = graph.if_below(p, _SMALL_SHAPE, by_series, density.value - log_ratio)

    # For a shape near the subnormals the far tail is one too, and comes from its ratio to the shape.
    minus_far = graph.apply("opposite_tail", -near)
    per_shape = small.inverse_q - log_x - series / graph.at_least(_TINY_SHAPE, p)
    by_ratio = -(graph.apply("log", p) + graph.apply("log", per_shape))
    minus_far = graph.custom(graph.if_below(-1e-290, near, by_ratio, minus_far), [minus_far], lambda: ((1,), {}))
    return _moved(state, density, side, near, minus_far, log_ratio)


def _as_odds(
    tracer: Tracer,
    state: State,
    density: Density,
    tail: NearerTail,
    small: SmallShape,
    series: Node,
    shapes: tuple[Node, ...],
    least: float,
) -> State:
    """In a fast program: the odds and their log-slope as plain numbers, whose logs serve only for derivatives."""
    graph = tracer.graph
    log = graph.if_below(small.p, _SMALL_SHAPE, small.p * small.log_x + series - small.log1p_ratio, density.value)
    divisor = graph.if_below(small.p, _SMALL_SHAPE, 1, tail.ratio)
    is_fit = sum(graph.if_below(shape, least, math.nan, 0) for shape in shapes)
    odds = graph.apply("odds_near", tail.side, log, divisor + is_fit)
    nearer = odds.sibling("nearer")
    inverse_far = nearer + 1

    log_ratio = _log_ratio(graph.apply("log_near", tail.ratio), density, tail)
    near = density.value - log_ratio
    minus_far = graph.custom(graph.apply("log1p", nearer), [near], lambda: ((nearer,), {(0, 0): nearer * inverse_far}))

    def plain(value: Node, log: Node) -> LogSum:
        return LogSum.log_of(graph.custom(value, [log], lambda: ((value,), {(0, 0): value})))

    slope = tracer.guard(tail.ratio * inverse_far)
    after = state.moved(plain(odds, held(tail.side) * (near + minus_far)), plain(slope, log_ratio + minus_far))
    return after._replace(log_density=state.log_slope + density.value)


def _moved(state: State, density: Density, side: Node, near: Node, minus_far: Node, log_ratio: Node) -> State:
    after = state.moved(held(side) * (near + minus_far), log_ratio + minus_far)
    return after._replace(log_density=state.log_slope + density.value)


def _log_ratio(value: Node, density: Density, tail: NearerTail) -> Node:
    """The derivatives in v follow from d(tail)/dv = side exp(D)."""

    def partials() -> Partials:
        _, bend, *mixed = density.slopes()
        slopes, curvatures = tail.shape_partials()
        own = tail.bend or tail.ratio * tail.excess + bend
        second: dict[tuple[int, int], Operand] = {(0, 0): own}
        second |= {(0, k + 1): -(tail.side * tail.ratio * slope) + mixed[k] for k, slope in enumerate(slopes)}
        second |= {(i + 1, j + 1): curvature for (i, j), curvature in curvatures.items()}
        return (-(tail.side * tail.excess), *slopes), second

    return value.graph.custom(value, density.parents, partials)


def _log_tail(value: Node, density: Density, tail: NearerTail) -> Node:
    """Give the log of the nearer tail, which has its derivatives in the shapes at a fixed v, those in v too."""

    def partials() -> Partials:
        rate, (slopes, _) = tail.side * tail.ratio, tail.shape_partials()
        second: dict[tuple[int, int], Operand] = {(0, k): rate * slope for k, slope in enumerate(slopes, 1)}
        return (rate, *[0] * len(slopes), 1), second | {(0, 0): -(tail.ratio * tail.excess)}

    return value.graph.custom(value, [*density.parents, value], partials)
