"""Many independent tasks: in this thread or on any executor, with progress, and with the same results on all."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from queue import SimpleQueue
from typing import Any, TypeAlias, TypeVar

import numpy as np

from gfam._base.checks import whole_number
from gfam._base.typing import Seed

Progress: TypeAlias = bool | Callable[[int, int], object] | None
Result = TypeVar("Result")

MOST_REPLICATES = 10**7  # their results take gigabytes, and real studies use a thousandth as many
_MOST_BATCHES = 64
_QUIET_SECONDS = 1.0


def replicate_count(value: Any, name: str = "replicates", least: int = 1) -> int:
    return whole_number(value, name, least, MOST_REPLICATES)


def entropy(rng: Seed) -> int:
    """One number from `rng`, from which each task derives a stream of its own."""
    return int(np.random.default_rng(rng).integers(1 << 63))


def stream(root: int, *key: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(root, spawn_key=key)))


class Meter:
    """By default it shows only where someone is watching, and only once the job has proved long."""

    def __init__(self, label: str, total: int, progress: Progress) -> None:
        self.label, self.total, self.progress = label, total, progress
        watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self.shows = progress is True or (progress is None and watched)
        self.due = time.monotonic() + (0 if progress else _QUIET_SECONDS)
        self.done, self.shown = 0, False

    def advance(self, count: int) -> None:
        self.done += count
        if callable(self.progress):
            self.progress(self.done, self.total)
        elif self.shows and (time.monotonic() >= self.due or (self.shown and self.done == self.total)):
            print(f"\r{self.label}: {self.done} of {self.total}", end="", file=sys.stderr, flush=True)
            self.due, self.shown = time.monotonic() + 0.2, True

    def close(self) -> None:
        if self.shown:
            print(file=sys.stderr)


def _run_batch(task: Callable[[Any], Result], items: Sequence[Any]) -> list[Result]:
    return [task(item) for item in items]


def run_all(
    task: Callable[[Any], Result],
    items: Sequence[Any],
    label: str,
    executor: Executor | None,
    progress: Progress,
    shares: Sequence[int] | None = None,
) -> list[Result]:
    """`task` of each item, in order. For an executor it must pickle. Each item advances `progress` by its share."""
    shares = shares or [1] * len(items)
    meter = Meter(label, sum(shares), progress)
    try:
        if executor is not None:
            return _run_on(executor, task, items, shares, meter)
        results = []
        for item, share in zip(items, shares, strict=True):
            results.append(task(item))
            meter.advance(share)
        return results
    finally:
        meter.close()


def _run_on(
    executor: Executor, task: Callable[[Any], Result], items: Sequence[Any], shares: Sequence[int], meter: Meter
) -> list[Result]:
    size = min(len(items) // _MOST_BATCHES + 1, 200 // max(shares) + 1)  # a batch that has begun cannot be cancelled
    futures = {}
    # Ctrl-C inside `concurrent.futures.wait` can leave its futures locked, and the workers hung on them.
    finished: SimpleQueue[Future[list[Result]]] = SimpleQueue()
    try:
        for start in range(0, len(items), size):
            future = executor.submit(_run_batch, task, items[start : start + size])
            futures[future] = sum(shares[start : start + size])
            future.add_done_callback(finished.put)
        for _ in futures:
            future = finished.get()
            future.result()
            meter.advance(futures[future])
        return [result for future in futures for result in future.result()]
    except BaseException:  # Ctrl-C too
        for future in futures:
            future.cancel()
        raise
