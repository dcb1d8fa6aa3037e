# Smooth remainders of special functions: what is left once the part that grows has been taken out.
#
# scipy.special has none of these forms, and its functions are scalar calls of 20 ns and more.

cdef extern from *:
    """
    #define BERNOULLI_COUNT 8
    static const double BERNOULLI[BERNOULLI_COUNT] = {
        1. / 6, -1. / 30, 1. / 42, -1. / 30, 5. / 66, -691. / 2730, 7. / 6, -3617. / 510};
    #define STIRLING_FROM 12
    """
    enum: BERNOULLI_COUNT
    const double BERNOULLI[8]  # B2, B4, ...
    enum: STIRLING_FROM        # from here on, that many terms of Stirling's series reach 1e-19


cdef inline vec mills_excess(vec z) noexcept nogil:
    """The standard normal hazard at z >= 0, less z."""
    cdef vec inverse = 1 / (z + 4), t = 1 - 8 * inverse, t2 = t * t
    cdef vec even = splat(MILLS_TERMS[26]), odd = splat(MILLS_TERMS[27])
    cdef int k
    for k in range(24, -1, -2):
        even = even * t2 + MILLS_TERMS[k]
        odd = odd * t2 + MILLS_TERMS[k + 1]
    return (even + odd * t) * inverse


cdef void op_mills_excess(const Call* call) noexcept nogil:
    apply_unary(call, mills_excess)


cdef inline vec log1p_gap(vec y) noexcept nogil:
    """1 - log1p(y) / y for y > 0, to full relative precision near 0."""
    return choose(below(y, splat(0.41)), (y - atanh_excess(y / (2 + y))) / (2 + y), 1 - log1p_core(y) / y)


cdef void op_log1p_gap(const Call* call) noexcept nogil:
    apply_unary(call, log1p_gap)


cdef void op_log_exprel(const Call* call) noexcept nogil:
    """t -> log(expm1(t) / t) and its two derivatives."""
    cdef vec t, size, rest, first, second, power
    cdef double factorial
    cdef mask small
    cdef Py_ssize_t i
    cdef int k
    for i in range(call.vectors):
        t = row(call, 0)[i]
        size = vmax(splat(1e-100), vabs(t))
        rest = -vexpm1(-size)
        row(call, 1)[i] = vmax(splat(0), t) + vlog(rest / size)
        if call.outputs > 1:
            first = splat(0.5)
            second = splat(0)
            power = splat(1)
            factorial = 1
            for k in range(1, BERNOULLI_COUNT + 1):
                factorial *= (2 * k - 1) * 2 * k
                first += BERNOULLI[k - 1] / factorial * power * t
                second += BERNOULLI[k - 1] / factorial * (2.0 * k - 1) * power
                power *= t * t
            small = below(size, splat(0.5))  # where the closed forms cancel
            row(call, 2)[i] = choose(small, first, -1 / vexpm1(-t) - 1 / t)
            row(call, 3)[i] = choose(small, second, 1 / (t * t) - (1 - rest) / (rest * rest))


cdef void op_stirling(const Call* call) noexcept nogil:
    """a -> a log(a) - a - lgamma(a) and its two derivatives."""
    cdef vec a, at, log_step, step, power, error, first, second
    cdef mask done
    cdef Py_ssize_t i
    cdef int k
    for i in range(call.vectors):
        a = row(call, 0)[i]
        at = a
        error = first = second = splat(0)  # the error of Stirling's formula, and its derivatives
        for _ in range(STIRLING_FROM):
            done = at_most(splat(STIRLING_FROM), at)
            log_step = vlog1p(1 / at)
            step = 1 / (at * (at + 1))
            error += zero_where(done, (at + 0.5) * log_step - 1)
            first += zero_where(done, log_step - (at + 0.5) * step)
            second += zero_where(done, 0.5 * step * step)
            at += zero_where(done, splat(1))
        step = 1 / at
        power = step
        for k in range(1, BERNOULLI_COUNT + 1):
            error += BERNOULLI[k - 1] / (2 * k * (2 * k - 1)) * power
            power *= step
            first -= BERNOULLI[k - 1] / (2 * k) * power
            power *= step
            second += BERNOULLI[k - 1] * power
        row(call, 1)[i] = 0.5 * vlog(a) - 0.91893853320467274178 - error  # log(2 pi) / 2
        row(call, 2)[i] = splat(0.5) / a - first
        row(call, 3)[i] = splat(-0.5) / (a * a) - second


cdef inline vec log_rising_excess(vec q, vec p) noexcept nogil:
    """lgamma(q + p) - lgamma(q) - p log(q), with an error proportional to p."""
    cdef vec at = q + <double>STIRLING_FROM, log_step = vlog1p(p / at), power = 1 / at
    cdef vec total = (at + p - 0.5) * log_step - p + p * vlog1p(splat(STIRLING_FROM) / q)
    cdef int k
    for k in range(STIRLING_FROM):
        total -= vlog1p(p / (q + <double>k))
    for k in range(1, BERNOULLI_COUNT + 1):
        total += BERNOULLI[k - 1] / (2 * k * (2 * k - 1)) * power * vexpm1((1 - 2.0 * k) * log_step)
        power /= at * at
    return total


cdef void op_log_rising_excess(const Call* call) noexcept nogil:
    apply_binary(call, log_rising_excess)


define("mills_excess", op_mills_excess)
define("log1p_gap", op_log1p_gap)
define("log_exprel", op_log_exprel, "value first second")
define("stirling", op_stirling, "value first second")
define("log_rising_excess", op_log_rising_excess)
