"""A law and the user's data, prepared for a search."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from gfam._core.objective import PythonObjective
from gfam._evaluation.sample import Sample, as_sample, is_dask_array
from gfam._model.law import Law
from gfam._model.support import moves_support, widest_support
from gfam._optimize.axes import Bounds, SearchSpace, extent, search_space
from gfam._optimize.edges import Edges
from gfam._optimize.estimators import SQUARES, Method
from gfam._optimize.mixtures import Labels, divisions
from gfam._optimize.problem import Problem
from gfam._optimize.screening import ZERO_ADVICE, screened
from gfam._optimize.thinning import SKETCH_ABOVE, SKETCH_SIZE, THIN_ABOVE, THINNED_SIZE, merged, thinned


class Task:
    """`whole` is the problem on all the data. Searches run on `small`, which is the same unless those are many.

    `likelihood` is the likelihood on the small sample, whatever the method; starts are placed by it.
    """

    def __init__(self, law: Law, data: Any, method: Method, bounds: Bounds | None) -> None:
        self.law, self.method, self.bounds = law, method, dict(bounds or {})
        self.zero: float | None = None
        # Starts are divided by this: each call back into SciPy costs as much as a whole compiled climb.
        self.thrift = 1 if law.chain.is_compiled else 4
        if is_dask_array(data):
            self._prepare_distributed(data)
        else:
            self.data: Any = as_sample(data)
            sample, self.zero = screened(law, self.data)
            self.n = sample.n
            self.sample = thinned(sample) if len(sample) > THIN_ABOVE else sample
            self.space = self._space()
            sample = merged(sample) if method == "mle" else sample
            self.whole = self.small = Problem.of(law, sample, method, self.space.axes, self.zero)
            if len(sample) > THIN_ABOVE:
                self._prepare_small()
        self.likelihood = self.small if method == "mle" else Problem.of(law, self.sample, "mle", self.space.axes)
        self.whole.labels = self.small.labels = Labels(law, self.bounds)
        if (
            method == "mle"
            and moves_support(law)
            and len(x := self.sample.lower[self.sample.lower == self.sample.upper])
        ):
            self.whole.edges = self.small.edges = Edges(law, self.space.axes, (float(x.min()), float(x.max())))

    @cached_property
    def sketch(self) -> Problem:
        """A likelihood that is just good enough to place scattered starts."""
        if len(self.likelihood.sample or self.sample) <= SKETCH_ABOVE:
            return self.likelihood
        return Problem.of(self.law, thinned(self.sample, size=SKETCH_SIZE), "mle", self.space.axes)

    def _space(self) -> SearchSpace:
        self.extent = extent(self.sample)
        return search_space(self.law, self.extent, self.bounds, cover_data=self.method not in SQUARES)

    def divided_spaces(self) -> list[SearchSpace]:
        """For a mixture, the same space centred on each way of sharing the data between its parts."""
        return [
            search_space(self.law, self.extent, self.bounds, cover_data=self.method not in SQUARES, division=division)
            for division in divisions(self.law)
        ]

    def _prepare_small(self) -> None:
        sample = merged(self.sample) if self.method == "mle" else Sample(self.sample.lower)
        self.small = Problem.of(self.law, sample, self.method, self.space.axes, self.zero)

    def _prepare_distributed(self, data: Any) -> None:
        from gfam._evaluation.chunks import ChunkedLogLikelihood

        if self.method != "mle":
            raise ValueError(f"method {self.method!r} sorts the data, so it cannot use a Dask array; use 'mle'")
        likelihood = ChunkedLogLikelihood(self.law, data)
        chunks, (lower, upper) = likelihood.chunks, widest_support(self.law)
        if chunks.range[0] <= lower or upper <= chunks.range[1]:
            advice = ZERO_ADVICE if chunks.range[0] == 0 == lower else ""
            chunks.refuse_outside(lower, upper, f"not inside the support ({lower:g}, {upper:g})", advice)
        self.data, self.n = data, chunks.n
        self.sample = thinned(Sample(np.append(chunks.thinned(8 * THINNED_SIZE), chunks.range)), chunks.n)
        self.space = self._space()
        objective = PythonObjective(lambda theta: likelihood.sums(np.array(theta), 2, False), len(self.law.free))
        self.whole = Problem(self.law, objective, self.space.axes, self.n, sample=self.sample)
        self._prepare_small()
