"""What goes in and what comes out: array types, lengths, `out`, threads and processes."""

import os
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from cases import FUNCTIONS, INVERSES
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gfam
from gfam._evaluation.programs import compile_function

pytestmark = pytest.mark.usefixtures("instruction_set")

# A plain chain, one with a continued fraction, and one whose quantiles take Newton steps.
DISTS = [
    gfam.wtl_g(gfam.weibull(shape=0.7, scale=3), alpha=2, beta=0.5),
    gfam.beta_g(gfam.normal(loc=2, scale=3), a=0.2, b=7),
    gfam.hlllw(alpha=0.8, beta=0.5, c=2.2),
]
DIST = DISTS[0]
every_dist = pytest.mark.parametrize("dist", DISTS, ids=lambda dist: repr(dist).partition("(")[0])
X = np.arange(12.0)
LENGTHS = [*range(1, 20), *(size + k for size in (32, 64, 96, 128, 256, 384, 512, 16384, 32768) for k in (-1, 0, 1))]


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(bytearray(b"\0" + array.tobytes()), offset=1)


FORMS = {
    "list": lambda x: x.tolist(),
    "tuple": lambda x: tuple(x.astype(int).tolist()),
    "strided": lambda x: np.repeat(x, 3)[::3],
    "reversed": lambda x: x[::-1].copy()[::-1],
    "field": lambda x: np.array([(0, value) for value in x], "i1, f8")["f1"],
    "read-only": read_only,
    "unaligned": unaligned,
    "masked": np.ma.array,
    "series": lambda x: pd.Series(x, index=x[::-1]),
    "nullable": lambda x: pd.Series(x, dtype="Int64"),
} | {dtype: lambda x, dtype=dtype: x.astype(dtype) for dtype in ("i8", "u1", "f2", "f4", "g", ">f8", ">i4", "O")}


def test_the_fixture_switches_the_kernels(instruction_set):
    program = compile_function(DIST._law.chain, 4, "pdf", True).program
    assert type(program).__module__.endswith(instruction_set)


@pytest.mark.parametrize("form", FORMS)
def test_input_types(form):
    given = FORMS[form](X)
    for function in FUNCTIONS + INVERSES:
        result = getattr(DIST, function)(given)
        assert (type(result), result.dtype) == (np.ndarray, np.float64)
        assert_array_equal(result, getattr(DIST, function)(X))
    data = FORMS[form](X + 1)
    assert_allclose([DIST.loglik(data), DIST.likelihood(data)([])], DIST.logpdf(X + 1).sum(), rtol=1e-14)
    assert_array_equal(gfam.exponential(scale=data).sf(2), gfam.exponential(scale=X + 1).sf(2))


@pytest.mark.parametrize("form", FORMS)
def test_parameter_vector_types(form):
    like, theta = gfam.hlllw().likelihood(X + 1), X[1:4]
    for method in (like, like.hessian, like.pointwise):
        assert_array_equal(method(FORMS[form](theta)), method(theta))


def test_arrays_may_be_unpickled_at_any_address():
    """Dask rebuilds an array in place, wherever its bytes fell in the message."""

    def results(dist, like, series, thetas):
        return [*dist.pdf(2), *like(thetas), *like.value_and_grad(thetas[0])[1], series.cdf(2), series.moment(1).value]

    sent = gfam.exponential(scale=X + 1), gfam.hlllw().likelihood(X + 1), DIST.expansion(), X[1:7].reshape(2, 3)
    buffers = []
    message = pickle.dumps(sent, protocol=5, buffer_callback=buffers.append)
    received = pickle.loads(message, buffers=[memoryview(bytearray(b"\0" + each.raw()))[1:] for each in buffers])
    assert not received[-1].flags.aligned
    assert_array_equal(results(*received), results(*sent))


@pytest.mark.parametrize("x", [1, 1.0, True, np.float32(1), np.int8(1), np.array(1.0), 10**30, 0, -1, inf, nan])
def test_a_scalar_gives_a_scalar(x):
    for function in FUNCTIONS + INVERSES:
        result = getattr(DIST, function)(x)
        assert type(result) is np.float64
        assert_array_equal(result, getattr(DIST, function)([float(x)])[0])


