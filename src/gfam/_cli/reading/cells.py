"""Say what a cell holds, and convert whole columns of cells."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from gfam._cli.reading.wording import quoted

MARK_NAMES = {".": "point", ",": "comma"}
OTHER_MARK = {".": ",", ",": "."}

_MISSING = {"", "NA", "N/A", "N.A.", "#N/A", "#NA", "#NV", "<NA>", "NaN", "null", "None", "missing"}
_MISSING |= {"-", "--", "\u2014", ".", "?"}
_AS_NAN = {spelling: "nan" for cell in _MISSING for spelling in (cell, cell.lower(), cell.upper())}

_TRUE = "1 1.0 1,0 true t yes y wahr ja vrai oui"
_FALSE = "0 0.0 0,0 false f no n falsch nein faux non"
_FLAGS = dict.fromkeys(_TRUE.split(), 1.0) | dict.fromkeys(_FALSE.split(), 0.0)
# These say what happened, whichever way round the column is named.
_OUTCOMES = dict.fromkeys(["event", "failed", "failure", "dead", "died"], 1.0)
_OUTCOMES |= dict.fromkeys(["censored", "suspended", "alive"], 0.0)


def _grammar(decimal: str) -> re.Pattern[str]:
    mark, group = re.escape(decimal), f"[{OTHER_MARK[decimal]} ']"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+"
    if decimal == ".":
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakhs and crores
    return re.compile(rf"[-+]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


NUMBER = {decimal: _grammar(decimal) for decimal in MARK_NAMES}
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}\b|\d{4}-\d\d$|\d\d?:\d\d")
_TYPO = re.compile(r"(?:[\W_]*[OolI]?\W?\d|.*\d[.,]\d)|[-+]?inf(?:inity)?$|#[A-Z/0]+[!?]", re.IGNORECASE)


class CellError(ValueError):
    """A bad cell, known by its index until the caller puts a row and column to it."""

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(reason)
        self.index = index


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _AS_NAN


def is_number(cell: str) -> bool:
    return any(grammar.fullmatch(cell) for grammar in NUMBER.values())


def is_flag(cell: str) -> bool:
    return cell.lower() in _FLAGS or cell.lower() in _OUTCOMES


def resembles_number(cell: str) -> bool:
    """Whether this is a number, perhaps spoiled (1.2x, O.5, <3, inf), and not a name or a date."""
    if is_number(cell):
        return True
    if _DATE_OR_TIME.match(cell) or not _TYPO.match(cell):
        return False
    return sum(map(str.isalpha, cell)) <= 3 or cell.startswith("#") or not re.search(r"\d", cell)


def counts_up(cells: Sequence[str]) -> bool:
    return len(cells) > 2 and all(cell.isdecimal() and int(cell) == int(cells[0]) + i for i, cell in enumerate(cells))


def to_numbers(cells: Sequence[str], decimal: str) -> NDArray[np.float64]:
    """Convert a column, with nan for a missing cell."""
    values = _convert_plain(cells, decimal)
    if values is None:
        values = _convert_plain(list(map(_AS_NAN.get, cells, cells)), decimal)
    if values is None:
        values = np.array([_to_number(i, cell.strip(), decimal) for i, cell in enumerate(cells)])
    return values


def _convert_plain(cells: Sequence[str], decimal: str) -> NDArray[np.float64] | None:
    """Convert in one call, unless a cell needs a closer look."""
    text = "\t".join(cells)
    # float also takes 1_000 and inf, so only the characters of plain numbers and of nan may pass.
    if text.encode().translate(None, b"0123456789+-eE \tna" + decimal.encode()):
        return None
    with suppress(ValueError):
        plain = text.replace(",", ".").split("\t") if "," in text else cells
        # As fast as numpy.loadtxt and numpy.fromstring, which end in the same correctly rounded parser.
        values = np.fromiter(map(float, plain), np.float64, len(plain))
        if values.size == len(cells) and not np.isinf(values).any():
            return values
    return None


def _to_number(index: int, cell: str, decimal: str) -> float:
    other = OTHER_MARK[decimal]
    if NUMBER[decimal].fullmatch(cell):
        value = float(cell.replace(other, "").replace(" ", "").replace("'", "").replace(",", "."))
        if math.isinf(value):
            raise CellError(index, f"{quoted(cell)} is too large")
        return value
    if is_missing(cell):
        return math.nan
    reason = f"{quoted(cell)} is not a number"
    if NUMBER[other].fullmatch(cell):
        reason += f" with a decimal {MARK_NAMES[decimal]}; use one mark throughout, or set --decimal"
    elif cell.endswith(("+", "*")) and is_number(cell[:-1]):
        reason += "; mark censored values in a column of their own and name it with --event"
    raise CellError(index, reason)


def to_events(cells: Sequence[str], *, true_is_censored: bool) -> NDArray[np.float64]:
    """Convert a column to 1 for an event, 0 for a censored value and nan for a missing cell."""
    meanings = {}
    for cell in dict.fromkeys(cells):
        word = re.sub(r"(?<=^[01])(?:[.,]0*)?(?:e[-+]?0+)?$", "", cell.strip().lower())
        if is_missing(word):
            meanings[cell] = math.nan
        elif word in _OUTCOMES:
            meanings[cell] = _OUTCOMES[word]
        elif word in _FLAGS:
            meanings[cell] = float(bool(_FLAGS[word]) != true_is_censored)
        else:
            raise CellError(cells.index(cell), f"{quoted(cell)} is not 1/0, true/false or yes/no")
    return np.fromiter(map(meanings.__getitem__, cells), np.float64, len(cells))
