"""Simulated samples like an observed one: rounded and censored alike, at a cost that follows its rows, not weights."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gfam._api.catalogue import from_scipy
from gfam._api.distribution import Distribution, law_of, wrap
from gfam._api.parse import parse
from gfam._base.checks import whole_number
from gfam._base.typing import Array
from gfam._evaluation.likelihood import law_of_rows
from gfam._evaluation.sample import Sample

MOST_UNITS = 10**18  # NumPy's multinomial counts in 64 bits
_ONE_BY_ONE = 100_000  # up to this size, drawing every unit takes milliseconds
_MOST_ALONE = 10**7  # units that are drawn one by one, and fitted in every replicate
_LEAST_NODES, _NODES_PER_ROW = 4096, 64  # which puts four nodes or more in the heaviest row's share of probability
_UNSEEN = 10.0  # a unit lies this far beyond log-odds of log n once in 20,000 samples
_MOST_DIVISIONS = 32  # of the smallest gap. A finer grid moves no observation far enough to matter.
_MOST_DIGITS = 6
# How far, in steps, a value may lie from the grid. Ties prove that there is one, such as thirds written as 0.333.
_SLACK, _SLACK_WITH_TIES = 1e-6, 0.01
_CHANCE = 1e-3  # that data on an even grid would all happen to have so few significant digits
_HEAPED = 0.05  # of the sample; chance alone leaves about a hundredth


class Grid(NamedTuple):
    """origin + k step, thinned to `digits` significant digits unless that is 0, strictly between `low` and `high`."""

    step: float
    origin: float = 0.0
    digits: int = 0
    low: float = -math.inf
    high: float = math.inf
    lean: float = 0.0  # 0.5 if values are rounded up, and -0.5 if down

    def __str__(self) -> str:
        parts = []
        if self.step:
            parts.append(f"steps of {self.step:.6g}" + (f" from {self.origin:.6g}" if self.origin else ""))
        if self.digits:
            parts.append(f"{self.digits} significant digits")
        return {0: "", 0.5: "up ", -0.5: "down "}[self.lean] + f"to {' and '.join(parts)}"

    def rounded(self, x: Array) -> Array:
        """The point of the grid for each x. One that would land on an end, as a life of 0 would, takes the next."""
        steps = self.steps_at(x)
        nearest = self.origin + steps * np.round((x - self.origin) / steps + self.lean)
        return nearest + steps * self._outside(nearest, steps)

    def cells(self, x: Array) -> tuple[Array, Array]:
        """The ends of the intervals that round to these points."""
        below, above = self.steps_at(x * (1 - 1e-9 * np.sign(x))), self.steps_at(x * (1 + 1e-9 * np.sign(x)))
        lower = np.where(self._outside(x - below, below) > 0, -math.inf, x - below * (0.5 + self.lean))
        return lower, np.where(self._outside(x + above, above) < 0, math.inf, x + above * (0.5 - self.lean))

    def _outside(self, x: Array, steps: Array) -> Array:
        """The way back into the range: 1, -1, or 0 within it."""
        margin = _SLACK * steps
        return np.where(x < self.low + margin, 1.0, np.where(x > self.high - margin, -1.0, 0.0))

    def steps_at(self, x: Array) -> Array:
        steps: Array = np.maximum(self.step, _last_digit(x, self.digits) if self.digits else np.zeros(len(x)))
        return steps


def _last_digit(x: Array, digits: int) -> Array:
    units: Array = 10.0 ** (np.floor(np.log10(np.maximum(np.abs(x), 1e-290))) + 1 - digits)
    return units


def distinct(x: Array) -> Array:
    """The values in order, taking as one those that differ only as 0.1 + 0.2 does from 0.3."""
    values = np.unique(x)
    spread = values[3 * len(values) // 4] - values[len(values) // 4]
    noise = np.maximum(1e-10 * min(spread, np.abs(values[len(values) // 2])), 1e-15 * np.abs(values))
    return np.compress(np.diff(values, prepend=-math.inf) > noise, values)


def find_grid(values: Array, n: float) -> Grid | None:
    """The coarsest grid that holds the `distinct` values of n observations, if there is one."""
    has_ties = len(values) < n
    if len(values) < (2 if has_ties else 3):
        return None
    step = _common_step(values, _SLACK) or (_common_step(values, _SLACK_WITH_TIES) if has_ties else 0.0)
    grid = grid_through(values, step) if step else Grid(0.0)
    for digits in range(1, _MOST_DIGITS + 1) if not grid.origin else ():
        units = _last_digit(values, digits)
        if (np.abs(values / units - np.round(values / units)) < _SLACK).all():
            if not step or np.prod(np.minimum(step / units[values != 0], 1)) < _CHANCE:
                return grid._replace(digits=digits)
            break
    return grid if step else None


def _common_step(values: Array, slack: float) -> float:
    gaps = np.diff(values)
    with np.errstate(all="ignore"):
        for divisions in range(1, _MOST_DIVISIONS + 1):
            counts = np.cumsum(np.round(gaps * (divisions / gaps.min())))
            step = (values[-1] - values[0]) / counts[-1]
            if counts[-1] < 1e9 and np.abs((values[1:] - values[0]) / step - counts).max() < slack:
                return float(step)
    return 0.0


def grid_through(values: Array, step: float) -> Grid:
    """The grid with this step on which most of the values lie, as the midpoints of classes do half a step from 0."""
    phase = np.angle(np.exp(2j * math.pi * (values / step % 1)).sum()) / (2 * math.pi) % 1
    is_shifted = 2 * _SLACK_WITH_TIES < phase < 1 - 2 * _SLACK_WITH_TIES
    return Grid(step, float(phase * step) if is_shifted else 0.0)


def is_heaped(values: Array, counts: Array, grid: Grid | None) -> bool:
    """Whether several values are far commoner than their neighbours on the grid, as coarser rounding leaves them."""
    touching = np.zeros(len(values) - 1, bool)
    if grid is not None:
        touching = np.diff(values) < 1.5 * grid.steps_at(values[1:])
    neighbours = np.maximum(np.append(0, counts[:-1] * touching), np.append(counts[1:] * touching, 0))
    excess = np.sort(np.maximum(counts - 2 * neighbours - 2, 0))[:-1]  # one such value may be the mode
    return bool(excess.sum() > max(_HEAPED * counts.sum(), 2))


def as_distribution(given: Any, role: str) -> Distribution:
    """One distribution to draw from: gfam's, its text, or SciPy's. An error names its `role`."""
    try:
        dist = parse(given) if isinstance(given, str) else given
        dist = dist if isinstance(dist, Distribution) else from_scipy(dist)
        law_of(dist).require_one("a draw")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{role} must be one continuous distribution, with every parameter given: {error}") from None
    return dist


def censored(x: Array, ends: Array | float, failures: int | None = None) -> Sample | None:
    """The lives x, each watched until its end, and all until so many `failures`; or None if one is infinite."""
    if failures is not None and len(seen := x[x <= ends]) >= failures:
        ends = np.minimum(ends, np.partition(seen, failures - 1)[failures - 1])
    times = np.minimum(x, ends)
    return Sample(times, x <= ends) if np.isfinite(times).all() else None


def product_limit(sample: Sample, *, of_censoring: bool = False) -> tuple[Array, Array]:
    """The times of failure, or of censoring, and Kaplan and Meier's survival after each. Failures win ties."""
    times, place = np.unique(sample.lower, return_inverse=True)
    units, is_failure = sample._frequencies, sample.lower == sample.upper
    failed, lost = np.bincount(place, units * is_failure), np.bincount(place, units * ~is_failure)
    later = np.append(np.cumsum((failed + lost)[:0:-1])[::-1], 0)
    events, survivors = (lost, later) if of_censoring else (failed, later + lost)
    kept = events > 0
    return times[kept], np.cumprod(survivors[kept] / (survivors + events)[kept])


