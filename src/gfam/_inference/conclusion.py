"""What a search found: the estimate, its covariance, and anything higher towards the boundary."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from gfam._base.typing import Array, Seed
from gfam._core.newton import Outcome
from gfam._evaluation.sample import Sample
from gfam._inference.record import Optimum, Record
from gfam._optimize.conditioning import ill_conditioned_maximum
from gfam._optimize.objective import Solution
from gfam._optimize.runaway import Runaway, describe
from gfam._optimize.screening import refuse_ties
from gfam._optimize.search import LocalOptima
from gfam._optimize.task import Task

Kind = TypeVar("Kind", bound=Record)


def estimate(kind: type[Kind], task: Task, start: Mapping[str, float], search: bool, rng: Seed) -> Kind:
    """The result of a search, without the warnings that a job on many threads could not filter safely."""
    design = task.design
    found = task.explore(start, search, np.random.default_rng(rng)).reviewed(task.whole)
    if not found.maxima and not found.divergent:
        origin = "the starting values" if start and not search else "any start"
        raise ValueError(
            f"{design.model!r} gives these data no finite likelihood at {origin}; "
            "try another `start`, or a unit in which the data are near 1"
        )
    (maxima, divergent), covariance = _with_covariance(task, found)
    highest = _on_its_bounds(task, divergent[0]) if divergent else None
    runaway = highest and _runaway(task, divergent[0], highest)
    if runaway and not maxima and runaway.kind != "bound":
        refuse_ties(task.data if isinstance(task.data, Sample) else task.small.observed.sample, design.law)
    optima = tuple(Optimum(_loglik(task, top), design.estimates(top.theta)) for top in maxima)
    best = maxima[0] if maxima else highest
    assert best is not None
    return kind(
        method=task.method,
        bounds=task.bounds,
        status="converged" if maxima else "boundary",
        loglik=optima[0].loglik if optima else _loglik(task, best),
        n=task.whole.weight,
        n_params=len(task.whole.free) - task.redundancy.nullity,
        unidentified=task.redundancy.names,
        optima=optima,
        runaway=runaway,
        _design=design,
        _theta=best.theta,
        _working_cov=covariance,
        _data=task.data,
        _covariates=task.covariates,
    )


def _with_covariance(task: Task, found: LocalOptima) -> tuple[LocalOptima, Array]:
    """`found`, corrected where the Hessian misleads, and the covariance at its best maximum, or nan."""
    whole, (maxima, divergent) = task.whole, found
    covariance = None
    if not task.design.law.chain.has_exact_derivatives:
        if maxima and task.method == "mle" and whole.is_cornered(maxima[0]):
            maxima, divergent = [], [maxima[0]._replace(outcome=Outcome.STALLED)]
    elif sharp := ill_conditioned_maximum(whole, (maxima or divergent)[0]):
        top, covariance = sharp  # rounding makes many maxima of this one
        maxima = [top, *(other for other in maxima[1:] if other.value < top.value - 1)]
        divergent = [end for end in divergent if end.value > top.value + 1]
    if not maxima or task.method != "mle":
        covariance = np.full((len(whole.axes), len(whole.axes)), np.nan)
    elif covariance is None:
        whole.climb(maxima[0].theta, 0)
        covariance = whole.covariance()
    return LocalOptima(maxima, divergent), covariance


def _runaway(task: Task, end: Solution, on_bounds: Solution) -> Runaway:
    """The description of a divergent `end`, in terms of the estimates."""
    design = task.design
    problem = task.whole if design.links else task.small  # rows that were drawn at random may not run the same way
    runaway = describe(problem, design.names, on_bounds._replace(value=problem.height(end.theta)))
    # On the scale of its link, a positive parameter that runs to 0 runs to -inf.
    natural = {name for name in design.model.free if design.is_regression and not design.is_relinked(name)}
    limits = {name: design.link(name).of(limit) if name in natural else limit for name, limit in runaway.limits.items()}
    return replace(runaway, loglik=_loglik(task, on_bounds), params=design.estimates(on_bounds.theta), limits=limits)


def _loglik(task: Task, solution: Solution) -> float:
    is_exact = task.method == "mle" and task.whole.observed.zero is None
    return solution.value if is_exact else task.loglik(solution.theta)


def _on_its_bounds(task: Task, solution: Solution) -> Solution:
    """The point exactly on the bounds that a climb has closed in on, if that is as high."""
    design, theta = task.design, list(solution.theta)
    for at, (feature, axis) in enumerate(zip(design.features, task.space.axes, strict=True)):
        if min(abs(axis.working(theta[at]) - bound) for bound in (axis.lower, axis.upper)) < 1e-7 * axis.unit:
            lower, upper, _ = design.law.slot(feature.parameter).domain
            known = (task.extent.least, task.extent.most, *task.bounds.get(feature.name, ()), lower, upper)
            theta[at] = min((float(end) for end in known if end is not None), key=lambda end: abs(end - theta[at]))
    if tuple(theta) == solution.theta or not design.admits(theta, task.covariates):
        return solution
    if task.method != "mle":
        return solution._replace(theta=tuple(theta))
    value = task.loglik(theta)
    return Solution(solution.outcome, tuple(theta), value) if solution.value - 1e-6 <= value < math.inf else solution
