"""Whether an integral is finite, from the tails alone.

A verdict is 0 where the integral is finite, and otherwise its value: inf, -inf or nan. So the verdicts of the two
ends add up to that of the whole. The leading order decides, and the full expansion is asked only on a knife edge.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._base.typing import Array
from gfam._model.decay import is_always_light, leading
from gfam._properties.batch import Batch
from gfam._steps.chain import Chain
from gfam._steps.combination import branch_laws

if TYPE_CHECKING:
    from gfam._model.tails import Tail

_MARGIN = 1e-9


def _rate(batch: Batch, upper: bool, level: int = 0) -> Any:
    """At level 0 the tail index, the k in P = exp(-k t). nan if the leading order does not tell."""
    if upper and not batch.chain.is_proper:
        return 0.0
    if level == 0 and is_always_light(batch.chain, len(batch.values), upper):
        return math.inf
    order = leading(batch.chain, batch.values, upper=upper)
    return math.nan if order is None else order.rate(level)


def _tail(batch: Batch, row: int, upper: bool) -> Tail:
    from gfam._model.tails import tail

    return tail(batch.chain, batch.row(row), upper=upper)


def _diverges(batch: Batch, upper: bool, at_risk: Any, decay: Any, growth: Any, exact: Callable[..., bool]) -> Any:
    """Whether `growth` beats `decay`. Where they are too close to call, `exact(tail, row)` says if it is finite."""
    at_risk = at_risk & np.ones(batch.count, bool)
    diverges = at_risk & (growth > decay * (1 + _MARGIN))
    for row in np.flatnonzero(at_risk & ~diverges & ~np.less(growth, decay * (1 - _MARGIN))):
        diverges[row] = not exact(_tail(batch, int(row), upper), row)
    return diverges


def power_at_end(batch: Batch, upper: bool, r: Any, s: Any = 0.0, wanted: Any = True) -> Array:
    """The verdict on E[X^r P^s] near one end."""
    end, zeros = batch.ends[upper], np.zeros(batch.count)
    growth, s = np.where(np.isinf(end), r, np.where(end == 0, -r, 0.0)), s + zeros
    if not (at_risk := wanted & (growth > 0)).any():
        return zeros

    def exact(tail: Tail, row: int) -> bool:
        return tail.power_is_integrable(growth[row], s[row])

    diverges = _diverges(batch, upper, at_risk, _rate(batch, upper) * (1 + s), growth, exact)
    negative = (end <= 0 if upper else end < 0) & (r % 2 == 1)
    return np.where(diverges, np.where(negative, -np.inf, np.inf), zeros)


def polynomial(batch: Batch, r: Any) -> Array:
    """The verdict on E[X^r] for whole r >= 0."""
    return power_at_end(batch, False, r) + power_at_end(batch, True, r)


def exponential(batch: Batch, t: Array) -> Array:
    """The verdict on E[exp(t X)]."""
    verdict = np.where(np.isnan(t), np.nan, 0.0)
    for upper in (False, True):
        at_risk = np.isinf(batch.ends[upper]) & (t > 0 if upper else t < 0)
        if at_risk.any():
            rate = _rate(batch, upper, level=1)
            verdict[_diverges(batch, upper, at_risk, rate, 1.0, lambda tail, k: tail.has_mgf(abs(t[k])))] = np.inf
    return verdict


def only_just_diverges(batch: Batch, t: Array, verdict: Array) -> Any:
    """Whether E[exp(t X)], whose verdict is given, is infinite at t but finite a shade nearer 0."""
    return np.isinf(verdict) & (exponential(batch, t * (1 - _MARGIN)) == 0)


def density_power(batch: Batch, order: Array, wanted: Any) -> Any:
    """Whether the integral of f^order diverges."""
    diverges = np.zeros(batch.count, bool)
    for upper in (False, True):
        growth = np.where(np.isinf(batch.ends[upper]), 1 - order, order - 1)
        if (at_risk := wanted & (growth > 0)).any():
            decay = _rate(batch, upper) * order
            diverges |= _diverges(batch, upper, at_risk, decay, growth, lambda tail, k: tail.has_renyi(order[k]))
    for branch in _branches(batch.chain):  # one that begins or ends inside the support may do so with a pole
        part = Batch(branch, batch.values, batch.count)
        for upper, end in zip((False, True), part.ends, strict=True):
            if (inside := (batch.ends[0] < end) & (end < batch.ends[1]) & wanted & (order > 1)).any():
                decay = _rate(part, upper) * order
                diverges |= _diverges(part, upper, inside, decay, order - 1, lambda tail, k: tail.has_renyi(order[k]))
    return diverges


def _branches(chain: Chain) -> Iterator[Chain]:
    """Each chain inside a combination, as a distribution of x."""
    for branch in branch_laws(chain):
        yield from (branch, *_branches(branch))


def log_density(batch: Batch, wanted: Any) -> Array:
    """The verdict on E[-log f]. It takes a tail slower than every power to make that infinite."""
    verdict = np.zeros(batch.count)
    for upper in (False, True):
        slow = _diverges(batch, upper, wanted, _rate(batch, upper), 0.0, lambda tail, _: tail.has_entropy())
        verdict += np.where(slow, np.where(np.isinf(batch.ends[upper]), np.inf, -np.inf), 0.0)
    return verdict
