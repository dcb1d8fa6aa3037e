# Safeguarded Newton iteration for an increasing function, as a loop in a program.
#
# `solve_begin` opens the loop and owns its state. The operations that follow evaluate the function at the
# guess, and `solve_step` closes the loop. A lane that has converged is frozen, so that its root does not
# depend on how long its neighbours take.

cdef extern from *:
    """
    #define NEWTON_ROUNDS 40
    """
    enum: NEWTON_ROUNDS  # after these, only bisection, which ends within 64 more


cdef void op_solve_begin(const Call* call) noexcept nogil:
    """start -> (guess, low, high, rounds); rounds is negative once the lane is done."""
    cdef Py_ssize_t i
    cdef vec start
    for i in range(call.vectors):
        start = row(call, 0)[i]
        row(call, 1)[i] = start
        row(call, 2)[i] = splat(-INF)
        row(call, 3)[i] = splat(INF)
        row(call, 4)[i] = choose(below(vabs(start), splat(INF)), splat(0), splat(-1))


cdef bint solve_step(const Call* call) noexcept nogil:
    """(guess, low, high, rounds, target, value, slope) -> root. Updates the state; true if a lane goes on."""
    cdef vec guess, low, high, rounds, target, slope, miss, newton, middle, moved
    cdef mask frozen, close, usable, done
    cdef bint again = False
    cdef Py_ssize_t i
    for i in range(call.vectors):
        guess = row(call, 0)[i]
        rounds = row(call, 3)[i]
        target = row(call, 4)[i]
        miss = row(call, 5)[i] - target
        slope = read(source(call, 6), i)
        newton = guess - miss / slope
        low = choose(below(miss, splat(0)), guess, row(call, 1)[i])
        high = choose(below(splat(0), miss), guess, row(call, 2)[i])

        # One more Newton step squares a miss of 2e-10, so the lane takes that step and stops.
        close = at_most(vabs(miss), 2e-10 * (1 + vabs(target))) & at_most(low, newton) & at_most(newton, high)
        usable = below(low, newton) & below(newton, high) & below(rounds, splat(NEWTON_ROUNDS))
        middle = choose(
            below(high - low, splat(INF)) & below(rounds, splat(NEWTON_ROUNDS)),
            low + 0.5 * (high - low),
            ordinal_midpoint(low, high),
        )
        moved = choose(close | usable, newton, middle)
        done = close | equal(miss, splat(0)) | (equal(newton, guess) & below(slope, splat(INF)))
        moved = nan_where(is_nan(miss), choose(done & ~close, guess, moved))
        done |= ~(below(low, moved) & below(moved, high))

        frozen = below(rounds, splat(0))
        guess = choose(frozen, guess, moved)
        row(call, 0)[i] = guess
        row(call, 1)[i] = low
        row(call, 2)[i] = high
        row(call, 3)[i] = choose(frozen | done, splat(-1), rounds + 1)
        row(call, 7)[i] = guess
        again |= any_lane(~(frozen | done))
    return again


define("solve_begin", op_solve_begin, "guess low high rounds")
define("solve_step", NULL)  # the machine runs this one itself, as it may jump
