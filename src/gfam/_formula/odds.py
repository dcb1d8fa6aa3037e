"""A formula's log-odds and density, or nan where their error bound is too large."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from gfam._base.parameters import Number
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import LOG_CAP, State, Tracer
from gfam._formula.algebra import Expr
from gfam._formula.formula import Formula
from gfam._formula.recording import Recorder
from gfam._formula.signed_log import EPSILON, SignedLog, same_slope
from gfam._formula.vast import LeadingLogs
from gfam._steps.normal import held

# A log is nan if its error bound is above this share of its size plus its condition number. Bounds add the worst case
# of every rounding, so true errors are some ten times smaller.
TOLERANCE = 5e-10
_MOST_FAST_ERROR = 2048  # in roundings; beyond it a fast program gives up
_MOST_LOSS, _ANY_LOSS = 0.25, 2  # however large the log is. A stand-in has a loss of 1.
_NOISE = 4 * EPSILON  # times its bound, the size up to which a factor may be nothing but rounding
_DEEP, _REMOTE = 1000, 1e4  # a point is far out beyond this -log of its tail, or this size of v or of a vast log
# A density that cancels to less than exp(_LOG_FLAT) within this v of 0 is at the flat point of a symmetric law.
_CENTRE, _LOG_FLAT = 1e-7, -30
_LOG_LARGEST = 710.0


class Estimate(NamedTuple):
    """A number that should be positive. Where it has cancelled to nothing, its error stands in for it."""

    factor: Node  # negative only if it surely is
    log: Node
    loss: Node  # the bound on its relative error; 1 if it is a stand-in


def _recorder(formula: Formula, parameters: Sequence[Number], tracer: Tracer, state: State) -> Recorder:
    """One that knows the variables at the v of `state`, whose stacks it ignores."""
    rewriter, variable = formula.stable.rewriter, formula.stable.variables[0]
    record = Recorder(tracer, rewriter, parameters)
    if rewriter.pair:
        record.learn_pair(state, rewriter.pair)
    elif any(formula.is_finite):
        sign = 1 if formula.is_finite[0] else -1
        record.known[variable] = record.positive(state.value * sign, None if tracer.fast else record.of(sign))
    else:
        record.known[variable] = record.spread(record.of(state.value.value(), record.unit_slope))
    return record


def fast_odds(formula: Formula, parameters: Sequence[Number], tracer: Tracer, state: State) -> State:
    """The state after the formula, in a fast program. Each of F, S and the density is checked only if it is used."""
    record = _recorder(formula, parameters, tracer, state)

    def checked_log(w: SignedLog) -> LogSum:
        if w.error:
            trusted = tracer.graph.apply("trusted", w.factor, w.error, _MOST_FAST_ERROR)
            w = w._replace(factor=same_slope(trusted, w.factor))
        return record.log(w)

    log_cdf, log_sf, log_density = (checked_log(record(e)) for e in (*formula.stable.tails, formula.stable.density))
    after = state.moved(log_cdf - log_sf, log_density - log_cdf - log_sf)
    return after._replace(log_density=state.log_slope + log_density)


def log_gain(formula: Formula, parameters: Sequence[Number], tracer: Tracer, state: State) -> Node | None:
    """log(dF / dG) in a careful program, unchecked; None unless the variable runs between two finite ends."""
    if not (pair := formula.stable.rewriter.pair):
        return None
    record = _recorder(formula, parameters, tracer, state)
    return record.log(record(formula.stable.density / pair[0] / pair[1])).value()


class Odds:
    """The formula in a careful program, at the v of `state`.

    Far enough out, the rounding of a tail's log is so large that no sum within it can be checked. The log is right all
    the same, unless the formula cancels for ever more digits there. `is_sound` says which tails are known not to.

    Each `has_...` is a node that is 0 where that result has its digits, and nan where not. So it is checked by adding.
    """

    def __init__(
        self,
        formula: Formula,
        parameters: Sequence[Number],
        tracer: Tracer,
        state: State,
        is_sound: tuple[bool, bool] = (False, False),
    ) -> None:
        self.record = record = _recorder(formula, parameters, tracer, state)
        self.graph = graph = tracer.graph
        self.v = v = state.value.value()
        cdf, sf = map(self._tail, formula.stable.tails)
        self._exponents = list(record.exponents)

        # 1 where F has the smaller absolute error, and -1 where S has. As a rule that is the smaller tail.
        self.side = held(graph.if_below(record.log_error(sf), record.log_error(cdf), -1, 1))
        tail = record.choose(0, self.side, cdf, sf._replace(slope=sf.scaled(-1).slope))
        density = record(formula.stable.density)
        self.tail, self.density = self._estimate(tail), self._estimate(density)
        # The other tail is 1 less this one, so it has the same absolute error.
        noise, depth = held(graph.at_most(1e-3, self.tail.loss * 2)), -self.tail.log
        minus_far = graph.apply("opposite_tail", graph.if_below(depth, noise, noise, depth))
        loss = self.tail.loss * graph.at_least(1, graph.apply("exp", self.tail.log + minus_far))
        log_rate, rate_loss = self._rate(tail)
        self.log_odds, self.log_slope = self.side * (self.tail.log + minus_far), log_rate + minus_far

        unit = graph.node(1) if any(formula.is_finite) else v  # how far v moves, per relative change in x
        most = graph.if_below(0, self.side, *(_ANY_LOSS if sound else _MOST_LOSS for sound in is_sound))
        most = graph.if_below(self.tail.log, -_DEEP, most, _MOST_LOSS)

        def check(loss: Node, log: Node, log_rate: Node) -> Node:
            """0 if `log` may be wrong by `loss`, given its size and the log of its slope; otherwise nan."""
            size = record.magnitude(log, 1, graph.apply("exp", log_rate), unit) + 1
            return graph.if_below(loss, graph.at_most(most, size * TOLERANCE), 0, math.nan)

        # The log of the slope of the log-density, which is its condition number.
        bend = record.size(record.relative(density).slope or record.of(0))
        bend = graph.if_below(bend, math.inf, bend, -math.inf)
        self.has_tail = check(loss, self.tail.log, log_rate)
        self.has_density = check(self.density.loss, self.density.log, bend)
        self.has_rate = check(loss + rate_loss, log_rate, bend)

    def _tail(self, e: Expr) -> SignedLog:
        """Under two exponentials, its log may be a difference of two that have overflowed. The leading one decides."""
        record, graph, leading = self.record, self.graph, LeadingLogs(self.record.rewriter)
        tail = record(e)
        if not leading(leading(e)).varies:
            return tail
        log = record(leading(e))
        nothing = record.exp(graph.if_below(_LOG_LARGEST, record.size(log), -math.inf, math.nan), log.derivative)
        return record.choose(graph.clip(record.size(tail), 1), 2, tail, nothing)

    def _rate(self, tail: SignedLog) -> tuple[Node, Node]:
        """The log of the density over the tail, and what it adds to the tail's loss.

        Far out, the logs within the density are so large that their difference is lost. The tail's own slope is not.
        """
        record, graph, log_tail = self.record, self.graph, self.tail.log
        reach = _largest(graph.apply("log", graph.absolute(self.v)), record.vast_sizes)
        remote_loss = graph.if_below(math.log(_REMOTE), reach, self.density.loss, 0)
        # Two operands for `if_below`. A far point is deep in a tail, or is remote and has lost digits of its density.
        self._is_far = _DEEP, graph.if_below(remote_loss, _MOST_FAST_ERROR * EPSILON, -log_tail, math.inf)

        slope = record.relative(tail).slope or record.of(0)
        by_slope, slope_loss = record.size(slope), record.magnitude(record.relative(slope).bound, EPSILON)
        has_slope = graph.if_below(slope_loss, TOLERANCE * record.magnitude(log_tail, 1, 1), 0, math.nan)
        has_slope = graph.if_below(log_tail, -_DEEP, 0, has_slope)
        self._log_density_far = log_tail + by_slope + has_slope

        direct = self.density.log - log_tail
        log_rate = self._far_or_near(by_slope, direct)
        return log_rate, graph.if_below(*self._is_far, has_slope, self.density.loss)

    def _far_or_near(self, far: Node, near: Node) -> Node:
        """Derivatives through both would double the program. Only a vast log puts far points where data lie."""
        chosen = self.graph.if_below(*self._is_far, far, near)
        return chosen if self.record.vast_sizes else same_slope(chosen, near)

    def _estimate(self, w: SignedLog) -> Estimate:
        record, graph = self.record, self.graph
        w = record.collapsed(w)
        if not w.error:
            return Estimate(w.factor, record.log(w).value(), graph.node(EPSILON))
        noise, size = held(record.magnitude(w.error, _NOISE)), record.absolute(w.factor)
        factor = graph.if_below(size, noise, noise, w.factor)
        loss = graph.if_below(size, noise, 1, record.magnitude(w.error, EPSILON / size))
        loss = graph.if_below(noise, math.inf, loss, math.nan)
        return Estimate(factor, record.log(w._replace(factor=factor)).value(), loss)

    @property
    def log_density(self) -> Node:
        graph, log = self.graph, self.density.log
        near = same_slope(self._unless_lost(log, self.has_density), log)
        far = graph.if_below(self.has_density + graph.clip(log, 1), 2, log, self._log_density_far + self.has_tail)
        far = same_slope(graph.if_below(self.tail.log, -1e300, -math.inf, far), self._log_density_far)
        checked = self._far_or_near(far, near)
        return graph.if_below(graph.absolute(self.v), math.inf, checked, -graph.absolute(self.v))

    def after(self, state: State, *, is_checked: bool) -> State:
        """`state` after the formula. Unless `is_checked`, it has stand-ins in place of nan, to guide a search."""
        graph, value, log_slope = self.graph, self.log_odds, self.log_slope
        if is_checked:
            value = same_slope(value + self.has_tail, value)
            log_slope = same_slope(self._unless_lost(log_slope, self.has_rate) + self.has_tail, log_slope)
        is_finite = graph.absolute(self.v), math.inf
        return state.moved(graph.if_below(*is_finite, value, self.v), graph.if_below(*is_finite, log_slope, 0))

    def _unless_lost(self, log: Node, check: Node) -> Node:
        """The log of the density or of a multiple, if its check is not nan."""
        graph = self.graph
        at_flat_point = graph.if_below(graph.absolute(self.v), _CENTRE, -math.inf, math.nan)
        at_flat_point = graph.if_below(self.density.log, _LOG_FLAT, at_flat_point, math.nan)
        return graph.if_below(check, 1, log, at_flat_point)

    def with_overflow_held(self, state: State, upper: bool) -> State:
        """Log-odds beyond a double are those of the largest exponential, and go on that tail's stack."""
        graph, sign, v = self.graph, 1 if upper else -1, state.value.value()
        sizes = (self.record.size(exponent) for exponent in self._exponents)
        largest = _largest(graph.node(_LOG_LARGEST), sizes)
        excess = graph.if_below(1e308, v * sign, graph.at_most(1e300, largest) - LOG_CAP, 0)
        capped = LogSum.of(graph.if_below(1e308, v * sign, math.exp(LOG_CAP) * sign, v))
        state = state._replace(value=capped, log_slope=state.log_slope - excess)
        return state._replace(upper=(excess,)) if upper else state._replace(lower=(excess,))


def _largest(first: Node, others: Iterable[Node]) -> Node:
    """It passes over any of the `others` that is nan."""
    return reduce(lambda a, b: first.graph.if_below(a, b, b, a), others, first)
