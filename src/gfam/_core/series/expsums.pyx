"""Sums of exponentials in t = -log G: their values, and the least squares that finds their weights.

A *block* is u P(u), where u = exp(-rate t) and P is a series in the Chebyshev polynomials T_k(2 u - 1).
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON, DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, copysign, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from gfam._core.vector cimport (
    LANES, below, exp_core, lane, splat, sum_of_lanes, vabs, vec, vexp, vexpm1, vmin, zero_where,
)


cdef inline vec load(const double *source) noexcept nogil:
    cdef vec x
    memcpy(&x, source, sizeof(vec))
    return x


cdef inline void store(double *target, vec x) noexcept nogil:
    memcpy(target, &x, sizeof(vec))


cdef inline vec load_some(const double *source, Py_ssize_t count) noexcept nogil:
    """The first `count` lanes, and zeros in the rest."""
    if count >= LANES:
        return load(source)
    cdef vec x = splat(0)
    if count > 0:
        memcpy(&x, source, count * sizeof(double))
    return x


cdef inline void store_some(double *target, Py_ssize_t count, vec x) noexcept nogil:
    if count >= LANES:
        store(target, x)
    elif count > 0:
        memcpy(target, &x, count * sizeof(double))


cdef int require_equal(Py_ssize_t first, Py_ssize_t second) except -1:
    if first != second:
        raise ValueError("the arrays differ in length")
    return 0


include "summation.pxi"
include "least_squares.pxi"
