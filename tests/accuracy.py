"""gfam beside the mpmath reference. Each `*_errors` function yields (what, error / tolerance)."""

import functools
import math
import re
import sys

import mpmath
import numpy as np
import reference

import gfam

LOGS = reference.Logs._fields
TOLERANCE = 2e-13  # of a log's size plus its condition number
QUANTILE_TOLERANCE = 1e-12
LIKELIHOOD_TOLERANCES = {"value": 1e-12, "gradient": 1e-10, "hessian": 1e-9}
TINY, HUGE = math.ulp(0), sys.float_info.max
_LIMIT_PRECISION = 400
_HAS_KINKS = re.compile(r"(minimum|maximum|mixture|cure)\(")


def points(dist, depths=(0.7, 3, 40, 300, 1e4, 1e40), fixed=(TINY, 1e-300, 1e-20, 0.9, 1e20, 1e300, 1.7e308)):
    """Points inside the support: where each tail is exp(-depth), and some that owe nothing to `dist`."""
    logs = -np.array(depths, float)
    x = np.concatenate([dist.ilogcdf(logs), dist.ilogsf(logs), fixed, np.negative(fixed)])
    lower, upper = dist.support()
    return tuple(np.unique(x[(lower < x) & (x < upper)]).tolist())


@functools.cache
def table(text, x=None):
    """x, the four logs, and their scales. Cached, so that every instruction set shares the work."""
    rows, ends = [], np.array(reference.law(text).support, float)
    for point in x or points(gfam.parse(text)):
        try:
            logs, scales = reference.logs(text, point)
        except ArithmeticError:  # beyond the reference's range, or too flat for it
            continue
        if HUGE not in scales:  # or else the condition number has overflowed
            rows.append([point, *logs, *scales])
    columns = np.array(rows).reshape(-1, 9).T
    # The log of a density has no natural zero. And the reference takes it from a step of 2^-72 x, which stops
    # being small within 1e-9 of a finite end.
    columns[[5, 8]] = np.maximum(
        columns[[5, 8]], 1 + 2.0**-70 / TOLERANCE * np.abs(columns[0] / (ends[:, None] - columns[0])).max(0)
    )
    return columns[0], dict(zip(LOGS, columns[1:5], strict=True)), dict(zip(LOGS, columns[5:], strict=True))


def _misses(label, x, got, want, allowed):
    with np.errstate(all="ignore"):
        misses = np.where(got == want, 0, np.abs(got - want) / allowed)
    for k, miss in enumerate(np.nan_to_num(misses, nan=np.inf, posinf=np.inf)):
        yield f"{label}({x[k]!r}) = {got[k]!r}, not {want[k]!r}", miss


def function_errors(text, x=None, dist=None):
    dist = dist or gfam.parse(text)
    x, logs, scales = table(text, x)
    for name in LOGS:
        yield from _misses(name, x, getattr(dist, name)(x), logs[name], TOLERANCE * scales[name])
    yield from _misses("cumhazard", x, dist.cumhazard(x), -logs["logsf"], TOLERANCE * scales["logsf"])

    plain = {name[3:]: (x, logs[name], scales[name]) for name in LOGS}
    known = logs["logcdf"] > -1e10  # beyond, the difference of the reference's floats says nothing
    with np.errstate(all="ignore"):
        plain["reversed_hazard"] = (
            x[known],
            logs["logpdf"][known] - logs["logcdf"][known],
            scales["logpdf"][known] + scales["logcdf"][known],
        )
    for name, (at, log, scale) in plain.items():
        got = getattr(dist, name)(at)
        with np.errstate(all="ignore"):
            want = np.exp(log)
            allowed = np.exp(log + TOLERANCE * (1 + np.where(np.isinf(log), 0, scale))) - want + 4 * TINY
            allowed = np.fmax(allowed, TOLERANCE * want)
        yield from _misses(name, at, got, want, allowed)


