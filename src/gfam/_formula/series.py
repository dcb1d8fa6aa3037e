"""The Taylor series of an expression in real powers of G, at one end of the support."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import reduce

from gfam._asymptotics import NoSeries
from gfam._asymptotics.series import Series
from gfam._formula.algebra import Expr
from gfam._formula.functions import TAYLOR, in_doubles

_MOST_ORDER = 80  # of the series of a sine
_SINGULAR = "a part of the formula has a logarithm or an essential singularity at G = 0"


class Expander:
    """`variables` has the series of the variables, and `number` gives the value of a constant."""

    def __init__(self, variables: dict[Expr, Series], number: Callable[[Expr], float], upper: bool) -> None:
        self.known, self.number, self.upper = dict(variables), number, upper

    def __call__(self, e: Expr) -> Series:
        if e not in self.known:
            self.known[e] = self._expand(e)
        return self.known[e]

    def _expand(self, e: Expr) -> Series:
        factor, rest = e.algebra.split(e)
        if factor is not e.algebra.one:
            return self(rest) * self.number(factor)
        match e.op, e.args:
            case "sum", _:
                terms = [(self.number(size), rest) for size, rest in map(e.algebra.split, e.args)]
                parts = [self(rest) * size if rest.varies else size for size, rest in terms if size]
                if not (varying := [part for part in parts if isinstance(part, Series)]):
                    raise NoSeries("a part of the formula is constant")
                return reduce(Series.__add__, varying) + sum(part for part in parts if isinstance(part, float))
            case "product" | "exp", _:
                return reduce(Series.__mul__, (self._power(base, self.number(power)) for base, power in e.factors))
            case "either", forms:
                return self(forms[e.data[self.upper]])
            case "switch", [test, yes, no]:
                return self(yes if self(test).weights[0] > 0 else no)
            case "log", [a]:
                start, rise = _apart(self(a))
                return rise.integral(self(a) ** -1) + _logarithm(start)
            case "gammainc", [a, z] if self(z).lead > 0:
                shape = self.number(a)
                return self(z).integral(self(z) ** (shape - 1) * _exp(self(z) * -1)) * math.exp(-math.lgamma(shape))
            case "betainc", [a, b, p, q] if self(p).lead > 0:
                first, second = self.number(a), self.number(b)
                log_beta = math.lgamma(first) + math.lgamma(second) - math.lgamma(first + second)
                return self(p).integral(self(p) ** (first - 1) * self(q) ** (second - 1)) * math.exp(-log_beta)
        if e.op not in TAYLOR:
            raise NoSeries("gfam knows none for this formula")
        return self._remainder(e.op, self(e.args[0]), e.data)

    def _power(self, base: Expr, power: float) -> Series:
        if base.op == "exp":
            return _exp(self(base.args[0]) * power)
        if self(base).weights[0] < 0 and power % 1:
            raise NoSeries(_SINGULAR)
        return self(base) ** power

    def _remainder(self, name: str, a: Series, order: int) -> Series:
        """Each function, from its term of that order on, is the integral of a remainder with a closed form."""
        start, rise = _apart(a)
        taylor = TAYLOR[name]
        match name:
            case "log1p" | "atan" if not start:
                lowest = a ** (order - 1) * float(taylor.coefficient(order) * order)
                return a.integral(lowest * (a**taylor.stride + 1) ** -1)
            case "log1p" if start <= -1:
                raise NoSeries(_SINGULAR)
            case "log1p" | "atan":
                whole = rise.integral((a**taylor.stride + 1) ** -1)
            case "expm1" if order == 1 or start:
                whole = rise.integral(_exp(a))
            case "expm1":
                return a.integral(self._remainder(name, a, order - 1))
            case _ if not start:
                return _composed(name, a, order)
            case "sin":
                whole = _composed(name, rise * 0.5, 1) ** 2 * (-2 * math.sin(start))
                if abs(math.cos(start)) > math.ulp(start):  # or else it is 0, but for the rounding of pi
                    whole += _composed(name, rise, 1) * math.cos(start)
            case _:
                whole = rise.integral(_exp(a * a * -1))
        lower = (a**k * -float(coefficient) for k, coefficient in taylor.first_terms(order))
        return reduce(Series.__add__, lower, whole + float(in_doubles(name, start)))


def _apart(a: Series) -> tuple[float, Series]:
    """Its limit, and the rest."""
    if a.lead < 0:
        raise NoSeries(_SINGULAR)
    return (0.0, a) if a.lead > 0 else (float(a.weights[0]), a - float(a.weights[0]))


def _logarithm(start: float) -> float:
    if start <= 0:
        raise NoSeries(_SINGULAR)
    return math.log(start)


def _exp(a: Series) -> Series:
    start, rise = _apart(a)
    return rise.exp() * float(in_doubles("exp", start))


def _composed(name: str, d: Series, order: int) -> Series:
    """An odd function of a series that vanishes, by Horner's rule."""
    last, square = order + _MOST_ORDER, d * d
    total = square * float(TAYLOR[name].coefficient(last))
    total = replace(total, order=min(total.order, square.lead))
    for k in range(last - 2, order, -2):
        total = (total + float(TAYLOR[name].coefficient(k))) * square
    return (total + float(TAYLOR[name].coefficient(order))) * d**order
