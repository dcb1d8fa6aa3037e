"""A part of a mixture, or of a minimum or maximum, that has closed in on a few observations.

Any sample has some values that lie close together by chance, and a narrow part on them is a local maximum: a spurious
one, in McLachlan and Peel's word. Such a part is a spike, unless it gains more than chance can give.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._evaluation.pointwise import evaluate
from gfam._model.blueprint import Blueprint, Expression, blueprint
from gfam._model.law import Law

_COMBINATIONS = ("mixture", "minimum", "maximum")
_SHARES = np.array([0.02, 0.25, 0.75, 0.98])[:, None]  # the ends of a part, and its quartiles
_NARROW = 6.0  # the widest part's quartiles are this many times as far apart
_FEW = 1 / 3  # of the sample


class NarrowPart(NamedTuple):
    at: float  # an observation under it
    values: int  # how many distinct ones there are


def _parts(expression: Expression, positions: Sequence[int]) -> Iterator[tuple[Expression, list[int]]]:
    """Each part under all that wraps its combination, with the positions of its parameters among `positions`."""
    own, rest = positions[: len(expression.parameters)], positions[len(expression.parameters) :]
    if expression.name in (*_COMBINATIONS, "cure"):
        for base in expression.bases:
            size = sum(len(entry.parameters) for entry in base.walk())
            yield from _parts(base, rest[:size])
            rest = rest[size:]
    elif len(expression.bases) == 1:
        for part, inner in _parts(expression.bases[0], rest):
            yield expression._replace(bases=(part,)), [*own, *inner]
    else:
        yield expression, list(positions)


@lru_cache(maxsize=256)
def parts_of(expression: Expression) -> list[tuple[Blueprint, list[int]]]:
    """The model of each part and the positions of its parameters, or nothing if it is no combination."""
    if not any(entry.name in _COMBINATIONS for entry in expression.walk()):
        return []
    parts = _parts(expression, range(len(blueprint(expression).names)))
    return [(blueprint(part)._replace(checked=()), positions) for part, positions in parts]


def narrow_part(law: Law, x: Array, shares: Array) -> NarrowPart | None:
    """The part of `law` on the fewest of the exact observations `x`, if any is narrow and has few of their `shares`."""
    parts = [Law(plan, [law.values[k] for k in positions]) for plan, positions in parts_of(law.expression)]
    quantiles = [evaluate(part, "ppf", _SHARES) for part in parts]
    is_positive = all(np.all(part.support()[0] == 0) for part in parts)  # then widths are ratios
    with np.errstate(all="ignore"):
        widths = [
            np.median(np.log(third / first) if is_positive else third - first) for _, first, third, _ in quantiles
        ]
    found, slack = [], 1e-12 * np.abs(x)  # a part may be narrower than the rounding of its quantiles
    for (low, _, _, high), width in zip(quantiles, widths, strict=True):
        under = (low - slack <= x) & (x <= high + slack)
        if width < max(widths) / _NARROW and under.any() and shares[under].sum() < _FEW:
            values = np.unique(x[under])
            found.append(NarrowPart(float(values[len(values) // 2]), len(values)))
    return min(found, key=lambda part: part.values, default=None)
