"""The affine steps, which carry nearly all the parameters."""

from __future__ import annotations

import math
from itertools import takewhile
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gfam._base.parameters import Number, Values, number
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import State, Tracer
from gfam._steps.step import End, Interval, Step, finite_ends

if TYPE_CHECKING:
    from flint import arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot


class Affine(Step):
    def log_gap(self, tracer: Tracer, a: State, b: State, log_width: Node) -> Node:
        return log_width + self.forward(tracer, State.at(log_width)).log_slope.value()


class Offset(Affine):
    """v -> v - location."""

    location: Number

    def forward(self, tracer: Tracer, state: State) -> State:
        graph, location, underflow = tracer.graph, tracer.parameter(self.location).value, state.underflow
        if state.lower or state.upper:  # a cap must not swallow the location, so it is lifted where it can be
            true = tracer.unwound(state)
            state = tracer.either(graph.absolute(true.value.value()), math.inf, true, state)
        moved = state.moved(state.value.value() - location, LogSum(graph))
        if underflow is None:
            return moved
        return moved._replace(underflow=graph.if_below(0, graph.absolute(location), 0, underflow))

    def inverse(self, tracer: Tracer, state: State) -> State:
        return state.moved(state.value.value() + tracer.parameter(self.location).value, LogSum(tracer.graph))

    def support(self, ends: Interval, values: Values) -> Interval:
        return finite_ends(ends, lambda end: end + number(self.location, values))

    def tail(self, v: Growth, at: End) -> Growth:
        return v - float(at.of(self.location))

    def leading(self, v: Leading, at: End) -> Leading:
        return v if at.is_finite else v.unless_log()

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        return v.shifted(math.exp(-number(self.location, values)))

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        return v - balls.of(self.location)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        spot = placer.settled(spot)
        if not placer.is_free(self.location):
            return spot.less(placer.value(self.location))._replace(is_placed=False)
        if (moved := placer.cover(self.location, 1, spot, spot.spread)) is not None:
            return moved  # it starts beside the data, and leaves the centring to a later scale
        placer.locate(self.location, spot.middle, spot.spread)
        return spot.less(spot.middle).loose()._replace(is_placed=True)


class Shift(Affine):
    """v -> v + sign log(factor)."""

    factor: Number
    sign: int

    def forward(self, tracer: Tracer, state: State) -> State:
        return tracer.shift(state, self.factor, self.sign)

    def inverse(self, tracer: Tracer, state: State) -> State:
        return tracer.shift(state, self.factor, -self.sign)

    def support(self, ends: Interval, values: Values) -> Interval:
        return finite_ends(ends, lambda end: end - self.sign * np.log(number(self.factor, values)))

    def tail(self, v: Growth, at: End) -> Growth:
        return v.plus_log(at.of(self.factor), self.sign)

    def leading(self, v: Leading, at: End) -> Leading:
        return v if v.level >= 0 or at.is_finite else v.plus_log(np.power(at.of(self.factor), float(self.sign)))

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        return v.shifted(number(self.factor, values), self.sign)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        return v + balls.of(self.factor).log() * self.sign

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        if not placer.is_free(self.factor):
            return spot if spot.power is not None else spot.less(-self.sign * math.log(placer.value(self.factor)))
        if spot.power is None:
            return placer.shift(self.factor, -self.sign, spot)
        if not spot.is_placed:
            placer.adjust(self.factor, placer.placing, partner=spot.power, shear=self.sign * spot.middle)
        return None


class Scale(Affine):
    """v -> v factor^sign."""

    factor: Number
    sign: int

    def forward(self, tracer: Tracer, state: State) -> State:
        return tracer.scale(state, self.factor, self.sign)

    def inverse(self, tracer: Tracer, state: State) -> State:
        return tracer.scale(state, self.factor, -self.sign)

    def support(self, ends: Interval, values: Values) -> Interval:
        factor = number(self.factor, values)
        return finite_ends(
            ends, lambda end: np.where(end == 0, 0.0, end / factor if self.sign > 0 else end * factor)[()]
        )

    def tail(self, v: Growth, at: End) -> Growth:
        return v * float(at.of(self.factor)) ** self.sign

    def leading(self, v: Leading, at: End) -> Leading:
        if at.is_finite:
            return v.unless_log()
        return v.times(at.of(self.factor) if self.sign > 0 else 1 / at.of(self.factor))

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        return v.scaled(number(self.factor, values), self.sign)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        return v * balls.of(self.factor) if self.sign > 0 else v / balls.of(self.factor)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        if spot.power is not None:
            return None
        if not placer.is_free(self.factor):
            return spot.times(placer.value(self.factor) ** self.sign)
        run = takewhile(lambda step: isinstance(step, Shift | Scale), spot.ahead)
        is_centred = spot.is_placed or any(isinstance(step, Shift) and placer.is_free(step.factor) for step in run)
        factor = placer.stretch(self.factor, self.sign, spot, is_centred=is_centred)
        return spot._replace(power=placer.stretching[-1]) if self.sign > 0 else spot.times(factor).loose()


class Divide(Scale):
    """The same for x itself, which may be as large as a double and the factor as small."""

    def forward(self, tracer: Tracer, state: State) -> State:
        moved = super().forward(tracer, tracer.cap(state, 1e150))
        if (underflow := state.underflow) is None:
            return moved
        graph, log_factor = tracer.graph, tracer.parameter(self.factor).log * self.sign
        sign = graph.if_below(0, underflow, 1, graph.if_below(underflow, 0, -1, 0))
        return moved._replace(underflow=underflow - sign * log_factor)


class Reflect(Affine):
    """v -> -v, which exchanges F and S."""

    reverses: ClassVar[bool] = True

    def forward(self, tracer: Tracer, state: State) -> State:
        return state.reflected()

    def inverse(self, tracer: Tracer, state: State) -> State:
        return state.reflected()

    def support(self, ends: Interval, values: Values) -> Interval:
        return 0.0 - ends[1], 0.0 - ends[0]

    def tail(self, v: Growth, at: End) -> Growth:
        return -v

    def leading(self, v: Leading, at: End) -> Leading:
        return v._replace(sign=-v.sign)

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        return v.scaled(-1)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        return -v

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        return placer.settled(spot).times(-1.0)
