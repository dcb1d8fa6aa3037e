"""The same model fitted to one sample after another: the bootstrap, and the inner loop of every study."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gfam._base import public
from gfam._base.checks import whole_number
from gfam._base.jobs import Progress, entropy, replicate_count, run_all, stream
from gfam._base.typing import Array, Seed
from gfam._base.warnings import FitWarning
from gfam._evaluation.compression import condensed, is_compressible
from gfam._evaluation.criterion import Criterion, Term, origin_of
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._inference.draws import MOST_UNITS, Draws
from gfam._inference.limits import Intervals, check_level
from gfam._inference.record import Record
from gfam._model.support import moves_support, widest_support
from gfam._optimize.axes import Bounds, extent, search_space, with_slopes
from gfam._optimize.design import NO_COVARIATES, Covariates, Design
from gfam._optimize.estimators import SQUARES, Method
from gfam._optimize.identifiability import design_redundancy
from gfam._optimize.problem import Observed, Problem
from gfam._optimize.screening import screened
from gfam._steps.placement import Axis

_LEAST_FITTED = 0.5  # of the replicates of a test


class Replicate(NamedTuple):
    status: str  # "converged", "boundary" or "failed"
    theta: tuple[float, ...]
    value: float
    working_se: Sequence[float] | None = None


class Refitter:
    """Fits a sample by one climb from `start`, in coordinates that were laid out for a `typical` one."""

    def __init__(
        self,
        design: Design,
        method: Method,
        start: Sequence[float],
        typical: Sample,
        bounds: Bounds | None = None,
        covariates: Covariates = NO_COVARIATES,
    ) -> None:
        self.design, self.method, self.start, self.bounds, self.covariates = design, method, start, bounds, covariates
        self.redundancy = design_redundancy(design, typical, covariates)
        self.axes = None if moves_support(design.law) else self._axes(typical)

    @classmethod
    def of(cls, fit: Record, method: Method | None = None) -> Refitter:
        return cls(fit._design, method or fit.method, fit._theta, fit._sample(), fit.bounds, fit._covariates)

    def _axes(self, sample: Sample) -> list[Axis]:
        data = extent(sample)
        space = search_space(self.design.model, data, self.bounds, cover_data=self.method not in SQUARES)
        return with_slopes(self.design, space, data).axes

    def __call__(self, sample: Sample | None, rows: Any = slice(None)) -> Replicate:
        """The fit to `sample`, whose covariates are those of these `rows` of the typical one."""
        if sample is None:
            return self.failure()
        try:
            sample, zero = screened(self.design.law, sample)
            observed = Observed(sample, self.covariates.take(rows), zero)
            problem = Problem.of(self.design, observed, self.method, self.axes or self._axes(sample), self.redundancy)
        except ValueError:  # such as a resample with no failure in it
            return self.failure()
        return self._climb(problem, problem.clear_of_bounds(self.start))

    def each(self, samples: Array) -> Iterator[Replicate]:
        """One fit for each row of exact observations. Where it can, one problem serves them all."""
        lower, upper = widest_support(self.design.law)
        if self.method != "mle" or not self.axes or not lower < samples.min() <= samples.max() < upper:
            yield from (self(Sample(x) if np.isfinite(x).all() else None) for x in samples)
            return
        criterion = Criterion(self.design.law, [Term("logpdf", {"x": samples[0].copy()})])
        problem = Problem(self.design, criterion.total(2), self.axes, samples.shape[1], Observed(Sample(samples[0])))
        start = problem.clear_of_bounds(self.start)
        for x in samples:
            criterion.refill(x)
            yield self._climb(problem, start)

    def _climb(self, problem: Problem, start: Sequence[float]) -> Replicate:
        solution = problem.admitted(problem.climb(start))
        if solution.value == -math.inf:
            return self.failure()
        if not solution.is_maximum:
            return Replicate("boundary", solution.theta, solution.value)
        se = problem.standard_errors() if self.method == "mle" else None
        return Replicate("converged", solution.theta, solution.value, se)

    def failure(self) -> Replicate:
        return Replicate("failed", (math.nan,) * len(self.start), math.nan)


@public
@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """The estimates from resampled data, from `Fit.bootstrap`.

    Attributes
    ----------
    free : tuple of str
        The names of the parameters, or of a regression's coefficients.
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

    def ci(self, level: float = 0.95) -> Intervals:
        """Percentile intervals; nan for a parameter that is unidentified."""
        intervals = zip(self.free, *percentiles(self.estimates, level).tolist(), strict=True)
        warn_if_too_few(self.counts, level, 2)
        ends = {name: (np.nan, np.nan) if name in self._unidentified else (low, high) for name, low, high in intervals}
        return Intervals(ends, "bootstrap")


