"""What the user says about a file, checked before it is opened."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from gfam._cli.reading.dates import ORDERS, SECONDS
from gfam._cli.reading.splitting import SPACE, UNSPLIT

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": SPACE, "none": UNSPLIT}
_DECIMALS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}
_EXCLUSIVE = [("event", "censored"), ("column", "lower"), ("column", "from"), ("lower", "from")]
_EXCLUSIVE += [("event", "lower"), ("censored", "lower")]

Key = str | int  # a name, or a number from 1


@dataclass
class Options:
    """The options of docs/data-files.md. `start`, `end` and `as_list` are --from, --to and --list."""

    column: Key | None = None
    event: Key | None = None
    censored: Key | None = None
    failed: Sequence[str] = ()
    weights: Key | None = None
    entry: Key | None = None
    lower: Key | None = None
    upper: Key | None = None
    start: Key | None = None
    end: Key | None = None
    unit: str | None = None
    dates: str | None = None
    covariates: Sequence[str] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: Key | None = None
    header: bool | None = None
    skip: int = 0
    as_list: bool = False

    def __post_init__(self) -> None:
        self._check_roles()
        if self.skip < 0:
            raise ValueError(f"--skip must be 0 or more, not {self.skip}")
        if self.delimiter is not None:
            sign = self.delimiter = _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            if len(sign) != 1 or sign.isalnum() or sign in '"\r\n.+-':
                raise ValueError(
                    f"--delimiter must be comma, semicolon, tab, space, none or a sign such as |, not {sign!r}"
                )
        if self.decimal is not None:
            if self.decimal.lower() not in _DECIMALS:
                raise ValueError(f"--decimal must be point or comma, not {self.decimal!r}")
            self.decimal = _DECIMALS[self.decimal.lower()]
        if self.unit is not None:
            units = [unit for unit in SECONDS if unit.startswith(self.unit.lower())]
            if len(units) != 1:
                raise ValueError(f"--unit must be one of {', '.join(SECONDS)}, not {self.unit!r}")
            self.unit = units[0]
        if self.dates is not None and self.dates not in ORDERS:
            raise ValueError(f"--dates must be one of {', '.join(ORDERS)}, not {self.dates!r}")

    def _check_roles(self) -> None:
        for first, second in (("lower", "upper"), ("from", "to")):
            if (first in self.roles) != (second in self.roles):
                raise ValueError(f"give --{first} and --{second} together")
        for first, second in _EXCLUSIVE:
            if first in self.roles and second in self.roles:
                raise ValueError(f"give --{first} or --{second}, not both")
        if self.failed and self.event is None and self.censored is None:
            raise ValueError("--failed needs --event, to name the column that holds the codes")
        if self.start is None and (self.unit or self.dates):
            raise ValueError(f"--{'unit' if self.unit else 'dates'} applies to the dates of --from and --to")

    @cached_property
    def roles(self) -> dict[str, Key]:
        """The column given for each role, which is named after its option."""
        names = ("column", "event", "censored", "weights", "entry", "lower", "upper")
        roles = {name: getattr(self, name) for name in names} | {"from": self.start, "to": self.end}
        return {role: key for role, key in roles.items() if key is not None}

    @property
    def wanted(self) -> list[Key]:
        """Every column asked for."""
        return [*self.roles.values(), *self.covariates]

    @property
    def columns_needed(self) -> int:
        """The fewest columns that the options make sense for; 0 if they say nothing."""
        if self.as_list:
            return 0 if self.decimal == "," else 2
        numbers = [int(key) for key in self.wanted if str(key).isdecimal()]
        return max([*numbers, 2 if self.covariates or self.roles.keys() - {"column"} else 0])
