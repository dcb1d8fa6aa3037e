# Sums over data, as functions of the free parameters: log-likelihoods and other criteria.
#
# The data are cut into slices of whole chunks in a way that depends on their length alone, and the slices are
# added in order. So the result is the same to the last bit on any number of threads.

cdef extern from * nogil:
    """
    #define MAX_SLICES 256
    #define load_acquire(flag) __atomic_load_n(flag, __ATOMIC_ACQUIRE)
    #define store_release(flag, value) __atomic_store_n(flag, value, __ATOMIC_RELEASE)
    """
    Py_ssize_t load_acquire(Py_ssize_t* flag)
    void store_release(Py_ssize_t* flag, Py_ssize_t value)
    enum: MAX_SLICES


@cython.final
cdef class CompiledTerm:
    """One kind of observation: a fast program, a careful one for the points that defeat it, and their columns.

    The careful program takes most of the time to compile, and most data never need it. So `make_careful` is called
    for it and its columns on first use, or before threads start, as only the calling thread can raise an error.
    """

    cdef Program fast, careful
    cdef Columns fast_data, careful_data
    cdef object make_careful
    cdef Py_ssize_t length, chunks, slices, is_complete

    def __cinit__(self, Py_ssize_t length, Program fast not None, fast_data, make_careful):
        self.fast, self.length, self.make_careful = fast, length, make_careful
        self.fast_data = Columns(fast_data, fast.n_columns, length, 0)
        self.chunks = (length + CHUNK - 1) // CHUNK
        self.slices = min(self.chunks, MAX_SLICES)

    cdef inline int complete(self) except -1 nogil:
        return 0 if load_acquire(&self.is_complete) else self.add_careful()

    cdef int add_careful(self) except -1 with gil:
        cdef Program careful
        careful, data = self.make_careful()
        if careful.n_results != self.fast.n_results or careful.n_parameters != self.fast.n_parameters:
            raise ValueError("the programs of a term must agree in their parameters and results")
        cdef Columns columns = Columns(data, careful.n_columns, self.length, 0)
        if not self.is_complete:  # another Python thread may have been quicker
            self.careful, self.careful_data = careful, columns
            store_release(&self.is_complete, 1)
        return 0

    cdef int add_slice(self, Py_ssize_t number, const double* parameters, vec* registers, double* sums) except -1 nogil:
        cdef Py_ssize_t first = number * self.chunks // self.slices, last = (number + 1) * self.chunks // self.slices
        return self.add_range(first * CHUNK, last * CHUNK, parameters, registers, sums)

    cdef int add_range(
        self, Py_ssize_t start, Py_ssize_t end, const double* parameters, vec* registers, double* sums
    ) except -1 nogil:
        """Add the points from `start` up to `end`, as far as there are any."""
        cdef unsigned short missed[CHUNK]
        cdef Points points
        cdef RedoJob job
        # Beside the differences of a callback all else is free, and a miss would call it four times.
        cdef bint tries_fast = self.fast.block != CALLBACK_BLOCK or self.fast.n_results == 1
        start, end = max(start, 0), min(end, self.length)
        while start < end:
            points = Points(start, min(<Py_ssize_t>CHUNK, end - start), NULL)
            start += points.count
            job = RedoJob(<PyObject*>self, parameters, sums, Points(points.start, 0, &missed[0]))
            if tries_fast:
                job.points.count = sum_fast(self.fast, self.fast_data.columns, points, parameters, registers, missed)
            if tries_fast and has_finite_results(self.fast, registers):
                add_results(self.fast, registers, sums)
            else:  # the parameters are out of its range, and no one point is to blame
                job.points = points
            if job.points.count:
                self.complete()
                run_tasks(add_carefully, &job, 1, self.careful.n_registers, 1)
        return 0

    cdef int map_row(self, const double* parameters, vec* registers, double* rows, Py_ssize_t count) except -1 nogil:
        """For programs that work point by point: after a row of `count` x, write a row for each result.

        The fast program must have begun in `registers`.
        """
        cdef unsigned short missed[CALLBACK_BLOCK]
        cdef Column x = Column(<char*>rows, sizeof(double))
        cdef Points block = Points(0, 0, NULL)
        cdef MappedRow job
        cdef Py_ssize_t k
        cdef bint is_finite
        while block.start < count:
            block.count, is_finite = min(self.fast.block, count - block.start), True
            self.fast.run_block(registers, &x, block)
            for k in range(self.fast.n_results):
                is_finite &= store(
                    Column(<char*>(rows + (k + 1) * count), sizeof(double)), self.fast.result(registers, k),
                    block.start, block.count,
                )
            if not is_finite:
                k = pick(marked(self.fast, registers, block.count), block.count, True, missed)
                job = MappedRow(<PyObject*>self, parameters, rows, count, Points(block.start, k, &missed[0]))
                self.complete()
                run_tasks(map_carefully, &job, 1, self.careful.n_registers, 1)
            block.start += block.count
        return 0