def warn_if_too_few(counts: dict[str, int], level: float, stacklevel: int) -> None:
    fitted = counts["converged"] + counts["boundary"]
    if fitted < (needed := math.ceil(2 / (1 - level) - 1 - 1e-9)):
        message = f"a level of {level:g} needs at least {needed} replicates; this is only the range of {fitted}"
        warnings.warn(message, FitWarning, stacklevel=stacklevel + 1)


def percentiles(replicates: Array, level: float) -> Array:
    """The limits of each column over the rows that did not fail: order statistics, as a row may hold inf."""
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


def resampled(sample: Sample, rng: np.random.Generator) -> tuple[Sample, Any]:
    """As many units, drawn with replacement, each with its own censoring and entry; and the rows that they are from."""
    if sample.weights is None:
        return sample._take(rows := rng.integers(len(sample), size=len(sample))), rows
    units = whole_number(max(1, round(sample.n)), "the number of observations to resample", 1, MOST_UNITS)
    counts = rng.multinomial(units, sample.weights / sample.weights.sum()).astype(float)
    return sample._take(slice(None), counts), slice(None)


def monte_carlo_pvalue(observed: float, simulated: Sequence[float]) -> float:
    """The share of values as large as the observed one, itself included, which keeps the test's level exact."""
    valid = [value for value in simulated if not math.isnan(value)]
    if len(valid) < _LEAST_FITTED * len(simulated):
        raise ValueError(
            f"only {len(valid)} of {len(simulated)} bootstrap replicates could be fitted: too few for a p-value"
        )
    least = observed - 1e-9 * abs(observed)  # rounded samples can repeat, and then tie with it
    return (1 + sum(value >= least for value in valid)) / (1 + len(valid))


def _replicate(refit: Refitter, source: Sample | Draws, root: int, index: int) -> Replicate:
    rng = stream(root, index)
    return refit(*resampled(source, rng)) if isinstance(source, Sample) else refit(source(rng), source.rows)


def refits(
    fit: Record,
    replicates: int = 999,
    parametric: bool = False,
    rng: Seed = 0,
    executor: Executor | None = None,
    progress: Progress = None,
) -> list[Replicate]:
    """The fits to resamples of the data, or if `parametric` to draws from the fitted distribution."""
    count, sample = replicate_count(replicates), fit._sample()
    law, typical = fit._design.law, sample
    if fit.method == "mle" and not fit._covariates and is_compressible(law):
        typical = condensed(sample, origin_of(law.chain))  # counts on its rows have the same distribution of sums
    source = Draws(fit.dist, sample, "a parametric bootstrap", by_row=bool(fit._covariates)) if parametric else typical
    refit = Refitter(fit._design, fit.method, fit._theta, typical, fit.bounds, fit._covariates)
    task = partial(_replicate, refit, source, entropy(rng))
    return run_all(task, range(count), "bootstrap", executor, progress)


def bootstrap_of(fit: Record, replicates: Sequence[Replicate]) -> Bootstrap:
    rows = [one.theta if one.status == "failed" else [*fit._design.estimates(one.theta).values()] for one in replicates]
    estimates = np.array(rows).reshape(len(rows), len(fit._theta))
    return Bootstrap(tuple(fit._design.names), estimates, tally(one.status for one in replicates), fit.unidentified)


def bootstrap_limits(
    fit: Record, replicates: Sequence[Replicate], function: str, points: Array, covariates: Covariates, level: float
) -> Array:
    """The percentiles of `function` at each point, over the replicates."""
    laws = (fit._design.at(one.theta, covariates, checked=False) for one in replicates if one.status != "failed")
    curves = [evaluate(law, function, points) for law in laws]
    return percentiles(np.reshape(curves, (len(curves), points.size)), level).reshape(2, *points.shape)
