"""Constraints that no axis can hold, because no single parameter is to blame.

The upper end of a shifted uniform is loc + scale, and must stay above the data. A typed formula may be a cdf only
where a + b < 1. A climb runs into the first as into a cliff, and does not notice the second. A barrier that is lowered
by degrees lets it slide along either (Fiacco and McCormick, 1968).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gfam._base.typing import Array
from gfam._core.newton import Outcome, Sum
from gfam._core.objective import Objective
from gfam._evaluation.criterion import Term
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._model.support import fixed_ends
from gfam._optimize.design import Covariates, Design, probes
from gfam._optimize.objective import ScaledObjective, Solution
from gfam._steps.placement import Axis

_TOUCHING = 1e-6  # of the data's range
_BARRIERS = [10.0**-k for k in range(10)]  # each leaves the likelihood about so far below its height on the edge
_SLIGHT = 1e-3  # a barrier too low to make a maximum of a ridge
_NUDGES = (1e-4, 1e-2, 0.1, 1.0, 5.0)  # in coordinates
_LOG_ODDS = np.sinh(np.linspace(-4.1, 4.1, 201))  # where a density is kept positive: closely in the body, and out to 30
_MOST_ROWS = 8  # with covariates, the rows in which it is, beside those with the extremes of each parameter


class SupportEdges:
    """Where an end of the support meets one of the exact observations `x`. A censored one is a barrier of its own."""

    def __init__(self, design: Design, axes: Sequence[Axis], x: Array, covariates: Covariates) -> None:
        self.design, self.covariates, self.width = design, covariates, float(np.ptp(x))
        self.nearest = (x, x) if design.links else (x.min(keepdims=True), x.max(keepdims=True))  # to each end
        self.movers: dict[int, list[int]] = {}  # of the ends that no axis bounds: 0 is the lower, and 1 the upper
        law = design.law
        first, second = law.generic(0), law.generic(1).params
        ends = law.chain.support(first.values)
        for side in (0, 1):
            movers = []
            for name, slot in zip(law.free, law.slots(law.free), strict=True):
                values = [second[name] if k == slot.position else value for k, value in enumerate(first.values)]
                if law.chain.support(values)[side] != ends[side]:
                    movers += design.owned(name)
            if len(movers) > 1 or any(axes[at].lower == -math.inf and axes[at].upper == math.inf for at in movers):
                self.movers[side] = movers

    def blocking(self, theta: Sequence[float]) -> list[int]:
        """The parameters that move an end which has reached the data, or passed them."""
        if not self.movers or not all(map(math.isfinite, theta)):
            return []
        law = self.design.at(theta, self.covariates, checked=False)
        ends = law.chain.support(law.values)
        gaps = (self.nearest[0] - ends[0], ends[1] - self.nearest[1])
        near = [_TOUCHING * self.width + 100 * np.spacing(np.abs(x)) for x in self.nearest]
        return sorted({at for side, movers in self.movers.items() if (gaps[side] < near[side]).any() for at in movers})

    def followed(self, objective: ScaledObjective, end: Solution) -> Solution:
        """The highest point along the edge, or wherever a climb goes that leaves it."""
        theta, outcome = end.theta, Outcome.EDGE
        for height in _BARRIERS:
            guarded = _with_barrier(objective, self._barrier, height)
            reached = guarded.climb(_off_the_wall(guarded, theta) if theta is end.theta else theta)
            if reached.value == -math.inf:
                break
            theta = reached.theta
            if reached.is_maximum and height <= _SLIGHT:
                outcome = Outcome.EDGE_TOP
        reached = Solution(outcome, theta, objective.height(theta)) if self.blocking(theta) else objective.climb(theta)
        return reached if reached.value > end.value - 1e-6 else end

    @cached_property
    def _barrier(self) -> Objective:
        """log F at the first observation and log S at the last, which fall without limit as an end arrives."""
        terms = [Term("logsf" if side else "logcdf", {"x": self.nearest[side]}) for side in self.movers]
        return self.design.sum_of(terms, self.covariates)


def _with_barrier(objective: ScaledObjective, barrier: Objective, height: float) -> ScaledObjective:
    return objective.with_function(Sum(objective.function, barrier, height), objective.axes)


def _off_the_wall(guarded: ScaledObjective, theta: Sequence[float]) -> Sequence[float]:
    """The highest of some points near `theta`. On the barrier a climb cannot resolve its steps, nor take any beyond."""
    coordinates = np.array(guarded.optimizer.coordinates(theta))
    steps = [sign * size * row for row in np.eye(len(theta))[guarded.free] for size in _NUDGES for sign in (1, -1)]
    return max([theta, *(guarded.optimizer.parameters(coordinates + step) for step in steps)], key=guarded.height)


class CdfConstraint:
    """Where a model stops being a distribution, though each parameter is in its domain."""

    def __init__(self, design: Design, sample: Sample, covariates: Covariates) -> None:
        self.design, self.sample, self.covariates = design, sample, covariates
        law = design.law
        fields = [field for step in law.blueprint.checked for field in step.fields]
        slots = [one for field in fields for one in (field if type(field) is tuple else [field])]
        self.movers = [at for name in law.free if law.slot(name) in slots for at in design.owned(name)]

    def admits(self, theta: Sequence[float]) -> bool:
        return not self.movers or self.design.admits(theta, self.covariates)

    def followed(self, objective: ScaledObjective, end: Solution) -> Solution:
        """The highest admissible point that can be reached from near `end`, which is not admissible itself."""
        if (theta := self._inside(objective, end.theta)) is None:
            return Solution(Outcome.INFEASIBLE, end.theta, -math.inf)
        for height in _BARRIERS:
            reached = _with_barrier(objective, self._barrier(theta), height).climb(theta)
            if reached.value > -math.inf:  # a density can dip below 0 between the barrier's points
                theta = self._towards(objective, theta, reached.theta)
        if (free := objective.climb(theta)).outcome != Outcome.INADMISSIBLE and self.admits(free.theta):
            return free
        return Solution(Outcome.CONSTRAINED, theta, objective.height(theta))

    def _inside(self, objective: ScaledObjective, theta: Sequence[float]) -> tuple[float, ...] | None:
        """An admissible point with a finite value: `theta` with ordinary values for its movers, or for everything."""
        for trial in range(4):
            ordinary = self.design.generic(trial)
            for start in ([ordinary[at] if at in self.movers else value for at, value in enumerate(theta)], ordinary):
                placed = objective.climb(objective.clear_of_bounds(start), 0)
                if placed.value > -math.inf and self.admits(placed.theta):
                    return placed.theta
        return None

    def _towards(
        self, objective: ScaledObjective, inside: tuple[float, ...], aim: tuple[float, ...]
    ) -> tuple[float, ...]:
        """`aim`, or by bisection the last admissible point on the way to it."""
        if self.admits(aim):
            return aim
        for _ in range(12):
            middle = tuple(objective.natural((objective.working(inside) + objective.working(aim)) / 2))
            if self.admits(middle) and objective.height(middle) > -math.inf:
                inside = middle
            else:
                aim = middle
        return inside

    def _barrier(self, theta: Sequence[float]) -> Objective:
        """The mean log density at quantiles of the law at `theta`, which falls without limit as the cdf levels off."""
        rows = self.covariates.take(self._extreme_rows(theta)[:, None])
        x = evaluate(self.design.at(theta, rows, checked=False), "ilogsf", -np.logaddexp(0, _LOG_ODDS))
        x = np.atleast_2d(x)
        # Beyond the data, a point would also hold back an end of the support that is free to move.
        lower, upper = fixed_ends(self.design.law)
        lower = self.sample.upper.min() if math.isnan(lower) else lower
        upper = self.sample.lower.max() if math.isnan(upper) else upper
        kept = np.nonzero((lower < x) & (x < upper))
        term = Term("logpdf", {"x": x[kept], "weight": np.full(len(kept[0]), 1 / x.size)})
        return self.design.sum_of([term], rows.take((kept[0], 0)))

    def _extreme_rows(self, theta: Sequence[float]) -> np.ndarray:
        rows = probes(self.covariates, self.sample)
        values = self.design.at(theta, self.covariates, checked=False).params
        extremes = [pick(values[name]) for name in self.design.links for pick in (np.argmin, np.argmax)]
        return np.array([*extremes, *rows[:: len(rows) // _MOST_ROWS + 1]])
