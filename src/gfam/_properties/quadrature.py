"""Adaptive Clenshaw-Curtis quadrature over the log-odds, in log space, for many rows at once.

SciPy's routines take one integral at a time, or one fixed rule, and need an integrand that fits in a double.
The variable is u, with v = 4 sinh(u), so that a few panels reach from the median to a log-probability of -2e13.
Panels include their ends, so a jump cannot hide between two of them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._properties.batch import Batch, Points
from gfam._properties.scaled import EPSILON, Scaled, pick

# log |g|, the sign of g, and the noise in that log.
Integrand = Callable[[Points], tuple[Any, Any, Any]]

STRETCH, REACH = 4.0, 30.0
_OUTWARD = np.array([0.8, 1.7, 2.7, 4, 7, REACH])
_EDGES = np.concatenate([-_OUTWARD[::-1], [0], _OUTWARD])
FINE_EDGES = np.union1d(_EDGES, np.arange(-100, 101) / 80)  # less than 0.001 of the mass lies between two nodes
_DEGREE = 32
_PIECES = 4
_AIM = 1e-13  # a panel's error, as a share of the whole
_MAX_PANELS = 3000  # for each row
_ROWS_AT_ONCE = 128
_LOWEST = -1e300

NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)


def _chebyshev_transform() -> Array:
    """values @ this gives the Chebyshev coefficients of the polynomial through the values at `NODES`."""
    k = np.arange(_DEGREE + 1)
    halved = np.where(k % _DEGREE, 1, 0.5)
    angles = np.pi * (np.outer(_DEGREE - k, k) % (2 * _DEGREE)) / _DEGREE
    return np.asarray(np.cos(angles) * np.outer(halved, halved) * (2 / _DEGREE))


TO_CHEBYSHEV = _chebyshev_transform()
_WEIGHTS = TO_CHEBYSHEV[:, ::2] @ (2 / (1 - np.arange(0, _DEGREE + 1, 2) ** 2))


class _Panels(NamedTuple):
    """All amounts are in units of exp(log)."""

    start: Array
    stop: Array
    log: Array
    value: Array
    size: Array  # the integral of |g|
    roughness: Array  # the error that smaller panels would remove
    noise: Array
    lost: Array  # a bound on what lies beyond the last point that could be computed
    hidden: Array  # the log of a bound on a peak between the nodes


def expectation(
    batch: Batch,
    integrand: Integrand,
    wanted: Any = True,
    *,
    lower: Any = -np.inf,
    upper: Any = np.inf,
    slope: bool = False,
    edges: Array = _EDGES,
    corner: Array | None = None,
) -> Scaled:
    """E[g; lower < v < upper] exp(|c|), where c is the point of that range nearest to 0; nan in unwanted rows.

    With `slope`, the integrand may use the density. A `corner` is the v in each row where it is not smooth.
    """
    anchor = np.minimum(np.maximum(lower, 0.0), upper) + np.zeros(batch.count)
    first, last = (np.arcsinh((limit - anchor) / STRETCH)[:, None] for limit in (lower, upper))
    edges = np.clip(edges, first, last)
    if corner is not None:
        own = np.clip(np.nan_to_num(np.arcsinh((corner - anchor) / STRETCH)), edges[:, 0], edges[:, -1])
        edges = np.sort(np.column_stack([edges, own]))
    rows = np.flatnonzero(wanted & np.isfinite(anchor))
    result = np.full((4, batch.count), np.nan)

    def measure(row: Any, start: Array, stop: Array) -> _Panels:
        return _measure(batch, integrand, anchor, row, start, stop, slope)

    for at in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[at : at + _ROWS_AT_ONCE]
        result[:, some] = _refine(measure, some, edges[some])
    return Scaled(*result)


def _refine(measure: Callable[[Any, Array, Array], _Panels], rows: Any, edges: Array) -> tuple[Any, ...]:
    """The fields of each row's integral. A panel is split while it is rough, is cut off, or may hide a peak."""
    line, column = np.nonzero(edges[:, 1:] > edges[:, :-1])
    panels = measure(rows[line], edges[line, column], edges[line, column + 1])
    while True:
        top = np.full(len(rows), _LOWEST)
        np.maximum.at(top, line, panels.log)
        factor = np.exp(panels.log - top[line])
        size = np.bincount(line, panels.size * factor, len(rows))
        aim, width = _AIM * size[line], panels.stop - panels.start
        rough = (panels.roughness * factor > aim) & (panels.roughness > panels.noise) & (panels.lost == 0)
        cut_off = (panels.lost * factor > aim) & (width > 1e-3)
        split = rough | cut_off | (panels.hidden - top[line] > np.log(aim))
        split &= (width > 16 * EPSILON * np.abs(panels.stop) + 1e-30) & (np.bincount(line)[line] < _MAX_PANELS)
        if not split.any():
            break
        cuts = np.linspace(panels.start[split], panels.stop[split], _PIECES + 1, axis=1)
        new = line[split].repeat(_PIECES)
        pieces = measure(rows[new], cuts[:, :-1].ravel(), cuts[:, 1:].ravel())
        line = np.concatenate([line[~split], new])
        panels = _Panels(*(np.concatenate([old[~split], part]) for old, part in zip(panels, pieces, strict=True)))

    value, roughness, noise, lost = (
        np.bincount(line, amount * factor, len(rows))
        for amount in (panels.value, panels.roughness, panels.noise, panels.lost)
    )
    error = roughness + noise + lost
    cancelled = np.abs(value) < np.minimum(noise, 32 * EPSILON * size)  # as by symmetry
    value, error = np.where(cancelled, 0.0, value), np.where(cancelled, error + np.abs(value), error)
    error[error > 0.1 * size] = np.inf  # by then these are guesses
    return value, error, size, np.where(size == 0, 0.0, top)


