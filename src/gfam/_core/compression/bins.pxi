# One pass from any number of points to a few thousand numbers that give any smooth sum over them.
#
# A bin is an interval [k, k + 1) 2^e, 32 to 64 times narrower than its distance from the nearest of three anchors: the
# least point, the greatest and the middle. So bins are fine wherever a support may end, or the points may crowd. A bin
# keeps up to 16 distinct points as they are. Beyond that it keeps their sums of 16 polynomials, which add over chunks.

from libc.math cimport fabs

cdef extern from * nogil:
    """
    #define BIN_TERMS 16
    #define BINS_PER_LEVEL 66
    #define BIN_RUN 1024
    #define BINNED_AT_ONCE 256
    #define BINNED_VECTORS (BINNED_AT_ONCE / LANES)
    #define EXPONENTS 2048
    #define power_of_two_in(x) ((vec)((mask)(x) & 0x7ffull << 52))
    #define reciprocal_of_power(x) ((vec)((2046ull << 52) - (mask)(x)))

    /* Add weight u^b T_4a(u), for a, b < 4: as well conditioned as Chebyshev's polynomials, and an outer product. */
    static inline void add_terms(double *sums, double u, double weight)
    {
        typedef double four __attribute__((vector_size(32), aligned(8), may_alias));
        double square = u * u, t4 = 8 * square * (square - 1) + 1, t8 = 2 * t4 * t4 - 1;
        four odd = (four){1, 0, 1, 0} + u * (four){0, 1, 0, 1}, even = (four){1, 1, 0, 0} + square * (four){0, 0, 1, 1};
        four powers = weight * odd * even, *rows = (four *)sums;
        rows[0] += powers;
        rows[1] += t4 * powers;
        rows[2] += t8 * powers;
        rows[3] += (2 * t4 * t8 - t4) * powers;
    }
    """
    enum: BIN_TERMS
    enum: BINS_PER_LEVEL  # those of one width on one side of one anchor
    enum: BIN_RUN         # points that are added before their sum joins the total, which keeps the rounding small
    enum: BINNED_AT_ONCE
    enum: BINNED_VECTORS
    enum: EXPONENTS
    vec power_of_two_in(vec x)  # the greatest that is at most x
    vec reciprocal_of_power(vec x)
    void add_terms(double* sums, double u, double weight)


cdef struct Anchors:
    double least, middle, most
    double spread  # so near the middle, the bins are of one width


cdef struct Located:
    # Where each of some points goes. A level is the bins of one width beside one anchor.
    vec x[BINNED_VECTORS]
    vec u[BINNED_VECTORS]  # from -1 to 1 across its bin
    vec width[BINNED_VECTORS]
    mask level[BINNED_VECTORS]
    vec index[BINNED_VECTORS]


cdef struct Bin:
    double recent[BIN_TERMS]  # the sums, or while there are few points their weights
    double total[BIN_TERMS]
    double x[BIN_TERMS]
    double centre, width
    int distinct              # more than BIN_TERMS, once it keeps sums
    int run


cdef inline void end_run(Bin* bin) noexcept nogil:
    cdef int k
    for k in range(BIN_TERMS):
        bin.total[k] += bin.recent[k]
        bin.recent[k] = 0
    bin.run = 0


cdef void add_distinct(Bin* bin, double x, double weight) noexcept nogil:
    """To a bin that keeps its points. If there is no room, it turns to sums."""
    cdef double weights[BIN_TERMS]
    cdef int k
    for k in range(bin.distinct):
        if bin.x[k] == x:
            bin.recent[k] += weight
            return
    if bin.distinct < BIN_TERMS:
        bin.x[bin.distinct], bin.recent[bin.distinct] = x, weight
    else:
        end_run(bin)
        memcpy(weights, bin.total, sizeof(weights))
        memset(bin.total, 0, sizeof(weights))
        for k in range(BIN_TERMS):
            add_terms(bin.total, 2 * (bin.x[k] - bin.centre) / bin.width, weights[k])
        add_terms(bin.recent, 2 * (x - bin.centre) / bin.width, weight)
    bin.distinct += 1


cdef inline vec whole_part(vec y) noexcept nogil:
    """For |y| < 2^51. A whole y may give y - 1, which is harmless, as a bin holds both its ends."""
    return ((y - 0.5) + 1.5 * 2.0**52) - 1.5 * 2.0**52


