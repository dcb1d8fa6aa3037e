"""Whether one model is a regular special case of another."""

from __future__ import annotations

from typing import Literal, TypeAlias

import numpy as np

from gfam._evaluation.criterion import Criterion
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._inference.maximum import search
from gfam._inference.maximum.axes import Bounds, extent, search_space
from gfam._inference.maximum.estimators import squares
from gfam._inference.maximum.identifiability import redundancy, sensitivities
from gfam._inference.maximum.problem import Problem
from gfam._model.law import Law

# "singular": nested, but there the larger model's parameters cannot all be told apart.
Nesting: TypeAlias = Literal["regular", "singular", "no"]

_EXACT = 1e-21  # a sum of squared differences between two cdfs
_INTERIOR = 12.0  # in coordinates; a match farther out is a limit


def nesting(small: Law, estimate: dict[str, float], large: Law, bounds: Bounds) -> Nesting:
    """Whether `large` equals `small` at an interior point: at the `estimate`, and at another point nearby.

    Being numerical, this also finds the exponential in the gamma, and refuses the Weibull that `wtl_g` only tends to.
    """
    nearby = {name: value * (0.93 - 0.04 * (k % 4)) for k, (name, value) in enumerate(estimate.items())}
    members = [_embedding(small.bind(point), large) for point in (estimate, nearby)]
    verdicts = {_verdict(large, members[0], bounds), _verdict(large, members[1], {})}
    return "no" if "no" in verdicts else "singular" if "singular" in verdicts else "regular"


def _embedding(law: Law, large: Law) -> Law | None:
    """The member of `large` that is `law`."""
    if law.expression == large.expression and large.params.items() <= law.params.items():
        return law
    p = 1 / (1 + np.exp(np.linspace(5, -5, 20 + 3 * len(large.free))))
    x = evaluate(law, "ppf", p)
    grid = Sample(x)
    space = search_space(large, extent(grid))
    likelihood = Problem.of(large, grid, "mle", space.axes)
    distance = Criterion(large, [squares(x, p, np.ones(len(p)))]).total(2)
    problem = Problem(large, distance, space.axes, 1e-16)
    for theta in search.starts(likelihood, space, search.start_count(len(large.free)), np.random.default_rng(0)):
        match = problem.climb(theta)
        if match.value > -_EXACT and np.abs(problem.climber.coordinates(match.theta)).max(initial=0) < _INTERIOR:
            return large.at(match.theta)
    return None


def _verdict(large: Law, member: Law | None, bounds: Bounds) -> Nesting:
    if member is None:
        return "no"
    for name, (lower, upper) in bounds.items():
        value = member.params[name]
        margin = 1e-6 * (abs(value) if large.slot(name).domain.positive else max(abs(value), 1))
        if (lower is not None and value < lower + margin) or (upper is not None and value > upper - margin):
            return "no"
    for name in large.free:
        domain = large.slot(name).domain
        if not domain.positive and min(member.params[name] - domain.lower, domain.upper - member.params[name]) < 1e-6:
            return "no"
    responses = sensitivities(member, large.free)
    sizes = np.abs(responses).max(axis=0)
    if (sizes < 1e-8 * sizes.max()).any():  # a parameter has been switched off, which is a boundary in disguise
        return "no"
    rank = np.linalg.matrix_rank(responses / sizes, tol=1e-7)
    return "regular" if rank >= len(large.free) - redundancy(large).nullity else "singular"
