"""The same model fitted to one sample after another: the inner loop of the bootstrap and of simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._evaluation.criterion import Criterion, Term
from gfam._evaluation.sample import Sample
from gfam._model.law import Law
from gfam._model.support import moves_support, widest_support
from gfam._optimize.axes import Bounds, extent, search_space
from gfam._optimize.estimators import SQUARES, Method
from gfam._optimize.problem import Problem
from gfam._optimize.screening import screened
from gfam._steps.placement import Axis


class Replicate(NamedTuple):
    status: str  # "converged", "boundary" or "failed"
    theta: tuple[float, ...]
    value: float
    working_se: Sequence[float] | None = None


class Refitter:
    """Climbs once from `start`, in coordinates that were laid out for a `typical` sample."""

    def __init__(
        self, law: Law, method: Method, start: Sequence[float], typical: Sample, bounds: Bounds | None = None
    ) -> None:
        self.law, self.method, self.start, self.bounds = law, method, start, bounds
        self.axes = None if moves_support(law) else self._axes(typical)

    def _axes(self, sample: Sample) -> list[Axis]:
        return search_space(self.law, extent(sample), self.bounds, cover_data=self.method not in SQUARES).axes

    def __call__(self, sample: Sample) -> Replicate:
        try:
            sample, zero = screened(self.law, sample)
            problem = Problem.of(self.law, sample, self.method, self.axes or self._axes(sample), zero)
        except ValueError:  # such as a resample with no failure in it
            return self.failure()
        return self._climb(problem, problem.clear_of_bounds(self.start))

    def each(self, samples: Array) -> Iterator[Replicate]:
        """One fit for each row of exact observations. Where it can, one problem serves them all."""
        lower, upper = widest_support(self.law)
        if self.method != "mle" or not self.axes or not lower < samples.min() <= samples.max() < upper:
            yield from (self(Sample(x)) if np.isfinite(x).all() else self.failure() for x in samples)
            return
        criterion = Criterion(self.law, [Term("logpdf", {"x": samples[0].copy()})])
        problem = Problem(self.law, criterion.total(2), self.axes, samples.shape[1])
        start = problem.clear_of_bounds(self.start)
        for x in samples:
            criterion.refill(x)
            yield self._climb(problem, start)

    def _climb(self, problem: Problem, start: Sequence[float]) -> Replicate:
        solution = problem.climb(start)
        if solution.value == -math.inf:
            return self.failure()
        if not solution.is_maximum:
            return Replicate("boundary", solution.theta, solution.value)
        se = problem.standard_errors() if self.method == "mle" else None
        return Replicate("converged", solution.theta, solution.value, se)

    def failure(self) -> Replicate:
        return Replicate("failed", (math.nan,) * len(self.start), math.nan)