def quantile_errors(text, x=None, dist=None):
    """The error in x is allowed what an error in the log-probability comes to, through its slope."""
    dist = dist or gfam.parse(text)
    x, logs, scales = table(text, x)
    with np.errstate(all="ignore"):
        rates = {"logcdf": logs["logpdf"] - logs["logcdf"], "logsf": logs["loghazard"]}
    for name, inverse in (("logcdf", "ppf"), ("logsf", "isf")):
        log = logs[name]
        with np.errstate(all="ignore"):
            leeway = np.exp(np.log(scales[name]) - rates[name])
            if name == "logcdf":  # the rate is lost to rounding, but the condition number bounds it
                leeway = np.where(log < -1e10, 1e3 * np.abs(x), leeway)
            allowed = QUANTILE_TOLERANCE * np.abs(x) + QUANTILE_TOLERANCE * leeway + 2 * TINY
        for label, argument, where in (
            (f"i{name}", log, (log < -1e-300) & (log > -np.inf)),
            (inverse, np.exp(np.maximum(log, -700)), (log < -0.1) & (log > -700)),
        ):
            got = getattr(dist, label)(argument[where])
            misses = _misses(label, argument[where], got, x[where], allowed[where])
            for (what, miss), root, want, scale in zip(misses, got, log[where], scales[name][where], strict=True):
                if miss > 1 and _HAS_KINKS.search(
                    text
                ):  # at a kink the slope on the other side may be the one that counts
                    miss = abs(getattr(reference.logs(text, root)[0], name) - want) / (QUANTILE_TOLERANCE * scale)
                yield what, miss


@functools.cache
def limits(text, upper):
    """logpdf and loghazard at an end of the support, judged by whether they still move far beyond the floats."""
    law = reference.law(text)
    end, inwards = mpmath.mp.convert(law.support[upper]), -1 if upper else 1
    with mpmath.workprec(_LIMIT_PRECISION):
        if mpmath.isinf(end):
            near, nearer = (law.logs(-inwards * mpmath.mpf(2) ** bits) for bits in (100, 200))
        elif end == 0:
            near, nearer = (law.logs(inwards * mpmath.mpf(2) ** -bits) for bits in (1000, 2000))
        else:
            near, nearer = (_logs_beside(law, end + inwards * mpmath.mpf(2) ** -bits, bits) for bits in (100, 200))
    pairs = [(near.logpdf, nearer.logpdf), (near.loghazard, nearer.loghazard)]
    return [float(b) if mpmath.isinf(b) or abs(a - b) < 1e-9 else math.inf if b > a else -math.inf for a, b in pairs]


def _logs_beside(law, x, bits):
    """The reference's own step would cross a finite end, so take a smaller one."""
    step = mpmath.mpf(2) ** (-bits - 60)
    here, there = (law.cdf(x + h, _LIMIT_PRECISION) for h in (0, step))
    loghazard = mpmath.log((here.log_complement - there.log_complement) / step)
    return reference.Logs(loghazard + here.log_complement, here.log, here.log_complement, loghazard)


def freed(text):
    """The model with every parameter free, and the values that `text` gave them."""
    dist = gfam.parse(text)
    return dist.bind(**dict.fromkeys(dist.params)), tuple(dist.params.values())


def sample(rows):
    lower, upper, weights, entry = np.array(rows, float).T
    return gfam.Sample.intervals(lower, upper, None if (weights == 1).all() else weights, entry)


def row(lower, upper=None, weight=1, entry=-math.inf):
    return float(lower), float(lower if upper is None else upper), weight, float(entry)


@functools.cache
def reference_likelihood(model, theta, rows):
    return reference.loglik(repr(model), model.free, theta, rows)


def likelihood_errors(model, theta, rows, like=None):
    """Derivatives are judged against their largest entry."""
    like = like or model.likelihood(sample(rows))
    value, gradient, hessian = reference_likelihood(model, tuple(theta), tuple(rows))
    got_value, got_gradient = like.value_and_grad(theta)
    values = [like(theta), got_value, *like([theta] * 3), like.pointwise(theta).sum()]
    for name, got, want in (
        ("value", np.array(values), value),
        ("gradient", got_gradient, gradient),
        ("hessian", like.hessian(theta), hessian),
    ):
        size = max(np.abs(want).max(), len(rows) if name == "value" else 0)
        with np.errstate(all="ignore"):
            miss = np.abs(got - want).max() / (LIKELIHOOD_TOLERANCES[name] * size)
        yield f"{name} is {got.tolist()}, not {np.asarray(want).tolist()}", np.inf if np.isnan(miss) else miss


def assert_accurate(errors, context=""):
    errors = list(errors)
    assert errors, "nothing was compared"
    failures = [f"{what}: {miss:.3g} times the tolerance" for what, miss in errors if not miss <= 1]
    assert not failures, "\n".join([str(context), *failures])
