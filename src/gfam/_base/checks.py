"""Input checks, and the wording of their errors."""

from __future__ import annotations

import datetime
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gfam._base.typing import Array

# NumPy would turn some of each into floats. A time would be in whatever unit it happens to be stored in.
_NOT_NUMBERS = {
    "text": (str, bytes),
    "complex numbers": (complex, np.complexfloating),
    "dates; subtract the start, and divide by a unit such as np.timedelta64(1, 'D')": (datetime.date, np.datetime64),
    "durations; divide them by a unit, such as np.timedelta64(1, 'D')": (datetime.timedelta, np.timedelta64),
}


def unknown_name(kind: str, name: object, known: Iterable[str]) -> ValueError:
    from difflib import get_close_matches

    names = list(known)
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.4)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else "."
    choices = f" Choose from {', '.join(names)}." if 0 < len(names) <= 12 else "" if names else " There are none."
    return ValueError(f"unknown {kind} {name!r}{hint}{choices}")


def is_instance(value: object, module: str, name: str) -> bool:
    """`isinstance`, for a class whose module is too slow to import. Until something has, there are no instances."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def real_array(value: Any, name: str) -> Array:
    """`value` as native float64, copied only if it must be. Masked and missing entries become nan."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    array = np.asarray(value)
    if array.dtype.kind not in "fiub":
        _refuse_other_types(array, name)
        if value is None or array.dtype.kind != "O":
            raise ValueError(f"{name} must be real numbers, not {'None' if value is None else array.dtype}")
        if "pandas" in sys.modules:  # its NA is no float
            array = np.where(sys.modules["pandas"].isna(array), np.nan, array)
    try:
        with np.errstate(over="ignore"):
            array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be real numbers ({error})") from None
    is_masked = is_instance(value, "numpy.ma", "MaskedArray") or is_instance(value, "astropy.utils.masked", "Masked")
    return np.where(value.mask, np.nan, array) if is_masked else array


def _refuse_other_types(array: np.ndarray, name: str) -> None:
    types = {array.dtype.type}
    if array.dtype.kind == "O":
        types = {item.dtype.type if isinstance(item, np.ndarray) else type(item) for item in array.flat}
    for noun, refused in _NOT_NUMBERS.items():
        if any(issubclass(one, refused) for one in types):
            raise ValueError(f"{name} must be real numbers, not {noun}")


def pandas_index(value: object) -> Any:
    """The row labels of a pandas column or table, and None for anything else."""
    is_labelled = is_instance(value, "pandas", "Series") or is_instance(value, "pandas", "DataFrame")
    return value.index if is_labelled else None  # type: ignore[attr-defined]


def index_mismatch(indexes: Mapping[str, Any]) -> str | None:
    """What to tell the user if columns that are paired by position have different `pandas_index`es, given by name."""
    labelled = [(name, index) for name, index in indexes.items() if index is not None]
    for name, index in labelled[1:]:
        if not index.equals(labelled[0][1]):
            return (
                f"the pandas indexes of {labelled[0][0]} and {name} differ, but rows are paired by position, not by "
                "label. Take the columns from one DataFrame, or use to_numpy() if their order is right"
            )
    return None


def require_one_dimension(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 1:
        raise ValueError(f"{name} must be one-dimensional, but its shape is {shape}")
    if shape[0] == 0:
        raise ValueError(f"{name} is empty: there are 0 observations")


def refusal(
    count: int, position: int, value: float, problem: str, advice: str = "", noun: str = "observation"
) -> ValueError:
    subject = f"1 {noun} is" if count == 1 else f"{count} {noun}s are"
    error = ValueError(f"{subject} {problem}; the first is {value:g}, at position {position}{advice}")
    vars(error)["details"] = count, position, value, problem, advice, noun  # so that those of chunks can be added up
    return error


def refuse(bad: Any, values: Array, problem: str, advice: str = "", noun: str = "observation") -> None:
    """Raise if any of `bad` holds, with the count and the first position."""
    if count := int(np.count_nonzero(bad)):
        first = int(np.argmax(bad))
        raise refusal(count, first, values[first], problem, advice, noun)


def whole_number(value: Any, name: str, least: int, most: float = np.inf) -> int:
    is_number = isinstance(value, int | float | np.integer | np.floating)
    is_number &= not isinstance(value, bool | np.timedelta64)  # both are integers by descent
    if not (is_number and least <= value < np.inf and value == int(value)):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if value > most:
        raise ValueError(f"{name} must be at most {most:,}, not {value!r}")
    return int(value)
