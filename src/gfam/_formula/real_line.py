"""The step that carries a formula's support onto the whole line."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from gfam._asymptotics import NoSeries, Undecided
from gfam._base.parameters import Number, Slot, Values, number
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import State, Tracer
from gfam._steps.step import End, Interval, Step

if TYPE_CHECKING:
    from flint import arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot

_CLEARANCE = 0.1  # in spreads: how far beyond the data a free end starts


class ToRealLine(Step):
    """x -> log(x - lower) - log(upper - x), without the term of an end that is infinite."""

    lower: Number
    upper: Number

    @property
    def ends(self) -> list[tuple[int, Number]]:
        """The finite ones, each with the sign of its term."""
        both = ((1, self.lower), (-1, self.upper))
        return [(sign, end) for sign, end in both if isinstance(end, Slot) or math.isfinite(end)]

    def _width(self, tracer: Tracer) -> LogSum:
        return tracer.log_of(tracer.parameter(self.upper).value - tracer.parameter(self.lower).value)

    def forward(self, tracer: Tracer, state: State) -> State:
        state = tracer.unwound(state)
        value = LogSum(tracer.graph)
        log_slope = self._width(tracer) if len(self.ends) == 2 else value
        for sign, end in self.ends:
            distance: Node = (state.value.value() - tracer.parameter(end).value) * sign
            log = tracer.log_of(distance if tracer.fast else tracer.graph.at_least(0, distance))
            tracer.in_support.append({tracer.guard(distance)})
            value, log_slope = value + log * sign, log_slope - log
        return state.moved(value, log_slope)

    def inverse(self, tracer: Tracer, state: State) -> State:
        state, graph = tracer.unwound(state), tracer.graph
        if len(self.ends) == 1:
            ((sign, end),) = self.ends
            return state.moved(tracer.parameter(end).value + tracer.exp(state.value * sign) * sign, state.value * sign)
        v, lower, upper = state.value.value(), tracer.parameter(self.lower).value, tracer.parameter(self.upper).value
        total = graph.apply("logaddexp", v, 0)
        near = (
            lower + (upper - lower) * total.sibling("first_share"),
            upper - (upper - lower) * total.sibling("second_share"),
        )
        return state.moved(graph.if_below(v, 0, *near), self._width(tracer) - total - graph.apply("logaddexp", -v, 0))

    def support(self, ends: Interval, values: Values) -> Interval:
        return number(self.lower, values), number(self.upper, values)

    def tail(self, v: Growth, at: End) -> Growth:
        first, *others = (((v - float(at.of(end))) * sign).log() * sign for sign, end in self.ends)
        return sum(others, first)

    def leading(self, v: Leading, at: End) -> Leading:
        raise Undecided

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries("the outer distribution is a formula on a range of its own")

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        logs = [balls.log_distance((v - balls.of(end)) * sign) * sign for sign, end in self.ends]
        return next(filter(balls.is_infinite, logs), sum(logs[1:], logs[0]))

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        spot, points = placer.settled(spot), 0.0
        for sign, end in self.ends:
            at = self._placed(end, sign, spot, placer) if placer.is_free(end) else placer.value(end)
            with np.errstate(all="ignore"):
                points = points + np.log((spot.points - at) * sign) * sign
        return spot.at(np.asarray(points)).loose()

    def _placed(self, end: Number, sign: int, spot: Spot, placer: Placer) -> float:
        assert isinstance(end, Slot)
        touching = spot.least if sign > 0 else spot.most
        if not math.isfinite(touching):
            touching = spot.middle - 3 * sign * spot.spread
        at, axis = touching - sign * _CLEARANCE * spot.spread, placer.axes[placer.index[end.position]]
        if end.domain.positive and touching > 0:
            at = max(at, touching / 2)
            centre, bound, unit = math.log(at), math.log(touching), min(1.0, spot.spread / touching)
        elif end.domain.lower < at < end.domain.upper:
            centre, bound, unit = at, touching, spot.spread
            placer.adjust(end, least=at - 1e9 * unit, most=at + 1e9 * unit)
        else:
            return axis.natural(axis.centre)
        placer.adjust(end, centre=centre, unit=unit)
        if spot.is_fixed and placer.cover_data:
            placer.adjust(
                end, None, **({"upper": min(bound, axis.upper)} if sign > 0 else {"lower": max(bound, axis.lower)})
            )
        return at

    @property
    def has_start(self) -> bool:
        return True
