"""An Exp-G sum fitted to F: exponentials in t = -log G, and blocks where F is too steep for them.

For each lowest power in turn, the search looks for a sum that doubles can hold. `exact` lets it go on if there is none.
"""

from __future__ import annotations

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._series.audit import EPS, Audit, audit
from gfam._series.layout import LOG_RANGE, PowerLayout, first_layouts
from gfam._series.least_squares import Shortenings, Trial
from gfam._series.target import Target

MOST_TERMS = 4096  # a solve is cubic in this, and then takes ten seconds
_REFINEMENTS = 6
_REWEIGHTINGS = 12
_REWEIGHTING_GAIN = 10  # the most that reweighting is seen to gain, with room to spare
_AMPLE = 500  # terms that the search may use whatever `max_terms` is, to choose the best few from
_ROUNDING = 100 * EPS  # an error that the rounding of F itself may explain

_error = attrgetter("error")


def _denser(target: Target, layout: PowerLayout, tol: float, hopeless: float) -> tuple[PowerLayout, Trial]:
    best = layout.system(target).solve()
    for _ in range(_REFINEMENTS):
        # Once rounding is a good part of the error, more powers only trade the rest for more of it.
        if best.error <= tol or hopeless < best.error < 4 * best.rounding:
            break
        previous, denser = best, layout.denser(best, tol)
        if np.array_equal(denser.density, layout.density):
            break
        if (fit := denser.system(target).solve()).error < best.error:
            layout, best = denser, fit
        if fit.error > 0.8 * previous.error:
            break
    return layout, best


def _reweighted(fit: Trial, tol: float) -> Trial:
    best = fit
    for _ in range(_REWEIGHTINGS if len(fit.coefficients) < 400 else 2):
        if best.error <= tol:
            break
        fit = fit.reweighted()
        best = min(best, fit, key=_error)
    return best


def _with_blocks(target: Target, layout: PowerLayout, fit: Trial, tol: float, most: int) -> Trial:
    best, idle = fit, 0
    while best.error > tol and (room := most - len(fit.coefficients)) > 1:
        layout = layout.sharper(fit, tol, room, stalled=idle > 0)
        fit = layout.system(target).solve()
        if fit.error < 0.8 * best.error:
            best, idle = fit, 0
        elif idle > max(len(best.system.degrees), 1) or best.error < 30 * _ROUNDING:  # a steep F magnifies its rounding
            break
        else:
            idle += 1
    return best


def _shortened(target: Target, full: Trial, tol: float, max_terms: int) -> tuple[Audit, bool]:
    """The sum with no more terms than `tol` needs, and whether `max_terms` cost accuracy."""
    # Fewer terms round less, so a fit that misses the tolerance is pruned too, as far as costs it next to nothing.
    goal = max(tol / 4, 1.02 * full.error)
    shortenings = Shortenings(full, max_terms, goal)
    low, high = shortenings.fewest - 1, min(len(full.coefficients), max_terms)
    longest = pruned = full if high == len(full.coefficients) else shortenings.with_terms(high)
    while high - low > 1:
        middle = (low + high) // 2
        if (fit := shortenings.with_terms(middle)).error <= goal:
            high, pruned = middle, fit
        else:
            low = middle
    result = _audited(target, pruned, tol)
    if result.error > tol and pruned is not longest:
        unpruned = _audited(target, longest, tol)
        result = unpruned if unpruned.error <= max(tol, 0.9 * result.error) else result
    return result, longest.error > 2 * full.error


def _audited(target: Target, fit: Trial, tol: float) -> Audit:
    result = audit(target, fit.terms())
    if tol < result.error < 4 * result.rounding:
        return min(result, audit(target, fit.polished().terms()), key=_error)
    return result


class _Candidate(NamedTuple):
    audit: Audit
    is_cut: bool  # whether `max_terms` cost accuracy
    full: Trial  # before any term was dropped


def _fitted(
    target: Target, layout: PowerLayout, tol: float, unreachable: float, max_terms: int, room: int
) -> _Candidate:
    """A sum that doubles can hold if that meets `tol`, or else one with blocks and up to `room` terms."""
    aim = max(0.8 * tol, unreachable)
    hopeless = _REWEIGHTING_GAIN * aim if room else np.inf  # an error that only blocks can bring down to `tol`
    layout, full = _denser(target, layout, aim, hopeless)
    if full.error <= hopeless:
        full = _reweighted(full, aim)
    if full.error <= 4 * aim or not room:
        result, is_cut = _shortened(target, full, tol, max_terms)
        if not room or is_cut or result.error <= max(tol, 4 * unreachable):
            return _Candidate(result, is_cut, full)
    full = _with_blocks(target, layout, full, max(tol / 2, 2 * unreachable, _ROUNDING / 10), room)
    return _Candidate(*_shortened(target, full, tol, max_terms), full)


def fit_terms(target: Target, tol: float, max_terms: int, exact: bool) -> tuple[Audit, str]:
    """A short sum that meets `tol`; or the best one found, and the reason that it falls short."""
    ends = target.cdf(target.start + np.exp([LOG_RANGE, -LOG_RANGE, -np.inf]))
    unreachable = max(ends[0], ends[2] - ends[1])  # what F gains where no power can follow it
    most = min(max(max_terms, _AMPLE) * 9 // 8, MOST_TERMS)  # pruning takes off about as many
    layouts, attempts = first_layouts(target, max(0.8 * tol, unreachable)), []
    for layout in layouts:
        room = most if layout is layouts[-1] else min(most, _AMPLE)
        attempts.append(_fitted(target, layout, tol, unreachable, max_terms, room if exact else 0))
        if attempts[-1].audit.error <= tol:
            return attempts[-1].audit, ""
    result, cut, full = min(attempts, key=lambda attempt: attempt.audit.error)
    crowded = bool(full.system.degrees) and len(full.coefficients) >= most - 1
    if crowded:
        limit = f"max_terms={max_terms} allows" if max_terms < MOST_TERMS else f"the most, {MOST_TERMS}"
        return result, f"needs more terms than {limit}, because {_place(full)}"
    if cut:
        return result, f"needs more terms than max_terms={max_terms} allows"
    if unreachable > result.error / 100:
        return result, f"needs powers beyond the range of a double, because a tail of F is so heavy: {_beyond(ends)}"
    if result.error < _ROUNDING or (exact and result.error < 4 * result.rounding):
        return result, "is limited by rounding"
    if not exact:
        return result, (
            "needs weights that cancel by more than a double can hold, because F is so steep in G; "
            "exact=True allows them"
        )
    return result, f"stops improving, because {_place(full)}"


def _place(fit: Trial) -> str:
    return f"F has a corner or is too steep near -log G = {fit.roughest():.3g}"


def _beyond(ends: Array) -> str:
    if ends[0] > ends[2] - ends[1]:
        return f"F is still {ends[0]:.2g} at log G = -1e289"
    return f"F still has {ends[2] - ends[1]:.2g} to gain at 1 - G = 1e-289"
