"""The steps that hold other chains: what they share, and the lesser and the greater of two variables."""

from __future__ import annotations

import math
import sys
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np

from gfam._asymptotics import Undecided
from gfam._base.charts import Chart
from gfam._base.parameters import Values
from gfam._compiler.graph import Node, Operand
from gfam._compiler.logsum import LogSum
from gfam._compiler.solve import solved, unless_unreached
from gfam._compiler.tracer import LARGEST, State, Tracer
from gfam._steps.chain import Chain
from gfam._steps.elementary import Exponentiate, LogRatio
from gfam._steps.functions import Functions, Span
from gfam._steps.step import LINE, End, Interval, Step, inverted
from gfam._steps.warps import Change

if TYPE_CHECKING:
    from flint import arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot


class Combination(Step):
    """Sends its input down the chains among its fields. Outside its own support, a branch's value is infinite."""

    @property
    def branches(self) -> tuple[Chain, ...]:
        return tuple(field for field in self.fields if isinstance(field, Chain))

    @abstractmethod
    def branch_log_gap(self, tracer: Tracer, a: State, b: State, log_width: Node) -> Node:
        """`log_gap`, from the spans of the branches. No difference would do: the cdf can be flat to the last digit."""

    @abstractmethod
    def own_pieces(self, values: Values) -> list[Interval]:
        """The support, as intervals that may overlap or be empty."""

    def record(self, tracer: Tracer, state: State) -> State:
        if (key := (self, state.key)) not in tracer.recorded:
            tracer.recorded[key] = self.forward(tracer, state)
        return cast(State, tracer.recorded[key])

    def log_gap(self, tracer: Tracer, a: State, b: State, log_width: Node) -> Node:
        if (key := (self, a.key, b.key, log_width)) not in tracer.recorded:
            tracer.recorded[key] = self.branch_log_gap(tracer, a, b, log_width)
        return cast(Node, tracer.recorded[key])

    def pieces(self, outputs: list[Interval], values: Values) -> list[Interval]:
        inputs = [inverted(self, ends, values) for ends in outputs]
        return [piece for ends in inputs for piece in clipped(self.own_pieces(values), ends)]

    def parts(self) -> Iterator[Step]:
        yield self
        for field in self.fields:
            if isinstance(field, Chain):
                yield from field.parts

    def from_log(self) -> tuple[Step, ...] | None:
        if not all(field.starts_with_log for field in self.fields if isinstance(field, Chain)):
            return None
        return (type(self)(*(field.from_log() if isinstance(field, Chain) else field for field in self.fields)),)

    @property
    def has_start(self) -> bool:
        return any(step.has_start for branch in self.branches for step in branch.steps)

    @property
    def is_proper(self) -> bool:
        return all(branch.is_proper for branch in self.branches)

    @property
    def has_kinks(self) -> bool:
        """Whether a branch may start, end or level off inside the support."""
        return self.has_start or any(isinstance(part, Combination) for branch in self.branches for part in branch.parts)

    def inverse(self, tracer: Tracer, state: State) -> State:
        state = tracer.unwound(state)
        if in_logs := self.from_log():
            return LogRatio(1, False).inverse(tracer, in_logs[0].inverse(tracer, state))
        found = self.root(tracer, state)
        return found if self.is_proper else unless_unreached(tracer, state, found, self.record)

    @abstractmethod
    def root(self, tracer: Tracer, state: State) -> State:
        """Solve for the input."""

    def shared_leading(self, branches: Sequence[Chain], v: Leading, at: End) -> list[Leading]:
        """Of each branch, if they all reach this end."""
        if (at.upper and not all(branch.is_proper for branch in branches)) or any(
            np.any(branch.support(at.values)[at.upper] != at.before) for branch in branches
        ):
            raise Undecided
        return [branch.leading(v, at.values, at.upper) for branch in branches]


def branch_laws(chain: Chain) -> list[Chain]:
    """The branches of the chain's first combination, each as a distribution of the chain's own x."""
    for k, step in enumerate(chain.steps):
        if isinstance(step, Combination):
            laws = [Chain(chain.steps[:k] + branch.steps, branch.chart) for branch in step.branches]
            return [law.reflect() if law.reverses else law for law in laws]
        if isinstance(step, Change):  # from here on the value is a probability
            break
    return []


def clipped(pieces: list[Interval], ends: Interval) -> list[Interval]:
    if ends is LINE:
        return pieces
    return [(np.maximum(lower, ends[0]), np.minimum(upper, ends[1])) for lower, upper in pieces]


def quantiles(tracer: Tracer, branches: Sequence[Chain], state: State) -> list[Node]:
    """The input at which each branch has the value `state`."""
    return [tracer.unwound(branch.inverse(tracer, state)).value.value() for branch in branches]


def finite_start(tracer: Tracer, start: Node, otherwise: Operand) -> Node:
    """`start` where it is finite, and else `otherwise`. A fast program gives up there instead."""
    return start if tracer.fast else tracer.graph.if_below(tracer.graph.absolute(start), math.inf, start, otherwise)


