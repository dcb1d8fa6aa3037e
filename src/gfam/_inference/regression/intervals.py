"""Wald and profile intervals for coefficients, and Wald bands at given covariates."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from gfam._api.distribution import wrap
from gfam._base.checks import real_array
from gfam._base.typing import Array, ArrayLike
from gfam._core.newton import Penalised
from gfam._core.objective import PythonObjective
from gfam._inference.regression.aliasing import aliasing
from gfam._inference.regression.covariates import Covariates
from gfam._inference.regression.design import Design
from gfam._inference.regression.record import RegressionRecord
from gfam._inference.regression.search import survey_of
from gfam._inference.regression.task import RegressionTask
from gfam._inference.uncertainty import profile, wald
from gfam._inference.uncertainty.inversion import needs_inversion
from gfam._inference.uncertainty.profile_band import STIFFNESS
from gfam._inference.uncertainty.region import Parameter, Path, Quantity, Region
from gfam._optimize.landscape import Landscape, Solution
from gfam._steps.placement import Axis

Intervals = dict[str, tuple[float, float]]

_LINEAR = 1e-6  # of a constraint in standard errors, which leaves the penalty's asinh a straight line


def wald_intervals(fit: RegressionRecord, level: float) -> Intervals:
    z, errors = wald.normal_quantile(level), fit.se
    return {name: (value - z * errors[name], value + z * errors[name]) for name, value in fit.coef.items()}


class _Intercept(Quantity):
    """The predictor where every column is 0. A search does not move it alone, so a penalty holds it."""

    def __init__(self, design: Design, at: int, top: Sequence[float], unit: float, se: float) -> None:
        self.design, self.weights = design, design.unscaling()[at]
        self.se = se if se > 0 else unit * float(np.abs(self.weights).sum())
        self.axis = Axis(False, self.of(top), max(unit, self.se), least=-1e300, most=1e300)

    def of(self, theta: Sequence[float]) -> float:
        return math.fsum(self.weights * self.design.working(theta))

    def fixed(self, landscape: Landscape, working: float) -> Landscape:
        size, factor = len(self.weights), _LINEAR / self.se
        derivatives = np.append(factor * self.weights, np.zeros(size * size))
        miss = PythonObjective(lambda theta: np.append(factor * (self._safely(theta) - working), derivatives), size)
        return landscape.with_objective(Penalised(landscape.objective, miss, STIFFNESS / _LINEAR**2, 0), landscape.axes)

    def _safely(self, theta: Sequence[float]) -> float:
        try:
            return self.of(theta)
        except ValueError:  # a trial step took a parameter to 0, or two to opposite infinities
            return math.nan


def _coefficient(design: Design, at: int, working: float) -> float:
    feature = design.features[at]
    if feature.parameter in design.links or design.link(feature.parameter).is_plain_log:
        return working / feature.scale
    return design.link(feature.parameter).of(Axis(design.is_log[at]).natural(working))


def _interval(path: Path, name: str, shown: Callable[[float], float]) -> tuple[tuple[float, float], list[str]]:
    """With its caveats. A penalty misses its target a little, so each end is read off the point that was reached."""
    ends = path.interval()
    lower, upper = (
        shown(path.limit(end, way) if end.is_open else path.quantity.of(end.point.solution.theta))
        for end, way in zip(ends, (-1, 1), strict=True)
    )
    return (lower, upper), profile.caveats(name, ends, lambda point: shown(point.working))


def profile_intervals(fit: RegressionRecord, level: float) -> Intervals:
    drop, sample, covariates = 0.5 * wald.normal_quantile(level) ** 2, fit._sample(), fit._columns()
    intervals, found = dict.fromkeys(fit._design.names, (math.nan, math.nan)), []
    if not profile.has_summit(fit.status, fit.runaway):
        return intervals
    kept, nullity, _ = aliasing(fit._design, sample, covariates)
    task = RegressionTask(design := fit._design.only(kept), sample, covariates, nullity)
    top = Solution("maximum", tuple(fit._theta[at] for at in kept), fit.loglik)
    others = [optimum.params for optimum in fit.optima[1:]]
    others += [fit.runaway.params] if fit.runaway and fit.runaway.kind != "spike" else []
    region = Region(survey_of(task), top, drop, [design.theta(coefficients, top.theta) for coefficients in others])
    errors, unscaling = fit.se, design.unscaling()
    for at, feature in enumerate(design.features):
        if feature.name in fit.unidentified:
            continue
        if feature.column is None and feature.parameter in design.links and np.count_nonzero(unscaling[at]) > 1:
            quantity: Quantity = _Intercept(design, at, top.theta, task.space.axes[at].unit, errors[feature.name])
        else:
            quantity = Parameter(task.whole, at, math.sqrt(abs(fit._working_cov[kept[at], kept[at]])))
        intervals[feature.name], more = _interval(
            Path(region, quantity), feature.name, partial(_coefficient, design, at)
        )
        found += more
    profile.warn_of(found, 3)
    return intervals


def wald_band(fit: RegressionRecord, function: str, x: ArrayLike, covariates: Covariates, level: float) -> wald.Band:
    design, points = fit._design, real_array(x, "x")
    rows = np.broadcast_shapes(*(covariate.values.shape for covariate in covariates.values()))
    try:
        shape = np.broadcast_shapes(points.shape, rows)
    except ValueError:
        raise ValueError(
            f"x has shape {points.shape} and the columns {rows}, which do not broadcast together; "
            "for every x at every row, give x[:, None]"
        ) from None
    points = np.broadcast_to(points, shape).copy()
    flat = {name: one._replace(values=np.broadcast_to(one.values, shape).ravel()) for name, one in covariates.items()}

    def band(rows: int | slice) -> Array:
        some = {name: covariate.take(rows) for name, covariate in flat.items()}
        law, at = design.at(fit._theta, some), points.ravel()[rows]
        found = wald.delta_band(
            wrap(law), design.law.free, design.spread(fit._working_cov, law, some), function, at, level
        )
        return np.array([found.estimate, found.lower, found.upper])

    if needs_inversion(wrap(design.at(fit._theta, flat)), function):  # which seeks one root at a time
        estimate, *limits = np.transpose([band(row) for row in range(points.size)])
    else:
        estimate, *limits = band(slice(None))
    return wald.shaped_band(points, estimate, np.array(limits))
