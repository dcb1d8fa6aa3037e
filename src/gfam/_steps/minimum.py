"""The lesser and the greater of two independent variables, as steps."""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gfam._base.parameters import Values
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import State, Tracer
from gfam._steps.chain import Chain
from gfam._steps.combination import Combination, unless_overflowed
from gfam._steps.step import End, Interval

if TYPE_CHECKING:
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot


class Extreme(Combination):
    """Adds the cumulative hazards of two chains that end in the hazard chart; or -log F, in the reversed one."""

    first: Chain
    second: Chain
    side: ClassVar[int]  # 1 for the hazard chart, and -1 for its mirror image

    def forward(self, tracer: Tracer, state: State) -> State:
        branches = [self._mirrored(branch.forward(tracer, state)) for branch in self.branches]
        return self._mirrored(_added(tracer, branches))

    def _mirrored(self, state: State) -> State:
        return state if self.side > 0 else state.reflected()

    def inverse(self, tracer: Tracer, state: State) -> State:
        """Either risk alone would reach a hazard later than both together."""
        return self.between_quantiles(tracer, state, -self.side, cornered=False)

    def support(self, ends: Interval, values: Values) -> Interval:
        (a, b), (c, d) = (branch.support(values) for branch in self.branches)
        pick = np.minimum if self.side > 0 else np.maximum
        return pick(a, c), pick(b, d)

    def tail(self, v: Growth, at: End) -> Growth:
        return (self._share(self.first, v, at) + self._share(self.second, v, at)).log() * self.side

    def _share(self, branch: Chain, x: Growth, at: End) -> Growth:
        """Of one of the two, whose own support may end elsewhere."""
        lower, upper = branch.support(at.values)
        if at.before < lower or at.before > upper:
            return x * 0
        if at.before != (upper if at.upper else lower) or (at.upper and not branch.is_proper):
            return x.of(math.exp(min(self.side * branch.value_at(at.before, at.values), math.log(sys.float_info.max))))
        return (branch.tail(x, at.values, at.upper) * self.side).exp()

    def leading(self, v: Leading, at: End) -> Leading:
        first, second = (one._replace(sign=one.sign * self.side) for one in self.shared_leading(v, at))
        return first.logaddexp(second)._replace(sign=v.sign)

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        p, q = (branch.series(v, values) for branch in self.branches)
        return v.holding(p + q - p * q if v.side == self.side else p * q, self.first.chart)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        spot = placer.settled(spot).covering(lower=self.side < 0, upper=self.side > 0)
        for branch in self.branches:
            branch.place(spot, placer)
        return None


class Minimum(Extreme):
    side: ClassVar[int] = 1

    @property
    def is_proper(self) -> bool:
        return self.first.is_proper or self.second.is_proper


class Maximum(Extreme):
    side: ClassVar[int] = -1


def _added(tracer: Tracer, branches: list[State]) -> State:
    graph = tracer.graph
    first, second = map(tracer.unwound, branches)
    if tracer.fast:
        risks = first.value.exp(), second.value.exp()
        value = tracer.log_of(risks[0] + risks[1])
        tracer.risks[value.exp()] = risks
        hazards = [branch.value + branch.log_slope for branch in (first, second)]
        shared = hazards[0].shared_with(hazards[1])
        for hazard in hazards:  # over a common denominator, which spares a division
            shared -= (hazard - shared).denominator()
        hazard = shared + tracer.log_of((hazards[0] - shared).exp() + (hazards[1] - shared).exp())
        return State(value, hazard - value)
    a, b = first.value.value(), second.value.value()
    # The slope is the mean of the two slopes, weighted by the shares of the cumulative hazard.
    weighted = [
        graph.if_below(-math.inf, own, branch.log_slope.value() - graph.apply("logaddexp", other - own, 0), -math.inf)
        for branch, own, other in ((first, a, b), (second, b, a))
    ]
    total = State(LogSum.of(graph.apply("logaddexp", a, b)), LogSum.of(graph.apply("logaddexp", *weighted)))
    one, other = (graph.if_below(state.value.value(), 0, -1, 1) * tracer.log_size(state) for state in branches)
    return unless_overflowed(tracer, total, branches, one - other)
