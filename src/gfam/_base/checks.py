"""Input checks, and the wording of their errors."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from gfam._base.typing import Array


def unknown_name(kind: str, name: object, known: Iterable[str]) -> ValueError:
    from difflib import get_close_matches

    names = list(known)
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.4)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else "."
    choices = f" Choose from {', '.join(names)}." if 0 < len(names) <= 12 else "" if names else " There are none."
    return ValueError(f"unknown {kind} {name!r}{hint}{choices}")


def real_array(value: Any, name: str) -> Array:
    """`value` as native float64, copied only if it must be. Masked and missing entries become nan."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    array = np.asarray(value)
    if value is None or array.dtype.kind not in "fiubO":
        raise ValueError(f"{name} must be real numbers, not {'None' if value is None else array.dtype}")
    if array.dtype.kind == "O" and any(isinstance(item, str | bytes) for item in array.flat):
        raise ValueError(f"{name} must be real numbers, not text")
    try:
        if array.dtype.kind == "O" and hasattr(value, "to_numpy"):
            array = value.to_numpy(dtype=float, na_value=np.nan)
        with np.errstate(over="ignore"):
            array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be real numbers ({error})") from None
    return np.where(value.mask, np.nan, array) if hasattr(value, "filled") and hasattr(value, "mask") else array


def require_one_dimension(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 1:
        raise ValueError(f"{name} must be one-dimensional, but its shape is {shape}")
    if shape[0] == 0:
        raise ValueError(f"{name} is empty: there are 0 observations")


def refusal(
    count: int, position: int, value: float, problem: str, advice: str = "", noun: str = "observation"
) -> ValueError:
    subject = f"1 {noun} is" if count == 1 else f"{count} {noun}s are"
    return ValueError(f"{subject} {problem}; the first is {value:g}, at position {position}{advice}")


def refuse(bad: Any, values: Array, problem: str, advice: str = "", noun: str = "observation") -> None:
    """Raise if any of `bad` holds, with the count and the first position."""
    if count := int(np.count_nonzero(bad)):
        first = int(np.argmax(bad))
        raise refusal(count, first, values[first], problem, advice, noun)


def whole_number(value: Any, name: str, least: int) -> int:
    is_number = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    if not (is_number and least <= value < np.inf and value == int(value)):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
