"""Raw, partial and central moments, and what is made of them. Every argument has one entry for each row."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._properties import existence
from gfam._properties.batch import Batch, Points
from gfam._properties.quadrature import expectation
from gfam._properties.scaled import EPSILON, Scaled
from gfam._steps.combination import Combination
from gfam._steps.foreign import Foreign


def power_verdict(batch: Batch, r: Any, s: Any = 0.0, above: Any = -np.inf, below: Any = np.inf) -> Array:
    """The verdict on E[X^r F^s; above < X <= below]."""
    lower, upper = batch.ends
    verdict = existence.power_at_end(batch, False, r, s, above <= lower)
    verdict += existence.power_at_end(batch, True, r, 0.0, below >= upper)
    start, stop = np.maximum(lower, above), np.minimum(upper, below)
    pole = (r <= -1) & (lower < 0) & (upper > 0)  # 0 is inside the support
    if pole.any() and any(isinstance(part, Foreign | Combination) for part in batch.chain.parts):
        pole &= (
            batch.at("logpdf", np.arange(batch.count), np.zeros((batch.count, 1)))[:, 0] > -np.inf
        )  # it may vanish there, or have a gap
    verdict += np.where(pole & (start <= 0) & (stop > 0), np.inf, 0.0)
    verdict += np.where(pole & (start < 0) & (stop >= 0), np.where(r % 2 == 1, -np.inf, np.inf), 0.0)
    return np.where(((start < 0) & (r % 1 != 0)) | np.isnan(r + s) | np.isnan(start) | np.isnan(stop), np.nan, verdict)


def power(logs: tuple[Array, Any, Array], r: Any) -> tuple[Any, Any, Any]:
    log, sign, noise = logs
    return np.where(r == 0, 0.0, r * log), np.where(r % 2 == 1, sign, 1.0), np.where(r == 0, 0.0, np.abs(r) * noise)


def power_integral(batch: Batch, r: Any, wanted: Any, **limits: Any) -> Scaled:
    return expectation(batch, lambda at: power(at.log_x(), at.of(r)), wanted, **limits)


def moment(batch: Batch, r: Any) -> Scaled:
    verdict = power_verdict(batch, r)
    return power_integral(batch, r, (verdict == 0) & (r != 0)).where(r == 0, Scaled(1.0)).unless(verdict)


def pwm(batch: Batch, r: Array, s: Array) -> Scaled:
    def integrand(at: Points) -> tuple[Any, Any, Any]:
        log, sign, noise = power(at.log_x(), at.of(r))
        return log - at.of(s) * np.logaddexp(0, -at.v), sign, noise

    verdict = power_verdict(batch, r, s)
    return expectation(batch, integrand, verdict == 0).unless(verdict)


def mgf(batch: Batch, t: Array) -> Scaled:
    def integrand(at: Points) -> tuple[Any, Any, Any]:
        log = at.of(t) * (at.x if at.logarithmic else at.y)
        return log, 1.0, at.doubt * np.abs(log) * (1 + np.minimum(np.abs(at.y), 750) / 4 if at.logarithmic else 1)

    verdict = existence.exponential(batch, t)
    result = expectation(batch, integrand, (verdict == 0) & (t != 0))
    result = result.times_exp(0.0 if batch.variable.logarithmic else t * batch.offset)
    result = result.where(t == 0, Scaled(1.0)).unless(verdict)
    if batch.is_estimated:  # on the edge a power of x decides, and a fitted exponential tail does not show it
        result = result.where(existence.only_just_diverges(batch, t, verdict), Scaled(np.inf, np.inf))
    return result


class Centre(NamedTuple):
    """A point by its y, with the error in that."""

    batch: Batch
    y: Any
    noise: Any

    @classmethod
    def median(cls, batch: Batch) -> Centre:
        y = Points(batch, np.arange(batch.count), np.zeros((batch.count, 1))).y[:, 0]
        return cls(batch, y, 4 * EPSILON * np.abs(y))

    @classmethod
    def mean(cls, batch: Batch, wanted: Any) -> Centre:
        """A first guess, then the mean deviation from it, which keeps its digits however narrow the spread."""
        if batch.variable.logarithmic:
            y = expectation(batch, lambda at: (at.y, 1.0, at.doubt * np.abs(at.y)), wanted).logarithm().value
        else:
            y = cls.median(batch).y
        shift = expectation(batch, lambda at: at.log_deviation(at.of(y), 0.0), wanted).at_scale(0.0)
        if batch.variable.logarithmic:
            shift = Scaled(np.log1p(shift.value), shift.error / (1 + shift.value))
        y = y + shift.value
        return cls(batch, y, shift.error + EPSILON * np.abs(y))

    @property
    def log_unit(self) -> Any:
        """What `deviation` is in units of."""
        return self.y + self.batch.log_unit if self.batch.variable.logarithmic else 0.0

    def log_odds(self) -> Array:
        """Those of the nearest double."""
        batch = self.batch
        x = np.exp(self.log_unit) if batch.variable.logarithmic else self.y + batch.offset
        return batch.at("logodds", np.arange(batch.count), x[:, None])[:, 0]

    def deviation(self, at: Points) -> tuple[Array, Any, Array]:
        return at.log_deviation(at.of(self.y), at.of(self.noise))

    def moment(self, r: Any, wanted: Any) -> Scaled:
        """E[(X - c)^r], in its unit to the r."""
        return expectation(self.batch, lambda at: power(self.deviation(at), at.of(r)), wanted)


def _central_verdict(batch: Batch, r: Any) -> Array:
    """The verdict on a central moment. About an infinite mean an even one is inf, and an odd one is undefined."""
    of_mean = existence.polynomial(batch, 1.0)
    undefined = np.isnan(of_mean) | ((of_mean != 0) & (r % 2 == 1))
    return np.where((undefined & (r != 0)) | np.isnan(r), np.nan, existence.polynomial(batch, r))


def central_moment(batch: Batch, r: Any) -> Scaled:
    verdict = _central_verdict(batch, r)
    centre = Centre.mean(batch, wanted := (verdict == 0) & (r > 1))
    result = centre.moment(r, wanted).times_exp(r * centre.log_unit)
    return result.where(r < 2, Scaled(1.0 - r)).unless(verdict)


def std(batch: Batch) -> Scaled:
    return (central_moment(batch, 2.0) ** 0.5).unless(_central_verdict(batch, 2.0))


def over_mean(amount: Scaled, mean: Scaled) -> Scaled:
    return (amount * mean**-1).unless(np.where(mean.value == 0, np.nan, 0.0))


def cv(batch: Batch) -> Scaled:
    spread, mean = std(batch), moment(batch, 1.0)
    verdict = np.where(existence.polynomial(batch, 1.0) == 0, _central_verdict(batch, 2.0), np.nan)
    return over_mean(spread, mean).unless(np.where(mean.value < 0, -verdict, verdict))


def standardised(batch: Batch, r: float) -> Scaled:
    verdict = np.where(_central_verdict(batch, 2.0) == 0, _central_verdict(batch, r), np.nan)
    centre = Centre.mean(batch, wanted := verdict == 0)
    ratio = centre.moment(r, wanted) * centre.moment(2.0, wanted) ** (-r / 2)
    return ratio.unless(verdict)


def cumulant(batch: Batch, r: Array) -> Scaled:
    """By the recurrence from central moments. It is judged against std^r where it is smaller than that."""
    verdict = np.where(r == 1, 0.0, _central_verdict(batch, r))
    verdict[(r > 3) & (_central_verdict(batch, np.maximum(r - 2, 0)) != 0)] = np.nan  # inf less inf
    wanted = (verdict == 0) & (r > 1)
    result, centre = moment(batch, 1.0), Centre.mean(batch, wanted)
    central: dict[int, Scaled] = {}
    cumulants: dict[int, Scaled] = {}
    for n in range(2, int(r[wanted].max(initial=1)) + 1):
        total = central[n] = centre.moment(float(n), wanted & (r >= n))
        for k in range(2, n - 1):
            total += Scaled(-1.0, log=math.log(math.comb(n - 1, k - 1))) * cumulants[k] * central[n - k]
        total.size = np.maximum(np.abs(total.value), (central[2] ** (n / 2)).at_scale(total.log).value)
        cumulants[n] = total
        result = result.where(r == n, total.times_exp(n * centre.log_unit))
    return result.unless(verdict)


def mean_deviation(batch: Batch, about: str) -> Scaled:
    of_mean = existence.polynomial(batch, 1.0)
    verdict = np.where(np.isnan(of_mean) & (about == "mean"), np.nan, np.where(of_mean == 0, 0.0, np.inf))
    centre = Centre.mean(batch, verdict == 0)

    # About the median m it is E[(X - c) sign(X - m)] for any c, and the mean is a c that never underflows.
    def integrand(at: Points) -> tuple[Any, Any, Any]:
        log, sign, noise = centre.deviation(at)
        return log, 1.0 if about == "mean" else sign * np.sign(at.v[:, 1:2]), noise

    corner = centre.log_odds() if about == "mean" else None
    result = expectation(batch, integrand, verdict == 0, corner=corner).times_exp(centre.log_unit)
    result.size = np.abs(result.value)
    return result.unless(verdict)


def gini(batch: Batch) -> Scaled:
    """E[(X - mean) (2 F - 1)] / mean."""
    verdict = np.where(existence.polynomial(batch, 1.0) == 0, 0.0, np.nan)
    centre = Centre.mean(batch, verdict == 0)

    def integrand(at: Points) -> tuple[Any, Any, Any]:
        log, sign, noise = centre.deviation(at)
        return log + np.log(np.tanh(0.5 * np.abs(at.v))), sign * np.sign(at.v), noise

    result = expectation(batch, integrand, verdict == 0)
    return (result if batch.variable.logarithmic else over_mean(result, moment(batch, 1.0))).unless(verdict)
