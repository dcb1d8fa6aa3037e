"""An objective in the coordinates of a search. Nothing here knows of laws or samples."""

from __future__ import annotations

import copy
import math
from collections.abc import Container, Sequence
from typing import NamedTuple, Self

import numpy as np

from gfam._base.typing import Array
from gfam._core.newton import Outcome, TrustRegion, VisitedPaths
from gfam._core.objective import Objective
from gfam._optimize.needles import NarrowPart
from gfam._steps.placement import Axis

MAX_STEPS = 400  # Newton's method needs tens at a maximum; the rest are for following a ridge


class Solution(NamedTuple):
    """Where a climb ended. Any outcome but a maximum is a point on the way to the boundary."""

    outcome: Outcome
    theta: tuple[float, ...]
    value: float

    @property
    def is_maximum(self) -> bool:
        return self.outcome == Outcome.MAXIMUM


class GroupEnds:
    """Where the climbs of each of many groups ended: the `table` that a `GroupSearch` fills, and its columns."""

    def __init__(self, groups: int, size: int) -> None:
        self.table = np.full((groups, 4 + 2 * size), np.nan)
        self.outcome, self.value, self.distance, self.inflation = self.table.T[:4]
        self.theta, self.variances = self.table[:, 4 : 4 + size], self.table[:, 4 + size :]


