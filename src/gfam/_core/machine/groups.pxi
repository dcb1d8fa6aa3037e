# A sum over one of many small samples, which share their programs and their columns.


@cython.final
cdef class GroupTotal(Objective):
    """The sum of one group's points in each term of `total`. Not for two threads at once.

    Group g has the points of term t from `edges[t, g]` up to `edges[t, g + 1]`.
    """

    cdef Total total
    cdef const Py_ssize_t[:, ::1] edges
    cdef double* parameters

    def __cinit__(self, Total total not None, const Py_ssize_t[:, ::1] edges not None):
        if edges.shape[0] != total.n_terms or edges.shape[1] == 0:
            raise ValueError("each term needs the edges of every group")
        self.total, self.edges, self.groups = total, edges, edges.shape[1] - 1
        self.size, self.n_results = total.size, total.n_results
        self.parameters = <double*>allocate(total.n_parameters * sizeof(double))

    def __dealloc__(self):
        free(self.parameters)

    cdef int evaluate(self, const double* theta, double* results) except -1 nogil:
        cdef SumJob job = SumJob(<PyObject*>self, self.parameters, results)
        memset(results, 0, self.n_results * sizeof(double))
        if self.total.place(theta, self.parameters):
            return run_tasks(sum_group, &job, self.total.n_terms, self.total.n_registers, 1)
        results[0] = -INF
        return 0

    cdef int add_term(self, Py_ssize_t t, vec* registers, double* sums) except -1 nogil:
        return (<CompiledTerm>self.total.each_term[t]).add_range(
            self.edges[t, self.group], self.edges[t, self.group + 1], self.parameters, registers, sums
        )


cdef int sum_group(void* context, Py_ssize_t number, vec* registers) except -1 nogil:
    return (<GroupTotal>(<SumJob*>context).owner).add_term(number, registers, (<SumJob*>context).sums)
