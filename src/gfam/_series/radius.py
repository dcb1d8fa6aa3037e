"""The radius of convergence of a Taylor series: how far from G = 0 its function has the nearest singularity.

The operations that made the series are repeated on complex values of w = log G, on a circle that grows from well
inside the radius. Real powers give the function many sheets, so the points are spread over many turns. Only a power
can bring in a singularity, where its base vanishes, and each point slides towards the nearest such zero.
"""

from __future__ import annotations

import math
from typing import Any, cast

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import log1p  # NumPy's loses the digits of a small complex number

from gfam._asymptotics.series import Series

_POINTS, _POINTS_ON_ONE_SHEET, _TURNS = 2048, 256, 100_000
_ARRIVED = 1e-4  # the distance in w from which a zero is extrapolated
_CANCELLED = 1e-6  # a base this small has too few digits to come closer, as happens far from a multiple zero
_FURTHEST = 40.0  # the w beyond which the radius counts as infinite
_MOST_STEPS = 3000

# A step is sampled at Chebyshev points of [0, 1], where these matrices differentiate and integrate.
_NODES = chebyshev.chebpts2(9)
_ALONG, _TO_SERIES = (_NODES[:, None] + 1) / 2, np.linalg.inv(chebyshev.chebvander(_NODES, 8))
_SLOPE = chebyshev.chebval(_NODES, chebyshev.chebder(_TO_SERIES, scl=2)).T
_INTEGRAL = chebyshev.chebval(_NODES, chebyshev.chebint(_TO_SERIES, lbnd=-1, scl=0.5)).T


class _Continuation:
    """The values of a series and of all that it was made from, along one step for each point.

    A value is held without its constant term, which would swamp it near G = 0.
    """

    def __init__(self, series: Series) -> None:
        self.parts = list(_parts(series, {}))
        # Where term j of each is under 4^-j of its first, they all converge fast and have no zero.
        start = min(
            np.min(np.log(np.abs(part.weights[0] / part.weights[1:]) / 4.0 ** np.arange(1, len(part.gaps))) / gaps)
            for part in self.parts
            if len(gaps := part.gaps[1:])
        )
        count = _POINTS if any(np.any(part.gaps % 1) for part in self.parts) else _POINTS_ON_ONE_SHEET
        self.w = min(start, -1) + 2j * np.pi * _TURNS * np.random.default_rng(0).random(count)
        self.logs: dict[Series, Any] = {}  # for a power, the log of its base over the first term of that
        self.values: dict[Series, Any] = {
            part: np.exp(np.outer(self.w, part.powers)).dot(part.weights)[None]
            for part in self.parts
            if part.operation == "integral"
        }

    def advance(self, step: Any) -> None:
        """Move each point by its `step` in w."""
        w = self.w + _ALONG * step
        for part in self.parts:
            self.values[part] = self._value(part, w)
        self.w = w[-1]

    def _value(self, part: Series, w: Any) -> Any:
        if not part.operands:
            return np.exp(w) * part.lead  # G itself, or a constant
        first, second = _first(part), part.operands[-1]
        a, x = first.constant, self.values[first]
        b, y = (second.constant, self.values[second]) if isinstance(second, Series) else (second, 0)
        match part.operation:
            case "add":
                return x + y + (a + b - part.constant)
            case "multiply":
                return a * y + b * x + x * y + (a * b - part.constant)
            case "exp":
                return np.expm1(x)
            case "integral":
                return self.values[part][-1] + _INTEGRAL @ ((b + y) * (_SLOPE @ x))
        # A power follows the branch that the last step ended on.
        log = log1p(x / a) if a else np.log(x / (first.weights[0] * np.exp(first.lead * w)))
        before = np.nan_to_num(self.logs[part][-1].imag) if part in self.logs else 0
        self.logs[part] = log = log + 2j * np.pi * np.round((before - log.imag) / (2 * np.pi))
        return part.weights[0] * (np.expm1(b * log) if a else np.exp(part.lead * w + b * log))

    def is_felt(self, point: int) -> bool:
        """Whether a pole beside that point is a singularity. One that only rational operations meet may vanish."""
        exposed = [self.parts[-1], *(part for part in self.parts if part.operation == "integral")]
        exposed += [_first(part) for part in self.parts if part.operation == "exp" or _exponent(part) % 1]
        slopes = np.abs([_SLOPE @ self.values[part][:, point] for part in exposed])
        return bool((slopes[:, -1] > 1.2 * slopes[:, 0]).any())


