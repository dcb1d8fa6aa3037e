"""The leading term of each tail, in numbers and in words."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import Literal, NamedTuple

from gfam._asymptotics.growth import Monomial, Summand, T
from gfam._base import public
from gfam._model.law import Law
from gfam._model.tails import Tail, tail


@public
class TailBehaviour(NamedTuple):
    """The leading term of P, the mass beyond x, at one end: F at the lower and S at the upper.

    Below, d is |x| at an infinite end, and |x - end| at a finite one.

    Attributes
    ----------
    end : float
        The end of the support.
    kind : str
        ``"power"`` if P ~ coefficient d^exponent, ``"exponential"`` if -log P ~ coefficient d^exponent, and
        otherwise ``"other"``.
    coefficient, exponent : float
        nan if the kind is ``"other"``.
    index : float
        The limit of -log P / |log d|; inf if the tail is lighter than every power. At an infinite end, moments
        below this order are finite and those above it are not.
    formula : str
        The leading term of P, -log P or log(-log P), whatever the kind.

    Examples
    --------
    >>> import gfam
    >>> upper = gfam.lomax(shape=3, scale=2).tail_behaviour().upper
    >>> upper.kind, round(upper.coefficient, 9), upper.exponent, upper.index
    ('power', 8.0, -3.0, 3.0)
    """

    end: float
    kind: Literal["power", "exponential", "other"]
    coefficient: float
    exponent: float
    index: float  # type: ignore[assignment]  # a tuple's method of that name is of no use here
    formula: str


@public
class Tails(NamedTuple):
    """A `TailBehaviour` for each end of the support.

    Examples
    --------
    >>> import gfam
    >>> lower, upper = gfam.normal(loc=0, scale=1).tail_behaviour()
    >>> lower.formula
    '-log F(x) ~ 0.5 |x|^2'
    """

    lower: TailBehaviour
    upper: TailBehaviour


def tail_behaviour(law: Law) -> Tails:
    values = law.require_one("tail_behaviour")
    return Tails(*(_describe(tail(law.chain, values, upper=upper), upper) for upper in (False, True)))


def _describe(found: Tail, upper: bool) -> TailBehaviour:
    size, words = found.minus_log_mass, _Words.at(found.end, upper)
    if not size.growing:
        return TailBehaviour(found.end, "other", math.nan, math.nan, 0.0, f"S(x) ~ {math.exp(-size.limit()):.6g}")
    index = (size * (-T.log()).exp()).limit()
    mass = "S(x)" if upper else "F(x)"
    subject, logs, amount = (mass, 0, (-size).exp()) if 0 < index < math.inf else (f"-log {mass}", 1, size)
    # Under an exponential every small term is a factor, and not all are known. So take logs until none is left.
    while _has_exponential(amount.terms[0][0]):
        subject, logs, amount = f"log({subject})" if logs else f"-log {mass}", logs + 1, abs(amount.log())
    formula = f"{subject} ~ {words.term(amount.terms[0])}"
    match amount.terms[0]:
        case (((0, power),), coefficient) if logs < 2:
            kind: Literal["power", "exponential"] = "exponential" if logs else "power"
            return TailBehaviour(found.end, kind, float(coefficient), float(power) * words.sign, index, formula)
    return TailBehaviour(found.end, "other", math.nan, math.nan, index, formula)


def _has_exponential(monomial: Monomial) -> bool:
    return not (isinstance(monomial, int) or all(isinstance(inner, int) for inner, _ in monomial))


class _Words(NamedTuple):
    """Writes an expansion in t as one in x, where exp(t) is `distance` to the power `sign`."""

    distance: str
    sign: int

    @classmethod
    def at(cls, end: float, upper: bool) -> _Words:
        if math.isinf(end):
            return cls("x" if upper else "|x|", 1)
        if end == 0:
            return cls("|x|" if upper else "x", -1)
        return cls(f"({end:.12g} - x)" if upper else f"(x {'-' if end > 0 else '+'} {abs(end):.12g})", -1)

    def term(self, term: Summand) -> str:
        """A product of powers of the distance and of its logarithms."""
        monomial, coefficient = term
        powers = ((monomial + 1, Decimal(1)),) if isinstance(monomial, int) else monomial
        factors = [self.factor(level, power) for level, power in powers if isinstance(level, int)]
        return " ".join([_number(coefficient), *factors]).removeprefix("1 ")

    def factor(self, logs: int, power: Decimal) -> str:
        inner = f"1/{self.distance}" if logs and self.sign < 0 else self.distance
        return f"{'log(' * logs}{inner}{')' * logs}^{float(power) * (1 if logs else self.sign):.12g}".removesuffix("^1")


def _number(value: Decimal) -> str:
    return f"{float(value):.6g}" if abs(value.adjusted()) < 300 else f"{value:.5e}"
