"""Text made safe for a table, so that a label shows as it was typed."""

from __future__ import annotations

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")

_MARKDOWN = re.compile(
    r"""[\\`*\[|~$] | (?<=\])\( | :(?=//) | (?<=www)\.  # anywhere: emphasis, code, mathematics and links
    | (?<![^\W_])_ | _(?![^\W_])                        # inside a word an underscore is plain
    | ^[#>+=:-](?=.*[^\d.e+-])(?!inf$)                  # a note that begins like a heading or a list""",
    re.VERBOSE,
)

_GREEK = (  # in Unicode's order
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon phi "
    "chi psi omega"
)
GREEK = _GREEK.split()
_CAPITALS = r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P \Sigma \Sigma T \Upsilon \Phi X \Psi \Omega"
# pdfLaTeX stops at a Greek letter or a mathematical sign in text, and prints other glyphs for < > | " and `.
_SIGNS = (
    {chr(0x3B1 + k): name if name == "o" else "\\" + name for k, name in enumerate(GREEK)}
    | {chr(0x391 + k): name for k, name in enumerate(_CAPITALS.split())}
    | {"<": "<", ">": ">", "|": "|", "\N{MINUS SIGN}": "-", "≤": r"\leq", "≥": r"\geq", "∞": r"\infty", "→": r"\to"}
)
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {'"': r"\texttt{\char34}", "`": r"\`{}"}
    | {character: f"${sign}$" for character, sign in _SIGNS.items()}
)


def one_line(text: str) -> str:
    return _CONTROL.sub(" ", text)


def markdown(text: str) -> str:
    text = _MARKDOWN.sub(r"\\\g<0>", one_line(text).strip())
    return re.sub(r"^(\d+)([.)] )", r"\1\\\2", text).replace("&", "&amp;").replace("<", "&lt;")


def latex(text: str) -> str:
    text = re.sub(r"-(?=-)", "-{}", one_line(text).strip().translate(_LATEX))
    return "{}" + text if text.startswith(("[", "*")) else text  # or the \\ before a row would take it as an argument
