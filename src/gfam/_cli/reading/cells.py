"""Say what a cell holds, and convert whole columns of cells to numbers."""

import re
from collections.abc import Iterable, Sequence
from enum import IntEnum
from itertools import chain, compress

import numpy as np
from numpy.typing import NDArray

from gfam._cli.reading.dates import DATE

Mask = NDArray[np.bool_]
Numbers = tuple[NDArray[np.float64], NDArray[np.int8]]  # each cell's value or nan, and its `Kind`


class Kind(IntEnum):
    """What a cell says of an observation."""

    EXACT = 0
    RIGHT = 1
    LEFT = 2
    INTERVAL = 3
    MISSING = 4
    UNREADABLE = 5


UNSAVED = "#FORMULA!"  # stands for a workbook's formula that has no saved value
EXCUSED = "(missing)"  # stands for a text given to --missing
_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>", "nan", "nat", "null", "none", "missing", EXCUSED}
_MISSING |= {"-", "--", "\u2014", ".", "?", "*", "\u2022"}  # the last two are Minitab's and JMP's

SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#{3,}")
_MARKED = re.compile(r"([<\u2264>\u2265])=? ?(.*\d\.?)|(.*\d\.?) ?\+")
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|\u221e)", re.IGNORECASE)
# A cell that stands for a value and is none: 1.2x, O.5, ~40, ND, <LOD.
_SPOILED = re.compile(r"\W{0,3}[Ool]?\.?\d[\d.,]* ?\D{0,3}[\d.,]*|n\.?d\.?|b[dq]l|[<>] ?\w+", re.IGNORECASE)

# By the decimal mark. The other sign, a space or an apostrophe may mark thousands, or India's lakhs.
_END = r"(?:[eE][-+]?\d+)?"
_NUMBER = {
    ".": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d?\d?(?:,\d\d)*(?:[, ']\d{{3}})+)(?:\.\d*)?|\.\d+){_END}", re.ASCII),
    ",": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d?\d?(?:[. ']\d{{3}})+)(?:,\d*)?|,\d+){_END}", re.ASCII),
}
_SIGNS: dict[str, str | None] = dict.fromkeys(" '+<=>\u2264\u2265") | {"\u221e": "inf"}
_FOR_FLOAT = {".": str.maketrans(_SIGNS | {",": None}), ",": str.maketrans(_SIGNS | {".": None, ",": "."})}
_NOT_DIGITS = bytes(set(range(256)) - set(b"0123456789\n"))
_LEADING_ZERO = re.compile(r"0(?<!\d0)(?=[.,])")
_TO_SHAPE = str.maketrans("023456789\0", "1111111110")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def unmark(cell: str) -> tuple[str, Kind]:
    """The number in `31+`, `>100` or `<0.5`, and how it is censored."""
    if match := _MARKED.fullmatch(cell):
        return match[2] or match[3], Kind.LEFT if match[1] in ("<", "\u2264") else Kind.RIGHT
    return cell, Kind.EXACT


def decimal_marks(cell: str) -> list[str]:
    """The decimal marks under which a cell is a number, perhaps a censored one."""
    return [mark for mark, grammar in _NUMBER.items() if grammar.fullmatch(unmark(cell)[0])]


def is_number(cell: str) -> bool:
    return bool(decimal_marks(cell))


def is_datum(cell: str) -> bool:
    """Whether a cell is a number or a date, or stands in the place of one, and so is no name."""
    return is_number(cell) or any(kind.fullmatch(cell) for kind in (DATE, _SPOILED, _INFINITY, SHEET_ERROR))


def is_word(cell: str) -> bool:
    return not (is_datum(cell) or is_missing(cell))


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells number their rows."""
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20]
    return len(numbers) == len(cells) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def mostly(votes: Sequence[bool]) -> bool:
    return 2 * sum(votes) > len(votes)


def shapes_of(block: str) -> list[str]:
    """The cells of a block with every digit made 1, but for the 0 of 0.5.

    A cell is a number just if its shape is. A million cells have a few dozen shapes, so only those meet the grammar.
    """
    return _LEADING_ZERO.sub("\0", block).translate(_TO_SHAPE).split("\n")


def find_decimal_mark(shapes: Sequence[str], nearby: Iterable[str], delimiter: str) -> str:
    """The decimal mark of a column with these shapes, or "" if it has two readings. `nearby` are the other columns'."""
    readings = {shape: decimal_marks(shape) for shape in shapes}
    certain = [marks[0] for marks in readings.values() if len(marks) == 1]  # as in 0,5
    signs = {sign for shape in shapes for sign in ".," if sign in shape and len(readings[shape]) == 2}  # as in 1,234
    if certain or not signs or (signs == {"."} and delimiter == ","):
        return certain[0] if certain else "."
    if len(elsewhere := {marks[0] for marks in map(decimal_marks, nearby) if len(marks) == 1}) == 1:
        return elsewhere.pop()
    # Custom decides, if the cells agree: 987 beside 1.234 is what thousands look like.
    custom = "," if delimiter == ";" else "."
    if any(re.fullmatch(r"\D*111?\+?", shape) for shape in shapes):
        return custom if delimiter in ",;" and custom not in signs else ""
    return custom if signs == {custom} else ""


def to_numbers(blocks: Sequence[str], shapes: Sequence[str], index: NDArray[np.int32], mark: str) -> Numbers:
    """The value and the `Kind` of each cell in some blocks, given the index of its shape."""
    kinds, divisors = zip(*(_read_shape(shape, mark) for shape in shapes), strict=True)
    # Integers are read five times as fast as floats. One of 15 digits over a power of ten is correctly rounded.
    texts = (f"\n{block}".replace("\n", "\n0").encode().translate(None, _NOT_DIGITS) for block in blocks)
    values = np.concatenate([np.fromstring(text, np.int64, sep="\n") for text in texts]) / np.array(divisors)[index]
    if (is_long := np.isinf(divisors)[index]).any():
        cells = chain.from_iterable(block.translate(_FOR_FLOAT[mark]).split("\n") for block in blocks)
        values[is_long] = np.fromiter(map(float, compress(cells, is_long.tobytes())), float)
    return values, np.array(kinds, np.int8)[index]


def _read_shape(shape: str, mark: str) -> tuple[Kind, float]:
    """Its kind, and what to divide its digits by: nan if it is no number, and inf if that is no way to read it."""
    number, kind = unmark(shape)
    if not (_NUMBER[mark].fullmatch(number) or _INFINITY.fullmatch(shape)):
        return Kind.EXACT if is_missing(shape) else Kind.UNREADABLE, np.nan
    if len(number) > 15 or re.search("[eEiI\u221e]", number):
        return kind, np.inf
    return kind, (-1 if number[0] == "-" else 1) * 10 ** len(number.partition(mark)[2])
