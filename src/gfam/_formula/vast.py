"""Logs that are *vast*: they outgrow v, as that of erfc(G / S) does, and so may overflow while v is moderate.

Where one has, all but its leading term is lost in the rounding, and that term is an expression of its own.
"""

from __future__ import annotations

from functools import reduce

from gfam._asymptotics.growth import T
from gfam._formula.algebra import Expr
from gfam._formula.rewriting import ENDS, Rewriter


class LeadingLogs:
    """Gives the leading term of log |e| for wherever that is vast, and 0 if it is nowhere."""

    def __init__(self, rewriter: Rewriter) -> None:
        self.rewriter, self.algebra, self.zero = rewriter, rewriter.algebra, rewriter.zero
        self._known: dict[Expr, Expr] = {}

    def __call__(self, e: Expr) -> Expr:
        if e not in self._known:
            for part in e.foundations(self._known):
                self(part)
            self._known[e] = self._leading(e) if e.varies else self.zero
        return self._known[e]

    def _leading(self, e: Expr) -> Expr:
        zero, larger, smaller = self.zero, self._larger, self._smaller
        match e.op, e.args:
            case "exp", [u]:
                return self._if_vast(u)
            case "product", _:
                return self.algebra.sum(self(base) * power for base, power in e.factors)
            case "sum", terms:
                return reduce(larger, map(self, terms))
            case "either", forms:  # a form that cancels seems larger than it is
                return smaller(*(self(forms[e.data[end]]) for end in ENDS))
            case "switch", [test, yes, no]:
                return self.rewriter.switch(test, self(yes), self(no))
            case "ndtr", [z]:
                return self.rewriter.switch(z, zero, self._if_vast(-(z**2) / 2))
            case "gammaincc", [_, z]:
                return self._if_vast(-z)
            case "gammainc" | "betainc", _:
                return smaller(self(e.args[1 if e.op == "gammainc" else 2]) * e.args[0], zero)
            case "acot", [u]:
                return smaller(-self(u), zero)
            case "expm1", [u]:
                return smaller(self(u) * e.data, zero) + larger(self._if_vast(u), zero)
            case "log1p" | "sin" | "atan" | "gauss", [u, *_]:
                return smaller(self(u) * e.data, zero)
        return zero

    def _if_vast(self, log: Expr) -> Expr:
        sizes = (self.rewriter.asymptote(log, end) for end in ENDS)
        return log if any(size is None or (size * T**-1).growing for size in sizes) else self.zero

    def _larger(self, one: Expr, other: Expr) -> Expr:
        return self.rewriter.switch(one - other, one, other)

    def _smaller(self, one: Expr, other: Expr) -> Expr:
        return self.rewriter.switch(one - other, other, one)
