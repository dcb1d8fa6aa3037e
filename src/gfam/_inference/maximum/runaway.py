"""A climb that left for the boundary, described: what kind it is, and which parameters run where."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gfam._base import public
from gfam._inference.maximum.landscape import Landscape, Solution

FAR = 8.0  # in coordinates
_STILL_RISING = 0.5  # a spike gains 1 for each factor e by which it narrows
# The same for each observation. A law that is still too wide for its data gains about 1/2; ridges that end at the
# range of a double gain under 0.005 on the bundled data.
_NOT_LEVEL = 0.02
_PRECISION = "the precision of a double"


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
        flat there, or has a corner, or a limit of gfam's own stopped the climb.
    loglik : float
        The highest value seen.
    params : dict
        Where it was seen.
    limits : dict
        The parameters that run, and the value that each runs to.
    spike_at : float or None
        The observation under a spike.
    stopped_by : str or None
        At a stall, the limit of gfam's own that ended the climb, in words: the range or the precision of a double,
        or the number of steps. A maximum may well lie beyond it.
    """

    kind: Literal["ridge", "spike", "bound", "stall"]
    loglik: float
    params: dict[str, float]
    limits: dict[str, float]
    spike_at: float | None = None
    stopped_by: str | None = None

    @property
    def _is_cut_short(self) -> bool:
        return self.kind == "stall" and self.stopped_by is not None

    def __str__(self) -> str:
        if self.kind == "stall":
            return "a point where the climb stalls" + (f", stopped by {self.stopped_by}" if self.stopped_by else "")
        path = ", ".join(f"{name} -> {limit:.6g}" for name, limit in self.limits.items())
        return f"a {self.kind}" + ("" if self.spike_at is None else f" on {self.spike_at:g}") + f" ({path})"


def describe(landscape: Landscape, names: Sequence[str], solution: Solution) -> Runaway:
    """Only what has levelled off is a ridge."""
    params, loglik = dict(zip(names, solution.theta, strict=True)), solution.value
    if rounding(landscape, solution) > 1e-4 * landscape.weight:
        return Runaway("stall", loglik, params, {}, stopped_by=_PRECISION)
    end = _without_idlers(landscape, solution)
    running, slope = _limits(landscape, end)
    limits = {names[at]: limit for at, limit in sorted(running.items())}
    if (spike := _spike(landscape, solution, slope)) is not None:
        return Runaway("spike", loglik, params, limits, spike)
    if _has_stalled(landscape, end):
        return Runaway("stall", loglik, params, {}, stopped_by=_obstacle(landscape, names, solution))
    if slope > _NOT_LEVEL * landscape.weight:
        return Runaway("stall", loglik, params, {}, stopped_by=_obstacle(landscape, names, solution) or _PRECISION)
    at_infinity = any(math.isinf(limit) or (limit == 0 and landscape.axes[at].is_log) for at, limit in running.items())
    return Runaway("ridge" if at_infinity else "bound", loglik, params, limits)


def is_spike(landscape: Landscape, solution: Solution) -> bool:
    """As `describe` would find, at far less cost for what is plainly none."""
    if solution.outcome in ("maximum", "plateau", "infeasible"):
        return False
    if landscape.spike(solution.theta, still_rising=True) is None:
        return False
    return _spike(landscape, solution, 0) is not None or (
        _spike(landscape, solution, _limits(landscape, solution)[1]) is not None
    )


def shortfall(landscape: Landscape, solution: Solution) -> float:
    """What a climb that doubles cut short might yet have gained, and 0 for any other.

    The slowest ridges near their limit as 1 / distance, which leaves three times what the last quarter gained.
    """
    if solution.outcome not in ("diverged", "unresolved"):
        return 0.0
    if (at := landscape.out_of_range(solution.theta)) is None:
        at = int(np.argmax(np.abs(landscape.distances(solution.theta))))
    else:
        landscape = landscape.unsheared(at)
    earlier = retraced(landscape, solution, at, -0.25 * landscape.distances(solution.theta)[at])
    return max(3 * (solution.value - earlier.value), 0.0)


def rounding(landscape: Landscape, solution: Solution) -> float:
    """How far the value jumps between neighbouring doubles, if that is more than its curvature explains."""
    value, jump = landscape.height(solution.theta), 0.0
    explained = 100 * landscape.climber.grain()
    for pattern in ((1, -1), (-1, -1, 1), (2, 1, -2, -1)):
        nudged = [
            given * (1 + 2 * sys.float_info.epsilon * pattern[at % len(pattern)] * (1 + abs(math.log(abs(given) or 1))))
            for at, given in enumerate(solution.theta)
        ]
        if math.isfinite(change := abs(landscape.height(nudged) - value)):
            jump = max(jump, change)
    return jump if jump > explained else 0.0


