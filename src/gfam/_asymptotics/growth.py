"""Asymptotic expansions as t -> infinity, in exponentials and logarithms of t.

A monomial is an int j, for the j-fold logarithm of t (0 is t itself), or a tuple of terms, for the exponential
of their sum (the empty tuple is 1). That covers every tail a chain can have: t, log t, exp(k t), exp(-exp(t)).
Coefficients are decimals, because scale^shape overflows a double long before it stops mattering.
"""

from __future__ import annotations

import decimal
import math
from collections.abc import Iterable
from decimal import Decimal
from functools import cmp_to_key
from itertools import groupby, zip_longest
from typing import TypeAlias, TypeVar

Monomial: TypeAlias = "int | tuple[Summand, ...]"
Summand: TypeAlias = "tuple[Monomial, Decimal]"

_Key = TypeVar("_Key")
_ONE: Monomial = ()
_MATH = decimal.Context(prec=25, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN, traps=[])
_ZERO, _UNIT = Decimal(0), Decimal(1)
_CANCELLED = Decimal("4e-16")  # parameters are doubles: 49 * (1 / 49) is meant to be 1
_LARGEST_EXPONENT = Decimal("1e15")  # a coefficient that became 0 or inf would take its term with it
_VANISHING_TERMS = 5  # exp(log(v)) gives back one more of v's terms than this


def _log(monomial: Monomial) -> tuple[Summand, ...]:
    return ((monomial + 1, _UNIT),) if isinstance(monomial, int) else monomial


def _exp(terms: tuple[Summand, ...]) -> Monomial:
    if len(terms) == 1 and isinstance(level := terms[0][0], int) and level > 0 and terms[0][1] == 1:
        return level - 1
    return terms


def _negated(terms: Iterable[Summand]) -> list[Summand]:
    return [(monomial, coefficient.copy_negate()) for monomial, coefficient in terms]


def _compare(a: Monomial, b: Monomial) -> int:
    """1 if a outgrows b, -1 if b outgrows a, 0 if they are the same."""
    if isinstance(a, int) and isinstance(b, int):
        return (a < b) - (a > b)
    if a is b:
        return 0
    for ours, theirs in zip_longest(_log(a), _log(b)):  # the first term in which their logs differ decides
        order = -1 if ours is None else 1 if theirs is None else _compare(ours[0], theirs[0])
        lead = _sum(ours[1] if order >= 0 else _ZERO, theirs[1].copy_negate() if order <= 0 else _ZERO)
        if lead:
            return 1 if lead > 0 else -1
    return 0


def _sum(a: Decimal, b: Decimal) -> Decimal:
    total = _MATH.add(a, b)
    cancelled = total.is_nan() or (total.is_finite() and total.copy_abs() <= _MATH.multiply(_CANCELLED, b.copy_abs()))
    return _ZERO if cancelled else total


_BY_GROWTH = cmp_to_key(_compare)


def _collect(terms: Iterable[Summand]) -> tuple[Summand, ...]:
    """Largest first, with like terms added."""
    collected: list[Summand] = []
    for monomial, coefficient in sorted(terms, key=lambda term: _BY_GROWTH(term[0]), reverse=True):
        if collected and _compare(collected[-1][0], monomial) == 0:
            coefficient = _sum(collected.pop()[1], coefficient)
        if coefficient:
            collected.append((monomial, coefficient))
    return tuple(collected)