class Censoring:
    """How a sample was right-censored, as far as it shows.

    If all the survivors left at the last failure, the test stopped at that number of `failures` (type II). Otherwise
    a survivor keeps its time, and a unit that failed gets a later one from the product-limit estimate of the times of
    censoring. That is Davison and Hinkley's conditional bootstrap, and with one such time it is type I censoring.
    """

    def __init__(self, like: Sample, *, is_proper: bool) -> None:
        self.like = like
        times, self.watched = product_limit(like, of_censoring=True)
        last, failed = like.lower[like._counted].max(), (like.lower == like.upper) * like._frequencies
        self.times = np.append(times, math.inf if is_proper else last)  # a cured unit cannot be watched until it fails
        self.reached = np.append(1, self.watched)[np.searchsorted(self.times, like.lower)]  # the share, at each row
        is_type_two = times[0] == last and failed[like.lower == last].sum() == 1 and is_proper
        self.failures = int(failed.sum()) if is_type_two else None

    def applied(self, x: Array, rows: np.ndarray, rng: np.random.Generator) -> Sample | None:
        """The lives x of units that stand for these rows."""
        if self.failures:
            return censored(x, math.inf, self.failures)
        lower, upper = self.like.lower[rows], self.like.upper[rows]
        later = self.times[np.searchsorted(-self.watched, -self.reached[rows] * rng.random(len(x)))]
        return censored(x, np.where(lower == upper, later, lower))

    def tabulated(self, dist: Distribution, x: Array, shares: Array) -> tuple[Array, Array, np.ndarray]:
        """From lives and their shares, the times that are seen, their shares, and whether each is a failure."""
        masses, cdf = -np.diff(self.watched, prepend=1, append=0), np.append(0, dist.cdf(self.times))
        # The share that is seen to fail by each quantile is linear between the times of censoring.
        seen = np.append(0, np.cumsum(np.diff(cdf) * np.append(1, self.watched)))
        failed = np.diff(np.interp(np.cumsum(shares), cdf, seen), prepend=0)
        shares = np.maximum(np.append(failed, masses * dist.sf(self.times)), 0)
        return np.append(x, self.times), shares / shares.sum(), np.arange(len(shares)) < len(x)


