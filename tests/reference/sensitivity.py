"""Condition numbers and likelihood derivatives, by forward differences at high precision."""

import math
import sys
from functools import lru_cache
from itertools import combinations_with_replacement

import mpmath
import numpy as np
from mpmath import mp, mpf

from .arithmetic import CERTAIN, Probability
from .catalogue import SIGNATURES, Domain
from .laws import PRECISION, Logs, law

# Far below a float's spacing, so that no step crosses an end of the support.
_CONDITION_STEP = mpf(2) ** -60
# Large enough that a tolerance of a few ulps times the scale forgives underflow.
_SMALLEST_SCALE = sys.float_info.min / sys.float_info.epsilon
_LOGLIK_STEP = mpf(2) ** -80
_LOGLIK_PRECISION = 352


def logs(text, x):
    """The four logs of a law at x, and the scale on which to judge an error in each.

    Returns two `Logs` of floats: each f, and |f| plus the sum of |p df/dp| over x and the parameters.
    A parameter at an end of [-1, 1] counts as exact; its slope is unbounded in the tails. The scale is
    |f| alone where f is not finite or x is not inside the support.
    """
    dist = law(text)
    with mp.workprec(PRECISION):
        x = mp.convert(x)
        values = dist.logs(x)
        moved = []
        if dist.support[0] < x < dist.support[1] and any(0 < abs(float(f)) < math.inf for f in values):
            moved = [dist.logs(x * (1 - _CONDITION_STEP)), *(other.logs(x) for other in _neighbours(dist))]
        scales = [_scale(f, others) for f, *others in zip(values, *moved, strict=True)]
    return Logs(*map(float, values)), Logs(*scales)


@lru_cache(maxsize=64)
def _neighbours(dist):
    """The laws with one parameter moved a step towards zero."""
    return [
        dist.bind(**{label: node.values[name] * (1 - _CONDITION_STEP)})
        for label, (node, name) in dist.parameters.items()
        if not (_domain(node, name) is Domain.SIGNED_UNIT and abs(node.values[name]) == 1)
    ]


def _domain(node, name):
    return SIGNATURES[node.name].parameters[name]


def _scale(f, others):
    if not math.isfinite(f):
        return abs(float(f))
    scale = abs(f) + sum(abs(other - f) for other in others) / _CONDITION_STEP
    return min(max(float(scale), _SMALLEST_SCALE), sys.float_info.max)


def loglik(model_text, names, theta, rows, *, hessian=True):
    """The log-likelihood with its gradient and, unless `hessian` is false, its Hessian.

    `theta` holds the free parameters `names`. A row is (lower, upper, weight, entry): equal ends are an
    exact observation, and None or an infinity is an open end or no late entry.
    """
    model = law(model_text)
    if tuple(names) != model.free:
        raise ValueError(f"the free parameters are {model.free}, not {tuple(names)}")
    with mp.workprec(_LOGLIK_PRECISION):
        point = dict(zip(names, map(mp.convert, theta), strict=True))
        steps = {name: _step(point[name], _domain(*model.parameters[name])) for name in names}
        dist = model.bind(**point)

        def stepped(*along):
            other = dist.bind(**{name: point[name] + along.count(name) * steps[name] for name in along})
            return mpmath.fsum(_term(other, *row) for row in rows)

        value = stepped()
        once = {name: stepped(name) for name in names}
        gradient = np.array([float((once[name] - value) / steps[name]) for name in names])
        if not hessian:
            return float(value), gradient
        second = np.empty((len(names), len(names)))
        for (i, p), (j, q) in combinations_with_replacement(enumerate(names), 2):
            second[i, j] = second[j, i] = (stepped(p, q) - once[p] - once[q] + value) / (steps[p] * steps[q])
        return float(value), gradient, second


def loglik_along(text, steps, rows):
    """The log-likelihood of a fixed law, with its slope and curvature along `steps`, which are by name."""
    dist = law(text)
    with mp.workprec(_LOGLIK_PRECISION):
        values = {label: node.values[name] for label, (node, name) in dist.parameters.items()}

        def at(distance):
            moved = dist.bind(**{name: values[name] + distance * step for name, step in steps.items()})
            return mpmath.fsum(_term(moved, *row) for row in rows)

        before, here, after = (at(k * _LOGLIK_STEP) for k in (-1, 0, 1))
        slope, curvature = (after - before) / (2 * _LOGLIK_STEP), (after - 2 * here + before) / _LOGLIK_STEP**2
        return float(here), float(slope), float(curvature)


def _step(value, domain):
    """A step towards zero, which stays in every domain."""
    size = value if domain in (Domain.POSITIVE, Domain.OPEN_UNIT) else max(abs(value), 1)
    return _LOGLIK_STEP * (-size if value > 0 else size)


def _term(dist, lower, upper, weight, entry):
    def cdf(x, default):
        return dist.cdf(default if x is None else x, _LOGLIK_PRECISION)

    if lower is not None and lower == upper:
        term = dist.logs(lower, _LOGLIK_PRECISION).logpdf
    else:
        small, large = cdf(lower, -math.inf), CERTAIN if upper in (None, math.inf) else cdf(upper, math.inf)
        if small.logit > 0 or large is CERTAIN:  # the survival function has the digits
            small, large = 1 - large, 1 - small
        term = large.log + Probability(small.log - large.log).log_complement
    return mp.convert(weight) * (term - cdf(entry, -math.inf).log_complement)