cdef struct MappedRow:
    PyObject* term
    const double* parameters
    double* rows
    Py_ssize_t count
    Points points


cdef int map_carefully(void* context, Py_ssize_t _number, vec* registers) except -1 nogil:
    cdef MappedRow* job = <MappedRow*>context
    cdef Column x = Column(<char*>job.rows, sizeof(double))
    cdef Py_ssize_t i, k
    cdef Source result
    (<CompiledTerm>job.term).careful.begin(registers, job.parameters)
    (<CompiledTerm>job.term).careful.run_block(registers, &x, job.points)
    for k in range((<CompiledTerm>job.term).careful.n_results):
        result = (<CompiledTerm>job.term).careful.result(registers, k)
        for i in range(job.points.count):
            job.rows[(k + 1) * job.count + job.points.start + job.points.picked[i]] = (
                (<const double*>result.at)[i & result.moves]
            )
    return 0


cdef struct RedoJob:
    PyObject* term
    const double* parameters
    double* sums
    Points points


cdef Py_ssize_t sum_fast(
    Program program, const Column* data, Points chunk, const double* parameters, vec* registers, unsigned short* missed
) except -1 nogil:
    """Sum the points that a fast program can. The others are listed in `missed`, and their number returned."""
    cdef unsigned short served[CALLBACK_BLOCK]
    cdef vec* sums = program.sums(registers)
    cdef vec* saved = registers + program.n_registers
    cdef vec* marks
    cdef Py_ssize_t i, done = 0, n_missed = 0, misses = 0
    cdef Points block
    program.begin(registers, parameters)
    while done < chunk.count:
        block = Points(chunk.start + done, min(program.block, chunk.count - done), NULL)
        if not misses:  # after a block with misses, the next is likely to have some
            memcpy(saved, sums, program.n_sums * sizeof(vec))
            program.run_block(registers, data, block)
            if are_finite(sums, program.n_sums):
                done += block.count
                continue
            memcpy(sums, saved, program.n_sums * sizeof(vec))

        marks = program.cleared_marks(registers)
        program.load_columns(registers, data, block)
        program.run(1, registers, block.count, NULL, marks)
        misses = pick(marks, block.count, True, missed + n_missed)
        for i in range(misses):
            missed[n_missed + i] += done
        n_missed += misses
        done += block.count
        block = Points(block.start, pick(marks, block.count, False, served), &served[0])
        if block.count:
            program.run_block(registers, data, block)
    program.run(2, registers, 1)
    return n_missed


cdef int add_carefully(void* context, Py_ssize_t _number, vec* registers) except -1 nogil:
    cdef RedoJob* job = <RedoJob*>context
    cdef Points left = job.points, block
    (<CompiledTerm>job.term).careful.begin(registers, job.parameters)
    while left.count:
        block = Points(left.start, min((<CompiledTerm>job.term).careful.block, left.count), left.picked)
        (<CompiledTerm>job.term).careful.run_block(registers, (<CompiledTerm>job.term).careful_data.columns, block)
        left.count -= block.count
        if left.picked:
            left.picked += block.count
        else:
            left.start += block.count
    (<CompiledTerm>job.term).careful.run(2, registers, 1)
    add_results((<CompiledTerm>job.term).careful, registers, job.sums)
    return 0


cdef inline bint are_finite(const vec* values, Py_ssize_t count) noexcept nogil:
    cdef vec witness = splat(0)
    cdef Py_ssize_t k
    for k in range(count):
        witness += 0 * values[k]
    return not any_lane(is_nan(witness))


cdef const vec* marked(Program program, vec* registers, Py_ssize_t points) noexcept nogil:
    """A row that is nan at the points where a result is not finite, or NULL if there are none."""
    cdef Py_ssize_t i, k, vectors = (points + LANES - 1) // LANES
    cdef vec* marks = program.cleared_marks(registers)
    cdef Source result
    for k in range(program.n_results):
        result = program.result(registers, k)
        for i in range(vectors):
            marks[i] += 0 * read(result, i)
    return NULL if are_finite(marks, vectors) else marks


