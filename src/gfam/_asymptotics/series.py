"""Truncated series in real powers of G."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from gfam._asymptotics import NoSeries
from gfam._base.typing import Array
from gfam._core import powers as core

_MULTIPLIED_OUT = 64  # the largest whole power that is taken by products


@dataclass(frozen=True, eq=False)
class Series:
    """G^lead (sum of weights G^gaps + O(G^order)), with at most `room` terms. gaps[0] is 0, and no weight is.

    It remembers the `operation` that made it, from which its radius of convergence is found.
    """

    lead: float
    gaps: Array
    weights: Array
    order: float
    room: int
    operation: str = ""
    operands: tuple[Series | float, ...] = field(default=(), repr=False)

    @classmethod
    def variable(cls, room: int) -> Series:
        return cls(1.0, np.zeros(1), np.ones(1), math.inf, room)

    def _from_terms(self, lead: float, gaps: Array, weights: Array, order: float) -> Series:
        """Cut where the room ends or a weight overflows, and drop the zeros."""
        finite = np.isfinite(weights)
        count = min(self.room, len(weights) if finite.all() else int(finite.argmin()))
        if count < len(weights):
            order = min(order, gaps[count])
        kept = np.flatnonzero(weights[:count])
        if not len(kept) or not math.isfinite(lead):
            raise NoSeries("its first weight is beyond the range of a double")
        first = gaps[kept[0]]
        return Series(lead + first, gaps[kept] - first, weights[kept], order - first, self.room)

    def _made(self, operation: str, *operands: Series | float) -> Series:
        return Series(self.lead, self.gaps, self.weights, self.order, self.room, operation, operands)

    def _constant(self, value: float) -> Series:
        return replace(Series.variable(self.room), lead=0.0, weights=np.array([value], float))

    def __add__(self, other: Series | float) -> Series:
        if not isinstance(other, Series):
            return self + self._constant(other) if other else self
        low, high = (self, other) if self.lead <= other.lead else (other, self)
        offset = high.lead - low.lead if high.lead > low.lead * core.SAME_EXPONENT else 0.0
        order = min(low.order, high.order + offset)
        gaps = np.concatenate([low.gaps, high.gaps + offset])
        ranks = np.argsort(gaps, kind="stable")
        gaps, weights = gaps[ranks], np.concatenate([low.weights, high.weights])[ranks]
        starts = np.flatnonzero(np.append(True, gaps[1:] > gaps[:-1] * core.SAME_EXPONENT))
        known = gaps[starts] * core.SAME_EXPONENT < order
        total = self._from_terms(low.lead, gaps[starts][known], np.add.reduceat(weights, starts)[known], order)
        return total._made("add", self, other)

    def __sub__(self, other: Series | float) -> Series:
        return self + other * -1.0

    def __rsub__(self, other: float) -> Series:
        return self * -1.0 + other

    def __mul__(self, other: Series | float) -> Series:
        if not isinstance(other, Series):
            product = self._from_terms(self.lead, self.gaps, self.weights * other, self.order)
            return product._made("multiply", self, other)
        order = min(self.order, other.order)
        short, long = (self, other) if len(self.gaps) <= len(other.gaps) else (other, self)
        gaps, weights = np.empty((2, self.room + 1))
        count = core.multiply(short.gaps, short.weights, long.gaps, long.weights, order, gaps, weights)
        product = self._from_terms(self.lead + other.lead, gaps[:count], weights[:count], order)
        return product._made("multiply", self, other)

    def __pow__(self, power: float) -> Series:
        if power == 0:
            return self._constant(1)
        if power == 1:
            return self
        # The recurrence divides by the series, so its rounding errors grow with the nearest zero. Products have none.
        if 1 < power <= _MULTIPLIED_OUT and power == int(power):
            root = self ** (power // 2)
            return root * root * self if power % 2 else root * root
        unit = self._solve(self.gaps[1:], self.weights[1:] / self.weights[0], power, -1, self.order)
        return (replace(unit, lead=self.lead * power) * float(self.weights[0] ** power))._made("power", self, power)

    def _solve(self, f_exponents: Array, f_weights: Array, p: float, q: float, order: float) -> Series:
        if not len(f_exponents):
            return replace(self._constant(1), order=order)
        gaps, weights = np.empty((2, self.room + 1))
        count = core.solve(f_exponents, f_weights, p, q, order, gaps, weights)
        return self._from_terms(0.0, gaps[:count], weights[:count], order)

    @property
    def powers(self) -> Array:
        return self.lead + self.gaps

    @property
    def constant(self) -> float:
        """Its value at G = 0 if it starts with one, and otherwise 0."""
        return float(self.weights[0]) if self.lead == 0 else 0.0

    def exp(self) -> Series:
        """Of a series that vanishes at 0."""
        return self._solve(self.powers, self.weights, 1, 0, self.lead + self.order)._made("exp", self)

    def integral(self, integrand: Series) -> Series:
        """The integral of `integrand` with respect to this series, from G = 0."""
        product = integrand * replace(self, weights=self.weights * self.powers)
        total = self._from_terms(product.lead, product.gaps, product.weights / product.powers, product.order)
        return total._made("integral", self, integrand)
