# Smooth remainders of special functions: what is left once the part that grows has been taken out.
#
# scipy.special has none of these forms, and its functions are scalar calls of 20 ns and more.

cdef extern from *:
    """
    #define BERNOULLI_COUNT 8
    static const double BERNOULLI[BERNOULLI_COUNT] = {
        1. / 6, -1. / 30, 1. / 42, -1. / 30, 5. / 66, -691. / 2730, 7. / 6, -3617. / 510};
    #define STIRLING_FROM 12
    #define SMALL_SHAPE 0.25
    """
    enum: BERNOULLI_COUNT
    const double BERNOULLI[8]  # B2, B4, ...
    enum: STIRLING_FROM        # from here on, that many terms of Stirling's series reach 1e-19
    const double SMALL_SHAPE   # below it the nearer tail may be almost 1, and the other needs a series of its own

include "jets.pxi"


cdef inline bint differs(vec shape, vec last) noexcept nogil:
    """A shape that is an array often stays the same for many points, as along an integral. So can the work on it."""
    return any_lane(~equal(shape, last))


cdef void op_log1p_deficit(const Call* call) noexcept nogil:
    """y >= 0 -> y - log1p(y), to full relative precision near 0."""
    cdef const vec* y = row(call, 0)
    cdef vec* out = row(call, 1)
    cdef vec* s = call.scratch[0]
    cdef log_terms t
    cdef Py_ssize_t i
    for i in range(call.vectors):
        t = log1p_reduce(y[i])
        s[i] = quotient(t.f, 2 + t.f)
    for i in range(call.vectors):
        t = log1p_reduce(y[i])
        out[i] = ((y[i] - t.f) - t.k * LN2_HIGH) + (s[i] * (t.f - atanh_excess(s[i])) - t.k * LN2_LOW)


cdef void op_deviance(const Call* call) noexcept nogil:
    """(a, a - z, log(z / a)) -> z - a - a log(z / a), to full relative precision near z = a."""
    cdef Source shape = source(call, 0), drifts = source(call, 1), logs = source(call, 2)
    cdef vec* out = row(call, 3)
    cdef vec a, drift, t, inverse
    cdef Py_ssize_t i
    for i in range(call.vectors):
        a, drift = read(shape, i), read(drifts, i)
        t = quotient(-drift, a)
        inverse = quotient(splat(1), 2 + t)
        out[i] = choose(
            below(vabs(t * inverse), splat(0.17)),  # the range of atanh_excess
            drift * ((atanh_excess(t * inverse) - t) * inverse),
            -drift - a * read(logs, i),
        )


cdef void op_odds_near(const Call* call) noexcept nogil:
    """(side, log, divisor) -> the odds F / S, and those of the nearer tail, which is exp(log) / divisor."""
    cdef Source side = source(call, 0), log = source(call, 1), divisor = source(call, 2)
    cdef vec* near = call.scratch[0]
    cdef vec* far = call.scratch[1]
    cdef exp_parts e
    cdef mask lower
    cdef Py_ssize_t i
    for i in range(call.vectors):
        e = exp_split(read(log, i))
        near[i] = only_within(read(log, i), -700, 700, exp_of(e))
        far[i] = (read(divisor, i) - e.scale) - e.scale * e.rest  # with a divisor of 1, this is -expm1
    for i in range(call.vectors):
        lower = below(splat(0), read(side, i))
        row(call, 3)[i] = guard(quotient(choose(lower, near[i], far[i]), choose(lower, far[i], near[i])))
    for i in range(call.vectors if call.outputs > 1 else 0):
        row(call, 4)[i] = quotient(near[i], far[i])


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
    cdef vec a = splat(NAN), log_a, at, log_step, step, power, error, first, second
    cdef mask done
    cdef Py_ssize_t i
    cdef int k
    for i in range(call.vectors):
        if not differs(row(call, 0)[i], a):
            for k in range(1, 4):
                row(call, k)[i] = row(call, k)[i - 1]
            continue
        a = row(call, 0)[i]
        at, log_a = a, vlog(a)
        error = first = second = splat(0)  # the error of Stirling's formula, and its derivatives
        for _ in range(STIRLING_FROM):
            done = at_most(splat(STIRLING_FROM), at)
            if not any_lane(~done):
                break
            log_step = choose(below(at, splat(1e-100)), -log_a, log1p_core(1 / at))  # 1 / a may overflow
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
        row(call, 1)[i] = 0.5 * log_a - 0.91893853320467274178 - error  # log(2 pi) / 2
        row(call, 2)[i] = splat(0.5) / a - first
        row(call, 3)[i] = splat(-0.5) / (a * a) - second


cdef Jet log_rising(vec q, vec p) noexcept nogil:
    """lgamma(1 + q + p) - lgamma(1 + q) for a small p, with an error proportional to p."""
    cdef vec held = vmin(splat(1e30), q)  # beyond, only p log q is left, and p / q might underflow
    cdef Jet shape = linear(p, p, splat(0)), at = linear(held, splat(0), held), step, product = constant(splat(0))
    cdef int k
    for k in range(STIRLING_FROM):  # the product of the 1 + p / at, less 1
        at.value += 1
        step = over(shape, at)
        product = plus(plus(product, step), times(product, step))
    at.value += 1
    cdef Jet log_at = slopes_of_log(at, vlog(q + (STIRLING_FROM + 1.0))), moved = plus(at, shape)
    cdef Jet total = plus(times(shape, shifted(log_at, splat(-1))), scaled(log1p_jet(product), splat(-1)))
    total = plus(total, times(shifted(moved, splat(-0.5)), log1p_jet(over(shape, at))))

    # Stirling's series needs moved^-j - at^-j for odd j. Each follows from the last, and none is a difference.
    cdef Jet power = over(constant(splat(1)), at), other = over(constant(splat(1)), moved)
    cdef Jet gap = scaled(times(shape, times(power, other)), splat(-1)), gap_of_squares = times(gap, plus(power, other))
    cdef Jet square = times(power, power), other_square = times(other, other)
    for k in range(1, BERNOULLI_COUNT + 1):
        total = plus(total, scaled(gap, splat(BERNOULLI[k - 1] / (2 * k * (2 * k - 1)))))
        gap = plus(times(other_square, gap), times(power, gap_of_squares))
        power = times(power, square)
    return total


define("log1p_deficit", op_log1p_deficit)
define("deviance", op_deviance)
define("odds_near", op_odds_near, "value nearer")
define("log_exprel", op_log_exprel, "value first second")
define("stirling", op_stirling, "value first second")

include "normal.pxi"
include "large_shapes.pxi"
include "incomplete_gamma.pxi"
