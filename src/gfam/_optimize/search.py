"""The search for the best interior maximum: many climbs, from starts that already sit on the data."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from gfam._base.checks import unknown_name
from gfam._core.newton import Trails
from gfam._optimize.axes import SearchSpace
from gfam._optimize.landscape import MAX_STEPS, Landscape, Solution
from gfam._optimize.runaway import ROUGHEST, is_needle, is_peak, is_spike, rounding
from gfam._optimize.task import Task

# These are empirical: about the least with which searches of the bundled data sets find the best maximum known.
WARM_UP_STEPS = 12  # a location and a scale alone settle within this many
_WARM = 1e-3  # a gain for each observation too small to matter in a start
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

    def reviewed(self, landscape: Landscape) -> Findings:
        """With the highest of the ends looked at closely, as far as they could be the estimate or a runaway.

        The first that is left is above every maximum, by more than rounding could have made.
        """
        if self.maxima and is_needle(landscape, self.maxima[0]):
            needle = self.maxima[0]._replace(outcome="needle")
            return Findings.of([*self.maxima[1:], needle, *self.divergent], landscape.weight).reviewed(landscape)
        floor = self.maxima[0].value + landscape.tolerance(self.maxima[0].value) if self.maxima else -math.inf
        for k, end in enumerate(self.divergent):
            rest = self.divergent[k + 1 :]
            if end.value <= floor:
                break
            end = landscape.along_edge(end)
            if end.outcome == "plateau" and is_peak(landscape, end):
                end = landscape.vetted(end._replace(outcome="maximum"))
            if end.is_maximum:
                return Findings([end, *self.maxima], [])
            blur = rounding(landscape, end) if end.outcome != "needle" and landscape.pole(end.theta) is None else 0.0
            is_sound = blur < ROUGHEST * landscape.weight and end.value - 10 * blur > floor
            if is_sound or not (rest or self.maxima):
                return Findings(self.maxima, [end if is_spike(landscape, end) else landscape.settled(end), *rest])
        return Findings(self.maxima, [])


def start_count(size: int) -> int:
    return _STARTS[size] if size < len(_STARTS) else min(20 * size, 160)


def warm_start(likelihood: Landscape, space: SearchSpace, coordinates: np.ndarray, *, stretch: bool) -> Solution:
    """A start with its baseline moved onto the data, and its other parameters as they were drawn."""
    moving = space.placing + space.stretching if stretch or not space.placing else space.placing
    for theta in _ever_plainer(likelihood, space, coordinates):
        solution = likelihood.climb(theta, WARM_UP_STEPS * bool(moving), moving, enough=_WARM)
        if solution.value > -math.inf:
            break
    return solution


def _ever_plainer(likelihood: Landscape, space: SearchSpace, coordinates: np.ndarray) -> Iterator[Sequence[float]]:
    """Towards the centre; then with shapes of 1, as the rate that suits a huge shape may be beyond a double; and last
    with the baseline to either side, as a stack of exponentials may overflow at its median.
    """
    for shrink in (1.0, 0.5, 0.2, 0.0):
        yield likelihood.climber.parameters((shrink * coordinates).tolist())
    yield likelihood.climber.parameters(
        [-axis.centre / axis.unit if at in space.stretching else 0 for at, axis in enumerate(likelihood.axes)]
    )
    for aside in (-4.0, 4.0):
        yield likelihood.climber.parameters([aside * (at in space.placing) for at in range(len(coordinates))])


def starts(
    likelihood: Landscape, space: SearchSpace, count: int, rng: np.random.Generator
) -> Iterator[Sequence[float]]:
    """The centre, then a Latin hypercube at several widths."""
    size = len(space.axes)
    yield warm_start(likelihood, space, np.zeros(size), stretch=True).theta
    strata = rng.permuted(np.tile(np.arange(count - 1.0)[:, None], size), axis=0)
    scatter = _UNIT_VARIANCE * ((strata + rng.random(strata.shape)) / max(count - 1, 1) - 0.5)
    scatter[:, list(space.placing)] *= 0.5
    for k, row in enumerate(scatter):
        yield warm_start(likelihood, space, _WIDTHS[k // 2 % len(_WIDTHS)] * row, stretch=k % 2 == 0).theta


def climbs(
    landscape: Landscape, thetas: Sequence[Sequence[float]], steps: int, summit: float, *, is_raised: bool
) -> Iterator[Solution]:
    """Each stops once it is certain to add nothing: it joins an earlier one, or its ridge stays below the summit."""
    trails = Trails(len(landscape.axes), len(thetas) * steps)
    trails.summit = summit
    for theta in thetas:
        solution = landscape.labelled(landscape.climb(theta, steps, trails=trails))
        if solution.is_maximum and is_raised:
            trails.summit = max(trails.summit, solution.value)
        yield solution


def _found(
    landscape: Landscape, thetas: Sequence[Sequence[float]], steps: int, summit: float, *, is_raised: bool
) -> Findings:
    ends = climbs(landscape, thetas, steps, summit, is_raised=is_raised)
    return Findings.of([end for end in ends if end.outcome not in ("joined", "outpaced")], landscape.weight)


def search(landscape: Landscape, thetas: Sequence[Sequence[float]], floor: float | None = None) -> Findings:
    """Ridges are dropped that stay below `floor`, which is by default the best maximum."""
    summit = -math.inf if floor is None else floor
    scouted = _found(landscape, thetas, SCOUTING_STEPS, summit, is_raised=floor is None)
    unfinished = [solution for solution in scouted.divergent if solution.outcome == "max_iterations"][:_FOLLOWED]
    summit = scouted.maxima[0].value if scouted.maxima and floor is None else summit
    followed = _found(landscape, [end.theta for end in unfinished], MAX_STEPS, summit, is_raised=floor is None)
    rest = [solution for solution in scouted.divergent if solution not in unfinished]
    ends = followed.divergent + rest
    blocked = (end for end in ends if landscape.edge(end.theta) and landscape.pole(end.theta) is None)
    ends += [landscape.along_edge(end) for end in islice(blocked, 2)]
    return Findings.of(scouted.maxima + followed.maxima + ends, landscape.weight)


class Survey(NamedTuple):
    """All that a search needs, whatever the objective. `small` is `whole`, or a cheap likeness of it."""

    whole: Landscape
    small: Landscape
    space: SearchSpace
    scattered: int  # the number of starts

    @classmethod
    def of(cls, task: Task) -> Survey:
        return cls(task.whole, task.small, task.space, start_count(len(task.law.free)) // task.thrift)

    def restricted(self, restrict: Callable[[Landscape], Landscape]) -> Survey:
        whole = restrict(self.whole)
        return self._replace(whole=whole, small=whole if self.small is self.whole else restrict(self.small))

    def search(
        self, given: Sequence[Sequence[float]], rng: np.random.Generator, floor: float | None = None
    ) -> Findings:
        """From the `given` starts, of which there is at least one, and from scattered ones."""
        return self.climb([*given, *starts(self.small, self.space, self.scattered, rng)], floor)

    def climb(self, thetas: Sequence[Sequence[float]], floor: float | None = None) -> Findings:
        """From these starts alone."""
        if self.small is self.whole:
            return search(self.whole, thetas, floor)
        return polish(self.whole, search(self.small, thetas), thetas[0])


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
        return Findings.of([task.whole.labelled(task.whole.climb(first))], task.n)
    survey = Survey.of(task)
    thetas = [first, *starts(task.sketch, task.space, survey.scattered, rng)]
    for space in task.divided_spaces():
        centred = task.likelihood.with_objective(task.likelihood.objective, space.axes)
        thetas.append(warm_start(centred, space, np.zeros(len(first)), stretch=True).theta)
    if task.method != "mle":  # a distance is flat far from the data, and a likelihood is not
        thetas += [solution.theta for solution in search(task.likelihood, thetas[::3]).maxima]
    return survey.climb(thetas)


def polish(whole: Landscape, found: Findings, first: Sequence[float]) -> Findings:
    """The best of what was `found` on a thinned sample, climbed again on all the data."""
    leading = found.maxima[:_POLISHED]
    if found.divergent and (not leading or found.divergent[0].value > leading[0].value - 1e-4 * whole.weight):
        leading.append(found.divergent[0])
    polished = [whole.along_edge(whole.labelled(whole.climb(end.theta, _POLISHING_STEPS))) for end in leading]
    if not any(solution.is_maximum for solution in polished):
        polished.append(whole.climb(first, _POLISHING_STEPS))
    return Findings.of(polished, whole.weight)
