"""The instruction set and the threads in use."""

from __future__ import annotations

import os
import sys

import numpy as np

from gfam._base import VERSION, public
from gfam._base.checks import whole_number
from gfam._base.cpus import usable_cpus
from gfam._core import AVAILABLE, INSTRUCTION_SET, kernels


@public
def set_num_threads(n: int) -> None:
    """Limit the threads that one call may use. Results do not depend on the limit.

    It starts as the value of ``GFAM_NUM_THREADS``, or else the number of cores that the process may run on,
    within its container's CPU quota.

    Examples
    --------
    >>> import gfam
    >>> before = gfam.get_num_threads()
    >>> gfam.set_num_threads(1)
    >>> gfam.get_num_threads()
    1
    >>> gfam.set_num_threads(before)
    """
    kernels.set_thread_limit(min(whole_number(n, "the number of threads", 1), 1 << 20))


@public
def get_num_threads() -> int:
    """The most threads that one call may use.

    Examples
    --------
    >>> import gfam
    >>> gfam.get_num_threads() >= 1
    True
    """
    return kernels.get_thread_limit()


@public
def show_config() -> None:
    """Print the versions, the instruction set in use, and the thread limit.

    Examples
    --------
    >>> import gfam
    >>> gfam.show_config()  # doctest: +ELLIPSIS
    gfam ...
    instruction set: ...
    threads: ...
    """
    print(f"gfam {VERSION}, NumPy {np.__version__}, Python {sys.version.split()[0]}")
    print(f"instruction set: {INSTRUCTION_SET}" + ("" if AVAILABLE[-1] == INSTRUCTION_SET else " (set by GFAM_SIMD)"))
    print(f"threads: {get_num_threads()}")


def _initial_threads() -> int:
    if setting := os.environ.get("GFAM_NUM_THREADS", "").strip():
        return whole_number(int(setting) if setting.isdecimal() else setting, "GFAM_NUM_THREADS", 1)
    return usable_cpus()


set_num_threads(_initial_threads())
