"""Read dates, and tell the day from the month."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from gfam._cli.reading.wording import Refusal, quoted

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 7 * 86400}
SECONDS |= {"months": 2_629_800, "years": 31_557_600}  # of 365.25 days
ORDERS = ("dmy", "mdy", "ymd")

# strptime needs each format spelled out, and dateutil guesses cell by cell, where one order must hold throughout.
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_NTH = r"\d\d?(?:st|nd|rd|th|\.)?"
_NUMERIC = r"\d{1,4}(?P<sign>[-/.]|\. )\d\d?(?P=sign)\d{1,4}|(?:19|20)\d\d[01]\d[0-3]\d"
_NAMED = rf"(?:\d{{4}}|{_NTH})[-/ ]?{_MONTH}(?:[-/ ]|, )?\d{{2,4}}|{_MONTH}[-/ ]{_NTH}(?:[-/ ]|, )\d{{2,4}}"
_CLOCK = r"(?:[T:]|,?  ?)(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?(?: ?(?P<half>[ap])m)?"
DATE = re.compile(rf"(?ai)(?P<date>{_NUMERIC}|{_NAMED})(?:{_CLOCK}(?: ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?))?)?")


def to_moment(cell: str, style: str) -> datetime | None:
    """The date and time in a cell, if any.

    `style` is a format for strptime, "serial" for a count of days, or the order that holds where a cell leaves it open.
    """
    with suppress(ValueError, OverflowError):
        if style == "serial" and not DATE.fullmatch(cell):
            return datetime(1899, 12, 30) + timedelta(days=float(cell.replace(",", ".")))  # as spreadsheets count
        if "%" in style:
            moment = datetime.strptime(cell, style)
            return moment.replace(year=_past_year(moment.year % 100)) if "%y" in style else moment
    # Beside a format, only a date that starts with its year is still read, as that of --as-of may.
    if not (match := DATE.fullmatch(cell)) or (style not in ORDERS and not cell[:4].isdecimal()):
        return None
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    with suppress(ValueError, OverflowError):
        zone = re.sub("[A-Za-z]+", "Z", match["zone"] or "")
        clock = f"{0 if hour == 24 else hour:02}:{match['minute'] or '00'}:{match['second'] or '00'}{zone}"
        return datetime.fromisoformat(f"{_iso_date(match['date'], style)}T{clock}") + timedelta(days=hour == 24)
    return None


def _iso_date(date: str, order: str) -> str:
    parts = [date[:4], date[4:6], date[6:]] if date.isdecimal() else re.findall(r"\d+|[A-Za-z]{3,}", date)
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and order == "mdy":
        order = "dmy"
    year, month, day = (parts[order.index(field)] for field in "ymd")
    number = int(month) if month.isdecimal() else _MONTHS.index(month[:3].lower()) + 1
    return f"{_past_year(int(year)) if len(year) == 2 else year}-{number:02}-{day:0>2}"


def _past_year(digits: int) -> int:
    """The latest year that ends in two digits and is not to come, since what was observed has happened."""
    now = datetime.now().year
    return now - (now - digits) % 100


def find_order(cells: Sequence[str]) -> str:
    """The order of day, month and year that reads most of the cells. It is refused if a second reads as many."""
    cells = [cell for cell in cells if not re.match(r"\d{4}", cell)]
    readings = {order: [to_moment(cell, order) for cell in cells] for order in ORDERS}
    best, rival, _ = sorted(ORDERS, key=lambda order: readings[order].count(None))
    # A year of two digits comes first only where it is written as in ISO 8601: 21-02-15, and not 21/02/15.
    if None not in readings[rival]:
        for cell, one, other in zip(cells, readings[best], readings[rival], strict=True):
            if one != other and (rival != "ymd" or re.match(r"\d\d-\d\d-", cell)):
                advice = f"give --dates {best} for the first or --dates {rival} for the second"
                raise Refusal(f"the date {quoted(cell)} may be {one:%d %B %Y} or {other:%d %B %Y}; {advice}")
    return best
