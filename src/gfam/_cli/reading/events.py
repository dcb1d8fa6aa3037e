"""Read the codes that tell how values are censored, and what a column's name says of them."""

import re

from gfam._cli.reading.cells import SHEET_ERROR, Kind, is_missing
from gfam._cli.reading.table import Column
from gfam._cli.reading.wording import Refusal, cell_list, fold, words

FLAGS = dict.fromkeys(["1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui"], True)
FLAGS |= dict.fromkeys(["0", "false", "f", "no", "n", "falsch", "nein", "faux", "non"], False)
# What a true flag means under each option. A false one means what a true one does under the opposite.
TRUE_KINDS = {"left-censored": Kind.LEFT, "detected": Kind.EXACT, "event": Kind.EXACT, "censored": Kind.RIGHT}
_OPPOSITE = {"left-censored": "detected", "detected": "left-censored", "event": "censored", "censored": "event"}
# These say what happened, whichever option reads them.
_SIGNS = dict.fromkeys(["<", "<=", "\u2264", "left"], Kind.LEFT) | {"interval": Kind.INTERVAL, "exact": Kind.EXACT}
_SIGNS |= dict.fromkeys([">", ">=", "\u2265", "right"], Kind.RIGHT) | {"=": Kind.EXACT, "uncensored": Kind.EXACT}
OUTCOMES = dict.fromkeys(["event", "fail", "failed", "failure", "dead", "death", "died", "deceased"], Kind.EXACT)
OUTCOMES |= dict.fromkeys(["censored", "suspended", "suspension", "alive", "living", "survived", "running"], Kind.RIGHT)
# A laboratory's qualifiers: U is undetected, and J is an estimate.
_QUALIFIERS = dict.fromkeys(["u", "uj", "nd", "bdl", "<lod", "<loq", "non-detect", "not detected"], Kind.LEFT)
_QUALIFIERS |= dict.fromkeys(["j", "d", "detect", "detected"], Kind.EXACT) | {"censored": Kind.LEFT}

# The option that a word in a name calls for. Published data use `cens` both ways, so it calls for none.
_STEMS = {
    "left-censored": r"left ?cens|(?:lod|loq|bdl|bql|blq|nd)\b|below|less than",
    "detected": r"detect",
    "event": r"event|fail|dead|death|died|deceased|delta\b|observed|relapse|broke|ausf[a\u00e4]ll|ausgefallen",
    "censored": r"cnsr|censor|censur|zensiert|susp|alive|living|surviv(?!al)|running|working|operating|in service"
    r"|active|intact|withdrawn|lost\b|run ?out|ok\b",
}
_STATE = r"cens|status|stat(?:e|ut)?\b|zustand|estado|outcome|\bf (?:or )?[sc]\b|\b(?:mode|cause|reason|defect|fault)"


def roles_for(name: str) -> list[str]:
    """The options that a name calls for: `CNSR`, `not_failed` and `status (0 = dead)` all call for --censored."""
    if legend := re.search(r"([01]) ?[=:] ?(\D+)", name):
        answer = FLAGS.get(words(legend[2]).partition(" ")[0])  # as in "censored (1 = yes)"
        if roles := roles_for(legend[2] if answer is None else name[: legend.start()]):
            return [_OPPOSITE[role] for role in roles] if (legend[1] == "0") != (answer is False) else roles
    roles = []
    for role, stems in _STEMS.items():
        if match := re.search(rf"\b(?:is|has|right)?(no[nt]? ?|un|in)?(?:{stems})\w*( free)?", words(name)):
            roles.append(_OPPOSITE[role] if match[1] or match[2] else role)
    return roles[:1] if {"left-censored", "detected"} & set(roles) else roles


def names_events(name: str) -> bool:
    return bool(roles_for(name) or re.search(f"{_STATE}|^(?:code|flag|indicator|condition)$", words(name)))


def code_of(cell: str) -> str:
    """One spelling for `2` and `2.0`, for `Left` and `left-censored`, and for `1:DECEASED` and `Deceased`."""
    return re.sub(r"(?<=\d)[.,]0+(?:e\+0+)?$|^\d:(?=\D)|(?<=left|ight|rval)[-_ ]?censored$", "", fold(cell))


def is_absent(cell: str) -> bool:
    """Whether a code is missing. Among codes, `none` is a word."""
    return is_missing(cell) and cell.lower() != "none"


def meanings_of(column: Column, role: str) -> dict[str, Kind]:
    """What each code means in the column that is given to `role`."""
    codes, notes = set(map(code_of, column.coded[0])), column.table.notes
    present, called_for = {code for code in codes if not is_absent(code)}, roles_for(column.name)
    is_right, failures = role in ("event", "censored"), set(map(code_of, column.table.options.failed))
    if failures and is_right:
        if failures - codes:
            raise Refusal(f"--failed: no cell holds {min(failures - codes)!r}, only {cell_list(column.coded[0])}")
        # An empty cell is censored only where nothing but the failures are marked.
        others = (present - failures or codes & {""}) - {"left", "interval", "<", "unknown"} - failures
        if censored := sorted(code for code in others if not SHEET_ERROR.fullmatch(code.upper())):
            notes.append(f"took {cell_list(censored)} as censored")
        return dict.fromkeys(censored, Kind.RIGHT) | dict.fromkeys(failures, Kind.EXACT)

    meanings = {flag: TRUE_KINDS[role if truth else _OPPOSITE[role]] for flag, truth in FLAGS.items()}
    has_flags = bool(present & FLAGS.keys())
    if role == "event" and present == {"1", "2"}:
        if called_for or re.search(r"\d ?[=:]|mode|cause|type", fold(column.name)):  # under "died", 1 may well be yes
            raise Refusal(f"{column} holds 1 and 2; give --failed 1 or --failed 2, whichever is a failure")
        meanings = {"1": Kind.RIGHT, "2": Kind.EXACT}
        notes.append("took status 1 as censored and 2 as an event, as R does (--failed 1 says the reverse)")
    elif is_right and (present & {"s", "c"} or present == {"f"}):
        meanings = {"f": Kind.EXACT, "s": Kind.RIGHT, "c": Kind.RIGHT}  # F for failed, and not for false
    elif has_flags and role not in called_for and (called_for if is_right else _OPPOSITE[role] in called_for):
        insist = "--failed with the code of a failure" if is_right else "--replace with left or exact for each code"
        raise Refusal(f"the name of {column} contradicts --{role}; give --{called_for[0]} instead, or add {insist}")
    if not is_right and not has_flags:
        meanings[""] = Kind.EXACT  # a detected value needs no qualifier
    return meanings | _SIGNS | (OUTCOMES if is_right else _QUALIFIERS)
