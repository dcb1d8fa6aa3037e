"""Formulas that are a chain of the catalogue's steps, as most printed families are. Those cost nothing extra.

Each part of the formula is followed as a ratio of linear functions of y = exp(v), where v ends some chain. With y as
odds, that covers G, 1 - G and their ratios. A power, a log or an exponential of one of those adds steps to the chain.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple, TypeAlias

from gfam._base.charts import Chart
from gfam._base.parameters import POSITIVE, Number, Slot
from gfam._formula.algebra import Algebra, Expr
from gfam._formula.formula import Formula
from gfam._formula.functions import FUNCTIONS
from gfam._formula.syntax import Tree, rule
from gfam._steps.beta import Beta
from gfam._steps.chain import Chain
from gfam._steps.gamma import Gamma
from gfam._steps.warps import Change

ODDS, HAZARD, REVERSED = Chart.ODDS, Chart.HAZARD, Chart.REVERSED
_Line: TypeAlias = tuple[Expr, Expr]  # a y + b
_MOST_REPEATS = 3  # of one parameter in a factor


class _NoChain(Exception):
    pass


class _Ratio(NamedTuple):
    chain: Chain
    top: _Line
    bottom: _Line


class _Reading(NamedTuple):
    """factor q^sign, where q is the odds, F or S, as `chart` is the odds, the reversed or the hazard one."""

    chain: Chain
    chart: Chart
    factor: Expr
    sign: int


def as_chain(formula: Formula, start: Chain, own: tuple[Slot, ...]) -> Chain | None:
    """`start` ends with the formula's v."""
    if formula.support[0] != 0 or formula.support[1] not in (1, float("inf")):
        return None
    try:
        chain = _Follower(formula, start, own).whole()
    except (_NoChain, ZeroDivisionError, OverflowError):
        return None
    return (
        chain.to(last.source) if isinstance(last := chain.steps[-1], Change) and last.target is chain.chart else chain
    )


