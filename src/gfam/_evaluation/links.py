"""Links between a parameter and the real line, on which a regression adds up its covariates."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from gfam._base.parameters import POSITIVE, REAL, Domain, Slot
from gfam._compiler.graph import Node, Partials
from gfam._compiler.tracer import Parameter, Tracer

_LOG_RANGE = 708.0  # the exponential of anything within it is a normal double


class Link(NamedTuple):
    """The identity if the domain has no end, the log of the distance from its one end, or the logit between two."""

    domain: Domain

    @property
    def ends(self) -> tuple[float, float]:
        """With an open end, which a domain holds as its neighbouring double, put back."""
        lower, upper, _ = self.domain
        return _OPEN_ENDS.get(lower, lower), _OPEN_ENDS.get(upper, upper)

    @property
    def name(self) -> str:
        return ("identity", "log", "logit")[sum(map(math.isfinite, self.ends))]

    @property
    def is_plain_log(self) -> bool:
        return self.ends == (0, math.inf)

    @property
    def reach(self) -> float:
        """The largest predictor that doubles can follow."""
        return math.inf if self.name == "identity" else _LOG_RANGE

    def written(self, name: str) -> str:
        """The link of the parameter `name`, as a formula."""
        lower, upper = self.ends
        if self.ends in ((0, 1), (0, math.inf)):
            return f"{self.name}({name})"
        above, below = f"{name} {'+' if lower < 0 else '-'} {abs(lower):g}", f"{upper:g} - {name}"
        if self.name == "logit":
            return f"log(({above}) / ({below}))"
        return name if self.name == "identity" else f"log({above})" if upper == math.inf else f"-log({below})"

    def of(self, value: float) -> float:
        if self.name == "identity":
            return value
        lower, upper = self.ends
        gaps = (1 if lower == -math.inf else value - lower), (1 if upper == math.inf else upper - value)
        above, below = (math.log(gap) if gap > 0 else -math.inf for gap in gaps)
        return above - below

    def of_array(self, values: Any) -> Any:
        """`of`, for many values."""
        if self.name == "identity":
            return values
        lower, upper = self.ends
        above = np.log(values - lower) if lower > -math.inf else 0
        return above - (np.log(upper - values) if upper < math.inf else 0)

    def inverse(self, predictor: Any) -> Any:
        lower, upper = self.ends
        with np.errstate(over="ignore", under="ignore"):
            if self.name == "logit":
                return np.clip(lower + (upper - lower) / (1 + np.exp(-predictor)), *self.domain[:2])
            if self.name == "log":
                return lower + np.exp(predictor) if upper == math.inf else upper - np.exp(-predictor)
        return predictor

    def slope(self, value: Any) -> Any:
        """The derivative in the predictor of a parameter at `value`, or of its log if it is positive."""
        lower, upper = self.ends
        gaps = (1 if lower == -math.inf else value - lower) * (1 if upper == math.inf else upper - value)
        return gaps / (upper - lower if self.name == "logit" else value if self.domain.positive else 1)

    def record(self, predictor: Node) -> Parameter:
        """`inverse`, in a program."""
        graph, (lower, upper), value = predictor.graph, self.ends, predictor
        if self.name == "logit":
            share, rest = (1 / (1 + graph.apply("exp", sign * predictor)) for sign in (-1, 1))
            inside = graph.at_most(
                self.domain.upper, graph.at_least(self.domain.lower, lower + (upper - lower) * share)
            )

            def partials() -> Partials:
                slope = (upper - lower) * (share * rest)
                return (slope,), {(0, 0): slope * (rest - share)}

            value = graph.custom(inside, [predictor], partials)
        elif self.name == "log":
            sign = 1 if upper == math.inf else -1
            value = (lower if sign > 0 else upper) + sign * graph.apply("exp", sign * predictor)
        return Parameter(value, predictor if self.is_plain_log else graph.apply("log", value))


_OPEN_ENDS = {REAL.lower: -math.inf, REAL.upper: math.inf, POSITIVE.lower: 0.0, math.nextafter(1, 0): 1.0}


def predictor_column(slot: Slot) -> str:
    return f"predictor {slot.position}"


class LinkedTracer(Tracer):
    """The `linked` parameters come from predictors, which are the first columns, and the variables of derivatives."""

    def __init__(self, *, fast: bool, free: Sequence[Slot], varying: Collection[int], linked: Collection[Slot]) -> None:
        self._linked, self._predictors = linked, list[tuple[Node, float]]()
        super().__init__(fast=fast, free=free, varying=varying)

    def _set_free(self, slot: Slot) -> Node:
        if slot not in self._linked:
            return super()._set_free(slot)
        link, column = Link(slot.domain), self.graph.column(predictor_column(slot))
        self._predictors.append((column, link.reach))
        self._free[slot.position] = link.record(variable := self.graph.variable(column))
        return variable

    def within_reach(self, result: Node) -> Node:
        """`result`, made nan where a parameter has left the range of a double."""
        for column, reach in self._predictors:
            result = self.graph.if_below(column, reach, self.graph.if_below(-reach, column, result, math.nan), math.nan)
        return result
