"""What the normal, gamma and beta steps share: log-odds from a density and its ratio to the nearer tail."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from gfam._compiler.graph import Node, Operand, Partials
from gfam._compiler.walk import State

if TYPE_CHECKING:
    pass

SMALL_SHAPE = 0.25  # below it the kernel also sums the power series


class Density(NamedTuple):
    """D = log(dF/dv) of a special function, and its derivatives in v and the shapes."""

    value: Node
    parents: tuple[Node, ...]  # v, then the shapes
    partials: Callable[[], Partials]


class NearerTail(NamedTuple):
    """The nearer tail of a special function is exp(D) / ratio."""

    side: Node  # 1 if that is the lower tail, -1 if the upper
    ratio: Node
    excess: Node  # ratio - side dD/dv, known without cancellation
    shape_partials: Callable[[], Partials]  # of log(ratio)
    refine: Callable[[Node], Node] = lambda log_tail: log_tail


def odds_from_tail(state: State, density: Density, tail: NearerTail) -> State:
    graph = density.value.graph

    def ratio_partials() -> Partials:
        # The derivatives in v follow from d(tail)/dv = side exp(D).
        mixed = density.partials()[1]
        slopes, curvatures = tail.shape_partials()
        second: dict[tuple[int, int], Operand] = {(0, 0): tail.ratio * tail.excess + mixed[0, 0]}
        second |= {(0, k): -(tail.side * tail.ratio * slope) + mixed[0, k] for k, slope in enumerate(slopes, 1)}
        second |= {(i + 1, j + 1): curvature for (i, j), curvature in curvatures.items()}
        return (-(tail.side * tail.excess), *slopes), second

    log_density = graph.custom(*density)
    log_ratio = graph.custom(graph.apply("log", tail.ratio), density.parents, ratio_partials)
    near = graph.custom(tail.refine(log_density - log_ratio), [log_density, log_ratio], lambda: ((1, -1), {}))
    minus_far = graph.apply("opposite_tail", -near)
    side = graph.custom(tail.side, [], lambda: ((), {}))
    after = state.moved(side * (near + minus_far), log_ratio + minus_far)
    return after._replace(log_density=state.log_slope + log_density)


def small_shape_tail(log_scaled: Node, p: Node, correction: Operand, series: Node, otherwise: Node) -> Node:
    """log I(x; p, q) from terms that are all O(p), given log(q x), so that 1 - I keeps its digits."""
    graph = p.graph
    value = p * log_scaled + (correction - graph.apply("log_rising_excess", 1, p)) + series
    return graph.if_below(p, SMALL_SHAPE, value, otherwise)
