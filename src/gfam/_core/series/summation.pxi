# The value of a sum of exponentials, and of a block.
#
# An exp for each term would cost a nanosecond. Instead t falls in one of eight bins for each power of two, and the
# first point in a bin expands the whole sum about its centre c. With x = power c and d = t / c - 1,
#     exp(-power t) = the sum over j of exp(-x) (-x d)^j / j!,
# where exp(-x) x^j / j! < 1 and |d| <= 1 / 17. So one short polynomial holds any number of terms, to rounding.

cdef enum:
    BIN_SHIFT = 49  # leaves the exponent of a double and three bits of its mantissa
    BINS = 1 << 14
    ORDER = 16  # coefficients in a bin; with 14, bins whose largest terms have x > 7 would miss `REMAINDER`
    CHAINS = 5  # recurrences that run side by side, to hide their latency of two operations a step
    BETWEEN_SIGNALS = 4096  # points

cdef double HALF_WIDTH = 1 / 17.0
cdef double REMAINDER = DBL_EPSILON / 8  # what a polynomial may leave out, as a share of the sizes of the terms
cdef double UNDERFLOW = 800  # exp(-x (1 - HALF_WIDTH)) is 0 beyond this


cdef struct Terms:
    const double *powers  # ascending from 0
    const double *weights
    Py_ssize_t count


cdef struct Bin:
    double centre
    double inverse  # of the centre; 0 if the polynomial will not do, as where vast weights meet tiny exponentials
    double coefficients[ORDER]


cdef inline vec add_exactly(vec total, vec term, vec *lost) noexcept nogil:
    """total + term, with its rounding error added to `lost`."""
    cdef vec result = total + term, taken = result - total
    lost[0] += (total - (result - taken)) + (term - taken)
    return result


cdef double term_by_term(Terms terms, double t) noexcept nogil:
    cdef Py_ssize_t k = 0
    cdef vec factor, total = splat(0), lost = splat(0), across = splat(0), lost_across = splat(0)
    while k < terms.count and terms.powers[k] * t < UNDERFLOW:
        factor = vexp(-t * load_some(terms.powers + k, terms.count - k))
        total = add_exactly(total, load_some(terms.weights + k, terms.count - k) * factor, &lost)
        k += LANES
    for k in range(LANES):
        across = add_exactly(across, splat(lane(total, k)), &lost_across)
    return lane(across, 0) + (lane(lost_across, 0) + sum_of_lanes(lost))


cdef void expand_about(Terms terms, uint64_t index, Bin *bin) noexcept nogil:
    cdef uint64_t bits = (2 * index + 1) << (BIN_SHIFT - 1)
    cdef Py_ssize_t j, k = 0
    cdef double factorial = 1
    cdef vec x, term, size = splat(0), remainder = splat(0)
    cdef vec moments[ORDER]
    memcpy(&bin.centre, &bits, sizeof(double))
    memset(moments, 0, sizeof(moments))
    while k < terms.count and terms.powers[k] * bin.centre < UNDERFLOW:
        x = vmin(splat(UNDERFLOW), bin.centre * load_some(terms.powers + k, terms.count - k))
        term = load_some(terms.weights + k, terms.count - k) * vexp(-x)
        size += vabs(term)
        x = zero_where(below(x, splat(1e-30)), x)  # here and below, to keep clear of slow subnormal numbers
        for j in range(1, ORDER):
            term *= -x
            moments[j] += term
            if j == 3:
                x = zero_where(below(x, splat(1e-10)), x)
        remainder += vabs(term) * x * exp_core(x * HALF_WIDTH)
        k += LANES
    bin.coefficients[0] = term_by_term(terms, bin.centre)
    for j in range(1, ORDER):
        factorial *= j
        bin.coefficients[j] = sum_of_lanes(moments[j]) / factorial
    cdef double left_out = sum_of_lanes(remainder) * HALF_WIDTH ** <int> ORDER / (factorial * <int> ORDER)
    bin.inverse = 1 / bin.centre if left_out <= REMAINDER * sum_of_lanes(size) < INFINITY else 0


