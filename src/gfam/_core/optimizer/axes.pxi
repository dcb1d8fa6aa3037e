# The unconstrained coordinates in which the optimiser moves.
#
# A parameter's working value w is its log if it is positive, and itself otherwise. Its coordinate u gives
#     w = centre + unit (u + softplus(low - u) - softplus(u - high)) - shear * (the partner's value),
# which is linear far from the bounds `low` and `high`, and reaches them only as u -> -+inf. So a maximum on a
# bound looks like any other ridge. The shear takes the data's unit out of a rate: rate x^shape depends on
# log(rate) + shape log(x).

cdef struct Axis:
    bint is_log
    double centre, unit
    double low, high     # in units from the centre
    double least, most   # a climb is abandoned once w passes these
    Py_ssize_t partner   # negative if there is none
    double shear


cdef struct Bend:
    double slope, curvature


cdef inline double softplus(double t) noexcept nogil:
    return 0 if t < -45 else fmax(t, 0) + log1p(exp(-fabs(t)))


cdef inline double logistic(double t) noexcept nogil:
    return 0 if t < -700 else 1 / (1 + exp(-t))


cdef inline double working_value(const Axis* axis, double u) noexcept nogil:
    if u < axis.low:
        u = axis.low + softplus(u - axis.low) - softplus(u - axis.high)
    elif u > axis.high:
        u = axis.high - softplus(axis.high - u) + softplus(axis.low - u)
    else:
        u += softplus(axis.low - u) - softplus(u - axis.high)
    return axis.centre + axis.unit * u


cdef inline Bend bend(const Axis* axis, double u) noexcept nogil:
    """The first two derivatives of `working_value`."""
    cdef double below = logistic(axis.low - u), above = logistic(u - axis.high)
    cdef double slope = logistic(u - axis.low) - above if u < axis.low else logistic(axis.high - u) - below
    return Bend(axis.unit * slope, axis.unit * slope * (below - above))


cdef bint to_parameters(const Axis* axes, Py_ssize_t size, const double* u, double* theta) noexcept nogil:
    """Returns whether every working value is within its axis's limits."""
    cdef Py_ssize_t k
    cdef bint within = True, sheared
    cdef double w
    for sheared in range(2):  # partners first
        for k in range(size):
            if (axes[k].partner >= 0) == sheared:
                w = working_value(axes + k, u[k]) - (axes[k].shear * theta[axes[k].partner] if sheared else 0)
                theta[k] = exp(w) if axes[k].is_log else w
                within &= axes[k].least < w < axes[k].most
    return within


cdef void to_coordinates(const Axis* axes, Py_ssize_t size, const double* theta, double* u) noexcept nogil:
    """A theta on or beyond a bound is placed just inside it."""
    cdef Py_ssize_t k
    cdef double w
    for k in range(size):
        w = log(theta[k]) if axes[k].is_log else theta[k]
        if axes[k].partner >= 0:
            w += axes[k].shear * theta[axes[k].partner]
        w = fmin(fmax((w - axes[k].centre) / axes[k].unit, axes[k].low), axes[k].high)
        u[k] = w + log(-expm1(fmin(axes[k].low - w, -1e-14))) - log(-expm1(fmin(w - axes[k].high, -1e-14)))


cdef void pull_back(
    const Axis* axes, Py_ssize_t size, const double* u, const double* theta, double* gradient, double* hessian
) noexcept nogil:
    """Turn derivatives in the working values into derivatives in the coordinates."""
    cdef Py_ssize_t i, j, k
    cdef double coupling
    cdef Bend b
    for i in range(size):
        j = axes[i].partner
        if j >= 0:
            coupling = -axes[i].shear * theta[j]  # both derivatives of w[i] in w[j]
            for k in range(size):
                hessian[j * size + k] += coupling * hessian[i * size + k]
            for k in range(size):
                hessian[k * size + j] += coupling * hessian[k * size + i]
            hessian[j * size + j] += coupling * gradient[i]
            gradient[j] += coupling * gradient[i]
    for i in range(size):
        b = bend(axes + i, u[i])
        for k in range(size):
            hessian[i * size + k] *= b.slope
            hessian[k * size + i] *= b.slope
        hessian[i * size + i] += b.curvature * gradient[i]
        gradient[i] *= b.slope


cdef void measure(
    const Axis* axes, Py_ssize_t size, const double* u, const double* theta, const double* hessian, double* roots
) noexcept nogil:
    """The root of the curvature in each coordinate, if none of the terms that `pull_back` adds were to cancel."""
    cdef Py_ssize_t i
    for i in range(size):
        roots[i] = sqrt(fabs(hessian[i * size + i]))
    for i in range(size):
        if axes[i].partner >= 0:
            roots[axes[i].partner] += fabs(axes[i].shear * theta[axes[i].partner]) * roots[i]
    for i in range(size):
        roots[i] *= bend(axes + i, u[i]).slope
