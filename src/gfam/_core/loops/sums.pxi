# Sums over the points of a block, added lane by lane to a uniform register.
#
# Summing by block, then by chunk, then by slice keeps every run of additions under 256 terms up to a billion
# points, so the rounding error stays near 1e-14 of the terms' absolute sum without compensation.

cdef inline mask padding(const Call* call) noexcept nogil:
    """The lanes of the last vector that hold no point."""
    return lanes_from(call.points - (call.vectors - 1) * LANES)


cdef void op_count(const Call* call) noexcept nogil:
    if not call.marks:
        row(call, 0)[0] += <double>call.points / <double>LANES


cdef void mark_outside(const Call* call, vec factor, const vec* x) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(call.vectors):
        call.marks[i] += 0 * guard(factor * x[i])


cdef inline void sum_product(const Call* call, int count) noexcept nogil:
    cdef Product x = product(call, 0, count)
    cdef Py_ssize_t i, last = call.vectors - 1, rest = last % 4
    if call.marks:
        for i in range(call.vectors):
            call.marks[i] += 0 * product_at(x, i)
        return
    cdef vec a = zero_where(padding(call), product_at(x, last)), b = splat(0), c = splat(0), d = splat(0)
    for i in range(rest):
        b += product_at(x, i)
    for i in range(rest, last, 4):  # four chains hide the latency of an addition
        a += product_at(x, i)
        b += product_at(x, i + 1)
        c += product_at(x, i + 2)
        d += product_at(x, i + 3)
    row(call, count)[0] += (a + b) + (c + d)


cdef void op_sum_1(const Call* call) noexcept nogil:
    sum_product(call, 1)


cdef void op_sum_2(const Call* call) noexcept nogil:
    sum_product(call, 2)


cdef void op_sum_3(const Call* call) noexcept nogil:
    sum_product(call, 3)


cdef void op_sum_log(const Call* call) noexcept nogil:
    """The sum of the logs of `guard(x)`, with one log for the block: that of their product."""
    cdef const vec* x = row(call, 0)
    cdef Py_ssize_t i, last = call.vectors - 1, rest = last % 3
    if call.marks:
        mark_outside(call, splat(1), x)
        return
    cdef vec three = guard(choose(padding(call), splat(1), x[last]))
    for i in range(rest):
        three *= guard(x[i])
    cdef vec product = mantissa_of(three), exponent = exponent_of(<mask>three), least = splat(1), most = splat(1)
    cdef vec witness = three  # a nan does not survive being taken apart, so it is carried here
    for i in range(rest, last, 3):
        least = vmin(least, vmin(x[i], vmin(x[i + 1], x[i + 2])))
        most = vmax(most, vmax(x[i], vmax(x[i + 1], x[i + 2])))
        three = x[i] * x[i + 1] * x[i + 2]
        product *= mantissa_of(three)
        exponent += exponent_of(<mask>three)
        witness += three
    witness += guard(least) + guard(most)
    row(call, 1)[0] += (exponent * LN2_HIGH + log_core(product)) + (exponent * LN2_LOW + 0 * witness)


cdef inline vec compounded(vec a, vec b) noexcept nogil:
    """(1 + a) (1 + b) - 1, which for positive a and b keeps their relative accuracy."""
    return a * b + (a + b)


cdef void op_sum_log1p(const Call* call) noexcept nogil:
    """The sum of `log1p_near`, with one log for four points."""
    cdef vec factor = row(call, 0)[0]
    cdef const vec* x = row(call, 1)
    cdef vec* group = call.scratch[0]
    cdef Py_ssize_t i, last = call.vectors - 1, whole = last // 4
    if call.marks:
        mark_outside(call, factor, x)
        return
    cdef vec rest = zero_where(padding(call), guard(factor * x[last])), total = splat(0)
    for i in range(4 * whole, last):
        rest = compounded(rest, guard(factor * x[i]))
    group[whole] = rest
    for i in range(whole):
        group[i] = compounded(
            compounded(guard(factor * x[4 * i]), guard(factor * x[4 * i + 1])),
            compounded(guard(factor * x[4 * i + 2]), guard(factor * x[4 * i + 3])),
        )
    for i in range(whole + 1):
        total += only_within(group[i], 0, 1e300, log1p_core(group[i]))
    row(call, 2)[0] += total


define("count", op_count)
define("sum_1", op_sum_1)
define("sum_2", op_sum_2)
define("sum_3", op_sum_3)
define("sum_log", op_sum_log)
define("sum_log1p", op_sum_log1p)
