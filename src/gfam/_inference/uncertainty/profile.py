"""The profile log-likelihood, followed outwards from the estimate."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gfam._base import public
from gfam._base.checks import real_array, unknown_name
from gfam._base.typing import Array, ArrayLike
from gfam._inference.maximum.landscape import Solution
from gfam._inference.maximum.problem import Problem
from gfam._inference.record import FitRecord
from gfam._inference.uncertainty.wald import normal_quantile

_FARTHEST = 18.0  # a profile still high a factor e^18 and ten standard errors away is taken never to fall
_SCOUTS, _MOST_SCOUTED = 12, 5000  # starts that look for a higher hill, on samples small enough to have several


@public
class Profile(NamedTuple):
    """The highest log-likelihood at each value of one parameter, from `Fit.profile`."""

    values: Array
    loglik: Array


class _Path:
    """Each point is climbed from the last, in short steps, so that the path does not leap onto a spike."""

    def __init__(self, fit: FitRecord, problem: Problem, name: str) -> None:
        if name not in fit.model.free:
            raise unknown_name("free parameter", name, fit.model.free)
        self.at = fit.model.free.index(name)
        self.problem, self.axis = (
            problem.with_objective(
                problem.objective, [a._replace(partner=None) if k == self.at else a for k, a in enumerate(problem.axes)]
            ),
            problem.axes[self.at],
        )
        self.others = set(range(len(problem.axes))) - {self.at}
        self.top = Solution("maximum", tuple(fit.params.values()), fit.loglik)
        se = math.sqrt(abs(fit._working_cov[self.at, self.at]))
        self.reach = max(_FARTHEST * self.axis.unit, 10 * se)
        self.stride = min(0.5 * se, 0.25 * self.axis.unit) if se > 0 else 0.25 * self.axis.unit

    def working(self, solution: Solution) -> float:
        return self.axis.working(solution.theta[self.at])

    def step(self, origin: Solution, working: float) -> Solution:
        theta = list(self.problem.clear_of_bounds(origin.theta))
        theta[self.at] = self.axis.natural(working)
        solution = self.problem.climb(theta, 100, self.others)
        return solution._replace(theta=(*solution.theta[: self.at], theta[self.at], *solution.theta[self.at + 1 :]))

    def highest(self, reached: Solution) -> Solution:
        """`reached`, or a higher interior maximum at the same value: the path's own hill may have been overtaken."""
        if len(self.others) < 2 or self.problem.weight > _MOST_SCOUTED:
            return reached
        climber, working = self.problem.climber, self.working(reached)
        scatter = 2 * np.random.default_rng(0).standard_normal((_SCOUTS, len(reached.theta)))
        starts = [climber.parameters(u) for u in climber.coordinates(self.top.theta) + scatter]
        rivals = [self.step(self.top._replace(theta=theta), working) for theta in (self.top.theta, *starts)]
        return max([reached, *(rival for rival in rivals if rival.is_maximum)], key=lambda solution: solution.value)

    def walk(self, origin: Solution, working: float) -> Solution:
        steps = min(math.ceil(abs(working - self.working(origin)) / self.stride), 50)
        for between in np.linspace(self.working(origin), working, max(steps, 1) + 1)[1:]:
            reached = self.step(origin, float(between))
            origin = reached if reached.value > -math.inf else origin
        return self.highest(reached)

    def crossing(self, height: float, direction: int) -> float:
        """The working value at which the profile first falls to `height`, or the end of the axis."""
        end = self.axis.upper if direction > 0 else self.axis.lower
        inside, stride = self.top, self.stride
        while True:
            working = self.working(inside) + direction * stride
            working = end if direction * (working - end) > 0 else min(max(working, self.axis.least), self.axis.most)
            outside = self.step(inside, working)
            if outside.value < height and (outside := self.highest(outside)).value < height:
                found = self._between(inside, outside, height)
                if (outside := self.highest(found)).value < max(found.value, height) + 1e-6:
                    return self.working(found)
            elif (
                working == end
                or abs(working - self.working(self.top)) > self.reach
                or not self.axis.least < working < self.axis.most
            ):
                return end
            inside, stride = outside, min(1.3 * stride, self.reach / 40)

    def _between(self, inside: Solution, outside: Solution, height: float) -> Solution:
        """Regula falsi on the root of the drop, which is nearly linear, and bisection on every third round."""

        def miss(solution: Solution) -> float:
            return math.sqrt(max(self.top.value - solution.value, 0)) - math.sqrt(self.top.value - height)

        for turn in range(100):
            near, far = self.working(inside), self.working(outside)
            share = miss(inside) / (miss(inside) - miss(outside)) if turn % 3 < 2 and outside.value > -math.inf else 0.5
            trial = self.step(inside, near + share * (far - near))
            if abs(trial.value - height) < 1e-9 + 1e-14 * abs(height) or abs(far - near) < 1e-12 * self.axis.unit:
                break
            inside, outside = (trial, outside) if trial.value > height else (inside, trial)
        return trial


def profile_intervals(fit: FitRecord, problem: Problem, level: float) -> dict[str, tuple[float, float]]:
    height = fit.loglik - 0.5 * normal_quantile(level) ** 2
    intervals = {}
    for name in fit.model.free:
        if name in fit.unidentified:
            intervals[name] = (math.nan, math.nan)
        else:
            path = _Path(fit, problem, name)
            intervals[name] = (
                path.axis.natural(path.crossing(height, -1)),
                path.axis.natural(path.crossing(height, 1)),
            )
    return intervals


def profile(fit: FitRecord, problem: Problem, name: str, values: ArrayLike | None) -> Profile:
    path = _Path(fit, problem, name)
    axis, centre = path.axis, path.working(path.top)
    if values is None:
        reach = min(24 * path.stride, 4 * axis.unit)  # for a side that does not fall
        ends = [path.crossing(fit.loglik - 4, direction) for direction in (-1, 1)]
        grid = np.linspace(max(ends[0], centre - reach), min(ends[1], centre + reach), 41)
        natural = np.exp(grid) if axis.is_log else grid
    else:
        natural = np.atleast_1d(real_array(values, "values")).ravel()
        fit.model.bind(**{name: natural})
        grid = np.log(natural) if axis.is_log else natural
    heights = np.full(len(grid), -np.inf)
    outwards = np.argsort(np.abs(grid - centre))
    for side in (grid >= centre, grid < centre):
        origin = path.top
        for k in outwards[(side & (axis.lower <= grid) & (grid <= axis.upper))[outwards]]:
            reached = path.walk(origin, float(grid[k]))
            heights[k], origin = reached.value, reached if reached.value > -math.inf else origin
    return Profile(natural, heights)
