"""How a distribution behaves at each end of its support, found by sending an expansion down its chain.

The variable t runs to infinity at the end: t = log|x| at an infinite end, and -log|x - end| at a finite one.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

from gfam._asymptotics.growth import Growth, T
from gfam._base.charts import Chart
from gfam._steps.chain import Chain


class Tail(NamedTuple):
    end: float
    minus_log_mass: Growth  # -log P, where P is F at the lower end and S at the upper

    @property
    def log_dx_dt(self) -> Growth:
        return T if math.isinf(self.end) else -T

    @property
    def log_rate(self) -> Growth:
        """log(f / P)."""
        return self.minus_log_mass.log_derivative() - self.log_dx_dt

    @property
    def log_density(self) -> Growth:
        return self.log_rate - self.minus_log_mass

    @property
    def log_dp_dt(self) -> Growth:
        return self.minus_log_mass.log_derivative() - self.minus_log_mass

    def power_is_integrable(self, r: float, s: float = 0.0) -> bool:
        """Whether exp(r t) P^s has a finite expectation."""
        return (self.log_dp_dt - self.minus_log_mass * s + T * r).exp_is_integrable()

    def has_mgf(self, rate: float) -> bool:
        """Whether exp(rate |x|) has a finite expectation, at an infinite end."""
        return (self.log_dp_dt + T.exp() * rate).exp_is_integrable()

    def has_renyi(self, order: float) -> bool:
        """Whether f^order has a finite integral."""
        return (self.log_dp_dt * order + (self.log_dx_dt - self.log_dx_dt * order)).exp_is_integrable()

    def has_entropy(self) -> bool:
        """Whether log f has a finite expectation. Of its terms, only t can fail to."""
        return (self.log_dp_dt + T.log()).exp_is_integrable()


@lru_cache(maxsize=4096)
def tail(chain: Chain, values: tuple[float, ...], *, upper: bool) -> Tail:
    end = float(chain.support(values)[upper])
    if upper and not chain.is_proper:
        return Tail(end, Growth.of(math.exp(chain.to(Chart.HAZARD).value_at(end, values))))
    direction = 1 if upper else -1
    x = T.exp() * direction if math.isinf(end) else (-T).exp() * -direction + end
    return Tail(end, abs(chain.to(Chart.ODDS).tail(x, values, upper)))
