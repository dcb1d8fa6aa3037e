"""What every kind of step must say about itself."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias, dataclass_transform

import numpy as np

from gfam._asymptotics import Undecided
from gfam._base.charts import Chart
from gfam._base.parameters import Number, Values, number
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.tracer import LARGEST, State, Tracer

if TYPE_CHECKING:
    from flint import arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot

Interval: TypeAlias = tuple[Any, Any]  # floats, or arrays if the parameters are
LINE: Interval = (-math.inf, math.inf)


class End(NamedTuple):
    """One end of the support, as a step sees it."""

    values: Values
    upper: bool  # which end of the step's input it is
    before: Any  # the limit of the step's input there
    after: Any  # and of its output

    def of(self, parameter: Number) -> Any:
        return number(parameter, self.values)

    @property
    def is_finite(self) -> bool:
        """Of the input, for every set of parameters alike."""
        if isinstance(self.before, float):
            return math.isfinite(self.before)
        if (finite := np.isfinite(self.before)).any() != finite.all():
            raise Undecided
        return bool(finite.all())


@dataclass_transform(frozen_default=True)
class Step(ABC):
    """A monotone function of one number. Its annotated attributes are its fields, given in that order.

    The rules are abstract, so a kind that lacks one cannot be made. The fields are handled here because a frozen
    dataclass takes half a millisecond to define, which over all the kinds would double the time to import gfam.
    """

    __match_args__: ClassVar[tuple[str, ...]] = ()
    # What a kind can do, where it differs from the usual.
    reverses: ClassVar[bool] = False  # it is decreasing
    is_compiled: ClassVar[bool] = True  # it runs without calling back into Python
    has_exact_derivatives: ClassVar[bool] = True
    has_exact_tails: ClassVar[bool] = True
    adds_densities: ClassVar[bool] = False  # its density is a weighted sum of its branches'
    may_lose_digits: ClassVar[bool] = False  # and then gives nan
    has_own_density: ClassVar[bool] = False  # which outlasts what its value and slope would give

    def __init_subclass__(cls) -> None:
        cls.__match_args__ += tuple(name for name, kind in cls.__annotations__.items() if "ClassVar" not in kind)  # type: ignore[misc]

    def __init__(self, *fields: Any) -> None:
        vars(self).update(zip(self.__match_args__, fields, strict=True))

    @property
    def fields(self) -> tuple[Any, ...]:
        return tuple(vars(self).values())

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), self.fields))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self.fields))})"

    @abstractmethod
    def forward(self, tracer: Tracer, state: State) -> State:
        """Record the step, and the log of its slope. Derivatives in the parameters follow from that."""

    @abstractmethod
    def inverse(self, tracer: Tracer, state: State) -> State:
        """Record the way back. `solved` finds it, if there is no closed form."""

    @abstractmethod
    def support(self, ends: Interval, values: Values) -> Interval:
        """The inputs whose outputs lie between `ends`. A parameter of nan makes nan of the ends that it moves."""

    @abstractmethod
    def tail(self, v: Growth, at: End) -> Growth:
        """The asymptote of the output, on the side that the input is heading for."""

    @abstractmethod
    def leading(self, v: Leading, at: End) -> Leading:
        """The first term of that, or raise `Undecided`."""

    @abstractmethod
    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        """The output as the baseline's cdf falls to 0, or raise `NoSeries` with the reason."""

    @abstractmethod
    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        """The output in ball arithmetic. Only a step that holds chains is given an infinite input."""

    @abstractmethod
    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        """Centre free parameters on the data at `spot`. Return where the data go, or None if that is lost."""

    def record(self, tracer: Tracer, state: State) -> State:
        """`forward`, as a chain calls it: with whatever a whole class of steps adds."""
        return self.forward(tracer, state)

    def log_gap(self, tracer: Tracer, a: State, b: State, log_width: Node) -> Node | None:
        """The log of the distance between its outputs at a < b, from that of theirs; None if it takes an integral."""
        return None

    def log_density_of_branches(self, tracer: Tracer, state: State) -> Node | None:
        """From the densities of the chains inside it, if it has any."""
        return None

    def log_density_gain(self, tracer: Tracer, state: State) -> Node | None:
        """log(dF / dG), for a step from the odds of G to those of F that has it in symbols."""
        return None

    def pieces(self, outputs: list[Interval], values: Values) -> list[Interval]:
        """`support`, for one that has gaps. The intervals may overlap, or be empty."""
        return [self.support(ends, values) for ends in outputs]

    def parts(self) -> Iterator[Step]:
        """This step, and any inside it."""
        yield self

    def from_log(self) -> tuple[Step, ...] | None:
        """The same steps as a function of log x, if x is used only through its logarithm."""
        return None

    @property
    def density_chart(self) -> Chart:
        """The chart of its output, if it gives a density of its own. A chain may read that value as another."""
        return Chart.ODDS

    @property
    def has_start(self) -> bool:
        """Whether, at the head of a chain, it may give the support a finite end."""
        return False

    @property
    def is_smooth(self) -> bool:
        """Whether the density can have no narrow peak that leaves the rest of it unchanged."""
        return self.is_compiled and not self.may_lose_digits

    @property
    def may_end_in_gap(self) -> bool:
        """Whether the true ends of its support may lie inside those that `support` gives."""
        return False

    @property
    def is_proper(self) -> bool:
        """Whether it leaves no mass at infinity."""
        return True

    def refusal(self, values: Values, names: Sequence[str]) -> str | None:
        """What is wrong with parameters that are each within their domain."""
        return None

    def doubt(self, values: Values, names: Sequence[str]) -> str | None:
        """Where it loses digits, at parameters that it does not refuse."""
        return None

    def ordinary(self, values: Values, trial: int) -> dict[int, float]:
        """By position, valid values for free parameters that not just any would suit; others for each `trial`."""
        return {}


