"""The functions of formulas and of their expressions in plain doubles, for trials. SciPy would take long to import."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from gfam._base.parameters import POSITIVE, Slot
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.tracer import State, Tracer
from gfam._steps.beta import Beta
from gfam._steps.gamma import Gamma

_erf, _erfc = (np.vectorize(function, otypes=[float]) for function in (math.erf, math.erfc))


@cache
def _odds_program(shapes: int) -> Compiled:
    tracer = Tracer(fast=False, varying=range(shapes))
    step = (Gamma if shapes == 1 else Beta)(*(Slot(k, POSITIVE) for k in range(shapes)))
    return assemble([tracer.unwound(step.forward(tracer, State.at(tracer.graph.column("v")))).value.value()], shapes)


def _probability(sign: int, v: Any, *shapes: Any) -> Any:
    v, *columns = np.broadcast_arrays(v, *(np.where((shape > 0) & (shape < 1e8), shape, np.nan) for shape in shapes))
    odds = np.empty(v.size)
    _odds_program(len(shapes)).run([column.flatten() for column in columns], {"v": v.flatten()}, [odds])
    return 1 / (1 + np.exp(-sign * odds.reshape(v.shape)))


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "atan": np.arctan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "acot": lambda a: np.arctan2(1, a),
    "erf": _erf,
    "erfc": _erfc,
    "gauss": lambda z: _erf(z) * (math.sqrt(math.pi) / 2),
    "ndtr": lambda z: _erfc(z / -math.sqrt(2)) / 2,
    "log_gamma": np.vectorize(lambda a: math.lgamma(a) if 0 < a < 1e300 else math.nan, otypes=[float]),
    "gammainc": lambda a, z: _probability(1, np.log(z), a),
    "gammaincc": lambda a, z: _probability(-1, np.log(z), a),
    "betainc": lambda a, b, p, q=None: _probability(1, np.log(p / (1 - p if q is None else q)), a, b),
}


def in_doubles(name: str, *args: Any) -> Any:
    with np.errstate(all="ignore"):
        return (_FUNCTIONS.get(name) or getattr(np, name))(*map(np.float64, args))
