"""From the text of a formula to its tree. Nothing in the text is run.

Python's own parser would not do: it reads ^ at the wrong precedence, and cannot say what is wrong with 2G.
"""

from __future__ import annotations

import keyword
import math
import re
import unicodedata
from collections.abc import Collection, Iterator
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from gfam._base.checks import unknown_name
from gfam._formula.functions import FUNCTIONS, in_doubles

# The longest printed families have some 300 characters, 12 levels and 8 parameters.
MAX_LENGTH, MAX_NESTING, MAX_PARAMETERS = 2000, 40, 32

CONSTANTS = {"pi": math.pi, "e": math.e}
_OTHER_NAMES = {"ln": "log", "arctan": "atan", "arcsin": "asin", "arccos": "acos", "Phi": "ndtr", "pnorm": "ndtr"}
_TAKEN = ("base", "cdf", "sf", "cumhazard", "support", "domains", "inf", "nan")  # they mean something else in a call
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_SPELLINGS = {
    "^": "**",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
    "\N{MIDDLE DOT}": "*",
}
_PI = {"\N{GREEK SMALL LETTER PI}": "pi"}
_SURVIVAL = dict.fromkeys(("Gbar", "\N{LATIN CAPITAL LETTER G WITH MACRON}", "G\N{COMBINING OVERLINE}"), "(1 - G)")
_TOKEN = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>[^\W\d][\w\u0304\u0305]*)|\*\*|\S")
_SHOWN = 36  # characters on each side of a fault


class Tree(NamedTuple):
    """A number, a name, a call, or one of + * ** with - and / as the signs and powers that they are.

    A number is the exact fraction that was typed. A call names one of `FUNCTIONS`.
    """

    op: str
    args: tuple[Tree, ...] = ()
    leaf: Fraction | str | None = None
    constant: float | None = None  # its value, if it has no parameter and no variable

    def names(self) -> Iterator[str]:
        if isinstance(self.leaf, str):
            yield self.leaf
        for arg in self.args:
            yield from arg.names()


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


_MINUS_ONE = Tree("number", leaf=Fraction(-1), constant=-1.0)


