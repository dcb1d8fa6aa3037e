"""The weights of a fitted sum, once its powers and blocks are chosen; and the terms that it can do without.

The quantity to make small is the audited error, max |residual| + the rounding of each coefficient times its size. A
ridge stands for the second part, so a steep F gets the best trade between a close fit and weights that cancel.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gfam._base.typing import Array
from gfam._core import expsums
from gfam._series.audit import EPS, MARGIN, block_error, summation_error
from gfam._series.target import Target
from gfam._series.terms import Block, ExpSum

_CLEAR = 10  # residuals below this multiple of the allowance for rounding may be mere noise
_STIFFNESS = 0.01  # the residual that is then worth as much as all the weights


def running_max(values: Array, reach: int) -> Array:
    """The largest within `reach` places of each."""
    padded = np.concatenate([np.full(reach, values[0]), values, np.full(reach, values[-1])])
    return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, len(values)).max(axis=0))


class System(NamedTuple):
    """Minimise |emphasis (basis c - exact)|^2 + |ridge c|^2, with a row for each of `offsets`, which descend.

    The columns are exp(-power (t - start)) by descending power, so that most rows start with zeros; then each block's.
    """

    target: Target
    powers: Array
    degrees: dict[float, int]  # the number of terms of the block with each rate
    offsets: Array  # t - start
    basis: Array
    exact: Array
    emphasis: Array
    ridge: Array

    @classmethod
    def build(cls, target: Target, powers: Array, degrees: dict[float, int], t: Array) -> System:
        offsets, basis = t - target.start, np.empty((len(t), len(powers) + sum(degrees.values())))
        system = cls(target, powers, degrees, offsets, basis, target.cdf(t), np.full(len(t), len(t) ** -0.5), powers)
        expsums.exponential_columns(powers, offsets, basis[:, : len(powers)])
        for rate, columns in system.block_columns().items():
            expsums.block_columns(rate, t, basis[:, columns])
        return system._replace(ridge=system.costs())

    def block_columns(self) -> dict[float, slice]:
        ends = len(self.powers) + np.cumsum(list(self.degrees.values()), dtype=int)
        return {rate: slice(end - count, end) for (rate, count), end in zip(self.degrees.items(), ends, strict=True)}

    def costs(self) -> Array:
        """The rounding that a unit of each coefficient brings."""
        single = summation_error(len(self.powers)) * (1 + self.powers * self.target.start / 2)
        return np.concatenate([single, *map(block_error, self.degrees.values())])

    def solve(self) -> Trial:
        triangle = expsums.triangulate(self.basis, self.exact, self.emphasis, self.ridge)
        return self.trial(triangle, expsums.solve(triangle, len(triangle)))

    def trial(self, triangle: Array, coefficients: Array) -> Trial:
        residuals = np.abs(expsums.combine(self.basis, coefficients) - self.exact)
        error = MARGIN * residuals.max() + (self.costs() * np.abs(coefficients)).sum()
        return Trial(self, triangle, coefficients, residuals, error)


class Trial(NamedTuple):
    system: System
    triangle: Array
    coefficients: Array  # 0 for a term that was dropped
    residuals: Array
    error: float

    @property
    def rounding(self) -> float:
        return float(self.error - MARGIN * self.residuals.max())

    def gains(self, rate: float) -> Array:
        """What each term of a block takes off the misfit of the terms before it, in units of what is left."""
        system = self.system
        left = math.hypot(*np.append(system.emphasis * self.residuals, system.ridge * self.coefficients))
        return np.asarray(np.abs(self.triangle[system.block_columns()[rate], len(self.triangle)]) / left)

    def terms(self) -> ExpSum:
        system = self.system
        kept = np.flatnonzero(self.coefficients[: len(system.powers)])[::-1]
        kept = kept if len(kept) else np.array([len(system.powers) - 1])  # F rounds to 0 throughout
        powers = system.powers[kept]
        blocks = [Block(rate, np.trim_zeros(self.coefficients[at], "b")) for rate, at in system.block_columns().items()]
        weights = self.coefficients[kept] * system.target.upto**-powers
        return ExpSum(powers, weights, tuple(block for block in blocks if len(block.coefficients)))

    def roughest(self) -> float:
        """The t at which the terms are least able to follow F."""
        system, residuals = self.system, self.residuals
        if residuals.max() < _CLEAR * self.rounding:
            # Rounding hides the place. A ridge that forbids such large weights leaves a residual there.
            ridge = np.full_like(system.ridge, _STIFFNESS / np.abs(self.coefficients).sum())
            residuals = (
                system._replace(emphasis=np.full_like(residuals, len(residuals) ** -0.5), ridge=ridge).solve().residuals
            )
        return float(system.target.start + system.offsets[residuals[:-1].argmax()])

    def polished(self) -> Trial:
        """One step of iterative refinement, which removes what the QR lost to rounding."""
        system, kept, coefficients = self.system, np.flatnonzero(self.coefficients), self.coefficients.copy()
        missing = system.exact - expsums.combine(system.basis, coefficients)
        if len(kept):
            triangle = expsums.triangulate(system.basis.take(kept, 1), missing, system.emphasis, system.ridge[kept])
            coefficients[kept] += expsums.solve(triangle, len(kept))
        return system.trial(self.triangle, coefficients)

    def reweighted(self) -> Trial:
        """One step of Lawson's iteration towards the least maximum, and of the ridge towards the sum of sizes."""
        system, sizes = self.system, np.abs(self.coefficients)
        shares = system.emphasis**2 * (running_max(self.residuals, 1) + 0.05 * self.residuals.max() + 1e-300)
        shares /= shares.sum()
        typical = math.sqrt((shares * self.residuals**2).sum()) + EPS
        ridge = np.sqrt(typical * system.costs() / (sizes + 0.01 * sizes.max() + 1e-300))
        return system._replace(emphasis=np.sqrt(shares), ridge=ridge).solve()


class Shortenings:
    """The fits that backward elimination passes through. With the columns in its order, one QR gives them all."""

    def __init__(self, full: Trial, most: int, goal: float) -> None:
        """As far as `most` terms, and on until the root mean square error alone exceeds `goal`."""
        self.system, count = full.system, len(full.coefficients)
        dropped = expsums.eliminate(full.triangle, _waits_for(full.system), most, goal**2)
        self.order = np.append(np.delete(np.arange(count), dropped), dropped[::-1])
        self.fewest = count - len(dropped)
        columns, right = full.triangle.take(self.order, axis=1), full.triangle[:, count].copy()
        self.triangle = expsums.triangulate(columns, right, np.ones(count), np.zeros(count))

    def with_terms(self, count: int) -> Trial:
        coefficients = np.zeros(len(self.order))
        coefficients[self.order[:count]] = expsums.solve(self.triangle, count)
        return self.system.trial(self.triangle, coefficients)


def _waits_for(system: System) -> NDArray[np.intp]:
    """For each term, the one that must be dropped before it, or -1.

    A block is shortened from its end, as a gap would save no power. The lowest power waits for itself, and stays.
    """
    waits, lowest = np.full(len(system.ridge), -1, np.intp), len(system.powers) - 1
    waits[lowest] = lowest
    for columns in system.block_columns().values():
        waits[columns.start : columns.stop - 1] = np.arange(columns.start + 1, columns.stop)
    return waits
