"""The log-likelihood, its gradient and its Hessian, beside NumPy and jitted JAX. Nanoseconds a point.

Sizes given as arguments limit it to those.
"""

import sys
from functools import partial

import jax
import numpy as np
from formulas import FORMULAS, SPECIAL, Formula
from timing import best_seconds, main

from gfam._compiler.assemble import assemble
from gfam._compiler.graph import Graph

jax.config.update("jax_enable_x64", True)

SIZES = {"value": (100, 10_000, 1_000_000), "gradient": (100, 10_000, 1_000_000), "hessian": (10_000,)}


def contest(formula: Formula, work: str, n: int) -> dict[str, float]:
    x, theta = np.random.default_rng(0).uniform(0.2, 3.5, n), np.array(formula.theta)
    log_x, like = np.log(x) if formula.takes_log else x, formula.model.likelihood(x)

    def total(xp, theta, log_x):
        return formula.logpdf(xp, log_x, *theta).sum()

    derive = {"value": lambda f: f, "gradient": jax.value_and_grad, "hessian": jax.hessian}[work]
    jitted, on_device = jax.jit(derive(partial(total, jax.numpy))), jax.numpy.asarray(log_x)
    calls = {
        "gfam": partial({"value": like, "gradient": like.value_and_grad, "hessian": like.hessian}[work], theta),
        "JAX": lambda: jax.block_until_ready(jitted(theta, on_device)),
    }
    if work == "value":
        calls["NumPy"] = partial(total, np, theta, log_x)
    ours, theirs = (np.hstack(jax.tree.leaves(calls[name]())) for name in ("gfam", "JAX"))
    np.testing.assert_allclose(ours, theirs, rtol=1e-8)
    return {name: seconds / n * 1e9 for name, seconds in best_seconds(calls).items()}


def primitive_costs(n: int = 16_384, depth: int = 32) -> dict[str, float]:
    """One vector exp and one vector log, from programs that do nothing else."""

    def chain(*ops: str):
        graph = Graph()
        y = graph.column("x")
        for op in ops * depth:
            y = graph.apply(op, -y if op == "exp_near" else y)
        return partial(assemble([y], 0).program.map, np.empty(0), [np.full(n, 0.5)], [np.empty(n)])

    seconds = best_seconds({"none": chain(), "exp": chain("exp_near"), "both": chain("exp_near", "log_near")})
    each = 1e9 / (n * depth)
    return {"exp": (seconds["exp"] - seconds["none"]) * each, "log": (seconds["both"] - seconds["exp"]) * each}


def measure() -> dict:
    contests = {
        f"{work} {n}": {formula.text: contest(formula, work, n) for formula in FORMULAS}
        for work, sizes in SIZES.items()
        for n in sizes
        if str(n) in sys.argv or len(sys.argv) == 1
    }
    special = {work: {formula.text: contest(formula, work, 10_000) for formula in SPECIAL} for work in SIZES}
    return {"contests": contests, "special": special, "primitives": primitive_costs()}


if __name__ == "__main__":
    main(measure)
