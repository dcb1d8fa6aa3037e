"""From the tree of a formula to stable expressions of its value and of its derivative."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce

from gfam._formula.algebra import Expr, divisors
from gfam._formula.functions import FUNCTIONS
from gfam._formula.rewriting import ENDS, Rewriter
from gfam._formula.syntax import Tree, rule
from gfam._formula.vast import LeadingLogs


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
