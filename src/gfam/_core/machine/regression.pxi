# A sum over data whose parameters are linear in covariates, as a function of the coefficients.
#
# The programs give each point's value, gradient g and Hessian W in the few parameters of the law. Block by block, these
# loops form the linear predictors before a program runs, and X'g and X'WX after it. BLAS would round differently on
# each number of threads, and would need the predictors and W in full, where these never leave the cache.

cdef extern from *:
    """
    #define REGRESSION_SLICES 64
    #define SHORTEST_SLICE 4096
    #define TILE_HEIGHT 3
    """
    enum: REGRESSION_SLICES  # each has a Hessian of its own
    enum: SHORTEST_SLICE     # points
    enum: TILE_HEIGHT        # rows of a Hessian; with four columns and their operands, they fill AVX2's registers


cdef struct Feature:
    const double* values  # by row of the data; NULL for an intercept
    double centre, factor
    Py_ssize_t variable   # which free parameter of the law it acts on
    Py_ssize_t predictor  # which column of the programs it adds to; negative if the parameter has no covariates
    Py_ssize_t last       # one past the last feature of the same parameter
    bint is_log           # its theta is the exponential of its coefficient


cdef struct RegressionJob:
    PyObject* owner
    PyObject* term
    const Py_ssize_t* rows
    const double* parameters
    const double* coefficients
    double* sums
    Py_ssize_t slices


