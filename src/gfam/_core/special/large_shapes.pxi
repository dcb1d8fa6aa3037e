# The gamma and beta laws near their modes when the shapes are large, at a cost that does not grow with them.
#
# This is Temme's uniform expansion (SIAM J. Math. Anal. 10, 1979), summed as by Gil, Segura and Temme (SIAM J. Sci.
# Comput. 34, 2012). Let size = a b / (a + b) and skew = (b - a) / (a + b); the gamma is the limit of a huge b. The
# density in v is its peak times exp(-size eta^2 / 2), which defines eta, and dv/deta = g(eta) is a power series whose
# coefficients are polynomials in the skew. Integrating it term by term, with the normal's Mills ratio M, gives
#
#     nearer tail / density = spread (weight M(|eta| / spread) - side spread B(eta)),
#
# where spread = size^(-1/2), B[n] = g[n + 1] + (n + 2) B[n + 2] / size, and weight = 1 + B[1] / size.

cdef extern from *:
    """
    #define LARGE_SIZE 20.0
    #define LARGE_TERMS 28
    """
    const double LARGE_SIZE  # from here on, and for |eta| <= 1, what the terms leave out is under 2e-17
    enum: LARGE_TERMS


cdef struct LargeShapes:  # all that depends on the shapes alone
    bint is_ready
    Jet spread, weight
    vec inverse_size
    vec sum[6][LARGE_TERMS]    # B, then its derivatives in the order of a Jet
    vec slope[LARGE_TERMS]     # dB/deta
    vec offset[2][LARGE_TERMS]  # the first and second derivatives of v - mode in log(b / a), over eta^2


cdef inline mask is_central(vec size, vec depth) noexcept nogil:
    """Where the expansion holds. The depth is size eta^2 / 2."""
    return at_most(splat(LARGE_SIZE), size) & at_most(depth, 0.5 * size)


cdef void prepare_large(LargeShapes* s, vec a, vec b) noexcept nogil:
    cdef vec x = 1 / (1 + b / a), y = 1 / (1 + a / b), bend = 2 * x * y  # at the mode
    cdef Jet skew = Jet(y - x, -bend, bend, bend * (x - y), bend * (y - x), bend * (x - y))
    cdef Jet square = times(skew, skew), relative = Jet(splat(1), -y, -x, y, splat(0), x), g, term
    cdef Jet inverse_size = scaled(relative, 1 / a + 1 / b)
    cdef Jet later[2]
    cdef vec spread = vsqrt(inverse_size.value)
    cdef int n
    memset(later, 0, sizeof(later))
    for n in range(LARGE_TERMS - 1, -1, -1):
        g = composed(taylor_of(LARGE_SHAPE_TERMS[n], (n + 3) >> 1, square.value), square)
        if not n & 1:
            g = times(g, skew)
        s.offset[0][n], s.offset[1][n] = g.q * (1.0 / (n + 2)), g.qq * (1.0 / (n + 2))
        s.slope[n] = (n + 1.0) * later[(n + 1) & 1].value
        term = plus(g, scaled(times(later[n & 1], inverse_size), splat(n + 2)))
        later[n & 1] = term
        s.sum[0][n], s.sum[1][n], s.sum[2][n] = term.value, term.p, term.q
        s.sum[3][n], s.sum[4][n], s.sum[5][n] = term.pp, term.pq, term.qq
    s.weight = shifted(times(later[1], inverse_size), splat(1))
    s.spread = composed(Taylor(spread, 0.5 * spread, -0.25 * spread), relative)
    s.inverse_size = inverse_size.value
    s.is_ready = True


cdef inline Jet at_fixed_v(Tail* tail, Jet k, Jet v, Jet drift, vec bend) noexcept nogil:
    """Turn the derivatives of k = log(f / T) along a path v(shapes) into those at a fixed v.

    d(log f)/dv is the drift, whose slope in v is -bend. All the derivatives of k in v follow from dT/dv = side f.
    """
    cdef vec k_v = -tail.side * tail.excess, k_vv = k.value * tail.excess - bend
    cdef vec p = k.p - k_v * v.p, q = k.q - k_v * v.q
    cdef vec k_vp = drift.p - tail.side * k.value * p, k_vq = drift.q - tail.side * k.value * q
    return Jet(
        k.value, p, q,
        k.pp - k_v * v.pp - v.p * (k_vp + (k_vp + k_vv * v.p)),
        k.pq - k_v * v.pq - k_vq * v.p - v.q * (k_vp + k_vv * v.p),
        k.qq - k_v * v.qq - v.q * (k_vq + (k_vq + k_vv * v.q)),
    )


cdef inline void large_tail(
    Tail* tail, const LargeShapes* s, vec depth, Jet drift, vec bend, bint derivatives, bint has_b
) noexcept nogil:
    cdef vec side = choose(below(splat(0), drift.value), splat(1), splat(-1))
    cdef vec z = vsqrt(2 * depth), spread = s.spread.value, eta = -side * z * spread
    cdef vec excess = mills_excess(z), hazard = z + excess
    cdef Jet series = constant(polynomial(s.sum[0], LARGE_TERMS, eta))
    tail.side = side
    tail.ratio.value = hazard / (spread * (s.weight.value - side * spread * series.value * hazard))
    if not derivatives:
        return

    cdef vec mills = 1 / hazard, slope = s.inverse_size * polynomial(s.slope, LARGE_TERMS, eta)
    cdef vec first = splat(0), second = splat(0)
    tail.excess = (
        tail.ratio.value * (s.weight.value * excess * mills - slope) / (s.weight.value + eta * series.value - slope)
    )
    series.p, series.pp = polynomial(s.sum[1], LARGE_TERMS, eta), polynomial(s.sum[3], LARGE_TERMS, eta)
    if has_b:
        series.q, series.qq = polynomial(s.sum[2], LARGE_TERMS, eta), polynomial(s.sum[5], LARGE_TERMS, eta)
        series.pq = polynomial(s.sum[4], LARGE_TERMS, eta)
        first = eta * eta * polynomial(s.offset[0], LARGE_TERMS, eta)
        second = eta * eta * polynomial(s.offset[1], LARGE_TERMS, eta)
    # At a fixed eta, z is inversely proportional to the spread: these are the derivatives of spread M(z) in it.
    cdef vec kept = 1 + z * excess
    cdef Jet normal = composed(Taylor(mills * spread, mills * kept, mills * z * z * (2 - kept) / spread), s.spread)
    cdef Jet inverse = plus(times(s.weight, normal), scaled(times(times(s.spread, s.spread), series), -side))
    cdef Jet along = scaled(slopes_of_log(inverse, -tail.ratio.value), splat(-1))
    tail.ratio = at_fixed_v(tail, along, Jet(splat(0), 1 - first, first - 1, second, -second, second), drift, bend)