@lru_cache(maxsize=256)
def read(text: str, variable: str) -> tuple[Tree, tuple[str, ...]]:
    """The tree of a formula in `variable`, and its parameters in order of first appearance."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a formula may have at most {MAX_LENGTH} characters, and this one has {len(text)}")
    tree = _Parser(text, variable).formula()
    names = tuple(dict.fromkeys(tree.names()))
    if variable not in names:
        meaning = "the cdf of the base" if variable == "G" else "the variable"
        raise _fault(text, 0, f"it has no {variable}, which stands for {meaning}")
    if len(names) - 1 > MAX_PARAMETERS:
        raise ValueError(f"a formula may have at most {MAX_PARAMETERS} parameters, and this one has {len(names) - 1}")
    return tree, tuple(name for name in names if name != variable)


@cache
def rule(text: str) -> Tree:
    """The tree of a definition or a slope in `FUNCTIONS`."""
    return _Parser(text, "u").formula()


def spelt_out(text: str, variable: str, declared: Collection[str]) -> str:
    """The text with pi and (1 - G) in place of their other spellings, but for those `declared` to be parameters.

    A model keeps this text. To `read` those spellings are parameters, as they are in the models of earlier releases.
    """
    meanings = _PI | _SURVIVAL if variable == "G" else _PI

    def meaning(token: re.Match[str]) -> str:
        if token.lastgroup != "name" or (name := python_name(token[0])) in declared:
            return token[0]
        if (name in meanings or name in CONSTANTS) and name != unicodedata.normalize("NFC", token[0]):
            raise _fault(text, token.start(), f"Python reads {token[0]} as {name}; give it another name")
        return meanings.get(name, token[0])

    return _TOKEN.sub(meaning, text)


def merged_letters(text: str) -> ValueError | None:
    """The fault of two different letters in the text that name one parameter, if it has such."""
    spellings: dict[str, str] = {}
    for token in _TOKEN.finditer(text):
        name, letters = python_name(token[0]), unicodedata.normalize("NFC", token[0])
        if token.lastgroup == "name" and (first := spellings.setdefault(name, letters)) != letters:
            return _fault(text, token.start(), f"Python reads both {first} and {letters} as {name}; rename one")
    return None


def python_name(spelling: object) -> str:
    """A name as Python reads the keyword that will give its value."""
    return unicodedata.normalize("NFKC", str(spelling))


def unfit_name(name: str, variable: str) -> str | None:
    """Why `name` cannot be that of a parameter, if it cannot."""
    if name in ("G", "x"):
        wanted = "formula_g is written in G, the cdf of the base" if variable == "G" else "formula is written in x"
        return f"{name} cannot be a parameter; {wanted}"
    if keyword.iskeyword(name) or name in _TAKEN or name in CONSTANTS:
        return f"{name} cannot name a parameter; write {'lam' if name == 'lambda' else name + '_'}"
    return None if name.isidentifier() else f"{name!r} is not a name"


def _fault(text: str, at: int, problem: str) -> ValueError:
    start = max(0, at - _SHOWN)
    line = "".join(char if char.isprintable() else " " for char in text[start : at + _SHOWN])
    return ValueError(
        f"cannot read the formula at character {at + 1}: {problem}\n    {line}\n    {' ' * (at - start)}^"
    )


class _Parser:
    def __init__(self, text: str, variable: str) -> None:
        self.text, self.variable, self.depth = text, variable, 0
        found = (_Token(m.lastgroup or "sign", _SPELLINGS.get(m[0], m[0]), m.start()) for m in _TOKEN.finditer(text))
        self.ahead = [*found, _Token("end", "", len(text.rstrip()))][::-1]

    def fault(self, token: _Token, problem: str) -> ValueError:
        return _fault(self.text, token.at, problem)

    def take(self, *texts: str) -> _Token | None:
        return self.ahead.pop() if self.ahead[-1].text in texts else None

    def formula(self) -> Tree:
        tree = self.sum()
        if self.ahead[-1].kind != "end":
            raise self.unexpected(self.ahead[-1])
        return tree

    def unexpected(self, token: _Token) -> ValueError:
        """After a complete operand."""
        if token.kind in ("number", "name") or token.text in _BRACKETS:
            return self.fault(token, f"multiplication must be written out: put * before {token.text}")
        if token.text in _BRACKETS.values():
            return self.fault(token, f"this bracket {token.text} closes nothing")
        advice = {"=": "; give only the right-hand side", ",": "; a decimal mark is a point"}.get(token.text, "")
        return self.fault(token, f"{token.text!r} is not allowed here{advice}")

    def sum(self) -> Tree:
        first, terms = self.ahead[-1], [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign.text == "+" else self.node(sign, "*", _MINUS_ONE, self.product()))
        return self.node(first, "+", *terms) if len(terms) > 1 else terms[0]

    def product(self) -> Tree:
        first, factors = self.ahead[-1], [self.signed()]
        while sign := self.take("*", "/"):
            factors.append(self.signed() if sign.text == "*" else self.node(sign, "**", self.signed(), _MINUS_ONE))
        return self.node(first, "*", *factors) if len(factors) > 1 else factors[0]

    def signed(self) -> Tree:
        self.depth += 1
        if self.depth > MAX_NESTING + 1:
            raise self.fault(self.ahead[-1], f"brackets, signs and powers may be nested at most {MAX_NESTING} deep")
        if sign := self.take("+", "-"):
            tree = self.signed() if sign.text == "+" else self.node(sign, "*", _MINUS_ONE, self.signed())
        else:
            tree = self.operand()
            if sign := self.take("**"):
                tree = self.node(sign, "**", tree, self.signed())
        self.depth -= 1
        return tree

    def operand(self) -> Tree:
        token = self.ahead.pop()
        if token.kind == "number":
            return self.number(token)
        if token.kind == "name":
            return self.named(token)
        if token.text in _BRACKETS:
            return self.closed(token, self.sum())
        found = "it ends" if token.kind == "end" else f"{token.text!r} stands"
        raise self.fault(token, f"{found} where a number, a name or a bracket should follow")

    def closed(self, opening: _Token, tree: Tree) -> Tree:
        if self.take(_BRACKETS[opening.text]):
            return tree
        if (token := self.ahead[-1]).kind == "end":
            raise self.fault(opening, f"this bracket {opening.text} is never closed")
        if token.text in _BRACKETS.values():
            raise self.fault(token, f"the bracket {token.text} does not match {opening.text} at {opening.at + 1}")
        raise self.unexpected(token)

    def number(self, token: _Token) -> Tree:
        size, digits = float(token.text), re.split("[eE]", token.text)[0]
        if size == math.inf or (size == 0 and any(int(digit) for digit in digits.replace(".", ""))):
            raise self.fault(token, "this number is beyond the range of a double")
        return Tree("number", leaf=Fraction(token.text if size else 0), constant=size)  # 0.1 + 0.9 is then 1

    def named(self, token: _Token) -> Tree:
        name = python_name(token.text)
        if any(unicodedata.category(char) == "No" for char in token.text):
            raise self.fault(token, f"{token.text!r} is not a name; write a power with **")
        if name in CONSTANTS:
            return Tree(name, constant=CONSTANTS[name])
        if self.ahead[-1].text in _BRACKETS:
            return self.call(token, name)
        if name in FUNCTIONS and self.lacks_brackets(name):
            raise self.fault(token, f"{name} is a function, and needs brackets: write {name}(...)")
        if name != self.variable and (problem := unfit_name(name, self.variable)):
            raise self.fault(token, problem)
        return Tree("name", leaf=name)

    def lacks_brackets(self, name: str) -> bool:
        """Whether a function of the variable is meant, as in sin G or sin^2(G)."""
        if "u" not in FUNCTIONS[name].arguments:
            return False
        match self.ahead[::-1][:3]:
            case [following, *_] if following.kind in ("number", "name"):
                return True
            case [sign, power, bracket]:
                return sign.text == "**" and power.kind == "number" and bracket.text in _BRACKETS
        return False

    def call(self, token: _Token, name: str) -> Tree:
        if name == self.variable:
            raise self.fault(token, f"write {name} with no argument, or {name} * (...) for a product")
        if name not in FUNCTIONS:
            unknown = str(unknown_name("function", name, FUNCTIONS))
            if name in _OTHER_NAMES or len(name) < 3:
                unknown = f"unknown function {name!r}" + (
                    f"; write {_OTHER_NAMES[name]}." if name in _OTHER_NAMES else "."
                )
            raise self.fault(token, f"{unknown} If it is a parameter, write {name} * (...)")
        opening, args = self.ahead.pop(), [self.sum()]
        while self.take(","):
            args.append(self.sum())
        self.closed(opening, args[0])
        wanted = FUNCTIONS[name].arguments
        advice = "" if "u" in wanted else f". If it is a parameter, write {name} * (...)"
        if len(args) != len(wanted):
            count = f"{len(wanted)} arguments" if len(wanted) > 1 else "1 argument"
            raise self.fault(token, f"{name} takes {count}, not {len(args)}{advice}")
        if any(letter != "u" and self.variable in arg.names() for letter, arg in zip(wanted, args, strict=True)):
            which = "only the last argument" if "u" in wanted else "no argument"
            raise self.fault(token, f"{which} of {name} may depend on {self.variable}{advice}")
        return self.node(token, name, *args)

    def node(self, token: _Token, op: str, *args: Tree) -> Tree:
        """A constant is worked out in doubles, so that one which has no value is refused where it stands."""
        constants = [arg.constant for arg in args if arg.constant is not None]
        if len(constants) < len(args):
            return Tree(op, args)
        value = float(in_doubles(op, *constants))
        if math.isnan(value) or (math.isinf(value) and 0 in constants):
            raise self.fault(token, "this divides by zero, or has no real value")
        if math.isinf(value):
            raise self.fault(token, "this number is beyond the range of a double")
        return Tree(op, args, constant=value)