cdef inline bint has_finite_results(Program program, vec* registers) noexcept nogil:
    cdef vec witness = splat(0)
    cdef Py_ssize_t k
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
    cdef Compression compression
    cdef PyObject** each_term
    cdef Py_ssize_t n_terms, n_parameters, n_registers, most_slices
    cdef double* parameters
    cdef Py_ssize_t* positions
    cdef double* bounds
    cdef bint* is_log
    cdef double work

    def __init__(self, terms, parameters, free_parameters, Py_ssize_t results, Compression compression=None):
        """`parameters` has every input of the programs; each free one is (position, lower, upper, is_log)."""
        cdef CompiledTerm term
        self.terms = tuple(terms)
        self.size, self.n_terms, self.n_parameters = len(free_parameters), len(self.terms), len(parameters)
        self.n_results, self.compression = results, compression
        self.work = compression.work if compression else 0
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
            self.n_registers = max(self.n_registers, term.fast.n_registers + term.fast.n_sums)
            if term.fast.n_results != results or term.fast.n_parameters != self.n_parameters:
                raise ValueError("the programs of a total must agree in their parameters and results")

    def __dealloc__(self):
        free(self.each_term)
        free(self.parameters)
        free(self.positions)
        free(self.bounds)
        free(self.is_log)

    def complete(self):
        """Compile and build now all that a call might need, so that none takes the GIL."""
        cdef CompiledTerm term
        cdef PanelTerm panels
        for term in self.terms:
            term.complete()
        if self.compression is not None:
            for panels in self.compression.terms:
                panels.programs.complete()
            self.compression.add_fallback()
            if isinstance(self.compression.fallback, Total):
                self.compression.fallback.complete()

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
        cdef int threads, answer = RESOLVED
        memset(results, 0, self.n_results * sizeof(double))
        try:
            if self.work > CHUNK:  # a climb is many of these; on less, reading the clock would show
                heed_signals()
            if not self.place(theta, parameters):
                answer = IMPOSSIBLE
            elif self.compression is not None:
                results[0] = NAN  # which an error would leave
                answer = self.compression.evaluate(parameters, self.size, results)
            if answer == UNRESOLVED:
                return self.compression.fall_back(theta, results)
            if answer == IMPOSSIBLE:
                results[0] = NAN
            else:
                for t in range(self.n_terms):
                    job.owner = self.each_term[t]
                    slices = (<CompiledTerm>job.owner).slices
                    threads = threads_for((<CompiledTerm>job.owner).fast.work((<CompiledTerm>job.owner).length))
                    if threads > 1:
                        (<CompiledTerm>job.owner).complete()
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

    def value(self, theta, derivatives=None, /):
        """The total at one theta: the shortest way in. It is nan unless theta is a packed float64 array.

        `derivatives` receives those of the highest order, on the natural scale.
        """
        if not PyObject_CheckBuffer(theta):
            return NAN
        cdef Py_ssize_t wanted = 0 if derivatives is None else len(derivatives)
        if wanted >= self.n_results:
            raise ValueError("the total has fewer derivatives")
        cdef Borrowed given = Borrowed.__new__(Borrowed)
        PyObject_GetBuffer(theta, &given.view, PyBUF_STRIDES | PyBUF_FORMAT)
        if given.view.ndim != 1 or given.view.shape[0] != self.size or given.view.strides[0] != sizeof(double):
            return NAN
        if not is_double(given.view.format) or <size_t>given.view.buf % sizeof(double):
            return NAN
        cdef Borrowed out = borrow_packed(derivatives, wanted, PyBUF_WRITABLE) if wanted else None
        cdef double* results = <double*>allocate(self.n_results * sizeof(double))
        try:
            with nogil:
                self.evaluate(given.values(), results)
            if wanted:
                self.to_natural_scale(given.values(), results)
                memcpy(out.values(), results + self.n_results - wanted, wanted * sizeof(double))
            return results[0]
        finally:
            free(results)

    def fill(self, thetas, out, Py_ssize_t count, bint natural=True):
        """Write the results for `count` parameter vectors to `out`. Returns whether no value is -inf."""
        cdef Borrowed given = borrow_packed(thetas, count * self.size)
        cdef Borrowed wanted = borrow_packed(out, count * self.n_results, PyBUF_WRITABLE)
        cdef SumJob job = SumJob(<PyObject*>self, given.values(), wanted.values())
        # One level of threads at a time: over the batch, unless each member is large enough for its own.
        cdef int threads = threads_for(self.work * count) if threads_for(self.work) == 1 else 1
        cdef Py_ssize_t k
        for k in range(self.n_terms if threads > 1 else 0):
            (<CompiledTerm>self.each_term[k]).complete()
        for k in range(count):
            job.sums[k * self.n_results] = NAN
        with nogil:
            run_tasks(evaluate_member, &job, count, 0, threads)
            for k in range(count):  # a helper that failed to build a fallback could not raise its error
                if isnan(job.sums[k * self.n_results]):
                    evaluate_member(&job, k, NULL)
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


include "../compression/bins.pxi"
include "../compression/panels.pxi"
include "../compression/quadrature.pxi"
