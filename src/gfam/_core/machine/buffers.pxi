# Arrays come in through the buffer protocol, which keeps NumPy's headers and ABI out of the build.

cdef extern from "Python.h":
    const bint PY_LITTLE_ENDIAN


cdef struct Points:
    # Those at `start` and after it: the next `count`, or if `picked` is not NULL, so many at these offsets.
    Py_ssize_t start, count
    const unsigned short* picked


cdef struct Column:
    char* data
    Py_ssize_t stride


@cython.final
@cython.freelist(8)
cdef class Borrowed:
    """The memory of a float64 array, held for as long as this object lives."""

    cdef Py_buffer view

    def __dealloc__(self):
        PyBuffer_Release(&self.view)

    cdef inline double* values(self) noexcept nogil:
        return <double*>self.view.buf

    cdef Column column(self, Py_ssize_t length) except *:
        if self.view.ndim != 1 or self.view.shape[0] != length:
            raise ValueError(f"expected a one-dimensional array of {length} values")
        return Column(<char*>self.view.buf, self.view.strides[0])


cdef Borrowed borrow(array, int flags):
    cdef Borrowed borrowed = Borrowed.__new__(Borrowed)
    PyObject_GetBuffer(array, &borrowed.view, flags | PyBUF_FORMAT)
    if not is_double(borrowed.view.format):
        raise TypeError("expected an array of native float64")
    return borrowed


cdef inline bint is_double(const char* code) noexcept nogil:
    """A buffer may spell out its byte order, as those read from a file do, or mark itself unaligned with "="."""
    cdef char native = c"<" if PY_LITTLE_ENDIAN else c">"
    if code[0] == c"@" or code[0] == c"=" or code[0] == native:
        code += 1
    return code[0] == c"d" and code[1] == 0


cdef Borrowed borrow_packed(array, Py_ssize_t count, int flags=0):
    cdef Borrowed borrowed = borrow(array, flags | PyBUF_C_CONTIGUOUS)
    if borrowed.view.len != count * <Py_ssize_t>sizeof(double):
        raise ValueError(f"expected {count} values, not {borrowed.view.len // sizeof(double)}")
    if <size_t>borrowed.view.buf % sizeof(double):  # these are used in place, as doubles
        if flags & PyBUF_WRITABLE:
            raise ValueError("expected an aligned array to write to")
        return borrow(array.copy(), PyBUF_C_CONTIGUOUS)
    return borrowed


@cython.final
cdef class Columns:
    """One-dimensional arrays of one length, with any strides."""

    cdef list held
    cdef Column* columns
    cdef Py_ssize_t length

    def __cinit__(self, arrays, Py_ssize_t count, Py_ssize_t length, int flags):
        if len(arrays) != count:
            raise ValueError(f"expected {count} arrays, not {len(arrays)}")
        self.length = length
        self.held = [borrow(array, flags | PyBUF_STRIDES) for array in arrays]
        self.columns = <Column*>allocate(count * sizeof(Column))
        for k in range(count):
            self.columns[k] = (<Borrowed>self.held[k]).column(length)

    def __dealloc__(self):
        free(self.columns)


cdef void* allocate(size_t size) except NULL nogil:
    cdef void* memory = malloc(size + 1)
    if memory == NULL:
        with gil:
            raise MemoryError()
    return memory


cdef inline Py_ssize_t offset_of(Points points, Py_ssize_t i) noexcept nogil:
    return points.picked[i] if points.picked else i


cdef inline void pad(vec* row, Py_ssize_t count) noexcept nogil:
    """Fill the last vector with copies of the last point."""
    cdef Py_ssize_t i
    for i in range(count, (count + LANES - 1) // LANES * LANES):
        (<double*>row)[i] = (<double*>row)[count - 1]


cdef inline void load(vec* row, Column column, Points points) noexcept nogil:
    cdef const char* first = column.data + points.start * column.stride
    cdef Py_ssize_t i
    if column.stride == sizeof(double) and not points.picked:
        memcpy(row, first, points.count * sizeof(double))
    else:
        for i in range(points.count):
            memcpy(<double*>row + i, first + offset_of(points, i) * column.stride, sizeof(double))
    pad(row, points.count)


cdef inline Py_ssize_t pick(const vec* marks, Py_ssize_t count, bint is_marked, unsigned short* picked) noexcept nogil:
    """List the points whose mark is nan, or those whose mark is not. Returns their number."""
    cdef Py_ssize_t i, found = 0
    for i in range(count):
        picked[found] = i
        found += (isnan((<const double*>marks)[i]) != 0) == is_marked
    return found


cdef inline bint store(Column column, Source source, Py_ssize_t start, Py_ssize_t points) noexcept nogil:
    """Copy a register out; true if all its values are finite."""
    cdef char* first = column.data + start * column.stride
    cdef Py_ssize_t i, whole = points // LANES if column.stride == sizeof(double) else 0
    cdef mask irregular = is_nan(splat(0))
    cdef vec value
    for i in range((points + LANES - 1) // LANES):
        value = read(source, i)
        irregular |= <mask>(0 * value)
        if i < whole:
            memcpy(first + i * sizeof(vec), &value, sizeof(vec))
    for i in range(whole * LANES, points):
        memcpy(first + i * column.stride, <const double*>source.at + (i & source.moves), sizeof(double))
    return not any_lane(is_nan(<vec>irregular))


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address)  # never faults


cdef struct Upcoming:
    const char* input   # the next block's data
    const char* output  # where this block's results will go, or NULL


cdef inline Py_ssize_t fetch(const Upcoming* upcoming, Py_ssize_t done) noexcept nogil:
    """Ask for a few more cache lines. A few at each instruction hide the wait for memory; all at once would stall."""
    cdef Py_ssize_t at
    for at in range(done, done + 512, 64):
        prefetch(upcoming.input + at)
        if upcoming.output:
            prefetch(upcoming.output + at)
    return done + 512
