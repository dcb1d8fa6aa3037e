"""The same model fitted to one sample after another: the bootstrap, and the inner loop of every study."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, starmap
from typing import Any, NamedTuple

import numpy as np

from gfam._base import public
from gfam._base.checks import whole_number
from gfam._base.jobs import Progress, entropy, replicate_count, run_all, stream
from gfam._base.typing import Array, Seed
from gfam._base.warnings import FitWarning
from gfam._core.newton import GroupSearch, Outcome
from gfam._evaluation.compression import condensed, is_compressible
from gfam._evaluation.criterion import origin_of
from gfam._evaluation.groups import Groups
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample, joined
from gfam._inference.draws import MOST_UNITS, Draws
from gfam._inference.limits import Intervals, check_level
from gfam._inference.record import Record
from gfam._model.support import moves_support
from gfam._optimize.axes import Bounds, extent, search_space, with_slopes
from gfam._optimize.design import NO_COVARIATES, Covariates, Design
from gfam._optimize.estimators import SQUARES, Method
from gfam._optimize.identifiability import design_redundancy
from gfam._optimize.objective import MAX_STEPS, GroupEnds, ScaledObjective
from gfam._optimize.problem import Observed, Problem
from gfam._optimize.screening import screened
from gfam._steps.placement import Axis

_LEAST_FITTED = 0.5  # of the replicates of a test
_BATCH_POINTS, _BATCH_SAMPLES = 20_000, 50


def batch_size(n: float) -> int:
    """How many samples of n observations to draw and fit together."""
    return min(max(int(_BATCH_POINTS // n), 1), _BATCH_SAMPLES)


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
        is_quick = self.axes and method == "mle" and not design.links
        self.batch = batch_size(max(len(typical), typical.n)) if is_quick else 1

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
        """One fit for each row of exact observations."""
        return self._together(Groups.of_rows(samples))

    def several(self, drawn: Iterable[tuple[Sample | None, Any]]) -> Iterator[Replicate]:
        """One fit for each pair of arguments of a call. At most `batch` samples are held at once."""
        pairs = iter(drawn)
        while batch := list(islice(pairs, self.batch)):
            samples = [sample for sample, _ in batch if sample is not None]
            if len(samples) == len(batch) > 1:
                yield from self._together(Groups(joined(samples), np.array(list(map(len, samples)))))
            else:
                yield from starmap(self, batch)

    def _together(self, groups: Groups) -> Iterator[Replicate]:
        """By the loop of `fit_many`, as far as that serves."""
        law, ends = self.design.law, GroupEnds(len(groups), len(self.start))
        if self.axes and self.batch > 1 and len(groups) > 1:
            function, is_exact = groups.likelihoods(law)(), law.chain.has_exact_derivatives
            objective = ScaledObjective(function, self.axes, 1.0, self.redundancy.nullity, is_exact=is_exact)
            start = objective.optimizer.coordinates(objective.clear_of_bounds(self.start))
            members = np.flatnonzero(groups.are_ordinary(law))
            GroupSearch(np.array([[start]]), MAX_STEPS).run(objective.optimizer, members, groups.weights, ends.table)
        columns = ends.outcome, ends.theta, ends.value, np.sqrt(ends.variances)
        for k, (outcome, theta, value, se) in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
            if not value > -math.inf or (law.blueprint.checked and not self.design.admits(theta, NO_COVARIATES)):
                yield self._alone(groups, k)
            elif outcome == Outcome.MAXIMUM:
                yield Replicate("converged", tuple(theta), value, se)
            else:
                yield Replicate("boundary", tuple(theta), value)

    def _alone(self, groups: Groups, group: int) -> Replicate:
        try:
            return self(groups.alone(group))
        except ValueError:  # a draw that is not finite
            return self.failure()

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


def resampled(sample: Sample, rng: np.random.Generator, clusters: np.ndarray | None = None) -> tuple[Sample, Any]:
    """As many units or clusters, drawn with replacement, with their censoring and entry; and the rows they are from."""
    if clusters is not None:
        labels = np.unique(clusters[sample._counted])
        counts = np.bincount(rng.choice(labels, len(labels)), minlength=clusters.max() + 1)
        return sample._take(slice(None), sample._frequencies * counts[clusters]), slice(None)
    if sample.weights is None:
        rows = rng.integers(len(sample), size=len(sample))
        return sample._take(rows), rows
    units = whole_number(max(1, round(sample.n)), "the number of observations to resample", 1, MOST_UNITS)
    drawn = rng.multinomial(units, sample.weights / sample.weights.sum()).astype(float)
    return sample._take(slice(None), drawn), slice(None)


def monte_carlo_pvalue(observed: float, simulated: Sequence[float]) -> float:
    """The share of values as large as the observed one, itself included, which keeps the test's level exact."""
    valid = [value for value in simulated if not math.isnan(value)]
    if len(valid) < _LEAST_FITTED * len(simulated):
        raise ValueError(
            f"only {len(valid)} of {len(simulated)} bootstrap replicates could be fitted: too few for a p-value"
        )
    least = observed - 1e-9 * abs(observed)  # rounded samples can repeat, and then tie with it
    return (1 + sum(value >= least for value in valid)) / (1 + len(valid))


def _replicates(refit: Refitter, source: Sample | Draws, clusters: Any, root: int, numbers: range) -> list[Replicate]:
    streams = (stream(root, number) for number in numbers)
    if isinstance(source, Sample):
        return list(refit.several(resampled(source, rng, clusters) for rng in streams))
    return list(refit.several((source(rng), source.rows) for rng in streams))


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
    if parametric:
        fit._require_independence("a parametric bootstrap")
    if fit.n_clusters and fit._clusters is None:
        raise ValueError("a bootstrap draws whole clusters, whose labels are stored only with data=True")
    if fit.method == "mle" and not fit._covariates and not fit.n_clusters and is_compressible(law):
        typical = condensed(sample, origin_of(law.chain))  # counts on its rows have the same distribution of sums
    source = Draws(fit.dist, sample, "a parametric bootstrap", by_row=bool(fit._covariates)) if parametric else typical
    refit = Refitter(fit._design, fit.method, fit._theta, typical, fit.bounds, fit._covariates)
    task = partial(_replicates, refit, source, fit._clusters, entropy(rng))
    batches = [range(count)[first : first + refit.batch] for first in range(0, count, refit.batch)]
    return list(chain.from_iterable(run_all(task, batches, "bootstrap", executor, progress, list(map(len, batches)))))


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
