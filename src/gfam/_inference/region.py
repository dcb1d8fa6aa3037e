"""The parameters whose log-likelihood is above a cut, and how far a quantity ranges over them.

Nothing here knows of laws or samples. A profile is followed outwards in short steps, each climbed from the last.
That stays on one branch, so where it meets the cut a full search looks for a higher one, and the walk goes on from it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._core.newton import Outcome
from gfam._optimize.objective import ScaledObjective, Solution
from gfam._optimize.runaway import is_resolved, is_spike, rounding, shortfall
from gfam._optimize.search import LocalOptima, MultiStart
from gfam._optimize.starts import scattered
from gfam._steps.placement import Axis

_FARTHEST = 12.0  # in units of the axis: a profile that is level this far out has reached its limiting model
_HORIZON = 700.0  # the same, to the end of the doubles
_SETBACKS = 12  # crossings that prove false; real profiles have two or three, and rounding makes any number
_GROWTH = 1.4  # of a stride; faster walks lose more on curved ridges than they save
_THOROUGH = 3  # times a fit's starts, if any climb runs away: one search in three misses the narrowest ridges
_FEWEST_STARTS = 13  # that are scattered at once, which is one of each kind
_STRIDES_A_SEARCH = 4  # along a curve; about two standard errors
_LEADS = 4  # ends of one search that the next one starts from
_NEAR = 1.0  # a branch this little below the best may be the best nearby
_STEPS = 100  # of a climb from a neighbouring point
_SAME = 1e-6  # log-likelihoods; climbs along a ridge agree no better
_ROUGH = 1e-4  # the same, for climbs that have not finished
_DOUBT = 0.25  # of the log-likelihood. If doubles hide more than this at an end, it is no crossing of a parameter's
_CLIFF = 50.0  # a drop in one stride that says more of a failed climb than of the profile
_REMOTE = 30.0  # the log of a parameter, from its centre: only beyond it is a sudden fall an overflow


class Quantity(ABC):
    """A function of the parameters, as a working value along `axis`, with the standard error `se`, which may be nan."""

    axis: Axis
    se: float
    # Whether it may run on along a ridge that doubles cut short. A function of the law has nearly its limit by then.
    may_run = True

    @abstractmethod
    def of(self, theta: Sequence[float]) -> float: ...

    @abstractmethod
    def fixed(self, objective: ScaledObjective, working: float) -> ScaledObjective:
        """The objective whose climbs keep it at `working`, or near it."""


class HeldParameter(Quantity):
    def __init__(self, objective: ScaledObjective, at: int, se: float) -> None:
        self.at, self.axis, self.se = at, objective.axes[at], se

    def of(self, theta: Sequence[float]) -> float:
        return self.axis.working(theta[self.at])

    def fixed(self, objective: ScaledObjective, working: float) -> ScaledObjective:
        return objective.holding(self.at, self.axis.natural(working))


class Point(NamedTuple):
    """A point on a profile. `loglik` is the value of the solution without any penalty, and -inf on a spike."""

    working: float
    solution: Solution
    loglik: float


class Limit(NamedTuple):
    """An end of an interval. `point` is on the cut, or if the end `is_open` it is the last one seen above it."""

    point: Point
    is_open: bool = False
    gave_out: bool = False  # it is open only because doubles could go no further
    gaps: tuple[tuple[Point, Point], ...] = ()  # the stretches on the way whose profile is below the cut


class Region:
    """All that is within `drop` of `top`. `known` are other points that a search of it should start from."""

    def __init__(
        self, multistart: MultiStart, top: Solution, drop: float, known: Sequence[Sequence[float]] = ()
    ) -> None:
        self.multistart, self.top, self.cut = multistart, top, top.value - drop
        self.known = [top.theta, *known]
        self.outline: list[Solution] = []  # the farthest points that any profile has reached

    @cached_property
    def optima(self) -> LocalOptima:
        return self.multistart.search(self.known, np.random.default_rng(0), self.cut)

    @cached_property
    def summits(self) -> list[Solution]:
        """The maxima and the ends of ridges that are above the cut. Every piece of the region has one."""
        return [self.top, *_bounded(self.multistart.whole, self.optima.maxima + self.optima.divergent, self.cut)]


def _bounded(objective: ScaledObjective, ends: Sequence[Solution], floor: float) -> Iterator[Solution]:
    """The ends above `floor`, except for spikes, narrow parts that a search has hit upon, and what rounding made."""
    for end in ends:
        if (end.value > floor or end.outcome == Outcome.DIVERGED) and objective.narrow(end.theta):
            continue
        if end.is_maximum and end.value > floor and not is_spike(objective, end):
            yield end
        elif not end.is_maximum and (end.value > floor or end.outcome == Outcome.DIVERGED):
            if end.outcome == Outcome.MAX_ITERATIONS:  # it may be on the flank of a spike
                end = objective.climb(end.theta, _STEPS)
            if not is_spike(objective, end):
                end = objective.settled(end)
                if is_resolved(objective, end, floor):
                    yield end


def there_and_back(places: Array) -> list[tuple[int, float]]:
    """The order in which to search at these places, with the share of a whole search's starts that each visit gets.

    Each end gets a whole search, and so does each unit of the way there. The way back only follows what they found.
    """
    with np.errstate(invalid="ignore"):
        shares = np.fmin(np.abs(np.diff(places, prepend=np.inf)), 1)
    shares[-1:] = 1
    return [*enumerate(shares.tolist()), *((at, 0.0) for at in reversed(range(len(places) - 1)))]


class Scout:
    """Searches for a higher branch of a profile. Each search also starts from the best ends of the one before it.

    So a branch that one finds is followed through a row of nearby searches, and those share their scattered starts.
    """

    def __init__(self, region: Region, *, is_idle: bool = False) -> None:
        self.region, self.is_idle, self.rng = region, is_idle, np.random.default_rng(1)
        self.leads: list[tuple[float, ...]] = []
        self.share = 1.0  # of a whole search's starts, that the next one gets
        self.owed = 0.0  # starts that have not been used yet

    def best(self, multistart: MultiStart, theta: Sequence[float], floor: float, enough: float) -> Solution | None:
        """The highest end above `floor` that is no spike; or one above `enough`, if the first few starts find it."""
        whole = multistart.n_starts * (_THOROUGH if self.region.optima.divergent else 1)
        self.owed = min(self.owed + self.share * whole, whole)
        if self.share < 1 and self.owed < _FEWEST_STARTS:
            return self._climbed(multistart, [theta, *self.leads], 0, floor)
        given = [theta, *self.leads, *(summit.theta for summit in self.region.summits[:8])]
        if enough < math.inf and self.owed > 8 * _FEWEST_STARTS:
            best = self._climbed(multistart, given, round(self.owed / 8), floor)
            if best is not None and best.value > enough:
                return best
            given = [theta, *self.leads]
        return self._climbed(multistart, given, round(self.owed), floor)

    def _climbed(
        self, multistart: MultiStart, given: Sequence[Sequence[float]], count: int, floor: float
    ) -> Solution | None:
        whole, self.owed = multistart.whole, self.owed - count
        starts = [whole.clear_of_bounds(start) for start in given]
        starts += scattered(multistart.small, multistart.space, count, self.rng) if count else []
        found = multistart.climb(starts, floor - _NEAR)
        ends = sorted(found.maxima + found.divergent, key=lambda end: -end.value)
        best = next(_bounded(whole, ends, floor), None)
        height = floor if best is None else best.value
        # Higher ends are spikes, and the climbs along one ridge end at nearly one height.
        branches = {round(end.value, 3): end.theta for end in ends if -_NEAR < end.value - height < 1e-3}
        self.leads = list(branches.values())[:_LEADS]
        return best


class ProfilePath:
    """The profile of one quantity. Without a `scout` it searches nothing, and goes on from the farthest known point."""

    def __init__(self, region: Region, quantity: Quantity, scout: Scout | None) -> None:
        self.region, self.quantity, self.axis, self.scout = region, quantity, quantity.axis, scout
        self.whole, self.centre = region.multistart.whole, self._point(region.top)
        self.stride = min(0.5 * quantity.se, 0.25 * self.axis.unit) if quantity.se > 0 else 0.25 * self.axis.unit
        self.reach = max(_FARTHEST * self.axis.unit, 0 if self.axis.is_log else 3 * quantity.se)

    def end(self, direction: int, earlier: Limit | None = None) -> Limit:
        """The farthest point of the region, downwards for -1 and upwards for 1. It may go on from an `earlier` one."""
        if earlier is not None:
            ahead = earlier.point if earlier.is_open else self._searched(earlier.point, self.region.cut)
            if ahead.loglik <= max(earlier.point.loglik, self.region.cut):
                return earlier
            end = self._leave(ahead, direction)._replace(gaps=earlier.gaps)
        elif self.scout and math.isfinite(self.centre.working):
            end = self._from_centre(direction)
        else:
            known = [self._point(solution) for solution in (*self.region.summits, *self.region.outline)]
            finite = [point for point in known if math.isfinite(point.working)]
            start = max(finite, key=lambda point: direction * point.working, default=None)
            end = Limit(self.centre) if start is None else self._leave(start, direction)
        self.region.outline.append(end.point.solution._replace(value=end.point.loglik))
        return end

    def _from_centre(self, direction: int) -> Limit:
        summits = [point for point in map(self._point, self.region.summits) if not math.isnan(point.working)]
        summits.sort(key=lambda point: direction * point.working)
        end, gaps = self._leave(self.centre, direction), []
        for summit in summits:
            if not end.is_open and direction * (summit.working - end.point.working) > 0:
                back = self._leave(summit, -direction, end.point.working)
                if not back.is_open:
                    gaps.append((end.point, back.point))
                end = self._leave(summit, direction)
        return end._replace(gaps=tuple(gaps))

    def interval(self) -> tuple[Limit, Limit]:
        return self.end(-1), self.end(1)

    def working(self, end: Limit, direction: int) -> float:
        """The working value of an end. A penalty misses its target a little, so it is read off the point reached."""
        if end.is_open:
            return self.axis.upper if direction > 0 else self.axis.lower
        return self.quantity.of(end.point.solution.theta)

    def heights(self, grid: Array) -> Array:
        """The profile at each working value, searched."""
        assert self.scout
        points: dict[int, Point] = {}
        outwards = np.argsort(np.abs(grid - self.centre.working))
        for side in (grid >= self.centre.working, grid < self.centre.working):
            order = outwards[(side & (self.axis.lower <= grid) & (grid <= self.axis.upper))[outwards]].tolist()
            origin = self.centre
            for at, share in there_and_back(grid[order] / (_STRIDES_A_SEARCH * self.stride)):
                k, self.scout.share = order[at], share
                points[k] = self._searched(points.get(k) or self._walk(origin, float(grid[k])))
                origin = points[k] if points[k].loglik > -math.inf else origin
        return np.array([points[k].loglik if k in points else -math.inf for k in range(len(grid))])

    def _point(self, summit: Solution) -> Point:
        return Point(self.quantity.of(summit.theta), summit, summit.value)

    def _step(self, origin: Point, working: float, behind: Point | None = None) -> Point:
        """The point at `working`, climbed to from `origin`, or from where the line through `behind` and it leads."""
        fixed, theta = self.quantity.fixed(self.whole, working), self.whole.clear_of_bounds(origin.solution.theta)
        if behind is not None and behind.working != origin.working:
            here, there = (np.array(fixed.optimizer.coordinates(start)) for start in (theta, behind.solution.theta))
            share = (working - origin.working) / (origin.working - behind.working)
            theta = max(
                theta, fixed.in_range(fixed.optimizer.parameters(here + share * (here - there))), key=fixed.height
            )
        reached = fixed.along_edge(fixed.labelled(fixed.climb(theta, _STEPS)))
        if reached.value == -math.inf or is_spike(fixed, reached):
            return Point(working, reached, -math.inf)
        return self._unpenalised(working, fixed, fixed.settled(reached))

    def _unpenalised(self, working: float, fixed: ScaledObjective, solution: Solution) -> Point:
        is_plain = fixed.function is self.whole.function
        return Point(working, solution, solution.value if is_plain else self.whole.height(solution.theta))

    def _walk(self, origin: Point, working: float) -> Point:
        steps, behind = min(math.ceil(abs(working - origin.working) / self.stride), 50), None
        for between in np.linspace(origin.working, working, max(steps, 1) + 1)[1:].tolist():
            if (reached := self._step(origin, between, behind)).loglik > -math.inf:
                behind, origin = origin, reached
        return reached

    def _searched(self, point: Point, floor: float = -math.inf) -> Point:
        """`point`, or the best above it and `floor` that a search at its working value finds."""
        is_crossing = floor > -math.inf  # then the walk goes on from any higher branch, and searches again
        if len(self.whole.axes) < 2 or not self.scout or self.scout.is_idle:
            return point
        multistart = self.region.multistart.restricted(partial(self.quantity.fixed, working=point.working))
        if point.loglik > -math.inf:  # in terms of the penalised value
            floor = max(floor - point.loglik, 0) + point.solution.value + _SAME
        best = self.scout.best(multistart, point.solution.theta, floor, floor + _DOUBT if is_crossing else math.inf)
        return point if best is None else self._unpenalised(point.working, multistart.whole, best)

    def _leave(self, inside: Point, direction: int, stop: float | None = None) -> Limit:
        """Where the profile from `inside` falls to the cut. If it reaches `stop` first, the end is open."""
        axis, cut = self.axis, self.region.cut
        if stop is None:
            stop = min(axis.upper, axis.most) if direction > 0 else max(axis.lower, axis.least)
        stride, behind, pace, is_level, setbacks = self.stride, None, -math.inf, False, list[float]()
        while direction * (stop - inside.working) > 0:
            working = inside.working + direction * stride
            ahead = self._step(inside, stop if direction * (working - stop) > 0 else working, behind)
            if ahead.loglik < cut:  # a crossing: the end, unless a search or the limits of doubles say otherwise
                inside, ahead = self._crossing(inside, ahead, cut)
                behind = inside
                if ahead.loglik < cut + _SAME:
                    behind, ahead = None, max(ahead, self._searched(ahead, cut), key=lambda point: point.loglik)
                if ahead.loglik < cut + _SAME:
                    hidden = self._hidden(inside, ahead, cut)
                    if hidden > (_DOUBT if self.quantity.may_run else 4 * _DOUBT):
                        return Limit(inside, is_open=True, gave_out=not is_level)
                    if hidden < _ROUGH or cut < self.region.cut:
                        return Limit(ahead if ahead.loglik > cut - 1e-3 else inside)
                    cut -= hidden
                setbacks.append(ahead.working)
                if len(setbacks) > _SETBACKS:  # if they came all at one place, the crossing is only a rough one
                    is_open = self.quantity.may_run or abs(setbacks[-1] - setbacks[-_SETBACKS // 2]) > self.stride / 2
                    return Limit(ahead, is_open, gave_out=is_open and not is_level)
                inside, stride = ahead, max(self.stride, 0.25 * stride)
                continue

            # Still above the cut. The end is open if the profile is far out, and falling too slowly ever to cross.
            earlier, pace = pace, (inside.loglik - ahead.loglik) / stride * axis.unit
            distance = direction * (ahead.working - axis.centre) / axis.unit
            if inside.solution.outcome != Outcome.DIVERGED or not is_level:
                is_level = distance > 0 and pace < max(earlier, 0) + _ROUGH and ahead.loglik - _FARTHEST * pace > cut
            is_far = distance > _FARTHEST and abs(ahead.working - self.centre.working) > self.reach
            if is_level and is_far and ahead.loglik - pace * _HORIZON > cut:
                return Limit(ahead, is_open=True)
            longest = max(1, (_GROWTH - 1) * abs(distance)) * axis.unit  # near the centre, more could leap a gap
            behind, inside, stride = inside, ahead, min(_GROWTH * stride, longest)
        return Limit(inside, is_open=True, gave_out=stop in (axis.least, axis.most) and pace > 0 and not is_level)

    def _hidden(self, inside: Point, outside: Point, cut: float) -> float:
        """How much higher the profile might be at `outside`, if doubles had no limits."""
        fixed = self.quantity.fixed(self.whole, outside.working)
        if outside.loglik > cut - 1e-3:
            return shortfall(fixed, outside.solution) + 10 * rounding(fixed, outside.solution)
        # A jump: a maximum has slid into a spike, or the support has left the data, or else something overflowed.
        axes = zip(self.whole.axes, inside.solution.theta, strict=True)
        is_remote = any(axis.is_log and not abs(axis.working(value) - axis.centre) < _REMOTE for axis, value in axes)
        is_spiked = outside.loglik == -math.inf < outside.solution.value
        if not ((is_remote and not is_spiked) or rounding(self.whole, inside.solution) > _SAME):
            return 0.0
        if self.quantity.may_run:
            return math.inf
        return inside.loglik - outside.loglik + shortfall(fixed, outside.solution)

    def _crossing(self, inside: Point, outside: Point, cut: float) -> tuple[Point, Point]:
        """The last point above the cut, and one on it, or past a jump, or above it after all.

        By regula falsi on the root of the drop, which is nearly linear, and bisection after a round that gains little.
        """
        peak = max(self.region.top.value, inside.loglik)

        def miss(point: Point) -> float:
            return math.sqrt(max(peak - point.loglik, 0)) - math.sqrt(peak - cut)

        narrowest, nearest, is_smooth = max(1e-7 * self.stride, 4 * math.ulp(inside.working)), math.inf, False
        for _ in range(60):
            earlier, nearest = nearest, min(-miss(inside), miss(outside))
            is_smooth = nearest > 0 and (not is_smooth or nearest < 0.3 * earlier) and outside.loglik > cut - _CLIFF
            share = miss(inside) / (miss(inside) - miss(outside)) if is_smooth else 0.5
            trial = self._step(inside, inside.working + share * (outside.working - inside.working))
            if abs(trial.loglik - cut) < (1e-9 if trial.solution.is_maximum else 0.5 * _SAME) + 1e-14 * abs(cut):
                return inside, trial
            if trial.loglik < cut:
                outside = trial
            else:
                behind, inside = inside, trial
                # The climb to `outside` may have failed only for starting so far away.
                if not is_smooth and (outside := self._step(inside, outside.working, behind)).loglik > cut:
                    break
            if abs(outside.working - inside.working) < narrowest:
                break
        return inside, outside


def ends_along(
    region: Region, quantities: Sequence[Quantity], places: Array, direction: int
) -> list[tuple[ProfilePath, Limit]]:
    """One end of the profile of each of a row of quantities, which are alike as far as their `places` are near."""
    scout = Scout(region)
    paths = [ProfilePath(region, quantity, scout) for quantity in quantities]
    ends: dict[int, Limit] = {}
    for at, share in there_and_back(places):
        scout.share = share
        ends[at] = paths[at].end(direction, ends.get(at))
    return [(path, ends[at]) for at, path in enumerate(paths)]
