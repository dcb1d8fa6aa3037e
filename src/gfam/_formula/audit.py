"""Whether a formula is a cdf at given parameters, and whether it keeps its digits there.

The careful program is run along a grid, which is made finer in the body and where the density dips.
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

_MOST_MISS = 1e-11  # of 0 and 1, by the limits of a cdf
_COARSE = 4  # the stride of a first look
_DEEPEST = 1000  # log-odds out to which digits are checked
_BODY = 30  # and within which the grid is made finer
_SURE = 1e-3  # a number with a smaller relative error is evidence against a formula
_DIPS, _DIP_ROUNDS = 3, 4  # how many dips are followed, and how often the grid about each is made 16 times finer


class Reading(NamedTuple):
    """At each v. The tail is the better known of F and S."""

    v: Array
    log_odds: Array
    log_tail: Array
    log_slope: Array  # of the log-odds
    tail_sign: Array
    density_sign: Array
    tail_loss: Array  # each loss is a bound on a relative error
    density_loss: Array
    check: Array  # nan if a user would get nan

    def joined(self, other: Reading) -> Reading:
        """The points of both, in order."""
        both = np.concatenate([self, other], axis=2)
        order = np.argsort(both[0], axis=1, kind="stable") + both.shape[2] * np.arange(both.shape[1])[:, None]
        return Reading(*both.reshape(len(both), -1).take(order, axis=1))


@lru_cache(maxsize=256)
def _program(formula: Formula) -> Compiled:
    slots = [Slot(k, domain) for k, domain in enumerate(formula.domains)]
    tracer = Tracer(fast=False, varying=range(len(slots)))
    odds = Odds(formula, slots, tracer, State.at(tracer.graph.column("v")))
    tail, density = odds.tail, odds.density
    results = [odds.log_odds, tail.log, odds.log_slope, tail.factor, density.factor, tail.loss, density.loss]
    return assemble([*results, odds.has_tail + 0 * tracer.graph.clip(odds.log_density, 1)], len(slots))


def read(formula: Formula, parameters: Array, v: Array) -> Reading:
    """Each column of `parameters` goes with a row of `v`."""
    results = np.empty((len(Reading._fields) - 1, v.size))
    _program(formula).run(list(np.repeat(parameters, v.shape[1], axis=1)), {"v": v.ravel()}, results)
    return Reading(v, *results.reshape(-1, *v.shape))


class Verdict(NamedTuple):
    """On one set of parameters."""

    fault: str | None = None  # why it is no cdf
    loss: str | None = None  # where it first loses its digits
    sound_tails: tuple[bool, bool] = (False, False)  # whether the lower tail keeps them, and the upper


def verdicts(formula: Formula, parameters: Array, variable: str) -> list[Verdict]:
    """On each column."""
    with np.errstate(all="ignore"):
        found = _with_dips(formula, parameters, _surveyed(formula, parameters, 1))
        rows = (Reading(*fields) for fields in zip(*found, strict=True))
        return [_verdict(formula, variable, own, row) for own, row in zip(parameters.T, rows, strict=True)]


def are_plainly_sound(formula: Formula, parameters: Array) -> np.ndarray:
    """For each column, whether a coarse grid shows nothing for `verdicts` to look into, not even a dip."""
    with np.errstate(all="ignore"):
        found = _surveyed(formula, parameters, _COARSE)
        odds, (start, end) = found.log_odds, formula.x_at(np.array([[-1.0], [1.0]]), parameters)
        is_good = (found.density_sign > 0) & (found.tail_sign > 0) & (found.log_tail < 0) & ~np.isnan(found.check)
        is_good[:, 1:] &= np.diff(odds) > -1e-9
        is_sound = (is_good | _beyond(odds, _DEEPEST)).all(axis=1) & (start < end)
        is_sound &= (odds[:, 0] < -_BODY) & (odds[:, -1] > _BODY) & (_dips(found) < 0.5).all(axis=1)
        for miss in formula.stable.misses:
            is_sound &= miss is None or np.abs(value(miss, parameters)) <= _MOST_MISS
    return np.asarray(is_sound)


@lru_cache(maxsize=256)
def sound_tails(formula: Formula) -> tuple[bool, bool]:
    """Whether the lower tail and the upper keep their digits, at ordinary parameters."""
    return verdicts(formula, formula.candidates[:, :1], "x")[0].sound_tails


def _surveyed(formula: Formula, parameters: Array, stride: int) -> Reading:
    """The whole line, and the body of the distribution more closely, wherever that lies, at every `stride`th point."""
    grid = 2 * np.sinh(np.linspace(-6.9, 6.9, 200 // stride))  # steps from 0.14 at the centre, and out to 990
    grid = grid if any(formula.is_finite) else np.sinh(0.7 * grid)
    found = latest = read(formula, parameters, np.tile(grid, (parameters.shape[1], 1)))
    rows = np.arange(parameters.shape[1])
    for _ in range(1 if any(formula.is_finite) else 2):
        v, odds = latest.v, latest.log_odds
        first = np.maximum(np.argmax(odds > -_BODY, axis=1) - 1, 0)
        last = np.minimum(v.shape[1] - np.argmax(odds[:, ::-1] < _BODY, axis=1), v.shape[1] - 1)
        latest = read(formula, parameters, np.linspace(v[rows, first], v[rows, last], 103 // stride, axis=1)[:, 1:-1])
        found = found.joined(latest)
    return found


def _dips(found: Reading) -> Array:
    """At each inner point where the log of the slope is least, how much higher it is nearby; and 0 at the others.

    A parabola that touches 0 between two points of one grid is at least 4 times as high at the next. Up to three grids
    are interleaved.
    """
    rate = np.where(np.abs(found.log_odds) < _DEEPEST, found.log_slope, np.nan)
    padded = np.pad(rate, ((0, 0), (3, 3)), mode="edge")
    rises = np.array([padded[:, k : k + rate.shape[1]] for k in range(7)]) - rate
    return np.where((rises[2] > 0) & (rises[4] > 0), np.nan_to_num(rises.max(axis=0)), 0)[:, 1:-1]


def _with_dips(formula: Formula, parameters: Array, found: Reading) -> Reading:
    """With more points where the density may dip below 0 between two, as it does just past a constraint."""
    depth = _dips(found)
    if not (depth > 1).any():
        return found
    at = np.argsort(-depth, axis=1)[:, :_DIPS]
    low, high = (np.take_along_axis(found.v, at + k, axis=1) for k in (0, 2))
    for _ in range(_DIP_ROUNDS):
        v = np.linspace(low, high, 33, axis=2)
        closer = read(formula, parameters, v.reshape(len(v), -1))
        found = found.joined(closer._replace(check=np.zeros_like(closer.v)))  # a flat point is no loss to report
        least = np.nan_to_num(closer.log_slope, nan=-np.inf).reshape(v.shape).argmin(2)[..., None].clip(1, 31)
        low, high = (np.take_along_axis(v, least + k, axis=2)[..., 0] for k in (-1, 1))
    return found


def _verdict(formula: Formula, variable: str, parameters: Array, found: Reading) -> Verdict:
    v, odds = found.v, found.log_odds

    def place(where: np.ndarray) -> str:
        """The most central of those points."""
        at = v[where][np.argmin(np.abs(v[where]))]
        x = formula.x_at(at, parameters)
        return f"{variable} = {x:.4g}" if variable == "x" or x < 0.9999 else f"G = 1 - {math.exp(-at):.2g}"

    ends = formula.x_at(np.array([-1.0, 1.0]), parameters)
    if ends[0] > ends[1] or (ends[0] == ends[1] and all(formula.is_finite)):
        return Verdict("the lower end of its support is not below the upper")
    is_near = ~(found.log_tail < -_DEEPEST)
    if (falls := is_near & (found.density_loss < _SURE) & (found.density_sign < 0)).any():
        return Verdict(f"it falls at {place(falls)}")
    for due, miss in enumerate(formula.stable.misses):
        if miss is not None and abs(excess := value(miss, parameters)) > _MOST_MISS:
            return Verdict(f"it {'ends' if due else 'starts'} at {due + excess:.12g}, not at {due}")

    is_sure = found.tail_loss < _SURE
    if (outside := is_sure & is_near & ((found.tail_sign < 0) | (found.log_tail > _SURE))).any():
        return Verdict(f"it is not between 0 and 1 at {place(outside)}")
    # The text as it is must have no value either, or else this is only a loss of digits.
    if (undefined := np.isnan(odds) & ~_beyond(odds, 10)).any():
        nearby = parameters * (1 + 1e-12)  # a negative base is real only at single values of a power
        if (undefined := undefined & np.isnan(formula.as_typed(formula.x_at(v, nearby), nearby))).any():
            return Verdict(f"it has no real value at {place(undefined)}")
    is_sure &= found.tail_loss < _SURE * -np.expm1(found.log_tail)  # of the other tail too
    sure = np.flatnonzero(is_sure & is_near & ~np.isnan(odds))
    if (jumps := np.diff(odds[sure]) < -1e-2 * (1 + np.abs(odds[sure][1:]))).any():
        return Verdict(f"it falls at {place(sure[:-1][jumps])}")

    is_lost = np.isnan(found.check)
    known = np.where(is_sure | np.isinf(odds), odds, np.nan)
    for upper, furthest in ((False, np.fmax.reduce(-known)), (True, np.fmax.reduce(known))):
        if (
            not furthest > _BODY
            and not is_lost[-1 if upper else 0]
            and (fault := _shortfall(formula, parameters, upper))
        ):
            return Verdict(fault)
    is_lost &= ~_beyond(known, _DEEPEST)
    sound_tails = not (is_lost & ~(odds > 0)).any(), not (is_lost & ~(odds < 0)).any()
    return Verdict(loss=place(is_lost) if is_lost.any() else None, sound_tails=sound_tails)


def _beyond(odds: Array, depth: float) -> np.ndarray:
    """Whether each point lies at or beyond one whose log-odds are that deep in a tail."""
    is_below = np.maximum.accumulate((odds < -depth)[..., ::-1], axis=-1)[..., ::-1]
    return np.asarray(is_below | np.maximum.accumulate(odds > depth, axis=-1))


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
    stable = formula.stable
    expand = Asymptotes(formula.asymptotes(stable.variables, v), lambda e: float(value(e, parameters)), v.sign > 0)
    return expand(stable.tails[v.sign > 0]), expand.is_certain
