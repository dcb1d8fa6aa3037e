"""A small sample that stands in for a large one during a search."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gfam._evaluation.sample import Sample
from gfam._optimize.design import Covariates, groups

THINNED_SIZE = 400
THIN_ABOVE = 1500
# Starts need only sit on the data, and far fewer rows show where those are. Below this, a second problem saves nothing.
SKETCH_SIZE = 32
SKETCH_ABOVE = 300
_PROBE = 256  # rows that show whether ties are worth a sort of them all
# With covariates it has this many rows, or this many for each coefficient if that is more, and this many failures and
# censored units of each group, so that no group runs away by chance.
_DRAWN_SIZE, _PER_COEFFICIENT, _PER_GROUP = 1500, 30, 15


def merged(sample: Sample) -> Sample:
    """`sample` with equal rows as one weighted row, if that saves a third of them, as it does for inspections."""
    columns = [sample.lower, sample.upper, *([] if sample.entry is None else [sample.entry])]
    probe = list(zip(*(column[:: len(sample) // _PROBE + 1].tolist() for column in columns), strict=True))
    if len(sample) < 64 or len(set(probe)) > 2 / 3 * len(probe):
        return sample
    order = np.lexsort(columns)
    ordered = np.array(columns)[:, order]
    firsts = np.flatnonzero(np.r_[True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)])
    weights = sample._frequencies[order]
    return sample._take(order[firsts], np.add.reduceat(weights, firsts))


def thinned(sample: Sample, total: float | None = None, size: int = THINNED_SIZE) -> Sample:
    """Evenly ranked observations, weighted to the same total.

    They follow the whole far more closely than a random choice would. Failures and censored units are thinned
    apart, so that a rare kind is not lost, and the extremes are kept, since they bound the support.
    """
    if sample.lower is sample.upper and sample.weights is None and sample.entry is None:
        ordered = np.sort(sample.lower)
        ranks, weights = _evenly_ranked(np.arange(1.0, len(ordered) + 1), size)
        return Sample(ordered[ranks], weights=weights * ((total or sample.n) / sample.n))

    given = sample._frequencies
    position = np.where(np.isfinite(sample.lower), sample.lower, sample.upper)
    kinds = (sample.lower == sample.upper) + 2 * (sample.upper == np.inf) + 4 * (sample.lower == -np.inf)
    chosen = []
    for kind in np.unique(kinds[given > 0]):
        rows = np.flatnonzero((kinds == kind) & (given > 0))
        rows = rows[np.argsort(position[rows])]
        ranks, weights = _evenly_ranked(np.cumsum(given[rows]), size)
        chosen.append((rows[ranks], weights))
    return sample._take(*map(np.concatenate, zip(*chosen, strict=True)))


def _evenly_ranked(cumulative: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Positions in a sorted sample with these cumulative weights, and the weight that each stands for."""
    if len(cumulative) <= size:
        return np.arange(len(cumulative)), np.diff(cumulative, prepend=0)
    first, inner, last = cumulative[0], cumulative[-2] - cumulative[0], cumulative[-1] - cumulative[-2]
    # The slices narrow towards both ends, where the observations say most about the shape parameters.
    edges = first + inner * np.sin(np.linspace(0, np.pi / 2, size - 1)) ** 2
    ranks = np.searchsorted(cumulative, (edges[:-1] + edges[1:]) / 2)
    return np.r_[0, ranks, len(cumulative) - 1], np.r_[first, np.diff(edges), last]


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