def _measure(
    batch: Batch, integrand: Integrand, anchor: Array, row: Any, start: Array, stop: Array, slope: bool
) -> _Panels:
    half = 0.5 * (stop - start)[:, None]
    u = start[:, None] + half * (1 + NODES)
    step = STRETCH * np.sinh(u)  # kept apart from the anchor, beside which it may vanish
    v = pick(anchor, row) + step
    log_g, sign, noise = integrand(Points(batch, row, v, slope=slope))
    distance = np.abs(step)
    logs = log_g - distance - 2 * np.log1p(np.exp(-np.abs(v)))  # per unit of v
    missing = ~(logs < np.inf)
    logs[missing] = -np.inf
    log = np.maximum(logs.max(axis=1), _LOWEST)
    height = np.exp(logs - log[:, None])
    stretch = STRETCH * half * np.cosh(u)
    terms = height * stretch
    present = terms > 0
    signed = np.where(present, sign * terms, 0.0)
    noise = np.where(present, terms * np.minimum(noise + EPSILON * (np.abs(log_g) + distance + 4), 1e3), 0.0)

    # Where the integrand gives out, or the range does, assume that it goes on for ten times as far.
    last = np.abs(u) >= REACH * (1 - 1e-12)
    beyond = missing & (v != 0)  # a singular point at the median is only a point
    last[:, 1:] |= beyond[:, :-1]
    last[:, :-1] |= beyond[:, 1:]
    lost = np.where(last, 10 * height * (distance + 1), 0.0).max(axis=1)
    value = signed @ _WEIGHTS
    value[(missing & (distance < 1)).any(axis=1) & (missing.sum(axis=1) > 1)] = np.nan
    roughness = 2 * np.abs(signed @ TO_CHEBYSHEV[:, -4:]).sum(axis=1)
    lost = np.where(lost > 1e-6 * roughness, lost + roughness, 0.0)
    return _Panels(start, stop, log, value, terms @ _WEIGHTS, roughness, noise @ _WEIGHTS, lost, _hidden_peak(logs))


def _hidden_peak(logs: Array) -> Array:
    """The log of a bound on a peak of which only the flanks show, as can happen far out, where nodes are sparse."""
    middle = logs[:, 1:-1]
    left, right = middle - logs[:, :-2], middle - logs[:, 2:]
    drop = np.maximum(left, right)
    sharp = (left >= 0) & (right >= 0) & (drop > 3) & (drop < np.inf) & (drop > 1e-9 * np.abs(middle))
    return np.asarray(np.where(sharp, middle + 3 * drop, -np.inf).max(axis=1))
