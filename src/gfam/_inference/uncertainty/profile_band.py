"""The range of a function of the fitted distribution over the parameters whose likelihood is above a cut."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from gfam._api.distribution import law_of
from gfam._base.checks import real_array
from gfam._base.typing import ArrayLike
from gfam._core.newton import Penalised
from gfam._core.objective import Objective
from gfam._evaluation.criterion import Criterion, Term
from gfam._evaluation.pointwise import evaluate, evaluate_with_gradient
from gfam._evaluation.terms import Kind
from gfam._inference.record import FitRecord
from gfam._inference.uncertainty import inversion, profile
from gfam._inference.uncertainty.region import End, Path, Point, Quantity, Region
from gfam._inference.uncertainty.wald import Band, normal_quantile, shaped_band
from gfam._model.law import Law
from gfam._model.support import moves_support, widest_support
from gfam._optimize.landscape import Landscape
from gfam._optimize.task import Task
from gfam._steps.placement import Axis

# Of the penalty, over the curvature of the profile. A climb then misses its target by 0.007 standard errors, which
# costs no accuracy; a stiffer penalty makes a narrower valley, and slower climbs.
STIFFNESS = 300.0
_SUMS: dict[str, dict[Kind, float]] = {
    "logodds": {"logcdf": 1.0, "logsf": -1.0},
    "loghazard": {"logpdf": 1.0, "logsf": -1.0},
    "logpdf": {"logpdf": 1.0},
}


class _Function(Quantity):
    """Kept near a value by a penalty on `scale`, which is one of `_SUMS`, at some x. It is `x` at the estimate."""

    def __init__(self, fit: FitRecord, scale: str, x: float) -> None:
        self.law, self.scale, self.x = law_of(fit.model), scale, x
        value, gradient = evaluate_with_gradient(law_of(fit.dist), scale, np.array([x]), fit.model.free)
        with np.errstate(all="ignore"):
            slopes = gradient[:, 0] / math.hypot(1, value[0])
            se = math.sqrt(abs(slopes @ fit._working_cov @ slopes))
        self.se = se if 0 < se < 1 else min(fit.n**-0.5, 1.0)
        self.stiffness = STIFFNESS / self.se**2

    def constraint(self, x: float) -> Objective:
        columns = {kind: {"x": np.array([x]), "weight": np.array([sign])} for kind, sign in _SUMS[self.scale].items()}
        return Criterion(self.law, [Term(*term) for term in columns.items()]).total(2)

    def penalised(self, landscape: Landscape, constraint: Objective, target: float) -> Landscape:
        return landscape.with_objective(
            Penalised(landscape.objective, constraint, self.stiffness, target), landscape.axes
        )


class _Ordinate(_Function):
    """A probability or a rate at one x: the target moves."""

    def __init__(self, fit: FitRecord, scale: str, x: float) -> None:
        super().__init__(fit, scale, x)
        self.axis, self._constraint = Axis(False), self.constraint(x)

    def of(self, theta: Sequence[float]) -> float:
        return math.asinh(evaluate(self.law.at(theta), self.scale, self.x))

    def fixed(self, landscape: Landscape, working: float) -> Landscape:
        return self.penalised(landscape, self._constraint, working)


class _Quantile(_Function):
    """The x with given log-odds: x moves."""

    def __init__(self, fit: FitRecord, task: Task, function: str, p: float) -> None:
        dist = law_of(fit.dist)
        super().__init__(fit, "logodds", x := float(evaluate(dist, function, p)))
        self.function, self.p = function, p
        log_odds = (math.log(p) - math.log1p(-p)) * (1 if function == "ppf" else -1)
        self.target = math.asinh(log_odds)
        is_log, spread = widest_support(self.law)[0] == 0, task.extent.spread
        self.axis = Axis(True) if is_log else Axis(False, x, spread, least=-1e300, most=1e300)
        log_run = evaluate(dist, "logcdf", x) - evaluate(dist, "loghazard", x)  # of dx / d(log-odds)
        self.se *= math.hypot(1, log_odds) * math.exp(min(log_run - (math.log(x) if is_log and x > 0 else 0), 700))

    def of(self, theta: Sequence[float]) -> float:
        x = float(evaluate(self.law.at(theta), self.function, self.p))
        return -math.inf if self.axis.is_log and x == 0 else self.axis.working(x)

    def fixed(self, landscape: Landscape, working: float) -> Landscape:
        return self.penalised(landscape, self.constraint(self.axis.natural(working)), self.target)


def profile_band(fit: FitRecord, function: str, x: ArrayLike, level: float) -> Band:
    task, points = fit._likelihood_task("a profile band"), real_array(x, "x")
    region = profile.region_of(fit, task, 0.5 * normal_quantile(level) ** 2)
    estimate, limits = np.ravel(getattr(fit.dist, function)(points)), np.full((2, points.size), np.nan)
    if inversion.needs_inversion(fit.dist, function):
        limits = inversion.inverted(fit.dist, function, points, lambda at: profile_band(fit, "cdf", at, level))
        return shaped_band(points, estimate, limits)

    @cache
    def extremes() -> list[Sequence[float]]:
        """The parameters at the ends of their own intervals."""
        paths = (profile.path_of(fit, region, name) for name in fit.model.free if name not in fit.unidentified)
        return [region.top.theta, *(end.point.solution.theta for path in paths for end in path.interval())]

    found: list[str] = []
    for k in np.flatnonzero(~np.isnan(estimate)) if profile.has_summit(fit.status, fit.runaway) else ():
        values, more = _reached(fit, task, region, function, float(points.flat[k]), extremes)
        limits[:, k] = np.nanmin([estimate[k], *values]), np.nanmax([estimate[k], *values])
        found += more
    profile.warn_of(found, 3)
    return shaped_band(points, estimate, limits)


def _reached(
    fit: FitRecord, task: Task, region: Region, function: str, x: float, extremes: Callable[[], list[Sequence[float]]]
) -> tuple[list[float], list[str]]:
    """Values of the function in the region, among them its least and greatest; and any caveats."""
    law: Law = law_of(fit.model)

    def value(point: Point) -> float:
        return float(evaluate(law.at(point.solution.theta), function, x))

    quantity = _quantity(fit, task, function, x)
    if quantity is None or not math.isfinite(quantity.of(region.top.theta)):
        # At an end of the support or beyond it, the function is a limit, and a single parameter decides which.
        is_certain = not law.free or (not moves_support(law) and function not in ("hazard", "pdf"))
        return [] if is_certain else [evaluate(law.at(theta), function, x) for theta in extremes()], []
    path = Path(region, quantity)
    ends = path.interval()
    values = [
        _extreme(law, function, direction) if _runs_off(path, end, direction) else value(end.point)
        for end, direction in zip(ends, (-1, 1), strict=True)
    ]
    return values, profile.caveats(f"{function}({x:g})", ends, value)


def _quantity(fit: FitRecord, task: Task, function: str, x: float) -> Quantity | None:
    dist = law_of(fit.dist)
    if not fit.params or not math.isfinite(x):
        return None
    if function in ("ppf", "isf"):
        return _Quantile(fit, task, function, x) if 0 < x < 1 else None
    if function not in ("hazard", "pdf"):
        return _Ordinate(fit, "logodds", x)
    if x == dist.support()[0] and math.isfinite(evaluate(dist, "logpdf", x)):  # a limit, as are its derivatives
        x = float(evaluate(dist, "ilogcdf", -100.0))
    return _Ordinate(fit, f"log{function}", x)


def _runs_off(path: Path, end: End, direction: int) -> bool:
    """An open end may instead be the most that the model can give, which a target then leaves behind."""
    lag = direction * (end.point.working - path.quantity.of(end.point.solution.theta))
    return end.is_open and not lag > path.axis.unit


def _extreme(law: Law, function: str, direction: int) -> Any:
    if function in ("ppf", "isf"):
        return widest_support(law)[direction > 0]
    low, high = {"sf": (1.0, 0.0), "cdf": (0.0, 1.0)}.get(function, (0.0, math.inf))
    return high if direction > 0 else low
