"""Any number of weighted points, reduced to a few thousand numbers that give any smooth sum over them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._core import kernels

LARGEST = 1e300  # of an x that bins and panels take
SORTED_UP_TO = 40_000  # points; beyond, one pass into bins is faster than a sort
_PROBED = 255  # points that show where the middle is
_BIN_TERMS, _PANEL_NODES = 16, 24  # as the core has them
_NO_BINS = np.empty((0, 2 + _BIN_TERMS))


class Summary(NamedTuple):
    """Points that are kept as they are, ascending and distinct, and bins that stand for the others."""

    x: Array
    weights: Array
    bins: Array  # rows of a centre, a width, and the sums of 16 polynomials
    least: float
    most: float

    @classmethod
    def of(cls, x: Array, weights: Array | None, *, sorted_up_to: float = SORTED_UP_TO) -> Summary:
        """Of finite points with positive weights. So many are all kept."""
        if len(x) <= sorted_up_to:
            x, weights = distinct(x, weights)
            return cls(x, weights, _NO_BINS, float(x[0]), float(x[-1]))
        x, least, most = np.ascontiguousarray(x), float(x.min()), float(x.max())
        if max(-least, most) > LARGEST:
            return cls.of(x, weights, sorted_up_to=len(x))
        probe = np.sort(x[:: len(x) // _PROBED + 1])
        low, middle, high = probe[np.arange(1, 4) * len(probe) // 4].tolist()
        kept, bins = map(np.frombuffer, kernels.binned(x, weights, least, middle, most, (high - low) / 2))
        return cls(*distinct(kept[::2], kept[1::2]), bins.reshape(-1, 2 + _BIN_TERMS), least, most)

    @classmethod
    def joined(cls, parts: Sequence[Summary]) -> Summary:
        """Of the points of all the parts. It is hardly larger than one of them, since their bins coincide."""
        x, weights = np.concatenate([part.x for part in parts]), np.concatenate([part.weights for part in parts])
        if len(x):
            parts = [*parts, kept := cls.of(x, weights, sorted_up_to=0)]
            x, weights = kept.x, kept.weights
        bins = np.concatenate([part.bins for part in parts])
        places, which = np.unique(bins[:, :2], axis=0, return_inverse=True)
        sums = np.zeros((len(places), _BIN_TERMS))
        np.add.at(sums, which.ravel(), bins[:, 2:])
        least, most = min(part.least for part in parts), max(part.most for part in parts)
        return cls(x, weights, np.hstack([places, sums]), least, most)

    def panels(self, origin: float) -> kernels.Panels:
        """The tree that a likelihood is summed over, for a support that begins at `origin` or later."""
        x, weights, widths = self.x, self.weights, np.zeros(len(self.x))
        if len(self.bins):
            nodes, node_weights = self._bins_as_nodes()
            order = np.argsort(x := np.concatenate([x, nodes.ravel()]), kind="stable")
            widths = np.concatenate([widths, self.bins[:, 1].repeat(_BIN_TERMS)])[order]
            x, weights = x[order], np.concatenate([weights, node_weights.ravel()])[order]
        return kernels.Panels(x, weights, widths, self.least, self.most, origin, *_panel_rule())

    def points(self) -> tuple[Array, Array]:
        """Ascending points with positive weights, whose sums differ from the true ones by some 1e-13."""
        if not len(self.bins):
            return self.x, self.weights
        nodes, weights = self._bins_as_nodes()
        starts = np.arange(len(nodes)) * _BIN_TERMS
        x, weights = gauss_rules(nodes.ravel(), weights.ravel(), starts, 4)
        x = np.clip(x, self.least, self.most)
        return distinct(np.concatenate([self.x, x]), np.concatenate([self.weights, weights]))

    def _bins_as_nodes(self) -> tuple[Array, Array]:
        """For each bin, 16 points whose weights, of either sign, give its sums."""
        nodes, to_weights = _bin_rule()
        return self.bins[:, :1] + self.bins[:, 1:2] / 2 * nodes, self.bins[:, 2:] @ to_weights


def distinct(x: Array, weights: Array | None) -> tuple[Array, Array]:
    """Ascending, with ties as one point."""
    if weights is None:
        x, weights = np.sort(x), np.ones(len(x))
    else:
        order = np.argsort(x)
        x, weights = x[order], weights[order]
    is_new = x[1:] != x[:-1]
    if is_new.all():
        return x, weights
    firsts = np.flatnonzero(np.r_[True, is_new])
    return x[firsts], np.add.reduceat(weights, firsts)


def gauss_rules(x: Array, weights: Array, starts: np.ndarray, size: int) -> tuple[Array, Array]:
    """For each run of ascending points from one of `starts`, up to `size` points with the same first 2 size moments.

    Their weights are positive. The recurrence is Stieltjes's, and the nodes are the eigenvalues of its matrix.
    """
    run = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(x)))
    first, last = x[starts], x[np.r_[starts[1:], len(x)] - 1]
    centre, half = first / 2 + last / 2, np.maximum(last / 2 - first / 2, 1e-300)
    u, mass = (x - centre[run]) / half[run], np.add.reduceat(weights, starts)
    jacobi, shares = np.zeros((len(starts), size, size)), weights / mass[run]
    before, here, norm = np.zeros(len(x)), np.ones(len(x)), np.zeros(len(starts))
    for k in range(size):
        jacobi[:, k, k] = mean = np.add.reduceat(shares * u * here * here, starts)
        if k + 1 < size:
            before, here = here, (u - mean[run]) * here - norm[run] * before
            square = np.add.reduceat(shares * here * here, starts)
            # With no more distinct points than nodes so far, only rounding is left, and the run's rule ends.
            jacobi[:, k + 1, k] = norm = np.sqrt(np.where(square > 1e-10, square, 0))
            here *= np.divide(1, norm, out=np.zeros_like(norm), where=norm > 0)[run]
    nodes, vectors = np.linalg.eigh(jacobi)
    shares = vectors[:, 0] ** 2
    is_used = shares > 1e-14
    return (centre[:, None] + half[:, None] * np.clip(nodes, -1, 1))[is_used], (mass[:, None] * shares)[is_used]


def _short(nodes: Array, bits: int) -> Array:
    """With so few bits that a centre plus a power of two times a node is exact."""
    return np.asarray(np.round(nodes * 2**bits) / 2**bits)


@cache
def _panel_rule() -> tuple[Array, Array]:
    """A panel's nodes, and the matrix from values there to Chebyshev coefficients. A corner cannot hide at an end."""
    from numpy.polynomial import chebyshev

    nodes = _short(chebyshev.chebpts2(_PANEL_NODES), 20)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, _PANEL_NODES - 1)).astype(float)


@cache
def _bin_rule() -> tuple[Array, Array]:
    """A bin's nodes, and the matrix from its sums of u^b T_4a(u) to weights there."""
    from numpy.polynomial import chebyshev

    nodes = _short(chebyshev.chebpts1(_BIN_TERMS), 14)
    basis = chebyshev.chebvander(nodes, 12)[:, ::4, None] * nodes[:, None, None] ** np.arange(4)
    return nodes, np.linalg.inv(basis.reshape(_BIN_TERMS, _BIN_TERMS)).astype(float)
