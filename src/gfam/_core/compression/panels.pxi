# A tree of intervals, each with weights at 24 nodes that give the sum of any polynomial of degree 23 over its points.
#
# The intervals are [k, k + 1) 2^e and the nodes have short mantissas, so every node is exactly a double.

from libc.stdlib cimport realloc

cdef extern from *:
    """
    #define NODES 24
    #define CHECKED_TERMS 3
    #define LEAF_POINTS 96
    #define BINS_ACROSS 4
    """
    enum: NODES
    enum: CHECKED_TERMS  # the highest of a panel's Chebyshev coefficients, which stand for all those beyond
    enum: LEAF_POINTS    # so few are cheaper to sum than to approximate
    enum: BINS_ACROSS    # a panel is this many times as wide as its bins, or their 16 sums would not be enough


cdef struct Panel:
    double weights[NODES]
    double centre, half      # `half` is 0 for a leaf, which has no nodes
    double mass              # the weight of its points
    Py_ssize_t begin, end    # those points
    Py_ssize_t children[2]   # negative if it cannot be halved
    bint is_exact            # none of its points stands for a bin


@cython.final
cdef class Panels:
    """The tree over ascending points. One with a positive width is among those that stand for a bin so wide.

    `to_chebyshev` takes values at the `nodes` to Chebyshev coefficients. The support is known to begin at `origin`.
    """

    cdef const double[::1] x, weights, widths, nodes
    cdef const double[:, ::1] to_chebyshev
    cdef Panel* panels
    cdef Py_ssize_t* first_level
    cdef Py_ssize_t count, room, n_first, first_points
    cdef double origin, least, most

    def __cinit__(self, x, weights, widths, double least, double most, double origin, nodes, to_chebyshev):
        self.x, self.weights, self.widths, self.nodes, self.to_chebyshev = x, weights, widths, nodes, to_chebyshev
        self.least, self.most, self.origin = least, most, origin
        if not 0 < len(x) == len(weights) == len(widths) or to_chebyshev.shape != (NODES, len(nodes)):
            raise ValueError("expected points with their weights and widths, and a matrix for the nodes")
        if len(nodes) != NODES or not max(fabs(x[0]), fabs(x[len(x) - 1])) < 1e305:
            raise ValueError("expected 24 nodes, and points that can be doubled")
        cdef double size = max(fabs(self.x[0]), fabs(self.x[self.x.shape[0] - 1]), 1e-280)
        with nogil:
            self.grow(0, self.x.shape[0], 0, 2 * lane(power_of_two_in(splat(size)), 0), self.widest(0, len(self.x)))
        self.first_level = <Py_ssize_t*>allocate(self.count * sizeof(Py_ssize_t))
        self.choose_first_level(0)

    def __dealloc__(self):
        free(self.panels)
        free(self.first_level)

    cdef double widest(self, Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
        cdef double width = 0
        cdef Py_ssize_t i
        for i in range(begin, end):
            width = max(width, self.widths[i])
        return width

    cdef Py_ssize_t first_from(self, Py_ssize_t begin, Py_ssize_t end, double x) noexcept nogil:
        cdef Py_ssize_t middle
        while begin < end:
            middle = (begin + end) // 2
            if self.x[middle] < x:
                begin = middle + 1
            else:
                end = middle
        return begin

    cdef Py_ssize_t grow(
        self, Py_ssize_t begin, Py_ssize_t end, double centre, double half, double widest
    ) except -1 nogil:
        """Add the tree over some points, which lie within `half` of `centre`. Returns the place of its root."""
        cdef Py_ssize_t place = self.count, cut = begin, i
        cdef Panel panel
        cdef double below = 0, above = 0
        self.panels = <Panel*>with_room(self.panels, &self.room, place + 1, sizeof(Panel))
        self.count += 1
        panel.begin, panel.end, panel.is_exact = begin, end, widest == 0
        panel.children[0] = panel.children[1] = -1
        panel.half = panel.mass = 0
        if panel.is_exact and end - begin <= LEAF_POINTS:
            for i in range(begin, end):
                panel.mass += self.weights[i]
            self.panels[place] = panel
            return place

        while half > max(fabs(centre) * 2.0**-30, 1e-280):
            cut = self.first_from(begin, end, centre)
            if begin < cut < end:
                if half >= BINS_ACROSS * widest:
                    if widest:
                        below, above = self.widest(begin, cut), self.widest(cut, end)
                    panel.children[0] = self.grow(begin, cut, centre - half / 2, half / 2, below)
                    panel.children[1] = self.grow(cut, end, centre + half / 2, half / 2, above)
                break
            if half < BINS_ACROSS * widest:
                break
            half /= 2  # one half is empty
            centre += half if cut == begin else -half
        panel.centre, panel.half = centre, half
        self.weigh(&panel)
        self.panels[place] = panel
        return place

    cdef void weigh(self, Panel* panel) noexcept nogil:
        """From its points, or from its halves' nodes, which stand for theirs."""
        cdef vec moments[NODES]
        cdef double x[NODES]
        cdef double moment
        cdef const Panel* child
        cdef int j, k
        memset(moments, 0, sizeof(moments))
        for k in range(2 if panel.children[0] >= 0 else 1):
            child = self.panels + panel.children[k] if panel.children[0] >= 0 else panel
            if child != panel and child.half:
                self.place_nodes(child, x)
                add_moments(moments, x, child.weights, NODES, panel)
            else:
                add_moments(moments, &self.x[child.begin], &self.weights[child.begin], child.end - child.begin, panel)
        memset(panel.weights, 0, sizeof(panel.weights))
        panel.mass = sum_of_lanes(moments[0])
        for k in range(NODES):
            moment = sum_of_lanes(moments[k])
            for j in range(NODES):
                panel.weights[j] += moment * self.to_chebyshev[k, j]

    cdef inline void place_nodes(self, const Panel* panel, double* x) noexcept nogil:
        cdef int j
        for j in range(NODES):
            x[j] = panel.centre + panel.half * self.nodes[j]

    cdef void choose_first_level(self, Py_ssize_t place) noexcept:
        """The panels that every sum starts from. One that would be halved for most laws is halved here."""
        cdef const Panel* panel = self.panels + place
        cdef bint is_coarse = (
            panel.mass > 0.3 * self.panels[0].mass
            or panel.centre - self.origin < 3 * panel.half
            or not self.least - panel.half / 4 <= panel.centre - panel.half
            or not panel.centre + panel.half <= self.most + panel.half / 4
        )
        if is_coarse and panel.children[0] >= 0:
            self.choose_first_level(panel.children[0])
            self.choose_first_level(panel.children[1])
        else:
            self.first_level[self.n_first] = place
            self.n_first += 1
            self.first_points += NODES if panel.half else panel.end - panel.begin


cdef void add_moments(
    vec* moments, const double* x, const double* weights, Py_ssize_t count, const Panel* panel
) noexcept nogil:
    """Add each Chebyshev polynomial of the panel, summed over weighted points. Runs are short, for the rounding."""
    cdef vec run[NODES]
    cdef vec u, before, here, after
    cdef Py_ssize_t i = 0, stop
    cdef int k
    while i < count:
        memset(run, 0, sizeof(run))
        stop = min(i + 256, count)
        while i < stop:
            if i + LANES <= count:
                u, before = vector_at(x + i, 0), vector_at(weights + i, 0)
            else:
                u, before = splat(panel.centre), splat(0)
                memcpy(&u, x + i, (count - i) * sizeof(double))
                memcpy(&before, weights + i, (count - i) * sizeof(double))
            i += LANES
            u = (u - panel.centre) * (1 / panel.half)
            here = before * u
            run[0] += before
            for k in range(1, NODES):
                run[k] += here
                after = 2 * u * here - before
                before, here = here, after
        for k in range(NODES):
            moments[k] += run[k]


cdef void* with_room(void* memory, Py_ssize_t* room, Py_ssize_t wanted, size_t each) except NULL nogil:
    """`memory`, moved if it must grow to hold so many items."""
    if memory and wanted <= room[0]:
        return memory
    cdef void* larger = realloc(memory, 2 * (wanted + 1) * each)
    if larger == NULL:
        with gil:
            raise MemoryError()
    room[0] = 2 * (wanted + 1)
    return larger
