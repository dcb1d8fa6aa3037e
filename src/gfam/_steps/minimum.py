"""Competing risks as a step."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gfam._asymptotics import Undecided
from gfam._base.charts import Chart
from gfam._base.parameters import Values
from gfam._compiler.logsum import LogSum
from gfam._compiler.solve import solved
from gfam._compiler.walk import State, Walk
from gfam._steps.chain import Chain
from gfam._steps.elementary import LogRatio
from gfam._steps.step import End, Interval, Step

if TYPE_CHECKING:
    from gfam._asymptotics.germ import Germ
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._steps.placement import Placer, Spot


class Minimum(Step):
    """Sends the value down two chains that end in the hazard chart, and adds their cumulative hazards."""

    first: Chain
    second: Chain

    @property
    def risks(self) -> tuple[Chain, Chain]:
        return self.first, self.second

    def forward(self, walk: Walk, state: State) -> State:
        graph = walk.graph
        branches = [risk.forward(walk, state) for risk in self.risks]
        first, second = map(walk.unwound, branches)
        if walk.fast:
            value = walk.log_of(first.value.exp() + second.value.exp())
            hazards = [branch.value + branch.log_slope for branch in (first, second)]
            shared = hazards[0].shared_with(hazards[1])
            hazard = shared + walk.log_of((hazards[0] - shared).exp() + (hazards[1] - shared).exp())
            return State(value, hazard - value)
        a, b = first.value.value(), second.value.value()
        # The slope is the mean of the two slopes, weighted by the shares of the cumulative hazard.
        weighted = [
            graph.if_below(
                -math.inf, own, branch.log_slope.value() - graph.apply("logaddexp", other - own, 0), -math.inf
            )
            for branch, own, other in ((first, a, b), (second, b, a))
        ]
        total = State(LogSum.of(graph.apply("logaddexp", a, b)), LogSum.of(graph.apply("logaddexp", *weighted)))
        return _unless_overflowed(walk, total, branches) if any(one.lower or one.upper for one in branches) else total

    def inverse(self, walk: Walk, state: State) -> State:
        state = walk.unwound(state)
        if in_logs := self.from_log():
            return LogRatio(1, False).inverse(walk, in_logs[0].inverse(walk, state))
        with walk.roughly():  # either risk alone would reach this hazard later than both together
            one, other = (walk.unwound(risk.inverse(walk, state)).value.value() for risk in self.risks)
        return solved(walk, state, walk.graph.if_below(one, other, one, other), self.forward, cornered=self.has_start)

    def support(self, ends: Interval, values: Values) -> Interval:
        (a, b), (c, d) = (risk.support(values) for risk in self.risks)
        return np.minimum(a, c), np.minimum(b, d)

    def tail(self, v: Growth, at: End) -> Growth:
        return (_cumulative_hazard(self.first, v, at) + _cumulative_hazard(self.second, v, at)).log()

    def leading(self, v: Leading, at: End) -> Leading:
        if any(np.any(risk.support(at.values)[at.upper] != at.before) for risk in self.risks):
            raise Undecided
        return self.first.leading(v, at.values, at.upper).logaddexp(self.second.leading(v, at.values, at.upper))

    def series(self, v: Germ, values: Values) -> Germ:
        p, q = (risk.series(v, values) for risk in self.risks)
        return v.holding(p + q - p * q if v.side > 0 else p * q, Chart.HAZARD)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        for risk in self.risks:
            risk.place(spot._replace(is_placed=False, power=None), placer)
        return None

    def parts(self) -> Iterator[Step]:
        return iter((self, *self.first.parts, *self.second.parts))

    def from_log(self) -> tuple[Step, ...] | None:
        if self.first.starts_with_log and self.second.starts_with_log:
            return (Minimum(self.first.from_log(), self.second.from_log()),)
        return None

    @property
    def has_start(self) -> bool:
        return any(risk.steps[0].has_start for risk in self.risks if risk.steps)


def _cumulative_hazard(risk: Chain, x: Growth, at: End) -> Growth:
    """Of one of the two risks, whose own support may end elsewhere."""
    lower, upper = risk.support(at.values)
    if at.before < lower:
        return x * 0
    if lower < at.before < upper:
        return x.of(math.exp(min(risk.value_at(at.before, at.values), math.log(sys.float_info.max))))
    return risk.tail(x, at.values, at.upper).exp()


def _unless_overflowed(walk: Walk, total: State, branches: list[State]) -> State:
    """Where the sum of two risks is beyond a double, the greater one stands for it, and keeps its excess."""
    graph = walk.graph
    parts = [
        (state.value.value(), state.log_slope.value(), *state.lower, *state.upper)
        for state in map(walk.flattened, [total, *branches])
    ]
    first, second = (
        graph.if_below(v, 0, -1, 1) * (graph.apply("log1p", graph.absolute(v)) + lower + upper)
        for v, _, lower, upper in parts[1:]
    )
    size = graph.absolute(total.value.value())
    value, log_slope, lower, upper = (
        graph.if_below(size, math.inf, usual, graph.if_below(first, second, of_second, of_first))
        for usual, of_first, of_second in zip(*parts, strict=True)
    )
    return State(LogSum.of(value), LogSum.of(log_slope), (lower,), (upper,))
