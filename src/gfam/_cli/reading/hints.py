"""What the options say about the layout of a file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Hints:
    delimiter: str | None
    decimal: str | None
    header: bool | None
    as_list: bool
    wanted: Mapping[str, str | int]  # the column given for each role

    @property
    def columns_needed(self) -> int:
        """The fewest columns that the options make sense for; 0 if they say nothing."""
        if self.as_list:
            return 0 if self.decimal == "," else 2
        numbers = [int(key) for key in self.wanted.values() if str(key).isdecimal()]
        others = len(self.wanted.keys() - {"column"})
        return max([*numbers, others + 1 if others else 0])
