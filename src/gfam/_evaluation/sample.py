"""Observations, exact or censored, with weights, late entry and deadlines."""

from __future__ import annotations

import math
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from gfam._base import public
from gfam._base.checks import index_mismatch, is_instance, pandas_index, real_array, refuse, require_one_dimension
from gfam._base.typing import Array, ArrayLike

COLUMNS = ("lower", "upper", "weights", "entry", "deadline")
_PROBE = 256  # rows, at least, that show whether ties are worth a sort of them all


def _column(value: Any, name: str, length: int | None = None) -> Array:
    array = real_array(value, name)
    if length is not None and array.ndim == 0:
        array = np.full(length, array)
    require_one_dimension(array.shape, name)
    if length is not None and len(array) != length:
        raise ValueError(f"{name} has {len(array)} values, but there are {length} observations")
    array = array.copy()  # the caller may go on to change theirs
    array.flags.writeable = False
    return array


def _shared_index(**columns: object) -> Any:
    indexes = {name: index for name, column in columns.items() if (index := pandas_index(column)) is not None}
    if mismatch := index_mismatch(indexes):
        raise ValueError(mismatch)
    return next(iter(indexes.values()), None)


def refuse_non_finite(x: Array) -> None:
    bad = ~np.isfinite(x)
    if bad.any():
        kinds = [kind for kind, test in (("nan", np.isnan), ("infinite", np.isinf)) if test(x).any()]
        refuse(bad, x, " or ".join(kinds))


