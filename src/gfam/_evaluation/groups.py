"""Many small samples, held as one so that they share their programs."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from gfam._base.typing import Array
from gfam._core import kernels
from gfam._evaluation.criterion import Criterion, likelihood_terms
from gfam._evaluation.sample import Sample
from gfam._model.law import Law
from gfam._model.support import widest_support


class Groups:
    """Runs of the rows of `data`, of these `sizes`, none of which is 0. An array may hold nan or infinities."""

    def __init__(self, data: Sample | Array, sizes: np.ndarray) -> None:
        self._data, self.sizes, self.edges = data, sizes, np.append(0, np.cumsum(sizes))
        self._is_finite = np.True_ if isinstance(data, Sample) else np.isfinite(data)
        self.sample = data if isinstance(data, Sample) else Sample(np.where(self._is_finite, data, 1.0))

    @classmethod
    def of_rows(cls, table: Array) -> Groups:
        return cls(table.ravel(), np.full(len(table), table.shape[1]))

    def __len__(self) -> int:
        return len(self.sizes)

    def alone(self, group: int) -> Sample:
        """One group's sample. It raises ValueError if its rows make none."""
        rows = slice(*self.edges[group : group + 2])
        return self._data._take(rows) if isinstance(self._data, Sample) else Sample(self._data[rows])

    def sums(self, values: np.ndarray) -> Array:
        """Each group's sum of a value for each row."""
        return np.add.reduceat(values, self.edges[:-1], dtype=float)

    @cached_property
    def weights(self) -> Array:
        return self.sizes.astype(float) if self.sample.weights is None else self.sums(self.sample.weights)

    def are_ordinary(self, law: Law) -> np.ndarray:
        """For each group, whether it lies strictly inside the support, and is not all censored on one side."""
        (start, end), lower, upper = widest_support(law), self.sample.lower, self.sample.upper
        is_outside = (upper <= start) | (lower >= end) | ((-np.inf < lower) & (lower < start)) | ~self._is_finite
        counted = self.sample._frequencies > 0
        outside, bounded_above, bounded_below = (
            np.logical_or.reduceat(rows, self.edges[:-1])
            for rows in (is_outside, counted & (upper < end), counted & (lower > start))
        )
        return np.asarray(~outside & bounded_above & bounded_below)

    def likelihoods(self, law: Law) -> Callable[[], kernels.GroupTotal]:
        """A maker of the groups' log-likelihood with its Hessian, as each thread needs its own."""
        terms = likelihood_terms(law.chain, self.sample)
        edges = [
            self.edges if isinstance(term.rows, slice) else np.searchsorted(term.rows, self.edges) for term in terms
        ]
        total = Criterion(law, terms, cache_logs=False).total(2)  # no one unit suits the logs of every group
        return partial(kernels.GroupTotal, total, np.array(edges, np.intp).reshape(len(terms), len(self.edges)))
