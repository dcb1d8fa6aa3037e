"""The log-likelihood of observations that a fit has not seen."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gfam._api.distribution import law_of
from gfam._base.jobs import stream
from gfam._base.typing import Array
from gfam._evaluation.likelihood import LogLikelihood
from gfam._evaluation.sample import Sample
from gfam._inference.resampling import Refitter
from gfam._inference.results import Fit


def most_folds(sample: Sample) -> int:
    return int(sample.n if _is_grouped(sample) else np.count_nonzero(sample._frequencies))


def held_out(folds: int, seed: int, fit: Fit) -> Array:
    """The log-likelihood of each row of each fold, at the end of a climb from `fit` on the other folds."""
    law, sample = law_of(fit.model), fit._sample()
    refit, whole, parts = Refitter.of(fit), sample._frequencies, []
    for held in _folds(sample, folds, seed):
        kept, rows = np.flatnonzero(held < whole), np.flatnonzero(held)
        training = sample._take(kept, None if sample.weights is None else (whole - held)[kept])
        replicate = refit(training)
        if replicate.status == "failed":
            parts.append(np.full(len(rows), math.nan))
        else:
            test = sample._take(rows, None if sample.weights is None else np.ones(len(rows)))
            parts.append(LogLikelihood(law, test).pointwise(np.array(replicate.theta)))
    return np.concatenate(parts)


def totals(sample: Sample, folds: int, seed: int, scores: Sequence[Array]) -> list[tuple[float, float]]:
    """The sum of each of the `held_out` scores, and the standard error of its difference from the greatest."""
    weights = np.concatenate([held[held > 0] for held in _folds(sample, folds, seed)])
    with np.errstate(all="ignore"):
        sums = [float(np.sum(weights * one)) for one in scores]
        best, n = scores[int(np.argmax(np.nan_to_num(sums, nan=-math.inf)))], sample.n
        squares = [np.sum(weights * (one - best - np.average(one - best, weights=weights)) ** 2) for one in scores]
    correction = n / (n - 1) if n >= 2 else 1
    return [(total, math.sqrt(correction * square)) for total, square in zip(sums, squares, strict=True)]


def _is_grouped(sample: Sample) -> bool:
    """Whether its weights are counts, so that the units of one row can go to different folds."""
    weights = sample.weights
    return weights is not None and 1 < weights.max() < 2**53 and not (weights % 1).any()


def _folds(sample: Sample, folds: int, seed: int) -> Iterator[Array]:
    """The weight that each fold takes from each row. Failures are dealt first, so that no fold has them all."""
    rng, weights = stream(seed, 0), sample._frequencies
    is_counted = (weights > 1) & _is_grouped(sample)
    whole_rows = rng.permutation(np.flatnonzero((weights > 0) & ~is_counted))
    whole_rows = whole_rows[np.argsort(sample.upper[whole_rows] == math.inf, kind="stable")]
    left = np.where(is_counted, weights, 0).astype(np.int64)
    for fold in range(folds):
        drawn = rng.binomial(left, 1 / (folds - fold))  # even shares would make each fold a copy of the rest
        left -= drawn
        held = drawn.astype(float)
        held[whole_rows[fold::folds]] = weights[whole_rows[fold::folds]]
        if held.any() and (held < weights).any():
            yield held
