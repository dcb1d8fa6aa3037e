# The nearer tail of the beta distribution, relative to its density, with derivatives in both shapes.
#
# scipy.special has neither the logarithm of these tails nor their shape derivatives. The incomplete gamma
# function is the limit of a huge second shape, and runs through the same code.
#
# With y = 1 - x and x below the switch point, I(x; p, q) = x^p y^q / B(p, q) / K, where K is the continued
# fraction of DiDonato and Morris (ACM TOMS 18, 1992). It takes x, y and drift = p y - q x separately, so no
# complement is ever formed.

cdef extern from *:
    """
    #define MAX_DEPTH 200000
    #define SMALL_SHAPE 0.25
    """
    enum: MAX_DEPTH  # the depth grows like the cube root of the shapes; this serves up to about 1e13
    const double SMALL_SHAPE


cdef struct Jet:  # a value and its derivatives in p and q
    vec value, p, q, pp, pq, qq


cdef struct Arguments:
    vec p, q, x, y, drift


cdef inline Jet linear(vec value, vec along_p, vec along_q) noexcept nogil:
    return Jet(value, along_p, along_q, splat(0), splat(0), splat(0))


cdef inline Jet plus(Jet a, Jet b) noexcept nogil:
    return Jet(a.value + b.value, a.p + b.p, a.q + b.q, a.pp + b.pp, a.pq + b.pq, a.qq + b.qq)


cdef inline Jet times(Jet a, Jet b) noexcept nogil:
    return Jet(
        a.value * b.value,
        a.p * b.value + a.value * b.p,
        a.q * b.value + a.value * b.q,
        a.pp * b.value + 2 * a.p * b.p + a.value * b.pp,
        a.pq * b.value + a.p * b.q + a.q * b.p + a.value * b.pq,
        a.qq * b.value + 2 * a.q * b.q + a.value * b.qq,
    )


cdef inline Jet over(Jet a, Jet b) noexcept nogil:
    cdef vec inverse = 1 / b.value, value = a.value * inverse
    cdef vec p = (a.p - value * b.p) * inverse, q = (a.q - value * b.q) * inverse
    return Jet(
        value, p, q,
        (a.pp - 2 * p * b.p - value * b.pp) * inverse,
        (a.pq - p * b.q - q * b.p - value * b.pq) * inverse,
        (a.qq - 2 * q * b.q - value * b.qq) * inverse,
    )


cdef inline Jet p_plus(Arguments t, double offset) noexcept nogil:
    return linear(t.p + offset, splat(1), splat(0))


cdef inline Jet falling_factor(Arguments t, double m) noexcept nogil:
    """m (q - m) x / (p + 2m - 1)."""
    return over(linear(m * (t.q - m) * t.x, splat(0), m * t.x), p_plus(t, 2 * m - 1))


cdef inline Jet rising_factor(Arguments t, double m) noexcept nogil:
    """(p + m - 1) (p + q + m - 1) x / (p + 2m - 1). Times `falling_factor`, it is the m-th numerator."""
    return times(over(p_plus(t, m - 1), p_plus(t, 2 * m - 1)), linear((t.p + t.q + (m - 1)) * t.x, t.x, t.x))


cdef inline Jet drift_term(Arguments t, double m) noexcept nogil:
    """(p + m) (drift + 1 + m (1 + y)) / (p + 2m + 1) + m. Plus `falling_factor`, it is the m-th denominator."""
    cdef Jet term = times(
        over(p_plus(t, m), p_plus(t, 2 * m + 1)), linear(t.drift + 1 + m * (1 + t.y), t.y, -t.x)
    )
    term.value += m
    return term


