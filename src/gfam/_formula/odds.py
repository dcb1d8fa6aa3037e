"""A formula's log-odds and their slope, from its two tails."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

from gfam._base.parameters import Number
from gfam._compiler.graph import UNIFORM, Node, ancestors
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import LOG_CAP, State, Tracer
from gfam._formula.formula import Formula
from gfam._formula.recording import Recorder
from gfam._formula.signed_log import SignedLog

_LOG_HALF = -math.log(2)
_LOG_LARGEST = 710.0
_KEEP_DIGITS = ("multiply", "divide", "guard", "exp_near", "expm1_near", "probability_near")


def _nodes(w: SignedLog) -> list[Node]:
    return [w.factor, *(node for atom in w.log.counts for node in atom if node), *(_nodes(w.slope) if w.slope else ())]


class Odds:
    """At the v of `state`, whose stacks it ignores."""

    def __init__(
        self, formula: Formula, parameters: Sequence[Number], tracer: Tracer, state: State, phase: Node | None = None
    ) -> None:
        rewriter, variables, self.forms, _ = formula.stable
        self.tracer, self.state = tracer, state
        self.record = record = Recorder(tracer, rewriter, parameters, phase)
        if rewriter.pair:
            record.learn_pair(state, rewriter.pair)
        elif any(formula.is_finite):
            sign = 1 if formula.is_finite[0] else -1
            record.known[variables[0]] = record.positive(state.value * sign, record.of(sign))
        else:
            record.known[variables[0]] = record.spread(state.value.value(), record.one)
        self._given = ancestors(node for variable in record.known.values() for node in _nodes(variable))
        self.cdf, self.sf = (
            tail if (tail := record(form)).slope else tail._replace(slope=record.of(0)) for form in self.forms
        )

    def quickly(self) -> State:
        record, state = self.record, self.state
        rising, falling = (tail.derivative or record.of(0) for tail in (self.cdf, self.sf.scaled(-1)))
        whole = next((slope for slope in (rising, falling) if self._cannot_cancel(slope)), None)
        log_density = record.log(whole or record.choose(record.plain(self.cdf), 0.5, rising, falling))
        log_cdf, log_sf = record.log(self.cdf), record.log(self.sf)
        after = state.moved(log_cdf - log_sf, log_density - log_cdf - log_sf)
        return after._replace(log_density=state.log_slope + log_density)

    def _cannot_cancel(self, slope: SignedLog) -> bool:
        """Then it serves on both sides, and a density needs neither the other tail's slope nor the choice."""
        own = ancestors(_nodes(slope), self._given)
        return all(node.stage == UNIFORM or node.op in _KEEP_DIGITS for node in own)

    def nearer(self) -> tuple[Node, SignedLog]:
        """1 if the lower tail is the smaller, or -1; and that tail, with the slope of F. The other may be nan."""
        graph = self.tracer.graph
        lower, upper = (
            graph.if_below(tail.factor, 0, -math.inf, self.record.size(tail)) for tail in (self.cdf, self.sf)
        )
        side = graph.if_below(upper, _LOG_HALF, graph.if_below(lower, upper, 1, -1), 1)
        side = graph.custom(side, [], lambda: ((), {}))
        return side, self.record.choose(0, side, self.cdf, self.sf._replace(slope=self.sf.scaled(-1).slope))

    def carefully(self) -> State:
        record, graph = self.record, self.tracer.graph
        side, tail = self.nearer()
        log_tail = record.log(tail).value()
        minus_far = graph.apply("opposite_tail", -log_tail)
        log_rate = record.log(record.rate(tail) or record.of(0)).value()
        v = self.state.value.value()
        is_finite = graph.absolute(v), math.inf
        return self.state.moved(
            graph.if_below(*is_finite, side * (log_tail + minus_far), v),
            graph.if_below(*is_finite, log_rate + minus_far, 0),
        )

    def with_overflow_held(self, state: State, upper: bool) -> State:
        """Log-odds beyond a double are those of the largest exponential, and go on that tail's stack."""
        graph, sign, v = self.tracer.graph, 1 if upper else -1, state.value.value()
        sizes = (self.record.size(exponent) for exponent in self.record.exponents)
        largest = reduce(lambda a, b: graph.if_below(a, b, b, a), sizes, graph.node(_LOG_LARGEST))
        excess = graph.if_below(1e308, v * sign, graph.at_most(1e300, largest) - LOG_CAP, 0)
        held = LogSum.of(graph.if_below(1e308, v * sign, math.exp(LOG_CAP) * sign, v))
        state = state._replace(value=held, log_slope=state.log_slope - excess)
        return state._replace(upper=(excess,)) if upper else state._replace(lower=(excess,))