def _spike(landscape: Landscape, solution: Solution, slope: float) -> float | None:
    if solution.outcome == "plateau" and slope <= _STILL_RISING:  # however high a density, the likelihood has a limit
        return None
    return landscape.spike(solution.theta, still_rising=slope > _STILL_RISING)


def _obstacle(landscape: Landscape, names: Sequence[str], solution: Solution) -> str | None:
    """The limit of gfam's own that ended a climb."""
    if (at := landscape.out_of_range(solution.theta)) is not None:
        whose = "a double" if landscape.axes[at].is_log else "the search"
        return f"the range of {whose} ({names[at]} = {solution.theta[at]:.3g})"
    landscape.height(solution.theta)
    if solution.outcome == "unresolved" or landscape.climber.grain() > 1e-6 * landscape.weight:
        return _PRECISION
    return "the limit on its steps" if solution.outcome == "max_iterations" else None


def _without_idlers(landscape: Landscape, solution: Solution) -> Solution:
    """A parameter that others have switched off drifts anywhere. Put back at its centre, it is not said to run."""
    distances = landscape.distances(solution.theta)
    for at in sorted(range(len(distances)), key=lambda at: abs(distances[at])):
        if abs(distances[at]) > 1:
            coordinates = landscape.climber.coordinates(solution.theta)
            coordinates[at] -= distances[at]
            theta = landscape.climber.parameters(coordinates)
            if abs(landscape.height(theta) - solution.value) < landscape.tolerance(solution.value):
                solution = solution._replace(theta=theta)
    return solution


def _has_stalled(landscape: Landscape, solution: Solution) -> bool:
    """A ridge that ends this near the centre must show itself: lower behind, and no lower ahead."""
    distances = landscape.distances(solution.theta)
    at = int(np.argmax(np.abs(distances)))
    if abs(distances[at]) > FAR:
        return False
    behind, ahead = (retraced(landscape, solution, at, math.copysign(1, distances[at]) * way).value for way in (-2, 1))
    level = solution.value - landscape.tolerance(solution.value)
    return solution.outcome in ("diverged", "unresolved") or not behind < level <= ahead


def _limits(landscape: Landscape, solution: Solution) -> tuple[dict[int, float], float]:
    """Pull the farthest coordinate back, and see which others follow. Also the gain for a unit of the slowest."""
    axes, distances = landscape.axes, landscape.distances(solution.theta)
    far = [at for at in np.argsort(-np.abs(distances)).tolist() if abs(distances[at]) > FAR]
    moves: dict[int, float] = {}
    slope = 0.0
    for at in far or [int(np.argmax(np.abs(distances)))]:
        if at in moves:
            continue
        pull = math.copysign(max(1.0, 0.25 * abs(distances[at])), distances[at])
        earlier = retraced(landscape, solution, at, -pull)
        if earlier.outcome in ("max_iterations", "stalled", "infeasible"):  # too sharp to follow: go by distance alone
            moves[at] = pull if axes[at].partner is None else math.log(solution.theta[at])
        elif not moves or earlier.value > solution.value - 1e-3:  # otherwise far from the centre, but settled there
            followers = {at: pull} | _followers(landscape, earlier, solution)
            slope = slope if moves else (solution.value - earlier.value) / min(map(abs, followers.values()))
            moves = followers | moves
    return {k: axes[k].natural(axes[k].upper if move > 0 else axes[k].lower) for k, move in moves.items()}, slope


def _followers(landscape: Landscape, start: Solution, end: Solution) -> dict[int, float]:
    """The moves that matter: in coordinates, which show an approach to a bound, except where they mix in a partner."""
    before, after = (landscape.climber.coordinates(solution.theta) for solution in (start, end))
    moves = {}
    for k, axis in enumerate(landscape.axes):
        move = after[k] - before[k] if axis.partner is None else math.log(end.theta[k]) - math.log(start.theta[k])
        if abs(move) > 0.1:
            left_behind = landscape.height((*start.theta[:k], end.theta[k], *start.theta[k + 1 :]))
            if abs(left_behind - start.value) > landscape.tolerance(start.value):
                moves[k] = move
    return moves


def retraced(landscape: Landscape, end: Solution, at: int, change: float) -> Solution:
    """The best point with coordinate `at` changed. Each stage aims along the last, so as to stay on the ridge."""
    climber = landscape.climber
    others, origin = set(range(len(end.theta))) - {at}, np.array(climber.coordinates(end.theta))
    offset = np.eye(len(origin))[at] * change / 64
    for _ in range(4):
        reached = landscape.climb(climber.parameters(origin + offset), 40, others)
        offset = 4 * (np.array(climber.coordinates(reached.theta)) - origin)
    return reached
