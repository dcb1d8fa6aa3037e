"""The nonparametric maximum-likelihood estimate of a sample's distribution.

``scipy.stats.ecdf`` takes no weights, late entry, or left or interval censoring, so it is only the tests' reference.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from gfam._base.typing import Array
from gfam._evaluation.sample import Sample

_TOLERANCE = 1e-7  # on the change in the cdf over one round, as a share of the mass observed
_MOST_ROUNDS = 500
_MOST_MARKS = 200


@dataclass(frozen=True, eq=False)
class Empirical:
    """All the mass is in the cells (left, right], in order; a cell with equal ends is a point.

    With late entry, the distribution is that of X given X > origin. What remains when `cdf` stops short of 1 lies
    beyond `end`.
    """

    name: str
    left: Array
    right: Array
    cdf: Array  # at the right of each cell
    origin: float
    end: float
    censored: Array  # the distinct times of right-censoring
    failures: float
    note: str

    @property
    def mass(self) -> Array:
        return np.diff(self.cdf, prepend=0)

    @property
    def is_exact(self) -> bool:
        return bool((self.left == self.right).all())

    def at(self, x: Array) -> Array:
        """The mass of the cells that end at or before x."""
        return np.concatenate([[0], self.cdf])[np.searchsorted(self.right, x, "right")]

    def below(self, x: Array) -> Array:
        """The same, without a point at x itself."""
        ends = np.where(self.left == self.right, np.nextafter(self.right, np.inf), self.right)
        return np.concatenate([[0], self.cdf])[np.searchsorted(ends, x, "right")]

    def quantile(self, shares: Any) -> Array:
        """The right ends of the cells at which these shares of the observed mass are reached."""
        return np.asarray(self.right[np.searchsorted(self.cdf, np.multiply(shares, self.cdf[-1]))])

    @property
    def censoring_marks(self) -> Array:
        """The times of right-censoring, unless there are so many that their ticks would merge."""
        return self.censored if len(self.censored) <= _MOST_MARKS else self.censored[:0]

    def positions(self) -> tuple[Array, Array]:
        """Values and their probabilities: the middle of the rise at a point, and of the level after an interval."""
        is_point, cells = self.left == self.right, self.thinned()
        x = np.where(is_point, self.right, self.right / 2 + np.append(self.left[1:], self.right[-1]) / 2)
        return x[cells], (self.cdf - is_point * self.mass / 2)[cells]

    def thinned(self, count: int = 500) -> Any:
        """The indices of up to about 2 `count` cells: evenly spread in probability, and the extremes one by one."""
        if len(self.cdf) <= 2 * count:
            return np.arange(len(self.cdf))
        even = np.searchsorted(self.cdf, np.linspace(0, self.cdf[-1], count))
        tail = np.append(np.arange(1, 30), np.geomspace(30, len(self.cdf), count // 2 - 30).astype(int))
        return np.unique(np.concatenate([even, np.maximum(even - 1, 0), tail - 1, len(self.cdf) - tail]))


def empirical(sample: Sample) -> Empirical:
    if sample.deadline is not None:
        raise ValueError(
            "right-truncated data say nothing of the mass beyond their deadlines, so they have no empirical cdf"
        )
    weights = sample._frequencies
    entry = np.full(len(sample), -np.inf) if sample.entry is None else sample.entry
    lower, upper, entry, weights = (column[weights > 0] for column in (sample.lower, sample.upper, entry, weights))
    exact = lower == upper
    # Each unit is seen to survive (entry, alive], and then fails in (alive, upper].
    alive = np.where(exact, np.nextafter(lower, -np.inf), np.maximum(lower, entry))
    entry, notes = np.minimum(entry, alive), []
    if sample.entry is not None:
        rows = _unbroken(entry, alive, weights * (upper < np.inf))
        if lost := weights[~rows].sum():
            notes.append(f"Leaves out {lost:g} of {sample.n:g} units, cut off by a time with none at risk.")
        alive, upper, entry, weights, exact = (column[rows] for column in (alive, upper, entry, weights, exact))

    failed = upper < np.inf
    if exact[failed].all():
        name = "Empirical" if sample.is_complete else "Kaplan\N{EN DASH}Meier"
        left, cdf = _kaplan_meier(alive, upper, entry, weights)
        right = left
    else:
        name = "Turnbull"
        left, right, cdf, converged = _turnbull(alive, upper, entry, weights)
        left = np.where(np.nextafter(left, np.inf) == right, right, left)
        if not converged:
            notes.append("Turnbull's estimate did not converge.")
    censored, end = np.unique(alive[~failed]), max(alive.max(), right.max(initial=-np.inf))
    return Empirical(name, left, right, cdf, entry.min(), end, censored, weights[failed].sum(), " ".join(notes))


def _unbroken(entry: Array, alive: Array, failures: Array) -> Any:
    """The rows of the stretch with most failures in which someone is always at risk. No estimate can bridge a gap."""
    order = np.argsort(entry)
    stretch = np.zeros(len(entry), int)
    stretch[order[1:]] = np.cumsum(entry[order][1:] > np.maximum.accumulate(alive[order])[:-1])
    return stretch == np.bincount(stretch, failures).argmax()


def _covering(first: Any, stop: Any, weights: Array, count: int) -> Array:
    """For each of `count` cells, the weight of the ranges [first, stop) that hold it."""
    steps = np.bincount(stop, weights, count + 1) - np.bincount(first, weights, count + 1)
    return np.cumsum(steps[::-1], dtype=float)[::-1][1:]  # from the right, where few are left and rounding would show


def _place(cells: Array, times: Array) -> Any:
    """The number of cells that end at or before each time. Sorting first is several times quicker for a million."""
    order, places = np.argsort(times), np.empty(len(times), int)
    places[order] = np.searchsorted(cells, times[order], "right")
    return places


def _kaplan_meier(alive: Array, upper: Array, entry: Array, weights: Array) -> tuple[Array, Array]:
    failed = upper < np.inf
    times, which = np.unique(upper[failed], return_inverse=True)
    deaths = np.bincount(which, weights[failed])
    survivors = np.maximum(_covering(_place(times, entry), _place(times, alive), weights, len(times)), 0)
    with np.errstate(divide="ignore"):
        return times, -np.expm1(-np.cumsum(np.log1p(deaths / survivors)))


def _turnbull(alive: Array, upper: Array, entry: Array, weights: Array) -> tuple[Array, Array, Array, bool]:
    """The ends of Turnbull's cells, the cdf after each, and whether it converged.

    Mass can lie only between a time of being seen alive and the next time, if that is of failure or of entry.
    """
    starts, stops = np.unique(alive), np.unique(np.concatenate([upper[upper < np.inf], entry]))
    right = np.unique(np.append(stops, np.inf)[np.searchsorted(stops, starts, "right")])
    right = right[right < np.inf]
    left = starts[np.searchsorted(starts, right) - 1]
    first, stop = _place(right, alive), _place(right, upper)
    count = first.max()  # at most one cell lies beyond these; no one outlives it, so it takes all that is left
    survivors = _covering(_place(right, entry), first, weights, count)
    rows = (upper < np.inf) & (stop <= count)
    ranges, which = np.unique(first[rows] * (count + 1) + stop[rows], return_inverse=True)
    merged = np.asarray(np.bincount(which, weights[rows]), float)
    cumhazard, converged = _climb(ranges // (count + 1), ranges % (count + 1), merged, survivors)
    cdf = np.append(-np.expm1(-cumhazard), 1.0)[: len(right)]
    has_mass = np.diff(cdf, prepend=0) > 1e-12 * cdf[-1:]
    return left[has_mass], right[has_mass], cdf[has_mass], converged


def _climb(first: Any, stop: Any, weights: Array, survivors: Array) -> tuple[Array, bool]:
    """Maximise sum(weights * log(1 - exp(H[first] - H[stop]))) - survivors . diff(H), over rising H with H[0] = 0.

    This is the log-likelihood in terms of the cumulative hazard, and it is concave. EM alone crawls, so each of its
    steps is followed by a Newton step with a diagonal Hessian, made monotone by isotonic regression.
    """
    from scipy.optimize import isotonic_regression

    count = len(survivors)
    if not len(weights):
        return np.zeros(count), True

    def within(cumhazard: Array) -> Array:
        padded = np.concatenate([[0], cumhazard])
        return np.asarray(padded[stop] - padded[first])

    def loglik(cumhazard: Array) -> float:
        return float(weights @ np.log(-np.expm1(-within(cumhazard))) - survivors @ np.diff(cumhazard, prepend=0))

    exposed = survivors + _covering(first, stop, weights, count)
    cumhazard = np.cumsum(1 / np.arange(count + 1, 1, -1))
    with np.errstate(divide="ignore", over="ignore"):
        for _ in range(_MOST_ROUNDS):
            before = cumhazard
            expected = _covering(first, stop, weights / -np.expm1(-within(cumhazard)), count)
            cumhazard = np.cumsum(np.diff(cumhazard, prepend=0) * np.maximum(expected, 0) / exposed)

            odds = 1 / np.expm1(within(cumhazard))
            slope = -np.diff(_covering(first, stop, weights * odds, count) - survivors, append=0)
            bend = weights * odds * (1 + odds)
            curvature = (np.bincount(first, bend, count + 1) + np.bincount(stop, bend, count + 1))[1:]
            curvature = np.maximum(curvature, 1e-3 * weights.min())
            step = np.maximum(isotonic_regression(cumhazard + slope / curvature, weights=curvature).x, 0) - cumhazard
            height = loglik(cumhazard)
            trials = (np.maximum.accumulate(cumhazard + step / 2**k) for k in range(12))
            cumhazard = next((trial for trial in trials if loglik(trial) > height), cumhazard)
            if np.abs(np.expm1(-cumhazard) - np.expm1(-before)).max() < _TOLERANCE * -np.expm1(-cumhazard[-1]):
                return cumhazard, True
    return cumhazard, False
