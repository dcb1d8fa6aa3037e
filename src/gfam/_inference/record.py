"""What a fit or a regression found, as plain fields. `results` adds the methods that later modules supply."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from gfam._api.distribution import Distribution, wrap
from gfam._base import public
from gfam._base.typing import Array
from gfam._evaluation.sample import Sample, as_sample
from gfam._optimize.axes import Bounds
from gfam._optimize.design import Covariates, Design
from gfam._optimize.estimators import Method
from gfam._optimize.runaway import Runaway
from gfam._optimize.task import Task


@public
class Optimum(NamedTuple):
    """One interior maximum."""

    loglik: float
    params: dict[str, float]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    method: Method
    bounds: Bounds
    status: Literal["converged", "boundary"]
    loglik: float
    n: int | float
    n_params: int
    unidentified: tuple[str, ...]
    optima: tuple[Optimum, ...]
    runaway: Runaway | None
    _design: Design
    _theta: tuple[float, ...]
    _working_cov: Array  # of the design's working values, from which nothing overflows or cancels
    _data: Any  # a Sample, a Dask array, or None if it was stored without them
    _covariates: Covariates
    n_clusters: int | None = None  # if the covariance is the sandwich
    _clusters: np.ndarray | None = None  # each row's; they are stored only with the data

    @property
    def model(self) -> Distribution:
        return wrap(self._design.model)

    @property
    def dist(self) -> Distribution:
        return wrap(self._design.at(self._theta, self._columns()))

    @property
    def params(self) -> dict[str, float]:
        values = zip(self._design.features, self._theta, strict=True)
        return {one.parameter: value for one, value in values if one.parameter not in self._design.links}

    @property
    def _estimates(self) -> dict[str, float]:
        return self._design.estimates(self._theta)

    @property
    def se(self) -> dict[str, float]:
        lengths, inner = self._factored_cov()
        return dict(zip(self._design.names, (lengths * np.sqrt(np.abs(inner.diagonal()))).tolist(), strict=True))

    @property
    def cov(self) -> Array:
        lengths, inner = self._factored_cov()
        with np.errstate(over="ignore", under="ignore"):
            return inner * np.outer(lengths, lengths)

    def _factored_cov(self) -> tuple[Array, Array]:
        """The covariance of the estimates, as a scale for each and the rest, lest a square overflow."""
        design, inner = self._design, self._working_cov
        lengths = np.where([name in self.unidentified for name in design.names], np.nan, design.slopes(self._theta))
        if design.links:  # BLAS would round differently on each number of threads
            sizes = np.abs(design.unscaling).max(axis=1)
            directions = design.unscaling / sizes[:, None]
            inner = np.einsum("ij,kj->ik", np.einsum("ij,jk->ik", directions, inner), directions)
            lengths, inner = lengths * sizes, (inner + inner.T) / 2
        return lengths, inner

    @property
    def aic(self) -> float:
        return 2 * (self.n_params - self.loglik)

    @property
    def bic(self) -> float:
        return self.n_params * math.log(self.n) - 2 * self.loglik

    @property
    def _kind(self) -> str:
        return "regression" if self._design.is_regression else "fit"

    @property
    def _is_bounded(self) -> bool:
        """Whether its log-likelihood counts, as that of a maximum, a ridge or a bound does, and a spike's does not."""
        return self.status == "converged" or self.runaway is None or self.runaway._counts

    @property
    def _has_top(self) -> bool:
        """Whether its log-likelihood is also the highest, as it is not if gfam's limits cut every climb short."""
        return self._is_bounded and bool(self.optima or self.runaway is None or not self.runaway._is_cut_short)

    def _require_data(self, advice: str = "") -> None:
        if self._data is None:
            arguments = "`data=` and `columns=`" if self._design.links else "`data=`"
            raise ValueError(f"this {self._kind} was stored without its data; load it again with {arguments}{advice}")

    def _sample(self) -> Sample:
        self._require_data()
        if not isinstance(self._data, Sample):
            raise ValueError("this needs the data in memory, but they are a Dask array; fit data.compute() instead")
        return as_sample(self._data)

    def _columns(self) -> Covariates:
        if self._design.links:
            self._require_data()
        return self._covariates

    def _likelihood_task(self, user: str) -> Task:
        self._require_likelihood(user)
        self._require_independence(user)
        self._require_data()
        return Task.of(self._design, self._data, self._covariates, "mle", self.bounds)

    def _require_independence(self, user: str) -> None:
        if self.n_clusters:
            raise ValueError(f"{user} takes the rows to be independent, but they are clustered; use the default")

    def _require_likelihood(self, user: str) -> None:
        if self.method != "mle":
            raise ValueError(
                f"{user} rests on maximum likelihood, but this fit used {self.method!r}; use the bootstrap"
            )


Kind = TypeVar("Kind", bound=Record)
