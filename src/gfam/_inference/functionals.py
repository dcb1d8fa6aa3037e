"""Limits for any function of a fitted distribution, such as its mean. Its derivatives come from differences."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import numpy as np

from gfam._api.distribution import Distribution, wrap
from gfam._base.checks import real_array
from gfam._base.differences import differences
from gfam._base.typing import Array
from gfam._base.warnings import AccuracyWarning
from gfam._core.objective import PythonObjective
from gfam._inference.profiles import Profiler, runs_off
from gfam._inference.quantities import LINEAR, penalised
from gfam._inference.record import Record
from gfam._inference.region import ProfilePath, Quantity
from gfam._inference.wald import SLACK, wald_ends
from gfam._optimize.design import Covariates, Design
from gfam._optimize.objective import ScaledObjective
from gfam._steps.placement import Axis

_STEP = 1e-4  # of a difference, in standard errors
_PROBE = 1e-3  # the same, of a check on those
_FEWEST_ROWS = 4  # of covariates, that repay moving each on its own
_MOST_VALUES = 2**20  # that are held at once
_FAR = 3.0  # on a log scale. An end that is open nearer than this is only where differences gave out.
_MOST_ROWS = 4  # of covariates, whose quantiles are searched


@contextmanager
def _quietly() -> Iterator[None]:
    """For the absurd parameters that a search passes through."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        yield