class Warp(Step):
    """A step from the whole line onto itself, after which the data no longer tell where a parameter lies."""

    def record(self, tracer: Tracer, state: State) -> State:
        """Outside the support the input is infinite. It stays so, whatever the step's formulas would make of it."""
        after = self.forward(tracer, state)
        if tracer.fast:
            return after
        graph, v = tracer.graph, state.value.value()
        return after._replace(value=LogSum.of(graph.if_below(LARGEST, graph.absolute(v), v, after.value.value())))

    def support(self, ends: Interval, values: Values) -> Interval:
        return inverted(self, ends, values)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        return None


def finite_ends(ends: Interval, function: Callable[[Any], Any]) -> Interval:
    """`function` of the finite ones, for an increasing step that leaves infinity where it is."""
    if ends is LINE:
        return ends
    lower, upper = (end if isinstance(end, float) and math.isinf(end) else function(end) for end in ends)
    return lower, upper


def inverted(step: Step, ends: Interval, values: Values) -> Interval:
    """The inputs at which `step` gives `ends`, by its compiled inverse. Only a gap in an outer law of `tx` needs it."""
    if ends is LINE or all(np.isinf(end).all() for end in ends):
        return ends
    shape = np.broadcast_shapes(*map(np.shape, (*ends, *values)))
    columns = [np.broadcast_to(np.asarray(value, float), shape).ravel() for value in values]
    found = np.empty((2, 1, math.prod(shape)))
    for end, out in zip(ends, found, strict=True):
        _compile_inverse(step, len(values)).run(columns, {"v": np.full(shape, end, float).ravel()}, out)
    lower, upper = found.reshape(2, *shape)
    return lower, upper


@lru_cache(maxsize=128)
def _compile_inverse(step: Step, parameters: int) -> Compiled:
    tracer = Tracer(fast=False, varying=range(parameters))
    found = step.inverse(tracer, State.at(tracer.graph.column("v")))
    return assemble([tracer.unwound(found).value.value()], parameters)
