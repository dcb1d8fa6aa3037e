"""`discover` with its defaults: time and memory; with ``--long``, its misses, its flattery and its band's coverage."""

import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from formulas import FORMULAS
from timing import main

import gfam
from gfam._studies.compare import attempt
from gfam._studies.discover import leaders
from gfam._studies.stacks import families

SMALL_SPACE = {
    "baselines": ["weibull()", "log_logistic()", "lognormal()", "gamma()"],
    "generators": [
        "exp_g",
        "lehmann_g",
        "marshall_olkin_g",
        "odd_log_logistic_g",
        "topp_leone_g",
        "poisson_g",
        "transmuted_g",
    ],
}
LEADERS, SEEDS = 5, 20


def start_worker() -> None:
    warnings.simplefilter("ignore")
    gfam.set_num_threads(1)


def pool(**settings: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(2, get_context("spawn"), start_worker, **settings)


def timing() -> dict:
    x, start = gfam.datasets.load("kevlar"), time.perf_counter()
    with pool() as executor:
        found = gfam.discover(x, executor=executor, progress=True)
    middle = time.perf_counter()
    assert list(gfam.discover(x, progress=True)) == list(found)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"tried": found.tried, "two": middle - start, "one": time.perf_counter() - middle, "MB": megabytes}


def unseen(seed: int) -> np.ndarray:
    """Data that the search was not tuned on: from each of the five families in turn."""
    return FORMULAS[seed % len(FORMULAS)].dist.rvs((40, 100, 250)[seed % 3], rng=seed)


def brute_force(space: dict, x: np.ndarray) -> tuple[list[float], float]:
    """The best BICs of a searched fit of every candidate, and its seconds."""
    sample, start = gfam.Sample(x), time.process_time()
    candidates, _ = families(sample, space.get("baselines"), space.get("generators"), 2, 5)
    fits = {repr(model): attempt(sample, "mle", 0, model) for model, _ in candidates}
    return [fits[name][1].bic for name in leaders(fits, "bic")[:LEADERS]], time.process_time() - start


def pruned(space: dict, x: np.ndarray) -> tuple[list[float], float, int]:
    start = time.process_time()
    found = gfam.discover(x, **space)
    return found["bic"][:LEADERS], time.process_time() - start, found.tried


def pruning(space: dict, count: int) -> dict:
    samples, results = list(map(unseen, range(count))), {}
    with pool(max_tasks_per_child=1) as executor:  # so that neither finds the other's programs in the cache
        runs = zip(*(executor.map(partial(way, space), samples) for way in (brute_force, pruned)), strict=True)
        for seed, ((best, brute), (found, seconds, tried)) in enumerate(runs):
            kept = sum(any(abs(score - other) < 1e-6 for other in found) for score in best)
            results[seed] = {"tried": tried, "kept": kept, "seconds": seconds, "brute force": brute}
    return results


def covered(seed: int) -> list[bool]:
    """Whether the bands of a discovery and of its best fit hold the 99th centile."""
    truth = (gfam.weibull(1.5, 2), gfam.lognormal(0, 0.7), *(formula.dist for formula in FORMULAS[2:]))[seed % 5]
    found, life = gfam.discover(truth.rvs(100, rng=seed), depth=1, max_params=3, top=10), truth.ppf(0.99)
    return [bool(lower <= life <= upper) for lower, upper in (one.band("ppf", 0.99) for one in (found, found.best))]


def coverage(count: int) -> dict:
    with pool() as executor:
        spanned, best = np.mean(list(executor.map(covered, range(count))), axis=0)
    return {"samples": count, "discovery": spanned, "best": best}


def recommended_size(seed: int) -> int:
    return gfam.discover(gfam.weibull(1.5, 2).rvs(200, rng=seed)).recommended.n_params


def excess_over_truth(dist: gfam.Distribution) -> float:
    x, model = dist.rvs(5000, rng=0), dist.bind(**dict.fromkeys(dist.params))
    return gfam.discover(x, folds=0)["bic"][0] - gfam.fit(model, x).gof().bic


def flattery() -> dict:
    with pool() as executor:
        sizes = list(executor.map(recommended_size, range(SEEDS)))
        excess = list(executor.map(excess_over_truth, [f.dist for f in FORMULAS]))
    return {"seeds": SEEDS, "simple": sum(size <= 2 for size in sizes), "excess": excess}


def measure() -> dict:
    if "--long" not in sys.argv:
        return timing()
    return {
        "defaults": pruning({}, 5),
        "small": pruning(SMALL_SPACE | {"top": 10}, 15),
        "band": coverage(200),
    } | flattery()


if __name__ == "__main__":
    main(measure, one_core=False)
