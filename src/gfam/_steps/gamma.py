"""The incomplete gamma function as a step, and Prentice's form of it, which passes through the normal."""

from __future__ import annotations

import math
import sys
from functools import cache, reduce
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from gfam._asymptotics import NoSeries, Undecided
from gfam._base.charts import Chart
from gfam._base.parameters import Number, Values, number
from gfam._base.typing import Array
from gfam._compiler.graph import Node, Partials
from gfam._compiler.logsum import Atom, LogSum
from gfam._compiler.solve import solved
from gfam._compiler.tracer import LOG_CAP, Parameter, State, Tracer
from gfam._steps.normal import Density, Normal, SmallShape, from_odds, held, incomplete, normal_score, uncapped
from gfam._steps.step import End, Warp

if TYPE_CHECKING:
    from flint import arb, arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries

_LINEAR_BEYOND = 45.0  # once log(z / shape) is this large, the log-odds are z to 1e-18
_LARGEST_LOG = math.log(sys.float_info.max)
_LEAST_Q = 1e-30  # a law with a smaller q is the normal one, to rounding, out to 1e14 standard deviations
_SERIES_Q, _SERIES_T = 0.25, 0.8  # within these |q| and |q w|, the terms below leave less than 1e-16
_TEMME_TERMS, _REMAINDER_TERMS = 28, 17


