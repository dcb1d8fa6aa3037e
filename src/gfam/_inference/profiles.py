"""Profile log-likelihoods, and the intervals and bands that they give."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gfam._api.distribution import wrap
from gfam._base import public
from gfam._base.checks import real_array, unknown_name
from gfam._base.typing import Array, ArrayLike
from gfam._base.warnings import FitWarning
from gfam._core.newton import Outcome
from gfam._evaluation.pointwise import evaluate, evaluate_with_gradient
from gfam._inference.contour import Slopes, contour_ends
from gfam._inference.limits import Intervals, by_row, inverted, needs_inversion, whole_range
from gfam._inference.quantities import Estimated, function_of
from gfam._inference.record import Record
from gfam._inference.region import Limit, Point, ProfilePath, Quantity, Region, Scout, ends_along
from gfam._inference.wald import is_quadratic
from gfam._model.law import Law
from gfam._model.support import moves_support
from gfam._optimize.design import Covariates
from gfam._optimize.needles import parts_of
from gfam._optimize.objective import Solution

_DRAWN_DROP = 4.0  # a default curve shows the 99% interval, whose cut is at 3.3
_BODY = 4.0  # log-odds. Within them a band gets a whole search for every 2, and beyond them ever fewer


@public
class Profile(NamedTuple):
    """The highest log-likelihood at each value of one parameter, from `Fit.profile`."""

    values: Array
    loglik: Array


class Profiler:
    """The profiles of one fit, cut at `drop` below its log-likelihood. `caveats` gathers what they do not show."""

    def __init__(self, fit: Record, drop: float) -> None:
        self.fit, self.design, self.task = fit, fit._design, fit._likelihood_task("a profile")
        self.caveats: list[str] = []
        others = [optimum.params for optimum in fit.optima[1:]]
        if fit.runaway and fit.runaway.kind != "spike":
            others.append(fit.runaway.params)
        known = [self.design.theta(estimates, fit._theta) for estimates in others]
        self.region = Region(self.task.multistart, Solution(Outcome.MAXIMUM, fit._theta, fit.loglik), drop, known)

    def has_top(self) -> bool:
        """Whether the fit's log-likelihood is one from which a cut can be measured."""
        if self.fit._has_top:
            return True
        runaway = self.fit.runaway
        self.caveats = [f"the fit ended at {runaway}, so there is no highest likelihood to measure a profile from"]
        return False

    def path(self, quantity: Quantity) -> ProfilePath:
        """That of an estimate. Holding one keeps a concave likelihood concave, so there is no branch to search for."""
        return ProfilePath(self.region, quantity, Scout(self.region, is_idle=self.task.has_one_maximum))

    def _note(self, subject: str, ends: Sequence[Limit], shown: Callable[[Point], float]) -> None:
        for low, high in sorted(sorted(map(shown, gap)) for end in ends for gap in end.gaps):
            self.caveats.append(
                f"the profile of {subject} is below the cut from {low:.4g} to {high:.4g}, "
                "and its interval spans that gap"
            )
        self.caveats += [
            f"the profile of {subject} is still above the cut at {shown(end.point):.4g}, where doubles give out, "
            "so that end of its interval is left open"
            for end in ends
            if end.gave_out
        ]

    def intervals(self) -> Intervals:
        ends = dict.fromkeys(self.design.names, (math.nan, math.nan))
        if self.has_top():
            for name, pair in self._contour_pairs().items():
                if not np.isnan(pair).any():
                    lower, upper = (self.design.estimates(theta)[name] for theta in pair.tolist())
                    ends[name] = lower, upper
                elif name not in self.fit.unidentified:
                    ends[name] = self._interval(name)
        return Intervals(ends, "profile", self.caveats)

    @cached_property
    def _has_one_summit(self) -> bool:
        """Whether the estimate is an ordinary maximum, and a search comes upon no other, and no ridge."""
        fit, law = self.fit, self.design.law
        is_ordinary = fit._theta and fit.status == "converged" and not fit.unidentified
        if not is_ordinary or moves_support(law) or parts_of(law.expression):
            return False
        return self.task.has_one_maximum or (len(self.region.optima.maxima) == 1 and not self.region.optima.divergent)

    @cached_property
    def _is_convex(self) -> bool:
        """Whether the region is, or nearly. On a bent one, a probability can have a second extreme."""
        level = math.erf(math.sqrt(self.fit.loglik - self.region.cut))
        return self.task.has_one_maximum or (0 < level < 1 and is_quadratic(self.fit, level))

    def _on_contour(self, slopes: Slopes, count: int) -> Array:
        """`contour_ends` where that can be trusted. What is nan is left to a `ProfilePath`."""
        if not self._has_one_summit:
            return np.full((2, count, len(self.design.names)), np.nan)
        return contour_ends(self.task.whole, self.region.top, self.region.cut, slopes, count)

    def contour_values(self, values: Callable[[Array, np.ndarray], Array], slopes: Slopes, count: int) -> Array:
        """Each function at its two ends on the contour, or nan. `values` takes the arguments of `slopes`."""
        limits = np.full((2, count), np.nan)
        if self._has_one_summit and self._is_convex:
            thetas = self._on_contour(slopes, count)
            if len(found := np.flatnonzero(~np.isnan(thetas).any(axis=(0, 2)))):
                limits[:, found] = [values(side[found], found) for side in thetas]
        return limits

    def _contour_pairs(self) -> dict[str, Array]:
        """For each estimate, the two thetas at its ends, or nan."""
        thetas = self._on_contour(lambda _, at: self.design.unscaling[at], len(self.design.names))
        return dict(zip(self.design.names, thetas.swapaxes(0, 1), strict=True))

    def _interval(self, name: str) -> tuple[float, float]:
        estimated = Estimated(self.fit, self.task, name)
        path = self.path(estimated.quantity)
        lower, upper = ends = path.interval()
        self._note(name, ends, lambda point: estimated.shown(point.working))
        return estimated.shown(path.working(lower, -1)), estimated.shown(path.working(upper, 1))

    def limits(self, function: str, points: Array, covariates: Covariates) -> Array:
        """The least and the greatest value of `function` in the region, at each point."""
        if not self.has_top():
            return np.full((2, *points.shape), np.nan)

        def of_row(x: Array, row: Covariates) -> Array:
            if needs_inversion(dist := wrap(self.design.at(self.fit._theta, row)), function):
                return inverted(dist, function, x, lambda at: self.limits("cdf", np.array(at), row))
            limits, order = np.full((2, len(x)), np.nan), np.argsort(x)[: np.count_nonzero(~np.isnan(x))]
            limits[:, order] = self._searched_limits(function, x[order], row)
            return limits

        limits = self._contour_limits(function, points, covariates).reshape(2, *points.shape)
        if (is_left := np.isnan(limits).any(axis=0)).any():
            limits = np.where(is_left, by_row(np.where(is_left, points, np.nan), covariates, of_row), limits)
        return limits

    def _contour_limits(self, function: str, points: Array, covariates: Covariates) -> Array:
        """The limits that `contour_ends` finds at the points, flattened, and nan for the others."""
        design, x = self.design, points.ravel()
        is_rate = function in ("hazard", "pdf")  # which can be low on either side of a peak, in any region
        if is_rate or needs_inversion(wrap(design.at(self.fit._theta, covariates)), function):
            return np.full((2, len(x)), np.nan)
        columns = Covariates()  # with a row for each point
        for name, one in covariates.items():
            columns[name] = one._replace(values=np.broadcast_to(one.values, points.shape).ravel())

        def laws(thetas: Array, which: np.ndarray) -> tuple[Law, Covariates]:
            rows = columns.take(which)
            return design.at(thetas.T, rows, checked=False), rows

        def slopes(thetas: Array, which: np.ndarray) -> Array:
            """Those of the log-odds. A quantile's are parallel to them, at that quantile."""
            law, rows = laws(thetas, which)
            at = evaluate(law, function, x[which]) if function in ("ppf", "isf") else x[which]
            value, gradient = evaluate_with_gradient(law, "logodds", at, design.law.free)
            return np.where(np.isfinite(value), design.chain_rule(gradient, law, rows), np.nan).T

        def values(thetas: Array, which: np.ndarray) -> Array:
            return np.asarray(evaluate(laws(thetas, which)[0], function, x[which]))

        return np.sort(self.contour_values(values, slopes, len(x)), axis=0)

    def _searched_limits(self, function: str, x: Array, row: Covariates) -> Array:
        """Those at the rising `x`, by a profile at each."""
        law, fitted = self.design.law, self.design.at(self.fit._theta, row)

        def value(at: int, theta: Sequence[float]) -> float:
            return float(evaluate(self.design.at(theta, row, checked=False), function, float(x[at])))

        def shown(at: int, point: Point) -> float:
            return value(at, point.solution.theta)

        seen = [[estimate] for estimate in evaluate(fitted, function, x).tolist()]
        quantities: dict[int, Quantity] = {}
        for at in np.flatnonzero(~np.isnan(seen)).tolist():
            quantity = function_of(self.fit, self.task, function, float(x[at]), row)
            if quantity is None or not math.isfinite(quantity.of(self.fit._theta)):
                # At an end of the support or beyond it the function is a limit, which only other parameters can move.
                if not moves_support(law) and function not in ("hazard", "pdf"):
                    continue
                seen[at] += [value(at, theta) for theta in self.extremes]
            if quantity is not None:
                quantities[at] = quantity

        times = (evaluate(fitted, function, x) if function in ("ppf", "isf") else x)[list(quantities)]
        places = _BODY / 2 * np.arcsinh(evaluate(fitted, "logodds", times) / _BODY)
        extremes = whole_range(law, function)[:: -1 if function == "sf" else 1]
        for direction, extreme in zip((-1, 1), extremes, strict=True):
            found = ends_along(self.region, list(quantities.values()), places, direction)
            for at, (path, end) in zip(quantities, found, strict=True):
                self._note(f"{function}({x[at]:g})", [end], partial(shown, at))
                seen[at].append(extreme if runs_off(path, end, direction) else shown(at, end.point))
        return np.reshape([(np.fmin.reduce(values), np.fmax.reduce(values)) for values in seen], (-1, 2)).T

    @cached_property
    def extremes(self) -> list[Sequence[float]]:
        """The points at the ends of the estimates' own intervals. Like every end, they join the region's outline."""
        outline, start = self.region.outline, len(self.region.outline)
        for name, pair in self._contour_pairs().items():
            if not np.isnan(pair).any():
                outline += [Solution(Outcome.MAXIMUM, tuple(theta), self.region.cut) for theta in pair.tolist()]
            elif name not in self.fit.unidentified:
                self.path(Estimated(self.fit, self.task, name).quantity).interval()
        return [end.theta for end in outline[start:]]


