"""A small sample that stands in for a large one during a search."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gfam._base.typing import Array
from gfam._evaluation.compression import condensed
from gfam._evaluation.sample import Sample, joined
from gfam._evaluation.summary import distinct, gauss_rules
from gfam._optimize.design import Covariates, groups

THINNED_SIZE = 400
THIN_ABOVE = 1500
# Starts need only sit on the data, and far fewer rows show where those are. Below this, a second problem saves nothing.
SKETCH_SIZE = 32
SKETCH_ABOVE = 300
_ONE_NUMBER = {1: "logpdf", 2: "logsf", 4: "logcdf"}  # by the code of a row's kind
# With covariates it has this many rows, or this many for each coefficient if that is more, and this many failures and
# censored units of each group, so that no group runs away by chance.
_DRAWN_SIZE, _PER_COEFFICIENT, _PER_GROUP = 1500, 30, 15


def small_sample(sample: Sample, origin: float, *, by_rank: bool = False) -> Sample:
    """What a search runs on: `sample`, unless it is long. Its laws start at `origin`."""
    if len(sample) <= THIN_ABOVE:
        return sample
    return thinned(condensed(sample, origin), by_rank=by_rank)


def thinned(sample: Sample, size: int = THINNED_SIZE, *, by_rank: bool = False) -> Sample:
    """About `size` weighted rows of each kind, so that a rare kind is not lost.

    Rows that are one number each become Gauss rules, whose likelihood is the sample's to many digits. The others, and
    all if `by_rank`, are chosen at even ranks. The extremes stay, since they bound the support.
    """
    given = sample._frequencies
    position = np.where(np.isfinite(sample.lower), sample.lower, sample.upper)
    kinds = (sample.lower == sample.upper) + 2 * (sample.upper == np.inf) + 4 * (sample.lower == -np.inf)
    parts = []
    for kind in np.unique(kinds[given > 0]).tolist():
        rows = np.flatnonzero((kinds == kind) & (given > 0))
        if by_rank or sample._truncations or kind not in _ONE_NUMBER:
            rows = rows[np.argsort(position[rows])]
            ranks, weights = _evenly_ranked(np.cumsum(given[rows]), size)
            parts.append(sample._take(rows[ranks], weights))
        else:
            parts.append(Sample._of_part(_ONE_NUMBER[kind], *_by_gauss(*distinct(position[rows], given[rows]), size)))
    return joined(parts)


def _slices(cumulative: Array, count: int) -> Array:
    """Edges that slice the weight between the extremes. They close up at the ends, which tell most about shapes."""
    shares = np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2
    return np.asarray(cumulative[0] + (cumulative[-2] - cumulative[0]) * shares)


def _by_gauss(x: Array, weights: Array, size: int) -> tuple[Array, Array]:
    """Three nodes for each slice of ascending points, in log x if they are positive."""
    if len(x) <= size:
        return x, weights
    cumulative = np.cumsum(weights)
    starts = np.unique(np.searchsorted(cumulative[:-2], _slices(cumulative, size // 3)[:-1]).clip(max=len(x) - 3))
    inner = np.log(x[1:-1] / x[-1]) if x[0] > 1e-300 * x[-1] > 0 else None
    nodes, shares = gauss_rules(x[1:-1] if inner is None else inner, weights[1:-1], starts, 3)
    nodes = np.clip(nodes if inner is None else x[-1] * np.exp(nodes), x[1], x[-2])
    return np.r_[x[0], nodes, x[-1]], np.r_[weights[0], shares, weights[-1]]


def _evenly_ranked(cumulative: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Positions in a sorted sample with these cumulative weights, and the weight that each stands for."""
    if len(cumulative) <= size:
        return np.arange(len(cumulative)), np.diff(cumulative, prepend=0)
    edges = _slices(cumulative, size - 2)
    ranks = np.searchsorted(cumulative, (edges[:-1] + edges[1:]) / 2)
    return np.r_[0, ranks, len(cumulative) - 1], np.r_[cumulative[0], np.diff(edges), cumulative[-1] - cumulative[-2]]


def thinned_rows(sample: Sample, covariates: Covariates, coefficients: int) -> tuple[Sample, Covariates]:
    """Rows drawn by weight, each standing for those that were not. The extremes stay, since they bound the support."""
    size = max(_DRAWN_SIZE, _PER_COEFFICIENT * coefficients)
    if len(sample) <= 3 * size:
        return sample, covariates
    weights, is_censored = sample.weights, (sample.upper == math.inf).view(np.uint8)

    def chances(strata: np.ndarray, quota: float) -> Any:
        return (quota / np.maximum(np.bincount(strata, weights), 1e-300))[strata]

    chance = chances(is_censored, size / (1 + is_censored.any()))
    for grouped in filter(None, map(groups, covariates.values())):
        np.maximum(chance, chances(2 * grouped.values + is_censored, _PER_GROUP), out=chance)
    lower, upper = sample.lower, sample.upper
    if weights is not None:
        chance *= weights
        lower, upper = np.where(weights > 0, lower, -math.inf), np.where(weights > 0, upper, math.inf)
    chance[[lower.argmax(), upper.argmin()]] = 1
    rows = np.flatnonzero(np.random.default_rng(0).random(len(sample)) < chance)
    scaled = (1.0 if weights is None else weights[rows]) / np.minimum(chance[rows], 1)
    return sample._take(rows, scaled), covariates.take(rows)
