"""The DATA argument and its options, as a `Sample`."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gfam import datasets
from gfam._cli.console import report
from gfam._cli.reading import read_observations
from gfam._evaluation.sample import Sample

_READER_OPTIONS = {
    "column": "the column of values, by name or by number from 1",
    "event": "a column that is true for a failure, and false where the value is right-censored",
    "censored": "a column that is true where the value is right-censored",
    "weights": "a column of frequencies",
    "entry": "a column of times of late entry",
    "lower": "a column of the lower ends of intervals; an empty or infinite end is open",
    "upper": "a column of their upper ends",
    "unit": "of the time between dates: seconds, minutes, hours, days (the default), weeks, months or years",
    "dates": "the order of day, month and year: dmy, mdy or ymd",
    "delimiter": "comma, semicolon, tab, space, none, or another sign",
    "decimal": "point or comma",
    "encoding": "a codec name, such as cp1251",
    "sheet": "a workbook's sheet, by name or number",
}


def add_data_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "data", metavar="DATA", help="a bundled data set, a text file, a workbook, or - for standard input"
    )
    group = command.add_argument_group("reading DATA")
    for name, text in _READER_OPTIONS.items():
        group.add_argument(f"--{name}", help=text)
    group.add_argument("--from", dest="from_date", metavar="FROM", help="a column of the dates on which lives begin")
    group.add_argument("--to", dest="to_date", metavar="TO", help="a column of the dates on which they end")
    group.add_argument(
        "--failed", action="append", metavar="CODE", help="a code in the --event column that is a failure; repeatable"
    )
    group.add_argument("--header", action=argparse.BooleanOptionalAction, help="whether the first row holds names")
    group.add_argument("--skip", type=int, metavar="N", help="ignore the first N lines")
    group.add_argument(
        "--list", dest="as_list", action="store_const", const=True, help="all the numbers are one sample"
    )
    group.add_argument("--below", type=float, metavar="LIMIT", help="failures under LIMIT are left-censored at it")


def load(options: argparse.Namespace) -> tuple[Sample, str]:
    """The sample, and a line that says where it is from."""
    sample, _, origin = load_with_columns(options, ())
    return sample, origin


def load_with_columns(options: argparse.Namespace, names: Sequence[str]) -> tuple[Sample, dict[str, NDArray[Any]], str]:
    """As `load`, with the named columns row for row: floats, or strings as objects."""
    source = options.data
    given = {name: getattr(options, name) for name in (*_READER_OPTIONS, "failed", "header", "skip", "as_list")}
    given |= {"start": options.from_date, "end": options.to_date}
    given = {name: value for name, value in given.items() if value is not None}
    if source == "-" or (os.path.exists(source) and not (os.path.isdir(source) and source in datasets.names())):
        read = read_observations(source, covariates=names, **given)
        for note in read.notes:
            report("note", note)
        for warning in read.warnings:
            report("warning", warning)
        if read.upper is None:
            sample = Sample(read.values, read.event, read.weights, read.entry)
        else:
            sample = Sample.intervals(read.values, read.upper, read.weights, read.entry)
        columns = read.covariates
        origin = ("standard input" if source == "-" else source) + (f", column {read.name}" if read.name else "")
    else:
        sample, columns, origin = Sample(_bundled(source)), {}, datasets.describe(source).splitlines()[0]
        if names:
            raise ValueError(f"{source} is a bundled data set, which has no columns for --on")
        if given:
            raise ValueError(f"{source} is a bundled data set, so the options for reading a file do not apply")
    return (sample if options.below is None else _left_censored(sample, options.below)), columns, origin


def _bundled(name: str) -> np.ndarray:
    try:
        return datasets.load(name)
    except ValueError as error:
        looks_like_a_file = any(mark in name for mark in "./\\")
        raise ValueError(f"there is no file {name!r}" + ("" if looks_like_a_file else f", and {error}")) from None


def _left_censored(sample: Sample, limit: float) -> Sample:
    if not np.isfinite(limit):
        raise ValueError(f"--below must be a finite number, not {limit}")
    under = sample.upper < limit
    lower, upper = np.where(under, -np.inf, sample.lower), np.where(under, limit, sample.upper)
    return Sample.intervals(lower, upper, sample.weights, sample.entry)
