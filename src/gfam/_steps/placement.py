"""Where a model's free parameters should start, and in what units they should move, for given data.

Each step's `place` rule follows the data one step further, and tells a `Placer` what that means for its parameters.
So a change of the data's unit only translates the coordinates of a search.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from gfam._base.parameters import REAL, Number, Slot, Values, number

_LOG_LIMIT = 690.0  # exp of it is 1e300, which leaves a step's room before a double overflows
_REAL_LIMIT = 1e6  # of a shape on the real line, where the family has long reached its limiting form
_LOCATION_LIMIT = 1e9  # in spreads; farther out, the data would keep fewer than seven digits of theirs
_TYPICAL_SPREAD = 1.4  # of a chart value: between the standard Gumbel's 1.28 and the logistic's 1.81


class Axis(NamedTuple):
    """One parameter for the optimiser, in terms of its working value: its log, if it is positive."""

    is_log: bool
    centre: float = 0.0
    unit: float = 1.0
    lower: float = -math.inf
    upper: float = math.inf
    least: float = -_LOG_LIMIT
    most: float = _LOG_LIMIT
    partner: int | None = None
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


class Spot(NamedTuple):
    """Where the data lie on their way into a step."""

    middle: float
    spread: float
    is_placed: bool = False  # a free parameter already moves them
    power: int | None = None  # the free parameter that `middle` is still to be multiplied by
    ahead: tuple[Any, ...] = ()  # the steps after this one


class Placer:
    """Collects an axis for each free parameter. With `cover_data`, an end of the support is bounded by the data."""

    def __init__(self, slots: tuple[Slot, ...], values: Values, data: Extent, cover_data: bool) -> None:
        self.values, self.data, self.cover_data = values, data, cover_data
        self.index = {slot.position: at for at, slot in enumerate(slots)}
        self.axes = [_plain_axis(slot) for slot in slots]
        self.placing: list[int] = []  # the parameters that move the baseline along x
        self.stretching: list[int] = []  # and those that set its width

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

    def stretch(self, factor: Number, sign: int, reach: float) -> None:
        """For a factor that multiplies or divides values of about the size `reach`."""
        self.adjust(factor, self.stretching, centre=sign * math.log(_TYPICAL_SPREAD / reach))


def _plain_axis(slot: Slot) -> Axis:
    if slot.domain.positive:
        return Axis(True)
    lower, upper = (end if abs(end) < REAL.upper else math.copysign(math.inf, end) for end in slot.domain[:2])
    return Axis(False, min(max(0.0, lower), upper), lower=lower, upper=upper, least=-_REAL_LIMIT, most=_REAL_LIMIT)
