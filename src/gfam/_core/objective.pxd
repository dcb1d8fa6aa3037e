cdef class Objective:
    cdef readonly Py_ssize_t size       # the number of parameters
    cdef readonly Py_ssize_t n_results  # 1, 1 + size, or 1 + size + size^2
    cdef Py_ssize_t groups, group       # if it is of many samples: their number, and the one that `evaluate` is of

    cdef int evaluate(self, const double* theta, double* results) except -1 nogil
