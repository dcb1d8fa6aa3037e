@cython.final
cdef class Penalised(Objective):
    """objective - stiffness / 2 * (asinh(constraint) - target)^2.

    However soft the penalty, a maximum of this is a maximum of the objective among the points that share its
    constraint. The asinh tames a log-probability, which in a tail is exponential in the parameters.
    """

    cdef Objective objective, constraint
    cdef double* terms
    cdef double stiffness, target

    def __cinit__(self, Objective objective not None, Objective constraint not None, double stiffness, double target):
        cdef Py_ssize_t n = objective.size
        if constraint.size != n or not objective.n_results == constraint.n_results == 1 + n + n * n:
            raise ValueError("an objective and its constraint need the same parameters, and Hessians")
        self.objective, self.constraint, self.stiffness, self.target = objective, constraint, stiffness, target
        self.size, self.n_results = n, objective.n_results
        self.terms = <double*>calloc(self.n_results, sizeof(double))
        if self.terms == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.terms)

    cdef int evaluate(self, const double* theta, double* results) except -1 nogil:
        cdef Py_ssize_t n = self.size, k
        cdef double miss, root, bend
        self.objective.evaluate(theta, results)
        self.constraint.evaluate(theta, self.terms)
        miss, root = asinh(self.terms[0]) - self.target, hypot(1, self.terms[0])
        bend = self.stiffness * (1 - miss * self.terms[0] / root)
        results[0] -= 0.5 * self.stiffness * miss * miss
        for k in range(1, self.n_results):
            self.terms[k] /= root
            results[k] -= self.stiffness * miss * self.terms[k]
        for k in range(n * n):
            results[1 + n + k] -= bend * self.terms[1 + k // n] * self.terms[1 + k % n]
        return 0


@cython.final
cdef class Sum(Objective):
    """objective + weight * other."""

    cdef Objective objective, other
    cdef double* terms
    cdef double weight

    def __cinit__(self, Objective objective not None, Objective other not None, double weight):
        if other.size != objective.size or other.n_results != objective.n_results:
            raise ValueError("the terms of a sum need the same parameters and derivatives")
        self.objective, self.other, self.weight = objective, other, weight
        self.size, self.n_results = objective.size, objective.n_results
        self.terms = <double*>calloc(self.n_results, sizeof(double))
        if self.terms == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.terms)

    cdef int evaluate(self, const double* theta, double* results) except -1 nogil:
        cdef Py_ssize_t k
        self.objective.evaluate(theta, results)
        self.other.evaluate(theta, self.terms)
        for k in range(self.n_results):
            results[k] += self.weight * self.terms[k]
        return 0
