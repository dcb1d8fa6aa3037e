"""Mixtures as steps: of any number of distributions, and of one with a share that never fails."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import reduce
from operator import add, mul
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gfam._asymptotics import NoSeries
from gfam._base.charts import Chart
from gfam._base.parameters import Number, Values, number
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.solve import solved
from gfam._compiler.tracer import LARGEST, State, Tracer
from gfam._steps.chain import Chain
from gfam._steps.combination import Combination, finite_start, pooled, quantiles, unless_overflowed
from gfam._steps.functions import Functions, Span, exp_or_floor
from gfam._steps.step import End, Interval

if TYPE_CHECKING:
    from flint import arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot

_SHORT = 4e-16  # the rounding of log-odds
_BODY = 4.0  # log-odds within which a quantile is first sought between those of the branches
_ABOVE_FLOORS = 2.0**-100  # a guard then stops at 2^-200, and the floors lie under 2^-270


class Blend(Combination):
    """A weighted sum of the densities of its branches, in the odds chart."""

    adds_densities: ClassVar[bool] = True
    has_own_density: ClassVar[bool] = True

    @abstractmethod
    def log_weights(self, tracer: Tracer) -> list[Node]:
        """One for each branch, and then that of any share at infinity."""

    def log_density_of_branches(self, tracer: Tracer, state: State) -> Node:
        pairs = zip(self.branches, self.log_weights(tracer), strict=False)
        return tracer.log_sum(Functions(tracer, branch, state).log_density().value() + log for branch, log in pairs)

    def branch_log_gap(self, tracer: Tracer, a: State, b: State, log_width: Node) -> Node:
        """The log-odds gain what accrues to -log S and to -log F. Each is from the odds of failing within the span."""
        gains = []
        for chart in (Chart.HAZARD, Chart.REVERSED):
            spans = [Span.over(tracer, branch, chart, a, b, log_width) for branch in self.branches]
            log_weights = self.log_weights(tracer)
            at_risk = [log - span.start.minus_log_tail(chart) for log, span in zip(log_weights, spans, strict=False)]
            at_risk += log_weights[len(spans) :] if chart is Chart.HAZARD else []
            total = tracer.log_sum(at_risk)  # dividing by it keeps huge logs from swamping what is added to them
            shares = [log - total for log in at_risk]
            pairs = list(zip(shares, spans, strict=False))
            failed = [tracer.unless_zero(share, span.log_failure()) for share, span in pairs]
            outlived = [tracer.unless_zero(share, -span.hazard()) for share, span in pairs] + shares[len(spans) :]
            gains.append(tracer.log_softplus(tracer.log_sum(failed) - tracer.log_sum(outlived)))
        return tracer.log_sum(gains)


def _share_and_rest(tracer: Tracer, parameter: Number) -> list[tuple[Node, Node]]:
    share, log_share = tracer.parameter(parameter)
    return [(share, log_share), (1 - share, tracer.graph.apply("log1p", -share))]


class Mixture(Blend):
    """F = weight F1 + (1 - weight) F2.

    The fields spell it as the user does. A part that is itself a mixture is opened, so that n parts are n branches.
    """

    first: Chain
    second: Chain
    weight: Number

    @property
    def branches(self) -> tuple[Chain, ...]:
        return tuple(branch for branch, _ in self._opened(None, lambda share, *_: None))

    @property
    def is_smooth(self) -> bool:
        return False

    def _opened(self, share: Any, divide: Callable[[Any, Number, int], Any]) -> list[tuple[Chain, Any]]:
        """Each branch with its part of `share`. `divide` gives the first (0) or second (1) part of a share."""
        found = []
        for which, part in enumerate((self.first, self.second)):
            own = divide(share, self.weight, which)
            match part.steps:
                case (Mixture() as inner,) if part.chart is Chart.ODDS:
                    found += inner._opened(own, divide)
                case _:
                    found.append((part, own))
        return found

    def weighted(self, values: Values) -> list[tuple[Chain, Any]]:
        """Each branch with its weight."""

        def divide(share: Any, weight: Number, which: int) -> Any:
            return share * (1 - number(weight, values) if which else number(weight, values))

        return self._opened(1.0, divide)

    def _weights(self, tracer: Tracer) -> list[Node]:
        opened = self._opened(1, lambda share, weight, which: share * _share_and_rest(tracer, weight)[which][0])
        return [weight for _, weight in opened]

    def log_weights(self, tracer: Tracer) -> list[Node]:
        opened = self._opened(0, lambda log, weight, which: log + _share_and_rest(tracer, weight)[which][1])
        return [log for _, log in opened]

    def forward(self, tracer: Tracer, state: State) -> State:
        parts = [Functions(tracer, branch, state) for branch in self.branches]
        log_weights = self.log_weights(tracer)
        if not tracer.fast:
            log_density = LogSum.of(self.log_density_of_branches(tracer, state))
            return _in_log_space(tracer, parts, log_weights)._replace(log_density=log_density)
        weights, densities = self._weights(tracer), [part.log_density() for part in parts]

        def log_total(terms: Iterable[Node]) -> LogSum:
            """The guard of the sum, so scaled, gives up before the floors of its terms can matter."""
            total = reduce(add, map(mul, weights, terms))
            return tracer.log_of(total * _ABOVE_FLOORS) - tracer.log_of(tracer.graph.node(_ABOVE_FLOORS))

        log_cdf = log_total(part.tail_or_floor(Chart.REVERSED) for part in parts)
        log_sf = log_total(part.tail_or_floor(Chart.HAZARD) for part in parts)
        # The slope is wanted only within the tails' range. The density alone goes on, at the price of a log for each.
        log_slope = log_total(exp_or_floor(density.value()) for density in densities) - log_cdf - log_sf
        log_density = reduce(LogSum.plus, map(add, densities, log_weights))
        return State(log_cdf - log_sf, log_slope, log_density=log_density)

    def root(self, tracer: Tracer, state: State) -> State:
        """It lies between the branches' own quantiles. Far out, the heaviest tail is nearly the whole."""
        graph, v, branches = tracer.graph, state.value.value(), [branch.to(Chart.ODDS) for branch in self.branches]
        if not tracer.fast:  # just short of its level, a gap's quantile is its start, as is usual
            state = state._replace(value=LogSum.of(v * graph.if_below(v, 0, 1 + _SHORT, 1 - _SHORT) - _SHORT))
        each = quantiles(tracer, branches, state)
        least, most = reduce(graph.at_most, each), reduce(graph.at_least, each)
        start = graph.if_below(v, 0, least, most)
        low, high = least - 1e-9 * graph.absolute(least), most + 1e-9 * graph.absolute(most)  # as they are rounded
        if tracer.fast:
            start = graph.if_below(graph.absolute(v), _BODY, least + (most - least) * (0.5 + 0.5 / _BODY * v), start)
            size = graph.absolute(reduce(add, each))  # nan if a branch gave up, and then the others bound nothing
            low, high = graph.if_below(size, math.inf, low, -math.inf), graph.if_below(size, math.inf, high, math.inf)
        else:
            start = finite_start(tracer, finite_start(tracer, start, graph.if_below(v, 0, most, least)), 0)
            low, high = finite_start(tracer, low, -math.inf), finite_start(tracer, high, math.inf)
        return solved(tracer, state, start, self.record, kinked=True, bracket=(low, high))

    def support(self, ends: Interval, values: Values) -> Interval:
        lowers, uppers = zip(*(branch.hull(values) for branch in self.branches), strict=True)
        return reduce(np.minimum, lowers), reduce(np.maximum, uppers)

    def own_pieces(self, values: Values) -> list[Interval]:
        return [piece for branch in self.branches for piece in branch.pieces(values)]

    def tail(self, v: Growth, at: End) -> Growth:
        masses = v * 0
        for branch, weight in self.weighted(at.values):
            if branch.support(at.values)[at.upper] == at.before:
                masses += (-abs(branch.to(Chart.ODDS).tail(v, at.values, at.upper))).exp() * float(weight)
        return masses.log() * (-1 if at.upper else 1)

    def leading(self, v: Leading, at: End) -> Leading:
        each = self.shared_leading([branch.to(Chart.ODDS) for branch in self.branches], v, at)
        masses = [one.unless_log()._replace(sign=-1) for one in each]
        return reduce(lambda total, mass: total.logaddexp(mass), masses)._replace(sign=v.sign)

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        first, *others = (branch.series(v, values) * weight for branch, weight in self.weighted(values))
        return v.holding(sum(others, first), Chart.ODDS)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        (cdf, sf), (other_cdf, other_sf) = self.first.tails(v, balls), self.second.tails(v, balls)
        weight = balls.of(self.weight)
        return balls.odds(cdf * weight + other_cdf * (1 - weight), sf * weight + other_sf * (1 - weight))

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        spot, at = placer.settled(spot).covering(lower=False, upper=False), int(placer.cut * len(spot.points))
        groups = [spot.points[: at + 1], spot.points[at:]] if at else [spot.points] * 2
        if placer.swapped:
            groups.reverse()
        for part, points in zip((self.first, self.second), groups, strict=True):
            part.place(spot.at(points) if len(points) and points[0] < points[-1] else spot, placer)
        placer.adjust(self.weight, centre=1 - placer.cut if placer.swapped else placer.cut)
        return None


