"""The user's columns, as numbers or as levels. Every refusal names its column."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from gfam._base.checks import index_mismatch, is_instance, pandas_index, real_array, unknown_name
from gfam._evaluation.data import paired_sample
from gfam._evaluation.sample import Sample, is_dask_array
from gfam._optimize.design import Covariate, Covariates

MOST_LEVELS = 100  # each is a coefficient; a column with more is a key or a number that was read as text


def paired(
    data: Any, columns: Any, names: Iterable[str], levels: Mapping[str, tuple[str, ...]] | None = None
) -> tuple[Sample, Covariates]:
    """The observations, and the named columns row for row. `levels` are those of an earlier fit."""
    sample = paired_sample(data)
    covariates = Covariates()
    for name, column in _selected(columns, names, sample._index).items():
        covariates[name] = covariate = _covariate(name, column, None if levels is None else levels[name])
        if (shape := covariate.values.shape) != (len(sample),):
            size = f"{shape[0]} values" if len(shape) == 1 else f"the shape {shape}"
            raise ValueError(f"column {name!r} has {size}, but there are {len(sample)} observations")
    return sample, covariates


def grouped(column: Any, length: int, index: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct labels in a column, sorted; the rows in the order of their labels; and how many each label has."""
    column = _selected({"groups": column}, ["groups"], index)["groups"]
    array = np.asanyarray(column.compute() if is_dask_array(column) else column)
    if array.shape != (length,):
        raise ValueError(f"groups must have a label for each of the {length} observations, not the shape {array.shape}")
    _refuse_missing("groups", np.ma.getmaskarray(array))
    if array.dtype.kind not in "OUST":
        _refuse_missing("groups", array != array)
        labels, codes = np.unique(np.asarray(array), return_inverse=True)
    else:  # a dict is far quicker than a sort of text
        items = column if isinstance(column, list | tuple) else _items(array)
        if missing := {item for item in set(items) if _label(item) is None}:
            _refuse_missing("groups", np.array([item in missing for item in items]))
        try:
            numbers = {item: k for k, item in enumerate(sorted(set(items)))}
        except TypeError:
            raise ValueError("groups mixes labels that cannot be sorted together; make them all one kind") from None
        labels, codes = np.fromiter(numbers, object), np.fromiter(map(numbers.get, items), np.intp, length)
    return labels, np.argsort(codes, kind="stable"), np.bincount(codes)


def clusters_of(cluster: Any, columns: Any, sample: Sample) -> np.ndarray:
    """Each row's cluster, numbered from 0, from a column's name or from the labels themselves."""
    name = cluster if isinstance(cluster, str) else "cluster"
    (column,) = _selected(columns if isinstance(cluster, str) else {name: cluster}, [name], sample._index).values()
    array = np.array(column, object) if isinstance(column, list | tuple) else np.asanyarray(column)
    if array.shape != (len(sample),):
        raise ValueError(f"cluster must have a label for each of {len(sample)} rows, but its shape is {array.shape}")
    items = _items(array)  # a masked one is None
    labels = {item: _label(item) for item in set(items)}
    _refuse_missing(name, np.array([labels[item] is None for item in items]))
    numbers = {label: at for at, label in enumerate(dict.fromkeys(map(labels.get, items)))}
    return np.array([numbers[labels[item]] for item in items])


def queried(columns: Any, levels: Mapping[str, tuple[str, ...]]) -> Covariates:
    """New values of columns that had these `levels`. They may have any shapes that broadcast together."""
    selected = _selected(columns, levels)
    covariates = Covariates({name: _covariate(name, column, levels[name]) for name, column in selected.items()})
    shapes = {name: covariate.values.shape for name, covariate in covariates.items()}
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        sizes = ", ".join(f"{name!r} has {' x '.join(map(str, shape))}" for name, shape in shapes.items() if shape)
        raise ValueError(f"the columns must have one length, but {sizes}") from None
    return covariates


