"""Shannon's and Renyi's entropies. Both are judged by their absolute error, unless they are large."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from gfam._base.typing import Array
from gfam._model.law import Law
from gfam._properties import existence
from gfam._properties.batch import Batch, Points
from gfam._properties.quadrature import expectation
from gfam._properties.scaled import EPSILON, Scaled
from gfam._steps.combination import branch_laws
from gfam._steps.mixture import Blend

# From the points, log f and the noise in it, to an `Integrand`'s three results.
OfDensity = Callable[[Points, Array, Array], tuple[Any, Any, Any]]


def _judged(value: Any, error: Any) -> Scaled:
    return Scaled(value, error, np.maximum(np.abs(value), 1))


def _mean(batch: Batch, function: OfDensity, wanted: Any) -> Scaled:
    """The expectation of a function of the log-density."""
    by_parts = not batch.is_estimated and bool(_branch_laws(batch.variable.core))
    if by_parts and any(isinstance(part, Blend) for part in batch.chain.parts):
        return _mean_by_parts(batch, function, wanted)
    result = expectation(batch, lambda at: function(at, *at.log_density()), wanted, slope=True)
    if by_parts and (missed := wanted & ~result.converged).any():
        return result.where(missed, _mean_by_parts(batch, function, missed))
    return result


def _mean_by_parts(batch: Batch, function: OfDensity, wanted: Any) -> Scaled:
    """The same, as the sum over the parts of E[g f / q], where q is the sum of their densities.

    The whole law's log-odds cannot resolve a plateau, nor an end that lies inside another part. Each part's own can.
    """
    whole, all_rows = Batch(batch.variable.core, batch.values, batch.count), np.arange(batch.count)
    parts = list(_parts(whole, -np.inf, np.inf))

    def integrand(own: int, function: OfDensity, at: Points) -> tuple[Any, Any, Any]:
        def logs(y: Array) -> Array:
            return np.array(
                [
                    np.where((at.of(lower) < y) & (y < at.of(upper)), part.at("logpdf", at.rows, y), -np.inf)
                    for part, lower, upper in parts
                ]
            )

        # The ratio f / q is smooth, so the nearest double serves. Its change a little further in shows if it does not.
        lower, upper = (at.of(end) for end in parts[own][1:])
        y, neighbour = (_inside(at.x, lower, upper, steps) for steps in (1, 8))
        densities = logs(y)
        log_ratio = whole.at("logpdf", at.rows, y) - np.logaddexp.reduce(densities)
        change = np.zeros(y.shape)
        if (y != neighbour).any():
            change = np.abs(whole.at("logpdf", at.rows, neighbour) - np.logaddexp.reduce(logs(neighbour)) - log_ratio)
        densities[own], noise = at.log_density()
        noise = noise + np.where(change > 1e-6, 1e3, 1) * change + 4 * EPSILON * np.abs(log_ratio)
        log_x = y + at.of(batch.log_unit) if batch.variable.logarithmic else 0.0
        log, sign, own_noise = function(at, log_ratio + np.logaddexp.reduce(densities) - log_x, noise)
        return np.where(log_ratio == -np.inf, -np.inf, log + log_ratio), sign, own_noise + noise

    def total(function: OfDensity) -> Scaled:
        result = Scaled(np.zeros(batch.count))
        for own, (part, lower, upper) in enumerate(parts):
            first, last = part.at("logodds", all_rows, np.stack([lower, upper], 1)).T
            first, last = np.where(lower > part.ends[0], first, -np.inf), np.where(upper < part.ends[1], last, np.inf)
            has_mass = (lower < upper) & (first < last)
            share = expectation(
                part, partial(integrand, own, function), wanted & has_mass, lower=first, upper=last, slope=True
            )
            result = result.where(has_mass, result + share.times_exp(-np.abs(np.clip(0.0, first, last))))
        return result

    # The mass is 1 but for the rounding of narrow limits, which dividing by it takes out.
    return (total(function) * total(lambda at, *_: (np.zeros(at.v.shape), 1.0, 0.0)) ** -1).unless(
        np.where(wanted, 0, np.nan)
    )


_branch_laws = lru_cache(maxsize=256)(branch_laws)  # programs are cached by the identity of a chain


def _parts(batch: Batch, lower: Any, upper: Any) -> Iterator[tuple[Batch, Array, Array]]:
    """The distributions that no combination divides further, each with the range in which it counts."""
    lower, upper = np.maximum(lower, batch.ends[0]), np.minimum(upper, batch.ends[1])
    if not (branches := _branch_laws(batch.chain)):
        yield batch, lower, upper
    for branch in branches:
        yield from _parts(Batch(branch, batch.values, batch.count), lower, upper)


def _inside(x: Array, lower: Any, upper: Any, steps: int) -> Array:
    """`x`, kept so many doubles away from the finite ends."""
    below, above = (steps * np.nan_to_num(np.maximum(np.spacing(np.abs(end)), 1e-300)) for end in (lower, upper))
    return np.asarray(np.clip(x, lower + below, upper - above))


def entropy(batch: Batch, wanted: Any = True) -> Scaled:
    def minus_log(_: Points, log_f: Array, noise: Array) -> tuple[Any, Any, Any]:
        size = 1 + np.abs(log_f)
        return np.log(size), -log_f / size, noise / size

    verdict = existence.log_density(batch, wanted)
    result = _mean(batch, minus_log, wanted & (verdict == 0)).at_scale(0.0)
    return _judged(result.value, result.error).unless(verdict)


def _length_of_support(batch: Batch) -> Array:
    """Without its gaps."""
    pieces = np.array([[np.full(batch.count, end) for end in piece] for piece in batch.chain.pieces(batch.values)])
    lowers, uppers = np.moveaxis(np.take_along_axis(pieces, np.argsort(pieces[:, :1], axis=0), 0), 1, 0)
    lowers[1:] = np.maximum(lowers[1:], np.maximum.accumulate(uppers)[:-1])  # what is not covered already
    return np.asarray(np.where(lowers < uppers, uppers - lowers, 0.0).sum(0))


def peak(law: Law, order: Array) -> Any:
    """log(max f), if any of the orders needs it."""
    if not (order == np.inf).any():
        return np.nan
    from gfam._properties.shapes import highest_log_density

    return highest_log_density(law)


def renyi_entropy(batch: Batch, order: Array, log_peak: Array) -> Scaled:
    """-log E[f^excess] / excess, where excess = order - 1."""
    excess = order - 1
    ordinary = (order > 0) & (order < np.inf) & (order != 1)
    verdict = np.where(existence.density_power(batch, order, ordinary), -excess * np.inf, 0.0)
    wanted = ordinary & (verdict == 0)

    def power(at: Points, log_f: Array, noise: Array) -> tuple[Any, Any, Any]:
        return at.of(excess) * log_f, 1.0, np.abs(at.of(excess)) * noise

    log = _mean(batch, power, wanted).logarithm()
    result = _judged(-log.value / excess, log.error / np.abs(excess))
    if (near_one := wanted & (np.abs(excess) < 0.05)).any():
        result = result.where(near_one, _polished(batch, excess, result.value, near_one))
    if (order == 1).any():
        result = result.where(order == 1, entropy(batch, order == 1))
    peak_error = np.where(np.isinf(log_peak), 0.0, 1e-11 * (1 + np.abs(log_peak)))
    result = result.where(order == np.inf, _judged(-log_peak, peak_error))
    length = _length_of_support(batch)
    result = result.where(order == 0, _judged(np.log(length), np.where(length < np.inf, EPSILON, 0.0)))
    return result.unless(np.where(np.isnan(order), np.nan, verdict))


def _polished(batch: Batch, excess: Array, guess: Array, wanted: Any) -> Scaled:
    """Near order 1 the expectation is near 1, and its digits are in the difference."""

    def integrand(at: Points, log_f: Array, noise: Array) -> tuple[Any, Any, Any]:
        z, noise = at.of(excess) * (log_f + at.of(guess)), np.abs(at.of(excess)) * noise
        share = -np.expm1(-np.maximum(np.abs(z), 1e-3 * noise))
        return np.maximum(z, 0) + np.log(share), np.sign(z), np.where(z > -40, noise / share, 0.0)

    rest = _mean(batch, integrand, wanted).at_scale(0.0)
    return _judged(guess - np.log1p(rest.value) / excess, rest.error / np.abs(excess * (1 + rest.value)))
