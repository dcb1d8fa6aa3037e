"""Simulated samples like an observed one, at a cost that follows its rows and not its weights."""

from __future__ import annotations

import math

import numpy as np

from gfam._api.distribution import Distribution, law_of, wrap
from gfam._base.checks import whole_number
from gfam._base.typing import Array
from gfam._evaluation.likelihood import law_of_rows
from gfam._evaluation.sample import Sample
from gfam._inference.rounding import Grid

MOST_UNITS = 10**18  # NumPy's multinomial counts in 64 bits
_ONE_BY_ONE = 100_000  # up to this size, drawing every unit takes milliseconds
_MOST_ALONE = 10**7  # units that are drawn one by one, and fitted in every replicate
_LEAST_NODES, _NODES_PER_ROW = 4096, 64  # which puts four nodes or more in the heaviest row's share of probability
_UNSEEN = 10.0  # a unit lies this far beyond log-odds of log n once in 20,000 samples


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
        self.table: tuple[Array, Array] | None = None
        self.rows: slice | np.ndarray = slice(None)
        if by_row:
            whole_number(like.n, f"with covariates, the number of observations for {user}", 1, _MOST_ALONE)
            if (like._frequencies % 1).any():
                raise ValueError(f"{user} draws new exact data, so it cannot imitate fractional weights")
            self.rows = np.repeat(np.arange(len(like)), like._frequencies.astype(int))
            self.dist = wrap(law_of_rows(law_of(dist), self.rows))
        elif self.size > max(_ONE_BY_ONE, nodes := max(_LEAST_NODES, _NODES_PER_ROW * len(like))):
            self.table = self._tabulated(nodes)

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
        if self.table is None:
            x, counts = self.dist.rvs(self.size, rng), None
        else:
            counts = rng.multinomial(self.size, self.table[1])
            x, counts = self.table[0][counts > 0], counts[counts > 0]
        if not np.isfinite(x).all():
            return None
        if self.grid is not None and counts is None:
            x, counts = np.unique(self.grid.rounded(x), return_counts=True)
        return Sample(x, weights=counts)


def require_imitable(sample: Sample, user: str) -> None:
    if not sample.is_complete or sample.n % 1:
        raise ValueError(
            f"{user} draws new exact data, so it cannot imitate censoring, late entry or fractional weights"
        )
    whole_number(sample.n, f"the number of observations for {user}", 1, MOST_UNITS)