class Gamma(Warp):
    """log z -> the odds chart of P(shape, z)."""

    shape: Number

    def _shape(self, tracer: Tracer) -> Parameter:
        return tracer.parameter(self.shape)

    def forward(self, tracer: Tracer, state: State) -> State:
        graph, (a, log_a) = tracer.graph, self._shape(tracer)
        if tracer.fast:
            z = state.value.exp()
        else:
            given = _ratio_at_hand(state.value)
            state = tracer.push_upper(uncapped(tracer, state, a) if state.lower else state, self._cap(tracer))
            z = tracer.exp(state.value)
            z = z if given is None else graph.if_below(given, z * (1 + 1e-9), given, z)  # unless it was capped
        v = state.value.value()
        if tracer.fast and a.constant == 0.5:  # P(1/2, z) is erf(sqrt(z))
            density = Density(0.5 * v - z - 0.5 * math.log(math.pi), (v,), lambda: [0.5 - z, -z])
            return from_odds(tracer, state, density, graph.apply("half_normal_near", z))
        return self._at(tracer, state, v, z, a - z, v - log_a)

    def _at(self, tracer: Tracer, state: State, v: Node, z: Node, drift: Node, distance: Node) -> State:
        """Given v = log z, a - z and log(z / a). From the mode, the terms of a v - z - lgamma(a) do not cancel."""
        graph, (a, log_a) = tracer.graph, self._shape(tracer)
        depth = graph.apply("deviance", a, drift, distance)

        def partials() -> Partials:
            return (-drift, drift + depth), {(0, 0): z, (0, 1): -a, (1, 1): drift + depth + a}

        log_density = graph.apply("stirling", a) - graph.custom(depth, (v, log_a), partials)
        return incomplete(
            tracer,
            state,
            Density(log_density, (v, log_a), lambda: [drift, -z, a]),
            lambda shape: graph.apply("gamma_tail", shape, z, drift, depth),
            (a,),
            lambda side: SmallShape(graph.if_below(0, side, a, 1), v),
        )

    def _cap(self, tracer: Tracer) -> Node:
        graph = tracer.graph
        return held(graph.at_most(_LARGEST_LOG, graph.at_least(LOG_CAP, self._shape(tracer).log + _LINEAR_BEYOND)))

    def _centred(self, tracer: Tracer, state: State) -> State:
        """`forward` from t = log(z / max(a, 1)), which resolves the law however narrow it is."""
        graph, (a, log_a) = tracer.graph, self._shape(tracer)
        unit, log_unit = graph.at_least(1, a), graph.at_least(0, log_a)
        state = state if tracer.fast else tracer.push_upper(state, self._cap(tracer) - log_unit)
        t = state.value.value()
        z, drift = unit * tracer.exp(state.value), (a - unit) - unit * graph.apply("expm1", t)
        return self._at(tracer, state, t + log_unit, z, drift, t + (log_unit - log_a))

    def _centred_inverse(self, tracer: Tracer, state: State) -> State:
        a, log_a = self._shape(tracer)

        def charted(state: State) -> State:  # the tails of the hazard chart are linear in t
            return state if tracer.fast else tracer.change(state, Chart.ODDS, Chart.HAZARD)

        state = uncapped(tracer, state, 1 / a)
        start = self._start(tracer, state) + (log_a - tracer.graph.at_least(0, log_a))
        return solved(tracer, charted(state), start, lambda tracer, guess: charted(self._centred(tracer, guess)))

    def inverse(self, tracer: Tracer, state: State) -> State:
        graph, (a, log_a) = tracer.graph, self._shape(tracer)
        if tracer.fast and a.constant == 0.5:  # the normal's odds are 1 plus twice these
            score = normal_score(tracer, graph.apply("log1p_near", 2 * state.value.exp()))
            return state.moved(tracer.log_of(0.5 * (score * score)), LogSum(graph))
        state = self._centred_inverse(tracer, state)
        log_unit = LogSum.of(graph.at_least(0, log_a), tracer.guard(graph.at_least(1, a)))
        return state._replace(value=state.value + log_unit)

    def _start(self, tracer: Tracer, state: State) -> Node:
        """log(z / a) by Wilson and Hilferty, between the bounds P <= z^a / a! and z <= a + sqrt(2 a H) + H."""
        graph, (a, log_a) = tracer.graph, self._shape(tracer)
        log_odds, third = state.value.value(), graph.apply("sqrt", graph.at_least(1e-3, a)) * 3
        root = (normal_score(tracer, log_odds) - 1 / third) / third
        central = 3 * graph.apply("log1p", graph.at_least(-1 + 1e-15, root))
        if tracer.fast:
            log_cdf = -graph.apply("log1p_near", (-state.value).exp())
        else:
            log_cdf = -graph.apply("logaddexp", -log_odds, 0)
            log_share = tracer.change(state, Chart.ODDS, Chart.HAZARD).value.value() - log_a
            most = graph.apply("logaddexp", graph.apply("logaddexp", log_share, 0.5 * (log_share + math.log(2))), 0)
            central = graph.if_below(central, most, central, most)
        # log(a!) / a, which is under 0.01 from its limit for the shapes where the sum would cancel
        per_shape = graph.if_below(a, 0.01, -np.euler_gamma, (log_a - graph.apply("stirling", a)) / a + (log_a - 1))
        least = graph.at_least(-sys.float_info.max, log_cdf / a) + (per_shape - log_a)
        return graph.if_below(central, least, least, graph.if_below(root, -0.9, least, central))

    def tail(self, v: Growth, at: End) -> Growth:
        a = float(at.of(self.shape))
        return v.exp() - v * (a - 1) + _log_gamma(a) if v.sign > 0 else v * a - _log_gamma(a + 1)

    def leading(self, v: Leading, at: End) -> Leading:
        return v.exp() if v.sign > 0 else v.unless_log().times(at.of(self.shape))

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        if (a := number(self.shape, values)) == 1:
            return v.holding(v.probability(Chart.HAZARD), Chart.ODDS)
        z = v.vanishing_exponential()
        return v.holding(z.integral(z ** (a - 1) * (z * -1).exp()) * (1 / math.gamma(a)), Chart.ODDS)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        a = balls.of(self.shape)
        upper = v[0].mid() > (a + 1).log()

        def tail(at: arb) -> arb:
            return at.exp().gamma_upper(a, regularized=1) if upper else at.exp().gamma_lower(a, regularized=1)

        return balls.integrated(v, lambda v: v * a - v.exp() - a.lgamma(), tail, upper=upper)


