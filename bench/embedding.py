"""gfam inside other libraries, beside hand-written JAX and SciPy. Prints a Markdown table."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import scipy.stats
from timing import best_seconds, main

import gfam
import gfam.jax

jax.config.update("jax_enable_x64", True)

MODEL = gfam.marshall_olkin_g(gfam.weibull())
EXPONENTIATED = gfam.exp_g(gfam.weibull())
STEPS = 200


def by_hand(eta, log_t, event):
    """A row's log-likelihood under `MODEL`, in the logs of its parameters."""
    log_delta, log_shape, log_scale = (eta[..., k] for k in range(3))
    log_hazard = jnp.exp(log_shape) * (log_t - log_scale)
    hazard = jnp.exp(log_hazard)
    log_denominator = jnp.log1p(jnp.expm1(log_delta) * jnp.exp(-hazard))
    return log_delta - hazard - log_denominator + event * (log_shape + log_hazard - log_t - log_denominator)


def lives(n):
    rng = np.random.default_rng(n)
    t, event = rng.weibull(1.5, n), rng.random(n) < 0.7
    return MODEL.likelihood(gfam.Sample(t, event)), np.log(t), event, rng.normal(0, 0.3, (n, 3))


def by_row(n):
    like, log_t, event, eta = lives(n)
    peer = jax.jit(jax.vmap(lambda *row: (*jax.value_and_grad(by_hand)(*row), jax.hessian(by_hand)(*row))))
    held = [jnp.asarray(column) for column in (eta, log_t, event)]
    return best_seconds({"gfam": lambda: like.by_row(eta), "peer": lambda: jax.block_until_ready(peer(*held))})


def looped(functions, start):
    """The time of one gradient, in a jitted loop."""

    def loop(function):
        run = jax.jit(lambda at: jax.lax.fori_loop(0, STEPS, lambda _, at: at + 1e-9 * jax.grad(function)(at), at))
        return lambda: run(start).block_until_ready()

    seconds = best_seconds(dict(zip(("gfam", "peer"), map(loop, functions), strict=True)))
    return {name: value / STEPS for name, value in seconds.items()}


def gradient(n):
    like, log_t, event, _ = lives(n)
    functions = gfam.jax.loglik(like), lambda theta: by_hand(jnp.log(theta), log_t, event).sum()
    return looped(functions, jnp.array([1.3, 1.4, 0.9]))


def gradient_by_row(n):
    like, log_t, event, eta = lives(n)
    rows = gfam.jax.by_row(like)
    return looped((lambda eta: rows(eta).sum(), lambda eta: by_hand(eta, log_t, event).sum()), jnp.asarray(eta))


def many(model, peer, search):
    """The time of one fit to 30 points, among 2,000 of many shapes and scales."""
    rng = np.random.default_rng(0)
    x = rng.weibull(rng.uniform(0.6, 4, (2000, 1)), (2000, 30)) * rng.lognormal(0, 3, (2000, 1))
    seconds = best_seconds(
        {
            "gfam": lambda: gfam.fit_many(model, x, search=search),
            "peer": lambda: [peer.fit(row, floc=0) for row in x[:20]],
        },
        rounds=3,
    )
    return {"gfam": seconds["gfam"] / len(x), "peer": seconds["peer"] / 20}


def table():
    cases = [
        *((f"`by_row` with Hessians, {n:,} rows", "jitted JAX", by_row(n)) for n in (100, 10_000, 1_000_000)),
        *((f"A gradient of `jax.loglik`, {n:,} points", "jitted JAX", gradient(n)) for n in (100, 10_000)),
        *((f"A gradient of `jax.by_row`, {n:,} rows", "jitted JAX", gradient_by_row(n)) for n in (100, 10_000)),
        ("`fit_many`, one Weibull", "SciPy", many(gfam.weibull(), scipy.stats.weibull_min, True)),
        ("`fit_many`, one exponentiated Weibull", "SciPy", many(EXPONENTIATED, scipy.stats.exponweib, True)),
        ("The same with `search=False`", "SciPy", many(EXPONENTIATED, scipy.stats.exponweib, False)),
    ]
    lines = ["| Work | gfam, µs | Peer | Its time, µs | Times faster |", "|---|---|---|---|---|"]
    for work, peer, seconds in cases:
        ours, theirs = 1e6 * seconds["gfam"], 1e6 * seconds["peer"]
        lines.append(f"| {work} | {ours:,.1f} | {peer} | {theirs:,.1f} | {theirs / ours:.1f} |")
    return "\n".join(lines)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gfam.FitWarning)  # some samples have no interior maximum
    main(table)
