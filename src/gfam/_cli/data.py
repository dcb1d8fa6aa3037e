"""The DATA argument and its options, as a `Sample`."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import gfam
from gfam import datasets
from gfam._cli.console import report
from gfam._cli.options import natural_number
from gfam._evaluation.sample import Sample

_KNOT_COUNT = re.compile(r"\bspline\s*\(\s*(?:knots\s*=\s*)?([0-9]{1,2})\s*(?=[,)])")
# The options that name a column.
_ROLES = {
    "column": "the values; a column is given by its name, or by its number from 1",
    "event": "true for a failure, and false where the value is right-censored",
    "censored": "true where the value is right-censored",
    "left-censored": "true, or a sign such as <, where the value is only an upper limit",
    "detected": "false where the value is only an upper limit",
    "weights": "frequencies",
    "survivors": "in a life table, the number censored at each time, beside the failures of --weights",
    "entry": "times of late entry",
    "lower": "the lower ends of intervals; an empty or infinite end is open",
    "upper": "their upper ends",
    "from": "the dates on which lives begin",
    "to": "the dates on which they end",
}
_REPEATABLE = {
    "ignore": ("COLUMN", "a column that has no bearing on the fit"),
    "categories": ("COLUMN", "a covariate whose cells are levels, as they are written"),
    "fill-down": ("COLUMN", "a column in which an empty cell repeats the one above"),
    "failed": ("CODE", "a code in the --event column that is a failure"),
    "missing": ("TEXT", "leave out the rows that hold TEXT in a column that is read"),
}
_NEEDS = {"lower": "upper", "upper": "lower", "from": "to", "to": "from", "survivors": "weights"}
_EXCLUSIVE = [
    ("column", "lower", "from"),
    ("event", "censored", "survivors"),
    ("left-censored", "detected", "lower", "survivors"),
]
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "aligned": "aligned"}
_DELIMITERS["none"] = "\x1f"  # which no line holds
_DECIMALS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}
_UNITS = ("seconds", "minutes", "hours", "days", "weeks", "months", "years")


class Data(NamedTuple):
    sample: Sample
    covariates: dict[str, NDArray[Any]]  # floats, or strings as objects
    origin: str  # a line that says where they are from


def _delimiter(text: str) -> str:
    if text.lower() in _DELIMITERS:
        return _DELIMITERS[text.lower()]
    if re.fullmatch(r"\d+(?:,\d+)+", text):
        return text
    if len(text) != 1 or text.isalnum() or text in '"\r\n.+-':
        raise argparse.ArgumentTypeError(f"expected a name such as tab, or a sign such as |, not {text!r}")
    return text


def _decimal(text: str) -> str:
    if text.lower() not in _DECIMALS:
        raise argparse.ArgumentTypeError(f"expected point or comma, not {text!r}")
    return _DECIMALS[text.lower()]


def _unit(text: str) -> str:
    units = [unit for unit in _UNITS if unit.startswith(text.lower())]
    if len(units) != 1:
        raise argparse.ArgumentTypeError(f"expected one of {', '.join(_UNITS)}, not {text!r}")
    return units[0]


def _dates(text: str) -> str:
    if text not in ("dmy", "mdy", "ymd", "serial") and "%" not in text:
        raise argparse.ArgumentTypeError(f"expected dmy, mdy, ymd, serial or a format such as %d.%m.%Y, not {text!r}")
    return text


def _encoding(text: str) -> str:
    try:
        "0".encode(text)
    except LookupError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a known text encoding") from None
    return text


def _rows(text: str) -> list[int]:
    return [natural_number(row) for row in text.split(",")]


def add_data_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("data", metavar="DATA", help="a bundled data set, a file, or - for standard input")
    command.add_argument("--below", type=float, metavar="LIMIT", help="failures under LIMIT are left-censored at it")
    _add_file_options(command)


def _add_file_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the columns of a file").add_argument
    for role, meaning in _ROLES.items():
        add(f"--{role}", dest=role, metavar="COLUMN", help=meaning)

    add = command.add_argument_group("its cells").add_argument
    for name, (metavar, meaning) in _REPEATABLE.items():
        add(f"--{name}", action="append", default=[], metavar=metavar, help=f"{meaning}; repeatable")
    replaced = ("COLUMN", "OLD", "NEW")
    add("--replace", nargs=3, action="append", default=[], metavar=replaced, help="read OLD as NEW; repeatable")
    add("--as-of", metavar="END", help="when the units with no end were still running: a date, a time or a column")
    add("--unit", type=_unit, help=f"of the time between dates: {', '.join(_UNITS)} (days)")
    add("--dates", type=_dates, help="dmy, mdy, ymd, serial, or a format such as %%d.%%m.%%Y")
    add("--decimal", type=_decimal, help="point or comma")

    add = command.add_argument_group("its layout").add_argument
    add("--delimiter", type=_delimiter, help="comma, semicolon, tab, space, aligned, none, a sign, or widths: 5,10,8")
    add("--encoding", type=_encoding, help="a codec name, such as cp1251")
    add("--sheet", help="a workbook's sheet, by name or number")
    add("--list", action="store_true", help="all the numbers are one sample")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row holds names")
    add("--skip", type=natural_number, default=0, metavar="N", help="ignore the first N lines")
    add("--skip-footer", type=natural_number, default=0, metavar="N", help="ignore the last N lines that are not empty")
    add("--skip-rows", type=_rows, default=[], metavar="N,...", help="ignore these lines")
    add("--keep-all", action="store_true", help="read the rows that look like summaries or comments")


def model(text: str, sample: Sample | None = None) -> gfam.Distribution:
    """The model of `text`, where spline(k) has k inner knots among the failures of `sample`.

    Before the data are read, any knots will do to check the rest of the text and to name the parameters.
    """

    def with_knots(match: re.Match[str]) -> str:
        inner = int(match[1])
        return f"spline(knots={tuple(range(1, inner + 3)) if sample is None else gfam.spline_knots(sample, inner)}"

    return gfam.parse(_KNOT_COUNT.sub(with_knots, text))


def load(options: argparse.Namespace, covariates: Sequence[str] = ()) -> Data:
    """The sample that the options describe, with the named covariates row for row."""
    source = options.data
    if source == "-" or (os.path.exists(source) and not (os.path.isdir(source) and source in datasets.names())):
        data = _from_file(options, covariates)
    else:
        data = _bundled(options, covariates)
    if options.below is None:
        return data
    return data._replace(sample=_left_censored(data.sample, options.below))


def _from_file(options: argparse.Namespace, covariates: Sequence[str]) -> Data:
    # The reader takes longer to load than a bundled data set takes to fit.
    from gfam._cli.reading import read_file
    from gfam._cli.reading.observations import make_sample

    roles = {role: getattr(options, role) for role in _ROLES if getattr(options, role) is not None}
    _check_roles(roles, options)
    roles |= {f"on {name}": name for name in covariates}
    roles |= {f"ignore {name}": name for name in options.ignore}
    # Some options make sense only for two columns or more, and so say how "12,5" is to be split.
    column = roles.get("column", "1")
    needs_table = bool(roles.keys() - {"column"}) or (column.isdecimal() and column != "1")
    table = read_file(argparse.Namespace(**vars(options), roles=roles, needs_table=needs_table))
    sample, columns = make_sample(table)
    for note in table.notes:
        report("note", note)
    origin = "standard input" if options.data == "-" else options.data
    if "column" in table.roles and table.roles["column"].name:
        origin += f", column {table.roles['column'].name}"
    return Data(sample, columns, origin)


def _check_roles(roles: dict[str, str], options: argparse.Namespace) -> None:
    for role, other in _NEEDS.items():
        if role in roles and other not in roles:
            raise ValueError(f"give --{role} and --{other} together")
    for group in _EXCLUSIVE:
        if len(given := [role for role in group if role in roles]) > 1:
            raise ValueError(f"give --{given[0]} or --{given[1]}, not both")
    if options.failed and not roles.keys() & {"event", "censored"}:
        raise ValueError("--failed needs --event, to name the column that holds the codes")
    if "from" not in roles and (options.unit or options.dates):
        raise ValueError(f"--{'unit' if options.unit else 'dates'} applies to the dates of --from and --to")
    if options.as_of and "lower" in roles:
        raise ValueError("--as-of does not go with --lower and --upper, where an empty end is open")


def _bundled(options: argparse.Namespace, covariates: Sequence[str]) -> Data:
    name = options.data
    try:
        values = datasets.load(name)
    except ValueError as error:
        if any(mark in name for mark in "./\\"):
            raise ValueError(f"there is no file {name!r}") from None
        raise ValueError(f"there is no file {name!r}, and {error}") from None
    if covariates:
        raise ValueError(f"{name} is a bundled data set, which has no columns for --on or --group")
    _add_file_options(file_options := argparse.ArgumentParser())
    if any(getattr(options, key) != default for key, default in vars(file_options.parse_args([])).items()):
        raise ValueError(f"{name} is a bundled data set, so the options for reading a file do not apply")
    return Data(Sample(values), {}, datasets.describe(name).splitlines()[0])


def _left_censored(sample: Sample, limit: float) -> Sample:
    if not np.isfinite(limit):
        raise ValueError(f"--below must be a finite number, not {limit}")
    under = sample.upper < limit
    lower, upper = np.where(under, -np.inf, sample.lower), np.where(under, limit, sample.upper)
    return Sample.intervals(lower, upper, sample.weights, sample.entry)
