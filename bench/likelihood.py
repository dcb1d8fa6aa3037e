"""The log-likelihood, its gradient and its Hessian, beside NumPy, jitted JAX and vectorised C. Nanoseconds a point.

gfam runs twice: by default, and over every point. Sizes given as arguments limit it to those.
"""

import sys
from functools import partial

import jax
import numpy as np
from formulas import FORMULAS, SPECIAL, Formula
from timing import best_seconds, main
from vectorised_c import compiled

from gfam._compiler.assemble import assemble
from gfam._compiler.graph import Graph

jax.config.update("jax_enable_x64", True)

SIZES = {"value": (100, 10_000, 1_000_000), "gradient": (100, 10_000, 1_000_000), "hessian": (10_000,)}


def contest(formula: Formula, work: str, n: int) -> dict[str, float]:
    x, theta = np.random.default_rng(0).uniform(0.2, 3.5, n), np.array(formula.theta)
    log_x = np.log(x) if formula.takes_log else x
    likelihoods = {"gfam": formula.model.likelihood(x), "every point": formula.model.likelihood(x, compress=False)}

    def total(xp, theta, log_x):
        return formula.logpdf(xp, log_x, *theta).sum()

    derive = {"value": lambda f: f, "gradient": jax.value_and_grad, "hessian": jax.hessian}[work]
    jitted, on_device = jax.jit(derive(partial(total, jax.numpy))), jax.numpy.asarray(log_x)
    method = {"value": "__call__", "gradient": "value_and_grad", "hessian": "hessian"}[work]
    calls = {name: partial(getattr(like, method), theta) for name, like in likelihoods.items()}
    calls["JAX"] = lambda: jax.block_until_ready(jitted(theta, on_device))
    if work == "value":
        calls["NumPy"] = partial(total, np, theta, log_x)
    if work != "hessian" and n == 1_000_000:  # where the cost of a call through ctypes is nothing
        calls["C"] = partial(compiled(formula, work == "gradient"), theta, log_x)
    ours, *others = (np.hstack(jax.tree.leaves(call())) for call in calls.values())
    for theirs in others:
        np.testing.assert_allclose(ours, theirs, rtol=1e-8)
    if work == "value":
        calls["preparing"] = lambda: formula.model.likelihood(x)(theta)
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
