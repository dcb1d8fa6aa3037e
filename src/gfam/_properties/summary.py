"""The first four moments from a fixed rule, which serves most distributions in a single call of the kernels.

The trapezoid rule in u, with v = 4 sinh(u), converges geometrically for a smooth quantile function. The same sum
with alternating signs is the error of the rule with half the points, and stands as the error of the whole. What
one rule cannot vouch for goes to a finer one, and then to the adaptive one.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._properties.batch import Batch
from gfam._properties.scaled import EPSILON, log_weight

ORDERS = {"mean": 1, "var": 2, "std": 2, "cv": 2, "skewness": 3, "kurtosis": 4}
_AIM = 1e-11
_POINTS_AT_ONCE = 32768


class Rule(NamedTuple):
    v: Array  # one line, with the median in the middle
    weights: Array
    probes: Array  # columns that measure the error
    quartile: int  # nodes from the middle to roughly there

    @classmethod
    def of(cls, density: int, reach: float) -> Rule:
        """`density` nodes to a unit of u. Two more on each side look out for a tail that turns heavy late."""
        side = np.concatenate([np.arange(1, int(reach * density)) / density, np.arcsinh([100, 175])])
        u = np.concatenate([-side[::-1], [0], side])
        v, k = 4 * np.sinh(u), np.arange(len(u))
        weights = 4 / density * np.cosh(u) * np.exp(log_weight(v))
        # Two waves near the fastest that the grid can hold, and the outermost terms.
        probes = np.column_stack([np.cos(np.pi * k), np.sin(0.95 * np.pi * k), 1e3 * (k < 3), 1e3 * (k[::-1] < 3)])
        return cls(v[None], weights, weights[:, None] * probes, density // 3)


RULES = (Rule.of(30, 4.4), Rule.of(72, 5.1))


def summarise(batch: Batch, rule: Rule) -> dict[str, tuple[Any, Any, Any]]:
    """For each name in `ORDERS`: the value, its error, and whether that is small enough. Assumes that it exists."""
    rows, lines = np.arange(batch.count), _POINTS_AT_ONCE // rule.v.size
    parts = [_sums(batch, rows[at : at + lines], rule) for at in range(0, batch.count, lines)]
    table = parts[0][:, 0] if batch.count == 1 else np.concatenate(parts, axis=1)
    middle, spread, shift, m2, m3, m4, e1, e2, e3, e4 = table
    if batch.variable.logarithmic:
        median = batch.scale * np.exp(batch.offset + middle)
        unit, rounding = median * spread, 4 * EPSILON * (2 + abs(middle) + abs(batch.offset))
    else:
        median, unit, rounding = batch.offset + middle, spread, 8 * EPSILON
        shift = np.where(abs(shift) <= EPSILON, 0.0, shift)  # as by symmetry
        m3 = np.where(abs(m3) <= EPSILON * m2**1.5, 0.0, m3)
    root = np.sqrt(m2)
    mean, std, skewness, kurtosis = median + unit * shift, unit * root, m3 / (m2 * root), m4 / (m2 * m2)
    # As shares of the standard deviation: the noise in each deviation, and with it the error of the mean.
    noise = 4 * EPSILON * (abs(middle) * (1 / spread + batch.variable.logarithmic * abs(shift)) + root) / root
    if batch.variable.logarithmic:
        noise += 4 * EPSILON * np.log1p(spread * root)  # a wide spread comes from large y
    off = e1 / root + noise
    mean_error = std * off + rounding * abs(mean)
    mean_size = abs(mean) if batch.variable.logarithmic else abs(mean) + std
    share = e2 / m2 + 2 * noise + 2 * rounding  # of the variance
    skewness_error = e3 / (m2 * root) + 3 * off + (1.5 * share + 3 * noise) * abs(skewness)
    kurtosis_error = e4 / (m2 * m2) + 4 * off * abs(skewness) + (2 * share + 4 * noise) * kurtosis
    cv = std / mean
    in_range = (abs(median) < 1e150) & (std > 1e-150) & (std < 1e150) & (unit > 1e-150)
    return {
        name: (value, error, in_range & (error < _AIM * size))
        for name, value, error, size in (
            ("mean", mean, mean_error, mean_size),
            ("var", std * std, std * std * share, std * std),
            ("std", std, std * share, std),
            ("cv", cv, abs(cv) * (share + mean_error / abs(mean)), abs(cv)),
            ("skewness", skewness, skewness_error, 1 + abs(skewness)),
            ("kurtosis", kurtosis, kurtosis_error, kurtosis),
        )
    }


def _sums(batch: Batch, rows: Any, rule: Rule) -> Array:
    """By row: the median y, a spread, and in that unit the mean's shift, three central moments and four errors."""
    y, half = batch.locate(rows, rule.v.repeat(len(rows), axis=0), 1)[0], rule.v.size // 2
    middle = y[:, half]
    powers = np.empty((4, *y.shape))
    first, second, third, fourth = powers
    np.subtract(y, middle[:, None], out=first)
    if batch.variable.logarithmic:
        np.expm1(first, out=first)
    spread = first[:, half + rule.quartile] - first[:, half - rule.quartile]
    first /= spread[:, None]
    shift = first @ rule.weights
    first -= shift[:, None]
    np.multiply(first, first, out=second)
    np.multiply(second, first, out=third)
    np.multiply(second, second, out=fourth)
    errors = np.abs(powers @ rule.probes).sum(axis=2)
    return np.concatenate([[middle, spread, shift], powers[1:] @ rule.weights, errors])
