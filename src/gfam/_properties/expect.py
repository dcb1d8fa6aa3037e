"""The expectation of a user's function, of which nothing is known but its values."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from gfam._base.checks import real_array
from gfam._base.typing import Array
from gfam._properties.batch import Batch, Points
from gfam._properties.quadrature import FINE_EDGES, expectation
from gfam._properties.scaled import EPSILON, Scaled

_DEEPEST = 745.0  # in log-odds; the function is not asked about points rarer than the smallest double


class _Vectorised:
    """Calls the function on arrays for as long as that works, and then on one float at a time."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function, self.takes_arrays = function, True

    def __call__(self, x: Array) -> Array:
        if self.takes_arrays and len(x) > 1:
            try:
                result = self.function(x.copy())
            except Exception:  # if the array was not the cause, the call on a float raises it again
                result = None
            if np.shape(result) == x.shape:
                return real_array(result, "the function's values")
            self.takes_arrays = False
        values = real_array([self._at(point) for point in x.tolist()], "the function's values")
        if values.shape != x.shape:
            raise ValueError(f"the function must return one number for each x, not an array of {values.shape[1:]}")
        return values

    def _at(self, x: float) -> Any:
        try:
            value = self.function(x)
        except (OverflowError, ZeroDivisionError):
            return math.inf
        if value is None:
            raise ValueError("the function must return a number, not None")
        return value


def expect(batch: Batch, function: Callable[[Any], Any]) -> Scaled:
    call = _Vectorised(function)
    (lowest, next_lowest), (highest, next_highest) = _inside(batch.ends[0], 1), _inside(batch.ends[1], -1)

    def integrand(at: Points) -> tuple[Any, Any, Any]:
        x, g = np.clip(true := at.x, at.of(lowest), at.of(highest)), np.full(at.v.shape, np.nan)
        asked = (np.abs(at.v) < _DEEPEST) & ~np.isnan(x)
        g[asked] = call(x[asked])
        # Where no double lies nearer the end than x, the function's last change shows what may be missed.
        noise = np.full(g.shape, 4 * EPSILON)
        if (stuck := asked & (x != true)).any():
            neighbour = np.where(x > true, at.of(next_lowest), at.of(next_highest))[stuck]
            change = np.abs(call(neighbour) - g[stuck]) / np.abs(g[stuck])
            noise[stuck] += np.where(change > 1e-6, 1e3, 1) * np.nan_to_num(change, posinf=0.0)
        return np.log(np.abs(g)), np.sign(g), noise

    return expectation(batch, integrand, edges=FINE_EDGES)


def _inside(end: Array, inward: int) -> tuple[Array, Array]:
    """The last usable x before an end of the support, and one a little further in."""
    gap = inward * np.maximum(np.spacing(np.abs(end)), sys.float_info.min)
    last = np.where(np.isinf(end), -inward * sys.float_info.max, end + gap)
    return last, np.where(np.isinf(end), last / 4, end + 4 * gap)
