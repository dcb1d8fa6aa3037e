"""Ways to a property of many distributions that spare an integral for each.

Each takes a law, the property's name and its checked arguments, and `ask`, which finds a property of another
law. It returns None if it does not apply. The rows that it cannot vouch for are then integrated one by one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from operator import add
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from gfam._base.charts import Chart
from gfam._base.estimate import Estimate
from gfam._base.parameters import Number, Slot, number
from gfam._base.typing import Array
from gfam._model.law import Law
from gfam._properties.quadrature import NODES, TO_CHEBYSHEV
from gfam._properties.scaled import EPSILON, TOLERANCE, Scaled
from gfam._properties.summary import ORDERS
from gfam._steps.affine import Divide, Offset
from gfam._steps.chain import Chain
from gfam._steps.elementary import LogRatio
from gfam._steps.foreign import Foreign
from gfam._steps.mixture import Mixture

Ask: TypeAlias = Callable[[Law, str, Sequence[Array]], Estimate]

_LINEAR = ("mean", "moment", "mgf", "incomplete_moment", "restricted_mean")  # in the density
# The power of a scale in each property. None stands for its first argument, r.
_DEGREES = {
    **dict.fromkeys(("cv", "skewness", "kurtosis", "gini", "lorenz", "bonferroni", "entropy"), 0),
    **dict.fromkeys(("mean", "std", "mean_deviation", "mean_residual_life", "restricted_mean", "tvar"), 1),
    **dict.fromkeys(("moment", "central_moment", "cumulant", "pwm", "incomplete_moment", "conditional_moment")),
    "var": 2,
}
_AT_A_POINT = ("incomplete_moment", "conditional_moment", "mean_residual_life", "restricted_mean")  # the last argument
_AT_A_PROBABILITY = ("lorenz", "bonferroni", "tvar")
_UNMOVED = ("entropy", "var", "std", "skewness", "kurtosis", "mean_deviation", "central_moment")  # by a location
_IN_RANGE = 1e150  # a product of two such numbers is a normal double
_PARTS_AIM = 1e-11  # the error beyond which parts have cancelled, and the whole is integrated instead
_FEWEST_ROWS = 3 * len(NODES)  # that repay a polynomial
_RESOLVED = 4e-15  # the last Chebyshev terms of a log, when only rounding is left in them
_WIDEST_LOG = 8.0  # over one polynomial, since the rounding of a log grows with it


def variant(law: Law, changes: Mapping[int, Any], chain: Chain | None = None) -> Law:
    """With other values at some positions, and perhaps only a part of its chain. It is not checked again."""
    values = [changes.get(position, value) for position, value in enumerate(law.values)]
    return Law(law.blueprint._replace(chain=chain or law.chain, checked=()), values)


def weighted_parts(law: Law, name: str) -> list[tuple[Law, Any]]:
    """The parts of a mixture with their weights, if the property follows from theirs."""
    match law.chain.steps:
        case (Mixture() as mixture,) if law.chain.chart is Chart.ODDS and name in (*_LINEAR, *ORDERS):
            found = []
            for branch, weight in mixture.weighted(law.values):
                unused = set(range(len(law.values))) - {slot.position for slot in branch.slots}
                found.append((variant(law, dict.fromkeys(unused, 1.0), branch), weight))
            return found
    return []


def by_parts(law: Law, name: str, arguments: Sequence[Array], ask: Ask) -> Estimate | None:
    """Part by part, which needs no quantile of the mixture."""
    if not (parts := weighted_parts(law, name)):
        return None

    def own(part: Law, name: str) -> Scaled:
        value, error, converged = ask(part, name, arguments)
        return Scaled(np.where(converged, value, np.nan), error)

    def total(terms: Iterable[Scaled]) -> Scaled:
        return reduce(add, (Scaled(weight, EPSILON * weight) * t for (_, weight), t in zip(parts, terms, strict=True)))

    each = [own(part, name if name in _LINEAR else "mean") for part, _ in parts]
    result = mean = total(each)
    if name not in _LINEAR:
        # With d the distance of a part's mean from the whole's, its moments about that are binomial sums.
        central: dict[int, list[Scaled]] = {2: [], 3: [], 4: []}
        for (part, _), own_mean in zip(parts, each, strict=True):
            d = Scaled(own_mean.value - mean.value, own_mean.error + mean.error)
            v = own(part, "var")
            central[2].append(v + d * d)
            if ORDERS[name] > 2:
                third = own(part, "skewness") * v**1.5
                central[3].append(third + d * (Scaled(3.0) * v + d * d))
            if ORDERS[name] > 3:
                rest = d * (Scaled(4.0) * third + d * (Scaled(6.0) * v + d * d))
                central[4].append(own(part, "kurtosis") * v * v + rest)
        result = variance = total(central[2])
        if name in ("std", "cv"):
            result = variance**0.5 if name == "std" else variance**0.5 * mean**-1
        elif name != "var":
            result = total(central[ORDERS[name]]) * variance ** (-ORDERS[name] / 2)
    size = np.abs(result.value)
    return Estimate(result.value, result.error, _is_in_range(size) & (result.error < _PARTS_AIM * size))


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
    found = ask(
        variant(law, {slot.position: value for slot, value in standard if isinstance(slot, Slot)}), name, arguments
    )
    degree: Any = arguments[0] if _DEGREES[name] is None else _DEGREES[name]
    factor = unit**degree
    value = found.value * factor + (0.0 if name in _UNMOVED else location)
    if name == "entropy":
        value = value + np.log(unit)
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

    is_probability = k >= parameters and name in _AT_A_PROBABILITY  # in whose log-odds both ends are smooth

    def at(nodes: Array) -> Estimate:
        nodes = 1 / (1 + np.exp(-nodes)) if is_probability else nodes
        if k < parameters:
            return ask(variant(law, {k: nodes}), name, arguments)
        return ask(law, name, [nodes if np.ndim(argument) else argument for argument in arguments])

    x = inputs[k].ravel()
    x = np.log(x / (1 - x)) if is_probability else x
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
