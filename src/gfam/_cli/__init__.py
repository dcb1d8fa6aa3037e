"""The command line. Results go to standard output; notes, warnings and errors go to standard error, a line each."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence

from gfam._base.warnings import FitWarning
from gfam._cli.console import report
from gfam._cli.parser import UsageError, parse


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a column's name need not fit the terminal's encoding
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", FitWarning)
            for category in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
                warnings.simplefilter("ignore", category)  # from other packages, and addressed to programmers
            warnings.showwarning = lambda message, *_, **__: report("warning", message)
            options = parse(sys.argv[1:] if argv is None else argv)
            options.run(options)
            sys.stdout.flush()
    except KeyboardInterrupt:
        report("error", "interrupted")
        return 130
    except BrokenPipeError:  # as under `| head`; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        report("error", _cause(error))
        return 2 if isinstance(error, UsageError) else 1
    return 0


def _cause(error: Exception) -> str:
    """What to tell the user of an error."""
    match error:
        case OSError(filename=str(name), strerror=str(problem)):
            return f"{name}: {problem}"
        case MemoryError():
            return "out of memory"
        case ValueError() | TypeError() | ImportError() | OSError():
            return str(error)
    return f"unexpected {error!r}"
