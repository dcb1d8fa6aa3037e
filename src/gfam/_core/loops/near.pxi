# Exponentials and logarithms for fast programs, where nearly all the time goes.
#
# A `near` operation skips the special cases and answers nan outside its range. The nan reaches the program's
# output, and the caller reruns those points through a careful program. Near values stay within 2^+-300, so
# that a product of three can neither overflow nor underflow. The argument of exp, expm1, log1p,
# opposite_tail and probability comes as two operands, a uniform factor and a row.
#
# Each makes one pass to reduce its argument and another for the polynomial. In a single loop the chain of
# dependent instructions is too long for the processor to overlap enough iterations: that is 20 to 40% slower.

cdef extern from *:
    """
    #define NEAR_LOW 0x1p-300
    #define NEAR_HIGH 0x1p300
    #define NEAR_LOG 207.0
    #define BELOW_ONE (1 - 0x1p-53)
    """
    const double NEAR_LOW
    const double NEAR_HIGH
    const double NEAR_LOG
    const double BELOW_ONE

ctypedef vec (*Join)(log_terms) noexcept nogil


cdef inline vec guard(vec x) noexcept nogil:
    return only_within(x, NEAR_LOW, NEAR_HIGH, x)


cdef void op_guard(const Call* call) noexcept nogil:
    apply_unary(call, guard)


cdef void op_exp_near(const Call* call) noexcept nogil:
    cdef vec factor = row(call, 0)[0]
    cdef const vec* x = row(call, 1)
    cdef vec* out = row(call, 2)
    cdef vec* reduced = call.scratch[0]
    cdef exp_parts e
    cdef Py_ssize_t i
    for i in range(call.vectors):
        e = exp_only_reduce(factor * x[i])
        out[i] = only_within(factor * x[i], -NEAR_LOG, NEAR_LOG, e.scale)
        reduced[i] = e.rest
    for i in range(call.vectors):
        out[i] += out[i] * exp_only_rest(reduced[i])


cdef inline void reduce_hazards(const Call* call, bint negate) noexcept nogil:
    """Leave the scale of exp(+-h) in the output, and its reduced argument in the scratch row."""
    cdef vec h, factor = row(call, 0)[0]
    cdef const vec* x = row(call, 1)
    cdef vec* scale = row(call, 2)
    cdef vec* reduced = call.scratch[0]
    cdef exp_parts e
    cdef Py_ssize_t i
    for i in range(call.vectors):
        h = factor * x[i]
        e = exp_reduce(-h if negate else h)
        scale[i] = only_within(h, NEAR_LOW, NEAR_LOG, e.scale)
        reduced[i] = e.rest


cdef void op_expm1_near(const Call* call) noexcept nogil:
    cdef vec* out = row(call, 2)
    cdef const vec* reduced = call.scratch[0]
    cdef Py_ssize_t i
    reduce_hazards(call, False)
    for i in range(call.vectors):
        out[i] = (out[i] - 1) + out[i] * expm1_reduced(reduced[i])


cdef void op_probability_near(const Call* call) noexcept nogil:
    """h -> 1 - exp(-h), for h however large."""
    cdef vec h, factor = row(call, 0)[0]
    cdef const vec* x = row(call, 1)
    cdef vec* out = row(call, 2)
    cdef vec* reduced = call.scratch[0]
    cdef exp_parts e
    cdef Py_ssize_t i
    for i in range(call.vectors):
        h = vmin(splat(NEAR_LOG), factor * x[i])
        e = exp_reduce(-h)
        out[i] = only_within(h, NEAR_LOW, NEAR_LOG, e.scale)
        reduced[i] = e.rest
    for i in range(call.vectors):
        out[i] = (1 - out[i]) - out[i] * expm1_reduced(reduced[i])


cdef struct LogRows:
    vec* k
    vec* f
    vec* s


cdef inline void put_terms(LogRows rows, Py_ssize_t i, vec k, log_terms terms) noexcept nogil:
    rows.k[i] = k
    rows.f[i] = terms.f
    rows.s[i] = terms.s


