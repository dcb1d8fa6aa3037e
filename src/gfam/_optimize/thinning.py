"""A small sample that stands in for a large one during a search."""

from __future__ import annotations

import numpy as np

from gfam._evaluation.sample import Sample

THINNED_SIZE = 400
THIN_ABOVE = 1500
# Starts need only sit on the data, and far fewer rows show where those are. Below this, a second problem saves nothing.
SKETCH_SIZE = 32
SKETCH_ABOVE = 300
_PROBE = 256  # rows that show whether ties are worth a sort of them all


def merged(sample: Sample) -> Sample:
    """With equal rows as one weighted row, if that saves a third of them. Inspections give only a few intervals."""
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
