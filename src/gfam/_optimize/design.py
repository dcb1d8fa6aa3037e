"""Which coefficient multiplies which column, and the law that coefficients give to each row.

A fit is the design with no columns, whose only coefficients are the free parameters.

A search moves `theta`, whose columns are centred and scaled, so that nothing depends on their units or origins.
An intercept there is the parameter of a typical row: itself if it is positive or has no covariates, and else its link.
What the user sees are the `estimates`: a fit's parameters, or a regression's coefficients on the scale of their links.
"""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from gfam._base.parameters import REAL
from gfam._base.typing import Array
from gfam._core import kernels
from gfam._evaluation.criterion import Criterion, Term
from gfam._evaluation.links import Link, predictor_column
from gfam._evaluation.sample import Sample
from gfam._model.law import Law

MOST_COEFFICIENTS = 500  # each step of a climb takes the eigenvectors of their Hessian
_PROBED_ROWS = 200


class Covariate(NamedTuple):
    """Numbers, or if there are `levels` the position of each row's among them. The first is the reference."""

    values: np.ndarray
    levels: tuple[str, ...] = ()


class Covariates(dict[str, Covariate]):
    """Columns by name, which broadcast together. A fit has none."""

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(one.values.shape for one in self.values())) if self else ()

    def take(self, rows: Any) -> Covariates:
        shape = self.shape
        return Covariates(
            {name: Covariate(np.broadcast_to(values, shape)[rows], levels) for name, (values, levels) in self.items()}
        )


NO_COVARIATES = Covariates()


class Feature(NamedTuple):
    """What one coefficient multiplies: 1, or (a column - centre) / scale, or the indicator of a level.

    A column that earlier ones nearly explain is taken `less` those multiples of them, by their column and level. If
    that leaves only a constant, the feature `is_aliased`, and its coefficient is held at 0.
    """

    parameter: str
    column: str | None = None
    level: str | None = None
    centre: float = 0.0
    scale: float = 1.0
    less: tuple[tuple[str, str | None, float], ...] | None = None
    is_aliased: bool = False

    @property
    def name(self) -> str:
        covariate = self.column if self.level is None else f"{self.column}={self.level}"
        return self.parameter if covariate is None else f"{self.parameter}:{covariate}"

    def terms(self, covariates: Covariates) -> list[Any]:
        """The columns whose sum it is, before it is centred and scaled."""
        assert self.column is not None
        values, levels = covariates[self.column]
        own = values if self.level is None else (values == levels.index(self.level)).astype(float)
        return [own, *(-times * Feature("", name, level).raw(covariates) for name, level, times in self.less or ())]

    def raw(self, covariates: Covariates) -> Any:
        return None if self.column is None else reduce(operator.add, self.terms(covariates))


