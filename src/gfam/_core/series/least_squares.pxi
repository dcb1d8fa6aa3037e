# Least squares with a ridge, and the choice of columns to drop.
#
# LAPACK would do, but its threads wait for each other: beside other busy processes a fit took 16 times as long.
# This QR also gets the ridge for nothing, and skips the zeros that start a row.

cdef enum:
    PANEL = 8  # rows that are folded into the triangle at once; their reflector fits in AVX2's registers

cdef double NEGLIGIBLE = 69  # exp(-x) < 1e-30 beyond this, and is taken as 0: subnormal numbers would slow the QR


cdef inline Py_ssize_t whole_vectors(Py_ssize_t count) noexcept nogil:
    return (count + LANES - 1) // LANES * LANES


cdef object aligned_zeros(Py_ssize_t rows, Py_ssize_t width):
    """A vector that straddles two cache lines takes twice as long to store."""
    room = np.zeros(rows * width + LANES)
    cdef double[::1] view = room
    cdef Py_ssize_t skipped = -<size_t> &view[0] % sizeof(vec) // sizeof(double)
    return room[skipped : skipped + rows * width].reshape(rows, width)


def exponential_columns(const double[::1] powers, const double[::1] t, double[:, :] columns):
    """columns[i, k] = exp(-powers[k] t[i])."""
    require_equal(columns.shape[0], t.shape[0])
    require_equal(columns.shape[1], powers.shape[0])
    cdef Py_ssize_t i, j, k, count = powers.shape[0]
    cdef vec x
    with nogil:
        for i in range(t.shape[0]):
            for k from 0 <= k < count by LANES:
                x = vmin(splat(2 * NEGLIGIBLE), t[i] * load_some(&powers[k], count - k))
                x = zero_where(below(splat(NEGLIGIBLE), x), exp_core(-x))
                for j in range(min(<Py_ssize_t> LANES, count - k)):
                    columns[i, k + j] = lane(x, j)


def block_columns(double rate, const double[::1] t, double[:, :] columns):
    """columns[i, k] = u T_k(2 u - 1) at u = exp(-rate t[i]), by the recurrence of `add_block` run forwards."""
    require_equal(columns.shape[0], t.shape[0])
    cdef Py_ssize_t i, j, k, count = t.shape[0]
    cdef vec x, step, value, rise
    with nogil:
        for i from 0 <= i < count by LANES:
            x = rate * load_some(&t[i], count - i)
            step, value = 4 * vexpm1(-x), zero_where(below(splat(NEGLIGIBLE), x), vexp(-x))
            rise = 0.5 * step * value
            for k in range(columns.shape[1]):
                for j in range(min(<Py_ssize_t> LANES, count - i)):
                    columns[i + j, k] = lane(value, j)
                value += rise
                rise += step * value


