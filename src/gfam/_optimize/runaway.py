"""A climb that left for the boundary, described: what kind it is, and which parameters run where."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from gfam._base import public
from gfam._base.typing import Array
from gfam._core.newton import Outcome
from gfam._optimize.objective import ScaledObjective, Solution

FAR = 8.0  # in coordinates
_STILL_RISING = 0.5  # a spike gains 1 for each factor e by which it narrows
# The same for each observation. A law that is still too wide for its data gains 1/4 to 1; ridges that end at the
# range of a double gain up to 0.02 on the bundled data.
_NOT_LEVEL = 0.08
# The share of a gain that its last quarter brings, on a ridge: 0.2 if that nears its limit as 1 / distance, and 0.18
# as its square. A likelihood that grows as the log of the distance gives 0.224, and one about to peak far less.
_LEVELLING = (0.15, 0.218)
_RETRACING_CLIMBS = 14  # four do on a straight ridge
_ROUGHEST = 1e-4  # rounding for each observation, beyond which a value says nothing
_NOTICEABLE = 1e-3  # a gain in log-likelihood
_PRECISION = "the precision of a double"


@public
@dataclass(frozen=True)
class Runaway:
    """A likelihood seen towards the boundary of the parameter space.

    Attributes
    ----------
    kind : {"ridge", "spike", "bound", "stall"}
        On a ridge the likelihood levels off as parameters run to 0 or infinity. At a spike the density piles up on
        one observation, or a narrow part on a few, and the likelihood says nothing of the population. A bound is one
        that you gave, the end of a parameter's range, the data meeting the end of the support, or the values beyond
        which a typed formula is no cdf. At a stall nothing runs: the likelihood is flat there, or has a corner, or a
        limit of gfam's own stopped the climb.
    loglik : float
        The highest value seen.
    params : dict
        Where it was seen.
    limits : dict
        The parameters that run, and the value that each runs to.
    spike_at : float or None
        The observation under a spike.
    stopped_by : str or None
        The limit of gfam's own that ended the climb, in words: the range or the precision of a double, or the
        number of steps. At a stall, a maximum may well lie beyond it. A ridge had been seen to level off by then,
        and its limit is a little above `loglik`.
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

    @property
    def _counts(self) -> bool:
        """Whether it is a height of the model's: not a spike, nor where the digits ran out, as on a weak one."""
        return self.kind != "spike" and not (self.kind == "stall" and self.stopped_by == _PRECISION)

    def __str__(self) -> str:
        return self._in_words("->", "inf")

    def _in_words(self, arrow: str, infinity: str) -> str:
        if self.kind == "stall":
            return "a point where the climb stalls" + (f", stopped by {self.stopped_by}" if self.stopped_by else "")
        spelt = {math.inf: infinity, -math.inf: f"-{infinity}"}
        path = ", ".join(f"{name} {arrow} {spelt.get(limit, f'{limit:.6g}')}" for name, limit in self.limits.items())
        place = "" if self.spike_at is None else f" on {self.spike_at:g}"
        return f"a {self.kind}{place} ({path})" if path else f"a {self.kind}{place}"


class _Trend(NamedTuple):
    """How a climb came to its end, seen by pulling it a quarter of the way back."""

    limits: dict[int, float]  # the parameters that run, and where to
    gain: float = 0.0  # over that quarter
    slope: float = 0.0  # the gain for a unit of the slowest of them
    last: float | None = None  # the share of a noticeable gain that came in its last quarter


