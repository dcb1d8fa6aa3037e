"""Which part of the x axis to show, and how much of a curve's height."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gfam._api.distribution import Distribution
from gfam._base.typing import Array, ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PROBABILITIES = 1 / (1 + np.exp(-np.linspace(-9, 9, 241)))
WIDE = 100.0  # quartiles further apart than this factor call for a logarithmic axis
_EXTREME = 1e200  # Matplotlib's ticks overflow well before the floats do


class View(NamedTuple):
    lower: float
    upper: float
    log: bool

    def spaced(self, count: int) -> Array:
        return np.geomspace(self.lower, self.upper, count) if self.log else np.linspace(self.lower, self.upper, count)

    def grid(self, dist: Distribution) -> Array:
        """Even steps, and the quantiles too, so that no peak or pole falls between two points."""
        with np.errstate(invalid="ignore"):
            ends = np.nextafter(np.array(dist.support())[:, None], [-np.inf, np.inf])
        x = np.concatenate([self.spaced(401), quantiles(dist, _PROBABILITIES), ends[np.abs(ends) > 1 / _EXTREME]])
        return np.unique(x[(self.lower <= x) & (x <= self.upper)])

    def widened(self, margin: float) -> View:
        if self.log:
            factor = np.exp(margin * (np.log(self.upper) - np.log(self.lower)))
            return View(self.lower / factor, self.upper * factor, True)
        pad = margin * (self.upper - self.lower)
        return View(self.lower - pad, self.upper + pad, False)

    def apply(self, ax: Axes, margin: float = 0.0) -> None:
        if self.log:
            ax.set_xscale("log")
        ax.set_xlim(self.widened(margin)[:2])


def quantiles(dist: Distribution, shares: ArrayLike) -> Array:
    """Of the mass that an axis can show. The rest is at infinity, as a cured share is, or overflows on the way."""
    below, reached = dist.cdf([-_EXTREME, _EXTREME])
    return np.asarray(np.clip(dist.ppf(below + np.multiply(shares, reached - below)), -_EXTREME, _EXTREME))


def bounded_view(lower: float, upper: float, log: bool) -> View:
    lower, upper = np.clip([lower, upper], 1 / _EXTREME if log else -_EXTREME, _EXTREME)
    if upper - lower <= 1e-12 * abs(upper):
        pad = 0.1 * abs(upper) or 1.0
        lower, upper = lower - pad, upper + pad
    return View(float(lower), float(upper), log)


def view_of(dists: Sequence[Distribution], log: bool = False) -> View:
    """The central 99.8% of each distribution, cut short where a tail would crowd out its own body or the others'."""
    body = np.array([quantiles(dist, [0.001, 0.01, 0.25, 0.75, 0.99, 0.999]) for dist in dists])
    low, first_centile, first, third, last_centile, high = body.T
    start, end = np.clip([dist.support() for dist in dists], -_EXTREME, _EXTREME).T
    is_vast = third.max() > WIDE * min(first.max(), third.min(), WIDE * first.min())
    if start.min() >= 0 and (log or is_vast):
        return bounded_view(first_centile.min(), last_centile.max(), True)
    spread = third - first
    lower = min(np.median(np.maximum(low, first - 5 * spread)), np.maximum(low, first - 2 * spread).min())
    upper = max(np.median(np.minimum(high, third + 5 * spread)), np.minimum(high, third + 2 * spread).max())
    peaks = np.concatenate([_peaks(dist) for dist in dists])  # a mixture's lesser mode may lie far out
    lower = max(low.min(), 2 * peaks.min() - upper) if (peaks < lower).any() else lower
    upper = min(high.max(), 2 * peaks.max() - lower) if (peaks > upper).any() else upper
    near = 0.3 * (upper - lower)
    return bounded_view(
        start.min() if lower - start.min() < near else lower, end.max() if end.max() - upper < near else upper, False
    )


def _peaks(dist: Distribution) -> Array:
    """The modes among the central 99% of the mass."""
    x = quantiles(dist, _PROBABILITIES[np.abs(_PROBABILITIES - 0.5) < 0.495])
    y = dist.logpdf(x)
    return np.asarray(x[1:-1][(y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:])])


def finite(y: Array) -> Array:
    """With nan, which Matplotlib leaves out, for whatever it cannot draw."""
    return np.where(np.abs(y) < _EXTREME, y, np.nan)


def reach(probabilities: list[Array]) -> float:
    """How much of [0, 1] to show. Heavy censoring, or a large cured share, leaves all there is to see close to 0."""
    highest = max((float(np.nanmax(p, initial=0)) for p in probabilities), default=1)
    return 1.1 * highest if 0 < highest < 0.5 else 1.0


def ceiling(dist: Distribution, x: Array, y: Array, upto: float = 0.99) -> float:
    """A height that shows every peak and the body of the curve, but lets a pole or a soaring tail run off the top."""
    inside = np.isfinite(y) & (y > 0)
    if not inside.any():
        return 0.0
    x, y = x[inside], y[inside]
    low, high, last = quantiles(dist, [1e-4, 0.99, upto])
    start, end = max(x[0], low), min(x[-1], high)
    rim = 0.03 * (end - start)
    body = (start + rim <= x) & (x <= np.clip(last, start + 2 * rim, end - rim))
    body[1:-1] |= (y[1:-1] > y[:-2]) & (y[1:-1] > y[2:]) & (start < x[1:-1]) & (x[1:-1] < end)
    return float(min(y.max(), 1.6 * y[body].max()) if body.any() else y.max())
