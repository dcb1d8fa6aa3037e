"""Typed formulas: their likelihoods beside the built-in's and jitted JAX, in ns a point; and compiling, in ms."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from timing import best_seconds, first_seconds, main

import gfam

jax.config.update("jax_enable_x64", True)

SIZES = (100, 10_000, 1_000_000)
WTL = "1 - exp(-((1 - (1 - G)**2)**alpha / (1 - (1 - (1 - G)**2)**alpha))**beta)"


# The log of each generator's derivative, as a careful user would simplify it by hand.


def sine(cdf, sf, alpha):
    log_cdf = jnp.log(cdf)
    return jnp.log(jnp.pi / 2 * alpha) + (alpha - 1) * log_cdf + jnp.log(jnp.cos(jnp.pi / 2 * jnp.exp(alpha * log_cdf)))


def transmuted(cdf, sf, lam):
    return jnp.log(1 + lam - 2 * lam * cdf)


def alpha_power(cdf, sf, alpha):
    return jnp.log(jnp.log(alpha) / (alpha - 1)) + cdf * jnp.log(alpha)


def odd_lindley(cdf, sf, a):
    return jnp.log(a**2 / (1 + a)) - 3 * jnp.log(sf) - a * cdf / sf


NO_CHAINS = {
    "sin(pi / 2 * G**alpha)": (sine, 2.1),
    "(1 + lam) * G - lam * G**2": (transmuted, 0.6),
    "(alpha**G - 1) / (alpha - 1)": (alpha_power, 2.1),
    "1 - (a + (1 - G)) / ((1 + a) * (1 - G)) * exp(-a * G / (1 - G))": (odd_lindley, 0.6),
}


def data(n: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(0.2, 3.5, n)


def ours(model: gfam.Distribution, work: str, x: np.ndarray, theta: np.ndarray) -> partial:
    like = model.likelihood(x, compress=False)
    return partial(like if work == "value" else like.value_and_grad, theta)


def race(calls: dict, n: int) -> dict[str, float]:
    first, second = (np.hstack(jax.tree.leaves(call())) for call in calls.values())
    np.testing.assert_allclose(first, second, rtol=1e-8)
    return {name: seconds / n * 1e9 for name, seconds in best_seconds(calls).items()}


def beside_built_in(work: str, n: int) -> dict[str, float]:
    models = {"typed": gfam.formula_g(gfam.weibull(), WTL), "built-in": gfam.wtl_g(gfam.weibull())}
    return race({name: ours(model, work, data(n), np.array([2.1, 1.7, 1.9, 3])) for name, model in models.items()}, n)


def beside_jax(text: str, work: str, n: int) -> dict[str, float]:
    log_slope, own = NO_CHAINS[text]

    def total(theta, log_x):
        own, shape, scale = theta
        log_z = log_x - jnp.log(scale)
        hazard = jnp.exp(shape * log_z)
        log_base = jnp.log(shape / scale) + (shape - 1) * log_z - hazard
        return (log_base + log_slope(-jnp.expm1(-hazard), jnp.exp(-hazard), own)).sum()

    x, theta = data(n), np.array([own, 1.9, 3])
    jitted, log_x = jax.jit(total if work == "value" else jax.value_and_grad(total)), jnp.log(x)
    typed = ours(gfam.formula_g(gfam.weibull(), text), work, x, theta)
    return race({"typed": typed, "JAX": lambda: jax.block_until_ready(jitted(theta, log_x))}, n)


def compiling(text: str) -> float:
    """From the text to a first density and gradient, which includes importing what reads formulas."""
    work = f"""
model = gfam.formula_g(gfam.weibull(), {text!r})
theta = dict.fromkeys(model.free, 0.6)
model.bind(**theta).logpdf(x), model.likelihood(x).value_and_grad(theta)"""
    return 1e3 * first_seconds("x = np.linspace(0.2, 3.5, 100)", work)


def measure() -> dict:
    compiles = {text: compiling(text) for text in (WTL, *NO_CHAINS)}
    contests = {}
    for work in ("value", "gradient"):
        for n in SIZES:
            contests[f"{work} {n}"] = {WTL: beside_built_in(work, n)}
            contests[f"{work} {n}"] |= {text: beside_jax(text, work, n) for text in NO_CHAINS}
    return {"contests": contests, "compiling": compiles}


if __name__ == "__main__":
    main(measure)