class Draws:
    """Called with a generator, it gives a sample of `dist`; or None if a draw overflows, in an absurdly heavy tail.

    A large sample is drawn as multinomial counts, at nodes evenly spaced in log-odds. With the logistic density for
    their probabilities, a mean over them is the trapezoid rule, which is exact to rounding for a smooth function.
    """

    def __init__(
        self, dist: Distribution, like: Sample, user: str, grid: Grid | None = None, *, by_row: bool = False
    ) -> None:
        """With `by_row`, as covariates need, each unit is drawn alone, for its one of the `rows` of `like`."""
        require_imitable(like, user)
        self.dist, self.size, self.grid = dist, int(like.n), grid
        self.censoring = None
        if (like.upper[like._counted] == math.inf).any():
            self.censoring = Censoring(like, is_proper=law_of(dist).chain.is_proper)
        self.table: tuple[Array, Array, np.ndarray] | None = None
        self.rows: Any = slice(None)
        if not by_row and self.size > max(_ONE_BY_ONE, nodes := max(_LEAST_NODES, _NODES_PER_ROW * len(like))):
            x, shares = self._tabulated(nodes)
            self.table = self.censoring.tabulated(dist, x, shares) if self.censoring else (x, shares, np.ones(len(x)))
        elif by_row or self.censoring:
            whole_number(like.n, f"with covariates or censoring, the number of observations for {user}", 1, _MOST_ALONE)
            if (like._frequencies % 1).any():
                raise ValueError(f"{user} draws whole units, so it cannot imitate fractional weights")
            self.rows = np.repeat(np.arange(len(like)), like._frequencies.astype(int))
            self.dist = wrap(law_of_rows(law_of(dist), self.rows))

    def _tabulated(self, nodes: int) -> tuple[Array, Array]:
        log_odds = np.linspace(-1, 1, nodes) * (math.log(self.size) + _UNSEEN)
        log_cdf, log_sf = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
        x = np.where(log_odds < 0, self.dist.ilogcdf(log_cdf), self.dist.ilogsf(log_sf))
        if self.grid is None:
            shares = np.exp(log_cdf + log_sf)
            return x, shares / shares.sum()
        x = np.unique(self.grid.rounded(x[np.isfinite(x)]))
        lower, upper = self.grid.cells(x)
        edges = (upper[:-1] + lower[1:]) / 2  # cells between the nodes go to the nearer
        return x, np.maximum(np.diff(self.dist.cdf(edges), prepend=0, append=1), 0)

    def __call__(self, rng: np.random.Generator) -> Sample | None:
        if self.table is not None:
            times, shares, events = self.table
            counts = rng.multinomial(self.size, shares)
            seen = counts > 0
            return Sample(times[seen], events[seen], counts[seen]) if np.isfinite(times[seen]).all() else None
        x = self.dist.rvs(self.size, rng)
        if self.grid is not None:
            x[np.isfinite(x)] = self.grid.rounded(x[np.isfinite(x)])
        if self.censoring:
            return self.censoring.applied(x, self.rows, rng)
        if not np.isfinite(x).all():
            return None
        if self.grid is None:
            return Sample(x)
        x, counts = np.unique(x, return_counts=True)
        return Sample(x, weights=counts)


def obstacle(sample: Sample) -> str | None:
    """What draws cannot imitate in `sample`, if anything."""
    if sample._truncations:
        return f"data {' and '.join(sample._truncations)}"
    if ((sample.lower == -math.inf) | ((sample.lower < sample.upper) & (sample.upper < math.inf))).any():
        return "left- or interval-censored data"
    return "fractional weights" if sample.n % 1 else None


def require_imitable(sample: Sample, user: str) -> None:
    if cause := obstacle(sample):
        raise ValueError(f"{user} draws exact or right-censored lives, so it cannot imitate {cause}")
    whole_number(sample.n, f"the number of observations for {user}", 1, MOST_UNITS)
