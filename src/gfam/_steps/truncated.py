"""A distribution confined to an interval, as a step."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gfam._asymptotics import NoSeries, Undecided
from gfam._base.charts import Chart
from gfam._base.parameters import Values
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.graph import Operand
from gfam._compiler.logsum import LogSum
from gfam._compiler.solve import solved
from gfam._compiler.tracer import State, Tracer
from gfam._steps.chain import Chain
from gfam._steps.change import Change
from gfam._steps.combination import Combination
from gfam._steps.functions import Functions
from gfam._steps.span import NARROW_WIDTH, Span
from gfam._steps.step import End, Interval

if TYPE_CHECKING:
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot

_LOSS = 50.0  # the factor that a fast program may lose to a difference; the pointwise tolerance leaves room for it


class Truncated(Combination):
    """The base, given that lower < x < upper. At least one of the two is finite.

    With only a lower bound, the cumulative hazard is what has accrued since then, so the result is in the hazard
    chart. With only an upper one it is the mirror image of that, and with both it is in the odds chart.
    """

    base: Chain
    lower: float
    upper: float

    has_own_density: ClassVar[bool] = True

    @property
    def chart(self) -> Chart:
        return Chart.HAZARD if self.upper == math.inf else Chart.REVERSED if self.lower == -math.inf else Chart.ODDS

    @property
    def _side(self) -> Chart:
        """The chart in which hazard accrues from a bound."""
        return Chart.REVERSED if self.lower == -math.inf else Chart.HAZARD

    def _at(self, tracer: Tracer, x: Operand) -> Functions:
        return Functions(tracer, self.base, tracer.graph.node(x))

    def _origin(self, tracer: Tracer) -> Functions:
        return self._at(tracer, self.upper if self._side is Chart.REVERSED else self.lower)

    def _whole(self, tracer: Tracer) -> Span:
        is_narrow = self.upper - self.lower < NARROW_WIDTH * max(abs(self.lower), abs(self.upper), 1)
        return Span(self._origin(tracer), self._at(tracer, self.upper), may_be_narrow=is_narrow)

    def forward(self, tracer: Tracer, state: State) -> State:
        graph, state = tracer.graph, tracer.unwound(state)
        x, beyond = state.value.value(), math.nan if tracer.fast else -math.inf
        outside: Operand = 0.0
        for below, above, bound in ((x, self.lower, self.lower), (self.upper, x, self.upper)):
            outside = graph.if_below(below, above, beyond, outside) if math.isfinite(bound) else outside
        here = self._at(tracer, x if tracer.fast else graph.at_most(self.upper, graph.at_least(self.lower, x)))
        before, log_rate = Span(self._origin(tracer), here, self._side), here.log_rate(self._side)
        log_density = log_rate - before.hazard(_LOSS, floor=1)
        if self.chart is Chart.ODDS:
            after = Span(here, self._at(tracer, self.upper))
            log_cdf, log_rest, log_mass = (span.log_failure(_LOSS) for span in (before, after, self._whole(tracer)))
            moved = state.moved(before.hazard(_LOSS) + log_cdf - log_rest, log_rate + (log_mass - log_cdf - log_rest))
            log_density -= log_mass
        elif tracer.fast:
            moved = state.moved(before.log_hazard(_LOSS), log_rate - before.log_hazard(_LOSS))
        else:  # which keeps the excess of a far tail
            reached = here.state(self._side)
            moved = reached.moved(reached.value + before.log_share, state.log_slope - before.log_share)
        if not tracer.fast:
            survival = graph.if_below(outside, 0, -math.inf, -before.hazard())
            log_density = LogSum.of(tracer.unless_zero(survival, (log_density + before.hazard()).value()))
        else:
            log_density += graph.node(outside)
            moved = moved._replace(log_slope=moved.log_slope + graph.node(outside))
        moved = moved._replace(log_density=state.log_slope + log_density)
        return moved.reflected() if self.chart is Chart.REVERSED else moved

    def inverse(self, tracer: Tracer, state: State) -> State:
        """Add the hazard before the bound, and invert the base. Beside a bound that cancels, and is only a start."""
        graph, state = tracer.graph, tracer.unwound(state)
        accrued = State.at(state.value.value()) if not tracer.fast else state
        if self.chart is Chart.ODDS:  # as a share of all that lies beyond the lower bound
            whole = self._whole(tracer)
            v = whole.log_failure(_LOSS) - graph.apply("logaddexp", -state.value.value(), -whole.hazard(_LOSS))
            accrued = tracer.change(State.at(v), Chart.ODDS, Chart.HAZARD)
        accrued = accrued.reflected() if self.chart is Chart.REVERSED else accrued
        origin = tracer.unwound(self._origin(tracer).state(self._side)).value
        if tracer.fast:
            total = tracer.log_of(accrued.value.exp() + origin.exp())
        else:
            total = LogSum.of(graph.apply("logaddexp", accrued.value.value(), origin.value()))
        target = State(total if self._side is Chart.HAZARD else -total, LogSum(graph))
        x = tracer.unwound(self.base.to(self._side).inverse(tracer, target)).value.value()
        if tracer.fast:
            room = (accrued.value - total).exp()  # the share of the hazard that lies on this side of the bound
            if self.chart is Chart.ODDS:
                beyond = 1 - (total - tracer.unwound(whole.stop.state(Chart.HAZARD)).value).exp()
                room = graph.if_below(room, beyond, room, beyond)
            return state.moved(graph.if_below(1 / _LOSS, room, x, math.nan), LogSum(graph))
        start = graph.at_most(
            min(self.upper, sys.float_info.max), graph.at_least(max(self.lower, -sys.float_info.max), x)
        )
        return self.unless_cured(tracer, state, solved(tracer, state, start, self.forward))

    def support(self, ends: Interval, values: Values) -> Interval:
        lower, upper = self.base.support(values)
        return _within(lower, self.lower, np.maximum), _within(upper, self.upper, np.minimum)

    def tail(self, v: Growth, at: End) -> Growth:
        log_mass, *log_densities = self._constants(at.values)
        if at.before == self.base.support(at.values)[at.upper] and (self.base.is_proper or not at.upper):
            depth = abs(self.base.to(Chart.ODDS).tail(v, at.values, at.upper)) + float(log_mass)
        elif math.isfinite(log_density := log_densities[at.upper]):
            depth = -abs(v - float(at.before)).log() - float(log_density)
        else:  # the bound lies in a gap of the base
            depth = (-abs(v - float(at.before)).log()).exp()
        odds = depth if at.upper else -depth
        return odds if self.chart is Chart.ODDS else Change(Chart.ODDS, self.chart).tail(odds, at)

    def leading(self, v: Leading, at: End) -> Leading:
        is_own = self.base.support(at.values)[at.upper] == at.before
        if np.any(is_own) != np.all(is_own):
            raise Undecided
        odds = (self.base.to(Chart.ODDS).leading(v, at.values, at.upper) if np.all(is_own) else v).unless_log()
        return odds if self.chart is Chart.ODDS else Change(Chart.ODDS, self.chart).leading(odds, at)

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries("a part of the outer distribution starts or ends inside its support")

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        self.base.place(placer.settled(spot), placer)
        return None

    def from_log(self) -> None:
        """The logs of the bounds would be rounded."""

    @property
    def has_start(self) -> bool:
        return True

    @property
    def is_proper(self) -> bool:
        return self.upper < math.inf or self.base.is_proper

    def refusal(self, values: Values, names: Sequence[str]) -> str | None:
        lower, upper = self.base.widest_support(values)
        if np.any(lower >= self.upper) or np.any(upper <= self.lower):
            where = f"the support of its base is ({np.max(lower):g}, {np.min(upper):g})"
        elif self.chart is Chart.ODDS and self._may_have_gaps(values) and self._constants(values)[0] == -math.inf:
            where = "that lies in a gap of its base"
        else:
            return None
        return f"the truncation to ({self.lower:g}, {self.upper:g}) leaves no mass: {where}"

    def _may_have_gaps(self, values: Values) -> bool:
        return any(isinstance(part, Combination) for part in self.base.parts) and all(
            isinstance(values[slot.position], float) for slot in self.base.slots
        )

    def _constants(self, values: Values) -> list[float]:
        """The log of the base's mass between the bounds, and the log-density at each."""
        results = np.empty((3, 1))
        known = [value if isinstance(value, float) else math.nan for value in values]
        _compile_constants(self, len(values)).run(known, {}, results)
        return list(results[:, 0])


@lru_cache(maxsize=128)
def _compile_constants(step: Truncated, parameters: int) -> Compiled:
    tracer = Tracer(fast=False)
    log_mass = -step._origin(tracer).minus_log_tail(step._side)
    log_mass += step._whole(tracer).log_failure() if step.chart is Chart.ODDS else 0
    densities = (Functions(tracer, Chain((step,), step.chart), tracer.graph.node(x)) for x in (step.lower, step.upper))
    return assemble([log_mass, *(one.log_density().value() for one in densities)], parameters)


def _within(end: Any, bound: float, tighter: Callable[[Any, Any], Any]) -> Any:
    return end if math.isinf(bound) else tighter(end, bound)
