"""The C interface: from ctypes, C threads, Cython and Numba."""

import ctypes
import faulthandler
import gc
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from cases import FUNCTIONS, INVERSES, seeded, spread, transformed_stack

import gfam

INF = math.inf
ODD = [np.nan, -INF, INF, 0, 1, -1, 2, 5e-324, 1e-300, 1e300, -1e300, -5000, 1 - 1e-16]


def call(compiled, given, width=1):
    given = np.array(given, float)
    out = np.full((len(given), width), 7.0)
    assert compiled.function(compiled.handle, len(given), given.ctypes.data, out.ctypes.data) == 0
    return out


def lives(n):
    rng = np.random.default_rng(0)
    return gfam.Sample(np.r_[1e-200, rng.weibull(1.5, n - 1)], rng.random(n) < 0.7)


CHOSEN = ["weibull(shape=0.5, scale=2)", "cure(uniform(scale=2), 0.3)", "wtl_g(normal(0, 1), 2, 3)"]


@pytest.mark.parametrize("case", [*CHOSEN, *range(6)])
def test_functions_equal_those_of_python_everywhere(case):
    rng = seeded("to_c", case)
    dist = gfam.parse(case if case in CHOSEN else transformed_stack(rng, 2, spread(rng, 0.5)))
    x = np.r_[ODD, dist.support(), dist.ppf(rng.random(40)), rng.random(9), -rng.exponential(300, 9)]
    for name in FUNCTIONS + INVERSES if case in CHOSEN else ["logpdf", "sf", "ppf"]:
        np.testing.assert_allclose(call(dist.to_c(name), x)[:, 0], getattr(dist, name)(x), rtol=1e-13, err_msg=name)


def test_long_inputs_in_a_far_tail(instruction_set):
    x = np.geomspace(1e-300, 1e100, 40_000)
    np.testing.assert_allclose(call(gfam.weibull(2, 1).to_c(), x)[:, 0], np.log(2 * x) - x * x, rtol=1e-13, atol=1e-15)


def test_a_likelihood_and_its_derivatives(instruction_set):
    like = gfam.exponential().likelihood(gfam.Sample([1, 2, 6], event=[1, 1, 0]))
    scale = np.array([[0.5], [3], [1e-100]])
    wanted = np.hstack([-2 * np.log(scale) - 9 / scale, 9 / scale**2 - 2 / scale, 2 / scale**2 - 18 / scale**3])
    for order in range(3):
        np.testing.assert_allclose(call(like.to_c(order), scale, 1 + order), wanted[:, : 1 + order], rtol=1e-13)


def test_invalid_and_extreme_parameters():
    like = gfam.marshall_olkin_g(gfam.weibull()).likelihood(lives(50))
    thetas = np.random.default_rng(1).choice(ODD, (400, 3))
    out = call(like.to_c(2), thetas, 13)
    np.testing.assert_allclose(out[:, 0], like(thetas), rtol=1e-12)
    invalid = ~((thetas > 0) & (thetas < INF)).all(axis=1)
    assert (out[invalid, 0] == -INF).all() and np.isnan(out[invalid, 1:]).all()


def test_statuses_and_lifetime():
    compiled, out = gfam.exponential().likelihood([2.0]).to_c(), np.ones(1)
    gc.collect()
    assert call(compiled, [[1]]) == -2
    statuses = [
        compiled.function(handle, n, out.ctypes.data, to)
        for handle, n, to in (
            (compiled.handle, 0, None),
            (compiled.handle, -1, out.ctypes.data),
            (compiled.handle, 1, None),
            (0, 1, out.ctypes.data),
        )
    ]
    assert statuses == [0, -1, -1, -1]


def test_a_scipy_base_takes_the_gil():
    dist = gfam.from_scipy(scipy.stats.gamma(2.5))
    np.testing.assert_allclose(call(dist.to_c("cdf"), [-1, 1, 3])[:, 0], scipy.stats.gamma.cdf([-1, 1, 3], 2.5))


def test_what_is_refused():
    with pytest.raises(ValueError, match="did you mean 'logpdf'"):
        gfam.weibull(1, 2).to_c("log_pdf")
    with pytest.raises(ValueError, match="free parameters"):
        gfam.weibull().to_c()
    with pytest.raises(ValueError, match="scalar parameters"):
        gfam.weibull(1, [1, 2]).to_c()
    with pytest.raises(ValueError, match="end of the support"):
        gfam.exponential().likelihood([0, 1]).to_c()


def test_threads_in_c_while_python_holds_the_gil(tmp_path):
    library, source = tmp_path / "callers.so", Path(__file__).with_name("callers.c")
    flags = ["-shared", "-fPIC", "-pthread", "-Wall", "-Werror", f"-I{gfam.get_include()}"]
    subprocess.run(["cc", *flags, source, "-o", library], check=True)
    from_threads = ctypes.PyDLL(str(library)).from_threads  # which keeps the GIL, unlike CDLL
    from_threads.argtypes = [ctypes.c_void_p] * 2 + [ctypes.c_int64] + [ctypes.c_void_p] * 2 + [ctypes.c_int] * 2
    model, thetas = gfam.marshall_olkin_g(gfam.weibull()), np.array([[2, 1.5, 1], [1, -1, 1], [3, 900, 1e-3]])
    jobs = [(model.likelihood(lives(n)).to_c(1), thetas, 4) for n in (30, 40_000)]
    jobs.append((model.from_links([1, 1, 1]).to_c("logsf"), np.geomspace(1e-300, 1e300, 40_000), 1))
    faulthandler.dump_traceback_later(120, exit=True, file=sys.__stderr__)  # a call that took the GIL would hang
    for compiled, given, width in jobs:
        out = np.empty((4, len(given), width))
        arrays = given.ctypes.data, out.ctypes.data
        assert from_threads(compiled.address, compiled.handle, len(given), *arrays, out[0].size, len(out)) == 0
        np.testing.assert_array_equal(out, [call(compiled, given, width)] * len(out))
    faulthandler.cancel_dump_traceback_later()


def test_cython_takes_the_declaration(tmp_path):
    (tmp_path / "user.pyx").write_text(
        "from gfam cimport gfam_function\n"
        "cdef int once(size_t address, size_t handle, double x, double* y) noexcept nogil:\n"
        "    return (<gfam_function>address)(<void*>handle, 1, &x, y)\n"
    )
    subprocess.run([sys.executable, "-m", "cython", "-I", gfam.get_include(), "user.pyx"], cwd=tmp_path, check=True)
    assert '#include "gfam.h"' in (tmp_path / "user.c").read_text()
