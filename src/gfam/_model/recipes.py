"""The catalogue as chains. This is all that the library knows of any family.

A recipe's arguments are its bases (chains), its parameters, and after `*` its options. A parameter is positive
unless the decorator gives its domain. A recipe that takes `constant` makes slots of its numerical options with it, so
that one program serves them all.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from gfam._base.charts import Chart
from gfam._base.parameters import BOUND, OPEN_UNIT, POSITIVE, REAL, SIGNED_UNIT, Domain, Number, Slot
from gfam._steps.affine import Divide, Offset
from gfam._steps.beta import Beta
from gfam._steps.chain import Chain, X
from gfam._steps.combination import ExponentiateInto, Maximum, Minimum
from gfam._steps.elementary import LogRatio, Sinh, Uniform
from gfam._steps.functions import NARROW_WIDTH
from gfam._steps.gamma import Gamma, Prentice
from gfam._steps.mixture import Cured, Mixture
from gfam._steps.normal import Normal
from gfam._steps.truncated import Truncated
from gfam._steps.warps import Lindley, Poisson, Spline, Transmuted

LOG_X, ODDS, HAZARD, REVERSED = Chart.LOG_X, Chart.ODDS, Chart.HAZARD, Chart.REVERSED
Constant: TypeAlias = Callable[[Any, Domain], Number]


class Recipe(NamedTuple):
    build: Callable[..., Chain]
    bases: tuple[str, ...]
    parameters: dict[str, Domain]
    is_generator: bool  # its cdf is a function of that of its first base
    has_constants: bool


RECIPES: dict[str, Recipe] = {}
Builder = TypeVar("Builder", bound=Callable[..., Chain])


def recipe(*, acts_on_x: bool = False, **domains: Domain) -> Callable[[Builder], Builder]:
    def register(build: Builder) -> Builder:
        arguments = build.__annotations__.items()
        bases = tuple(name for name, kind in arguments if kind == "Chain" and name != "return")
        parameters = {name: domains.get(name, POSITIVE) for name, kind in arguments if kind == "Number"}
        has_constants = "constant" in build.__annotations__
        RECIPES[build.__name__] = Recipe(build, bases, parameters, bool(bases) and not acts_on_x, has_constants)
        return build

    return register


def log_z(scale: Number = 1) -> Chain:
    return X.then(LogRatio(scale, False), LOG_X)


def odd_exponential(base: Chain) -> Chain:
    """1 - exp(-G / S)."""
    return base.to(ODDS).read_as(HAZARD)


# Baselines


@recipe()
def exponential(scale: Number) -> Chain:
    return weibull(1, scale)


@recipe()
def rayleigh(scale: Number) -> Chain:
    return weibull(2, scale).shift(0.5)


@recipe()
def weibull(shape: Number, scale: Number) -> Chain:
    return log_z(scale).scale(shape).read_as(HAZARD)


@recipe()
def weibull_ph(shape: Number, rate: Number) -> Chain:
    return lehmann_g(weibull(shape, 1), rate)


@recipe()
def log_logistic(shape: Number, scale: Number) -> Chain:
    return log_z(scale).scale(shape).read_as(ODDS)


@recipe()
def frechet(shape: Number, scale: Number) -> Chain:
    return log_z(scale).scale(shape).read_as(REVERSED)


@recipe()
def lomax(shape: Number, scale: Number) -> Chain:
    return burr_xii(1, shape, scale)


@recipe()
def burr_xii(c: Number, k: Number, scale: Number) -> Chain:
    return lehmann_g(log_logistic(c, scale), k)


@recipe()
def burr_iii(c: Number, k: Number, scale: Number) -> Chain:
    return exp_g(log_logistic(c, scale), k)


@recipe()
def uniform(scale: Number) -> Chain:
    return X.then(LogRatio(scale, True)).then(Uniform(), REVERSED)


@recipe()
def power_function(shape: Number, scale: Number) -> Chain:
    return exp_g(uniform(scale), shape)


@recipe()
def kumaraswamy(a: Number, b: Number) -> Chain:
    return kumaraswamy_g(uniform(1), a, b)


@recipe()
def log_logistic_weibull(alpha: Number, beta: Number, c: Number) -> Chain:
    return minimum(log_logistic(c, 1), weibull_ph(beta, alpha))


@recipe()
def gompertz(shape: Number, scale: Number) -> Chain:
    return odd_exponential(exponential(scale)).shift(shape)


@recipe()
def chen(shape: Number, rate: Number) -> Chain:
    return odd_exponential(weibull(shape, 1)).shift(rate)


@recipe()
def power_generalized_weibull(shape: Number, power: Number, scale: Number) -> Chain:
    return odd_exponential(burr_xii(shape, power, scale))


@recipe()
def linear_failure_rate(a: Number, b: Number) -> Chain:
    return minimum(weibull_ph(1, a), lehmann_g(rayleigh(1), b))


@recipe()
def lindley(theta: Number) -> Chain:
    return log_z().then(Lindley(theta), HAZARD)


@recipe(loc=REAL)
def normal(loc: Number, scale: Number) -> Chain:
    return X.then(Offset(loc)).then(Divide(scale, -1)).then(Normal(), ODDS)


@recipe(loc=REAL)
def logistic(loc: Number, scale: Number) -> Chain:
    return X.then(Offset(loc)).then(Divide(scale, -1)).read_as(ODDS)


@recipe(mu=REAL)
def lognormal(mu: Number, sigma: Number) -> Chain:
    return log_z().read_as(Chart.X).feed(normal(mu, sigma))


@recipe()
def generalized_half_normal(shape: Number, scale: Number) -> Chain:
    return log_z(scale).scale(shape).scale(2).feed(gamma(0.5, 2))  # a squared normal is chi-square


@recipe()
def gamma(shape: Number, scale: Number) -> Chain:
    return log_z(scale).then(Gamma(shape), ODDS)


@recipe()
def birnbaum_saunders(shape: Number, scale: Number) -> Chain:
    return log_z(scale).then(Sinh()).scale(shape, -1).then(Normal(), ODDS)


@recipe(mu=REAL, q=REAL)
def generalized_gamma(mu: Number, sigma: Number, q: Number) -> Chain:
    return log_z().then(Offset(mu)).then(Divide(sigma, -1)).then(Prentice(q), ODDS)


@recipe()
def spline(*gammas: Slot, knots: tuple[float, ...], link: str) -> Chain:
    """It has a parameter for each knot, which `Expression` names."""
    curve = log_z().then(Spline(knots, gammas), HAZARD if link == "hazard" else ODDS)
    return curve.then(Normal()) if link == "normal" else curve


# Generators


@recipe()
def exp_g(base: Chain, power: Number) -> Chain:
    return base.to(REVERSED).shift(power, -1)


@recipe()
def lehmann_g(base: Chain, power: Number) -> Chain:
    return base.to(HAZARD).shift(power)


@recipe()
def kumaraswamy_g(base: Chain, a: Number, b: Number) -> Chain:
    return lehmann_g(exp_g(base, a), b)


@recipe()
def marshall_olkin_g(base: Chain, delta: Number) -> Chain:
    return base.to(ODDS).shift(delta, -1)


@recipe()
def topp_leone_g(base: Chain, b: Number) -> Chain:
    return exp_generalized_g(base, 2, b)


@recipe()
def half_logistic_g(base: Chain) -> Chain:
    return marshall_olkin_g(base, 2)


@recipe()
def type2_half_logistic_g(base: Chain) -> Chain:
    return marshall_olkin_g(base, 0.5)


@recipe()
def odd_log_logistic_g(base: Chain, alpha: Number) -> Chain:
    return base.to(ODDS).scale(alpha)


@recipe()
def odd_weibull_g(base: Chain, alpha: Number, beta: Number) -> Chain:
    return odd_exponential(odd_log_logistic_g(base, beta)).shift(alpha)


@recipe(acts_on_x=True)
def minimum(first: Chain, second: Chain) -> Chain:
    return X.then(Minimum(first.to(HAZARD), second.to(HAZARD)), HAZARD)


@recipe()
def exp_generalized_g(base: Chain, a: Number, b: Number) -> Chain:
    return exp_g(lehmann_g(base, a), b)


@recipe()
def odd_lindley_g(base: Chain, lam: Number) -> Chain:
    return tx(base, lindley(lam), link="odds")


@recipe()
def beta_g(base: Chain, a: Number, b: Number) -> Chain:
    return base.to(ODDS).then(Beta(a, b))


@recipe()
def mcdonald_g(base: Chain, a: Number, b: Number, c: Number) -> Chain:
    return beta_g(exp_g(base, c), a, b)


@recipe()
def gamma_g(base: Chain, a: Number) -> Chain:
    return tx(base, gamma(a, 1), link="cumhazard")


@recipe()
def ristic_balakrishnan_g(base: Chain, a: Number) -> Chain:
    return tx(base, gamma(a, 1), link="neglog")


@recipe(lam=SIGNED_UNIT)
def transmuted_g(base: Chain, lam: Number) -> Chain:
    return base.to(ODDS).then(Transmuted(lam))


@recipe(lam=REAL)
def poisson_g(base: Chain, lam: Number) -> Chain:
    return base.to(ODDS).then(Poisson(lam))


@recipe()
def tx(base: Chain, outer: Chain, *, link: str) -> Chain:
    if link == "neglog":
        return tx(base.to(REVERSED).reflect(), outer, link="cumhazard").reflect()
    source, target = {"odds": (ODDS, LOG_X), "cumhazard": (HAZARD, LOG_X), "logit": (ODDS, Chart.X)}[link]
    return base.to(source).read_as(target).feed(outer)


@recipe()
def order_statistic(base: Chain, *, i: Any, n: Any, constant: Constant) -> Chain:
    if not np.ndim(i) and i == 1:
        return lehmann_g(base, constant(n, POSITIVE)) if np.ndim(n) or n > 1 else base
    if not np.ndim(i - n) and i == n:
        return exp_g(base, constant(n, POSITIVE))
    return beta_g(base, constant(i, POSITIVE), constant(n - i + 1, POSITIVE))


# The five families


@recipe()
def wtl_g(base: Chain, alpha: Number, beta: Number) -> Chain:
    return odd_weibull_g(topp_leone_g(base, alpha), 1, beta)


@recipe()
def ehlow_tl_g(base: Chain, alpha: Number, beta: Number, delta: Number) -> Chain:
    return exp_g(half_logistic_g(wtl_g(base, alpha, beta)), delta)


@recipe()
def tiiehl_mo_g(base: Chain, a: Number, delta: Number) -> Chain:
    return lehmann_g(type2_half_logistic_g(marshall_olkin_g(base, delta)), a)


@recipe()
def mo_tlhl_g(base: Chain, b: Number, delta: Number) -> Chain:
    return marshall_olkin_g(half_logistic_g(topp_leone_g(base, b)), delta)


@recipe()
def hlllw(alpha: Number, beta: Number, c: Number) -> Chain:
    return half_logistic_g(log_logistic_weibull(alpha, beta, c))


# Transforms and combinations


def through_log(base: Chain, user: str, scale: Number = 1) -> tuple[Chain, Chain]:
    """log(x / scale), and the base as a function of log x."""
    rest = base.from_log() if base.starts_with_log else Chain((ExponentiateInto(base, user), *base.steps), base.chart)
    return X.then(LogRatio(scale, is_bounded(rest))), rest


def is_bounded(chain: Chain) -> bool:
    return not all(math.isinf(end) for end in chain.fixed_ends())


def proper(base: Chain, user: str, place: str) -> Chain:
    if not base.is_proper:
        raise ValueError(f"{user} would put the cured share of its base at {place}; apply cure last")
    return base


@recipe(acts_on_x=True, loc=REAL)
def shifted(base: Chain, loc: Number) -> Chain:
    return X.then(Offset(loc)).feed(base)


@recipe(acts_on_x=True)
def scaled(base: Chain, scale: Number) -> Chain:
    ends = base.fixed_ends()
    if base.starts_with_log and all(end in (0, 1, math.inf) for end in ends):  # another end would be rounded by its log
        log_z, rest = through_log(base, "scaled", scale)
        return log_z.feed(rest)
    return X.then(Divide(scale, -1)).feed(base)


@recipe(acts_on_x=True)
def powered(base: Chain, power: Number) -> Chain:
    log_x, rest = through_log(base, "powered")
    return log_x.scale(power).feed(rest)


@recipe(acts_on_x=True)
def reciprocal(base: Chain) -> Chain:
    log_x, rest = through_log(proper(base, "reciprocal", "0"), "reciprocal")
    return log_x.reflect().feed(rest).reflect()


@recipe(acts_on_x=True)
def negated(base: Chain) -> Chain:
    return X.reflect().feed(proper(base, "negated", "-inf")).reflect()


@recipe(acts_on_x=True)
def log_of(base: Chain) -> Chain:
    return through_log(base, "log_of")[1]


@recipe(acts_on_x=True)
def exp_of(base: Chain) -> Chain:
    return X.then(LogRatio(1, is_bounded(base))).feed(base)


@recipe(acts_on_x=True)
def truncated(base: Chain, *, lower: Any = -math.inf, upper: Any = math.inf, constant: Constant) -> Chain:
    """A single bound that cuts nothing off is left out."""
    start, end = base.fixed_ends()
    if isinstance(lower, float) and isinstance(upper, float):
        if not (upper <= start or lower >= end):  # or else the step refuses them, and names both
            lower, upper = -math.inf if lower <= start else lower, math.inf if upper >= end else upper
        is_narrow = upper - lower < NARROW_WIDTH * max(abs(lower), abs(upper), 1)
    else:
        is_narrow = np.any(upper - lower < NARROW_WIDTH * np.maximum(np.maximum(abs(lower), abs(upper)), 1))
    bounds = [one if isinstance(one, float) and math.isinf(one) else constant(one, BOUND) for one in (lower, upper)]
    step = Truncated(base, bounds[0], bounds[1], bool(is_narrow))
    return base if bounds == [-math.inf, math.inf] else X.then(step, step.chart)


@recipe(acts_on_x=True)
def maximum(first: Chain, second: Chain) -> Chain:
    return X.then(Maximum(first.to(REVERSED), second.to(REVERSED)), REVERSED)


@recipe(acts_on_x=True, weight=OPEN_UNIT)
def mixture(first: Chain, second: Chain, weight: Number) -> Chain:
    return X.then(Mixture(first, second, weight), ODDS)


@recipe(acts_on_x=True, cured=OPEN_UNIT)
def cure(base: Chain, cured: Number) -> Chain:
    return X.then(Cured(base, cured), ODDS)
