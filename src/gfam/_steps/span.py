"""The hazard that accrues between two points: what late entry, an interval and a truncation all come to.

It is H(stop) - H(start), where H is the cumulative hazard. Where that would cancel, the hazard is integrated instead.
"""

from __future__ import annotations

import math
from functools import cached_property

from gfam._base.charts import Chart
from gfam._compiler.graph import Node, Operand
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import State
from gfam._steps.functions import Functions

# Over a span this narrow, relative to its position and in log H, three-point Gauss-Legendre errs by less than 1e-15.
# Over a wider one, the difference loses at most a factor of 100.
NARROW_WIDTH = 0.01
_NARROW_GAP = 0.02
_GAUSS = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))
_SMOOTH = 1e-4  # the midpoint rule's relative error; Gauss's is about its cube
_ROUNDING, _MOST_ROUNDING = 1e-15, 1e-13  # of log H, relative to its size plus condition number: usual, and at worst


class Span:
    """From `start` to `stop`, both read by one chain. In the reversed chart H is -log F, and `stop` the lower point.

    A fast program integrates only if the span `may_be_narrow`. Otherwise it gives nan where the difference would lose
    more than a factor of `loss`.
    """

    def __init__(
        self, start: Functions, stop: Functions, chart: Chart = Chart.HAZARD, *, may_be_narrow: bool = False
    ) -> None:
        self.tracer, self.start, self.stop, self.chart = stop.tracer, start, stop, chart
        self.is_difference = self.tracer.fast and not may_be_narrow

    def hazard(self, loss: float = 1e3, floor: float = 0.0) -> Node:
        """The hazard accrued. Its error is judged against itself plus `floor`."""
        if not self.is_difference:
            return self.tracer.graph.apply("exp", self._log_total() + self.log_share)
        total = self.stop.minus_log_tail(self.chart)
        accrued = total - self.start.minus_log_tail(self.chart)
        return accrued + self.tracer.graph.if_below(accrued + floor, total * (1 / loss), math.nan, 0)

    def log_hazard(self, loss: float = 1e3) -> LogSum:
        if self.tracer.fast:
            return self.tracer.log_of(self.hazard(loss))
        return LogSum.of(self._log_total() + self.log_share)

    def log_failure(self, loss: float = 1e3) -> Node:
        """log(1 - exp(-hazard)): the log of the probability of the span, given that it is reached."""
        tracer = self.tracer
        if tracer.fast:
            return -tracer.graph.apply("opposite_tail", self.hazard(loss))
        mirrored = tracer.change(State(self.log_hazard(), LogSum(tracer.graph)), Chart.HAZARD, Chart.REVERSED)
        return -tracer.exp(-tracer.unwound(mirrored).value)

    @cached_property
    def log_share(self) -> Node:
        """log(hazard / H(stop))."""
        graph, log_total = self.tracer.graph, self._log_total()
        gap = log_total - self.tracer.unwound(self.start.state(self.chart)).value.value()
        log_mean, log_middle, log_width, position = self._integral()
        # The rule fails near a jump or a pole, so it must agree with the difference to within the latter's rounding.
        slope = graph.apply("exp", log_mean - log_total)
        miss = graph.absolute(slope * graph.apply("exp", log_width) + graph.apply("expm1", -gap))
        rounding = graph.if_below(graph.absolute(log_mean - log_middle), _SMOOTH, _MOST_ROUNDING, _ROUNDING)
        allowed = rounding * (1 + graph.absolute(log_total) + slope * position)
        deciding = graph.if_below(0, gap, graph.if_below(miss, allowed, gap, 1), gap)
        difference = -graph.apply("opposite_tail", graph.if_below(deciding, _NARROW_GAP, 1, gap))
        share = graph.if_below(deciding, _NARROW_GAP, (log_mean - log_total) + log_width, difference)
        return share if self.tracer.fast else graph.if_below(graph.absolute(log_total), math.inf, share, 0)

    def _log_total(self) -> Node:
        return self.tracer.unwound(self.stop.state(self.chart)).value.value()

    def _integral(self) -> tuple[Node, Node, Node, Operand]:
        """The logs of the hazard's mean, of its middle value and of the width; and the size of the variable.

        That is log x for a lifetime, in which even a wide span of a heavy tail is smooth.
        """
        tracer, graph, chain = self.tracer, self.tracer.graph, self.stop.chain
        ends = (self.start, self.stop) if self.chart is Chart.HAZARD else (self.stop, self.start)
        lower, upper = (end.start.value.value() for end in ends)
        in_logs = chain.starts_with_log
        width = graph.apply("log1p", (upper - lower) / lower) if in_logs else upper - lower
        logs = []
        for node, _ in _GAUSS:
            x = lower + (lower * graph.apply("expm1", width * node) if in_logs else width * node)
            log_rate = Functions(tracer, chain, x).log_rate(self.chart).value()
            logs.append(log_rate + (graph.apply("log", lower) + width * node) if in_logs else log_rate)
        first, middle, last = (log + math.log(weight) for log, (_, weight) in zip(logs, _GAUSS, strict=True))
        log_mean = graph.apply("logaddexp", graph.apply("logaddexp", first, last), middle)
        return log_mean, logs[1], graph.apply("log", width), 1 if in_logs else graph.absolute(lower)
