"""A chart value as the baseline's cdf G falls to 0, with the Taylor series of the probability that it holds."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from gfam._asymptotics import NoSeries
from gfam._asymptotics.series import Series
from gfam._base.charts import Chart

_LOGARITHMIC = "it has terms in log G"
_ESSENTIAL = "it has an essential singularity at G = 0"


class LocalSeries(NamedTuple):
    """v = slope chart(small) + log(factor), where the probability `small` vanishes with G.

    Affine steps wait in `slope` and `factor`, as fractions so that whole powers stay whole. The series is touched
    only when v is read, since each chart has singularities of its own that would amplify rounding.
    """

    chart: Chart
    small: Series
    slope: Fraction = Fraction(1)
    factor: Fraction = Fraction(1)

    @property
    def side(self) -> int:
        """1 if v falls to -inf with G, so that the small probability is F; -1 if it rises, and that is S."""
        return 1 if self.slope > 0 else -1

    def shifted(self, factor: float, sign: int = 1) -> LocalSeries:
        """v + sign log(factor)."""
        return self._replace(factor=self.factor * Fraction(factor) ** sign)

    def scaled(self, by: float, sign: int = 1) -> LocalSeries:
        """v by^sign."""
        scale = Fraction(by) ** sign
        factor = self.factor**scale.numerator if abs(scale) == 1 else Fraction(float(self.factor) ** float(scale))
        return self._replace(slope=self.slope * scale, factor=factor)

    def vanishing_exponential(self) -> Series:
        """exp(v), for a step that has a series only where that falls to 0."""
        if self.side < 0:
            raise NoSeries(_LOGARITHMIC if self.chart is Chart.REVERSED else _ESSENTIAL)
        return self.exponential()

    def exponential(self) -> Series:
        """exp(-|v|)."""
        if self.chart is Chart.REVERSED:
            raise NoSeries(_LOGARITHMIC)
        inverse = (1 - self.small) ** -1
        inner = self.small * inverse if self.chart is Chart.ODDS else self.small.integral(inverse)
        return inner ** float(abs(self.slope)) * float(self.factor**self.side)

    def probability(self, chart: Chart) -> Series:
        """The small one of F and S, when v is read in `chart`."""
        chart = chart if self.side > 0 else chart.mirrored
        if chart is self.chart and float(abs(self.slope)) == 1:
            factor = self.factor**self.side
            if factor == 1:
                return self.small
            if chart is Chart.ODDS:
                return self.small * float(factor) * (self.small * float(factor - 1) + 1) ** -1
            if chart is Chart.HAZARD:
                return 1 - (1 - self.small) ** float(factor)
            return self.small ** float(1 / factor)
        if chart is Chart.REVERSED:
            raise NoSeries(_LOGARITHMIC if self.chart is chart else _ESSENTIAL)
        z = self.exponential()
        return z * (z + 1) ** -1 if chart is Chart.ODDS else 1 - (z * -1).exp()

    def holding(self, small: Series, chart: Chart) -> LocalSeries:
        """The value in `chart` of a new small probability, on the same side as this one."""
        return LocalSeries(chart if self.side > 0 else chart.mirrored, small, Fraction(self.side))
