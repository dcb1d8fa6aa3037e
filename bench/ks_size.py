"""How often the bootstrap Kolmogorov-Smirnov test rejects a true model at the 5% level, when the data are rounded.

    python bench/ks_size.py [SAMPLES]

Each test has 19 replicates, the fewest that make a level of 5% exact.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable

import numpy as np

import gfam
from gfam._base.typing import Array


def to_step(step: float) -> Callable[[Array], Array]:
    return lambda x: np.maximum(np.round(x / step), 1) * step


def to_two_digits(x: Array) -> Array:
    return np.array([float(f"{value:.2g}") for value in x])


CASES = (
    (gfam.normal(10, 1), 100, "steps of 1", to_step(1)),
    (gfam.weibull(2, 3), 30, "steps of 0.5", to_step(0.5)),
    (gfam.weibull(2, 3), 2000, "steps of 1", to_step(1)),
    (gfam.exponential(1), 200, "steps of 0.1", to_step(0.1)),
    (gfam.exponential(5), 200, "up to steps of 1", np.ceil),
    (gfam.lognormal(2, 1), 500, "2 digits", to_two_digits),
)


def main(samples: int = 600) -> None:
    warnings.simplefilter("ignore", gfam.FitWarning)
    rng = np.random.default_rng(0)
    for dist, n, name, rounded in CASES:
        model = dist.bind(**dict.fromkeys(dist.params))
        fits = (gfam.fit(model, rounded(dist.rvs(n, rng)), search=False) for _ in range(samples))
        rejected = [fit.gof("bootstrap", replicates=19, rng=rng).ks_pvalue <= 0.05 for fit in fits]
        print(f"| `{dist!r}` | {n} | {name} | {np.mean(rejected):.1%} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
