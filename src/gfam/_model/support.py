"""The support of a model whose parameters are not all known."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import product

import numpy as np

from gfam._model.law import Law
from gfam._steps.step import Interval

_FAR = 1e150  # stands for an open end of a parameter's range; a product of two is still a double
_MOST_CORNERS = 10  # free parameters


def fixed_ends(law: Law) -> Interval:
    """The ends of the support, with nan for one that a free parameter moves."""
    return law.chain.support([math.nan if value is None else value for value in law.values])


@lru_cache(maxsize=256)
def moves_support(law: Law) -> bool:
    return bool(np.isnan(fixed_ends(law)).any())


@lru_cache(maxsize=256)
def widest_support(law: Law) -> tuple[float, float]:
    """The ends that no choice of the free parameters can widen. An end is monotone in each, so the corners tell."""
    lower, upper = map(float, fixed_ends(law))
    if moves_support(law) and law.chain.is_compiled and len(law.free) <= _MOST_CORNERS:
        domains = [slot.domain for slot in law.slots(law.free)]
        ranges = [
            (max(domain.lower, 1 / _FAR if domain.lower > 0 else -_FAR), min(domain.upper, _FAR)) for domain in domains
        ]
        corners = iter(np.array(list(product(*ranges))).T)
        with np.errstate(all="ignore"):
            lowers, uppers = law.chain.support([next(corners) if value is None else value for value in law.values])
        lower = _limit(np.min(lowers)) if math.isnan(lower) else lower
        upper = _limit(np.max(uppers)) if math.isnan(upper) else upper
    return -math.inf if math.isnan(lower) else lower, math.inf if math.isnan(upper) else upper


def _limit(end: float) -> float:
    return math.copysign(math.inf, end) if abs(end) > _FAR**0.5 else 0.0 if abs(end) < _FAR**-0.5 else float(end)
