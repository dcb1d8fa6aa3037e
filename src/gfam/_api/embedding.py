"""Distributions and likelihoods as C functions."""

from __future__ import annotations

import ctypes
import math
from pathlib import Path

import numpy as np

from gfam._base import public
from gfam._base.checks import unknown_name
from gfam._core import kernels
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.programs import INVERSES, compile_function
from gfam._model.law import Law

_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
_OF_X = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard", "loghazard", "cumhazard", "reversed_hazard")


class CFunction:
    """``int function(void *handle, int64_t n, const double *in, double *out)``, from a ``to_c`` method.

    It needs no GIL, and is safe to call from many threads. ``gfam.h``, in `get_include`, has the details.
    The attributes are valid for as long as this object lives.

    Attributes
    ----------
    function : ctypes function pointer
    address : int
        The same pointer as a number, for Cython and C.
    handle : int
    """

    def __init__(self, entry: kernels.Entry) -> None:
        self._entry = entry
        self.address, self.handle = entry.addresses()
        self.function = _SIGNATURE(self.address)


@public
def get_include() -> str:
    """The folder of ``gfam.h`` and ``gfam.pxd``, which declare the function of ``to_c`` for C and Cython.

    Examples
    --------
    >>> import gfam, pathlib
    >>> pathlib.Path(gfam.get_include(), "gfam.h").is_file()
    True
    """
    return str(Path(__file__).parents[1] / "include")


def function_to_c(law: Law, name: str) -> CFunction:
    """The function `name` of one distribution, with its values at and beyond the ends worked out now."""
    if name not in _OF_X + INVERSES:
        raise unknown_name("function", name, _OF_X + INVERSES)
    values, support = law.require_one("a C function"), law.support()
    if name in INVERSES:
        (first, last), limits = (-math.inf, 0.0) if name.startswith("ilog") else (0.0, 1.0), support
    else:
        (first, last), limits = support, (-math.inf, math.inf)
    ranges = [(first, first), (last, last), (-math.inf, math.nextafter(first, -math.inf))]
    if name in INVERSES or law.chain.is_proper:
        ranges.append((math.nextafter(last, math.inf), math.inf))
    known = np.column_stack([ranges, evaluate(law, name, [low for low, _ in ranges])])
    fast, careful = (compile_function(law.chain, len(values), name, fast).program for fast in (True, False))
    return CFunction(kernels.FunctionEntry(fast, careful, np.array(values, float), known, *limits))
