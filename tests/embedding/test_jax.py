"""gfam.jax, beside the same likelihood written in JAX."""

import gc
import subprocess
import sys
import weakref

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.stats

import gfam
import gfam.jax

jax.config.update("jax_enable_x64", True)

RNG = np.random.default_rng(0)
T, EVENT = RNG.weibull(1.5, 40), RNG.random(40) < 0.7
LIKE = gfam.weibull().likelihood(gfam.Sample(T, EVENT))


def rows(eta):
    z = jnp.exp(eta[..., 0]) * (np.log(T) - eta[..., 1])
    return EVENT * (eta[..., 0] + z - np.log(T)) - jnp.exp(z)


def total(theta):
    return rows(jnp.log(theta)).sum()


TRANSFORMS = {
    "itself": lambda f: f,
    "grad": jax.grad,
    "hessian": jax.hessian,
    "reverse twice": lambda f: jax.jacrev(jax.jacrev(f)),
    "vmap": lambda f: lambda x: jax.vmap(jax.value_and_grad(f), in_axes=-1)(x[..., None] * jnp.arange(1, 4)),
    "grad of vmap": lambda f: jax.grad(lambda x: jax.vmap(f)(jnp.array([x, 2 * x])).prod()),
    "loop": lambda f: lambda x: jax.lax.fori_loop(0, 5, lambda _, at: at + 1e-3 * jax.grad(f)(at), x),
}


@pytest.mark.parametrize("name", TRANSFORMS)
def test_transformations(name):
    ours, design = gfam.jax.by_row(LIKE), np.column_stack([np.ones(40), np.linspace(-1, 1, 40)])

    def regression(by_row):
        return lambda beta: by_row(design @ beta) @ np.arange(40.0)

    cases = [
        (gfam.jax.loglik(LIKE), total, jnp.array([1.2, 0.9])),
        (regression(ours), regression(rows), jnp.array([[0.1, 0.2], [-0.1, 0.3]])),
    ]
    for *functions, x in cases:
        found, wanted = (jax.tree.leaves(jax.jit(TRANSFORMS[name](function))(x)) for function in functions)
        for got, want in zip(found, wanted, strict=True):
            np.testing.assert_allclose(got, want, rtol=1e-11)


def test_without_jit_and_with_other_types():
    loglik = gfam.jax.loglik(LIKE)
    np.testing.assert_allclose(loglik([[1, 2], [2, 1]]), [total(jnp.array([1.0, 2])), total(jnp.array([2.0, 1]))])
    np.testing.assert_allclose(jax.grad(loglik)(jnp.ones(2, jnp.float32)), jax.grad(total)(jnp.ones(2)), rtol=1e-6)
    eta = jnp.asarray(RNG.normal(0, 0.3, (3, 40, 2)))
    np.testing.assert_allclose(*(jax.grad(lambda eta, f=f: f(eta).sum())(eta) for f in (gfam.jax.by_row(LIKE), rows)))
    assert np.array_equal(loglik([[0, 1], [-1, 1], [np.nan, 1]]), [-np.inf] * 3)


def test_a_scipy_base():
    loglik = gfam.jax.loglik(gfam.from_scipy(scipy.stats.weibull_min, loc=0).likelihood(gfam.Sample(T, EVENT)))
    np.testing.assert_allclose(jax.jit(jax.grad(loglik))(jnp.ones(2)), jax.grad(total)(jnp.ones(2)), rtol=1e-6)


def test_compiled_code_keeps_its_likelihood_alive_and_no_longer(monkeypatch):
    made, to_c = [], gfam.Likelihood.to_c

    def watched(like, order):
        made.append(weakref.ref(compiled := to_c(like, order)))
        return compiled

    monkeypatch.setattr(gfam.Likelihood, "to_c", watched)
    compiled = jax.jit(gfam.jax.loglik(gfam.exponential().likelihood([1.0, 3.0]))).lower(jnp.ones(1)).compile()
    jax.clear_caches()
    gc.collect()
    assert made[0]() is not None and compiled(jnp.ones(1)) == pytest.approx(-4)
    del compiled
    jax.clear_caches()
    jnp.ones(1).block_until_ready()  # XLA drops its references to Python at a later call
    gc.collect()
    assert made[0]() is None


def test_what_is_refused():
    with pytest.raises(ValueError, match="must hold shape, scale"):
        gfam.jax.loglik(LIKE)(jnp.ones(3))
    with pytest.raises(ValueError, match=r"\(40, 2\), not \(2,\)"):
        gfam.jax.by_row(LIKE)(jnp.ones(2))
    with pytest.raises(NotImplementedError, match="second order"):
        jax.jacfwd(jax.hessian(gfam.jax.loglik(LIKE)))(jnp.ones(2))
    with jax.enable_x64(False), pytest.raises(ValueError, match="jax_enable_x64"):
        gfam.jax.loglik(LIKE)(jnp.ones(2))


def test_only_its_own_import_loads_jax():
    script = "import sys, gfam; [getattr(gfam, name) for name in gfam.__all__]; assert 'jax' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
