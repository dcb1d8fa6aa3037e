"""Long samples, which may be read from a table, and Ctrl-C in long calls."""

import gc
import signal
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gfam
from gfam._evaluation.sampling import _tabulated

SMOOTH = [
    "gamma(shape=0.02, scale=1)",
    "gamma(shape=1e5, scale=3)",
    "beta_g(uniform(scale=1), a=0.5, b=0.3)",
    "beta_g(normal(loc=0, scale=1), a=2, b=7)",
    "hlllw(alpha=0.8, beta=0.5, c=2.2)",
]
ROUGH = [
    "minimum(normal(loc=1, scale=2), exponential(scale=1))",  # a corner
    "mixture(normal(loc=0, scale=1), normal(loc=90, scale=1), weight=0.3)",  # a gap
    "cure(gamma(shape=2, scale=1), cured=0.3)",  # infinite draws
    "gamma(shape=1e-4, scale=1)",  # draws that underflow
]


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("text", SMOOTH + ROUGH)
def test_a_long_sample_has_the_quantiles_of_its_seed(text):
    dist, p = gfam.parse(text), np.random.default_rng(3).random(140_000)
    draws, exact = dist.rvs(len(p), rng=3)[::7], dist.ppf(p[::7])
    assert_array_equal(np.isinf(draws), np.isinf(exact))
    assert dist.support()[0] <= draws.min() <= draws.max() <= dist.support()[1]
    with np.errstate(all="ignore"):
        held = (np.abs(exact) > 1e-300) & np.isfinite(exact)
        scale = np.abs(exact) + np.minimum(p, 1 - p)[::7] / dist.pdf(exact)
        assert_allclose(((draws - exact) / scale)[held], 0, atol=1e-14)


@pytest.mark.parametrize("text", SMOOTH)
def test_a_table_serves_nearly_all_of_a_smooth_law(text):
    assert np.isnan(_tabulated(gfam.parse(text)._law, 10**6).coefficients).mean() < 0.02


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("work", ["array", "sum", "batch"])
def test_ctrl_c_ends_a_long_call(work, count, threads):
    """Each call would take many seconds. The alarm counts processor time, so a busy machine changes nothing."""
    model = gfam.beta_g(gfam.beta_g(gfam.beta_g(gfam.logistic(0, 1), a=1.5, b=3), a=2, b=0.1), a=0.1)
    x = np.broadcast_to(0.3, 10**7)
    call = {
        "array": lambda n: model.bind(b=1e3).ppf(x[:n]),
        "sum": lambda n: model.likelihood(x[:n], compress=False).hessian([1e3]),
        "batch": lambda n: model.likelihood(x[:1000]).hessian(np.full((1 + n // 500, 1), 1e3)),
    }[work]
    call(1)
    threads(count)
    before = signal.signal(signal.SIGPROF, signal.default_int_handler)
    gc.disable()  # an interrupt is lost if it lands in a callback of the collector, such as JAX has
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, 0.15)
    try:
        with pytest.raises(KeyboardInterrupt):
            call(len(x))
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
        gc.enable()
    assert time.process_time() - start < 1.15
    assert np.isfinite(call(1)).all()
