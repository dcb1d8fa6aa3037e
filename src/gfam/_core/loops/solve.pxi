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
    """(start, low, high, label) -> (guess, low, high, rounds); rounds is negative once the lane is done.

    The label only keeps two loops with one start apart.
    """
    cdef Py_ssize_t i
    cdef vec start, low, high
    for i in range(call.vectors):
        start, low, high = read(source(call, 0), i), read(source(call, 1), i), read(source(call, 2), i)
        row(call, 4)[i] = start
        row(call, 5)[i] = low
        row(call, 6)[i] = high
        row(call, 7)[i] = choose(below(vabs(start), splat(INF)), splat(0), splat(-1))


cdef bint solve_step(const Call* call) noexcept nogil:
    """(guess, low, high, rounds, target, value, slope, kinked) -> root. Updates the state; true if a lane goes on."""
    cdef vec guess, low, high, rounds, target, slope, miss, newton, middle, moved
    cdef mask frozen, close, usable, done
    cdef bint again = False, kinked = lane(row(call, 7)[0], 0) != 0
    cdef Py_ssize_t i
    for i in range(call.vectors):
        guess = row(call, 0)[i]
        rounds = row(call, 3)[i]
        target = read(source(call, 4), i)
        miss = row(call, 5)[i] - target
        slope = read(source(call, 6), i)
        newton = guess - miss / slope
        low = choose(below(miss, splat(0)), guess, row(call, 1)[i])
        high = choose(at_most(splat(0), miss), guess, row(call, 2)[i])

        if kinked:
            # A last step could cross a kink, so the guess itself must be right. It must also be short of the target,
            # where the function rises: a level that a whole gap shares is then met at the gap's start.
            close = below(splat(1), splat(0))
            done = at_most(-2e-15 * (1 + vabs(target)), miss) & at_most(miss, splat(0)) & below(splat(0), slope)
            newton = choose(below(splat(0), miss), vmin(guess - 1.2e-16 * vabs(guess), newton), newton)
        else:  # one more Newton step squares a miss of 2e-10, so the lane takes that step and stops
            close = at_most(vabs(miss), 2e-10 * (1 + vabs(target))) & at_most(low, newton) & at_most(newton, high)
            done = close | equal(miss, splat(0))
        usable = below(low, newton) & below(newton, high) & below(rounds, splat(NEWTON_ROUNDS))
        middle = choose(
            below(high - low, splat(INF)) & below(rounds, splat(NEWTON_ROUNDS)),
            low + 0.5 * (high - low),
            ordinal_midpoint(low, high),
        )
        moved = choose(close | usable, newton, middle)
        done |= equal(newton, guess) & below(slope, splat(INF))
        moved = nan_where(is_nan(miss), choose(done & ~close, guess, moved))
        done |= ~(below(low, moved) & below(moved, high))

        frozen = below(rounds, splat(0))
        guess = choose(frozen, guess, moved)
        row(call, 0)[i] = guess
        row(call, 1)[i] = low
        row(call, 2)[i] = high
        row(call, 3)[i] = choose(frozen | done, splat(-1), rounds + 1)
        row(call, 8)[i] = guess
        again |= any_lane(~(frozen | done))
    return again


define("solve_begin", op_solve_begin, "guess low high rounds")
define("solve_step", NULL)  # the machine runs this one itself, as it may jump
