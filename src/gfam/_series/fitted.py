"""An Exp-G sum fitted to F: exponentials in t = -log G, at rates spread evenly or nearly so in their logarithm.

The quantity to make small is the audited error, max |residual| + (summation error) sum |weights|. A ridge stands
for the second part, so a steep F gets the best trade between a close fit and weights that cancel.
"""

from __future__ import annotations

import math
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr, solve_triangular
from scipy.linalg.blas import dger
from scipy.ndimage import maximum_filter1d

from gfam._base.typing import Array
from gfam._series.audit import EPS, MARGIN, Audit, audit, summation_error
from gfam._series.target import Target
from gfam._series.terms import ExpSum

_CELL = 0.25  # the width in log t over which the density of powers is constant
_DENSEST = 9.0  # powers for each unit of log t; more could only draw ripples that rounding drowns
_MOST_POWERS = 900  # a solve is cubic in this
_LOG_RANGE = 665.0  # powers stay within exp(+-this)
_REFINEMENTS = 6
_REWEIGHTINGS = 12

_error = attrgetter("error")


class _LeastSquares(NamedTuple):
    """Minimise |emphasis (basis c - exact)|^2 + |ridge c|^2, where the basis is exp(-power (t - start))."""

    powers: Array
    offsets: Array  # t - start
    basis: Array
    exact: Array
    emphasis: Array
    ridge: Array
    start: float

    def only(self, kept: NDArray[np.intp]) -> _LeastSquares:
        return self._replace(powers=self.powers[kept], basis=self.basis[:, kept], ridge=self.ridge[kept])

    def triangle(self) -> Array:
        """R of the QR factors of the system, with its right-hand side as a last column."""
        rows, count = self.basis.shape
        system = np.zeros((rows + count, count + 1), order="F")
        system[:rows, :count], system[:rows, count] = self.basis * self.emphasis[:, None], self.exact * self.emphasis
        np.fill_diagonal(system[rows:], self.ridge)
        return np.asarray(qr(system, overwrite_a=True, mode="raw", check_finite=False)[1])

    def costs(self) -> Array:
        """The rounding that a unit of each coefficient brings."""
        return summation_error(len(self.powers)) * (1 + self.powers * self.start / 2)

    def solve(self) -> _Trial:
        r = self.triangle()
        coefficients = solve_triangular(r[:-1, :-1], r[:-1, -1], check_finite=False)
        residuals = np.abs(self.basis @ coefficients - self.exact)
        return _Trial(self, coefficients, residuals, MARGIN * residuals.max() + self.costs() @ np.abs(coefficients))


class _Trial(NamedTuple):
    problem: _LeastSquares
    coefficients: Array
    residuals: Array
    error: float

    def audit(self, target: Target) -> Audit:
        powers = self.problem.powers
        return audit(target, ExpSum(powers, self.coefficients * target.upto**-powers))

    def reweighted(self) -> _Trial:
        """One step of Lawson's iteration towards the least maximum, and of the ridge towards the sum of sizes."""
        problem, sizes = self.problem, np.abs(self.coefficients)
        shares = problem.emphasis**2 * (maximum_filter1d(self.residuals, 3) + 0.05 * self.residuals.max() + 1e-300)
        shares /= shares.sum()
        typical = math.sqrt(shares @ self.residuals**2) + EPS
        ridge = np.sqrt(typical * problem.costs() / (sizes + 0.01 * sizes.max() + 1e-300))
        return problem._replace(emphasis=np.sqrt(shares), ridge=ridge).solve()


def _spread(cells: Array, density: Array, first: float, last: float, most: int) -> Array:
    """Points from `first` to `last`, with about `density` of them for each unit."""
    counts = np.cumsum(density) * _CELL
    low, high = np.interp([first, last], cells, counts)
    return np.interp(np.linspace(low, high, min(math.ceil(high - low) + 2, most)), counts, cells)


class _Layout(NamedTuple):
    """How thickly the powers lie, along log(power) = -log(t - start)."""

    cells: Array
    density: Array
    lowest: float
    highest: float

    def problem(self, target: Target) -> _LeastSquares:
        first, last = math.log(self.lowest), math.log(self.highest)
        powers = np.exp(_spread(self.cells, self.density, first, last, _MOST_POWERS))
        powers[0] = self.lowest
        rows = np.maximum(3 * maximum_filter1d(self.density, 17), 3)
        logs = _spread(self.cells, rows, min(first - 4, self.cells[0] + 4), last + 3, 4 * _MOST_POWERS)
        t = target.start + np.append(np.exp(-np.append(logs, last + np.arange(4, 9))), 0)
        offsets = t - target.start
        basis = np.exp(-np.outer(offsets, powers))
        basis[basis < 1e-30] = 0  # subnormal numbers would slow the solve
        problem = _LeastSquares(
            powers, offsets, basis, target.cdf(t), np.full(len(t), len(t) ** -0.5), powers, target.start
        )
        return problem._replace(ridge=problem.costs())

    def refined(self, fit: _Trial, tol: float) -> _Layout:
        """Denser where the fit is poor."""
        poor = -np.log(fit.problem.offsets[fit.residuals > max(tol / 4, fit.residuals.max() / 30)])
        marks = np.zeros(len(self.cells))
        marks[np.minimum(np.searchsorted(self.cells, poor + 1), len(marks) - 1)] = 1
        return self._replace(density=np.minimum(self.density * (1 + 0.7 * maximum_filter1d(marks, 25)), _DENSEST))


