# Where the earlier climbs of a search went. A climb that comes upon one of them would only repeat it.

cdef double JOIN_DISTANCE = 0.05  # in coordinates: a twentieth of the data's spread, or of a factor e
cdef double JOIN_HEIGHT = 1e-5    # for each observation; it makes that distance shorter across a sharp ridge


@cython.final
cdef class VisitedPaths:
    """Straight legs, each stored as the values at its two ends and then their coordinates.

    `best` is the highest maximum reached so far, which the caller keeps up to date.
    """

    cdef public double best
    cdef double* legs
    cdef Py_ssize_t size, count, capacity

    def __cinit__(self, Py_ssize_t size, Py_ssize_t capacity):
        if size < 0 or capacity < 0:
            raise ValueError("paths need a size and a capacity that are not negative")
        self.size, self.capacity, self.best = size, capacity, -INFINITY
        self.legs = <double*>calloc(capacity + 1, (2 + 2 * size) * sizeof(double))
        if self.legs == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.legs)

    cdef void add(self, const double* start, double low, const double* end, double high) noexcept nogil:
        cdef double* leg = self.legs + self.count * (2 + 2 * self.size)
        if self.count < self.capacity:
            leg[0], leg[1] = low, high
            memcpy(leg + 2, start, self.size * sizeof(double))
            memcpy(leg + 2 + self.size, end, self.size * sizeof(double))
            self.count += 1

    cdef bint passes(self, const double* u, double value, double weight, Py_ssize_t count) noexcept nogil:
        """Whether one of the first `count` legs goes by `u` at the height `value`, and on upwards."""
        cdef const double* leg
        cdef Py_ssize_t i, k
        cdef double along, length, distance, stride, offset
        for i in range(count):
            leg = self.legs + i * (2 + 2 * self.size)
            if not leg[0] - JOIN_HEIGHT * weight < value < leg[1]:
                continue
            along = length = distance = 0
            for k in range(self.size):
                stride, offset = leg[2 + self.size + k] - leg[2 + k], u[k] - leg[2 + k]
                along += stride * offset
                length += stride * stride
                distance += offset * offset
            stride = fmin(fmax(along / (length + 1e-300), 0), 1)
            # A long leg is the chord of a curve, which lies off it by a share of its length.
            if distance - stride * (2 * along - stride * length) < JOIN_DISTANCE * JOIN_DISTANCE * (1 + 0.1 * length):
                return True
        return False