class ScaledObjective:
    """A `function` to maximise, with `axes` that centre and scale its parameters, and the optimiser that climbs it.

    `weight` is the size of the function: for a sum over data, the number of observations. `nullity` counts the
    directions that change nothing. `Problem`, which knows the model, overrides the methods that come before `climb`.
    """

    def __init__(
        self, function: Objective, axes: Sequence[Axis], weight: float, nullity: int = 0, *, is_exact: bool = True
    ) -> None:
        self.function, self.axes, self.weight, self.nullity = function, axes, weight, nullity
        self.held: dict[int, float] = {}  # parameters that no climb moves, and their values
        # The rounding in a Hessian must not pass for curvature, and finite differences of SciPy have far more.
        self._flat = weight * (1e-10 if is_exact else 1e-6)
        self.optimizer = TrustRegion(function, axes, weight, self._flat, nullity)

    def confirmed(self, maximum: Solution) -> Solution:
        """`maximum`, with another outcome if it only looks like one."""
        return maximum

    def labelled(self, solution: Solution) -> Solution:
        """The one that stands for all the solutions that differ only in the names of their parts."""
        return solution

    def pole(self, theta: Sequence[float]) -> float | None:
        """The observation that an end of the support has reached, if the density is infinite there."""
        return None

    def edge(self, theta: Sequence[float]) -> list[int]:
        """The parameters that hold an end of the support against the data, where no axis knows of it."""
        return []

    def admitted(self, end: Solution) -> Solution:
        """`end`, or if its parameters give no distribution, the highest point nearby whose parameters do."""
        return end

    def constrained(self) -> list[int]:
        """The parameters that may give no distribution together, though each is in its domain."""
        return []

    def along_edge(self, end: Solution) -> Solution:
        """`end`, or if it has run into such an edge, the highest point to which that leads."""
        return end

    def spike(self, theta: Sequence[float], *, still_rising: bool) -> float | None:
        """The observation on which the density piles up at `theta`, if any."""
        return None

    def needle(self, theta: Sequence[float]) -> float | None:
        """The observation on which a spike stands that is far narrower than the gaps beside it, if any."""
        return None

    def is_sound(self, theta: Sequence[float]) -> bool:
        """Whether the density is the slope of the cdf at `theta`, which it is not once the cdf has lost its digits."""
        return True

    def narrow(self, theta: Sequence[float]) -> NarrowPart | None:
        """The part of a combination that has closed in on a few observations, if any has."""
        return None

    def climb(
        self,
        theta: Sequence[float],
        steps: int = MAX_STEPS,
        moving: Container[int] | None = None,
        *,
        visited: VisitedPaths | None = None,
        enough: float = 0.0,
    ) -> Solution:
        if self.held:
            theta, moving = self._onto_held(theta), [at for at in self.free if moving is None or at in moving]
            if not self.free:
                _, theta, value = self.optimizer.climb(theta, 0)
                if value == -math.inf:
                    return Solution(Outcome.INFEASIBLE, theta, value)
                return self.confirmed(Solution(Outcome.MAXIMUM, theta, value))
        solution = Solution(*self.optimizer.climb(theta, steps, moving, visited, enough))
        return self.confirmed(solution) if solution.is_maximum else solution

    def settled(self, end: Solution) -> Solution:
        """`end` taken as far as it goes: along an edge, or with a parameter held where it left its range."""
        end = self.admitted(end)
        if (at := self.out_of_range(end.theta)) is None:
            return self.along_edge(end)
        axis = self.axes[at]
        wall = self.holding(at, axis.natural(axis.least if axis.working(end.theta[at]) < axis.most else axis.most))
        reached = wall.settled(wall.climb(end.theta, MAX_STEPS // 4))
        return (reached if reached.value > end.value - 1 else end)._replace(outcome=Outcome.DIVERGED)

    def in_range(self, theta: Sequence[float]) -> Sequence[float]:
        """The nearest point that a climb can follow."""
        return [
            min(max(value, axis.natural(axis.least)), axis.natural(axis.most))
            for axis, value in zip(self.axes, theta, strict=True)
        ]

    def out_of_range(self, theta: Sequence[float]) -> int | None:
        """A parameter that has reached the end of what a climb can follow."""
        for at, (axis, value) in enumerate(zip(self.axes, theta, strict=True)):
            if not axis.least + 1e-6 * axis.unit < axis.working(value) < axis.most - 1e-6 * axis.unit:
                return at
        return None

    def working(self, theta: Sequence[float]) -> Array:
        """The values that derivatives are taken in: the logs of positive parameters, and the others themselves."""
        return np.array(list(map(Axis.working, self.axes, theta)))

    def natural(self, working: Array) -> list[float]:
        return list(map(Axis.natural, self.axes, working.tolist()))

    def height(self, theta: Sequence[float]) -> float:
        return self.optimizer.height(self._onto_held(theta) if self.held else theta)

    def tolerance(self, value: float) -> float:
        """The least difference of heights that counts: a hundred times the gain at which a climb gives up."""
        return 1e-9 * (self.weight + abs(value))

    @property
    def free(self) -> list[int]:
        return [at for at in range(len(self.axes)) if at not in self.held]

    def distances(self, theta: Sequence[float]) -> list[float]:
        """The distance of each coordinate from its centre; 0 for one that is held."""
        centres = (min(max(0, low), high) for low, high in (axis.coordinate_bounds for axis in self.axes))
        offsets = (u - centre for u, centre in zip(self.optimizer.coordinates(theta), centres, strict=True))
        return [0.0 if at in self.held else offset for at, offset in enumerate(offsets)]

    def holding(self, at: int, value: float) -> Self:
        """The same, with one parameter fixed."""
        held = self.unsheared(at)
        held.held = self.held | {at: value}
        return held

    def unsheared(self, at: int) -> Self:
        """The same, with coordinate `at` standing for its parameter alone, and free to take any value."""
        axes = list(self.axes)
        axes[at] = axes[at]._replace(partner=None, least=-math.inf, most=math.inf)
        return self.with_function(self.function, axes)

    def with_function(self, function: Objective, axes: Sequence[Axis]) -> Self:
        other = copy.copy(self)
        other.function, other.axes = function, axes
        other.optimizer = TrustRegion(function, axes, self.weight, self._flat, self.nullity)
        return other

    def _onto_held(self, theta: Sequence[float]) -> Sequence[float]:
        """`theta` with the held values. The others keep their coordinates, so a rate follows its shape."""
        wanted = self.optimizer.coordinates([self.held.get(at, value) for at, value in enumerate(theta)])
        given = self.optimizer.coordinates(theta)
        return self.optimizer.parameters([wanted[at] if at in self.held else u for at, u in enumerate(given)])

    def clear_of_bounds(self, theta: Sequence[float]) -> Sequence[float]:
        """`theta` moved off any bound that it sits on, where a climb would see no slope."""
        if all(axis.lower == -math.inf and axis.upper == math.inf for axis in self.axes):
            return theta
        ranges = [axis.coordinate_bounds for axis in self.axes]
        at = zip(self.optimizer.coordinates(theta), ranges, strict=True)
        return self.optimizer.parameters(
            [u if low - 25 < u < high + 25 else min(max(u, low - 3), high + 3) for u, (low, high) in at]
        )

    def covariance(self) -> Array:
        """The covariance of the working values, where the last climb ended."""
        return self.optimizer.covariance(self.held)

    def standard_errors(self) -> list[float]:
        return [math.sqrt(abs(variance)) for variance in self.optimizer.covariance().diagonal()]
