"""The last stretch from log-odds to x when the base is SciPy's.

SciPy's densities are good far into the tails. Its survival functions are often 1 - cdf, and its quantiles can be
wrong there by hundreds of orders of magnitude. So a tail that runs to 0 or infinity is solved for here, and a tail
that has become a plain power goes on by its formula.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gfam._base.parameters import Values
from gfam._base.typing import Array
from gfam._properties.scaled import EPSILON, log_weight, pick
from gfam._steps.foreign import Foreign
from gfam._steps.scipy_family import ScipyFamily
from gfam._steps.scipy_tails import PowerTail, power_tail

_NO_FIT = PowerTail(1.0, 0.0, math.inf, 0.0)
_TRUSTED = 8.0  # in log-odds
_DEEPEST = 700.0  # log-odds beyond this are no normal double as a probability
_SOLVED = 1e6
_ROUNDS, _UNDERFLOWS = 60, 6
# A double-exponential rule for an integrand on (0, inf) that falls roughly like exp(-tau).
_K = np.arange(-28, 41) / 8
_TAU = np.exp(_K - np.exp(-_K))
_TAU_WEIGHTS = _TAU * (1 + np.exp(-_K)) / 8
_TAU_PROBE = _TAU_WEIGHTS * np.cos(8 * np.pi * _K)


def through_scipy(base: Foreign, parameters: Values, rows: Any, found: Array) -> tuple[Array, Array]:
    """Turn what `Batch.locate` found from the base's log-odds into its x, in place; nan beyond SciPy's reach.

    Returns the doubt that this adds to x, and to the log of the slope.
    """
    family, w = base.family, found[0].copy()
    values = [pick(value, rows) for value in base.arguments(parameters)]
    y, log_y, log_slope = np.full((3, *w.shape), np.nan)
    doubt, slope_doubt = np.zeros((2, *w.shape))
    ask, by_formula = np.abs(w) < _DEEPEST, np.zeros(w.shape, bool)
    for upper, end in enumerate(family.support(values)):
        fit = _fits(family, values, bool(upper))
        side, infinite = 2 * upper - 1, np.isinf(end)
        minus_log_mass = np.logaddexp(0, side * w)
        t = (minus_log_mass - fit.constant) / fit.power
        by_formula |= (far := (t > fit.depth) & (side * w > 0))
        log_gap, open_ended = np.where(infinite, t, -t), infinite | (end == 0)
        place = np.where(infinite, side * np.exp(t), np.where(end == 0, -side * 0.0, end) - side * np.exp(-t))
        np.copyto(y, place, where=far)
        np.copyto(log_y, np.where(open_ended, log_gap, np.log(np.abs(place))), where=far)
        np.copyto(log_slope, log_gap - np.log(fit.power) - np.logaddexp(0, -side * w), where=far)
        np.copyto(doubt, fit.doubt * np.where(open_ended, 1, np.exp(-t)), where=far)
        np.copyto(slope_doubt, fit.doubt * (1 + np.abs(t)), where=far)

        if (deep := open_ended & (side * w > _TRUSTED) & (side * w < _SOLVED) & ~far).any():
            lines = (len(w), 1) if any(map(np.ndim, values)) else (1, 1)
            median, pivot = (family.at_log_odds(np.full(lines, odds), values) for odds in (0.0, side * (_TRUSTED - 1)))
            outward, origin = np.where(infinite, 1.0, -1.0), np.where(infinite, median, 0.0)
            ray = _Ray(family, side, outward, origin, fit, values).select(deep, w.shape)
            start = np.broadcast_to(outward * np.log(np.abs(pivot - origin)), w.shape)[deep]
            y[deep], doubt[deep], slope_doubt[deep] = ray.solve(start, minus_log_mass[deep])
        ask &= ~(far | deep)
    y[ask] = family.at_log_odds(w[ask], _select(values, ask, w.shape))
    plain = ~by_formula & np.isfinite(y)
    y[~by_formula & ~plain] = np.nan
    log_y[plain] = np.log(np.abs(y[plain]))
    found[0], found[1] = y, log_y
    if len(found) > 2:
        log_f = family.call("logpdf", "logpdf", _select(values, plain, w.shape), y[plain])
        log_slope[plain] = log_weight(w[plain]) - log_f
        found[2] += log_slope
    return doubt, slope_doubt


def _fits(family: ScipyFamily, values: list[Any], upper: bool) -> Any:
    """Each line's `PowerTail`, as one whose fields are columns."""
    distinct, lines = np.unique(np.column_stack(np.broadcast_arrays(0.0, *values)), axis=0, return_inverse=True)
    table = np.array([power_tail(family, tuple(row[1:]), upper) or _NO_FIT for row in distinct.tolist()])
    return PowerTail(*table[lines.ravel()].T[..., None])


