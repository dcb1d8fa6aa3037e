"""Decide whether the point or the comma is the decimal mark of a column."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from gfam._cli.reading.cells import MARK_NAMES, NUMBER, OTHER_MARK, unmark
from gfam._cli.reading.layout import Layout

# A cell such as 1,234 or 1.234 is a number under either mark.
_BEFORE, _AFTER = r"[ <>=\u2264\u2265]*[-+]?", r"[ +]*"
_TWO_READINGS = re.compile(rf"^{_BEFORE}[1-9]\d{{0,2}}[.,]\d{{3}}{_AFTER}$", re.MULTILINE)
_OTHER_WITH_A_MARK = re.compile(rf"\n(?!{_BEFORE}[1-9]\d{{0,2}}[.,]\d{{3}}{_AFTER}\n)([^\n.,]*[.,].*)")
_BELOW_A_THOUSAND = re.compile(rf"\n{_BEFORE}[1-9]\d\d?{_AFTER}\n")


def settle_decimal(column: Iterable[Sequence[str]], layout: Layout, index: int, notes: list[str]) -> str:
    """Read the column, block by block, until a cell has only one reading.

    Failing that, the cells of the other columns decide, and then the custom that goes with the delimiter.
    """
    delimiter, label = layout.delimiter, layout.label(index)
    example, has_small_integers = "", False
    for cells in column:
        text = "\n" + "\n".join(cells) + "\n"
        if "." in text or "," in text:
            for match in _OTHER_WITH_A_MARK.finditer(text):
                if mark := _only_reading(match[1].strip()):
                    return mark
            if not example and (found := _TWO_READINGS.search(text)):
                example = found[0].strip()
        has_small_integers = has_small_integers or bool(_BELOW_A_THOUSAND.search(text))
    if not example:
        return "."

    mark = "," if "," in example else "."
    if mark == "." and delimiter == ",":
        if has_small_integers:
            notes.append(describe_reading(example, mark, label))
        return mark
    neighbours = (cell for other, cells in enumerate(layout.sample) if other != index for cell in cells)
    elsewhere = {_only_reading(cell) for cell in neighbours} - {""}
    if len(elsewhere) == 1:
        mark = elsewhere.pop()
    # 987 beside 1.234 is what thousands marks look like. That decides only if custom agrees.
    elif has_small_integers and (delimiter, mark) in ((",", ","), (";", ".")):
        mark = OTHER_MARK[mark]
    elif has_small_integers or mark != ("," if delimiter == ";" else "."):
        raise ValueError(
            f"{example!r} in {label} may be {example.replace(',', '.')} or {example.replace(mark, '')}; "
            f"give --decimal {MARK_NAMES[mark]} for the first or --decimal {MARK_NAMES[OTHER_MARK[mark]]} "
            "for the second"
        )
    notes.append(describe_reading(example, mark, label))
    return mark


def find_bare_thousands(cells: Sequence[str], mark: str) -> str | None:
    """Find a cell such as 1,234 among decimal points, which a slip of the hand would also produce."""
    text = "\n".join(cells)
    if OTHER_MARK[mark] not in text:
        return None
    return next((match[0].strip() for match in _TWO_READINGS.finditer(text) if mark not in match[0]), None)


def describe_reading(cell: str, mark: str, label: str) -> str:
    reading = cell.replace(OTHER_MARK[mark], "").replace(",", ".")
    name = MARK_NAMES[mark]
    return f"read {cell!r} in {label} as {reading}, taking the {name} for the decimal mark (see --decimal)"


def _only_reading(cell: str) -> str:
    marks = [mark for mark, grammar in NUMBER.items() if grammar.fullmatch(unmark(cell)[0])]
    return marks[0] if len(marks) == 1 else ""