class _Follower:
    def __init__(self, formula: Formula, start: Chain, own: tuple[Slot, ...]) -> None:
        self.formula, self.own = formula, own
        self.algebra = Algebra(formula.domains, formula.ordinary[:, :3])
        self.zero, self.one = self.algebra.zero, self.algebra.one
        self.x = self.ratio(_Reading(start.read_as(ODDS), REVERSED if all(formula.is_finite) else ODDS, self.one, 1))

    def whole(self) -> Chain:
        parameters = {str(k): self.algebra.node("parameter", data=k) for k in range(len(self.own))}
        found = self.follow(self.formula.tree, {**parameters, "x": self.x})
        if self.formula.form == "cumhazard":
            found = self.exp(self.product([found, -self.one]))
        chain, *rest = self.reading(found)
        if rest != [REVERSED if self.formula.form == "cdf" else HAZARD, self.one, 1]:
            raise _NoChain
        return chain

    def follow(self, tree: Tree, names: Mapping[str, _Ratio | Expr]) -> _Ratio | Expr:
        args = [self.follow(arg, names) for arg in tree.args]
        if isinstance(tree.leaf, str):
            return names[tree.leaf]
        if tree.leaf is not None:
            return self.algebra.of(tree.leaf)
        match tree.op, args:
            case "e" | "pi", _:
                return self.algebra.e if tree.op == "e" else self.algebra.pi
            case "+", _:
                return reduce(self.add, args)
            case "*", _:
                return self.product(args)
            case "**", [base, Expr() as power]:
                return self.power(base, power)
            case ("exp", [argument]) | ("**", [self.algebra.e, argument]):
                return self.exp(argument)
            case "log", [argument]:
                return self.log(argument)
            case "gammainc", [Expr() as a, z]:
                return self.gamma(self.number(a), z)
            case "betainc", [Expr() as a, Expr() as b, p]:
                return self.beta(self.number(a), self.number(b), p)
        if (function := FUNCTIONS.get(tree.op)) and function.definition:
            return self.follow(rule(function.definition), dict(zip(function.arguments, args, strict=True)))
        raise _NoChain

    # Constants

    def factors(self, constant: Expr) -> list[tuple[Number, int]]:
        """As a product of positive numbers and parameters, each to the power 1 or -1."""
        found: list[tuple[Number, int]] = []
        for base, power in constant.factors:
            if not base.has_parameters and not power.has_parameters and 0 < (size := (base**power).samples[0]) < 1e300:
                found.append((float(size), 1))
            elif (
                base.op == "parameter"
                and self.own[base.data].domain == POSITIVE
                and 0 < abs(n := power.whole or 0) <= _MOST_REPEATS
            ):
                found += [(self.own[base.data], n // abs(n))] * abs(n)
            else:
                raise _NoChain
        return found

    def number(self, constant: Expr) -> Number:
        match self.factors(constant):
            case [(number, 1)]:
                return number
        raise _NoChain

    def shifted(self, chain: Chain, factor: Expr) -> Chain:
        return reduce(lambda chain, one: chain.shift(*one), self.factors(factor), chain)

    # Between ratios and probabilities

    def ratio(self, reading: _Reading) -> _Ratio:
        chain, chart, factor, sign = reading
        y, unit, total = (self.one, self.zero), (self.zero, self.one), (self.one, self.one)
        top, bottom = {ODDS: (y, unit), REVERSED: (y, total), HAZARD: (unit, total)}[chart][::sign]
        return _Ratio(chain, (top[0] * factor, top[1] * factor), bottom)

    def reading(self, ratio: _Ratio | Expr) -> _Reading:
        if isinstance(ratio, Expr):
            raise _NoChain
        chain, (a, b), (c, d) = ratio
        match [coefficient is not self.zero for coefficient in (a, b, c, d)]:
            case True, False, False, True:
                return _Reading(chain, ODDS, a / d, 1)
            case False, True, True, False:
                return _Reading(chain, ODDS, b / c, -1)
            case has_a, has_b, True, True if has_a != has_b:
                return _Reading(self.shifted(chain, c / d), *((REVERSED, a / c) if has_a else (HAZARD, b / d)), 1)
            case True, True, has_c, has_d if has_c != has_d:
                return _Reading(self.shifted(chain, a / b), *((REVERSED, a / c) if has_c else (HAZARD, b / d)), -1)
        raise _NoChain

    def exponential(self, ratio: _Ratio | Expr) -> tuple[Chain, int, int]:
        """As sign exp(direction v)."""
        chain, chart, factor, direction = self.reading(ratio)
        if chart is not ODDS or not factor.sign:
            raise _NoChain
        return self.shifted(chain, (factor * factor.sign) ** direction), factor.sign, direction

    # Arithmetic

    def add(self, one: _Ratio | Expr, other: _Ratio | Expr) -> _Ratio | Expr:
        if isinstance(one, Expr):
            return one + other if isinstance(other, Expr) else self.add(other, one)
        if isinstance(other, Expr):
            extra, scale = one.bottom, other
        elif one.chain.steps == other.chain.steps and (quotient := self.quotient(one.bottom, other.bottom)):
            extra, scale = other.top, quotient
        else:
            raise _NoChain
        return one._replace(top=(one.top[0] + extra[0] * scale, one.top[1] + extra[1] * scale))

    def quotient(self, one: _Line, other: _Line) -> Expr | None:
        """If it is a constant."""
        if one[0] * other[1] - one[1] * other[0] is not self.zero:
            return None
        return one[1] / other[1] if other[0] is self.zero else one[0] / other[0]

    def product(self, factors: list[_Ratio | Expr]) -> _Ratio | Expr:
        scale = self.algebra.product((factor, 1) for factor in factors if isinstance(factor, Expr))
        ratios = [factor for factor in factors if isinstance(factor, _Ratio)]
        if not ratios:
            return scale
        tops, bottoms = [ratio.top for ratio in ratios], []
        for ratio in ratios:
            quotients = [(top, quotient) for top in tops if (quotient := self.quotient(top, ratio.bottom))]
            if quotients:
                tops.remove(quotients[0][0])
                scale *= quotients[0][1]
            else:
                bottoms.append(ratio.bottom)
        if len(tops) != 1 or any(ratio.chain.steps != ratios[0].chain.steps for ratio in ratios):
            raise _NoChain
        return _Ratio(ratios[0].chain, (tops[0][0] * scale, tops[0][1] * scale), bottoms[0])

    def power(self, base: _Ratio | Expr, power: Expr) -> _Ratio | Expr:
        if isinstance(base, Expr):
            return base**power
        if power.whole in (1, -1):
            return base if power.whole == 1 else _Ratio(base.chain, base.bottom, base.top)
        chain, chart, factor, sign = self.reading(base)
        size = power * power.sign
        if chart is ODDS:
            chain = self.shifted(chain, factor**sign)
            chain, factor = reduce(lambda chain, one: chain.scale(*one), self.factors(size), chain), self.one
        else:
            chain = self.shifted(chain.to(chart), size if chart is HAZARD else size**-1).to(ODDS)
        return self.ratio(_Reading(chain, chart, factor**power, sign * power.sign))

    def log(self, argument: _Ratio | Expr) -> _Ratio:
        chain, chart, factor, sign = self.reading(argument)
        if chart is ODDS or factor is not self.one:
            raise _NoChain
        return self.ratio(_Reading(chain.to(chart).read_as(ODDS), ODDS, self.one * -sign, 1 if chart is HAZARD else -1))

    def exp(self, argument: _Ratio | Expr) -> _Ratio:
        chain, sign, direction = self.exponential(argument)
        chart = HAZARD if direction > 0 else REVERSED
        return self.ratio(_Reading(chain.read_as(chart).to(ODDS), chart, self.one, -sign))

    def gamma(self, shape: Number, argument: _Ratio | Expr) -> _Ratio:
        chain, sign, direction = self.exponential(argument)
        if sign < 0:
            raise _NoChain
        if direction > 0:
            return self.ratio(_Reading(chain.then(Gamma(shape)), REVERSED, self.one, 1))
        return self.ratio(_Reading(chain.reflect().then(Gamma(shape)).reflect(), HAZARD, self.one, 1))

    def beta(self, a: Number, b: Number, argument: _Ratio | Expr) -> _Ratio:
        chain, chart, factor, sign = self.reading(argument)
        if chart is ODDS or factor is not self.one or sign < 0:
            raise _NoChain
        return self.ratio(_Reading(chain.then(Beta(a, b) if chart is REVERSED else Beta(b, a)), chart, factor, sign))
