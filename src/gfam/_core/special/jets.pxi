# Values with their derivatives in two shapes, and polynomials whose coefficients depend on the shapes.
#
# Derivatives are in the logs of the shapes, which keeps them in range however large or small a shape is.

cdef struct Jet:  # a value and its derivatives in log p and log q
    vec value, p, q, pp, pq, qq


cdef struct Taylor:  # a function of one variable
    vec value, first, second


cdef struct Tail:
    # The nearer tail T of a gamma or beta law, whose density in v (log z, or the log-odds) is f.
    vec side    # 1 if T is the lower tail, and -1 if the upper
    Jet ratio   # f / T, with the derivatives of its log
    vec excess  # f / T - side d(log f)/dv, which far out is the smaller by far
    Jet small   # for a shape under SMALL_SHAPE, what log T adds to its leading terms


cdef inline Jet constant(vec value) noexcept nogil:
    return Jet(value, splat(0), splat(0), splat(0), splat(0), splat(0))


cdef inline Jet linear(vec value, vec with_p, vec with_q) noexcept nogil:
    """A value that is linear in the shapes, given the parts that are proportional to each."""
    return Jet(value, with_p, with_q, with_p, splat(0), with_q)


cdef inline Jet plus(Jet a, Jet b) noexcept nogil:
    return Jet(a.value + b.value, a.p + b.p, a.q + b.q, a.pp + b.pp, a.pq + b.pq, a.qq + b.qq)


cdef inline Jet shifted(Jet a, vec offset) noexcept nogil:
    return Jet(a.value + offset, a.p, a.q, a.pp, a.pq, a.qq)


cdef inline Jet scaled(Jet a, vec factor) noexcept nogil:
    return Jet(factor * a.value, factor * a.p, factor * a.q, factor * a.pp, factor * a.pq, factor * a.qq)


cdef inline Jet times(Jet a, Jet b) noexcept nogil:
    return Jet(
        a.value * b.value,
        a.p * b.value + a.value * b.p,
        a.q * b.value + a.value * b.q,
        a.pp * b.value + 2 * a.p * b.p + a.value * b.pp,
        a.pq * b.value + a.p * b.q + a.q * b.p + a.value * b.pq,
        a.qq * b.value + 2 * a.q * b.q + a.value * b.qq,
    )


cdef inline Jet over(Jet a, Jet b) noexcept nogil:
    cdef vec inverse = 1 / b.value, value = a.value * inverse
    cdef vec p = (a.p - value * b.p) * inverse, q = (a.q - value * b.q) * inverse
    return Jet(
        value, p, q,
        (a.pp - 2 * p * b.p - value * b.pp) * inverse,
        (a.pq - p * b.q - q * b.p - value * b.pq) * inverse,
        (a.qq - 2 * q * b.q - value * b.qq) * inverse,
    )


cdef inline Jet composed(Taylor f, Jet a) noexcept nogil:
    return Jet(
        f.value, f.first * a.p, f.first * a.q,
        f.first * a.pp + f.second * a.p * a.p,
        f.first * a.pq + f.second * a.p * a.q,
        f.first * a.qq + f.second * a.q * a.q,
    )


cdef inline Jet slopes_of_log(Jet a, vec value) noexcept nogil:
    """`value`, with the derivatives of log a."""
    return composed(Taylor(value, splat(1), splat(-1)), scaled(a, 1 / a.value))


cdef inline Jet log1p_jet(Jet a) noexcept nogil:
    return slopes_of_log(shifted(a, splat(1)), log1p_core(a.value))


cdef inline Jet swapped(Jet a) noexcept nogil:
    return Jet(a.value, a.q, a.p, a.qq, a.pq, a.pp)


cdef inline Jet choose_jet(mask where, Jet yes, Jet no) noexcept nogil:
    return Jet(
        choose(where, yes.value, no.value), choose(where, yes.p, no.p), choose(where, yes.q, no.q),
        choose(where, yes.pp, no.pp), choose(where, yes.pq, no.pq), choose(where, yes.qq, no.qq),
    )


cdef inline void take_tail(Tail* tail, mask where, const Tail* other, bint derivatives) noexcept nogil:
    """Replace some lanes, none of which has a small shape."""
    tail.side = choose(where, other.side, tail.side)
    if derivatives:
        tail.ratio = choose_jet(where, other.ratio, tail.ratio)
        tail.excess = choose(where, other.excess, tail.excess)
    else:
        tail.ratio.value = choose(where, other.ratio.value, tail.ratio.value)


cdef inline void put_slopes(const Call* call, int first, Py_ssize_t i, Jet a) noexcept nogil:
    row(call, first)[i] = a.p
    row(call, first + 1)[i] = a.q
    row(call, first + 2)[i] = a.pp
    row(call, first + 3)[i] = a.pq
    row(call, first + 4)[i] = a.qq


cdef str TAIL_OUTPUTS = "side ratio small excess a b aa ab bb small_a small_b small_aa small_ab small_bb"


cdef inline bint wants_derivatives(const Call* call) noexcept nogil:
    return call.outputs > 3


cdef inline void put_tail(const Call* call, int first, Py_ssize_t i, const Tail* tail) noexcept nogil:
    row(call, first)[i] = tail.side
    row(call, first + 1)[i] = tail.ratio.value
    row(call, first + 2)[i] = tail.small.value
    if wants_derivatives(call):
        row(call, first + 3)[i] = tail.excess
        put_slopes(call, first + 4, i, tail.ratio)
        if call.outputs > 9:
            put_slopes(call, first + 9, i, tail.small)


cdef inline Taylor taylor_of(const double* terms, int count, vec x) noexcept nogil:
    cdef Taylor f = Taylor(splat(terms[count - 1]), splat(0), splat(0))
    cdef int k
    for k in range(count - 2, -1, -1):
        f = Taylor(f.value * x + terms[k], f.first * x + f.value, f.second * x + f.first)
    f.second *= 2
    return f


cdef inline vec polynomial(const vec* terms, int count, vec x) noexcept nogil:
    """For a count that is a multiple of 4: four chains of Horner's rule hide the latency of one."""
    cdef vec x2 = x * x, x4 = x2 * x2
    cdef vec a = terms[count - 4], b = terms[count - 3], c = terms[count - 2], d = terms[count - 1]
    while count > 4:
        count -= 4
        a = a * x4 + terms[count - 4]
        b = b * x4 + terms[count - 3]
        c = c * x4 + terms[count - 2]
        d = d * x4 + terms[count - 1]
    return a + (b * x + x2 * (c + d * x))
