# Changes of chart in log space, for any chart value.
#
# A probability F = 1 - S is held as log(F / S) (odds), log(-log S) (hazard) or -log(-log F) (reversed).
# Reflection maps the other three changes onto these. Each takes v and gives five outputs: the new value u,
# the log-slope p = log(du/dv), and for derivatives du/dv, dp/dv and d2p/dv2. No log-slope is ever the
# difference of two large numbers. The caller keeps v below 700 where u grows like exp(v).

cdef extern from *:
    """
    #define NEGLIGIBLE 100.0
    """
    const double NEGLIGIBLE  # exp(-NEGLIGIBLE) vanishes beside 1, yet is far from underflow


cdef inline void put_curvature(const Call* call, Py_ssize_t i, vec slope, vec first, vec second) noexcept nogil:
    row(call, 3)[i] = slope
    row(call, 4)[i] = first
    row(call, 5)[i] = second


cdef void op_odds_to_hazard(const Call* call) noexcept nogil:
    cdef vec v, small_odds, log1p_small, factor, log_factor, large_share, slope, first
    cdef mask lower
    cdef Py_ssize_t i
    for i in range(call.vectors):
        v = row(call, 0)[i]
        lower = below(v, splat(0))
        small_odds = exp_core(-vmin(splat(NEGLIGIBLE), vabs(v)))
        log1p_small = log1p_core(small_odds)
        factor = choose(lower, log1p_small / small_odds, v + log1p_small)  # H / odds below, H above
        log_factor = vlog(factor)
        row(call, 1)[i] = vmin(splat(0), v) + log_factor
        row(call, 2)[i] = -log1p_small - log_factor
        if call.outputs > 2:
            small_odds = zero_where(below(splat(NEGLIGIBLE), vabs(v)), small_odds)
            large_share = 1 / (1 + small_odds)
            slope = large_share / factor
            first = choose(lower, large_share, small_odds * large_share) - slope
            put_curvature(call, i, slope, first, -small_odds * large_share * large_share - slope * first)


cdef void op_hazard_to_odds(const Call* call) noexcept nogil:
    cdef vec v, h, cdf, log_factor, slope, damped
    cdef exp_parts survival
    cdef Py_ssize_t i
    for i in range(call.vectors):
        v = row(call, 0)[i]
        h = exp_core(vmax(splat(-NEGLIGIBLE), v))
        survival = exp_split(-vmin(splat(NEGLIGIBLE), h))
        cdf = -expm1_of(survival)
        log_factor = log_core(choose(below(v, splat(0)), cdf / h, cdf))  # F / H below, F above
        row(call, 1)[i] = h + vmin(splat(0), v) + log_factor
        row(call, 2)[i] = vmax(splat(0), v) - log_factor
        if call.outputs > 2:
            slope = h / cdf
            damped = zero_where(below(splat(NEGLIGIBLE), h), slope * exp_of(survival))
            h = zero_where(below(v, splat(-NEGLIGIBLE)), h)
            put_curvature(call, i, slope, 1 - damped, damped * (h - (1 - damped)))


cdef void op_hazard_to_reversed(const Call* call) noexcept nogil:
    """With R = -log F: below the median R is -v less a small term, and above it R is S times a factor near 1."""
    cdef vec v, h, sf, cdf, log_first, r, factor, log_factor
    cdef vec slope, slope_r, excess, first, second
    cdef exp_parts survival
    cdef mask lower
    cdef Py_ssize_t i
    for i in range(call.vectors):
        v = row(call, 0)[i]
        lower = below(v, splat(-0.3665))  # log(log(2)), the median
        h = exp_core(vmax(splat(-NEGLIGIBLE), v))
        survival = exp_split(-vmin(splat(NEGLIGIBLE), h))
        sf = exp_of(survival)
        cdf = -expm1_of(survival)
        log_first = log1p_core(choose(lower, cdf / h - 1, -sf))  # log(F / H) below, log F above
        r = -zero_where(~lower, v) - log_first
        factor = choose(lower, r, r / sf)
        log_factor = vlog(factor)
        row(call, 1)[i] = zero_where(lower, h) - log_factor
        row(call, 2)[i] = choose(lower, -h - log_first, v + r) - log_factor
        if call.outputs > 2:
            slope = h * choose(lower, sf, splat(1)) / (cdf * factor)
            slope_r = h * sf / cdf
            r = zero_where(below(splat(NEGLIGIBLE), h), r)
            h = zero_where(below(v, splat(-NEGLIGIBLE)), h)
            # dp/dv = 1 - H + slope (1 - R), grouped on each side so that the large terms cancel exactly.
            excess = (1 - r) / (cdf * factor) - 1
            first = choose(lower, (1 - slope_r) - h + slope, 1 + h * excess)
            second = choose(
                lower,
                first * slope + slope_r * (h - (1 - slope_r)) - h,
                h * excess * (1 + h * (1 + excess)) + slope * slope * r,
            )
            put_curvature(call, i, slope, first, second)


define("odds_to_hazard", op_odds_to_hazard, "value log_slope slope first second")
define("hazard_to_odds", op_hazard_to_odds, "value log_slope slope first second")
define("hazard_to_reversed", op_hazard_to_reversed, "value log_slope slope first second")
