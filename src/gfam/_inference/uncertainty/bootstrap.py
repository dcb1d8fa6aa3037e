"""Refits to resampled data."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from gfam._api.distribution import law_of
from gfam._base import public
from gfam._base.checks import whole_number
from gfam._base.jobs import Progress, entropy, replicate_count, run_all, stream
from gfam._base.typing import Array, Seed
from gfam._base.warnings import FitWarning
from gfam._evaluation.sample import Sample
from gfam._inference.record import FitRecord
from gfam._inference.uncertainty.draws import MOST_UNITS, Draws
from gfam._optimize.refit import Refitter, Replicate


@public
@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """The estimates from resampled data, from `Fit.bootstrap`.

    Attributes
    ----------
    free : tuple of str
    estimates : ndarray
        One row for each replicate. One that ran to the boundary has the best point it saw, and a failed one nan.
    counts : dict
        How many replicates "converged", ran to the "boundary", and "failed".
    """

    free: tuple[str, ...]
    estimates: Array
    counts: dict[str, int]
    _unidentified: tuple[str, ...] = ()

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self.counts.items())
        return f"<Bootstrap of {', '.join(self.free)}: {counts}>"

    def ci(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Percentile intervals; nan for a parameter that is unidentified."""
        intervals = zip(self.free, *percentiles(self.estimates, level).tolist(), strict=True)
        self._warn_if_too_few(level)
        return {name: (np.nan, np.nan) if name in self._unidentified else (low, high) for name, low, high in intervals}

    def _warn_if_too_few(self, level: float) -> None:
        fitted = len(self.estimates) - self.counts["failed"]
        if fitted < (needed := math.ceil(2 / (1 - level) - 1 - 1e-9)):
            message = f"a level of {level:g} needs at least {needed} replicates; this is only the range of {fitted}"
            warnings.warn(message, FitWarning, stacklevel=3)


def check_level(level: float) -> None:
    if isinstance(level, str) or not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level!r}")


def percentiles(replicates: Array, level: float) -> Array:
    """Over the rows that did not fail. Order statistics, not interpolation, as a row may hold inf."""
    check_level(level)
    ordered = np.sort(replicates[~np.isnan(replicates).all(axis=1)], axis=0)
    if len(ordered) == 0:
        return np.full((2, replicates.shape[1]), np.nan)
    outside = max(int((len(ordered) + 1) * (1 - level) / 2 + 1e-9) - 1, 0)
    return ordered[[outside, -1 - outside]]


def tally(statuses: Iterable[str]) -> dict[str, int]:
    counted = Counter(statuses)
    return {status: counted[status] for status in ("converged", "boundary", "failed")}


def warn_of_irregular(counts: dict[str, int], stacklevel: int) -> None:
    if counts["boundary"] or counts["failed"]:
        warnings.warn(
            f"of {sum(counts.values())} bootstrap replicates, {counts['boundary']} had no interior maximum and count "
            f"at the best point seen, and {counts['failed']} could not be fitted and are left out",
            FitWarning,
            stacklevel=stacklevel + 1,
        )


def resampled(sample: Sample, rng: np.random.Generator) -> Sample:
    """As many units, drawn with replacement, each with its own censoring and entry."""
    if sample.weights is None:
        return sample._take(rng.integers(len(sample), size=len(sample)))
    units = whole_number(max(1, round(sample.n)), "the number of observations to resample", 1, MOST_UNITS)
    return sample._take(slice(None), rng.multinomial(units, sample.weights / sample.weights.sum()).astype(float))


def monte_carlo_pvalue(observed: float, simulated: list[float]) -> float:
    """Counts the observed value among the simulated ones, which keeps the test's level exact."""
    valid = [value for value in simulated if not math.isnan(value)]
    if not valid:
        raise ValueError("no bootstrap replicate could be fitted, so there is no p-value")
    least = observed - 1e-9 * abs(observed)  # rounded samples can repeat, and then tie with it
    return (1 + sum(value >= least for value in valid)) / (1 + len(valid))


def refitter_of(fit: FitRecord) -> Refitter:
    return Refitter(law_of(fit.model), fit.method, tuple(fit.params.values()), fit._sample(), fit.bounds)


def _resample_and_refit(refit: Refitter, sample: Sample, root: int, index: int) -> Replicate:
    return refit(resampled(sample, stream(root, index)))


def _draw_and_refit(refit: Refitter, draws: Draws, root: int, index: int) -> Replicate:
    sample = draws(stream(root, index))
    return refit.failure() if sample is None else refit(sample)


def bootstrap(
    fit: FitRecord, replicates: int, parametric: bool, rng: Seed, executor: Executor | None, progress: Progress
) -> Bootstrap:
    count, sample, refit = replicate_count(replicates), fit._sample(), refitter_of(fit)
    if parametric:
        task = partial(_draw_and_refit, refit, Draws(fit.dist, sample, "a parametric bootstrap"), entropy(rng))
    else:
        task = partial(_resample_and_refit, refit, sample, entropy(rng))
    results = run_all(task, range(count), "bootstrap", executor, progress)
    estimates = np.array([result.theta for result in results]).reshape(count, len(fit.params))
    return Bootstrap(fit.model.free, estimates, tally(result.status for result in results), fit.unidentified)
