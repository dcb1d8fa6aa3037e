"""A climb that left for the boundary, described: what kind it is, and which parameters run where."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gfam._base import public
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._inference.maximum.problem import Problem, Solution
from gfam._model.law import Law

_SPIKE = 20.0  # the density at an observation, times the gap to its neighbour
_LOW_SPIKE = 5.0  # the same, over the observation's share of the sample; 1 is ordinary
_FAR = 8.0  # in coordinates
_STILL_RISING = 0.5  # a spike gains 1 for each factor e by which it narrows


@public
@dataclass(frozen=True)
class Runaway:
    """A likelihood seen towards the boundary of the parameter space.

    Attributes
    ----------
    kind : {"ridge", "spike", "bound", "stall"}
        On a ridge the likelihood levels off as parameters run to 0 or infinity. At a spike the density piles up
        on one observation and the likelihood has no limit. A bound is one that you gave, the end of a
        parameter's range, or the data meeting the end of the support. At a stall nothing runs: the likelihood is
        flat there, or has a corner, or a parameter has left the range of a double.
    loglik : float
        The highest value seen.
    params : dict
        Where it was seen.
    limits : dict
        The parameters that run, and the value that each runs to.
    spike_at : float or None
        The observation under a spike.
    """

    kind: Literal["ridge", "spike", "bound", "stall"]
    loglik: float
    params: dict[str, float]
    limits: dict[str, float]
    spike_at: float | None = None

    def __str__(self) -> str:
        if self.kind == "stall":
            return "a point where the climb stalls"
        path = ", ".join(f"{name} -> {limit:.6g}" for name, limit in self.limits.items())
        return f"a {self.kind}" + ("" if self.spike_at is None else f" on {self.spike_at:g}") + f" ({path})"


def describe(law: Law, sample: Sample, problem: Problem, solution: Solution, loglik: float) -> Runaway:
    params = dict(zip(law.free, solution.theta, strict=True))
    running, slope = _limits(problem, solution)
    limits = {law.free[at]: limit for at, limit in sorted(running.items())}
    if (spike := _spike(law.bind(params), sample, still_rising=slope > _STILL_RISING)) is not None:
        return Runaway("spike", loglik, params, limits, spike)
    if _has_stalled(problem, solution):
        return Runaway("stall", loglik, params, {})
    at_infinity = any(
        math.isinf(limit) or (limit == 0 and law.slot(name).domain.positive) for name, limit in limits.items()
    )
    return Runaway("ridge" if at_infinity else "bound", loglik, params, limits)


def _distances(problem: Problem, end: Sequence[float]) -> list[float]:
    return [u - np.clip(0, *axis.coordinate_bounds) for u, axis in zip(end, problem.axes, strict=True)]


def _has_stalled(problem: Problem, solution: Solution) -> bool:
    """A ridge that ends this near the centre must show itself: lower behind, and no lower ahead."""
    end = problem.climber.coordinates(solution.theta)
    distances = _distances(problem, end)
    at = int(np.argmax(np.abs(distances)))
    if abs(distances[at]) > _FAR:
        return False
    behind, ahead = (_retraced(problem, end, at, math.copysign(1, distances[at]) * way).value for way in (-2, 1))
    level = solution.value - 1e-9 * (problem.weight + abs(solution.value))
    return solution.outcome == "diverged" or not behind < level <= ahead


def _limits(problem: Problem, solution: Solution) -> tuple[dict[int, float], float]:
    """Pull the farthest coordinate back, and see which others follow. Also the gain for a unit of the slowest."""
    axes, end = problem.axes, problem.climber.coordinates(solution.theta)
    distances = _distances(problem, end)
    far = [at for at in np.argsort(-np.abs(distances)).tolist() if abs(distances[at]) > _FAR]
    moves: dict[int, float] = {}
    slope = 0.0
    for at in far or [int(np.argmax(np.abs(distances)))]:
        if at in moves:
            continue
        pull = math.copysign(max(1.0, 0.25 * abs(distances[at])), distances[at])
        earlier = _retraced(problem, end, at, -pull)
        if earlier.outcome in (
            "max_iterations",
            "stalled",
            "infeasible",
        ):  # too sharp a ridge to follow: go by distance alone
            moves.setdefault(at, pull)
        elif not moves or earlier.value > solution.value - 1e-3:  # otherwise far from the centre, but settled there
            followers = {at: pull} | {k: move for k, move in _moves(problem, earlier, solution) if abs(move) > 0.1}
            slope = slope if moves else (solution.value - earlier.value) / min(map(abs, followers.values()))
            moves = followers | moves
    return {k: axes[k].natural(axes[k].upper if move > 0 else axes[k].lower) for k, move in moves.items()}, slope


def _moves(problem: Problem, start: Solution, end: Solution) -> Iterator[tuple[int, float]]:
    """In coordinates, which show an approach to a bound, except where they mix in a partner."""
    before, after = (problem.climber.coordinates(solution.theta) for solution in (start, end))
    for k, axis in enumerate(problem.axes):
        yield k, after[k] - before[k] if axis.partner is None else math.log(end.theta[k]) - math.log(start.theta[k])


def _retraced(problem: Problem, end: Sequence[float], at: int, change: float) -> Solution:
    """The best point with coordinate `at` changed. Each stage aims along the last, so as to stay on the ridge."""
    others, origin = set(range(len(end))) - {at}, np.array(end)
    offset = np.eye(len(end))[at] * change / 64
    for _ in range(4):
        reached = problem.climb(problem.climber.parameters(origin + offset), 40, others)
        offset = 4 * (np.array(problem.climber.coordinates(reached.theta)) - origin)
    return reached


def _spike(law: Law, sample: Sample, *, still_rising: bool) -> float | None:
    """A spike can be cut short by the range of a double while it is still low, but then it has not levelled off."""
    exact = sample.lower == sample.upper
    x, place = np.unique(sample.lower[exact], return_inverse=True)
    if len(x) < 2:
        return None
    gaps = np.diff(x, prepend=-np.inf, append=np.inf)
    shares = np.bincount(place, None if sample.weights is None else sample.weights[exact]) / sample.n
    least = _LOW_SPIKE * shares if still_rising else _SPIKE
    excess = evaluate(law, "logpdf", x) + np.log(np.minimum(gaps[:-1], gaps[1:])) - np.log(least)
    return float(x[excess.argmax()]) if excess.max() > 0 else None
