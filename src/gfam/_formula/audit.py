"""Whether a formula is a cdf at given parameters, and whether it keeps its digits there.

The careful program is run along a grid, as it is and with the terms of every sum jolted by their rounding error.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gfam._asymptotics import Undecided
from gfam._asymptotics.growth import Growth, T
from gfam._base.parameters import Slot
from gfam._base.typing import Array
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.tracer import State, Tracer
from gfam._formula.algebra import value
from gfam._formula.asymptotes import Asymptotes
from gfam._formula.formula import Formula
from gfam._formula.odds import Odds
from gfam._formula.recording import JOLT

TOLERANCE = 1e-11
_PHASES = (1.0, 2.3, 4.4)  # several patterns of jolts, since those of one may happen to cancel
_GRID = 2 * np.sinh(np.linspace(-6.9, 6.9, 200))  # steps of 0.14 at the centre, and out to 990
_DEEPEST = 1000  # log-odds out to which digits are promised
_BODY = 30  # and within which the grid is made finer


class Reading(NamedTuple):
    """At each v. The smaller tail is factor exp(log), and the slope of F is rise exp(log_rise) times exp(log)."""

    side: Array
    factor: Array
    log: Array
    rise: Array
    log_rise: Array

    @property
    def log_tail(self) -> Array:
        return np.asarray(self.log + np.log(np.abs(self.factor)))

    @property
    def log_rate(self) -> Array:
        return np.asarray(self.log_rise + np.log(np.abs(self.rise / self.factor)))

    @property
    def log_odds(self) -> Array:
        return np.asarray(self.side * (self.log_tail - np.log1p(-np.exp(self.log_tail))))


@lru_cache(maxsize=256)
def _program(formula: Formula) -> Compiled:
    slots = [Slot(k, domain) for k, domain in enumerate(formula.domains)]
    tracer = Tracer(fast=False, varying=range(len(slots)))
    odds = Odds(formula, slots, tracer, State.at(tracer.graph.column("v")), tracer.graph.column("phase"))
    side, tail = odds.nearer()
    rise = tail.slope or odds.record.of(0)
    return assemble([side, tail.factor, tail.log.value(), rise.factor, rise.log.value()], len(slots))


def read(formula: Formula, parameters: Array, v: Array, phase: float = 0.0) -> Reading:
    """Each column of `parameters` goes with a row of `v`."""
    results = np.empty((len(Reading._fields), v.size))
    columns = {"v": v.ravel(), "phase": np.full(v.size, phase)}
    _program(formula).run(list(np.repeat(parameters, v.shape[1], axis=1)), columns, results)
    return Reading(*results.reshape(-1, *v.shape))


class Verdict(NamedTuple):
    """On one set of parameters."""

    fault: str | None = None  # why it is no cdf
    losses: tuple[tuple[bool, float, float], ...] = ()  # for a tail that loses digits: from which mass on, and how many


def verdicts(formula: Formula, parameters: Array, variable: str) -> list[Verdict]:
    """On each column."""
    with np.errstate(all="ignore"):
        v = _grid(formula, parameters)
        found = read(formula, parameters, v)
        condition = 1 + np.exp(found.log_rate) * (1 if any(formula.is_finite) else np.abs(v))
        error = np.max([_error(found, read(formula, parameters, v, phase), condition) for phase in _PHASES], axis=0)
        rows = (Reading(*fields) for fields in zip(*found, strict=True))
        return [_verdict(formula, variable, *row) for row in zip(parameters.T, v, rows, error, strict=True)]


def _error(found: Reading, jolted: Reading, condition: Array) -> Array:
    """The larger of those that rounding leaves in the log of the tail and of its rate."""
    in_tail = np.abs(jolted.log_tail - found.log_tail) / condition
    in_rate = np.abs(jolted.log_rate - found.log_rate) / (1 + np.abs(found.log_rate))
    has_flipped = (found.factor * jolted.factor <= 0) | (found.rise * jolted.rise < 0)
    return np.where(has_flipped, np.inf, np.maximum(in_tail, in_rate) * (math.ulp(1) / JOLT))


def _grid(formula: Formula, parameters: Array) -> Array:
    """The whole line, and the body of the distribution more closely, wherever that lies."""
    v = np.tile(_GRID if any(formula.is_finite) else np.sinh(0.7 * _GRID), (parameters.shape[1], 1))
    rows, grids = np.arange(len(v)), [v]
    for _ in range(1 if any(formula.is_finite) else 2):
        odds = read(formula, parameters, v).log_odds
        first = np.maximum(np.argmax(odds > -_BODY, axis=1) - 1, 0)
        last = np.minimum(v.shape[1] - np.argmax(odds[:, ::-1] < _BODY, axis=1), v.shape[1] - 1)
        grids.append(v := np.linspace(v[rows, first], v[rows, last], 101, axis=1))
    return np.sort(np.concatenate(grids, axis=1))


def _verdict(formula: Formula, variable: str, parameters: Array, v: Array, found: Reading, error: Array) -> Verdict:
    def place(k: int) -> str:
        x = formula.x_at(v[k], parameters)
        return f"{variable} = {x:.4g}" if variable == "x" or x < 0.9999 else f"G = 1 - {math.exp(-v[k]):.2g}"

    def central(where: np.ndarray) -> int:
        return int(np.argmin(np.where(where, np.abs(v), np.inf)))

    odds = found.log_odds
    is_sure = (error < 1e-3) & ~(found.log_tail < -_DEEPEST)  # beyond, logs round by more than they are jolted
    ends = formula.x_at(np.array([-1.0, 1.0]), parameters)
    if ends[0] > ends[1] or (ends[0] == ends[1] and all(formula.is_finite)):
        return Verdict("the lower end of its support is not below the upper")
    if (falls := is_sure & (found.rise < 0)).any():
        return Verdict(f"it falls at {place(central(falls))}")
    for due, miss in enumerate(formula.stable.misses):
        if miss is not None and abs(excess := value(miss, parameters)) > TOLERANCE:
            return Verdict(f"it {'ends' if due else 'starts'} at {due + excess:.12g}, not at {due}")
    if (outside := is_sure & ((found.factor < 0) | (found.log_tail > 0))).any():
        return Verdict(f"it is not between 0 and 1 at {place(central(outside))}")
    sure = np.flatnonzero(is_sure & ~np.isnan(odds))
    if (jumps := np.diff(odds[sure]) < -1e-2 * (1 + np.abs(odds[sure][1:]))).any():
        return Verdict(f"it falls at {place(sure[np.argmax(jumps)])}")
    # What has no value is a loss of digits if it lies far in a tail, and otherwise a fault.
    below = np.maximum.accumulate((odds < -10)[::-1])[::-1]
    above = np.maximum.accumulate(odds > 10)
    if (undefined := np.isnan(found.factor + found.log) & ~below & ~above).any():
        return Verdict(f"it has no real value at {place(central(undefined))}")
    losses = []
    for upper, outward in ((False, slice(None, None, -1)), (True, slice(None))):
        known = np.where((error < 1e-3) | np.isinf(odds), odds, np.nan)
        depth = np.fmax.accumulate(known[outward] * (1 if upper else -1))
        if not depth[-1] > _BODY and (fault := _shortfall(formula, parameters, upper)):
            return Verdict(fault)
        # One point alone may sit where the density or some sum passes through 0.
        lossy = ~(error[outward] <= TOLERANCE) & (depth >= 0) & (depth < _DEEPEST)
        if len(at := np.flatnonzero(lossy[:-2] & (lossy[1:-1] | lossy[2:]))):
            worst = np.nan_to_num(error[outward][at], nan=1, posinf=1).max()
            losses.append((upper, float(np.exp(-np.logaddexp(0, depth[max(at[0] - 1, 0)]))), float(min(worst, 1))))
    return Verdict(None, tuple(losses))


def _shortfall(formula: Formula, parameters: Array, upper: bool) -> str | None:
    """Of a tail that is still heavy at the end of the grid."""
    try:
        mass, _ = asymptote(formula, parameters, T if upper else -T)
    except Undecided:
        return f"it does not {'rise to 1' if upper else 'start from 0'}"
    if mass.sign > 0 and not mass.growing and not mass.constant:
        return None
    reached = 1 - mass.limit() if upper else mass.limit()
    return (
        f"it {'ends' if upper else 'starts'} at {reached:.12g}, not at {int(upper)}" if mass.sign else "it is constant"
    )


def asymptote(formula: Formula, parameters: Array, v: Growth) -> tuple[Growth, bool]:
    """Of the tail that v is heading into, and whether it is certain."""
    _, variables, tails, _ = formula.stable
    expand = Asymptotes(formula.asymptotes(variables, v), lambda e: float(value(e, parameters)), v.sign > 0)
    return expand(tails[v.sign > 0]), expand.is_certain
