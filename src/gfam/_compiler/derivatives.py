"""Exact gradients and Hessians, as more nodes of the same graph.

One backward sweep gives both, by edge pushing (Gower and Mello, Optimization Methods and Software 27, 2012):
beside the first derivative in each node still to be visited, it carries the second derivative in each pair of
them. On a chain few nodes are pending at once, so the Hessian costs O(p^2) operations a point.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from gfam._compiler.graph import UNIFORM, VARYING, Graph, Node, Partials


def _inverse(node: Node) -> Node:
    """Guarded or not, a value costs one division. The guard has done its work in the function's own value."""
    return 1 / (node.args[0] if node.op == "guard" else node)


def _unshifted(node: Node) -> Node:
    """The node that this one equals, but for a constant."""
    while node.op == "guard" or (node.op == "add" and node.args[0].op == "constant"):
        node = node.args[-1]
    return node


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


class _Sweep:
    def __init__(self, graph: Graph, order: int, fast: bool, summed: bool) -> None:
        self.graph, self.order, self.fast, self.summed = graph, order, fast, summed
        self.one = graph.node(1)
        self.first: dict[Node, Node] = {}
        self.second: dict[Node, dict[Node, Node]] = {}  # symmetric
        self.per_point = True  # what is being pushed has not yet been summed over the points

    def run(self, seeds: Iterable[tuple[Node, Node]]) -> None:
        for node, weight in seeds:
            if node.active:
                self.add_first(node, weight)
        pending = [node for node in reversed(self.graph.nodes) if node.active and node.parents]
        for stage in (VARYING, UNIFORM):
            self.per_point = stage == VARYING
            for node in pending:
                if node.stage == stage and (node in self.first or node in self.second):
                    self.push(node)

    def push(self, node: Node) -> None:
        """Hand the derivatives in `node` on to its parents."""
        edges, curvatures = self.edges(node)
        first = self.first.pop(node, None)
        pairs = self.second.pop(node, {})
        own = pairs.pop(node, None)
        for other, weight in pairs.items():
            del self.second[other][node]
            for parent, slope in edges:
                self.add_second(parent, other, self.times(weight, slope), off_diagonal=True)
        if own is not None:
            for i, (parent, slope) in enumerate(edges):
                partial = self.times(own, slope)
                for j, (other, other_slope) in enumerate(edges[i:], i):
                    self.add_second(parent, other, self.times(partial, other_slope), off_diagonal=i != j)
        if first is None:
            return
        for (a, b), curvature in curvatures.items():
            self.add_second(a, b, self.times(first, curvature), off_diagonal=a is not b)
        for parent, slope in edges:
            self.add_first(parent, self.times(first, slope))

    def edges(self, node: Node) -> tuple[list[tuple[Node, Node]], dict[tuple[Node, Node], Node]]:
        """The slopes and curvatures of `node` in its active parents. Those of y / (1 + y) are in y alone."""
        slopes, curvatures = _local_partials(node)
        parents = [_unshifted(parent) for parent in node.parents]
        firsts: dict[Node, Node] = {}
        seconds: dict[tuple[Node, Node], Node] = {}
        for parent, slope in zip(parents, slopes, strict=True):
            if parent.active and slope != 0:
                firsts[parent] = self.plus(firsts.get(parent), self.graph.node(slope))
        for (i, j), curvature in curvatures.items() if self.order > 1 else ():
            a, b = parents[i], parents[j]
            if a.active and b.active:
                term = self.graph.node(curvature) * (2 if i != j and a is b else 1)
                seconds[a, b] = self.plus(seconds.get((a, b)), term)
        return list(firsts.items()), seconds

    def add_first(self, node: Node, term: Node) -> None:
        self.first[node] = self.plus(self.first.get(node), self.settle(term, node.stage))

    def add_second(self, a: Node, b: Node, term: Node, *, off_diagonal: bool) -> None:
        term = self.settle(term * 2 if off_diagonal and a is b else term, max(a.stage, b.stage))
        row = self.second.setdefault(a, {})
        row[b] = self.second.setdefault(b, {})[a] = self.plus(row.get(b), term)

    def settle(self, term: Node, stage: int) -> Node:
        """A derivative in uniform nodes alone is summed over the points at once."""
        return self.graph.total(term) if self.summed and self.per_point and stage == UNIFORM else term

    def times(self, a: Node, b: Node) -> Node:
        if b is self.one:
            return a
        if not self.fast:
            return a * b if "constant" in (a.op, b.op) else self.graph.apply("strong_multiply", a, b)
        (a_factor, a_rest), (b_factor, b_rest) = self.factored(a), self.factored(b)
        return (a_factor * b_factor) * (a_rest * b_rest)

    def plus(self, a: Node | None, b: Node) -> Node:
        if a is None:
            return b
        (a_factor, a_rest), (b_factor, b_rest) = self.factored(a), self.factored(b)
        if a_rest is b_rest:
            return (a_factor + b_factor) * a_rest
        if a_factor is b_factor:
            return a_factor * (a_rest + b_rest)
        for factor, rest, other in ((a_factor, a_rest, b), (b_factor, b_rest, a)):
            if factor.constant and rest.stage == VARYING and 1 not in (a_factor.constant, b_factor.constant):
                return factor * (rest + other * (1 / factor.constant))  # one fused multiply-add
        return a + b

    def factored(self, node: Node) -> tuple[Node, Node]:
        """`node` as uniform * varying. Uniform factors float outwards, until an addition or a sum absorbs them."""
        if node.stage != VARYING:
            return node, self.one
        if node.op == "multiply" and node.args[0].stage == UNIFORM:
            factor, rest = self.factored(node.args[1])
            return node.args[0] * factor, rest
        return self.one, node


def differentiate(
    seeds: Sequence[tuple[Node, Node]], variables: Sequence[Node], order: int, *, fast: bool, summed: bool
) -> list[Node]:
    """The gradient of the sum of weight * node over `seeds`, then for order 2 the rows of its Hessian.

    With `summed`, each is summed over the points.
    """
    if order == 0 or not variables:
        return []
    graph = variables[0].graph
    sweep = _Sweep(graph, order, fast, summed)
    sweep.run(seeds)
    zero = graph.node(0)
    results = [sweep.first.get(variable, zero) for variable in variables]
    if order > 1:
        results += [sweep.second.get(a, {}).get(b, zero) for a in variables for b in variables]
    return results