class Prentice(Gamma):
    """w -> the odds chart of P(a, a exp(q w)) with a = 1 / q^2, or of 1 - P if q < 0. At q = 0 it is the normal.

    Its `shape` is q. The gamma's kernel keeps its digits at any a, but its derivatives in a would cancel as q nears 0.
    So where q is free and both q and q w are small, Temme's expansion about the normal takes over.
    """

    def _q(self, tracer: Tracer) -> tuple[Node, Node]:
        """The sign of q, and its size within the range where a is a double."""
        graph, q = tracer.graph, tracer.parameter(self.shape).value
        return held(graph.if_below(q, 0, -1, 1)), graph.at_most(1e150, graph.at_least(_LEAST_Q, graph.absolute(q)))

    def _shape(self, tracer: Tracer) -> Parameter:
        size = self._q(tracer)[1]
        return Parameter(1 / (size * size), -2 * tracer.graph.apply("log", size))

    def forward(self, tracer: Tracer, state: State) -> State:
        graph, state = tracer.graph, tracer.unwound(state)
        q, w = tracer.parameter(self.shape).value, state.value.value()
        if not q.active:
            return self._by_gamma(tracer, state)
        # Whichever is not chosen is given a harmless argument, so that its derivatives stay finite.
        is_near = graph.absolute(q * w), graph.if_below(graph.absolute(q), _SERIES_Q, _SERIES_T, 0)
        near, far = (state._replace(value=LogSum.of(graph.if_below(*is_near, *pair))) for pair in ((w, 0), (0, w)))
        near, far = _by_temme(tracer, near, graph.if_below(0, is_near[1], q, 0)), self._by_gamma(tracer, far)
        if not tracer.fast:
            return tracer.either(*is_near, near, far)

        def chosen(one: LogSum | None, other: LogSum | None) -> LogSum:
            return LogSum.of(graph.if_below(*is_near, cast(LogSum, one).value(), cast(LogSum, other).value()))

        value, log_slope = chosen(near.value, far.value), chosen(near.log_slope, far.log_slope)
        return State(value, log_slope, log_density=chosen(near.log_density, far.log_density))

    def _by_gamma(self, tracer: Tracer, state: State) -> State:
        (sign, size), log_a = self._q(tracer), self._shape(tracer).log
        # `_centred` adds this very term back, so that its corner at a = 1 cancels in the derivatives too.
        t = sign * size * state.value.value() + (log_a - tracer.graph.at_least(0, log_a))
        return self._turned(tracer, self._centred(tracer, state.moved(t, tracer.log_of(size))))

    def _turned(self, tracer: Tracer, state: State) -> State:
        """Reflected if q is negative."""
        sign = self._q(tracer)[0]
        if tracer.fast:
            return state._replace(value=LogSum.of(sign * state.value.value()))
        return tracer.either(sign, 0, state.reflected(), state)

    def inverse(self, tracer: Tracer, state: State) -> State:
        (sign, size), log_a = self._q(tracer), self._shape(tracer).log
        state = tracer.unwound(self._centred_inverse(tracer, self._turned(tracer, state)))
        return state.moved(sign * (state.value.value() - tracer.graph.at_most(0, log_a)) / size, -tracer.log_of(size))

    def tail(self, v: Growth, at: End) -> Growth:
        if abs(q := float(at.of(self.shape))) < _LEAST_Q:
            return Normal().tail(v, at)
        return Gamma(q**-2).tail(v * q - 2 * math.log(abs(q)), at) * math.copysign(1, q)

    def leading(self, v: Leading, at: End) -> Leading:
        outward = at.of(self.shape) * v.sign
        if np.all(outward < -_LEAST_Q):
            return v.unless_log().times(-1 / outward)
        if np.all(outward > _LEAST_Q):
            return v.unless_log().times(outward).exp()
        raise Undecided

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries("the outer distribution is a generalised gamma; write it with gamma and powered")

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        if (q := balls.of(self.shape)) == 0:
            return Normal().ball(v, balls)
        a = 1 / (q * q)
        return Gamma(cast(float, a)).ball(v * q + a.log(), balls) * (1 if q > 0 else -1)


