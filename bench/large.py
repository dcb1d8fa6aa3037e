"""Whole jobs on four million points, in passes of a Hessian over them all; and a fit to a billion points in Dask."""

import resource
import time
from dataclasses import replace
from functools import partial

import dask
import dask.array as da
import numpy as np
from formulas import FORMULAS, Formula
from timing import all_cores, best_seconds, main

import gfam

POINTS, BILLION, CHUNK = 4_000_000, 10**9, 2_000_000


def jobs(formula: Formula) -> dict[str, float]:
    rng, model = np.random.default_rng(0), formula.model
    x, ends = formula.dist.rvs(POINTS, rng), formula.dist.ppf(rng.random(POINTS) ** 0.3)
    times, events, fit = np.minimum(x, ends), x < ends, gfam.fit(model, x)
    calls = {
        "pass": partial(model.likelihood(x, compress=False).hessian, formula.theta),
        "Preparing, and a first value": lambda: model.likelihood(x)(formula.theta),
        "A fit": partial(gfam.fit, model, x),
        "A censored fit": lambda: gfam.fit(model, gfam.Sample(times, events)),
        "Profile intervals": lambda: replace(fit).ci(method="profile"),  # a copy, as a fit keeps its intervals
        "50 bootstrap replicates": partial(fit.bootstrap, 50),
    }
    return best_seconds(calls, rounds=1)


def billion() -> dict[str, float]:
    """The points are drawn chunk by chunk within the one pass, so drawing them is timed too."""
    formula = FORMULAS[0]
    draw = dask.delayed(partial(formula.dist.rvs, CHUNK))
    x = da.concatenate([da.from_delayed(draw(seed), (CHUNK,), float) for seed in range(BILLION // CHUNK)])
    with all_cores():
        gfam.set_num_threads(1)  # Dask's own threads use the cores
        start = time.perf_counter()
        fit = gfam.fit(formula.model, x)
        seconds = time.perf_counter() - start
    misses = np.subtract(list(fit.params.values()), formula.theta) / list(fit.se.values())
    assert fit.n == BILLION
    assert np.abs(misses).max() < 4
    return {"seconds": seconds, "MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3}


if __name__ == "__main__":  # the billion comes first, as its memory is that of the whole process
    main(lambda: {"billion": billion(), "jobs": {formula.text: jobs(formula) for formula in FORMULAS}})
