"""The catalogue by name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from gfam._base import public

_Builder = TypeVar("_Builder", bound=Callable[..., Any])


class Entry(NamedTuple):
    function: Callable[..., Any]
    group: str  # the module that defines it


ENTRIES: dict[str, Entry] = {}


def entry(function: _Builder) -> _Builder:
    """Export a function from `gfam`, and let `parse` and the command line know it."""
    ENTRIES[function.__name__] = Entry(function, function.__module__.rpartition(".")[2])
    return public(function)
