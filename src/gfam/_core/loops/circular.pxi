# The sine and the arctangent of registers, which typed formulas need. libm's are scalar, at 10 to 20 ns a point.
#
# Both reduce their argument until a short Taylor series reaches the last digit.

cdef extern from *:
    """
    #define TO_WHOLE 0x1.8p52 /* adding it and taking it away rounds to a whole number */
    #define QUARTER_TURN 0x1.921fb54442d18p0
    #define QUARTER_HIGH 0x1.921fb54400000p0 /* 33 bits, as is the next, so that their multiples are exact */
    #define QUARTER_MIDDLE 0x1.0b4611a600000p-34
    #define QUARTER_LOW 0x1.3198a2e037073p-69
    #define TAN_SIXTEENTH_TURN 0x1.a827999fcef32p-2
    """
    const double TO_WHOLE
    const double QUARTER_TURN
    const double QUARTER_HIGH
    const double QUARTER_MIDDLE
    const double QUARTER_LOW
    const double TAN_SIXTEENTH_TURN


cdef inline vec nearest_whole(vec x) noexcept nogil:
    return (x + TO_WHOLE) - TO_WHOLE


cdef inline vec alternating(vec square, int first) noexcept nogil:
    """first! times the sum of (-square)^k / (first + 2k)!, for square <= (pi / 4)^2."""
    cdef vec total = splat(1)
    cdef int k
    for k in range(8, 0, -1):
        total = 1 - (square * (1.0 / ((first + 2 * k - 1) * (first + 2 * k)))) * total
    return total


cdef void op_sin(const Call* call) noexcept nogil:
    """x -> (sin x, cos x), to 2 ulp for |x| < 1e6. Beyond, the error is that of rounding x."""
    cdef vec x, quarters, r, sine, cosine
    cdef mask odd
    cdef Py_ssize_t i
    for i in range(call.vectors):
        x = row(call, 0)[i]
        quarters = nearest_whole(x * (1 / QUARTER_TURN))
        r = ((x - quarters * QUARTER_HIGH) - quarters * QUARTER_MIDDLE) - quarters * QUARTER_LOW
        r = vmin(splat(1), vmax(splat(-1), r))  # bounded even where x has no digit left
        sine = r * alternating(r * r, 1)
        cosine = alternating(r * r, 0)
        quarters -= 4 * nearest_whole(0.25 * quarters)  # from -2 to 2
        odd = equal(vabs(quarters), splat(1))
        row(call, 1)[i] = choose(odd, quarters * cosine, (1 - vabs(quarters)) * sine)
        row(call, 2)[i] = choose(odd, -quarters * sine, (1 - vabs(quarters)) * cosine)


cdef inline vec arctangent(vec x) noexcept nogil:
    """To 3 ulp. The angle is measured from the nearest multiple of pi / 8, so its tangent is below 0.2."""
    cdef mask steep = below(splat(1), vabs(x))
    cdef vec size = vmin(splat(1e300), vabs(x))
    cdef vec rise = choose(steep, splat(1), size), run = choose(steep, size, splat(1))
    cdef mask first = below(rise, 0.198 * run), second = below(rise, 0.668 * run)
    cdef vec tangent = zero_where(first, choose(second, splat(TAN_SIXTEENTH_TURN), splat(1)))
    cdef vec angle = zero_where(first, choose(second, splat(QUARTER_TURN / 4), splat(QUARTER_TURN / 2)))
    cdef vec t = (rise - tangent * run) / (run + tangent * rise), total = splat(0)
    cdef int k
    for k in range(10, 0, -1):
        total = (t * t) * (1.0 / (2 * k + 1) - total)
    angle += t - t * total
    angle = choose(steep, QUARTER_TURN - angle, angle)
    return choose(below(x, splat(0)), -angle, angle)


cdef void op_atan(const Call* call) noexcept nogil:
    apply_unary(call, arctangent)


define("sin", op_sin, "value cosine")
define("atan", op_atan)
