"""The five families as a careful user would type them, for NumPy or JAX (`xp`): the peers of every benchmark.

They are simplified by hand and use expm1 and log1p. `logpdf` is given log x, which a likelihood needs only once.
"""

from importlib import import_module
from typing import Any

import numpy as np

import gfam


class Formula:
    text: str
    theta: tuple[float, ...]
    takes_log = True  # or else `logpdf` is given x
    # The calls of exp and of log that one point of the likelihood cannot avoid. A log that is only summed is not
    # among them, as one log of a product serves many points.
    exps: int
    logs: int

    @property
    def model(self) -> gfam.Distribution:
        return gfam.parse(self.text)

    @property
    def dist(self) -> gfam.Distribution:
        return self.model.bind(**dict(zip(self.model.free, self.theta, strict=True)))

    def logpdf(self, xp: Any, log_x: Any, *theta: Any) -> Any:
        raise NotImplementedError

    def cdf(self, x: Any, *theta: Any) -> Any:
        raise NotImplementedError

    def ppf(self, p: Any, *theta: Any) -> Any:
        raise NotImplementedError


def _topp_leone_odds(xp, log_sf, alpha):
    """log(1 - S^2), and the log-odds of its power alpha."""
    log_base = xp.log(-xp.expm1(2 * log_sf))
    return log_base, -xp.log(xp.expm1(-alpha * log_base))


def _topp_leone_hazard(odds, alpha):
    """-log S of the base, at which the Topp-Leone cdf has these odds."""
    return -0.5 * np.log(-np.expm1(-np.log1p(1 / odds) / alpha))


class WTL(Formula):
    text, theta, exps, logs = "wtl_g(weibull())", (2.1, 1.7, 1.9, 3.0), 4, 2

    def logpdf(self, xp, log_x, alpha, beta, shape, scale):
        log_z = log_x - xp.log(scale)
        hazard = xp.exp(shape * log_z)
        log_base, log_odds = _topp_leone_odds(xp, -hazard, alpha)
        varying = (shape - 1) * log_z - 2 * hazard - (alpha + 1) * log_base + (beta + 1) * log_odds
        return xp.log(2 * alpha * beta * shape / scale) + varying - xp.exp(beta * log_odds)

    def cdf(self, x, alpha, beta, shape, scale):
        return -np.expm1(-np.exp(beta * _topp_leone_odds(np, -((x / scale) ** shape), alpha)[1]))

    def ppf(self, p, alpha, beta, shape, scale):
        return scale * _topp_leone_hazard((-np.log1p(-p)) ** (1 / beta), alpha) ** (1 / shape)


class EHLOW(Formula):
    text, theta, exps, logs = "ehlow_tl_g(log_logistic(scale=1))", (3.4, 0.6, 0.9, 1.3), 5, 3

    def logpdf(self, xp, log_x, alpha, beta, delta, shape):
        log_sf = -xp.log1p(xp.exp(shape * log_x))
        log_base, log_odds = _topp_leone_odds(xp, log_sf, alpha)
        t = xp.exp(beta * log_odds)
        rise = -xp.expm1(-t)
        varying = (shape - 1) * log_x + 3 * log_sf - (alpha + 1) * log_base + (beta + 1) * log_odds - t
        outer = (delta - 1) * xp.log(rise) - (delta + 1) * xp.log(2 - rise)
        return xp.log(4 * alpha * beta * delta * shape) + varying + outer

    def cdf(self, x, alpha, beta, delta, shape):
        return np.tanh(0.5 * np.exp(beta * _topp_leone_odds(np, -np.log1p(x**shape), alpha)[1])) ** delta

    def ppf(self, p, alpha, beta, delta, shape):
        return np.expm1(_topp_leone_hazard((2 * np.arctanh(p ** (1 / delta))) ** (1 / beta), alpha)) ** (1 / shape)


class HLLLW(Formula):
    text, theta, exps, logs = "hlllw()", (0.78, 0.53, 2.2), 3, 0

    def logpdf(self, xp, log_x, alpha, beta, c):
        hazard, odds = alpha * xp.exp(beta * log_x), xp.exp(c * log_x)
        ratio = (c * odds + beta * hazard * (1 + odds)) / (1 + odds + xp.exp(-hazard)) ** 2
        return xp.log(2 * ratio) - hazard - log_x

    def cdf(self, x, alpha, beta, c):
        rest = np.exp(-alpha * x**beta) / (1 + x**c)
        return (1 - rest) / (1 + rest)

    def ppf(self, p, alpha, beta, c):
        """There is no closed form: Newton's method in log x, from above, on the whole array at once."""
        target = 2 * np.arctanh(p)
        log_x = np.minimum(np.log(target / alpha) / beta, np.log(np.expm1(target)) / c)
        for _ in range(50):
            hazard, odds = alpha * np.exp(beta * log_x), np.exp(c * log_x)
            step = (hazard + np.log1p(odds) - target) / (beta * hazard + c * odds / (1 + odds))
            log_x -= step
            if np.abs(step).max() < 1e-8:
                break
        return np.exp(log_x)