def _parts(series: Series, found: dict[Series, None]) -> dict[Series, None]:
    """The series and all that it was made from, each after its operands."""
    for operand in series.operands:
        if isinstance(operand, Series) and operand not in found:
            _parts(operand, found)
    found[series] = None
    return found


def _first(part: Series) -> Series:
    return cast(Series, part.operands[0])


def _exponent(part: Series) -> Any:
    """That of a power, and 1 for any other part."""
    return part.operands[1] if part.operation == "power" else 1


def radius(series: Series) -> float:
    """The radius, from any truncation of the series; nan if the search does not end."""
    watched = [part for part in _parts(series, {}) if _exponent(part) < 0 or _exponent(part) % 1]
    if series.order == math.inf or not watched:
        return math.inf
    path, nearest, step = _Continuation(series), _FURTHEST, 0.01 + 0j
    steepness = {part: max(1, *(inner.lead for inner in _parts(_first(part), {}))) for part in watched}
    widest = min([2, *(2 / part.lead for part in path.parts if part.operation == "integral")])  # for the quadrature
    points, level = np.arange(len(path.w)), path.w[0].real
    sights = np.geomspace(0.01, 30, len(points))  # the distance from which each point slides to a zero
    for _ in range(_MOST_STEPS):
        path.advance(step)
        level += np.max(step.real)
        # Newton's step to a zero of each base, from both ends of the last step. Only a zero that lies ahead counts.
        logs = np.array([path.logs[part] for part in watched])
        earlier, newton = -step / (_SLOPE[[0, -1]] @ logs).swapaxes(0, 1)
        distances = np.where((newton.real > 0) & np.isfinite(newton), np.abs(newton), np.inf)
        cancelled = (logs[:, -1].real < math.log(_CANCELLED)) & [[bool(part.constant)] for part in watched]
        for k, point in np.argwhere((distances < _ARRIVED) | (cancelled & (distances < np.inf))):
            if _exponent(watched[k]) % 1 or path.is_felt(point):
                # At a zero of any order, Newton's step is in proportion to the distance. On the real axis, what
                # cancels is 1 - F of some generator, which vanishes at G = 1.
                ahead = np.broadcast_to(step, len(points))[point] / (earlier[k, point] / newton[k, point] - 1)
                is_at_one = distances[k, point] >= _ARRIVED and math.cos(path.w[point].imag) > 0.9
                nearest = min(nearest, 0.0 if is_at_one else level + max(ahead.real, 0))
                path.w[point] = np.nan
            else:
                del watched[k]
                distances, newton = np.delete(distances, k, 0), np.delete(newton, k, 0)
                break
        if not watched or level > nearest - 10 * _ARRIVED or np.isnan(path.w).all():
            return math.exp(nearest) if nearest < _FURTHEST else math.inf
        # Some points slide to a zero from afar. Others wait, so that none is left unwatched.
        closest = distances.argmin(0)
        slide = np.where(distances[closest, points] < sights, 0.5 * newton[closest, points].imag, 0)
        # A base such as 1 + G^50 changes ever faster, and reaches its zero far sooner than Newton's step says.
        least = np.clip(distances.min(1), _ARRIVED, 1e300)
        reach = min(math.log1p(steepness[part] * least[k]) / steepness[part] for k, part in enumerate(watched))
        longest = min(max(0.5, abs(level) / 4), widest)
        step = min(0.3 * reach, longest) + 1j * np.clip(slide, -longest, longest)
    return math.nan
