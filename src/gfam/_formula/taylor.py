"""The functions that vanish at 0 with a Taylor series.

An expression of one has the order k as its `data`: it is what is left of the function from the term in d^k on.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple


class Taylor(NamedTuple):
    coefficient: Callable[[int], Fraction]
    stride: int  # 2 for an odd function
    radius: float  # a remainder is summed within it. Beyond, one of fourth order loses under 3 digits to subtraction.

    def terms(self, order: int) -> list[float]:
        """The coefficients from `order` on, as many as reach the last digit at the radius."""
        terms = [float(self.coefficient(order))]
        while abs(terms[-1]) * self.radius ** (self.stride * (len(terms) - 1)) > 1e-17 * abs(terms[0]):
            terms.append(float(self.coefficient(order + self.stride * len(terms))))
        return terms


# "gauss" is the integral of exp(-t^2) from 0: the error function, scaled so that its coefficients are fractions.
TAYLOR = {
    "expm1": Taylor(lambda k: Fraction(1, math.factorial(k)), 1, 0.5),
    "log1p": Taylor(lambda k: Fraction((-1) ** (k + 1), k), 1, 0.2),
    "sin": Taylor(lambda k: Fraction((-1) ** (k // 2), math.factorial(k)), 2, 1.0),
    "atan": Taylor(lambda k: Fraction((-1) ** (k // 2), k), 2, 0.3),
    "gauss": Taylor(lambda k: Fraction((-1) ** (k // 2), k * math.factorial(k // 2)), 2, 0.5),
}
