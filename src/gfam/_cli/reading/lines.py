"""Stream text as tidied lines, and split them into cells."""

import csv
import io
import re
from argparse import Namespace
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, pairwise
from typing import IO

SPACE = " "  # any run of spaces and tabs
ALIGNED = "aligned"  # a run of tabs, or two spaces or more
UNSPLIT = "\x1f"  # the delimiter of a single column, which no line holds

_SPACES = "\u00a0\u2002\u2003\u2007\u2008\u2009\u200a\u202f\u3000"
_THOUSANDS_SPACE = re.compile(rf"[{_SPACES}](?<=\d.)(?=\d{{3}}(?!\d))")
_VARIANTS = {" ": _SPACES, "-": "\u2010\u2011\u2012\u2013\u2212\uff0d", '"': "\u201c\u201d", "'": "\u2019"}
_VARIANTS |= {plain: chr(ord(plain) + 0xFEE0) for plain in "0123456789,."}  # full width
_VARIANTS[""] = "\0\x1a\u200b\u200e\u200f\u2060\ufeff"
_RULE = re.compile(r"^(?:[-=+|:;, \t]++|```.*)$", re.MULTILINE)
# The space in `< 0.5` and `31 +`, which would split the cell.
LOOSE_MARK = re.compile(r" (?:(?:(?<=[<\u2264>\u2265] )|(?<=[<>]= ))(?=[-.\d])|(?<=\d )(?=\+(?![\d.])))")
# A comment or a footnote. Spreadsheet errors such as #N/A and #DIV/0! are cells, and so is # as a column's name.
_HASH = r'#(?!N/?A\b|NV\b|[A-Z/0]+[!?]|##+(?:[,;\t]|$)|"?[,;\t|])'
COMMENT = re.compile(rf'\s*+"?(?:{_HASH}|//|%\s|(?i:(?:source|note)s?:|n ?=|\(\d+ rows\b))')


def tidy(text: str) -> str:
    """The text with typographic characters as on a keyboard, and with rules and code fences made empty lines."""
    if not text.isascii():
        text = _THOUSANDS_SPACE.sub("'", text)  # it must not split the number, as a plain space could
    for plain, variants in _VARIANTS.items():
        for variant in variants:
            text = text.replace(variant, plain)
    # A search for one character is much the faster, and usually enough.
    return _RULE.sub("", text) if any(sign in text and 3 * sign in text for sign in "-=`") else text


def read_lines(text: IO[str], options: Namespace) -> Iterator[str]:
    """The lines from the start. Those that the options skip are empty, so that the others keep their numbers."""
    skipped = set(options.skip_rows)
    text.seek(0)
    if options.skip_footer:
        skipped.update(deque((row for row, line in enumerate(text, 1) if line.strip(" \t\n,;")), options.skip_footer))
        text.seek(0)
    chunks = iter(lambda: text.read(1 << 16) + text.readline(), "")
    lines = chain.from_iterable(io.StringIO(tidy(chunk)) for chunk in chunks)
    if not (options.skip or skipped):
        return lines
    return ("\n" if row <= options.skip or row in skipped else line for row, line in enumerate(lines, 1))


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """The cells of each row."""
    if delimiter == SPACE:
        lines = (" ".join(LOOSE_MARK.sub("", line).split()) + "\n" for line in lines)
    elif delimiter == ALIGNED:
        lines, delimiter = (re.sub(r"\s\s+", "\t", line.strip()) + "\n" for line in lines), "\t"
    elif delimiter[0].isdecimal():  # fixed widths, such as 5,10,8; the last column runs to the end of the line
        cuts = list(pairwise([0, *accumulate(map(int, delimiter.split(",")[:-1])), None]))
        lines, delimiter = ("\t".join(line[start:end].strip() for start, end in cuts) + "\n" for line in lines), "\t"
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
