"""The step between two charts of one probability."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gfam._base.charts import Chart
from gfam._base.parameters import Values
from gfam._compiler.tracer import State, Tracer
from gfam._steps.step import End, Warp

if TYPE_CHECKING:
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries


class Change(Warp):
    """The same probability in another chart."""

    source: Chart
    target: Chart

    def forward(self, tracer: Tracer, state: State) -> State:
        return tracer.change(state, self.source, self.target)

    def inverse(self, tracer: Tracer, state: State) -> State:
        return tracer.change(state, self.target, self.source)

    def tail(self, v: Growth, at: End) -> Growth:
        """P is exp(-exp|v|) in the steep chart, and about exp(-|v|) in the other two.

        The next term is kept, because two exponentials further on it is a factor.
        """
        size, steep = abs(v), _steep_chart(v.sign)
        excess = {Chart.ODDS: 1.0, steep.mirrored: 0.5}  # -log P = |v| + excess exp(-|v|)
        depth = size.exp() if self.source is steep else size + size.decay() * excess[self.source]
        return (depth.log() if self.target is steep else depth - depth.decay() * excess[self.target]) * v.sign

    def leading(self, v: Leading, at: End) -> Leading:
        steep = _steep_chart(v.sign)
        return v.exp() if self.source is steep else v.log() if self.target is steep else v

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        return v.holding(v.probability(self.source), self.target)


def _steep_chart(side: int) -> Chart:
    return Chart.HAZARD if side > 0 else Chart.REVERSED
