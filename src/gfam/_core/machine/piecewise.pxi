# A function of a probability, read from polynomials on pieces that shrink geometrically towards 0 and 1.
#
# The bits of the smaller of p and 1 - p name both its piece and its place there, so no logarithm is taken. The loop
# is scalar: gathering twelve coefficients for each lane would cost more than the lanes save.

cdef inline double in_piece(const double* c, double t) noexcept nogil:
    cdef double t2 = t * t, t4 = t2 * t2
    cdef double last = (c[8] + c[9] * t) + t2 * (c[10] + c[11] * t)
    cdef double middle = (c[4] + c[5] * t) + t2 * (c[6] + c[7] * t)
    return c[0] + ((c[1] * t + t2 * (c[2] + c[3] * t)) + t4 * (middle + t4 * last))


def interpolate(table, int bits, double low, double high, values):
    """Replace each probability in `values`. Returns the positions, as intp, of those that it had to leave.

    Each halving of the probability, from 1/2 down, has 2^bits pieces. Rows 2k and 2k + 1 of the table are the k-th
    piece of the lower tail and of the upper: 12 coefficients on [-1/2, 1/2], or nan. Results stay within [low, high].
    """
    if not 0 <= bits < 32:
        raise ValueError(f"cannot split by {bits} bits")
    cdef size_t rows = len(table), number
    cdef Py_ssize_t i, length = len(values), missed = 0
    cdef Borrowed pieces = borrow_packed(table, 12 * rows), held = borrow_packed(values, length, PyBUF_WRITABLE)
    cdef const double* coefficients = pieces.values()
    cdef double* p = held.values()
    cdef Py_ssize_t* left = <Py_ssize_t*>allocate(length * sizeof(Py_ssize_t))
    cdef unsigned long long pattern, exponent = 1022, first = (exponent << bits) - 1, one = (exponent + 1) << 52
    cdef double x
    with nogil:
        for i in range(length):
            x = min(p[i], 1 - p[i])
            memcpy(&pattern, &x, sizeof(double))
            number = 2 * (first - (pattern >> (52 - bits))) + (p[i] > 0.5)
            pattern = pattern << (12 + bits) >> 12 | one
            memcpy(&x, &pattern, sizeof(double))
            x = in_piece(coefficients + 12 * number, x - 1.5) if number < rows else NAN
            if x == x:
                p[i] = min(high, max(low, x))
            else:
                left[missed] = i
                missed += 1
    try:
        return PyByteArray_FromStringAndSize(<char*>left, missed * sizeof(Py_ssize_t))
    finally:
        free(left)