def describe(objective: ScaledObjective, names: Sequence[str], solution: Solution) -> Runaway:
    """What kind of boundary a climb ended at, and which parameters run there. A ridge must be seen to level off."""
    params, loglik = dict(zip(names, solution.theta, strict=True)), solution.value
    if solution.outcome == Outcome.NEEDLE:
        part = objective.narrow(solution.theta)
        needle = part.at if part else objective.needle(solution.theta)
        return Runaway("spike", loglik, params, _far_limits(objective, names, solution, FAR), needle)
    pole = objective.pole(solution.theta)
    if pole is None and solution.outcome == Outcome.CONSTRAINED:
        return Runaway("bound", loglik, params, {names[at]: solution.theta[at] for at in objective.constrained()})
    if pole is None and rounding(objective, solution) > _ROUGHEST * objective.weight:
        return Runaway("stall", loglik, params, {}, stopped_by=_PRECISION)
    if pole is None and solution.outcome in (Outcome.EDGE, Outcome.EDGE_TOP):
        return _on_edge(objective, names, solution)
    obstacle = _obstacle(objective, names, solution)
    end = _without_idlers(objective, solution)
    trend = _trend(objective, end)
    limits = {names[at]: limit for at, limit in sorted(trend.limits.items())}
    if (spike := _spike(objective, solution, trend.slope) if pole is None else pole) is not None:
        return Runaway("spike", loglik, params, limits, spike)
    is_far = max(map(abs, objective.distances(end.theta))) > FAR
    if trend.slope > _NOT_LEVEL * objective.weight and (obstacle or is_far):
        return Runaway("stall", loglik, params, {}, stopped_by=obstacle or _PRECISION)
    is_unsure = trend.last is not None and not _LEVELLING[0] < trend.last < _LEVELLING[1]
    if (obstacle and is_unsure) or _has_stalled(objective, end):
        return Runaway("stall", loglik, params, {}, stopped_by=obstacle)
    if any(math.isinf(limit) or (limit == 0 and objective.axes[at].is_log) for at, limit in trend.limits.items()):
        return Runaway("ridge", loglik, params, limits, stopped_by=obstacle if trend.gain > _NOTICEABLE else None)
    return Runaway("bound", loglik, params, limits)


def _far_limits(objective: ScaledObjective, names: Sequence[str], solution: Solution, far: float) -> dict[str, float]:
    """The limits of the parameters that are `far` out, for where no climb can be retraced."""
    limits = {}
    for name, axis, distance in zip(names, objective.axes, objective.distances(solution.theta), strict=True):
        if abs(distance) > far and math.isinf(way := axis.upper if distance > 0 else axis.lower):
            limits[name] = axis.natural(way)
    return limits


def _on_edge(objective: ScaledObjective, names: Sequence[str], solution: Solution) -> Runaway:
    params = dict(zip(names, solution.theta, strict=True))
    if solution.outcome == Outcome.EDGE and _far_limits(objective, names, solution, FAR):
        return Runaway("ridge", solution.value, params, _far_limits(objective, names, solution, FAR / 3))
    limits = {names[at]: solution.theta[at] for at in objective.edge(solution.theta)}
    return Runaway("bound", solution.value, params, limits)


def is_spike(objective: ScaledObjective, solution: Solution) -> bool:
    """Whether it is a spike of any kind, at far less cost than `describe` for what is plainly none."""
    if solution.outcome in (Outcome.INFEASIBLE, Outcome.NEEDLE):
        return solution.outcome == Outcome.NEEDLE
    if (part := objective.narrow(solution.theta)) and part.values <= 2:
        return True
    has_settled = solution.outcome in (Outcome.MAXIMUM, Outcome.PLATEAU)
    return is_needle(objective, solution) if has_settled else is_piled_up(objective, solution)


def is_piled_up(objective: ScaledObjective, solution: Solution) -> bool:
    """Whether a climb was still piling the density on one observation when it ended."""
    if solution.outcome in (Outcome.MAXIMUM, Outcome.PLATEAU):
        return False
    if objective.pole(solution.theta) is not None:
        return True
    if objective.spike(solution.theta, still_rising=True) is None:
        return False
    return _spike(objective, solution, 0) is not None or (
        _spike(objective, solution, _trend(objective, solution).slope) is not None
    )


def is_needle(objective: ScaledObjective, top: Solution) -> bool:
    """Whether a maximum or a plateau is the tip of a spike, which something has stopped at absurd parameters."""
    is_far = max(map(abs, objective.distances(top.theta)), default=0) > FAR
    return is_far and objective.needle(top.theta) is not None


def is_peak(objective: ScaledObjective, solution: Solution) -> bool:
    """Whether a plateau is a maximum too flat for its Hessian to show it: lower both behind and ahead."""
    distances = objective.distances(solution.theta)
    at = int(np.argmax(np.abs(distances)))
    pull, level = _quarter(distances[at]), solution.value - 10 * objective.tolerance(solution.value)
    for change in (0.5 * pull, -0.5 * pull):
        stages = _retraced(objective, solution, at, change)
        if not (1 in stages and stages[1].value < level and all(stage.is_maximum for stage in stages.values())):
            return False
        if max(stage.value for stage in stages.values()) > solution.value + objective.tolerance(solution.value):
            return False
    objective.height(solution.theta)
    return bool((objective.covariance().diagonal()[objective.free] > 0).all()) and not rounding(objective, solution)


