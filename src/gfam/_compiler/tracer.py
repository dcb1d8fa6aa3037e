"""The value on its way along a chain, and the steps that are the same in both directions."""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, reduce
from typing import Any, NamedTuple

from gfam._base.charts import Chart
from gfam._base.parameters import Number, Slot
from gfam._compiler.graph import Graph, Node, Operand, ancestors
from gfam._compiler.logsum import Atom, LogSum

# A careful program exponentiates nothing larger. At exp(230) = 1e100 every step is linear or logarithmic.
LOG_CAP = 230.0
_MOST_MAGNIFIED = 100.0  # the factor by which a fast program may magnify the rounding of a log
_NEGLIGIBLE_LOG = -40.0  # its exponential vanishes beside 1
LARGEST = sys.float_info.max  # only infinity is above it, and a nan is not


class State(NamedTuple):
    """A chart value v, with log(dv/dx) beside it.

    Chart values can outgrow a double and come back: the log-odds of a Weibull are x^shape. So a careful program
    caps v before it takes exp(v), and pushes the excess s onto the stack of that tail. The true value is
    v exp(s), with s itself subject to the entry beneath it, and the true log-slope has every s added. The next
    step that takes a log of that tail pops s and adds it back. At ordinary points every s is 0.

    An x that comes from its logarithm can also underflow. Where it does, `underflow` is -log|x| with the sign of x,
    and elsewhere 0.
    """

    value: LogSum
    log_slope: LogSum
    lower: tuple[Node, ...] = ()
    upper: tuple[Node, ...] = ()
    log_density: LogSum | None = None  # if the last step knows it without its cdf
    underflow: Node | None = None

    @classmethod
    def at(cls, value: Node) -> State:
        return cls(LogSum.of(value), LogSum(value.graph))

    def moved(self, value: LogSum | Node, log_slope: LogSum | Node) -> State:
        """After a step that gives `value`, and has `log_slope` as the log of its derivative."""
        value = value if isinstance(value, LogSum) else LogSum.of(value)
        return State(value, self.log_slope + log_slope, self.lower, self.upper)

    def reflected(self) -> State:
        underflow = None if self.underflow is None else -self.underflow
        return State(-self.value, self.log_slope, self.upper, self.lower, self.log_density, underflow)

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal for two states that a step would treat alike."""
        sums = (tuple(logs.counts.items()) for logs in (self.value, self.log_slope))
        return *sums, self.lower, self.upper, self.underflow

    def with_excess_times(self, factor: float) -> State:
        """For a step that grows like |v|^factor in both tails."""
        lower, upper = ((*stack[:-1], *(top * factor for top in stack[-1:])) for stack in (self.lower, self.upper))
        return self._replace(lower=lower, upper=upper)


class Parameter(NamedTuple):
    value: Node
    log: Node  # nan if it is negative


class Tracer:
    """One compilation: its graph, its parameters, and whether the program is the fast or the careful one."""

    def __init__(self, *, fast: bool, free: Sequence[Slot] = (), varying: Collection[int] = ()) -> None:
        self.graph = Graph()
        self.fast = fast
        self.exact = True  # otherwise Newton's starting points stand in for its roots
        self.cached_logs: dict[Node, tuple[Node, Node]] = {}  # x -> (log(x / unit), unit)
        self.in_support: list[set[Node]] = []  # in a fast program, any node of each set is nan outside the support
        self.risks: dict[Node, tuple[Node, Node]] = {}  # the cumulative hazards that are sums of two others
        self.recorded: dict[Any, Any] = {}  # by step and state, so that nested chains cost no more than their size
        self.coarse_logs: set[Atom] = set()  # taken of a plain number, though they should keep their digits near 0
        self.loops = itertools.count()
        self._odds: dict[Node, LogSum] = {}  # by cumulative hazard, the odds that it came from
        self._varying = varying
        self._free: dict[int, Parameter] = {}
        self.variables = [self._set_free(slot) for slot in free]

    def parameter(self, number: Number) -> Parameter:
        if not isinstance(number, Slot):
            value = self.graph.node(number)
        elif number.position in self._free:
            return self._free[number.position]
        elif number.position in self._varying:
            value = self.graph.column(str(number.position))
        else:
            value = self.graph.parameter(number.position)
        return Parameter(value, self.graph.apply("log", value))

    def _set_free(self, slot: Slot) -> Node:
        """The variable for `slot`: its log if it is positive, so that a rate of 1e-200 has finite derivatives."""
        value, log = self.parameter(slot)
        if slot.domain.positive:
            variable = log = self.graph.variable(log)
            given = value
            value = self.graph.custom(given, [log], lambda: ((given,), {(0, 0): given}))
        else:
            variable = value = self.graph.variable(value)
            log = self.graph.apply("log", value)
        self._free[slot.position] = Parameter(value, log)
        return variable

    @contextmanager
    def roughly(self) -> Iterator[None]:
        before, self.exact = self.exact, False
        yield
        self.exact = before

    def guard(self, value: Node) -> Node:
        within = value.args[1] if value.op == "divide" and value.args[0].constant == 1 else value
        return value if within.op == "guard" else self.graph.apply("guard", value)

    def confined(self, result: Node) -> Node:
        """`result`, made nan outside the support even if x has cancelled out of it, as in a constant hazard."""
        used = ancestors([result])
        for nodes in self.in_support:
            if not nodes & used:
                result += 0 * max(nodes, key=lambda node: node.serial)
        return result

    def log_of(self, value: Node) -> LogSum:
        return LogSum.log_of(self.guard(value)) if self.fast else LogSum.of(self.graph.apply("log", value))

    def exp(self, logs: LogSum) -> Node:
        return logs.exp() if self.fast else self.graph.apply("exp", logs.value())

    def log_parameter(self, number: Number) -> LogSum:
        value, log = self.parameter(number)
        return LogSum.of(log, self.guard(value))

    def shift(self, state: State, factor: Number, sign: int) -> State:
        return state.moved(state.value + self.log_parameter(factor) * sign, LogSum(self.graph))

    def scale(self, state: State, factor: Number, sign: int) -> State:
        v, multiplier = state.value.value(), self.parameter(factor).value
        if sign > 0 and self.coarse_logs.intersection(state.value.counts):
            multiplier += self.graph.if_below(multiplier, _MOST_MAGNIFIED, 0, math.nan)
        return state.moved(v * multiplier if sign > 0 else v / multiplier, self.log_parameter(factor) * sign)

    def change(self, state: State, source: Chart, target: Chart) -> State:
        match source, target:
            case Chart.ODDS, Chart.HAZARD:
                return self._odds_to_hazard(state)
            case Chart.HAZARD, Chart.ODDS:
                return self._hazard_to_odds(state)
            case Chart.HAZARD, Chart.REVERSED:
                return self._hazard_to_reversed(state)
        return self.change(state.reflected(), source.mirrored, target.mirrored).reflected()

    def _odds_to_hazard(self, state: State) -> State:
        if not self.fast:
            return self.pop_upper(self._in_log_space("odds_to_hazard", state))
        odds = state.value.exp()
        hazard = self.graph.apply("log1p_near", odds)
        self._odds[hazard] = state.value
        value = LogSum.log_of(hazard)
        return state.moved(value, state.value - LogSum.of(hazard, self.guard(odds + 1)) - value)

    def _hazard_to_odds(self, state: State) -> State:
        if not self.fast:
            return self._in_log_space("hazard_to_odds", self.push_upper(state))
        hazard = state.value.exp()
        value, minus_log_survival = self._odds_by_algebra(hazard) or self._odds_by_expm1(hazard)
        return state.moved(value, state.value + minus_log_survival - value)

    def _odds_by_expm1(self, hazard: Node) -> tuple[LogSum, LogSum]:
        """The log of the odds, and that of 1 + odds, which is the hazard."""
        odds = self.graph.apply("expm1_near", hazard)
        return LogSum.log_of(odds), LogSum.of(hazard, odds + 1)

    def _odds_by_algebra(self, hazard: Node) -> tuple[LogSum, LogSum] | None:
        """The same for a hazard that is the log1p of known odds, twice such a hazard, or one plus another."""
        if hazard in self._odds:
            return self._odds[hazard], LogSum.of(hazard, self.guard(hazard.args[0] + 1))
        if hazard.op == "multiply" and hazard.args[0].constant == 2 and (half := self._odds_by_algebra(hazard.args[1])):
            return self.log_of(half[0].exp() * (half[0].exp() + 2)), half[1] * 2
        known = {risk: self._odds_by_algebra(risk) for risk in self.risks.get(hazard, ())}
        if len(known) < 2 or not any(known.values()):
            return None
        (a, log_a), (b, log_b) = (pair or self._odds_by_expm1(risk) for risk, pair in known.items())
        return self.log_of(a.exp() + (log_a + b).exp()), log_a + log_b

    def _hazard_to_reversed(self, state: State) -> State:
        if not self.fast:
            state = self._in_log_space("hazard_to_reversed", self.push_upper(state))
            return self.pop_upper(state.reflected()).reflected()
        hazard = state.value.exp()
        if known := self._odds_by_algebra(hazard):
            rest = self.guard(1 / known[0].exp())
            minus_log_cdf = self.graph.custom(
                self.graph.apply("log1p_near", rest), [hazard], lambda: ((-rest,), {(0, 0): rest * rest + rest})
            )
        else:
            minus_log_cdf = self.graph.apply("opposite_tail_near", hazard)
            rest = minus_log_cdf.sibling("odds")
        value = -LogSum.log_of(minus_log_cdf)
        return state.moved(value, state.value + LogSum.of(minus_log_cdf - hazard, rest) + value)

    def _in_log_space(self, op: str, state: State) -> State:
        value = self.graph.apply(op, state.value.value())
        return state.moved(value, value.sibling("log_slope"))

    def push_upper(self, state: State, limit: Operand = LOG_CAP) -> State:
        """Cap v before a step that grows like exp(v)."""
        if self.fast:
            return state
        v = state.value.value()
        excess = self.graph.if_below(limit, v, v - limit, 0)
        return state._replace(value=LogSum.of(self.graph.at_most(limit, v)), upper=(*state.upper, excess))

    def pop_upper(self, state: State) -> State:
        """Give back the excess after a step that grows like log(v)."""
        return state._replace(value=state.value + state.upper[-1], upper=state.upper[:-1]) if state.upper else state

    def cap(self, state: State, limit: float) -> State:
        """The same state with |v| at most `limit`, and the rest on top of both stacks."""
        if self.fast:
            return state
        graph, v = self.graph, state.value.value()
        lower, upper = (graph.apply("log", graph.at_least(1, v * (sign / limit))) for sign in (-1, 1))
        return State(
            LogSum.of(graph.clip(v, limit)),
            state.log_slope - lower - upper,
            (*state.lower[:-1], sum(state.lower[-1:], lower)),
            (*state.upper[:-1], sum(state.upper[-1:], upper)),
        )

    def flattened(self, state: State) -> State:
        """The same state with exactly one entry, which may overflow, on each stack."""
        graph, log_slope, tops = self.graph, state.log_slope, []
        for stack in (state.lower, state.upper):
            excess = stack[0] if stack else graph.node(0)
            for entry in stack[1:]:
                log_slope += excess
                excess = graph.apply("strong_multiply", entry, graph.apply("exp", excess))
            tops.append(excess)
        return State(state.value, log_slope, (tops[0],), (tops[1],))

    def unwound(self, state: State) -> State:
        """The true value, which may overflow, and the true log-slope."""
        if not state.lower and not state.upper:
            return state
        flat = self.flattened(state)
        excess = flat.lower[0] + flat.upper[0]
        value = LogSum.of(flat.value.value() * self.graph.apply("exp", excess))
        return State(value, flat.log_slope + excess, underflow=state.underflow)

    def either(self, a: Operand, b: Operand, yes: State, no: State) -> State:
        """`yes` where a < b, and otherwise `no`."""
        pairs = (
            (one.value.value(), one.log_slope.value(), *one.lower, *one.upper) for one in map(self.flattened, (yes, no))
        )
        value, log_slope, lower, upper = (self.graph.if_below(a, b, *pair) for pair in zip(*pairs, strict=True))
        return State(LogSum.of(value), LogSum.of(log_slope), (lower,), (upper,))

    def log_size(self, state: State) -> Node:
        """log(1 + |v|) of the true v, to compare two that may both overflow."""
        flat = self.flattened(state)
        return self.graph.apply("log1p", self.graph.absolute(flat.value.value())) + flat.lower[0] + flat.upper[0]

    def unless_zero(self, log_mass: Node, rest: Node) -> Node:
        """log_mass + rest, where a mass of zero wins over whatever has become of the rest."""
        return self.graph.if_below(log_mass, -LARGEST, -math.inf, log_mass + rest)

    def log_sum(self, logs: Iterable[Node]) -> Node:
        """The log of the sum of their exponentials."""
        return reduce(partial(self.graph.apply, "logaddexp"), logs)

    def log_softplus(self, log: Node) -> Node:
        """log(log(1 + r)), from log r."""
        return self.graph.apply("odds_to_hazard", log)

    def log_failure(self, log_hazard: Node) -> Node:
        """log(1 - exp(-h)), from log h."""
        graph = self.graph
        by_hazard = -graph.apply("opposite_tail", graph.apply("exp", graph.at_least(_NEGLIGIBLE_LOG, log_hazard)))
        return graph.if_below(log_hazard, _NEGLIGIBLE_LOG, log_hazard, by_hazard)
