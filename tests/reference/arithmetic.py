"""Numbers held by their logarithms, so that a cdf can be written as it is printed.

An mpf has an unbounded exponent, yet exp(-exp(1e9)) would need a billion bits to store it. An mpf
logarithm reaches one level further. Beyond that a `Positive` is 0 or infinite.
"""

import mpmath
from mpmath import inf, mp, mpf
from mpmath.libmp import fone, mpf_add, mpf_exp, mpf_log, mpf_sub

_LARGEST_EXPONENT = mpf(2) ** 1200  # well past the largest float


def exp(t):
    """e^t, saturating where t is too large for a float."""
    if abs(t) < _LARGEST_EXPONENT:
        return mpmath.exp(t)
    return inf if t > 0 else mpf(0)


# The next two run on raw mpf tuples because mpmath's log1p and expm1 cost four times its log and exp.
# A sum with no precision given is exact.


def _log1pexp(t):
    """log(1 + e^t) for t <= 0."""
    if t < -mp.prec:
        return exp(t)
    return mp.make_mpf(mpf_log(mpf_add(fone, mpf_exp(t._mpf_, mp.prec)), mp.prec))


def _log1mexp(t):
    """log(1 - e^t) for t <= 0."""
    if t < -mp.prec:
        return -exp(t)
    cancelled = max(0, -mp.mag(t))
    if cancelled > mp.prec:
        return mpmath.log(-t)
    return mp.make_mpf(mpf_log(mpf_sub(fone, mpf_exp(t._mpf_, mp.prec + cancelled)), mp.prec))


def log(number):
    return number.log if isinstance(number, Positive) else mpmath.log(number)


class Positive:
    """The number exp(`log`), with the operations that cannot cancel."""

    __slots__ = ("log",)

    def __init__(self, log):
        self.log = log

    @property
    def value(self):
        return exp(self.log)

    def __add__(self, other):
        small, large = sorted((self.log, log(other)))
        return Positive(large if mpmath.isinf(large) else large + _log1pexp(small - large))

    def __mul__(self, other):
        return Positive(self.log + log(other))

    def __truediv__(self, other):
        return Positive(self.log - log(other))

    def __pow__(self, power):
        return Positive(self.log * power)

    __radd__ = __add__
    __rmul__ = __mul__


class Probability(Positive):
    """A p in [0, 1] that also holds log(1 - p), so that both tails keep their relative precision."""

    __slots__ = ("log_complement",)

    def __init__(self, log, log_complement=None):
        self.log = log
        self.log_complement = _log1mexp(log) if log_complement is None else log_complement

    @property
    def logit(self):
        return self.log - self.log_complement

    @property
    def odds(self):
        return Positive(self.logit)

    @property
    def neglog(self):
        """-log p, which is 1 - p where that is too small for an mpf."""
        return Positive(mpmath.log(-self.log) if self.log else self.log_complement)

    def __rsub__(self, one):
        return Probability(self.log_complement, self.log) if one == 1 else NotImplemented

    def __pow__(self, power):
        return Probability(self.log * power) if self.log else decay(self.neglog * power)


IMPOSSIBLE = Probability(-inf, mpf(0))
CERTAIN = 1 - IMPOSSIBLE


def decay(t):
    """The probability exp(-t)."""
    return Probability(-t.value, t.log if t.log < -mp.prec else None)


def share(part, rest):
    """The probability part / (part + rest)."""
    logit = log(part) - log(rest)
    larger = -_log1pexp(-abs(logit))
    return Probability(larger, larger - logit) if logit > 0 else Probability(larger + logit, larger)


def log1p(t):
    return t if t.log < -mp.prec else Positive(mpmath.log((t + 1).log))


def expm1(t):
    return (1 - decay(t)).odds


def exprel(t):
    """(e^t - 1) / t for an mpf t."""
    return mpmath.expm1(t) / t if t else mpf(1)