def test_shapes_are_kept():
    cube = X.reshape(2, 3, 2)
    for view in (cube, cube.T, cube[:, ::2, ::-1], np.broadcast_to(X, (2, 12)), X[:0], cube[:, :0]):
        assert_array_equal(DIST.pdf(view), DIST.pdf(view.flatten()).reshape(view.shape), strict=True)
    assert DIST.ppf([]).shape == (0,)
    assert gfam.exponential(scale=[]).pdf(1).shape == (0,)
    assert gfam.weibull(shape=[[1], [2]], scale=[1, 2, 3]).pdf(np.ones((4, 1, 1))).shape == (4, 2, 3)
    with pytest.raises(ValueError, match="broadcast"):
        gfam.exponential(scale=[1, 2]).pdf([1, 2, 3])


def test_missing_values_are_nan():
    for given in (np.ma.array([1, 2], mask=[0, 1]), pd.Series([1, None], dtype="Float64"), [1, None]):
        assert_array_equal(DIST.cdf(given), [DIST.cdf(1), nan])


@pytest.mark.parametrize("x", ["1", ["1"], 1j, None, [[1], [1, 2]], np.datetime64("2020"), [object()], 10**400])
def test_what_is_not_a_real_number_is_refused(x):
    with pytest.raises(ValueError, match=r"real numbers|inhomogeneous"):
        DIST.pdf(x)


@every_dist
def test_every_length_around_the_vectors_and_blocks(dist):
    p = np.random.default_rng(0).random(max(LENGTHS))
    x = dist.ppf(p)
    logpdf = dist.logpdf(x)
    for n in LENGTHS:
        for function, argument, expected in ((dist.ppf, p, x), (dist.logpdf, x, logpdf)):
            padded = np.full(n + 16, 7.0)
            function(argument[-n:], out=padded[8:-8])
            assert_array_equal(padded, [*[7] * 8, *expected[-n:], *[7] * 8])
        assert abs(dist.loglik(x[:n]) - logpdf[:n].sum()) < 1e-14 * (n + np.abs(logpdf[:n]).sum())


def test_out():
    x = np.array([[-1, 0, 1e-200], [1, 1e9, nan]])
    expected = DIST.logpdf(x)
    for out in (np.empty((2, 3)), np.empty((3, 2)).T, np.empty((4, 2, 3)), np.empty((2, 3), ">f8"), x.astype("f4")):
        assert DIST.logpdf(x, out=out) is out
        with np.errstate(over="ignore"):
            assert_array_equal(out, np.broadcast_to(expected, out.shape).astype(out.dtype))
    scalar = np.empty(())
    assert DIST.logpdf(1.0, out=scalar) is scalar
    assert scalar == expected[1, 0]


@pytest.mark.parametrize("target", [slice(0, 6), slice(1, 7), slice(5, None, -1), slice(0, None, 2)])
def test_out_may_overlap_the_input(target):
    memory = np.array([-1, 0, 1e-200, 1, 1e9, 2] * 2)
    expected = DIST.logpdf(memory[:6])
    assert_array_equal(DIST.logpdf(memory[:6], out=memory[target]), expected)


@pytest.mark.parametrize(
    ("out", "error", "message"),
    [
        (np.empty(5), ValueError, "shape"),
        (np.empty(()), ValueError, "shape"),
        (read_only(X), ValueError, "read-only"),
        (np.empty(12, int), TypeError, "floats"),
        ([0.0] * 12, TypeError, "NumPy array"),
    ],
)
def test_unusable_out(out, error, message):
    with pytest.raises(error, match=message):
        DIST.pdf(X, out=out)


