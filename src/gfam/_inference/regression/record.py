"""What a regression found, as plain fields. The public `Regression` adds the methods that later modules supply."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gfam._api.catalogue import normal
from gfam._api.distribution import Distribution, wrap
from gfam._base.typing import Array
from gfam._evaluation.sample import Sample
from gfam._inference.regression.covariates import Covariates
from gfam._inference.regression.design import Design, groups
from gfam._optimize.runaway import Runaway
from gfam._optimize.verdict import Optimum


@dataclass(frozen=True, eq=False, repr=False)
class RegressionRecord:
    status: Literal["converged", "boundary"]
    loglik: float
    n: int | float
    n_params: int
    unidentified: tuple[str, ...]
    optima: tuple[Optimum, ...]
    runaway: Runaway | None
    _design: Design
    _levels: dict[str, tuple[str, ...]]  # of each column; none for numbers
    _theta: tuple[float, ...]
    _working_cov: Array  # of the centred and scaled coefficients, from which nothing cancels
    _data: Sample | None
    _covariates: Covariates | None

    @property
    def method(self) -> Literal["mle"]:
        return "mle"

    @property
    def model(self) -> Distribution:
        return wrap(self._design.model)

    @property
    def on(self) -> dict[str, list[str]]:
        pairs = dict.fromkeys((feature.parameter, feature.column) for feature in self._design.features)
        return {name: [column for own, column in pairs if column is not None and own == name] for name in self.links}

    @property
    def links(self) -> dict[str, str]:
        return {name: link.name for name, link in self._design.links.items()}

    @property
    def coef(self) -> dict[str, float]:
        return self._design.coefficients(self._theta)

    @property
    def params(self) -> dict[str, float]:
        values = zip(self._design.features, self._theta, strict=True)
        return {one.parameter: value for one, value in values if one.parameter not in self._design.links}

    @property
    def se(self) -> dict[str, float]:
        lengths, directions = self._directions()
        errors = lengths * np.sqrt(np.abs(np.einsum("ij,jk,ik->i", directions, self._working_cov, directions)))
        return dict(zip(self._design.names, errors.tolist(), strict=True))

    @property
    def cov(self) -> Array:
        lengths, directions = self._directions()
        inner = np.einsum("ij,kj->ik", np.einsum("ij,jk->ik", directions, self._working_cov), directions)
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray((inner + inner.T) / 2 * np.outer(lengths, lengths))

    def _directions(self) -> tuple[Array, Array]:
        """The gradient of each coefficient in the working values, as a size and a direction, lest a square overflow."""
        design, matrix = self._design, self._design.unscaling()
        sizes = np.abs(matrix).max(axis=1, initial=0)
        slopes = {name: design.link(name).slope(value) or math.nan for name, value in self.params.items()}
        slopes |= dict.fromkeys(self.unidentified, math.nan)
        return sizes / [slopes.get(name, 1) for name in design.names], matrix / sizes[:, None]

    @property
    def pvalues(self) -> dict[str, float]:
        z = np.divide(list(self.coef.values()), list(self.se.values()))
        return dict(zip(self._design.names, (2 * normal(0, 1).sf(abs(z))).tolist(), strict=True))

    @property
    def aic(self) -> float:
        return 2 * (self.n_params - self.loglik)

    @property
    def bic(self) -> float:
        return self.n_params * math.log(self.n) - 2 * self.loglik

    @property
    def dist(self) -> Distribution:
        return wrap(self._design.at(self._theta, self._columns()))

    def _sample(self) -> Sample:
        if self._data is None:
            raise ValueError("this regression was stored without its data; load it again with `data=` and `columns=`")
        return self._data

    def _columns(self) -> Covariates:
        self._sample()
        return self._covariates or {}

    def _without_failures(self) -> Sequence[str]:
        """The groups, such as "stage=s4", in which nothing was seen to fail."""
        if self._data is None:
            return []
        weights = self._data._frequencies
        found = []
        for name, covariate in self._columns().items():
            if grouped := groups(covariate):
                units, failed = (
                    np.bincount(grouped.values, w) for w in (weights, weights * (self._data.upper < math.inf))
                )
                found += [f"{name}={grouped.levels[k]}" for k in np.flatnonzero((units > 0) & (failed == 0))]
        return found
