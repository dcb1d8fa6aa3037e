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
from gfam._model.support import moves_support
from gfam._optimize.design import Design
from gfam._steps.placement import Axis, Extent, Placer, Spot, middle_and_spread

Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]

_RANKS = 1025  # a tenth of a percent apart
_FARTHEST_SLOPE = 1e6  # in units of its parameter, across the range of its column


def extent(sample: Sample) -> Extent:
    counted = sample._counted
    lower, upper = sample.lower[counted], sample.upper[counted]
    x = np.concatenate([lower, upper]) if sample.lower is not sample.upper else lower
    x = np.sort(x[np.isfinite(x)])
    logs = np.log(x[x > 0])
    ends = float(upper.min()), float(lower.max())
    return Extent(*middle_and_spread(x), *middle_and_spread(logs), *ends, _ranks(x), bool(sample._truncations))


def _ranks(ordered: Array) -> Array:
    """Values evenly spaced in rank, with both extremes: enough to place a start, however large the sample."""
    return ordered if len(ordered) <= _RANKS else ordered[np.linspace(0, len(ordered) - 1, _RANKS).astype(int)]


class SearchSpace(NamedTuple):
    axes: list[Axis]
    placing: tuple[int, ...]  # the parameters that move the baseline along x
    stretching: tuple[int, ...]  # and those that set its width
    is_concave: bool = False  # whether those two have one best value at any shape, so that no start need vary them


def search_space(
    law: Law,
    data: Extent,
    bounds: Bounds | None = None,
    *,
    cover_data: bool = True,
    division: tuple[float, bool] = (0.5, False),
) -> SearchSpace:
    """An axis for each free parameter. With `cover_data`, one that is an end of the support is bounded by the data."""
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
    is_concave = law.expression.name == "generalized_gamma" and not data.is_truncated  # log x is log-concave at any q
    return SearchSpace(axes, tuple(placer.placing), tuple(placer.stretching), is_concave)


def with_slopes(design: Design, space: SearchSpace, data: Extent) -> SearchSpace:
    """The `space` of a design's model, with an axis for each slope."""
    if not design.links:
        return space
    if moves_support(design.law) and moves_support(design.model.generic(0).bind(dict.fromkeys(design.links))):
        space = search_space(design.model, data, cover_data=False)  # each row has its own ends
    own = dict(zip(design.model.free, space.axes, strict=True))
    if any(design.links[name].name == "identity" for name in design.anchors):  # for the unit of its slopes
        own = dict(zip(design.law.free, search_space(design.law, data).axes, strict=True)) | own
    intercepts, axes = [design.names.index(name) for name in design.model.free], []
    for name, column, *_ in design.features:
        if column is not None:
            unit = own[name].unit if design.links[name].name == "identity" else 1.0
            axes.append(Axis(False, 0.0, unit, least=-_FARTHEST_SLOPE * unit, most=_FARTHEST_SLOPE * unit))
        elif design.is_relinked(name):
            axes.append(Axis(False))
        elif (partner := own[name].partner) is None or design.is_relinked(design.model.free[partner]):
            axes.append(own[name]._replace(partner=None))
        else:
            axes.append(own[name]._replace(partner=intercepts[partner]))
    placing, stretching = (tuple(intercepts[at] for at in role) for role in (space.placing, space.stretching))
    return SearchSpace(axes, placing, stretching, space.is_concave)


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
