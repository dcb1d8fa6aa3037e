# The function that gfam.h declares, and what its handles stand for.

from libc.stdint cimport int64_t


cdef class Entry:
    """A function of `count` inputs that compiled code can call, with this object as its handle."""

    cdef int call(self, Py_ssize_t count, const double* given, double* out) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int complete(self) except -1:
        """Do now whatever would need the GIL during a call."""
        return 0

    def addresses(self):
        """Those of the C function and of its handle."""
        self.complete()
        return <size_t>enter, <size_t><PyObject*>self


cdef int enter(void* handle, int64_t count, const double* given, double* out) noexcept nogil:
    global signals_due
    cdef int status = -1
    cdef double due = signals_due
    cdef size_t mode = float_mode()
    if handle == NULL or count <= 0 or out == NULL:
        return 0 if count == 0 else -1
    signals_due = INF  # they are the caller's to heed, and asking would take the GIL
    if mode & FLUSHING:
        set_float_mode(mode & ~FLUSHING)
    attempt(handle, count, given, out, &status)
    if mode & FLUSHING:
        set_float_mode(mode)
    signals_due = due
    return status


cdef void attempt(void* handle, Py_ssize_t count, const double* given, double* out, int* status) noexcept nogil:
    """An exception is printed, and leaves `status` as it was."""
    status[0] = (<Entry>handle).call(count, given, out)


@cython.final
cdef class TotalEntry(Entry):
    """A total and its derivatives on the natural scale, for each row of parameters."""

    cdef Total total

    def __cinit__(self, Total total not None):
        self.total = total

    cdef int complete(self) except -1:
        self.total.complete()
        return 0

    cdef int call(self, Py_ssize_t count, const double* thetas, double* out) except -1 nogil:
        cdef Py_ssize_t k
        cdef SumJob job = SumJob(<PyObject*>self.total, thetas, out)
        if count == 1:
            self.total.evaluate(thetas, out)
        else:
            k = threads_for(self.total.work * count) if threads_for(self.total.work) == 1 else 1
            run_tasks(evaluate_member, &job, count, 0, k)
        for k in range(count):
            self.total.to_natural_scale(thetas + k * self.total.size, out + k * self.total.n_results)
        return 0


@cython.final
cdef class FunctionEntry(Entry):
    """A function of x: the fast program, and for the points that defeat it the careful one, kept within [low, high].

    Each row of `known` has the least and the greatest x of a range, and the value there, which no program gives.
    """

    cdef Program fast, careful
    cdef Borrowed parameters, known
    cdef Py_ssize_t n_known
    cdef double low, high

    def __cinit__(self, Program fast not None, Program careful not None, parameters, known, double low, double high):
        cdef Program program
        for program in (fast, careful):
            if program.n_columns > 1 or program.n_results != 1 or program.n_parameters != len(parameters):
                raise ValueError("the program does not map one number to one number")
        self.fast, self.careful, self.low, self.high, self.n_known = fast, careful, low, high, len(known)
        self.parameters, self.known = borrow_packed(parameters, len(parameters)), borrow_packed(known, 3 * len(known))

    cdef int call(self, Py_ssize_t count, const double* x, double* y) except -1 nogil:
        cdef Column given = Column(<char*>x, sizeof(double)), wanted = Column(<char*>y, sizeof(double))
        cdef MapJob job = MapJob(<PyObject*>self.fast, self.parameters.values(), &given, &wanted, count, CHUNK, 0)
        cdef Py_ssize_t tasks = (count + CHUNK - 1) // CHUNK
        run_tasks(map_chunk, &job, tasks, self.fast.n_registers, threads_for(self.fast.work(count)))
        if job.irregular:
            job.program = <PyObject*>self
            run_tasks(redo_chunk, &job, tasks, self.careful.n_registers, 1)
        return 0

    cdef int redo(self, const MapJob* job, Py_ssize_t start, vec* registers) except -1 nogil:
        """Replace the results that are not finite, in the chunk from `start`."""
        cdef const double* x = <double*>job.inputs.data
        cdef double* y = <double*>job.outputs.data
        cdef unsigned short missed[CALLBACK_BLOCK]
        cdef Points points = Points(start, 0, &missed[0])
        cdef Py_ssize_t i, at, end = min(start + CHUNK, job.length)
        self.careful.begin(registers, job.parameters)
        for at in range(start, end):
            missed[points.count] = at - start
            points.count += isnan(0 * y[at]) != 0
            if points.count == self.careful.block or (points.count and at == end - 1):
                self.careful.load_columns(registers, job.inputs, points)
                self.careful.run(1, registers, points.count)
                for i in range(points.count):
                    y[start + missed[i]] = self.settled(
                        x[start + missed[i]], point_of(self.careful.result(registers, 0), i)
                    )
                points.count = 0
        return 0

    cdef double settled(self, double x, double y) noexcept nogil:
        cdef const double* known = self.known.values()
        cdef Py_ssize_t k
        for k in range(self.n_known):
            if known[3 * k] <= x <= known[3 * k + 1]:
                return known[3 * k + 2]
        return NAN if isnan(x) or isnan(y) else min(max(y, self.low), self.high)


cdef int redo_chunk(void* context, Py_ssize_t number, vec* registers) except -1 nogil:
    return (<FunctionEntry>(<MapJob*>context).program).redo(<MapJob*>context, number * CHUNK, registers)


cdef inline double point_of(Source source, Py_ssize_t i) noexcept nogil:
    return (<const double*>source.at)[i & source.moves]