cdef inline vec fraction_remainder(Arguments t, vec* depth) noexcept nogil:
    """K less its leading term, by Steed's method, and the depth that each lane needed."""
    cdef vec lead = drift_term(t, 0).value, falling = falling_factor(t, 1).value
    cdef vec rising = rising_factor(t, 1).value, inverse = 1 / (falling + drift_term(t, 1).value)
    cdef vec change = falling * rising * inverse, total = change, ratio, previous
    # A whole q ends the fraction early, but not its derivative: `reach` is `change` without that zero.
    cdef vec reach = vabs(rising * inverse) * (vabs(falling) + t.x / (t.p + 1))
    cdef mask active = below(1e-18 * lead, reach)
    cdef double m = 1
    depth[0] = splat(1)
    while any_lane(active):
        m += 1
        if m > MAX_DEPTH:
            return nan_where(active, total)
        falling = falling_factor(t, m).value
        rising = rising_factor(t, m).value
        previous = inverse
        inverse = 1 / (falling + drift_term(t, m).value + falling * rising * previous)
        ratio = rising * previous * inverse
        change *= -falling * ratio
        reach *= vabs(ratio) * vmax(0.5 * m * t.x / (t.p + (2 * m - 1)), vabs(falling))
        total += zero_where(~active, change)
        depth[0] = choose(active, splat(m), depth[0])
        active &= below(1e-18 * lead, reach)
    return total


cdef inline Jet fraction_jet(Arguments t, vec depth) noexcept nogil:
    """K with its derivatives, summed from the bottom up."""
    cdef Jet rest = linear(splat(0), splat(0), splat(0)), falling
    cdef double m = 0
    cdef mask unused
    cdef int k
    for k in range(LANES):
        m = max(m, lane(depth, k))
    while m > 0:
        falling = falling_factor(t, m)
        rest = over(times(falling, rising_factor(t, m)), plus(plus(falling, drift_term(t, m)), rest))
        unused = below(depth, splat(m))
        rest = Jet(
            zero_where(unused, rest.value), zero_where(unused, rest.p), zero_where(unused, rest.q),
            zero_where(unused, rest.pp), zero_where(unused, rest.pq), zero_where(unused, rest.qq),
        )
        m -= 1
    return plus(drift_term(t, 0), rest)


cdef inline vec small_shape_series(Arguments t) noexcept nogil:
    """log(I p B(p, q) / x^p) by the power series, in the lanes where p is small; 0 in the others."""
    cdef vec term = splat(1), total = splat(0)
    cdef mask active = below(t.p, splat(SMALL_SHAPE))
    cdef double n = 0
    while any_lane(active):  # below the switch point x < 0.6 and q x < 1.25, so the terms fall geometrically
        n += 1
        term *= (n - t.q) * t.x / splat(n)
        total += zero_where(~active, term / (t.p + n))
        active &= below(splat(1e-18), vabs(term))
    return log1p_core(t.p * total)


cdef void op_beta_tail(const Call* call) noexcept nogil:
    """(a, b, x, y, a y - b x) -> (side, K, K - |drift|, series, log K's derivatives a, b, aa, ab, bb).

    `side` is 1 where the lower tail is the nearer one and -1 where the upper is. A small shape makes the
    nearer tail almost 1, and then only `series` keeps the digits of the other.
    """
    cdef vec a, b, x, y, drift, depth, remainder, p, q
    cdef mask lower
    cdef Arguments t
    cdef Jet k
    cdef Py_ssize_t i
    for i in range(call.vectors):
        a = read(source(call, 0), i)
        b = read(source(call, 1), i)
        x = read(source(call, 2), i)
        y = read(source(call, 3), i)
        drift = read(source(call, 4), i)
        lower = below(x * (b + 1), y * (a + 1))
        t = Arguments(
            choose(lower, a, b), choose(lower, b, a), choose(lower, x, y), choose(lower, y, x),
            choose(lower, drift, -drift),
        )
        remainder = fraction_remainder(t, &depth)
        row(call, 5)[i] = choose(lower, splat(1), splat(-1))
        row(call, 6)[i] = drift_term(t, 0).value + remainder
        row(call, 7)[i] = (t.p + t.q) * t.x / (t.p + 1) + remainder
        row(call, 8)[i] = small_shape_series(t)
        if call.outputs > 4:
            k = fraction_jet(t, depth)
            p = k.p / k.value
            q = k.q / k.value
            row(call, 9)[i] = choose(lower, p, q)
            row(call, 10)[i] = choose(lower, q, p)
            row(call, 11)[i] = choose(lower, k.pp / k.value - p * p, k.qq / k.value - q * q)
            row(call, 12)[i] = k.pq / k.value - p * q
            row(call, 13)[i] = choose(lower, k.qq / k.value - q * q, k.pp / k.value - p * p)


define("beta_tail", op_beta_tail, "side ratio excess series a b aa ab bb")
