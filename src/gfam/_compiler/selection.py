"""From a graph to instructions: drop what is unused, and fold multiplications into the operation that reads them.

An instruction is a pass over rows in the cache, so its cost is in loads and stores, not in arithmetic.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from gfam._compiler.graph import SUMS, VARYING, Node

_MOST_FACTORS = 3
_SCALED = (
    "exp_near",
    "expm1_near",
    "log1p_near",
    "opposite_tail_near",
    "probability_near",
)  # these absorb a uniform factor


class Instruction(NamedTuple):
    op: Hashable
    inputs: tuple[Node, ...]
    outputs: dict[int, Node]  # those that are read
    stage: int


def computed(node: Node) -> Node:
    while node.op == "custom":
        node = node.args[0]
    return node


class _Selector:
    def __init__(self, results: Sequence[Node]) -> None:
        graph = results[0].graph
        self.one, self.zero = graph.node(1), graph.node(-0.0)  # adding -0 changes nothing
        self.args: dict[Node, list[Node]] = {}
        self.readers = readers = dict.fromkeys(results, 2)  # a result is never folded away
        counted = set()
        for node in reversed(graph.nodes):
            if node in readers:
                self.args[node] = args = [computed(arg) if arg.op == "custom" else arg for arg in node.args]
                if (call := (node.op, node.args)) not in counted:  # once for all its outputs
                    counted.add(call)
                    for arg in args:
                        readers[arg] = readers.get(arg, 0) + 1

    def folds(self, node: Node, stage: int) -> bool:
        return node.op == "multiply" and node.stage == stage and self.readers[node] == 1

    def factors(self, node: Node, most: int) -> list[Node]:
        """`node` as a product of at most so many rows, to be multiplied from the left as the graph has it."""
        if most == 1 or not self.folds(node, VARYING):
            return [node]
        first, second = self.args[node]
        return self.factors_of_both(first, second, most) if first.stage == VARYING else [node]

    def factors_of_both(self, first: Node, second: Node, most: int) -> list[Node]:
        one, other = self.factors(first, most - 1), self.factors(second, most - 1)
        return [*one, second] if len(one) >= len(other) else [*other, first]

    def product(self, node: Node, most: int) -> list[Node]:
        """The multiplication `node` as a uniform factor, then the rows."""
        first, second = self.args[node]
        if first.stage != VARYING:
            return [first, *self.factors(second, most)]
        return [self.one, *(self.factors_of_both(first, second, most) if most > 1 else [node])]

    def term(self, node: Node, stage: int, most: int) -> list[Node]:
        if self.folds(node, stage):
            return self.product(node, most)
        return [self.one, node] if node.stage == stage else [node]

    def select(self, node: Node) -> tuple[Hashable, list[Node]]:
        args, stage = self.args[node], node.stage
        if node.op == "multiply":
            left, right = self.product(node, _MOST_FACTORS), [self.zero]
        elif node.op == "add":
            left, right = self.term(args[0], stage, _MOST_FACTORS), self.term(args[1], stage, _MOST_FACTORS)
            if len(left) < len(right):
                left, right = right, left
            elif len(right) > _MOST_FACTORS:
                right = self.term(args[1], stage, _MOST_FACTORS - 1)
        elif node.op == "sum" and args[0].op == "log1p_near" and self.readers[args[0]] == 1:
            return "sum_log1p", self.select(args[0])[1]
        elif node.op == "sum_log" and args[0].op == "guard":  # it makes that check itself
            return node.op, self.args[args[0]]
        elif node.op in ("sum", "dot"):
            rows = self.factors_of_both(args[0], args[1], _MOST_FACTORS) if node.op == "dot" else args
            return f"sum_{len(rows)}", rows
        elif node.op in _SCALED:
            return node.op, self.term(args[0], stage, 1)
        else:
            return node.op, args
        return f"combine_{len(left) - 1}_{len(right) - 1}", left + right


def select(results: Sequence[Node]) -> tuple[list[Instruction], list[Node]]:
    """The instructions and the leaves that `results` need, in the order in which they were recorded."""
    selector, nodes = _Selector(results), results[0].graph.nodes
    needed = set(results)
    calls: dict[Hashable, Instruction] = {}
    for node in nodes[::-1]:
        if node in needed and (node.args or node.op in SUMS):
            call = calls.pop((node.op, node.args), None)  # it runs where its first output was recorded
            if call is None:
                op, inputs = selector.select(node)
                call = Instruction(op, tuple(inputs), {}, VARYING if node.op in SUMS else node.stage)
                needed.update(inputs)
            call.outputs[node.output] = node
            calls[node.op, node.args] = call
    leaves = [node for node in nodes if node in needed and not node.args and node.op not in SUMS]
    return list(calls.values())[::-1], leaves
