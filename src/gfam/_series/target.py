"""The function to expand: F against t = -log G, in which an Exp-G series is a sum of exponentials."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._evaluation.pointwise import evaluate
from gfam._model.law import Law


def log_odds(t: Array) -> Array:
    return -t - np.log(-np.expm1(-t))


class Target(NamedTuple):
    """F for G in [0, upto]. `link` takes the log odds of G, which tells G from 1 long after a double cannot."""

    link: Law
    upto: float

    @property
    def start(self) -> float:
        """The least t."""
        return abs(math.log(self.upto))

    @property
    def top(self) -> float:
        """F at G = upto."""
        return float(self.cdf(np.array(self.start)))

    def cdf(self, t: Array) -> Array:
        return np.asarray(evaluate(self.link, "cdf", log_odds(t)))

    def quantiles(self, levels: Array) -> Array:
        """The t at which F has the log odds `levels`."""
        tail = -np.logaddexp(0, np.abs(levels))
        return np.asarray(
            np.logaddexp(
                0, -np.where(levels < 0, evaluate(self.link, "ilogcdf", tail), evaluate(self.link, "ilogsf", tail))
            )
        )

    def leading_power(self) -> float:
        """log F / log G as G -> 0, without the noise of its last digits. It may be near 0, or vast."""
        return float(f"{evaluate(self.link, 'logcdf', -1e30) / -1e30:.13g}")
