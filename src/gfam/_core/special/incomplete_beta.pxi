# The nearer tail of the beta distribution, relative to its density, with derivatives in both shapes.
#
# scipy.special has neither the logarithm of these tails nor their shape derivatives.
#
# With y = 1 - x and x below the switch point, I(x; p, q) = x^p y^q / B(p, q) / K, where K is the continued
# fraction of DiDonato and Morris (ACM TOMS 18, 1992). It takes x, y and drift = p y - q x separately, so no
# complement is ever formed. Where it would run deep, near the mode of large shapes, large_shapes.pxi takes over.

cdef extern from *:
    """
    #define MAX_DEPTH 1000
    """
    enum: MAX_DEPTH  # only a guard: about 120 levels are the most, for one small shape and one huge


cdef struct Arguments:
    vec p, q, x, y, drift


cdef inline Jet p_plus(Arguments t, double offset) noexcept nogil:
    return linear(t.p + offset, t.p, splat(0))


cdef inline Jet falling_factor(Arguments t, double m) noexcept nogil:
    """m (q - m) x / (p + 2m - 1)."""
    return scaled(over(linear((t.q - m) * t.x, splat(0), t.q * t.x), p_plus(t, 2 * m - 1)), splat(m))


cdef inline Jet rising_factor(Arguments t, double m) noexcept nogil:
    """(p + m - 1) (p + q + m - 1) x / (p + 2m - 1). Times `falling_factor`, it is the m-th numerator."""
    cdef Jet total = linear((t.p + (m - 1)) * t.x + t.q * t.x, t.p * t.x, t.q * t.x)
    return times(over(p_plus(t, m - 1), p_plus(t, 2 * m - 1)), total)


cdef inline Jet drift_term(Arguments t, double m) noexcept nogil:
    """(p + m) (drift + 1 + m (1 + y)) / (p + 2m + 1) + m. Plus `falling_factor`, it is the m-th denominator."""
    cdef Jet drift = linear(t.drift + 1 + m * (1 + t.y), t.p * t.y, -t.q * t.x)
    return shifted(times(over(p_plus(t, m), p_plus(t, 2 * m + 1)), drift), splat(m))


cdef inline vec fraction(Arguments t, mask active, vec* excess, vec* depth) noexcept nogil:
    """K by Steed's method, K - drift, and the depth that each lane needed.

    The terms are those of the three functions above, with one reciprocal shared between each level and the next.
    """
    cdef vec shrink = 1 / (t.p + 1), share = t.p * shrink, first = share * t.x + t.q * t.x * shrink
    cdef vec total = splat(0), change = splat(-1), reach = splat(1), previous = splat(0), m = splat(0)
    cdef vec falling, rising, least, inverse, ratio
    cdef int level = 0
    depth[0] = splat(0)
    while any_lane(active):
        level += 1
        if level > MAX_DEPTH:
            return nan_where(active, total)
        rising = (t.p + m) * shrink * ((t.p + m) * t.x + t.q * t.x)
        m += 1
        falling = m * ((t.q - m) * t.x * shrink)
        least = 0.5 * m * t.x * shrink
        shrink = 1 / (t.p + (2 * m + 1))
        ratio = rising * previous
        inverse = 1 / (falling * ratio + (falling + ((t.p + m) * shrink * (t.drift + 1 + m * (1 + t.y)) + m)))
        ratio = (ratio if level > 1 else rising) * inverse
        previous = inverse
        change *= -falling * ratio
        # A whole q ends the fraction early, but not its derivative: `reach` is `change` without that zero.
        reach *= vabs(ratio) * vmax(least, vabs(falling))
        total += zero_where(~active, change)
        depth[0] = choose(active, m, depth[0])
        active &= below(2e-17 * share, reach)  # K is over a third of the share
    excess[0] = first + total
    return share * (t.drift + 1) + total


cdef Jet fraction_jet(Arguments t, vec depth) noexcept nogil:
    """K with its derivatives, summed from the bottom up."""
    cdef Jet rest = constant(splat(0)), falling
    cdef double m = 0
    cdef int k
    for k in range(LANES):
        m = max(m, lane(depth, k))
    while m > 0:
        falling = falling_factor(t, m)
        rest = times(falling, over(rising_factor(t, m), plus(plus(falling, drift_term(t, m)), rest)))
        rest = choose_jet(below(depth, splat(m)), constant(splat(0)), rest)
        m -= 1
    return plus(drift_term(t, 0), rest)


