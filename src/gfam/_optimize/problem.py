"""One design, one sample and one estimator, ready to be climbed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gfam._base.typing import Array
from gfam._core.newton import Outcome
from gfam._core.objective import Objective
from gfam._evaluation.compression import FEWEST_ROWS, condensed, is_compressible, likelihood_sum
from gfam._evaluation.criterion import likelihood_terms, origin_of
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._model.law import Law
from gfam._model.support import moves_support
from gfam._optimize.design import Covariates, Design
from gfam._optimize.edges import CdfConstraint, SupportEdges
from gfam._optimize.estimators import DIFFERENCED, MATCHING, Runs, distance_terms, squared_misses
from gfam._optimize.identifiability import Redundancy, redundancy
from gfam._optimize.mixtures import Labels
from gfam._optimize.needles import NarrowPart, narrow_part, parts_of
from gfam._optimize.objective import MAX_STEPS, ScaledObjective, Solution
from gfam._steps.placement import Axis

_MATCHED = 1e-12  # a squared miss of the moments, in units of the data's spread
_SPIKE = 20.0  # the density at an observation, times the gap to its neighbour
_LOW_SPIKE = 5.0  # the same, over the observation's share of the sample; 1 is ordinary
_REACHED = 1e-3  # of that gap: a climb that brings an end this near is drawn by that observation alone
_PROBE = 1e-3  # a step in log-odds


@dataclass(eq=False)
class Observed:
    """A sample with its covariates."""

    sample: Sample
    covariates: Covariates = field(default_factory=Covariates)
    zero: float | None = None  # the tiny number that stands in it for an observation of 0
    is_thinned: bool = False  # then a weight counts the neighbours that a row stands for, and not its ties

    @cached_property
    def exact(self) -> np.ndarray:
        """The rows of the exact observations."""
        return np.flatnonzero((self.sample.lower == self.sample.upper) & (self.sample._frequencies > 0))

    @cached_property
    def spacings(self) -> tuple[Array, Array, Array]:
        """The distinct exact observations, the gap from each to its nearer neighbour, and its share of the sample."""
        x, place = np.unique(self.sample.lower[self.exact], return_inverse=True)
        gaps = np.diff(x, prepend=-np.inf, append=np.inf)
        counts = np.bincount(place, self.sample._frequencies[self.exact])
        return x, np.minimum(gaps[:-1], gaps[1:]), counts / self.sample.n


class Problem(ScaledObjective):
    """A `function` of a design's theta. Spikes and edges are looked for on what was `observed`."""

    def __init__(
        self,
        design: Design,
        function: Objective,
        axes: Sequence[Axis],
        weight: float,
        observed: Observed,
        redundant: Redundancy | None = None,
    ) -> None:
        nullity, _, aliased = redundant or redundancy(design.law)
        super().__init__(function, axes, weight, nullity, is_exact=design.law.chain.has_exact_derivatives)
        self.design, self.observed, self.held = design, observed, dict.fromkeys(aliased, 0.0)
        self.labels: Labels | None = None
        self.edges: SupportEdges | None = None
        self.constraint: CdfConstraint | None = None
        if design.law.blueprint.checked:
            self.constraint = CdfConstraint(design, observed.sample, observed.covariates)

    @classmethod
    def of(
        cls, design: Design, observed: Observed, method: str, axes: Sequence[Axis], redundant: Redundancy | None = None
    ) -> Problem:
        law, sample = design.law, observed.sample
        if method != "mle":
            runs = Runs.of(sample, f"method {method!r}", is_thinned=observed.is_thinned)
            if method in DIFFERENCED and axes:
                misses = squared_misses(design, runs, method, axes, len(axes) - (redundant or redundancy(law)).nullity)
                kind = MomentProblem if method in MATCHING else cls
                return kind(design, misses, axes, sample.n, observed, redundant)
            function = design.sum_of(distance_terms(law.chain, runs, method), observed.covariates)
        elif design.links or len(sample) < FEWEST_ROWS or not is_compressible(law):
            function = design.sum_of(likelihood_terms(law.chain, sample), observed.covariates)
        else:
            function = likelihood_sum(law, sample).total(2)
            observed = Observed(condensed(sample, origin_of(law.chain)), zero=observed.zero)
        return cls(design, function, axes, sample.n, observed, redundant)

    def _law_in(self, theta: Sequence[float], rows: Any) -> Law:
        return self.design.at(theta, self.observed.covariates.take(rows), checked=False)

    def _rows_at(self, x: float) -> np.ndarray:
        exact = self.observed.exact
        return np.compress(self.observed.sample.lower[exact] == x, exact)

    def confirmed(self, maximum: Solution) -> Solution:
        if self.constraint and not self.constraint.admits(maximum.theta):
            return maximum._replace(outcome=Outcome.INADMISSIBLE)
        if (zero := self.observed.zero) is not None:  # a spike on 0 is stopped only by the number that stands for it
            law = self._law_in(maximum.theta, self._rows_at(zero))
            if not np.all(abs(evaluate(law, "logpdf", zero) - evaluate(law, "logpdf", 0.0)) < 1e-9):
                return maximum._replace(outcome=Outcome.DIVERGED)
        return maximum

    def labelled(self, solution: Solution) -> Solution:
        if self.labels is None or not self.labels.roots or solution.value == -math.inf:
            return solution
        theta = self.labels.ordered(solution.theta)
        if any(theta[at] != solution.theta[at] for at in self.held):  # it is the answer to another question
            return Solution(Outcome.INFEASIBLE, solution.theta, -math.inf)
        return solution._replace(theta=theta)

    def pole(self, theta: Sequence[float]) -> float | None:
        if not moves_support(self.design.law) or len(self.observed.spacings[0]) < 2:
            return None
        x, gaps, _ = self.observed.spacings
        if self.design.links:  # each row has its own ends, and no neighbour of its own
            x = self.observed.sample.lower[self.observed.exact]
            gaps = 0.1 * np.ptp(x) / len(x)
        else:
            x, gaps = x[[0, -1]], gaps[[0, -1]]
        law, near = self._law_in(theta, self.observed.exact), np.maximum(_REACHED * gaps, 100 * np.spacing(abs(x)))
        for end in law.chain.support(law.values):
            # A weak pole stays low for as long as doubles last, so it is known by its limit.
            is_reached = abs(x - end) < near
            if is_reached.any() and (is_pole := is_reached & (evaluate(law, "logpdf", end) == math.inf)).any():
                return float(x[is_pole.argmax()])
        return None

    def edge(self, theta: Sequence[float]) -> list[int]:
        return self.edges.blocking(theta) if self.edges else []

    def admitted(self, end: Solution) -> Solution:
        if self.constraint is None or end.is_maximum or end.value == -math.inf or self.constraint.admits(end.theta):
            return end
        return self.labelled(self.constraint.followed(self, end))

    def constrained(self) -> list[int]:
        return self.constraint.movers if self.constraint else []

    def along_edge(self, end: Solution) -> Solution:
        if self.edges is None or end.outcome in (Outcome.MAXIMUM, Outcome.EDGE, Outcome.EDGE_TOP, Outcome.CONSTRAINED):
            return end
        if not self.edge(end.theta) or self.pole(end.theta) is not None:
            return end
        return self.admitted(self.labelled(self.edges.followed(self, end)))

    def _log_densities(self, theta: Sequence[float]) -> Array:
        """The log density at each distinct exact observation: with covariates, the highest among its rows."""
        x, exact = self.observed.spacings[0], self.observed.exact
        if not self.design.links:
            return np.asarray(evaluate(self._law_in(theta, exact), "logpdf", x))
        each, highest = self.observed.sample.lower[exact], np.full(len(x), -math.inf)
        np.fmax.at(highest, np.searchsorted(x, each), evaluate(self._law_in(theta, exact), "logpdf", each))
        return highest

    def spike(self, theta: Sequence[float], *, still_rising: bool) -> float | None:
        x, gaps, shares = self.observed.spacings
        if len(x) < 2:
            return None
        logs = self._log_densities(theta)
        beside = np.maximum(np.r_[-np.inf, logs[:-1]], np.r_[logs[1:], -np.inf])
        # The range of a double can cut a spike short while it is still low, but then it has not levelled off.
        # An outlier has a wide gap under any density, so a low spike must also stand above its neighbours.
        least = np.where(still_rising & (logs > beside + 0.5), np.minimum(_LOW_SPIKE * shares, _SPIKE), _SPIKE)
        excess = logs + np.log(gaps) - np.log(least)
        if not excess.max() > 0:
            return None
        at = float(x[excess.argmax()])
        return 0.0 if at == self.observed.zero else at

    def needle(self, theta: Sequence[float]) -> float | None:
        if (at := self.spike(theta, still_rising=False)) is None or at == 0:
            return None
        (x, gaps, shares), rows = self.observed.spacings, self._rows_at(at)
        law = self._law_in(theta, rows[np.argmax(evaluate(self._law_in(theta, rows), "logpdf", at))])
        k = np.searchsorted(x, at)
        step = min(gaps[k], *(abs(at - float(end)) for end in law.chain.support(law.values))) / 4
        before, top, after = evaluate(law, "logpdf", at + np.array([-step, 0, step]))
        # A law may rightly be that narrow on a value that holds most of the sample.
        return at if shares[k] < 0.5 and top - max(before, after) > math.log(_SPIKE) else None

    def is_sound(self, theta: Sequence[float]) -> bool:
        if not len(rows := self.observed.exact):
            return True
        rows = rows[:: len(rows) // 16 + 1]
        law, x = self._law_in(theta, rows), self.observed.sample.lower[rows]
        with np.errstate(all="ignore"):
            step = _PROBE * np.exp(evaluate(law, "logcdf", x) - evaluate(law, "loghazard", x))
            rise = evaluate(law, "logodds", x + step) - evaluate(law, "logodds", x - step)
            return bool(np.mean(abs(rise / (2 * _PROBE) - 1) > 0.1) < 0.5)  # a few may lie at a corner or an end

    def narrow(self, theta: Sequence[float]) -> NarrowPart | None:
        if not parts_of(self.design.law.expression) or not len(rows := self.observed.exact):
            return None
        sample = self.observed.sample
        return narrow_part(self._law_in(theta, rows), sample.lower[rows], sample._frequencies[rows] / sample.n)


class MomentProblem(Problem):
    """Moments to be matched. Only a root is a maximum, and a climb begins where the moments exist."""

    def confirmed(self, maximum: Solution) -> Solution:
        if maximum.value < -_MATCHED * self.weight:
            return maximum._replace(outcome=Outcome.STALLED)
        return super().confirmed(maximum)

    def climb(self, theta: Sequence[float], steps: int = MAX_STEPS, *others: Any, **named: Any) -> Solution:
        end = super().climb(theta, steps, *others, **named)
        if end.outcome != Outcome.INFEASIBLE or not steps:
            return end
        moves = np.geomspace(0.5, 8, 40)[:, None] * np.random.default_rng(0).standard_normal((40, len(theta)))
        nearby = map(self.optimizer.parameters, (self.optimizer.coordinates(theta) + moves).tolist())
        start = next((one for one in nearby if self.height(one) > -math.inf), theta)
        return super().climb(start, steps, *others, **named)
