"""The catalogue by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from inspect import CO_VARKEYWORDS
from typing import Any, NamedTuple, TypeVar, cast

from gfam._base import public

_Builder = TypeVar("_Builder", bound=Callable[..., Any])


class Entry(NamedTuple):
    function: Callable[..., Any]
    group: str  # the module that defines it


ENTRIES: dict[str, Entry] = {}


def entry(function: _Builder) -> _Builder:
    """Export a function from `gfam`, and let `parse` and the command line know it."""
    group = function.__module__.rpartition(".")[2]

    @wraps(function)
    def with_advice(*arguments: Any, **named: Any) -> Any:
        if "loc" in named:
            name = function.__name__
            raise TypeError(f"{name} has no parameter 'loc'; for a threshold, write shifted({name}(...), loc=...)")
        return function(*arguments, **named)

    code = function.__code__
    takes_loc = "loc" in code.co_varnames[: code.co_argcount] or code.co_flags & CO_VARKEYWORDS
    ENTRIES[function.__name__] = Entry(exported := public(function if takes_loc else with_advice), group)
    return cast("_Builder", exported)
