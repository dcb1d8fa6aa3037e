"""Expressions in a normal form, in which equal ones are one object and like terms are collected."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Sequence
from fractions import Fraction
from itertools import count
from typing import Any, TypeAlias

import numpy as np

from gfam._base.parameters import Domain
from gfam._base.typing import Array
from gfam._formula.functions import TAYLOR, in_doubles

Term: TypeAlias = "Expr | int | Fraction"

_ROUNDING = 8e-15  # a constant this small beside its terms, at every sample, is taken to be 0
_MOST_BITS = 2048  # of an exact fraction
_MOST_RAISED = 256  # bits that a power may add to a fraction. A larger one stays a power, which cannot underflow.
_MOST_MULTIPLIED = 32
_MOST_RECURSION = 24
_POSITIVE = ("exp", "acot", "ndtr", "gammainc", "gammaincc", "betainc")
_SIGN_OF_ARGUMENT = ("expm1", "log1p", "atan", "gauss")


class Expr:
    """A sum of `args`, a product of `args` to the constant powers `data`, a leaf, or a function of `args`.

    A *constant* has no variable, though it may have parameters. Its `samples` are its values at a few ordinary ones.

    The `data` of a leaf is its value, name or position; of a function in `TAYLOR`, its order; and of "either", what
    `Rewriter.either` says. Its `height` counts the sums and functions between it and a variable.
    """

    __slots__ = ("algebra", "args", "data", "has_parameters", "height", "is_local", "op", "samples", "serial", "sign")
    samples: Array

    def __init__(self, algebra: Algebra, op: str, args: tuple[Expr, ...], data: Any) -> None:
        self.algebra, self.op, self.args, self.data, self.serial = algebra, op, args, data, next(algebra.serials)
        parts = args + data if op == "product" else args
        self.height: int = max((arg.height for arg in args), default=0)  # 0 for a constant
        self.height += op == "variable" or (self.height > 0 and op != "product")
        self.has_parameters: bool = op == "parameter" or any(part.has_parameters for part in parts)
        self.is_local: bool = op != "either" and any(arg.is_local for arg in args)  # it may be nan far from its end
        self.sign: int = self._sign()  # 0 if it is not certain

    def _sign(self) -> int:
        signs = [arg.sign for arg in self.args]
        match self.op:
            case "number" | "constant":
                return -1 if self.data < 0 else 1
            case "parameter":
                domain = self.algebra.domains[self.data]
                return 1 if domain.lower >= 0 else -1 if domain.upper <= 0 else 0
            case "variable":
                return int(self.data != "x")
            case "sum":
                return signs[0] if len(set(signs)) == 1 else self._sign_over_domain()
            case "product":
                return math.prod(sign for sign, power in zip(signs, self.data, strict=True) if (power.whole or 0) % 2)
            case "either":
                return next((sign for sign in signs if sign), 0)
            case "expm1" if self.data % 2 == 0:
                return 1
        return 1 if self.op in _POSITIVE else signs[0] if self.op in _SIGN_OF_ARGUMENT and self.data == 1 else 0

    def _sign_over_domain(self) -> int:
        """The sign of a number plus a multiple of a parameter, such as 1 - p, if its domain settles that."""
        algebra = self.algebra
        factors = {rest: factor.data for factor, rest in (algebra.split(term, numeric=True) for term in self.args)}
        number = factors.pop(algebra.one, 0)
        if len(factors) != 1 or (parameter := next(iter(factors))).op != "parameter":
            return 0
        ends = [number + factors[parameter] * Fraction(end) for end in algebra.domains[parameter.data][:2]]
        return 1 if min(ends) >= 0 else -1 if max(ends) <= 0 else 0

    @property
    def varies(self) -> bool:
        return self.height > 0

    @property
    def whole(self) -> int | None:
        return int(self.data) if self.op == "number" and self.data.denominator == 1 else None

    @property
    def terms(self) -> tuple[Expr, ...]:
        return self.args if self.op == "sum" else (self,)

    @property
    def factors(self) -> list[tuple[Expr, Expr]]:
        return list(zip(self.args, self.data, strict=True)) if self.op == "product" else [(self, self.algebra.one)]

    def foundations(self, known: Container[Expr]) -> list[Expr]:
        """Its parts that lie far beneath it and are not `known`, each after its own.

        Whatever works these out first recurses only a little, however deeply the formula is nested.
        """
        found, ahead = set(), [self] if self.height > _MOST_RECURSION else []
        while ahead:
            if (part := ahead.pop()).varies and part not in found and part not in known:
                found.add(part)
                ahead += part.args
        return sorted((part for part in found if part.height <= self.height - _MOST_RECURSION), key=lambda e: e.serial)

    def __add__(self, other: Term) -> Expr:
        return self.algebra.sum([self, other])

    def __sub__(self, other: Term) -> Expr:
        return self.algebra.sum([self, -other])

    def __rsub__(self, other: int) -> Expr:
        return self.algebra.sum([other, -self])

    def __mul__(self, other: Term) -> Expr:
        return self.algebra.product([(self, 1), (other, 1)])

    def __truediv__(self, other: Term) -> Expr:
        return self.algebra.product([(self, 1), (other, -1)])

    def __pow__(self, power: Term) -> Expr:
        return self.algebra.product([(self, power)])

    def __neg__(self) -> Expr:
        return self * -1

    def __repr__(self) -> str:
        if self.op == "product":
            return "*".join(f"{base}" if power.whole == 1 else f"{base}^({power})" for base, power in self.factors)
        if self.op == "sum":
            return f"({' + '.join(map(repr, self.args))})"
        return f"{self.op}{self.data or ''}{self.args}" if self.args else f"{'p' * (self.op == 'parameter')}{self.data}"


class Algebra:
    """Makes the expressions of one formula. `samples` has a row of ordinary values for each parameter."""

    def __init__(self, domains: Sequence[Domain], samples: Array) -> None:
        self.domains, self.samples, self.serials = domains, samples, count()
        self._known: dict[Any, Expr] = {}
        self._splits: dict[tuple[Expr, bool], tuple[Expr, Expr]] = {}
        self.zero, self.one = self.of(0), self.of(1)
        self.e, self.pi = self.node("constant", data=math.e), self.node("constant", data=math.pi)

    def node(self, op: str, *args: Expr, data: Any = None) -> Expr:
        if (found := self._known.get(key := (op, args, data))) is None:
            found = Expr(self, op, args, data)
            if not found.varies:
                found.samples = np.broadcast_to(value(found, self.samples, lambda e: e.samples), self.samples.shape[1:])
                found = self.zero if _vanishes(found) else found
            found = self._known.setdefault(key, found)
        return found

    def of(self, term: Term) -> Expr:
        if isinstance(term, Expr):
            return term
        if (found := self._known.get(("number", (), term))) is None:
            if (exact := Fraction(term)) and not float(exact):
                raise OverflowError
            found = self.node("number", data=exact if _bits(exact) < _MOST_BITS else Fraction(float(exact)))
        return found

    def split(self, term: Expr, *, numeric: bool = False) -> tuple[Expr, Expr]:
        """As its constant factor, or only the `numeric` part of that, and the rest."""
        if (term, numeric) not in self._splits:
            parts: tuple[list[tuple[Expr, Expr]], ...] = ([], [])
            for base, power in term.factors:
                parts[base.op != "number" or power is not self.one if numeric else base.varies].append((base, power))
            self._splits[term, numeric] = self._joined(parts[0]), self._joined(parts[1])
        return self._splits[term, numeric]

    def sum(self, terms: Iterable[Term]) -> Expr:
        ahead = [self.of(term) for term in terms]
        numeric = not any(term.varies for term in ahead)
        collected: dict[Expr, list[Expr]] = {}
        while ahead:
            factor, rest = self.split(ahead.pop(), numeric=numeric)
            if rest.op == "sum":
                ahead += [factor * term for term in rest.args]
            else:
                collected.setdefault(rest, []).append(factor)
        totals = (
            rest
            * (sum(factor.data for factor in factors) if numeric else self.sum(factors) if factors[1:] else factors[0])
            for rest, factors in collected.items()
        )
        kept = sorted((term for term in totals if term is not self.zero), key=lambda term: term.serial)
        if not numeric and len(kept) == 1 and kept[0].op == "sum":
            return kept[0]
        return self.node("sum", *kept) if len(kept) > 1 else kept[0] if kept else self.zero

    def product(self, factors: Iterable[tuple[Term, Term]]) -> Expr:
        ahead = [(self.of(base), self.of(power)) for base, power in factors]
        powers: dict[Expr, Expr] = {}
        number = Fraction(1)
        while ahead:
            base, power = ahead.pop()
            power = powers.pop(base) + power if base in powers else power
            if power is self.zero or base is self.one:
                continue
            if base is self.zero:
                if power.sign < 0:
                    raise ZeroDivisionError
                return base
            if base.op == "number" and power.whole and _bits(base.data) * (abs(power.whole) - 1) < _MOST_RAISED:
                number *= base.data**power.whole
            elif base.op == "product" and (power.whole or (len(base.args) == 1 and _is_positive(*base.factors[0]))):
                ahead += [(inner, own if power is self.one else own * power) for inner, own in base.factors]
            else:
                powers[base] = power
        ordered = sorted(powers.items(), key=lambda factor: factor[0].serial)
        return self._joined([(self.of(number), self.one)] * (number != 1) + ordered)

    def _joined(self, factors: list[tuple[Expr, Expr]]) -> Expr:
        if len(factors) == 1 and factors[0][1] is self.one:
            return factors[0][0]
        bases, powers = zip(*factors, strict=True) if factors else ((), ())
        return self.node("product", *bases, data=powers) if factors else self.one

    def together(self, total: Expr) -> Expr:
        """A sum of constants over one denominator, if it then cannot cancel: a - a / (1 + a) is a^2 / (1 + a)."""
        denominator = self.product((base, depth) for base, depth in divisors(total) if base.op == "sum")
        numerator = self.sum(
            part for term in total.args for part in self.multiplied_out(term * denominator, varying=False)
        )
        return numerator / denominator if numerator.sign or numerator.op != "sum" else total

    def multiplied_out(self, term: Expr, *, varying: bool) -> list[Expr]:
        """Its terms once its varying sums, or its constant ones, are opened; unless they would be many."""
        sums = [
            (base, n)
            for base, power in term.factors
            if base.op == "sum" and base.varies == varying and 0 < (n := power.whole or 0) < 8
        ]
        if math.prod(len(base.args) ** n for base, n in sums) > _MOST_MULTIPLIED:
            return [term]
        parts = [term / self.product(sums)]
        for base in (base for base, n in sums for _ in range(n)):
            parts = [part * other for part in parts for other in base.args]
        return parts

    def exp(self, argument: Expr) -> Expr:
        """A constant factor of the argument becomes a power, so that exp(a x) exp(-a x) is 1."""
        if logs := [base for base, power in argument.factors if base.op in ("log", "log1p") and power is self.one]:
            log = max(logs, key=lambda base: base.height)
            if log.data in (None, 1) and not (rest := argument / log).varies:
                return log.args[-1] ** rest
        factor, rest = self.split(argument)
        return (self.node("exp", rest) if rest.varies else self.e) ** factor

    def log(self, argument: Expr) -> Expr:
        """Of a constant."""
        (base, power), *others = argument.factors
        if not others and power is not self.one and _is_positive(base, power):
            return self.log(base) * power
        return self.one if argument is self.e else self.node("log", argument)


def divisors(total: Expr) -> list[tuple[Expr, int]]:
    """The bases that the terms of a sum divide by, each with its highest whole power there."""
    depths: dict[Expr, int] = {}
    for base, power in (factor for term in total.args for factor in term.factors):
        if (depth := -(power.whole or 0)) > 0:
            depths[base] = max(depths.get(base, 0), depth)
    return list(depths.items())


def _bits(number: Fraction) -> int:
    return number.numerator.bit_length() + number.denominator.bit_length()


def _is_positive(base: Expr, power: Expr) -> bool:
    """A base must be, to be raised to a power that is not whole."""
    return base.sign > 0 or power.whole is None


def _vanishes(constant: Expr) -> bool:
    """Identities such as cos(pi / 2) = 0 and log(a b) = log a + log b are found by trial."""
    if constant.op not in ("sum", "sin", "log"):
        return False
    size = sum(np.abs(arg.samples) for arg in constant.args)
    with np.errstate(all="ignore"):
        share = np.abs(constant.samples) / size
    return bool(np.isfinite(size).any() and (share[np.isfinite(size)] < _ROUNDING).all() and np.max(size) < 1e300)


def value(constant: Expr, parameters: Any, of: Any = None) -> Any:
    """In doubles. `of` gives the values of its parts, if they are known."""
    of = of or (lambda part: value(part, parameters))
    if constant.op == "parameter":
        return np.float64(parameters[constant.data])
    if not constant.args:
        return np.float64(constant.data)
    args = [of(arg) for arg in constant.args]
    with np.errstate(all="ignore"):
        if constant.op == "product":
            return math.prod(arg ** of(power) for arg, power in zip(args, constant.data, strict=True))
        if constant.op in TAYLOR:
            first = TAYLOR[constant.op].first_terms(constant.data)
            return in_doubles(constant.op, args[0]) - sum(float(c) * args[0] ** k for k, c in first)
        return sum(args) if constant.op == "sum" else in_doubles(constant.op, *args)
