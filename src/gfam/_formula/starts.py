"""Where a search for a formula's parameters should start. Its text does not say which are scales, so trials tell."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from gfam._base.parameters import REAL, Domain, Number, Slot, number
from gfam._base.typing import Array
from gfam._formula import audit
from gfam._formula.formula import Formula

if TYPE_CHECKING:
    from gfam._steps.placement import Placer, Spot

_WANTED = 4
_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_POWERS = (0, 1, -1, 2, -2, 3, -3)  # of the data's unit, that a parameter may carry
_TRIALS = 3000


@lru_cache(maxsize=256)
def valid_sets(formula: Formula, values: tuple[float | None, ...]) -> Array:
    """As columns, a few sets of ordinary values for the free parameters that make the formula a cdf."""
    for batch in np.split(ordinary_sets(formula, values), [_WANTED, 8 * _WANTED], axis=1):
        if any(valid := [verdict.fault is None for verdict in audit.verdicts(formula, batch, "x")]):
            break
    return batch[:, valid]


def ordinary_sets(formula: Formula, values: Sequence[float | None]) -> Array:
    sets = formula.candidates.copy()
    for row, value in zip(sets, values, strict=True):
        row[:] = row if value is None else value
    return sets


def best_start(formula: Formula, parameters: Sequence[Number], placer: Placer, spot: Spot | None) -> None:
    """A generator starts at ordinary values. A baseline starts in the units that put it nearest the data at `spot`."""
    values = tuple(number(parameter, placer.values) for parameter in parameters)
    if not (sets := valid_sets(formula, values)).shape[1]:
        return
    start = sets[:, 0].copy()
    ends = [end.position for end in formula.support if isinstance(end, Slot)]
    free = [k for k, value in enumerate(values) if value is None and k not in ends]
    for k in ends:
        if isinstance(slot := parameters[k], Slot) and values[k] is None:
            axis = placer.axes[placer.index[slot.position]]
            start[k] = axis.natural(axis.centre)
    units = np.ones(len(start))
    if spot is not None and len(spot.points) and free:
        start, units = _in_units(formula, start, free, np.quantile(spot.points, _LEVELS))
    for k in free:
        role = placer.placing if units[k] != 1 else None
        if formula.domains[k].positive:
            placer.adjust(parameters[k], role, centre=math.log(start[k]))
        else:
            reach = 1e6 * max(units[k], abs(start[k]))
            placer.adjust(parameters[k], role, centre=start[k], unit=units[k], least=-reach, most=reach)


def _in_units(formula: Formula, start: Array, free: list[int], v: Array) -> tuple[Array, Array]:
    """The best of many ways to give each parameter a dimension."""
    with np.errstate(all="ignore"):
        x = formula.x_at(v, start)
        spread = (x[3] - x[1]) or abs(x[2]) or 1.0
        size = (abs(x[2]) if any(formula.is_finite) else spread) or spread
        options = [_options(formula.domains[k], start[k], size, x[2], spread) for k in free]
        rng, count = np.random.default_rng(0), min(_TRIALS, 4 * math.prod(map(len, options)))
        trials, units = np.tile(start[:, None], count), np.ones((len(start), count))
        for k, choices in zip(free, options, strict=True):
            trials[k], units[k] = np.array(choices)[rng.integers(len(choices), size=count)].T
        found = audit.read(formula, trials, np.tile(v, (count, 1)))
        odds = np.where(found.density_sign > 0, found.log_odds + found.check, np.nan)
        misses = (np.arcsinh(odds - np.log(_LEVELS / (1 - _LEVELS))) ** 2).sum(1)
    best = int(np.argmin(np.nan_to_num(misses, nan=np.inf, posinf=1e300)))
    return trials[:, best], units[:, best]


def _options(domain: Domain, ordinary: float, size: float, middle: float, spread: float) -> list[tuple[float, float]]:
    """Values, each with its unit."""
    if domain.lower > REAL.lower and domain.upper < REAL.upper:
        return [(ordinary, 1.0)]
    options = [(ordinary * size**power, size**power) for power in _POWERS]
    options += [(1.001 * size**power, size**power) for power in _POWERS[:3]] + [(middle, spread), (spread, spread)]
    if not domain.positive:
        options.append((math.log(size), 1.0))
    return [(value, unit) for value, unit in options if domain.lower < value < domain.upper and unit < math.inf]
