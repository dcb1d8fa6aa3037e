# The nearer tail of the gamma distribution, relative to its density, with derivatives in the shape.
#
# scipy.special has neither the logarithm of these tails nor their shape derivatives. Each of the three regions is a
# polynomial whose coefficients depend on the shape alone, and are worked out once for points that share it.
# The number of terms also depends on the shape alone, so no result depends on its neighbours.

cdef extern from *:
    """
    #define LOWER_TERMS 56
    #define UPPER_TERMS 28
    #define UPPER_STEPS 48
    #define SMALL_TERMS 20
    """
    enum: LOWER_TERMS  # enough at z = a = LARGE_SIZE, the slowest case
    enum: UPPER_TERMS  # the rows of UPPER_GAMMA_TERMS
    enum: UPPER_STEPS  # past eta = 1 each step is worth a factor of 0.42, and these make 1e-18
    enum: SMALL_TERMS  # 1 / 20! is 4e-19


cdef struct LowerGamma:  # P = f M / a, where M is the sum of z^n / (a + 1)...(a + n)
    bint is_ready
    int count
    vec inverse_unit
    vec terms[4][LOWER_TERMS]  # in z / unit: M, and its derivatives in log z, in log a, and twice in log a


cdef struct UpperGamma:  # Q = f R(a) / z, where R(a) = 1 + (a - 1) R(a - 1) / z, from a table at a - steps <= 0
    bint is_ready
    int most_steps
    vec steps
    vec terms[3][UPPER_TERMS]  # R there, and a and a^2 times its derivatives in a


cdef struct SmallGamma:  # P = z^a (1 + S) / a!, where S is the sum of a (-z)^n / (n! (a + n)) from n = 1
    bint is_ready
    Jet log_factorial
    vec terms[3][SMALL_TERMS]  # S, and its derivatives in log a


cdef void prepare_lower(LowerGamma* s, vec a) noexcept nogil:
    # Below eta = -1, z / a is under 0.302.
    cdef vec unit = vmax(splat(1), a), reach = choose(below(a, splat(LARGE_SIZE)), splat(1), splat(0.302))
    cdef vec term = splat(1), bound = splat(1), first = splat(0), second = splat(0), inverse, share
    cdef int n = 0
    while n & 3 or n == 0 or (n < LOWER_TERMS and any_lane(below(splat(0), term))):
        s.terms[0][n], s.terms[1][n] = term, <double>n * term
        s.terms[2][n], s.terms[3][n] = term * first, term * (first * first + second)
        n += 1
        inverse = 1 / (a + <double>n)
        share = a * inverse
        first -= share
        second -= share * (<double>n * inverse)
        bound *= reach * unit * inverse
        term = zero_where(below(bound, splat(1e-18)), term * (unit * inverse))
    s.count, s.inverse_unit, s.is_ready = n, 1 / unit, True


cdef inline void lower_gamma(Tail* tail, const LowerGamma* s, vec a, vec z, bint derivatives) noexcept nogil:
    cdef vec w = z * s.inverse_unit, total = polynomial(s.terms[0], s.count, w), inverse, first
    tail.side = splat(1)
    tail.ratio.value = a / total
    if derivatives:
        inverse = 1 / total
        first = polynomial(s.terms[2], s.count, w) * inverse
        tail.excess = polynomial(s.terms[1], s.count, w) * inverse
        tail.ratio.p = 1 - first
        tail.ratio.pp = first * first - polynomial(s.terms[3], s.count, w) * inverse


cdef void prepare_upper(UpperGamma* s, vec a) noexcept nogil:
    cdef Taylor term
    cdef int n
    a = vmin(splat(UPPER_STEPS), a)  # beyond, any start will do
    s.steps = splat(0)
    s.most_steps = 0
    while any_lane(below(s.steps, a)):
        s.most_steps += 1
        s.steps = choose(below(s.steps, a), s.steps + 1, s.steps)
    for n in range(UPPER_TERMS):
        term = taylor_of(UPPER_GAMMA_TERMS[n], 14, 2 * (a - s.steps) + 1)
        s.terms[0][n], s.terms[1][n], s.terms[2][n] = term.value, 2 * a * term.first, 4 * a * a * term.second
    s.is_ready = True


