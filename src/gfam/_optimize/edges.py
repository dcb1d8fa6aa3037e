"""Where an end of the support meets the data, and no single parameter is to blame.

The upper end of a shifted uniform is loc + scale. No axis can bound that sum, so a climb runs into a cliff and
stalls. A barrier that is lowered by degrees lets it slide along the edge (Fiacco and McCormick, 1968).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gfam._core.newton import Sum
from gfam._core.objective import Objective
from gfam._evaluation.criterion import Criterion, Term
from gfam._model.law import Law
from gfam._optimize.landscape import Landscape, Solution
from gfam._steps.placement import Axis

_TOUCHING = 1e-6  # of the data's range
_BARRIERS = [10.0**-k for k in range(10)]  # each leaves the likelihood about so far below its height on the edge
_SLIGHT = 1e-3  # a barrier too low to make a maximum of a ridge
_NUDGES = (1e-4, 1e-2, 0.1, 1.0, 5.0)  # in coordinates


class Edges:
    """`extremes` are the least and greatest exact observations. A censored one is a barrier of its own."""

    def __init__(self, law: Law, axes: Sequence[Axis], extremes: tuple[float, float]) -> None:
        self.law, self.extremes = law, extremes
        self.movers: dict[int, list[int]] = {}  # of the ends that no axis bounds: 0 is the lower, and 1 the upper
        first, second = ([law.generic(k).params[name] for name in law.free] for k in (0, 1))
        ends = self._ends(first)
        moved = [self._ends([*first[:at], value, *first[at + 1 :]]) for at, value in enumerate(second)]
        for side in (0, 1):
            movers = [at for at, others in enumerate(moved) if others[side] != ends[side]]
            if len(movers) > 1 or any(axes[at].lower == -math.inf and axes[at].upper == math.inf for at in movers):
                self.movers[side] = movers

    def blocking(self, theta: Sequence[float]) -> list[int]:
        """The parameters that move an end which has reached the data, or passed them."""
        if not self.movers or not all(map(math.isfinite, theta)):
            return []
        ends, near = self._ends(theta), _TOUCHING * (self.extremes[1] - self.extremes[0])
        gaps = (self.extremes[0] - ends[0], ends[1] - self.extremes[1])
        reached = [side for side in self.movers if gaps[side] < near + 100 * math.ulp(ends[side])]
        return sorted({at for side in reached for at in self.movers[side]})

    def followed(self, landscape: Landscape, end: Solution) -> Solution:
        """The highest point along the edge, or wherever a climb goes that leaves it.

        The outcome is "edge_top" if the likelihood has a maximum along the edge, and "edge" if it may still rise.
        """
        theta, outcome = end.theta, "edge"
        for height in _BARRIERS:
            guarded = landscape.with_objective(Sum(landscape.objective, self._barrier, height), landscape.axes)
            reached = guarded.climb(_off_the_wall(guarded, theta) if theta is end.theta else theta)
            if reached.value == -math.inf:
                break
            theta, outcome = reached.theta, "edge_top" if reached.is_maximum and height <= _SLIGHT else outcome
        reached = Solution(outcome, theta, landscape.height(theta)) if self.blocking(theta) else landscape.climb(theta)
        return reached if reached.value > end.value - 1e-6 else end

    @cached_property
    def _barrier(self) -> Objective:
        """log F at the first observation and log S at the last, which fall without limit as an end arrives."""
        terms = [Term("logsf" if side else "logcdf", {"x": np.array([self.extremes[side]])}) for side in self.movers]
        return Criterion(self.law, terms).total(2)

    def _ends(self, theta: Sequence[float]) -> list[float]:
        law = self.law.at(theta)
        return [float(end) for end in law.chain.support(law.values)]


def _off_the_wall(guarded: Landscape, theta: Sequence[float]) -> Sequence[float]:
    """On the barrier a climb cannot resolve its steps, and beyond it there are none to take."""
    coordinates = np.array(guarded.climber.coordinates(theta))
    steps = [sign * size * row for row in np.eye(len(theta))[guarded.free] for size in _NUDGES for sign in (1, -1)]
    return max([theta, *(guarded.climber.parameters(coordinates + step) for step in steps)], key=guarded.height)
