"""Expressions as nodes of a program."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import cast

from gfam._base.charts import Chart
from gfam._base.parameters import Number
from gfam._compiler.graph import Node
from gfam._compiler.logsum import Atom, LogSum
from gfam._compiler.tracer import State, Tracer
from gfam._formula.algebra import Expr
from gfam._formula.functions import TAYLOR
from gfam._formula.rewriting import Rewriter
from gfam._formula.signed_log import Arithmetic, SignedLog
from gfam._steps.beta import Beta
from gfam._steps.gamma import Gamma
from gfam._steps.normal import Normal, held, normal_score
from gfam._steps.step import Step

_LINEAR = -40.0  # below this log of its argument, a function is its first Taylor term
_WIDE_CONSTANTS = ("product", "sum", "ndtr", "gammainc", "gammaincc", "betainc")  # may leave the range of a double
_GAUSS_LIMIT = math.sqrt(math.pi) / 2
_LOG_VAST = 200.0  # the log of a log whose second derivatives are about to overflow
_SHALLOW = 16  # levels of nesting, beyond which roundings may pile up even if nothing cancels
_PROBIT_ROUNDS = 4  # of Newton's method, which reach the last digit from the rough start


class Recorder(Arithmetic):
    """Records each expression once. The variables must first be put among those `known`."""

    def __init__(self, tracer: Tracer, rewriter: Rewriter, parameters: Sequence[Number]) -> None:
        super().__init__(tracer)
        self.rewriter, self.parameters = rewriter, parameters
        self.known: dict[Expr, SignedLog] = {}
        self._constants: dict[Expr, SignedLog] = {}
        self.exponents: list[SignedLog] = []  # of the exponentials so far
        self.vast_sizes: list[Node] = []  # log |log| of the vast logs so far
        self.unit_slope = None if tracer.fast else self.one  # a fast program has no use for the slopes in v

    def __call__(self, e: Expr) -> SignedLog:
        if e not in self.known:
            for part in e.foundations(self.known):
                self(part)
            w = self._record(e) if e.varies or e.op in _WIDE_CONSTANTS else self.constant(e)
            if e in self.rewriter.vast_logs and not self.tracer.fast:
                w = self._unless_overflowed(w, self(self.rewriter.vast_logs[e]))
            self.known[e] = w._replace(error=w.bound) if e.height > _SHALLOW else w
        return self.known[e]

    def probabilities(self, state: State, slope: SignedLog | None) -> tuple[SignedLog, SignedLog]:
        """P and 1 - P, from their log-odds and the derivative of those."""
        tracer, graph = self.tracer, self.graph
        if tracer.fast and state.value.is_reciprocal:  # so that a distance from the upper end cancels in the symbols
            upper, lower = self.probabilities(state.reflected(), slope and slope.scaled(-1))
            return lower, upper
        if tracer.fast:
            total = state.value.exp() + 1
            same = (atom for atom in state.log_slope.counts if atom.plain in (total, tracer.guard(total)))
            log_rest = -LogSum(graph, {next(same, Atom(None, tracer.guard(total))): 1})
            logs = state.value + log_rest, log_rest
        else:
            v = state.value.value()
            logs = -LogSum.of(graph.apply("logaddexp", -v, 0)), -LogSum.of(graph.apply("logaddexp", v, 0))
        return (
            self.positive(logs[0], slope and slope.grown(logs[1])),
            self.positive(logs[1], slope and slope.grown(logs[0]).scaled(-1)),
        )

    def learn_pair(self, state: State, pair: tuple[Expr, Expr]) -> None:
        """G and S from the log-odds, and their logs as the other two charts have them."""
        both = self.probabilities(state, self.unit_slope)
        for variable, w, side, sign in zip(pair, both, (state.reflected(), state), (1, -1), strict=True):
            (atom, _), *others = w.log.counts.items()
            if self.tracer.fast and not others and atom.log is not None:  # the base has it at hand
                size = LogSum.log_of(self.tracer.guard(atom.log))
            else:
                size, log_slope, *_ = self.tracer.change(State(side.value, self.one.log), Chart.ODDS, Chart.HAZARD)
            slope = None if self.tracer.fast else self.positive(log_slope).scaled(sign)
            self.known[variable], self.known[self.rewriter.log(variable)] = w, SignedLog(-self.one.factor, size, slope)

    def _record(self, e: Expr) -> SignedLog:
        match e.op, e.args:
            case "sum", terms if e.varies:
                return self.sum(map(self, terms), may_cancel=_may_cancel(e))
            case "sum", _:
                return self._constant_sum(e)
            case "product" | "exp", _:
                return self._product(e)
            case "either", forms:
                return self.most_accurate([self(form) for form in (forms[: e.data[2]] if self.tracer.fast else forms)])
            case "switch", [test, yes, no]:
                return self.switch(self(test).factor, self(yes), self(no))
            case "log", [a]:
                return self._log(self(a))
            case "acot", [a]:
                return self._acot(self(a))
            case "ndtr", [z]:
                return self._special(Normal(), self.plain(self(z)), self.collapsed(self(z)))[0]
            case "ndtri", [p, q]:
                return self._ndtri(*self._log_odds(p, q))
            case "gammainc" | "gammaincc", [a, z]:
                lower, upper = self._special(Gamma(self._shape(a)), self.log(self(z)), self.relative(self(z)))
                return lower if e.op == "gammainc" else upper
            case "betainc", [a, b, p, q]:
                if p.serial > q.serial:  # so that both tails are one computation
                    return self._special(Beta(self._shape(b), self._shape(a)), *self._log_odds(q, p))[1]
                return self._special(Beta(self._shape(a), self._shape(b)), *self._log_odds(p, q))[0]
        return self._remainder(e) if e.data > 1 else self._small(e.op, *e.args)

    def _product(self, e: Expr) -> SignedLog:
        """Its constants come first and as one, so that their logs offset each other before any other is added."""
        if not self.tracer.fast and e.op == "product":
            e = e.algebra.product(
                (self.rewriter.reversals.get(base, base) if power.whole else base, power) for base, power in e.factors
            )
            e = self.rewriter.offset(e) if e.varies else e
        constants = [self._power(base, power) for base, power in e.factors if not base.varies]
        scale = reduce(self.times, constants, self.one)
        if len(scale.log.counts) > 1 and not self.tracer.fast:
            scale = scale._replace(log=LogSum.of(scale.log.value()))
        return reduce(self.times, (self._power(base, power) for base, power in e.factors if base.varies), scale)

    def _power(self, base: Expr, power: Expr) -> SignedLog:
        if base.op == "exp":
            log = self(base.args[0])
        elif power.whole is not None and (abs(power.whole) < 8 or base.sign <= 0):
            # Powers of powers would soon take a factor out of the range of a double.
            return self.power(self(base) if abs(power.whole) == 1 else self.normalised(self(base)), power.whole)
        elif not base.varies:
            log = self._constant_log(base)
        elif self.tracer.fast and power.op == "sum" and (n := next((t for t in power.args if t.whole), None)):
            return self.times(self._power(base, power - n), self._power(base, n))  # G^a and G^(a - 1) share an exp
        elif base.op in ("sum", "either", "product", "variable"):
            log = self(self.rewriter.log(base))
        else:
            log = self._log(self(base))
        if base.op == "exp":
            self.exponents.append(log.bare.scaled(self.constant(power).factor))
        exponent = self.times(self.constant(power), self.flat(log))
        if not base.varies and self.tracer.fast:
            value = self.tracer.guard(self.graph.apply("exp", exponent.factor))
            return self.composed(self.of(value, self.of(value)), exponent)
        return self.composed(self.exp(exponent.factor, self.one), exponent)

    def _log(self, w: SignedLog) -> SignedLog:
        log, change = self.log(w).value(), self.relative(w)
        if w.factor.constant is None:  # near 1, even one rounding of the factor is a large part of the log
            change = change._replace(error=change.bound)
        return self.spread(self.composed(self.of(log, self.one), change))

    def _unless_overflowed(self, log: SignedLog, leading: SignedLog) -> SignedLog:
        """A vast log, or its leading term where that has all the digits."""
        graph, size = self.graph, self.size(leading)
        self.vast_sizes.append(size)
        miss = graph.absolute(self.size(log) - size)  # it is nan or huge if the log has overflowed
        size = graph.if_below(miss, 1e200, graph.if_below(miss, 1e-12, size, 0), size)
        return self.choose(_LOG_VAST, size, leading, log)

    # Functions

    def _small(self, name: str, argument: Expr, *whole: Expr) -> SignedLog:
        d = self(argument)
        x = self.plain(d)
        if name == "log1p":
            ordinary = self._log1p(d, x, argument.sign, self(whole[0]))
        else:
            outer = self._expm1(x, argument.sign) if name == "expm1" else self._bounded(name, d)
            ordinary = self.composed(outer, self.collapsed(d))
        return ordinary if self.tracer.fast else self.choose(self.size(d), _LINEAR, d, ordinary)

    def _expm1(self, x: Node, sign: int) -> SignedLog:
        """With its slope in x, whose `sign` may be known."""
        graph = self.graph
        if not self.tracer.fast:
            factor = graph.if_below(x, 0, graph.apply("expm1", x), -graph.apply("expm1", -x))
            return SignedLog(factor, LogSum.of(graph.at_least(0, x)), self.exp(graph.if_below(x, 0, x, 0)))
        if not sign:
            return self.of(graph.apply("expm1", x), self.exp(x))
        size = graph.apply("expm1_near", x) if sign > 0 else graph.apply("probability_near", -x)
        slope = self.positive(LogSum.of(x, size + 1)) if sign > 0 else self.exp(x)
        return SignedLog(graph.node(sign), LogSum.log_of(size), slope.grown(-LogSum.log_of(size)))

    def _log1p(self, d: SignedLog, x: Node, sign: int, whole: SignedLog) -> SignedLog:
        graph, inverse = self.graph, self.power(whole.bare, -1)
        if self.tracer.fast and sign > 0:
            log = LogSum.log_of(graph.apply("log1p_near", x))
            return self.composed(self.positive(log, inverse.grown(-log)), d)
        near = self.composed(self.of(graph.apply("log1p", graph.clip(x, 0.5)), inverse), self.collapsed(d))
        # If x is nan this is the far branch, whose error bound tells whether it will do.
        return self.choose(graph.absolute(x), 0.5, near, self._log(whole))

    def _bounded(self, name: str, argument: SignedLog) -> SignedLog:
        """With its slope in the argument."""
        graph, x = self.graph, self.plain(argument)
        if name == "sin":
            return self.of(sine := graph.apply("sin", x), self.of(sine.sibling("cosine")))
        if name == "atan":
            return self.of(graph.apply("atan", x), self.power(self.sum([self.one, self.power(argument.bare, 2)]), -1))
        taylor, (lower, upper) = TAYLOR[name], self._special(Normal(), x * math.sqrt(2), self.one)
        inside = graph.clip(x, taylor.radius)
        near = inside * _polynomial(taylor.terms(1), inside * inside)
        far = (self.plain(lower) - self.plain(upper)) * _GAUSS_LIMIT
        return self.of(graph.if_below(graph.absolute(x), taylor.radius, near, far), self.exp(-(x * x)))

    def _acot(self, a: SignedLog) -> SignedLog:
        x, inverse = self.plain(a), self.power(a, -1)
        steep = self.composed(self._bounded("atan", inverse), inverse)
        if not self.tracer.fast:
            steep = self.choose(self.size(inverse), _LINEAR, inverse, steep)
        gentle = self.composed(self._bounded("atan", a), a).scaled(-1)
        return self.choose(1, x, steep, self.sum([self.of(math.pi / 2), gentle]))

    def _remainder(self, e: Expr) -> SignedLog:
        """A function less its first Taylor terms: the rest of the series near 0, and the difference further out."""
        graph, taylor, d = self.graph, TAYLOR[e.op], self(e.args[0])
        x = self.plain(d)
        inside, terms = graph.clip(x, taylor.radius), taylor.terms(e.data)
        variable = inside * inside if taylor.stride == 2 else inside
        slopes = [term * (e.data + taylor.stride * k) for k, term in enumerate(terms)]
        near = self.power(d.bare, e.data)
        slope = self.power(d.bare, e.data - 1).grown(-near.log).scaled(_polynomial(slopes, variable))
        near = self.composed(SignedLog(near.factor * _polynomial(terms, variable), near.log, slope), d)
        first = (self.power(d, k).scaled(-float(coefficient)) for k, coefficient in taylor.first_terms(e.data))
        far = self.sum([self(self.rewriter.small(e.op, e.args[0], 1, *e.args[1:])), *first], may_cancel=True)
        return self.choose(graph.absolute(x), taylor.radius, near, far)

    def _shape(self, constant: Expr) -> Number:
        return cast(Number, self.constant(constant).factor)  # a tracer takes a node for a number

    def _log_odds(self, p: Expr, q: Expr) -> tuple[LogSum, SignedLog]:
        """log(p / q) for q = 1 - p, and 1 with the slope and the error of that."""
        lower, upper = self(p), self(q)
        odds = self.log(lower) - self.log(upper)
        changes = self.relative(lower), self.relative(upper)
        error = self.magnitude(changes[0].bound, 1, changes[1].bound) if lower.error or upper.error else None
        if not (changes[0].slope and changes[1].slope):
            return odds, self.of(1, error=error)
        # The slope comes from the smaller of p and q, whose own is the one that cannot cancel.
        by_lower = self.times(changes[0].slope, self.power(upper.bare, -1))
        by_upper = self.times(changes[1].slope, self.power(lower.bare, -1)).scaled(-1)
        return odds, self.of(1, self.choose(odds.value(), 0, by_lower, by_upper).bare, error)

    def _special(self, step: Step, v: LogSum | Node, change: SignedLog) -> tuple[SignedLog, SignedLog]:
        """P and 1 - P after a step at v, whose slope and error are those of `change`."""
        start = State(v, self.one.log) if isinstance(v, LogSum) else State.at(v)
        state = self.tracer.unwound(step.forward(self.tracer, start))
        lower, upper = self.probabilities(state, self.positive(state.log_slope))
        return self.composed(lower, change), self.composed(upper, change)

    def _ndtri(self, log_odds: LogSum, change: SignedLog) -> SignedLog:
        """The normal quantile. Newton's method is unrolled, because a quantile of the formula runs this in a loop."""
        tracer, v = self.tracer, log_odds.value()
        z = normal_score(tracer, held(v))
        for _ in range(0 if tracer.fast else _PROBIT_ROUNDS):
            reached = tracer.unwound(Normal().forward(tracer, State.at(z)))
            z -= (reached.value.value() - held(v)) * tracer.exp(-reached.log_slope)
        z = held(z)
        for _ in range(2):  # each of these steps goes nowhere, but makes one more order of derivatives right
            reached = tracer.unwound(Normal().forward(tracer, State.at(z)))
            miss = reached.value.value() - v
            z -= (miss - held(miss)) * tracer.exp(-reached.log_slope)
        result = self.of(z, self.positive(-reached.log_slope))
        return self.spread(self.composed(result, change._replace(error=change.bound)))

    # Constants

    def constant(self, e: Expr) -> SignedLog:
        """All in its factor."""
        if e not in self._constants:
            self._constants[e] = self._constant(e)
        return self._constants[e]

    def _constant(self, e: Expr) -> SignedLog:
        graph = self.graph
        match e.op, e.args:
            case "number" | "constant", []:
                return self.of(float(e.samples[0]))
            case "parameter", []:
                return self.of(self.tracer.parameter(self.parameters[e.data]).value)
            case "product", _:
                return reduce(self.times, (self._constant_power(base, power) for base, power in e.factors))
            case "log", [a]:
                return self._constant_log(a)
            case "log_gamma", [a]:
                shape = self.constant(a).factor
                return self.of(shape * (graph.apply("log", shape) - 1) - graph.apply("stirling", shape))
            case "sin" | "atan" | "gauss", [a] if e.data == 1:
                return self.composed(self._bounded(e.op, self.constant(a)), self.constant(a))
        return self.flat(self._record(e))

    def _constant_sum(self, e: Expr) -> SignedLog:
        if (simpler := self.rewriter.constant(e)) is not e:
            return self(simpler)
        for power, other in (e.args, e.args[::-1]) if len(e.args) == 2 else ():
            (base, exponent), *others = (power / -other).factors
            if not others and exponent.whole is None:  # c b^p - c is c expm1(p log b)
                rise = self.times(self.constant(exponent), self._constant_log(base))
                return self.times(self(-other), self.composed(self._expm1(rise.factor, 0), rise))
        has_exponentials = any(power.whole is None for term in e.args for _, power in term.factors)
        typed = self.sum(map(self if has_exponentials else self.constant, e.args), may_cancel=_may_cancel(e))
        if (series := self.rewriter.by_taylor(e)) is None:
            return typed
        return self.most_accurate([typed, self.sum(map(self.constant, series.terms), may_cancel=True)])

    def _constant_power(self, base: Expr, power: Expr) -> SignedLog:
        if power.whole is not None:
            return self.power(self.constant(base), power.whole)
        exponent = self.times(self.constant(power), self._constant_log(base))
        value = self.graph.apply("exp", exponent.factor)
        return self.composed(self.of(value, self.of(value)), exponent)

    def _constant_log(self, e: Expr) -> SignedLog:
        if e is e.algebra.e:
            return self.one
        if e.op == "parameter":
            return self.of(self.tracer.parameter(self.parameters[e.data]).log)
        if e.op == "sum" and e.algebra.one in e.args:
            excess = self.constant(e - 1)
            return self.composed(
                self.of(self.graph.apply("log1p", excess.factor), self.power(self.of(excess.factor + 1), -1)), excess
            )
        whole = self.constant(e)
        change = self.relative(whole)
        if e.has_parameters and not _is_monomial(e):
            change = change._replace(error=change.bound)
        return self.composed(self.of(self.graph.apply("log", whole.factor), self.one), change)


