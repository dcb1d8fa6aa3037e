# The same climbs on each of many small samples, with no Python between them.

from libc.math cimport NAN

cdef double SAME_HEIGHT = 1e-10  # relative; of two ends that near, the first counts

cdef enum:  # the fields of a group's result, which its theta and then its variances follow
    OUTCOME
    VALUE
    DISTANCE   # of the farthest coordinate from its centre
    INFLATION  # the most that a variance exceeds what it would be with the other parameters known
    FIELDS


@cython.final
cdef class GroupSearch:
    """Climbs of at most `steps` from each of `starts`, which are coordinates by start, by trial and by parameter.

    A start is first warmed up as in `TrustRegion.climb`, moving the coordinates that `warmed` marks. Its next trial is
    taken only if that finds no finite value. Several starts share their `VisitedPaths`.
    """

    cdef const double[:, :, ::1] starts
    cdef const double[:, ::1] warmed
    cdef int steps, warm_steps
    cdef double enough

    def __cinit__(self, starts, int steps, warmed=None, int warm_steps=0, double enough=0):
        if 0 in starts.shape or (warm_steps and warmed.shape != starts.shape[::2]):
            raise ValueError("a search needs starts, and for a warm-up a mark for each of their coordinates")
        self.starts, self.steps, self.warmed, self.warm_steps, self.enough = starts, steps, warmed, warm_steps, enough

    def run(
        self, TrustRegion region not None, const Py_ssize_t[::1] members, const double[::1] weights, double[:, ::1] out
    ):
        """Write the highest end of each of `members` to its row of `out`. `region` is set up for a weight of 1."""
        cdef Objective objective = region.objective
        cdef Py_ssize_t n = region.size, k
        cdef double flat = region.flat
        cdef VisitedPaths visited = None
        if self.starts.shape[2] != n or out.shape[1] != FIELDS + 2 * n:
            raise ValueError(f"the objective has {n} parameters")
        for k in range(members.shape[0]):
            if not 0 <= members[k] < min(objective.groups, weights.shape[0], out.shape[0]):
                raise ValueError(f"no group {members[k]}")
        if self.starts.shape[0] > 1:
            visited = VisitedPaths(n, self.starts.shape[0] * self.steps)
        region.reached = None
        with nogil:
            for k in range(members.shape[0]):
                objective.group = members[k]
                region.weight, region.flat = weights[members[k]], weights[members[k]] * flat
                self.search(region, visited, &out[members[k], 0])
        region.weight, region.flat = 1, flat

    cdef int search(self, TrustRegion region, VisitedPaths visited, double* result) except -1 nogil:
        """A climb that cannot start or does not end is the result at once, as only the caller can follow it up."""
        cdef Py_ssize_t k, i
        cdef Outcome outcome
        cdef double value
        if visited is not None:
            visited.count, visited.best = 0, -INFINITY
        for k in range(self.starts.shape[0]):
            self.warm_up(region, k)
            for i in range(region.size):
                region.moving[i] = 1
            outcome = region.ascend(self.steps, visited, 0)
            value = region.here.results[0]
            if outcome == INFEASIBLE or outcome == MAX_ITERATIONS:
                record_end(region, outcome, result)
                break
            if outcome == JOINED or outcome == OUTPACED:
                continue
            if k == 0 or value > result[VALUE] + SAME_HEIGHT * (region.weight + fabs(value)):
                record_end(region, outcome, result)
            if outcome == MAXIMUM and visited is not None:
                visited.best = fmax(visited.best, value)
        return 0

    cdef int warm_up(self, TrustRegion region, Py_ssize_t k) except -1 nogil:
        """Leave `region` at start `k`."""
        cdef Py_ssize_t trial, i
        cdef int steps = 0
        for i in range(region.size if self.warm_steps else 0):
            region.moving[i] = self.warmed[k, i]
            steps = self.warm_steps if self.warmed[k, i] else steps
        for trial in range(self.starts.shape[1]):
            memcpy(region.here.u, &self.starts[k, trial, 0], region.size * sizeof(double))
            if not self.warm_steps or region.ascend(steps, None, self.enough * region.weight) != INFEASIBLE:
                break
        return 0


cdef int record_end(TrustRegion region, Outcome outcome, double* result) except -1 nogil:
    cdef Py_ssize_t n = region.size, k
    cdef double variance
    result[OUTCOME], result[VALUE] = <int>outcome, region.here.results[0]
    result[DISTANCE] = result[INFLATION] = 0
    if outcome == MAXIMUM:
        region.invert_information()
    for k in range(n):
        variance = fabs(region.hessian[k * (n + 1)]) if outcome == MAXIMUM else NAN
        result[FIELDS + k], result[FIELDS + n + k] = region.here.theta[k], variance
        result[DISTANCE] = fmax(result[DISTANCE], fabs(region.here.u[k]))
        result[INFLATION] = fmax(result[INFLATION], variance * fabs(region.here.results[1 + n + k * (n + 1)]))
    return 0
