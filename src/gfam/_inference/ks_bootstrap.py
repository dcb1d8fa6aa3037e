"""The Kolmogorov-Smirnov test by parametric bootstrap, which allows for estimation, rounding and censoring."""

from __future__ import annotations

import math
import warnings
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from gfam._api.distribution import Distribution, law_of, wrap
from gfam._base.checks import real_array
from gfam._base.jobs import Progress, entropy, replicate_count, run_all, stream
from gfam._base.typing import Array, Seed
from gfam._base.warnings import FitWarning
from gfam._evaluation.sample import Sample
from gfam._inference.draws import (
    Draws,
    Grid,
    distinct,
    find_grid,
    grid_through,
    is_heaped,
    product_limit,
    require_imitable,
)
from gfam._inference.goodness import GoodnessOfFit, kolmogorov, statistics
from gfam._inference.record import Record
from gfam._inference.resampling import Refitter, monte_carlo_pvalue
from gfam._model.support import widest_support
from gfam._optimize.estimators import Runs

_USER = "the bootstrap p-value"
_CLEARLY_LIKELIER = 2.0  # in log-likelihood: two standard errors. With less, misfit passes for a lean too often.


def bootstrap_gof(
    fit: Record, replicates: int, resolution: float | None, rng: Seed, executor: Executor | None, progress: Progress
) -> GoodnessOfFit:
    count, sample = replicate_count(replicates), fit._sample()
    require_imitable(sample, _USER)
    runs = Runs.of(sample._take(sample.lower == sample.upper), _USER)  # of the failures
    values = distinct(runs.x)
    grid = _grid(fit, values, resolution)
    result = statistics(fit.dist, sample, fit.n_params)
    if not sample.is_complete:
        note = "KS is the distance from the Kaplan-Meier curve, up to the last failure. W*, A* and SS do not apply."
        result = replace(result, ks=_distance(fit.dist, sample, None), note=note)
    if resolution is None and is_heaped(values, np.add.reduceat(runs.counts, np.searchsorted(runs.x, values)), grid):
        note = (
            "There is no KS p-value: the data have more ties than draws could imitate. If they were rounded more "
            "coarsely, even in part, give the step as resolution."
        )
        warnings.warn(note, FitWarning, stacklevel=3)
        return result._with_pvalue(math.nan, note)
    dist, grid = (fit.dist, None) if grid is None else _before_rounding(fit, sample, grid)
    task = partial(_refitted_distance, Refitter.of(fit), Draws(dist, sample, _USER, grid), entropy(rng))
    distances = run_all(task, range(count), "KS bootstrap", executor, progress)
    changes = [] if grid is None else [f"rounded {grid}"]
    if not sample.is_complete:
        changes.append("censored")
    alike = f", {' and '.join(changes)} like the data," if changes else ""
    note = f"The KS p-value is from {count} samples drawn from the fit{alike} and fitted again."
    return result._with_pvalue(monte_carlo_pvalue(_distance(fit.dist, sample, grid), distances), note)


def _grid(fit: Record, values: Array, resolution: float | None) -> Grid | None:
    if resolution is None:
        grid = find_grid(values, fit._sample().counts()["exact"])
    else:
        step = real_array(resolution, "resolution")
        if step.ndim or not 0 <= step < math.inf:
            raise ValueError(f"resolution must be the step that the data were rounded to, or 0, not {resolution!r}")
        if step > (values[-1] - values[0]) * 1.01:
            raise ValueError(f"a resolution of {step:g} is wider than the range of the data")
        grid = grid_through(values, float(step)) if step > 1e-12 * np.abs(values).max() else None
    low, high = widest_support(law_of(fit.model))
    return grid and grid._replace(
        low=low if low < values[0] else -math.inf, high=high if values[-1] < high else math.inf
    )


def _before_rounding(fit: Record, sample: Sample, grid: Grid) -> tuple[Distribution, Grid]:
    """The fit to the rounding intervals. One to the rounded values is too wide, and would be rounded twice.

    Lives are often rounded up or down, as to whole days, so the grid leans whichever way is clearly likelier.
    """
    law, points, failed = law_of(fit.model), grid.rounded(sample.lower), sample.lower == sample.upper
    refit = Refitter.of(fit, "mle")
    best, score = (fit.dist, grid), -math.inf
    leans = [0.0] if grid.digits else [0.0, 0.5]
    least = points[sample._counted].min()
    if not grid.digits and least - grid.low >= 1.5 * grid.step:  # or else rounding down would have left zeros
        leans.append(-0.5)
    for lean in leans:
        leaning = grid._replace(lean=lean)
        lower, upper = leaning.cells(points)  # a survivor has outlived the lives that round to its time
        outlived = np.where(points > sample.lower + 1e-6 * grid.steps_at(points), lower, upper)
        ends = np.where(failed, [lower, upper], [outlived, np.full(len(points), math.inf)])
        found = refit(Sample.intervals(ends[0], ends[1], sample.weights))
        if (value := found.value - (_CLEARLY_LIKELIER if lean else 0)) > score:
            best, score = (wrap(law.at(found.theta)), leaning), value
    return best


def _distance(dist: Distribution, sample: Sample, grid: Grid | None) -> float:
    """The KS distance: for rounded data at the ends of their intervals, as between them it measures the grid."""
    if sample.is_complete:
        runs = Runs.of(sample, _USER)
    else:  # Kaplan and Meier's steps, as shares of one observation
        times, after = product_limit(sample)
        steps = -np.diff(after, prepend=1)
        runs = Runs(times, steps, 1 - after - steps, after, 1)
    if grid is None:
        cdf = dist.cdf(runs.x)
        return kolmogorov(runs, cdf, cdf)
    return kolmogorov(runs, *dist.cdf(np.array(grid.cells(runs.x))))


def _refitted_distance(refit: Refitter, draws: Draws, root: int, index: int) -> float:
    sample = draws(stream(root, index))
    if sample is None or (replicate := refit(sample)).status == "failed":
        return math.nan
    return _distance(wrap(refit.design.law.at(replicate.theta)), sample, draws.grid)
