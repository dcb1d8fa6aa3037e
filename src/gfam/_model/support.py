"""The support of a model whose parameters are not all known."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gfam._model.law import Law
from gfam._steps.step import Interval


def fixed_ends(law: Law) -> Interval:
    return law.chain.fixed_ends(law.values)


@lru_cache(maxsize=256)
def moves_support(law: Law) -> bool:
    return bool(np.isnan(fixed_ends(law)).any())


@lru_cache(maxsize=256)
def widest_support(law: Law) -> tuple[float, float]:
    lower, upper = law.chain.widest_support(law.values)
    return float(lower), float(upper)
