"""Trust-region Newton ascent on an exact Hessian.

A step takes a few microseconds at the sizes of real data sets, against 200 in scipy.optimize's trust-exact, and
a search takes thousands. It must also tell a maximum from a ridge, where the gradient vanishes just as well:
only at a maximum does the Newton step shrink.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, asinh, copysign, exp, expm1, fabs, fmax, fmin, hypot, isfinite, log, log1p, sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset
from libc.time cimport time, time_t

cimport cython

from gfam._core.objective cimport Objective

include "eigen.pxi"
include "axes.pxi"
include "paths.pxi"
include "penalised.pxi"

cdef double STEP_TOLERANCE = 1e-7   # a Newton step this short leaves an error of its square, which is rounding
cdef double GAIN_TOLERANCE = 1e-11  # for each observation: a hundred times the rounding of a sum
cdef double MAX_RADIUS = 16         # near the centre; a climb far from it may go a quarter as far again in a step
cdef double CURVATURE_ROUNDING = 1e-14  # relative to the terms of a Hessian, each a sum of rounded products
cdef double COARSEST = 0.01         # a peak narrower than a hundred doubles is too rough to climb or to judge
cdef int RIDGE_AFTER = 8            # steps; until then a climb is still coming down to a maximum or a ridge
cdef double ALIGNED = 0.98          # the cosine between two steps along one ridge
cdef double SLACKENING = 0.2        # ridges straighten as they go, so a parabola is bent a little less
cdef int PACE_STEPS = 4             # over which the pace of a climb is measured
cdef double HORIZON = 100           # steps at its present pace, which is more than a slowing climb has left to gain


cpdef enum Outcome:  # how a climb ended
    MAXIMUM         # the Newton step shrank to nothing, with a definite Hessian
    PLATEAU         # the value stopped rising, but the steps did not shrink
    DIVERGED        # a parameter left its range
    UNRESOLVED      # the objective became too sharp for doubles
    STALLED         # no step gains, however short
    MAX_ITERATIONS
    INFEASIBLE      # the start has no finite value
    JOINED          # it came upon the path of an earlier climb
    OUTPACED        # it was slowing on a ridge, too far below the best maximum to pass it
    # Only the callers, who know the model, can find these.
    NEEDLE          # a maximum at the tip of a spike
    EDGE            # an end of the support has met the data, and the value may still rise along that edge
    EDGE_TOP        # the highest point along such an edge
    INADMISSIBLE    # the parameters give no distribution
    CONSTRAINED     # the highest point on the border of those that do


cdef struct Iterate:
    double* u
    double* theta
    double* results  # value, gradient and Hessian in the working values
    bint within


@cython.final
cdef class TrustRegion:
    """Climbs one objective. Not for two threads at once.

    `weight` is the number of observations, `flat` the curvature below which there is none, and `nullity` the number
    of directions known to be flat everywhere.
    """

    cdef Objective objective
    cdef Axis* axes
    cdef double* memory
    cdef Py_ssize_t size, nullity
    cdef double weight, flat
    cdef Iterate here, trial, anchor
    # The quadratic model around `here`, divided by `magnitude`: slopes and curvatures along its eigenvectors.
    cdef double* gradient
    cdef double* hessian
    cdef double* vectors
    cdef double* slopes
    cdef double* curvatures
    cdef double* floors  # the rounding of each curvature
    cdef double* step
    cdef double* moving
    cdef double* mark
    cdef double* behind  # the point before `here`
    cdef double* roots   # the root of each coordinate's curvature, before its terms cancel
    cdef double magnitude
    cdef tuple reached   # the theta that the last climb returned, while `here` still holds its results

    def __cinit__(self, Objective objective not None, axes, double weight, double flat, Py_ssize_t nullity):
        cdef Py_ssize_t n = objective.size, k
        if len(axes) != n or objective.n_results != 1 + n + n * n or not 0 <= nullity <= n:
            raise ValueError("a trust region needs one axis for each parameter, and an objective with a Hessian")
        self.objective, self.size, self.weight, self.flat, self.nullity = objective, n, weight, flat, nullity
        self.axes = <Axis*>calloc(n + 1, sizeof(Axis))
        self.memory = <double*>calloc(5 * n * n + 18 * n + 3, sizeof(double))
        if self.axes == NULL or self.memory == NULL:
            raise MemoryError()
        for k, (is_log, centre, unit, lower, upper, least, most, partner, shear) in enumerate(axes):
            self.axes[k] = Axis(
                is_log, centre, unit, (lower - centre) / unit, (upper - centre) / unit, least, most,
                -1 if partner is None else range(n)[partner], shear,
            )
        self.here = Iterate(self.memory, self.memory + n, self.memory + 2 * n, True)
        self.trial.u = self.here.results + objective.n_results
        self.trial = Iterate(self.trial.u, self.trial.u + n, self.trial.u + 2 * n, True)
        self.anchor.u = self.trial.results + objective.n_results
        self.anchor = Iterate(self.anchor.u, self.anchor.u + n, self.anchor.u + 2 * n, True)
        self.gradient = self.anchor.results + objective.n_results
        self.hessian = self.gradient + n
        self.vectors = self.hessian + n * n
        self.slopes = self.vectors + n * n
        self.curvatures, self.step = self.slopes + n, self.slopes + 2 * n
        self.moving, self.mark = self.slopes + 3 * n, self.slopes + 4 * n
        self.floors, self.roots, self.behind = self.slopes + 5 * n, self.slopes + 6 * n, self.slopes + 7 * n

    def __dealloc__(self):
        free(self.axes)
        free(self.memory)

    def climb(self, theta, int max_steps, moving=None, VisitedPaths visited=None, double enough=0):
        """Returns (outcome, theta, value), having moved only the coordinates listed in `moving`, or all.

        With `visited`, it stops on joining one of those paths, or once it cannot pass their best. It also stops at a
        step that promises less than `enough` for each observation.
        """
        cdef Py_ssize_t k
        cdef Outcome outcome
        if visited is not None and visited.size != self.size:
            raise ValueError("these paths are of another number of parameters")
        self.reached = None
        self.place(&self.here, theta)
        for k in range(self.size):
            self.moving[k] = moving is None or k in moving
        with nogil:
            outcome = self.ascend(max_steps, visited, enough * self.weight)
        self.reached = tuple([self.here.theta[k] for k in range(self.size)])
        return outcome, self.reached, self.here.results[0]

    def height(self, theta):
        """The value at `theta`, which then counts as where the last climb ended."""
        return self.here.results[0] if theta is self.reached else self.climb(theta, 0)[2]

    def covariance(self, held=()):
        """The inverse observed information in the working values, where the last climb ended.

        Directions that change nothing are left out, which is exact for whatever does not depend on them. The
        parameters in `held` are taken as known.
        """
        for k in range(self.size):
            self.moving[k] = k not in held
        self.invert_information()
        return np.reshape([self.hessian[k] for k in range(self.size * self.size)], (self.size, self.size))

    cdef int invert_information(self) except -1 nogil:
        """Leave in `hessian` the covariance of the parameters that are `moving`. The model is spoilt."""
        cdef Py_ssize_t n = self.size, i, j, k
        cdef const double* hessian = self.here.results + 1 + n
        cdef double* scale = self.step
        cdef double* variances = self.curvatures
        for i in range(n):
            scale[i] = sqrt(fabs(hessian[i * n + i])) + 1e-150
        for k in range(n * n):
            self.hessian[k] = -hessian[k] / (scale[k // n] * scale[k % n])
        for i in range(n):
            if not self.moving[i]:
                scale[i] = INFINITY
                for k in range(n):
                    self.hessian[i * n + k] = self.hessian[k * n + i] = i == k
        diagonalise(self.hessian, self.vectors, n, 0)
        for i in range(n):
            variances[i] = 1 / self.hessian[i * n + i]
        for _ in range(self.nullity):
            k = 0
            for i in range(n):
                k = i if fabs(variances[i]) > fabs(variances[k]) else k
            variances[k] = 0
        memset(self.hessian, 0, n * n * sizeof(double))
        for i in range(n):
            for k in range(n):
                for j in range(n):
                    self.hessian[i * n + j] += self.vectors[k * n + i] * self.vectors[k * n + j] * variances[k]
            for j in range(n):
                self.hessian[i * n + j] /= scale[i] * scale[j]
        return 0

    def curvatures_alone(self):
        """The diagonal of the observed information in the working values, where the last climb ended."""
        return [-self.here.results[1 + self.size + k * (self.size + 1)] for k in range(self.size)]

    def rounding_error(self):
        """How much the value changes from one double to the next, where the last climb ended."""
        return self.value_rounding()

    def coordinates(self, theta):
        self.place(&self.trial, theta)
        return [self.trial.u[k] for k in range(self.size)]

    def parameters(self, coordinates):
        for k in range(self.size):
            self.trial.u[k] = coordinates[k]
        to_parameters(self.axes, self.size, self.trial.u, self.trial.theta)
        return tuple([self.trial.theta[k] for k in range(self.size)])

    cdef place(self, Iterate* point, theta):
        for k in range(self.size):
            point.theta[k] = theta[k]
        to_coordinates(self.axes, self.size, point.theta, point.u)

    cdef double evaluate_at(self, Iterate* point) except? 1 nogil:
        """Evaluate at `point.u`. A point whose derivatives are not finite counts as infeasible."""
        cdef Py_ssize_t k
        point.within = to_parameters(self.axes, self.size, point.u, point.theta)
        self.objective.evaluate(point.theta, point.results)
        for k in range(self.objective.n_results):
            if not isfinite(point.results[k]):
                point.results[0] = -INFINITY
        return point.results[0]

    cdef void aim(self, double times) noexcept nogil:
        cdef Py_ssize_t i, k
        memcpy(self.trial.u, self.here.u, self.size * sizeof(double))
        for i in range(self.size):
            for k in range(self.size):
                self.trial.u[k] += times * self.step[i] * self.vectors[i * self.size + k] * self.moving[k]

    cdef double try_step(self, double times) except? 1 nogil:
        """The gain at `times` the current step from here, leaving that point in `trial`."""
        self.aim(times)
        return self.evaluate_at(&self.trial) - self.here.results[0]

    cdef double try_curved_step(self, double length) except? 1 nogil:
        """The same along the parabola that comes from `behind`, if the step carries on that way."""
        cdef double along = 0, apart = 0, back, ahead
        cdef Py_ssize_t k
        self.aim(1)
        for k in range(self.size):
            back = self.behind[k] - self.here.u[k]
            along += back * (self.trial.u[k] - self.here.u[k])
            apart += back * back
        if along < -ALIGNED * sqrt(apart) * length:
            along /= length * length  # where `behind` lies, in steps
            for k in range(self.size):
                back, ahead = self.behind[k] - self.here.u[k], self.trial.u[k] - self.here.u[k]
                self.trial.u[k] += (back - along * ahead) / (along * (along - SLACKENING))
        return self.evaluate_at(&self.trial) - self.here.results[0]

    cdef inline void accept(self) noexcept nogil:
        cdef Iterate previous = self.here
        self.here = self.trial
        self.trial = previous

    cdef inline void advance(self, VisitedPaths visited) noexcept nogil:
        if visited is not None:
            visited.add(self.here.u, self.here.results[0], self.trial.u, self.trial.results[0])
        self.accept()

    cdef int build_model(self) except -1 nogil:
        cdef Py_ssize_t n = self.size, i, k, flattest
        cdef double size
        memcpy(self.gradient, self.here.results + 1, (n + n * n) * sizeof(double))
        measure(self.axes, n, self.here.u, self.here.theta, self.hessian, self.roots)
        pull_back(self.axes, n, self.here.u, self.here.theta, self.gradient, self.hessian)
        self.magnitude = 1e-300
        for i in range(n):
            self.gradient[i] *= self.moving[i]
            for k in range(n):
                self.hessian[i * n + k] *= -self.moving[i] * self.moving[k]
        for k in range(n + n * n):
            self.magnitude = fmax(self.magnitude, fabs(self.gradient[k]))
        for k in range(n + n * n):
            self.gradient[k] /= self.magnitude
        for i in range(n):
            self.hessian[i * n + i] += 1 - self.moving[i]

        diagonalise(self.hessian, self.vectors, n, self.flat / self.magnitude)
        for i in range(n):
            self.curvatures[i] = self.hessian[i * n + i]
            self.slopes[i] = size = 0
            for k in range(n):
                self.slopes[i] += self.vectors[i * n + k] * self.gradient[k]
                size += fabs(self.vectors[i * n + k]) * self.roots[k] * self.moving[k]
            # A stiff coordinate, such as the scale of data with a tiny spread, blurs only the directions that use it.
            self.floors[i] = CURVATURE_ROUNDING * fmin(1, (size * size + self.weight) / self.magnitude)
        for _ in range(self.nullity):  # a direction that changes nothing is given a curvature that holds it still
            flattest = 0
            for i in range(n):
                flattest = i if fabs(self.curvatures[i]) < fabs(self.curvatures[flattest]) else flattest
            if fabs(self.curvatures[flattest]) < 1e-3:
                self.curvatures[flattest] = 1
        return 0

    cdef double choose_step(self, double radius, bint* is_newton) noexcept nogil:
        """Maximise the model within `radius` (More and Sorensen, 1983). Returns the step's length."""
        cdef Py_ssize_t i, weakest = 0
        cdef double damping = 0, length = 0, decay
        is_newton[0] = True
        for i in range(self.size):
            weakest = i if self.curvatures[i] < self.curvatures[weakest] else weakest
            is_newton[0] &= self.curvatures[i] > fmax(self.floors[i], self.flat / self.magnitude)
            if self.curvatures[i] <= 0.1 * self.floors[i]:
                damping = fmax(damping, 0.1 * self.floors[i] - self.curvatures[i] * (1 + 1e-12))
        for _ in range(30):
            length = decay = 0
            for i in range(self.size):
                self.step[i] = self.slopes[i] / (self.curvatures[i] + damping)
                length += self.step[i] * self.step[i]
                decay += self.step[i] * self.step[i] / (self.curvatures[i] + damping)
            length = sqrt(length)
            if length <= 1.05 * radius:
                break
            is_newton[0] = False
            damping += (length / radius - 1) * length * length / decay
        if self.curvatures[weakest] < -100 * self.floors[weakest] and length < 0.9 * radius:  # leave a saddle
            self.step[weakest] += copysign(radius - length, self.step[weakest])
            length = radius
        return length

    cdef double predicted_gain(self) noexcept nogil:
        cdef double gain = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            gain += self.step[i] * (self.slopes[i] - 0.5 * self.curvatures[i] * self.step[i])
        return gain * self.magnitude

    cdef double distance_from_mark(self) noexcept nogil:
        cdef double squared = 0
        cdef Py_ssize_t k
        for k in range(self.size):
            squared += (self.here.u[k] - self.mark[k]) * (self.here.u[k] - self.mark[k])
        return sqrt(squared)

    cdef double longest_step(self) noexcept nogil:
        cdef double longest = MAX_RADIUS
        cdef Py_ssize_t k
        for k in range(self.size):
            longest = fmax(longest, 0.25 * fabs(self.here.u[k]) * self.moving[k])
        return longest

    cdef inline double spacing(self, Py_ssize_t k) noexcept nogil:
        """From one working value that a climb can reach to the next."""
        cdef double theta = self.here.theta[k]
        return DBL_EPSILON * (1 + fabs(log(theta)) if self.axes[k].is_log else fabs(theta))

    cdef double resolution(self) noexcept nogil:
        """The shortest step that a double can take, which is not small for the location of timestamps."""
        cdef double coarsest = 0
        cdef Py_ssize_t k
        for k in range(self.size):
            coarsest = fmax(coarsest, self.moving[k] * self.spacing(k) / self.axes[k].unit)
        return coarsest

    cdef double value_rounding(self) noexcept nogil:
        """The value's rounding error: each term errs as if a parameter had moved by its spacing, at random."""
        cdef double errors = 0
        cdef Py_ssize_t n = self.size, k
        for k in range(n):
            errors += self.spacing(k) * sqrt(fabs(self.here.results[1 + n + k * n + k]))
        return errors * (1 + errors)

    cdef double regain_ridge(self, double length, double predicted) except? 1 nogil:
        """Climb back from `trial` to the curved ridge that a straight step has left, moving across it only.

        Returns the gain over `here`, and leaves the point reached in `trial`. The model is spoilt.
        """
        cdef Py_ssize_t i, weakest
        cdef double promised
        self.anchor, self.here, self.trial = self.here, self.trial, self.anchor
        for _ in range(5):
            self.build_model()
            weakest = 0
            for i in range(self.size):
                weakest = i if self.curvatures[i] < self.curvatures[weakest] else weakest
            for i in range(self.size):
                self.step[i] = 0
                if i != weakest and fabs(self.slopes[i]) < 0.5 * length * self.curvatures[i]:
                    self.step[i] = self.slopes[i] / self.curvatures[i]
            promised = self.predicted_gain()
            if promised < 1e-4 * predicted or 2 * promised < self.anchor.results[0] - self.here.results[0]:
                break
            if not self.try_step(1) > 0:
                break
            self.accept()
        self.anchor, self.here, self.trial = self.trial, self.anchor, self.here
        return self.trial.results[0] - self.here.results[0]

    cdef Outcome maximum_or_plateau(self) except? INFEASIBLE nogil:
        """Which one `here` is. Beside a level, curved ridge the Hessian is definite, so it is built anew on it."""
        cdef bint is_definite
        self.build_model()
        self.choose_step(MAX_RADIUS, &is_definite)
        return MAXIMUM if is_definite else PLATEAU

    cdef Outcome ascend(self, int max_steps, VisitedPaths visited, double enough) except? INFEASIBLE nogil:
        cdef double radius = 1, length, predicted, gain, noise, reach, travelled = 0
        cdef double milestone = self.evaluate_at(&self.here), pace = 0, earlier_pace
        cdef bint is_newton, marching, moved, modelled = False, is_curving = False
        cdef int count, flat_steps = 0, blind_steps = 0, paced_steps = 0
        cdef Py_ssize_t earlier_legs = 0 if visited is None else visited.count
        cdef time_t checked = time(NULL)
        if milestone == -INFINITY:
            return INFEASIBLE
        if self.size == 0:
            return MAXIMUM
        for count in range(max_steps):
            if time(NULL) != checked:
                checked = time(NULL)
                with gil:
                    PyErr_CheckSignals()
            if not modelled:
                self.build_model()
            length = self.choose_step(radius, &is_newton)
            predicted = self.predicted_gain()
            if enough > 0 and predicted < enough and is_newton:
                break
            noise = 1e-13 * (fabs(self.here.results[0]) + self.weight) + self.value_rounding()
            gain = self.try_curved_step(length) if is_curving else self.try_step(1)
            modelled = not gain > 0

            if is_newton and predicted < noise and length < 1e-3:
                # The value can no longer judge a step. At a maximum Newton's shrink or jitter; on a ridge they march.
                if not gain > -1e4 * noise:
                    return MAXIMUM
                if blind_steps == 0:
                    memcpy(self.mark, self.here.u, self.size * sizeof(double))
                self.accept()
                modelled = False
                blind_steps += 1
                travelled += length
                if length < STEP_TOLERANCE + self.resolution():
                    return self.maximum_or_plateau()
                if blind_steps == 8:
                    marching = self.distance_from_mark() > 0.7 * travelled and length > 0.05 * travelled
                    return PLATEAU if marching else self.maximum_or_plateau()
                continue

            blind_steps, travelled = 0, 0
            if count >= RIDGE_AFTER and -INFINITY < gain < 0.7 * predicted and predicted > noise:
                gain, modelled = self.regain_ridge(length, predicted), False
                reach = 0
            else:
                reach = 1
            # The usual rule: shrink the region where the model was wrong, and widen it where it was right.
            moved = gain > 0
            if gain < 0.2 * predicted:
                radius = 0.3 * length
            elif gain > 0.7 * predicted:
                radius = fmin(fmax(radius, 2 * length), self.longest_step())
            if moved:
                is_curving = count >= RIDGE_AFTER and length > 0.1 and (is_curving or not reach)
                memcpy(self.behind, self.here.u, self.size * sizeof(double))
                self.advance(visited)
                # Where the objective is like -exp(-u), Newton advances one unit a step: stride out instead. Far down
                # such a slope, the gain says how many steps are left.
                if reach and gain > 1.2 * predicted and gain > 10 * self.weight:
                    if self.try_step(fmin(log(gain / self.weight), self.longest_step() / length)) > 0:
                        self.advance(visited)
                        reach = 0
                while gain > 1.2 * predicted and 0 < 2 * reach * length <= radius and self.try_step(reach) > noise:
                    self.advance(visited)
                    reach *= 2
                if not self.here.within:
                    return DIVERGED
                if self.value_rounding() > COARSEST * (1 + fabs(self.here.results[0]) / self.weight):
                    return UNRESOLVED
            if moved and visited is not None:  # stop once this climb can add nothing to the search
                if visited.passes(self.here.u, self.here.results[0], self.weight, earlier_legs):
                    return JOINED
                paced_steps += 1
                if paced_steps % PACE_STEPS == 0:
                    earlier_pace, pace = pace, (self.here.results[0] - milestone) / PACE_STEPS
                    milestone = self.here.results[0]
                    # Short steps are no ridge: they close in on a lower maximum, or creep up the side of a spike.
                    if count >= RIDGE_AFTER and length > 0.1 and pace < earlier_pace:
                        if milestone + HORIZON * pace < visited.best:
                            return OUTPACED
            flat_steps = flat_steps + 1 if fmax(gain, predicted) < GAIN_TOLERANCE * self.weight + noise else 0
            if flat_steps == 4:
                return PLATEAU
            if radius < 1e-15:
                return STALLED
        return MAX_ITERATIONS


include "groups.pxi"
