"""Whether a regression can vary from row to row in every way that a smaller model can."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gfam._api.distribution import law_of
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._inference.judging.nesting import EXACT
from gfam._inference.record import FitRecord
from gfam._inference.regression.aliasing import aliasing, probes
from gfam._inference.regression.record import RegressionRecord
from gfam._inference.regression.search import explore_regression
from gfam._inference.regression.task import RegressionTask
from gfam._optimize.estimators import squares
from gfam._optimize.landscape import Landscape
from gfam._optimize.search import first_start

_NUDGE = 1e-3  # of every slope, since one that happens to be 0 would hide its column


def varies_within(small: FitRecord | RegressionRecord, large: RegressionRecord) -> bool:
    """Whether some coefficients of `large` give each row the distribution that `small` does.

    Being numerical, this finds a straight line in a spline, and a Weibull's proportional hazards in its scale.
    """
    if isinstance(small, FitRecord) and not large._design.anchors:
        return True
    if isinstance(small, RegressionRecord) and _is_subset(small, large):
        return True
    sample = large._sample()
    columns = [*large._columns().values(), *(small._columns().values() if isinstance(small, RegressionRecord) else ())]
    counted = np.arange(len(sample)) if sample.weights is None else np.flatnonzero(sample.weights)
    rows = probes({str(k): column for k, column in enumerate(columns)}, counted)
    shares = np.linspace(0.03, 0.97, 4 + 2 * len(large._design.law.free))
    rows, p = np.repeat(rows, len(shares)), np.tile(shares, len(rows))
    if isinstance(small, RegressionRecord):
        law = small._design.at(_ordinary(small), {name: one.take(rows) for name, one in small._columns().items()})
    else:
        law = law_of(small.dist)
    p *= evaluate(law, "cdf", np.inf)
    grid = Sample(evaluate(law, "ppf", p))

    covariates = {name: covariate.take(rows) for name, covariate in large._columns().items()}
    kept, nullity, _ = aliasing(large._design, grid, covariates)
    task = RegressionTask(large._design.only(kept), grid, covariates, nullity)
    distance = task.design.objective([squares(grid.lower, p, np.ones(len(p)))], covariates, len(p))

    def starts() -> Iterator[Sequence[float]]:
        yield [large._theta[at] for at in kept]
        for thorough in (False, True):
            found = explore_regression(task, {}, thorough, np.random.default_rng(0))
            yield from (end.theta for end in [*found.maxima, *found.divergent][:4])

    landscape = Landscape(distance, task.space.axes, 1e-16, nullity)
    return any(landscape.climb(theta).value > -EXACT for theta in starts())


def _is_subset(small: RegressionRecord, large: RegressionRecord) -> bool:
    """The usual case, which needs no search. Without the data, columns of one name are taken to be the same."""
    if small.model != large.model or not set(small.coef) <= set(large.coef):
        return False
    if small._covariates is None or large._covariates is None:
        return True
    return all(np.array_equal(one.values, large._covariates[name].values) for name, one in small._covariates.items())


def _ordinary(fit: RegressionRecord) -> list[float]:
    """Its estimate, or if it ran away a start; with the slopes nudged."""
    design, theta = fit._design, np.array(fit._theta)
    if fit.status == "boundary":
        task = RegressionTask(design, fit._sample(), fit._columns(), 0)
        theta = np.array(task.lifted(first_start(task.plain, {})))
    return (theta + _NUDGE * design.is_slope * np.cos(np.arange(len(theta)))).tolist()  # type: ignore[no-any-return]
