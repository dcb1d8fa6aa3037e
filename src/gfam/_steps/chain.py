"""A distribution as a chain of steps that carries x to a probability.

The value that travels along a chain is x, then log x, then a probability F = 1 - S held in one of three charts.
Affine steps carry the parameters, and changes of chart carry none. Everything else in the library (kernels,
quantiles, derivatives, support, tails, series, starting values) is one of the steps' rules, folded over the chain.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from gfam._base.charts import Chart
from gfam._base.parameters import Number, Values
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.walk import State, Walk
from gfam._steps.affine import Reflect, Scale, Shift
from gfam._steps.change import Change
from gfam._steps.elementary import Exponentiate
from gfam._steps.step import LINE, End, Interval, Step

if TYPE_CHECKING:
    from gfam._asymptotics.germ import Germ
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.series import Series
    from gfam._steps.placement import Placer, Spot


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

    # The rules, folded

    def forward(self, walk: Walk, state: State) -> State:
        for step in self.steps:
            state = step.forward(walk, state)
        return state

    def inverse(self, walk: Walk, state: State) -> State:
        for step in reversed(self.steps):
            state = step.inverse(walk, state)
        return state

    def support(self, values: Values) -> Interval:
        return self._supports(values)[0]

    def tail(self, v: Growth, values: Values, upper: bool) -> Growth:
        for step, at in self._towards(values, upper):
            v = step.tail(v, at).tending_to(float(at.after))
        return v

    def leading(self, v: Leading, values: Values, upper: bool) -> Leading:
        for step, at in self._towards(values, upper):
            v = step.leading(v, at)
        return v

    def series(self, v: Germ, values: Values) -> Series:
        """Of the smaller of F and S."""
        for step in self.steps:
            v = step.series(v, values)
        return v.probability(self.chart)

    def place(self, spot: Spot, placer: Placer) -> None:
        for k, step in enumerate(self.steps):
            if (moved := step.place(spot._replace(ahead=self.steps[k + 1 :]), placer)) is None:
                return
            spot = moved

    def value_at(self, x: float, values: Values) -> float:
        """The chart value at one x, for the rules that need a number."""
        return self._careful_value(len(values)).program.at(np.array(values, float), x)

    @lru_cache(maxsize=256)  # noqa: B019 - chains are few, and shared through their blueprints
    def _careful_value(self, parameters: int) -> Compiled:
        walk = Walk(fast=False)
        state = walk.unwound(self.forward(walk, State.at(walk.graph.column("x"))))
        return assemble([state.value.value()], parameters)

    def _supports(self, values: Values) -> list[Interval]:
        """The range of each step's input, and last that of a probability in any chart."""
        ranges = [LINE]
        for step in reversed(self.steps):
            ranges.append(step.support(ranges[-1], values))
        return ranges[::-1]

    def _towards(self, values: Values, upper: bool) -> Iterator[tuple[Step, End]]:
        for step, (inputs, outputs) in zip(self.steps, pairwise(self._supports(values)), strict=True):
            yield step, End(values, upper, inputs[upper], outputs[upper != step.reverses])
            upper = upper != step.reverses


X = Chain((), Chart.X)
