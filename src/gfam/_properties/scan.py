"""Where a function of x rises and falls, found on a grid that covers the whole support."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gfam._base.typing import Array
from gfam._core.scans import extremes
from gfam._evaluation.pointwise import evaluate
from gfam._model.law import Law
from gfam._properties.quadrature import NODES, TO_CHEBYSHEV
from gfam._properties.scaled import EPSILON

_LOG_ODDS = 4 * np.sinh(np.concatenate([np.arange(0, 4, 1 / 64), np.arange(4, 30, 1 / 8)]))
_LOG_TAILS = -np.logaddexp(0, _LOG_ODDS)
_DISTANCES = np.exp(np.arange(-708, 709.5, 0.5))
_THIRDS = np.array([[1 / 3], [2 / 3]])
_SCIPY_DEPTH = 20.0  # many of SciPy's tails are 1 - cdf, and have few digits beyond these log-odds


def grid(law: Law) -> Array:
    """Quantiles, which crowd where the probability is, and geometric progressions from each end of each part.

    A gap in the support has one point, in its middle.
    """
    lower, upper = law.support()
    logs = _LOG_TAILS if law.chain.has_exact_tails else _LOG_TAILS[_LOG_ODDS < _SCIPY_DEPTH]
    x = np.concatenate([evaluate(law, "ilogcdf", logs[:0:-1]), evaluate(law, "ilogsf", logs)])
    x = x[np.isfinite(x)]
    ends = {float(end) for piece in law.chain.pieces(law.values) for end in piece}
    origins = [end for end in ends if abs(end) < sys.float_info.max]
    if math.isinf(lower) and math.isinf(upper):
        origins += [evaluate(law, "ppf", 0.5), 0.0]
    spokes = np.add.outer(origins, np.concatenate([-_DISTANCES, _DISTANCES])).ravel()
    if not law.chain.has_exact_tails and len(x):
        spokes = spokes[(x[0] < spokes) & (spokes < x[-1])]
    x = np.unique(np.concatenate([x, (x[:-1] + _THIRDS * np.diff(x)).ravel(), spokes, origins]))
    x = x[(lower < x) & (x < upper) & ((x == 0) | (np.abs(x) >= _DISTANCES[0]))]
    for start, stop in law.chain.gaps(law.values):
        x = np.concatenate([x[x < start], [start / 2 + stop / 2], x[x > stop]])
    return np.asarray(x)


class Curve(NamedTuple):
    """A function at ascending x, of which the first and last are the ends. Changes within `noise` are not believed."""

    x: Array
    y: Array
    noise: Array

    def extremes(self) -> list[tuple[int, int]]:
        return extremes(self.y, self.noise)

    def locate(self, function: Callable[[Array], Array], position: int, sign: int) -> float:
        """The x of one of the `extremes`. One that lies beyond the doubles is rounded to the end."""
        if position in (0, len(self.x) - 1):
            return float(self.x[position])
        clear = np.flatnonzero(sign * self.y + self.noise < sign * self.y[position] - self.noise[position])
        after = np.searchsorted(clear, position)
        left, right = self.x[clear[after - 1]], self.x[clear[after]]
        best = float(self.x[position])
        for side in (left, right):
            if math.isinf(side):
                return float(side) if abs(best) > 1e300 else best
            if side == 0 and abs(best) <= _DISTANCES[0]:
                return 0.0
        peak = _peak(lambda x: sign * function(x), left, best, right)
        return 0.0 if abs(peak) < 1e-10 * min(-left, right) else peak  # rather than 1e-22


def _peak(function: Callable[[Array], Array], left: float, best: float, right: float) -> float:
    """Close in until a polynomial fits, then solve for its zero slope: comparing values gives only half the digits.

    No polynomial fits a corner, but there the values do tell.
    """
    while True:
        middle, half = left / 2 + right / 2, right / 2 - left / 2
        x = np.clip(middle + half * NODES, left, right)
        y = np.nan_to_num(function(x), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        top = int(y.argmax())
        rounding = 64 * EPSILON * (1 + abs(y[top]))
        series = (y - y[top]) @ TO_CHEBYSHEV
        if np.abs(series[12:]).max() < rounding < np.ptp(y):
            roots = chebyshev.chebroots(chebyshev.chebder(chebyshev.chebtrim(series[:12], rounding / 256)))
            if len(roots := roots.real[(roots.imag == 0) & (np.abs(roots) < 1)]):
                return float(middle + half * roots[np.argmin(np.abs(roots - NODES[top]))])
        level = np.flatnonzero(~(y < y[top] - rounding))
        inner = x[max(level[0] - 1, 0)], x[min(level[-1] + 1, len(x) - 1)]
        if not inner[1] / 2 - inner[0] / 2 < 0.9 * half:
            return float(middle if np.isfinite(y[top]) else best)
        left, right = inner
        best = x[top]
