"""Expressions that equal a formula, but in which nothing cancels at either end of the support.

Only a sum can cancel. Where terms of one order of size do, the most deeply nested is *peeled* into a simpler head and a
smaller tail, as exp(d) is into 1 and expm1(d), and that into d and its remainder. Sooner or later the heads are alike,
and cancel in the algebra instead. Orders of size are judged at one ordinary set of parameters, but every step is an
identity, so at others it can only be less accurate.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from gfam._asymptotics.growth import Growth, by_order
from gfam._formula.algebra import Algebra, Expr, Term, value
from gfam._formula.asymptotes import Asymptotes
from gfam._formula.functions import TAYLOR

Peeled: TypeAlias = "tuple[Expr, Expr] | None"

LOWER, UPPER = ENDS = (False, True)
_HALF = Fraction(1, 2)
_CANCELS = 64  # terms cancel if they are this many times their sum
_MOST_PEELS, _MOST_TERMS = 40, 40  # for one sum. Cancellation of fifth order takes about 25 peels.
_ALL_PEELS, _DEEPEST = 1000, 80  # for a whole formula, which bound the time and the stack that any text can take
_HIGHEST_ORDER = 8  # of a Taylor term. Terms that still cancel there are equal by some identity.
_MOST_DEGREE = 16
_MULTIPLIED_OUT = 4
# Five-point Gauss-Legendre on (0, 1). It errs by under 1e-16 where the integrand's log moves by less than 1 / _NARROW.
_GAUSS = [(0.5, 64 / 225)] + [
    (0.5 + side * math.sqrt(5 + sign * 2 * math.sqrt(10 / 7)) / 6, (322 - sign * 13 * math.sqrt(70)) / 1800)
    for sign in (-1, 1)
    for side in (-1, 1)
]
_NARROW = 12


class Rewriter:
    """Builds stable expressions. `pair` is the two variables that add up to 1, if the formula has those."""

    def __init__(self, algebra: Algebra, ends: Iterable[dict[Expr, Growth]], pair: tuple[Expr, Expr] | None) -> None:
        self.algebra, self.pair, self.zero, self.one = algebra, pair, algebra.zero, algebra.one
        self._asymptotes = {
            (end, sample): Asymptotes(variables, partial(_sample, sample), end)
            for variables, end in zip(ends, ENDS, strict=True)
            for sample in (0, 1)
        }
        self._sums: dict[Expr, Expr] = {}
        self._origins: dict[Expr, Expr] = {}  # of rewritten sums, as they were before
        self._peeled: dict[bool, dict[Expr, Peeled]] = {end: {} for end in ENDS}
        self._depth = 0
        # exp(-a) expm1(a S) has no digits for a large a. Each such expm1 has an equal here that absorbs the factor.
        self.reversals: dict[Expr, Expr] = {}
        self.vast_logs: dict[Expr, Expr] = {}  # those in the text, each with its leading term; see `vast`

    # Limits

    def asymptote(self, e: Expr, end: bool, sample: int = 0) -> Growth | None:
        return self._asymptotes[end, sample].unless_undecided(e)

    def limit(self, e: Expr, end: bool) -> Expr | None:
        """A constant; None if it is infinite or unknown."""
        if e.varies and ((size := self.asymptote(e, end)) is None or size.growing or not size.constant):
            return None if size is None or size.growing else self.zero
        for _ in range(_MOST_PEELS):
            if not e.varies or (parts := self.peel(e, end)) is None:
                break
            e = parts[0]
        return None if e.varies else e

    def _is_finite(self, e: Expr, end: bool) -> bool:
        """Whether its limit is neither 0 nor infinite."""
        return (size := self.asymptote(e, end)) is not None and not size.growing and bool(size.constant)

    def infinity(self, e: Expr, end: bool) -> int:
        """The sign of an infinite limit, or 0."""
        return size.sign if (size := self.asymptote(e, end)) is not None and size.growing else 0

    # Functions

    def small(self, name: str, d: Expr, order: int = 1, *whole: Expr) -> Expr:
        """One of `TAYLOR`. log1p is also given 1 + d, for where that is near 0."""
        if d is self.zero:
            return d
        if name == "expm1" and not d.varies and order == 1:
            return self.algebra.exp(d) - 1
        if name == "log1p" and not d.varies and order == 1:
            return self.algebra.log(d + 1)
        if TAYLOR[name].stride == 2 and self.algebra.split(d, numeric=True)[0].sign < 0:
            return -self.small(name, -d, order)
        return self.algebra.node(name, d, *whole, data=order)

    def log(self, a: Expr) -> Expr:
        if not a.varies:
            return self.algebra.log(a)
        (base, power), *others = a.factors
        if not others and power is not self.one and (base.sign > 0 or power.whole is None):
            return self.log(base) * power
        if a.op == "exp":
            return a.args[0]
        sizes = (self.asymptote(a, end) for end in ENDS)
        if any(size is not None and abs(size.limit() - 1) < 1e-9 for size in sizes):
            return self.small("log1p", self.sum(a, -1), 1, a)
        return self.algebra.node("log", a)

    def sin(self, a: Expr) -> Expr:
        """Measured from any multiple of pi that the angle ends at."""
        if not a.varies:
            return self.small("sin", a)
        angles = []
        for limit in dict.fromkeys(self.limit(a, end) for end in ENDS):
            if limit is not None and self.small("sin", limit) is self.zero:
                angles.append(self.sum(a, -limit) * (-1) ** (round(limit.samples[0] / math.pi) % 2))
        if len(angles) < 2:
            return self.small("sin", angles[0] if angles else a)
        return self.switch(angles[1] ** 2 - angles[0] ** 2, *(self.small("sin", angle) for angle in angles))

    def switch(self, test: Expr, yes: Expr, no: Expr) -> Expr:
        """`yes` where the test is positive."""
        if test.sign or yes is no:
            return yes if test.sign > 0 else no
        return self.algebra.node("switch", test, yes, no)

    # Sums

    def sum(self, *terms: Term) -> Expr:
        raw = self.collected(terms)
        if raw.op != "sum" or not raw.varies or raw.sign or self.is_polynomial(raw) or self._depth > _DEEPEST:
            return raw
        if _cannot_cancel(undone := self.collected(map(self._origin, terms))):  # as in 1 - (1 - y)
            return undone
        if raw not in self._sums and (opposite := self._rewritten(self.algebra.sum([-raw]))):
            return -opposite
        if raw not in self._sums:
            self._sums[raw] = raw  # for any rewriting that leads back here
            self._depth += 1
            self._sums[raw] = self._stable(raw)
            self._depth -= 1
            factor, rest = self.algebra.split(self._sums[raw])
            if rest.varies:
                self._origins.setdefault(rest, raw / factor)
        return self._sums[raw]

    def _rewritten(self, raw: Expr) -> Expr | None:
        """The stable form of a sum, if one has been found already."""
        return None if (form := self._sums.get(raw)) is raw else form

    def _origin(self, term: Term) -> Term:
        factor, rest = self.algebra.split(self.algebra.of(term))
        return self._origins[rest] * factor if rest in self._origins else term

    def _stable(self, raw: Expr) -> Expr:
        """A form that cannot cancel or, failing that, a choice of forms."""
        needed = []
        for end in ENDS:
            needed.append(form := self._expanded(raw, end, thorough=False))
            if form is not raw and _cannot_cancel(form):
                return form
        best = [self._expanded(form, end, thorough=True) for form, end in zip(needed, ENDS, strict=True)]
        forms = list(dict.fromkeys([raw, *needed, *best]))
        at_ends = forms.index(best[LOWER]), forms.index(best[UPPER])
        return raw if len(forms) == 1 else self.either(forms, at_ends=at_ends, fast=len({raw, *needed}))

    def either(self, forms: Sequence[Expr], *, at_ends: tuple[int, int], fast: int) -> Expr:
        """The one of some equal forms that has the least error, point by point.

        `at_ends` has the position of the form for each end. A fast program needs only the first `fast` of them: the
        others are for special values of the parameters.
        """
        return self.algebra.node("either", *forms, data=(*at_ends, fast))

    def _expanded(self, total: Expr, end: bool, *, thorough: bool) -> Expr:
        """Peel terms that cancel or, if `thorough`, the largest ones if other parameters could make them."""
        leading = None
        for _ in range(_MOST_PEELS):
            if total.op != "sum" or not total.varies or len(total.args) > _MOST_TERMS or self.is_polynomial(total):
                break
            groups = self._groups(total, end)
            suspects = [group for group in groups if _cancels(group.values())]
            if thorough and groups and leading in (None, order := self._order(groups[0], end)):
                is_suspect = len(groups[0]) > 1 and (leading is not None or self._could_cancel(groups[0], end))
                if is_suspect:
                    suspects, leading = [groups[0], *suspects], order
            candidates = (term for group in suspects for term in sorted(group, key=lambda term: -term.height))
            if (term := next((term for term in candidates if self.peel(term, end)), None)) is None:
                break
            total = self.collected(
                [*(other for other in total.args if other is not term), *(self.peel(term, end) or ())]
            )
        return total

    def _could_cancel(self, group: dict[Expr, float], end: bool) -> bool:
        """Whether they may differ in sign, and their proportions depend on the parameters."""
        if not any(term.has_parameters for term in group):
            return False
        # A term has the sign that it has at the first sample, unless its constant factor changes sign.
        factors = (self.algebra.split(term)[0].samples for term in group)
        signs = np.array(
            [np.sign(factor) * np.sign(factor[0] * group[term]) for term, factor in zip(group, factors, strict=True)]
        )
        if not (signs != signs[0]).any():
            return False
        other = by_order({term: size for term in group if (size := self.asymptote(term, end, 1)) and size.terms})
        return len(other) != 1 or any(abs(abs(other[0].get(term, 0)) - abs(group[term])) > 1e-9 for term in group)

    def _groups(self, total: Expr, end: bool) -> list[dict[Expr, float]]:
        """The terms of each order of size, largest first, with their coefficients."""
        sizes = {term: self.asymptote(term, end) for term in total.args}
        return by_order({term: size for term, size in sizes.items() if size is not None and size.terms})

    def _order(self, group: dict[Expr, float], end: bool) -> object:
        return self._asymptotes[end, 0](next(iter(group))).terms[0][0]

    def _degrees(self, term: Expr) -> list[int] | None:
        powers = {base: power.whole or -1 for base, power in term.factors if base.varies}
        degrees = [powers.pop(variable, 0) for variable in self.pair or ()]
        return degrees if self.pair and not powers and min(degrees) >= 0 and sum(degrees) <= _MOST_DEGREE else None

    def is_polynomial(self, total: Expr) -> bool:
        return all(self._degrees(term) for term in total.terms)

    def collected(self, terms: Iterable[Term]) -> Expr:
        """A polynomial in G and S is made homogeneous, after which each term has an order of its own at both ends."""
        total = self.algebra.sum(terms)
        if total.sign or not total.varies or not self.pair or not self.is_polynomial(total):
            return total
        degrees = {term: sum(self._degrees(term) or ()) for term in total.terms}
        (g, s), top = self.pair, max(degrees.values())
        return self.algebra.sum(
            self.algebra.product([(term, 1), (math.comb(top - degree, k), 1), (g, k), (s, top - degree - k)])
            for term, degree in degrees.items()
            for k in range(top - degree + 1)
        )

    def lowest_degree(self, total: Expr) -> Expr:
        """A polynomial in G and S without its factors G + S, which are 1."""
        degrees = [self._degrees(term) or [] for term in total.terms]
        if not self.pair or len(tops := {sum(pair) for pair in degrees}) > 1:
            return total
        coefficients = [self.zero] * (tops.pop() + 1)
        for term, (k, _) in zip(total.terms, degrees, strict=True):
            coefficients[k] = self.algebra.split(term)[0]
        while True:  # synthetic division
            *quotient, remainder = accumulate(coefficients, lambda before, coefficient: coefficient - before)
            if remainder is not self.zero:
                break
            coefficients = quotient
        (g, s), top = self.pair, len(coefficients) - 1
        return self.algebra.sum(coefficient * g**k * s ** (top - k) for k, coefficient in enumerate(coefficients))

    def constant(self, total: Expr) -> Expr:
        """A sum of constants in a form that cannot cancel, if one is known."""
        for term, other in (total.args, total.args[::-1]) if len(total.args) == 2 else ():
            if (ratio := term / -other).op in ("ndtr", "gammainc", "gammaincc", "betainc"):
                return other * self._complement(ratio)
        return total if total.sign else self.algebra.together(total)

    def offset(self, product: Expr) -> Expr:
        """The product with no large exponentials that offset each other: exp(a G) / sinh(a) is in exp(-a S)."""
        scale, rest = self.algebra.split(product)
        sums = (base for base, power in scale.factors if power.whole == -1)
        large = {self.algebra.split(term, numeric=True)[1] for total in sums for term in total.terms}
        for factor in (base**power for base, power in rest.factors) if large else ():
            if form := self._from_limit(factor * scale, large):
                return form * (rest / factor)
        return product

    def _from_limit(self, e: Expr, large: Collection[Expr]) -> Expr | None:
        """With each exponential that rises to one of those constants measured from there; None if it has no such."""
        algebra, (scale, rest) = self.algebra, self.algebra.split(e)
        (base, power), *others = rest.factors
        if rest.op == "sum" and rest.varies:
            forms = {term * scale: self._from_limit(term * scale, large) for term in rest.args}
            return algebra.sum(form or term for term, form in forms.items()) if any(forms.values()) else None
        if rest.op == "expm1" and rest.data == 1 and rest.sign > 0:
            form = self._from_limit(algebra.exp(rest.args[0]) * scale, large)
            return form and -form * self.small("expm1", -rest.args[0])
        for end in ENDS if base.op == "exp" and not others else ():
            if (limit := self.limit(base.args[0], end)) in (None, self.zero) or (limit * power).sign <= 0:
                continue
            if (top := algebra.exp(limit * power)) in large:
                return scale * top * algebra.exp(self.sum(base.args[0], -limit) * power)
        return None

    def by_taylor(self, total: Expr) -> Expr | None:
        """A sum of constants for small parameters, where it cancels as cosh(a) - 1 does; None if it does not.

        Each function becomes its first Taylor terms and a remainder, and those terms cancel in the algebra.
        """
        algebra = self.algebra
        if total.sign or not total.has_parameters or not abs(_at_zero(total)) < 1e-12:
            return None
        terms = tuple(algebra.product(self._taylor_factor(*factor) for factor in term.factors) for term in total.args)
        if terms == total.args:
            return None
        return algebra.sum(part for term in terms for part in algebra.multiplied_out(term, varying=False))

    def _taylor_factor(self, base: Expr, power: Expr) -> tuple[Expr, Expr]:
        """An equal base and power. Two orders of cancellation is as far as printed formulas go."""

        def series(name: str, d: Expr, *whole: Expr) -> Expr:
            first = (d**k * coefficient for k, coefficient in TAYLOR[name].first_terms(3))
            return self.algebra.sum([*first, self.small(name, d, 3, *whole)])

        def is_small(d: Expr) -> bool:
            return d.has_parameters and _at_zero(d) == 0

        if base is self.algebra.e and is_small(power):
            return series("expm1", power) + 1, self.one
        if base.op == "log" and is_small(d := base.args[0] - 1):
            return series("log1p", d, base.args[0]), power
        if base.op in TAYLOR and base.data == 1 and is_small(base.args[0]):
            return series(base.op, base.args[0]), power
        if base.op == "sin" and is_small(d := self.algebra.pi / 2 - base.args[0]):  # a cosine
            return 1 - series("sin", d / 2) ** 2 * 2, power
        return base, power

    # Peeling

    def peel(self, e: Expr, end: bool) -> Peeled:
        """A head and a tail that add up to `e`, where the tail is the smaller; None if `e` is as simple as can be."""
        peeled = self._peeled[end]
        if e not in peeled:
            for part in e.foundations(peeled):
                self.peel(part, end)
            peeled[e] = None  # for any peeling that leads back here
            if e.varies and len(peeled) < _ALL_PEELS and self._depth < _DEEPEST:
                self._depth += 1
                peeled[e] = self._peel(e, end)
                self._depth -= 1
        return peeled[e]

    def _peel(self, e: Expr, end: bool) -> Peeled:
        match e.op:
            case "variable":
                return (self.one, -self.pair[end]) if self.pair and e is self.pair[not end] else None
            case "sum":
                return self._peel_sum(e, end)
            case "product" | "exp":
                if parts := self._peel_complement(e, end):
                    return parts
                # A factor that tends to a constant goes first, which leaves the small ones whole to meet their like.
                for base, power in sorted(e.factors, key=lambda f: (not self._is_finite(f[0], end), -f[0].height)):
                    if base.varies and (parts := self._peel_power(base, power, end)):
                        others = e / base**power
                        return parts[0] * others, parts[1] * others
                return None
            case "either":
                form = e.args[e.data[end]]
                return self.peel(form, end) or (form, self.zero)
            case "switch":
                return self._peel_switch(e, end)
            case "log":
                return self._peel_log(e.args[0], end)
            case "acot" | "ndtr" | "gammainc" | "gammaincc" | "betainc":
                return self._peel_bounded(e, end)
            case "ndtri":
                return None
        return self._peel_small(e, end)

    def _peel_sum(self, total: Expr, end: bool) -> Peeled:
        terms, groups = total.args, self._groups(total, end)
        if not groups or any(self.asymptote(term, end) is None for term in terms):
            return None
        if smaller := [term for term in terms if term not in groups[0]]:
            head, tail = self.sum(*groups[0]), self.sum(*smaller)
            if self.is_polynomial(total) and self._is_finite(head, end):  # 1 - G^2 is nearer 1 than it is to S^2
                excess = self.sum(total, -(limit := self.algebra.split(head)[0]))
                if (size := self.asymptote(excess / tail, end)) is not None and size.limit() == 0:
                    return limit, excess
            return head, tail
        for term in sorted(terms, key=lambda term: -term.height):
            if parts := self.peel(term, end):
                return self.sum(total, -term, parts[0]), parts[1]
        return None

    def _peel_complement(self, product: Expr, end: bool) -> Peeled:
        """Its factors with a finite limit as one, if they are 1 - F for some F that has been rewritten already.

        An outer function of F and 1 - F then cancels in F, however long the text of F is.
        """
        finite = [(base, power) for base, power in product.factors if base.varies and self._is_finite(base, end)]
        if len(finite) < 2 or (whole := self.algebra.product(finite)) is self.algebra.split(product)[1]:
            return None
        if (limit := self.limit(whole, end)) in (None, self.zero) or not (rest := self._rewritten(1 - whole / limit)):
            return None
        head = product / whole * limit
        return head, -head * rest

    def _peel_power(self, base: Expr, power: Expr, end: bool) -> Peeled:
        algebra = self.algebra
        if base.op == "exp":
            if (limit := self.limit(argument := base.args[0], end)) is not None:
                head = algebra.exp(limit * power)
                return head, self._rise(head, base**power, self.sum(argument, -limit) * power)
            parts = self.peel(argument, end)
            return parts and (algebra.exp(parts[0] * power) * algebra.exp(parts[1] * power), self.zero)
        is_multiplied_out = power.whole is not None and abs(power.whole) <= _MULTIPLIED_OUT
        # A sum's head, once raised, may cancel against its tail by an identity that the algebra cannot see.
        is_raised_sum = base.op == "sum" and (power.whole or 0) > 1 and not self.is_polynomial(base)
        is_stepwise = is_multiplied_out and not is_raised_sum
        if (parts := self.peel(base, end) if is_stepwise else self._peel_to_limit(base, end)) is None:
            if signed := self._signed_root(base, power, end):
                return signed
            if base.op != "product" or not all(inner.sign > 0 for inner in base.args if inner.varies):
                return None
            spread = [(inner, own * power) for inner, own in base.factors if inner.varies]
            return algebra.product([(algebra.split(base)[0], power), *spread]), self.zero
        head, tail = parts
        if head is self.zero:
            return None
        if power.whole and is_multiplied_out:
            n = abs(power.whole)
            tail *= self.sum(*(base**k * head ** (n - 1 - k) for k in range(n)))
            return head**power, tail if power.whole > 0 else -tail * (base * head) ** power
        log = self._log_ratio(base, head, tail)
        log.is_local |= power.whole is not None and not base.sign  # a whole power may have a negative base
        return head**power, self._rise(head**power, base**power, log * power)

    def _rise(self, start: Expr, stop: Expr, log_ratio: Expr) -> Expr:
        """stop - start."""
        rise = self.small("expm1", log_ratio)
        if log_ratio.sign > 0 and start.has_parameters and not start.varies:
            self.reversals[rise] = -stop / start * self.small("expm1", -log_ratio)
        return start * rise

    def _peel_to_limit(self, e: Expr, end: bool) -> Peeled:
        """All the way at once, if the limit is finite. Under a log, each partial step would leave a log of its own."""
        if self._is_finite(e, end) and (limit := self.limit(e, end)) not in (None, self.zero):
            return limit, self.sum(e, -limit)
        return self.peel(e, end)

    def _signed_root(self, base: Expr, power: Expr, end: bool) -> Peeled:
        """sqrt(x^2) is x or -x, whichever is positive near this end."""
        factor, rest = self.algebra.split(base)
        (inner, own), *others = rest.factors
        if others or inner.sign or power.whole or not (own * power).whole or not (size := self.asymptote(inner, end)):
            return None
        head = factor**power * (inner * size.sign) ** (own * power)
        return head, self.switch(inner * size.sign, self.zero, base**power - head)

    def _log_ratio(self, whole: Expr, head: Expr, tail: Expr) -> Expr:
        if head is self.one:
            return self.log(whole)
        log = self.small("log1p", tail / head, 1, whole / head)
        log.is_local |= log.varies and not head.sign  # the head may be 0 or negative, elsewhere or at other parameters
        return log

    def _peel_log(self, a: Expr, end: bool) -> Peeled:
        if (parts := self._peel_to_limit(a, end)) and parts[0] is not self.zero:
            return self.log(parts[0]), self._log_ratio(a, *parts)
        factor, rest = self.algebra.split(a)
        if a.op == "product" and all(base.sign > 0 for base, _ in rest.factors):
            return self.sum(self.log(factor), *(self.log(base) * power for base, power in rest.factors)), self.zero
        return None

    def _peel_switch(self, e: Expr, end: bool) -> Peeled:
        if (test := self.asymptote(e.args[0], end)) is None:
            return None
        condition, yes, no = e.args
        near = yes if test.sign > 0 else no
        head, tail = self.peel(near, end) or (near, self.zero)
        if test.sign > 0:
            return head, self.switch(condition, tail, no - head)
        return head, self.switch(condition, yes - head, tail)

    def _peel_small(self, e: Expr, end: bool) -> Peeled:
        algebra, (a, *whole), order, taylor = self.algebra, e.args, e.data, TAYLOR[e.op]
        if (limit := self.limit(a, end)) is self.zero:
            if order > _HIGHEST_ORDER:
                return None
            return a**order * taylor.coefficient(order), self.small(e.op, a, order + taylor.stride, *whole)
        if order > 1:
            lower = (-(a**k) * coefficient for k, coefficient in taylor.first_terms(order))
            return self.peel(algebra.sum([self.small(e.op, a, 1, *whole), *lower]), end)  # `sum` would lead back here
        side = self.infinity(a, end)
        match e.op:
            case "log1p":
                return self._peel_log(whole[0], end)
            case "expm1" if side:
                return (algebra.exp(a), -self.one) if side > 0 else (-self.one, algebra.exp(a))
            case "atan" if side:
                return algebra.pi / 2 * side, algebra.node("acot", a * side) * -side
            case "gauss" if side:
                root = algebra.pi**_HALF * side
                return root / 2, -root * algebra.node("ndtr", a * algebra.of(2) ** _HALF * -side)
        if limit is None:
            return None
        d, head = self.sum(a, -limit), self.small(e.op, limit)
        match e.op:
            case "expm1":
                return head, self._rise(algebra.exp(limit), algebra.exp(a), d)
            case "sin":
                return head, self.sum(self.sin(algebra.pi / 2 - limit) * self.sin(d), head * self.sin(d / 2) ** 2 * -2)
            case "atan":
                return head, self._turn(a, limit, e - head)
        root = algebra.of(2) ** _HALF
        return head, self._increment(algebra.node("ndtr", a * root), limit * root) * algebra.pi**_HALF

    def _turn(self, a: Expr, start: Expr, otherwise: Expr) -> Expr:
        """atan(a) - atan(start). The addition theorem holds while the two are less than a right angle apart."""
        turn = self.small("atan", self.sum(a, -start) / self.sum(1, a * start))
        return turn if (a * start).sign > 0 else self.switch(a * start + _HALF, turn, otherwise)

    def _peel_bounded(self, e: Expr, end: bool) -> Peeled:
        """The functions that rise or fall between two constants."""
        algebra, at = self.algebra, {"acot": 0, "ndtr": 0, "betainc": 2}.get(e.op, 1)
        a = e.args[at]
        if e.op == "acot" and self.infinity(a, end) > 0:
            return self.switch(a, self.small("atan", a**-1), e), self.zero
        if self.limit(other := self._complement(e), end) is self.zero:
            return algebra.pi if e.op == "acot" else self.one, -other
        if not self._is_finite(e, end) or (limit := self.limit(a, end)) is None:
            return None
        head = self._moved(e, limit)
        if e.op == "acot":
            return head, -self._turn(a, limit, head - e)
        if e.op == "ndtr" and limit is self.zero:
            return algebra.of(_HALF), self.small("gauss", a / algebra.of(2) ** _HALF) / algebra.pi**_HALF
        return head, self._increment(e, limit)

    def _moved(self, e: Expr, to: Expr) -> Expr:
        """The same function of another argument."""
        if e.op == "acot":
            return self.algebra.pi / 2 - self.small("atan", to)
        if e.op == "betainc":
            return self.algebra.node(e.op, *e.args[:2], to, 1 - to)
        return self.algebra.node(e.op, *e.args[:-1], to)

    def _complement(self, e: Expr) -> Expr:
        match e.op, e.args:
            case "betainc", [a, b, p, q]:
                return self.algebra.node("betainc", b, a, q, p)
            case "acot" | "ndtr", [a]:
                return self.algebra.node(e.op, -a)
        return self.algebra.node("gammaincc" if e.op == "gammainc" else "gammainc", *e.args)

    def _increment(self, e: Expr, start: Expr) -> Expr:
        """A special function less its value at `start`: near there, the integral of its density."""
        algebra, origin = self.algebra, self._moved(e, start)
        d = self.sum(e.args[2 if e.op == "betainc" else -1], -start)

        def log1p(u: Expr) -> Expr:
            return self.small("log1p", u, 1, u + 1)

        def log_density(u: Expr) -> list[Expr]:
            """The terms of its rise, at u from the start."""
            if e.op == "ndtr":
                return [-u * start, -u * u / 2]
            own = log1p(u / start) * (e.args[0] - 1)
            return [own, log1p(u / (start - 1)) * (e.args[1] - 1) if e.op == "betainc" else -u]

        def log_kernel(shape: Expr, at: Expr) -> Expr:
            return algebra.log(at) * (shape - 1) - algebra.node("log_gamma", shape)

        match e.op, e.args:
            case "betainc", [a, b, _, _]:
                steepness = ((a + 1) / start + (b + 1) / (1 - start)) ** 2
                slope = algebra.exp(log_kernel(a, start) + log_kernel(b, 1 - start) + algebra.node("log_gamma", a + b))
            case _, [a, _]:
                steepness = ((a + 1) / start + 1) ** 2
                slope = algebra.exp(log_kernel(a, start) - start) * (1 if e.op == "gammainc" else -1)
            case _:
                steepness, slope = start**2 + 1, algebra.exp(-(start**2) / 2) / (algebra.pi * 2) ** _HALF
        mean = algebra.sum(algebra.exp(algebra.sum(log_density(d * Fraction(t)))) * Fraction(w) for t, w in _GAUSS)
        far = self.either([e - origin, self._complement(origin) - self._complement(e)], at_ends=(0, 0), fast=2)
        return self.switch(1 - d**2 * steepness * _NARROW**2, slope * d * mean, far)


def _cannot_cancel(form: Expr) -> bool:
    return (form.op != "sum" or form.sign != 0 or not form.varies) and not form.is_local


def _cancels(shares: Collection[float]) -> bool:
    return abs(sum(shares)) * _CANCELS < sum(map(abs, shares))


def _at_zero(constant: Expr) -> float:
    return float(value(constant, np.zeros(len(constant.algebra.domains))))


def _sample(k: int, constant: Expr) -> float:
    return float(constant.samples[k])
