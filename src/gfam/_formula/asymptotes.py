"""The expansion of an expression at one end of the support. It is sound only for expressions that do not cancel."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

from gfam._asymptotics import Undecided
from gfam._asymptotics.growth import Growth
from gfam._formula.algebra import Expr
from gfam._formula.functions import TAYLOR, in_doubles
from gfam._steps.beta import Beta
from gfam._steps.gamma import Gamma
from gfam._steps.normal import Normal
from gfam._steps.step import End, Step


class Asymptotes:
    """`variables` has those of the variables, and `number` gives the value of a constant."""

    def __init__(self, variables: dict[Expr, Growth], number: Callable[[Expr], float], upper: bool) -> None:
        self.known: dict[Expr, Growth | None] = dict(variables)
        self.number, self.upper = number, upper
        self.is_certain = True

    def __call__(self, e: Expr) -> Growth:
        if (found := self.unless_undecided(e)) is None:
            raise Undecided
        return found

    def unless_undecided(self, e: Expr) -> Growth | None:
        if e not in self.known:
            for part in e.foundations(self.known):
                self.unless_undecided(part)
            try:
                self.known[e] = self._expand(e) if e.varies else self._constant(e)
            except Undecided:
                self.known[e] = None
        return self.known[e]

    def _constant(self, e: Expr) -> Growth:
        size = self.number(e)
        if e.op in ("sum", "product") and not 0 < abs(size) < math.inf:  # it may be beyond a double, as is exp(900)
            with suppress(Undecided):
                return self._expand(e)
        return _constant(size)

    def _expand(self, e: Expr) -> Growth:
        match e.op:
            case "sum":
                return Growth(term for arg in e.args for term in self(arg).terms)
            case "product":
                first, *others = (self._power(base, power) for base, power in e.factors)
                return math.prod(others, start=first)
            case "either":
                # The form for this end may be singular at these parameters.
                return self.unless_undecided(e.args[e.data[self.upper]]) or self(e.args[0])
            case "switch":
                return self(e.args[1 if self(e.args[0]).sign > 0 else 2])
            case "exp":
                return self(e.args[0]).exp()
            case "log":
                return _log(self(e.args[0]))
            case "acot":
                a = self(e.args[0])
                return _power(a, -1) + math.pi * (a.sign < 0) if a.growing else _constant(math.atan2(1, a.limit()))
            case "ndtr" | "gammainc" | "gammaincc" | "betainc":
                return self._probability(e)
            case "ndtri":
                return _normal_score(*map(self, e.args))
        return self._remainder(e)

    def _power(self, base: Expr, power: Expr) -> Growth:
        if base.op == "exp":
            return (self(base.args[0]) * self(power)).exp()
        return _power(self(base), self.number(power))

    def _remainder(self, e: Expr) -> Growth:
        d, taylor = self(e.args[0]), TAYLOR[e.op]
        if not d.growing and not d.constant:
            first = _power(d, e.data) * float(taylor.coefficient(e.data))
            return (
                first + _power(d, e.data + 1) * float(taylor.coefficient(e.data + 1)) if taylor.stride == 1 else first
            )
        if e.op == "expm1":
            whole = d.exp() - 1
        elif e.op == "log1p":
            whole = _log(self(e.args[1]))
        elif e.op == "sin" and d.growing:  # it swings for ever, and any of its values stands for all
            whole, self.is_certain = Growth.of(math.sin(1)), False
        else:
            whole = _constant(in_doubles(e.op, d.limit()))
        for k, coefficient in taylor.first_terms(e.data):
            whole -= _power(d, k) * float(coefficient)
        return whole

    def _probability(self, e: Expr) -> Growth:
        shapes = [self.number(arg) for arg in e.args[: {"ndtr": 0, "betainc": 2}.get(e.op, 1)]]
        z = self(e.args[len(shapes)])
        v = z if e.op == "ndtr" else _log(z) - _log(self(e.args[3])) if e.op == "betainc" else _log(z)
        if not v.growing:
            return _constant(in_doubles(e.op, *shapes, z.limit()))
        step: Step = Normal() if e.op == "ndtr" else Beta(*shapes) if e.op == "betainc" else Gamma(*shapes)
        odds = step.tail(v, End((), v.sign > 0, v.limit(), v.limit())) * (-1 if e.op == "gammaincc" else 1)
        return odds.exp() if odds.sign < 0 else -odds.decay() + 1


def _normal_score(p: Growth, q: Growth) -> Growth:
    """The z at which the normal cdf is p = 1 - q. In a tail, z^2 = d - log(2 pi d) for d = 2 |log(p / q)|."""
    v = _log(p) - _log(q)
    if not v.growing:
        return _constant(in_doubles("ndtri", p.limit()))
    depth = abs(v) * 2
    return (depth - (depth * (2 * math.pi)).log()) ** 0.5 * v.sign


def _constant(value: float) -> Growth:
    if not math.isfinite(value):
        raise Undecided
    return Growth.of(float(value))


def _log(v: Growth) -> Growth:
    if v.sign <= 0:
        raise Undecided
    return v.log()


def _power(v: Growth, power: float) -> Growth:
    if power == 1 or (power > 0 and not v.sign):
        return v
    if not v.sign or not math.isfinite(power) or (v.sign < 0 and power % 1):
        raise Undecided
    return -((-v) ** power) if v.sign < 0 and power % 2 else abs(v) ** power
