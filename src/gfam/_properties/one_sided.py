"""Expectations over one side of a point t, which comes with its log-odds v."""

from __future__ import annotations

from typing import Any

import numpy as np

from gfam._base.typing import Array
from gfam._properties import existence
from gfam._properties.batch import Batch, Points
from gfam._properties.moments import Centre, moment, over_mean, power_integral, power_verdict
from gfam._properties.quadrature import expectation
from gfam._properties.scaled import EPSILON, UNKNOWN, Scaled, log_weight


class _Cut:
    """Where the integrals really start: v is rounded, so it belongs to a neighbour of t, exp(`log_blur`) away."""

    def __init__(self, batch: Batch, t: Array, v: Array) -> None:
        if batch.variable.logarithmic:
            ratio = t / batch.scale
            log_ratio = np.where((ratio > 1e-300) & (ratio < 1e300), np.log(ratio), np.log(t) - np.log(batch.scale))
            self.centre = Centre(batch, log_ratio - batch.offset, EPSILON * (1 + np.abs(log_ratio)))
            blur = 2 * self.centre.noise * t
        else:
            self.centre = Centre(batch, t - batch.offset, EPSILON * np.abs(t - batch.offset))
            blur = 2 * self.centre.noise
        blur = np.minimum(blur, 1e3 * EPSILON * (batch.ends[1] - t))  # the kernels measure from a near end
        at = Points(batch, np.arange(batch.count), np.where(np.isfinite(v), v, 0.0)[:, None], slope=True)
        if batch.is_estimated:
            blur = blur + 2 * np.abs(at.y[:, 0] - self.centre.y)
        self.log_blur = np.where(np.isfinite(v), np.log(blur), -np.inf)
        # The probability between the two points, as a share of F S.
        self.log_share = np.where(np.isfinite(v), self.log_blur - at.log_slope()[0][:, 0], -np.inf)
        # SciPy's S can reach 0 long before its log overflows.
        self.lost = (v == np.inf) & (t < batch.ends[1]) & batch.is_estimated


def _with_error(result: Scaled, log_error: Any) -> Scaled:
    extra = np.exp(log_error - result.log)
    return Scaled(result.value, result.error + np.where(np.isnan(extra), 0.0, extra), result.size, result.log)


def _given_above(integral: Scaled, v: Array) -> Scaled:
    """Divide by S. Its small factor exp(-v) is the one that `expectation` leaves out."""
    return integral.times_exp(np.log1p(np.exp(-np.abs(v))))


def _beyond_noise(change: Array, noise: Any) -> Any:
    return np.log(np.where(np.abs(change) > noise, np.abs(change), 0.0))


def incomplete_moment(batch: Batch, r: Array, t: Array, v: Array) -> Scaled:
    empty = (t <= batch.ends[0]) & ~np.isnan(r)
    verdict = np.where(empty, 0.0, power_verdict(batch, r, below=t))
    result = power_integral(batch, r, verdict == 0, upper=v).times_exp(np.minimum(v, 0))
    result = _with_error(result, r * np.log(np.abs(t)) + log_weight(v) + _Cut(batch, t, v).log_share)
    return result.where(v == -np.inf, Scaled(0.0)).unless(verdict)


def conditional_moment(batch: Batch, r: Array, t: Array, v: Array) -> Scaled:
    verdict, cut = np.where(t < batch.ends[1], power_verdict(batch, r, above=t), np.nan), _Cut(batch, t, v)
    result = _given_above(power_integral(batch, r, verdict == 0, lower=v), v)
    at_t = Scaled(np.sign(t) ** r, EPSILON).times_exp(r * np.log(np.abs(t)))
    log_excess = _beyond_noise(result.value - at_t.at_scale(result.log).value, 2 * result.error) + result.log
    result = _with_error(result, log_excess + cut.log_share - np.logaddexp(0, -v))
    # Where even log S overflows, all the remaining mass is at t.
    return result.where(v == np.inf, at_t).where(cut.lost, UNKNOWN).unless(verdict)


