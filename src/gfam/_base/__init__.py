"""What every layer needs, and what knows no distribution: checks, types, parameters, tables and jobs."""

from typing import TypeVar

VERSION = "0.3.0"

_Named = TypeVar("_Named")


def public(named: _Named) -> _Named:
    """Make `gfam` the home of a class or function, so that pickles name no module that could move."""
    named.__module__ = "gfam"
    return named
