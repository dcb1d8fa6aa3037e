"""`discover` with its defaults: time and memory, and with ``--long`` what its pruning loses and how it flatters."""

import math
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from formulas import FORMULAS
from timing import main

import gfam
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


def brute_force(space: dict, name: str) -> tuple[list[float], float]:
    """The best BICs of a searched fit of every candidate, and its seconds."""
    sample, start, scores = gfam.Sample(gfam.datasets.load(name)), time.process_time(), []
    for model, _ in families(sample, space.get("baselines"), space.get("generators"), 2, 5)[0]:
        fit = gfam.fit(model, sample)
        scores += [fit.n_params * math.log(fit.n) - 2 * fit.loglik] * (fit.status == "converged")
    return sorted(scores)[:LEADERS], time.process_time() - start


def pruned(space: dict, name: str) -> tuple[list[float], float, int]:
    gfam.fit(gfam.exponential(), [1, 2]).gof()  # which imports SciPy
    start = time.process_time()
    found = gfam.discover(gfam.datasets.load(name), **space)
    return found["bic"][:LEADERS], time.process_time() - start, found.tried


def pruning(space: dict) -> dict:
    names, results = gfam.datasets.names(), {}
    with pool(max_tasks_per_child=1) as executor:  # so that neither finds the other's programs in the cache
        runs = zip(*(executor.map(partial(way, space), names) for way in (brute_force, pruned)), strict=True)
        for name, ((best, brute), (found, seconds, tried)) in zip(names, runs, strict=True):
            kept = sum(any(abs(score - other) < 1e-6 for other in found) for score in best)
            results[name] = {"tried": tried, "kept": kept, "seconds": seconds, "brute force": brute}
    return results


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
    return {"defaults": pruning({}), "small": pruning(SMALL_SPACE | {"top": 10})} | flattery()


if __name__ == "__main__":
    main(measure, one_core=False)
