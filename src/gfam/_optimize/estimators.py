"""Each estimator as a sum to maximise, and the ranks that all but maximum likelihood rest on."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from gfam._base.checks import unknown_name
from gfam._base.typing import Array
from gfam._evaluation.criterion import Term, likelihood_terms
from gfam._evaluation.sample import Sample
from gfam._steps.chain import Chain

Method: TypeAlias = Literal["mle", "ols", "wls", "cvm", "ad", "rtad", "mps"]

TITLES = {
    "mle": "maximum likelihood",
    "ols": "least squares",
    "wls": "weighted least squares",
    "cvm": "minimum Cramer-von Mises distance",
    "ad": "minimum Anderson-Darling distance",
    "rtad": "minimum right-tailed Anderson-Darling distance",
    "mps": "maximum product of spacings",
}
# These stay finite when the support leaves out an observation.
SQUARES = ("ols", "wls", "cvm")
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

    @classmethod
    def of(cls, sample: Sample, user: str) -> Runs:
        if not sample.is_complete:
            raise ValueError(f"{user} needs exact observations, but these are censored or truncated; use method 'mle'")
        if sample.weights is None:
            before = np.arange(float(len(sample)))
            return cls(np.sort(sample.lower), np.ones(len(sample)), before, before[::-1], len(sample))
        if (sample.weights % 1).any():
            raise ValueError(f"{user} ranks the observations, so their weights must be whole numbers")
        rows = np.flatnonzero(sample.weights)
        rows = rows[np.argsort(sample.lower[rows])]
        count = sample.weights[rows]
        before, after = (np.append(0, np.cumsum(counts[:-1])) for counts in (count, count[::-1]))
        return cls(sample.lower[rows], count, before, after[::-1], float(sample.n))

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


def estimator_terms(chain: Chain, sample: Sample, method: str) -> list[Term]:
    """The terms of the sum to maximise. For a distance that is minus the textbook criterion, less its constant."""
    if method == "mle":
        return likelihood_terms(chain, sample)
    runs = Runs.of(sample, f"method {method!r}")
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
    return likelihood_terms(chain, _spacings(runs))


def squares(x: Array, target: Array, weight: Array) -> Term:
    return Term("squared_miss", {"x": x, "target": target, "weight": -weight})


def _spacings(runs: Runs) -> Sample:
    """The gaps between order statistics as intervals. A tie leaves an empty one, which counts as the density."""
    tied = runs.counts > 1
    weights = np.append(np.ones(len(runs.x) + 1), runs.counts[tied] - 1) if tied.any() else None
    return Sample.intervals(np.r_[-np.inf, runs.x, runs.x[tied]], np.r_[runs.x, np.inf, runs.x[tied]], weights)
