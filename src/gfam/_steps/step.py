"""What every kind of step must say about itself."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias, dataclass_transform

import numpy as np

from gfam._asymptotics import Undecided
from gfam._base.parameters import Number, Values, number
from gfam._compiler.tracer import State, Tracer

if TYPE_CHECKING:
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
    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        """Centre free parameters on the data at `spot`. Return where the data go, or None if that is lost."""

    def parts(self) -> Iterator[Step]:
        """This step, and any inside it."""
        yield self

    def from_log(self) -> tuple[Step, ...] | None:
        """The same steps as a function of log x, if x is used only through its logarithm."""
        return None

    @property
    def has_start(self) -> bool:
        """Whether, at the head of a chain, it may give the support a finite end."""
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

    def support(self, ends: Interval, values: Values) -> Interval:
        if ends is not LINE and any(np.isfinite(end).any() for end in ends):
            raise NotImplementedError(f"{self!r} cannot carry a finite end of the support")
        return LINE

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        return None


def finite_ends(ends: Interval, function: Callable[[Any], Any]) -> Interval:
    """`function` of the finite ones, for an increasing step that leaves infinity where it is."""
    if ends is LINE:
        return ends
    lower, upper = (end if isinstance(end, float) and math.isinf(end) else function(end) for end in ends)
    return lower, upper