def _select(arrays: Any, where: Any, shape: tuple[int, ...]) -> list[Any]:
    return [np.broadcast_to(array, shape)[where] if np.ndim(array) else array for array in arrays]


class _Ray(NamedTuple):
    """A tail in the coordinate s, where |x - origin| = exp(outward s). Each array has an entry for each point."""

    family: ScipyFamily
    side: int
    outward: Any  # 1 towards infinity, and -1 towards 0
    origin: Any
    fit: Any
    values: list[Any]

    def select(self, where: Any, shape: tuple[int, ...]) -> _Ray:
        outward, origin = _select((self.outward, self.origin), where, shape)
        fit = PowerTail(*_select(self.fit, where, shape))
        return _Ray(self.family, self.side, outward, origin, fit, _select(self.values, where, shape))

    def x(self, s: Array) -> Array:
        return np.asarray(self.origin + self.side * self.outward * np.exp(self.outward * s))

    def log_density(self, s: Array) -> Array:
        """Of s."""
        by_formula = s > np.maximum(self.fit.depth, 200)
        log_f = self.family.call("logpdf", "logpdf", self.values, self.x(np.where(by_formula, 200, s)))
        formula = np.log(self.fit.power) - self.fit.power * s - self.fit.constant
        return np.asarray(np.where(by_formula, formula, log_f + self.outward * s))

    def log_mass(self, s: Array) -> tuple[Array, Array, Array]:
        """log P, its error, and its rate of fall. The density supplies the digits that 1 - cdf has lost."""
        here, next_to = self.log_density(s + np.array([[0], [1e-6]]))
        rate = (here - next_to) / 1e-6
        terms = np.nan_to_num(np.exp(self.log_density(s + _TAU[:, None] / rate) - here))
        total = _TAU_WEIGHTS @ terms
        own = here + np.log(total / rate)
        own_error = (np.abs(_TAU_PROBE @ terms) / total) ** 1.5 + 1e3 * terms[-1] / total
        names = ("logsf", "logccdf") if self.side > 0 else ("logcdf", "logcdf")
        theirs = self.family.call(*names, self.values, self.x(s))
        gap = np.nan_to_num(np.abs(own - theirs), nan=np.inf)
        # A gap beyond rounding is mass that the rule stepped over, unless SciPy claims more than the tail holds.
        rounding = (np.abs(np.exp(own) - np.exp(theirs)) < 1e-14) | ~(theirs < 2 - _TRUSTED)
        use_own = rounding & (rate > 0) & (own_error < gap)
        log_mass = np.where(use_own, own, theirs)
        error = np.where(use_own, own_error, np.fmin(gap + own_error, EPSILON * np.exp(-theirs)))
        return log_mass, error, np.exp(here - log_mass)

    def solve(self, start: Array, target: Array) -> tuple[Array, Array, Array]:
        """The x with -log P = target, its relative error, and the error in log P. Newton's method on log(-log P)."""
        s, low, high = start.copy(), start.copy(), np.full(len(start), 745.0)
        miss, fall = np.full((2, len(s)), np.nan)
        todo, underflows = np.arange(len(s)), np.zeros(len(s))
        for _ in range(_ROUNDS):
            at, aim = s[todo], target[todo]
            log_mass, error, fall[todo] = self.select(todo, s.shape).log_mass(at)
            short = -log_mass < aim
            low[todo[short]], high[todo[~short]] = at[short], at[~short]
            rounding = 8 * EPSILON * (aim + fall[todo] * (1 + np.abs(at)))
            step = np.log(aim / -log_mass) * -log_mass / fall[todo]
            gap = np.abs(log_mass + aim)
            done = (gap < np.clip(error, 1e-8, 1e-3) + rounding) & (fall[todo] < np.inf)
            miss[todo] = np.where(done, gap * gap, gap) + error + rounding
            limit = np.minimum(high, low + 4 * (1 + low - start))[todo]  # across a gap, Newton's step is boundless
            newton = done | ((low[todo] < at + step) & (at + step < limit))
            s[todo] = np.where(newton, at + step, 0.5 * (low[todo] + limit))
            underflows[todo] += ~np.isfinite(log_mass)
            if not len(todo := todo[~done & (underflows[todo] < _UNDERFLOWS)]):
                break
        x = np.where(miss < 0.1 + 1e-12 * target, self.x(s), np.nan)
        return x, miss / fall * np.abs(1 - self.origin / x), miss