cdef Jet small_beta(Arguments t, bint derivatives) noexcept nogil:
    """log(I p B(p, q) / x^p) by the power series, in the lanes where p is small; 0 in the others."""
    cdef Jet total = constant(splat(0)), term = constant(splat(1)), shape = linear(t.p, t.p, splat(0)), added
    cdef vec reach = splat(1), step
    cdef mask active = below(t.p, splat(SMALL_SHAPE))
    cdef double n = 0
    while any_lane(active):  # below the switch point x < 0.6 and q x < 1.25, so the terms fall geometrically
        n += 1
        step = t.x * (1 / n)
        if derivatives:
            term = times(term, linear((n - t.q) * step, splat(0), -t.q * step))
            added = times(term, over(shape, shifted(shape, splat(n))))
            total = choose_jet(active, plus(total, added), total)
        else:
            term.value *= (n - t.q) * step
            total.value += zero_where(~active, term.value * (t.p / (t.p + n)))
        reach *= vmax(splat(0.5), vabs(n - t.q)) * step
        active &= below(splat(1e-17), reach)
    return log1p_jet(total)


cdef inline Jet small_front(vec p, vec q) noexcept nogil:
    """-log(p B(p, q)) + log1p(p / q), where p is small. The caller adds that last term, as it alone is not O(p)."""
    if not any_lane(below(p, splat(SMALL_SHAPE))):
        return constant(splat(0))
    p = vmin(splat(SMALL_SHAPE), p)
    return plus(log_rising(q, p), scaled(log_rising(splat(0), p), splat(-1)))


cdef void op_beta_tail(const Call* call) noexcept nogil:
    """(a, b, x, y, a y - b x, how far the log-density lies below its peak) -> a Tail."""
    cdef bint derivatives = wants_derivatives(call), is_new
    cdef vec a = splat(NAN), b = splat(NAN), x, y, drift, depth, size, levels
    cdef mask central, lower
    cdef Arguments t
    cdef LargeShapes large
    cdef Jet k
    cdef Jet fronts[2]
    cdef Tail tail, other
    cdef Py_ssize_t i
    memset(&tail, 0, sizeof(Tail))
    memset(&other, 0, sizeof(Tail))
    for i in range(call.vectors):
        is_new = differs(read(source(call, 0), i), a) or differs(read(source(call, 1), i), b)
        a, b, x = read(source(call, 0), i), read(source(call, 1), i), read(source(call, 2), i)
        y, drift, depth = read(source(call, 3), i), read(source(call, 4), i), read(source(call, 5), i)
        if is_new:
            large.is_ready = False
            size = 1 / (1 / a + 1 / b)
            fronts[0], fronts[1] = small_front(a, b), small_front(b, a)
        central = is_central(size, depth)
        if any_lane(~central):
            lower = below(x - y, drift)  # x / y < (a + 1) / (b + 1)
            t = Arguments(
                choose(lower, a, b), choose(lower, b, a), choose(lower, x, y), choose(lower, y, x),
                choose(lower, drift, -drift),
            )
            tail.side = choose(lower, splat(1), splat(-1))
            tail.ratio.value = fraction(t, ~central, &tail.excess, &levels)
            if call.outputs > 4:
                k = slopes_of_log(fraction_jet(t, levels), tail.ratio.value)
                tail.ratio = choose_jet(lower, k, swapped(k))
            if any_lane(below(t.p, splat(SMALL_SHAPE))):
                k = plus(small_beta(t, call.outputs > 9), choose_jet(lower, fronts[0], fronts[1]))
                tail.small = choose_jet(lower, k, swapped(k))
        if any_lane(central):
            if not large.is_ready:
                prepare_large(&large, a, b)
            large_tail(&other, &large, depth, linear(drift, a * y, -b * x), a * y * x + b * x * y, derivatives, True)
            take_tail(&tail, central, &other, derivatives)
        put_tail(call, 6, i, &tail)


define("beta_tail", op_beta_tail, TAIL_OUTPUTS)
