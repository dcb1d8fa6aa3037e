"""A sum with its blocks multiplied out: one weight for each power, and the digits that adding them takes.

T_k has whole coefficients and a double is a fraction, so the weights are exact. They outgrow any machine number,
which is why this is done in Python's integers, and only on request.
"""

from __future__ import annotations

import decimal
import math
from fractions import Fraction

import numpy as np

from gfam._base.typing import Array
from gfam._series.audit import SPARE
from gfam._series.terms import Block, ExpSum

DOUBLE_DIGITS = 16


def flat_powers(terms: ExpSum) -> Array:
    return np.unique(np.concatenate([terms.powers, *(block.powers for block in terms.blocks)]))


def flat_weights(terms: ExpSum) -> list[Fraction]:
    """The exact weights, in the order of `flat_powers`."""
    weights = dict(zip(terms.powers.tolist(), map(Fraction, terms.weights.tolist()), strict=True))
    for block in terms.blocks:
        for power, weight in zip(block.powers.tolist(), _multiplied_out(block), strict=True):
            weights[power] = weights.get(power, 0) + weight
    return [weights[power] for power in sorted(weights)]


def _multiplied_out(block: Block) -> list[Fraction]:
    """A block's weights, by Clenshaw's recurrence on polynomials in u: b_k = c_k + (4 u - 2) b_(k+1) - b_(k+2)."""
    fractions = [Fraction(c) for c in block.coefficients.tolist()]
    unit = max(c.denominator for c in fractions)
    b = later = latest = np.zeros(len(fractions), object)
    for c in reversed(fractions):
        later, latest = b, later
        b = np.roll(4 * later, 1) - 2 * later - latest
        b[0] += int(c * unit)
    b[0] += int(fractions[0] * unit)
    return [Fraction(twice, 2 * unit) for twice in b - latest]


def digits_needed(terms: ExpSum, upto: float, error: float) -> int:
    """The precision at which the rounding of the flat sum fits into what the audit's margin has to spare."""
    start, count = -math.log(upto), len(flat_powers(terms))
    with np.errstate(all="ignore"):
        logs = [np.log(np.abs(terms.weights)) - terms.powers * start + np.log1p(terms.powers * start)]
        for rate, c in terms.blocks:  # the sizes of the terms of T_k(2 u - 1) add up to T_k(2 u + 1)
            k, u = np.arange(len(c)), upto**rate
            logs.append(np.log(np.abs(c) * u * (1 + (k + 1) * rate * start)) + k * math.acosh(2 * u + 1))
        # A rounding to d digits is at most 5 / 10^d. A term takes three, and those of the additions are independent.
        log_loss = np.logaddexp.reduce(np.concatenate(logs)) + math.log(5 * (3 + math.sqrt(count)))
        digits = math.ceil(np.fmax((log_loss - np.log(SPARE * error)) / math.log(10), 1).clip(max=1e6))
    return digits if terms.blocks else min(digits, DOUBLE_DIGITS)  # `error` allows for adding those in doubles


def rounded(value: Fraction | float, digits: int) -> decimal.Decimal:
    return decimal.Context(digits).divide(*map(decimal.Decimal, value.as_integer_ratio()))
