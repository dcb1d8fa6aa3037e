"""Every baseline and generator of the catalogue, by its cdf.

A baseline maps x to a `Probability`; x is a `Positive` inside the support, or an mpf on the real line.
A generator maps the `Probability` G of its base to another. Parameters are mpf, and positive unless
annotated with another `Domain`. Note that share(u, v) is u / (u + v), and decay(t) is exp(-t).
"""

import inspect
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from mpmath import inf, mp, mpf

from .arithmetic import Positive, Probability, decay, expm1, exprel, log, log1p, share
from .special import beta_cdf, gamma_cdf, normal_cdf


class Domain(Enum):
    POSITIVE = "positive"
    REAL = "real"
    SIGNED_UNIT = "[-1, 1]"
    OPEN_UNIT = "(0, 1)"
    COUNT = "positive integer"


class Signature(NamedTuple):
    bases: tuple[str, ...]  # the names of the arguments that are laws
    parameters: dict[str, Domain]
    cdf: Callable
    support: tuple | Callable | None  # of a baseline, where an end may be a parameter's name; or from the bases' ends
    options: tuple[str, ...]  # the arguments that are never fitted


SIGNATURES: dict[str, Signature] = {}


def entry(bases=(), support=None, options=()):
    def register(cdf):
        arguments = inspect.signature(cdf).parameters.values()
        parameters = {
            argument.name: cdf.__annotations__.get(argument.name, Domain.POSITIVE)
            for argument in arguments
            if argument.kind is argument.KEYWORD_ONLY and argument.name not in options
        }
        SIGNATURES[cdf.__name__] = Signature(bases, parameters, cdf, support, options)
        return cdf

    return register


lifetime = entry(support=(0, inf))
real_line = entry(support=(-inf, inf))
generator = entry(bases=("base",))


# The five families


@generator
def wtl_g(G, *, alpha, beta):
    A = (1 - (1 - G) ** 2) ** alpha
    return 1 - decay(A.odds**beta)


@generator
def ehlow_tl_g(G, *, alpha, beta, delta):
    A = (1 - (1 - G) ** 2) ** alpha
    return share(expm1(A.odds**beta), 2) ** delta  # tanh(t / 2) = (e^t - 1) / (e^t + 1)


@generator
def tiiehl_mo_g(G, *, a, delta):
    M = share((1 - G) * delta, G)
    return 1 - share(M, 2 * (1 - M)) ** a


@generator
def mo_tlhl_g(G, *, b, delta):
    B = (1 - (1 - G) ** 2) ** b
    return share(B, 2 * delta * (1 - B))


@lifetime
def hlllw(x, *, alpha, beta, c):
    R = decay(alpha * x**beta + log1p(x**c))
    return share(1 - R, 2 * R)


# Baselines


@lifetime
def exponential(x, *, scale):
    return 1 - decay(x / scale)


@lifetime
def rayleigh(x, *, scale):
    return 1 - decay((x / scale) ** 2 / 2)


@lifetime
def weibull(x, *, shape, scale):
    return 1 - decay((x / scale) ** shape)


@lifetime
def weibull_ph(x, *, shape, rate):
    return 1 - decay(rate * x**shape)


@lifetime
def log_logistic(x, *, shape, scale):
    return share((x / scale) ** shape, 1)


@lifetime
def frechet(x, *, shape, scale):
    return decay((x / scale) ** -shape)


@lifetime
def lomax(x, *, shape, scale):
    return 1 - share(1, x / scale) ** shape


@lifetime
def burr_xii(x, *, c, k, scale):
    return 1 - share(1, (x / scale) ** c) ** k


@lifetime
def burr_iii(x, *, c, k, scale):
    return share(1, (x / scale) ** -c) ** k


@entry(support=(0, "scale"))
def uniform(x, *, scale):
    return Probability((x / scale).log)


@entry(support=(0, "scale"))
def power_function(x, *, shape, scale):
    return Probability((x / scale).log) ** shape


@entry(support=(0, 1))
def kumaraswamy(x, *, a, b):
    return 1 - (1 - Probability(x.log) ** a) ** b


@lifetime
def log_logistic_weibull(x, *, alpha, beta, c):
    return 1 - decay(alpha * x**beta + log1p(x**c))


@lifetime
def gompertz(x, *, shape, scale):
    return 1 - decay(shape * expm1(x / scale))


@lifetime
def chen(x, *, shape, rate):
    return 1 - decay(rate * expm1(x**shape))


@lifetime
def power_generalized_weibull(x, *, shape, power, scale):
    return 1 - decay(expm1(power * log1p((x / scale) ** shape)))


@lifetime
def linear_failure_rate(x, *, a, b):
    return 1 - decay(a * x + b * x**2 / 2)


@lifetime
def lindley(x, *, theta):
    u = theta * x / (1 + theta)
    return 1 - decay(u * (theta + (1 - (log1p(u) / u).value)))  # -log S = theta x - log(1 + u)


