"""A Taylor expansion of 500 terms with real exponents, against the same arithmetic in mpmath. Milliseconds.

For its speed, mpmath works at 53 bits, holds exponents as small integers, and sums by `fdot`.
"""

import heapq
from functools import partial

import mpmath
import numpy as np
from timing import best_seconds, main

import gfam
from gfam._series.split import split
from gfam._series.truncation import taylor_series

TERMS = 500
ALPHA, BETA = 1.5, 0.7
UNIT = 20  # every exponent of this model is a multiple of 1 / 20
TOL, UPTO = 1e-10, 0.22  # which takes just over 500 terms


def solve(f, p, q):
    """exp(f) for (p, q) = (1, 0), and (1 + f)^r for (r, -1). A series maps ascending exponents to weights."""
    y, waiting, seen = {0: mpmath.mpf(1)}, sorted(f), set(f)
    scaled = [(i, weight, (p - q) * i * weight) for i, weight in f.items()]
    while len(y) < TERMS:
        n = heapq.heappop(waiting)
        pairs = [(weight, tilted, y[n - i]) for i, weight, tilted in scaled if n - i in y]
        y[n] = mpmath.fdot((tilted, other) for _, tilted, other in pairs) / n
        if q:
            y[n] += q * mpmath.fdot((weight, other) for weight, _, other in pairs)
        for later in {n + i for i in f} - seen:
            heapq.heappush(waiting, later)
            seen.add(later)
    return y


def multiply(left, right):
    exponents = sorted({i + j for i in left for j in right})[:TERMS]
    return {n: mpmath.fdot((weight, right[n - i]) for i, weight in left.items() if n - i in right) for n in exponents}


def times(series, factor, shift=0):
    return {n + shift: weight * factor for n, weight in series.items()}


def without_constant(series):
    return {n: weight for n, weight in series.items() if n}


def in_mpmath():
    """1 - exp(-(A / (1 - A))^beta), where A = (2 G)^alpha (1 - G / 2)^alpha."""
    alpha, beta = mpmath.mpf(ALPHA), mpmath.mpf(BETA)
    root = solve({UNIT: mpmath.mpf(-0.5)}, alpha, -1)
    odds = multiply(root, solve(times(root, -(2**alpha), round(UNIT * ALPHA)), -1, -1))
    hazard = times(solve(without_constant(odds), beta, -1), 2 ** (alpha * beta), round(UNIT * ALPHA * BETA))
    return times(without_constant(solve(times(hazard, -1), 1, 0)), -1)


def measure() -> dict[str, float]:
    dist = gfam.wtl_g(gfam.weibull(shape=2, scale=3), alpha=ALPHA, beta=BETA)
    _, link = split(dist._law)
    calls = {
        "peer": in_mpmath,
        "gfam": partial(taylor_series, link, TERMS),
        # The public call also searches for the cut and measures the error, which mpmath is spared.
        "expansion": partial(dist.expansion, TOL, "taylor", UPTO),
    }
    peer, own = calls["peer"](), calls["gfam"]()
    np.testing.assert_allclose(own.powers, np.array(list(peer)) / UNIT, rtol=1e-13)
    np.testing.assert_allclose(own.weights, np.array(list(peer.values()), float), rtol=1e-8)
    assert len(calls["expansion"]().powers) >= TERMS
    return {who: seconds * 1e3 for who, seconds in best_seconds(calls, 4).items()}


if __name__ == "__main__":
    main(measure)