@every_dist
def test_no_floating_point_warning_leaks(dist):
    x = np.array([-inf, -1e308, -1, -0.0, 5e-324, 1e-300, 1, 1e308, inf, nan])
    with np.errstate(all="raise"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for function in FUNCTIONS + INVERSES:
            getattr(dist, function)(x)
        dist.loglik(x[1:-2])
        like = dist.bind(**dict.fromkeys(dist.params)).likelihood(gfam.Sample.intervals(x[:-2], x[1:-1]))
        for method in (like, like.value_and_grad, like.hessian, like.pointwise):
            method(np.outer(x, np.ones(len(like.free))))
    assert not caught


@every_dist
def test_sampling(dist):
    draws = dist.rvs(5000, rng=1)
    assert stats.kstest(draws, dist.cdf).pvalue > 0.01
    assert_array_equal(dist.rvs((50, 100), rng=np.random.default_rng(1)).ravel(), draws)
    assert dist.rvs(rng=1) == draws[0]
    assert dist.rvs(0).shape == (0,)
    assert_allclose(dist.cdf([dist.median(), *dist.interval(0.9)]), [0.5, 0.05, 0.95], rtol=1e-13)


def test_array_parameters_get_independent_draws():
    dist = gfam.exponential(scale=[1, 1, 1])
    assert len(set(dist.rvs(rng=0))) == 3
    assert dist.rvs((2, 3), rng=0).shape == (2, 3)
    with pytest.raises(ValueError, match="shape"):
        dist.rvs((3, 1))


@every_dist
def test_results_do_not_depend_on_the_number_of_threads(dist, threads):
    def results():
        like = dist.bind(**dict.fromkeys(dist.params)).likelihood(x)
        small = dist.bind(**dict.fromkeys(dist.params)).likelihood(x[:500])
        batch = np.outer(np.linspace(0.5, 1, 600), theta)
        return dist.logsf(x), dist.rvs(100_000, 0), dist.loglik(x), like.hessian(theta), small.value_and_grad(batch)[1]

    x, theta = dist.rvs(300_001, rng=0), list(dist.params.values())
    x[100_000] = dist.ilogsf(-1e4)  # one chunk takes the careful program
    threads(1)
    expected = results()
    threads(5)
    for got, want in zip(results(), expected, strict=True):
        assert_array_equal(got, want)


def test_calls_from_several_threads():
    def work(k):
        dist = gfam.parse(f"exp_g({DISTS[k % 3]!r}, power={1 + k % 4})")
        return [*dist.logpdf(x)[::500], *dist.ppf(x / 9)[::500], *like.hessian([1 + k % 4, 1, 2]).flat]

    x = np.linspace(0.1, 8, 5000)
    like = gfam.hlllw().likelihood(x)
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(work, range(48)))
    assert_array_equal(together, [work(k) for k in range(48)])


def test_the_first_calls_of_a_likelihood_may_come_from_several_threads():
    x, theta = np.linspace(0.1, 8, 300_000), [1.0, 2.0]
    expected = gfam.weibull().likelihood(x)(theta)
    with ThreadPoolExecutor(4) as pool:
        for shift in range(1, 11):
            gfam.weibull().likelihood(x + shift)(theta)  # leaves other numbers in the memory that is used next
            assert list(pool.map(gfam.weibull().likelihood(x), [theta] * 4)) == [expected] * 4


FORK = """
import os, signal, gfam
gfam.show_config()
dist = gfam.hlllw(alpha=1, beta=2, c=3)
before = dist.loglik(dist.rvs(500_000, 0))
if os.fork() == 0:
    signal.alarm(30)
    os._exit(dist.loglik(dist.rvs(500_000, 0)) != before)
raise SystemExit(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_threads_work_after_a_fork(instruction_set):
    settings = os.environ | {"GFAM_SIMD": instruction_set, "GFAM_NUM_THREADS": "3"}
    run = subprocess.run([sys.executable, "-c", FORK], env=settings, capture_output=True, text=True, timeout=60)
    assert run.returncode == 0, run.stderr
    assert f"instruction set: {instruction_set}" in run.stdout
    assert "threads: 3" in run.stdout


def test_a_long_sample_is_the_same_stream_as_a_short_one(threads):
    threads(1)
    assert_array_equal(DIST.rvs((3, 100_001), rng=5), DIST.ppf(np.random.default_rng(5).random((3, 100_001))))
