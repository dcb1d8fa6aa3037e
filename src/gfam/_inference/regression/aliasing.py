"""Which coefficients no amount of data at these covariates can tell apart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gfam._api.catalogue import normal
from gfam._api.distribution import law_of
from gfam._base.typing import Array
from gfam._evaluation.criterion import Term
from gfam._evaluation.pointwise import evaluate, evaluate_with_gradient
from gfam._evaluation.sample import Sample
from gfam._inference.regression.covariates import Covariates
from gfam._inference.regression.design import Design, Feature
from gfam._optimize.identifiability import redundancy

# Of a column's sum of squares. If earlier columns leave less, its curvature is below what a climb calls flat.
_COLLINEAR = 1e-9
_CONSTANT = 1e-30  # the mean square of a scaled column that varies only by rounding
_NEGLIGIBLE = 1e-4  # of the largest entry of a direction
_PROBED_ROWS = 200


class Aliasing(NamedTuple):
    kept: list[int]  # the features that are not combinations of earlier ones; the others get the coefficient 0
    nullity: int  # the number of directions among the kept ones in which no row's distribution changes
    names: tuple[str, ...]  # the coefficients that move along a direction of either kind


def aliasing(design: Design, sample: Sample, covariates: Covariates) -> Aliasing:
    length = len(sample)
    rows = np.arange(length) if sample.weights is None else np.flatnonzero(sample.weights)
    size, directions = len(design.features), {}
    for parameter in design.links:
        members = [at for at in range(size) if design.features[at].parameter == parameter and design.is_slope[at]]
        gram = _gram([design.features[at] for at in members], covariates, rows, length)
        for k, combination in _collinear(gram).items():
            directions[members[k - 1]] = direction = np.zeros(size)
            direction[members] = combination[1:]
            if parameter not in design.anchors:
                direction[design.names.index(parameter)] = combination[0]
    kept = [at for at in range(size) if at not in directions]
    is_redundant = redundancy(design.law).nullity
    redundant = _redundant(design.only(kept), covariates, rows) if is_redundant else np.empty((0, len(kept)))
    flat = np.zeros((len(redundant), size))
    flat[:, kept] = redundant

    moving, unscaling = np.zeros(size, bool), design.unscaling()
    for direction in (*directions.values(), *flat):
        terms = unscaling * np.where(abs(direction) > _NEGLIGIBLE * abs(direction).max(), direction, 0)
        moving |= abs(terms.sum(axis=1)) > 1e-6 * abs(terms).sum(axis=1)
    return Aliasing(kept, len(flat), tuple(name for name, moves in zip(design.names, moving, strict=True) if moves))


def _gram(features: list[Feature], covariates: Covariates, rows: np.ndarray, length: int) -> Array:
    """X'X / n for an intercept and these columns: the information of a normal regression, which needs no copy of X."""
    columns = [Feature("loc"), *(feature._replace(parameter="loc") for feature in features)]
    term, size = Term("logpdf", {"x": np.broadcast_to(0.0, len(rows))}, rows), len(columns)
    objective = Design(law_of(normal(scale=1)), columns, ["loc"]).objective([term], covariates, length)
    objective.results(np.zeros(size), results := np.empty(objective.n_results))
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


def probes(covariates: Covariates, rows: np.ndarray) -> np.ndarray:
    """A few of `rows` that show how a law varies over them all: with every level, and the extremes of each column."""
    chosen = [rows[:: len(rows) // _PROBED_ROWS + 1]]
    for values, levels in covariates.values():
        counted = values[rows]
        chosen.append(
            rows[np.unique(counted, return_index=True)[1] if levels else [counted.argmin(), counted.argmax()]]
        )
    return np.unique(np.concatenate(chosen))


def _redundant(design: Design, covariates: Covariates, rows: np.ndarray) -> Array:
    """As `redundancy` finds for one law, from the derivatives of each row's log-odds at generic coefficients.

    Covariates can lift a law's redundancy, or repeat it: a Weibull's power and scale merge unless its shape varies.
    """
    probed = probes(covariates, rows)
    some = {name: covariate.take(probed) for name, covariate in covariates.items()}
    generic, size = design.model.generic(0).params, len(design.features)
    theta = (0.4 * np.sin(np.arange(1, size + 1)) / np.sqrt(size)).tolist()
    for at, (name, column, *_) in enumerate(design.features):
        if column is None:
            is_own = design.is_log[at] or name not in design.links
            theta[at] = generic[name] if is_own else design.links[name].of(generic[name])
    law = Design(design.model, design.features, design.links, recentred=True).at(theta, some)
    log_odds = np.linspace(-9, 9, 6 + 2 * len(design.law.free))[:, None]
    x = evaluate(law, "ilogsf", -np.logaddexp(0, log_odds))
    gradient = evaluate_with_gradient(law, "logodds", x, design.law.free)[1]
    matrix = design.chain_rule(gradient, law, some).reshape(size, -1).T
    matrix = matrix[np.isfinite(matrix).all(axis=1)]
    if len(matrix) < size:
        return np.empty((0, size))
    sizes = np.maximum(abs(matrix).max(axis=0), 1e-300)
    _, values, directions = np.linalg.svd(matrix / sizes, full_matrices=False)
    return directions[values <= (1e-12 if law.chain.has_exact_derivatives else 1e-9) * values[0]] / sizes  # type: ignore[no-any-return]
