"""Stop at a column that could change the fit, and that no option names."""

import re

import numpy as np

from gfam._cli.reading.cells import counts_up, is_datum, is_missing, is_number
from gfam._cli.reading.dates import SECONDS
from gfam._cli.reading.events import FLAGS, OUTCOMES, code_of, names_events, roles_for
from gfam._cli.reading.table import Column, Table
from gfam._cli.reading.wording import Refusal, cell_list, words

_COUNT = r"(?:.* )?(?:qty|quantity|counts?|cnt|freq|frequency|weights|anzahl|menge|st\u00fcck|cantidad|effectif)\b.*"
_COUNT += r"|n|f|num|number|units|pcs|pieces|w|wg?t|weight|cases|fail(?:ures|ed)|deaths|events|suspen\w+|survivors"
_COUNT += r"|censored|repeats|(?:n|no|num|number) ?(?:of|in |units|items|obs|cases|fail|dea|died|event|cens|su[sr]).*"
_START = re.compile(r"entry|enter|trunc|enrol|eintritt|start|begin|last insp|\b(?:left|lower|low|lo|l|from|t0|in)\b")
_END = re.compile(r"\b(?:right|upper|high|hi|r|u|to|end|t?stop|exit)\b")
_GROUP = re.compile(r"sex|gender|male|female|group|arm|treat\w*|trt")
_LIMIT = re.compile(r"[<>]=?|[\u2264\u2265]|nd|bdl|< ?lo[dq]|no[nt].?detect\w*")
_REMARKS = "censor|suspen|surviv|running|alive|living|run.?out|in service|(?:not? |un)fail|inta[ck]t|removed|withdr"
_SURVIVOR = re.compile(rf"\b(?:{_REMARKS}|stopped|terminated|aborted|ongoing|still|lost to|zensiert|l\u00e4uft)")


def refuse_unused(table: Table) -> None:
    """Refuse all such columns at once."""
    found = []
    for column in (column for column in table.columns if column not in table.roles.values()):
        if advice := _on_numbers(column) or _on_codes(column):
            advice = f"{advice}, or --ignore COLUMN".replace("COLUMN", column.argument)
            found.append(f"{column} ({cell_list(column.sample[:4])}) is not used, and may {advice}")
    if found:
        raise Refusal("; and ".join(found[:3]))


def _on_numbers(column: Column) -> str | None:
    """What a column of numbers may do, and the option for that."""
    name, present = words(column.name.replace("#", "n ")), [cell for cell in column.sample if not is_missing(cell)]
    codes, roles = set(map(code_of, present)), column.table.roles
    if not all(map(is_number, present)) or codes <= {"0"} or (codes <= {"0", "1"} and names_events(column.name)):
        return None
    numbers_rows = name in ("n", "num", "number") and counts_up(column.blocks[0].split())
    if re.fullmatch(_COUNT, name) and codes != {"1"} and not numbers_rows:
        return "hold counts: give --weights COLUMN, or --survivors COLUMN for the units censored at each time"
    if (key := next((roles[role] for role in ("column", "upper") if role in roles), None)) is None:
        return "hold entry times: give --entry COLUMN" if re.search("entry|enter|trunc", name) else None
    values = key.numbers[0]
    if "column" in roles and np.isnan(values).any() and (column.each(is_missing) != key.each(is_missing)).all():
        return "hold the times of the units that have no value: give --as-of COLUMN if they were still running"
    if _START.search(name) and ((starts := column.numbers[0]) < values).sum() > (starts > values).sum():
        return "hold entry times or the starts of intervals: give --entry COLUMN, or --lower COLUMN with --upper"
    is_end = _END.search(name) and _START.search(words(key.name))
    return "hold the ends of intervals: give --upper COLUMN with --lower" if is_end else None


def _on_codes(column: Column) -> str | None:
    """As `_on_numbers`, for a column of codes or remarks."""
    codes, roles, called_for = set(map(code_of, column.sample)), column.table.roles.keys(), roles_for(column.name)
    present = {code for code in codes if not is_missing(code)}
    is_coded = len(codes) > 1 and not any(len(code) > 1 and is_datum(code) for code in present)
    if "column" in roles and len({code.removesuffix("s") + "s" for code in codes} & SECONDS.keys()) > 1:
        return "give the values different units: convert them to one"
    if not roles & {"left-censored", "detected"}:
        if is_coded and called_for == ["detected"]:
            return "mark the values that are not left-censored: give --detected COLUMN"
        has_limits = any(map(_LIMIT.fullmatch, codes)) or {"", "u"} <= codes or {"left", "exact"} <= codes
        if has_limits or (is_coded and called_for == ["left-censored"]):
            return "mark left-censored values: give --left-censored COLUMN"
    if roles & {"event", "censored", "survivors"} or _GROUP.fullmatch(words(column.name)):
        return None
    if present and present <= FLAGS.keys():
        if len(called_for) == 1:  # a constant flag matters only if it says that no unit failed
            is_harmless = len(codes) == 1 and FLAGS[min(codes)] == (called_for == ["event"])
            return None if is_harmless else f"mark censoring: give --{called_for[0]} COLUMN"
        either = "mark censoring: give --event COLUMN if 1 or true is a failure, --censored COLUMN if it is censored"
        return either if len(codes) > 1 else None
    is_lettered = ("f" in present and present <= set("fscpilr")) or present in ({"d", "a"}, {"e", "c"})
    is_marked = "" in codes and codes - {""} in ({"x"}, {"*"}, {"+"}, {"c"}, {"s"})
    is_worded = (is_coded and codes & {*OUTCOMES, "interval", "exact"}) or any(map(_SURVIVOR.search, codes))
    if is_lettered or is_marked or is_worded or (is_coded and names_events(column.name)):
        return "mark censoring: give --event COLUMN (with --failed CODE for codes of your own)"
    return None
