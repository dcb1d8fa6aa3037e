"""A maximum on a crest so sharp that the curvature along it is lost in the rounding of the Hessian.

A gamma of shape a is such: across its crest the curvature is a for each observation, and along it 1/2. Values still
show both, so the crest is followed by them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._optimize.landscape import Landscape, Solution

_SHARP = 1e10  # curvature across a crest, for each observation; the Hessian keeps five digits of one along it
_DROP = 0.01  # of the objective, over the step of a difference: a seventh of a standard error
_ROUNDS = 30  # each may go a factor e^2


class Crest(NamedTuple):
    top: Solution
    covariance: Array


def sharp_crest(landscape: Landscape, end: Solution) -> Crest | None:
    """The maximum of the crest that `end` is on, if it is on one that has a maximum."""
    landscape.height(end.theta)
    curvatures, covariance = np.abs(landscape.climber.curvatures_alone()), landscape.covariance()
    with np.errstate(all="ignore"):
        # A variance over what it would be with the others known. It is huge for the parameters along a crest.
        is_along = ~(np.abs(covariance.diagonal()) * curvatures < _SHARP) & (curvatures > _SHARP * landscape.weight)
    if landscape.nullity or not is_along.any():
        return None
    at = int(is_along.argmax())
    axis, tangent = landscape.axes[at], np.eye(len(curvatures))[at]
    step = min(1.0, landscape.weight**-0.5) * axis.unit

    def working(solution: Solution) -> Array:
        return np.array([each.working(value) for each, value in zip(landscape.axes, solution.theta, strict=True)])

    def moved(origin: Solution, change: float) -> tuple[Solution, Landscape]:
        aim = working(origin) + change * tangent
        theta = [each.natural(value) for each, value in zip(landscape.axes, aim.tolist(), strict=True)]
        held = landscape.holding(at, theta[at])
        return held.climb(theta), held

    for _ in range(_ROUNDS):
        points = [moved(end, k * step)[0] for k in (-2, -1, 0, 1, 2)]
        if not all(point.is_maximum for point in points):
            return None
        values = np.array([point.value for point in points]) - points[2].value
        slope = values @ [1, -8, 0, 8, -1] / (12 * step)
        curvature = values @ [1, -16, 0, -16, 1] / (12 * step * step)
        tangent = np.array([1, -8, 0, 8, -1]) @ np.array([working(point) for point in points]) / (12 * step)
        change = slope / max(curvature, abs(slope) / (2 * axis.unit), 1e-300)
        end, held = moved(points[2], change)
        if not (end.is_maximum and axis.lower < axis.working(end.theta[at]) < axis.upper):
            return None
        drop, grain = 0.5 * curvature * step * step, held.climber.grain()
        wanted = max(_DROP, 300 * grain)
        if abs(change) < step * max(1e-4, 10 * grain / wanted) and 0.3 * wanted < drop < 3 * wanted:
            return Crest(end, held.covariance() + np.outer(tangent, tangent) / curvature) if wanted < 1 else None
        if drop > 0:
            step = min(step * math.sqrt(wanted / drop), 0.5 * axis.unit)
    return None