def pooled(tracer: Tracer, amounts: Sequence[tuple[Node, Node]]) -> tuple[Node, Node]:
    """From the log of each amount and the log of its relative slope, the same two for their sum.

    The slope is the mean of the slopes, weighted by the amounts' shares, so nothing cancels.
    """
    graph, (a, a_slope) = tracer.graph, amounts[0]
    for b, b_slope in amounts[1:]:
        weighted = [
            graph.if_below(own, -LARGEST, -math.inf, slope - graph.apply("logaddexp", other - own, 0))
            for own, slope, other in ((a, a_slope, b), (b, b_slope, a))
        ]
        a, a_slope = graph.apply("logaddexp", a, b), tracer.log_sum(weighted)
    return a, a_slope


def unless_overflowed(tracer: Tracer, total: State, branches: Sequence[State], ranks: Sequence[Node]) -> State:
    """Where a combination is beyond a double, the branch of the highest rank stands for it, and keeps its excess."""
    if not any(branch.lower or branch.upper for branch in branches):
        return total
    graph, winner, highest = tracer.graph, branches[0], ranks[0]
    for branch, rank in zip(branches[1:], ranks[1:], strict=True):
        winner, highest = tracer.either(highest, rank, branch, winner), graph.at_least(rank, highest)
    return tracer.either(LARGEST, graph.absolute(total.value.value()), winner, total)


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

    @property
    def is_smooth(self) -> bool:
        """A slight risk shows only where it starts or ends, so neither may do that inside the other."""
        first, second = (branch.fixed_ends() for branch in self.branches)
        is_aligned = all(a == b for a, b in zip(first, second, strict=True))
        return is_aligned and all(branch.is_proper for branch in self.branches)

    @property
    def density_chart(self) -> Chart:
        return self.first.chart

    def log_density_of_branches(self, tracer: Tracer, state: State) -> Node:
        """f1 S2 + f2 S1, or its mirror image."""
        one, other = (Functions(tracer, branch, state) for branch in self.branches)
        return tracer.log_sum(
            own.log_density().value() - rest.minus_log_tail(self.first.chart)
            for own, rest in ((one, other), (other, one))
        )

    def branch_log_gap(self, tracer: Tracer, a: State, b: State, log_width: Node) -> Node:
        spans = [Span.over(tracer, branch, branch.chart, a, b, log_width) for branch in self.branches]
        before = self._mirrored(self.record(tracer, spans[0].start.start))
        log_accrued = tracer.log_sum(span.log_hazard().value() for span in spans)
        return tracer.log_softplus(log_accrued - tracer.unwound(before).value.value())

    def root(self, tracer: Tracer, state: State) -> State:
        """Either risk alone would reach a hazard later than both together."""
        with tracer.roughly():
            each = quantiles(tracer, self.branches, state)
        start = finite_start(tracer, reduce(tracer.graph.at_most if self.side > 0 else tracer.graph.at_least, each), 0)
        return solved(tracer, state, start, self.record, kinked=self.has_kinks)

    def support(self, ends: Interval, values: Values) -> Interval:
        (a, b), (c, d) = (branch.hull(values) for branch in self.branches)
        pick = np.minimum if self.side > 0 else np.maximum
        return pick(a, c), pick(b, d)

    def own_pieces(self, values: Values) -> list[Interval]:
        (a, b), (c, d) = (branch.support(values) for branch in self.branches)
        ends = (-math.inf, np.minimum(b, d)) if self.side > 0 else (np.maximum(a, c), math.inf)
        return clipped(self.first.pieces(values) + self.second.pieces(values), ends)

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
        first, second = (one._replace(sign=one.sign * self.side) for one in self.shared_leading(self.branches, v, at))
        return first.logaddexp(second)._replace(sign=v.sign)

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        p, q = (branch.series(v, values) for branch in self.branches)
        return v.holding(p + q - p * q if v.side == self.side else p * q, self.first.chart)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        logs = (branch.ball(v, balls) * self.side for branch in self.branches)
        small, large = sorted(logs, key=lambda log: log[0].mid())
        if balls.is_infinite(small) or balls.is_infinite(large):
            return (small if small[0] == math.inf or large[0] == -math.inf else large) * self.side
        return (large + balls.softplus(small - large)) * self.side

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
    log_hazard, log_slope = pooled(tracer, [(one.value.value(), one.log_slope.value()) for one in (first, second)])
    ranks = [graph.if_below(state.value.value(), 0, -1, 1) * tracer.log_size(state) for state in branches]
    return unless_overflowed(tracer, State(LogSum.of(log_hazard), LogSum.of(log_slope)), branches, ranks)


class ExponentiateInto(Exponentiate):
    """log x -> x, for a base that must have no mass below 0, whatever its parameters."""

    base: Chain
    user: str

    def refusal(self, values: Values, names: Sequence[str]) -> str | None:
        if (start := np.min(self.base.widest_support(values)[0])) >= 0:
            return None
        moves = np.isnan(self.base.fixed_ends(values)[0]).any()
        found = "a free parameter can move its support below 0" if moves else f"its support starts at {start:g}"
        return f"{self.user} needs a base that is positive, but {found}"