def shortfall(objective: ScaledObjective, solution: Solution) -> float:
    """What a climb that doubles cut short might yet have gained, and 0 for any other.

    The slowest ridges near their limit as 1 / distance, which leaves three times what the last quarter gained.
    """
    return (
        max(3 * _trend(objective, solution).gain, 0.0)
        if solution.outcome in (Outcome.DIVERGED, Outcome.UNRESOLVED)
        else 0.0
    )


def is_resolved(objective: ScaledObjective, end: Solution, floor: float) -> bool:
    """Whether `end` is above `floor` by more than rounding could have made."""
    blur = rounding(objective, end)
    return blur < _ROUGHEST * objective.weight and end.value - 10 * blur > floor and objective.is_sound(end.theta)


def rounding(objective: ScaledObjective, solution: Solution) -> float:
    """How far the value jumps between neighbouring doubles, if that is more than its curvature explains."""
    value, jump = objective.height(solution.theta), 0.0
    explained = 100 * objective.optimizer.rounding_error()
    for pattern in ((1, -1), (-1, -1, 1), (2, 1, -2, -1)):
        nudged = [
            given * (1 + 2 * sys.float_info.epsilon * pattern[at % len(pattern)] * (1 + abs(math.log(abs(given) or 1))))
            for at, given in enumerate(solution.theta)
        ]
        if math.isfinite(change := abs(objective.height(nudged) - value)):
            jump = max(jump, change)
    return jump if jump > explained else 0.0


def _spike(objective: ScaledObjective, solution: Solution, slope: float) -> float | None:
    if (
        solution.outcome == Outcome.PLATEAU and slope <= _STILL_RISING
    ):  # however high a density, the likelihood has a limit
        return None
    return objective.spike(solution.theta, still_rising=slope > _STILL_RISING)


def _obstacle(objective: ScaledObjective, names: Sequence[str], solution: Solution) -> str | None:
    """The limit of gfam's own that ended a climb."""
    if (at := objective.out_of_range(solution.theta)) is not None:
        whose = "a double" if objective.axes[at].is_log else "the search"
        return f"the range of {whose} ({names[at]} = {solution.theta[at]:.3g})"
    objective.height(solution.theta)
    if solution.outcome == Outcome.UNRESOLVED or objective.optimizer.rounding_error() > 1e-6 * objective.weight:
        return _PRECISION
    return "the limit on its steps" if solution.outcome == Outcome.MAX_ITERATIONS else None


def _without_idlers(objective: ScaledObjective, solution: Solution) -> Solution:
    """`solution` with any parameter that others have switched off put back at its centre, lest it seem to run."""
    distances = objective.distances(solution.theta)
    for at in sorted(range(len(distances)), key=lambda at: abs(distances[at])):
        if abs(distances[at]) > 1:
            coordinates = objective.optimizer.coordinates(solution.theta)
            coordinates[at] -= distances[at]
            theta = objective.optimizer.parameters(coordinates)
            if abs(objective.height(theta) - solution.value) < objective.tolerance(solution.value):
                solution = solution._replace(theta=theta)
    return solution


def _has_stalled(objective: ScaledObjective, solution: Solution) -> bool:
    """Whether an end near the centre fails the test of a ridge: to be lower behind, and no lower ahead."""
    distances = objective.distances(solution.theta)
    at = int(np.argmax(np.abs(distances)))
    if abs(distances[at]) > FAR or objective.out_of_range(solution.theta) is not None:
        return False
    ways = (_retraced(objective, solution, at, way * math.copysign(1, distances[at])) for way in (-2, 1))
    behind, ahead = (stages[1].value if 1 in stages else -math.inf for stages in ways)
    level = solution.value - objective.tolerance(solution.value)
    return solution.outcome == Outcome.UNRESOLVED or not behind < level <= ahead


def _quarter(distance: float) -> float:
    return math.copysign(max(1.0, 0.25 * abs(distance)), distance)