@real_line
def normal(x, *, loc: Domain.REAL, scale):
    return normal_cdf((x - loc) / scale)


@real_line
def logistic(x, *, loc: Domain.REAL, scale):
    return share(Positive((x - loc) / scale), 1)


@lifetime
def lognormal(x, *, mu: Domain.REAL, sigma):
    return normal_cdf((x.log - mu) / sigma)


@lifetime
def generalized_half_normal(x, *, shape, scale):
    return gamma_cdf((x / scale) ** (2 * shape) / 2, mpf(0.5))  # 2 Phi(w) - 1 = P(1/2, w^2 / 2)


@lifetime
def gamma(x, *, shape, scale):
    return gamma_cdf(x / scale, shape)


@lifetime
def birnbaum_saunders(x, *, shape, scale):
    z = x / scale
    return normal_cdf(((z**0.5).value - (z**-0.5).value) / shape)


@lifetime
def generalized_gamma(x, *, mu: Domain.REAL, sigma, q: Domain.REAL):
    w = (x.log - mu) / sigma
    if q == 0:
        return normal_cdf(w)
    P = gamma_cdf(Positive(q * w) / q**2, q**-2)
    return P if q > 0 else 1 - P


@entry(support=(0, inf), options=("knots", "link"))
def spline(x, *, gamma0: Domain.REAL, gamma1: Domain.REAL, gamma2: Domain.REAL, gamma3: Domain.REAL, knots, link):
    """With four knots."""
    y, (first, *inner, last) = x.log, map(log, knots)
    s = gamma0 + gamma1 * y
    with mp.extraprec(2 * max(0, mp.mag(y))):  # what the cubes cancel
        for coefficient, knot in zip((gamma2, gamma3), inner, strict=True):
            r = (last - knot) / (last - first)
            s += coefficient * (max(y - knot, 0) ** 3 - r * max(y - first, 0) ** 3 - (1 - r) * max(y - last, 0) ** 3)
    if link == "normal":
        return normal_cdf(s)
    return 1 - decay(Positive(s)) if link == "hazard" else share(Positive(s), 1)


# Generators


@generator
def exp_g(G, *, power):
    return G**power


@generator
def lehmann_g(G, *, power):
    return 1 - (1 - G) ** power


@generator
def kumaraswamy_g(G, *, a, b):
    return 1 - (1 - G**a) ** b


@generator
def marshall_olkin_g(G, *, delta):
    return share(G, delta * (1 - G))


@generator
def topp_leone_g(G, *, b):
    return (1 - (1 - G) ** 2) ** b


@generator
def half_logistic_g(G):
    return share(G, 2 * (1 - G))


@generator
def type2_half_logistic_g(G):
    return share(2 * G, 1 - G)


@generator
def odd_log_logistic_g(G, *, alpha):
    return share(G.odds**alpha, 1)


@generator
def odd_weibull_g(G, *, alpha, beta):
    return 1 - decay(alpha * G.odds**beta)


@entry(bases=("first", "second"))
def minimum(G1, G2):
    return 1 - decay((1 - G1).neglog + (1 - G2).neglog)


@generator
def exp_generalized_g(G, *, a, b):
    return (1 - (1 - G) ** a) ** b


@generator
def odd_lindley_g(G, *, lam):
    return lindley(G.odds, theta=lam)


@generator
def beta_g(G, *, a, b):
    return beta_cdf(G, a, b)


@generator
def mcdonald_g(G, *, a, b, c):
    return beta_cdf(G**c, a, b)


@generator
def gamma_g(G, *, a):
    return gamma_cdf((1 - G).neglog, a)


@generator
def ristic_balakrishnan_g(G, *, a):
    return 1 - gamma_cdf(G.neglog, a)


@generator
def transmuted_g(G, *, lam: Domain.SIGNED_UNIT):
    S = 1 - G
    return share(G * (G + (1 + lam) * S), S * (S + (1 - lam) * G))  # G (1 + lam S) and S (1 - lam G)


@generator
def poisson_g(G, *, lam: Domain.REAL):
    S = 1 - G
    return share(G * exprel(lam * G.value), S * exprel(-lam * S.value))  # odds (e^lam G - 1) / (1 - e^-lam S)


@generator
def order_statistic(G, *, i: Domain.COUNT, n: Domain.COUNT):
    return beta_cdf(G, i, n - i + 1)


# The support that each link of `tx` asks of the outer law.
LINKS = {"odds": (0, inf), "cumhazard": (0, inf), "logit": (-inf, inf), "neglog": (0, inf)}


@entry(bases=("base", "outer"), options=("link",))
def tx(G, outer_cdf, link):
    if link == "neglog":
        return 1 - outer_cdf(G.neglog)
    return outer_cdf({"odds": G.odds, "cumhazard": (1 - G).neglog, "logit": G.logit}[link])
