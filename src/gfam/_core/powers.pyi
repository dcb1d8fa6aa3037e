from gfam._base.typing import Array

SAME_EXPONENT: float

def multiply(
    left_exponents: Array,
    left_weights: Array,
    right_exponents: Array,
    right_weights: Array,
    limit: float,
    exponents: Array,
    weights: Array,
) -> int: ...
def solve(
    f_exponents: Array, f_weights: Array, p: float, q: float, limit: float, exponents: Array, weights: Array
) -> int: ...
