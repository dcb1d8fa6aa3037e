"""Mixtures as steps: of two distributions, and of one with a share that never fails."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gfam._asymptotics import NoSeries
from gfam._base.charts import Chart
from gfam._base.parameters import Number, Values, number
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import State, Tracer
from gfam._steps.chain import Chain
from gfam._steps.combination import Combination, unless_overflowed
from gfam._steps.functions import Functions
from gfam._steps.step import End, Interval

if TYPE_CHECKING:
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot

_SHORT = 4e-16  # the rounding of log-odds


class Blend(Combination):
    """A weighted sum of the densities of its branches, in the odds chart."""

    has_own_density: ClassVar[bool] = True

    @abstractmethod
    def weights(self, tracer: Tracer) -> list[tuple[Node, Node]]:
        """For each branch its weight, and the log of that."""


def _share_and_rest(tracer: Tracer, parameter: Number) -> list[tuple[Node, Node]]:
    share = tracer.parameter(parameter).value
    return [(share, tracer.graph.apply("log", share)), (1 - share, tracer.graph.apply("log1p", -share))]


class Mixture(Blend):
    """F = weight F1 + (1 - weight) F2."""

    first: Chain
    second: Chain
    weight: Number

    def weights(self, tracer: Tracer) -> list[tuple[Node, Node]]:
        return _share_and_rest(tracer, self.weight)

    def forward(self, tracer: Tracer, state: State) -> State:
        parts = [Functions(tracer, branch, state) for branch in self.branches]
        (w, log_w), (rest, log_rest) = self.weights(tracer)
        first, second = parts[0].log_density() + log_w, parts[1].log_density() + log_rest
        if not tracer.fast:
            log_density = LogSum.of(tracer.graph.apply("logaddexp", first.value(), second.value()))
            return _in_log_space(tracer, parts, (log_w, log_rest))._replace(log_density=log_density)
        log_cdf, log_sf = (
            tracer.log_of(w * parts[0].tail(chart) + rest * parts[1].tail(chart))
            for chart in (Chart.REVERSED, Chart.HAZARD)
        )
        log_density = first.plus(second)
        return State(log_cdf - log_sf, log_density - log_cdf - log_sf, log_density=log_density)

    def inverse(self, tracer: Tracer, state: State) -> State:
        """Far out, the heavier tail is nearly the whole. Between two modes the cdf can be as flat as at a corner."""
        v = tracer.unwound(state).value.value()
        side = tracer.graph.if_below(v, 0, -1, 1)
        if not tracer.fast:  # just short of its level, a gap's quantile is its start, as is usual
            short = v * (1 - side * _SHORT) - _SHORT
            state = tracer.unwound(state)._replace(value=LogSum.of(short))
        return Mixture(self.first.to(Chart.ODDS), self.second.to(Chart.ODDS), self.weight).between_quantiles(
            tracer, state, side, cornered=True
        )

    def support(self, ends: Interval, values: Values) -> Interval:
        (a, b), (c, d) = (branch.support(values) for branch in self.branches)
        return np.minimum(a, c), np.maximum(b, d)

    def tail(self, v: Growth, at: End) -> Growth:
        weight, masses = float(at.of(self.weight)), v * 0
        for branch, share in zip(self.branches, (weight, 1 - weight), strict=True):
            if branch.support(at.values)[at.upper] == at.before:
                masses += (-abs(branch.to(Chart.ODDS).tail(v, at.values, at.upper))).exp() * share
        return masses.log() * (-1 if at.upper else 1)

    def leading(self, v: Leading, at: End) -> Leading:
        in_odds = Mixture(self.first.to(Chart.ODDS), self.second.to(Chart.ODDS), self.weight)
        first, second = (one.unless_log()._replace(sign=-1) for one in in_odds.shared_leading(v, at))
        return first.logaddexp(second)._replace(sign=v.sign)

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        (p, q), weight = (branch.series(v, values) for branch in self.branches), number(self.weight, values)
        return v.holding(p * weight + q * (1 - weight), Chart.ODDS)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        spot, at = placer.settled(spot).covering(lower=False, upper=False), int(placer.cut * len(spot.points))
        groups = [spot.points[: at + 1], spot.points[at:]] if at else [spot.points] * 2
        for branch, points in zip(self.branches, groups[:: -1 if placer.swapped else 1], strict=True):
            branch.place(spot.at(points) if len(points) and points[0] < points[-1] else spot, placer)
        placer.adjust(self.weight, centre=1 - placer.cut if placer.swapped else placer.cut)
        return None


def _in_log_space(tracer: Tracer, parts: list[Functions], log_weights: tuple[Node, Node]) -> State:
    """The slope of the log-odds is f / F + f / S, and each of those is a mean of the parts' own: nothing cancels."""
    graph, log_tails, log_rates = tracer.graph, [], []
    for chart in (Chart.REVERSED, Chart.HAZARD):
        a, b = (log_weight - part.minus_log_tail(chart) for part, log_weight in zip(parts, log_weights, strict=True))
        rates = [
            graph.if_below(
                -math.inf, own, part.log_rate(chart).value() - graph.apply("logaddexp", other - own, 0), -math.inf
            )
            for part, own, other in ((parts[0], a, b), (parts[1], b, a))
        ]
        log_tails.append(graph.apply("logaddexp", a, b))
        log_rates.append(graph.apply("logaddexp", *rates))
    total = State(LogSum.of(log_tails[0] - log_tails[1]), LogSum.of(graph.apply("logaddexp", *log_rates)))
    branches = [part.state(Chart.ODDS) for part in parts]
    return unless_overflowed(tracer, total, branches, tracer.log_size(branches[1]) - tracer.log_size(branches[0]))


