"""Ways to a property of many distributions that spare an integral for each.

Each takes a law, the property's name and its checked arguments, and `ask`, which finds the same property of another
law. It returns None if it does not apply. The rows that it cannot vouch for are then integrated one by one.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from gfam._base.charts import Chart
from gfam._base.estimate import Estimate
from gfam._base.parameters import Number, Slot, number
from gfam._base.typing import Array
from gfam._model.law import Law
from gfam._properties.quadrature import NODES, TO_CHEBYSHEV
from gfam._properties.scaled import EPSILON, TOLERANCE
from gfam._steps.affine import Divide, Offset
from gfam._steps.chain import Chain
from gfam._steps.elementary import LogRatio
from gfam._steps.foreign import Foreign
from gfam._steps.mixture import Mixture

Ask: TypeAlias = Callable[[Law, Sequence[Array]], Estimate]

_LINEAR = ("mean", "moment", "mgf", "incomplete_moment", "restricted_mean")  # in the density
# The power of a scale in each property. None stands for its first argument, r.
_DEGREES = {
    **dict.fromkeys(("cv", "skewness", "kurtosis", "gini", "lorenz", "bonferroni"), 0),
    **dict.fromkeys(("mean", "std", "mean_deviation", "mean_residual_life", "restricted_mean", "tvar"), 1),
    **dict.fromkeys(("moment", "central_moment", "cumulant", "pwm", "incomplete_moment", "conditional_moment")),
    "var": 2,
}
_AT_A_POINT = ("incomplete_moment", "conditional_moment", "mean_residual_life", "restricted_mean")  # the last argument
_UNMOVED = ("var", "std", "skewness", "kurtosis", "mean_deviation", "central_moment")  # by a location
_IN_RANGE = 1e150  # a product of two such numbers is a normal double
_FEWEST_ROWS = 4 * len(NODES)  # that repay a polynomial
_RESOLVED = 4e-15  # the last Chebyshev terms of a log, when only rounding is left in them
_WIDEST_LOG = 8.0  # over one polynomial, since the rounding of a log grows with it


def variant(law: Law, changes: Mapping[int, Any], chain: Chain | None = None) -> Law:
    """With other values at some positions, and perhaps only a part of its chain. It is not checked again."""
    values = [changes.get(position, value) for position, value in enumerate(law.values)]
    return Law(law.blueprint._replace(chain=chain or law.chain, checked=()), values)


def has_parts(law: Law, name: str) -> bool:
    """Whether the property is the weighted sum of those of a mixture's parts."""
    first, *others = law.chain.steps
    return name in _LINEAR and isinstance(first, Mixture) and not others and law.chain.chart is Chart.ODDS


def by_parts(law: Law, name: str, arguments: Sequence[Array], ask: Ask) -> Estimate | None:
    """Part by part, which needs no quantile of the mixture."""
    if not has_parts(law, name) or not isinstance(mixture := law.chain.steps[0], Mixture):
        return None
    total, error, size, converged = 0.0, 0.0, 0.0, True
    for branch, weight in mixture.weighted(law.values):
        unused = set(range(len(law.values))) - {slot.position for slot in branch.slots}
        part = ask(variant(law, dict.fromkeys(unused, 1.0), branch), arguments)
        total, size = total + weight * part.value, size + weight * np.abs(part.value)
        error, converged = error + weight * part.error, converged & part.converged
    return Estimate(total, error + EPSILON * size, converged & (np.abs(total) > 1e-3 * size + 1 / _IN_RANGE))


def by_scaling(law: Law, name: str, arguments: Sequence[Array], ask: Ask) -> Estimate | None:
    """From the member of location 0 and scale 1."""
    placing = _placing(law.chain, exact_ends=name in _AT_A_POINT)
    location, scale, log_scale = (number(parameter, law.values) for parameter in placing)
    if name not in _DEGREES or not any(map(np.ndim, (location, scale, log_scale))):
        return None
    if name not in (*_UNMOVED, "mean", "tvar") and np.any(location):
        return None
    unit = scale * np.exp(log_scale)
    if name in _AT_A_POINT:
        arguments = [*arguments[:-1], arguments[-1] / unit]
    standard = zip(placing, (0.0, 1.0, 0.0), strict=True)
    found = ask(variant(law, {slot.position: value for slot, value in standard if isinstance(slot, Slot)}), arguments)
    degree: Any = arguments[0] if _DEGREES[name] is None else _DEGREES[name]
    factor = unit**degree
    value = found.value * factor + (0.0 if name in _UNMOVED else location)
    rounding = np.where(np.isfinite(value), EPSILON * (1 + np.abs(degree)) * np.abs(value), 0.0)
    converged = found.converged & _is_in_range(factor) & _is_in_range(unit)
    converged &= _is_in_range(np.abs(found.value) + found.error) | ~np.isfinite(found.value)
    if name in _AT_A_POINT:
        converged &= _is_in_range(np.abs(arguments[-1]))
    return Estimate(value, found.error * factor + rounding, converged)


