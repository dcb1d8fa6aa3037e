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
from gfam._formula.rewriting import Rewriter
from gfam._formula.signed_log import Arithmetic, SignedLog
from gfam._formula.taylor import TAYLOR
from gfam._steps.beta import Beta
from gfam._steps.gamma import Gamma
from gfam._steps.normal import Normal
from gfam._steps.step import Step

JOLT = 2.0**-44  # large enough to survive rounding itself
_LINEAR = -40.0  # below this log of its argument, a function is its first Taylor term
_MOST_LOSS = 512  # a fast program gives up on a sum whose terms are this many times larger
_WIDE_CONSTANTS = ("product", "sum", "ndtr", "gammainc", "gammaincc", "betainc")  # may leave the range of a double
_GAUSS_LIMIT = math.sqrt(math.pi) / 2


class Recorder(Arithmetic):
    """Records each expression once. Unless `phase` is None or 0, the terms of sums are jolted as if by rounding."""

    def __init__(
        self, tracer: Tracer, rewriter: Rewriter, parameters: Sequence[Number], phase: Node | None = None
    ) -> None:
        super().__init__(tracer)
        self.rewriter, self.parameters, self.phase = rewriter, parameters, phase
        self.known: dict[Expr, SignedLog] = {}
        self._constants: dict[Expr, Node] = {}
        self.exponents: list[SignedLog] = []
        self._jolts = 0

    def __call__(self, e: Expr) -> SignedLog:
        if e not in self.known:
            self.known[e] = self._record(e) if e.varies or e.op in _WIDE_CONSTANTS else self.of(self.constant(e))
        return self.known[e]

    def probabilities(self, state: State, slope: SignedLog | None) -> tuple[SignedLog, SignedLog]:
        """P and 1 - P, from their log-odds and the derivative of those."""
        tracer, graph = self.tracer, self.graph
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
        both = self.probabilities(state, self.one)
        for variable, w, side, sign in zip(pair, both, (state.reflected(), state), (1, -1), strict=True):
            (atom, _), *others = w.log.counts.items()
            if self.tracer.fast and not others and atom.log is not None:  # the base has it at hand
                size = LogSum.log_of(self.tracer.guard(atom.log))
            else:
                size, log_slope, *_ = self.tracer.change(State(side.value, self.one.log), Chart.ODDS, Chart.HAZARD)
            slope = w.slope and w.slope.grown(-size) if self.tracer.fast else self.positive(log_slope).scaled(sign)
            self.known[variable], self.known[self.rewriter.log(variable)] = w, SignedLog(-self.one.factor, size, slope)

    def _record(self, e: Expr) -> SignedLog:
        match e.op, e.args:
            case "sum", _:
                return self.sum(self._terms(e)) if e.varies else self._constant_sum(e)
            case "product" | "exp", _:
                return reduce(self.times, (self._power(base, power) for base, power in e.factors))
            case "either", forms:
                return self._either(forms[: e.data[2]] if self.tracer.fast else forms, len(forms))
            case "switch", [test, yes, no]:
                return self.choose(0, self(test).factor, self(yes), self(no))
            case "log", [a]:
                return self._log(self(a))
            case "acot", [a]:
                return self._acot(self(a))
            case "ndtr", [z]:
                return self._special(Normal(), self.plain(self(z)), self(z).derivative)[0]
            case "gammainc" | "gammaincc", [a, z]:
                log = self.log(self(z))
                return self._special(Gamma(self._shape(a)), log, self.rate(self(z)))[e.op == "gammaincc"]
            case "betainc", [a, b, p, q]:
                if p.serial > q.serial:  # so that both tails are one computation
                    return self._beta(b, a, q, p)[1]
                return self._beta(a, b, p, q)[0]
        return self._remainder(e) if e.data > 1 else self._small(e.op, *e.args)

    def _terms(self, total: Expr) -> list[SignedLog]:
        terms = [self(term) for term in total.terms]
        if self.phase is None or total.sign:
            return terms
        return [self._jolted(term) for term in terms]

    def _jolted(self, w: SignedLog) -> SignedLog:
        assert self.phase is not None
        self._jolts += 1
        roundings = self.graph.at_most(1e3, self.absolute(w.log.value())) + 1 if w.log.counts else 1
        return w.scaled(self.graph.apply("sin", self.phase * self._jolts**2) * roundings * JOLT + 1)

    def _power(self, base: Expr, power: Expr) -> SignedLog:
        if base.op == "exp":
            log = self(base.args[0])
        elif power.whole is not None and (abs(power.whole) < 8 or base.sign <= 0):
            return self.power(self(base), power.whole)
        elif not base.varies:
            log = self.of(self._constant_log(base))
        elif base.op in ("sum", "either", "product", "variable"):
            log = self(self.rewriter.log(base))
        else:
            log = self._log(self(base))
        if not base.varies and self.tracer.fast:
            return self.of(self.tracer.guard(self.graph.apply("exp", self.constant(power) * log.factor)))
        rate = self.constant(power)
        derivative = log.derivative
        self.exponents += [log.scaled(rate)] * (base.op == "exp")
        return self.exp(rate * self.plain(log), derivative and derivative.scaled(rate))

    def _log(self, w: SignedLog) -> SignedLog:
        return self.spread(self.log(w).value(), self.rate(w))

    def _either(self, forms: Sequence[Expr], count: int) -> SignedLog:
        graph, best, least = self.graph, self(forms[0]), self._bulk(forms[0])
        for form in forms[1:]:
            bulk = self._bulk(form)
            best, least = self.choose(bulk, least, self(form), best), graph.if_below(bulk, least, bulk, least)
        if len(forms) == count:
            return best
        size = self.absolute(self.plain(best))
        return best._replace(factor=graph.if_below(least, size * _MOST_LOSS, best.factor, math.nan))

    def _bulk(self, form: Expr) -> Node:
        """How large its terms are: their sum in a fast program, and otherwise the log of the largest."""
        graph, terms = self.graph, [(term.sign, self(term)) for term in form.terms]
        if self.tracer.fast:
            sizes = (self.plain(w) * sign if sign else self.absolute(self.plain(w)) for sign, w in terms)
            return sum(sizes, graph.node(0))
        return reduce(lambda a, b: graph.if_below(a, b, b, a), (self.size(w) for _, w in terms))

    # Functions

    def _small(self, name: str, argument: Expr, *whole: Expr) -> SignedLog:
        d = self(argument)
        x = self.plain(d)
        if name == "log1p":
            ordinary = self._log1p(d, x, argument.sign, self(whole[0]))
        else:
            ordinary = self._expm1(x, argument.sign) if name == "expm1" else self._bounded(name, x)
            ordinary = ordinary._replace(slope=ordinary.slope and self.chained(ordinary.slope, d))
        return ordinary if self.tracer.fast else self.choose(self.size(d), _LINEAR, d, ordinary)

    def _expm1(self, x: Node, sign: int) -> SignedLog:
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
            return self.positive(log, self.chained(inverse.grown(-log), d))
        near = self.of(graph.apply("log1p", graph.clip(x, 0.5)), self.chained(inverse, d))
        return self.choose(graph.absolute(x), 0.5, near, self._log(whole))

    def _bounded(self, name: str, x: Node) -> SignedLog:
        """With its slope in x."""
        graph = self.graph
        if name == "sin":
            return self.of(sine := graph.apply("sin", x), self.of(sine.sibling("cosine")))
        if name == "atan":
            return self.of(graph.apply("atan", x), self.of(1 / (x * x + 1)))
        taylor, (lower, upper) = TAYLOR[name], self._special(Normal(), x * math.sqrt(2), None)
        inside = graph.clip(x, taylor.radius)
        near = inside * _polynomial(taylor.terms(1), inside * inside)
        far = (self.plain(lower) - self.plain(upper)) * _GAUSS_LIMIT
        return self.of(graph.if_below(graph.absolute(x), taylor.radius, near, far), self.exp(-(x * x)))

    def _acot(self, a: SignedLog) -> SignedLog:
        x, inverse = self.plain(a), self.power(a, -1)
        steep, flat = self._bounded("atan", self.plain(inverse)), self._bounded("atan", x)
        steep = steep._replace(slope=steep.slope and self.chained(steep.slope, inverse))
        steep = steep if self.tracer.fast else self.choose(self.size(inverse), _LINEAR, inverse, steep)
        return self.choose(
            1, x, steep, self.of(math.pi / 2 - flat.factor, flat.slope and self.chained(flat.slope.scaled(-1), a))
        )

    def _remainder(self, e: Expr) -> SignedLog:
        graph, taylor, d = self.graph, TAYLOR[e.op], self(e.args[0])
        x = self.plain(d)
        inside, terms = graph.clip(x, taylor.radius), taylor.terms(e.data)
        variable = inside * inside if taylor.stride == 2 else inside
        slopes = [term * (e.data + taylor.stride * k) for k, term in enumerate(terms)]
        near = self.power(d.bare, e.data)
        slope = self.power(d.bare, e.data - 1).grown(-near.log).scaled(_polynomial(slopes, variable))
        near = SignedLog(near.factor * _polynomial(terms, variable), near.log, self.chained(slope, d))
        first = (self.power(d, k).scaled(-float(taylor.coefficient(k))) for k in range(1, e.data, taylor.stride))
        far = self.sum([self(self.rewriter.small(e.op, e.args[0], 1, *e.args[1:])), *first])
        return self.choose(graph.absolute(x), taylor.radius, near, far)

    def _shape(self, constant: Expr) -> Number:
        return cast(Number, self.constant(constant))  # a tracer takes a node for a number

    def _beta(self, a: Expr, b: Expr, p: Expr, q: Expr) -> tuple[SignedLog, SignedLog]:
        """The slope of the log-odds comes from the smaller of p and q, whose own is the one that cannot cancel."""
        lower, upper = self(p), self(q)
        odds = self.log(lower) - self.log(upper)
        rates = [
            rate and self.times(rate, self.power(other.bare, -1)).scaled(sign)
            for rate, other, sign in ((self.rate(lower), upper, 1), (self.rate(upper), lower, -1))
        ]
        rate = rates[0] and rates[1] and self.choose(odds.value(), 0, rates[0], rates[1])
        return self._special(Beta(self._shape(a), self._shape(b)), odds, rate)

    def _special(self, step: Step, v: LogSum | Node, derivative: SignedLog | None) -> tuple[SignedLog, SignedLog]:
        start = State(v, self.one.log) if isinstance(v, LogSum) else State.at(v)
        state = self.tracer.unwound(step.forward(self.tracer, start))
        return self.probabilities(state, derivative and derivative.grown(state.log_slope))

    # Constants

    def constant(self, e: Expr) -> Node:
        if e not in self._constants:
            self._constants[e] = self._constant(e)
        return self._constants[e]

    def _constant(self, e: Expr) -> Node:
        graph = self.graph
        match e.op, e.args:
            case "number" | "constant", []:
                return graph.node(float(e.samples[0]))
            case "parameter", []:
                return self.tracer.parameter(self.parameters[e.data]).value
            case "product", _:
                return reduce(Node.__mul__, (self._constant_power(base, power) for base, power in e.factors))
            case "log", [a]:
                return self._constant_log(a)
            case "log_gamma", [a]:
                shape = self.constant(a)
                return shape * (graph.apply("log", shape) - 1) - graph.apply("stirling", shape)
            case "sin" | "atan" | "gauss", [a]:
                return self._bounded(e.op, self.constant(a)).factor
        return self.plain(self(e))

    def _constant_sum(self, e: Expr) -> SignedLog:
        if (simpler := self.rewriter.constant(e)) is not e:
            return self(simpler)
        for power, other in (e.args, e.args[::-1]) if len(e.args) == 2 else ():
            (base, exponent), *others = (power / -other).factors
            if not others and exponent.whole is None:  # c b^p - c is c expm1(p log b)
                rise = self._expm1(self.constant(exponent) * self._constant_log(base), 0)
                return self.times(self(-other), rise.bare)
        has_exponentials = any(power.whole is None for term in e.args for _, power in term.factors)
        terms = [self(term) if has_exponentials else self.of(self.constant(term)) for term in e.args]
        is_rounded = any(e.algebra.split(term, numeric=True)[1].args for term in e.args)  # 1 - p is exact near 0
        return self.sum(map(self._jolted, terms) if self.phase is not None and is_rounded and not e.sign else terms)

    def _constant_power(self, base: Expr, power: Expr) -> Node:
        if power.whole is not None:
            return self.power(self.of(self.constant(base)), power.whole).factor
        return self.graph.apply("exp", self.constant(power) * self._constant_log(base))

    def _constant_log(self, e: Expr) -> Node:
        if e.op == "sum" and e.algebra.one in e.args:
            return self.graph.apply("log1p", self.constant(e - 1))
        if e.op == "parameter":
            return self.tracer.parameter(self.parameters[e.data]).log
        return self.graph.node(1) if e is e.algebra.e else self.graph.apply("log", self.constant(e))


def _polynomial(terms: Sequence[float], x: Node) -> Node:
    """Its derivatives are polynomials too, which are far shorter than those of Horner's steps."""

    def horner(order: int) -> Node:
        total = x.graph.node(0)
        for k in range(len(terms) - 1, order - 1, -1):
            total = (total * x if k < len(terms) - 1 else total) + terms[k] * math.perm(k, order)
        return total

    return x.graph.custom(horner(0), [x], lambda: ((horner(1),), {(0, 0): horner(2)}))
