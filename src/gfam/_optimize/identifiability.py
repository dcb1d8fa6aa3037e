"""Which parameters or coefficients no amount of data can tell apart."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._evaluation.pointwise import evaluate, evaluate_with_gradient
from gfam._evaluation.sample import Sample
from gfam._model.law import Law
from gfam._optimize.design import Covariates, Design, Feature, centre_and_scale, probes

# Of a column's length. If earlier columns leave less than the first, a Hessian would lose six digits to it.
_NEARLY, _COLLINEAR = 1e-3, 1e-11
_ROWS_AT_ONCE = 2048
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
    aliased = tuple(at for at, feature in enumerate(design.features) if feature.is_aliased)
    size = len(design.features)
    flat = np.empty((0, size))
    if redundancy(design.law).nullity:
        kept = [at for at in range(size) if at not in aliased]
        flat = _merged(design, kept, covariates.take(probes(covariates, sample)))
    moving = design.unscaling[:, aliased].any(axis=1)
    for direction in flat:
        terms = design.unscaling * np.where(abs(direction) > _NEGLIGIBLE * abs(direction).max(), direction, 0)
        moving |= abs(terms.sum(axis=1)) > 1e-6 * abs(terms).sum(axis=1)
    return Redundancy(len(flat), tuple(design.names[at] for at in np.flatnonzero(moving)), aliased)


def orthogonalised(design: Design, sample: Sample, covariates: Covariates) -> Design:
    """The same design, with each column that earlier ones explain, or nearly, replaced by what they leave of it."""
    features, rows = list(design.features), np.arange(len(sample))[sample._counted]
    for parameter in design.links:
        members = [at for at in design.owned(parameter) if design.is_slope[at]]
        columns = [features[at] for at in members]
        some = rows[:: len(rows) // _ROWS_AT_ONCE + 1]  # what is independent in these is so in all
        if _explained(columns, covariates, some):
            for k, (multiples, is_exact) in _explained(columns, covariates, rows).items():
                features[members[k]] = _remainder(columns[: k + 1], multiples, is_exact, covariates.take(rows))
        if parameter in design.anchors:
            constant = [at for at in members if features[at].is_aliased and features[at].centre]
            for at, feature in zip(constant, _with_intercept([features[at] for at in constant]), strict=True):
                features[at] = feature
    return replace(design, features=tuple(features))


def _with_intercept(constants: list[Feature]) -> list[Feature]:
    """A fixed parameter has no intercept, so its first constant feature serves as one, and explains the rest."""
    if not constants:
        return []
    first, *others = constants
    less = ((str(first.column), first.level, -1.0), *(first.less or ()))
    features = [first._replace(centre=0.0, scale=abs(first.centre), is_aliased=False)]
    for one in others:
        multiples = Counter[tuple[str, str | None]]()
        for factor, terms in ((1, one.less or ()), (-one.centre / first.centre, less)):
            multiples.update({(column, level): factor * times for column, level, times in terms})
        features.append(one._replace(centre=0.0, less=tuple((*key, times) for key, times in multiples.items())))
    return features


def _explained(columns: list[Feature], covariates: Covariates, rows: np.ndarray) -> dict[int, tuple[Array, bool]]:
    """For each scaled column that a constant and earlier ones nearly explain: their multiples, and if that is exact."""
    triangle = np.empty((0, 1 + len(columns)))  # the R of X = QR, whose columns have the same relations as those of X
    for block in np.array_split(rows, len(rows) // _ROWS_AT_ONCE + 1):
        some = covariates.take(block)
        scaled = [np.ones(len(block)), *((one.raw(some) - one.centre) / one.scale for one in columns)]
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, np.transpose(scaled)]), mode="r"))
    lengths = np.linalg.norm(triangle, axis=0)
    if len(triangle) > len(columns) and (abs(triangle.diagonal()) > _NEARLY * lengths + 1e-12).all():
        return {}
    # A column is rounded in proportion to its values, which may be far larger than their spread.
    noise = sys.float_info.epsilon * lengths[0] * np.array([1, *(1 + abs(one.centre) / one.scale for one in columns)])

    def relation(k: int, others: list[int]) -> tuple[Array, bool]:
        multiples = np.zeros(k)
        multiples[others] = np.linalg.lstsq(triangle[:, others], triangle[:, k], rcond=1e-15)[0]
        left = np.linalg.norm(triangle[:, k] - triangle[:, :k] @ multiples)
        return multiples, bool(left <= _COLLINEAR * lengths[k] + 4 * (noise[k] + noise[:k] @ abs(multiples)))

    kept, found, basis = [0], {}, triangle[:, :1] / lengths[0]
    for k in range(1, len(lengths)):
        left = triangle[:, k] - basis @ (basis.T @ triangle[:, k])
        left -= basis @ (basis.T @ left)  # Gram and Schmidt's method is accurate when it is done twice
        if np.linalg.norm(left) <= _NEARLY * lengths[k] + 4 * noise[k]:
            multiples, is_exact = relation(k, kept)
            # Among nearly collinear columns, rounding makes small multiples that an exact relation can do without.
            sparse, is_enough = relation(k, [0, *(j for j in kept[1:] if abs(multiples[j]) > _NEGLIGIBLE)])
            found[k - 1] = (sparse if is_enough else multiples)[1:], is_exact
            if is_exact:
                continue
        kept.append(k)
        basis = np.column_stack([basis, left / np.linalg.norm(left)])
    return found


def _remainder(columns: list[Feature], multiples: Array, is_exact: bool, covariates: Covariates) -> Feature:
    """The last of the `columns`, less these `multiples` of the others."""
    *earlier, last = columns
    less = [
        (str(one.column), one.level, times * last.scale / one.scale)
        for one, times in zip(earlier, multiples.tolist(), strict=True)
        if abs(times) > _COLLINEAR
    ]
    feature = last._replace(less=tuple(less), is_aliased=is_exact)
    centre, scale = centre_and_scale(feature.raw(covariates))
    if not is_exact:
        return feature._replace(centre=centre, scale=scale)
    size = max(np.abs(term).max() for term in feature.terms(covariates))
    return feature._replace(centre=centre if abs(centre) > _COLLINEAR * size else 0.0)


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
