"""Sums of logarithms, kept apart until it is known whether their value or their exponential is wanted.

This is what lets a fast program skip a log that the next step would exponentiate, cancel Jacobian factors
between steps, and take one log for a whole product.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from gfam._compiler.graph import UNIFORM, Graph, Node, ancestors

_SAFE_FACTORS = 3  # numbers within 2^+-300 whose product is certain to be a normal double
_NEGLIGIBLE = 200.0  # exp of minus this is in range, and vanishes beside 1 even when multiplied by 2^150


class Atom(NamedTuple):
    """A positive quantity by its logarithm, by its plain value (within 2^+-300, or nan), or by both."""

    log: Node | None
    plain: Node | None = None


Powers = list[tuple[Node, int]]


class LogSum:
    """The sum of count * log(atom) over some atoms."""

    __slots__ = ("counts", "graph")

    def __init__(self, graph: Graph, counts: dict[Atom, int] | None = None) -> None:
        self.graph = graph
        self.counts = counts or {}

    @classmethod
    def of(cls, log: Node, plain: Node | None = None) -> LogSum:
        return cls(log.graph, {Atom(log, plain): 1})

    @classmethod
    def log_of(cls, plain: Node) -> LogSum:
        return cls(plain.graph, {Atom(None, plain): 1})

    def __add__(self, other: LogSum | Node) -> LogSum:
        counts = dict(self.counts)
        for atom, count in (other if isinstance(other, LogSum) else LogSum.of(other)).counts.items():
            counts[atom] = counts.get(atom, 0) + count
        return LogSum(self.graph, {atom: count for atom, count in counts.items() if count})

    def __mul__(self, times: int) -> LogSum:
        return LogSum(self.graph, {atom: times * count for atom, count in self.counts.items()})

    def __neg__(self) -> LogSum:
        return self * -1

    def __sub__(self, other: LogSum | Node) -> LogSum:
        return self + -(other if isinstance(other, LogSum) else LogSum.of(other))

    def shared_with(self, other: LogSum) -> LogSum:
        return LogSum(self.graph, {a: count for a, count in self.counts.items() if other.counts.get(a) == count})

    def denominator(self) -> LogSum:
        """The part that `exp` would divide by, point by point."""
        counts = self.counts.items()
        return LogSum(self.graph, {a: -n for a, n in counts if n < 0 and a.plain and a.plain.stage != UNIFORM})

    @property
    def is_reciprocal(self) -> bool:
        """Whether its exponential takes a division, and that of its negative none."""
        counts = [count for node, count in self._split(prefer_plain=True)[1] if node.stage != UNIFORM]
        return bool(counts) and max(counts) < 0

    def value(self, *, as_product: bool = False) -> Node:
        """The sum. `as_product` is dearer, but large logs of factors that offset each other never appear."""
        logs, factors = self._split(prefer_plain=as_product)
        total = self._add(logs)
        if not factors:
            return total
        sign = -1 if all(count < 0 for node, count in factors if node.stage != UNIFORM) else 1  # spares a division
        return total + sign * self.graph.apply("log_near", self._product([(f, sign * count) for f, count in factors]))

    def exp(self) -> Node:
        """The exponential of the sum, in a fast program: within 2^+-900, or nan."""
        logs, factors = self._split(prefer_plain=True)
        if logs:
            factors.append((self.graph.apply("exp_near", self._add(logs)), 1))
        return self._product(factors)

    def plus(self, other: LogSum) -> LogSum:
        """log(exp(self) + exp(other)), in a fast program: with one exponential, however far apart they are."""
        graph, shared = self.graph, self.shared_with(other)
        (a, p), (b, q) = ((part - shared)._apart() for part in (self, other))
        larger = graph.if_below(a, b, b, a)
        ratio = graph.apply("exp_near", graph.at_least(-_NEGLIGIBLE, graph.if_below(a, b, a - b, b - a)))
        if p.constant == q.constant == 1:
            return shared + larger + LogSum.of(graph.apply("log1p_near", ratio), ratio + 1)
        total = graph.if_below(a, b, p * ratio + q, q * ratio + p)
        disparity = p / q  # the guard of its square keeps a negligible ratio from mattering
        return shared + larger + LogSum.log_of(self._guard(total + 0 * self._guard(disparity * disparity)))

    def _apart(self) -> tuple[Node, Node]:
        """A log, and a plain factor for whatever has no log at hand."""
        logs, factors = self._split(prefer_plain=False)
        logs += [(self.graph.apply("log_near", node), count) for node, count in factors if node.stage == UNIFORM]
        return self._add(logs), self._product([(node, count) for node, count in factors if node.stage != UNIFORM])

    def without_idle_logs(self) -> LogSum:
        """The same sum, by plain values wherever that spares a log1p that nothing else needs."""
        both = [(log, plain) for log, plain in self.counts if log and plain and plain.stage != UNIFORM]
        needed = ancestors(log or plain for log, plain in self.counts if (log, plain) not in both)
        spared = LogSum(self.graph)
        for log, plain in both:
            by_log, by_plain = ({node.op for node in ancestors([end], needed)} for end in (log, plain))
            if "log1p_near" in by_log and by_plain <= {"add", "guard", "constant"}:
                spared += (LogSum.log_of(plain) - LogSum.of(log, plain)) * self.counts[Atom(log, plain)]
        return self + spared

    def terms(self) -> Powers:
        """The sum term by term, which is the cheapest form to differentiate."""
        logs, factors = self._split(prefer_plain=False)
        return logs + [(self.graph.apply("log_near", factor), count) for factor, count in factors]

    def total(self) -> Node:
        """The sum, summed over the points."""
        graph = self.graph
        logs, factors = self.without_idle_logs()._split(prefer_plain=False)
        at_hand = [(node, count) for node, count in factors if node.stage == UNIFORM or graph.has("log_near", node)]
        logs += [(graph.apply("log_near", node), count) for node, count in at_hand]
        total = graph.total(self._add((node, count) for node, count in logs if node.stage == UNIFORM))
        for node, count in logs:
            if node.stage != UNIFORM:
                total += graph.total(node) * count
        for node, count in factors:
            if (node, count) not in at_hand:
                total += graph.apply("sum_log", node) * count
        return total

    def _split(self, *, prefer_plain: bool) -> tuple[Powers, Powers]:
        logs: Powers = []
        factors: Powers = []
        for atom, count in self.counts.items():
            if atom.plain is not None and (prefer_plain or atom.log is None):
                factors.append((atom.plain, count))
            elif atom.log is not None:
                logs.append((atom.log, count))
        return logs, factors

    def _add(self, logs: Iterable[tuple[Node, int]]) -> Node:
        total = self.graph.node(0)
        for node, count in sorted(logs, key=lambda term: (term[0].stage, -term[1])):
            total += node * count
        return total

    def _product(self, factors: Powers) -> Node:
        above = [node for node, count in factors if node.stage != UNIFORM for _ in range(count)]
        below = [node for node, count in factors if node.stage != UNIFORM for _ in range(-count)]
        uniform = self.graph.node(1)
        for node, count in factors:
            for _ in range(abs(count) if node.stage == UNIFORM else 0):
                uniform = self._guard(uniform * node if count > 0 else uniform / node)
        top, bottom = self._multiply(above), self._multiply(below)
        count = len(above) + len(below)
        if below and count > _SAFE_FACTORS:
            top = self._guard(top) if len(above) > 1 else top
            bottom = self._guard(bottom) if len(below) > 2 else bottom
        if uniform.constant == 1:
            return top / bottom
        # The uniform factor comes last, where the next operation can absorb it.
        return uniform * (self._guard(top / bottom) if count >= _SAFE_FACTORS else top / bottom)

    def _multiply(self, nodes: list[Node]) -> Node:
        product, unguarded = self.graph.node(1), 0
        for node in nodes:
            if unguarded == _SAFE_FACTORS:
                product, unguarded = self._guard(product), 1
            product, unguarded = product * node, unguarded + 1
        return product

    def _guard(self, node: Node) -> Node:
        return node if node.op == "guard" else self.graph.apply("guard", node)
