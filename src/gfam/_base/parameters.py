"""Parameters: the values that they may take, and how a step refers to one."""

from __future__ import annotations

import struct
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias


class Domain(NamedTuple):
    """The values that a parameter may take, ends included."""

    lower: float
    upper: float
    description: str

    @property
    def positive(self) -> bool:
        """Whether derivatives and searches work on the parameter's logarithm."""
        # By its bits, because JAX's threads read a subnormal number as 0.
        return struct.unpack("q", struct.pack("d", self.lower))[0] > 0 and self.upper == sys.float_info.max

    def admits(self, value: Any) -> Any:
        """Whether a user may fix the parameter at `value`."""
        return (self.lower <= value) & (value <= self.upper)


POSITIVE = Domain(5e-324, sys.float_info.max, "positive and finite")
REAL = Domain(-sys.float_info.max, sys.float_info.max, "finite")
OPEN_UNIT = Domain(5e-324, 1 - 2**-53, "above 0 and below 1")
SIGNED_UNIT = Domain(-1.0, 1.0, "between -1 and 1")
BOUND = Domain(-float("inf"), float("inf"), "a number")  # of a truncation, which is never fitted


class Slot(NamedTuple):
    """A parameter, by its position among all those of a distribution."""

    position: int
    domain: Domain


Number: TypeAlias = Slot | float
Values: TypeAlias = Sequence[Any]  # by position: a float, an array, or None for a free parameter


def number(parameter: Number, values: Values) -> Any:
    return values[parameter.position] if isinstance(parameter, Slot) else float(parameter)
