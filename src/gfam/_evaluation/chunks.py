"""Observations in Dask. One pass compresses them; a sum that this cannot give goes to the chunks."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.base import compute
from dask.delayed import delayed

from gfam._base.checks import refusal, require_one_dimension
from gfam._base.typing import Array
from gfam._core.objective import Objective, PythonObjective
from gfam._evaluation.compression import Compressed, CompressedCriterion, is_compressible
from gfam._evaluation.criterion import origin_of
from gfam._evaluation.likelihood import LogLikelihood, no_shortcut, support_at
from gfam._evaluation.sample import COLUMNS, Sample, is_dask_array, joined
from gfam._model.law import Law

_JOINED_AT_ONCE = 16
_MOST_SPANS = 200_000  # distinct rows with two ends that are brought into memory
_EXCERPT = 4000  # rows


class Digest(NamedTuple):
    """What one pass finds out. Those of two runs of rows join into one that is hardly larger."""

    length: int = 0
    counts: dict[str, float] | None = None  # None if no row has any weight
    truncations: tuple[str, ...] = ()
    compressed: Compressed | None = None  # None if too many rows have two ends
    excerpt: Sample | None = None  # stands for all the rows, where `compressed` cannot be made a sample
    error: ValueError | None = None

    @classmethod
    def of(cls, origin: float | None, sample: Sample) -> Digest:
        """Compressed for laws that start at `origin`. Without one, the rows are only checked and counted."""
        digest = cls(len(sample), sample.counts(), sample._truncations)
        if origin is None:
            return digest
        return digest._replace(compressed=Compressed.of(sample, origin, sorted_up_to=_EXCERPT))._bounded(lambda: sample)

    @classmethod
    def joined(cls, *digests: Digest) -> Digest:
        length, filled = sum(one.length for one in digests), [one for one in digests if one.counts]
        if (error := _first_error(digests)) or not filled:
            return cls(length, error=error)
        counts = {kind: math.fsum(one.counts[kind] for one in filled if one.counts) for kind in filled[0].counts or ()}
        truncations = tuple(dict.fromkeys(kind for one in filled for kind in one.truncations))
        parts = [one.compressed for one in filled if one.compressed]
        compressed = Compressed.joined(parts) if len(parts) == len(filled) else None
        digest = cls(length, counts, truncations, compressed)
        if not (parts or filled[0].excerpt):
            return digest
        return digest._bounded(lambda: joined([one.stand_in() for one in filled]))

    def _bounded(self, rows: Callable[[], Sample]) -> Digest:
        spans = self.compressed and self.compressed.spans
        compressed = None if spans and len(spans) > _MOST_SPANS else self.compressed
        if compressed and not self.truncations:
            return self
        return self._replace(compressed=compressed, excerpt=_excerpt(rows()))

    def stand_in(self) -> Sample:
        """A sample in memory with nearly the same likelihood, and the same extremes."""
        if self.excerpt is not None:
            return self.excerpt
        assert self.compressed is not None
        return self.compressed.condensed


def _excerpt(sample: Sample) -> Sample:
    """Rows at even steps of weight, with those that bound the support."""
    (counted,) = np.nonzero(sample._frequencies)
    if len(counted) <= _EXCERPT:
        return sample._take(counted)
    cumulative = np.cumsum(sample._frequencies)
    drawn = np.searchsorted(cumulative, (np.arange(_EXCERPT) + 0.5) * (cumulative[-1] / _EXCERPT))
    extremes = counted[[sample.lower[counted].argmax(), sample.upper[counted].argmin()]]
    weights = np.r_[np.full(_EXCERPT, cumulative[-1] / _EXCERPT), np.minimum(sample._frequencies[extremes], 1)]
    return sample._take(np.r_[drawn, extremes], weights * (cumulative[-1] / weights.sum()))


def _first_error(digests: Sequence[Digest]) -> ValueError | None:
    """With its position among all the rows, and the count of its kind over them all."""
    start = 0
    for digest in digests:
        if digest.error is not None:
            if not (details := vars(digest.error).get("details")):
                return digest.error
            every = [vars(one.error).get("details", ()) for one in digests if one.error is not None]
            count = sum(other[0] for other in every if other[3:] == details[3:])
            return refusal(count, start + details[1], *details[2:])
        start += digest.length
    return None


def _checked_rows(check: Callable[[Sample], object], sample: Sample) -> Digest:
    try:
        check(sample)
    except ValueError as error:
        if "details" in vars(error):  # any other is about the chunk as a whole
            raise
    return Digest.of(None, sample)


def _in_memory(make: Callable[..., Sample], *columns: Any) -> Sample | None:
    """The sample of one chunk, or None if it has no rows with any weight."""
    weights = columns[2]
    return None if not len(columns[0]) or (weights is not None and not np.any(weights)) else make(*columns)


def _digest_of_chunk(call: tuple[Callable[[Sample], Digest], Callable[..., Sample]], *columns: Any) -> Digest:
    function, make = call
    try:
        sample = _in_memory(make, *columns)
        return Digest(len(columns[0])) if sample is None else function(sample)
    except ValueError as error:
        return Digest(len(columns[0]), error=error)


class DaskSample(Sample):
    """A `Sample` whose columns are Dask arrays with the same chunks, single values, or None."""

    def __init__(self, x: Any, event: Any = None, weights: Any = None, entry: Any = None, deadline: Any = None) -> None:
        self._hold(Sample, {"data": x, "event": event, "weights": weights, "entry": entry, "deadline": deadline})

    @classmethod
    def of_intervals(cls, *columns: Any) -> DaskSample:
        sample = object.__new__(cls)
        sample._hold(Sample.intervals, dict(zip(COLUMNS, columns, strict=True)))
        return sample

    def _hold(self, make: Callable[..., Sample], columns: dict[str, Any]) -> None:
        arrays = {name: column for name, column in columns.items() if np.ndim(column) or name in ("data", "lower")}
        model = next(column for column in columns.values() if is_dask_array(column))
        for name, column in arrays.items():
            require_one_dimension(np.shape(column), name)
            if is_dask_array(column) and np.array_equal(column.chunks, model.chunks, equal_nan=True):
                continue
            if math.isnan(model.shape[0] + np.shape(column)[0]):
                raise ValueError(f"the chunks of {name} cannot be paired with the others; use compute_chunk_sizes()")
            if len(column) != len(model):
                raise ValueError(f"{name} has {len(column)} values, but there are {len(model)} observations")
            columns[name] = da.asanyarray(column).rechunk(model.chunks)  # type: ignore[no-untyped-call]
        self._make, self._columns, self._digests = make, tuple(columns.values()), dict[float | None, Digest]()
        self._index, self._compressed = None, {}

    def __reduce__(self) -> tuple[Any, ...]:
        return self._make, self._columns

    def __getattr__(self, name: str) -> Any:
        if name not in COLUMNS:
            raise AttributeError(name)
        return getattr(self._computed, name)

    def compute(self) -> Sample:
        return self._computed

    @cached_property
    def _computed(self) -> Sample:
        return self._make(*compute(*self._columns))  # type: ignore[no-untyped-call]

    def __len__(self) -> int:
        return self.digest().length

    @property
    def n(self) -> int | float:
        total = math.fsum(self.counts().values())
        return int(total) if total % 1 == 0 else total

    @property
    def is_complete(self) -> bool:
        return not self._truncations and self.counts()["exact"] == self.n

    @property
    def _truncations(self) -> tuple[str, ...]:
        return self.digest().truncations

    def counts(self) -> dict[str, float]:
        return dict(self.digest().counts or {})

    def digest(self, origin: float | None = None) -> Digest:
        """As `Digest.of`. Without an origin, any earlier digest will do."""
        origin = next(iter(self._digests), None) if origin is None else origin
        if origin not in self._digests:
            self._digests[origin] = self.checked(partial(Digest.of, origin))
        return self._digests[origin]

    def checked(self, function: Callable[[Sample], Digest]) -> Digest:
        """The digests of the chunks, joined on the workers. What they refuse is raised with its place in the whole."""
        parts = self.tasks(_digest_of_chunk, (function, self._make))
        while len(parts) > 1:
            runs = (parts[at : at + _JOINED_AT_ONCE] for at in range(0, len(parts), _JOINED_AT_ONCE))
            parts = [delayed(Digest.joined, pure=False)(*run) for run in runs]
        digest: Digest = parts[0].compute()
        if digest.error is not None:
            raise digest.error
        require_one_dimension((digest.length,), "data")
        if not digest.counts:
            raise ValueError("all the weights are zero, so there are no observations")
        return digest

    def refuse_as(self, check: Callable[[Sample], object]) -> None:
        """Raise what `check` finds wrong with particular rows, with their count and the first position."""
        self.checked(partial(_checked_rows, check))

    def tasks(self, function: Callable[..., Any], shared: Any) -> list[Any]:
        """`function(shared, *columns)` for each chunk, in order."""
        count = next(column.numblocks[0] for column in self._columns if is_dask_array(column))
        chunks = [  # optimised one by one, columns with a common source would each read it
            list(column.to_delayed(optimize_graph=False)) if is_dask_array(column) else [column] * count
            for column in self._columns
        ]
        shared = delayed(shared, traverse=False, pure=False)
        return [delayed(function, pure=False)(shared, *columns) for columns in zip(*chunks, strict=True)]


def distributed_sample(data: Any) -> DaskSample:
    return data if isinstance(data, DaskSample) else DaskSample(data)


def _sums(call: tuple[Any, ...], *columns: Any) -> Array | float:
    make, law, *arguments = call
    sample = _in_memory(make, *columns)
    return 0.0 if sample is None else LogLikelihood(law, sample).sums(*arguments)


def _pointwise(call: tuple[Any, ...], *columns: Any) -> Array:
    make, law, theta = call
    sample = _in_memory(make, *columns)
    return np.zeros(len(columns[0])) if sample is None else LogLikelihood(law, sample).pointwise(theta)


def _pass(sample: DaskSample, law: Law, order: int, natural: bool, theta: Any) -> Array:
    tasks = sample.tasks(_sums, (sample._make, law, np.asarray(theta, float), order, natural))
    return np.asarray(np.sum(np.stack(np.broadcast_arrays(*compute(*tasks)), -1), -1))  # type: ignore[no-untyped-call]


def _passes(sample: DaskSample, law: Law, order: int) -> Objective:
    return PythonObjective(partial(_pass, sample, law, order, False), len(law.free), order)


class ChunkedLogLikelihood:
    """As `LogLikelihood`. Where it is not compressed, each call is one pass. `pointwise` gives a Dask array."""

    def __init__(self, law: Law, data: Any, *, compress: bool) -> None:
        self.law, self.data, self.sample = law, data, distributed_sample(data)
        self.digest = self.sample.digest(origin_of(law.chain) if compress else None)
        self._criterion = None
        if compress and is_compressible(law) and (compressed := self.digest.compressed) and compressed.is_in_range:
            self._criterion = CompressedCriterion(law, compressed, partial(_passes, self.sample, law))

    def shortcut(self, order: int) -> Callable[..., float]:
        return self._criterion.total(order).value if self._criterion else no_shortcut

    def objective(self) -> Objective:
        return self._criterion.total(2) if self._criterion else _passes(self.sample, self.law, 2)

    def sums(self, theta: Array, order: int, natural: bool = True) -> Array:
        if self._criterion:
            total = self._criterion.total(order)
            sums = np.empty((*theta.shape[:-1], total.n_results))
            if total.fill(theta, sums, len(np.atleast_2d(theta)), natural) or not self._may_touch_an_end(theta):
                return sums
        return _pass(self.sample, self.law, order, natural, theta)

    def _may_touch_an_end(self, thetas: Array) -> bool:
        """An exact observation there counts with the density's limit, which only its own chunk can give."""
        exact = self.digest.compressed and self.digest.compressed.parts.get("logpdf")
        lower, upper = support_at(self.law, thetas)
        return bool(exact and (np.any(lower == exact.least) or np.any(upper == exact.most)))

    def pointwise(self, theta: Array) -> Any:
        if theta.ndim != 1:
            raise ValueError("on a Dask array, pointwise takes one theta at a time")
        tasks = self.sample.tasks(_pointwise, (self.sample._make, self.law, theta))
        (lengths,) = next(column.chunks for column in self.sample._columns if is_dask_array(column))
        parts = [da.from_delayed(task, (length,), float) for task, length in zip(tasks, lengths, strict=True)]  # type: ignore[no-untyped-call]
        return da.concatenate(parts)  # type: ignore[no-untyped-call]
