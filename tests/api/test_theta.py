"""The forms in which a likelihood takes its parameters."""

import math
import platform
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gfam

X = np.array([0.5, 1.0, 4.0])
LIKE = gfam.exp_g(gfam.weibull(), power=1).likelihood(X)


def weibull_loglik(shape, scale):
    return np.sum(np.log(shape / scale) + (shape - 1) * np.log(X / scale) - (X / scale) ** shape)


@pytest.mark.parametrize("container", [dict, pd.Series])
def test_names_count_and_their_order_does_not(container):
    theta = container({"scale": 3.0, "shape": 2.0})
    assert LIKE(theta) == pytest.approx(weibull_loglik(2, 3), rel=1e-14)
    assert LIKE.pointwise(theta).sum() == pytest.approx(weibull_loglik(2, 3), rel=1e-14)
    np.testing.assert_array_equal(LIKE.value_and_grad(theta)[1], LIKE.value_and_grad(np.array([2.0, 3.0]))[1])
    np.testing.assert_array_equal(LIKE.hessian(theta), LIKE.hessian([2, 3]))


@pytest.mark.parametrize("container", [dict, pd.DataFrame])
def test_draws_by_name(container):
    values = LIKE(container({"scale": [3.0, 1.0], "shape": 2.0}))
    np.testing.assert_allclose(values, [weibull_loglik(2, 3), weibull_loglik(2, 1)], rtol=1e-14)


def test_other_pandas_labels_go_by_position():
    assert LIKE(pd.Series([2.0, 3.0])) == pytest.approx(weibull_loglik(2, 3), rel=1e-14)


def test_the_parameters_of_a_fit_and_of_its_distribution():
    fit = gfam.fit(LIKE.model, X)
    assert LIKE(fit.params) == LIKE(fit.dist.params) == pytest.approx(weibull_loglik(**fit.params), rel=1e-14)


@pytest.mark.parametrize(
    ("theta", "message"),
    [
        ({"shape": 2}, "lacks scale"),
        ({"shape": 2, "scale": 3, "rate": 1}, "'rate', which the model does not"),
        ({"shape": 2, "scale": 3, "power": 2}, "fixes it at 1"),
        ({"shape": [1, 2], "scale": [1, 2, 3]}, "differ in shape"),
        ({"shape": "2", "scale": 3}, "shape"),
    ],
)
def test_wrong_names_are_refused(theta, message):
    with pytest.raises((ValueError, TypeError), match=message):
        LIKE(theta)


def test_gradients_are_not_shared_between_calls():
    first, second = (LIKE.value_and_grad(np.array([1.0, scale]))[1] for scale in (1.0, 2.0))
    assert (first[1], second[1]) == pytest.approx((X.sum() - 3, X.sum() / 4 - 1.5), rel=1e-14)


FLUSH_BITS = {"x86_64": (7, 0x8040), "aarch64": (0, 1 << 24)}  # the word of Linux's fenv_t, and the bits in it
WHILE_FLUSHING = """
import ctypes, gfam, numpy as np

libm, environment = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
libm.fegetenv(environment)
environment[{}] |= {}
libm.fesetenv(environment)
gradient = gfam.weibull().likelihood([1, 2, 4]).value_and_grad([1, 2])[1]
found = [*gradient, gfam.exponential(1).sf(720), np.float64(5e-324) > 0]
libm.fesetenv(ctypes.c_void_p(-1))  # the default, for printing
print(*map(float, found))
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc" or platform.machine() not in FLUSH_BITS, reason="needs glibc")
def test_a_thread_that_flushes_subnormal_numbers_gets_the_same_results():
    """As JAX's do. In a new process, so that the programs are compiled in that mode too."""
    script = WHILE_FLUSHING.format(*FLUSH_BITS[platform.machine()])
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    z = np.array([0.5, 1, 2])
    expected = [np.sum(1 + np.log(z) * (1 - z)), np.sum(z - 1) / 2, math.exp(-720), 0]
    np.testing.assert_allclose([float(word) for word in printed.split()], expected, rtol=1e-9)
