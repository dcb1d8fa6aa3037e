"""From the text of a formula to its tree. Nothing in the text is run.

Python's own parser would not do: it reads ^ at the wrong precedence, and cannot say what is wrong with 2G.
"""

from __future__ import annotations

import keyword
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from gfam._base.checks import unknown_name

# The longest printed families have some 300 characters, 12 levels and 8 parameters.
MAX_LENGTH, MAX_NESTING, MAX_PARAMETERS = 2000, 40, 32

_UNARY = ("exp", "log", "sqrt", "sin", "cos", "tan", "atan", "asin", "acos", "sinh", "cosh", "tanh", "erf", "erfc")
ARGUMENTS = dict.fromkeys((*_UNARY, "ndtr"), 1) | {"gammainc": 2, "betainc": 3}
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
_TOKEN = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>[^\W\d]\w*)|\*\*|\S", re.UNICODE)
_SHOWN = 36  # characters on each side of a fault


class Tree(NamedTuple):
    """A number, a name, a call, or one of + * ** with - and / as the signs and powers that they are."""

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


_MINUS_ONE = Tree("number", (), Fraction(-1), -1.0)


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


def unfit_name(name: str, variable: str) -> str | None:
    """Why `name` cannot be that of a parameter, if it cannot."""
    if name in ARGUMENTS:
        return f"{name} is a function, and needs brackets: write {name}(...)"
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
        return Tree("number", (), Fraction(repr(size)), size)  # 0.1 + 0.9 is then 1

    def named(self, token: _Token) -> Tree:
        name = unicodedata.normalize("NFKC", token.text)  # as Python reads the keyword that will give its value
        if any(unicodedata.category(char) == "No" for char in token.text):
            raise self.fault(token, f"{token.text!r} is not a name; write a power with **")
        if self.ahead[-1].text in _BRACKETS and name not in CONSTANTS:
            return self.call(token, name)
        if name in CONSTANTS:
            return Tree(name, constant=CONSTANTS[name])
        if name != self.variable and (problem := unfit_name(name, self.variable)):
            raise self.fault(token, problem)
        return Tree("name", (), name)

    def call(self, token: _Token, name: str) -> Tree:
        if name == self.variable:
            raise self.fault(token, f"write {name} with no argument, or {name} * (...) for a product")
        if name not in ARGUMENTS:
            unknown = str(unknown_name("function", name, ARGUMENTS))
            if name in _OTHER_NAMES or len(name) < 3:
                unknown = f"unknown function {name!r}" + (
                    f"; write {_OTHER_NAMES[name]}." if name in _OTHER_NAMES else "."
                )
            raise self.fault(token, f"{unknown} If it is a parameter, write {name} * (...)")
        opening, args = self.ahead.pop(), [self.sum()]
        while self.take(","):
            args.append(self.sum())
        self.closed(opening, args[0])
        if len(args) != ARGUMENTS[name]:
            raise self.fault(
                token, f"{name} takes {ARGUMENTS[name]} argument{'s' * (name not in _UNARY)}, not {len(args)}"
            )
        if any(self.variable in shape.names() for shape in args[:-1]):
            raise self.fault(token, f"only the last argument of {name} may depend on {self.variable}")
        return self.node(token, name, *args)

    def node(self, token: _Token, op: str, *args: Tree) -> Tree:
        """A constant is worked out in doubles, so that one which has no value is refused where it stands."""
        constants = [arg.constant for arg in args if arg.constant is not None]
        if len(constants) < len(args) or op not in _ON_CONSTANTS:
            return Tree(op, args)
        try:
            value = _ON_CONSTANTS[op](*constants)
        except OverflowError:
            value = math.inf
        except ValueError:
            raise self.fault(token, "this divides by zero, or has no real value") from None
        if not math.isfinite(value):
            raise self.fault(token, "this number is beyond the range of a double")
        return Tree(op, args, None, value)


_ON_CONSTANTS: dict[str, Callable[..., float]] = {name: getattr(math, name) for name in _UNARY} | {
    "+": lambda *terms: sum(terms),
    "*": lambda *factors: math.prod(factors),
    "**": math.pow,
}
