"""Random stacks and typed formulas against the reference, and the fast programs against the careful ones."""

import numpy as np
import pytest
from random_models import formula_faults, random_formula, random_stack, stack_faults

import gfam


@pytest.mark.parametrize("seed", range(100))
def test_a_random_stack_is_right(seed):
    text = random_stack(seed)
    assert stack_faults(text) == [], text


@pytest.mark.parametrize("seed", [*range(60), 10076])
def test_a_random_formula_is_right(seed):
    dist, typed = random_formula(seed)
    assert formula_faults(dist, typed) == [], dist


def test_the_log_of_a_combination_keeps_its_digits_beside_an_end_at_one():
    dist = gfam.parse("log_of(minimum(shifted(exponential(scale=1), loc=0.1), uniform(scale=1)))")
    x = -np.logspace(-100, -1, 12)
    sf = -np.expm1(x) * np.exp(0.1 - np.exp(x))
    np.testing.assert_allclose(dist.sf(x), sf, rtol=1e-12)
    np.testing.assert_allclose(dist.isf(sf), x, rtol=1e-11)


@pytest.mark.parametrize("scale", [1.96, 1e30, [1.96, 3, 1e30, 1e30]])
def test_a_scaled_x_may_underflow(scale):
    dist, x = gfam.scaled(gfam.uniform(scale=0.819), scale), np.array([5e-324, 1e-320, 1e-300, 1e-290])
    np.testing.assert_allclose(dist.logcdf(x), np.log(x) - np.log(scale) - np.log(0.819), rtol=1e-15)
    np.testing.assert_allclose(gfam.negated(dist).logsf(-x), dist.logcdf(x), rtol=1e-15)
    assert (dist.logpdf(-x) == -np.inf).all()
