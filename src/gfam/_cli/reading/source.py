"""Turn a path or standard input into text that can be read more than once."""

import gzip
import io
import shutil
import sys
import zlib
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryFile
from typing import IO

import chardet

from gfam._cli.reading.wording import Refusal

# Digits are the same in every code page, so one stands for all. With more, a few short words are often misjudged.
_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_ZIP, _XLS, _GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
_MOST_UNPACKED = 250_000_000  # bytes: ten million rows of a few columns, and about a second to unpack


@contextmanager
def open_text(options: Namespace, notes: list[str]) -> Iterator[tuple[IO[str], str | None]]:
    """Yield seekable text with uniform line ends, and its delimiter if that is known."""
    with ExitStack() as stack:
        raw: IO[bytes] = sys.stdin.buffer if options.data == "-" else stack.enter_context(open(options.data, "rb"))
        if options.data == "-" or not raw.seekable():
            shutil.copyfileobj(raw, copy := stack.enter_context(TemporaryFile()))
            raw = copy
        if _start(raw).startswith(_GZIP):
            raw = _unpack(raw, stack.enter_context(TemporaryFile()))

        if (start := _start(raw)).startswith((_ZIP, _XLS)):
            from gfam._cli.reading.workbook import copy_sheet

            text = stack.enter_context(TemporaryFile("w+", encoding="utf-8"))
            copy_sheet(raw, start.startswith(_ZIP), options.sheet, text, notes)
            yield text, "\t"
            return
        if options.sheet is not None:
            raise Refusal("--sheet applies to workbooks, and this file is not one")
        found = chardet.detect(start.rstrip(b"\x1a"), include_encodings=_ENCODINGS)  # DOS ends a file with Ctrl-Z
        if not (encoding := options.encoding or found["encoding"]):
            raise Refusal(f"the file is not text but {found['mime_type']}; save it as CSV, or give --encoding")
        # An escaped byte can garble a name, but makes no two names the same and no cell a number.
        yield io.TextIOWrapper(raw, "utf-8" if encoding == "ascii" else encoding, "backslashreplace"), options.delimiter


def _start(raw: IO[bytes]) -> bytes:
    raw.seek(0)
    return raw.read(1 << 17)


def _unpack(raw: IO[bytes], copy: IO[bytes]) -> IO[bytes]:
    raw.seek(0)
    try:
        with gzip.open(raw) as packed:
            # Measure first, so that a file past the limit never reaches the disk.
            if packed.seek(_MOST_UNPACKED + 1) > _MOST_UNPACKED:
                raise Refusal(f"the file unpacks to more than {_MOST_UNPACKED // 10**6} MB; unpack it first")
            packed.seek(0)
            shutil.copyfileobj(packed, copy)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise Refusal("the gzip file is damaged or cut short") from None
    return copy
