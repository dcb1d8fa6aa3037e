"""The functions of a distribution, read off the end of its chain: at a point, and over a span between two."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import takewhile

from gfam._base.charts import Chart
from gfam._base.parameters import BOUND
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import LARGEST, State, Tracer
from gfam._steps.affine import Affine
from gfam._steps.chain import Chain
from gfam._steps.normal import Normal
from gfam._steps.step import Warp
from gfam._steps.warps import Change

# Over a span this narrow, relative to its position and in a chart, three-point Gauss-Legendre errs by less than 1e-15.
# Over a wider one, the difference loses at most a factor of 100.
NARROW_WIDTH = 0.01
_NARROW_GAP = 0.02
_GAUSS = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))
_NEAR_END = 1e-3  # as a tail's mass; the rounding of a Hessian grows like its inverse square
_SMOOTH = 1e-4  # the midpoint rule's relative error; Gauss's is about its cube
_ROUNDING, _MOST_ROUNDING = 1e-15, 1e-13  # of a value, relative to its size plus condition number: usual, and at worst
_FLOOR_LOG, _FLOOR_SCORE = 200.0, 19.5  # -log P and a normal score, each near the end of a fast program's range


class Functions:
    """A chain's functions at one column of x, as sums of logs where that saves work."""

    def __init__(self, tracer: Tracer, chain: Chain, x: Node | State) -> None:
        self.tracer, self.chain, self.start = tracer, chain, x if isinstance(x, State) else State.at(x)
        self._states: dict[Chart, State] = {}

    def state(self, chart: Chart) -> State:
        """The end of the chain in `chart`, mirrored if that is the reversed one so that it reads as a hazard."""
        if chart not in self._states:
            state = self.chain.to(chart).forward(self.tracer, self.start)
            self._states[chart] = state.reflected() if chart is Chart.REVERSED else state
        return self._states[chart]

    def minus_log_tail(self, chart: Chart) -> Node:
        """-log S for the hazard chart, and -log F for the reversed one."""
        return self.tracer.exp(self.tracer.unwound(self.state(chart)).value)

    def tail(self, chart: Chart) -> Node:
        """S for the hazard chart, and F for the reversed one."""
        graph = self.tracer.graph
        if self.tracer.fast and self.chain.chart is Chart.ODDS:
            odds = self.state(Chart.ODDS).value
            against = odds if chart is Chart.HAZARD else -odds
            if against.is_reciprocal:  # one division, not two
                return (-against).exp() / ((-against).exp() + 1)
            return 1 / (against.exp() + 1)
        if self.tracer.fast and self.chain.chart is not chart:
            return graph.apply("probability_near", self.minus_log_tail(self.chain.chart))
        return self.tracer.exp(-LogSum.of(self.minus_log_tail(chart)))

    def tail_or_floor(self, chart: Chart) -> Node:
        """`tail` in a fast program, for a term of a sum. It may stop falling at 2^-270, where `tail` would give up."""
        tracer, graph = self.tracer, self.tracer.graph
        *earlier, last = self.chain.steps
        if isinstance(last, Normal) and self.chain.chart is Chart.ODDS:
            z = Chain(tuple(earlier), Chart.X).forward(tracer, self.start).value.value()
            return Functions(tracer, Chain((last,), Chart.ODDS), graph.clip(z, _FLOOR_SCORE)).tail(chart)
        if self.chain.chart is chart:
            return exp_or_floor(-self.minus_log_tail(chart))
        return self.tail(chart)

    def log_rate(self, chart: Chart) -> LogSum:
        """log(f / S) for the hazard chart, and log(f / F) for the reversed one."""
        state = self.tracer.unwound(self.state(chart))
        if self.tracer.fast:
            return state.log_slope + state.value
        return LogSum.of(self.tracer.unless_zero(state.value.value(), state.log_slope.value()))

    def log_density(self) -> LogSum:
        """log f. Beside an end that moves, the usual formulas lose their derivatives; see `_log_density_by_stages`."""
        graph, usual = self.tracer.graph, self._usual_log_density()
        if not self._has_moving_end():
            return usual
        if not self.tracer.fast:
            value, (by_stages, size) = usual.value(), self._log_density_by_stages()
            source = graph.if_below(graph.absolute(by_stages - value) + 1e-14 * size, 1e-11, by_stages, value)
            return LogSum.of(graph.custom(value, [source], lambda: ((1,), {})))
        if self.chain.has_branches and not self.chain.steps[-1].adds_densities:  # or else its symbols cancel too
            for chart, end in zip((Chart.REVERSED, Chart.HAZARD), self.chain.fixed_ends(), strict=True):
                if not math.isinf(end):
                    usual += graph.if_below(self.tail(chart), _NEAR_END, math.nan, 0)
        return usual

    def _usual_log_density(self) -> LogSum:
        tracer, chart = self.tracer, self.chain.chart
        state = self.state(chart)
        own = state.log_density if chart is self.chain.density_chart else None
        if tracer.fast:
            if own is not None:
                return own
            if chart is Chart.ODDS:
                v = -state.value if state.value.is_reciprocal else state.value  # the logistic density is even
                return state.log_slope + v - tracer.log_of(v.exp() + 1) * 2
            return self.log_rate(chart) - self.minus_log_tail(chart)
        if own is not None and self.chain.steps[-1].has_own_density:
            return own
        chart = Chart.HAZARD if chart is Chart.ODDS else chart
        state = tracer.unwound(self.state(chart))
        log_mass = tracer.graph.at_most(LARGEST, state.value.value()) - self.minus_log_tail(chart)
        return LogSum.of(tracer.unless_zero(log_mass, state.log_slope.value()))

    def _has_moving_end(self) -> bool:
        """Whether derivatives are wanted, and a parameter may move an end of the support or of one of its parts."""
        if not self.tracer.variables or not self.chain.is_compiled:
            return False
        values = list(self.chain.unknown_values)
        for slot in self.chain.slots:
            if slot.domain is BOUND:  # it is never fitted, so any number will do
                values[slot.position] = 1.0
        ends = [end for piece in self.chain.pieces(values) for end in piece]
        return any(math.isnan(end) or (abs(end) < LARGEST and self.start.value.value().active) for end in ends)

    def _log_density_by_stages(self) -> tuple[Node, Node]:
        """The log-density as the sum of what each stage between two changes of chart adds, and the size of the terms.

        At a distance d from an end, a chart value is +-log d plus a smooth part. If the density is finite there, log d
        cancels between value and slope, and its second derivative 1 / d^2 would magnify the rounding. Here it cancels
        in the symbols, since a change of chart adds nothing, and the other steps add to the value.
        """
        tracer, graph = self.tracer, self.tracer.graph
        state, total, size = self.start, graph.node(0), graph.node(0)
        known: tuple[State, Chart] | None = None  # the state whose log-density is `total`

        def catch_up(chart: Chart) -> None:
            """Make `total` the log-density of `state`, read in `chart`."""
            nonlocal total, size
            if known is None or (known[0].key, known[1]) != (state.key, chart):
                gain, taken = _log_density_gain(known, (state, chart))
                total, size = total + gain, size + taken

        for step in (*self.chain.steps, Change(self.chain.chart, self.chain.chart)):
            if isinstance(step, Change):
                catch_up(step.source)
                if step.source is not step.target:
                    state = step.forward(tracer, state)
                known = state, step.target
            elif (own := step.log_density_gain(tracer, state)) is not None:
                catch_up(Chart.ODDS)
                state = step.forward(tracer, state)
                total, known = total + own, (state, Chart.ODDS)
            elif (own := step.log_density_of_branches(tracer, state)) is not None:
                state = step.record(tracer, state)
                total, known = own, (state, step.density_chart)
            else:
                state = step.forward(tracer, state)
                if step.reverses and known is not None:
                    known = known[0].reflected(), known[1].mirrored
        return total, size


