"""The order between two distributions."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from gfam._base import public
from gfam._base.typing import Array
from gfam._evaluation.pointwise import evaluate
from gfam._model.law import Law
from gfam._model.tails import tail
from gfam._properties.scaled import EPSILON, TOLERANCE
from gfam._properties.scan import grid
from gfam._properties.shapes import believed

Relation: TypeAlias = Literal["<=", ">=", "=="] | None

_COMPARED = ("logcdf", "logsf", "loghazard", "logpdf")


@public
class StochasticOrder(NamedTuple):
    """How the first distribution stands to the second: ``"<="``, ``">="``, ``"=="``, or None if neither is smaller.

    Attributes
    ----------
    usual : str or None
        ``"<="`` if S1 <= S2 everywhere.
    hazard_rate : str or None
        ``"<="`` if the first hazard is nowhere below the second.
    likelihood_ratio : str or None
        ``"<="`` if f2 / f1 never falls.

    Examples
    --------
    >>> import gfam
    >>> gfam.stochastic_order(gfam.weibull(shape=1, scale=1), gfam.weibull(shape=2, scale=1)).usual is None
    True
    """

    usual: Relation
    hazard_rate: Relation
    likelihood_ratio: Relation


def stochastic_order(first: Law, second: Law) -> StochasticOrder:
    for law in (first, second):
        law.require_one("stochastic_order")
    with np.errstate(all="ignore"):
        x = _common_grid(first, second)
        bounds = {law: {name: _bounds(law, name, x) for name in _COMPARED} for law in (first, second)}
        smaller, larger = _orders(first, second, bounds), _orders(second, first, bounds)
    relations: dict[tuple[bool, bool], Relation] = {(True, True): "==", (True, False): "<=", (False, True): ">="}
    return StochasticOrder(*(relations.get(pair) for pair in zip(smaller, larger, strict=True)))


def _common_grid(*laws: Law) -> Array:
    x = np.union1d(*(grid(law) for law in laws))
    for law in laws:
        lower, upper = law.support()
        x = x[(x != lower) & (x != upper)]
        if not law.chain.has_exact_tails:  # SciPy's zeros inside the support are underflow
            x = x[
                (x < lower)
                | (x > upper)
                | (
                    np.minimum(evaluate(law, "logpdf", x), evaluate(law, "logcdf", x) + evaluate(law, "logsf", x))
                    > -700
                )
            ]
    return x


def _bounds(law: Law, name: str, x: Array) -> tuple[Array, Array]:
    """Between which a log function lies, given that two distributions round log x differently."""
    y, noise = believed(law, name, x)
    lower, upper = law.support()
    blur = 4 * EPSILON * (1 + np.abs(np.log(np.where(x == 0, 1, np.abs(x)))))
    noise += np.abs(evaluate(law, name, x * (1 - blur)) - y)
    noise = np.where((x < lower) | (x > upper), 0.0, noise)
    known = np.isfinite(noise)  # inside the support, an infinite log is an overflow
    return np.where(known, y - noise, -np.inf), np.where(known, y + noise, np.inf)


def _orders(small: Law, large: Law, bounds: dict[Law, dict[str, tuple[Array, Array]]]) -> tuple[bool, bool, bool]:
    """Whether nothing speaks against `small` being the smaller, in each order."""

    def ever_above(one: Law, other: Law, name: str) -> bool:
        return bool((bounds[one][name][0] > bounds[other][name][1]).any())

    usual = not (
        ever_above(small, large, "logsf")
        or ever_above(large, small, "logcdf")
        or _reaches_further(small, large, upper=True)
        or _reaches_further(large, small, upper=False)
    )
    hazard_rate = usual and not ever_above(large, small, "loghazard")
    (small_low, small_high), (large_low, large_high) = bounds[small]["logpdf"], bounds[large]["logpdf"]
    ratio_falls = (np.fmax.accumulate(large_low - small_high) > large_high - small_low).any()
    return usual, hazard_rate, hazard_rate and not ratio_falls


def _reaches_further(one: Law, other: Law, *, upper: bool) -> bool:
    """Whether `one` has the heavier tail in the end, which may be far beyond the doubles."""
    ours, theirs = (law.support()[upper] for law in (one, other))
    if ours != theirs:
        return bool((ours > theirs) == upper)
    if not (one.chain.has_exact_tails and other.chain.has_exact_tails):
        return False
    ours, theirs = (tail(law.chain, law.values, upper=upper).minus_log_mass for law in (one, other))
    return bool((theirs.log() - ours.log()).limit() > TOLERANCE)