def _selected(columns: Any, names: Iterable[str], index: Any = None) -> dict[str, Any]:
    if hasattr(columns, "keys"):
        keys = columns.keys()
    elif not (keys := getattr(getattr(columns, "dtype", None), "names", None)):  # a structured array has them
        keys = getattr(columns, "column_names", getattr(columns, "columns", None))  # Arrow, then Polars and Dask
    if keys is None:
        raise TypeError(f"columns must be a DataFrame or a dict of arrays by name, not {type(columns).__name__}")
    known, selected = {str(key): key for key in keys}, {}
    for name in names:
        if name not in known:
            raise unknown_name("column", name, known)
        selected[name] = columns[known[name]]
    indexes = {f"column {name!r}": pandas_index(column) for name, column in selected.items()}
    if mismatch := index_mismatch({"the data": index} | indexes):
        raise ValueError(mismatch)
    return selected


def _covariate(name: str, column: Any, levels: tuple[str, ...] | None) -> Covariate:
    """The column as numbers or as levels. With `levels` None, the column itself says whether it has any."""
    column = column.compute() if is_dask_array(column) else column  # which keeps a mask
    array = np.array(column, object) if isinstance(column, list | tuple) else np.asanyarray(column)
    categories = getattr(getattr(column, "dtype", None), "categories", None)
    if is_instance(array, "numpy.ma", "MaskedArray"):
        _refuse_missing(name, np.ma.getmaskarray(array))
    is_text = array.dtype.kind in "UST" or (
        array.dtype.kind == "O" and any(issubclass(kind, str | bytes) for kind in set(map(type, array.flat)))
    )
    if levels or (levels is None and (is_text or categories is not None)):
        return _with_levels(name, array, levels, categories)
    values = np.array(real_array(np.asarray(array), f"column {name!r}"), order="C")  # the caller may change theirs
    if not np.isfinite(values).all():
        _refuse_missing(name, np.isnan(values))
        _refuse_missing(name, np.isinf(values), "infinite")
    return Covariate(values)


def _with_levels(name: str, array: np.ndarray, levels: Sequence[str] | None, categories: Any) -> Covariate:
    items = _items(array)
    labels = {item: _label(item) for item in set(items)}
    if None in labels.values():
        _refuse_missing(name, np.array([labels[item] is None for item in items]))
    present = set(filter(None, labels.values()))
    if levels is None:
        if len(present) > MOST_LEVELS:
            raise ValueError(
                f"column {name!r} has {len(present)} levels, and at most {MOST_LEVELS} are allowed. "
                "If it holds numbers, convert it from text; otherwise merge its levels, or leave it out"
            )
        if categories is None and (odd := [item for item in labels if not isinstance(item, str | bytes)]):
            raise ValueError(f"column {name!r} mixes text with other values, such as {odd[0]!r}; make it all one kind")
        order = sorted(present) if categories is None else map(_label, _items(np.asarray(categories)))
        levels = [label for label in dict.fromkeys(order) if label in present]
    elif unseen := sorted(present - set(levels)):
        raise ValueError(f"column {name!r} has an {unknown_name('level', unseen[0], levels)}")
    codes = {item: levels.index(label) for item, label in labels.items()}
    return Covariate(np.fromiter(map(codes.get, items), np.uint8, len(items)).reshape(array.shape), tuple(levels))


def _items(array: np.ndarray) -> list[Any]:
    """Its values as Python's, with dates and durations left as NumPy's, which `tolist` can make whole numbers of."""
    return list(array.flat) if array.dtype.kind in "Mm" else list(array.ravel().tolist())


def _label(item: Any) -> str | None:
    """The name of a level, or None for a missing one. The categories 1 and 1.0 are the same."""
    if item is None or type(item).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(item, np.datetime64 | datetime.date) and getattr(item, "tzinfo", None) is None:
        return None if np.isnat(date := np.datetime64(item)) else str(np.datetime_as_string(date, unit="auto"))
    if isinstance(item, np.timedelta64 | datetime.timedelta):
        return None if np.isnat(span := np.timedelta64(item)) else str(span.astype("m8[us]").item())
    if isinstance(item, Real) and not isinstance(item, bool):
        return None if math.isnan(item) else str(item).removesuffix(".0")
    label = item.decode(errors="replace") if isinstance(item, bytes) else str(item)
    return label if label.strip() else None


def _refuse_missing(name: str, bad: np.ndarray, problem: str = "missing") -> None:
    if count := int(np.count_nonzero(bad)):
        raise ValueError(
            f"column {name!r} has {count} {problem} value{'s' if count > 1 else ''}; the first is at position "
            f"{int(np.argmax(bad))}. Leave out those rows, or fill them in"
        )
