"""Sums of exponentials and their least squares, on each instruction set, against mpmath and LAPACK."""

from importlib import import_module

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gfam import _core

EPS = 2.0**-52


@pytest.fixture(params=_core.AVAILABLE)
def core(request):
    return import_module(f"gfam._core.expsums_{request.param}")


@pytest.mark.parametrize("growth", [0, 3])  # weights that grow fast defeat a bin's polynomial
def test_a_sum_is_within_rounding_of_its_terms(core, growth):
    rng = np.random.default_rng(0)
    powers, t = np.geomspace(0.01, 1e4, 41), np.append(10 ** rng.uniform(-9, 4, 37), [0, 5e-324])
    weights, sums = rng.normal(size=41) * np.exp(growth * np.arange(41)), np.empty(len(t))
    core.add_up(powers, weights, t, sums)
    with mpmath.workdps(80):
        for at, found in zip(t, sums, strict=True):
            terms = [w * mpmath.exp(-mpmath.mpf(p) * at) for p, w in zip(powers, weights, strict=True)]
            allowed = 2 * EPS * mpmath.fdot(map(abs, terms), 1 + powers * at)
            assert abs(found - mpmath.fsum(terms)) <= allowed


def test_a_block_and_its_columns_are_chebyshev_polynomials(core):
    rng = np.random.default_rng(1)
    c, t = rng.normal(size=60), np.append(10 ** rng.uniform(-9, 1.3, 22), 0)
    with mpmath.workdps(40):
        u = [mpmath.exp(-1.5 * mpmath.mpf(at)) for at in t]
        expected = np.array([[v * mpmath.cos(k * mpmath.acos(2 * v - 1)) for k in range(60)] for v in u], float)
    columns, sums = np.empty((23, 60)), np.ones(23)
    core.block_columns(1.5, t, columns)
    core.add_block(1.5, c, 1.5, t, sums)
    assert (np.abs(columns - expected) <= EPS * (3 + np.arange(60))).all()
    assert_allclose(sums, 1 + expected @ c, rtol=0, atol=EPS * (3 + np.arange(60)) @ np.abs(c))


@pytest.mark.parametrize("count", [1, 7, 16, 21])
def test_least_squares_and_elimination(core, count):
    rng = np.random.default_rng(count)
    columns, right = rng.normal(size=(45, count)), rng.normal(size=45)
    emphasis, ridge = rng.uniform(0.5, 2, 45), rng.uniform(0, 1, count)
    stacked, padded = np.vstack([columns * emphasis[:, None], np.diag(ridge)]), np.append(right * emphasis, 0 * ridge)
    triangle = core.triangulate(columns, right, emphasis, ridge)
    for kept in {1, count}:
        assert_allclose(core.solve(triangle, kept), np.linalg.lstsq(stacked[:, :kept], padded, None)[0], atol=1e-13)

    left = set(range(count))
    for dropped in core.eliminate(triangle, np.full(count, -1, np.intp), 1, 0):
        assert dropped == min(left, key=lambda k: np.linalg.lstsq(stacked[:, sorted(left - {k})], padded, None)[1][0])
        left.remove(dropped)
    assert len(left) == 1
