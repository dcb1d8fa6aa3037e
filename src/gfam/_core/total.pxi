# Sums over data, as functions of the free parameters: log-likelihoods and other criteria.
#
# The data are cut into slices of whole chunks in a way that depends on their length alone, and the slices are
# added in order. So the result is the same to the last bit on any number of threads.

cdef extern from *:
    """
    #define MAX_SLICES 256
    """
    enum: MAX_SLICES


@cython.final
cdef class CompiledTerm:
    """One kind of observation: a fast program, a careful one for chunks that defeat it, and their columns."""

    cdef Program fast, careful
    cdef Columns fast_data, careful_data
    cdef Py_ssize_t length, chunks, slices

    def __cinit__(self, Py_ssize_t length, Program fast not None, fast_data, Program careful not None, careful_data):
        self.fast, self.careful, self.length = fast, careful, length
        self.fast_data = Columns(fast_data, fast.n_columns, length, 0)
        self.careful_data = Columns(careful_data, careful.n_columns, length, 0)
        self.chunks = (length + CHUNK - 1) // CHUNK
        self.slices = min(self.chunks, MAX_SLICES)

    cdef int add_slice(self, Py_ssize_t number, const double* parameters, vec* registers, double* sums) except -1 nogil:
        cdef Py_ssize_t chunk, start, end
        for chunk in range(number * self.chunks // self.slices, (number + 1) * self.chunks // self.slices):
            start = chunk * CHUNK
            end = min(start + CHUNK, self.length)
            if sum_chunk(self.fast, self.fast_data.columns, start, end, parameters, registers, True):
                add_results(self.fast, registers, sums)
            else:
                sum_chunk(self.careful, self.careful_data.columns, start, end, parameters, registers, False)
                add_results(self.careful, registers, sums)
        return 0


cdef int sum_chunk(
    Program program, const Column* data, Py_ssize_t start, Py_ssize_t end, const double* parameters,
    vec* registers, bint give_up,
) except -1 nogil:
    """Leave the sums of one chunk in the program's result registers; true if they are all finite."""
    cdef const vec* sums = registers + program.n_constants + program.n_parameters
    cdef vec witness
    cdef Py_ssize_t k
    program.begin(registers, parameters)
    while start < end:
        program.run_block(registers, data, start, min(program.block, end - start))
        start += program.block
        if give_up:
            witness = splat(0)
            for k in range(program.n_sums):
                witness += sums[k]
            if any_lane(is_nan(witness)):
                return False
    program.run(2, registers, 1)
    witness = splat(0)
    for k in range(program.n_results):
        witness += 0 * read(program.result(registers, k), 0)
    return not any_lane(is_nan(witness))


cdef inline void add_results(Program program, vec* registers, double* sums) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(program.n_results):
        sums[k] += sum_of_lanes(read(program.result(registers, k), 0))


cdef struct SumJob:
    PyObject* owner
    const double* parameters  # one full set for a job over slices, many free sets for a job over a batch
    double* sums


@cython.final
cdef class Total(Objective):
    """The sum of some terms, and its derivatives up to the order that their programs were compiled for."""

    cdef tuple terms
    cdef PyObject** each_term
    cdef Py_ssize_t n_terms, n_parameters, n_registers, most_slices
    cdef double* parameters
    cdef Py_ssize_t* positions
    cdef double* bounds
    cdef bint* is_log
    cdef double work

    def __init__(self, terms, parameters, free_parameters, Py_ssize_t results):
        """`parameters` has every input of the programs; each free one is (position, lower, upper, is_log)."""
        cdef CompiledTerm term
        cdef Program program
        self.terms = tuple(terms)
        self.size, self.n_terms, self.n_parameters = len(free_parameters), len(self.terms), len(parameters)
        self.n_results = results
        self.each_term = <PyObject**>allocate(self.n_terms * sizeof(PyObject*))
        self.parameters = <double*>allocate(self.n_parameters * sizeof(double))
        self.positions = <Py_ssize_t*>allocate(self.size * sizeof(Py_ssize_t))
        self.bounds = <double*>allocate(2 * self.size * sizeof(double))
        self.is_log = <bint*>allocate(self.size * sizeof(bint))
        for k, value in enumerate(parameters):
            self.parameters[k] = value
        for k, (position, lower, upper, is_log) in enumerate(free_parameters):
            self.positions[k], self.is_log[k] = range(self.n_parameters)[position], is_log
            self.bounds[2 * k], self.bounds[2 * k + 1] = lower, upper
        for k, term in enumerate(self.terms):
            self.each_term[k] = <PyObject*>term
            self.most_slices = max(self.most_slices, term.slices)
            self.work += term.fast.work(term.length)
            for program in (term.fast, term.careful):
                if program.n_results != results or program.n_parameters != self.n_parameters:
                    raise ValueError("the programs of a total must agree in their parameters and results")
                self.n_registers = max(self.n_registers, program.n_registers)

    def __dealloc__(self):
        free(self.each_term)
        free(self.parameters)
        free(self.positions)
        free(self.bounds)
        free(self.is_log)

    cdef bint place(self, const double* theta, double* parameters) noexcept nogil:
        """Write theta among the fixed parameters; false if it is out of bounds."""
        cdef Py_ssize_t k
        memcpy(parameters, self.parameters, self.n_parameters * sizeof(double))
        for k in range(self.size):
            if not self.bounds[2 * k] <= theta[k] <= self.bounds[2 * k + 1]:
                return False
            parameters[self.positions[k]] = theta[k]
        return True

    cdef int evaluate(self, const double* theta, double* results) except -1 nogil:
        cdef double* parameters = <double*>allocate(
            (self.n_parameters + self.most_slices * self.n_results) * sizeof(double)
        )
        cdef SumJob job = SumJob(NULL, parameters, parameters + self.n_parameters)
        cdef Py_ssize_t t, k, slices
        cdef int threads
        memset(results, 0, self.n_results * sizeof(double))
        try:
            if self.work > CHUNK:  # a climb is many of these; on less, reading the clock would show
                heed_signals()
            if not self.place(theta, parameters):
                results[0] = NAN
            else:
                for t in range(self.n_terms):
                    job.owner = self.each_term[t]
                    slices = (<CompiledTerm>job.owner).slices
                    threads = threads_for((<CompiledTerm>job.owner).fast.work((<CompiledTerm>job.owner).length))
                    memset(job.sums, 0, slices * self.n_results * sizeof(double))
                    run_tasks(sum_slice, &job, slices, self.n_registers, threads)
                    for k in range(slices * self.n_results):
                        results[k % self.n_results] += job.sums[k]
        finally:
            free(parameters)
        if not results[0] > -INF:
            results[0] = -INF
            for k in range(1, self.n_results):
                results[k] = NAN
        return 0

    cdef void to_natural_scale(self, const double* theta, double* results) noexcept nogil:
        """Turn derivatives in log(theta) into derivatives in theta."""
        cdef Py_ssize_t n = self.size, i, j
        cdef double* gradient = results + 1
        cdef double* hessian = gradient + n
        cdef double a, b
        for i in range(n if self.n_results > 1 + n else 0):
            hessian[i * n + i] -= gradient[i] if self.is_log[i] else 0
            for j in range(i + 1):
                a, b = theta[i] if self.is_log[i] else 1, theta[j] if self.is_log[j] else 1
                hessian[i * n + j] = hessian[j * n + i] = hessian[i * n + j] / a / b
        for i in range(n if self.n_results > 1 else 0):
            gradient[i] /= theta[i] if self.is_log[i] else 1

    def value(self, theta):
        """The total at one theta: the shortest way in. It is nan unless theta is a packed float64 array."""
        cdef Py_buffer view
        cdef double result = NAN
        if self.n_results != 1 or not PyObject_CheckBuffer(theta):
            return result
        PyObject_GetBuffer(theta, &view, PyBUF_STRIDES | PyBUF_FORMAT)
        try:
            if view.ndim == 1 and view.shape[0] == self.size and view.strides[0] == 8 and not strcmp(view.format, "d"):
                with nogil:
                    self.evaluate(<const double*>view.buf, &result)
        finally:
            PyBuffer_Release(&view)
        return result

    def fill(self, thetas, out, Py_ssize_t count, bint natural=True):
        """Write the results for `count` parameter vectors to `out`. Returns whether no value is -inf."""
        cdef Borrowed given = borrow_packed(thetas, count * self.size)
        cdef Borrowed wanted = borrow_packed(out, count * self.n_results, PyBUF_WRITABLE)
        cdef SumJob job = SumJob(<PyObject*>self, given.values(), wanted.values())
        # One level of threads at a time: over the batch, unless each member is large enough for its own.
        cdef int threads = threads_for(self.work * count) if threads_for(self.work) == 1 else 1
        with nogil:
            run_tasks(evaluate_member, &job, count, 0, threads)
        cdef Py_ssize_t k
        cdef bint feasible = True
        for k in range(count):
            feasible &= job.sums[k * self.n_results] > -INF
            if natural:
                self.to_natural_scale(job.parameters + k * self.size, job.sums + k * self.n_results)
        return feasible


cdef int sum_slice(void* context, Py_ssize_t number, vec* registers) except -1 nogil:
    cdef SumJob* job = <SumJob*>context
    cdef double* sums = job.sums + number * (<CompiledTerm>job.owner).fast.n_results
    return (<CompiledTerm>job.owner).add_slice(number, job.parameters, registers, sums)


cdef int evaluate_member(void* context, Py_ssize_t number, vec* registers) except -1 nogil:
    cdef SumJob* job = <SumJob*>context
    return (<Total>job.owner).evaluate(
        job.parameters + number * (<Total>job.owner).size, job.sums + number * (<Total>job.owner).n_results
    )
