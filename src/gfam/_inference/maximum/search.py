"""The search for the best interior maximum: many climbs, from starts that already sit on the data."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gfam._base.checks import unknown_name
from gfam._inference.maximum.axes import SearchSpace
from gfam._inference.maximum.problem import Problem, Solution
from gfam._inference.maximum.task import Task

# These are empirical: about the least with which searches of the bundled data sets find the best maximum known.
WARM_UP_STEPS = 12  # a location and a scale alone settle within this many
SCOUTING_STEPS = 60  # a climb that has not ended by now is nearly always on a ridge
_FOLLOWED = 4  # climbs still under way after scouting, highest first
_STARTS = (1, 6, 16, 36, 60)  # by the number of parameters; then 20 for each, up to 160
_WIDTHS = (0.7, 1.5, 1.5, 2.5, 2.5, 3.5)  # standard deviations of the starts' scatter, in coordinates
_UNIT_VARIANCE = 3.4  # the width of a uniform distribution that has it: about the root of 12
_POLISHED = 3  # maxima of a thinned sample that are climbed again on all the data
_POLISHING_STEPS = 60


class Findings(NamedTuple):
    maxima: list[Solution]  # distinct, best first
    divergent: list[Solution]  # best first

    @classmethod
    def of(cls, solutions: Iterable[Solution], weight: float) -> Findings:
        maxima: list[Solution] = []
        divergent: list[Solution] = []
        for solution in solutions:
            if not solution.is_maximum:
                divergent += [solution] if solution.value > -math.inf else []
            elif all(abs(solution.value - known.value) > 1e-10 * (weight + abs(known.value)) for known in maxima):
                maxima.append(solution)
        return cls(*(sorted(group, key=lambda solution: -solution.value) for group in (maxima, divergent)))


def start_count(size: int) -> int:
    return _STARTS[size] if size < len(_STARTS) else min(20 * size, 160)


def warm_start(likelihood: Problem, space: SearchSpace, coordinates: np.ndarray, *, stretch: bool) -> Solution:
    """A start with its baseline moved onto the data, and its other parameters as they were drawn."""
    moving = space.placing + space.stretching if stretch or not space.placing else space.placing
    for shrink in (1.0, 0.5, 0.2, 0.0):
        solution = likelihood.climb(
            likelihood.climber.parameters(shrink * coordinates), WARM_UP_STEPS * bool(moving), moving
        )
        if solution.value > -math.inf:
            break
    return solution


def starts(likelihood: Problem, space: SearchSpace, count: int, rng: np.random.Generator) -> Iterator[Sequence[float]]:
    """The centre, then a Latin hypercube at several widths."""
    size = len(space.axes)
    yield warm_start(likelihood, space, np.zeros(size), stretch=True).theta
    strata = rng.permuted(np.tile(np.arange(count - 1.0)[:, None], size), axis=0)
    scatter = _UNIT_VARIANCE * ((strata + rng.random(strata.shape)) / max(count - 1, 1) - 0.5)
    scatter[:, list(space.placing)] *= 0.5
    for k, row in enumerate(scatter):
        yield warm_start(likelihood, space, _WIDTHS[k // 2 % len(_WIDTHS)] * row, stretch=k % 2 == 0).theta


def search(problem: Problem, thetas: Iterable[Sequence[float]]) -> Findings:
    scouted = Findings.of((problem.climb(theta, SCOUTING_STEPS) for theta in thetas), problem.weight)
    unfinished = [solution for solution in scouted.divergent if solution.outcome == "max_iterations"][:_FOLLOWED]
    followed = [problem.climb(solution.theta) for solution in unfinished]
    rest = [solution for solution in scouted.divergent if solution not in unfinished]
    return Findings.of(scouted.maxima + followed + rest, problem.weight)


def first_start(task: Task, start: Mapping[str, float]) -> Sequence[float]:
    free = task.law.free
    for name, value in start.items():
        if name not in free:
            raise unknown_name("free parameter", name, free)
        task.law.bind({name: value}).require_scalar("a start")
        lower, upper = task.bounds.get(name, (None, None))
        if (lower is not None and value < lower) or (upper is not None and value > upper):
            raise ValueError(f"the start of {name}, {value:g}, is outside its bounds {task.bounds[name]}")
    centre = warm_start(task.likelihood, task.space, np.zeros(len(free)), stretch=True).theta
    theta = task.whole.clear_of_bounds([start.get(name, value) for name, value in zip(free, centre, strict=True)])
    derived = [at for at in task.space.placing + task.space.stretching if free[at] not in start]
    return task.likelihood.climb(theta, WARM_UP_STEPS, derived).theta if start and derived else theta


def explore(task: Task, first: Sequence[float], thorough: bool, rng: np.random.Generator) -> Findings:
    if not thorough:
        return Findings.of([task.whole.climb(first)], task.n)
    # Each call back into SciPy costs as much as a whole compiled climb.
    count = start_count(len(first)) // (1 if task.law.chain.is_compiled else 4)
    thetas = [first, *starts(task.likelihood, task.space, count, rng)]
    if task.method != "mle":  # a distance is flat far from the data, and a likelihood is not
        thetas += [solution.theta for solution in search(task.likelihood, thetas[::3]).maxima]
    found = search(task.small, thetas)
    if task.small is task.whole:
        return found
    leading = found.maxima[:_POLISHED]
    if found.divergent and (not leading or found.divergent[0].value > leading[0].value - 1e-4 * task.small.weight):
        leading.append(found.divergent[0])
    polished = [task.whole.climb(solution.theta, _POLISHING_STEPS) for solution in leading]
    if not any(solution.is_maximum for solution in polished):
        polished.append(task.whole.climb(first, _POLISHING_STEPS))
    return Findings.of(polished, task.n)
