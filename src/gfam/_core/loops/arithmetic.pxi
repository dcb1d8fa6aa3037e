# Arithmetic on registers.

cdef inline void combine(const Call* call, int left, int right) noexcept nogil:
    """(u, a..., v, b...) -> u a... + v b..., for uniform u and v and so many rows on each side.

    The counts are constants wherever this is inlined, so each pair of them becomes a loop of its own.
    """
    cdef Product a = product(call, 1, left), b = product(call, left + 2, right)
    cdef vec u = row(call, 0)[0], v = row(call, left + 1)[0]
    cdef vec* out = row(call, left + right + 2)
    cdef Py_ssize_t i
    for i in range(call.vectors):
        out[i] = u * product_at(a, i) + v * product_at(b, i)


cdef void op_combine_1_0(const Call* call) noexcept nogil:
    combine(call, 1, 0)


cdef void op_combine_1_1(const Call* call) noexcept nogil:
    combine(call, 1, 1)


cdef void op_combine_2_0(const Call* call) noexcept nogil:
    combine(call, 2, 0)


cdef void op_combine_2_1(const Call* call) noexcept nogil:
    combine(call, 2, 1)


cdef void op_combine_2_2(const Call* call) noexcept nogil:
    combine(call, 2, 2)


cdef void op_combine_3_0(const Call* call) noexcept nogil:
    combine(call, 3, 0)


cdef void op_combine_3_1(const Call* call) noexcept nogil:
    combine(call, 3, 1)


cdef void op_combine_3_2(const Call* call) noexcept nogil:
    combine(call, 3, 2)


cdef inline vec strong_product(vec x, vec y) noexcept nogil:
    """A product with a strong zero, which beats inf and nan: a term that does not count cannot spoil a sum."""
    return zero_where(equal(x, splat(0)) | equal(y, splat(0)), x * y)


cdef void op_divide(const Call* call) noexcept nogil:
    apply_binary(call, quotient)


cdef void op_strong_multiply(const Call* call) noexcept nogil:
    apply_binary(call, strong_product)


cdef void op_sqrt(const Call* call) noexcept nogil:
    apply_unary(call, vsqrt)


cdef void op_if_below(const Call* call) noexcept nogil:
    """(a, b, yes, no) -> yes where a < b, else no."""
    cdef Source a = source(call, 0), b = source(call, 1), yes = source(call, 2), no = source(call, 3)
    cdef vec* out = row(call, 4)
    cdef Py_ssize_t i
    for i in range(call.vectors):
        out[i] = choose(below(read(a, i), read(b, i)), read(yes, i), read(no, i))


define("combine_1_0", op_combine_1_0)
define("combine_1_1", op_combine_1_1)
define("combine_2_0", op_combine_2_0)
define("combine_2_1", op_combine_2_1)
define("combine_2_2", op_combine_2_2)
define("combine_3_0", op_combine_3_0)
define("combine_3_1", op_combine_3_1)
define("combine_3_2", op_combine_3_2)
define("divide", op_divide)
define("strong_multiply", op_strong_multiply)
define("sqrt", op_sqrt)
define("if_below", op_if_below)