cdef inline double *cell(double *panel, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    """A panel holds the first vector of each of its rows, then the second of each, and so on."""
    return panel + (<size_t> column // LANES * PANEL + row) * LANES + <size_t> column % LANES


cdef void reflect(double *row, double *panel, Py_ssize_t k, Py_ssize_t width) noexcept nogil:
    """The Householder reflection that moves column k of the panel into `row`, which is row k of the triangle."""
    cdef Py_ssize_t i, j
    cdef double squares = 0
    cdef double v[PANEL]
    cdef double *tile
    cdef vec even, odd
    for i in range(PANEL):
        v[i] = cell(panel, i, k)[0]
        squares += v[i] * v[i]
    if squares < 1e-200:
        return
    cdef double norm = copysign(sqrt(row[k] * row[k] + squares), row[k]), head = row[k] + norm
    cdef double scale = 1 / (norm * head)
    for j from k // LANES * LANES <= j < width by LANES:
        tile = panel + j * PANEL
        even, odd = head * load(row + j), splat(0)
        for i in range(0, PANEL, 2):
            even += v[i] * load(tile + i * LANES)
            odd += v[i + 1] * load(tile + (i + 1) * LANES)
        even = (even + odd) * scale
        store(row + j, load(row + j) - head * even)
        for i in range(PANEL):
            store(tile + i * LANES, load(tile + i * LANES) - v[i] * even)
    row[k] = -norm
    for j in range(k // LANES * LANES, k):  # rounding errors, beneath the diagonal
        row[j] = 0


def triangulate(
    const double[:, ::1] columns, const double[::1] right, const double[::1] emphasis, const double[::1] ridge
):
    """[R, z] such that |R c - z|^2 and |emphasis (columns c - right)|^2 + |ridge c|^2 differ by a constant."""
    cdef Py_ssize_t rows = columns.shape[0], count = columns.shape[1], width = whole_vectors(count + 1)
    cdef Py_ssize_t first, i, k
    require_equal(rows, right.shape[0])
    require_equal(rows, emphasis.shape[0])
    require_equal(count, ridge.shape[0])
    result = aligned_zeros(count, width)
    cdef double[:, ::1] triangle = result, room = aligned_zeros(PANEL, width)
    cdef double *panel = &room[0, 0]
    for k in range(count):
        triangle[k, k] = ridge[k]
    for first in range(0, rows, PANEL):
        PyErr_CheckSignals()
        with nogil:
            memset(panel, 0, PANEL * width * sizeof(double))
            for i in range(first, min(first + PANEL, rows)):
                for k from 0 <= k < count by LANES:
                    store(cell(panel, i - first, k), emphasis[i] * load_some(&columns[i, k], count - k))
                cell(panel, i - first, count)[0] = emphasis[i] * right[i]
            for k in range(count):
                reflect(&triangle[k, 0], panel, k, width)
    return result


cdef inline double dot(const double *a, const double *b, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j = 0
    cdef vec even = splat(0), odd = splat(0)
    while j + 2 * LANES <= count:
        even += load(a + j) * load(b + j)
        odd += load(a + j + LANES) * load(b + j + LANES)
        j += 2 * LANES
    cdef double total = sum_of_lanes(even + odd)
    for j in range(j, count):
        total += a[j] * b[j]
    return total


cdef inline void subtract(double *a, double factor, const double *b, Py_ssize_t first, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t j
    for j from first // LANES * LANES <= j < width by LANES:
        store(a + j, load(a + j) - factor * load(b + j))


def solve(const double[:, ::1] triangle, Py_ssize_t kept):
    """The least-squares coefficients of the first `kept` columns alone, from the result of `triangulate`."""
    cdef Py_ssize_t k, count = triangle.shape[0]
    if not 0 < kept <= count < triangle.shape[1]:
        raise ValueError("the triangle has no such columns")
    result = np.empty(kept)
    cdef double[::1] c = result
    for k in range(kept - 1, -1, -1):
        c[k] = (triangle[k, count] - dot(&triangle[k, k + 1], &c[k] + 1, kept - k - 1)) / triangle[k, k]
    return result


def combine(const double[:, ::1] columns, const double[::1] coefficients):
    """columns @ coefficients."""
    require_equal(columns.shape[1], coefficients.shape[0])
    result = np.empty(columns.shape[0])
    cdef double[::1] sums = result
    cdef Py_ssize_t i
    for i in range(columns.shape[0]):
        sums[i] = dot(&columns[i, 0], &coefficients[0], columns.shape[1])
    return result


def eliminate(const double[:, ::1] triangle, const Py_ssize_t[::1] waits_for, Py_ssize_t most, double budget):
    """The columns that backward elimination drops, in order: each time, the one that adds least to the squares.

    Column k may go once column `waits_for[k]` has, or at once if that is -1. It stops when at most `most` are left
    and the squares have grown by `budget`.
    """
    cdef Py_ssize_t i, j, k, count = triangle.shape[0], width = whole_vectors(count)
    require_equal(count, waits_for.shape[0])
    if not 0 < count < triangle.shape[1] or not -1 <= np.min(waits_for) <= np.max(waits_for) < count:
        raise ValueError("the triangle has no such columns")
    # Row k of the inverse is the direction that only column k reaches. To drop it, the rest are projected off it.
    # The coefficients follow along: found afresh from the rows, they would be lost to cancellation.
    cdef double[:, ::1] inverse = aligned_zeros(count, width)
    cdef double[::1] squares = np.empty(count), coefficients = solve(triangle, count)
    cdef unsigned char[::1] gone = np.zeros(count, np.ubyte)
    cdef double *row
    cdef double share, loss, least
    with nogil:
        for i in range(count - 1, -1, -1):
            row, inverse[i, i] = &inverse[i, 0], 1 / triangle[i, i]
            for j in range(i + 1, count):
                subtract(row, triangle[i, j] * inverse[i, i], &inverse[j, 0], j, width)
    dropped, k = [], -1
    while count - len(dropped) > most or budget > 0:
        PyErr_CheckSignals()
        with nogil:
            j, k, least = k, -1, INFINITY
            for i in range(count):
                if gone[i]:
                    continue
                row = &inverse[i, 0]
                if j >= 0:
                    share = dot(row, &inverse[j, 0], width) / squares[j]
                    subtract(row, share, &inverse[j, 0], 0, width)
                    coefficients[i] -= share * coefficients[j]
                if waits_for[i] < 0 or gone[waits_for[i]]:
                    squares[i] = dot(row, row, width)
                    loss = coefficients[i] ** 2 / squares[i]
                    if k < 0 or loss < least:
                        k, least = i, loss
        if k < 0:
            break
        gone[k] = True
        budget -= least
        dropped.append(k)
    return np.array(dropped, np.intp)
