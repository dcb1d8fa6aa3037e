"""A distribution as a chain of steps that carries x to a probability.

The value that travels along a chain is x, then log x, then a probability F = 1 - S held in one of three charts.
Affine steps carry the parameters, and changes of chart carry none. Everything else in the library (kernels,
quantiles, derivatives, support, tails, series, starting values) is one of the steps' rules, folded over the chain.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache, reduce
from itertools import accumulate, pairwise, product
from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._base.charts import Chart
from gfam._base.parameters import Number, Slot, Values
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.solve import solved, unless_unreached
from gfam._compiler.tracer import State, Tracer
from gfam._steps.affine import Reflect, Scale, Shift
from gfam._steps.elementary import Exponentiate, LogRatio
from gfam._steps.step import LINE, End, Interval, Step
from gfam._steps.warps import Change

if TYPE_CHECKING:
    from flint import arb_series

    from gfam._asymptotics.balls import Balls, Tails
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._asymptotics.series import Series
    from gfam._steps.placement import Placer, Spot

_FAR = 1e150  # stands for an open end of a parameter's range; a product of two is still a double
_LOG_RANGE = 690.0  # the exponential of anything within it is a normal double
_NEAR_ONE = 1e-3  # the log of a rounded x that is nearer has lost three digits
_MOST_CORNERED = 12  # free parameters, whose 4,096 corners take a millisecond


class Chain:
    """Steps, and the chart of the value they end with. Immutable; compiled programs are cached by its identity."""

    def __init__(self, steps: tuple[Step, ...], chart: Chart) -> None:
        self.steps = steps
        self.chart = chart

    def __repr__(self) -> str:
        return f"Chain({self.steps}, {self.chart})"

    def then(self, step: Step, chart: Chart | None = None) -> Chain:
        return Chain((*self.steps, step), chart or self.chart)

    def to(self, chart: Chart) -> Chain:
        """The same probability in `chart`. Two changes in a row merge into one, or none."""
        if chart is self.chart:
            return self
        if isinstance(last := self.steps[-1], Change) and last.target is self.chart:
            return Chain(self.steps[:-1], last.source).to(chart)
        return self.then(Change(self.chart, chart), chart)

    def read_as(self, chart: Chart) -> Chain:
        """The same number, taken to be a value of `chart`. This changes the probability, at no cost."""
        return Chain(self.steps, chart)

    def shift(self, factor: Number, sign: int = 1) -> Chain:
        return self if factor == 1 else self.then(Shift(factor, sign))

    def scale(self, factor: Number, sign: int = 1) -> Chain:
        return self if factor == 1 else self.then(Scale(factor, sign))

    def reflect(self) -> Chain:
        return self.then(Reflect(), self.chart.mirrored)

    def feed(self, outer: Chain) -> Chain:
        """Go on through `outer`, which takes this chain's value, x or log x, as its own."""
        steps = outer.from_log().steps if self.chart is Chart.LOG_X else outer.steps
        return Chain(self.steps + steps, outer.chart)

    def from_log(self) -> Chain:
        """The same distribution, on the positive half-line, as a chain that starts from log x."""
        start = self.steps[0].from_log()
        return Chain((Exponentiate(), *self.steps) if start is None else start + self.steps[1:], self.chart)

    @cached_property
    def starts_with_log(self) -> bool:
        """Whether x is used only through its logarithm."""
        return bool(self.steps) and self.steps[0].from_log() is not None

    # What all its steps can do

    @cached_property
    def parts(self) -> tuple[Step, ...]:
        return tuple(part for step in self.steps for part in step.parts())

    @cached_property
    def is_compiled(self) -> bool:
        return all(part.is_compiled for part in self.parts)

    @cached_property
    def has_exact_derivatives(self) -> bool:
        return all(part.has_exact_derivatives for part in self.parts)

    @cached_property
    def has_exact_tails(self) -> bool:
        return all(part.has_exact_tails for part in self.parts)

    @cached_property
    def may_lose_digits(self) -> bool:
        return any(part.may_lose_digits for part in self.parts)

    @cached_property
    def is_proper(self) -> bool:
        return all(step.is_proper for step in self.steps)

    @cached_property
    def _may_end_in_gap(self) -> bool:
        return any(part.may_end_in_gap for part in self.parts)

    @property
    def has_branches(self) -> bool:
        return len(self.parts) > len(self.steps)

    @property
    def density_chart(self) -> Chart:
        """The chart in which the last step's own density, if it has one, is the chain's."""
        *earlier, last = self.steps
        if isinstance(last, Reflect) and earlier:
            return Chain(tuple(earlier), self.chart).density_chart.mirrored
        return last.density_chart

    @property
    def unknown_values(self) -> Values:
        return [math.nan] * (1 + max((slot.position for slot in self.slots), default=0))

    @property
    def reverses(self) -> bool:
        """Whether it is decreasing, as a stretch of a distribution's chain can be."""
        return sum(step.reverses for step in self.steps) % 2 == 1

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        fields = (
            one for part in self.parts for field in part.fields for one in (field if type(field) is tuple else [field])
        )
        return tuple(dict.fromkeys(field for field in fields if isinstance(field, Slot)))

    # The rules, folded

    def forward(self, tracer: Tracer, state: State) -> State:
        for step in self.steps:
            state = step.record(tracer, state)
        return state

    def inverse(self, tracer: Tracer, state: State) -> State:
        target = state
        for k, step in reversed(list(enumerate(self.steps))):
            state = step.inverse(tracer, state)
            if isinstance(step, Exponentiate):
                state = Chain(self.steps[k:], self.chart)._beyond_doubles(tracer, target, state)
        return state

    def _beyond_doubles(self, tracer: Tracer, target: State, found: State) -> State:
        """The inverse of a chain in log x. It is `found`, but is solved for where a double cannot hold x itself."""
        graph, log = tracer.graph, found.value.value()
        may_end_at_one = any(isinstance(part, LogRatio) and part.bounded for part in self.parts)
        if tracer.fast:
            doubt = graph.if_below(graph.absolute(log), _NEAR_ONE, math.nan, 0)
            return found._replace(value=found.value + doubt) if may_end_at_one else found
        chain, target = self, tracer.unwound(target)
        if self.reverses:
            chain, target = self.reflect(), target.reflected()
        start = graph.if_below(graph.absolute(log), _LOG_RANGE, math.inf, graph.if_below(log, 0, -1, 1) * _LOG_RANGE)
        if may_end_at_one:
            start = graph.if_below(graph.absolute(log), _NEAR_ONE, -_NEAR_ONE, start)
        root = solved(tracer, target, start, chain.forward, kinked=True)
        root = root if self.is_proper else unless_unreached(tracer, target, root, chain.forward)
        return tracer.either(graph.absolute(start), math.inf, root, found)

    def support(self, values: Values) -> Interval:
        """The least interval that holds all the mass."""
        return self._supports(values)[0]

    def hull(self, values: Values) -> Interval:
        """The same as if there were no gaps. Unlike the support, its ends are monotone in each parameter."""
        return self._hulls(values)[0]

    def pieces(self, values: Values) -> list[Interval]:
        """Intervals whose union is the support. They may overlap, or be empty."""
        return self._pieces(values)[0]

    def gaps(self, values: Values) -> list[tuple[float, float]]:
        """The stretches without mass inside the support, ascending, for scalar parameters."""
        pieces = sorted((float(lower), float(upper)) for lower, upper in self.pieces(values) if lower < upper)
        reached = accumulate((upper for _, upper in pieces), max)
        return [(end, start) for end, (start, _) in zip(reached, pieces[1:], strict=False) if end < start]

    def fixed_ends(self, values: Values | None = None) -> Interval:
        """The ends of the hull, with nan for one that a free parameter moves. By default all are free."""
        return self.hull([math.nan if value is None else value for value in values]) if values else self._free_ends

    @cached_property
    def _free_ends(self) -> Interval:
        return self.hull(self.unknown_values)

    def widest_support(self, values: Values) -> Interval:
        """The ends that no choice of the free parameters can widen. An end is monotone in each, so the corners tell."""
        lower, upper = self.fixed_ends(values)
        if isinstance(lower, float) and isinstance(upper, float) and lower <= upper:
            return lower, upper
        free = [slot for slot in self.slots if values[slot.position] is None]
        if np.isnan(lower).any() or np.isnan(upper).any():
            if not self.is_compiled or len(free) > _MOST_CORNERED:
                return _known(lower, -np.inf), _known(upper, np.inf)
            corners = [np.asarray(value)[..., None] if np.ndim(value) else value for value in values]
            ranges = [(max(low, 1 / _FAR if low > 0 else -_FAR), min(high, _FAR)) for _, (low, high, _) in free]
            for slot, column in zip(free, np.array(list(product(*ranges))).T, strict=True):
                corners[slot.position] = column
            with np.errstate(all="ignore"):
                lowers, uppers = map(np.atleast_1d, self.hull(corners))
            return _known(lower, _limit(lowers.min(-1), -np.inf)), _known(upper, _limit(uppers.max(-1), np.inf))
        return lower, upper

    def tail(self, v: Growth, values: Values, upper: bool) -> Growth:
        for step, at in self._towards(values, upper):
            v = step.tail(v, at).tending_to(float(at.after))
        return v

    def leading(self, v: Leading, values: Values, upper: bool) -> Leading:
        for step, at in self._towards(values, upper):
            v = step.leading(v, at)
        return v

    def series(self, v: LocalSeries, values: Values) -> Series:
        """Of the smaller of F and S."""
        for step in self.steps:
            v = step.series(v, values)
        return v.probability(self.chart)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        for step in self.steps:
            if not balls.is_infinite(v) or any(isinstance(field, Chain) for field in step.fields):
                v = step.ball(v, balls)
            elif step.reverses:
                v = -v
        return v

    def tails(self, v: arb_series, balls: Balls) -> Tails:
        """F and S in ball arithmetic."""
        return balls.tails(self.ball(v, balls), self.chart)

    def place(self, spot: Spot, placer: Placer) -> None:
        outputs = self._hulls([math.nan if value is None else value for value in placer.values])[1:]
        for k, (step, (lower, upper)) in enumerate(zip(self.steps, outputs, strict=True)):
            moved = step.place(spot._replace(ahead=self.steps[k + 1 :], ends=(float(lower), float(upper))), placer)
            if moved is None:
                return
            spot = moved

    def value_at(self, x: float, values: Values) -> float:
        """The chart value at one x, for the rules that need a number."""
        return self._careful_value(len(values)).program.at(np.array(values, float), x)

    @lru_cache(maxsize=256)  # noqa: B019 - chains are few, and shared through their blueprints
    def _careful_value(self, parameters: int) -> Compiled:
        tracer = Tracer(fast=False)
        state = tracer.unwound(self.forward(tracer, State.at(tracer.graph.column("x"))))
        return assemble([state.value.value()], parameters)

    def _hulls(self, values: Values) -> list[Interval]:
        """The range of each step's input, and last that of a probability in any chart."""
        ranges = [LINE]
        for step in reversed(self.steps):
            ranges.append(step.support(ranges[-1], values))
        return ranges[::-1]

    def _pieces(self, values: Values) -> list[list[Interval]]:
        ranges = [[LINE]]
        for step in reversed(self.steps):
            ranges.append(step.pieces(ranges[-1], values))
        return ranges[::-1]

    def _supports(self, values: Values) -> list[Interval]:
        if not self._may_end_in_gap:
            return self._hulls(values)
        return [_spanned(pieces) for pieces in self._pieces(values)]

    def _towards(self, values: Values, upper: bool) -> Iterator[tuple[Step, End]]:
        for step, (inputs, outputs) in zip(self.steps, pairwise(self._supports(values)), strict=True):
            yield step, End(values, upper, inputs[upper], outputs[upper != step.reverses])
            upper = upper != step.reverses


def _spanned(pieces: list[Interval]) -> Interval:
    """From the first of the pieces that are not empty to the last. A cured share's piece ends at infinity."""
    lowers = [np.where(lower >= upper, np.inf, lower) for lower, upper in pieces]
    uppers = [np.where(lower >= upper, -np.inf, upper) for lower, upper in pieces]
    return reduce(np.minimum, lowers)[()], reduce(np.maximum, uppers)[()]


def _known(end: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(end), otherwise, end)[()]


def _limit(end: Any, otherwise: float) -> Any:
    """An end at the corners, without the finite stand-ins for 0 and infinity."""
    return np.where(np.abs(end) < _FAR**0.5, np.where(np.abs(end) < _FAR**-0.5, 0.0, end), otherwise)


X = Chain((), Chart.X)
