"""Match the names that users type, and phrase what they are told."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

_SHOWN = 8
_LONGEST_NAME = 200  # normalising is quadratic in a run of accents


class Refusal(ValueError):
    """A file that has no reading, or more than one."""


def fold(name: str) -> str:
    """One spelling for every letter case, spacing and form of accent."""
    return " ".join(unicodedata.normalize("NFKC", name[:_LONGEST_NAME]).casefold().split())


def words(name: str) -> str:
    """The words of a name: `is censored` for both `isCensored` and `IS_CENSORED`."""
    return re.sub(r"[\W_]+", " ", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).strip()


def look_up(wanted: str, names: Sequence[str], option: str, noun: str) -> int:
    """The index of a name or, failing that, of a number counted from 1."""
    matches = [i for i, name in enumerate(names) if name == wanted]
    matches = matches or [i for i, name in enumerate(names) if fold(name) == fold(wanted)]
    if len(matches) > 1:
        raise Refusal(f"--{option}: {noun}s {listing([i + 1 for i in matches])} have the same name; give the number")
    if matches or (wanted.isdecimal() and 1 <= int(wanted) <= len(names)):
        return matches[0] if matches else int(wanted) - 1
    nearest = cell_list(difflib.get_close_matches(wanted, names) or names)
    advice = f"did you mean {nearest}?" if any(names) else "no header was found (see --header and --skip)"
    raise Refusal(f"--{option}: there is no {noun} {wanted!r} among the {len(names)}; {advice}")


def listing(items: Any) -> str:
    more = f" and {len(items) - _SHOWN} more" if len(items) > _SHOWN else ""
    return ", ".join(map(str, items[:_SHOWN])) + more


def cell_list(cells: Sequence[str]) -> str:
    return listing(list(map(quoted, cells)))


def in_rows(rows: Any) -> str:
    return f"{'row' if len(rows) == 1 else 'rows'} {listing(rows)}"


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")
