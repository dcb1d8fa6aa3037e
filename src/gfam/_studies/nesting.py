"""Whether one fitted model is a regular special case of another."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Literal, TypeAlias, get_args

import numpy as np

from gfam._base.parameters import REAL
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._inference.record import Record
from gfam._model.law import Law
from gfam._model.support import fixed_ends
from gfam._optimize.axes import Bounds, extent, search_space
from gfam._optimize.design import NO_COVARIATES, Covariates, Design, probes
from gfam._optimize.estimators import squares
from gfam._optimize.identifiability import principal_directions, redundancy, sensitivities
from gfam._optimize.problem import Observed, Problem
from gfam._optimize.starts import scattered, start_count
from gfam._optimize.task import CovariateTask

# Nested, but not regularly. "singular": there the larger model's parameters cannot all be told apart. "edge": they
# move an end of the support at which the Fisher information is infinite.
Nesting: TypeAlias = Literal["no", "singular", "edge", "regular"]  # the gravest first

_EXACT = 1e-18  # a sum of squared differences between two cdfs
# Where the cdf responds only to the square of a change, an exact match is still some 1e-4 from the true one. Its least
# response is then about as small, beside that at ordinary points nearby. In a regular model the two are alike.
_COLLAPSED = 0.01
_FAR_TAIL = -200.0  # a log probability
_INTERIOR = 12.0  # in coordinates; a match farther out is a limit
_NUDGE = 1e-3  # of every slope, since one that happens to be 0 would hide its column


def nesting(restricted: Record, full: Record) -> Nesting:
    """How `restricted` lies in `full`. With covariates, the law of a row must be nested, and so must how it varies."""
    small, large, values = restricted._design.law, full._design.law, restricted.dist.params
    found = _of_laws(small, {name: float(np.median(values[name])) for name in small.free}, large, full.bounds)
    if found == "no" and restricted.status == "boundary":  # far along a ridge, any match is a limit
        ordinary = small.generic(0).params
        found = _of_laws(small, {name: ordinary[name] for name in small.free}, large, full.bounds)
    return found if found == "no" or _varies_within(restricted, full) else "no"


def _of_laws(small: Law, estimate: dict[str, float], large: Law, bounds: Bounds) -> Nesting:
    """Whether `large` equals `small` at an interior point: at the `estimate`, and at another point nearby.

    Being numerical, this also finds the exponential in the gamma, and refuses the Weibull that `wtl_g` only tends to.
    """
    nearby = {name: value * (0.93 - 0.04 * (k % 4)) for k, (name, value) in enumerate(estimate.items())}
    members = [_embedding(small.bind(point), large) for point in (estimate, nearby)]
    found = {_regularity(large, members[0], bounds), _regularity(large, members[1], {})}
    return min(found, key=get_args(Nesting).index)


def _embedding(law: Law, large: Law) -> Law | None:
    """The member of `large` that is `law`."""
    if law.expression == large.expression and large.params.items() <= law.params.items():
        return law
    p = 1 / (1 + np.exp(np.linspace(5, -5, 20 + 3 * len(large.free))))
    x = evaluate(law, "ppf", p)
    grid, design = Observed(Sample(x)), Design.plain(large)
    space = search_space(large, extent(grid.sample))
    likelihood = Problem.of(design, grid, "mle", space.axes)
    problem = Problem(design, design.sum_of([squares(x, p, np.ones(len(p)))], NO_COVARIATES), space.axes, 1e-16, grid)
    for theta in scattered(likelihood, space, start_count(len(large.free)), np.random.default_rng(0)):
        match = problem.climb(theta)
        is_interior = np.abs(problem.optimizer.coordinates(match.theta)).max(initial=0) < _INTERIOR
        is_match = match.value > -_EXACT and is_interior and design.admits(match.theta, NO_COVARIATES)
        if is_match and _tails_agree(law, large, member := large.at(match.theta)):
            return member
    return None


def _tails_agree(law: Law, large: Law, member: Law) -> bool:
    """Whether they agree in the far tails, where a risk that was pushed beyond the grid shows. SciPy's cannot say."""
    for end, function in zip(fixed_ends(large), ("logcdf", "logsf"), strict=True):
        if law.chain.is_compiled and large.chain.is_compiled and not math.isnan(end):
            x = evaluate(law, f"i{function}", _FAR_TAIL)
            expected = evaluate(law, function, x)
            if math.isfinite(expected) and not math.isclose(evaluate(member, function, x), expected, rel_tol=0.01):
                return False
    return True