def _trend(objective: ScaledObjective, solution: Solution) -> _Trend:
    """Which parameters run, and what they gain: found by pulling the farthest back, and seeing which follow."""
    if (wall := objective.out_of_range(solution.theta)) is not None:
        objective = objective.unsheared(wall)
    axes, distances = objective.axes, objective.distances(solution.theta)
    far = [at for at in np.argsort(-np.abs(distances)).tolist() if abs(distances[at]) > FAR]
    moves: dict[int, float] = {}
    trend = None
    for at in far or [int(np.argmax(np.abs(distances)))]:
        if at in moves:
            continue
        pull = _quarter(distances[at])
        own = pull if axes[at].partner is None else math.log(solution.theta[at])
        stages = _retraced(objective, solution, at, -pull)
        if (share := max(stages, default=0)) < 1 / 16:  # too sharp to follow: go by distance alone
            moves[at] = own
            continue
        gain = (solution.value - stages[share].value) / share
        if trend is None or gain < _NOTICEABLE:  # otherwise far from the centre, but settled there
            followers = {at: pull} | _followers(objective, stages[share], solution, share)
            if trend is None:
                last = (solution.value - stages[1 / 4].value) / gain if share == 1 and gain > _NOTICEABLE else None
                trend = _Trend({}, gain, gain / min(map(abs, followers.values())), last)
            # One that moves towards its centre has not been seen to run.
            moves = {
                k: move for k, move in followers.items() if axes[k].partner is not None or move * distances[k] > 0
            } | moves
    limits = {k: axes[k].natural(axes[k].upper if move > 0 else axes[k].lower) for k, move in moves.items()}
    return _Trend(limits) if trend is None else trend._replace(limits=limits)


def _followers(objective: ScaledObjective, start: Solution, end: Solution, share: float) -> dict[int, float]:
    """The moves that matter, in a whole pull of which this is a share.

    They are in coordinates, which show an approach to a bound, except where those mix in a partner.
    """
    before, after = (objective.optimizer.coordinates(solution.theta) for solution in (start, end))
    moves = {}
    for k, axis in enumerate(objective.axes):
        move = after[k] - before[k] if axis.partner is None else math.log(end.theta[k]) - math.log(start.theta[k])
        if abs(move) > 0.1 * share:
            left_behind = objective.height((*start.theta[:k], end.theta[k], *start.theta[k + 1 :]))
            if abs(left_behind - start.value) > objective.tolerance(start.value):
                moves[k] = move / share
    return moves


def _retraced(objective: ScaledObjective, end: Solution, at: int, change: float) -> dict[float, Solution]:
    """The best points as coordinate `at` changes, by the share of `change`: 1/64, 1/16, 1/4, 1, and some between.

    Each is aimed by a parabola through those before, so as to stay on the ridge. Where that is lost, they stop.
    """
    optimizer, others = objective.optimizer, set(range(len(end.theta))) - {at}
    shares, path, stages = [0.0], [np.array(optimizer.coordinates(end.theta))], {}
    goals, stride = [1, 1 / 4, 1 / 16, 1 / 64], 1.0
    for _ in range(_RETRACING_CLIMBS):
        share = min(shares[-1] + stride, goals[-1])
        aim = _extrapolated(shares[-3:], path[-3:], share)
        aim[at] = path[0][at] + share * change
        reached = objective.climb(optimizer.parameters(aim.tolist()), 40, others)
        here = np.array(optimizer.coordinates(reached.theta))
        has_strayed = len(path) > 1 and np.abs(here - aim).max() > 1 + 0.5 * np.abs(aim - path[-1]).max()
        if reached.outcome in (Outcome.MAX_ITERATIONS, Outcome.STALLED, Outcome.INFEASIBLE) or (
            has_strayed and reached.value < end.value - 1
        ):
            stride = (share - shares[-1]) / 4
            continue
        shares, path, stages[share], stride = [*shares, share], [*path, here], reached, 2 * stride
        if share == goals[-1]:
            goals.pop()
        if not goals:
            break
    return stages


def _extrapolated(shares: Sequence[float], points: Sequence[Array], share: float) -> Array:
    """The point at `share` on Lagrange's polynomial through the `points`."""
    weights = [math.prod((share - other) / (own - other) for other in shares if other != own) for own in shares]
    return np.average(np.array(points), axis=0, weights=weights)