@dataclass(frozen=True, eq=False)
class Design:
    """A model, with a feature for each coefficient, in the order of its parameters.

    A fixed parameter with covariates is anchored: its value is that at zero, so its columns cannot be centred.
    If `is_recentred`, it is the value at a typical row instead, which makes another model that is easier to climb.
    """

    model: Law
    features: tuple[Feature, ...]
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of each column; none for numbers
    is_regression: bool = False  # whether the estimates are on the scale of the links
    is_recentred: bool = False

    @classmethod
    def plain(cls, model: Law) -> Design:
        return cls(model, tuple(map(Feature, model.free)))

    @classmethod
    def of(cls, model: Law, on: Mapping[str, Sequence[str]], sample: Sample, covariates: Covariates) -> Design:
        """The regression of each parameter in `on` on its columns."""
        counted = sample._counted
        scales = {name: centre_and_scale(one.values[counted]) for name, one in covariates.items() if not one.levels}
        features = []
        for parameter in model.blueprint.names:
            if parameter in model.free:
                features.append(Feature(parameter))
            for column in on.get(parameter, ()):
                if levels := covariates[column].levels:  # a lone level is kept, to be reported as constant
                    features += [Feature(parameter, column, level) for level in levels[1:] or levels]
                else:
                    features.append(Feature(parameter, column, None, *scales[column]))
        if len(features) > MOST_COEFFICIENTS:
            raise ValueError(f"the model has {len(features)} coefficients, and at most {MOST_COEFFICIENTS} are allowed")
        design = cls(model, tuple(features), {name: one.levels for name, one in covariates.items()}, is_regression=True)
        if repeated := [name for name in design.names if design.names.count(name) > 1]:
            raise ValueError(f"two coefficients would be named {repeated[0]!r}; rename one of their columns")
        for name, anchor in design.anchors.items():
            if math.isinf(anchor):
                raise ValueError(f"{name} is fixed at an end of its range, from which no covariate can move it")
        return design

    @cached_property
    def names(self) -> list[str]:
        return [feature.name for feature in self.features]

    @cached_property
    def links(self) -> dict[str, Link]:
        """The links of the parameters that have covariates."""
        return {one.parameter: self.link(one.parameter) for one in self.features if one.column is not None}

    @property
    def on(self) -> dict[str, list[str]]:
        """The columns of each parameter that has any."""
        pairs = dict.fromkeys((feature.parameter, feature.column) for feature in self.features)
        return {name: [column for own, column in pairs if column is not None and own == name] for name in self.links}

    @cached_property
    def anchors(self) -> dict[str, float]:
        """The predictor at zero of each fixed parameter that has covariates."""
        return {
            name: link.of(self.model.params[name]) for name, link in self.links.items() if name in self.model.params
        }

    @cached_property
    def law(self) -> Law:
        """The model, with every parameter free that has a coefficient."""
        return self.model.bind(dict.fromkeys(self.anchors)) if self.anchors else self.model

    @cached_property
    def centres(self) -> list[float]:
        return [0.0 if one.parameter in self.anchors and not self.is_recentred else one.centre for one in self.features]

    @cached_property
    def is_slope(self) -> np.ndarray:
        return np.array([feature.column is not None for feature in self.features], bool)

    @cached_property
    def is_log(self) -> list[bool]:
        """For each coefficient, whether theta holds the exponential of its working value."""
        return [
            one.column is None
            and self.model.slot(one.parameter).domain.positive
            and not self.is_relinked(one.parameter)
            for one in self.features
        ]

    def is_relinked(self, parameter: str) -> bool:
        """Whether theta holds its intercept otherwise than a fit holds the parameter."""
        link = self.links.get(parameter)
        return link is not None and link.name != "identity" and not link.is_plain_log

    def owned(self, parameter: str) -> list[int]:
        """The positions of its coefficients."""
        return [at for at, feature in enumerate(self.features) if feature.parameter == parameter]

    def link(self, parameter: str) -> Link:
        return Link(self.model.slot(parameter).domain)

    def natural(self, parameter: str, coefficient: float) -> float:
        """The value of a parameter whose link is `coefficient`."""
        lower, upper, _ = (link := self.link(parameter)).domain
        return min(max(float(link.inverse(coefficient)), lower), upper)

    def working(self, theta: Sequence[float] | Array) -> Array:
        """The values that derivatives are taken in. A coefficient may be an array, with a value for each row."""
        log = np.log if isinstance(theta, np.ndarray) and theta.ndim > 1 else math.log
        return np.array([log(value) if is_log else value for value, is_log in zip(theta, self.is_log, strict=True)])

    def thetas(self, working: Array) -> Array:
        """The inverse of `working`, for rows of them. A parameter that would leave its domain stops at the end."""
        with np.errstate(over="ignore", under="ignore"):
            return np.clip(np.where(self.is_log, np.exp(working), working), *self._domains)

    @cached_property
    def _domains(self) -> tuple[Array, Array]:
        domains = [
            REAL if one.parameter in self.links else self.law.slot(one.parameter).domain for one in self.features
        ]
        return np.array([one.lower for one in domains]), np.array([one.upper for one in domains])

    @cached_property
    def unscaling(self) -> Array:
        """The matrix that takes working values to the user's coefficients, for the parameters with covariates."""
        matrix = np.diag([1 / feature.scale for feature in self.features])
        for at, (feature, centre) in enumerate(zip(self.features, self.centres, strict=True)):
            for column, level, times in feature.less or ():
                matrix[self.names.index(Feature(feature.parameter, column, level).name), at] = -times / feature.scale
            if centre and feature.parameter in self.model.free:
                matrix[self.names.index(feature.parameter), at] = -centre / feature.scale
        return matrix

    def estimates(self, theta: Sequence[float]) -> dict[str, float]:
        if not self.is_regression:
            return dict(zip(self.names, theta, strict=True))
        linear = (self.unscaling * self.working(theta)).sum(axis=1).tolist()
        return {
            feature.name: value if feature.parameter in self.links else self.link(feature.parameter).of(given)
            for feature, value, given in zip(self.features, linear, theta, strict=True)
        }

    def slopes(self, theta: Sequence[float]) -> Array:
        """The derivative of each estimate in its row of `unscaling` times the working values."""
        if not self.is_regression:
            return np.where(self.is_log, theta, 1.0)
        return np.array(
            [
                1.0 if name in self.links else 1 / (self.link(name).slope(value) or math.nan)
                for (name, *_), value in zip(self.features, theta, strict=True)
            ]
        )

    def theta(self, estimates: Mapping[str, float], rest: Sequence[float]) -> list[float]:
        """The inverse of `estimates`, with `rest` for those that are left out."""
        if not self.is_regression:
            return [estimates.get(name, value) for name, value in zip(self.names, rest, strict=True)]
        theta, unscaling = list(rest), self.unscaling
        slopes = np.where(self.is_slope, theta, 0.0)
        for at in reversed(range(len(theta))):  # each depends on the slopes after it
            if (value := estimates.get(self.names[at])) is None:
                continue
            if self.is_slope[at]:
                later = math.fsum(unscaling[at, at + 1 :] * slopes[at + 1 :])
                theta[at] = slopes[at] = (value - later) / unscaling[at, at]
            elif self.features[at].parameter in self.links:
                working = value - math.fsum(unscaling[at] * slopes)
                theta[at] = math.exp(min(max(working, -700), 700)) if self.is_log[at] else working
            else:
                theta[at] = self.natural(self.features[at].parameter, value)
        return [float(value) for value in theta]

    def lifted(self, parameters: Sequence[float], slopes: Sequence[float] | None = None) -> list[float]:
        """The theta with these free parameters of the model at a typical row, and the slopes of another, or none."""
        theta = [0.0] * len(self.features) if slopes is None else list(slopes)
        for name, value in zip(self.model.free, parameters, strict=True):
            is_relinked = self.is_relinked(name)
            theta[self.names.index(name)] = min(max(self.links[name].of(value), -8.0), 8.0) if is_relinked else value
        return theta

    def generic(self, trial: int, slopes: Sequence[float] | None = None) -> list[float]:
        """The theta of `Law.generic`."""
        values = self.model.generic(trial).params
        return self.lifted([values[name] for name in self.model.free], slopes)

    def column(self, at: int, covariates: Covariates) -> Any:
        """What working value `at` multiplies, in each row."""
        feature = self.features[at]
        return 1.0 if feature.column is None else (feature.raw(covariates) - self.centres[at]) / feature.scale

    def at(self, theta: Sequence[float] | Array, covariates: Covariates, *, checked: bool = True) -> Law:
        """The law of each row. Unless `checked`, it may be no distribution, as on the way of a climb."""
        law = self.law if checked else Law(self.law.blueprint._replace(checked=()), self.law.values)
        if not self.links:
            return law.at(theta)
        values: dict[str, Any] = dict.fromkeys(self.links, 0.0) | self.anchors
        for at, (feature, working) in enumerate(zip(self.features, self.working(theta), strict=True)):
            name = feature.parameter
            values[name] = values[name] + working * self.column(at, covariates) if name in self.links else theta[at]
        for name, link in self.links.items():
            if link.name == "log" and (farthest := np.abs(values[name]).max(initial=0)) > link.reach + 1:
                columns = dict.fromkeys(repr(self.features[at].column) for at in self.owned(name) if self.is_slope[at])
                raise ValueError(
                    f"at these values of {', '.join(columns)}, the size of {link.written(name)} is {farthest:.4g}, "
                    "which takes it beyond the range of a double"
                )
            values[name] = np.broadcast_to(link.inverse(values[name]), covariates.shape)
        return law.bind(values)

    def admits(self, theta: Sequence[float], covariates: Covariates) -> bool:
        """Whether `theta` gives each row a distribution. A typed formula may be no cdf there."""
        try:
            self.at(theta, covariates)
        except ValueError:
            return False
        return True

    def is_determined(self, covariates: Covariates) -> Any:
        """For each row, whether it keeps to the relations that made columns collinear in the data."""
        keeps = np.ones(covariates.shape, bool)
        for feature in self.features:
            if feature.is_aliased and feature.less is not None:
                terms = [*feature.terms(covariates), -feature.centre]
                keeps &= abs(sum(terms)) <= 1e-9 * (sum(map(abs, terms)) + feature.scale)
        return keeps

    def chain_rule(self, gradient: Array, law: Law, covariates: Covariates) -> Array:
        """From derivatives in the free parameters of `law`, which is from `at`, to those in the working values."""
        by_name = dict(zip(self.law.free, gradient, strict=True))
        by_name |= {name: by_name[name] * link.slope(law.params[name]) for name, link in self.links.items()}
        rows = [by_name[one.parameter] * self.column(at, covariates) for at, one in enumerate(self.features)]
        return np.reshape(rows, (len(rows), *gradient.shape[1:]))

    def row_covariance(self, covariance: Array, theta: Sequence[float], covariates: Covariates) -> Array:
        """From the covariance of the working values to that of the free parameters in each row, which comes last."""
        if not self.links:
            return covariance
        law = self.at(theta, covariates, checked=False)
        slopes = self.chain_rule(np.ones((len(self.law.free), *law.shape)), law, covariates)
        owned = [self.owned(name) for name in self.law.free]
        blocks = [
            np.einsum("i...,ij,j...->...", slopes[a], covariance[np.ix_(a, b)], slopes[b]) for a in owned for b in owned
        ]
        return np.reshape(blocks, (len(owned), len(owned), *law.shape))

    def sum_of(self, terms: Sequence[Term], covariates: Covariates) -> kernels.Total | kernels.Regressed:
        """The sum of `terms`, whose rows are among those of the covariates, as a function of theta with its Hessian."""
        if not self.links:
            return Criterion(self.law, terms).total(2)
        slots, predictors, (length,) = self.law.slots(self.links), list(self.links), covariates.shape
        for term in terms:
            for name, slot in zip(self.links, slots, strict=True):
                offsets = np.broadcast_to(self.anchors.get(name, 0.0), len(term.columns["x"]))
                term.columns[predictor_column(slot)] = offsets
        shared = {(one.column, one.level, one.less): one for one in self.features}
        raw = {key: feature.raw(covariates) for key, feature in shared.items()}
        features = [
            (
                raw[one.column, one.level, one.less],
                centre,
                one.scale,
                self.law.free.index(one.parameter),
                predictors.index(one.parameter) if one.parameter in self.links else -1,
                is_log,
            )
            for one, centre, is_log in zip(self.features, self.centres, self.is_log, strict=True)
        ]
        rows = [np.arange(length) if isinstance(term.rows, slice) else term.rows for term in terms]
        return kernels.Regressed(Criterion(self.law, terms, linked=slots).total(2), rows, features, length)


def probes(covariates: Covariates, sample: Sample) -> np.ndarray:
    """A few rows that show how a law varies over them all: with every level, and the extremes of each column."""
    rows = np.arange(len(sample))[sample._counted]
    chosen = [rows[:: len(rows) // _PROBED_ROWS + 1]]
    for values, levels in covariates.values():
        counted = values[rows]
        chosen.append(
            rows[np.unique(counted, return_index=True)[1] if levels else [counted.argmin(), counted.argmax()]]
        )
    return np.unique(np.concatenate(chosen))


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


def centre_and_scale(values: Array) -> tuple[float, float]:
    """A column's centre, and its farthest distance from that, so that a step of 1 moves no row's predictor by more.

    A column with two values becomes an indicator, so that a group with no failures runs away with one coefficient.
    """
    low, high = float(values.min()), float(values.max())
    if high / 2 - low / 2 <= 2 * sys.float_info.epsilon * abs(high):  # constant, but for rounding
        return high, abs(high) or 1.0
    with np.errstate(over="ignore"):
        centre = low if _is_two_valued(values, low, high) else float(values.mean())
    centre = centre if low <= centre <= high else low / 2 + high / 2
    return centre, max(high - centre, centre - low)
