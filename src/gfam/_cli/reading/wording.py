"""Match the names that users type, and phrase what they are told."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_SHOWN = 8
_LONGEST_NAME = 1000


def fold(name: str) -> str:
    if len(name) <= _LONGEST_NAME:  # normalising is quadratic in a run of accents
        name = unicodedata.normalize("NFKC", name)
    return " ".join(name.casefold().split())


def look_up(wanted: str | int, names: Sequence[str], option: str, noun: str) -> int:
    """Find the index of a name or, failing that, of a number counted from 1."""
    if isinstance(wanted, str):
        matches = [i for i, name in enumerate(names) if name == wanted]
        matches = matches or [i for i, name in enumerate(names) if fold(name) == fold(wanted)]
        if len(matches) > 1:
            numbers = listing([str(i + 1) for i in matches])
            raise ValueError(f"{option}: {noun}s {numbers} are all named {wanted!r}; give the number")
        if matches:
            return matches[0]
        if not wanted.strip().isdecimal():
            raise ValueError(f"{option}: no {noun} is named {wanted!r}; {_suggest(wanted, names, noun)}")
    if not 1 <= int(wanted) <= len(names):
        raise ValueError(f"{option}: there is no {noun} {wanted}; they run from 1 to {len(names)}")
    return int(wanted) - 1


def _suggest(wanted: str, names: Sequence[str], noun: str) -> str:
    folded = {fold(name): name for name in names if name}
    if not folded:
        return f"the file has no header, so give a number from 1 to {len(names)}"
    nearest = difflib.get_close_matches(fold(wanted), folded, n=1)
    nearest = nearest or [name for name in folded if fold(wanted) in name]
    if nearest:
        return f"did you mean {folded[nearest[0]]!r}?"
    return f"the {noun}s are {listing([quoted(name) for name in folded.values()])}"


def listing(items: Sequence[str], total: int = 0) -> str:
    shown = items[:_SHOWN]
    more = max(total, len(items)) - len(shown)
    return ", ".join(shown) + (f" and {more} more" if more else "")


def counted(count: int | np.integer, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def in_rows(rows: Sequence[int] | NDArray[np.int64]) -> str:
    return f"row{'' if len(rows) == 1 else 's'} {listing([str(row) for row in rows[:_SHOWN]], len(rows))}"


def quoted(text: str) -> str:
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")
