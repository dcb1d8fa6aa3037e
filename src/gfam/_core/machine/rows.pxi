# Each row's share of a sum over data, with its derivatives in that row's own predictors.
#
# A task takes a range of rows through every term, as a row can be in two, and its results stay in the cache meanwhile.

from libc.math cimport fabs

cdef extern from *:
    """
    #define ROWS_PER_TASK 4096
    """
    enum: ROWS_PER_TASK


cdef struct RowJob:
    PyObject* owner
    const double* predictors  # by row, then by parameter
    double* out               # by result, then by row
    Py_ssize_t term           # these two are for the careful program
    Points points


@cython.final
cdef class ByRow(Entry):
    """The terms of `total`, whose programs work point by point, and have the predictors as their first columns.

    `rows` has the row of the data for each point of each term, and `idle` the rows that are in no term, all ascending.
    A row is nan unless each predictor is smaller than its `reach`. Any other nan from a program means a probability
    of 0, unless `keeps_nan`.
    """

    cdef Total total
    cdef list held
    cdef const Py_ssize_t** rows
    cdef const Py_ssize_t* idle
    cdef Borrowed reach
    cdef Py_ssize_t length, n_idle
    cdef bint keeps_nan

    def __cinit__(self, Total total not None, rows, idle, Py_ssize_t length, reach, bint keeps_nan):
        cdef CompiledTerm term
        self.total, self.held, self.length, self.keeps_nan = total, [], length, keeps_nan
        self.reach = borrow_packed(reach, total.size)
        self.rows = <const Py_ssize_t**>allocate(total.n_terms * sizeof(Py_ssize_t*))
        for k, term in enumerate(total.terms):
            if len(rows[k]) != term.length or term.fast.n_columns < total.size:
                raise ValueError("a term needs a row for each point, and a column for each predictor")
            self.rows[k] = self.hold(rows[k])
        self.idle, self.n_idle = self.hold(idle), len(idle)

    cdef const Py_ssize_t* hold(self, const Py_ssize_t[::1] rows) except? NULL:
        cdef Py_ssize_t i
        for i in range(rows.shape[0]):
            if not (rows[i - 1] if i else -1) < rows[i] < self.length:
                raise ValueError(f"row {rows[i]} is out of order or of range")
        self.held.append(rows)
        return &rows[0]

    def __dealloc__(self):
        free(self.rows)

    def fill(self, predictors, out):
        """Write every row's value to `out`, and then each derivative for every row."""
        cdef Borrowed given = borrow_packed(predictors, self.length * self.total.size)
        cdef Borrowed wanted = borrow_packed(out, self.length * self.total.n_results, PyBUF_WRITABLE)
        if threads_for(self.total.work) > 1:
            self.complete()
        with nogil:
            self.call(1, given.values(), wanted.values())

    cdef int complete(self) except -1:
        self.total.complete()
        return 0

    cdef int call(self, Py_ssize_t count, const double* predictors, double* out) except -1 nogil:
        cdef Py_ssize_t tasks = (self.length + ROWS_PER_TASK - 1) // ROWS_PER_TASK
        cdef RowJob job = RowJob(<PyObject*>self, predictors, out, 0, Points(0, 0, NULL))
        for _ in range(count):
            run_tasks(fill_rows, &job, tasks, self.total.n_registers, threads_for(self.total.work))
            job.predictors += self.length * self.total.size
            job.out += self.length * self.total.n_results
        return 0

    cdef inline bint is_valid(self, const RowJob* job, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t k, size = self.total.size
        cdef bint within = True
        for k in range(size):
            within &= fabs(job.predictors[row * size + k]) < self.reach.values()[k]
        return within

    cdef inline Py_ssize_t mirror(self, Py_ssize_t k) noexcept nogil:
        """The earlier result that equals result `k`, if that is below the Hessian's diagonal; or else `k`."""
        cdef Py_ssize_t size = self.total.size, at = k - 1 - size
        return k if at < 0 else min(k, 1 + size + at % size * size + at // size)

    cdef int fill_range(self, RowJob job, Py_ssize_t first, Py_ssize_t last, vec* registers) except -1 nogil:
        cdef unsigned short missed[CALLBACK_BLOCK]
        cdef Py_ssize_t i, k, start, end, span = (last - first) * sizeof(double)
        cdef PyObject* term
        cdef const vec* marks
        for k in range(self.total.n_results):
            if self.mirror(k) == k:
                memset(job.out + k * self.length + first, 0, span)
        for i in range(count_below(self.idle, self.n_idle, first), count_below(self.idle, self.n_idle, last)):
            for k in range(0 if self.is_valid(&job, self.idle[i]) else self.total.n_results):
                job.out[k * self.length + self.idle[i]] = NAN
        for k in range(self.total.n_terms):
            job.term, term = k, self.total.each_term[k]
            start = count_below(self.rows[k], (<CompiledTerm>term).length, first)
            end = count_below(self.rows[k], (<CompiledTerm>term).length, last)
            (<CompiledTerm>term).fast.begin(registers, self.total.parameters)
            while start < end:
                job.points = Points(start, min((<CompiledTerm>term).fast.block, end - start), NULL)
                start += job.points.count
                self.run(&job, (<CompiledTerm>term).fast, (<CompiledTerm>term).fast_data.columns, registers)
                marks = marked((<CompiledTerm>term).fast, registers, job.points.count)
                self.add(&job, (<CompiledTerm>term).fast, registers, <const double*>marks)
                if marks:
                    job.points = Points(job.points.start, pick(marks, job.points.count, True, missed), &missed[0])
                    (<CompiledTerm>term).complete()
                    run_tasks(redo_rows, &job, 1, (<CompiledTerm>term).careful.n_registers, 1)
        for k in range(self.total.n_results):
            if self.mirror(k) != k:
                memcpy(job.out + k * self.length + first, job.out + self.mirror(k) * self.length + first, span)
        return 0

    cdef int redo(self, RowJob job, vec* registers) except -1 nogil:
        cdef PyObject* term = self.total.each_term[job.term]
        cdef Py_ssize_t i, k, row, left = job.points.count
        (<CompiledTerm>term).careful.begin(registers, self.total.parameters)
        while left:
            job.points.count = min(left, (<CompiledTerm>term).careful.block)
            self.run(&job, (<CompiledTerm>term).careful, (<CompiledTerm>term).careful_data.columns, registers)
            self.add(&job, (<CompiledTerm>term).careful, registers, NULL)
            for i in range(job.points.count):
                row = self.rows[job.term][job.points.start + job.points.picked[i]]
                if isnan(job.out[row]) and not self.keeps_nan and self.is_valid(&job, row):
                    job.out[row] = -INF
                for k in range(1, self.total.n_results if isnan(0 * job.out[row]) else 0):
                    job.out[k * self.length + row] = NAN
            job.points.picked += job.points.count
            left -= job.points.count
        return 0

    cdef int run(self, const RowJob* job, Program program, const Column* data, vec* registers) except -1 nogil:
        cdef const Py_ssize_t* rows = self.rows[job.term] + job.points.start
        cdef Py_ssize_t i, k, size = self.total.size
        cdef Points points = job.points
        cdef double* column
        for k in range(size):
            column = <double*>program.column(registers, k)
            for i in range(points.count):
                column[i] = job.predictors[rows[offset_of(points, i)] * size + k]
            pad(<vec*>column, points.count)
        for k in range(size, program.n_columns):
            load(program.column(registers, k), data[k], points)
        return program.run(1, registers, points.count)

    cdef void add(self, const RowJob* job, Program program, vec* registers, const double* marks) noexcept nogil:
        """Add the results to their rows, but for the points that are marked."""
        cdef const Py_ssize_t* rows = self.rows[job.term] + job.points.start
        cdef Points points = job.points
        cdef Py_ssize_t i, k
        cdef Source result
        cdef double* out
        for k in range(program.n_results):
            result, out = program.result(registers, k), job.out + k * self.length
            if self.mirror(k) != k:
                continue
            if marks == NULL and points.picked == NULL and result.moves:  # the usual case
                for i in range(points.count):
                    out[rows[i]] += (<const double*>result.at)[i]
                continue
            for i in range(points.count):
                if marks == NULL or not isnan(marks[i]):
                    out[rows[offset_of(points, i)]] += point_of(result, i)


cdef Py_ssize_t count_below(const Py_ssize_t* ascending, Py_ssize_t length, Py_ssize_t limit) noexcept nogil:
    cdef Py_ssize_t low = 0, high = length, middle
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < limit:
            low = middle + 1
        else:
            high = middle
    return low


cdef int fill_rows(void* context, Py_ssize_t number, vec* registers) except -1 nogil:
    cdef RowJob* job = <RowJob*>context
    cdef Py_ssize_t first = number * ROWS_PER_TASK, last = min(first + ROWS_PER_TASK, (<ByRow>job.owner).length)
    return (<ByRow>job.owner).fill_range(job[0], first, last, registers)


cdef int redo_rows(void* context, Py_ssize_t _number, vec* registers) except -1 nogil:
    return (<ByRow>(<RowJob*>context).owner).redo((<RowJob*>context)[0], registers)
