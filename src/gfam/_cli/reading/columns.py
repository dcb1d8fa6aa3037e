"""Give each option its column, and change the cells as the options say."""

import re
from itertools import accumulate

from gfam._cli.reading.cells import EXCUSED, SHEET_ERROR, counts_up, is_number
from gfam._cli.reading.events import FLAGS, code_of, names_events
from gfam._cli.reading.table import Column, Table
from gfam._cli.reading.wording import Refusal, fold, listing, words

_NOT_VALUES = re.compile(r"(?:.* )?(?:id|date)|n[or]|num|index|row|obs|unnamed 0|serial.*|s ?n|count|freq\w*|qty")
# Counting up is not enough: in a life table the times themselves run 1, 2, 3.
_NUMBERED = re.compile(r"|i|x|v1|rank|number|observation|case|subject|patient|unit|item|sample|specimen")


def assign_roles(table: Table) -> None:
    """Fill in `table.roles`. A covariate's role is "on NAME", and that of an ignored column is "ignore NAME"."""
    options, roles = table.options, table.roles
    for column in (table.find(key, "fill-down") for key in options.fill_down):
        column.store(accumulate(column, lambda above, cell: cell or above))
    for column in {table.find(key, "replace") for key, _, _ in options.replace}:
        _replace(column, {old: new for key, old, new in options.replace if table.find(key, "replace") is column})
    for role, key in options.roles.items():
        column, option = table.find(key, role.split()[0]), role.split()[0]
        other = next((other for other in roles if roles[other] is column), None)
        if other and (other, option) != ("entry", "on"):  # the age at entry is a usual covariate
            raise Refusal(f"--{other} and --{option} both name {column}")
        roles[role] = column
    if options.as_of and any(fold(column.name) == fold(options.as_of) for column in table.columns):
        roles["as-of"] = table.find(options.as_of, "as-of")
    if not roles.keys() & {"column", "lower", "from"}:
        roles["column"] = _choose_values(table)
    if changes := {text: EXCUSED for text in options.missing if text}:
        for column in roles.values():
            _replace(column, changes)


def _replace(column: Column, changes: dict[str, str]) -> None:
    """Change whole cells, or what follows the number in a cell."""
    old = re.compile(rf"(?:^|(?<=\d) ?(?=[^\d.,]))({'|'.join(map(re.escape, changes))})$")
    column.store(old.sub(lambda match: changes[match[1]], cell) for cell in column)


def _choose_values(table: Table) -> Column:
    """The only column of numbers that holds no identifiers, counts or flags."""
    free = [column for column in table.columns if column not in table.roles.values() and (column.name or any(column))]
    candidates = free if len(free) == 1 else list(filter(_may_hold_values, free))
    if len(candidates) != 1:
        names = listing([column.argument for column in candidates or free])
        others = "--weights for counts, --lower and --upper for intervals, --from and --to for dates, or --list"
        raise Refusal(f"the values may be in any of the columns {names}; choose with --column, or give {others}")
    if len(free) > 1:
        table.notes.append(f"read the values from {candidates[0]} (--column chooses another)")
    return candidates[0]


def _may_hold_values(column: Column) -> bool:
    # An error, or a value with its unit, cannot be read. But no other column must be read in its place.
    cells = [re.sub(r"(?<=\d) [a-z]+$", "", cell) for cell in column.blocks[0].split("\n")]
    name, numbers = words(column.name), [cell for cell in cells if is_number(cell) or SHEET_ERROR.fullmatch(cell)]
    if _NOT_VALUES.fullmatch(name) or column.name == "#" or (_NUMBERED.fullmatch(name) and counts_up(numbers)):
        return False
    codes = set(map(code_of, numbers))
    are_codes = names_events(column.name) and len(codes) <= 3 and all(len(code) == 1 for code in codes)
    return not (are_codes or codes <= FLAGS.keys())
