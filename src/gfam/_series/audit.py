"""The error of a finished sum, measured against the compiled cdf. It trusts nothing about where the sum came from."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._evaluation.pointwise import evaluate
from gfam._series.target import Target, log_odds
from gfam._series.terms import ExpSum

EPS = 2.0**-52
# In log t, a ripple of frequency w needs weights exp(pi w / 2) times its height, so one that stands above their
# rounding has w < 25. Nodes 1/48 apart then miss at most 4% of a peak.
_STEP = 1 / 48
MARGIN = 1.1
_LEVELS = np.concatenate([np.arange(-40, -8, 0.5), np.arange(-8, 8, 1 / 16), np.arange(8, 40, 0.5)])
_LARGEST_T = 1e307


class Audit(NamedTuple):
    terms: ExpSum
    t: Array  # descending, so G ascends
    errors: Array  # the largest up to each node
    rounding: float  # the share of `error` that is the allowance for rounding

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


def sizes(terms: ExpSum, start: float) -> Array:
    """The size of each term where it is largest, inflated by what exp(power log G) loses to its argument."""
    exponents = terms.powers * start
    return np.asarray(np.abs(terms.weights) * np.exp(-exponents) * (1 + exponents / 2))


def _nodes(target: Target, terms: ExpSum) -> Array:
    """Dense where the sum varies, and at quantiles where F does. Both are monotone or constant elsewhere."""
    low, high = -np.log(terms.powers[[-1, 0]])
    logs = np.concatenate([low + np.arange(-40, -4, 0.5), np.arange(low - 4, high + 4.5, _STEP)])
    t = np.concatenate([[target.start, _LARGEST_T], target.start + np.exp(logs), target.quantiles(_LEVELS)])
    return np.unique(t[(target.start <= t) & (t <= _LARGEST_T)])[::-1]


def audit(target: Target, terms: ExpSum) -> Audit:
    t = _nodes(target, terms)
    exact, z = target.cdf(t), log_odds(t)
    # The kernels are good to a few EPS of size plus condition number.
    condition = np.where(np.isfinite(z), (1 + np.abs(z)) * evaluate(target.link, "pdf", z), 0)
    noise = EPS * (4 * condition + (4 + math.sqrt(len(terms.powers))) * exact)
    # The sizes ascend with G, so every eighth node bounds those before it.
    coarse = t[np.minimum(np.arange(7, len(t) + 7, 8), len(t) - 1)]
    inflated = ExpSum(terms.powers, np.abs(terms.weights) * (1 + terms.powers * target.start / 2))
    noise += summation_error(len(terms.powers)) * np.repeat(inflated.at(coarse), 8)[: len(t)]
    errors = np.nan_to_num(MARGIN * np.abs(terms.at(t) - exact) + noise, nan=np.inf, posinf=np.inf)
    return Audit(terms, t, np.maximum.accumulate(errors), float(noise.max()))
