"""Signed numbers beyond the range of a double, with their slope and a running error bound, as nodes of a program."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from gfam._compiler.graph import Node, Operand
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import Tracer
from gfam._steps.normal import held

EPSILON = 2.0**-53
_LARGEST_FACTOR = 1e10  # a plain number beyond it moves into the logarithm, so that products of many cannot overflow
_REPEATED = 4  # a higher power of a LogSum goes through its logarithm
_LARGE_LOG, _LOG_ROUNDINGS = 1e3, 4096  # a log beyond the first may have been rounded as often as the second


class SignedLog(NamedTuple):
    """factor exp(log). The factor has the sign, and may be 0.

    Its derivative in the input of the step is `slope` exp(log). Held so, it needs no division by the factor, and the
    derivative of the logarithm of exp(-1e100) is no difference of such numbers. A constant has no slope.

    The factor is wrong by about |error| EPSILON at most, and the log by a few of its own roundings. There is no
    `error` if nothing has cancelled, so that a plain product of powers costs nothing to check. A slope has none.
    """

    factor: Node
    log: LogSum
    slope: SignedLog | None = None
    error: Node | None = None

    @property
    def bare(self) -> SignedLog:
        return SignedLog(self.factor, self.log)

    @property
    def derivative(self) -> SignedLog | None:
        return self.slope and self.slope.grown(self.log)

    @property
    def bound(self) -> Node:
        """The error, or else that of one rounding."""
        return self.error or self.factor

    def grown(self, log: LogSum | Node) -> SignedLog:
        return SignedLog(self.factor, self.log + log, self.slope, self.error)

    def scaled(self, by: Operand) -> SignedLog:
        return SignedLog(
            self.factor * by, self.log, self.slope and self.slope.scaled(by), self.error and self.error * by
        )


class Arithmetic:
    """Records operations on `SignedLog`s. A fast program adds plain numbers, and a careful one stays in logs."""

    def __init__(self, tracer: Tracer) -> None:
        self.tracer, self.graph = tracer, tracer.graph
        self.one = self.of(1)

    def of(self, value: Operand, slope: SignedLog | None = None, error: Node | None = None) -> SignedLog:
        return SignedLog(self.graph.node(value), LogSum(self.graph), slope, error)

    def positive(self, log: LogSum, rate: SignedLog | None = None) -> SignedLog:
        """From its logarithm, and the derivative of that."""
        return SignedLog(self.one.factor, log, rate)

    def exp(self, log: Node, rate: SignedLog | None = None) -> SignedLog:
        return self.positive(LogSum.of(log, self.graph.apply("exp_near", log) if self.tracer.fast else None), rate)

    def spread(self, w: SignedLog) -> SignedLog:
        """From a number of any size that is all in its factor."""
        if self.tracer.fast:
            return w
        graph = self.graph
        size = graph.at_least(1, graph.absolute(w.factor) * (1 / _LARGEST_FACTOR))
        excess = LogSum.of(graph.at_most(1e300, graph.apply("log", size)))  # so that 0 log(0) is 0
        slope = w.slope and w.slope.grown(-excess)
        error = w.error and graph.if_below(size, math.inf, w.error / size, 0)
        return SignedLog(graph.clip(w.factor, _LARGEST_FACTOR), excess, slope, error)

    def normalised(self, w: SignedLog) -> SignedLog:
        """The same number with the size of its factor in its log, in a careful program."""
        if self.tracer.fast or w.factor.constant is not None:
            return w
        size = held(self.graph.at_most(1e300, self.graph.at_least(1e-300, self._at_most(w))))
        return w.scaled(1 / size).grown(self.graph.apply("log", size))

    def plain(self, w: SignedLog) -> Node:
        return w.factor * self.tracer.exp(w.log) if w.log.counts else w.factor

    def flat(self, w: SignedLog) -> SignedLog:
        """The same number, all in its factor."""
        if not w.log.counts:
            return w
        w = self.collapsed(w)
        scale = self.tracer.exp(w.log)
        return self.of(w.factor * scale, w.derivative, w.error and w.error * scale)

    def collapsed(self, w: SignedLog) -> SignedLog:
        """With its log as one number. What cancels among the terms of that leaves their rounding as an error."""
        if self.tracer.fast or len(w.log.counts) < 2:
            return w
        total, *others = (node * count for node, count in w.log.terms())
        error = w.bound
        for term in others:
            error = self.magnitude(
                error, 1, w.factor, self.graph.at_most(1e200, self.graph.apply("cancelled", total, term))
            )
            total += term
        return SignedLog(w.factor, LogSum.of(w.log.value()), w.slope, error)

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

    def magnitude(self, a: Operand, b: Operand = 1, c: Operand = 0, d: Operand = 1) -> Node:
        """|a b| + |c d|, and inf in place of nan."""
        return self.graph.apply("magnitude", a, b, c, d)

    def log_error(self, w: SignedLog) -> Node:
        """The log of its absolute error, in units of EPSILON; inf if it is nan."""
        w = self.collapsed(w)
        log = w.log.value() + self.graph.apply("log", self.magnitude(w.bound, 1, w.factor, EPSILON))
        return self.graph.if_below(log, math.inf, log, math.inf)

    def relative(self, w: SignedLog) -> SignedLog:
        """1, with the slope and the error of log |w|."""
        w = self.collapsed(w)
        if not w.slope and not w.error:
            return self.one
        inverse = _inverse(w.factor)
        return self.of(1, w.slope and w.slope.scaled(inverse), w.error and w.error * inverse)

    def times(self, a: SignedLog, b: SignedLog) -> SignedLog:
        slopes = [one.slope.scaled(other.factor) for one, other in ((a, b), (b, a)) if one.slope]
        if a.error and b.error:  # the product of the errors is all that is left if both factors are lost
            error: Node | None = self.magnitude(a.error, self._at_most(b), a.factor, b.error)
        else:
            error = a.error * b.factor if a.error else b.error and b.error * a.factor
        return SignedLog(a.factor * b.factor, a.log + b.log, self.sum(slopes) if slopes else None, error)

    def _at_most(self, w: SignedLog) -> Node:
        """The size that its true factor may have."""
        return self.magnitude(w.factor, 1, w.error or 0, EPSILON)

    def composed(self, outer: SignedLog, inner: SignedLog) -> SignedLog:
        """A function of `inner`, given as `outer` with its slope in `inner`. That slope carries the error too."""
        assert outer.slope is not None
        derivative, error = inner.derivative, None
        if inner.error:
            graph, gain = self.graph, self.plain(outer.slope.grown(inner.log))
            error = self.magnitude(outer.factor, 1, gain, inner.error)
            if outer.log.counts and not self.tracer.fast:  # the rounding of a large log is no error of the factor
                own, size = self.absolute(outer.factor), graph.absolute(outer.log.value())
                excess = error - own * graph.at_least(0, size - _LARGE_LOG) * _LOG_ROUNDINGS
                excess = graph.if_below(size, 1e200, excess, 0)  # beyond, the bound itself overflows
                error = graph.if_below(excess, own, own, excess)
        return SignedLog(outer.factor, outer.log, derivative and self.times(outer.slope, derivative), error)

    def power(self, w: SignedLog, n: int) -> SignedLog:
        if n == 1:
            return w
        if abs(n) <= _REPEATED or not w.log.counts:
            log = w.log * n
        else:
            w = self.collapsed(w)
            log = self.exp(w.log.value() * n).log
        if n > 0:
            lesser = _raised(w.factor, n - 1)
            error = w.error and w.error * _raised(self._at_most(w), n - 1) * n
            return SignedLog(lesser * w.factor, log, w.slope and w.slope.scaled(lesser * n), error)
        inverse = _inverse(w.factor)
        if self.tracer.fast and inverse.constant is None:  # neither its power nor its derivatives may underflow
            inverse = same_slope(self.graph.apply("trusted", inverse, 2.0 ** (250 / n), 1), inverse)
        factor = _raised(inverse, -n)
        gain = factor * inverse * n
        return SignedLog(factor, log, w.slope and w.slope.scaled(gain), w.error and w.error * gain)

    def sum(self, terms: Iterable[SignedLog], *, may_cancel: bool = False) -> SignedLog:
        first, *others = terms
        if not others:
            return first
        shared = reduce(LogSum.shared_with, (term.log for term in others), first.log)
        apart = [term.grown(-shared) for term in (first, *others)]
        is_bounded = may_cancel or any(term.error for term in apart)
        if not self.tracer.fast:
            return reduce(lambda a, b: self._add(a, b, is_bounded), apart).grown(shared)
        apart = [self.flat(term) for term in apart]
        total = sum((term.factor for term in apart), self.graph.node(0))
        slopes = [term.slope for term in apart if term.slope]
        error = reduce(lambda a, b: self.magnitude(a, 1, b), (term.bound for term in apart)) if is_bounded else None
        return SignedLog(total, shared, self.sum(slopes) if slopes else None, error)

    def _add(self, a: SignedLog, b: SignedLog, is_bounded: bool) -> SignedLog:
        """On the scale of the larger, whose weight is then exactly 1, with no derivative."""
        graph, gap = self.graph, a.log - b.log
        if not gap.counts:
            slopes = [w.slope for w in (a, b) if w.slope]
            error = self.magnitude(a.bound, 1, b.bound) if is_bounded else None
            return SignedLog(a.factor + b.factor, a.log, self.sum(slopes) if slopes else None, error)
        logs, lead = (a.log.value(), b.log.value()), gap.value()
        tie = graph.if_below(1e308, logs[0] * logs[1], 0, math.nan)  # two logs that have overflowed are taken as equal
        lead = same_slope(graph.if_below(lead, 1, lead, graph.if_below(0, lead, lead, tie)), lead)
        order = lead + (graph.apply("log", self._at_most(a)) - graph.apply("log", self._at_most(b)))
        log_weights = graph.if_below(order, 0, lead, 0), graph.if_below(order, 0, 0, -lead)
        weights = [graph.apply("exp", log) for log in log_weights]
        terms = [graph.apply("strong_multiply", w.factor, weight) for w, weight in zip((a, b), weights, strict=True)]
        # If b is 0 exp(inf), the order is nan and its weight would hide it.
        first = graph.if_below(logs[1], math.inf, logs[0], graph.if_below(logs[0], math.inf, math.nan, logs[0]))
        log = graph.if_below(order, 0, logs[1], same_slope(first, logs[0]))
        slopes = [w.slope.grown(by) for w, by in zip((a, b), log_weights, strict=True) if w.slope]
        error = None
        if is_bounded:
            error = self.magnitude(self.collapsed(a).bound, weights[0], self.collapsed(b).bound, weights[1])
            # The gap has the rounding of both logs, which counts as far as the terms cancel.
            rounding = graph.at_most(1e200, self.magnitude(logs[0], 1, logs[1]))
            at_worst = graph.apply("cancelled", a.factor, b.factor)  # if the gap is nothing but rounding
            is_unknown = graph.absolute(lead), rounding * (8 * EPSILON)
            cancelled = graph.if_below(*is_unknown, at_worst, graph.apply("cancelled", *terms))
            error = self.magnitude(error, 1, cancelled, rounding)
        return SignedLog(terms[0] + terms[1], LogSum.of(log), self.sum(slopes) if slopes else None, error)

    def choose(self, a: Operand, b: Operand, yes: SignedLog, no: SignedLog) -> SignedLog:
        """`yes` where a < b, and otherwise `no`."""

        def pick(one: Node, other: Node) -> Node:
            return one if one is other else self.graph.if_below(a, b, one, other)

        shared = yes.log.shared_with(no.log)
        yes, no = yes.grown(-shared), no.grown(-shared)
        if self.tracer.fast:
            yes, no = self.flat(yes), self.flat(no)
        elif yes.log.counts or no.log.counts:
            yes, no = self.collapsed(yes), self.collapsed(no)
            shared += pick(yes.log.value(), no.log.value())
        slope = (yes.slope or no.slope) and self.choose(a, b, yes.slope or self.of(0), no.slope or self.of(0))
        error = (yes.error or no.error) and pick(yes.bound, no.bound)
        return SignedLog(pick(yes.factor, no.factor), shared, slope, error)

    def switch(self, test: Node, yes: SignedLog, no: SignedLog) -> SignedLog:
        """`yes` where the test is positive, and `no` where it is not. Where it is nan, so is the result."""
        chosen = self.choose(0, test, yes, no)
        return chosen._replace(factor=same_slope(chosen.factor + 0 * test, chosen.factor))

    def most_accurate(self, forms: Sequence[SignedLog]) -> SignedLog:
        """Of equal numbers, point by point. A later one must be clearly better, as its derivatives may be worse."""
        best, *others = forms
        for form in others:
            if self.tracer.fast:
                shared = best.log.shared_with(form.log)
                ours, theirs = (self.flat(w.grown(-shared)).bound for w in (best, form))
                best = self.choose(self.magnitude(theirs, 4), self.magnitude(ours), form, best)
            else:
                best = self.choose(self.log_error(form) + math.log(4), self.log_error(best), form, best)
        return best


def same_slope(value: Node, source: Node) -> Node:
    """`value`, with the derivatives of `source`."""
    return value.graph.custom(value, [source], lambda: ((1,), {}))


def _inverse(value: Node) -> Node:
    return value.graph.node(math.inf) if value.constant == 0 else 1 / value


def _raised(value: Node, n: int) -> Node:
    if n < 2:
        return value if n else value.graph.node(1)
    root = _raised(value, n // 2)
    return root * root * value if n % 2 else root * root
