"""From a law, data and covariates to what a regression found."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gfam._evaluation.sample import Sample
from gfam._inference.regression.aliasing import aliasing
from gfam._inference.regression.covariates import Covariates
from gfam._inference.regression.design import Design
from gfam._inference.regression.record import RegressionRecord
from gfam._inference.regression.search import explore_regression
from gfam._inference.regression.task import RegressionTask
from gfam._optimize.crest import sharp_crest
from gfam._optimize.runaway import Runaway, describe
from gfam._optimize.screening import refuse_ties
from gfam._optimize.verdict import Optimum


def estimate(
    design: Design,
    sample: Sample,
    covariates: Covariates,
    start: Mapping[str, float],
    thorough: bool,
    rng: np.random.Generator,
) -> RegressionRecord:
    kept, nullity, unidentified = aliasing(design, sample, covariates)
    task = RegressionTask(design.only(kept), sample, covariates, nullity)
    whole, size = task.whole, len(design.features)
    maxima, divergent = explore_regression(task, start, thorough, rng).reviewed(whole)
    if not maxima and not divergent:
        origin = "the starting values" if start and not thorough else "any start"
        raise ValueError(f"{design.model!r} gives these data no finite likelihood at {origin}; try another `start`")
    is_exact = design.law.chain.has_exact_derivatives
    if maxima and not is_exact and whole.is_cornered(maxima[0]):
        maxima, divergent = [], [maxima[0]._replace(outcome="stalled")]
    if crest := sharp_crest(whole, (maxima or divergent)[0]) if is_exact else None:
        maxima, divergent = [crest.top], [end for end in divergent if end.value > crest.top.value + 1]

    def complete(theta: Sequence[float]) -> tuple[float, ...]:
        values = dict(zip(kept, theta, strict=True))
        return tuple(values.get(at, 0.0) for at in range(size))

    best, runaway = (maxima or divergent)[0], None
    if divergent:
        runaway = describe(whole, task.design.names, divergent[0])
        runaway = _in_coefficients(design, runaway, complete(divergent[0].theta))
        if not maxima and runaway.kind != "bound" and task.small is whole:
            refuse_ties(sample, design.law)
    covariance = np.full((size, size), 0.0 if maxima else math.nan)
    if maxima:
        whole.climb(best.theta, 0)
        covariance[np.ix_(kept, kept)] = crest.covariance if crest else whole.covariance()
    return RegressionRecord(
        status="converged" if maxima else "boundary",
        loglik=best.value,
        n=sample.n,
        n_params=len(kept) - nullity,
        unidentified=unidentified,
        optima=tuple(Optimum(top.value, design.coefficients(complete(top.theta))) for top in maxima),
        runaway=runaway,
        _design=design,
        _levels={name: covariate.levels for name, covariate in covariates.items()},
        _theta=complete(best.theta),
        _working_cov=covariance,
        _data=sample,
        _covariates=covariates,
    )


def _in_coefficients(design: Design, runaway: Runaway, theta: Sequence[float]) -> Runaway:
    """On the link scale, a positive parameter that runs to 0 has an intercept that runs to -inf."""
    natural = {name for name in design.model.free if name not in design.links or design.links[name].is_plain_log}
    limits = {name: design.link(name).of(end) if name in natural else end for name, end in runaway.limits.items()}
    return replace(runaway, params=design.coefficients(theta), limits=limits)
