"""Whether one model is a regular special case of another."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal, TypeAlias, get_args

import numpy as np

from gfam._base.parameters import REAL
from gfam._evaluation.criterion import Criterion
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._model.law import Law
from gfam._model.support import fixed_ends
from gfam._optimize import search
from gfam._optimize.axes import Bounds, extent, search_space
from gfam._optimize.estimators import squares
from gfam._optimize.identifiability import redundancy, sensitivities
from gfam._optimize.problem import Problem

# Nested, but not regularly. "singular": there the larger model's parameters cannot all be told apart. "edge": they
# move an end of the support at which the Fisher information is infinite.
Nesting: TypeAlias = Literal["no", "singular", "edge", "regular"]  # the gravest first

EXACT = 1e-18  # a sum of squared differences between two cdfs
# Where the cdf responds only to the square of a change, an exact match is still some 1e-4 from the true one. Its least
# response is then about as small, beside that at ordinary points nearby. In a regular model the two are alike.
_COLLAPSED = 0.01
_FAR_TAIL = -200.0  # a log probability
_INTERIOR = 12.0  # in coordinates; a match farther out is a limit


def nesting(small: Law, estimate: dict[str, float], large: Law, bounds: Bounds) -> Nesting:
    """Whether `large` equals `small` at an interior point: at the `estimate`, and at another point nearby.

    Being numerical, this also finds the exponential in the gamma, and refuses the Weibull that `wtl_g` only tends to.
    """
    nearby = {name: value * (0.93 - 0.04 * (k % 4)) for k, (name, value) in enumerate(estimate.items())}
    members = [_embedding(small.bind(point), large) for point in (estimate, nearby)]
    verdicts = {_verdict(large, members[0], bounds), _verdict(large, members[1], {})}
    return min(verdicts, key=get_args(Nesting).index)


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
        is_interior = np.abs(problem.climber.coordinates(match.theta)).max(initial=0) < _INTERIOR
        if match.value > -EXACT and is_interior and _tails_agree(law, large, member := large.at(match.theta)):
            return member
    return None


def _tails_agree(law: Law, large: Law, member: Law) -> bool:
    """A risk that has only been pushed beyond the grid still shows in a far tail. SciPy's tails cannot be asked."""
    for end, function in zip(fixed_ends(large), ("logcdf", "logsf"), strict=True):
        if law.chain.is_compiled and large.chain.is_compiled and not math.isnan(end):
            x = evaluate(law, f"i{function}", _FAR_TAIL)
            expected = evaluate(law, function, x)
            if math.isfinite(expected) and not math.isclose(evaluate(member, function, x), expected, rel_tol=0.01):
                return False
    return True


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
    sizes = np.abs(sensitivities(member, large.free)).max(axis=0, initial=0)
    sizes = sizes[[large.slot(name).domain != REAL for name in large.free]]  # a location's depends on the unit
    if (sizes < 1e-8 * sizes.max(initial=0)).any():  # a parameter has been switched off
        return "singular"
    least = _least_response(large, member)
    if least < 1e-7 or least < _COLLAPSED * max(_least_response(large, one) for one in _neighbours(large, member)):
        return "singular"
    return "edge" if _has_steep_edge(large, member) else "regular"


def _least_response(large: Law, member: Law) -> float:
    """The smallest singular value of the sensitivities, leaving out the directions that never matter."""
    responses = sensitivities(member, large.free)
    if len(responses) < len(large.free):
        return 0.0
    sizes = np.linalg.svd(responses / np.maximum(np.abs(responses).max(axis=0), 1e-300), compute_uv=False)
    return float(sizes[-1 - redundancy(large).nullity])


def _neighbours(large: Law, member: Law) -> Iterator[Law]:
    """Members whose parameters are up to a third away, and bear no special relation to one another."""
    for trial in (0, 1):
        aims, values = large.generic(trial).params, {}
        for at, name in enumerate(large.free):
            value = member.params[name]
            if large.slot(name).domain.positive:
                values[name] = value * math.exp(0.3 * math.sin(2 * at + 3 * trial + 1))
            else:
                values[name] = value + 0.2 * (aims[name] - value)
        yield large.bind(values)


def _has_steep_edge(large: Law, member: Law) -> bool:
    """Whether the probability within d of a moving end is like d^a with a <= 2, as for a shifted Weibull of shape a."""
    for end, fixed, inverse in zip(member.support(), fixed_ends(large), ("ppf", "isf"), strict=True):
        if math.isnan(fixed) and math.isfinite(end):
            near, far = np.abs(evaluate(member, inverse, np.array([1e-10, 1e-8])) - end)
            if near <= far / 9.9:
                return True
    return False
