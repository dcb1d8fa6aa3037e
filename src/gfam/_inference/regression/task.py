"""A law, data and covariates, prepared for a search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gfam._evaluation.criterion import likelihood_terms
from gfam._evaluation.links import Link
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._inference.regression.covariates import Covariates
from gfam._inference.regression.design import Design, groups
from gfam._model.support import moves_support
from gfam._optimize.axes import SearchSpace, search_space
from gfam._optimize.problem import Problem
from gfam._optimize.screening import screened
from gfam._optimize.task import Task
from gfam._steps.placement import Axis

# A sample that stands in for a large one has this many rows, or this many for each coefficient if that is more,
# and this many failures and censored units of each group, so that no group runs away by chance.
_THINNED_SIZE, _PER_COEFFICIENT, _PER_GROUP = 1500, 30, 15
_REACHED = 1e-4  # of the mean gap between failures: an end of the support this near is drawn by one alone
_FARTHEST_SLOPE = 1e6  # in units of its parameter, across the range of its column


class RegressionProblem(Problem):
    sample: Sample

    def __init__(
        self,
        design: Design,
        sample: Sample,
        covariates: Covariates,
        axes: Sequence[Axis],
        zero: float | None,
        nullity: int,
    ) -> None:
        objective = design.objective(likelihood_terms(design.law.chain, sample), covariates, len(sample))
        super().__init__(design.law, objective, axes, sample.n, zero, sample, nullity=nullity)
        self.design, self.covariates = design, covariates

    def log_density(self, theta: Sequence[float], x: Any) -> Any:
        """At each of the ascending `x`, the highest among the rows that failed there."""
        points, sample = np.atleast_1d(x), self.sample
        recorded = points if self.zero is None else np.where(points == 0, self.zero, points)
        place = np.searchsorted(recorded, sample.lower).clip(max=len(points) - 1)
        is_counted = True if sample.weights is None else sample.weights > 0
        rows = np.flatnonzero((recorded[place] == sample.lower) & (sample.lower == sample.upper) & is_counted)
        law = self.design.at(theta, {name: covariate.take(rows) for name, covariate in self.covariates.items()})
        highest = np.full(len(points), -math.inf)
        np.fmax.at(highest, place[rows], evaluate(law, "logpdf", points[place[rows]]))
        return highest.reshape(np.shape(x))

    def pole(self, theta: Sequence[float]) -> float | None:
        """Each row has its own ends."""
        sample = self.sample
        if not moves_support(self.law) or not len(rows := np.flatnonzero(sample.lower == sample.upper)):
            return None
        law = self.design.at(theta, {name: covariate.take(rows) for name, covariate in self.covariates.items()})
        x = sample.lower[rows]
        near = np.maximum(_REACHED * np.ptp(x) / len(x), 100 * np.spacing(abs(x)))
        for end in law.chain.support(law.values):
            is_reached = abs(x - end) < near
            if is_reached.any() and (is_pole := is_reached & (evaluate(law, "logpdf", end) == math.inf)).any():
                return float(x[is_pole.argmax()])
        return None


class RegressionTask:
    """`whole` and `small` are as in a `Task`, and `plain` is the task without covariates."""

    def __init__(self, design: Design, data: Sample, covariates: Covariates, nullity: int) -> None:
        self.design, self.nullity = design, nullity
        sample, self.zero = screened(design.law, data)
        self._thinned = _thinned(sample, covariates, len(design.features))
        self.plain = Task(design.model, self._thinned[0], "mle", None)
        self._intercepts = [design.names.index(name) for name in design.model.free]
        self.space = self._space()
        self.whole = self.small = self._problem(design, sample, covariates)
        if self._thinned[0] is not sample:
            self.small = self._problem(design, *self._thinned)

    def _problem(self, design: Design, sample: Sample, covariates: Covariates) -> RegressionProblem:
        return RegressionProblem(design, sample, covariates, self.space.axes, self.zero, self.nullity)

    @cached_property
    def recentred(self) -> RegressionProblem | None:
        """The small problem with its anchors at a typical row, if that is not where they are."""
        design = Design(self.design.model, self.design.features, self.design.links, recentred=True)
        return None if design.centres == self.design.centres else self._problem(design, *self._thinned)

    def _space(self) -> SearchSpace:
        """That of the law, with an axis for each slope. The data bound nothing once covariates move the support."""
        design, space, extent = self.design, self.plain.space, self.plain.extent
        if moves_support(design.law) and moves_support(design.model.generic(0).bind(dict.fromkeys(design.links))):
            space = search_space(design.model, extent, cover_data=False)
        own = dict(zip(design.model.free, space.axes, strict=True))
        if any(design.links[name].name == "identity" for name in design.anchors):  # for the unit of its slopes
            own = dict(zip(design.law.free, search_space(design.law, extent).axes, strict=True)) | own
        axes = []
        for name, column, *_ in design.features:
            link = design.links.get(name)
            if column is not None:
                unit = own[name].unit if link and link.name == "identity" else 1.0
                axes.append(Axis(False, 0.0, unit, least=-_FARTHEST_SLOPE * unit, most=_FARTHEST_SLOPE * unit))
            elif _is_relinked(link):
                axes.append(Axis(False))
            else:
                partner = own[name].partner
                is_sheared = partner is not None and not _is_relinked(design.links.get(design.model.free[partner]))
                axes.append(own[name]._replace(partner=self._intercepts[partner or 0] if is_sheared else None))
        placing, stretching = (tuple(self._intercepts[at] for at in role) for role in (space.placing, space.stretching))
        return SearchSpace(axes, placing, stretching)

    def lifted(self, plain: Sequence[float], slopes: Any = 0.0) -> list[float]:
        """The theta with these parameters at a typical row, and with the slopes of another theta, or none."""
        theta = np.broadcast_to(slopes, len(self.design.features)).tolist()
        for at, name, value in zip(self._intercepts, self.design.model.free, plain, strict=True):
            link = self.design.links.get(name)
            theta[at] = min(max(link.of(value), -8.0), 8.0) if link and _is_relinked(link) else value
        return theta  # type: ignore[no-any-return]


def _is_relinked(link: Link | None) -> bool:
    """Whether theta holds the intercept otherwise than a fit holds the parameter."""
    return link is not None and link.name != "identity" and not link.is_plain_log


def _thinned(sample: Sample, covariates: Covariates, coefficients: int) -> tuple[Sample, Covariates]:
    """Rows drawn by weight, each standing for those that were not. The extremes stay, since they bound the support."""
    size = max(_THINNED_SIZE, _PER_COEFFICIENT * coefficients)
    if len(sample) <= 3 * size:
        return sample, covariates
    weights, is_censored = sample.weights, (sample.upper == math.inf).view(np.uint8)

    def chances(strata: np.ndarray, quota: float) -> Any:
        return (quota / np.maximum(np.bincount(strata, weights), 1e-300))[strata]

    chance = chances(is_censored, size / (1 + is_censored.any()))
    for grouped in filter(None, map(groups, covariates.values())):
        np.maximum(chance, chances(2 * grouped.values + is_censored, _PER_GROUP), out=chance)
    lower, upper = sample.lower, sample.upper
    if weights is not None:
        chance *= weights
        lower, upper = np.where(weights > 0, lower, -math.inf), np.where(weights > 0, upper, math.inf)
    chance[[lower.argmax(), upper.argmin()]] = 1
    rows = np.flatnonzero(np.random.default_rng(0).random(len(sample)) < chance)
    scaled = (1.0 if weights is None else weights[rows]) / np.minimum(chance[rows], 1)
    return sample._take(rows, scaled), {name: covariate.take(rows) for name, covariate in covariates.items()}
