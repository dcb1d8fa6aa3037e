"""Choose the column of a table that plays each role."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from gfam._cli.reading.cells import (
    UNSAVED,
    counts_up,
    is_flag,
    is_missing,
    is_number,
    is_plain_number,
    resembles_number,
)
from gfam._cli.reading.chunks import tidy
from gfam._cli.reading.dates import DATE
from gfam._cli.reading.events import code_of, names_events
from gfam._cli.reading.layout import Layout
from gfam._cli.reading.options import Key, Options
from gfam._cli.reading.wording import fold, listing, look_up

_IDENTIFIER = re.compile(r"(?:.*[ _.])?(?:id|date)|#|n[or]\.?|num|index|row|obs|unnamed: 0")
_NUMBERED_THING = re.compile(r"|i|x|v1|number|observation|case|subject|patient|unit|item|sample|specimen|serial")
_EVENT = re.compile(r"event|status|cens|dead|death|died|delta")
_COUNT = re.compile(
    r"(?:.*[ _.])?(?:qty|quantity|counts?|freq|frequency|weights|anzahl)\b.*|n|num|number|units|pcs|pieces"
    r"|failures|deaths|events|suspensions"
    r"|(?:n|no|num|number|#)[ _.]*(?:of|in|units|items|obs|cases|fail|dea|event|cens|susp).*"
)
_MOST_CODES = 12  # more than a column of states or failure modes is likely to have


@dataclass(frozen=True)
class Chosen:
    """The index of each column to be read."""

    roles: dict[str, int]  # by option
    covariates: dict[str, int] = field(default_factory=dict)  # by the name given
    overlooked: dict[int, str] = field(default_factory=dict)  # with the role that each might play


def choose_columns(layout: Layout, options: Options, notes: list[str]) -> Chosen:
    if layout.is_list:
        for role, key in [*options.roles.items(), *(("on", name) for name in options.covariates)]:
            if (role, str(key)) != ("column", "1"):
                raise ValueError(f"--{role} needs a table, but the file is a list of values")
        return Chosen({"column": 0})

    def find(role: str, key: Key) -> int:
        index = look_up(tidy(key) if isinstance(key, str) else key, layout.names, f"--{role}", "column")
        for other in roles:
            # The age at entry is a usual covariate.
            if roles[other] == index and (other, role) != ("entry", "on"):
                raise ValueError(f"--{other} and --{role} both name {layout.label(index)}")
        return index

    roles: dict[str, int] = {}
    for role, key in options.roles.items():
        roles[role] = find(role, key)
    covariates = {name: find("on", name) for name in options.covariates}
    taken = {*roles.values(), *covariates.values()}
    if not roles.keys() & {"column", "lower", "from"}:
        roles["column"] = _choose_values(layout, taken, "weights" in roles, notes)
        taken.add(roles["column"])

    free = [i for i in range(len(layout.names)) if i not in taken and _present(layout, i)]
    overlooked: dict[int, str] = {}
    if not roles.keys() & {"event", "censored", "lower"}:
        overlooked |= dict.fromkeys(_likely_events(layout, free), "event")
    if "weights" not in roles:
        overlooked |= dict.fromkeys([i for i in free if _holds_counts(layout, i)][:_MOST_CODES], "weights")
    return Chosen(roles, covariates, overlooked)


def _choose_values(layout: Layout, taken: set[int], has_weights: bool, notes: list[str]) -> int:
    free = [i for i in range(len(layout.names)) if i not in taken and _present(layout, i)]
    if len(free) == 1 and not any(name for i, name in enumerate(layout.names) if i != free[0] and i not in taken):
        return free[0]
    plausible = [i for i in free if not _holds_events(layout, i) and not _identifies(layout, i)]
    candidates = [i for i in plausible if any(is_plain_number(cell) or cell == UNSAVED for cell in layout.sample[i])]
    candidates = candidates or [i for i in plausible if any(map(resembles_number, _present(layout, i)))]
    if len(candidates) == 1:
        notes.append(f"read the values from {layout.label(candidates[0])} (--column chooses another)")
        return candidates[0]
    options = listing([layout.label(i).removeprefix("column ") for i in candidates or free])
    if not candidates:
        dates = sum(any(map(DATE.fullmatch, layout.sample[i])) for i in free)
        advice = ", or take the time between two dates with --from and --to" if dates > 1 else ""
        raise ValueError(
            f"no column clearly holds the values; choose with --column ({options or 'none is left'}){advice}"
        )
    counts = [i for i in candidates if _holds_counts(layout, i)]
    if len(counts) == 1 and len(candidates) == 2 and not has_weights:
        advice = f", or give --weights {layout.argument(counts[0])} if that holds counts"
    else:
        advice = "" if taken else ", or give --list if they are all one sample"
        advice += ", or --lower and --upper if they are the ends of intervals" * (len(candidates) == 2)
    raise ValueError(f"columns {options} all hold numbers; choose one with --column{advice}")


def _present(layout: Layout, index: int) -> list[str]:
    return [cell for cell in layout.sample[index] if not is_missing(cell)]


def _holds_events(layout: Layout, index: int) -> bool:
    kinds = set(map(code_of, _present(layout, index)))
    if _EVENT.search(fold(layout.names[index])) and len(kinds) <= 3:
        return all(len(kind) == 1 or is_flag(kind) or not is_number(kind) for kind in kinds)
    return all(map(is_flag, set(_present(layout, index)))) or kinds <= {"f", "s", "c"}


def _likely_events(layout: Layout, free: list[int]) -> list[int]:
    """The columns named as events, if any hold known codes; otherwise, also those that just look like events."""

    def is_coded(index: int) -> bool:
        kinds = set(map(code_of, _present(layout, index)))
        return len(kinds) <= _MOST_CODES and all(
            len(kind) == 1 or not (is_number(kind) or DATE.match(kind)) for kind in kinds
        )

    named = [i for i in free if names_events(layout.names[i]) and is_coded(i)]
    known = [i for i in named if _holds_events(layout, i)]
    return (known or sorted({*named, *(i for i in free if _holds_events(layout, i))}))[:_MOST_CODES]


def _holds_counts(layout: Layout, index: int) -> bool:
    name = fold(layout.names[index])
    if not _COUNT.fullmatch(name[:100]):
        return False
    cells = _present(layout, index)
    numbers_the_rows = name in ("n", "num", "number") and counts_up(cells)
    are_flags = names_events(name) and all(map(is_flag, cells))
    return not (numbers_the_rows or are_flags) and all(re.fullmatch(r"\d[\d.,' ]*", cell) for cell in cells)


def _identifies(layout: Layout, index: int) -> bool:
    # Counting up is not enough: in a life table the times themselves run 1, 2, 3.
    name = fold(layout.names[index])
    if _IDENTIFIER.fullmatch(name):
        return True
    return bool(_NUMBERED_THING.fullmatch(name)) and counts_up(_present(layout, index))
