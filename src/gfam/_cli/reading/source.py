"""Turn a path or standard input into text that can be read more than once."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from gfam._cli.reading.workbook import copy_sheet

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_ZIP, _XLS, _GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
_MOST_UNPACKED = 250_000_000  # bytes: ten million rows of a few columns, and about a second to unpack
_OTHER_FORMATS = {
    b"BZh9": "compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    _GZIP: "compressed twice; unpack it first",
    b"%PDF": "a PDF; paste the numbers into a text file",
    b"{\\rtf": "rich text; save it as plain text",
}


@contextmanager
def open_text(
    source: str | os.PathLike[str], encoding: str | None, sheet: str | int | None, notes: list[str]
) -> Iterator[tuple[IO[str], bool]]:
    """Yield seekable text with uniform line ends, and whether it is a sheet copied out with tabs."""
    with ExitStack() as stack:
        try:
            raw: IO[bytes] = sys.stdin.buffer if source == "-" else stack.enter_context(open(source, "rb"))
        except OSError as error:
            raise ValueError(f"cannot read {os.fspath(source)!r}: {error.strerror}") from None
        if source == "-" or not raw.seekable():
            copy = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(raw, copy)
            raw = copy
        if _start(raw).startswith(_GZIP):
            raw = _unpack(raw, stack.enter_context(tempfile.TemporaryFile()))
        start = _start(raw)

        if start.startswith((_ZIP, _XLS)):
            text = stack.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8"))
            if formulas := copy_sheet(raw, start.startswith(_ZIP), sheet, text, notes):
                notes.append(formulas)
            try:
                yield text, True
            except ValueError as error:
                raise ValueError(f"{error}; {formulas}" if formulas else error) from None
            return
        for signature, advice in _OTHER_FORMATS.items():
            if start.startswith(signature):
                raise ValueError(f"the file is {advice}")
        if sheet is not None:
            raise ValueError("--sheet applies to workbooks, and this file is not one")

        errors = "strict"
        encoding = encoding or _detect_encoding(raw, start)
        if encoding is None:
            # Numbers are the same in every code page, so a wrong guess can only garble names.
            encoding, errors = "cp1252", "replace"
            notes.append("the file is not UTF-8; read it as Windows-1252 (--encoding names another)")
        try:
            decoded = io.TextIOWrapper(raw, encoding, errors)
        except LookupError:
            raise ValueError(f"--encoding: {encoding!r} is not a known text encoding") from None
        try:
            yield decoded, False
        except UnicodeError:
            raise ValueError(f"the file is not valid {encoding}; name its encoding with --encoding") from None


def _start(raw: IO[bytes]) -> bytes:
    raw.seek(0)
    start = raw.read(4096)
    raw.seek(0)
    return start


def _unpack(raw: IO[bytes], copy: IO[bytes]) -> IO[bytes]:
    try:
        with gzip.open(raw) as packed:
            # Measure first, so that a file past the limit never reaches the disk.
            if packed.seek(_MOST_UNPACKED + 1) > _MOST_UNPACKED:
                raise ValueError(f"the file unpacks to more than {_MOST_UNPACKED // 10**6} MB; unpack it first")
            packed.seek(0)
            shutil.copyfileobj(packed, copy)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise ValueError("the gzip file is damaged or cut short") from None
    return copy


def _detect_encoding(raw: IO[bytes], start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Digits, separators and line ends in UTF-16 leave a zero in every other byte.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    decoder = codecs.getincrementaldecoder("utf-8")()
    raw.seek(0)
    try:
        while piece := raw.read(1 << 20):
            decoder.decode(piece)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return None
    return "utf-8"
