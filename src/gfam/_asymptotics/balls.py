"""Taylor series whose coefficients are balls: intervals that are proved to hold the true value.

A series stands for a function near one point, or near every point of a ball at once. Where nothing can be proved, as
across a corner, its coefficients are not finite. Beyond an end of the support it is exactly -inf or inf.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from flint import arb, arb_poly, arb_series, ctx

from gfam._base.charts import Chart
from gfam._base.parameters import Number, Slot, Values

Tails: TypeAlias = tuple[arb_series, arb_series]  # F and S
Function: TypeAlias = Callable[[arb_series], arb_series]

_MOST_EXTRA_BITS = 2**15  # which can be lost to cancellation
_LOCK = threading.RLock()
_UNIT = arb(0).union(arb(1))


@contextmanager
def precision(bits: int, length: int) -> Iterator[None]:
    """Work to so many bits, and coefficients of a series. FLINT has one such setting for all threads."""
    with _LOCK:
        before = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = bits, length
        try:
            yield
        finally:
            ctx.prec, ctx.cap = before


class Balls:
    """What the `ball` rule of a step works with: the parameters, and functions that keep their digits in both tails."""

    def __init__(self, values: Values) -> None:
        self.values = values

    def of(self, parameter: Number) -> arb:
        return arb(self.values[parameter.position] if isinstance(parameter, Slot) else parameter)

    def constant(self, value: float | arb) -> arb_series:
        return arb_series([value])

    def is_infinite(self, v: arb_series) -> bool:
        return abs(v[0]) == math.inf

    def log_distance(self, x: arb_series) -> arb_series:
        """log x, or -inf where x is not positive."""
        return self.constant(-math.inf) if x[0] <= 0 else x.log()

    def expm1(self, x: arb_series) -> arb_series:
        result = x.exp()
        result[0] = x[0].expm1()
        return result

    def log1p(self, x: arb_series) -> arb_series:
        result = (1 + x).log()
        result[0] = x[0].log1p()
        return result

    # Each of the next two is a mean over s in [0, 1], so it lies within its integrand at that whole interval.
    # That is the closer enclosure when x is near 0, where the quotient would magnify the radius of x.

    def exprel(self, x: arb_series) -> arb_series:
        """expm1(x) / x."""
        return (x * _UNIT).exp() if _is_near_zero(x[0]) else self.expm1(x) * x.inv()

    def log1prel(self, x: arb_series) -> arb_series:
        """log1p(x) / x."""
        return (1 + x * _UNIT).inv() if _is_near_zero(x[0]) else self.log1p(x) * x.inv()

    def softplus(self, v: arb_series) -> arb_series:
        """log(1 + exp(v))."""
        return v + self.log1p((-v).exp()) if v[0].mid() > 0 else self.log1p(v.exp())

    def change(self, v: arb_series, source: Chart, target: Chart) -> arb_series:
        """The same probability in another chart."""
        if source is target or self.is_infinite(v):
            return v
        if Chart.ODDS not in (source, target):
            return self.change(self.change(v, source, Chart.ODDS), Chart.ODDS, target)
        if Chart.REVERSED in (source, target):
            return -self.change(-v, source.mirrored, target.mirrored)
        if target is Chart.HAZARD:
            return self.softplus(v).log() if v[0].mid() > 0 else v + self.log1prel(v.exp()).log()
        hazard = v.exp()
        return hazard + self.log1p(-(-hazard).exp()) if v[0].mid() > 0 else v + self.exprel(hazard).log()

    def tails(self, v: arb_series, chart: Chart = Chart.ODDS) -> Tails:
        """F and S, from a value in `chart`."""
        if self.is_infinite(v):
            return self.constant(int(v[0] > 0)), self.constant(int(v[0] < 0))
        if chart is Chart.HAZARD:
            log_sf = -v.exp()
            return -self.expm1(log_sf), log_sf.exp()
        if chart is Chart.REVERSED or v[0].mid() > 0:
            return self.tails(-v, chart.mirrored)[::-1]
        odds = v.exp()
        sf = (1 + odds).inv()
        return odds * sf, sf

    def odds(self, cdf: arb_series, sf: arb_series) -> arb_series:
        """log(F / S). A factor that the two share does not matter."""
        if cdf[0] == 0 or sf[0] == 0:
            return self.constant(-math.inf if cdf[0] == 0 else math.inf)
        return cdf.log() - sf.log()

    def integrated(self, v: arb_series, log_slope: Function, tail: Callable[[arb], arb], *, upper: bool) -> arb_series:
        """The log-odds of a cdf, from log(dF / dv) and the value at one point of F, or of S if `upper`."""
        middle, offset = v[0].mid(), arb(0, v[0].rad())
        logs = tightened(log_slope(arb_series([middle, 1])), log_slope(arb_series([v[0], 1])), offset)
        slope = -logs.exp() if upper else logs.exp()
        near = composed([tail(middle) + slope[0] * offset, *slope.integral().coeffs()[1:]], v)
        return self.odds(1 - near, near) if upper else self.odds(near, 1 - near)

    def incomplete_beta(self, x: arb, a: arb, b: arb) -> arb:
        """I(x; a, b), by its series where that soon converges: FLINT's own is 40 times as slow at a = b = 500."""
        total = x.hypgeom([a + b, 1, 1], [a + 1, 1])  # the spare 1 has it summed as it stands
        if total.rel_accuracy_bits() < ctx.prec * 3 // 4:
            return x.beta_lower(a, b, regularized=1)
        return total * x**a * (1 - x) ** b * ((a + b).lgamma() - (a + 1).lgamma() - b.lgamma()).exp()


def _is_near_zero(x: arb) -> bool:
    return x.mid() * x.mid() <= 8 * x.rad()


def refined(compute: Callable[[], arb], is_enough: Callable[[arb], bool], bits: int, length: int) -> tuple[arb, int]:
    """The ball that `compute` gives once the precision has been doubled often enough, or the last; and its bits."""
    most = 4 * bits + _MOST_EXTRA_BITS
    while True:
        with precision(bits, length):
            if is_enough(found := compute()) or 2 * bits > most:
                return found, bits
        bits *= 2


def is_finite(x: arb_series) -> bool:
    return all(coefficient.is_finite() for coefficient in x.coeffs())


def composed(coefficients: list[arb], x: arb_series) -> arb_series:
    """f(x), from the Taylor coefficients of f at the constant term of x."""
    if len(x) < 2:
        return arb_series(coefficients[:1])
    return arb_series(coefficients)(arb_series([0, *x.coeffs()[1:]]))


def tightened(centre: arb_series, across: arb_series, offset: arb) -> arb_series:
    """`across` is a function's series about all points within `offset` of a centre. This is a closer one.

    Terms that cancel add their radii. Taylor's theorem from the series at the centre encloses each coefficient anew.
    """
    if not is_finite(across):
        return across
    last = ctx.cap - 1
    shifted = arb_poly([*(centre[j] for j in range(last)), across[last]])(arb_poly([offset, 1]))
    return arb_series([min(across[j], shifted[j], key=arb.rad) for j in range(last + 1)])