@cython.final
cdef class Regressed(Objective):
    """The sum of the terms of `total`, whose programs work point by point, with its gradient and Hessian.

    `rows` has the row of the data for each point of each term. Each feature is (values or None, centre, scale,
    variable, predictor, is_log), in the order of their variables. The first columns of the programs are offsets, to
    which the features add their coefficient times (value - centre) / scale.
    """

    cdef Total total
    cdef list held
    cdef Feature* features
    cdef const Py_ssize_t** rows
    cdef Py_ssize_t block, pitch, n_registers

    def __cinit__(self, Total total not None, rows, features, Py_ssize_t length):
        cdef CompiledTerm term
        cdef Borrowed borrowed
        cdef const Py_ssize_t[::1] some
        cdef Py_ssize_t i, k, predictors = 0, n = len(features)
        if len(rows) != total.n_terms or total.n_results != 1 + total.size + total.size * total.size:
            raise ValueError("a regression needs the rows of each term, and programs with Hessians")
        self.total, self.held, self.size, self.n_results = total, [], n, 1 + n + n * n
        self.features = <Feature*>allocate(n * sizeof(Feature))
        self.rows = <const Py_ssize_t**>allocate(total.n_terms * sizeof(Py_ssize_t*))
        for k, (values, centre, scale, variable, predictor, is_log) in enumerate(features):
            self.features[k] = Feature(NULL, centre, 1 / scale, range(total.size)[variable], predictor, k + 1, is_log)
            predictors = max(predictors, predictor + 1)
            if values is not None:
                borrowed = borrow_packed(values, length)
                self.features[k].values = borrowed.values()
                self.held.append(borrowed)
        for k in reversed(range(n - 1)):
            if self.features[k].variable == self.features[k + 1].variable:
                self.features[k].last = self.features[k + 1].last

        self.block = CALLBACK_BLOCK
        for k, term in enumerate(total.terms):
            term.complete()
            some = rows[k]
            if some.shape[0] != term.length or min(term.fast.n_columns, term.careful.n_columns) < predictors:
                raise ValueError("a term needs a row for each point, and a column for each predictor")
            for i in range(term.length):
                if not 0 <= some[i] < length:
                    raise ValueError(f"no row {some[i]}")
            self.rows[k] = &some[0]
            self.held.append(some)
            self.block = min(self.block, term.fast.block, term.careful.block)
            self.n_registers = max(self.n_registers, term.fast.n_registers, term.careful.n_registers)
        self.pitch = (self.block + 8) // LANES

    def __dealloc__(self):
        free(self.features)
        free(self.rows)

    cdef int evaluate(self, const double* theta, double* results) except -1 nogil:
        cdef Py_ssize_t n = self.size, i, k
        cdef double* parameters = <double*>allocate((self.total.n_parameters + n) * sizeof(double))
        cdef double* coefficients = parameters + self.total.n_parameters
        cdef RegressionJob job = RegressionJob(<PyObject*>self, NULL, NULL, parameters, coefficients, NULL, 0)
        memset(results, 0, self.n_results * sizeof(double))
        try:
            if not self.place(theta, parameters, coefficients):
                results[0] = NAN
            for k in range(self.total.n_terms):
                if results[0] > -INF:
                    job.term, job.rows = self.total.each_term[k], self.rows[k]
                    self.add_term(&job, results)
        finally:
            free(parameters)
        for i in range(n):
            for k in range(i):
                results[1 + n + i * n + k] = results[1 + n + k * n + i]
        if not results[0] > -INF:
            results[0] = -INF
        return 0

    cdef bint place(self, const double* theta, double* parameters, double* coefficients) noexcept nogil:
        """False if a parameter without covariates is out of bounds."""
        cdef Py_ssize_t k, variable
        memcpy(parameters, self.total.parameters, self.total.n_parameters * sizeof(double))
        for k in range(self.size):
            variable = self.features[k].variable
            coefficients[k] = lane(vlog(splat(theta[k])), 0) if self.features[k].is_log else theta[k]
            if self.features[k].predictor < 0:
                parameters[self.total.positions[variable]] = theta[k]
                if not self.total.bounds[2 * variable] <= theta[k] <= self.total.bounds[2 * variable + 1]:
                    return False
        return True

    cdef int add_term(self, RegressionJob* job, double* results) except -1 nogil:
        cdef Py_ssize_t k, number, length = (<CompiledTerm>job.term).length
        cdef Py_ssize_t registers = 2 * self.n_registers + (self.size + TILE_HEIGHT) * self.pitch
        cdef double work = (<CompiledTerm>job.term).fast.work(length)
        work += length * self.size * (self.size / 2.0 + 4) if work else 0
        job.slices = min((length + SHORTEST_SLICE - 1) // SHORTEST_SLICE, REGRESSION_SLICES)
        job.sums = <double*>allocate(job.slices * self.n_results * sizeof(double))
        memset(job.sums, 0, job.slices * self.n_results * sizeof(double))
        try:
            run_tasks(regress_slice, job, job.slices, registers, threads_for(work))
            for number in range(job.slices):
                for k in range(self.n_results):
                    results[k] += job.sums[number * self.n_results + k]
        finally:
            free(job.sums)
        return 0

    cdef int add_slice(self, const RegressionJob* job, Py_ssize_t number, vec* fast) except -1 nogil:
        cdef Py_ssize_t length = (<CompiledTerm>job.term).length
        cdef Py_ssize_t start = number * length // job.slices, end = (number + 1) * length // job.slices
        cdef vec* careful = fast + self.n_registers
        cdef vec* design = careful + self.n_registers
        cdef double* sums = job.sums + number * self.n_results
        cdef unsigned short served[CALLBACK_BLOCK]
        cdef unsigned short missed[CALLBACK_BLOCK]
        cdef const vec* marks
        cdef Points block, redone
        (<CompiledTerm>job.term).fast.begin(fast, job.parameters)
        while start < end:
            block = Points(start, min(self.block, end - start), NULL)
            start += block.count
            self.run(job, True, fast, block, design)
            marks = marked((<CompiledTerm>job.term).fast, fast, block.count)
            if marks:
                redone = Points(block.start, pick(marks, block.count, True, missed), &missed[0])
                block = Points(block.start, pick(marks, block.count, False, served), &served[0])
                (<CompiledTerm>job.term).careful.begin(careful, job.parameters)
                self.run(job, False, careful, redone, design)
                self.add_block((<CompiledTerm>job.term).careful, careful, redone.count, design, sums)
                if not block.count:
                    continue
                self.run(job, True, fast, block, design)
            self.add_block((<CompiledTerm>job.term).fast, fast, block.count, design, sums)
        return 0

    cdef void gather(self, const Py_ssize_t* rows, Points points, vec* design) noexcept nogil:
        """A row of `design` for each feature, padded like the columns of a program."""
        cdef Py_ssize_t i, k
        cdef Feature feature
        cdef double* x
        rows += points.start
        for k in range(self.size):
            feature, x = self.features[k], <double*>(design + k * self.pitch)
            if feature.values == NULL:
                for i in range(points.count):
                    x[i] = 1
            else:
                for i in range(points.count):
                    x[i] = (feature.values[rows[offset_of(points, i)]] - feature.centre) * feature.factor
            pad(<vec*>x, points.count)

    cdef int run(self, const RegressionJob* job, bint fast, vec* registers, Points points, vec* design) except -1 nogil:
        """Fill `design` for these points, and run one of the term's two programs on their predictors."""
        cdef PyObject* program = <PyObject*>(<CompiledTerm>job.term).fast
        cdef const Column* data = (<CompiledTerm>job.term).fast_data.columns
        cdef Py_ssize_t i, k
        cdef vec* predictor
        cdef vec coefficient
        if not fast:
            program, data = <PyObject*>(<CompiledTerm>job.term).careful, (<CompiledTerm>job.term).careful_data.columns
        self.gather(job.rows, points, design)
        (<Program>program).load_columns(registers, data, points)
        for k in range(self.size):
            if self.features[k].predictor >= 0:
                predictor = (<Program>program).column(registers, self.features[k].predictor)
                coefficient = splat(job.coefficients[k])
                for i in range((points.count + LANES - 1) // LANES):
                    predictor[i] += coefficient * design[k * self.pitch + i]
        return (<Program>program).run(1, registers, points.count)

    cdef void add_block(
        self, Program program, vec* registers, Py_ssize_t points, vec* design, double* sums
    ) noexcept nogil:
        """The value, the gradient and the upper triangle of the Hessian."""
        cdef Py_ssize_t n = self.size, m = self.total.size, vectors = (points + LANES - 1) // LANES, pitch = self.pitch
        cdef Py_ssize_t i, k = 0, first, own, height, count
        cdef vec* weighted = design + n * pitch
        cdef double* entries
        cdef Source curvatures
        cdef vec value = splat(0)
        cdef const vec* x
        weigh(weighted, program.result(registers, 0), NULL, points)
        for i in range(vectors):
            value += weighted[i]
        sums[0] += sum_of_lanes(value)
        while k < n:
            x, own, first = design + k * pitch, self.features[k].variable, k
            if k == 0 or self.features[k - 1].variable != own:
                weigh(weighted, program.result(registers, 1 + own), NULL, points)
                add_dots(sums + 1 + k, n, weighted, 1, x, self.features[k].last - k, pitch, vectors)
            height = TILE_HEIGHT if k + TILE_HEIGHT <= self.features[k].last else 1
            while first < n:
                curvatures = program.result(registers, 1 + m + own * m + self.features[first].variable)
                for i in range(height):
                    weigh(weighted + i * pitch, curvatures, x + i * pitch, points)
                entries, count = sums + 1 + n + k * n + first, self.features[first].last - first
                if height == 1:  # two calls, so that each is compiled for its own height
                    add_dots(entries, n, weighted, 1, design + first * pitch, count, pitch, vectors)
                else:
                    add_dots(entries, n, weighted, TILE_HEIGHT, design + first * pitch, count, pitch, vectors)
                first += count
            k += height


cdef inline void weigh(vec* out, Source weights, const vec* x, Py_ssize_t points) noexcept nogil:
    """weights * x, or the weights alone if x is NULL, with 0 in the lanes that hold no point."""
    cdef Py_ssize_t i, last = (points - 1) // LANES
    for i in range(last + 1):
        out[i] = read(weights, i) * x[i] if x else read(weights, i)
    out[last] = zero_where(lanes_from(points - last * LANES), out[last])


cdef inline void add_dots(
    double* sums, Py_ssize_t stride, const vec* weights, Py_ssize_t height, const vec* rows, Py_ssize_t count,
    Py_ssize_t pitch, Py_ssize_t vectors,
) noexcept nogil:
    """Add to row h of `sums` the inner products of row h of `weights` with each of `count` rows.

    Those of a tile, `height` by four, stay in registers and share their loads.
    """
    cdef Py_ssize_t h, i, j, first
    cdef const vec* x[4]
    cdef vec dots[TILE_HEIGHT][4]
    for first in range(0, count, 4):
        for j in range(4):
            x[j] = rows + min(first + j, count - 1) * pitch
            for h in range(height):
                dots[h][j] = splat(0)
        for i in range(vectors):
            for j in range(4):
                for h in range(height):
                    dots[h][j] += weights[h * pitch + i] * x[j][i]
        for h in range(height):
            for j in range(min(4, count - first)):
                sums[h * stride + first + j] += sum_of_lanes(dots[h][j])


cdef int regress_slice(void* context, Py_ssize_t number, vec* registers) except -1 nogil:
    return (<Regressed>(<RegressionJob*>context).owner).add_slice(<RegressionJob*>context, number, registers)
