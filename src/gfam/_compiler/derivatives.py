"""The derivatives of each operation, from which the core's sweep makes exact gradients and Hessians."""

from __future__ import annotations

from collections.abc import Sequence

from gfam._compiler.graph import Node, Partials
from gfam._core.graph import Sweep


def _inverse(node: Node) -> Node:
    """Guarded or not, a value costs one division. The guard has done its work in the function's own value."""
    return 1 / (node.args[0] if node.op == "guard" else node)


def _local_partials(node: Node) -> Partials:
    if node.partials is not None:
        return node.partials()
    graph, args = node.graph, node.args
    match node.op:
        case "add":
            return (1, 1), {}
        case "guard":
            return (1,), {}
        case "multiply" | "strong_multiply":
            return (args[1], args[0]), {(0, 1): 1}
        case "divide":
            inverse = _inverse(args[1])
            ratio = node * inverse
            return (inverse, -ratio), {(0, 1): -(inverse * inverse), (1, 1): 2 * (ratio * inverse)}
        case "exp" | "exp_near":
            return (node,), {(0, 0): node}
        case "expm1" | "expm1_near":
            return (node + 1,), {(0, 0): node + 1}
        case "probability_near":  # 1 - node would lose the small slopes of the upper tail
            rest = graph.apply("exp", -args[0])
            return (rest,), {(0, 0): -rest}
        case "log" | "log_near" | "log1p" | "log1p_near":
            inverse = _inverse(args[0] + (node.op in ("log1p", "log1p_near")))
            return (inverse,), {(0, 0): -(inverse * inverse)}
        case "opposite_tail" | "opposite_tail_near":
            odds = node.sibling("odds")
            growth = odds * odds + odds
            if node.output == 0:
                return (-odds,), {(0, 0): growth}
            return (-growth,), {(0, 0): growth * (2 * odds + 1)}
        case "sin":
            slope = node.sibling("cosine") if node.output == 0 else -node.sibling("value")
            return (slope,), {(0, 0): -node}
        case "atan":
            slope = 1 / (args[0] * args[0] + 1)
            return (slope,), {(0, 0): -2 * (args[0] * slope * slope)}
        case "if_below":
            return (0, 0, graph.if_below(args[0], args[1], 1, 0), graph.if_below(args[0], args[1], 0, 1)), {}
        case "logaddexp" if node.output == 0:
            shares = node.sibling("first_share"), node.sibling("second_share")
            both = shares[0] * shares[1]
            return shares, {(0, 0): both, (0, 1): -both, (1, 1): both}
        case "log_exprel" | "stirling" if node.output == 0:
            return (node.sibling("first"),), {(0, 0): node.sibling("second")}
        case "odds_to_hazard" | "hazard_to_odds" | "hazard_to_reversed":
            slope, first, second = map(node.sibling, ("slope", "first", "second"))
            return ((slope,), {(0, 0): slope * first}) if node.output == 0 else ((first,), {(0, 0): second})
    raise NotImplementedError(f"no derivative for output {node.output} of {node.op}")


def differentiate(
    seeds: Sequence[tuple[Node, Node]], variables: Sequence[Node], order: int, *, fast: bool, summed: bool
) -> list[Node]:
    """The gradient of the sum of weight * node over `seeds`, then for order 2 the rows of its Hessian.

    With `summed`, each is summed over the points.
    """
    if order == 0 or not variables:
        return []
    graph = variables[0].graph
    sweep = Sweep(graph, _local_partials, order, fast, summed)
    sweep.run(seeds)
    zero = graph.node(0)
    results = [sweep.first.get(variable, zero) for variable in variables]
    if order > 1:
        results += [sweep.second.get(a, {}).get(b, zero) for a in variables for b in variables]
    return results
