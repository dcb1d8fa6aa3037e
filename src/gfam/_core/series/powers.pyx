"""Sums of real powers of one variable: their products and their functions.

A series is two arrays, ascending exponents and weights. The arithmetic takes time (terms in) x (terms out), which
its caller bounds. The exponents lie on no grid, so neither an FFT nor NumPy's convolution applies.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport free, malloc

cdef double SAME = 1 + 1e-12  # exponents within this ratio differ only by rounding, as 3 * 0.1 and 0.3 do

SAME_EXPONENT = SAME


cdef struct Terms:
    const double *exponents
    const double *weights
    Py_ssize_t count


cdef struct Cursor:  # one term of the left factor, on its way along the right factor
    double exponent  # of the next product it will make
    Py_ssize_t partner


cdef Terms terms_of(const double[::1] exponents, const double[::1] weights) except *:
    if exponents.shape[0] != weights.shape[0] or exponents.shape[0] == 0:
        raise ValueError("a series needs as many weights as exponents, and at least one")
    return Terms(&exponents[0], &weights[0], exponents.shape[0])


cdef Py_ssize_t merge(
    Terms left, Terms right, double p, double q, double limit, double[::1] exponents, double[::1] weights
) except -1:
    """Collect the products of left and right terms by ascending exponent, below `limit`, until the output is full.

    If `right` is the output itself, whose first term is given, this is the recurrence of `solve`.
    """
    cdef bint recurrent = right.weights == &weights[0]
    cdef Py_ssize_t i, j, n = recurrent, started = 1
    cdef double total, term, reach, following_reach, current, following = left.exponents[0] + right.exponents[0]
    cdef Cursor *cursors = <Cursor *> malloc(left.count * sizeof(Cursor))
    if cursors == NULL:
        raise MemoryError
    with nogil:
        for i in range(left.count):
            cursors[i].exponent, cursors[i].partner = left.exponents[i] + right.exponents[0], 0
        while n < weights.shape[0] and following * SAME < limit:
            exponents[n] = current = following
            reach, total = current * SAME, 0
            following = following_reach = INFINITY
            while started < left.count and cursors[started - 1].exponent <= reach:
                started += 1
            for i in range(started):
                if cursors[i].exponent <= reach:
                    j = cursors[i].partner
                    term = left.weights[i] * right.weights[j]
                    total += term * (p * left.exponents[i] + q * right.exponents[j]) if recurrent else term
                    cursors[i].partner = j + 1
                    cursors[i].exponent = INFINITY
                    if j + 1 < right.count:
                        cursors[i].exponent = left.exponents[i] + right.exponents[j + 1]
                # Among equals the last wins: it is the sum of the fewest parts, so rounding does not build up.
                if cursors[i].exponent <= following_reach:
                    following = cursors[i].exponent
                    following_reach = following * SAME
            weights[n] = total / current if recurrent else total
            n += 1
    free(cursors)
    return n


def multiply(
    const double[::1] left_exponents, const double[::1] left_weights,
    const double[::1] right_exponents, const double[::1] right_weights,
    double limit, double[::1] exponents, double[::1] weights,
):
    """Write the first terms of a product, those with exponents below `limit`, and return their number."""
    terms_of(exponents, weights)
    cdef Terms left = terms_of(left_exponents, left_weights), right = terms_of(right_exponents, right_weights)
    return merge(left, right, 0, 0, limit, exponents, weights)


def solve(
    const double[::1] f_exponents, const double[::1] f_weights, double p, double q,
    double limit, double[::1] exponents, double[::1] weights,
):
    """Like `multiply`, for the y = 1 + ... with Dy = p y Df + q f Dy, where D = x d/dx and f has positive exponents.

    That is exp(f) for (p, q) = (1, 0), and (1 + f)^r for (r, -1).
    """
    cdef Terms y = terms_of(exponents, weights)
    exponents[0], weights[0] = 0, 1
    return merge(terms_of(f_exponents, f_weights), y, p, q, limit, exponents, weights)