@public
class Sample:
    """Observations that may be censored, weighted or truncated.

    An observation is an interval (lower, upper]. With weight w, entry time e and deadline d it adds
    w (log(F(upper) - F(lower)) - log(F(d) - F(e))) to the log-likelihood; if it is exact, the density takes the place
    of the first difference. Columns are paired by position, and refused if their pandas indexes differ.

    If any column is a Dask array, all stay in Dask, and their values are checked on first use. A likelihood or a fit
    then reads them once. Anything else, the attributes too, brings them into memory.

    Parameters
    ----------
    x : array_like
        Times of failure or of censoring.
    event : array_like of bool, optional
        False where the observation is right-censored at x.
    weights : array_like, optional
        Frequencies: a weight of 3 counts as three such observations.
    entry : array_like, optional
        Times of late entry (left truncation); -inf for none.
    deadline : array_like, optional
        Right truncation: the row was recorded only because it failed by then; inf for none. So a censored row with a
        deadline failed between its time and the deadline.

    Attributes
    ----------
    lower, upper : ndarray
        The ends of each observation: equal if it is exact, infinite if it is open.
    weights, entry, deadline : ndarray or None

    Examples
    --------
    >>> import gfam
    >>> gfam.Sample([1, 2, 3, 6], event=[1, 1, 1, 0], weights=[1, 1, 1, 100])
    <Sample of 103: 3 exact, 100 right-censored>
    """

    __slots__ = ("_compressed", "_index", "deadline", "entry", "lower", "upper", "weights")
    lower: Array
    upper: Array
    weights: Array | None
    entry: Array | None
    deadline: Array | None
    _compressed: dict[float, Any]  # by the origin of the laws that it has served
    _index: Any  # of the pandas columns that it was made from, to check any that are paired with it later

    def __new__(cls, *columns: Any, **named: Any) -> Sample:
        if cls is Sample and any(map(is_dask_array, (*columns, *named.values()))):
            cls = _distributed()
        return object.__new__(cls)

    def __init__(
        self,
        x: ArrayLike,
        event: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        deadline: ArrayLike | None = None,
    ) -> None:
        lower = upper = _column(x, "data")
        refuse_non_finite(lower)
        if event is not None:
            flags = _column(event, "event", len(lower))
            refuse((flags != 0) & (flags != 1), flags, "neither 0 (censored) nor 1 (failed)", noun="event")
            upper = _column(np.where(flags, lower, np.inf), "data")
        self._fill(lower, upper, weights, entry, deadline)
        self._index = _shared_index(x=x, event=event, weights=weights, entry=entry, deadline=deadline)

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        deadline: ArrayLike | None = None,
    ) -> Sample:
        """Observations known to lie between `lower` and `upper`: equal ends are exact, an infinite end is open.

        An interval that starts before its entry time starts at the entry, since the unit was alive then.

        Examples
        --------
        >>> import gfam, numpy as np
        >>> gfam.Sample.intervals([-np.inf, 1, 2, 5], [0.5, 1, 3, np.inf])
        <Sample of 4: 1 exact, 1 right-censored, 1 left-censored, 1 interval-censored>
        """
        if any(map(is_dask_array, (lower, upper, weights, entry, deadline))):
            return _distributed().of_intervals(lower, upper, weights, entry, deadline)  # type: ignore[no-any-return]
        starts = _column(lower, "lower")
        ends = _column(upper, "upper", len(starts))
        for values in (starts, ends):
            refuse(np.isnan(values), values, "nan", "; write an open end as -inf or inf", noun="interval end")
        refuse(starts > ends, starts, "reversed, with lower above upper", noun="interval")
        refuse((starts == ends) & np.isinf(starts), starts, "infinite")
        sample = object.__new__(Sample)
        sample._fill(starts, ends, weights, entry, deadline)
        sample._index = _shared_index(lower=lower, upper=upper, weights=weights, entry=entry, deadline=deadline)
        return sample

    @staticmethod
    def _of_part(part: str, x: Array, weights: Array) -> Sample:
        """Rows that each add the function `part` at x: "logpdf", "logsf" or "logcdf"."""
        if part == "logpdf":
            return Sample(x, weights=weights)
        lower, upper = (x, np.inf) if part == "logsf" else (np.full(len(x), -np.inf), x)
        return Sample.intervals(lower, upper, weights)

    def _fill(self, lower: Array, upper: Array, weights: Any, entry: Any, deadline: Any) -> None:
        self.lower, self.upper, self._compressed = lower, upper, {}
        self.weights = self.entry = self.deadline = None
        if weights is not None:
            self.weights = w = _column(weights, "weights", len(lower))
            refuse(~((w >= 0) & (w < np.inf)), w, "negative, infinite or nan", noun="weight")
            if not w.any():
                raise ValueError("all the weights are zero, so there are no observations")
        if entry is not None:
            times = _column(entry, "entry", len(lower))
            refuse(np.isnan(times), times, "nan", "; write -inf for no late entry", noun="entry time")
            is_window = (lower < upper) & ((upper < np.inf) | (lower == -np.inf))
            late = np.where(is_window, times >= upper, times > lower)
            refuse(late, times, "after the observation itself", noun="entry time")
            if (early := (-np.inf < lower) & (lower < times)).any():
                self.lower = _column(np.where(early, times, lower), "lower")
            self.entry = times if (times > -np.inf).any() else None
        if deadline is not None:
            times = _column(deadline, "deadline", len(lower))
            refuse(np.isnan(times), times, "nan", "; write inf for no deadline", noun="deadline")
            early = np.where(lower == upper, times < lower, times <= self.lower)
            refuse(early, times, "before the observation itself", noun="deadline")
            if self.entry is not None:
                refuse(times <= self.entry, times, "no later than the entry", noun="deadline")
            self.deadline = times if (times < np.inf).any() else None

    @property
    def n(self) -> int | float:
        """The number of observations, counted by weight."""
        total = len(self.lower) if self.weights is None else float(self.weights.sum())
        return int(total) if total % 1 == 0 else total

    @property
    def is_complete(self) -> bool:
        """Whether every observation is exact, and none is truncated."""
        return not self._truncations and (self.lower is self.upper or bool((self.lower == self.upper).all()))

    def counts(self) -> dict[str, float]:
        """The weight of the exact, right-censored, left-censored and interval-censored observations."""
        exact, right = self.lower == self.upper, self.upper == np.inf
        left = (self.lower == -np.inf) & ~right
        kinds = {"exact": exact, "right-censored": right, "left-censored": left}
        kinds["interval-censored"] = ~(exact | right | left)
        return {
            kind: float(np.sum(rows if self.weights is None else self.weights[rows])) for kind, rows in kinds.items()
        }

    def __len__(self) -> int:
        return len(self.lower)

    def __repr__(self) -> str:
        return f"<Sample of {self.n}: {composition(self)}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sample) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in COLUMNS
        )

    __hash__ = None  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        rest = (self.weights, self.entry) if self.deadline is None else (self.weights, self.entry, self.deadline)
        if self.lower is self.upper:
            return Sample, (self.lower, None, *rest)
        return Sample.intervals, (self.lower, self.upper, *rest)

    def _from(self, start: float) -> Sample:
        """Without its entry times, if none is after `start`, where the support begins."""
        if self.entry is None or self.entry.max() > start:
            return self
        return Sample.intervals(self.lower, self.upper, self.weights, None, self.deadline)

    @property
    def _truncations(self) -> tuple[str, ...]:
        """In words."""
        kinds = {"with late entry": self.entry, "with deadlines": self.deadline}
        return tuple(words for words, column in kinds.items() if column is not None)

    @property
    def _is_plain(self) -> bool:
        """Whether it is only an array of exact observations."""
        return self.lower is self.upper and self.weights is None and self.entry is None and self.deadline is None

    @property
    def _frequencies(self) -> Array:
        """The weights, or ones if there are none."""
        return np.ones(len(self)) if self.weights is None else self.weights

    @property
    def _counted(self) -> Any:
        """An index of the rows whose weight is not 0."""
        return slice(None) if self.weights is None else self.weights > 0

    def _take(self, rows: Any, weights: Array | None = None) -> Sample:
        """Some of the rows, with new weights if given."""
        weights = weights if weights is not None or self.weights is None else self.weights[rows]
        entry, deadline = (None if column is None else column[rows] for column in (self.entry, self.deadline))
        if self.lower is self.upper:
            return Sample(self.lower[rows], None, weights, entry, deadline)
        return Sample.intervals(self.lower[rows], self.upper[rows], weights, entry, deadline)


