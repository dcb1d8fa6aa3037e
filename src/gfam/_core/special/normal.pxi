# The normal and half-normal laws as odds, and the normal quantile.
#
# With the hazard of the normal at z >= 0 written as its value at 0 times 1 + growth, the odds of the half-normal are
# (1 + growth) exp(z^2 / 2) - 1, and those of the normal are 1 plus twice that. Neither cancels anywhere.

cdef extern from *:
    """
    #define HAZARD_AT_ZERO 0.79788456080286535588
    #define PROBIT_SPLIT 9.0
    """
    const double HAZARD_AT_ZERO  # sqrt(2 / pi)
    const double PROBIT_SPLIT    # as in tools/coefficients.py; one uniform draw in 4,000 lies beyond it


cdef inline vec times_ratio(vec factor, const double* above, const double* beneath, vec x) noexcept nogil:
    """`factor` times a ratio of polynomials with ten terms each."""
    cdef vec top = splat(above[9]), bottom = splat(beneath[9])
    cdef int k
    for k in range(8, -1, -1):
        top = top * x + above[k]
        bottom = bottom * x + beneath[k]
    return quotient(factor * top, bottom)


cdef inline vec mills_excess(vec z) noexcept nogil:
    """The standard normal hazard at any z >= 0, less z."""
    cdef vec inverse = 1 / (z + 4), t = 1 - 8 * inverse, t2 = t * t
    cdef vec even = splat(MILLS_TERMS[26]), odd = splat(MILLS_TERMS[27])
    cdef int k
    for k in range(24, -1, -2):
        even = even * t2 + MILLS_TERMS[k]
        odd = odd * t2 + MILLS_TERMS[k + 1]
    return (even + odd * t) * inverse


cdef void op_mills_excess(const Call* call) noexcept nogil:
    apply_unary(call, mills_excess)


cdef inline vec hazard_growth(vec z) noexcept nogil:
    return times_ratio(z, HAZARD_RATIO[0], HAZARD_RATIO[1], z)


cdef inline vec half_normal_odds(vec half_square, vec growth) noexcept nogil:
    cdef vec rise = expm1_of(exp_split(half_square))
    return only_within(half_square, 0, NEAR_LOG - 5, (growth + rise) + growth * rise)  # the growth is under e^4


cdef void op_normal_near(const Call* call) noexcept nogil:
    """z -> the odds of Phi(z), and their derivative."""
    cdef const vec* z = row(call, 0)
    cdef vec* out = row(call, 1)
    cdef vec* growth = call.scratch[0]
    cdef vec* upper = call.scratch[1]
    cdef vec odds, slope
    cdef mask lower
    cdef Py_ssize_t i
    for i in range(call.vectors):
        growth[i] = hazard_growth(vabs(z[i]))
    for i in range(call.vectors):
        upper[i] = 1 + 2 * half_normal_odds(0.5 * z[i] * z[i], growth[i])
    for i in range(call.vectors):
        lower = below(z[i], splat(0))
        odds = choose(lower, quotient(splat(1), upper[i]), upper[i])
        out[i] = odds
        if call.outputs > 1:
            slope = HAZARD_AT_ZERO * (1 + growth[i]) * (1 + odds)
            row(call, 2)[i] = choose(lower, slope * odds, slope)


cdef void op_half_normal_near(const Call* call) noexcept nogil:
    """y -> the odds of erf(sqrt(y)), and their derivative in log y."""
    cdef const vec* y = row(call, 0)
    cdef vec* out = row(call, 1)
    cdef vec* growth = call.scratch[0]
    cdef vec* z = call.scratch[1]
    cdef Py_ssize_t i
    for i in range(call.vectors):
        z[i] = vsqrt(2 * y[i])
    for i in range(call.vectors):
        growth[i] = hazard_growth(z[i])
    for i in range(call.vectors):
        out[i] = guard(half_normal_odds(y[i], growth[i]))
    for i in range(call.vectors if call.outputs > 1 else 0):
        row(call, 2)[i] = (0.5 * HAZARD_AT_ZERO) * z[i] * (1 + growth[i]) * (1 + out[i])


cdef inline vec probit_near(vec v) noexcept nogil:
    """The z at which the log-odds of Phi(z) are v."""
    cdef vec z = times_ratio(v, PROBIT_CENTRE_RATIO[0], PROBIT_CENTRE_RATIO[1], v * v)
    cdef mask far = below(splat(PROBIT_SPLIT), vabs(v))
    cdef vec root, size
    if not any_lane(far):
        return z
    root = vsqrt(vabs(v) + log1p_core(exp_core(-vmin(splat(NEAR_LOG), vabs(v)))))
    size = times_ratio(root, PROBIT_TAIL_RATIO[0], PROBIT_TAIL_RATIO[1], root - 3)
    return choose(far, only_within(root, 0, 14.5, choose(below(v, splat(0)), -size, size)), z)


cdef void op_probit_near(const Call* call) noexcept nogil:
    apply_unary(call, probit_near)


define("mills_excess", op_mills_excess)
define("normal_near", op_normal_near, "value slope")
define("half_normal_near", op_half_normal_near, "value slope")
define("probit_near", op_probit_near)
