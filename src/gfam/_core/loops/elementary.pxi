# Exponentials and logarithms of registers, for any argument.

cdef void op_exp(const Call* call) noexcept nogil:
    apply_unary(call, vexp)


cdef void op_expm1(const Call* call) noexcept nogil:
    apply_unary(call, vexpm1)


cdef void op_log(const Call* call) noexcept nogil:
    apply_unary(call, vlog)


cdef void op_log1p(const Call* call) noexcept nogil:
    apply_unary(call, vlog1p)


cdef void op_log_ratio(const Call* call) noexcept nogil:
    apply_binary(call, vlog_ratio)


cdef void op_opposite_tail(const Call* call) noexcept nogil:
    """h >= 0 -> (-log(1 - exp(-h)), 1 / expm1(h)): minus the log of one tail to minus the log of the other."""
    cdef const vec* x = row(call, 0)
    cdef vec* out = row(call, 1)
    cdef vec* odds = row(call, 2)
    cdef vec tail, rest
    cdef Py_ssize_t i
    for i in range(call.vectors):
        tail = vexp(-x[i])
        rest = vabs(vexpm1(-x[i]))
        out[i] = -choose(below(tail, splat(0.5)), log1p_core(-tail), vlog(rest))
        odds[i] = tail / rest


cdef void op_logaddexp(const Call* call) noexcept nogil:
    """(a, b) -> (log(e^a + e^b), the share of e^a in that sum, the share of e^b)."""
    cdef Source first = source(call, 0), second = source(call, 1)
    cdef vec a, b, ratio, larger_share
    cdef mask b_leads
    cdef Py_ssize_t i
    for i in range(call.vectors):
        a = read(first, i)
        b = read(second, i)
        b_leads = below(a, b)
        ratio = vexp(-vabs(zero_where(equal(a, b), a - b)))  # equal infinities have no difference
        row(call, 2)[i] = choose(b_leads, b, a) + log1p_core(ratio)
        if call.outputs > 1:
            larger_share = 1 / (1 + ratio)
            row(call, 3)[i] = choose(b_leads, ratio * larger_share, larger_share)
            row(call, 4)[i] = choose(b_leads, larger_share, ratio * larger_share)


define("exp", op_exp)
define("expm1", op_expm1)
define("log", op_log)
define("log1p", op_log1p)
define("log_ratio", op_log_ratio)
define("opposite_tail", op_opposite_tail, "value odds")
define("logaddexp", op_logaddexp, "value first_share second_share")
