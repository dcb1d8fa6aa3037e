"""Read dates, and tell the day from the month."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone

from gfam._cli.reading.wording import quoted

_DAY = 86400.0
_YEAR = 365.25 * _DAY
SECONDS = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": _DAY, "weeks": 7 * _DAY}
SECONDS |= {"months": _YEAR / 12, "years": _YEAR}
ORDERS = ("dmy", "mdy", "ymd")

# strptime needs each format spelled out, and dateutil guesses cell by cell, where one order must hold throughout.
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_NTH = r"\d\d?(?:st|nd|rd|th|\.)?"
DATE = re.compile(
    rf"""(?<![\w.])(?P<date>\d{{1,4}}(?P<sign>[-/.]|\.\ )\d\d?(?P=sign)\d{{1,4}} | (?:19|20)\d\d[01]\d[0-3]\d
        | (?:\d{{4}}|{_NTH})[-/\ ]?{_MONTH}(?:[-/\ ]|,\ )?\d{{2,4}} | {_MONTH}[-/\ ]{_NTH}(?:[-/\ ]|,\ )\d{{2,4}})
    (?:(?:T|,?\ {{1,2}})(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d{{1,9}})?))?
        (?:\ ?(?P<half>[ap])m)?(?:\ ?(?P<zone>Z|UTC|GMT|[-+][01]\d(?::?[0-5]\d)?))?)?(?!\w)""",
    re.IGNORECASE | re.VERBOSE | re.ASCII,
)
_CENTURY_PIVOT = 69  # as in POSIX: 68 is 2068, and 69 is 1969


def to_moment(cell: str, order: str) -> datetime | None:
    """Read a date, with any time of day. `order` applies where the cell itself leaves it open."""
    if not (match := DATE.fullmatch(cell)):
        return None
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    clock = timedelta(hours=hour, minutes=int(match["minute"] or 0), seconds=float(match["second"] or 0))
    with suppress(ValueError, OverflowError):
        if hour <= 24:
            return datetime(*_year_month_day(match["date"], order), tzinfo=_zone(match["zone"])) + clock
    return None


def _year_month_day(date: str, order: str) -> tuple[int, int, int]:
    parts = [date[:4], date[4:6], date[6:]] if date.isdecimal() else re.findall(r"\d+|[A-Za-z]{3,}", date)
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and order == "mdy":
        order = "dmy"
    year, month, day = (parts[order.index(field)] for field in "ymd")
    if len(year) == 2:
        year = ("20" if int(year) < _CENTURY_PIVOT else "19") + year
    if len(year) != 4:
        raise ValueError(date)
    return int(year), int(month) if month.isdecimal() else _MONTHS.index(month[:3].lower()) + 1, int(day)


def _zone(zone: str | None) -> timezone | None:
    if zone is None:
        return None
    digits = "+00" if zone.isalpha() else zone.replace(":", "")
    return timezone(int(digits[0] + "1") * timedelta(hours=int(digits[1:3]), minutes=int(digits[3:] or 0)))


def to_moments(cells: Sequence[str], order: str | None, notes: list[str]) -> list[datetime | None]:
    """Read all the cells in the one order that suits most of them, or in the order given."""
    open_cells = [cell for cell in cells if not re.match(r"\d{4}", cell)]
    if order is None:
        readings = {order: [to_moment(cell, order) for cell in open_cells] for order in ORDERS}
        order = min(ORDERS, key=lambda order: readings[order].count(None))
        if None not in readings["dmy"] + readings["mdy"]:
            for cell, first, second in zip(open_cells, readings["dmy"], readings["mdy"], strict=True):
                if first != second:
                    raise ValueError(
                        f"the day and month could be swapped: {quoted(cell)} may be {first:%d %B} or {second:%d %B}; "
                        "give --dates dmy for the first or --dates mdy for the second"
                    )
        if open_cells and (example := readings[order][0]):
            notes.append(f"read the date {quoted(open_cells[0])} as {example:%Y-%m-%d} (see --dates)")
    return [to_moment(cell, order) for cell in cells]
