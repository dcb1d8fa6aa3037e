"""`expansion()` over the catalogue: how often it converges, in how many terms, and how fast.

Each generator gets `DRAWS` sets of parameters, log-uniform from 0.1 to 10, at each tolerance. The baseline has no part
in the series. Times are in milliseconds, and in nanoseconds a point for `cdf`.
"""

import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from timing import best_seconds, main

import gfam

BASE = gfam.weibull(shape=2, scale=3)
GENERATORS = (
    *("wtl_g", "ehlow_tl_g", "tiiehl_mo_g", "mo_tlhl_g", "exp_g", "lehmann_g", "kumaraswamy_g"),
    *("exp_generalized_g", "topp_leone_g", "marshall_olkin_g", "odd_log_logistic_g", "odd_weibull_g"),
    *("odd_lindley_g", "beta_g", "mcdonald_g", "gamma_g", "ristic_balakrishnan_g", "poisson_g"),
)
TOLERANCES = (1e-10, 1e-12)
DRAWS = 12
TERMS, POINTS = 150, 100_000


def models() -> Iterator[gfam.Distribution]:
    rng = np.random.default_rng(0)
    for name in GENERATORS:
        model = getattr(gfam, name)(BASE)
        for _ in range(DRAWS):
            yield model.bind(**{name: float(f"{10 ** rng.uniform(-1, 1):.3g}") for name in model.free})


def timed(dist: gfam.Distribution, tol: float) -> tuple[gfam.Expansion, float]:
    """By the time of the whole process, which would count any thread that BLAS kept waiting."""
    times = []
    for _ in range(2):  # the first also compiles the model
        start = time.process_time()
        series = dist.expansion(tol)
        times.append(time.process_time() - start)
    return series, 1e3 * min(times)


def survey(tol: float) -> dict:
    sums, times = zip(*(timed(dist, tol) for dist in models()), strict=True)
    terms = [len(series.powers) for series in sums]
    return {
        "models": len(sums),
        "converged": sum(series.converged for series in sums),
        "converged without exact": sum(series.dist.expansion(tol, exact=False).converged for series in sums),
        "in doubles": sum(series.digits <= 16 for series in sums),
        "median terms": float(np.median(terms)),
        "most terms": max(terms),
        "median ms": float(np.median(times)),
        "worst ms": max(times),
        "slowest": repr(sums[np.argmax(times)].dist),
    }


def evaluation() -> dict[str, float]:
    """The whole of `series.cdf`, the baseline's cdf included, for each kind of sum."""
    sums = {
        "in doubles": gfam.lehmann_g(BASE, 0.3).expansion(1e-14, "fitted", max_terms=TERMS, exact=False),
        "exact": gfam.wtl_g(BASE, 2, 3).expansion(1e-14, max_terms=TERMS),
    }
    assert all(len(series.powers) > 0.95 * TERMS for series in sums.values())
    calls = {name: partial(series.cdf, series.dist.rvs(POINTS, rng=0)) for name, series in sums.items()}
    return {name: seconds / POINTS * 1e9 for name, seconds in best_seconds(calls).items()}


def measure() -> dict:
    warnings.simplefilter("ignore", gfam.AccuracyWarning)
    return {"cdf ns": evaluation(), "tolerances": {f"{tol:g}": survey(tol) for tol in TOLERANCES}}


if __name__ == "__main__":
    main(measure)
