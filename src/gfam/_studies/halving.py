"""Successive halving: rounds of short searches, to tell which of many candidates deserve a full one.

The best maxima often lie far out, where few scattered starts lead. But stacks that share parts have them in like
places, so each candidate also starts from where its best relatives ended.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from heapq import nsmallest
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gfam._api.distribution import Distribution, law_of, wrap
from gfam._base.jobs import stream
from gfam._core.newton import Outcome
from gfam._evaluation.sample import Sample
from gfam._inference.goodness import criteria, gof
from gfam._optimize.axes import SearchSpace, extent, search_space
from gfam._optimize.design import NO_COVARIATES, Design
from gfam._optimize.identifiability import Redundancy
from gfam._optimize.objective import Solution
from gfam._optimize.problem import Observed, Problem
from gfam._optimize.runaway import is_spike
from gfam._optimize.screening import screened
from gfam._optimize.search import LocalOptima, climbs
from gfam._optimize.starts import WARM, WARM_UP_STEPS, centre, start_count, warm_start
from gfam._optimize.thinning import small_sample
from gfam._studies.compare import reason
from gfam._studies.stacks import Candidate

Hint: TypeAlias = dict[Hashable, float]  # parameters, under keys that mean the same in every stack
Runner: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


class Round(NamedTuple):
    share: float  # of the candidates, the most promising first
    least: int  # of them, for each row of the table
    scattered: int  # starts
    relatives: int  # of each kind, to start from
    steps: int  # of a climb
    by_kin: bool = False  # whether their promise is that of their relatives


# These are empirical: about the least with which bench/discovery.py finds nearly all the leaders.
ROUNDS = [Round(1, 0, 2, 1, 30), Round(0.25, 10, 8, 3, 50), Round(0.04, 1, 4, 3, 50, by_kin=True)]
_WAVES = 4  # in a round, for each depth; a wave learns from those before it
_WIDTHS = (2.5, 6.0)  # half-widths of the scatter, in coordinates
_HOPE = 2  # a place among the highest points of any kind is worth this many among the maxima
_MARGIN = 3.0  # of log-likelihood, within which a climb is near the table
_BLUR = 0.005  # for each observation: more than thinning changes a log-likelihood
_POLISHING = 20  # steps on all the data, from where a climb on the thinned sample ended
_FOLLOWED, _LONG = 2, 200  # unfinished climbs that go on if they are near it, and their steps


class Report(NamedTuple):
    """The best that the searches of one candidate have seen. The scores are in the ranking statistic."""

    score: float = math.inf  # at the highest interior maximum
    hope: float = math.inf  # at the highest point that counts
    loglik: float = -math.inf  # at the maximum
    point: Hint | None = None
    error: str | None = None


class _Job(NamedTuple):
    number: int
    candidate: Candidate
    earlier: Report
    hints: list[Hint]
    bar: float  # the score that would enter the table, as far as is known


def sizes(count: int, top: int) -> list[int]:
    """How many candidates each round takes."""
    return [min(count, max(int(each.share * count), each.least * top)) for each in ROUNDS]


def successive_halving(
    candidates: Sequence[Candidate], sample: Sample, by: str, top: int, seed: int, run: Runner
) -> list[Report]:
    """A report on each candidate. Its waves do not depend on how `run` shares out the work, nor does the result."""
    reports, small = [Report()] * len(candidates), small_sample(sample, -math.inf)
    parts = [_parts(candidate.model) for candidate in candidates]
    kinships = [_kinships(own) for own in parts]
    kin: defaultdict[Hashable, list[int]] = defaultdict(list)
    for at, own in enumerate(parts):
        for kinship in {own, *kinships[at]}:
            kin[kinship].append(at)

    entrants: list[int] = []
    for turn, (effort, size) in enumerate(zip(ROUNDS, sizes(len(candidates), top), strict=True)):
        order = _by_promise(reports)
        if effort.by_kin:
            rest = sorted(set(order) - set(entrants))
            bests = {kinship: min(reports[at].score for at in members) for kinship, members in kin.items()}
            order = sorted(rest, key=lambda at: _score_of_kin(parts[at], bests))
        entrants = sorted(order[:size], key=lambda at: len(parts[at]))
        for _, level in groupby(entrants, lambda at: len(parts[at])):
            for wave in _waves(list(level)):
                for members in kin.values():
                    members.sort(key=lambda at: -reports[at].loglik)
                jobs, bar = [], max(nsmallest(top, (report.score for report in reports)))
                for at in wave:
                    best = (other for kinship in kinships[at] for other in kin[kinship][: effort.relatives])
                    hints = [point for other in dict.fromkeys(best) if other != at and (point := reports[other].point)]
                    jobs.append(_Job(at, candidates[at], reports[at], hints, bar))
                for at, report in zip(wave, run(partial(_report, sample, small, by, seed, turn), jobs), strict=True):
                    reports[at] = report
    return reports


def _by_promise(reports: Sequence[Report]) -> list[int]:
    """The positions of those that have not failed. A high ridge counts too, as a maximum often lies beside one."""
    alive = [at for at, report in enumerate(reports) if report.error is None]
    scores, hopes = ([getattr(reports[at], name) for at in alive] for name in ("score", "hope"))
    places = np.minimum(np.searchsorted(np.sort(scores), scores), _HOPE * np.searchsorted(np.sort(hopes), hopes) + 1)
    return [alive[at] for at in np.argsort(places, kind="stable")]


def _score_of_kin(parts: tuple[Hashable, ...], bests: Mapping[Hashable, float]) -> float:
    """The score that its relatives promise: a stack is often good if it lies within a good one, or between two."""
    beside = sorted(bests[kinship] for kinship in _kinships(parts)[:-1])
    return min([bests[parts], *beside[1:2]])


def _waves(members: list[int]) -> list[list[int]]:
    return [members[first::_WAVES] for first in range(min(_WAVES, len(members)))]


def _parts(model: Distribution) -> tuple[Hashable, ...]:
    """The entries of the stack, outermost first."""
    return tuple((entry.name, entry.options) for entry in law_of(model).expression.walk())


def _kinships(parts: tuple[Hashable, ...]) -> list[Hashable]:
    """What it may share with a relative: all its parts but one, or its baseline."""
    return [*dict.fromkeys([*(parts[:at] + parts[at + 1 :] for at in range(len(parts)) if parts[1:]), parts[-1:]])]


def _keys(model: Distribution) -> list[Hashable]:
    """A key for each free parameter. An entry that is repeated is counted from the inside."""
    law, seen, keys = law_of(model), Counter[Hashable](), []
    for entry in reversed(list(law.expression.walk())):
        seen[part := (entry.name, entry.options)] += 1
        keys += [(part, seen[part], name) for name in reversed(entry.parameters)]
    return [key for key, value in zip(reversed(keys), law.parameters, strict=True) if value is None]


def _report(sample: Sample, small: Sample, by: str, seed: int, turn: int, job: _Job) -> Report:
    try:
        return _climbed(sample, small, by, ROUNDS[turn], stream(seed, 1, turn, job.number), job)
    except Exception as error:  # a base from SciPy may raise anything
        return Report(error=reason(error))


def _climbed(sample: Sample, small: Sample, by: str, effort: Round, rng: np.random.Generator, job: _Job) -> Report:
    (model, k), earlier = job.candidate, job.earlier
    law, keys = law_of(model), _keys(model)
    design, redundant = Design.plain(law), Redundancy(len(keys) - k)
    data, zero = screened(law, small)
    space = search_space(law, extent(data))
    problem = Problem.of(design, Observed(data, zero=zero), "mle", space.axes, redundant)

    thetas = [_from_hint(problem, keys, hint) for hint in [earlier.point, *job.hints] if hint]
    count = effort.scattered if job.hints else max(effort.scattered, start_count(len(keys)))  # the first of its kin
    thetas += _scattered(problem, space, count, rng, earlier.hope == math.inf)
    is_thinned = len(small) < len(sample)
    # The log-likelihood that would come near the table. There is none if the ranking is by a distance from the data.
    near = (getattr(criteria(0, sample.n, k), by) - job.bar) / 2 - _MARGIN - (_BLUR * sample.n if is_thinned else 0)
    near = -math.inf if math.isnan(near) else near
    ends = _ends(problem, thetas, effort.steps, near)
    if is_thinned and ends[0].value > near:
        data, zero = screened(law, sample)
        whole = Problem.of(design, Observed(data, zero=zero), "mle", space.axes, redundant)
        maxima = LocalOptima.of(ends, sample.n).maxima[:_FOLLOWED]
        ends = _ends(whole, [end.theta for end in dict.fromkeys([*maxima, ends[0]])], _POLISHING, near)

    def score(end: Solution) -> float:
        value: float = getattr(criteria(end.value, sample.n, k), by)
        if math.isnan(value) and end.value > -math.inf and design.admits(end.theta, NO_COVARIATES):
            value = getattr(gof(wrap(law.at(end.theta)), sample), by)
        return math.inf if math.isnan(value) else value

    highest = next((end for end in ends if _counts(problem, end)), None)
    hope = earlier.hope if highest is None else min(earlier.hope, score(highest))
    best = next((end for end in ends if end.is_maximum), None)
    if best is None or best.value <= earlier.loglik:
        return earlier._replace(hope=hope)
    point = dict(zip(keys, best.theta, strict=True))
    return Report(score=score(best), hope=hope, loglik=best.value, point=point)


def _counts(problem: Problem, end: Solution) -> bool:
    """Whether its height is one that a fit could report."""
    return end.value > -math.inf and not is_spike(problem, end) and (end.is_maximum or problem.is_sound(end.theta))


def _ends(problem: Problem, thetas: Sequence[Sequence[float]], steps: int, near: float) -> list[Solution]:
    """The ends of climbs, highest first. Ridges that stay below `near` are given up, and those above it followed."""
    ends = sorted(climbs(problem, thetas, steps, near, is_rising=True), key=lambda end: -end.value)
    for at, end in enumerate(ends[:_FOLLOWED]):
        if end.outcome == Outcome.MAX_ITERATIONS and end.value > near:
            ends[at] = problem.climb(end.theta, _LONG)
    return sorted(ends, key=lambda end: -end.value)


def _from_hint(problem: Problem, keys: Sequence[Hashable], hint: Mapping[Hashable, float]) -> Sequence[float]:
    """A start with the hint's parameters, and the others climbed to suit them."""
    middle = problem.optimizer.parameters([0.0] * len(keys))
    theta = problem.clear_of_bounds([hint.get(key, value) for key, value in zip(keys, middle, strict=True)])
    lacking = [at for at, key in enumerate(keys) if key not in hint]
    return problem.climb(theta, WARM_UP_STEPS, lacking, enough=WARM).theta if lacking else theta


def _scattered(
    problem: Problem, space: SearchSpace, count: int, rng: np.random.Generator, with_centre: bool
) -> Iterator[Sequence[float]]:
    if with_centre:
        yield centre(problem, space)
    for _ in range(count):
        coordinates = rng.choice(_WIDTHS) * rng.uniform(-1, 1, len(space.axes))
        coordinates[list(space.placing)] *= 0.5
        yield warm_start(problem, space, coordinates, stretch=rng.random() < 0.5)
