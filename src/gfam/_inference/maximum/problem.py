"""One model, one sample and one estimator, ready to be climbed."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._core.newton import Climber
from gfam._core.objective import Objective
from gfam._evaluation.criterion import Criterion
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._inference.maximum.estimators import estimator_terms
from gfam._inference.maximum.identifiability import redundancy
from gfam._model.law import Law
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


class Problem:
    """`weight` is the size of the objective: for a sum over data, the number of observations.

    `zero` is the tiny number that stands in the data for an observation of 0.
    """

    def __init__(
        self, law: Law, objective: Objective, axes: Sequence[Axis], weight: float, zero: float | None = None
    ) -> None:
        self.law, self.objective, self.axes, self.weight, self.zero = law, objective, axes, weight, zero
        self.nullity = redundancy(law).nullity
        # The rounding in a Hessian must not pass for curvature, and finite differences of SciPy have far more.
        flat = weight * (1e-10 if law.chain.has_exact_derivatives else 1e-6)
        self.climber = Climber(objective, axes, weight, flat, self.nullity)

    @classmethod
    def of(cls, law: Law, sample: Sample, method: str, axes: Sequence[Axis], zero: float | None = None) -> Problem:
        criterion = Criterion(law, estimator_terms(law.chain, sample, method))
        return cls(law, criterion.total(2), axes, sample.n, zero)

    def climb(self, theta: Sequence[float], steps: int = MAX_STEPS, moving: Container[int] | None = None) -> Solution:
        solution = Solution(*self.climber.climb(theta, steps, moving))
        if self.zero is not None and solution.is_maximum:
            law = self.law.at(solution.theta)
            if (
                not abs(evaluate(law, "logpdf", self.zero) - evaluate(law, "logpdf", 0.0)) < 1e-9
            ):  # a spike on 0, stopped by its stand-in
                return solution._replace(outcome="diverged")
        return solution

    def clear_of_bounds(self, theta: Sequence[float]) -> Sequence[float]:
        """A start: one that sits on a bound would see no slope there."""
        if all(axis.lower == -math.inf and axis.upper == math.inf for axis in self.axes):
            return theta
        ranges = [axis.coordinate_bounds for axis in self.axes]
        at = zip(self.climber.coordinates(theta), ranges, strict=True)
        return self.climber.parameters(
            [u if low - 25 < u < high + 25 else min(max(u, low - 3), high + 3) for u, (low, high) in at]
        )

    def holding(self, at: int) -> Problem:
        """The same problem in coordinates where holding coordinate `at` holds its parameter."""
        axes = [axis._replace(partner=None) if k == at else axis for k, axis in enumerate(self.axes)]
        return Problem(self.law, self.objective, axes, self.weight, self.zero)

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
            return top.value - self.climb(list(map(Axis.natural, self.axes, working)), 0).value

        steps = [row / math.sqrt(row[at]) for at, row in enumerate(self.covariance()) if row[at] > 0]
        return any(drop(centre + step) + drop(centre - step) < 0.2 for step in steps if (np.abs(step) < room).all())

    def covariance(self) -> Array:
        """Of the working values, where the last climb ended."""
        return np.reshape(self.climber.covariance(), (len(self.axes), len(self.axes)))

    def standard_errors(self) -> list[float]:
        return [math.sqrt(abs(variance)) for variance in self.climber.covariance()[:: len(self.axes) + 1]]