class Functional:
    """A user's `function` of the distribution at these covariates. It must work at `theta`, and gives `estimate`."""

    def __init__(
        self, function: Callable[[Distribution], Any], design: Design, covariates: Covariates, theta: Sequence[float]
    ) -> None:
        if not callable(function):
            raise TypeError(f"function must take a distribution, as lambda dist: dist.mean() does, not be {function!r}")
        self.function, self.design, self.covariates = function, design, covariates
        given = function(wrap(design.at(theta, covariates)))
        if given is None or callable(given):
            raise TypeError(f"function must return a number or an array of them, not {given!r}")
        self.estimate = real_array(given, "what function returns")
        self.takes_arrays: bool | None = False if design.links else None  # None until it has been tried

    def __call__(self, thetas: Any) -> Array:
        """A flat row of values for each theta, with nan where there are none.

        Array parameters are up to a hundred times as fast. They serve if they give what single calls do.
        """
        thetas = np.reshape(thetas, (len(thetas), len(self.design.names)))
        if len(thetas) > 2 and len(thetas) not in self.estimate.shape and self.takes_arrays is not False:
            with suppress(Exception):  # whatever a function that was written for one distribution may raise
                columns = thetas.T.reshape(-1, len(thetas), *[1] * self.estimate.ndim)
                values = self.at(list(columns))  # a list of results puts its own axis first
                values = np.moveaxis(values, values.shape.index(len(thetas)), 0).reshape(-1, self.estimate.size)
                if self.takes_arrays or np.allclose(values[[0, -1]], self(thetas[[0, -1]]), 1e-8, 0):
                    self.takes_arrays = True
                    return values
            self.takes_arrays = bool(self.takes_arrays)
        values = np.full((len(thetas), self.estimate.size), np.nan)
        for row, theta in zip(values, thetas.tolist(), strict=True):
            with suppress(ValueError, ArithmeticError):
                row[:] = self.at(theta).ravel()
        return values

    def at(self, theta: Sequence[Any] | Array) -> Array:
        return np.asarray(self.function(wrap(self.design.at(theta, self.covariates, checked=False))), float)

    def own_values(self, thetas: Array, which: np.ndarray) -> Array:
        """At each theta, the one value that `which` names for it."""
        batches = np.array_split(np.arange(len(thetas)), len(thetas) * self.estimate.size // _MOST_VALUES + 1)
        return np.concatenate([self(thetas[some])[np.arange(len(some)), which[some]] for some in batches])

    def at_working(self, rows: Array) -> Array:
        return self(self.design.thetas(rows))

    def steps(self, fit: Record, units: Any) -> tuple[Array, Array]:
        """Steps in the working values that span all that can move the function, and the matrix that undoes them."""
        design = self.design
        lengths = _STEP * np.fmin(np.sqrt(np.abs(fit._working_cov.diagonal())), units)
        lengths, directions = np.where(lengths > 0, lengths, _STEP), np.eye(len(lengths))
        if design.links:  # a row of covariates sees only one sum of each parameter's coefficients
            columns = [
                np.broadcast_to(design.column(at, self.covariates), self.covariates.shape).ravel()
                for at in range(len(lengths))
            ]
            owned = [[one.parameter == name for one in design.features] for name in design.law.free]
            seen = np.concatenate([np.transpose(columns) * lengths * own / lengths[own].max() for own in owned])
            directions = np.linalg.svd(seen, full_matrices=False)[2][: np.linalg.matrix_rank(seen)]
        return directions * lengths, directions / lengths


class WaldRange:
    """The function at the points of Wald's ellipsoid where its tangent is extreme.

    To first order that is the delta method. It needs no choice of a scale, and stays in the function's range.
    """

    def __init__(self, fit: Record, functional: Functional) -> None:
        self.fit, self.functional, self.centre = fit, functional, fit._design.working(fit._theta)
        steps, undo = functional.steps(fit, np.where(fit._design.is_log, 1, np.inf))
        with _quietly():
            ahead, behind = np.split(functional.at_working(self.centre + np.concatenate([steps, -steps])), 2)
            gradients = (ahead - behind).T / 2 @ undo
            moves = gradients @ fit._working_cov
            self.se = np.sqrt(np.abs((moves * gradients).sum(axis=1)))
            self.moves = moves / (self.se[:, None] + 1e-150)  # that raise each value by its standard error

    def limits(self, z: float) -> Array:
        """The lower and the upper, `z` standard errors out."""
        limits = np.where(self.se == 0, self.functional.estimate.ravel(), np.full((2, 1), np.nan))
        with _quietly():
            if self._is_its_rows.any():
                lower, upper = self._by_row(-z), self._by_row(z)
                # A function of all the rows, such as a rank, shows when some go up and the others down.
                is_raised = np.random.default_rng(0).random(len(self.se)) < 0.5
                mixed, expected = self._by_row(np.where(is_raised, z, -z)[:, None]), np.where(is_raised, upper, lower)
                if not (abs(mixed - expected) > 1e-7 * abs(upper - lower) + 1e-10 * abs(expected)).any():
                    limits = np.where(self._is_its_rows, [lower, upper], limits)
            for k in np.flatnonzero(np.isnan(limits).any(axis=0) & (self.se > 0)):
                limits[:, k] = self.functional.at_working(self.centre + np.outer([-z, z], self.moves[k]))[:, k]
        return limits

    def is_monotone(self, z: float, limits: Array) -> bool:
        """Whether the `limits` hold what the function does around the estimate, as they do not if it turns or leaps."""
        least, most = self.limits(z * SLACK)
        with _quietly():
            values = np.vstack([limits, self.functional([self.fit._theta, *wald_ends(self.fit, z)])])
        return bool(((least <= values) & (values <= most)).all() and np.isfinite([least, most]).all())

    def _by_row(self, z: float | Array) -> Array:
        """The values, with each row of covariates moved as its own value wants. One call then serves every row."""
        design, shape = self.functional.design, self.functional.covariates.shape
        values = np.full((len(self.se) // math.prod(shape), math.prod(shape)), np.nan)
        for line, moves in enumerate(np.nan_to_num(z * self.moves).reshape(*values.shape, -1)):
            with suppress(Exception):  # whatever a function that expects some parameter to be one number may raise
                found = self.functional.at(design.thetas(self.centre + moves).T.reshape(-1, *shape))
                values[line] = found.reshape(values.shape)[line]
        return values.ravel()

    @cached_property
    def _is_its_rows(self) -> np.ndarray:
        """Whether, near the estimate, each value depends on its own row alone: `_by_row` then has its slope."""
        estimate, shape = self.functional.estimate, self.functional.covariates.shape
        if math.prod(shape) < _FEWEST_ROWS or estimate.shape[-len(shape) :] != shape:
            return np.zeros(estimate.size, bool)
        rise = (self._by_row(_PROBE) - self._by_row(-_PROBE)) / (2 * _PROBE)
        return np.asarray(abs(rise - self.se) <= 1e-5 * self.se + 1e-10 * abs(estimate.ravel()))


class _OutOfRange(Exception):
    """A function has left the range that its scale was chosen for."""


class _Element(Quantity):
    """Value `k` of a functional, on a scale that takes the range `ends` to the line, and is centred on `theta`."""

    def __init__(
        self, profiler: Profiler, functional: Functional, k: int, ends: tuple[float, float], theta: Sequence[float]
    ) -> None:
        fit, self.functional, self.k, self.ends = profiler.fit, functional, k, ends
        self.steps, self.undo = functional.steps(fit, [axis.unit for axis in profiler.task.space.axes])
        self.infinite: list[tuple[Sequence[float], float]] = []  # the thetas at which it was seen to be so
        self.origin = float(functional([theta])[0, k])
        self.spread = abs(self.origin) or 1.0
        sums = self._derivatives(theta)
        gradient = sums[1 : 1 + len(theta)]
        se = math.sqrt(abs(gradient @ fit._working_cov @ gradient))
        if ends[0] < 0 < se < math.inf:
            self.spread, se = self.spread * se * fit.n**0.5, fit.n**-0.5
        self.se, self.axis = se if 0 < se < 1 else min(fit.n**-0.5, 1.0), Axis(False, self.of(theta))

    def _scaled(self, thetas: Any) -> Array:
        values, (lower, upper) = self.functional(thetas)[:, self.k : self.k + 1], self.ends
        self.infinite += [(thetas[row], values[row, 0]) for row in np.flatnonzero(np.isinf(values))[:1]]
        if ((values < lower) | (values > upper)).any():
            raise _OutOfRange
        if lower < 0:
            return np.arcsinh((values - self.origin) / self.spread)
        return np.log(values) - (np.log1p(-values) if upper == 1 else 0)

    def _derivatives(self, theta: Sequence[float]) -> Array:
        design, undo = self.functional.design, self.undo
        centre = np.where(design.is_log, np.log(np.abs(theta)), theta)
        value, first, second = differences(lambda rows: self._scaled(design.thetas(rows)), centre, self.steps)
        return np.concatenate([value, first[:, 0] @ undo, (undo.T @ second[..., 0] @ undo).ravel()])

    def of(self, theta: Sequence[float]) -> float:
        return float(self._scaled([theta])[0, 0])

    def fixed(self, objective: ScaledObjective, working: float) -> ScaledObjective:
        def miss(theta: list[float]) -> Array:
            sums = self._derivatives(theta)
            sums[0] -= working
            return sums * (LINEAR / self.se)

        return penalised(objective, PythonObjective(miss, len(objective.axes)), LINEAR, 0)


def profile_range(profiler: Profiler, functional: Functional) -> Array:
    """The least and the greatest of each value in the likelihood region."""
    if not profiler.has_top():
        return np.full((2, functional.estimate.size), np.nan)
    # A step costs a hundred compiled ones. So the searches are made for the parameters and for a few quantiles,
    # and each walk goes on from the farthest point that those have found.
    known, covariates = [profiler.fit._theta, *profiler.extremes], functional.covariates
    if profiler.region.optima.divergent and math.prod(covariates.shape) <= _MOST_ROWS:
        shares = np.multiply.outer([0.01, 0.25, 0.5, 0.75, 0.99], np.ones(covariates.shape))
        profiler.limits("ppf", shares, covariates)
        known += [end.theta for end in profiler.region.outline]
    with _quietly():
        limits, seen = _on_contour(profiler, functional), functional(known)
        slack = 1e-8 * (limits[1] - limits[0])
        for k in np.flatnonzero(~((limits[0] - slack <= seen) & (seen <= limits[1] + slack)).all(axis=0)).tolist():
            limits[:, k] = _range(profiler, functional, k, known, seen[:, k])
    return limits


def _on_contour(profiler: Profiler, functional: Functional) -> Array:
    """The limits that Newton's method finds, and nan for the others."""
    design = functional.design
    steps, undo = functional.steps(profiler.fit, [axis.unit for axis in profiler.task.space.axes])

    def slopes(thetas: Array, which: np.ndarray) -> Array:
        around = design.working(thetas.T).T[:, None] + np.concatenate([steps, -steps])
        values = functional.own_values(design.thetas(np.concatenate(around)), which.repeat(2 * len(steps)))
        ahead, behind = values.reshape(len(thetas), 2, -1).swapaxes(0, 1)
        return np.asarray((ahead - behind) @ undo)

    return profiler.contour_values(functional.own_values, slopes, functional.estimate.size)


def _range(
    profiler: Profiler, functional: Functional, k: int, known: Sequence[Sequence[float]], seen: Array
) -> tuple[float, float]:
    values, region = seen.tolist(), profiler.region
    if math.isnan(values[0]):
        return math.nan, math.nan
    # On the scale of a probability near 1, or of a positive number, a limit keeps its digits near the end.
    for least, ends in ((0.5, (0.0, 1.0)), (0.0, (0.0, math.inf)), (-math.inf, (-math.inf, math.inf))):
        inside = np.flatnonzero((least < seen) & (seen < ends[1]))
        if not len(inside) or ((seen < ends[0]) | (seen > ends[1])).any():
            continue
        with suppress(_OutOfRange):
            quantity = _Element(profiler, functional, k, ends, known[inside[0]])
            path = ProfilePath(region, quantity, None)
            for end, direction, extreme in zip(path.interval(), (-1, 1), ends, strict=True):
                reached = functional([end.point.solution.theta])[0, k]
                is_far = abs(end.point.working - quantity.axis.centre) > _FAR
                values.append(extreme if is_far and runs_off(path, end, direction) else reached)
            values += [value for theta, value in quantity.infinite if path.whole.height(theta) > region.cut]
            break
    return np.nanmin(values), np.nanmax(values)
