"""Moments and entropies of an expansion.

The sum of weights[k] E[h(Y_k)] is one integral of h against the baseline, with the terms added under the integral
sign. The same integral takes the powers of the series that the papers multiply out, for a probability-weighted
moment or an entropy. An error in the cdf bounds none of these, since h may grow without limit in a tail, so each
is checked against the quadrature of the distribution itself.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gfam._base.checks import real_array
from gfam._base.estimate import Estimate
from gfam._base.typing import Array, ArrayLike
from gfam._base.warnings import AccuracyWarning
from gfam._evaluation.pointwise import evaluate
from gfam._model.law import compose
from gfam._properties import moments
from gfam._properties.batch import Batch, Points
from gfam._properties.calculate import cut, run, task
from gfam._properties.quadrature import Integrand, expectation
from gfam._properties.scaled import EPSILON, Scaled
from gfam._series.expand import SeriesRecord
from gfam._series.terms import ExpSum

_SLACK = 1000  # times `tol`: a property weighs the tails, where the cdf's error is no longer small beside F or 1 - F


class _Mixture(NamedTuple):
    """The terms, over the log-odds of G from `lower` to `upper`. Its methods take a batch of baselines."""

    terms: ExpSum
    lower: float
    upper: float

    def log_ratio(self, at: Points) -> tuple[Array, Array, Array]:
        """The series for f / g, as an integrand."""
        t = np.logaddexp(0, -at.v)
        slope = self.terms.times_powers()
        (log, sign), (log_size, _) = slope.log_at(t, 1), slope.majorant().log_at(t, 1)
        return log, sign, 4 * EPSILON * (np.exp(log_size - log) + np.abs(log_size))

    def expect(self, batch: Batch, integrand: Integrand, below: Any = np.inf, *, slope: bool = False) -> Scaled:
        def weighted(at: Points) -> tuple[Any, Any, Any]:
            (log, sign, noise), (log_ratio, ratio_sign, ratio_noise) = integrand(at), self.log_ratio(at)
            return np.where(ratio_sign == 0, -np.inf, log + log_ratio), sign * ratio_sign, noise + ratio_noise

        upper = np.minimum(below, self.upper)
        result = expectation(batch, weighted, upper > self.lower, lower=self.lower, upper=upper, slope=slope)
        return result.times_exp(-np.abs(np.clip(0, self.lower, upper))).where(upper <= self.lower, Scaled(0.0))

    def moment(self, batch: Batch, r: Array, below: Any = np.inf) -> Scaled:
        return self.expect(batch, lambda at: moments.power(at.log_x(), at.of(r)), below)

    def mgf(self, batch: Batch, t: Array) -> Scaled:
        def integrand(at: Points) -> tuple[Any, Any, Any]:
            log = np.where(at.of(t) == 0, 0.0, at.of(t) * at.x)
            return log, 1.0, at.doubt * np.abs(log)

        return self.expect(batch, integrand)

    def pwm(self, batch: Batch, r: Array, s: Array) -> Scaled:
        def integrand(at: Points) -> tuple[Any, Any, Any]:
            log, sign, noise = moments.power(at.log_x(), at.of(r))
            log_cdf, _ = self.terms.log_at(np.logaddexp(0, -at.v))
            return log + np.where(at.of(s) == 0, 0.0, at.of(s) * log_cdf), sign, noise

        return self.expect(batch, integrand)

    def renyi_entropy(self, batch: Batch, order: Array) -> Scaled:
        def log_density(at: Points) -> tuple[Array, Array]:
            (log_g, noise), (log_ratio, _, ratio_noise) = at.log_density(), self.log_ratio(at)
            return log_g + log_ratio, noise + ratio_noise

        def power(at: Points) -> tuple[Any, Any, Any]:
            log_f, noise = log_density(at)
            return at.of(order - 1) * log_f, 1.0, np.abs(at.of(order - 1)) * noise

        def surprise(at: Points) -> tuple[Any, Any, Any]:
            log_f, noise = log_density(at)
            return np.log(np.abs(log_f)), -np.sign(log_f), noise / np.abs(log_f)

        # Dividing by the total mass keeps its error from being magnified near order 1.
        mass = self.expect(batch, lambda at: (0.0, 1.0, 0.0))
        value = (self.expect(batch, power, slope=True) * mass**-1).logarithm().value / (1 - order)
        if (order == 1).any():
            value = np.where(order == 1, self.expect(batch, surprise, slope=True).at_scale(0.0).value, value)
        return Scaled(value, 0.0, np.maximum(np.abs(value), 1))


def integral(series: SeriesRecord, name: str, *given: ArrayLike) -> Estimate:
    """The property `name` from the terms, with its error."""
    if name == "renyi_entropy":
        order = real_array(given[0], "order")
        if (bad := (order <= 0) | (order == np.inf)).any():
            raise ValueError(f"order must be positive and finite for a series, not {order[bad].flat[0]:g}")
    work, arguments = task(series.law, name, given)
    direct = run(series.law, work, arguments)
    uncut = _is_uncut(series, name, given)
    if name == "incomplete_moment":
        return _checked(series, name, direct, uncut, _Mixture.moment, arguments[0], cut(series.base, given[1])[1])
    return _checked(series, name, direct, uncut, getattr(_Mixture, name), *arguments[: len(given)])


def _is_uncut(series: SeriesRecord, name: str, given: tuple[ArrayLike, ...]) -> Any:
    """Whether the series holds wherever the property needs it, and each term has that property of its own."""
    reach = evaluate(series.base, "cdf", given[1]) if name == "incomplete_moment" else 1.0
    holds = np.asarray(reach <= series.trusted_upto * (1 + 1e-9))
    if name not in ("moment", "incomplete_moment", "mgf"):
        return holds
    # All the terms have the upper tail of G, and that of the lowest power has the heaviest lower tail.
    heaviest = compose("exp_g", [series.base], {"power": series.terms.lowest}, {})
    return holds & np.isfinite(run(heaviest, *task(heaviest, name, given))[0])


def _mixtures(series: SeriesRecord) -> list[_Mixture]:
    """The whole terms; then the terms without their far tails, which may be heavier than any that F has."""
    link, negligible = series.target.link, min(series.error, 1e-6) / 100
    with np.errstate(divide="ignore"):
        end = float(np.log(series.trusted_upto) - np.log1p(-series.trusted_upto))
    lower, upper = float(evaluate(link, "ppf", negligible)), float(evaluate(link, "isf", negligible))
    return [_Mixture(series.terms, -np.inf, end), _Mixture(series.terms, lower, min(upper, end))]


def _checked(
    series: SeriesRecord,
    name: str,
    direct: tuple[Any, Any, Any],
    uncut: Any,
    work: Callable[..., Scaled],
    *arguments: Any,
) -> Estimate:
    """The value by `work`, with its distance from the `direct` result, and the error of that, as its error."""
    truth, doubt, settled = map(np.ravel, direct)
    shape = np.shape(direct[0])
    flat = [np.broadcast_to(array, shape).ravel() for array in arguments]
    finite, uncut = np.isfinite(truth), np.broadcast_to(uncut, shape).ravel()
    value, converged = np.where(finite, np.nan, truth), settled & ~finite
    error, tolerance = np.where(finite, np.inf, doubt), min(_SLACK * series.tol, 0.1)
    for mixture, is_sum in zip(_mixtures(series), (uncut, np.zeros_like(uncut)), strict=True):
        if not len(rows := np.flatnonzero(finite & ~converged)):
            break
        with np.errstate(all="ignore"):
            batch = Batch(series.base.chain, series.base.values, len(rows))
            found = work(mixture, batch, *(array[rows] for array in flat)).at_scale(0.0)
            gap = np.abs(found.value - truth[rows]) * (1 + 4 * EPSILON) + doubt[rows] + EPSILON * np.abs(truth[rows])
            better = np.isfinite(found.value) & (gap <= error[rows])
            value[rows[better]], error[rows[better]] = found.value[better], gap[better]
            converged[rows] = is_sum[rows] & better & (gap <= tolerance * found.size)
    if not converged.all():
        first = np.argmin(converged)
        where = f" for {np.count_nonzero(~converged)} of {converged.size} values; the first" if shape else ": it"
        warnings.warn(
            f"{name} by the series did not converge to {tolerance:g}{where} is {value[first]:.12g} with an error "
            f"of up to {error[first]:.2g}, because {_cause(series, settled[first], uncut[first])}",
            AccuracyWarning,
            stacklevel=4,
        )
    if not shape:
        return Estimate(float(value[0]), float(error[0]), bool(converged[0]))
    return Estimate(value.reshape(shape), error.reshape(shape), converged.reshape(shape))


def _cause(series: SeriesRecord, settled: bool, uncut: bool) -> str:
    if not settled:
        return "the quadrature that checks it missed its own tolerance"
    advice = "the distribution's own method has no such limit"
    if not series.converged:
        return f"the expansion did not converge; {advice}"
    if series.upto < 1:
        return f"the expansion holds only up to G = {series.upto:.15g}; {advice}"
    if not uncut:
        return f"that of a term is infinite, so the terms were cut off in their tails; {advice}"
    return f"it depends on a tail in which the series has few correct digits; {advice}"