class Growth:
    """A sum of terms, largest first. `exp` and `log` take the terms that vanish to first order."""

    __slots__ = ("growing", "terms")

    def __init__(self, terms: Iterable[Summand] = ()) -> None:
        collected = _collect(terms)
        orders = [_compare(monomial, _ONE) for monomial, _ in collected]
        self.growing = orders.count(1)  # how many of the terms
        self.terms: tuple[Summand, ...] = collected[: len(orders) - orders.count(-1) + _VANISHING_TERMS]

    @classmethod
    def of(cls, value: Growth | float) -> Growth:
        return value if isinstance(value, Growth) else cls([(_ONE, _MATH.create_decimal_from_float(value))])

    def __add__(self, other: Growth | float) -> Growth:
        return Growth(self.terms + Growth.of(other).terms)

    def __neg__(self) -> Growth:
        return Growth(_negated(self.terms))

    def __sub__(self, other: Growth | float) -> Growth:
        return self + -Growth.of(other)

    def __mul__(self, other: Growth | float) -> Growth:
        return Growth(
            (_exp(_collect(_log(a) + _log(b))), _MATH.multiply(c, d))
            for a, c in self.terms
            for b, d in Growth.of(other).terms
        )

    def __pow__(self, power: float) -> Growth:
        """Of an expansion that is eventually positive."""
        if power in (2, 3):
            return self * (self if power == 2 else self * self)
        (monomial, coefficient), *rest = self.terms
        factor = _MATH.create_decimal_from_float(power)
        scaled = _exp(tuple((inner, _MATH.multiply(size, factor)) for inner, size in _log(monomial) if power))
        first = Growth([(scaled, _MATH.power(coefficient, factor))])
        return first + first * (Growth(rest) * self._leading_inverse() * power) if rest else first

    def _leading_inverse(self) -> Growth:
        monomial, coefficient = self.terms[0]
        return Growth([(_exp(tuple(_negated(_log(monomial)))), _MATH.divide(1, coefficient))])

    def __abs__(self) -> Growth:
        return -self if self.sign < 0 else self

    def __repr__(self) -> str:
        return f"Growth({self.terms})"

    @property
    def sign(self) -> int:
        return 0 if not self.terms else 1 if self.terms[0][1] > 0 else -1

    @property
    def constant(self) -> Decimal:
        return next((coefficient for monomial, coefficient in self.terms if monomial == _ONE), _ZERO)

    def limit(self) -> float:
        return self.sign * math.inf if self.growing else float(self.constant)

    def tending_to(self, limit: float) -> Growth:
        """With the limit that it is known to have, in place of one that rounding has touched."""
        return Growth(term for term in self.terms if term[0] != _ONE) + limit if math.isfinite(limit) else self

    def plus_log(self, factor: float, sign: int = 1) -> Growth:
        return self + Growth.of(factor).log() * sign

    def decay(self) -> Growth:
        """The leading term of exp(-self). More would leave a remainder where two changes of chart should cancel."""
        return Growth((-self).exp().terms[:1])

    def exp(self) -> Growth:
        vanishing = [term for term in self.terms[self.growing :] if term[0] != _ONE]
        constant = max(-_LARGEST_EXPONENT, min(self.constant, _LARGEST_EXPONENT))
        return Growth([(_exp(self.terms[: self.growing]), _MATH.exp(constant))]) * (Growth(vanishing) + 1)

    def log(self) -> Growth:
        """Of an expansion that is eventually positive."""
        (monomial, coefficient), *rest = self.terms
        return Growth([*_log(monomial), (_ONE, _MATH.ln(coefficient))]) + Growth(rest) * self._leading_inverse()

    def log_derivative(self) -> Growth:
        """log |d/dt| of the leading term."""
        monomial, coefficient = self.terms[0]
        size = Growth([(_ONE, _MATH.ln(coefficient.copy_abs()))])
        if isinstance(monomial, int):
            return size - Growth((level, _UNIT) for level in range(1, monomial + 1))
        return size + Growth(monomial) + Growth(monomial).log_derivative()

    def exp_is_integrable(self) -> bool:
        """Whether exp(self) has a finite integral up to t = infinity: it must beat 1 / (t log t log log t ...)."""
        excess, level = self, 1
        while not (excess.growing and _compare(excess.terms[0][0], level) > 0):
            excess += Growth([(level, _UNIT)])
            level += 1
        return excess.sign < 0


def by_order(sizes: dict[_Key, Growth]) -> list[dict[_Key, float]]:
    """The keys in groups of one order of size, largest first, with their relative leading coefficients."""
    ordered = sorted(sizes, key=lambda key: _BY_GROWTH(sizes[key].terms[0][0]), reverse=True)
    groups = []
    for _, keys in groupby(ordered, lambda key: _BY_GROWTH(sizes[key].terms[0][0])):
        leads = {key: sizes[key].terms[0][1] for key in keys}
        largest = max(lead.copy_abs() for lead in leads.values())
        groups.append({key: float(_MATH.divide(lead, largest)) for key, lead in leads.items()})
    return groups


T = Growth([(0, _UNIT)])
