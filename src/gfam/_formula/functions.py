"""The functions that a formula may use. To add one that others can spell, add its row to `FUNCTIONS`."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from gfam._base.parameters import POSITIVE, Slot
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.tracer import State, Tracer
from gfam._steps.beta import Beta
from gfam._steps.gamma import Gamma

# Special functions in plain doubles, for trials. SciPy's would take long to import.

_vectorized = partial(np.vectorize, otypes=[float])
_erf, _erfc = _vectorized(math.erf), _vectorized(math.erfc)
_log_gamma = _vectorized(lambda a: math.lgamma(a) if 0 < a < 1e300 else math.nan)
_ndtri = _vectorized(lambda p: NormalDist().inv_cdf(p) if 0 < p < 1 else {0: -math.inf, 1: math.inf}.get(p, math.nan))


@cache
def _odds_program(shapes: int) -> Compiled:
    tracer = Tracer(fast=False, varying=range(shapes))
    step = (Gamma if shapes == 1 else Beta)(*(Slot(k, POSITIVE) for k in range(shapes)))
    return assemble([tracer.unwound(step.forward(tracer, State.at(tracer.graph.column("v")))).value.value()], shapes)


def _probability(sign: int, v: Any, *shapes: Any) -> Any:
    """The incomplete gamma function of exp(v), or the beta of log-odds v; with a `sign` of -1, its complement."""
    v, *columns = np.broadcast_arrays(v, *(np.where((shape > 0) & (shape < 1e8), shape, np.nan) for shape in shapes))
    odds = np.empty(v.size)
    _odds_program(len(shapes)).run([column.flatten() for column in columns], {"v": v.flatten()}, [odds])
    return 1 / (1 + np.exp(-sign * odds.reshape(v.shape)))


def _betainc(a: Any, b: Any, p: Any, q: Any = None) -> Any:
    return _probability(1, np.log(p / (1 - p if q is None else q)), a, b)


class Function(NamedTuple):
    """The texts are formulas in the `arguments`, of which only u may depend on the variable."""

    arguments: str
    in_doubles: Callable[..., Any]
    slope: str | None  # in u
    definition: str | None = None  # by other functions; a primitive has rules of its own instead


FUNCTIONS = {
    "exp": Function("u", np.exp, "exp(u)"),
    "expm1": Function("u", np.expm1, "exp(u)", "exp(u) - 1"),
    "log": Function("u", np.log, "1 / u"),
    "log1p": Function("u", np.log1p, "1 / (1 + u)", "log(1 + u)"),
    "sqrt": Function("u", np.sqrt, "u^-0.5 / 2", "u^0.5"),
    "sin": Function("u", np.sin, "cos(u)"),
    "cos": Function("u", np.cos, "-sin(u)", "sin(pi / 2 - u)"),
    "tan": Function("u", np.tan, "cos(u)^-2", "sin(u) / cos(u)"),
    "sec": Function("u", lambda u: 1 / np.cos(u), "sin(u) / cos(u)^2", "1 / cos(u)"),
    "csc": Function("u", lambda u: 1 / np.sin(u), "-cos(u) / sin(u)^2", "1 / sin(u)"),
    "cot": Function("u", lambda u: 1 / np.tan(u), "-sin(u)^-2", "cos(u) / sin(u)"),
    "atan": Function("u", np.arctan, "1 / (1 + u^2)"),
    "asin": Function("u", np.arcsin, "(1 - u^2)^-0.5", "2 * atan(u / (1 + sqrt(1 - u^2)))"),
    "acos": Function("u", np.arccos, "-(1 - u^2)^-0.5", "2 * atan(sqrt(1 - u^2) / (1 + u))"),
    "sinh": Function("u", np.sinh, "cosh(u)", "(expm1(u) - expm1(-u)) / 2"),
    "cosh": Function("u", np.cosh, "sinh(u)", "(exp(u) + exp(-u)) / 2"),
    "tanh": Function("u", np.tanh, "sech(u)^2", "-expm1(-2 * u) / (1 + exp(-2 * u))"),
    "sech": Function("u", lambda u: 1 / np.cosh(u), "-tanh(u) * sech(u)", "2 * exp(-u) / (1 + exp(-2 * u))"),
    "asinh": Function("u", np.arcsinh, "(1 + u^2)^-0.5", "log1p(u + u^2 / (1 + sqrt(1 + u^2)))"),
    "atanh": Function("u", np.arctanh, "1 / (1 - u^2)", "(log1p(u) - log1p(-u)) / 2"),
    "erf": Function("u", _erf, "2 / sqrt(pi) * exp(-u^2)"),
    "erfc": Function("u", _erfc, "-2 / sqrt(pi) * exp(-u^2)", "2 * ndtr(-u * sqrt(2))"),
    "ndtr": Function("u", lambda u: _erfc(u / -math.sqrt(2)) / 2, "exp(-u^2 / 2) / sqrt(2 * pi)"),
    "ndtri": Function("u", _ndtri, "exp(ndtri(u)^2 / 2) * sqrt(2 * pi)"),
    "gamma": Function("a", lambda a: np.exp(_log_gamma(a)), None),
    "beta": Function(
        "ab",
        lambda a, b: np.exp(_log_gamma(a) + _log_gamma(b) - _log_gamma(a + b)),
        None,
        "gamma(a) * gamma(b) / gamma(a + b)",
    ),
    "gammainc": Function("au", lambda a, u: _probability(1, np.log(u), a), "u^a / u * exp(-u) / gamma(a)"),
    "gammaincc": Function(
        "au", lambda a, u: _probability(-1, np.log(u), a), "-u^a / u * exp(-u) / gamma(a)", "1 - gammainc(a, u)"
    ),
    "betainc": Function("abu", _betainc, "u^a / u * (1 - u)^b / (1 - u) / beta(a, b)"),
}

_IN_DOUBLES: dict[str, Callable[..., Any]] = {
    **{name: function.in_doubles for name, function in FUNCTIONS.items()},
    "+": lambda *terms: sum(terms),
    "*": lambda *factors: math.prod(factors),
    "**": np.power,
    # Only rewriting brings these in.
    "acot": lambda u: np.arctan2(1, u),
    "gauss": lambda u: _erf(u) * (math.sqrt(math.pi) / 2),
    "log_gamma": _log_gamma,
}


def in_doubles(op: str, *args: Any) -> Any:
    """A function or an operator of numbers or arrays, taken as it is."""
    with np.errstate(all="ignore"):
        return _IN_DOUBLES[op](*map(np.float64, args))


class Taylor(NamedTuple):
    """The series of a function that vanishes at 0.

    An expression of the function has an order k as its `data`: it is what is left from the term in d^k on.
    """

    coefficient: Callable[[int], Fraction]
    stride: int  # 2 for an odd function
    radius: float  # a remainder is summed within it. Beyond, one of fourth order loses under 3 digits to subtraction.

    def first_terms(self, order: int) -> list[tuple[int, Fraction]]:
        """The powers before `order`, with their coefficients."""
        return [(k, self.coefficient(k)) for k in range(1, order, self.stride)]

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
