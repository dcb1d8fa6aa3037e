"""Shannon's and Renyi's entropies. Both are judged by their absolute error, unless they are large."""

from __future__ import annotations

from typing import Any

import numpy as np

from gfam._base.typing import Array
from gfam._model.law import Law
from gfam._properties import existence
from gfam._properties.batch import Batch, Points
from gfam._properties.quadrature import expectation
from gfam._properties.scaled import EPSILON, Scaled
from gfam._steps.mixture import Blend


def _judged(value: Any, error: Any) -> Scaled:
    return Scaled(value, error, np.maximum(np.abs(value), 1))


def entropy(batch: Batch, wanted: Any = True) -> Scaled:
    def integrand(at: Points) -> tuple[Any, Any, Any]:
        log_f, noise = at.log_density()
        size = 1 + np.abs(log_f)
        return np.log(size), -log_f / size, noise / size

    verdict = existence.log_density(batch, wanted)
    result = expectation(batch, integrand, wanted & (verdict == 0), slope=True).at_scale(0.0)
    return _judged(result.value, result.error).unless(verdict)


def peak(law: Law, order: Array) -> Any:
    """log(max f), if any of the orders needs it."""
    if not (order == np.inf).any():
        return np.nan
    from gfam._properties.shapes import highest_log_density

    return highest_log_density(law)


def renyi_entropy(batch: Batch, order: Array, log_peak: Array) -> Scaled:
    """-log E[f^excess] / excess, where excess = order - 1."""
    excess = order - 1
    width = batch.ends[1] - batch.ends[0]
    has_gaps = (width < np.inf) & any(isinstance(part, Blend) for part in batch.chain.parts)  # or may have
    ordinary = ((order > 0) | ((order == 0) & has_gaps)) & (order < np.inf) & (order != 1)
    verdict = np.where(existence.density_power(batch, order, ordinary), -excess * np.inf, 0.0)
    wanted = ordinary & (verdict == 0)

    def power(at: Points) -> tuple[Any, Any, Any]:
        log_f, noise = at.log_density()
        return at.of(excess) * log_f, 1.0, np.abs(at.of(excess)) * noise

    log = expectation(batch, power, wanted, slope=True).logarithm()
    result = _judged(-log.value / excess, log.error / np.abs(excess))
    if (near_one := wanted & (np.abs(excess) < 0.05)).any():
        result = result.where(near_one, _polished(batch, excess, result.value, near_one))
    if (order == 1).any():
        result = result.where(order == 1, entropy(batch, order == 1))
    peak_error = np.where(np.isinf(log_peak), 0.0, 1e-11 * (1 + np.abs(log_peak)))
    result = result.where(order == np.inf, _judged(-log_peak, peak_error))
    result = result.where((order == 0) & ~has_gaps, _judged(np.log(width), np.where(width < np.inf, EPSILON, 0.0)))
    return result.unless(np.where(np.isnan(order), np.nan, verdict))


def _polished(batch: Batch, excess: Array, guess: Array, wanted: Any) -> Scaled:
    """Near order 1 the expectation is near 1, and its digits are in the difference."""

    def integrand(at: Points) -> tuple[Any, Any, Any]:
        log_f, noise = at.log_density()
        z, noise = at.of(excess) * (log_f + at.of(guess)), np.abs(at.of(excess)) * noise
        share = -np.expm1(-np.maximum(np.abs(z), 1e-3 * noise))
        return np.maximum(z, 0) + np.log(share), np.sign(z), np.where(z > -40, noise / share, 0.0)

    rest = expectation(batch, integrand, wanted, slope=True).at_scale(0.0)
    return _judged(guess - np.log1p(rest.value) / excess, rest.error / np.abs(excess * (1 + rest.value)))
