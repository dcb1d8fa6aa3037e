"""Straight-line arithmetic, recorded as a graph in which equal expressions are one node."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Container, Hashable, Iterable, Sequence
from typing import TypeAlias, cast

from gfam._core import kernels

# When a node is computed: once per call, once per point, or once after the sums over the points.
UNIFORM, VARYING, SUMMED = 0, 1, 2
SUMS = frozenset(("count", "sum", "dot", "sum_log"))

Operand: TypeAlias = "Node | float"
# The first derivatives of a node in its parents, and those second ones, by (i, j) with i <= j, that are not zero.
Partials: TypeAlias = "tuple[Sequence[Operand], dict[tuple[int, int], Operand]]"

_FOLDED: dict[Hashable, Callable[..., float]] = {
    "add": operator.add,
    "multiply": operator.mul,
    "strong_multiply": operator.mul,
    "divide": operator.truediv,
    "log": lambda x: math.log(x) if x > 0 else math.nan if x else -math.inf,
    "guard": float,
}


class Node:
    """One output of an operation: a name in the machine's instruction set, a callback, or a kind of leaf."""

    __slots__ = ("active", "args", "constant", "graph", "op", "output", "parents", "partials", "serial", "stage", "tag")

    def __init__(self, graph: Graph, op: Hashable, args: tuple[Node, ...], stage: int, active: bool = False) -> None:
        self.graph, self.op, self.args, self.stage = graph, op, args, stage
        self.output = 0
        self.constant: float | None = None
        self.tag: int | str | None = None  # a parameter's position, or a column's name
        self.parents = args  # what derivatives flow to
        self.partials: Callable[[], Partials] | None = None  # overrides the rule for `op`
        self.active = active  # depends on a free parameter
        self.serial: int = len(graph.nodes)
        graph.nodes.append(self)

    def sibling(self, name: str) -> Node:
        """Another output of the same operation, by the name that the machine gives it."""
        return self.graph.apply(self.op, *self.args, output=kernels.OUTPUTS[str(self.op)].index(name))

    def __add__(self, other: Operand) -> Node:
        first, second = self._ordered(other)
        if first.constant == 0 or second.constant == 0:
            return second if first.constant == 0 else first
        return self.graph.apply("add", first, second)

    def __mul__(self, other: Operand) -> Node:
        first, second = self._ordered(other)
        if first.constant == 1 or second.constant == 1:
            return second if first.constant == 1 else first
        if second.op == "multiply" and first.stage == UNIFORM:  # signs and halves should cost no extra pass
            inner, rest = second.args
            constants = (first.constant is not None) + (inner.constant is not None)
            if constants == 2 or (constants and inner.stage < rest.stage):
                return (first * inner) * rest
        return self.graph.apply("multiply", first, second)

    def __truediv__(self, other: Operand) -> Node:
        divisor = self.graph.node(other)
        if divisor.constant == 1:
            return self
        if divisor.op == "divide" and divisor.args[0].constant == 1:
            return self * divisor.args[1]
        if divisor.stage < self.stage:
            return self * (1 / divisor)
        return self.graph.apply("divide", self, divisor)

    def __rtruediv__(self, other: float) -> Node:
        return self.graph.node(other) / self

    def __neg__(self) -> Node:
        return self * -1

    def __sub__(self, other: Operand) -> Node:
        return self + -other

    def __rsub__(self, other: float) -> Node:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def _ordered(self, other: Operand) -> tuple[Node, Node]:
        """One order for commutative operands: constants first, then uniform values, as the machine expects."""
        if not isinstance(other, Node):
            other = self.graph.node(other)
        if self.stage != other.stage:
            in_order = self.stage < other.stage
        elif (self.constant is None) != (other.constant is None):
            in_order = other.constant is None
        else:
            in_order = self.serial <= other.serial
        return (self, other) if in_order else (other, self)


def ancestors(nodes: Iterable[Node | None], known: Container[Node] = ()) -> set[Node]:
    """`nodes` and all that they are computed from, short of those that are `known`."""
    found, pending = set(), list(nodes)
    while pending:
        if (node := pending.pop()) and node not in found and node not in known:
            found.add(node)
            pending += node.args
    return found


class Graph:
    def __init__(self) -> None:
        self.nodes: list[Node] = []  # each after its arguments
        self._known: dict[Hashable, Node] = {}

    def node(self, value: Operand) -> Node:
        if isinstance(value, Node):
            return value
        key = value if value and value == value else repr(float(value))  # -0.0 is not 0.0, and nan is nan
        if (node := self._known.get(key)) is None:
            node = self._known[key] = Node(self, "constant", (), UNIFORM)
            node.constant = float(value)
        return node

    def parameter(self, position: int) -> Node:
        return self._leaf("parameter", position, UNIFORM)

    def column(self, name: str) -> Node:
        return self._leaf("column", name, VARYING)

    def apply(self, op: Hashable, *operands: Operand, output: int = 0) -> Node:
        # One plain loop, as a first Hessian spends most of its time here.
        stage, active, constants = UNIFORM, False, 0
        for operand in operands:
            if not isinstance(operand, Node):
                return self.apply(op, *map(self.node, operands), output=output)
            stage, active = stage if stage > operand.stage else operand.stage, active or operand.active
            constants += operand.constant is not None
        node = self._known.get(key := (op, operands, output))
        if node is None:
            args = cast("tuple[Node, ...]", operands)
            if constants == len(args) and op in _FOLDED:
                return self.node(_FOLDED[op](*(arg.constant for arg in args)))
            node = self._known[key] = Node(self, op, args, SUMMED if op in SUMS else stage, active)
            node.output = output
        return node

    def has(self, op: Hashable, *args: Node) -> bool:
        return (op, args, 0) in self._known

    def custom(self, value: Node, parents: Sequence[Node], partials: Callable[[], Partials]) -> Node:
        """`value`, with derivatives that are given rather than read off the way it is computed."""
        key = ("custom", value, *parents)
        if key not in self._known:
            node = self._known[key] = Node(self, "custom", (value,), max(n.stage for n in (value, *parents)))
            node.parents, node.partials = tuple(parents), partials
            node.active = any(parent.active for parent in parents)
        return self._known[key]

    def variable(self, value: Node) -> Node:
        """`value`, as something to differentiate with respect to."""
        node = Node(self, "custom", (value,), value.stage)
        node.parents, node.active = (), True
        return node

    def if_below(self, a: Operand, b: Operand, yes: Operand, no: Operand) -> Node:
        return self.apply("if_below", a, b, yes, no)

    def at_most(self, limit: Operand, value: Node) -> Node:
        return self.if_below(limit, value, limit, value)

    def at_least(self, limit: float, value: Node) -> Node:
        return self.if_below(value, limit, limit, value)

    def absolute(self, value: Node) -> Node:
        return self.if_below(value, 0, -value, value)

    def clip(self, value: Node, limit: float) -> Node:
        return self.at_most(limit, self.at_least(-limit, value))

    def total(self, value: Node) -> Node:
        """The sum of `value` over the points."""
        if value.stage == UNIFORM:
            return value * self.apply("count")
        if value.op != "multiply":
            return self.apply("sum", value)
        first, second = value.args
        return first * self.total(second) if first.stage == UNIFORM else self.apply("dot", first, second)

    def _leaf(self, op: str, tag: int | str, stage: int) -> Node:
        if (node := self._known.get((op, tag))) is None:
            node = self._known[op, tag] = Node(self, op, (), stage)
            node.tag = tag
        return node