cdef inline void upper_gamma(Tail* tail, const UpperGamma* s, vec a, vec z, bint derivatives) noexcept nogil:
    cdef vec inverse = 1 / z, t = 1 - 7 / (z + 2.5), total = polynomial(s.terms[0], UPPER_TERMS, t)
    cdef vec factor, first, second, by_z, k = splat(s.most_steps)
    cdef mask begun
    tail.side = splat(-1)
    if not derivatives:
        for _ in range(s.most_steps):
            total = choose(at_most(k, s.steps), 1 + (a - k) * inverse * total, total)
            k -= 1
        tail.ratio.value = z / total
        return

    first, second = polynomial(s.terms[1], UPPER_TERMS, t), polynomial(s.terms[2], UPPER_TERMS, t)
    by_z = (1 - (vmin(splat(UPPER_STEPS), a) - s.steps)) * total + z * (total - 1)  # z dR/dz, from R's own equation
    for _ in range(s.most_steps):
        begun = at_most(k, s.steps)
        factor = (a - k) * inverse
        second = choose(begun, factor * second + 2 * (a * inverse) * first, second)
        first = choose(begun, factor * first + (a * inverse) * total, first)
        by_z = choose(begun, factor * (by_z - total), by_z)
        total = choose(begun, 1 + factor * total, total)
        k -= 1
    inverse = 1 / total
    first *= inverse
    tail.ratio.value = z / total
    tail.excess = 1 - by_z * inverse
    tail.ratio.p = -first
    tail.ratio.pp = first * first - first - second * inverse


cdef void prepare_small(SmallGamma* s, vec a) noexcept nogil:
    cdef Jet shape = linear(a, a, splat(0)), term
    cdef double factor = 1
    cdef int n
    for n in range(SMALL_TERMS):
        factor /= -(n + 1)
        term = scaled(over(shape, shifted(shape, splat(n + 1))), splat(factor))
        s.terms[0][n], s.terms[1][n], s.terms[2][n] = term.value, term.p, term.pp
    s.log_factorial = log_rising(splat(0), a)
    s.is_ready = True


cdef inline Jet small_gamma(const SmallGamma* s, vec z, bint derivatives) noexcept nogil:
    """log P - a log z."""
    cdef Jet series = constant(z * polynomial(s.terms[0], SMALL_TERMS, z))
    if not derivatives:
        return constant(log1p_core(series.value) - s.log_factorial.value)
    series.p, series.pp = z * polynomial(s.terms[1], SMALL_TERMS, z), z * polynomial(s.terms[2], SMALL_TERMS, z)
    return plus(log1p_jet(series), scaled(s.log_factorial, splat(-1)))


cdef void op_gamma_tail(const Call* call) noexcept nogil:
    """(a, z, a - z, how far the log-density lies below its peak) -> a Tail."""
    cdef Source shape = source(call, 0)
    cdef bint derivatives = wants_derivatives(call)
    cdef LowerGamma lower
    cdef UpperGamma upper
    cdef SmallGamma small
    cdef LargeShapes large
    cdef Tail tail, other
    cdef vec a = splat(NAN), z, drift, depth
    cdef mask central, is_lower, is_upper
    cdef Py_ssize_t i
    upper.most_steps, upper.steps, small.log_factorial.value = 0, splat(0), splat(0)  # or GCC warns of them
    memset(&tail, 0, sizeof(Tail))
    memset(&other, 0, sizeof(Tail))
    for i in range(call.vectors):
        if differs(read(shape, i), a):
            lower.is_ready = upper.is_ready = small.is_ready = large.is_ready = False
        a, z = read(shape, i), read(source(call, 1), i)
        drift, depth = read(source(call, 2), i), read(source(call, 3), i)
        central = is_central(a, depth)
        is_lower = ~central & (below(z, splat(1)) | below(splat(0), drift))
        is_upper = ~(central | is_lower)  # and nan
        if any_lane(is_lower):
            if not lower.is_ready:
                prepare_lower(&lower, a)
            lower_gamma(&tail, &lower, a, z, derivatives)
            if any_lane(below(a, splat(SMALL_SHAPE))):
                if not small.is_ready:
                    prepare_small(&small, vmin(splat(SMALL_SHAPE), a))
                tail.small = small_gamma(&small, z, call.outputs > 9)
        if any_lane(is_upper):
            if not upper.is_ready:
                prepare_upper(&upper, a)
            upper_gamma(&other, &upper, a, z, derivatives)
            take_tail(&tail, is_upper, &other, derivatives)
        if any_lane(central):
            if not large.is_ready:
                prepare_large(&large, a, splat(INF))
            large_tail(&other, &large, depth, linear(drift, a, splat(0)), z, derivatives, False)
            take_tail(&tail, central, &other, derivatives)
        put_tail(call, 4, i, &tail)


define("gamma_tail", op_gamma_tail, TAIL_OUTPUTS)
