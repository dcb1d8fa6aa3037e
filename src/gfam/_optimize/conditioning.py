"""An ill-conditioned maximum: one so sharp across that the curvature along it is lost in the Hessian's rounding.

A gamma of shape a has one: the curvature is a for each observation in one direction, and 1/2 in the other. Values
still show both, so the profile along the flat direction is differenced instead.
"""

from __future__ import annotations

import math

import numpy as np

from gfam._base.typing import Array
from gfam._optimize.objective import ScaledObjective, Solution

SHARP = 1e10  # a curvature for each observation, beside which the Hessian keeps five digits of an ordinary one
_DROP = 0.01  # of the objective, over the step of a difference: a seventh of a standard error
_ROUNDS = 30  # each may go a factor e^2
_FIRST, _SECOND = np.array([1, -8, 0, 8, -1]), np.array([-1, 16, -30, 16, -1])  # five-point differences, times 12


def ill_conditioned_maximum(objective: ScaledObjective, end: Solution) -> tuple[Solution, Array] | None:
    """The maximum and its covariance, if the objective is ill-conditioned near `end`, where it was last evaluated."""
    curvatures = np.abs(objective.optimizer.curvatures_alone())
    if objective.nullity or not (is_sharp := curvatures > SHARP * objective.weight).any():
        return None
    with np.errstate(all="ignore"):
        # A variance over what it would be with the others known. It is huge along the flat direction.
        is_along = is_sharp & ~(np.abs(objective.covariance().diagonal()) * curvatures < SHARP)
    if not is_along.any():
        return None
    at = int(is_along.argmax())
    axis, tangent = objective.axes[at], np.eye(len(curvatures))[at]
    step = min(1.0, objective.weight**-0.5) * axis.unit

    def moved(origin: Solution, change: float) -> tuple[Solution, ScaledObjective]:
        theta = objective.natural(objective.working(origin.theta) + change * tangent)
        held = objective.holding(at, theta[at])
        return held.climb(theta), held

    # Newton's method on the profile, with the step of its differences tuned until their drop stands above rounding.
    for _ in range(_ROUNDS):
        points = [moved(end, k * step)[0] for k in (-2, -1, 0, 1, 2)]
        if not all(point.is_maximum for point in points):
            return None
        values = np.array([point.value for point in points]) - points[2].value
        slope = values @ _FIRST / (12 * step)
        curvature = -values @ _SECOND / (12 * step * step)
        tangent = _FIRST @ np.array([objective.working(point.theta) for point in points]) / (12 * step)
        change = slope / max(curvature, abs(slope) / (2 * axis.unit), 1e-300)
        end, held = moved(points[2], change)
        if not (end.is_maximum and axis.lower < axis.working(end.theta[at]) < axis.upper):
            return None
        drop, noise = 0.5 * curvature * step * step, held.optimizer.rounding_error()
        wanted = max(_DROP, 300 * noise)
        if abs(change) < step * max(1e-4, 10 * noise / wanted) and 0.3 * wanted < drop < 3 * wanted:
            return (end, held.covariance() + np.outer(tangent, tangent) / curvature) if wanted < 1 else None
        if drop > 0:
            step = min(step * math.sqrt(wanted / drop), 0.5 * axis.unit)
    return None
