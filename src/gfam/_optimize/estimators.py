"""Each estimator as a function to maximise, and the ranks that all but maximum likelihood rest on."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from gfam._base.checks import unknown_name
from gfam._base.differences import differences
from gfam._base.typing import Array
from gfam._core.objective import Objective, PythonObjective
from gfam._evaluation.criterion import Term, likelihood_terms
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._model.law import Law
from gfam._optimize.design import NO_COVARIATES, Design
from gfam._steps.chain import Chain
from gfam._steps.placement import Axis

Method: TypeAlias = Literal[
    "mle", "ols", "wls", "cvm", "ad", "rtad", "ltad", "mps", "percentile", "moments", "lmoments"
]

TITLES = {
    "mle": "maximum likelihood",
    "ols": "least squares",
    "wls": "weighted least squares",
    "cvm": "minimum Cramer-von Mises distance",
    "ad": "minimum Anderson-Darling distance",
    "rtad": "minimum right-tailed Anderson-Darling distance",
    "ltad": "minimum left-tailed Anderson-Darling distance",
    "mps": "maximum product of spacings",
    "percentile": "least squares of the percentiles",
    "moments": "the method of moments",
    "lmoments": "the method of L-moments",
}
MATCHING = ("moments", "lmoments")  # these solve equations
DIFFERENCED = ("percentile", *MATCHING)  # no program gives their derivatives
# These stay finite when the support leaves out an observation.
SQUARES = ("ols", "wls", "cvm", *DIFFERENCED)
_STEP = 1e-4  # of a difference, in the unit of its axis
_MOST_BLOCKS = 1 << 16  # of ranks; each has one rank up to n = 10,000
_ASYMPTOTIC = 1000  # from here two terms give a harmonic sum to 3e-14, and below it digammas cancel to 1e-12


class Runs(NamedTuple):
    """The order statistics in runs, so that a row with a frequency is never expanded.

    Each sorted row holds `counts` of the n observations, with so many `before` it and `after` it.
    """

    x: Array
    counts: Array
    before: Array
    after: Array
    n: float
    is_thinned: bool = False  # then each x is only the middle of its run

    @classmethod
    def of(cls, sample: Sample, user: str, *, is_thinned: bool = False) -> Runs:
        if not sample.is_complete:
            raise ValueError(f"{user} needs exact observations, but these are censored or truncated; use method 'mle'")
        if sample.weights is None:
            before = np.arange(float(len(sample)))
            return cls(np.sort(sample.lower), np.broadcast_to(1.0, len(sample)), before, before[::-1], len(sample))
        if not is_thinned and (sample.weights % 1).any():
            raise ValueError(f"{user} ranks the observations, so their weights must be whole numbers")
        rows = np.flatnonzero(sample.weights)
        rows = rows[np.argsort(sample.lower[rows])]
        count = sample.weights[rows]
        before, after = (np.append(0, np.cumsum(counts[:-1])) for counts in (count, count[::-1]))
        return cls(sample.lower[rows], count, before, after[::-1], float(sample.n), is_thinned)

    @property
    def from_below(self) -> Array:
        """The mean over each run of (i - 1/2) / n, for its ranks i."""
        return (self.before + self.counts / 2) / self.n

    @property
    def from_above(self) -> Array:
        return (self.after + self.counts / 2) / self.n

    def squared_misses(self, cdf: Array, offset: float) -> float:
        """The sum of (cdf - (i - offset) / (n + 1 - 2 offset))^2 over every rank i."""
        span = self.n + 1 - 2 * offset
        within = (self.counts - 1) / span * (self.counts + 1) / span / 12  # the variance of a run's positions
        return float(self.counts @ ((cdf - self.positions(offset)) ** 2 + within))

    def positions(self, offset: float) -> Array:
        """The mean over each run of the plotting position (i - offset) / (n + 1 - 2 offset)."""
        return (self.before + (self.counts + 1) / 2 - offset) / (self.n + 1 - 2 * offset)

    def harmonic(self, skipped: Array) -> Array:
        """The sum of 1 / i over each run, for i from skipped + 1."""
        if (self.counts == 1).all():
            return 1 / (skipped + 1)
        from scipy.special import digamma

        first, last = skipped + 0.5, skipped + self.counts + 0.5
        far = np.log1p(self.counts / first) - self.counts / first / last * (1 / first + 1 / last) / 24
        return np.where(skipped < _ASYMPTOTIC, digamma(last + 0.5) - digamma(first + 0.5), far)


def check_method(method: str) -> None:
    if method not in get_args(Method):
        raise unknown_name("method", method, get_args(Method))


def distance_terms(chain: Chain, runs: Runs, method: str) -> list[Term]:
    """The terms of the sum to maximise: minus the textbook criterion, less its constant, or the log spacings."""
    x, count, n = runs.x, runs.counts, runs.n
    upper_tail = Term("logsf", {"x": x, "weight": 2 * count * runs.from_above})
    match method:
        case "ols":
            return [squares(x, runs.positions(0), count)]
        case "wls":  # by partial fractions, and divided by n, which brings it to the scale of the others
            below, above = runs.harmonic(runs.before), runs.harmonic(runs.after)
            return [squares(x, above / (below + above), (n + 1) / n * (n + 2) * (below + above))]
        case "cvm":
            return [squares(x, runs.from_below, count)]
        case "ad":
            return [Term("logcdf", {"x": x, "weight": 2 * count * runs.from_below}), upper_tail]
        case "rtad":
            return [Term("cdf", {"x": x, "weight": 2 * count}), upper_tail]
        case "ltad":
            lower_tail = Term("logcdf", {"x": x, "weight": 2 * count * runs.from_below})
            return [Term("cdf", {"x": x, "weight": -2 * count}), lower_tail]
    return likelihood_terms(chain, _spacings(runs))


def squares(x: Array, target: Array, weight: Array) -> Term:
    return Term("squared_miss", {"x": x, "target": target, "weight": -weight})


def _spacings(runs: Runs) -> Sample:
    """The gaps between order statistics as intervals. A tie leaves an empty one, which counts as the density."""
    tied = runs.counts > 1
    weights = np.append(np.ones(len(runs.x) + 1), runs.counts[tied] - 1) if tied.any() else None
    return Sample.intervals(np.r_[-np.inf, runs.x, runs.x[tied]], np.r_[runs.x, np.inf, runs.x[tied]], weights)


Misses: TypeAlias = Callable[[Law], Array]  # from parameters in a column, a row of misses for each


def squared_misses(design: Design, runs: Runs, method: str, axes: Sequence[Axis], count: int) -> Objective:
    """-n / 2 times the sum of the squared misses of the quantiles, or of `count` moments; nan where one is inf."""
    user = f"method {method!r}"
    if not design.law.chain.is_proper:
        raise ValueError(f"{design.law!r} has a cured share, and so none of the moments or quantiles that {user} needs")
    if method in MATCHING and len(np.unique(runs.x)) < count:
        raise ValueError(f"{user} needs {count} distinct observations, one for each parameter")
    mean = float(runs.counts @ runs.x / runs.n)
    scale = float(runs.counts @ np.abs(runs.x - mean) / runs.n) or abs(mean) or 1.0
    builders = {"percentile": _percentile_misses, "moments": _moment_misses, "lmoments": _lmoment_misses}
    misses, steps = builders[method](runs, count, mean, scale), _STEP * np.array([axis.unit for axis in axes])

    def at(rows: Array) -> Array:
        return misses(design.at(list(design.thetas(rows).T[..., None]), NO_COVARIATES, checked=False))

    def sums(theta: list[float]) -> Array:
        with np.errstate(all="ignore"):
            centre = np.where(design.is_log, np.log(np.abs(theta)), theta)
            if not np.isfinite(centre).all():
                return np.full(1 + len(theta) * (1 + len(theta)), np.nan)
            miss, first, second = differences(at, centre, np.diag(steps))
            hessian = (first @ first.T + second @ miss) / np.outer(steps, steps)
            return np.multiply(-runs.n, [miss @ miss / 2, *(first @ miss / steps), *hessian.flat])

    return PythonObjective(sums, len(axes))


def _percentile_misses(runs: Runs, _count: int, _mean: float, scale: float) -> Misses:
    """A run is cut into blocks of ranks, even in log-odds, and each block counts at its middle."""
    edges = np.append(runs.before, runs.n)
    if runs.n > len(runs.x) and not runs.is_thinned:
        cuts = runs.n / (1 + runs.n ** np.linspace(1, -1, min(_MOST_BLOCKS, int(8 * runs.n))))
        edges = np.union1d(edges, cuts.round())
    x, roots = runs.x[np.searchsorted(runs.before, edges[:-1], "right") - 1], np.sqrt(np.diff(edges) / runs.n)
    positions = (edges[:-1] + edges[1:] + 1) / 2 / (runs.n + 1)
    return lambda law: roots * (evaluate(law, "ppf", positions) - x) / scale


def _moment_misses(runs: Runs, count: int, mean: float, scale: float) -> Misses:
    """By way of the mean and the standardised moments, which have the same roots, and cancel nothing."""
    z = (runs.x - mean) / scale
    sd = math.sqrt(runs.counts @ z**2 / runs.n)
    named = {3: "skewness", 4: "kurtosis"}
    shapes = {r: runs.counts @ (z / sd) ** r / runs.n for r in range(3, count + 1)}

    def misses(law: Law) -> Array:
        found = [np.arcsinh((_trusted(law, "mean") - mean) / scale)]
        if count > 1:
            found.append(np.log((spread := _trusted(law, "std")) / (sd * scale)))
        for r, shape in shapes.items():
            own = _trusted(law, named[r]) if r in named else _trusted(law, "central_moment", r) / spread**r
            found.append(np.arcsinh(own) - np.arcsinh(shape))
        return np.hstack(found)

    return misses


def _lmoment_misses(runs: Runs, count: int, mean: float, scale: float) -> Misses:
    """L-moments are sums of the E[X F^s], whose unbiased estimates weigh rank i by C(i - 1, s) / C(n - 1, s)."""
    orders = np.arange(count)
    # Over the ranks up to k, those weights sum to n / (s + 1) times C(k, s + 1) / C(n, s + 1).
    reached = np.cumprod((np.append(runs.before, runs.n)[:, None] - orders) / (runs.n - orders), axis=1)
    estimates = (runs.x - mean) @ np.diff(reached, axis=0) / (orders + 1)
    legendre = np.array([[(-1) ** (r + s) * math.comb(r, s) * math.comb(r + s, s) for r in orders] for s in orders])
    wanted = estimates + mean / (orders + 1)
    return lambda law: np.arcsinh((_trusted(law, "pwm", 1, orders) - wanted) @ legendre / scale)


def _trusted(law: Law, name: str, *arguments: Any) -> Array:
    """A property, or nan where it misses its tolerance."""
    from gfam._properties.calculate import estimate

    value, _, converged = estimate(law, name, arguments)
    return np.where(converged, value, np.nan)
