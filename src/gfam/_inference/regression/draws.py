"""Simulated samples at the observed covariates."""

from __future__ import annotations

import numpy as np

from gfam._api.distribution import Distribution, law_of, wrap
from gfam._base.checks import whole_number
from gfam._evaluation.likelihood import law_of_rows
from gfam._evaluation.sample import Sample
from gfam._inference.uncertainty.draws import require_imitable

_MOST_UNITS = 10**7  # each is drawn alone, and fitted in every replicate


class RowDraws:
    """As `Draws`, for a `dist` that may have parameters for each row. `rows` has the row of each unit drawn."""

    def __init__(self, dist: Distribution, like: Sample, user: str) -> None:
        require_imitable(like, user)
        whole_number(like.n, f"with covariates, the number of observations for {user}", 1, _MOST_UNITS)
        if like.weights is not None and (like.weights % 1).any():
            raise ValueError(f"{user} draws new exact data, so it cannot imitate fractional weights")
        self.rows = np.repeat(np.arange(len(like)), 1 if like.weights is None else like.weights.astype(int))
        self.dist = wrap(law_of_rows(law_of(dist), self.rows))

    def __call__(self, rng: np.random.Generator) -> Sample | None:
        x = self.dist.rvs(len(self.rows), rng)
        return Sample(x) if np.isfinite(x).all() else None
