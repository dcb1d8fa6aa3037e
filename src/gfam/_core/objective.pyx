"""What the optimiser needs of a function, whichever instruction set or machine computes it."""


cdef class Objective:
    """A function to maximise.

    `evaluate` writes the value, then the gradient, then the rows of the Hessian. Derivatives are with respect to
    the logarithm of a positive parameter, and to any other parameter itself.
    """

    cdef int evaluate(self, const double* theta, double* results) except -1 nogil:
        with gil:
            raise NotImplementedError


cdef class PythonObjective(Objective):
    """An objective whose value, gradient and Hessian come, in one flat sequence, from a Python function."""

    cdef object function

    def __init__(self, function, Py_ssize_t size, int order=2):
        self.function, self.size, self.n_results = function, size, 1 + size * (order > 0) + size * size * (order > 1)

    cdef int evaluate(self, const double* theta, double* results) except -1 nogil:
        cdef Py_ssize_t k
        with gil:
            values = self.function([theta[k] for k in range(self.size)])
            for k in range(self.n_results):
                results[k] = values[k]
        return 0
