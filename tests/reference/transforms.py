"""The transforms and combinations, by their cdfs.

Each takes x and the cdfs of its bases, as functions. `support` gives its ends from theirs.
"""

import mpmath
from mpmath import inf

from .arithmetic import CERTAIN, Positive, Probability, decay, log, share
from .catalogue import Domain, entry


def transform(support, options=()):
    return entry(("base",), support, options)


def _plain(x):
    return x.value if isinstance(x, Positive) else x


def _between(small, large):
    """large - small, on the side that has the digits."""
    if small.logit > 0:
        small, large = 1 - large, 1 - small
    return large * (1 - Probability(small.log - large.log)) if small.log < large.log else Positive(-inf)


def _blend(weight, first, second):
    return share(first * weight + second * (1 - weight), (1 - first) * weight + (1 - second) * (1 - weight))


@transform(lambda ends, loc: (ends[0] + loc, ends[1] + loc))
def shifted(x, G, *, loc: Domain.REAL):
    return G(mpmath.fsub(_plain(x), loc, exact=abs(mpmath.mag(_plain(x) or 1)) < 2000))


@transform(lambda ends, scale: (ends[0] * scale, ends[1] * scale))
def scaled(x, G, *, scale):
    return G(x / scale)


@transform(lambda ends, power: (ends[0] ** (1 / power), ends[1] ** (1 / power)))
def powered(x, G, *, power):
    return G(Positive(log(x) * power))


@transform(lambda ends: (1 / ends[1], 1 / ends[0] if ends[0] else inf))
def reciprocal(x, G):
    return 1 - G(Positive(-log(x)))


@transform(lambda ends: (-ends[1], -ends[0]))
def negated(x, G):
    return 1 - G(-_plain(x))


@transform(lambda ends: tuple(map(mpmath.log, ends)))
def log_of(x, G):
    return G(Positive(_plain(x)))


@transform(lambda ends: tuple(map(mpmath.exp, ends)))
def exp_of(x, G):
    return G(log(x))


@transform(lambda ends, lower=-inf, upper=inf: (max(ends[0], lower), min(ends[1], upper)), ("lower", "upper"))
def truncated(x, G, *, lower=-inf, upper=inf):
    return share(_between(G(lower), G(x)), _between(G(x), CERTAIN if upper == inf else G(upper)))


@entry(("first", "second"), lambda one, other: tuple(map(max, one, other)))
def maximum(x, G1, G2):
    return decay(G1(x).neglog + G2(x).neglog)


@entry(("first", "second"), lambda one, other, weight: (min(one[0], other[0]), max(one[1], other[1])))
def mixture(x, G1, G2, *, weight: Domain.OPEN_UNIT):
    return _blend(weight, G1(x), G2(x))


@transform(lambda ends, cured: (ends[0], inf))
def cure(x, G, *, cured: Domain.OPEN_UNIT):
    return _blend(cured, 1 - CERTAIN, G(x))