def _may_cancel(total: Expr) -> bool:
    """Whether a sum can lose digits that its inputs have.

    x - m, 1 - p and G - S cannot: what rounding does to two monomials, a change in the last digit of an input does too.
    """
    if total.sign:
        return False
    if len(total.args) > 2 or not all(map(_is_monomial, total.args)):
        return True
    powers = {base.data: power.whole for base, power in (total.args[0] / total.args[1]).factors if base.varies}
    return not (powers.keys().isdisjoint("GS") or (powers.keys() == {"G", "S"} and powers["G"] == -(powers["S"] or 0)))


def _is_monomial(term: Expr) -> bool:
    """Whether it is a product of whole powers of leaves and of their logs, but for those of G and S."""
    for base, power in term.factors:
        is_leaf = not base.args or (base.op == "log" and not base.args[0].args and base.args[0].data not in ("G", "S"))
        if not is_leaf or (power.whole is None and (base.varies or base.has_parameters or power.has_parameters)):
            return False
    return True


def _polynomial(terms: Sequence[float], x: Node) -> Node:
    """Its derivatives are polynomials too, which are far shorter than those of Horner's steps."""

    def horner(order: int) -> Node:
        total = x.graph.node(0)
        for k in range(len(terms) - 1, order - 1, -1):
            total = (total * x if k < len(terms) - 1 else total) + terms[k] * math.perm(k, order)
        return total

    return x.graph.custom(horner(0), [x], lambda: ((horner(1),), {(0, 0): horner(2)}))
