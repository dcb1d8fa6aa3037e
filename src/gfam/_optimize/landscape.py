"""An objective in the coordinates of a search. Nothing here knows of laws or samples."""

from __future__ import annotations

import copy
import math
from collections.abc import Container, Sequence
from typing import NamedTuple, Self

import numpy as np

from gfam._base.typing import Array
from gfam._core.newton import Climber, Trails
from gfam._core.objective import Objective
from gfam._steps.placement import Axis

MAX_STEPS = 400  # Newton's method needs tens at a maximum; the rest are for following a ridge


class Solution(NamedTuple):
    """Where a climb ended. Any outcome but "maximum" is a point on the way to the boundary."""

    outcome: str
    theta: tuple[float, ...]
    value: float

    @property
    def is_maximum(self) -> bool:
        return self.outcome == "maximum"


class Landscape:
    """`weight` is the size of the objective: for a sum over data, the number of observations.

    `nullity` counts the directions that change nothing. A subclass that knows the data overrides `vetted` and `spike`.
    """

    def __init__(
        self, objective: Objective, axes: Sequence[Axis], weight: float, nullity: int = 0, *, is_exact: bool = True
    ) -> None:
        self.objective, self.axes, self.weight, self.nullity = objective, axes, weight, nullity
        self.held: dict[int, float] = {}  # parameters that no climb moves, and their values
        # The rounding in a Hessian must not pass for curvature, and finite differences of SciPy have far more.
        self._flat = weight * (1e-10 if is_exact else 1e-6)
        self.climber = Climber(objective, axes, weight, self._flat, nullity)

    def vetted(self, maximum: Solution) -> Solution:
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

    def along_edge(self, end: Solution) -> Solution:
        """`end`, or if it has run into such an edge, the highest point to which that leads."""
        return end

    def spike(self, theta: Sequence[float], *, still_rising: bool) -> float | None:
        """The observation on which the density piles up at `theta`, if any."""
        return None

    def needle(self, theta: Sequence[float]) -> float | None:
        """The observation on which a spike stands that is far narrower than the gaps beside it, if any."""
        return None

    def climb(
        self,
        theta: Sequence[float],
        steps: int = MAX_STEPS,
        moving: Container[int] | None = None,
        *,
        trails: Trails | None = None,
        enough: float = 0.0,
    ) -> Solution:
        if self.held:
            theta, moving = self._onto_held(theta), [at for at in self.free if moving is None or at in moving]
            if not self.free:
                _, theta, value = self.climber.climb(theta, 0)
                return Solution("maximum" if value > -math.inf else "infeasible", theta, value)
        solution = Solution(*self.climber.climb(theta, steps, moving, trails, enough))
        return self.vetted(solution) if solution.is_maximum else solution

    def settled(self, end: Solution) -> Solution:
        """A climb ends as soon as one parameter leaves its range. This holds it there, and lets the others finish."""
        if (at := self.out_of_range(end.theta)) is None:
            return self.along_edge(end)
        axis = self.axes[at]
        wall = self.holding(at, axis.natural(axis.least if axis.working(end.theta[at]) < axis.most else axis.most))
        reached = wall.settled(wall.climb(end.theta, MAX_STEPS // 4))
        return (reached if reached.value > end.value - 1 else end)._replace(outcome="diverged")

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

    def height(self, theta: Sequence[float]) -> float:
        return self.climb(theta, 0).value

    def tolerance(self, value: float) -> float:
        """Heights closer than this are the same: a hundred times the gain at which a climb gives up."""
        return 1e-9 * (self.weight + abs(value))

    @property
    def free(self) -> list[int]:
        return [at for at in range(len(self.axes)) if at not in self.held]

    def distances(self, theta: Sequence[float]) -> list[float]:
        """Of each coordinate from its centre; 0 for one that is held."""
        ranges = (axis.coordinate_bounds for axis in self.axes)
        offsets = (u - min(max(0, low), high) for u, (low, high) in zip(self.climber.coordinates(theta), ranges))  # noqa: B905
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
        return self.with_objective(self.objective, axes)

    def with_objective(self, objective: Objective, axes: Sequence[Axis]) -> Self:
        other = copy.copy(self)
        other.objective, other.axes = objective, axes
        other.climber = Climber(objective, axes, self.weight, self._flat, self.nullity)
        return other

    def _onto_held(self, theta: Sequence[float]) -> Sequence[float]:
        """The others keep their coordinates, so a rate stays on the data when its shape is changed."""
        wanted = self.climber.coordinates([self.held.get(at, value) for at, value in enumerate(theta)])
        given = self.climber.coordinates(theta)
        return self.climber.parameters([wanted[at] if at in self.held else u for at, u in enumerate(given)])

    def clear_of_bounds(self, theta: Sequence[float]) -> Sequence[float]:
        """A start: one that sits on a bound would see no slope there."""
        if all(axis.lower == -math.inf and axis.upper == math.inf for axis in self.axes):
            return theta
        ranges = [axis.coordinate_bounds for axis in self.axes]
        at = zip(self.climber.coordinates(theta), ranges, strict=True)
        return self.climber.parameters(
            [u if low - 25 < u < high + 25 else min(max(u, low - 3), high + 3) for u, (low, high) in at]
        )

    def is_cornered(self, top: Solution) -> bool:
        """Whether a log-likelihood falls by far less than 1/2 at a standard error from `top`.

        Finite differences of a SciPy base take a corner, such as the Laplace's, for a steep curve.
        """
        self.climb(top.theta, 0)
        centre = np.array([axis.working(value) for axis, value in zip(self.axes, top.theta, strict=True)])
        room = np.array(
            [min(axis.upper - w, w - axis.lower, axis.unit) for axis, w in zip(self.axes, centre, strict=True)]
        )

        def drop(working: Array) -> float:
            return top.value - self.height(list(map(Axis.natural, self.axes, working)))

        steps = [row / math.sqrt(row[at]) for at, row in enumerate(self.covariance()) if row[at] > 0]
        return any(drop(centre + step) + drop(centre - step) < 0.2 for step in steps if (np.abs(step) < room).all())

    def covariance(self) -> Array:
        """Of the working values, where the last climb ended."""
        return np.reshape(self.climber.covariance(self.held), (len(self.axes), len(self.axes)))

    def standard_errors(self) -> list[float]:
        return [math.sqrt(abs(variance)) for variance in self.climber.covariance()[:: len(self.axes) + 1]]
