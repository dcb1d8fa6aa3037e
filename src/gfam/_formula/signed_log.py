"""Signed numbers beyond the range of a double, with their slope, as nodes of a program."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

from gfam._compiler.graph import Node, Operand
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import Tracer

_LARGEST_FACTOR = 1e10  # a plain number beyond it moves into the logarithm, so that products of many cannot overflow
_REPEATED = 4  # a higher power of a LogSum goes through its logarithm


class SignedLog(NamedTuple):
    """factor exp(log). The factor has the sign, and may be 0.

    Its derivative in the input of the step is `slope` exp(log). Held so, it needs no division by the factor, and the
    derivative of the logarithm of exp(-1e100) is no difference of such numbers. A constant has no slope.
    """

    factor: Node
    log: LogSum
    slope: SignedLog | None = None

    @property
    def bare(self) -> SignedLog:
        return SignedLog(self.factor, self.log)

    @property
    def derivative(self) -> SignedLog | None:
        return self.slope and self.slope.grown(self.log)

    def grown(self, log: LogSum | Node) -> SignedLog:
        return SignedLog(self.factor, self.log + log, self.slope)

    def scaled(self, by: Operand) -> SignedLog:
        return SignedLog(self.factor * by, self.log, self.slope and self.slope.scaled(by))


class Arithmetic:
    def __init__(self, tracer: Tracer) -> None:
        self.tracer, self.graph = tracer, tracer.graph
        self.one = self.of(1)

    def of(self, value: Operand, slope: SignedLog | None = None) -> SignedLog:
        return SignedLog(self.graph.node(value), LogSum(self.graph), slope)

    def positive(self, log: LogSum, rate: SignedLog | None = None) -> SignedLog:
        """From its logarithm, and the derivative of that."""
        return SignedLog(self.one.factor, log, rate)

    def exp(self, log: Node, rate: SignedLog | None = None) -> SignedLog:
        return self.positive(LogSum.of(log, self.graph.apply("exp_near", log) if self.tracer.fast else None), rate)

    def spread(self, value: Node, slope: SignedLog | None) -> SignedLog:
        """From a plain number of any size."""
        if self.tracer.fast:
            return self.of(value, slope)
        graph = self.graph
        excess = LogSum.of(graph.apply("log", graph.at_least(1, graph.absolute(value) * (1 / _LARGEST_FACTOR))))
        return SignedLog(graph.clip(value, _LARGEST_FACTOR), excess, slope and slope.grown(-excess))

    def plain(self, w: SignedLog) -> Node:
        return w.factor * self.tracer.exp(w.log) if w.log.counts else w.factor

    def log(self, w: SignedLog) -> LogSum:
        """nan if it is negative."""
        if (constant := w.factor.constant) is not None and constant > 0:
            return w.log if constant == 1 else w.log + LogSum.of(self.graph.node(math.log(constant)), w.factor)
        return w.log + self.tracer.log_of(w.factor)

    def size(self, w: SignedLog) -> Node:
        """log |w|."""
        return w.log.value() + self.graph.apply("log", self.absolute(w.factor))

    def absolute(self, value: Node) -> Node:
        return self.graph.absolute(value) if value.constant is None else self.graph.node(abs(value.constant))

    def rate(self, w: SignedLog) -> SignedLog | None:
        """The derivative of log |w|."""
        return w.slope and w.slope.scaled(1 / w.factor)

    def times(self, a: SignedLog, b: SignedLog) -> SignedLog:
        slopes = [one.slope.scaled(other.factor) for one, other in ((a, b), (b, a)) if one.slope]
        return SignedLog(a.factor * b.factor, a.log + b.log, self.sum(slopes) if slopes else None)

    def chained(self, outer: SignedLog, inner: SignedLog) -> SignedLog | None:
        """The slope of a function of `inner`, given that in `inner`."""
        derivative = inner.derivative
        return derivative and self.times(outer, derivative)

    def power(self, w: SignedLog, n: int) -> SignedLog:
        if n == 1:
            return w
        log = w.log * n if abs(n) <= _REPEATED or not w.log.counts else self.exp(w.log.value() * n).log
        if n > 0:
            lesser = _raised(w.factor, n - 1)
            return SignedLog(lesser * w.factor, log, w.slope and w.slope.scaled(lesser * n))
        inverse = 1 / w.factor
        factor = _raised(inverse, -n)
        return SignedLog(factor, log, w.slope and w.slope.scaled(factor * inverse * n))

    def sum(self, terms: Iterable[SignedLog]) -> SignedLog:
        first, *others = terms
        if not others:
            return first
        shared = reduce(LogSum.shared_with, (term.log for term in others), first.log)
        apart = [term.grown(-shared) for term in (first, *others)]
        if not self.tracer.fast:
            return reduce(self._add, apart).grown(shared)
        slopes = [derivative for term in apart if (derivative := term.derivative)]
        total = sum(map(self.plain, apart), self.graph.node(0))
        return SignedLog(total, shared, self.sum(slopes) if slopes else None)

    def _add(self, a: SignedLog, b: SignedLog) -> SignedLog:
        """On the scale of the larger, whose weight is then exactly 1, with no derivative."""
        graph, gap = self.graph, a.log - b.log
        if not gap.counts:
            factor, log = a.factor + b.factor, a.log
        else:
            lead = gap.value()
            lead = graph.if_below(lead, 0, lead, graph.if_below(0, lead, lead, self._unless_nan(lead)))
            order = lead + (self.size(self.of(a.factor)) - self.size(self.of(b.factor)))
            weights = graph.if_below(order, 0, lead, 0), graph.if_below(order, 0, 0, -lead)
            factor = graph.node(0)
            for term, weight in zip((a, b), weights, strict=True):
                factor += graph.apply("strong_multiply", term.factor, graph.apply("exp", weight))
            log = LogSum.of(graph.if_below(order, 0, b.log.value(), a.log.value()))
            a, b = (w._replace(slope=w.slope and w.slope.grown(by)) for w, by in zip((a, b), weights, strict=True))
        slopes = [w.slope for w in (a, b) if w.slope]
        return SignedLog(factor, log, self.sum(slopes) if slopes else None)

    def _unless_nan(self, gap: Node) -> Node:
        """Two logs that have both overflowed are taken as equal."""
        return self.graph.if_below(gap, 1, gap, 0)

    def choose(self, a: Operand, b: Operand, yes: SignedLog, no: SignedLog) -> SignedLog:
        """`yes` where a < b, and otherwise `no`."""

        def pick(one: Node, other: Node) -> Node:
            return one if one is other else self.graph.if_below(a, b, one, other)

        shared = yes.log.shared_with(no.log)
        yes, no = yes.grown(-shared), no.grown(-shared)
        if self.tracer.fast:
            yes, no = (self.of(self.plain(w), w.derivative) for w in (yes, no))
        elif yes.log.counts or no.log.counts:
            shared += pick(yes.log.value(), no.log.value())
        slope = (yes.slope or no.slope) and self.choose(a, b, yes.slope or self.of(0), no.slope or self.of(0))
        return SignedLog(pick(yes.factor, no.factor), shared, slope)


def _raised(value: Node, n: int) -> Node:
    if n < 2:
        return value if n else value.graph.node(1)
    root = _raised(value, n // 2)
    return root * root * value if n % 2 else root * root
