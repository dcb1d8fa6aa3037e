"""Where a model's free parameters should start, and in what units they should move, for given data.

Each step's `place` rule follows the data one step further, and tells a `Placer` what that means for its parameters.
So a change of the data's unit only translates the coordinates of a search.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gfam._base.parameters import POSITIVE, REAL, Number, Slot, Values, number
from gfam._base.typing import Array

_LOG_LIMIT = 691.0  # exp of it just passes 1e300, which leaves a step's room before a double overflows
_REAL_LIMIT = 1e6  # of a shape on the real line, where the family has long reached its limiting form
_LOCATION_LIMIT = 1e9  # in spreads; farther out, the data would keep fewer than seven digits of theirs
_NORMAL_WIDTH = 2.3  # standard deviations between the octiles of a normal distribution
_CLEARANCE = math.log(2)  # in units: how far from a bound its coordinate 0 lies
_TYPICAL_SPREAD = 1.4  # of a chart value: between the standard Gumbel's 1.28 and the logistic's 1.81


class Axis(NamedTuple):
    """One parameter for the optimiser, in terms of its working value: its log, if it is positive."""

    is_log: bool
    centre: float = 0.0
    unit: float = 1.0
    lower: float = -math.inf  # its bounds, which a climb only closes in on
    upper: float = math.inf
    least: float = -_LOG_LIMIT  # where doubles give out, and a climb is stopped
    most: float = _LOG_LIMIT
    partner: int | None = None  # a power, `shear` times which is taken off, so that a rate loses the data's unit
    shear: float = 0.0

    @property
    def coordinate_bounds(self) -> tuple[float, float]:
        """Past these, the coordinate only closes in on a bound."""
        return (self.lower - self.centre) / self.unit, (self.upper - self.centre) / self.unit

    def working(self, natural: float) -> float:
        return math.log(natural) if self.is_log else natural

    def natural(self, working: float) -> float:
        return math.exp(min(working, 709.0)) if self.is_log and working < math.inf else working


class Extent(NamedTuple):
    """Where the data lie, on their own scale and on the log scale."""

    centre: float
    spread: float
    log_centre: float
    log_spread: float
    least: float  # the support must begin before this
    most: float  # and end after this
    points: Array = np.empty(0)  # ascending
    is_truncated: bool = False


def middle_and_spread(ordered: Array) -> tuple[float, float]:
    if len(ordered) == 0:
        return 0.0, 1.0
    margin = len(ordered) // 8
    spread = (ordered[-1 - margin] - ordered[margin]) / _NORMAL_WIDTH or (ordered[-1] - ordered[0]) / 4 or 1.0
    return float(ordered[len(ordered) // 2]), float(spread)


class Spot(NamedTuple):
    """Where the data lie on their way into a step, with the free parameters so far at their centres."""

    middle: float
    spread: float
    points: Array  # ascending
    least: float  # the support must begin before this
    most: float  # and end after this
    is_fixed: bool = True  # no free parameter moves them, so they can bound the next
    is_placed: bool = False  # a free parameter already centres them
    power: int | None = None  # the free parameter that all these are still to be multiplied by
    ahead: tuple[Any, ...] = ()  # the steps after this one
    ends: tuple[float, float] = (-math.inf, math.inf)  # of this step's output; nan if a free parameter moves one

    @classmethod
    def of(cls, data: Extent) -> Spot:
        return cls(data.centre, data.spread, data.points, data.least, data.most)

    def at(self, points: Array) -> Spot:
        middle, spread = middle_and_spread(points := points[np.isfinite(points)])
        return self._replace(middle=middle, spread=spread, points=points, is_placed=False)

    def mapped(self, function: Callable[[Any], Any]) -> Spot:
        """Through an increasing function."""
        with np.errstate(all="ignore"):
            least, most = function(np.array([self.least, self.most])).tolist()
            return self.at(function(self.points))._replace(least=least, most=most)

    def less(self, amount: float) -> Spot:
        return self._replace(
            middle=self.middle - amount, points=self.points - amount, least=self.least - amount, most=self.most - amount
        )

    def times(self, factor: float) -> Spot:
        order = 1 if factor > 0 else -1
        least, most = (self.least * factor, self.most * factor)[::order]
        with np.errstate(over="ignore"):
            points = self.points[::order] * factor
        return self._replace(
            middle=self.middle * factor, spread=self.spread * abs(factor), points=points, least=least, most=most
        )

    def loose(self) -> Spot:
        return self._replace(is_fixed=False)

    def covering(self, *, lower: bool, upper: bool) -> Spot:
        """For a branch, of whose ends only these must lie beyond the data."""
        return self._replace(
            least=self.least if lower else math.inf, most=self.most if upper else -math.inf, is_placed=False
        )


class Placer:
    """Collects an axis for each free parameter. With `cover_data`, an end of the support is bounded by the data."""

    def __init__(
        self,
        slots: tuple[Slot, ...],
        values: Values,
        data: Extent,
        cover_data: bool,
        cut: float = 0.5,
        swapped: bool = False,
    ) -> None:
        self.values, self.data, self.cover_data = values, data, cover_data
        self.index = {slot.position: at for at, slot in enumerate(slots)}
        self.axes = [_plain_axis(slot) for slot in slots]
        self.placing: list[int] = []  # the parameters that move the baseline along x
        self.stretching: list[int] = []  # and those that set its width
        self.cut = cut  # a mixture's parts start on the data below and above this quantile
        self.swapped = swapped  # with the first part above

    def is_free(self, parameter: Number) -> bool:
        return number(parameter, self.values) is None

    def value(self, parameter: Number) -> float:
        return float(number(parameter, self.values))

    def adjust(self, parameter: Number, role: list[int] | None = None, **changes: float | None) -> bool:
        """Change the axis of `parameter`, if it is free."""
        if not (isinstance(parameter, Slot) and parameter.position in self.index):
            return False
        at = self.index[parameter.position]
        self.axes[at] = self.axes[at]._replace(**changes)  # type: ignore[arg-type]
        if role is not None:
            role.append(at)
        return True

    def locate(self, location: Number, middle: float, spread: float) -> bool:
        reach = _LOCATION_LIMIT * spread
        return self.adjust(
            location, self.placing, centre=middle, unit=spread, least=middle - reach, most=middle + reach
        )

    def cover(self, parameter: Number, sign: int, spot: Spot, unit: float) -> Spot | None:
        """For a step that subtracts sign times a working value: if that moves an end, keep the end beyond the data."""
        for side, end, point in ((1, spot.ends[0], spot.least), (-1, spot.ends[1], spot.most)):
            if math.isfinite(touching := point - end):
                start, is_bound = touching - side * _CLEARANCE * unit, spot.is_fixed and self.cover_data
                bound = {"upper" if side == sign else "lower": sign * touching} if is_bound else {}
                centre, reach = sign * (touching if is_bound else start), _LOCATION_LIMIT * unit
                if isinstance(parameter, Slot) and not parameter.domain.positive:
                    self.adjust(parameter, unit=unit, least=centre - reach, most=centre + reach)
                self.adjust(parameter, None, centre=centre, **bound)
                return spot.less(start).loose()._replace(is_placed=False)
        return None

    def shift(self, factor: Number, sign: int, spot: Spot) -> Spot:
        """For a step that subtracts sign times the log of a free factor."""
        if spot.is_placed:
            return spot
        moved = self.cover(factor, sign, spot, 1.0)
        self.adjust(factor, self.placing, **({} if moved else {"centre": sign * spot.middle}))
        return (moved or spot.less(spot.middle).loose())._replace(is_placed=True)

    def stretch(self, factor: Number, sign: int, spot: Spot, *, is_centred: bool) -> float:
        """For a step that multiplies by a free factor to the power `sign`. Returns that multiplier, at its centre."""
        multiplier = _TYPICAL_SPREAD / (spot.spread if is_centred else math.hypot(spot.spread, spot.middle))
        for end, point in zip(spot.ends, (spot.least, spot.most), strict=True):
            if 0 < (touching := end / point if point else 0) < math.inf:
                side = 1 if (point is spot.most) == (point > 0) else -1  # 1 if a greater multiplier leaves data out
                multiplier = touching * math.exp(-side * _CLEARANCE)
                if spot.is_fixed and self.cover_data:
                    multiplier = touching
                    self.adjust(factor, None, **{"upper" if side == sign else "lower": sign * math.log(touching)})
        self.adjust(factor, self.stretching, centre=sign * math.log(multiplier))
        return multiplier

    def settled(self, spot: Spot) -> Spot:
        """With its pending power applied."""
        if spot.power is None:
            return spot
        return spot.times(math.exp(self.axes[spot.power].centre)).loose()._replace(power=None)

    def logs(self, spot: Spot) -> Spot:
        moved = spot.mapped(lambda x: np.log(np.maximum(x, 0)))
        if spot.points is self.data.points:
            return moved._replace(middle=self.data.log_centre, spread=self.data.log_spread)
        return moved


def _plain_axis(slot: Slot) -> Axis:
    if slot.domain.positive:
        least = -math.inf if slot.domain == POSITIVE else math.log(slot.domain.lower)
        return Axis(True, max(least, 0.0), lower=least)
    lower, upper = (end if abs(end) < REAL.upper else math.copysign(math.inf, end) for end in slot.domain[:2])
    centre = min(max(0.0, lower), upper) if lower < 0 < upper or math.isinf(upper - lower) else (lower + upper) / 2
    return Axis(False, centre, lower=lower, upper=upper, least=-_REAL_LIMIT, most=_REAL_LIMIT)