def _distributed() -> Any:
    """The subclass that holds Dask arrays. It is looked up late, as it imports Dask and this module."""
    return import_module("gfam._evaluation.chunks").DaskSample


def joined(samples: Sequence[Sample]) -> Sample:
    """The rows of them all."""

    def column(name: str, missing: float) -> Array:
        parts = ((getattr(sample, name), len(sample)) for sample in samples)
        return np.concatenate([np.full(length, missing) if part is None else part for part, length in parts])

    lower, rest = column("lower", 0), (column("weights", 1), column("entry", -np.inf), column("deadline", np.inf))
    if all(sample.lower is sample.upper for sample in samples):
        return Sample(lower, None, *rest)
    return Sample.intervals(lower, column("upper", 0), *rest)


def merged(sample: Sample) -> Sample:
    """`sample` with equal rows as one weighted row, if a probe finds enough of them, as it does for inspections."""
    columns = [column for column in (sample.lower, sample.upper, sample.entry, sample.deadline) if column is not None]
    step = len(sample) // max(_PROBE, 4 * math.isqrt(len(sample))) + 1
    probe = list(zip(*(column[::step].tolist() for column in columns), strict=True))
    # If each row stands k times, about (k - 1) / (2 step) of the probe's rows repeat.
    if len(sample) < 64 or len(set(probe)) > len(probe) * (1 - min(1 / 3, 2 / step)):
        return sample
    order = np.lexsort(columns)
    ordered = np.array(columns)[:, order]
    firsts = np.flatnonzero(np.r_[True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)])
    return sample._take(order[firsts], np.add.reduceat(sample._frequencies[order], firsts))


def composition(sample: Sample) -> str:
    parts = [f"{count:.12g} {kind}" for kind, count in sample.counts().items() if count]
    return ", ".join([*parts, *sample._truncations])


def is_scipy_censored(data: object) -> bool:
    return is_instance(data, "scipy.stats", "CensoredData")


def is_dask_array(data: object) -> bool:
    return is_instance(data, "dask.array", "Array")


def is_distributed(data: object) -> bool:
    """Whether the data are a Dask array, or a Sample of such."""
    return is_dask_array(data) or is_instance(data, "gfam._evaluation.chunks", "DaskSample")


def as_sample(data: Any) -> Sample:
    """In memory."""
    if is_distributed(data):
        return as_sample(data.compute())
    if isinstance(data, Sample):
        return data
    if not is_scipy_censored(data):
        return Sample(data)
    # CensoredData has no public accessors; SciPy's own estimators read these four.
    exact, left, right, (starts, ends) = data._uncensored, data._left, data._right, data._interval.T
    return Sample.intervals(
        np.concatenate([exact, np.full(len(left), -np.inf), right, starts]),
        np.concatenate([exact, left, np.full(len(right), np.inf), ends]),
    )
