"""SciPy states no tails, so one is fitted to its density: a power, a Weibull-like or a lognormal-like one."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gfam._asymptotics.growth import Growth
from gfam._base.typing import Array
from gfam._steps.scipy_family import ScipyFamily

_DEPTHS = np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 11, 14, 17, 20, 26, 34, 48, 64, 96, 128])


class PowerTail(NamedTuple):
    """-log P = power t + constant. From t = `depth` on, that is as good as SciPy's own density."""

    power: float
    constant: float
    depth: float
    doubt: float  # in the power, relative


@lru_cache(maxsize=4096)
def _probes(family: ScipyFamily, values: tuple[float, ...], upper: bool) -> tuple[Array, Array]:
    return family.probe_tail(values, _DEPTHS, upper=upper)


@lru_cache(maxsize=4096)
def power_tail(family: ScipyFamily, values: tuple[float, ...], upper: bool) -> PowerTail | None:
    t, g = _probes(family, values, upper)  # g = -log(dP/dt)
    if len(t) < 3:
        return None
    before, slope = map(float, np.diff(g[-3:]) / np.diff(t[-3:]))
    doubt = abs(slope - before) + 2e-15 * (abs(g[-1]) + abs(t[-1])) / (t[-1] - t[-2])
    if slope > 1.1 * before > 0:
        return None
    if slope <= 0:
        return PowerTail(1e-6, 0.0, math.inf, 1.0)
    power = _simplest(slope, min(doubt, 1e-6 * slope))
    line = g - power * t
    strays = np.flatnonzero(np.abs(line - line[-1]) > 1e-15 * (np.abs(g) + abs(g[-1]) + abs(t[-1])))
    depth = math.inf if doubt > 1e-6 * slope else t[strays[-1] + 1 if len(strays) else 0]
    return PowerTail(power, float(line[-1]) + math.log(power), float(depth), doubt / slope if power == slope else 0.0)


def minus_log_mass(family: ScipyFamily, values: tuple[float, ...], upper: bool, t: Growth) -> Growth:
    if fit := power_tail(family, values, upper):
        return t * fit.power + fit.constant
    reached = len(_probes(family, values, upper)[0])
    limit = _DEPTHS[min(reached, len(_DEPTHS) - 1)]
    depths, heights = family.probe_tail(values, limit * np.arange(1, 97) / 96, upper=upper)
    if (stride := len(depths) // 6) == 0:
        return t.exp().exp()  # it vanishes faster than the probes can follow
    depths, heights = depths[::-stride][3::-1], heights[::-stride][3::-1]
    outward = 1 if math.isinf(family.support(values)[upper]) else -1
    return _light_tail(depths, heights + outward * depths, t)


def _light_tail(depths: Array, heights: Array, t: Growth, level: int = 0) -> Growth:
    """Through four evenly spaced points of -log f. Differences are fitted, so that its constant has no say."""
    step, rises = float(depths[1] - depths[0]), [float(rise) for rise in np.diff(heights)]
    if min(rises) > 0:
        earlier, rate = math.log(rises[1] / rises[0]) / step, math.log(rises[2] / rises[1]) / step
        if rate > 1.1 * earlier > 0 and level == 0 and heights[0] > 0:
            return _light_tail(depths, np.log(heights), t, 1).exp()
        if rate > 0.9 * earlier > 0:
            doubt = min(2 * abs(rate - earlier), 0.05 * rate) + 1e-14
            rate = _simplest(rate, doubt)
            weight = rises[2] / -math.expm1(-rate * step)
            if rate == 1:  # then the weight decides where the mgf ends
                weight *= math.exp(-depths[-1])
                return t.exp() * _simplest(weight, 1e-12 * weight)
            return (t * rate - rate * float(depths[-1])).exp() * weight
    return t * t * (max(rises[2] - rises[1], 1e-300) / (2 * step * step))


def _simplest(value: float, doubt: float) -> float:
    """A short fraction within `doubt`, if there is one: whether a power is exactly 2 decides what exists."""
    for denominator in (1, 10, 1000):
        if abs((short := float(Fraction(value).limit_denominator(denominator))) - value) <= doubt:
            return short
    return value
