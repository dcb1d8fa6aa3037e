"""Which coefficient multiplies which column, and the law that coefficients give to each row.

A search moves `theta`, whose columns are centred and scaled, so that nothing depends on their units or origins.
An intercept there is the parameter of a typical row, held as `fit` would hold it: as itself if it is positive or has no
covariates. The user's coefficients are all on the scale of their links.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._core import kernels
from gfam._evaluation.criterion import Criterion, Term
from gfam._evaluation.links import Link, predictor_column
from gfam._evaluation.sample import Sample
from gfam._inference.regression.covariates import Covariate, Covariates
from gfam._model.law import Law

MOST_COEFFICIENTS = 500  # each step of a climb takes the eigenvectors of their Hessian


class Feature(NamedTuple):
    """What one coefficient multiplies: 1, or (a column - centre) / scale, or the indicator of a level."""

    parameter: str
    column: str | None = None
    level: str | None = None
    centre: float = 0.0
    scale: float = 1.0

    @property
    def name(self) -> str:
        covariate = self.column if self.level is None else f"{self.column}={self.level}"
        return self.parameter if covariate is None else f"{self.parameter}:{covariate}"

    def raw(self, covariates: Covariates) -> Any:
        if self.column is None:
            return None
        values, levels = covariates[self.column]
        return values if self.level is None else (values == levels.index(self.level)).astype(float)


class Design:
    """`features` are in the order of the law's parameters. Those that are `linked` have covariates.

    A fixed parameter with covariates is `anchored`: its value is that at zero, so its columns cannot be centred.
    With `recentred`, it is the value at a typical row instead, which makes another model that is easier to climb.
    """

    def __init__(
        self, model: Law, features: Sequence[Feature], linked: Iterable[str], *, recentred: bool = False
    ) -> None:
        self.model, self.features = model, tuple(features)
        self.links = {name: self.link(name) for name in model.blueprint.names if name in set(linked)}
        self.anchors = {name: link.of(model.params[name]) for name, link in self.links.items() if name in model.params}
        self.law = model.bind(dict.fromkeys(self.anchors))
        self.names = [feature.name for feature in self.features]
        self.centres = [0.0 if one.parameter in self.anchors and not recentred else one.centre for one in features]
        self.is_slope = np.array([feature.column is not None for feature in features], bool)
        self.is_log = np.array([self._is_log(feature) for feature in features], bool)

    @classmethod
    def of(cls, model: Law, on: Mapping[str, Sequence[str]], sample: Sample, covariates: Covariates) -> Design:
        counted = sample._counted
        scales = {name: _centre_and_scale(one.values[counted]) for name, one in covariates.items() if not one.levels}
        features = []
        for parameter in model.blueprint.names:
            features += [Feature(parameter)] * (parameter in model.free)
            for column in on.get(parameter, ()):
                if levels := covariates[column].levels:  # a lone level is kept, to be reported as constant
                    features += [Feature(parameter, column, level) for level in levels[1:] or levels]
                else:
                    features.append(Feature(parameter, column, None, *scales[column]))
        if len(features) > MOST_COEFFICIENTS:
            raise ValueError(f"the model has {len(features)} coefficients, and at most {MOST_COEFFICIENTS} are allowed")
        design = cls(model, features, on)
        if repeated := [name for name in design.names if design.names.count(name) > 1]:
            raise ValueError(f"two coefficients would be named {repeated[0]!r}; rename one of their columns")
        for name, anchor in design.anchors.items():
            if math.isinf(anchor):
                raise ValueError(f"{name} is fixed at an end of its range, from which no covariate can move it")
        return design

    def link(self, parameter: str) -> Link:
        return Link(self.model.slot(parameter).domain)

    def natural(self, parameter: str, coefficient: float) -> float:
        lower, upper, _ = (link := self.link(parameter)).domain
        return min(max(float(link.inverse(coefficient)), lower), upper)

    def _is_log(self, feature: Feature) -> bool:
        if link := self.links.get(feature.parameter):
            return feature.column is None and link.is_plain_log
        return self.model.slot(feature.parameter).domain.positive

    def only(self, kept: Iterable[int]) -> Design:
        return Design(self.model, [self.features[at] for at in kept], self.links)

    def working(self, theta: Sequence[float]) -> Array:
        """What derivatives are taken in."""
        return np.array(
            [math.log(value) if is_log else value for value, is_log in zip(theta, self.is_log, strict=True)]
        )

    def unscaling(self) -> Array:
        """The matrix that takes working values to the user's coefficients, for the parameters with covariates."""
        matrix = np.diag([1 / feature.scale for feature in self.features])
        for at, (feature, centre) in enumerate(zip(self.features, self.centres, strict=True)):
            if centre and feature.parameter in self.model.free:
                matrix[self.names.index(feature.parameter), at] = -centre / feature.scale
        return matrix

    def coefficients(self, theta: Sequence[float]) -> dict[str, float]:
        linear = (self.unscaling() * self.working(theta)).sum(axis=1).tolist()
        return {
            feature.name: value if feature.parameter in self.links else self.link(feature.parameter).of(given)
            for feature, value, given in zip(self.features, linear, theta, strict=True)
        }

    def theta(self, coefficients: Mapping[str, float], rest: Sequence[float]) -> list[float]:
        """The inverse of `coefficients`, with `rest` for those that are left out."""
        theta, unscaling = list(rest), self.unscaling()
        slopes = np.where(self.is_slope, theta, 0.0)
        for at in np.argsort(~self.is_slope).tolist():  # slopes first, as an intercept depends on them
            if (value := coefficients.get(self.names[at])) is None:
                continue
            if self.is_slope[at]:
                theta[at] = slopes[at] = value / unscaling[at, at]
            elif self.features[at].parameter in self.links:
                working = value - math.fsum(unscaling[at] * slopes)
                theta[at] = math.exp(min(max(working, -700), 700)) if self.is_log[at] else working
            else:
                theta[at] = self.natural(self.features[at].parameter, value)
        return [float(value) for value in theta]

    def column(self, at: int, covariates: Covariates) -> Any:
        """What working value `at` multiplies, in each row."""
        feature = self.features[at]
        return 1.0 if feature.column is None else (feature.raw(covariates) - self.centres[at]) / feature.scale

    def at(self, theta: Sequence[float], covariates: Covariates) -> Law:
        values: dict[str, Any] = dict.fromkeys(self.links, 0.0) | self.anchors
        for at, (feature, working) in enumerate(zip(self.features, self.working(theta), strict=True)):
            name = feature.parameter
            values[name] = values[name] + working * self.column(at, covariates) if name in self.links else theta[at]
        for name, link in self.links.items():
            if link.name == "log" and (farthest := np.abs(values[name]).max(initial=0)) > link.reach + 1:
                columns = dict.fromkeys(
                    repr(one.column) for one in self.features if one.parameter == name and one.column
                )
                raise ValueError(
                    f"at these values of {', '.join(columns)}, the size of {link.written(name)} is {farthest:.4g}, "
                    "which takes it beyond the range of a double"
                )
        shape = np.broadcast_shapes(*(covariate.values.shape for covariate in covariates.values()))
        return self.law.bind(
            values | {name: np.broadcast_to(link.inverse(values[name]), shape) for name, link in self.links.items()}
        )

    def chain_rule(self, gradient: Array, law: Law, covariates: Covariates) -> Array:
        """From derivatives in the free parameters of `law`, which is from `at`, to those in the working values."""
        by_name = dict(zip(self.law.free, gradient, strict=True))
        by_name |= {name: by_name[name] * link.slope(law.params[name]) for name, link in self.links.items()}
        rows = [by_name[one.parameter] * self.column(at, covariates) for at, one in enumerate(self.features)]
        return np.reshape(rows, (len(rows), *gradient.shape[1:]))

    def spread(self, covariance: Array, law: Law, covariates: Covariates) -> Array:
        """From the covariance of the working values to that of the free parameters in each row, which comes last."""
        slopes = self.chain_rule(np.ones((len(self.law.free), *law.shape)), law, covariates)
        owned = [np.flatnonzero([one.parameter == name for one in self.features]) for name in self.law.free]
        blocks = [
            np.einsum("i...,ij,j...->...", slopes[a], covariance[np.ix_(a, b)], slopes[b]) for a in owned for b in owned
        ]
        return np.reshape(blocks, (len(owned), len(owned), *law.shape))

    def objective(self, terms: Sequence[Term], covariates: Covariates, length: int) -> kernels.Regressed:
        """The sum of `terms`, whose rows are among the `length` of the covariates."""
        slots, predictors = self.law.slots(self.links), list(self.links)
        for term in terms:
            for name, slot in zip(self.links, slots, strict=True):
                term.columns[predictor_column(slot)] = np.broadcast_to(
                    self.anchors.get(name, 0.0), len(term.columns["x"])
                )
        shared = {(one.column, one.level): one for one in self.features}
        raw = {key: feature.raw(covariates) for key, feature in shared.items()}
        features = [
            (
                raw[one.column, one.level],
                centre,
                one.scale,
                self.law.free.index(one.parameter),
                predictors.index(one.parameter) if one.parameter in self.links else -1,
                bool(is_log),
            )
            for one, centre, is_log in zip(self.features, self.centres, self.is_log, strict=True)
        ]
        rows = [np.arange(length) if isinstance(term.rows, slice) else term.rows for term in terms]
        return kernels.Regressed(Criterion(self.law, terms, linked=slots).total(2), rows, features, length)


def groups(covariate: Covariate) -> Covariate | None:
    """The column as levels, if it has them or takes two values."""
    values = covariate.values
    if covariate.levels:
        return covariate
    if len(set(values[:16].tolist())) > 2 or not _is_two_valued(values, low := values.min(), high := values.max()):
        return None
    return Covariate((values > low).view(np.uint8), (f"{low:.12g}", f"{high:.12g}"))


def _is_two_valued(values: Array, low: float, high: float) -> bool:
    return low < high and all(((some == low) | (some == high)).all() for some in (values[:16], values))


def _centre_and_scale(values: Array) -> tuple[float, float]:
    """The scale is the farthest value, not the spread: a step of 1 then moves no row's parameter by more.

    A column with two values becomes an indicator, so that a group with no failures runs away with one coefficient.
    """
    low, high = float(values.min()), float(values.max())
    if high / 2 - low / 2 <= 2 * sys.float_info.epsilon * abs(high):  # constant, but for rounding
        return high, abs(high) or 1.0
    with np.errstate(over="ignore"):
        centre = low if _is_two_valued(values, low, high) else float(values.mean())
    centre = centre if low <= centre <= high else low / 2 + high / 2
    return centre, max(high - centre, centre - low)
