"""A distribution confined to an interval, as a step."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gfam._asymptotics import NoSeries, Undecided
from gfam._base.charts import Chart
from gfam._base.parameters import Number, Values, number
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.graph import Node, Operand
from gfam._compiler.logsum import LogSum
from gfam._compiler.solve import solved
from gfam._compiler.tracer import LARGEST, State, Tracer
from gfam._steps.chain import Chain
from gfam._steps.combination import Combination, branch_laws, clipped
from gfam._steps.functions import Functions, Span
from gfam._steps.mixture import Blend
from gfam._steps.step import LINE, End, Interval
from gfam._steps.warps import Change

if TYPE_CHECKING:
    from flint import arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot

_LOSS = 50.0  # the factor that a fast program may lose to a difference; the pointwise tolerance leaves room for it


class Truncated(Combination):
    """The base, given that lower < x < upper. A bound that is absent is the constant -inf or inf.

    With only a lower bound, the cumulative hazard is what has accrued since then, so the result is in the hazard
    chart. With only an upper one it is the mirror image of that, and with both it is in the odds chart.
    """

    base: Chain
    lower: Number
    upper: Number
    is_narrow: bool  # whether the mass between the bounds may be a difference that cancels

    has_own_density: ClassVar[bool] = True

    @property
    def chart(self) -> Chart:
        return Chart.HAZARD if self.upper == math.inf else Chart.REVERSED if self.lower == -math.inf else Chart.ODDS

    @property
    def density_chart(self) -> Chart:
        return self.chart

    @property
    def _side(self) -> Chart:
        """The chart in which hazard accrues from a bound."""
        return Chart.REVERSED if self.lower == -math.inf else Chart.HAZARD

    def _at(self, tracer: Tracer, bound: Number) -> Functions:
        return Functions(tracer, self.base, tracer.parameter(bound).value)

    def _bounds(self, tracer: Tracer) -> tuple[Node, Node]:
        return tracer.parameter(self.lower).value, tracer.parameter(self.upper).value

    def _numbers(self, values: Values) -> Interval:
        return number(self.lower, values), number(self.upper, values)

    def _origin(self, tracer: Tracer) -> Functions:
        return self._at(tracer, self.upper if self._side is Chart.REVERSED else self.lower)

    def _whole(self, tracer: Tracer) -> Span:
        return Span(self._origin(tracer), self._at(tracer, self.upper), may_be_narrow=self.is_narrow)

    def _clamped(self, tracer: Tracer, state: State) -> State:
        """The input, moved to the nearer bound if it lies outside. A fast program gives up there instead."""
        if tracer.fast:
            return state
        graph, x, underflow = tracer.graph, tracer.unwound(state).value.value(), state.underflow
        lower, upper = self._bounds(tracer)
        bounded = graph.at_most(upper, graph.at_least(lower, x))
        clamped = State(LogSum.of(bounded), tracer.unwound(state).log_slope)
        if state.lower or state.upper:  # an x beyond the doubles keeps its excess
            clamped = tracer.either(LARGEST, graph.absolute(bounded), state, clamped)
        if underflow is not None:  # it is kept on a side of 0 that lies within the bounds
            least = graph.if_below(lower, 0, graph.if_below(upper, 0, 0, -LARGEST), 0)
            most = graph.if_below(0, upper, graph.if_below(0, lower, 0, LARGEST), 0)
            clamped = clamped._replace(underflow=graph.at_most(most, graph.at_least(least, underflow)))
        return clamped

    def forward(self, tracer: Tracer, state: State) -> State:
        graph, x = tracer.graph, tracer.unwound(state).value.value()
        outside: Operand = 0.0
        lower, upper = self._bounds(tracer)
        for below, above, bound in ((x, lower, self.lower), (upper, x, self.upper)):
            if bound not in LINE:
                outside = graph.if_below(below, above, math.nan if tracer.fast else -math.inf, outside)
        here = Functions(tracer, self.base, self._clamped(tracer, state))
        before, log_rate = Span(self._origin(tracer), here, self._side), here.log_rate(self._side)
        log_density = log_rate - before.hazard(_LOSS, floor=1)
        if self.chart is Chart.ODDS:
            after = Span(here, self._at(tracer, self.upper))
            log_cdf, log_rest, log_mass = (span.log_failure(_LOSS) for span in (before, after, self._whole(tracer)))
            moved = State(
                LogSum.of(before.hazard(_LOSS) + log_cdf - log_rest), log_rate + (log_mass - log_cdf - log_rest)
            )
            log_density -= log_mass
        elif tracer.fast:
            moved = State(before.log_hazard(_LOSS), log_rate - before.log_hazard(_LOSS))
        else:  # which keeps the excess of a far tail
            reached = here.state(self._side)
            moved = reached.moved(reached.value + before.log_share, -before.log_share)
        if tracer.fast:
            log_density += graph.node(outside)
            moved = moved._replace(log_slope=moved.log_slope + graph.node(outside))
        else:
            survival = graph.if_below(outside, 0, -math.inf, -before.hazard())
            log_density = LogSum.of(tracer.unless_zero(survival, (log_density + before.hazard()).value()))
        moved = moved._replace(log_density=log_density)
        return moved.reflected() if self.chart is Chart.REVERSED else moved

    def log_density_of_branches(self, tracer: Tracer, state: State) -> Node:
        """Outside the bounds this is not used, as it differs from the step's own."""
        return Functions(tracer, self.base, state).log_density().value() - self._log_mass(tracer)

    def _log_mass(self, tracer: Tracer) -> Node:
        """Of the base, between the bounds."""
        log_tail = -self._origin(tracer).minus_log_tail(self._side)
        return log_tail + self._whole(tracer).log_failure() if self.chart is Chart.ODDS else log_tail

    def branch_log_gap(self, tracer: Tracer, a: State, b: State, log_width: Node) -> Node:
        """An end beyond a bound makes the output infinite, so the width need not be cut to match."""
        a, b = self._clamped(tracer, a), self._clamped(tracer, b)
        between = Span.over(tracer, self.base, self._side, a, b, log_width)
        before = Span(self._origin(tracer), between.start, self._side, may_be_narrow=True)
        if self.chart is not Chart.ODDS:
            return tracer.log_softplus((between.log_hazard() - before.log_hazard()).value())
        # F and S each change by the mass between, which is set against the mass before it and the mass after it.
        after = Span(between.stop, self._at(tracer, self.upper), may_be_narrow=True)
        of_cdf = between.log_failure() - before.log_failure() - before.hazard()
        of_sf = between.log_failure() - after.log_failure() + between.hazard()
        return tracer.log_sum([tracer.log_softplus(of_cdf), tracer.log_softplus(of_sf)])

    def root(self, tracer: Tracer, state: State) -> State:
        """Add the hazard before the bound, and invert the base. Beside a bound that cancels, and is only a start."""
        graph = tracer.graph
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
        lower, upper = self._bounds(tracer)
        start = graph.clip(graph.at_most(upper, graph.at_least(lower, x)), LARGEST)
        kinked = any(isinstance(part, Combination) for part in self.base.parts)
        return solved(tracer, state, start, self.record, kinked=kinked, bracket=(lower, upper))

    def support(self, ends: Interval, values: Values) -> Interval:
        lower, upper = self.base.hull(values)
        if self.lower != -math.inf:
            lower = np.maximum(lower, number(self.lower, values))
        if self.upper != math.inf:
            upper = np.minimum(upper, number(self.upper, values))
        return lower, upper

    def own_pieces(self, values: Values) -> list[Interval]:
        return clipped(self.base.pieces(values), self._numbers(values))

    @property
    def may_end_in_gap(self) -> bool:
        return any(isinstance(part, Blend) for part in self.base.parts)

    def tail(self, v: Growth, at: End) -> Growth:
        if at.before == self.base.support(at.values)[at.upper] and (self.base.is_proper or not at.upper):
            log_mass = _compile_log_mass(self, len(at.values)).program.at(np.array(at.values, float), 0.0)
            depth = abs(self.base.to(Chart.ODDS).tail(v, at.values, at.upper)) + log_mass
        else:
            depth = self._inner_depth(v, at)
        odds = depth if at.upper else -depth
        return odds if self.chart is Chart.ODDS else Change(Chart.ODDS, self.chart).tail(odds, at)

    def _inner_depth(self, v: Growth, at: End) -> Growth:
        """-log P at an end inside the base's support, where P is the mass between x and that end.

        P is a sum over the parts that have mass there. The constant is read off the step itself, just inside.
        """
        end, chain = float(at.before), Chain((self,), self.chart).to(Chart.ODDS)
        x = end + (-4 if at.upper else 4) * max(math.ulp(end), 1e-300)
        masses, log_masses = v * 0, []
        for part in _parts_beside(self.base, end, at):
            if part is None:
                masses += abs(v - end)
                log_masses.append(math.log(abs(x - end)))
            else:
                masses += (-abs(part.tail(v, at.values, at.upper))).exp()
                log_masses.append(-abs(part.value_at(x, at.values)))
        if len(log_masses) > 1 and math.isfinite((masses.log() - abs(v - end).log()).limit()):
            masses, log_masses = abs(v - end), [math.log(abs(x - end))]
        return -masses.log() + (abs(chain.value_at(x, at.values)) + float(np.logaddexp.reduce(log_masses)))

    def leading(self, v: Leading, at: End) -> Leading:
        is_own = self.base.support(at.values)[at.upper] == at.before
        if np.any(is_own) != np.all(is_own) or (not np.all(is_own) and branch_laws(self.base)):
            raise Undecided
        odds = (self.base.to(Chart.ODDS).leading(v, at.values, at.upper) if np.all(is_own) else v).unless_log()
        return odds if self.chart is Chart.ODDS else Change(Chart.ODDS, self.chart).leading(odds, at)

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries("a part of the outer distribution starts or ends inside its support")

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        lower, upper = balls.of(self.lower), balls.of(self.upper)
        if v[0] <= lower or (upper.is_finite() and v[0] >= upper):
            return balls.constant(-math.inf if v[0] <= lower else math.inf)
        cdf, sf = self.base.tails(v, balls)
        start = self.base.tails(balls.constant(lower), balls)
        end = self.base.tails(balls.constant(upper), balls) if upper.is_finite() else (1, 0)
        # Each mass is a difference in the smaller tail. Across a bound it holds 0, and its log proves nothing.
        before, after = (cdf - start[0], end[0] - cdf) if cdf[0].mid() < 0.5 else (start[1] - sf, sf - end[1])
        return balls.change(balls.odds(before, after), Chart.ODDS, self.chart)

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
        return self.upper != math.inf or self.base.is_proper

    def refusal(self, values: Values, names: Sequence[str]) -> str | None:
        (start, end), (lower, upper) = self.base.widest_support(values), self._numbers(values)
        if np.count_nonzero(is_empty := (start >= upper) | (end <= lower)):
            where = f"the support of its base is ({np.max(start):g}, {np.min(end):g})"
        elif self.may_end_in_gap and np.any(is_empty := self._is_in_gap(values)):
            where = "that lies in a gap of its base"
        elif self.upper != math.inf and not self.base.is_proper and np.any(upper == math.inf):
            return "the upper bounds of a base with a cured share must all be finite, or be left out"
        else:
            return None
        first = ", ".join(
            f"{np.broadcast_to(bound, np.shape(is_empty))[is_empty].flat[0]:g}" for bound in (lower, upper)
        )
        return f"the truncation to ({first}) leaves no mass: {where}"

    def _is_in_gap(self, values: Values) -> Any:
        pieces = self.own_pieces([math.nan if value is None else value for value in values])
        return reduce(np.logical_and, (lower >= upper for lower, upper in pieces))


@lru_cache(maxsize=128)
def _compile_log_mass(step: Truncated, parameters: int) -> Compiled:
    return assemble([step._log_mass(Tracer(fast=False))], parameters)


def _parts_beside(chain: Chain, end: float, at: End) -> Iterator[Chain | None]:
    """The parts of `chain` that have mass just inside `end`: each that ends there, and None for each that runs on."""
    lower, upper = chain.support(at.values)
    if end == (upper if at.upper else lower):
        yield chain.to(Chart.ODDS)
    elif lower < end < upper:
        if not (branches := branch_laws(chain)):
            yield None
        for branch in branches:
            yield from _parts_beside(branch, end, at)
