"""A finished sum of Exp-G terms, as a function of t = -log G."""

from __future__ import annotations

import decimal
import math
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._core import expsums


class Block(NamedTuple):
    """The sum of coefficients[k] u T_k(2 u - 1), where u = G^rate and T_k is a Chebyshev polynomial.

    Multiplied out, it has the powers rate, 2 rate and so on, with weights that grow like 5.8^k and cancel.
    """

    rate: float  # of so few bits that its multiples are doubles too
    coefficients: Array

    @property
    def powers(self) -> Array:
        return self.rate * np.arange(1.0, len(self.coefficients) + 1)

    def times_powers(self) -> Block:
        """With each weight times its power: u d/du takes u T_k to u ((k + 1) T_k + 2 k (T_(k-1) + ... + T_0 / 2))."""
        scaled = np.arange(len(self.coefficients)) * self.coefficients
        later = 2 * np.append(np.cumsum(scaled[:0:-1])[::-1], 0)
        later[0] /= 2
        return Block(self.rate, self.rate * (self.coefficients + scaled + later))


def block_offsets(rate: float, count: int) -> Array:
    """The t - start of `count` Chebyshev nodes of a block."""
    return np.asarray(-2 / rate * np.log(np.cos((np.arange(count) + 0.5) * (np.pi / 2 / count))))


class ExpSum(NamedTuple):
    """The sum of weights G^powers, and of the blocks."""

    powers: Array  # ascending
    weights: Array
    blocks: tuple[Block, ...] = ()

    @property
    def lowest(self) -> float:
        """The lowest power."""
        return float(min([self.powers[0], *(block.rate for block in self.blocks)]))

    def at(self, t: Array, lower_by: float = 0.0) -> Array:
        """The sum over G^lower_by."""
        flat, sums = np.require(t, float, ["C", "A"]).ravel(), np.empty(t.size)
        expsums.add_up(self.powers - lower_by, self.weights, flat, sums)
        for rate, coefficients in self.blocks:
            expsums.add_block(rate, coefficients, rate - lower_by, flat, sums)
        return sums.reshape(t.shape)

    def first(self, count: int) -> ExpSum:
        return ExpSum(self.powers[:count].copy(), self.weights[:count].copy())

    def log_at(self, t: Array, lower_by: float = 0.0) -> tuple[Array, Array]:
        """The log of the size of the sum over G^lower_by, and its sign. It outlasts the underflow of every term."""
        rest = self.at(t, self.lowest)
        return np.log(np.abs(rest)) - (self.lowest - lower_by) * t, np.sign(rest)

    def times_powers(self) -> ExpSum:
        """G times the derivative in G. Over G, it is the series for f / g."""
        return ExpSum(self.powers, self.weights * self.powers, tuple(block.times_powers() for block in self.blocks))

    def majorant(self) -> ExpSum:
        """The sum of the sizes of what `at` adds up."""
        blocks = (Block(rate, np.abs(coefficients).sum(keepdims=True)) for rate, coefficients in self.blocks)
        return ExpSum(self.powers, np.abs(self.weights), tuple(blocks))


def shown(g: float) -> str:
    """A value of G to three digits of G and of 1 - G, rounded down, so that what is said to hold there does."""
    digits = 3 + (int(-math.log10(1 - g)) if g < 1 else 0)
    return repr(float(decimal.Context(digits, decimal.ROUND_DOWN).create_decimal(repr(g)))).removesuffix(".0")
