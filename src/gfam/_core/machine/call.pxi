# How an operation sees its operands, and the loops that most operations share.

cdef struct Operand:
    Py_ssize_t offset  # in vectors, from the first register
    Py_ssize_t moves   # all ones for a row, zero for a uniform register


cdef struct Call:
    vec* registers
    const Operand* operands  # inputs, then outputs; an output may share its row with an input
    int outputs              # how many leading outputs anyone reads
    vec* scratch[2]          # rows that an operation may use as it likes
    vec* marks               # if not NULL, a sum adds nothing, but makes this nan at the points that would spoil it
    Py_ssize_t points
    Py_ssize_t vectors       # the last one is padded with copies of a real point


cdef struct Source:
    const vec* at
    Py_ssize_t moves


cdef struct Product:
    int count
    const vec* rows[3]


ctypedef void (*Operation)(const Call*) noexcept nogil
ctypedef vec (*Unary)(vec) noexcept nogil
ctypedef vec (*Binary)(vec, vec) noexcept nogil


cdef inline vec* row(const Call* call, int k) noexcept nogil:
    return call.registers + call.operands[k].offset


cdef inline Source source(const Call* call, int k) noexcept nogil:
    """An input that may be uniform while the call is not."""
    return Source(row(call, k), call.operands[k].moves)


cdef inline vec read(Source source, Py_ssize_t i) noexcept nogil:
    return source.at[i & source.moves]


cdef inline Product product(const Call* call, int first, int count) noexcept nogil:
    cdef Product factors
    cdef int k
    factors.count = count
    for k in range(3):
        factors.rows[k] = row(call, first + k) if k < count else NULL
    return factors


cdef inline vec product_at(Product factors, Py_ssize_t i) noexcept nogil:
    cdef vec value = factors.rows[0][i] if factors.count else splat(1)
    cdef int k
    for k in range(1, factors.count):
        value *= factors.rows[k][i]
    return value


cdef inline void apply_unary(const Call* call, Unary function) noexcept nogil:
    cdef const vec* x = row(call, 0)
    cdef vec* out = row(call, 1)
    cdef Py_ssize_t i
    for i in range(call.vectors):
        out[i] = function(x[i])


cdef inline void apply_binary(const Call* call, Binary function) noexcept nogil:
    cdef Source x = source(call, 0), y = source(call, 1)
    cdef vec* out = row(call, 2)
    cdef Py_ssize_t i
    for i in range(call.vectors):
        out[i] = function(read(x, i), read(y, i))
