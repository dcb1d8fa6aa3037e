"""Say what a cell holds, and convert whole columns of cells."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from gfam._cli.reading.wording import quoted

T = TypeVar("T")

MARK_NAMES = {".": "point", ",": "comma"}
OTHER_MARK = {".": ",", ",": "."}

_MISSING = {"", "NA", "N/A", "N.A.", "#N/A", "#NA", "#NV", "<NA>", "NaN", "null", "None", "missing"}
_MISSING |= {"-", "--", "\u2014", ".", "?"}
_AS_NAN = {spelling: "nan" for cell in _MISSING for spelling in (cell, cell.lower(), cell.upper())}

UNSAVED = "#FORMULA!"  # stands for a workbook's formula that has no saved value

_TRUE = "1 1.0 1,0 true t yes y wahr ja vrai oui"
_FALSE = "0 0.0 0,0 false f no n falsch nein faux non"
FLAGS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
# These say what happened, whichever way round the column is named.
OUTCOMES = dict.fromkeys(["event", "fail", "failed", "failure", "dead", "death", "died", "deceased"], 1.0)
OUTCOMES |= dict.fromkeys(["censored", "suspended", "suspension", "alive", "living", "survived", "running"], 0.0)

_MARKED = re.compile(r"(?:([<\u2264>\u2265])=? ?(.*\d\.?)|(.*\d\.?) ?\+)")
_LOOSE_MARK = re.compile(r" (?:(?<=[<\u2264>\u2265] )|(?<=[<>]= )|(?<=\d )(?=\+(?![\d.])))")
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|\u221e)", re.IGNORECASE)


def _grammar(decimal: str) -> re.Pattern[str]:
    mark, group = re.escape(decimal), f"[{OTHER_MARK[decimal]} ']"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+"
    if decimal == ".":
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakhs and crores
    return re.compile(rf"[-+]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


NUMBER = {decimal: _grammar(decimal) for decimal in MARK_NAMES}
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}\b|\d{4}-\d\d$|\d\d?:\d\d")
_TYPO = re.compile(r"(?:[\W_]*[OolI]?\W?\d|.*\d[.,]\d)|[-+]?(?:inf|infinity|\u221e)$|#[A-Z/0]+[!?]", re.IGNORECASE)


class CellError(ValueError):
    """A bad cell, known by its index until the caller puts a row and column to it."""

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(reason)
        self.index = index


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _AS_NAN


def is_plain_number(cell: str) -> bool:
    return any(grammar.fullmatch(cell) for grammar in NUMBER.values())


def is_number(cell: str) -> bool:
    """Whether this is a number, perhaps marked as censored."""
    return is_plain_number(unmark(cell)[0])


def unmark(cell: str) -> tuple[str, int]:
    """The number, and 1 for 31+ or >100, -1 for <0.5, and otherwise 0."""
    if match := _MARKED.fullmatch(cell):
        return match[2] or match[3], -1 if match[1] in ("<", "\u2264") else 1
    return cell, 0


def close_marks(text: str) -> str:
    """Take the space out of "< 0.5" and "31 +", where it would split the cell."""
    return _LOOSE_MARK.sub("", text) if any(sign in text for sign in "+<>\u2264\u2265") else text


def is_flag(cell: str) -> bool:
    return cell.lower() in FLAGS or cell.lower() in OUTCOMES


def resembles_number(cell: str) -> bool:
    """Whether this is a number, perhaps spoiled (1.2x, O.5, inf), and not a name or a date."""
    if is_number(cell):
        return True
    if _DATE_OR_TIME.match(cell) or not _TYPO.match(cell):
        return False
    return sum(map(str.isalpha, cell)) <= 3 or cell.startswith("#") or not re.search(r"\d", cell)


def counts_up(cells: Sequence[str]) -> bool:
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    return all(int(cell) == int(cells[0]) + i for i, cell in enumerate(cells))


def transpose(rows: Iterable[Sequence[T]]) -> list[list[T]]:
    """The columns of ragged rows, without padding, so that one long row costs no more than its cells."""
    columns: list[list[T]] = []
    for row in rows:
        columns += [[] for _ in range(len(row) - len(columns))]
        for column, cell in zip(columns, row, strict=False):
            column.append(cell)
    return columns


def to_marked_numbers(cells: Sequence[str], decimal: str) -> tuple[NDArray[np.float64], NDArray[np.int8] | None]:
    """Convert a column of values, with the second result of `unmark` for each if any is marked."""
    if (values := _convert_plain(cells, decimal)) is not None:
        return values, None
    text = "".join(cells)
    if not any(sign in text for sign in "+<>\u2264\u2265"):
        return to_numbers(cells, decimal), None
    bare, sides = zip(*map(unmark, map(str.strip, cells)), strict=True)
    return to_numbers(bare, decimal), np.array(sides, np.int8) if any(sides) else None


def to_ends(cells: Sequence[str], decimal: str) -> NDArray[np.float64]:
    """Convert a column of the ends of intervals, which may be infinite."""
    if UNSAVED in cells:  # it is not known to be open
        raise CellError(cells.index(UNSAVED), "the end of the interval is not known")
    signs = {i: match[1] for i, cell in enumerate(cells) if (match := _INFINITY.fullmatch(cell.strip()))}
    values = to_numbers(["" if i in signs else cell for i, cell in enumerate(cells)], decimal)
    values[list(signs)] = [float(f"{sign}inf") for sign in signs.values()]
    return values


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
    if is_missing(cell) or cell == UNSAVED:
        return math.nan
    reason = f"{quoted(cell)} is not a number"
    if NUMBER[other].fullmatch(cell):
        reason += f" with a decimal {MARK_NAMES[decimal]}; use one mark throughout, or set --decimal"
    elif cell.endswith("*") and is_number(cell[:-1]):
        reason += f"; if it is right-censored, write {quoted(cell[:-1] + '+')}"
    raise CellError(index, reason)