def warn_of(caveats: Sequence[str], stacklevel: int) -> None:
    if caveats:
        more = f"; and {len(caveats) - 4} more like these" if len(caveats) > 4 else ""
        warnings.warn("; ".join(caveats[:4]) + more, FitWarning, stacklevel=stacklevel + 1)


def runs_off(path: ProfilePath, end: Limit, direction: int) -> bool:
    """Whether an end is open, and not just the most that the model can give, which a target then leaves behind."""
    lag = direction * (end.point.working - path.quantity.of(end.point.solution.theta))
    return end.is_open and not lag > path.axis.unit


def profile(fit: Record, name: str, values: ArrayLike | None) -> Profile:
    profiler = Profiler(fit, _DRAWN_DROP)
    if name not in fit._design.names:
        raise unknown_name("coefficient" if fit._design.is_regression else "free parameter", name, fit._design.names)
    estimated = Estimated(fit, profiler.task, name)
    path = profiler.path(estimated.quantity)
    if values is None:
        grid = _default_grid(path)
        shown = np.array([estimated.shown(working) for working in grid])
    else:
        shown = np.atleast_1d(real_array(values, "values")).ravel()
        grid = np.array([estimated.working(value) for value in shown])
    return Profile(shown, path.heights(grid))


def _default_grid(path: ProfilePath) -> Array:
    """Working values from one end to the other. A side that does not fall is shown for a few units past the rest."""
    axis, (lower, upper) = path.axis, path.interval()
    shown = [path.centre.working, *(end.point.working for end in (lower, upper) if not end.is_open)]
    first, last, reach = min(shown), max(shown), min(24 * path.stride, 4 * axis.unit)
    if lower.is_open:
        first = max(first - reach, axis.lower, min(axis.least, first))
    if upper.is_open:
        last = min(last + reach, axis.upper, max(axis.most, last))
    return np.linspace(first, last, 41)