cdef void locate(Located* points, Py_ssize_t count, Anchors anchors) noexcept nogil:
    cdef vec x, anchor, distance, central, width, inverse, place
    cdef mask is_upper, is_central
    cdef Py_ssize_t i
    for i in range((count + LANES - 1) // LANES):
        x = points.x[i]
        is_upper = below(anchors.most - x, x - anchors.least)
        anchor = choose(is_upper, splat(anchors.most), splat(anchors.least))
        distance, central = vabs(x - anchor), vmax(splat(anchors.spread), vabs(x - anchors.middle))
        is_central = below(central, distance)
        is_upper = (is_central & below(splat(anchors.middle), x)) | (~is_central & is_upper)
        anchor = choose(is_central, splat(anchors.middle), anchor)
        # A bin's nodes must be exact, so it is never narrower than 2^-36 of its place.
        distance = vmax(vmin(distance, central), vmax(splat(1e-280), vabs(x) * 2.0**-30))
        points.width[i] = width = power_of_two_in(distance) * (1 / 32.0)
        inverse = reciprocal_of_power(width)
        place = whole_part(x * inverse)
        points.u[i] = 2 * (x * inverse - place) - 1
        points.index[i] = vabs(place - whole_part(anchor * inverse))
        points.level[i] = (<mask>width >> 52) | (is_upper & <size_t>EXPONENTS) | (is_central & <size_t>(2 * EXPONENTS))


cdef int fill_bins(Bin** levels, const double[::1] x, const double* weights, Anchors anchors) except -1 nogil:
    cdef Located points
    cdef Py_ssize_t i, count, start = 0
    cdef Bin** level
    cdef Bin* bin
    cdef double u, weight
    while start < x.shape[0]:
        count = min(<Py_ssize_t>BINNED_AT_ONCE, x.shape[0] - start)
        load(points.x, Column(<char*>&x[0], sizeof(double)), Points(start, count, NULL))
        locate(&points, count, anchors)
        for i in range(count):
            level = levels + (<unsigned long long*>points.level)[i]
            if level[0] == NULL:
                level[0] = <Bin*>memset(allocate(BINS_PER_LEVEL * sizeof(Bin)), 0, BINS_PER_LEVEL * sizeof(Bin))
            bin = level[0] + <Py_ssize_t>(<double*>points.index)[i]
            u, weight = (<double*>points.u)[i], weights[start + i] if weights else 1
            if bin.distinct > BIN_TERMS:
                add_terms(bin.recent, u, weight)
            else:
                if bin.distinct == 0:
                    bin.width = (<double*>points.width)[i]
                    bin.centre = (lane(whole_part(splat(x[start + i] / bin.width)), 0) + 0.5) * bin.width
                add_distinct(bin, x[start + i], weight)
            bin.run += 1
            if bin.run == BIN_RUN:
                end_run(bin)
        start += count
    return 0


def binned(const double[::1] x, const double[::1] weights, double least, double middle, double most, double spread):
    """Two tables as bytes: rows of (x, weight) for the points that are kept, and of (centre, width, 16 sums).

    The points and the middle must lie in [least, most], within 1e300 of 0.
    """
    if weights is not None and weights.shape[0] != x.shape[0]:
        raise ValueError("expected a weight for each point")
    if not -1e300 <= least <= middle <= most <= 1e300:
        raise ValueError("the anchors are out of order, or out of range")
    cdef Bin** levels = <Bin**>memset(allocate(4 * EXPONENTS * sizeof(Bin*)), 0, 4 * EXPONENTS * sizeof(Bin*))
    cdef const double* given = &weights[0] if weights is not None else NULL
    cdef Bin* bin
    cdef double pair[2]
    cdef int level, index, k
    points, sums = bytearray(), bytearray()
    try:
        with nogil:
            fill_bins(levels, x, given, Anchors(least, middle, most, spread))
        for level in range(4 * EXPONENTS):
            for index in range(BINS_PER_LEVEL if levels[level] else 0):
                bin = levels[level] + index
                end_run(bin)
                if bin.distinct > BIN_TERMS:
                    pair[:] = [bin.centre, bin.width]
                    sums += (<char*>pair)[:sizeof(pair)] + (<char*>bin.total)[:sizeof(bin.total)]
                else:
                    for k in range(bin.distinct):
                        pair[:] = [bin.x[k], bin.total[k]]
                        points += (<char*>pair)[:sizeof(pair)]
    finally:
        for level in range(4 * EXPONENTS):
            free(levels[level])
        free(levels)
    return points, sums
