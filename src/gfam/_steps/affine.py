"""The affine steps, which carry nearly all the parameters."""

from __future__ import annotations

import math
from itertools import takewhile
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gfam._base.parameters import Number, Values, number
from gfam._compiler.logsum import LogSum
from gfam._compiler.walk import State, Walk
from gfam._steps.step import End, Interval, Step, finite_ends

if TYPE_CHECKING:
    from gfam._asymptotics.germ import Germ
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._steps.placement import Placer, Spot


class Offset(Step):
    """v -> v - location."""

    location: Number

    def forward(self, walk: Walk, state: State) -> State:
        state = state.moved(state.value.value() - walk.parameter(self.location).value, LogSum(walk.graph))
        return walk.cap(state, 1e150)  # so that dividing by a scale cannot overflow

    def inverse(self, walk: Walk, state: State) -> State:
        return state.moved(state.value.value() + walk.parameter(self.location).value, LogSum(walk.graph))

    def support(self, ends: Interval, values: Values) -> Interval:
        return finite_ends(ends, lambda end: end + number(self.location, values))

    def tail(self, v: Growth, at: End) -> Growth:
        return v - float(at.of(self.location))

    def leading(self, v: Leading, at: End) -> Leading:
        return v if at.is_finite else v.unless_log()

    def series(self, v: Germ, values: Values) -> Germ:
        return v.shifted(math.exp(-number(self.location, values)))

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        if placer.locate(self.location, spot.middle, spot.spread):
            return spot._replace(middle=0.0, is_placed=True)
        return spot._replace(middle=spot.middle - placer.value(self.location), is_placed=False)


class Shift(Step):
    """v -> v + sign log(factor)."""

    factor: Number
    sign: int

    def forward(self, walk: Walk, state: State) -> State:
        return walk.shift(state, self.factor, self.sign)

    def inverse(self, walk: Walk, state: State) -> State:
        return walk.shift(state, self.factor, -self.sign)

    def support(self, ends: Interval, values: Values) -> Interval:
        return finite_ends(ends, lambda end: end - self.sign * np.log(number(self.factor, values)))

    def tail(self, v: Growth, at: End) -> Growth:
        return v.plus_log(at.of(self.factor), self.sign)

    def leading(self, v: Leading, at: End) -> Leading:
        return v if v.level >= 0 or at.is_finite else v.plus_log(np.power(at.of(self.factor), float(self.sign)))

    def series(self, v: Germ, values: Values) -> Germ:
        return v.shifted(number(self.factor, values), self.sign)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        if spot.is_placed or not placer.is_free(self.factor):
            return spot
        if spot.power is None:
            placer.adjust(self.factor, placer.placing, centre=-self.sign * spot.middle)
        else:
            placer.adjust(self.factor, placer.placing, partner=spot.power, shear=self.sign * spot.middle)
        return None


class Scale(Step):
    """v -> v factor^sign."""

    factor: Number
    sign: int

    def forward(self, walk: Walk, state: State) -> State:
        return walk.scale(state, self.factor, self.sign)

    def inverse(self, walk: Walk, state: State) -> State:
        return walk.scale(state, self.factor, -self.sign)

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

    def series(self, v: Germ, values: Values) -> Germ:
        return v.scaled(number(self.factor, values), self.sign)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        if spot.power is not None:
            return None
        if not placer.is_free(self.factor):
            factor = placer.value(self.factor) ** self.sign
            return spot._replace(middle=spot.middle * factor, spread=spot.spread * factor)
        run = takewhile(lambda step: isinstance(step, Shift | Scale), spot.ahead)
        is_centred = spot.is_placed or any(isinstance(step, Shift) and placer.is_free(step.factor) for step in run)
        placer.stretch(self.factor, self.sign, spot.spread if is_centred else math.hypot(spot.spread, spot.middle))
        return spot._replace(power=placer.stretching[-1]) if self.sign > 0 else None


class Reflect(Step):
    """v -> -v, which exchanges F and S."""

    reverses: ClassVar[bool] = True

    def forward(self, walk: Walk, state: State) -> State:
        return state.reflected()

    def inverse(self, walk: Walk, state: State) -> State:
        return state.reflected()

    def support(self, ends: Interval, values: Values) -> Interval:
        return 0.0 - ends[1], 0.0 - ends[0]

    def tail(self, v: Growth, at: End) -> Growth:
        return -v

    def leading(self, v: Leading, at: End) -> Leading:
        return v._replace(sign=-v.sign)

    def series(self, v: Germ, values: Values) -> Germ:
        return v.scaled(-1)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        return None
