"""The inverse of a step that has none in closed form: Newton's method on its forward form, as a loop in the program."""

from __future__ import annotations

import math
from collections.abc import Callable

from gfam._compiler.graph import Node, Operand
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import State, Tracer

Forward = Callable[[Tracer, State], State]


def solved(
    tracer: Tracer,
    state: State,
    start: Node,
    forward: Forward,
    *,
    kinked: bool = False,
    bracket: tuple[Operand, Operand] = (-math.inf, math.inf),
) -> State:
    """The input at which `forward` gives `state`. With `kinked`, `forward` may have corners and flat stretches."""
    graph, target = tracer.graph, state.value.value()
    if not tracer.exact:
        return state.moved(start, LogSum(graph))
    # An infinite target is its own root, and `solve_begin` leaves an infinite start alone.
    start = graph.if_below(graph.absolute(target), math.inf, start, target)
    guess = graph.apply("solve_begin", start, *bracket, next(tracer.loops))
    progress = [guess.sibling(name) for name in ("low", "high", "rounds")]
    reached = tracer.unwound(forward(tracer, State.at(guess)))
    value, slope = reached.value.value(), tracer.exp(reached.log_slope)
    return at_root(tracer, state, graph.apply("solve_step", guess, *progress, target, value, slope, kinked), forward)


def unless_unreached(tracer: Tracer, state: State, found: State, forward: Forward) -> State:
    """Infinity in place of the root `found`, where `state` is more than `forward` ever gives, as under a cure."""
    if tracer.fast:
        return found
    never = State.at(tracer.graph.node(math.inf))
    return tracer.either(state.value.value(), tracer.unwound(forward(tracer, never)).value.value(), found, never)


def at_root(tracer: Tracer, state: State, root: Node, forward: Forward) -> State:
    """`state` moved to `root`. A careful program also gets the slope, which is nan if no double is near enough."""
    graph, target = tracer.graph, state.value.value()
    if tracer.fast:
        return state.moved(root, LogSum(graph))
    reached = tracer.unwound(forward(tracer, State.at(root)))
    miss = (reached.value.value() - target) / graph.at_least(1, 1e-6 * graph.absolute(target))
    return state.moved(root, -graph.if_below(miss * miss, 1e-6, reached.log_slope.value(), math.nan))