def exp_or_floor(log: Node) -> Node:
    """Its exponential in a fast program, for a term of a sum that may be too small to hold."""
    return log.graph.apply("exp_near", log.graph.at_least(-_FLOOR_LOG, log))


def _log_density_gain(before: tuple[State, Chart] | None, after: tuple[State, Chart]) -> tuple[Node, Node]:
    """The change in the log-density between two states, written for the nearer tail, and the size of what it takes."""
    v = after[0].value.value()
    gains, taken = [], []
    for sign in (1, -1):
        logs, rest = _log_density_in_tail(*after, sign)
        earlier, earlier_rest = (
            (LogSum(v.graph), v.graph.node(0)) if before is None else _log_density_in_tail(*before, sign)
        )
        gains.append((logs - earlier).value() + (rest - earlier_rest))
        taken.append(v.graph.absolute(earlier_rest))
    return v.graph.if_below(v, 0, *gains), v.graph.if_below(v, 0, *taken)


def _log_density_in_tail(state: State, chart: Chart, sign: int) -> tuple[LogSum, Node]:
    """As log-slope + sign v, and the rest, which vanishes as sign v falls unless the chart is steep on that side."""
    graph, v = state.value.graph, state.value.value() * sign
    if chart is Chart.ODDS:
        rest = -2 * graph.apply("logaddexp", v, 0)
    elif (chart is Chart.HAZARD) == (sign > 0):
        rest = -graph.apply("exp", v)
    else:
        rest = -2 * v - graph.apply("exp", -v)
    return state.log_slope + state.value * sign, rest


