"""Which parameters or coefficients no amount of data can tell apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gfam._api.catalogue import normal
from gfam._api.distribution import law_of
from gfam._base.typing import Array
from gfam._evaluation.criterion import Term
from gfam._evaluation.pointwise import evaluate, evaluate_with_gradient
from gfam._evaluation.sample import Sample
from gfam._model.law import Law
from gfam._optimize.design import Covariates, Design, Feature, probes

# Of a column's sum of squares. If earlier columns leave less, its curvature is below what a climb calls flat.
_COLLINEAR = 1e-9
_CONSTANT = 1e-30  # the mean square of a scaled column that varies only by rounding
_NEGLIGIBLE = 1e-4  # of the largest entry of a direction


class Redundancy(NamedTuple):
    nullity: int  # the number of directions in which no row's distribution changes, once the aliased are held
    names: tuple[str, ...] = ()  # the estimates that move along those directions, or with an aliased coefficient
    aliased: tuple[int, ...] = ()  # the coefficients whose columns earlier ones explain; they are held at 0


def sensitivities(law: Law, free: Sequence[str], count: int | None = None) -> Array:
    """How the log-odds respond to each parameter, at `count` quantiles, in each row of the law."""
    log_odds = np.linspace(-9, 9, count or 24 + 3 * len(free)).reshape(-1, *[1] * len(law.shape))
    return evaluate_with_gradient(law, "logodds", evaluate(law, "ilogsf", -np.logaddexp(0, log_odds)), free)[1]


def principal_directions(responses: Array) -> tuple[Array, Array, Array]:
    """The singular values and directions of `sensitivities`, with each parameter's scaled to 1, and those scales.

    If too few of them are finite to tell, there are no values.
    """
    matrix = responses.reshape(len(responses), -1).T
    matrix = matrix[np.isfinite(matrix).all(axis=1)]
    scales = np.abs(matrix).max(axis=0, initial=1e-300)
    if len(matrix) < len(responses):
        return np.empty(0), np.empty((0, len(responses))), scales
    _, values, directions = np.linalg.svd(matrix / scales, full_matrices=False)
    return values, directions, scales


def _flat_directions(responses: Array, law: Law, tolerance: float) -> tuple[Array, Array]:
    """The principal directions in which nothing responds, and their scales. `tolerance` is for exact derivatives."""
    values, directions, scales = principal_directions(responses)
    return directions[values <= (tolerance if law.chain.has_exact_derivatives else 1e-9) * values[:1]], scales


@lru_cache(maxsize=256)
def redundancy(law: Law) -> Redundancy:
    """That of a law alone. The rank of its derivatives at generic points covers every way that steps can merge."""
    if len(law.free) < 2:
        return Redundancy(0)
    found = []
    for trial in (0, 1):
        flat, _ = _flat_directions(sensitivities(law.generic(trial), law.free), law, 2e-14)  # 100 times their rounding
        if not len(flat):
            return Redundancy(0)
        moving = np.flatnonzero((abs(flat) > _NEGLIGIBLE).any(axis=0))
        found.append(Redundancy(len(flat), tuple(law.free[at] for at in moving)))
    return min(found)


def design_redundancy(design: Design, sample: Sample, covariates: Covariates) -> Redundancy:
    """That of a design at these covariates: collinear columns, and parameters that have one effect."""
    if not design.links:
        return redundancy(design.law)
    size, aliases = len(design.features), {}
    for parameter in design.links:
        members = [at for at in design.owned(parameter) if design.is_slope[at]]
        for k, combination in _collinear(_gram([design.features[at] for at in members], covariates, sample)).items():
            aliases[members[k - 1]] = direction = np.zeros(size)
            direction[members] = combination[1:]
            if parameter not in design.anchors:
                direction[design.names.index(parameter)] = combination[0]
    flat = np.empty((0, size))
    if redundancy(design.law).nullity:
        kept = [at for at in range(size) if at not in aliases]
        flat = _merged(design, kept, covariates.take(probes(covariates, sample)))

    moving = np.zeros(size, bool)
    for direction in (*aliases.values(), *flat):
        terms = design.unscaling * np.where(abs(direction) > _NEGLIGIBLE * abs(direction).max(), direction, 0)
        moving |= abs(terms.sum(axis=1)) > 1e-6 * abs(terms).sum(axis=1)
    names = tuple(name for name, moves in zip(design.names, moving, strict=True) if moves)
    return Redundancy(len(flat), names, tuple(aliases))


def _gram(features: list[Feature], covariates: Covariates, sample: Sample) -> Array:
    """X'X / n for an intercept and these columns: the information of a normal regression, which needs no copy of X."""
    rows = np.arange(len(sample))[sample._counted]
    columns = (Feature("loc"), *(feature._replace(parameter="loc") for feature in features))
    term, size = Term("logpdf", {"x": np.broadcast_to(0.0, len(rows))}, rows), len(columns)
    objective = Design(law_of(normal(scale=1)), columns).sum_of([term], covariates)
    objective.results(np.zeros(size), results := np.empty(objective.n_results))  # type: ignore[union-attr]
    return results[1 + size :].reshape(size, size) / -len(rows)


def _collinear(gram: Array) -> dict[int, Array]:
    """For each column that earlier ones explain, a combination that vanishes. By Gram-Schmidt on the inner products."""
    residual, combinations, found = gram.copy(), np.eye(len(gram)), {}
    for k in range(len(gram)):
        if residual[k, k] <= _COLLINEAR * gram[k, k] + _CONSTANT:
            found[k] = combinations[k]
            continue
        shares = residual[k + 1 :, k, None] / residual[k, k]
        combinations[k + 1 :] -= shares * combinations[k]
        residual[k + 1 :] -= shares * residual[k]
    return found


def _merged(design: Design, kept: list[int], covariates: Covariates) -> Array:
    """The directions among the `kept` coefficients in which no row's distribution changes, at generic values.

    Covariates can lift a law's redundancy, or repeat it: a Weibull's power and scale merge unless its shape varies.
    """
    size = len(design.features)
    theta = design.generic(0, (0.4 * np.sin(np.arange(1, size + 1)) / np.sqrt(size)).tolist())
    law = replace(design, is_recentred=True).at(theta, covariates, checked=False)
    responses = sensitivities(law, design.law.free, 6 + 2 * len(design.law.free))
    directions, scales = _flat_directions(design.chain_rule(responses, law, covariates)[kept], law, 1e-12)
    flat = np.zeros((len(directions), size))
    flat[:, kept] = directions / scales
    return flat
