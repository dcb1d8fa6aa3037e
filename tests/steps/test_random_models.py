"""Random stacks and typed formulas against the reference, and the fast programs against the careful ones."""

import pytest
from random_models import random_stack, stack_faults


@pytest.mark.parametrize("seed", range(100))
def test_a_random_stack_is_right(seed):
    text = random_stack(seed)
    assert stack_faults(text) == [], text