def _is_in_range(size: Any) -> Any:
    return (size > 1 / _IN_RANGE) & (size < _IN_RANGE)


def _placing(chain: Chain, *, exact_ends: bool) -> tuple[Number, Number, Number]:
    """The location, the scale and the log of a further scale, where the chain starts with them and uses them once.

    With `exact_ends` a scale that sets a finite end is left alone, since a point over it would round the way there.
    """
    steps = list(chain.steps)
    location: Number = 0.0
    if isinstance(first := steps[0], Offset):
        location, steps = first.location, steps[1:]
    placing: tuple[Number, Number, Number] = location, 1.0, 0.0
    match steps:
        case (LogRatio(scale, False), Offset(log_scale), *steps):
            placing = location, scale, log_scale
        case (LogRatio(scale, bounded), *steps) if not (bounded and exact_ends):
            placing = location, scale, 0.0
        case (Divide(scale, -1), *steps) if not exact_ends:
            placing = location, scale, 0.0
        case (Foreign(family, (*_, loc, scale)), *steps) if family.classic and location == 0 and not exact_ends:
            placing = loc, scale, 0.0
    slots = [parameter for parameter in placing if isinstance(parameter, Slot)]
    others = set(Chain(tuple(steps), chain.chart).slots)
    if len(set(slots) - others) < len(slots) or any(p not in (*slots, 0, 1) for p in placing):
        return 0.0, 1.0, 0.0
    return placing


def by_interpolation(law: Law, name: str, arguments: Sequence[Array], ask: Ask) -> Estimate | None:
    """From Chebyshev polynomials in the one parameter or argument that varies, if it takes many values."""
    inputs, parameters = [*law.values, *arguments], len(law.values)
    varying = [k for k, value in enumerate(inputs) if np.ndim(value)]
    if len(varying) != 1 or inputs[varying[0]].size < _FEWEST_ROWS or name == "expect":
        return None
    if (k := varying[0]) >= parameters and name in ("central_moment", "cumulant"):  # whose order is whole
        return None

    def at(nodes: Array) -> Estimate:
        if k < parameters:
            return ask(variant(law, {k: nodes}), arguments)
        return ask(law, [nodes if np.ndim(argument) else argument for argument in arguments])

    x = inputs[k].ravel()
    value, error = np.full((2, x.size), np.nan)
    pending = [np.flatnonzero(np.isfinite(x))]
    while pending:
        if len(rows := pending.pop()) < _FEWEST_ROWS:
            continue
        points = x[rows]
        nodes, places = _nodes_and_places(points)
        if not ((known := at(nodes)).converged & np.isfinite(known.value)).any():
            continue
        if found := _interpolated(known, places):
            value[rows], error[rows] = found
        elif 0 < np.count_nonzero(is_lower := points <= nodes[len(nodes) // 2]) < len(rows):
            pending += [rows[is_lower], rows[~is_lower]]
    shape = inputs[k].shape
    return Estimate(value.reshape(shape), error.reshape(shape), ~np.isnan(value).reshape(shape))


def _nodes_and_places(points: Array) -> tuple[Array, Array]:
    """Chebyshev nodes from the least point to the greatest, in the log if that is real; and the points on [-1, 1]."""
    least, most = points.min(), points.max()
    if least > 0:
        width = np.log1p((most - least) / least)
        nodes, distances = least * np.exp(width * (1 + NODES) / 2), np.log1p((points - least) / least)
    else:
        width = most - least
        nodes, distances = least + width * (1 + NODES) / 2, points - least
    nodes[-1] = most
    return np.minimum(nodes, most), distances * (2 / width) - 1


def _interpolated(known: Estimate, places: Array) -> tuple[Any, Any] | None:
    """The values and their errors, through the log so that both are relative; None if the nodes do not resolve it."""
    middle = known.value[len(NODES) // 2]
    if not known.converged.all():
        return None
    if (known.value == middle).all():
        return middle, known.error.max()
    logs = np.log(known.value / middle)
    terms, reach = logs @ TO_CHEBYSHEV, np.abs(logs).max()
    # Interpolation at these nodes magnifies their errors by less than 4.
    share = 4 * (known.error / np.abs(known.value)).max() + 8 * _RESOLVED
    if not (reach < _WIDEST_LOG and np.abs(terms[-6:]).max() < _RESOLVED and share < TOLERANCE):
        return None
    values = middle * np.exp(chebyshev.chebval(places, chebyshev.chebtrim(terms, EPSILON / 2)))
    return values, share * np.abs(values)


SHORTCUTS = (by_parts, by_scaling, by_interpolation)
