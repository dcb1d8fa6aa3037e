"""Random stacks and typed formulas against the reference, and the fast programs against the careful ones."""

import pytest
from random_models import formula_faults, random_formula, random_stack, stack_faults


@pytest.mark.parametrize("seed", range(100))
def test_a_random_stack_is_right(seed):
    text = random_stack(seed)
    assert stack_faults(text) == [], text


@pytest.mark.parametrize("seed", range(60))
def test_a_random_formula_is_right(seed):
    dist, typed = random_formula(seed)
    assert formula_faults(dist, typed) == [], dist
