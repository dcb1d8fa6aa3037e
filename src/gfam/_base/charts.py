"""The ways in which the number that travels along a chain can be read."""

from __future__ import annotations

from enum import Enum, auto


class Chart(Enum):
    X = auto()
    LOG_X = auto()
    ODDS = auto()  # log(F / S)
    HAZARD = auto()  # log(-log S)
    REVERSED = auto()  # -log(-log F)

    @property
    def mirrored(self) -> Chart:
        """The chart in which -v holds S."""
        return {Chart.HAZARD: Chart.REVERSED, Chart.REVERSED: Chart.HAZARD}.get(self, self)
