"""Each row is conditioned on its own entry, however far in the tail that lies."""

import numpy as np
import pytest
from accuracy import assert_accurate, freed, likelihood_errors, row
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal

import gfam

pytestmark = pytest.mark.usefixtures("instruction_set")


@pytest.mark.parametrize(
    "model", [gfam.weibull(), gfam.lognormal(), gfam.exp_g(gfam.power_function(scale=1e3))], ids=repr
)
def test_a_row_that_leaves_as_it_enters_adds_nothing(model):
    x, theta = [9.1, 9.6, 10, 10.3, 10.9], [18, 10.25]
    plain = model.likelihood(x)
    passing = model.likelihood(gfam.Sample([*x, 100], [1, 1, 1, 1, 1, 0], entry=[0, 0, 0, 0, 0, 100]))
    assert_allclose(passing(theta), plain(theta), rtol=1e-14)
    assert_allclose(passing.value_and_grad(theta)[1], plain.value_and_grad(theta)[1], rtol=1e-13)
    assert_allclose(passing.hessian(theta), plain.hessian(theta), rtol=1e-13, atol=1e-13)
    assert_array_equal(passing.pointwise(theta)[-1], 0)


@pytest.mark.parametrize("width", [0.3, 1e-3, 1e-9, 1e-14])
@pytest.mark.parametrize(
    ("text", "entry"),
    [
        ("weibull(shape=18, scale=10.25)", 100),
        ("wtl_g(lomax(shape=2, scale=1), alpha=1.5, beta=2)", 1e3),
        ("normal(loc=1, scale=2)", 300),
        ("log_logistic(shape=3, scale=2)", 1e90),
    ],
)
def test_an_entry_far_in_the_tail(text, entry, width):
    end = entry * (1 + width)
    for one in (row(end, entry=entry), row(end, inf, entry=entry), row(entry, end, entry=entry)):
        assert_accurate(likelihood_errors(*freed(text), [one, row(1.5)]), one)


def test_the_hazard_since_entry_keeps_its_digits():
    """Its closed form is (x - entry) / scale."""
    x, entry = 1e15 + np.array([1.0, 4, 64]), 1e15
    shares = gfam.exponential().likelihood(gfam.Sample(x, [0, 0, 1], entry=entry)).pointwise([2])
    assert_allclose(shares, [-0.5, -2, -32 - np.log(2)], rtol=1e-13)