def _regularity(large: Law, member: Law | None, bounds: Bounds) -> Nesting:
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
    _, _, sizes = principal_directions(sensitivities(member, large.free))
    sizes = sizes[[large.slot(name).domain != REAL for name in large.free]]  # a location's depends on the unit
    if (sizes < 1e-8 * sizes.max(initial=0)).any():  # a parameter has been switched off
        return "singular"
    least = _least_response(large, member)
    if least < 1e-7 or least < _COLLAPSED * max(_least_response(large, one) for one in _neighbours(large, member)):
        return "singular"
    return "edge" if _has_steep_edge(large, member) else "regular"


def _least_response(large: Law, member: Law) -> float:
    """The smallest singular value of the sensitivities, leaving out the directions that never matter."""
    values, _, _ = principal_directions(sensitivities(member, large.free))
    return float(values[-1 - redundancy(large).nullity]) if len(values) else 0.0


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


def _varies_within(small: Record, large: Record) -> bool:
    """Whether some coefficients of `large` give each row the distribution that `small` does.

    Being numerical, this finds a straight line in a spline, and a Weibull's proportional hazards in its scale.
    """
    design = large._design
    if not design.links:
        return not small._design.links
    if not (small._design.links or design.anchors) or _is_subset(small, large):
        return True
    columns = [*large._columns().values(), *small._columns().values()]
    rows = probes(Covariates({str(k): column for k, column in enumerate(columns)}), large._sample())
    shares = np.linspace(0.03, 0.97, 4 + 2 * len(design.law.free))
    rows, p = np.repeat(rows, len(shares)), np.tile(shares, len(rows))
    law = small._design.at(_ordinary(small), small._columns().take(rows))
    p *= evaluate(law, "cdf", np.inf)
    grid, covariates = Sample(evaluate(law, "ppf", p)), large._columns().take(rows)
    task = CovariateTask(design, grid, covariates)

    def starts() -> Iterator[Sequence[float]]:
        yield large._theta
        for thorough in (False, True):
            found = task.explore({}, thorough, np.random.default_rng(0))
            yield from (end.theta for end in [*found.maxima, *found.divergent][:4])

    distance = design.sum_of([squares(grid.lower, p, np.ones(len(p)))], covariates)
    problem = Problem(design, distance, task.space.axes, 1e-16, Observed(grid, covariates), task.redundancy)
    return any(problem.climb(theta).value > -_EXACT for theta in starts())


def _is_subset(small: Record, large: Record) -> bool:
    """Whether it only leaves out coefficients. Without the data, columns of one name are taken to be the same."""
    if small.model != large.model or not set(small._design.names) <= set(large._design.names):
        return False
    shared = small._covariates.keys() & large._covariates.keys()
    return all(np.array_equal(small._covariates[name].values, large._covariates[name].values) for name in shared)


def _ordinary(fit: Record) -> list[float]:
    """Its estimate, or if a regression ran away a start; with the slopes nudged."""
    design, theta = fit._design, list(fit._theta)
    if fit.status == "boundary" and design.links:
        theta = design.lifted(CovariateTask(design, fit._sample(), fit._columns()).plain.first_start({}))
    return [value + _NUDGE * math.cos(at) if design.is_slope[at] else value for at, value in enumerate(theta)]
