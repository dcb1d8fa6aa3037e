"""Weighted draws from a posterior in a few dimensions, and its evidence. Nothing here knows of laws or samples.

Tempered sequential Monte Carlo carries particles from the prior to the posterior, and so finds its modes. A mixture of
Student's t is then fitted to them, and importance sampling from it gives the result. Those draws are independent, so
their weights give the evidence, each mode's share and the Monte Carlo error, and show if the mixture will do.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from gfam._base.typing import Array

Logs: TypeAlias = Callable[[Array], Array]  # from n rows of points, the log prior and the log-likelihood: (2, n)

_PATCH_POINTS, _PATCH_PARTS = 200, 4
_SPARE_PATCHES = 4
_DEGREES = 6  # of freedom: tails heavy enough to bound the weights, at a small cost in the middle
_MOST_STAGES, _MOST_MOVES = 500, 12
_UNMOVED = 0.4  # the share of particles that a stage may leave where resampling put them
_HEAVIEST = 0.002  # of the whole weight, on one draw. More tells of a region that the mixture has all but missed.
_PEAKS = 0.1  # of the proposals come from the peaks that were given
_BATCH = 8192  # proposals; their densities then stay in the cache


class _Attempt(NamedTuple):
    particles: int
    parts: int  # of the mixture that moves them
    patches: int  # of the last mixture, before any draw counts
    patience: int  # the most proposals for each effective draw


_ATTEMPTS = (_Attempt(1000, 4, 1, 3), _Attempt(4000, 16, 12, 25), _Attempt(16_000, 32, 24, 200))


class Weighted(NamedTuple):
    points: Array
    weights: Array  # which sum to 1
    log_evidence: float


class Mixture:
    """Of multivariate t distributions, with these shares, centres and scale matrices."""

    def __init__(self, shares: Array, centres: Array, scales: Array) -> None:
        self.shares, self.centres, self.scales, size = shares / shares.sum(), centres, scales, centres.shape[1]
        self.roots = np.linalg.cholesky(scales)
        self.whiteners, self.power = np.linalg.inv(self.roots), (_DEGREES + size) / 2
        constant = math.lgamma(self.power) - math.lgamma(_DEGREES / 2) - size / 2 * math.log(_DEGREES * math.pi)
        self.heights = constant + np.log(self.shares) - np.log(self.roots.diagonal(0, 1, 2)).sum(axis=1)

    @classmethod
    def fitted(cls, points: Array, parts: int) -> Mixture:
        """The points are halved along their widest axes until there are so many `parts`, which EM then adjusts."""
        spread, least = points.std(axis=0), 4 * (points.shape[1] + 1)
        labels, scaled = np.zeros(len(points), int), points / spread
        for halving in range(parts.bit_length() - 1):
            for label in range(1 << halving):
                if len(rows := np.flatnonzero(labels == label)) > 4 * least:
                    centred = scaled[rows] - scaled[rows].mean(axis=0)
                    labels[rows[centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0]] += 1 << halving
        members = (labels == np.arange(parts)[:, None]).astype(float)
        for is_last in (False, False, True):
            members = members[members.sum(axis=1) > least]
            counts = members.sum(axis=1)
            centres = members @ points / counts[:, None]
            offsets = points.T - centres[..., None]
            scales = offsets * members[:, None] @ offsets.transpose(0, 2, 1) / counts[:, None, None]
            mixture = cls(counts, centres, scales * (1 + 1e-9 * np.eye(len(spread))) + np.diag(1e-6 * spread) ** 2)
            if not is_last:
                members = _normalised(mixture._log_parts(points))[0]
        return mixture

    def joined(self, other: Mixture, share: float) -> Mixture:
        shares = np.append((1 - share) * self.shares, share * other.shares)
        return Mixture(shares, np.vstack([self.centres, other.centres]), np.vstack([self.scales, other.scales]))

    def _log_parts(self, points: Array) -> Array:
        z = self.whiteners @ (np.ascontiguousarray(points.T) - self.centres[..., None])
        logs: Array = self.heights[:, None] - self.power * np.log1p(np.einsum("kpn,kpn->kn", z, z) / _DEGREES)
        return logs

    def logpdf(self, points: Array) -> Array:
        return _normalised(self._log_parts(points))[1]

    def rvs(self, count: int, rng: np.random.Generator) -> Array:
        """Draws in the order of their parts."""
        z = rng.standard_normal((count, self.centres.shape[1])) * np.sqrt(
            _DEGREES / rng.chisquare(_DEGREES, (count, 1))
        )
        pieces = np.split(z, np.cumsum(rng.multinomial(count, self.shares))[:-1])
        return np.vstack(
            [centre + own @ root.T for centre, own, root in zip(self.centres, pieces, self.roots, strict=True)]
        )


def _normalised(logs: Array) -> tuple[Array, Array]:
    """Weights that sum to 1 along the first axis, from their logs; and the log of what they summed to."""
    top = logs.max(axis=0)
    weights = np.exp(logs - top)
    total = weights.sum(axis=0)
    return weights / total, top + np.log(total)


def resampled_rows(weights: Array, count: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling, in a random order: each row comes as often as its weight says, rounded up or down."""
    rows = np.searchsorted(np.cumsum(weights)[:-1], (rng.random() + np.arange(count)) / count, "right")
    return rng.permutation(rows)