class TIIEHL(Formula):
    text, theta, exps, logs = "tiiehl_mo_g(weibull(scale=1))", (0.27, 11.9, 0.78), 2, 0

    def logpdf(self, xp, log_x, a, delta, shape):
        hazard = xp.exp(shape * log_x)
        varying = (shape - 1) * log_x - a * hazard - (a + 1) * xp.log(2 + (delta - 2) * xp.exp(-hazard))
        return (xp.log(2 * a * shape) + a * xp.log(delta)) + varying

    def cdf(self, x, a, delta, shape):
        return 1 - (1 + 2 / delta * np.expm1(x**shape)) ** -a

    def ppf(self, p, a, delta, shape):
        return np.log1p(delta / 2 * ((1 - p) ** (-1 / a) - 1)) ** (1 / shape)


class MOTLHL(Formula):
    text, theta, exps, logs = "mo_tlhl_g(weibull_ph())", (1.1, 2.05, 0.66, 1.06), 3, 1

    def logpdf(self, xp, log_x, b, delta, shape, rate):
        doubled = 2 * rate * xp.exp(shape * log_x)
        log_base = xp.log(-xp.expm1(-doubled))
        varying = (shape - 1) * log_x - doubled + (b - 1) * log_base
        return (
            xp.log(4 * b * delta * shape * rate)
            + varying
            - 2 * xp.log(2 * delta + (1 - 2 * delta) * xp.exp(b * log_base))
        )

    def cdf(self, x, b, delta, shape, rate):
        inner = (-np.expm1(-2 * rate * x**shape)) ** b
        return inner / (2 * delta + (1 - 2 * delta) * inner)

    def ppf(self, p, b, delta, shape, rate):
        return (_topp_leone_hazard(2 * delta * p / (1 - p), b) / rate) ** (1 / shape)


class WTLOver(Formula):
    """WTL-G over a baseline that needs a special function. It has only a density."""

    def baseline(self, xp: Any, given: Any, *theta: Any) -> tuple[Any, Any]:
        """The log-density and the survival function."""
        raise NotImplementedError

    def logpdf(self, xp, given, alpha, beta, *theta):
        log_density, sf = self.baseline(xp, given, *theta)
        log_base = xp.log1p(-sf * sf)
        log_odds = -xp.log(xp.expm1(-alpha * log_base))
        varying = log_density - (alpha + 1) * log_base + (beta + 1) * log_odds - xp.exp(beta * log_odds)
        return xp.log(2 * alpha * beta * sf) + varying


def _erfc(xp, z):
    return import_module("scipy.special" if xp is np else "jax.scipy.special").erfc(z)


class WTLNormal(WTLOver):
    text, theta, takes_log = "wtl_g(normal())", (2.1, 0.7, 2.0, 1.5), False

    def baseline(self, xp, x, loc, scale):
        z = (x - loc) / (np.sqrt(2) * scale)
        return -z * z - xp.log(np.sqrt(2 * np.pi) * scale), 0.5 * _erfc(xp, z)


class WTLHalfNormal(WTLOver):
    text, theta = "wtl_g(generalized_half_normal())", (2.1, 0.7, 1.3, 3.0)

    def baseline(self, xp, log_x, shape, scale):
        log_z = shape * (log_x - xp.log(scale)) - np.log(2) / 2
        z = xp.exp(log_z)
        return xp.log(2 / np.sqrt(np.pi) * shape) + log_z - log_x - z * z, _erfc(xp, z)


class WTLLindley(WTLOver):
    text, theta, takes_log = "wtl_g(lindley())", (2.1, 0.7, 0.6), False

    def baseline(self, xp, x, rate):
        share = rate / (rate + 1)
        return xp.log(rate * share * (x + 1)) - rate * x, xp.exp(-rate * x) * (share * x + 1)


FORMULAS = (WTL(), EHLOW(), HLLLW(), TIIEHL(), MOTLHL())
SPECIAL = (WTLNormal(), WTLHalfNormal(), WTLLindley())
