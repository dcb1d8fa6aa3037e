# The arithmetic of running error bounds, which typed formulas carry beside their values. None has derivatives.

cdef void op_magnitude(const Call* call) noexcept nogil:
    """(a, b, c, d) -> |a b| + |c d|, with strong zeros. It is inf in place of nan, so that bounds can be compared."""
    cdef Source a = source(call, 0), b = source(call, 1), c = source(call, 2), d = source(call, 3)
    cdef vec* out = row(call, 4)
    cdef vec total
    cdef Py_ssize_t i
    for i in range(call.vectors):
        total = vabs(strong_product(read(a, i), read(b, i))) + vabs(strong_product(read(c, i), read(d, i)))
        out[i] = choose(is_nan(total), splat(INF), total)


cdef inline vec cancelled(vec a, vec b) noexcept nogil:
    """How much of each vanishes in a + b: the smaller size if their signs differ, and otherwise 0."""
    return zero_where(~below(a * b, splat(0)), vmin(vabs(a), vabs(b)))


cdef void op_cancelled(const Call* call) noexcept nogil:
    apply_binary(call, cancelled)


cdef void op_trusted(const Call* call) noexcept nogil:
    """(value, error, ratio) -> the value if |error| <= ratio |value|, and otherwise nan."""
    cdef Source value = source(call, 0), error = source(call, 1), ratio = source(call, 2)
    cdef vec* out = row(call, 3)
    cdef Py_ssize_t i
    for i in range(call.vectors):
        out[i] = nan_where(~at_most(vabs(read(error, i)), read(ratio, i) * vabs(read(value, i))), read(value, i))


define("magnitude", op_magnitude)
define("cancelled", op_cancelled)
define("trusted", op_trusted)
