"""Read the codes that tell failures from censored values, and what a column's name says of them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Literal

from gfam._cli.reading.cells import FLAGS, OUTCOMES, UNSAVED, CellError, is_missing, is_plain_number
from gfam._cli.reading.wording import fold, listing, quoted

# What a true flag means. The books that call a column `cens` or `censor` code it both ways.
Sense = Literal["event", "censored", "either"]

_SENSES: dict[Sense, str] = {
    "event": r"event|fail|dead|death|died|deceased|delta\b|observed|relapse|broke|ausfall|ausgefallen",
    "censored": r"cnsr|censored|censur|zensiert|susp|alive|living|surviv(?!al)|running|working|operating|in service"
    r"|active|intact|withdrawn|lost\b|run ?out|ok\b",
    "either": r"cens(?!ored|u)",
}
_OPPOSITE: dict[Sense, Sense] = {"event": "censored", "censored": "event", "either": "either"}
_STATE = re.compile(r"status|state\b|outcome|result|\bf ?(?:or )?[sc]\b")
_LEFT = re.compile(r"left ?cens|\b(?:lod|loq|bdl|non ?detect|below)")
_FAILURE_MODE = re.compile(r"\b(?:mode|cause|reason|defect|fault)")


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def sense_of(name: str) -> Sense | None:
    """The option that a name calls for: `CNSR`, `not_failed` and `status (0 = dead)` all call for --censored."""
    if legend := re.search(r"([01]) ?[=:] ?([^\d]+)", name):
        meaning = _words(legend[2]).strip()
        answer = FLAGS.get(meaning.partition(" ")[0])  # as in "censored (1 = yes)"
        sense = _sense(meaning) if answer is None else _sense(_words(name[: legend.start()]))
        if sense:
            return _OPPOSITE[sense] if (legend[1] == "0") != (answer is False) else sense
    return _sense(_words(name))


def _sense(words: str) -> Sense | None:
    found: set[Sense] = set()
    for sense, stems in _SENSES.items():
        if match := re.search(rf"\b(?:is|has|right)?(no[nt]? ?|un|in)?(?:{stems})[a-z]*( free)?", words):
            found.add(_OPPOSITE[sense] if match[1] or match[2] else sense)
    return found.pop() if len(found) == 1 else "either" if found else None


def names_events(name: str) -> bool:
    return bool(sense_of(name) or _STATE.search(_words(name)) or _FAILURE_MODE.search(_words(name)))


def names_left_censoring(name: str) -> bool:
    return bool(_LEFT.search(_words(name)))


def code_of(cell: str) -> str:
    """One spelling for `2`, `2.0` and `2,00`, and for each letter case."""
    code = fold(cell)
    if is_plain_number(code) and re.fullmatch(r"[^.,' ]*[.,]?[^.,' ]*", code):
        return f"{float(code.replace(',', '.')):.15g}"
    return code


def is_absent(code: str) -> bool:
    """Whether a code is missing. Among words, `none` is a word."""
    return (is_missing(code) and code.lower() != "none") or code.upper() == UNSAVED


def to_events(cells: Sequence[str], role: str, name: str, notes: list[str], warnings: list[str]) -> list[float]:
    """For each distinct cell of the column given to `role`: 1 for an event, 0 if censored and nan if missing."""
    codes = ["" if is_missing(cell) or is_absent(cell) else code_of(cell) for cell in cells]
    present = set(codes) - {""}
    meanings = {flag: float(truth == (role == "event")) for flag, truth in FLAGS.items()}
    if role == "event" and present in ({"1", "2"}, {"2"}):
        meanings = {"1": 0.0, "2": 1.0}
        notes.append("took status 1 as censored and 2 as an event, as R does (--failed 1 says the reverse)")
    elif present & {"s", "c"} or present == {"f"}:
        meanings = {"f": 1.0, "s": 0.0, "c": 0.0}  # F for failed, not for false
    elif present & meanings.keys() and (sense := sense_of(name)) not in (None, role):
        taken = f"took 1 or true in column {quoted(name)} as {'an event' if role == 'event' else 'censored'}"
        if sense != "either":
            warnings.append(f"--{role} {taken}, but the name says the opposite; if the name is right, use --{sense}")
        elif role == "event":
            notes.append(f"{taken}; if it means censored, use --censored")
    meanings |= OUTCOMES | {"": math.nan}
    for i, code in enumerate(codes):
        if code not in meanings:
            raise CellError(
                i,
                f"{quoted(cells[i])} is not 1/0, true/false, yes/no or F/S; name each code of a failure with --failed",
            )
    return [meanings[code] for code in codes]


def match_failures(cells: Sequence[str], failed: Sequence[str], name: str, notes: list[str]) -> list[float]:
    """As `to_events`, where the user names the codes of failure."""
    codes, failures = list(map(code_of, cells)), set(map(code_of, failed))
    for code in failed:
        if code_of(code) not in codes:
            raise ValueError(f"--failed: no cell holds {code!r}; the codes are {list_codes(cells)}")
    for i, cell in enumerate(cells):
        if re.fullmatch(r"#[A-Z/0]+[!?]", cell) and not is_absent(cell):
            raise CellError(i, f"{quoted(cell)} is a spreadsheet's error, not a code")
    others = {code for code in codes if code not in failures and not is_absent(code)}
    # A survivor has no failure mode, so a gap is censored unless some code already says so.
    has_code = any(OUTCOMES.get(code) == 0 or code in ("none", "0", "s", "c") for code in others)
    gaps_survive = not others or (bool(_FAILURE_MODE.search(_words(name))) and not has_code)
    survivors = set(codes) - failures - {UNSAVED.lower()} if gaps_survive else others
    if survivors:
        shown = list_codes([cell for cell, code in zip(cells, codes, strict=True) if code in survivors])
        notes.append(f"took {shown} as censored")
    return [1.0 if code in failures else 0.0 if code in survivors else math.nan for code in codes]


def list_codes(cells: Sequence[str]) -> str:
    return listing([quoted(cell) if cell else "an empty cell" for cell in cells])
