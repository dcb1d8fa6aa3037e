"""`posterior` beside NumPyro and nutpie, and its simulation-based calibration. It prints Markdown, in a few minutes.

The peers run NUTS on gfam's own gradient, with the same standard lognormal priors. Their time leaves out compilation.
An effective draw is judged alike for all: by the spread of the means of the logs over runs, for the worst parameter.
"""

import os
import time

os.environ |= {"OPENBLAS_NUM_THREADS": "1", "GFAM_NUM_THREADS": "1", "JAX_ENABLE_X64": "1"}

import jax
import numpy as np
import numpyro
from nutpie import sample as nutpie_sample
from nutpie.compiled_pyfunc import from_pyfunc
from scipy import stats

import gfam
import gfam.jax

PRIOR, DRAWS, WARM_UP, RUNS = gfam.lognormal(0, 1), 4000, 500, 12
CASES = [(gfam.weibull(), "conductors"), (gfam.hlllw(), "kevlar"), (gfam.wtl_g(gfam.weibull()), "kevlar")]
CALIBRATED, SAMPLES, SIZE = [gfam.marshall_olkin_g(gfam.weibull()), gfam.hlllw()], 150, 30


def by_gfam(model, data):
    priors = dict.fromkeys(model.free, PRIOR)
    return lambda seed: np.log(list(gfam.posterior(model, data, priors, draws=DRAWS, rng=seed).draws.values())).T


def by_numpyro(model, data):
    loglik, size = gfam.jax.loglik(model.likelihood(data)), len(model.free)

    @jax.jit
    def run(key):
        nuts = numpyro.infer.NUTS(potential_fn=lambda u: u @ u / 2 - loglik(jax.numpy.exp(u)))
        chain = numpyro.infer.MCMC(nuts, num_warmup=WARM_UP, num_samples=DRAWS, progress_bar=False)
        chain.run(key, init_params=jax.numpy.zeros(size))
        return chain.get_samples()

    return lambda seed: np.asarray(run(jax.random.key(seed)))


def by_nutpie(model, data):
    like, size = model.likelihood(data), len(model.free)

    def log_posterior(u):
        with np.errstate(all="ignore"):
            value, gradient = like.value_and_grad(theta := np.exp(u))
            return value - u @ u / 2, gradient * theta - u

    compiled = from_pyfunc(
        size, lambda: log_posterior, lambda *_: lambda u: {"u": u.copy()}, [np.dtype(float)], [(size,)], ["u"]
    )
    options = {"draws": DRAWS, "tune": WARM_UP, "chains": 1, "progress_bar": False}
    return lambda seed: nutpie_sample(compiled, seed=seed + 1, **options).posterior["u"].values[0]


def effective_rate(run, reference):
    """Effective draws a second. A run that misses a mode pays for it, as its errors are from the `reference` draws."""
    run(RUNS)
    start = time.process_time()
    means = np.array([run(seed).mean(axis=0) for seed in range(RUNS)])
    seconds = (time.process_time() - start) / RUNS
    return (reference.var(axis=0) / np.mean((means - reference.mean(axis=0)) ** 2, axis=0)).min() / seconds


def calibration(model, rng):
    """Where the truth, drawn from the prior, falls among the draws. If the posterior is right, that is uniform."""
    ranks = []
    for theta in PRIOR.rvs((SAMPLES, len(model.free)), rng):
        x = model.bind(**dict(zip(model.free, theta, strict=True))).rvs(SIZE, rng)
        post = gfam.posterior(model, x, dict.fromkeys(model.free, PRIOR), rng=rng)
        ranks.append(np.mean(np.transpose(list(post.draws.values())) < theta, axis=0))
    return np.transpose(ranks)


def main():
    print("| Model | Data | gfam | NumPyro | nutpie | gfam over the faster |\n|---|---|---:|---:|---:|---:|")
    for model, name in CASES:
        data = gfam.datasets.load(name)
        long_run = gfam.posterior(model, data, dict.fromkeys(model.free, PRIOR), draws=100_000, rng=999)
        reference = np.log(list(long_run.draws.values())).T
        ours, *peers = (effective_rate(by(model, data), reference) for by in (by_gfam, by_numpyro, by_nutpie))
        rates = " | ".join(f"{rate:,.0f}" for rate in (ours, *peers))
        print(f"| `{model!r}` | {name} | {rates} | {ours / max(peers):.0f} |", flush=True)
    print("\n| Model | Parameter | The 90% interval covers | p-value of uniform ranks |\n|---|---|---:|---:|")
    for model in CALIBRATED:
        for name, ranks in zip(model.free, calibration(model, np.random.default_rng(0)), strict=True):
            covered, pvalue = np.mean(abs(ranks - 0.5) < 0.45), stats.kstest(ranks, "uniform").pvalue
            print(f"| `{model!r}` | {name} | {covered:.0%} | {pvalue:.2f} |", flush=True)


if __name__ == "__main__":
    main()
