"""Coordinates for a search, read off the chain and the data, so that a change of units only translates them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from gfam._base.checks import unknown_name
from gfam._base.typing import Array
from gfam._evaluation.sample import Sample
from gfam._model.law import Law
from gfam._steps.placement import Axis, Extent, Placer, Spot, middle_and_spread

Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]

_RANKS = 1025  # a tenth of a percent apart


def extent(sample: Sample) -> Extent:
    counted = sample._counted
    lower, upper = sample.lower[counted], sample.upper[counted]
    x = np.concatenate([lower, upper]) if sample.lower is not sample.upper else lower
    x = np.sort(x[np.isfinite(x)])
    logs = np.log(x[x > 0])
    return Extent(*middle_and_spread(x), *middle_and_spread(logs), float(upper.min()), float(lower.max()), _ranks(x))


def _ranks(ordered: Array) -> Array:
    """Evenly spaced in rank, with both extremes: enough to place a start, however many data there are."""
    return ordered if len(ordered) <= _RANKS else ordered[np.linspace(0, len(ordered) - 1, _RANKS).astype(int)]


class SearchSpace(NamedTuple):
    axes: list[Axis]
    placing: tuple[int, ...]  # the parameters that move the baseline along x
    stretching: tuple[int, ...]  # and those that set its width


def search_space(
    law: Law,
    data: Extent,
    bounds: Bounds | None = None,
    *,
    cover_data: bool = True,
    division: tuple[float, bool] = (0.5, False),
) -> SearchSpace:
    """With `cover_data`, a parameter that is an end of the support is bounded by the data."""
    placer = Placer(law.slots(law.free), law.values, data, cover_data, *division)
    law.chain.place(Spot.of(data), placer)
    axes = placer.axes
    for name, ends in (bounds or {}).items():
        if name not in law.free:
            raise unknown_name("free parameter", name, law.free)
        at = law.free.index(name)
        axes[at] = _bounded(axes[at], name, ends)
    for at, axis in enumerate(axes):
        if axis.upper - axis.lower < 4 * axis.unit:
            axes[at] = axis._replace(unit=(axis.upper - axis.lower) / 4)
    return SearchSpace(axes, tuple(placer.placing), tuple(placer.stretching))


def _bounded(axis: Axis, name: str, ends: tuple[float | None, float | None]) -> Axis:
    try:
        low, high = (
            default if end is None else float(end) for end, default in zip(ends, (-math.inf, math.inf), strict=True)
        )
    except (TypeError, ValueError):
        raise ValueError(f"the bounds of {name} must be a pair (lower, upper), not {ends!r}") from None
    if not low < high:
        raise ValueError(f"the bounds of {name} must have lower < upper, not {ends!r}; to fix it, use bind()")
    if axis.is_log:
        low, high = (math.log(end) if end > 0 else -math.inf for end in (low, high))
    if (low, high) == (-math.inf, math.inf):
        return axis
    if not max(low, axis.lower) < min(high, axis.upper):
        allowed = f"{axis.natural(axis.lower):g} and {axis.natural(axis.upper):g}"
        raise ValueError(
            f"the bounds {ends!r} leave no room for {name}, which must lie between {allowed} on these data"
        )
    return axis._replace(lower=max(low, axis.lower), upper=min(high, axis.upper), partner=None)