class Span:
    """The hazard that accrues from `start` to `stop`: what late entry, an interval and a truncation all come to.

    It is H(stop) - H(start), where H is the cumulative hazard. In the reversed chart H is -log F, and `stop` is the
    lower point. Since that difference can cancel, the distance between the two points is carried down the chain beside
    them. A fast program does so only if the span `may_be_narrow`. Otherwise it gives nan where the difference would
    lose more than a factor of `loss`.
    """

    def __init__(
        self,
        start: Functions,
        stop: Functions,
        chart: Chart = Chart.HAZARD,
        *,
        may_be_narrow: bool = False,
        log_width: Node | None = None,
    ) -> None:
        self.tracer, self.start, self.stop, self.chart, self.log_width = stop.tracer, start, stop, chart, log_width
        self.is_difference = self.tracer.fast and not may_be_narrow

    @classmethod
    def over(cls, tracer: Tracer, chain: Chain, chart: Chart, a: State, b: State, log_width: Node) -> Span:
        """Between a < b, whose distance is known."""
        start, stop = (a, b) if chart is Chart.HAZARD else (b, a)
        ends = Functions(tracer, chain, start), Functions(tracer, chain, stop)
        return cls(*ends, chart, may_be_narrow=True, log_width=log_width)

    def hazard(self, loss: float = 1e3, floor: float = 0.0) -> Node:
        """The hazard accrued. Its error is judged against itself plus `floor`."""
        graph = self.tracer.graph
        if not self.is_difference:
            return graph.apply("exp", self._log_total() + self.log_share)
        total = self.stop.minus_log_tail(self.chart)
        accrued = total - self.start.minus_log_tail(self.chart)
        return accrued + graph.if_below(accrued + floor, total * (1 / loss), math.nan, 0)

    def log_hazard(self, loss: float = 1e3) -> LogSum:
        if self.is_difference:
            return self.tracer.log_of(self.hazard(loss))
        return LogSum.of(self._log_total() + self.log_share)

    def log_failure(self, loss: float = 1e3) -> Node:
        """log(1 - exp(-hazard)): the log of the probability of the span, given that it is reached."""
        if self.is_difference:
            return -self.tracer.graph.apply("opposite_tail", self.hazard(loss))
        return self.tracer.log_failure(self.log_hazard().value())

    @cached_property
    def log_share(self) -> Node:
        """log(hazard / H(stop)). Outside the support it is 0."""
        tracer, graph = self.tracer, self.tracer.graph
        a, b = (end.start for end in (self.start, self.stop))
        if self.chart is Chart.REVERSED:
            a, b = b, a
        log_width = log_distance(tracer, a, b) if self.log_width is None else self.log_width
        share = tracer.log_failure(log_gap(tracer, self.stop.chain.to(self.chart), a, b, log_width))
        if tracer.fast:
            return share
        share = graph.if_below(log_width, -LARGEST, -math.inf, share)
        return graph.if_below(LARGEST, graph.absolute(self._log_total()), 0, share)

    def _log_total(self) -> Node:
        return self.tracer.unwound(self.stop.state(self.chart)).value.value()


