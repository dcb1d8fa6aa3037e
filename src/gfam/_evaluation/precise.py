"""The functions of a law to any number of digits, in ball arithmetic at whatever precision proves them."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import mpmath  # type: ignore[import-untyped]
from flint import arb, arb_series, fmpq

from gfam._asymptotics.balls import Balls, precision, refined
from gfam._base.charts import Chart
from gfam._evaluation.pointwise import evaluate
from gfam._model.blueprint import literal_chain
from gfam._model.law import Law
from gfam._steps.foreign import Foreign

_GUARD_BITS = 64
_MOST_DOUBLINGS = 100  # of the bracket of a quantile's log


class Evaluator:
    """The functions of one law, each proved to `digits`."""

    def __init__(self, law: Law, digits: int) -> None:
        self.law, self.digits, self.bits = law, digits, math.ceil(digits * math.log2(10)) + 8
        self.chain, self.balls = literal_chain(law.expression), Balls(law.values)
        for step in self.chain.parts:
            if isinstance(step, Foreign):
                step.ball(arb_series(), self.balls)  # which refuses, with the reason

    def value(self, name: str, given: Any) -> Any:
        """The function `name` at one number, as an ``mpmath.mpf``."""
        x = _exact(given)
        if isinstance(x, float) and math.isnan(x):
            return mpmath.nan
        found = self._quantile(x) if name == "ppf" else self._settled(name, x)
        if not self._is_proved(found):
            raise ArithmeticError(
                f"{name}({given!r}) cannot be proved to {self.digits} digits: the point is at an end or a corner of "
                "the support or too far in a tail, or the value is exactly 0 though rounding hides that"
            )
        if not found.is_finite():
            return mpmath.mpf(float(found))
        mantissa, exponent = found.mid().man_exp()
        return mpmath.mpf((int(mantissa), int(exponent)), prec=self.bits)

    def _is_proved(self, ball: arb) -> bool:
        return abs(ball) == math.inf or (ball.is_finite() and ball.rel_accuracy_bits() >= self.bits)

    def _settled(self, name: str, x: fmpq | float) -> arb:
        return refined(lambda: self._function(name, arb(x)), self._is_proved, self.bits + _GUARD_BITS, 2)[0]

    def _odds(self, x: arb_series) -> arb_series:
        return self.balls.change(self.chain.ball(x, self.balls), self.chain.chart, Chart.ODDS)

    def _function(self, name: str, x: arb) -> arb:
        balls, plain = self.balls, name.removeprefix("log")
        if plain in ("cdf", "sf"):
            v = self._odds(arb_series([x])) * (1 if plain == "cdf" else -1)
            if name == plain:
                return balls.tails(v)[0][0]
            return v[0].min(0) if balls.is_infinite(v) else -balls.softplus(-v)[0]
        # A slope needs both sides of x, or one side of a corner would pass for the whole.
        v = self._odds(arb_series([x + arb(0, arb(2) ** -(2**40)) if x.is_finite() else x, 1]))
        if balls.is_infinite(v) or v[1] == 0:
            if plain == "hazard" and v[0] == math.inf:
                return v[0]
            return arb(0 if name == plain else -math.inf)
        # With log-odds v, the hazard is F v' and the density is F S v'.
        log = v[1].log() - balls.softplus(-v)[0] - (balls.softplus(v)[0] if plain == "pdf" else 0)
        return log.exp() if name == plain else log

    def _side(self, x: arb, p: fmpq) -> int:
        """The proved sign of F(x) - p. At p = 0 or 1, a point where F is p counts as outside the support."""

        def excess() -> arb:
            v = self._odds(arb_series([x]))[0]
            if abs(v) == math.inf:
                return v
            if p in (0, 1) and v.is_finite():
                return arb(1 if p == 0 else -1)
            return v - (arb(p) / arb(1 - p)).log()

        found, _ = refined(excess, lambda ball: ball > 0 or ball < 0 or ball == 0, self.bits + _GUARD_BITS, 1)
        if not (found > 0 or found < 0 or found == 0):
            raise ArithmeticError(f"no quantile can be proved, as F cannot be told from {p} at {float(x)}")
        return int(found > 0) - int(found < 0)

    def _quantile(self, p: fmpq | float) -> arb:
        """A ball that holds the quantile, by bisection in log |x| from the quantile in doubles."""
        if isinstance(p, float) or not 0 <= p <= 1:
            raise ValueError(f"a probability must be between 0 and 1, not {p}")
        guess = float(evaluate(self.law, "ppf", float(p)))
        if p in (0, 1) and guess in (0, -math.inf, math.inf):
            return arb(guess)
        if self._side(arb(math.inf), p) < 0:  # a cured share never fails
            return arb(math.inf)
        if not (sign := -self._side(arb(0), p)):
            return arb(0)
        with precision(self.bits + 2 * _GUARD_BITS, 1):
            inner = outer = arb(abs(guess) if 0 < abs(guess) < math.inf else 1)
            factor = 1 + arb(2) ** -40
            for _ in range(_MOST_DOUBLINGS):
                inner, outer, factor = (inner / factor).mid(), (outer * factor).mid(), factor * factor
                if self._side(inner * sign, p) == -sign and self._side(outer * sign, p) == sign:
                    break
            else:
                return arb.nan()
            while not self._is_proved(inner.union(outer)):
                middle = (inner * (outer / inner) ** 0.49).mid()  # off centre, so as not to hit a round quantile
                inner, outer = (inner, middle) if self._side(middle * sign, p) == sign else (middle, outer)
            return inner.union(outer) * sign


def _exact(number: Any) -> fmpq | float:
    """The fraction that a number is, or a float if it is not finite."""
    if isinstance(number, mpmath.mpf) and mpmath.isfinite(number):
        return fmpq(int(mpmath.ldexp(number, -number.exp))) * fmpq(2) ** int(number.exp)
    try:
        return fmpq(*Fraction(number.item() if hasattr(number, "item") else number).as_integer_ratio())
    except (OverflowError, TypeError, ValueError):
        if str(number).lower().lstrip("+-") in ("inf", "infinity", "nan"):
            return float(number)
        raise TypeError(f"a precise function takes one real number, not {number!r}") from None
