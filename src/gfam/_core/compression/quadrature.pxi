# The sum of a term over a tree of panels, to rounding, from a few hundred nodes.
#
# A call starts from the tree's first level. Each panel's highest Chebyshev coefficients bound its error, for the value
# and for every derivative. A panel whose error is too large is halved, down to its points. Nothing is remembered
# between calls.

from libc.float cimport DBL_MAX
from libc.math cimport isfinite
from libc.string cimport memmove

cdef extern from *:
    """
    #define MOST_NODES 100000
    """
    enum: MOST_NODES  # a sum that needs more is left to the pass over every point

# The errors allowed in the value, the gradient and the Hessian, relative to the data's weight or to the sum.
cdef double[3] ALLOWED = [1e-13, 1e-12, 1e-10]

cdef enum Answer:
    UNRESOLVED  # the panels cannot give the sum
    RESOLVED
    IMPOSSIBLE  # an observation has no probability


cdef struct Tally:
    double sum
    double size   # the sum of absolute values, which rounding is relative to
    double error


cdef struct Quadrature:
    PyObject* term
    const double* parameters
    Tally* totals              # for each result
    Answer answer
    Py_ssize_t* places         # of the panels in use: those that have been summed, then those that wait
    Py_ssize_t summed, listed
    Tally* tallies             # for each of those and each result
    double* values             # a row of x, and a row for each result
    Py_ssize_t place_room, tally_room, value_room