def _in_log_space(tracer: Tracer, parts: list[Functions], log_weights: list[Node]) -> State:
    """The slope of the log-odds is f / F + f / S, and each of those is a mean of the parts' own: nothing cancels."""
    pairs = list(zip(parts, log_weights, strict=True))
    (log_cdf, cdf_rate), (log_sf, sf_rate) = (
        pooled(tracer, [(log - part.minus_log_tail(chart), part.log_rate(chart).value()) for part, log in pairs])
        for chart in (Chart.REVERSED, Chart.HAZARD)
    )
    total = State(LogSum.of(log_cdf - log_sf), LogSum.of(tracer.log_sum([cdf_rate, sf_rate])))
    branches = [part.state(Chart.ODDS) for part in parts]
    return unless_overflowed(tracer, total, branches, [-tracer.log_size(branch) for branch in branches])


class Cured(Blend):
    """F = (1 - cured) G. The odds O of the base become (1 - cured) O / (1 + cured O)."""

    base: Chain
    cured: Number

    def log_weights(self, tracer: Tracer) -> list[Node]:
        (_, log_cured), (_, log_rest) = _share_and_rest(tracer, self.cured)
        return [log_rest, log_cured]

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
        return self.root(tracer, tracer.unwound(state))

    def root(self, tracer: Tracer, state: State) -> State:
        graph = tracer.graph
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
        return self.base.hull(values)[0], math.inf

    def own_pieces(self, values: Values) -> list[Interval]:
        return [*self.base.pieces(values), (LARGEST, math.inf)]

    def tail(self, v: Growth, at: End) -> Growth:
        return self.base.to(Chart.ODDS).tail(v, at.values, at.upper) + math.log1p(-at.of(self.cured))

    def leading(self, v: Leading, at: End) -> Leading:
        return self.base.to(Chart.ODDS).leading(v, at.values, at.upper).unless_log()

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries("a share never fails")

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        cured, (cdf, sf) = balls.of(self.cured), self.base.tails(v, balls)
        return balls.odds(cdf * (1 - cured), sf * (1 - cured) + cured)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        self.base.place(placer.settled(spot).covering(lower=True, upper=False), placer)
        return None
