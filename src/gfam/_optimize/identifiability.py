"""Which parameters no amount of data can tell apart."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._evaluation.pointwise import evaluate, evaluate_with_gradient
from gfam._model.law import Law


class Redundancy(NamedTuple):
    nullity: int  # the number of directions in which the distribution does not change
    names: tuple[str, ...]  # the parameters that move along them


def sensitivities(law: Law, free: Sequence[str]) -> Array:
    """How the log-odds respond to each parameter (columns), over a grid of quantiles (rows)."""
    log_odds = np.linspace(-9, 9, 24 + 3 * len(free))
    x = evaluate(law, "ilogsf", -np.logaddexp(0, log_odds))
    rows = evaluate_with_gradient(law, "logodds", x, free)[1].T
    return rows[np.isfinite(rows).all(axis=1)]


def redundancy_at(law: Law, free: Sequence[str], tolerance: float) -> Redundancy:
    matrix = sensitivities(law, free)
    if len(matrix) < len(free):
        return Redundancy(0, ())
    _, sizes, directions = np.linalg.svd(matrix / np.maximum(np.abs(matrix).max(axis=0), 1e-300), full_matrices=False)
    flat = directions[sizes <= tolerance * sizes[0]]
    return Redundancy(
        len(flat), tuple(name for name, column in zip(free, flat.T, strict=True) if (abs(column) > 1e-4).any())
    )


@lru_cache(maxsize=256)
def redundancy(law: Law) -> Redundancy:
    """Found from the rank of the exact derivatives at generic points, so it covers every way that steps can merge."""
    if len(law.free) < 2:
        return Redundancy(0, ())
    tolerance = 2e-14 if law.chain.has_exact_derivatives else 1e-9  # a hundred times their rounding
    first = redundancy_at(law.generic(0), law.free, tolerance)
    return min(first, redundancy_at(law.generic(1), law.free, tolerance)) if first.nullity else first