class Cured(Blend):
    """F = (1 - cured) G. The odds O of the base become (1 - cured) O / (1 + cured O)."""

    base: Chain
    cured: Number

    def weights(self, tracer: Tracer) -> list[tuple[Node, Node]]:
        return _share_and_rest(tracer, self.cured)[1:]

    @property
    def is_proper(self) -> bool:
        return False

    def forward(self, tracer: Tracer, state: State) -> State:
        graph, base = tracer.graph, Functions(tracer, self.base, state)
        (cured, log_cured), (rest, log_rest) = _share_and_rest(tracer, self.cured)
        log_density = base.log_density() + LogSum.of(log_rest, tracer.guard(rest))
        if tracer.fast:
            cdf, sf = rest * base.tail(Chart.REVERSED), cured + rest * base.tail(Chart.HAZARD)
            log_cdf, log_sf = tracer.log_of(cdf), tracer.log_of(sf)
            return State(log_cdf - log_sf, log_density - log_cdf - log_sf, log_density=log_density)
        odds = base.state(Chart.ODDS)
        odds = tracer.unwound(odds._replace(lower=()))._replace(lower=odds.lower)
        v = odds.value.value()
        log_slope = tracer.unless_zero(-graph.apply("logaddexp", v + log_cured, 0), odds.log_slope.value())
        value = log_rest - graph.apply("logaddexp", -v, log_cured)
        return State(LogSum.of(value), LogSum.of(log_slope), odds.lower, (), log_density)

    def inverse(self, tracer: Tracer, state: State) -> State:
        graph, state = tracer.graph, tracer.unwound(state)
        (cured, log_cured), (rest, log_rest) = _share_and_rest(tracer, self.cured)
        if tracer.fast:
            log_room = tracer.log_of(rest - cured * state.value.exp())
            return self.base.to(Chart.ODDS).inverse(tracer, state.moved(state.value - log_room, LogSum(graph)))
        v = state.value.value() - log_rest
        room = -(v + log_cured)  # in log-odds, up to those at infinity
        gain = graph.apply("opposite_tail", graph.at_least(0, room))
        found = self.base.to(Chart.ODDS).inverse(tracer, state.moved(v + gain, gain))
        return tracer.either(0, room, found, State.at(graph.node(math.inf)))

    def support(self, ends: Interval, values: Values) -> Interval:
        return self.base.support(values)[0], math.inf

    def tail(self, v: Growth, at: End) -> Growth:
        return self.base.to(Chart.ODDS).tail(v, at.values, at.upper) + math.log1p(-at.of(self.cured))

    def leading(self, v: Leading, at: End) -> Leading:
        return self.base.to(Chart.ODDS).leading(v, at.values, at.upper).unless_log()

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries("a share never fails")

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        self.base.place(placer.settled(spot).covering(lower=True, upper=False), placer)
        return None
