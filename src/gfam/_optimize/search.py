"""The search for the maxima of an objective: many climbs, of which only the promising go far."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from gfam._core.newton import Outcome, VisitedPaths
from gfam._optimize.axes import SearchSpace
from gfam._optimize.objective import MAX_STEPS, ScaledObjective, Solution
from gfam._optimize.runaway import is_needle, is_peak, is_piled_up, is_resolved, is_spike
from gfam._optimize.starts import scattered

SHORT_CLIMB = 60  # steps; a climb that has not ended by now is nearly always on a ridge
_FOLLOWED = 4  # climbs still under way by then, highest first; and as many that ended where the model is no cdf
_CHANCE = 2.0  # times log n: more than a narrow part gains over a broad one, on a cluster that chance has made
_POLISHED = 3  # maxima of a thinned sample that are climbed again on all the data


class LocalOptima(NamedTuple):
    """Where the climbs of a search ended."""

    maxima: list[Solution]  # distinct, best first
    divergent: list[Solution]  # the other ends, best first

    @classmethod
    def of(cls, solutions: Iterable[Solution], weight: float) -> LocalOptima:
        maxima: list[Solution] = []
        divergent: list[Solution] = []
        for solution in solutions:
            if solution.is_maximum:
                if all(abs(solution.value - known.value) > 1e-10 * (weight + abs(known.value)) for known in maxima):
                    maxima.append(solution)
            elif solution.value > -math.inf:
                divergent.append(solution)
        return cls(*(sorted(group, key=lambda solution: -solution.value) for group in (maxima, divergent)))

    def reviewed(self, objective: ScaledObjective) -> LocalOptima:
        """The same, with the highest ends looked at closely, as far as they could be the estimate or a runaway.

        At most two divergent ones are left, both above every maximum by more than rounding could have made: the highest
        spike, and after it the highest end of any other kind.
        """
        maxima, divergent = self._admissible(objective)._with_needles(objective)
        floor = maxima[0].value + objective.tolerance(maxima[0].value) if maxima else -math.inf
        spikes: list[Solution] = []
        for end in divergent:
            if end.value <= floor:
                break
            if is_spike(objective, end):
                end = end if is_piled_up(objective, end) else end._replace(outcome=Outcome.NEEDLE)
                is_singular = end.outcome == Outcome.NEEDLE or objective.pole(end.theta) is not None  # rough by nature
                if not spikes and (is_singular or is_resolved(objective, end, floor)):
                    spikes.append(end)
                continue
            end = objective.along_edge(end)
            if end.outcome == Outcome.PLATEAU and is_peak(objective, end):
                end = objective.confirmed(end._replace(outcome=Outcome.MAXIMUM))
            if end.is_maximum:
                return LocalOptima([end, *maxima], [spike for spike in spikes if spike.value > end.value])
            if is_resolved(objective, end, floor):
                return LocalOptima(maxima, [*spikes, objective.settled(end)])
        if maxima or spikes or not divergent:
            return LocalOptima(maxima, spikes)
        last = divergent[-1]  # rounding blurs them all
        return LocalOptima([], [last if is_spike(objective, last) else objective.settled(last)])

    def _with_needles(self, objective: ScaledObjective) -> LocalOptima:
        """The same, with the ends that owe their height to a few observations marked as needles."""
        ends = [*self.maxima, *self.divergent]
        parts = [objective.narrow(end.theta) for end in ends]
        if any(parts):
            broad = [end for end, part in zip(ends, parts, strict=True) if not part and not is_spike(objective, end)]
            chance = max((end.value for end in broad), default=-math.inf) + _CHANCE * math.log(objective.weight)
            for k, (end, part) in enumerate(zip(ends, parts, strict=True)):
                if part and (part.values <= 2 or end.value < chance) and not is_piled_up(objective, end):
                    ends[k] = end._replace(outcome=Outcome.NEEDLE)
        for k, end in enumerate(ends[: len(self.maxima)]):
            if end.is_maximum and not is_needle(objective, end):
                break
            ends[k] = end._replace(outcome=Outcome.NEEDLE)
        return LocalOptima.of(ends, objective.weight)

    def _admissible(self, objective: ScaledObjective) -> LocalOptima:
        """The same, with the highest ends brought back to where the model is a distribution, and the rest left out."""
        if not objective.constrained():
            return self
        floor = self.maxima[0].value if self.maxima else -math.inf
        ends = [end for end in self.divergent if end.value > floor]
        return LocalOptima.of([*self.maxima, *map(objective.admitted, ends[:_FOLLOWED])], objective.weight)


def climbs(
    objective: ScaledObjective, thetas: Sequence[Sequence[float]], steps: int, floor: float, *, is_rising: bool
) -> Iterator[Solution]:
    """The end of a climb from each start. One stops when it joins an earlier one, or its ridge stays below `floor`.

    If `is_rising`, the floor rises to each maximum that is found, unless that may prove a needle.
    """
    visited = VisitedPaths(len(objective.axes), len(thetas) * steps)
    visited.best = floor
    for theta in dict.fromkeys(map(tuple, thetas)):  # starts with no finite value fall back on the same point
        solution = objective.climb(theta, steps, visited=visited)
        if solution.outcome not in (Outcome.JOINED, Outcome.OUTPACED):
            solution = objective.labelled(solution)
        if solution.is_maximum and is_rising and not objective.narrow(solution.theta):
            visited.best = max(visited.best, solution.value)
        yield solution


def search(objective: ScaledObjective, thetas: Sequence[Sequence[float]], floor: float | None = None) -> LocalOptima:
    """The ends of climbs from these starts, but for ridges that stay below `floor`, by default the best maximum."""

    def ends_of(starts: Sequence[Sequence[float]], steps: int, best: float) -> LocalOptima:
        ends = climbs(objective, starts, steps, best if floor is None else floor, is_rising=floor is None)
        return LocalOptima.of(
            (end for end in ends if end.outcome not in (Outcome.JOINED, Outcome.OUTPACED)), objective.weight
        )

    short = ends_of(thetas, SHORT_CLIMB, -math.inf)
    unfinished = [end for end in short.divergent if end.outcome == Outcome.MAX_ITERATIONS][:_FOLLOWED]
    best = next((top.value for top in short.maxima if not objective.narrow(top.theta)), -math.inf)
    long = ends_of([end.theta for end in unfinished], MAX_STEPS, best)
    ends = long.divergent + [end for end in short.divergent if end not in unfinished]
    blocked = (end for end in ends if objective.edge(end.theta) and objective.pole(end.theta) is None)
    ends += [objective.along_edge(end) for end in islice(blocked, 2)]
    return LocalOptima.of(short.maxima + long.maxima + ends, objective.weight)


class MultiStart(NamedTuple):
    """All that a search needs, whatever the objective. `small` is `whole`, or a cheap likeness of it."""

    whole: ScaledObjective
    small: ScaledObjective
    space: SearchSpace
    n_starts: int

    def restricted(self, restrict: Callable[[ScaledObjective], ScaledObjective]) -> MultiStart:
        whole = restrict(self.whole)
        return self._replace(whole=whole, small=whole if self.small is self.whole else restrict(self.small))

    def search(
        self, given: Sequence[Sequence[float]], rng: np.random.Generator, floor: float | None = None
    ) -> LocalOptima:
        """The ends of climbs from the `given` starts, of which there is at least one, and from scattered ones."""
        return self.climb([*given, *scattered(self.small, self.space, self.n_starts, rng)], floor)

    def climb(self, thetas: Sequence[Sequence[float]], floor: float | None = None) -> LocalOptima:
        """The ends of climbs from these starts alone."""
        if self.small is self.whole:
            return search(self.whole, thetas, floor)
        return self._polished(search(self.small, thetas), thetas[0])

    def _polished(self, found: LocalOptima, first: Sequence[float]) -> LocalOptima:
        """The best of what was `found` on the small sample, climbed again on all the data."""
        broad = [top for top in found.maxima if not self.small.narrow(top.theta)]
        whole, leading = self.whole, list(dict.fromkeys(found.maxima[:_POLISHED] + broad[:1]))
        if found.divergent and (not leading or found.divergent[0].value > leading[0].value - 1e-4 * whole.weight):
            leading.append(found.divergent[0])
        polished = [whole.along_edge(whole.labelled(whole.climb(end.theta, SHORT_CLIMB))) for end in leading]
        if not any(solution.is_maximum for solution in polished):
            polished.append(whole.climb(first, SHORT_CLIMB))
        return LocalOptima.of(polished, whole.weight)
