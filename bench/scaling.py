"""What censoring, size and threads do to the cost, and what importing costs."""

import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from formulas import FORMULAS, WTL, Formula
from timing import best_seconds, main

import gfam

IMPORT = """
import time
start = time.perf_counter()
import numpy
middle = time.perf_counter()
import gfam
gfam.wtl_g(gfam.weibull(2, 3), 2, 2).logpdf([1.0, 2.0])
print(middle - start, time.perf_counter() - middle)
"""


def on_threads(count: int, call: Callable[[], object]) -> object:
    gfam.set_num_threads(count)
    return call()


def censoring(formula: Formula, n: int = 100_000) -> float:
    rng, theta = np.random.default_rng(0), np.array(formula.theta)
    x = rng.uniform(0.2, 3.5, n)
    samples = {"exact": x, "censored": gfam.Sample(x, rng.random(n) > 0.3)}
    seconds = best_seconds(
        {name: partial(formula.model.likelihood(data, compress=False), theta) for name, data in samples.items()}
    )
    return seconds["censored"] / seconds["exact"]


def allocated(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def sizes() -> dict[str, dict[str, float]]:
    x, dist = np.random.default_rng(0).uniform(0.2, 3.5, 10**8), WTL().dist
    calls = {str(n): partial(dist.loglik, x[:n]) for n in (10**6, 10**7, 10**8)}
    return {
        n: {"ns": seconds / int(n) * 1e9, "bytes": allocated(calls[n])} for n, seconds in best_seconds(calls).items()
    }


def threads() -> dict[str, float]:
    formula, theta = WTL(), np.array(WTL.theta)
    x = np.random.default_rng(0).uniform(0.2, 3.5, 10_000_000)
    large, medium, small = (formula.model.likelihood(x[:n], compress=False) for n in (len(x), 10_000, 100))
    calls = {
        "log-likelihood, 10 million points": partial(large, theta),
        "with its gradient": lambda: large.value_and_grad(theta)[1],
        "`logpdf`, 10 million points": partial(formula.dist.logpdf, x),
        "1000 parameter vectors, 10,000 points": partial(medium, np.outer(np.linspace(1, 1.1, 1000), theta)),
        "log-likelihood, 100 points": partial(small, theta),
    }
    gains = {}
    for name, call in calls.items():
        np.testing.assert_array_equal(on_threads(1, call), on_threads(2, call))
        seconds = best_seconds({"one": partial(on_threads, 1, call), "two": partial(on_threads, 2, call)}, 25)
        gains[name] = seconds["one"] / seconds["two"]
    return gains


def import_cost() -> dict[str, float]:
    runs = [subprocess.check_output([sys.executable, "-c", IMPORT]).split() for _ in range(9)]
    return dict(zip(("NumPy", "gfam"), np.array(runs, float).min(axis=0) * 1e3, strict=True))


def measure() -> dict:
    gfam.set_num_threads(1)
    return {
        "censoring": {formula.text: censoring(formula) for formula in FORMULAS},
        "size": sizes(),
        "threads": threads(),
        "import": import_cost(),
    }


if __name__ == "__main__":
    main(measure, one_core=False)