def _by_temme(tracer: Tracer, state: State, q: Node) -> State:
    """Prentice's step as S = Phi(-z) + phi(z) q B(q z) / norm, where (q z)^2 / 2 = exp(q w) - 1 - q w.

    The density of w is phi(z) / norm.
    """
    graph, w, square, table = tracer.graph, state.value.value(), q * q, _temme_table()
    norm = 1 + square * _polynomial(table[1:2], square, square)
    remainder = np.array([[2 / math.factorial(n + 2)] for n in range(_REMAINDER_TERMS)])
    stretch = _polynomial(remainder, q * w, square)  # (z / w)^2
    z = w * graph.apply("exp", 0.5 * graph.apply("log", stretch))
    normal = tracer.unwound(Normal().forward(tracer, State.at(z)))
    v, log_slope = normal.value.value(), normal.log_slope.value()
    # The slope of the normal's log-odds is phi / (F S), so these are the logs of the factors on its F and its S.
    moved = (q / norm) * _polynomial(table, q * z, square) * graph.apply("exp", log_slope)
    of_cdf, of_sf = (
        graph.apply("log1p", side * moved * graph.apply("exp", -graph.apply("logaddexp", -side * v, 0)))
        for side in (-1, 1)
    )
    log_norm = graph.apply("log", norm)
    after = state.moved(v + (of_cdf - of_sf), log_slope - log_norm - of_cdf - of_sf)
    log_density = -0.5 * (w * w * stretch) - (log_norm + 0.5 * math.log(2 * math.pi))
    return after._replace(log_density=state.log_slope + log_density)


def _polynomial(table: Array, x: Node, y: Node) -> Node:
    """The sum of table[i, j] x^i y^j. Its derivatives are such sums too, and far shorter than the sweep makes them."""
    from numpy.polynomial.polynomial import polyder

    def horner(terms: Any, at: Node) -> Node:
        return reduce(lambda total, term: total * at + term, terms[-2::-1], at.graph.node(terms[-1]))

    def derivative(i: int, j: int) -> Node:
        rows = polyder(polyder(table, i), j, axis=1).tolist()
        return horner([horner(np.trim_zeros(row, "b") or [0], y) for row in rows], x)

    def partials() -> Partials:
        second: dict[tuple[int, int], Any] = {
            (0, 0): derivative(2, 0),
            (0, 1): derivative(1, 1),
            (1, 1): derivative(0, 2),
        }
        return (derivative(1, 0), derivative(0, 1)), second

    return x.graph.custom(derivative(0, 0), (x, y), partials)


@cache
def _temme_table() -> Array:
    """The terms of B, by the powers of e = q z and of q^2.

    With f = dw/dz, the slope of S gives f = norm + e B - q^2 B', and so each term of B from a later one. And f is
    m' - e, where m = expm1(q w) solves m m' = e (1 + m).
    """
    m = [0.0, 1.0]
    for n in range(2, _TEMME_TERMS + 2):
        m.append((m[n - 1] - sum(j * m[j] * m[n + 1 - j] for j in range(2, n))) / (n + 1))
    table = np.zeros((_TEMME_TERMS + 2, _TEMME_TERMS // 2))
    table[:-2, 0] = np.arange(2, len(m)) * m[2:]
    table[0, 0] -= 1
    for n in reversed(range(_TEMME_TERMS)):
        table[n, 1:] = (n + 2) * table[n + 2, :-1]
    return table[:-2]


def _log_gamma(a: float) -> float:
    """log Gamma(a), kept finite for the asymptotes: beside a shape of 1e305 it decides no limit."""
    return math.lgamma(min(a, 1e305))


def _ratio_at_hand(logs: LogSum) -> Node | None:
    """The number that this is the log of, if a step has it. A huge shape needs it: its log is 700 times as coarse."""
    match list(logs.counts.items()):
        case [(Atom(plain=Node(op="guard", args=(ratio,))), 1)]:
            return ratio
    return None