cdef inline void join_logs(LogRows rows, Py_ssize_t vectors, Join join) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(vectors):
        rows.k[i] = join(log_terms(rows.k[i], rows.f[i], rows.s[i]))


cdef void op_log_near(const Call* call) noexcept nogil:
    cdef const vec* x = row(call, 0)
    cdef LogRows rows = LogRows(row(call, 1), call.scratch[0], call.scratch[1])
    cdef log_terms t
    cdef Py_ssize_t i
    for i in range(call.vectors):
        t = log_reduce(x[i])
        put_terms(rows, i, only_within(x[i], 1e-300, 1e300, t.k), t)
    join_logs(rows, call.vectors, log_join)


cdef void op_log1p_near(const Call* call) noexcept nogil:
    cdef vec factor = row(call, 0)[0]
    cdef const vec* x = row(call, 1)
    cdef LogRows rows = LogRows(row(call, 2), call.scratch[0], call.scratch[1])
    cdef log_terms t
    cdef Py_ssize_t i
    for i in range(call.vectors):
        t = log1p_reduce(factor * x[i])
        put_terms(rows, i, only_within(factor * x[i], NEAR_LOW, NEAR_HIGH, t.k), t)
    join_logs(rows, call.vectors, log_join)


cdef void op_log_ratio_near(const Call* call) noexcept nogil:
    """(x, y) -> log(x / y). The caller guards y."""
    cdef Source x = source(call, 0), y = source(call, 1)
    cdef LogRows rows = LogRows(row(call, 2), call.scratch[0], call.scratch[1])
    cdef log_terms t
    cdef Py_ssize_t i
    for i in range(call.vectors):
        t = log_ratio_reduce(read(x, i), read(y, i))
        put_terms(rows, i, only_within(read(x, i), NEAR_LOW, NEAR_HIGH, t.k), t)
    join_logs(rows, call.vectors, log_ratio_join)


cdef inline vec minus_log_join(log_terms terms) noexcept nogil:
    return -log_join(terms)


cdef void op_hazard_near(const Call* call) noexcept nogil:
    """p -> -log(1 - p), the inverse of `probability_near`."""
    cdef const vec* x = row(call, 0)
    cdef LogRows rows = LogRows(row(call, 1), call.scratch[0], call.scratch[1])
    cdef log_terms t
    cdef Py_ssize_t i
    for i in range(call.vectors):
        t = log1p_reduce(-x[i])
        put_terms(rows, i, only_within(x[i], NEAR_LOW, BELOW_ONE, t.k), t)
    join_logs(rows, call.vectors, minus_log_join)


cdef void op_opposite_tail_near(const Call* call) noexcept nogil:
    """As `opposite_tail`. One reduction gives both exp(-h) and its complement."""
    cdef LogRows rows = LogRows(row(call, 2), call.scratch[0], call.scratch[1])
    cdef vec* odds = row(call, 3)
    cdef vec scale, rest
    cdef log_terms t
    cdef Py_ssize_t i
    reduce_hazards(call, True)
    for i in range(call.vectors):
        scale = rows.k[i]
        rest = expm1_reduced(rows.f[i])
        rows.k[i] = scale + scale * rest
        rows.f[i] = (1 - scale) - scale * rest
    if call.outputs > 1:
        for i in range(call.vectors):
            odds[i] = quotient(rows.k[i], rows.f[i])
    for i in range(call.vectors):
        t = log_complement_reduce(rows.k[i], rows.f[i])
        put_terms(rows, i, nan_where(is_nan(rows.f[i]), t.k), t)
    join_logs(rows, call.vectors, minus_log_join)


define("guard", op_guard)
define("exp_near", op_exp_near)
define("expm1_near", op_expm1_near)
define("log_near", op_log_near)
define("log1p_near", op_log1p_near)
define("log_ratio_near", op_log_ratio_near)
define("opposite_tail_near", op_opposite_tail_near, "value odds")
define("probability_near", op_probability_near)
define("hazard_near", op_hazard_near)
