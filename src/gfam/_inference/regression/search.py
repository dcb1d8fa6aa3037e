"""Where the climbs of a regression start: at the maxima without covariates, and then scattered as a fit's are."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gfam._inference.regression.task import RegressionTask
from gfam._optimize.search import (
    SCOUTING_STEPS,
    WARM_UP_STEPS,
    Findings,
    Survey,
    explore,
    first_start,
    starts,
)

_PLAIN_MAXIMA = 4  # the best of them; the scattered starts cover the rest


def survey_of(task: RegressionTask) -> Survey:
    return Survey(task.whole, task.small, task.space, Survey.of(task.plain).scattered)


def _scattered(task: RegressionTask, known: Sequence[float], rng: np.random.Generator) -> Iterator[Sequence[float]]:
    """The starts of a fit: by turns with no slopes, the `known` ones, and those disturbed, as a mixture may need."""
    spread = np.array([axis.unit for axis in task.space.axes]) / math.sqrt(max(task.design.is_slope.sum(), 1))
    for k, plain in enumerate(starts(task.plain.likelihood, task.plain.space, survey_of(task).scattered, rng)):
        slopes = (k % 3 > 0) * np.array(known) + (k % 3 == 2) * spread * rng.standard_normal(len(known))
        yield _placed(task, task.lifted(plain, slopes), WARM_UP_STEPS) if k % 3 else task.lifted(plain)


def _placed(task: RegressionTask, theta: Sequence[float], steps: int) -> Sequence[float]:
    """With the baseline moved back onto the data."""
    return task.small.climb(theta, steps, task.space.placing).theta if task.space.placing else theta


def explore_regression(
    task: RegressionTask, start: Mapping[str, float], thorough: bool, rng: np.random.Generator
) -> Findings:
    design, plain = task.design, task.plain
    own = {name: design.natural(name, start[name]) for name in start.keys() & set(plain.law.free) - set(design.links)}
    found = explore(plain, centre := first_start(plain, own), thorough, rng)
    given = [*(top.theta for top in found.maxima[:_PLAIN_MAXIMA]), centre, *(end.theta for end in found.divergent[:1])]
    thetas: list[Sequence[float]] = [task.lifted(theta) for theta in given[: None if thorough else 1]]
    if task.recentred is not None:  # far from its anchor, a slope lies in a valley too narrow to enter from the side
        tops = [task.recentred.climb(theta, SCOUTING_STEPS) for theta in thetas]
        thetas += [_placed(task, top.theta, SCOUTING_STEPS) for top in tops if top.is_maximum]
        thetas.sort(key=task.small.height, reverse=True)
    if start:
        thetas.insert(0, _given(task, thetas[0], start))
    if not thorough and task.small is task.whole:
        return Findings.of([task.whole.climb(thetas[0])], task.whole.weight)
    first = task.small.climb(thetas[0], SCOUTING_STEPS)
    known = first.theta if first.is_maximum else thetas[0]
    if not thorough:
        return Findings.of([task.whole.climb(known)], task.whole.weight)
    return survey_of(task).climb([*thetas, *_scattered(task, known, rng)])


def _given(task: RegressionTask, theta: Sequence[float], start: Mapping[str, float]) -> Sequence[float]:
    """`theta` with the user's coefficients in it, and the baseline on the data as far as they allow."""
    derived = [at for at in task.space.placing + task.space.stretching if task.design.names[at] not in start]
    inside = task.whole.clear_of_bounds(task.whole.in_range(task.design.theta(start, theta)))
    return task.small.climb(inside, WARM_UP_STEPS, derived).theta if derived else inside
