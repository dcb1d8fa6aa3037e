"""A formula, apart from the names and values of its parameters, and its tree read as stable expressions."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from gfam._asymptotics.growth import Growth, T
from gfam._base.parameters import REAL, Domain, Slot
from gfam._base.typing import Array
from gfam._formula.algebra import Algebra, Expr, divisors
from gfam._formula.functions import FUNCTIONS, in_doubles
from gfam._formula.rewriting import ENDS, Rewriter
from gfam._formula.syntax import Tree, rule
from gfam._formula.vast import LeadingLogs

Form: TypeAlias = Literal["cdf", "sf", "cumhazard"]

_CANDIDATES, _SAMPLES = 240, 12
_TRIED_AT = np.array([-25, -12, *np.arange(-7, 7.1, 0.5), 12, 25])


class Stable(NamedTuple):
    """F, S and the density as expressions that keep their digits."""

    rewriter: Rewriter
    variables: tuple[Expr, ...]  # G and S, or the distance from the one finite end, or x
    tails: tuple[Expr, Expr]
    density: Expr  # dF / dv
    misses: tuple[Expr | None, Expr | None]  # how far the typed cdf's limits lie above 0 and 1; None if that is unknown


@dataclass(frozen=True)
class Formula:
    """It is a function of v, which runs over the whole line as the variable runs over `support`.

    Between two finite ends, v is the log-odds of the way from one to the other; for G those are 0 and 1. Beside one, it
    is plus or minus the log of the distance. Otherwise it is x. In the tree, parameters are named by their position.
    """

    tree: Tree
    form: Form
    domains: tuple[Domain, ...]
    support: tuple[Slot | float, Slot | float]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.tree, self.form, self.domains, self.support))

    @cached_property
    def is_finite(self) -> tuple[bool, bool]:
        lower, upper = (isinstance(end, Slot) or math.isfinite(end) for end in self.support)
        return lower, upper

    def x_at(self, v: Any, parameters: Any) -> Any:
        lower, upper = (parameters[end.position] if isinstance(end, Slot) else end for end in self.support)
        with np.errstate(all="ignore"):
            if all(self.is_finite):
                return lower / (1 + np.exp(v)) + upper / (1 + np.exp(-v))
            return lower + np.exp(v) if self.is_finite[0] else upper - np.exp(-v) if self.is_finite[1] else v

    def as_typed(self, x: Array, parameters: Array) -> Array:
        """The cdf by the text as it is, in doubles."""
        typed = _in_doubles(self.tree, parameters, x) + 0 * x
        return np.asarray({"cdf": typed, "sf": 1 - typed, "cumhazard": -np.expm1(-typed)}[self.form])

    @cached_property
    def ordinary(self) -> Array:
        """Sets of values within the domains, as columns, from the moderate to the large."""
        spread = np.linspace(0.4, 3, _CANDIDATES)
        # Roots of primes are independent over the fractions, so no parameter is ever a simple function of others.
        strides = np.sqrt([p for p in range(2, 140) if all(p % q for q in range(2, p))][: len(self.domains)])
        wobbles = (2 * (np.outer(strides, np.arange(_CANDIDATES) + 7.3) % 1) - 1) * 0.8
        wobbles = (wobbles + np.copysign(0.2, wobbles)) * spread  # clear of the centre, which is often special
        return np.array([_within(*pair) for pair in zip(self.domains, wobbles, strict=True)]).reshape(wobbles.shape)

    @cached_property
    def candidates(self) -> Array:
        """The same, with those first at which the text, taken as it is, looks most like a cdf."""
        points = self.ordinary
        with np.errstate(all="ignore"):
            x = self.x_at(_TRIED_AT[:, None], points) + np.zeros(_CANDIDATES)
            cdf = self.as_typed(x, points)
            faults = (np.abs(cdf - 0.5) > 0.5 + 1e-6).sum(0) + (np.diff(cdf, axis=0) < -1e-6).sum(0)
            faults += np.isnan(cdf[10:-10]).sum(0) + (x[0] > x[-1]) * len(x)
            shortfall = np.nan_to_num(1 - np.fmax.reduce(cdf) + np.fmin.reduce(cdf), nan=1)
        return points[:, np.lexsort((shortfall > 1e-3, faults))]

    @cached_property
    def stable(self) -> Stable:
        try:
            return self._rewritten()
        except ZeroDivisionError:
            raise ValueError("the formula divides by zero, whatever its parameters") from None
        except OverflowError:
            raise ValueError("the formula has a number beyond the range of a double") from None

    def _rewritten(self) -> Stable:
        algebra = Algebra(self.domains, self.candidates[:, :_SAMPLES])
        names = {str(k): algebra.node("parameter", data=k) for k in range(len(self.domains))}
        lower, upper = (
            names[str(end.position)] if isinstance(end, Slot) else algebra.of(Fraction(repr(end)) if finite else 0)
            for end, finite in zip(self.support, self.is_finite, strict=True)
        )
        if all(self.is_finite):
            pair = algebra.node("variable", data="G"), algebra.node("variable", data="S")
            variables: tuple[Expr, ...] = pair
            terms, pace = [lower * pair[1], upper * pair[0]], (upper - lower) * pair[0] * pair[1]
        else:
            variables, pair = (algebra.node("variable", data="y" if any(self.is_finite) else "x"),), None
            terms = [upper, -variables[0]] if self.is_finite[1] else [lower, variables[0]]
            pace = variables[0] if any(self.is_finite) else algebra.one  # dx / dv
        far = (T if any(self.is_finite) else T.exp() for _ in ENDS)
        ends = (self.asymptotes(variables, v if end else -v) for v, end in zip(far, ENDS, strict=True))
        rewriter = Rewriter(algebra, ends, pair)
        reader = Reader(rewriter, names | {"x": rewriter.sum(*terms)})
        typed = reader.value(self.tree)
        if self.form == "cumhazard":
            typed = algebra.exp(-typed)
        sign, base = (1, 0) if self.form == "cdf" else (-1, 1)
        first, last = (self._unless_belied(rewriter.limit(typed, end), end) for end in ENDS)
        tails = _tail(rewriter, typed, first, base, sign), _tail(rewriter, typed, last, 1 - base, -sign)
        misses = first and first * sign + base, last and last * sign + (base - 1)
        slope = reader.with_poles_outside(reader.derivative(self.tree))
        density = slope * pace * (typed if self.form == "cumhazard" else sign)
        return Stable(rewriter=rewriter, variables=variables, tails=tails, density=density, misses=misses)

    def _unless_belied(self, limit: Expr | None, upper: bool) -> Expr | None:
        """None if the text reaches its due at that end, and the limit does not: too deep a nesting has spoilt it."""
        samples = self.candidates[:, :_SAMPLES]
        with np.errstate(all="ignore"):
            reached = self.as_typed(self.x_at(np.full(_SAMPLES, math.inf if upper else -math.inf), samples), samples)
        due = float(upper == (self.form == "cdf"))
        is_belied = limit and (np.abs(reached - upper) < 1e-14).all() and (np.abs(limit.samples - due) > 1e-12).all()
        return None if is_belied else limit

    def asymptotes(self, variables: tuple[Expr, ...], v: Growth) -> dict[Expr, Growth]:
        if all(self.is_finite):
            small = (-abs(v)).exp()
            near, far = variables if v.sign < 0 else reversed(variables)
            return {near: small, far: -small + 1}
        return {variables[0]: v.exp() if self.is_finite[0] else (-v).exp() if self.is_finite[1] else v}


def _tail(rewriter: Rewriter, typed: Expr, limit: Expr | None, due: int, sign: int) -> Expr:
    """sign (typed - due), where `typed` tends to `limit`. That is `due` for a cdf, but perhaps only to rounding."""
    if limit is None:
        return rewriter.sum(typed * sign, -due * sign)
    from_limit = rewriter.sum(typed * sign, limit * -sign)  # which keeps the far tail exact
    if not limit.has_parameters:
        return from_limit
    # The parameters that bring the limit to its due may be just those at which that form is singular.
    return rewriter.either([rewriter.sum(typed * sign, -due * sign), from_limit], at_ends=(1, 1), fast=2)


def _within(domain: Domain, wobble: Array) -> Array:
    lower, upper, _ = domain
    if lower == REAL.lower:
        return wobble if upper == REAL.upper else upper - np.exp(wobble)
    return lower + np.exp(wobble) if upper == REAL.upper else lower + (upper - lower) / (1 + np.exp(-wobble))


def _in_doubles(tree: Tree, parameters: Array, x: Array) -> Any:
    if tree.constant is not None:
        return np.float64(tree.constant)
    if tree.op == "name":
        return x if tree.leaf == "x" else parameters[int(str(tree.leaf))]
    args = [_in_doubles(arg, parameters, x) for arg in tree.args]
    if tree.op == "*":  # 0 / 0 may be only rounding, and nan is to mean that a function has no real value
        args = [np.clip(arg, -sys.float_info.max, sys.float_info.max) for arg in args]
    return in_doubles(tree.op, *args)


class Reader:
    """`names` has the expression of each name in the trees. That of the variable is under "x"."""

    def __init__(self, rewriter: Rewriter, names: dict[str, Expr]) -> None:
        self.rewriter, self.algebra, self.names = rewriter, rewriter.algebra, names
        self._values: dict[Tree, Expr] = {}

    def value(self, tree: Tree) -> Expr:
        if tree not in self._values:
            self._values[tree] = self._value(tree, [self.value(arg) for arg in tree.args])
        return self._values[tree]

    def _value(self, tree: Tree, args: list[Expr]) -> Expr:
        rewriter, algebra = self.rewriter, self.algebra
        match tree.op, args:
            case "number" | "name", [] if tree.leaf is not None:
                return self.names[tree.leaf] if isinstance(tree.leaf, str) else algebra.of(tree.leaf)
            case "pi" | "e", []:
                return algebra.pi if tree.op == "pi" else algebra.e
            case "+", _:
                return rewriter.sum(*args)
            case "*", _:
                return algebra.product((arg, 1) for arg in args)
            case "**", [base, power]:
                return algebra.exp(rewriter.log(base) * power) if power.varies else base**power
            case "exp", [u]:
                return algebra.exp(u)
            case "log", [u]:
                return self._noted(rewriter.log(u))
            case "log1p", [u] if u.varies:
                return self._noted(rewriter.small("log1p", u, 1, rewriter.sum(1, u)))
            case "sin", [u]:
                return rewriter.sin(u)
            case "atan" | "expm1", [u]:
                return rewriter.small(tree.op, u)
            case "erf", [u]:
                return rewriter.small("gauss", u) * 2 / algebra.pi ** (algebra.one / 2)
            case "gamma", [a]:
                return algebra.exp(algebra.node("log_gamma", a))
            case "ndtr" | "gammainc" | "gammaincc", _:
                return algebra.node(tree.op, *args)
            case "betainc" | "ndtri", [*_, p]:  # each needs 1 - p too, for its upper tail
                return algebra.node(tree.op, *args, rewriter.sum(1, -p))
        return self._by_rule(tree.op, FUNCTIONS[tree.op].definition, args)

    def _noted(self, log: Expr) -> Expr:
        """The same multiple of a log, which is noted if it is vast."""
        rewriter, (_, own) = self.rewriter, self.algebra.split(log)
        if own.op in ("log", "log1p") and (leading := LeadingLogs(rewriter)(own.args[-1])).varies:
            rewriter.vast_logs[own] = leading
        return log

    def _by_rule(self, name: str, text: str | None, args: Sequence[Expr]) -> Expr:
        assert text is not None
        return Reader(self.rewriter, dict(zip(FUNCTIONS[name].arguments, args, strict=True))).value(rule(text))

    def derivative(self, tree: Tree) -> Expr:
        """In the variable. It is taken from the tree, whose nesting gives it as a product, as one would by hand."""
        whole, args = self.value(tree), [self.value(arg) for arg in tree.args]
        if not whole.varies:
            return self.algebra.zero
        slopes = [self.derivative(arg) for arg in tree.args]
        match tree.op, args:
            case "name", []:
                return self.algebra.one
            case "+", _:
                return self._sum(slopes)
            case "*", _:
                return self._sum(slope * whole / arg for arg, slope in zip(args, slopes, strict=True))
            case "**", [base, power] if power.varies:
                return whole * self._sum([slopes[0] * power / base, slopes[1] * self.rewriter.log(base)])
            case "**", [base, power]:
                return whole / base * power * slopes[0]
        return self.with_poles_outside(self._by_rule(tree.op, FUNCTIONS[tree.op].slope, args)) * slopes[-1]

    def with_poles_outside(self, product: Expr) -> Expr:
        """Each of its sums that is infinite at an end, over one denominator: 1 + G^2 / S^2 is (S^2 + G^2) / S^2.

        A pole that another factor removes then cancels in the symbols. In numbers, it would leave a second derivative
        with the rounding of 1 / S^2.
        """
        algebra, infinity = self.algebra, self.rewriter.infinity
        for total, power in product.factors:
            if total.op == "sum" and total.sign and power.whole:
                ends = [end for end in ENDS if infinity(total, end)]
                poles = algebra.product(
                    (base, depth) for base, depth in divisors(total) if any(infinity(base**-1, end) for end in ends)
                )
                product *= (algebra.sum(term * poles for term in total.args) / poles / total) ** power
        return product

    def _sum(self, terms: Iterable[Expr]) -> Expr:
        """The sum with its common factors outside, and multiplied out if that leaves a polynomial or one sign."""
        rewriter, algebra = self.rewriter, self.algebra
        kept = [term for term in terms if term is not algebra.zero]
        if len(kept) < 2:
            return kept[0] if kept else algebra.zero
        common = reduce(_common_factor, kept)
        rests = [term / common for term in kept]
        opened = rewriter.collected(part for rest in rests for part in algebra.multiplied_out(rest, varying=True))
        if opened.op != "sum" or not opened.varies:
            return common * opened
        if rewriter.is_polynomial(opened):
            return common * rewriter.lowest_degree(opened)
        if not opened.sign:
            return common * rewriter.sum(*rests)
        return common * (opened if reduce(_common_factor, opened.args) is algebra.one else self._sum(opened.args))


def _common_factor(one: Expr, other: Expr) -> Expr:
    """The lower power of each varying base whose two powers differ by a number."""
    algebra, theirs, shared = one.algebra, dict(other.factors), []
    for base, power in one.factors:
        if base.varies and base in theirs and (gap := theirs[base] - power).op == "number":
            shared.append((base, power if gap.data >= 0 else theirs[base]))
    return algebra.product(shared)
