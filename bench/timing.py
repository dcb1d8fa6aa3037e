"""How everything here is timed."""

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import gfam

LEAST_SECONDS = 0.5
_CORES = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()
_THREADS = gfam.get_num_threads()


def best_seconds(calls: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """The least time of each call, over at least so many rounds and at least `LEAST_SECONDS`.

    The calls take turns, so that a slow spell of the machine hits them all.
    """

    def seconds(call: Callable[[], object], repeats: int) -> float:
        call()  # untimed: JAX frees its arrays in the background, at the cost of whoever comes next
        start = time.perf_counter()
        for _ in range(repeats):
            call()
        return (time.perf_counter() - start) / repeats

    repeats = {name: max(1, int(0.01 / seconds(call, 1))) for name, call in calls.items()}
    best, end = dict.fromkeys(calls, math.inf), time.perf_counter() + LEAST_SECONDS
    while rounds > 0 or time.perf_counter() < end:
        rounds -= 1
        for name, call in calls.items():
            best[name] = min(best[name], seconds(call, repeats[name]))
    return best


def first_seconds(setup: str, work: str) -> float:
    """The time of the code `work`, with nothing in any cache: the least over five new processes."""
    script = f"import time, gfam, numpy as np\n{setup}\nstart = time.perf_counter()\n{work}\n"
    command = [sys.executable, "-c", script + "print(time.perf_counter() - start)"]
    return min(float(subprocess.check_output(command)) for _ in range(5))


def _confine(threads: int) -> None:
    gfam.set_num_threads(threads)
    if _CORES:  # JAX and R start later, and inherit this
        os.sched_setaffinity(0, sorted(_CORES)[-threads:])


@contextmanager
def all_cores() -> Iterator[None]:
    _confine(_THREADS)
    try:
        yield
    finally:
        _confine(1)


def main(measure: Callable[[], object], *, one_core: bool = True) -> None:
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":  # its waiting threads would slow SciPy's optimisers tenfold
        os.execve(sys.executable, sys.orig_argv, os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    if one_core:
        _confine(1)
    result = measure()
    print(result if isinstance(result, str) else json.dumps(result, indent=1))
