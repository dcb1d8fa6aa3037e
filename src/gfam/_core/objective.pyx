"""What the optimiser needs of a function, whichever instruction set or machine computes it."""

from cpython.exc cimport PyErr_CheckSignals


cdef class Objective:
    """A function to maximise.

    `evaluate` writes the value, then the gradient, then the rows of the Hessian. Derivatives are with respect to
    the logarithm of a positive parameter, and to any other parameter itself.
    """

    cdef int evaluate(self, const double* theta, double* results) except -1 nogil:
        with gil:
            raise NotImplementedError

    def evaluate_rows(self, const double[:, ::1] thetas, double[:, ::1] out):
        """Write what `evaluate` does for each row of `thetas` to that row of `out`."""
        cdef Py_ssize_t k
        if thetas.shape[1] != self.size or out.shape[1] != self.n_results or out.shape[0] != thetas.shape[0]:
            raise ValueError(f"expected rows of {self.size} parameters, and room for {self.n_results} results of each")
        for k in range(thetas.shape[0]):
            with nogil:
                self.evaluate(&thetas[k, 0], &out[k, 0])
            PyErr_CheckSignals()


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
