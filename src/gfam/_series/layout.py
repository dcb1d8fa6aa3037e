"""Where the powers of a fitted sum lie, and where more are put when the fit is poor."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._series.least_squares import System, Trial, running_max
from gfam._series.target import Target
from gfam._series.terms import block_offsets

LOG_RANGE = 665.0  # powers stay within exp(+-this)
_CELL = 0.25  # the width in log t over which the density of powers is constant
_DENSEST = 9.0  # powers for each unit of log t; more could only draw ripples that rounding drowns
_MOST_POWERS = 1800  # enough for a tail that fills the range; a solve is cubic in this
_AMPLIFICATION = 1e4  # the most by which F may exceed G to the lowest power
_FIRST_DEGREE = 48
_SHARPEST = 1.6  # the rate t at which a block draws the finest detail in log t: the peak of `_resolution`
_RATE_BITS = 4  # few, so that a table's powers are short


def _spread(cells: Array, density: Array, first: float, last: float, most: int) -> Array:
    """Points from `first` to `last`, with about `density` of them for each unit."""
    counts = np.cumsum(density) * _CELL
    low, high = np.interp([first, last], cells, counts)
    return np.interp(np.linspace(low, high, min(math.ceil(high - low) + 2, most)), counts, cells)


def _resolution(x: float) -> float:
    """The radians that T_k turns through for each unit of k and of log t, at rate t = x. It is at most 0.8."""
    return float(x / np.sqrt(np.expm1(x)))


class PowerLayout(NamedTuple):
    """How thickly the powers lie, along log(power) = -log(t - start); and the blocks."""

    cells: Array
    density: Array
    lowest: float
    highest: float
    degrees: dict[float, int]  # the number of terms of the block with each rate

    def system(self, target: Target) -> System:
        first, last = math.log(self.lowest), math.log(self.highest)
        powers = np.exp(_spread(self.cells, self.density, first, last, _MOST_POWERS))
        powers[0] = self.lowest
        rows = np.maximum(3 * running_max(self.density, 8), 3)
        logs = _spread(self.cells, rows, min(first - 4, self.cells[0] + 4), last + 3, 4 * _MOST_POWERS)
        nodes = (block_offsets(rate, 3 * count // 2) for rate, count in self.degrees.items())
        offsets = np.concatenate([np.exp(-np.append(logs, last + np.arange(4, 9))), [0], *nodes])
        return System.build(target, powers[::-1].copy(), self.degrees, target.start - np.sort(-offsets))

    def denser(self, fit: Trial, tol: float) -> PowerLayout:
        """The layout with more powers where the fit is poor."""
        poor = -np.log(fit.system.offsets[fit.residuals > max(tol / 4, fit.residuals.max() / 30, fit.rounding / 4)])
        marks = np.zeros(len(self.cells))
        marks[np.minimum(np.searchsorted(self.cells, poor + 1), len(marks) - 1)] = 1
        return self._replace(density=np.minimum(self.density * (1 + 0.7 * running_max(marks, 12)), _DENSEST))

    def sharper(self, fit: Trial, tol: float, room: int, *, stalled: bool) -> PowerLayout:
        """The layout with up to `room` more terms in one block, now the last. Once `stalled`, the blocks take turns."""
        degrees = dict(self.degrees)
        rate = next(iter(degrees)) if stalled and len(degrees) > 1 else self._rate_to_extend(fit)
        extra = _shortfall(fit.gains(rate), fit.error / tol) if rate in degrees else _FIRST_DEGREE
        degrees[rate] = degrees.pop(rate, 0) + min(extra, room)
        return self._replace(degrees=degrees)

    def _rate_to_extend(self, fit: Trial) -> float:
        """The rate of the last block while its last terms gain much; then one that suits the roughest place."""
        for rate in list(self.degrees)[-1:]:
            if math.hypot(*np.array_split(fit.gains(rate), 5)[-1]) > 0.5:  # fitting noise alone gains about 0.2
                return rate
        t = fit.roughest()
        if suited := [rate for rate in self.degrees if _resolution(rate * t) > 0.4]:
            return max(suited, key=lambda rate: _resolution(rate * t))
        mantissa, exponent = math.frexp(max(_SHARPEST / t, self.lowest))
        return math.ldexp(math.ceil(mantissa * 2**_RATE_BITS), exponent - _RATE_BITS)


def _shortfall(gains: Array, excess: float) -> int:
    """The terms that a block lacks, if its gains go on falling as they last did; from a quarter to twice its own."""
    count, span = len(gains), max(len(gains) // 5, 1)
    decay = np.log(gains[-2 * span :][:span].max() / gains[-span:].max()) / span
    return int(np.clip(np.log(4 * excess) / decay if decay > 0 else math.inf, count / 4 + 1, 2 * count))


def first_layouts(target: Target, tol: float) -> list[PowerLayout]:
    """Layouts to try in turn, each with a lower first power than the one before."""
    top = target.top
    small = max(min(tol, 1e-4 * top) / 30, 1e-17 * top, 1e-300)
    far, near = np.nan_to_num(target.quantiles(np.array([math.log(small), -math.log(small)]))) - target.start
    first = float(np.clip(-np.log(far), -LOG_RANGE, LOG_RANGE - 10)) if far > 0 else 0.0
    last = float(np.clip(4 - np.log(max(near, 0)), first + 8, LOG_RANGE))
    if target.start:  # a weight is its coefficient over upto^power, and must not overflow
        last = min(last, math.log(600 / target.start))
        first = min(first, last - 4)
    cells = np.arange(first - 5, last + 5, _CELL)
    cdf = target.cdf(target.start + np.exp(-cells))
    height = running_max(np.minimum(cdf, top - cdf), 12)
    # Exponentials a step h apart in log(power) draw a smooth curve to exp(-pi^2 / h) of its height.
    density = 0.13 * np.log(np.maximum(height / small, 100))
    # A power below F's own leading one would outlast F as G falls, and could make the density negative there. One
    # below 1 could do so without bound. But the sum over its lowest power must stay within what doubles can add up.
    floor, leading = math.exp(first - 1), target.leading_power()
    offsets, heights = np.exp(-cells[cdf > small]), cdf[cdf > small]
    most = np.min(np.log(_AMPLIFICATION * top / heights) / offsets, initial=math.exp(last - 1))
    starts = [power for power in dict.fromkeys([leading, min(leading, 1.0)]) if floor < power < most]
    return [PowerLayout(cells, density, lowest, math.exp(last), {}) for lowest in [*starts, floor]]
