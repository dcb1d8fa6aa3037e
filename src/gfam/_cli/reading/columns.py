"""Choose the column of a table that plays each role."""

from __future__ import annotations

import re
import shlex
from collections.abc import Mapping

from gfam._cli.reading.cells import counts_up, is_flag, is_missing, is_number, resembles_number
from gfam._cli.reading.chunks import tidy
from gfam._cli.reading.layout import Layout
from gfam._cli.reading.wording import fold, listing, look_up

_IDENTIFIER = re.compile(r"(?:.*[ _.])?(?:id|date)|#|n[or]\.?|num|index|row|obs|unnamed: 0")
_NUMBERED_THING = re.compile(r"|i|x|v1|number|observation|case|subject|patient|unit|item|sample|specimen|serial")
_EVENT = re.compile(r"event|status|cens|dead|death|died|delta")


def label(layout: Layout, index: int) -> str:
    if layout.is_list:
        return "the list"
    return f"column {layout.names[index]!r}" if layout.names[index] else f"column {index + 1}"


def choose_columns(layout: Layout, wanted: Mapping[str, str | int], notes: list[str]) -> dict[str, int]:
    """Map each role, named after its option, to the index of its column."""
    if layout.is_list:
        for role, key in wanted.items():
            if (role, str(key)) != ("column", "1"):
                raise ValueError(f"--{role} needs a table, but the file is a list of values")
        return {"column": 0}

    chosen: dict[str, int] = {}
    for role, key in wanted.items():
        index = look_up(tidy(key) if isinstance(key, str) else key, layout.names, f"--{role}", "column")
        for other in chosen:
            if chosen[other] == index:
                raise ValueError(f"--{other} and --{role} both name {label(layout, index)}")
        chosen[role] = index
    if "column" not in chosen:
        chosen["column"] = _choose_values(layout, set(chosen.values()), notes)

    if "event" in chosen and "cens" in fold(layout.names[chosen["event"]]):
        notes.append(f"took 1 in {label(layout, chosen['event'])} as an event; if it means censored, use --censored")
    if "event" not in chosen and "censored" not in chosen:
        for index, name in enumerate(layout.names):
            if index not in chosen.values() and _holds_events(layout, index):
                option = "--censored" if "censored" in fold(name) else "--event"
                notes.append(
                    f"{label(layout, index)} may mark censoring but was not used, so every value counts as "
                    f"exact ({option} {shlex.quote(name or str(index + 1))} uses it)"
                )
    return chosen


def _choose_values(layout: Layout, taken: set[int], notes: list[str]) -> int:
    free = [i for i in range(len(layout.names)) if i not in taken and _present(layout, i)]
    if len(free) == 1 and not any(name for i, name in enumerate(layout.names) if i not in {*free, *taken}):
        return free[0]
    plausible = [i for i in free if not _holds_events(layout, i) and not _identifies(layout, i)]
    candidates = [i for i in plausible if any(map(is_number, _present(layout, i)))]
    candidates = candidates or [i for i in plausible if any(map(resembles_number, _present(layout, i)))]
    if len(candidates) == 1:
        notes.append(f"read the values from {label(layout, candidates[0])} (--column chooses another)")
        return candidates[0]
    options = listing([label(layout, i).removeprefix("column ") for i in candidates or free])
    if not candidates:
        raise ValueError(f"no column clearly holds the values; choose with --column ({options or 'none is left'})")
    advice = ", or give --list if they are all one sample" if not taken else ""
    raise ValueError(f"columns {options} all hold numbers; choose one with --column{advice}")


def _present(layout: Layout, index: int) -> list[str]:
    return [cell for cell in layout.sample[index] if not is_missing(cell)]


def _holds_events(layout: Layout, index: int) -> bool:
    kinds = set(_present(layout, index))
    if _EVENT.search(fold(layout.names[index])) and len(kinds) <= 3:
        return bool(kinds) and all(len(kind) == 1 or is_flag(kind) or not is_number(kind) for kind in kinds)
    return bool(kinds) and all(map(is_flag, kinds))


def _identifies(layout: Layout, index: int) -> bool:
    # Counting up is not enough: in a life table the times themselves run 1, 2, 3.
    name = fold(layout.names[index])
    if _IDENTIFIER.fullmatch(name):
        return True
    return bool(_NUMBERED_THING.fullmatch(name)) and counts_up(_present(layout, index))
