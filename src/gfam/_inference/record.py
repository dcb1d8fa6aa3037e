"""What a fit found, as plain fields. The public `Fit` adds the methods that later modules supply."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gfam._api.distribution import Distribution, law_of
from gfam._base.typing import Array
from gfam._evaluation.sample import Sample
from gfam._optimize.axes import Bounds
from gfam._optimize.estimators import Method
from gfam._optimize.runaway import Runaway
from gfam._optimize.task import Task
from gfam._optimize.verdict import Optimum


@dataclass(frozen=True, eq=False, repr=False)
class FitRecord:
    model: Distribution
    method: Method
    status: Literal["converged", "boundary"]
    params: dict[str, float]
    loglik: float
    n: int | float
    n_params: int
    unidentified: tuple[str, ...]
    optima: tuple[Optimum, ...]
    runaway: Runaway | None
    bounds: Bounds
    _working_cov: Array  # of the logs of positive parameters
    _data: Any  # a Sample, a Dask array, or None

    @property
    def dist(self) -> Distribution:
        return self.model.bind(**self.params)

    @property
    def se(self) -> dict[str, float]:
        errors = self._natural_scale() * np.sqrt(np.abs(self._working_cov.diagonal()))
        return dict(zip(self.params, errors.tolist(), strict=True))

    @property
    def cov(self) -> Array:
        scale = self._natural_scale()
        with np.errstate(over="ignore", under="ignore"):
            return self._working_cov * np.outer(scale, scale)

    def _natural_scale(self) -> Array:
        slopes = {
            name: value if law_of(self.model).slot(name).domain.positive else 1.0 for name, value in self.params.items()
        }
        return np.array(list((slopes | dict.fromkeys(self.unidentified, math.nan)).values()), float)

    def _sample(self) -> Sample:
        if self._data is None:
            raise ValueError("this fit was stored without its data; load it again with `data=`")
        if not isinstance(self._data, Sample):
            raise ValueError("this needs the data in memory, but they are a Dask array; fit data.compute() instead")
        return self._data

    def _likelihood_task(self, user: str) -> Task:
        self._require_likelihood(user)
        return Task(law_of(self.model), self._sample() if self._data is None else self._data, "mle", self.bounds)

    def _require_likelihood(self, user: str) -> None:
        if self.method != "mle":
            raise ValueError(
                f"{user} rests on maximum likelihood, but this fit used {self.method!r}; use the bootstrap"
            )