cdef inline double within(const Bin *bin, double t) noexcept nogil:
    cdef double d = (t - bin.centre) * bin.inverse, square = d * d, even = 0, odd = 0
    cdef int j
    for j in range(ORDER - 2, 0, -2):
        even, odd = (even + bin.coefficients[j]) * square, (odd + bin.coefficients[j + 1]) * square
    return bin.coefficients[0] + (even + (odd + bin.coefficients[1]) * d)


def add_up(const double[::1] powers, const double[::1] weights, const double[::1] t, double[::1] sums):
    """sums[i] = the sum of weights * exp(-powers * t[i]), for ascending powers >= 0 and t >= 0.

    The lowest power is taken out as a factor, so that the sum keeps its relative precision as t grows.
    """
    require_equal(powers.shape[0], weights.shape[0])
    require_equal(t.shape[0], sums.shape[0])
    if powers.shape[0] == 0:
        raise ValueError("a sum needs a term")
    cdef Py_ssize_t i, first, last, count = t.shape[0]
    cdef const double[::1] gaps = np.subtract(powers, powers[0])
    cdef unsigned short[::1] places = np.zeros(BINS, np.ushort)  # of each bin in `bins`, from 1; 0 until it is needed
    cdef double[::1] room = np.empty((min(count, <int> BINS) + 1) * sizeof(Bin) // sizeof(double))
    cdef Terms terms = Terms(&gaps[0], &weights[0], gaps.shape[0])
    cdef Bin *bins = <Bin *> &room[0]
    cdef Bin *bin
    cdef unsigned short used = 0
    cdef uint64_t index
    cdef double at, at_zero = term_by_term(terms, 0)
    cdef vec factor
    for first in range(0, count, BETWEEN_SIGNALS):
        PyErr_CheckSignals()
        last = min(first + BETWEEN_SIGNALS, count)
        with nogil:
            for i in range(first, last):
                at = DBL_MAX if t[i] > DBL_MAX else t[i]
                if not at >= DBL_MIN:  # a nan gets its due from the factor
                    sums[i] = term_by_term(terms, at) if at > 0 else at_zero
                    continue
                memcpy(&index, &at, sizeof(double))
                index >>= BIN_SHIFT
                if not places[index]:
                    used += 1
                    places[index] = used
                    expand_about(terms, index, bins + used)
                bin = bins + places[index]
                sums[i] = within(bin, at) if bin.inverse else term_by_term(terms, at)
            for i from first <= i < last by LANES:
                factor = vexp(-powers[0] * vmin(splat(DBL_MAX), load_some(&t[i], last - i)))
                store_some(&sums[i], last - i, factor * load_some(&sums[i], last - i))


def add_block(double rate, const double[::1] coefficients, double power, const double[::1] t, double[::1] sums):
    """Add exp(-power t) P(exp(-rate t)) to `sums`. With `power` equal to `rate`, that is a block.

    This is Clenshaw's recurrence in Reinsch's form, which takes 1 - u and so loses nothing as u nears 1.
    """
    require_equal(t.shape[0], sums.shape[0])
    if coefficients.shape[0] == 0:
        raise ValueError("a block needs a term")
    cdef Py_ssize_t i, j, k, first, left
    cdef vec value
    cdef vec at[CHAINS]
    cdef vec step[CHAINS]
    cdef vec b[CHAINS]
    cdef vec rise[CHAINS]
    for first from 0 <= first < t.shape[0] by CHAINS * LANES:
        if first % BETWEEN_SIGNALS == 0:
            PyErr_CheckSignals()
        for j in range(CHAINS):
            i = first + j * LANES
            at[j] = vmin(splat(DBL_MAX), load_some(&t[0] + i, t.shape[0] - i))
            step[j], b[j], rise[j] = 4 * vexpm1(-rate * at[j]), splat(0), splat(0)
        for k in range(coefficients.shape[0] - 1, 0, -1):
            for j in range(CHAINS):
                rise[j] = (rise[j] + coefficients[k]) + step[j] * b[j]
                b[j] += rise[j]
        for j in range(CHAINS):
            i = first + j * LANES
            left = t.shape[0] - i
            value = vexp(-power * at[j]) * (coefficients[0] + (rise[j] + 0.5 * step[j] * b[j]))
            store_some(&sums[0] + i, left, load_some(&sums[0] + i, left) + value)
