"""Observations carried to the scale on which a right model makes them standard exponential."""

from __future__ import annotations

import sys

import numpy as np

from gfam._api.distribution import Distribution
from gfam._base.typing import Array
from gfam._evaluation.sample import Sample


def cox_snell(dist: Distribution, sample: Sample) -> Sample:
    def carried(x: Array) -> Array:
        """An open end stays open, and no other becomes so."""
        return np.where(np.isinf(x), x, np.minimum(dist.cumhazard(x), sys.float_info.max))

    lower = carried(sample.lower)
    upper = lower if sample.lower is sample.upper else np.maximum(carried(sample.upper), lower)
    if sample.entry is None:
        return Sample.intervals(lower, upper, sample.weights)
    latest = np.where(lower == -np.inf, np.nextafter(upper, -np.inf), lower)  # rounding must not put an entry after it
    return Sample.intervals(lower, upper, sample.weights, np.minimum(carried(sample.entry), latest))