def _first_layout(target: Target, tol: float) -> tuple[_Layout, float]:
    """A layout from the leading power, which keeps the lower tail's shape; and a lower power to fall back on."""
    top = target.top
    small = max(min(tol, 1e-4 * top) / 30, 1e-17 * top, 1e-300)
    far, near = np.nan_to_num(target.quantiles(np.array([math.log(small), -math.log(small)]))) - target.start
    first = float(np.clip(-np.log(far), -_LOG_RANGE, _LOG_RANGE - 10)) if far > 0 else 0.0
    last = float(np.clip(4 - np.log(max(near, 0)), first + 8, _LOG_RANGE))
    if target.start:  # a weight is its coefficient over upto^power, and must not overflow
        last = min(last, math.log(600 / target.start))
        first = min(first, last - 4)
    cells = np.arange(first - 5, last + 5, _CELL)
    cdf = target.cdf(target.start + np.exp(-cells))
    height = maximum_filter1d(np.minimum(cdf, top - cdf), 25)
    # Exponentials a step h apart in log(power) draw a smooth curve to exp(-pi^2 / h) of its height.
    density = 0.13 * np.log(np.maximum(height / small, 100))
    floor, leading = math.exp(first - 1), target.leading_power()
    lowest = leading if floor < leading < math.exp(min(first + 4, last - 1)) else floor
    return _Layout(cells, density, lowest, math.exp(last)), floor


def _search(target: Target, tol: float) -> _Trial:
    """The first fit that meets `tol`, or the best. Powers below the leading one come last, as they spoil the tail."""
    layout, floor = _first_layout(target, tol)
    layout, best = _improved(target, layout, tol)
    if best.error > tol and layout.lowest > floor:
        _, lower = _improved(target, layout._replace(lowest=floor), tol)
        best = min(best, lower, key=_error)
    return best


def _improved(target: Target, layout: _Layout, tol: float) -> tuple[_Layout, _Trial]:
    """By denser powers while they help, and then by reweighting."""
    best = layout.problem(target).solve()
    for _ in range(_REFINEMENTS):
        if best.error <= tol:
            break
        previous, denser = best, layout.refined(best, tol)
        if (fit := denser.problem(target).solve()).error < best.error:
            layout, best = denser, fit
        if fit.error > 0.8 * previous.error:
            break
    fit = best
    for _ in range(_REWEIGHTINGS if len(fit.coefficients) < 400 else 2):
        if best.error <= tol:
            break
        fit = fit.reweighted()
        best = min(best, fit, key=_error)
    return layout, best


def _by_importance(problem: _LeastSquares) -> NDArray[np.intp]:
    """The columns, last first, in the order that backward elimination drops them. The lowest power stays."""
    r = problem.triangle()
    count = len(r) - 1
    inverse = np.ascontiguousarray(solve_triangular(r[:-1, :-1], np.eye(count), check_finite=False))
    columns, right = np.arange(count), r[:-1, -1]
    for last in range(count - 1, 0, -1):
        rows = inverse[1 : last + 1]
        norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        k = 1 + int(np.argmin(np.abs(rows @ right) / norms))  # the root of what dropping each adds to the squares
        direction = inverse[k] / norms[k - 1]
        inverse[k], columns[[k, last]] = inverse[last], columns[[last, k]]
        # Projects the other rows off this one, in place. With np.outer it takes several times as long.
        dger(-1.0, direction, rows @ direction, a=rows.T, overwrite_a=1)
    return columns


def fit_terms(target: Target, tol: float, max_terms: int) -> tuple[Audit, str]:
    """A short sum that meets `tol`; or the best one found, and the reason that it falls short."""
    ends = target.cdf(target.start + np.exp([_LOG_RANGE, -_LOG_RANGE, -np.inf]))
    unreachable = max(ends[0], ends[2] - ends[1])  # what F gains where no power can follow it
    full = _search(target, max(0.8 * tol, unreachable))
    ranking = _by_importance(full.problem)

    def shortened(count: int) -> _Trial:
        return full.problem.only(np.sort(ranking[:count])).solve()

    # Fewer terms round less, so a fit that misses the tolerance is pruned too, as far as costs it next to nothing.
    goal = max(tol / 4, 1.02 * full.error)
    low, high = 0, min(len(ranking), max_terms)
    longest = pruned = full if high == len(ranking) else shortened(high)
    while high - low > 1 + high // 50:
        middle = (low + high) // 2
        if (fit := shortened(middle)).error <= goal:
            high, pruned = middle, fit
        else:
            low = middle
    result = pruned.audit(target)
    if result.error > tol and pruned is not longest:
        unpruned = longest.audit(target)
        result = unpruned if unpruned.error <= max(tol, 0.9 * result.error) else result
    if result.error <= tol:
        return result, ""
    if longest is not full and longest.error > 2 * full.error:
        return result, f"needs more terms than max_terms={max_terms} allows"
    if unreachable > result.error / 100:
        return result, "needs powers beyond the range of a double, because a tail of F is so heavy"
    if result.error < 100 * EPS:
        return result, "is limited by rounding"
    return result, "needs weights that cancel by more than a double can hold, because F is so steep in G"
