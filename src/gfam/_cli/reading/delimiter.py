"""Find what separates the cells, from the first lines of a file."""

from __future__ import annotations

import re
from collections.abc import Sequence

from gfam._cli.reading.cells import NUMBER, close_marks, counts_up, is_missing, is_number, resembles_number, unmark
from gfam._cli.reading.splitting import SPACE, UNSPLIT, split_list, split_rows
from gfam._cli.reading.wording import quoted

_NAMES = {",": "comma", SPACE: "space"}
# Fewer decimals than these may end in ,0 and ,1, or start with 1, 2, 3, by chance.
_ENOUGH_FLAGS = 5
_ENOUGH_ROW_NUMBERS = 10
# A line with more groups of three digits is a list, not a number beyond a trillion.
_MOST_GROUPS = 4


def find_delimiter(lines: Sequence[str], decimal: str | None, columns_needed: int, notes: list[str]) -> str:
    """Judge `lines`, which hold no blanks or comments, given the fewest columns that the options imply."""
    lines = list(map(close_marks, lines))
    first = next((i for i, line in enumerate(lines) if _starts_data(line)), 0)
    above, body = lines[first - 1] if first else "", lines[first:]

    for delimiter in "\t;|":
        # A tab after each comma or semicolon is only padding.
        padding = delimiter == "\t" and all(re.search(r"[,;]\t", line) for line in body)
        if not padding and _separates(body, delimiter):
            return delimiter

    unquoted = [re.sub(r'"[^"]*"', "text", line).strip() for line in body]
    if not any(re.search(r"[, \t]", line) for line in unquoted):
        return "," if "," in above and columns_needed > 1 else UNSPLIT
    values = [line for line in unquoted if not is_missing(line)]
    if _mostly([is_number(line) and not line.endswith(",") for line in values], 0.8):
        return _whole_or_split([line for line in values if is_number(line)], above, decimal, columns_needed, notes)

    # Commas are inside the numbers in "0,5 1,25" and "0,5, 1,25", but not in "0.5,1.25, 2".
    spaced = [split_list(line, SPACE)[0] for line in unquoted]
    with_commas = [cell for cells in spaced for cell in cells if "," in cell]
    if (
        with_commas
        and _mostly([is_number(cell.strip("c()[]{}.")) for cell in with_commas], 0.9)
        and (decimal == "," or _mostly([len(cells) > 1 for cells in spaced]))
        and not _heads_commas(above, unquoted)
    ):
        return SPACE
    if _mostly([line.endswith(",") for line in body]):
        return ","
    for delimiter in (",", SPACE):
        if _separates(body, delimiter):
            return delimiter
    return "," if "," in above and _mostly(["," in line for line in unquoted]) else UNSPLIT


def _starts_data(line: str) -> bool:
    words = [word for word in re.split(r'[\s,;|"]+', line) if word]
    if re.search(r"[\t,;|]", line):
        cells = [cell.strip(' "') for cell in re.split(r"[\t,;|]", line)]
        if any(map(is_number, cells)):
            return True
    return 2 * sum(map(resembles_number, words)) >= max(len(words), 1) and not re.match(r"[^\W\d]+ \d+$", line)


def _mostly(votes: Sequence[bool], share: float = 0.5) -> bool:
    return bool(votes) and sum(votes) >= share * len(votes)


def _separates(lines: Sequence[str], delimiter: str) -> bool:
    rows = [cells for _, cells in split_rows("\n".join(lines), delimiter, 1, strict=False)]
    numeric = [any(is_number(cell.strip()) or is_missing(cell) for cell in cells) for cells in rows]
    return _mostly([len(cells) > 1 for cells in rows]) and _mostly(numeric, 0.3)


def _heads_commas(above: str, lines: Sequence[str]) -> bool:
    return "," in above and _mostly([line.count(",") == above.count(",") for line in lines], 0.9)


def _is_whole(
    lines: Sequence[str], delimiter: str, above: str, decimal: str | None, columns_needed: int
) -> bool | None:
    """Whether lines such as "12,5" and "1 234" are one number each; None if nothing settles it."""
    rows = [line.split(delimiter) for line in lines]
    split = [cells for cells in rows if len(cells) > 1]
    widest = max(map(len, rows))
    if columns_needed > 1 or widest > _MOST_GROUPS or (len(rows) == 1 and widest > 2):
        return False
    if delimiter == decimal:
        return True
    if decimal and not _mostly([bool(NUMBER[decimal].fullmatch(unmark(line)[0])) for line in lines]):
        return False

    # No one pads a cell as in 3,05 or 1 050, and a table or list has no lone values among its rows.
    padded = any(re.match(r"0\d", cell) for cells in split for cell in cells[1:])
    lone = sum(len(cells) == 1 for cells in rows[:-1])
    flags = len(split) > lone and all(cells[1:] in (["0"], ["1"]) for cells in split)
    names = next(split_rows(above, delimiter, 1, strict=False))[1]

    if len(names) > 1 and _mostly([len(cells) == len(names) for cells in rows]):
        if flags or (delimiter == "," and ", " not in above):
            return False
        # "Time, hours" may be the name of one column, and so may "Failure time".
        if padded or lone:
            return True
        return False if delimiter == SPACE else None
    if flags:
        return False if len(split) >= _ENOUGH_FLAGS and not above and not lone else None
    if padded:
        return True
    if widest > 2 and all(len(cell) == 3 for cells in rows for cell in cells):
        return False if widest > 3 else None
    if not lone and len(rows) > 3 and counts_up([cells[0] for cells in rows]):
        return False if len(rows) >= _ENOUGH_ROW_NUMBERS else None
    if lone or len(names) == 1:
        return True
    if columns_needed:
        return None
    grouped = any("." in line for line in lines) or all(re.match(r"\d{3}(?!\d)", cells[1]) for cells in split)
    return True if decimal or not grouped else None


def _whole_or_split(
    lines: Sequence[str], above: str, decimal: str | None, columns_needed: int, notes: list[str]
) -> str:
    delimiter = SPACE if any(SPACE in line for line in lines) else ","
    example = next((line for line in lines if delimiter in line), None)
    if example is None:
        return UNSPLIT
    whole = _is_whole(lines, delimiter, above, decimal, columns_needed)
    option = f"--delimiter {_NAMES[delimiter]}"
    if whole is None:
        raise ValueError(
            f"{quoted(example)} may be one number or several; give --delimiter none for one, or {option} for several"
        )
    if whole and not decimal:
        notes.append(f"read {quoted(example)} as one number ({option} splits it)")
    return UNSPLIT if whole else delimiter
