"""The error of a finished sum, measured against the compiled cdf. It trusts nothing about where the sum came from."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._evaluation.pointwise import evaluate
from gfam._series.target import Target, log_odds
from gfam._series.terms import Block, ExpSum, block_offsets

EPS = 2.0**-52
# In log t, a ripple of frequency w needs weights exp(pi w / 2) times its height, so one that stands above their
# rounding has w < 25. Nodes 1/48 apart then miss at most 4% of a peak.
_STEP = 1 / 48
_NODES_PER_DEGREE = 8  # of a block; they miss 2% of a peak of its fastest ripple
MARGIN = 1.1
SPARE = 0.05  # the share of an error that the margin leaves over, once the nodes have missed their 4%
_LEVELS = np.concatenate([np.arange(-40, -8, 0.5), np.arange(-8, 8, 1 / 16), np.arange(8, 40, 0.5)])
_LARGEST_T = 1e307
_DENSITY_ROUNDING = 16  # times the cdf's: a density also passes through logs, which reach 700 in a heavy tail


class Audit(NamedTuple):
    terms: ExpSum
    t: Array  # descending, so G ascends
    errors: Array  # the largest up to each node
    rounding: float  # the share of `error` that is the allowance for rounding
    pdf_error: float

    @property
    def error(self) -> float:
        return float(self.errors[-1])

    def valid_upto(self, tol: float) -> float:
        """For a sum that misses `tol`: G at the last node but one that meets it, rounded down."""
        last = int(np.searchsorted(self.errors, tol, side="right")) - 2
        return math.nextafter(math.exp(-self.t[last]), 0) if last >= 0 else 0.0


def summation_error(count: Array | int) -> Array:
    """What adding `count` terms in doubles may lose, in any order, for each unit of the sum of their sizes.

    Roundings are taken to be independent. Their worst case, count EPS / 2, does not occur.
    """
    return np.asarray(EPS * (1.5 + 0.3 * np.sqrt(count)))


def block_error(count: int) -> Array:
    """What a block may lose for each unit of each coefficient. T_k magnifies the rounding of its argument k times."""
    return EPS * (3.0 + np.arange(count))


def sizes(terms: ExpSum, start: float) -> Array:
    """The size of each term where it is largest, inflated by what exp(power log G) loses to its argument."""
    exponents = terms.powers * start
    return np.asarray(np.abs(terms.weights) * np.exp(-exponents) * (1 + exponents / 2))


def _nodes(target: Target, terms: ExpSum) -> Array:
    """The t to compare at: dense where the sum varies, and at quantiles where F does. Elsewhere both are monotone."""
    low, high = -np.log(terms.powers[[-1, 0]])
    logs = np.concatenate([low + np.arange(-40, -4, 0.5), np.arange(low - 4, high + 4.5, _STEP)])
    ripples = (block_offsets(rate, _NODES_PER_DEGREE * (len(c) + 8)) for rate, c in terms.blocks)
    t = np.append(target.start + np.concatenate([[0, _LARGEST_T], np.exp(logs), *ripples]), target.quantiles(_LEVELS))
    return np.unique(t[(target.start <= t) & (t <= _LARGEST_T)])[::-1]


def audit(target: Target, terms: ExpSum) -> Audit:
    """The errors of `terms` on a grid, each with a margin and an allowance for rounding."""
    t = _nodes(target, terms)
    exact, z = target.cdf(t), np.minimum(log_odds(t), _LARGEST_T)  # the density's limit at inf is slow to find
    # The kernels are good to a few EPS of size plus condition number.
    condition = np.where(t > 0, (1 + np.abs(z)) * evaluate(target.link, "pdf", z), 0)
    noise = EPS * (4 * condition + (4 + math.sqrt(len(terms.powers))) * exact)
    # The sizes ascend with G, so every eighth node bounds those before it.
    coarse = t[np.minimum(np.arange(7, len(t) + 7, 8), len(t) - 1)]
    noise += np.repeat(_rounding(terms, target.start).at(coarse), 8)[: len(t)]
    gaps = terms.at(t) - exact
    errors = np.nan_to_num(MARGIN * np.abs(gaps) + noise, nan=np.inf, posinf=np.inf)
    # The integral of the density's error is the distance that the cdf's error travels, from 0 at G = 0.
    travel = MARGIN * np.abs(np.diff(gaps, prepend=0)).sum() + _DENSITY_ROUNDING * noise.max()
    return Audit(
        terms, t, np.maximum.accumulate(errors), float(noise.max()), math.inf if math.isnan(travel) else float(travel)
    )


def _rounding(terms: ExpSum, start: float) -> ExpSum:
    """The allowance for adding the terms in doubles, as a sum itself."""
    weights = summation_error(len(terms.powers)) * np.abs(terms.weights) * (1 + terms.powers * start / 2)
    blocks = (Block(rate, block_error(len(c)) * c) for rate, c in terms.blocks)
    return ExpSum(terms.powers, weights, tuple(blocks)).majorant()
