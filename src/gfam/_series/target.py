"""The function to expand: F against t = -log G, in which an Exp-G series is a sum of exponentials."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._evaluation.pointwise import evaluate
from gfam._model.blueprint import Expression, blueprint
from gfam._model.law import Law, compose

_LOG_ODDS = compose("logistic", [], {"loc": 0.0, "scale": 1.0}, {})


def split(law: Law) -> tuple[Law, Law]:
    """The innermost baseline, and `law` with that replaced by the standard logistic distribution."""
    expression, values = law.expression, law.values
    if expression.name == "hlllw":  # the one entry of the catalogue with its baseline built in
        return Law(blueprint(Expression("log_logistic_weibull")), values), compose(
            "half_logistic_g", [_LOG_ODDS], {}, {}
        )
    if not expression.bases or expression.name == "minimum":
        return law, _LOG_ODDS
    inner = blueprint(expression.bases[0])
    start = len(expression.parameters)
    stop = start + len(inner.slots)
    base, link = split(Law(inner, values[start:stop]))
    rebuilt = expression._replace(bases=(link.expression, *expression.bases[1:]))
    return base, Law(blueprint(rebuilt), values[:start] + link.values + values[stop:])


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
