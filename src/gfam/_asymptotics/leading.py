"""The leading order of a tail, for all parameter sets at once.

Nearly every question of existence is settled by the first term, which is far cheaper to follow than a whole `Growth`.
As there, t runs to infinity at the end of the support.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gfam._asymptotics import Undecided


class Leading(NamedTuple):
    """|v| is c t^p (1 + o(1)), under `level` exponentials; level -1 is a logarithm.

    For a v with a finite limit, it is -log|v - limit| that has this size. The sign is that of the side which v is
    heading for. It and the level follow from the steps alone; `c` and `p` are floats or arrays.
    """

    sign: int
    level: int
    c: Any = 1.0
    p: Any = 1.0

    def exp(self) -> Leading:
        return self._replace(level=self.level + 1)

    def log(self) -> Leading:
        if self.level < 0:
            raise Undecided
        return self._replace(level=self.level - 1)

    def times(self, factor: Any) -> Leading:
        if self.level < 0:
            return self._replace(c=np.power(self.c, factor), p=self.p * factor)
        return self if self.level else self._replace(c=self.c * factor)

    def plus_log(self, factor: Any) -> Leading:
        """v + log(factor)."""
        return self._replace(c=self.c * np.power(factor, float(self.sign))) if self.level < 0 else self

    def rate(self, level: int) -> Any:
        """The k in k t under `level` exponentials: inf if |v| outgrows all such, 0 if none, nan if too close."""
        if self.level != level:
            return math.inf if self.level > level else 0.0
        linear = np.where((self.p == 1) & (self.c > 1e-300) & (self.c < 1e300), self.c, np.nan)
        return np.where(self.p > 1 + 1e-12, np.inf, np.where(self.p < 1 - 1e-12, 0.0, linear))

    def unless_log(self) -> Leading:
        """For a step whose added constant would matter to a logarithm."""
        if self.level < 0:
            raise Undecided
        return self

    def logaddexp(self, other: Leading) -> Leading:
        sign = self.sign
        if self.level != other.level:
            return self if (self.level - other.level) * sign > 0 else other
        if self.level < 0:
            tied = (np.power(self.c, float(sign)) + np.power(other.c, float(sign))) ** sign
        else:
            tied = np.maximum(self.c, other.c) if sign > 0 else np.minimum(self.c, other.c)
        gap = (self.p / other.p - 1) * sign
        c = np.where(gap == 0, tied, np.where(np.abs(gap) < 1e-12, np.nan, np.where(gap > 0, self.c, other.c)))
        return Leading(sign, self.level, c, np.where(gap > 0, self.p, other.p))