def _next_step(logliks: Array, room: float) -> float:
    """The rise in the likelihood's power, up to `room`, that leaves half of the particles effective."""
    low, high, middle = -745.0, math.log(room), math.log(room)
    while high - low > 0.05:
        weights = _normalised(math.exp(middle) * logliks)[0]
        low, high = (middle, high) if weights @ weights < 2 / len(weights) else (low, middle)
        middle = (low + high) / 2
    return room if low == math.log(room) else math.exp(low)


def _tempered(logs: Logs, points: Array, parts: int, rng: np.random.Generator) -> Array | None:
    """Draws of the prior, carried to the posterior by way of prior * likelihood^power; or None if they never arrive."""
    values, power, count = logs(points), 0.0, len(points)
    for _ in range(_MOST_STAGES):
        step = _next_step(values[1], 1 - power)
        power = 1.0 if step == 1 - power else power + step
        rows = resampled_rows(_normalised(step * values[1])[0], count, rng)
        points, values, unmoved = points[rows], values[:, rows], np.ones(count, bool)
        mixture = Mixture.fitted(points, parts)
        for move in range(_MOST_MOVES):
            # By turns: a leap to anywhere in the mixture, and a step like those between the particles themselves.
            if move % 3 < 2:
                proposed = rng.permutation(mixture.rvs(count, rng))
                log_ratio = mixture.logpdf(points) - mixture.logpdf(proposed)
            else:
                lengths = 10 ** rng.uniform(-2, 0, (count, 1))
                proposed, log_ratio = (
                    points + lengths * (rng.permutation(points) - rng.permutation(points)),
                    np.zeros(count),
                )
            found = logs(proposed)
            log_ratio += found[0] - values[0] + power * (found[1] - values[1])
            accepted = log_ratio > -rng.standard_exponential(count)
            points[accepted], values[:, accepted] = proposed[accepted], found[:, accepted]
            unmoved &= ~accepted
            if unmoved.mean() < (_UNMOVED if power < 1 else _UNMOVED / 2):
                break
        if power == 1:
            return np.asarray(points)
    return None


def _proposals(logs: Logs, mixture: Mixture, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """At least `count` draws of the mixture, and their log weights."""
    batches = [mixture.rvs(_BATCH, rng) for _ in range(math.ceil(count / _BATCH))]
    return np.vstack(batches), np.concatenate([logs(one).sum(axis=0) - mixture.logpdf(one) for one in batches])


def _importance(
    logs: Logs, mixture: Mixture, wanted: int, attempt: _Attempt, rng: np.random.Generator
) -> Weighted | None:
    """`wanted` effective draws, or None if the attempt runs out of patience.

    Heavy weights show where the mixture is too thin, as at the ends of a ridge. It is patched there, as in Raftery and
    Bao's incremental mixtures, and the draws begin again.
    """
    points, log_weights = _proposals(logs, mixture, 1, rng)
    for patch in range(1, attempt.patches + min(attempt.patches, _SPARE_PATCHES) + 1):
        heaviest = points[np.argpartition(log_weights, -_PATCH_POINTS)[-_PATCH_POINTS:]]
        mixture = mixture.joined(Mixture.fitted(heaviest, _PATCH_PARTS), 1 / (patch + 4))
        points, log_weights = _proposals(logs, mixture, 1, rng)
        while patch >= attempt.patches:
            weights, total = _normalised(log_weights)
            shortfall = max(wanted * (weights @ weights), weights.max() / _HEAVIEST)
            if shortfall <= 1:
                return Weighted(points, weights, float(total) - math.log(len(weights)))
            if not len(weights) * shortfall <= attempt.patience * wanted:
                break
            more, their_logs = _proposals(logs, mixture, math.ceil(len(weights) * min(shortfall - 1, 1)), rng)
            points, log_weights = np.vstack([points, more]), np.append(log_weights, their_logs)
    return None


def sample(
    logs: Logs, prior: Callable[[int], Array], peaks: Mixture | None, wanted: int, rng: np.random.Generator
) -> Weighted | None:
    """`wanted` effective draws, or None if no attempt can be trusted.

    `prior` gives so many draws at which the likelihood is positive. `peaks` covers modes that may be too narrow for
    any particle to find.
    """
    for attempt in _ATTEMPTS:
        try:
            if (particles := _tempered(logs, prior(attempt.particles), attempt.parts, rng)) is None:
                continue
            mixture = Mixture.fitted(particles, 2 * attempt.parts)
            mixture = mixture.joined(peaks, _PEAKS) if peaks else mixture
            if found := _importance(logs, mixture, wanted, attempt, rng):
                return found
        except np.linalg.LinAlgError:  # the particles have collapsed
            continue
    return None
