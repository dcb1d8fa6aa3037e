# Cython sees a vector as a double, so that it writes + - * / on it; C sees the real type.

cdef extern from "elementary.h" nogil:
    ctypedef double vec
    ctypedef unsigned long long mask

    enum: LANES
    const double INF
    const double LN2_HIGH
    const double LN2_LOW
    const double MILLS_TERMS[28]
    const double HAZARD_RATIO[2][10]
    const double PROBIT_CENTRE_RATIO[2][10]
    const double PROBIT_TAIL_RATIO[2][10]
    const double UPPER_GAMMA_TERMS[28][14]
    const double LARGE_SHAPE_TERMS[28][15]

    vec splat(double x)
    double lane(vec x, int i)
    double sum_of_lanes(vec x)

    mask below(vec a, vec b)
    mask at_most(vec a, vec b)
    mask equal(vec a, vec b)
    mask is_nan(vec a)
    mask lanes_from(int count)
    bint any_lane(mask where)

    vec choose(mask where, vec yes, vec no)
    vec zero_where(mask where, vec x)
    vec nan_where(mask where, vec x)
    vec only_within(vec x, double low, double high, vec result)
    vec quotient(vec x, vec y)
    vec vabs(vec x)
    vec vmin(vec limit, vec x)
    vec vmax(vec limit, vec x)
    vec vsqrt(vec x)
    vec ordinal_midpoint(vec low, vec high)

    ctypedef struct exp_parts:
        vec k, scale, rest

    ctypedef struct log_terms:
        vec k, f, s

    exp_parts exp_reduce(vec x)
    vec expm1_reduced(vec r)
    exp_parts exp_only_reduce(vec x)
    vec exp_only_rest(vec r)
    exp_parts exp_split(vec x)
    vec exp_of(exp_parts e)
    vec expm1_of(exp_parts e)
    vec exp_core(vec x)
    vec vexp(vec x)
    vec vexpm1(vec x)

    vec exponent_of(mask bits)
    vec mantissa_of(vec x)
    vec atanh_excess(vec s)
    log_terms log_reduce(vec x)
    log_terms log1p_reduce(vec x)
    log_terms log_complement_reduce(vec p, vec complement)
    log_terms log_ratio_reduce(vec x, vec y)
    vec log_join(log_terms t)
    vec log_ratio_join(log_terms t)
    vec log_core(vec x)
    vec log1p_core(vec x)
    vec vlog(vec x)
    vec vlog1p(vec x)
    vec vlog_ratio(vec x, vec y)
