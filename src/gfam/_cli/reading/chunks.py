"""Stream text as tidied chunks of whole lines, without its footer."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from gfam._cli.reading.summaries import find_footer
from gfam._cli.reading.wording import quoted

# Small enough for a chunk's cells to stay in the cache. The layout is judged on the first chunk.
CHUNK_SIZE = 1 << 16
_LONGEST_LINE = 1 << 18
_LINES_IN_A_CELL = 100
LONGEST_CELL = 1 << 17  # the limit of the csv module
TOO_LONG = f"a cell has more than {LONGEST_CELL:,} characters, so the file is not a table or a list of numbers"

_SPACES = "\u00a0\u2002\u2003\u2007\u2008\u2009\u200a\u202f\u3000"
_THOUSANDS_SPACE = re.compile(rf"[{_SPACES}](?<=\d.)(?=\d{{3}}(?!\d))")
_PLAIN = (
    dict.fromkeys(_SPACES, " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | dict.fromkeys("\u201c\u201d", '"')
    | {"\u2019": "'", "\uff0c": ",", "\uff0d": "-", "\uff0e": "."}
    | {chr(0xFF10 + digit): str(digit) for digit in range(10)}  # full width
)

# Spreadsheet errors such as #N/A and #DIV/0! are cells, not comments. Rules and fences count as comments.
COMMENT = re.compile(r'\s*+(?:"?#(?!N/?A\b|NV\b|[A-Z/0]+[!?]|##+(?:[,;\t]|$))|//|```|%\s|(?=[-=+|: ]*+$).*[-=]{3})')


@dataclass(frozen=True)
class Chunk:
    text: str
    row: int  # of its first line, counted from 1
    last: bool


def tidy(text: str) -> str:
    """Replace typographic characters by those on a keyboard."""
    if text.isascii():
        return text
    # A non-breaking space inside a number must not split it, as a plain one could.
    text = _THOUSANDS_SPACE.sub("'", text)
    for fancy, plain in _PLAIN.items():
        text = text.replace(fancy, plain)
    return text


def read_chunks(stream: IO[str], skip: int, notes: list[str]) -> Iterator[Chunk]:
    """Read from the start, leaving out `skip` lines. Only a very long line is cut between chunks."""
    stream.seek(0)
    for _ in range(skip):
        if not stream.readline():
            break
    row, text = skip + 1, _read(stream)
    while len(following := _read(stream)) >= CHUNK_SIZE:
        yield Chunk(tidy(text), row, last=False)
        row, text = row + text.count("\n"), following
    text = tidy(text + following).rstrip("\x1a\n")
    yield Chunk(_without_footer(text, row, notes) + "\n", row, last=True)


def _read(stream: IO[str]) -> str:
    text = stream.read(CHUNK_SIZE) + stream.readline(_LONGEST_LINE)
    if not text.endswith("\n"):
        # Go on to a gap between values. A comma may be a decimal mark, so it is the last resort.
        extra = ""
        while character := stream.read(1):
            extra += character
            if character in " \t\n;" or (character == "," and len(extra) > 100):
                break
            if len(extra) > LONGEST_CELL:
                raise ValueError(TOO_LONG)
        text += extra
    elif text.count('"') % 2:
        for _ in range(_LINES_IN_A_CELL):
            text += (line := stream.readline(_LONGEST_LINE))
            if line.count('"') % 2:
                break
    if "\0" in text:
        raise ValueError("the file is not text; if it is, name its encoding with --encoding")
    return text


def _without_footer(text: str, row: int, notes: list[str]) -> str:
    lines = text.split("\n")
    footer = find_footer([line if holds_cells(line) else "" for line in lines])
    notes.extend(f"skipped the footer in row {row + i}: {quoted(lines[i])}" for i in footer)
    end = footer[0] if footer else len(lines)
    while end > 1 and not holds_cells(lines[end - 1]):
        end -= 1
    return "\n".join(lines[:end])


def holds_cells(line: str) -> bool:
    return bool(line.strip(' \t,;"')) and not COMMENT.match(line)
