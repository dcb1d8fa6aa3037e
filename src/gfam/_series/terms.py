"""A finished sum of Exp-G terms, as a function of t = -log G."""

from __future__ import annotations

import decimal
import math
import sys
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._core import powers as core


class ExpSum(NamedTuple):
    powers: Array  # ascending
    weights: Array

    def at(self, t: Array) -> Array:
        sums = np.empty(t.size)
        core.add_up(self.powers, self.weights, np.minimum(t, sys.float_info.max).ravel(), sums)
        return sums.reshape(t.shape)

    def first(self, count: int) -> ExpSum:
        return ExpSum(self.powers[:count].copy(), self.weights[:count].copy())

    def log_at(self, t: Array, lower_by: float = 0.0) -> tuple[Array, Array]:
        """The log of the size of the sum over G^lower_by, and its sign. It outlasts the underflow of G^powers[0]."""
        rest = ExpSum(self.powers - self.powers[0], self.weights).at(t)
        return np.log(np.abs(rest)) - (self.powers[0] - lower_by) * t, np.sign(rest)

    def log_slope(self, t: Array) -> tuple[Array, Array]:
        """The same for the derivative in G, which is the series for f / g."""
        return ExpSum(self.powers, self.weights * self.powers).log_at(t, 1.0)


def shown(g: float) -> str:
    """A value of G to three digits of G and of 1 - G, rounded down, so that what is said to hold there does."""
    digits = 3 + (int(-math.log10(1 - g)) if g < 1 else 0)
    return repr(float(decimal.Context(digits, decimal.ROUND_DOWN).create_decimal(repr(g)))).removesuffix(".0")
