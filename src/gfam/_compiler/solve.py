"""The inverse of a step that has none in closed form: Newton's method on its forward form, as a loop in the program."""

from __future__ import annotations

import math
from collections.abc import Callable

from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.walk import State, Walk

Forward = Callable[[Walk, State], State]


def solved(walk: Walk, state: State, start: Node, forward: Forward, *, cornered: bool = False) -> State:
    """The input at which `forward` gives `state`. With `cornered`, Newton's last step may cross a kink."""
    if not walk.exact:
        return state.moved(start, LogSum(walk.graph))
    target = state.value.value()
    root = _root(walk, target, start, forward, bisect=cornered and not walk.fast)
    return at_root(walk, state, _checked(walk, root, target, forward) if cornered and walk.fast else root, forward)


def at_root(walk: Walk, state: State, root: Node, forward: Forward) -> State:
    """`state` moved to `root`. A careful program also gets the slope, which is nan if no double is near enough."""
    graph, target = walk.graph, state.value.value()
    if walk.fast:
        return state.moved(root, LogSum(graph))
    reached = walk.unwound(forward(walk, State.at(root)))
    miss = (reached.value.value() - target) / graph.at_least(1, 1e-6 * graph.absolute(target))
    return state.moved(root, -graph.if_below(miss * miss, 1e-6, reached.log_slope.value(), math.nan))


def _root(walk: Walk, target: Node, start: Node, forward: Forward, *, bisect: bool) -> Node:
    graph = walk.graph
    # An infinite target is its own root, and `solve_begin` leaves an infinite start alone.
    guess = graph.apply("solve_begin", graph.if_below(graph.absolute(target), math.inf, start, target))
    progress = [guess.sibling(name) for name in ("low", "high", "rounds")]
    state = walk.unwound(forward(walk, State.at(guess)))
    slope = math.nan if bisect else walk.exp(state.log_slope)
    return graph.apply("solve_step", guess, *progress, target, state.value.value(), slope)


def _checked(walk: Walk, root: Node, target: Node, forward: Forward) -> Node:
    """nan where the root misses its target, which leaves that point to the careful program."""
    graph = walk.graph
    miss = walk.unwound(forward(walk, State.at(root))).value.value() - target
    return graph.if_below(graph.absolute(miss), 1e-14 * (graph.absolute(target) + 1), root, math.nan)
