"""Users' words, in a form that Matplotlib shows as they are."""

from __future__ import annotations

import re
import textwrap

from gfam._api.distribution import Distribution

_LONGEST = 400  # characters; seven lines of a legend, beyond which no room is left for the plot
_LONGEST_MATH = 200  # characters; mathtext takes a millisecond or more for each
_HEADROOM = 150  # stack frames; drawing parses the text again, some 50 frames further down
_NOT_MATH = re.compile(r"\$\d[^$]*\$\d|\\hspace|\\genfrac")  # two prices, or a command that can ask for any size
_UNDRAWABLE = re.compile("[\0-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")  # they break a font, or an SVG file
SHOWN = "\N{ZERO WIDTH SPACE}"  # before a label's leading underscore, which would keep it out of a legend


def literal(text: str) -> str:
    """`text` escaped so that it shows as typed, but for mathtext that can be drawn."""
    text = _UNDRAWABLE.sub(lambda found: ascii(found[0])[1:-1], _shortened(text))
    return "\n".join(line.replace("$", r"\$") if _is_bad_math(line) else line for line in text.split("\n"))


def caption(subject: Distribution | str, width: int = 60) -> str:
    """Wrapped `literal` text, in which a distribution's parameters are cut to four digits."""
    if isinstance(subject, Distribution):
        subject = re.sub(r"\d+\.\d+(e[-+]\d+)?", lambda number: f"{float(number[0]):.4g}", repr(subject))
    if _is_math(subject) and not _is_bad_math(subject):  # a line break would cut it in two
        return literal(subject)
    return literal(textwrap.fill(_shortened(subject), width, break_long_words=False))


def for_legend(text: str) -> str:
    return SHOWN + text if text.startswith("_") else text


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "\N{HORIZONTAL ELLIPSIS}"


def _is_math(line: str) -> bool:
    """Matplotlib's rule: an even number of dollar signs."""
    dollars = line.count("$") - line.count(r"\$")
    return dollars > 0 and dollars % 2 == 0


def _is_bad_math(line: str) -> bool:
    if not _is_math(line):
        return False
    from matplotlib import rcParams

    if rcParams["text.usetex"] or not rcParams["text.parse_math"]:  # then mathtext never sees it
        return False
    return len(line) > _LONGEST_MATH or bool(_NOT_MATH.search(line)) or not _parses(line, _HEADROOM)


def _parses(line: str, headroom: int) -> bool:
    if headroom:
        return _parses(line, headroom - 1)
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(line)
    except Exception:  # mostly ValueError and RecursionError, but its layout fails in other ways too
        return False
    return True
