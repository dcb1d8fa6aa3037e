"""How many processors this process can keep busy."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator


def usable_cpus(root: str = "") -> int:
    """The cores that it may run on, or the CPU quota of its container if that is less. `root` is for tests."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas(root)])


def _quotas(root: str) -> Iterator[int]:
    """Those of the process's control group and of each above it, rounded up to whole processors."""
    for line in _read(f"{root}/proc/self/cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)  # versions 1 and 2
        names = group.rstrip("/").split("/")
        for depth in range(len(names)):  # a container may see its own group as the top
            folder = f"{root}/sys/fs/cgroup/{controllers}{'/'.join(names[: depth + 1])}"
            match " ".join(_read(f"{folder}/{file}") for file in files).split():
                case [quota, period] if quota.isdecimal() and period.isdecimal() and int(quota) * int(period):
                    yield math.ceil(int(quota) / int(period))


def _read(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
