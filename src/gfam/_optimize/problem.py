"""One model, one sample and one estimator, ready to be climbed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gfam._base.typing import Array
from gfam._core.objective import Objective
from gfam._evaluation.criterion import Criterion
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._model.law import Law
from gfam._model.support import moves_support
from gfam._optimize.edges import Edges
from gfam._optimize.estimators import estimator_terms
from gfam._optimize.identifiability import redundancy
from gfam._optimize.landscape import Landscape, Solution
from gfam._optimize.mixtures import Labels
from gfam._steps.placement import Axis

_SPIKE = 20.0  # the density at an observation, times the gap to its neighbour
_REACHED = 1e-3  # of that gap: a climb that brings an end this near is drawn by that observation alone
_LOW_SPIKE = 5.0  # the same, over the observation's share of the sample; 1 is ordinary


class Problem(Landscape):
    """Spikes are looked for on `sample`. `zero` is the tiny number that stands in it for an observation of 0."""

    def __init__(
        self,
        law: Law,
        objective: Objective,
        axes: Sequence[Axis],
        weight: float,
        zero: float | None = None,
        sample: Sample | None = None,
        *,
        nullity: int | None = None,
    ) -> None:
        nullity = redundancy(law).nullity if nullity is None else nullity
        super().__init__(objective, axes, weight, nullity, is_exact=law.chain.has_exact_derivatives)
        self.law, self.zero, self.sample = law, zero, sample
        self.labels: Labels | None = None
        self.edges: Edges | None = None
        self._spacings: list[Array] = []  # filled on first use, and shared with copies

    @classmethod
    def of(
        cls,
        law: Law,
        sample: Sample,
        method: str,
        axes: Sequence[Axis],
        zero: float | None = None,
        *,
        nullity: int | None = None,
    ) -> Problem:
        criterion = Criterion(law, estimator_terms(law.chain, sample, method))
        return cls(law, criterion.total(2), axes, sample.n, zero, sample, nullity=nullity)

    def log_density(self, theta: Sequence[float], x: Array | float) -> Any:
        return evaluate(self.law.at(theta), "logpdf", x)

    def vetted(self, maximum: Solution) -> Solution:
        """A spike on 0 is stopped by its stand-in."""
        if self.zero is None:
            return maximum
        is_regular = abs(self.log_density(maximum.theta, self.zero) - self.log_density(maximum.theta, 0.0)) < 1e-9
        return maximum if is_regular else maximum._replace(outcome="diverged")

    def labelled(self, solution: Solution) -> Solution:
        """With a parameter held, parts that are out of order are an answer to another question."""
        if self.labels is None or not self.labels.roots or solution.value == -math.inf:
            return solution
        theta = self.labels.ordered(solution.theta)
        if any(theta[at] != solution.theta[at] for at in self.held):
            return Solution("infeasible", solution.theta, -math.inf)
        return solution._replace(theta=theta)

    def pole(self, theta: Sequence[float]) -> float | None:
        """A weak pole stays low for as long as doubles last, so it is known by its limit."""
        if self.sample is None or not moves_support(self.law):
            return None
        law, (x, gaps, _) = self.law.at(theta), self._spaced(self.sample)
        for at, end in zip((0, -1), law.chain.support(law.values), strict=True) if len(x) > 1 else ():
            is_reached = abs(x[at] - end) < max(_REACHED * gaps[at], 100 * math.ulp(x[at]))
            if is_reached and evaluate(law, "logpdf", float(end)) == math.inf:
                return float(x[at])
        return None

    def edge(self, theta: Sequence[float]) -> list[int]:
        return self.edges.blocking(theta) if self.edges else []

    def along_edge(self, end: Solution) -> Solution:
        if self.edges is None or end.outcome in ("maximum", "edge", "edge_top"):
            return end
        if not self.edge(end.theta) or self.pole(end.theta) is not None:
            return end
        return self.labelled(self.edges.followed(self, end))

    def _spaced(self, sample: Sample) -> list[Array]:
        if not self._spacings:
            self._spacings += _spacings(sample)
        return self._spacings

    def spike(self, theta: Sequence[float], *, still_rising: bool) -> float | None:
        """A spike can be cut short by the range of a double while it is still low, but then it has not levelled off."""
        if self.sample is None:
            return None
        x, gaps, shares = self._spaced(self.sample)
        if len(x) < 2:
            return None
        logs = self.log_density(theta, x)
        beside = np.maximum(np.r_[-np.inf, logs[:-1]], np.r_[logs[1:], -np.inf])
        # An outlier has a wide gap under any density, so a low spike must also stand above its neighbours.
        least = np.where(still_rising & (logs > beside + 0.5), np.minimum(_LOW_SPIKE * shares, _SPIKE), _SPIKE)
        excess = logs + np.log(gaps) - np.log(least)
        at = float(x[excess.argmax()])
        return None if not excess.max() > 0 else 0.0 if at == self.zero else at

    def needle(self, theta: Sequence[float]) -> float | None:
        """A law may rightly be that narrow on a value that holds most of the sample."""
        if self.sample is None or (at := self.spike(theta, still_rising=False)) is None or at == 0:
            return None
        law, (x, gaps, shares) = self.law.at(theta), self._spaced(self.sample)
        k = np.searchsorted(x, at)
        step = min(gaps[k], *(abs(at - float(end)) for end in law.chain.support(law.values))) / 4
        before, top, after = self.log_density(theta, at + np.array([-step, 0, step]))
        return at if shares[k] < 0.5 and top - max(before, after) > math.log(_SPIKE) else None


def _spacings(sample: Sample) -> tuple[Array, Array, Array]:
    """The distinct exact observations, the gap from each to its nearer neighbour, and its share of the sample."""
    exact = sample.lower == sample.upper
    if sample.weights is not None:
        exact &= sample.weights > 0
    x, place = np.unique(sample.lower[exact], return_inverse=True)
    gaps = np.diff(x, prepend=-np.inf, append=np.inf)
    counts = np.bincount(place, None if sample.weights is None else sample.weights[exact])
    return x, np.minimum(gaps[:-1], gaps[1:]), counts / sample.n
