"""The inverse of a step that has none in closed form: Newton's method on its forward form, as a loop in the program."""

from __future__ import annotations

import math
from collections.abc import Callable

from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import State, Tracer

Forward = Callable[[Tracer, State], State]


def solved(tracer: Tracer, state: State, start: Node, forward: Forward, *, cornered: bool = False) -> State:
    """The input at which `forward` gives `state`. With `cornered`, Newton's last step may cross a kink."""
    if not tracer.exact:
        return state.moved(start, LogSum(tracer.graph))
    target = state.value.value()
    root = _root(tracer, target, start, forward, bisect=cornered and not tracer.fast)
    return at_root(
        tracer, state, _checked(tracer, root, target, forward) if cornered and tracer.fast else root, forward
    )


def at_root(tracer: Tracer, state: State, root: Node, forward: Forward) -> State:
    """`state` moved to `root`. A careful program also gets the slope, which is nan if no double is near enough."""
    graph, target = tracer.graph, state.value.value()
    if tracer.fast:
        return state.moved(root, LogSum(graph))
    reached = tracer.unwound(forward(tracer, State.at(root)))
    miss = (reached.value.value() - target) / graph.at_least(1, 1e-6 * graph.absolute(target))
    return state.moved(root, -graph.if_below(miss * miss, 1e-6, reached.log_slope.value(), math.nan))


def _root(tracer: Tracer, target: Node, start: Node, forward: Forward, *, bisect: bool) -> Node:
    graph = tracer.graph
    # An infinite target is its own root, and `solve_begin` leaves an infinite start alone.
    guess = graph.apply("solve_begin", graph.if_below(graph.absolute(target), math.inf, start, target))
    progress = [guess.sibling(name) for name in ("low", "high", "rounds")]
    state = tracer.unwound(forward(tracer, State.at(guess)))
    slope = math.nan if bisect else tracer.exp(state.log_slope)
    return graph.apply("solve_step", guess, *progress, target, state.value.value(), slope)


def _checked(tracer: Tracer, root: Node, target: Node, forward: Forward) -> Node:
    """nan where the root misses its target, which leaves that point to the careful program."""
    graph = tracer.graph
    miss = tracer.unwound(forward(tracer, State.at(root))).value.value() - target
    return graph.if_below(graph.absolute(miss), 1e-14 * (graph.absolute(target) + 1), root, math.nan)