@cython.final
cdef class PanelTerm:
    """One kind of observation, by programs that work point by point on the one column x. With a `sign` of -1, as for
    late entry, it is subtracted.

    Its results are the value, the gradient and the upper triangle of the Hessian. `orders` has the order of each.
    """

    cdef Panels tree
    cdef CompiledTerm programs
    cdef const unsigned char[::1] orders
    cdef double sign

    def __cinit__(self, Panels tree not None, CompiledTerm programs not None, orders, double sign):
        self.tree, self.programs, self.orders, self.sign = tree, programs, orders, sign
        if programs.fast.n_columns > 1 or programs.fast.n_results != len(orders) or max(orders) > 2:
            raise ValueError("the programs must take one column, and each result have an order")

    cdef inline double work(self) noexcept nogil:
        return self.programs.fast.work(self.tree.first_points)

    cdef int integrate(self, const double* parameters, Tally* totals) except -1 nogil:
        """Fill `totals`, and return an `Answer`."""
        cdef Quadrature job
        memset(&job, 0, sizeof(job))
        job.term, job.parameters, job.totals, job.answer = <PyObject*>self, parameters, totals, UNRESOLVED
        try:
            run_tasks(refine, &job, 1, self.programs.fast.n_registers, 1)
        finally:
            free(job.places)
            free(job.tallies)
            free(job.values)
        return job.answer

    cdef int refine(self, Quadrature* job, vec* registers) except -1 nogil:
        cdef Py_ssize_t k, spent = 0, count
        self.programs.fast.begin(registers, job.parameters)
        for k in range(self.tree.n_first):
            enlist(job, self.tree.first_level[k])
        while job.summed < job.listed:
            count = self.place_points(job)
            spent += count
            if spent > MOST_NODES + self.tree.first_points:
                return 0
            self.programs.map_row(job.parameters, registers, job.values, count)
            if job.summed == 0 and not self.has_regular_extremes(job, count):
                return 0
            self.tally_waiting(job, count)
            if not self.halve_failures(job):
                return 0
        job.answer = RESOLVED
        return 0

    cdef Py_ssize_t place_points(self, Quadrature* job) except -1 nogil:
        """The x of the waiting panels' nodes and points, and then the two extremes. Returns their number."""
        cdef Py_ssize_t k, count = 2
        cdef const Panel* panel
        for k in range(job.summed, job.listed):
            count += points_in(self.tree, job.places[k])
        job.values = <double*>with_room(job.values, &job.value_room, count * (1 + len(self.orders)), sizeof(double))
        cdef double* x = job.values
        for k in range(job.summed, job.listed):
            panel = self.tree.panels + abs_place(job.places[k])
            if has_nodes(self.tree, job.places[k]):
                self.tree.place_nodes(panel, x)
            else:
                memcpy(x, &self.tree.x[panel.begin], (panel.end - panel.begin) * sizeof(double))
            x += points_in(self.tree, job.places[k])
        x[0], x[1] = self.tree.least, self.tree.most
        return count

    cdef bint has_regular_extremes(self, Quadrature* job, Py_ssize_t count) noexcept nogil:
        """If the support leaves out any observation, it leaves out one of these, and no panel need be halved."""
        cdef Py_ssize_t r
        cdef const double* last = job.values + 2 * count - 2
        if not (last[0] > -INF and last[1] > -INF):
            job.answer = IMPOSSIBLE if self.sign > 0 else UNRESOLVED
            return False
        for r in range(len(self.orders)):
            if not isfinite(last[r * count] + last[r * count + 1]):
                return False
        return True

    cdef int tally_waiting(self, Quadrature* job, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t results = len(self.orders), k, r
        cdef const double* values = job.values + count
        cdef const Panel* panel
        job.tallies = <Tally*>with_room(job.tallies, &job.tally_room, job.listed * results, sizeof(Tally))
        for k in range(job.summed, job.listed):
            panel = self.tree.panels + abs_place(job.places[k])
            for r in range(results):
                if has_nodes(self.tree, job.places[k]):
                    job.tallies[k * results + r] = tally_nodes(
                        values + r * count, panel, &self.tree.to_chebyshev[NODES - CHECKED_TERMS, 0]
                    )
                else:
                    job.tallies[k * results + r] = tally_points(
                        values + r * count, &self.tree.weights[panel.begin], panel.end - panel.begin
                    )
            values += points_in(self.tree, job.places[k])
        job.summed = job.listed
        return 0

    cdef int halve_failures(self, Quadrature* job) except -1 nogil:
        """Add up the tallies, and replace each panel whose error is too large. False if one cannot be replaced.

        An unresolved panel may inflate the totals that errors are judged by, so all are judged again in each round.
        """
        cdef Py_ssize_t results = len(self.orders), k, r, place, kept = 0, summed = job.summed
        cdef double mass = self.tree.panels[0].mass
        cdef const Panel* panel
        memset(job.totals, 0, results * sizeof(Tally))
        for k in range(summed):
            for r in range(results):
                if isfinite(job.tallies[k * results + r].error):
                    add_tally(job.totals + r, job.tallies[k * results + r], 1)
        for k in range(summed):
            place = job.places[k]
            panel = self.tree.panels + abs_place(place)
            if self.is_accurate(job.tallies + k * results, job.totals, panel.mass / mass, has_nodes(self.tree, place)):
                job.places[kept] = place
                memmove(job.tallies + kept * results, job.tallies + k * results, results * sizeof(Tally))
                kept += 1
            elif not has_nodes(self.tree, place) or (panel.children[0] < 0 and not panel.is_exact):
                return False
            elif panel.children[0] < 0:
                enlist(job, ~place)
            else:
                enlist(job, panel.children[0])
                enlist(job, panel.children[1])
        memmove(job.places + kept, job.places + summed, (job.listed - summed) * sizeof(Py_ssize_t))
        job.summed, job.listed = kept, kept + job.listed - summed
        return True

    cdef bint is_accurate(self, const Tally* own, const Tally* totals, double share, bint is_rule) noexcept nogil:
        cdef Py_ssize_t r
        cdef double scale
        for r in range(len(self.orders)):
            # Where the terms are far larger than their sum, their own rounding sets the scale.
            scale = max(self.tree.panels[0].mass, fabs(totals[r].sum), totals[r].size / 30)
            if not own[r].error <= (ALLOWED[self.orders[r]] * scale * max(share, 1 / 256.0) if is_rule else DBL_MAX):
                return False
        return True


# A list names a panel by its place in the tree, or by the complement of that if its points are to be summed one by one.

cdef inline Py_ssize_t abs_place(Py_ssize_t place) noexcept nogil:
    return place if place >= 0 else ~place


cdef inline bint has_nodes(Panels tree, Py_ssize_t place) noexcept nogil:
    return place >= 0 and tree.panels[place].half > 0


cdef inline Py_ssize_t points_in(Panels tree, Py_ssize_t place) noexcept nogil:
    return NODES if has_nodes(tree, place) else tree.panels[abs_place(place)].end - tree.panels[abs_place(place)].begin


cdef inline int enlist(Quadrature* job, Py_ssize_t place) except -1 nogil:
    job.places = <Py_ssize_t*>with_room(job.places, &job.place_room, max(job.listed + 1, 32), sizeof(Py_ssize_t))
    job.places[job.listed] = place
    job.listed += 1
    return 0


cdef int refine(void* context, Py_ssize_t _number, vec* registers) except -1 nogil:
    return (<PanelTerm>(<Quadrature*>context).term).refine(<Quadrature*>context, registers)


cdef inline vec vector_at(const double* values, Py_ssize_t i) noexcept nogil:
    """The i-th vector of an array that need not be aligned."""
    cdef vec loaded
    memcpy(&loaded, values + i * LANES, sizeof(vec))
    return loaded


cdef inline Tally tally_nodes(const double* values, const Panel* panel, const double* highest) noexcept nogil:
    cdef vec value, term, total = splat(0), size = splat(0), level = splat(0)
    cdef vec coefficients[CHECKED_TERMS]
    cdef int j, k
    memset(coefficients, 0, sizeof(coefficients))
    for j in range(NODES // LANES):
        value = vector_at(values, j)
        term = value * vector_at(panel.weights, j)
        total += term
        size += vabs(term)
        level += vabs(value)
        for k in range(CHECKED_TERMS):
            coefficients[k] += value * vector_at(highest + k * NODES, j)
    cdef double error = 4e-16 / NODES * sum_of_lanes(level)  # the weights' own rounding
    for k in range(CHECKED_TERMS):
        error += fabs(sum_of_lanes(coefficients[k]))
    return Tally(sum_of_lanes(total), sum_of_lanes(size), error * panel.mass)


cdef inline Tally tally_points(const double* values, const double* weights, Py_ssize_t count) noexcept nogil:
    cdef vec term, totals = splat(0), sizes = splat(0)
    cdef Py_ssize_t i, whole = count - count % LANES
    for i in range(count // LANES):
        term = vector_at(values, i) * vector_at(weights, i)
        totals += term
        sizes += vabs(term)
    cdef double total = sum_of_lanes(totals), size = sum_of_lanes(sizes)
    for i in range(whole, count):
        total += values[i] * weights[i]
        size += fabs(values[i] * weights[i])
    return Tally(total, size, 2e-15 * size)


cdef inline void add_tally(Tally* total, Tally part, double sign) noexcept nogil:
    total.sum += sign * part.sum
    total.size += part.size
    total.error += part.error


@cython.final
cdef class Compression:
    """The terms of a `Total` that are summed over panels, and what it turns to when they cannot give the sum.

    `make_fallback` is called on first need, for an `Objective` of the same function. Each of `limits` is (position,
    least, most) of a parameter, beyond which the law may have a feature too small for the checks to see.
    """

    cdef tuple terms
    cdef PyObject** each_term
    cdef const double[:, ::1] limits
    cdef Py_ssize_t n_terms, n_results, is_complete
    cdef object make_fallback
    cdef Objective fallback
    cdef double work

    def __cinit__(self, terms, limits, make_fallback):
        cdef PanelTerm term
        self.terms, self.n_terms, self.limits, self.make_fallback = tuple(terms), len(terms), limits, make_fallback
        self.each_term = <PyObject**>allocate(self.n_terms * sizeof(PyObject*))
        for k, term in enumerate(self.terms):
            self.each_term[k], self.n_results = <PyObject*>term, len(term.orders)
            self.work += term.work()

    def __dealloc__(self):
        free(self.each_term)

    cdef int fall_back(self, const double* theta, double* results) except -1 nogil:
        if not load_acquire(&self.is_complete):
            self.add_fallback()
        return self.fallback.evaluate(theta, results)

    cdef int add_fallback(self) except -1 with gil:
        cdef Objective fallback = self.fallback if self.is_complete else self.make_fallback()
        if not self.is_complete:  # another thread may have been quicker
            self.fallback = fallback
            store_release(&self.is_complete, 1)
        return 0

    cdef int evaluate(self, const double* parameters, Py_ssize_t size, double* results) except -1 nogil:
        """Write the value, gradient and Hessian in `size` free parameters, and return an `Answer`."""
        cdef Py_ssize_t k
        for k in range(self.limits.shape[0]):
            if not self.limits[k, 1] <= parameters[<Py_ssize_t>self.limits[k, 0]] <= self.limits[k, 2]:
                return UNRESOLVED
        cdef Tally* totals = <Tally*>allocate(2 * self.n_results * sizeof(Tally))
        cdef int answer
        try:
            answer = self.add_terms(parameters, totals, totals + self.n_results)
            if answer == RESOLVED:
                unpack(totals, self.n_results, size, results)
        finally:
            free(totals)
        return answer

    cdef int add_terms(self, const double* parameters, Tally* totals, Tally* own) except -1 nogil:
        cdef Py_ssize_t k, r
        cdef double mass = 0
        cdef bint may_cancel = False
        cdef int answer
        memset(totals, 0, self.n_results * sizeof(Tally))
        for k in range(self.n_terms):
            answer = (<PanelTerm>self.each_term[k]).integrate(parameters, own)
            if answer != RESOLVED:
                return answer
            for r in range(self.n_results):
                add_tally(totals + r, own[r], (<PanelTerm>self.each_term[k]).sign)
            mass += (<PanelTerm>self.each_term[k]).tree.panels[0].mass
            may_cancel |= (<PanelTerm>self.each_term[k]).sign < 0
        # Late entry takes one sum from another. If little is left, only the rows' own spans will do.
        for r in range(self.n_results if may_cancel else 0):
            if totals[r].error > 4 * ALLOWED[(<PanelTerm>self.each_term[0]).orders[r]] * max(mass, fabs(totals[r].sum)):
                return UNRESOLVED
        return RESOLVED


cdef void unpack(const Tally* totals, Py_ssize_t count, Py_ssize_t size, double* results) noexcept nogil:
    """From the upper triangle of the Hessian to its rows."""
    cdef Py_ssize_t i, j, at = min(count, 1 + size)
    for i in range(at):
        results[i] = totals[i].sum
    for i in range(size if count > at else 0):
        for j in range(i, size):
            results[1 + size + i * size + j] = results[1 + size + j * size + i] = totals[at].sum
            at += 1
