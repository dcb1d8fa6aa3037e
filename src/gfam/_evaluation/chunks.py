"""Exact observations in a Dask array: every sum goes to the chunks, and only its result comes back."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from dask.base import compute
from dask.delayed import delayed

from gfam._base.checks import real_array, refusal, require_one_dimension
from gfam._base.typing import Array
from gfam._evaluation.likelihood import LogLikelihood, no_shortcut
from gfam._evaluation.sample import Sample
from gfam._model.law import Law


class Chunks:
    def __init__(self, array: Any) -> None:
        require_one_dimension(array.shape, "data")
        self.array = array
        self._chunks = list(array.to_delayed())
        self.lengths, lows, highs = zip(*self.map(_extent), strict=True)
        self.n = sum(self.lengths)
        require_one_dimension((self.n,), "data")
        self.range = (float(np.min(lows)), float(np.max(highs)))
        if not np.isfinite(self.range).all():
            self.refuse_outside(-math.inf, math.inf, "nan or infinite")

    def map(self, function: Callable[..., Any], *arguments: Any) -> tuple[Any, ...]:
        """`function(chunk, *arguments)` for each chunk, in order, on whichever scheduler is current."""
        task = delayed(_on_chunk, pure=False)
        call = delayed((function, arguments), traverse=False, pure=False)
        return compute(*(task(chunk, call) for chunk in self._chunks))  # type: ignore[no-any-return, no-untyped-call]

    def refuse_outside(self, lower: float, upper: float, problem: str, advice: str = "") -> None:
        """Raise unless lower < x < upper throughout, with the count and the first position."""
        found = self.map(_outside, lower, upper)
        for start, (count, first, value) in zip(np.cumsum((0, *self.lengths)), found, strict=False):
            if count:
                raise refusal(sum(count for count, _, _ in found), start + first, value, problem, advice)

    def thinned(self, size: int) -> Array:
        """At least `size` evenly ranked values, taken from each chunk in proportion."""
        return np.concatenate(self.map(_thinned, size / self.n))


def _on_chunk(chunk: Any, call: tuple[Callable[..., Any], tuple[Any, ...]]) -> Any:
    return call[0](real_array(chunk, "data"), *call[1])


def _extent(x: Array) -> tuple[int, float, float]:
    return len(x), x.min(initial=math.inf), x.max(initial=-math.inf)


def _outside(x: Array, lower: float, upper: float) -> tuple[int, int, float]:
    (bad,) = np.nonzero(~((lower < x) & (x < upper)))
    return (len(bad), int(bad[0]), x[bad[0]]) if len(bad) else (0, 0, 0.0)


def _thinned(x: Array, share: float) -> Array:
    size = min(len(x), math.ceil(share * len(x)))
    return np.take(np.sort(x), ((np.arange(size) + 0.5) * (len(x) / max(size, 1))).astype(int))


def _sums(x: Array, law: Law, theta: Array, order: int, natural: bool) -> Array | float:
    return LogLikelihood(law, Sample(x)).sums(theta, order, natural) if len(x) else 0.0


def _pointwise(x: Any, law: Law, theta: Array) -> Array:
    return LogLikelihood(law, Sample(x)).pointwise(theta) if len(x) else np.empty(0)


class ChunkedLogLikelihood:
    """As `LogLikelihood`. Each call is one pass over the array, and `pointwise` gives a Dask array."""

    def __init__(self, law: Law, data: Any) -> None:
        self.law, self.data, self.chunks = law, data, Chunks(data)

    def shortcut(self, order: int) -> Callable[..., float]:
        return no_shortcut

    def sums(self, theta: Array, order: int, natural: bool = True) -> Array:
        parts = np.broadcast_arrays(*self.chunks.map(_sums, self.law, theta, order, natural))
        return np.asarray(np.sum(np.stack(parts, -1), -1))

    def pointwise(self, theta: Array) -> Any:
        if theta.ndim != 1:
            raise ValueError("on a Dask array, pointwise takes one theta at a time")
        return self.data.map_blocks(_pointwise, self.law, theta, meta=np.empty(0))