def mean_residual_life(batch: Batch, t: Array, v: Array, log_hazard: Array) -> Scaled:
    lower, upper = batch.ends
    verdict = np.where(t < upper, existence.power_at_end(batch, True, 1.0), np.nan)
    verdict += np.where(t == -np.inf, np.inf, 0.0)
    wanted, from_start, cut = verdict == 0, batch.variable.logarithmic & (t <= lower), _Cut(batch, t, v)
    result = _given_above(expectation(batch, cut.centre.deviation, wanted & ~from_start, lower=v), v)
    result = result.times_exp(cut.centre.log_unit)
    result = _with_error(result, result.logarithm().value + cut.log_share - np.logaddexp(0, -v))
    if from_start.any():
        result = result.where(from_start, moment(batch, 1.0) + Scaled(-t, log=np.where(t == 0, -np.inf, 0.0)))

    # Far out, X - t drowns in the rounding of t. The integral of S dx has no such difference.
    def integrand(at: Points) -> tuple[Any, Any, Any]:
        log_slope, noise = at.log_slope()
        return log_slope + np.logaddexp(0, -at.v), 1.0, noise

    if (blurred := wanted & (v > -30) & ~(result.error <= 1e-12 * result.size)).any():
        by_slope = _given_above(expectation(batch, integrand, blurred, lower=v, slope=True), v)
        slope_in_t = np.expm1(by_slope.logarithm().value + log_hazard)
        noise = 16 * EPSILON * (1 + np.abs(log_hazard)) + by_slope.error / by_slope.size
        by_slope = _with_error(by_slope, _beyond_noise(slope_in_t, noise) + cut.log_blur)
        doubt = by_slope.error / by_slope.size
        result = result.where((doubt < np.inf) & ~(doubt > result.error / result.size), by_slope)
    beyond = Scaled(1.0, 4 * EPSILON * np.abs(log_hazard), log=-log_hazard).where(log_hazard > 746, Scaled(0.0))
    return result.where(v == np.inf, beyond).where(cut.lost, UNKNOWN).unless(verdict)


def restricted_mean(batch: Batch, t: Array, v: Array) -> Scaled:
    """E[X; X <= t] + t S(t). The rounding of v moves mass from one term to the other, and so adds no error."""
    empty = t <= batch.ends[0]
    verdict = np.where(empty, 0.0, power_verdict(batch, 1.0, below=t))
    below = power_integral(batch, 1.0, verdict == 0, upper=v).times_exp(np.minimum(v, 0))
    beyond = Scaled(np.sign(t), EPSILON).times_exp(np.log(np.abs(t)) - np.logaddexp(0, v))
    result = (below + beyond).where((t == 0) | (t == np.inf) | (v == np.inf), below)
    return result.where(v == -np.inf, Scaled(t)).unless(verdict)


def tvar(batch: Batch, p: Array) -> Scaled:
    """The mean of the quantiles above p, which at p = 1 is the end of the support."""
    verdict = existence.power_at_end(batch, True, 1.0) + existence.power_at_end(batch, False, 1.0, wanted=p == 0)
    verdict = np.where((p >= 0) & (p <= 1), verdict, np.nan)
    v = np.log(p) - np.log1p(-p)
    result = _given_above(power_integral(batch, 1.0, verdict == 0, lower=v), v)
    return result.where(p == 1, Scaled(batch.ends[1])).unless(verdict)


def lorenz(batch: Batch, p: Array, *, over_p: bool = False) -> Scaled:
    """With `over_p`, Bonferroni's curve."""
    verdict = np.where((existence.polynomial(batch, 1.0) == 0) & (p >= 0) & (p <= 1), 0.0, np.nan)
    v = np.log(p) - np.log1p(-p)
    part = power_integral(batch, 1.0, verdict == 0, upper=v).times_exp(np.minimum(v, 0) - (np.log(p) if over_p else 0))
    mean = moment(batch if batch.varying else batch.take([0]), 1.0)
    verdict += np.where(mean.value == 0, np.nan, 0.0)
    start = np.sign(mean.value) * batch.ends[0] if over_p else np.zeros(batch.count)
    result = over_mean(part.where(p == 0, Scaled(batch.ends[0])), mean)
    exact = (p == 0) & ((start == 0) | np.isinf(start))
    return result.where(exact, Scaled(start)).where(p == 1, Scaled(1.0)).unless(verdict)
