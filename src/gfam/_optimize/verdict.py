"""What a search found: the estimate, its covariance, and anything higher towards the boundary."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from gfam._base import public
from gfam._base.typing import Array
from gfam._evaluation.data import loglik, prepared
from gfam._optimize.crest import sharp_crest
from gfam._optimize.identifiability import redundancy
from gfam._optimize.landscape import Solution
from gfam._optimize.runaway import Runaway, describe
from gfam._optimize.screening import refuse_ties
from gfam._optimize.search import Findings
from gfam._optimize.task import Task


@public
class Optimum(NamedTuple):
    """One interior maximum."""

    loglik: float
    params: dict[str, float]


class Verdict(NamedTuple):
    """The fields of the public `Fit`, which describes them."""

    status: Literal["converged", "boundary"]
    params: dict[str, float]
    loglik: float
    n: int | float
    n_params: int
    unidentified: tuple[str, ...]
    optima: tuple[Optimum, ...]
    runaway: Runaway | None
    working_cov: Array


def conclude(task: Task, findings: Findings) -> Verdict:
    law, (maxima, divergent) = task.law, findings.reviewed(task.whole)
    if maxima and not law.chain.has_exact_derivatives and task.method == "mle" and task.whole.is_cornered(maxima[0]):
        maxima, divergent = [], [maxima[0]._replace(outcome="stalled")]
    crest = sharp_crest(task.whole, (maxima or divergent)[0]) if law.chain.has_exact_derivatives else None
    if crest:  # rounding makes many maxima of the one on a crest
        others = [other for other in maxima[1:] if other.value < crest.top.value - 1]
        maxima, divergent = [crest.top, *others], [end for end in divergent if end.value > crest.top.value + 1]
    size, runaway = len(law.free), None
    best = maxima[0] if maxima else _on_its_bounds(task, divergent[0])
    if divergent:
        highest = _on_its_bounds(task, divergent[0])
        runaway = describe(task.small, law.free, highest._replace(value=task.small.height(divergent[0].theta)))
        runaway = replace(runaway, loglik=_loglik(task, highest))
        if not maxima and runaway.kind != "bound":
            refuse_ties(task.sample if task.zero is None else task.data, law)

    covariance = np.full((size, size), np.nan)
    if maxima and task.method == "mle":
        task.whole.climb(best.theta, 0)
        covariance = crest.covariance if crest else task.whole.covariance()
    optima = tuple(Optimum(_loglik(task, solution), _named(task, solution)) for solution in maxima)
    return Verdict(
        status="converged" if maxima else "boundary",
        params=_named(task, best),
        loglik=optima[0].loglik if optima else _loglik(task, best),
        n=task.n,
        n_params=size - task.whole.nullity,
        unidentified=redundancy(law).names,
        optima=optima,
        runaway=runaway,
        working_cov=covariance,
    )


def _named(task: Task, solution: Solution) -> dict[str, float]:
    return dict(zip(task.law.free, solution.theta, strict=True))


def _loglik(task: Task, solution: Solution) -> float:
    if task.method == "mle" and task.zero is None:
        return solution.value
    return float(loglik(task.law.at(solution.theta), task.data))


def _on_its_bounds(task: Task, solution: Solution) -> Solution:
    """A climb only closes in on a bound. This is the point exactly on it, if that is as high."""
    theta = list(solution.theta)
    for at, (name, axis) in enumerate(zip(task.law.free, task.space.axes, strict=True)):
        known = (
            task.extent.least,
            task.extent.most,
            *task.bounds.get(name, ()),
            *task.law.slot(name).domain[:2],
        )
        for bound in (axis.lower, axis.upper):
            if abs(axis.working(theta[at]) - bound) < 1e-7 * axis.unit:
                theta[at] = min((float(end) for end in known if end is not None), key=lambda end: abs(end - theta[at]))
    if task.method != "mle" or tuple(theta) == solution.theta:
        return solution._replace(theta=tuple(theta))
    value = prepared(task.law, task.data).sums(np.array(theta), 0).item()
    return Solution(solution.outcome, tuple(theta), value) if solution.value - 1e-6 <= value < math.inf else solution