def log_distance(tracer: Tracer, a: State, b: State) -> Node:
    """log(b - a)."""
    graph = tracer.graph
    lower, upper = (tracer.unwound(end).value.value() for end in (a, b))
    log = graph.apply("log", upper - lower)
    if a.lower or b.upper:  # an end that has overflowed is the whole distance
        log = graph.if_below(LARGEST, log, graph.at_least(tracer.log_size(a), tracer.log_size(b)), log)
    for own, other in ((a, upper), (b, lower)):
        if own.underflow is not None:  # its log is all that is left of it, and counts beside an exact 0
            depth = graph.if_below(0, graph.absolute(other), 0, graph.absolute(own.underflow))
            log = graph.if_below(0, depth, -depth, log)
    return log


def log_gap(tracer: Tracer, chain: Chain, a: State, b: State, log_width: Node) -> Node:
    """The log of the distance between the chain's values at a < b, from that between a and b."""
    steps = chain.steps
    while steps:
        run = Chain(steps[:1], chain.chart)
        if (gap := steps[0].log_gap(tracer, a, b, log_width)) is None:
            smooth = takewhile(lambda step: isinstance(step, Warp | Affine), steps[1:])
            run = Chain((steps[0], *smooth), chain.chart)
            gap = _smooth_log_gap(tracer, run, a, b, log_width, is_first=steps is chain.steps)
        a, b = (run.forward(tracer, end) for end in ((b, a) if run.reverses else (a, b)))
        steps, log_width = steps[len(run.steps) :], gap
    return log_width


def _smooth_log_gap(tracer: Tracer, run: Chain, a: State, b: State, log_width: Node, *, is_first: bool) -> Node:
    """By the difference of the two values or, where that would cancel, by the integral of the slope."""
    graph, lower, width = tracer.graph, tracer.unwound(a).value.value(), tracer.graph.apply("exp", log_width)
    first, last = (tracer.unwound(run.forward(tracer, end)).value.value() for end in (a, b))
    difference = first - last if run.reverses else last - first

    nodes = (State.at(lower + width * node) for node, _ in _GAUSS)
    log_slopes = [tracer.unwound(run.forward(tracer, node)).log_slope.value() for node in nodes]
    log_mean = tracer.log_sum(log + math.log(weight) for log, (_, weight) in zip(log_slopes, _GAUSS, strict=True))
    integral = log_mean + log_width

    # The rule fails near a jump or a pole, so it must agree with the difference to within the latter's rounding.
    miss = graph.absolute(graph.apply("exp", integral) - difference)
    position = graph.absolute(lower) + (0 if is_first else 1)
    rounding = graph.if_below(graph.absolute(log_mean - log_slopes[1]), _SMOOTH, _MOST_ROUNDING, _ROUNDING)
    allowed = rounding * (1 + graph.absolute(last) + graph.apply("exp", log_mean) * position)
    if tracer.fast:  # a node that is out of range says nothing against the rule
        difference += 0 * log_mean
    # Whichever is not chosen is given a harmless argument, so that its derivatives stay finite.
    deciding = graph.if_below(difference, math.ulp(0), 0, graph.if_below(miss, allowed, difference, 1))
    by_difference = graph.apply("log", graph.if_below(deciding, _NARROW_GAP, 1, difference))
    return graph.if_below(deciding, _NARROW_GAP, integral, by_difference)
