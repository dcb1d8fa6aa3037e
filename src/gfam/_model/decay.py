"""How fast each tail falls, to leading order and for all parameter sets at once. `tails` has the whole expansions."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gfam._asymptotics import Undecided
from gfam._asymptotics.leading import Leading
from gfam._base.charts import Chart
from gfam._base.parameters import Values
from gfam._steps.chain import Chain
from gfam._steps.gamma import Prentice
from gfam._steps.step import End
from gfam._steps.truncated import Truncated


def leading(chain: Chain, values: Values, *, upper: bool) -> Leading | None:
    """Of -log P, where P is the mass beyond x; None if it takes the whole expansion to find it."""
    if not chain.has_exact_tails or (upper and not chain.is_proper):
        return None
    try:
        with np.errstate(all="ignore"):
            is_finite = End(values, upper, chain.support(values)[upper], None).is_finite
            return chain.to(Chart.ODDS).leading(Leading(1 if upper else -1, 0 if is_finite else 1), values, upper)
    except Undecided:
        return None


@lru_cache(maxsize=2048)
def is_always_light(chain: Chain, parameters: int, upper: bool) -> bool:
    """Whether, for any parameters, the tail falls faster than every power."""
    if any(isinstance(part, Truncated | Prentice) for part in chain.parts):  # their values decide that
        return False
    unequal = [0.5 + k / 8192 for k in range(parameters)]  # so that no two ends meet by chance
    order = leading(chain, unequal, upper=upper)
    return order is not None and order.level > 0
