"""Between the public methods and the calculators: checks, broadcasting, and the verdict on accuracy."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from gfam._base.checks import real_array, unknown_name
from gfam._base.estimate import Estimate
from gfam._base.typing import Array
from gfam._base.warnings import AccuracyWarning
from gfam._evaluation.pointwise import evaluate, varying
from gfam._model.decay import is_always_light
from gfam._model.law import Law
from gfam._properties import entropy, existence, expect, moments, one_sided
from gfam._properties.batch import Batch
from gfam._properties.scaled import TOLERANCE, Scaled
from gfam._properties.shortcuts import SHORTCUTS, variant, weighted_parts
from gfam._properties.summary import ORDERS, RULES, summarise
from gfam._steps.chain import Chain

_ROWS_AT_ONCE = 1024  # few enough for a batch to keep the nodes that its integrals share
_ADAPTIVE: dict[str, Callable[[Batch], Scaled]] = {
    "mean": partial(moments.moment, r=1.0),
    "var": partial(moments.central_moment, r=2.0),
    "std": moments.std,
    "cv": moments.cv,
    "skewness": partial(moments.standardised, r=3.0),
    "kurtosis": partial(moments.standardised, r=4.0),
}


def argument(value: Any, name: str, least: float = -math.inf, *, whole: bool = False, finite: bool = True) -> Array:
    """Checked, except that a nan passes, and gives a nan."""
    array = real_array(value, name)
    bad = (array < least) | (finite & np.isinf(array)) | (whole & (np.floor(array) < array))
    if bad.any():
        kind = "a whole number" if whole else "a finite number" if finite else "a number"
        bound = f" of at least {least:g}" if least > -math.inf else ""
        raise ValueError(f"{name} must be {kind}{bound}, not {array[bad].flat[0]:g}")
    return array


def task(law: Law, name: str, given: tuple[Any, ...]) -> tuple[Callable[..., Scaled], tuple[Any, ...]]:
    """The calculator of a property, and the checked arguments that it takes after its batch."""
    match name, given:
        case _, () if name in ORDERS:
            return partial(_standard, name=name), ()
        case "moment", (r,):
            return moments.moment, (argument(r, "r"),)
        case "central_moment", (r,):
            return moments.central_moment, (argument(r, "r", 0, whole=True),)
        case "cumulant", (r,):
            return moments.cumulant, (argument(r, "r", 1, whole=True),)
        case "mgf", (t,):
            return moments.mgf, (argument(t, "t"),)
        case "pwm", (r, s):
            return moments.pwm, (argument(r, "r"), argument(s, "s", 0))
        case "gini", ():
            return moments.gini, ()
        case "mean_deviation", (about,):
            if not isinstance(about, str) or about not in ("mean", "median"):
                raise unknown_name("centre", about, ("mean", "median"))
            return partial(moments.mean_deviation, about=about), ()
        case "expect", (function,):
            if not callable(function):
                raise ValueError(f"function must be callable, not {type(function).__name__}")
            return partial(expect.expect, function=function), ()
        case "incomplete_moment", (r, t):
            return one_sided.incomplete_moment, (argument(r, "r"), *cut(law, t))
        case "conditional_moment", (r, t):
            return one_sided.conditional_moment, (argument(r, "r"), *cut(law, t))
        case "mean_residual_life", (t,):
            return one_sided.mean_residual_life, (*cut(law, t), evaluate(law, "loghazard", t))
        case "restricted_mean", (t,):
            return one_sided.restricted_mean, cut(law, t)
        case "tvar", (p,):
            return one_sided.tvar, (real_array(p, "p"),)
        case "lorenz" | "bonferroni", (p,):
            return partial(one_sided.lorenz, over_p=name == "bonferroni"), (real_array(p, "p"),)
        case (("entropy" | "renyi_entropy"), _) if not law.chain.is_proper:
            raise ValueError(f"{law!r} has a cured share at infinity, so it has no entropy; ask for that of its base")
        case "entropy", ():
            return entropy.entropy, ()
        case "renyi_entropy", (order,):
            orders = argument(order, "order", 0, finite=False)
            return entropy.renyi_entropy, (orders, entropy.peak(law, orders))
    raise KeyError(name)


def cut(law: Law, t: Any) -> tuple[Array, Any]:
    """t, and the log-odds there."""
    points = real_array(t, "t")
    return points, evaluate(law, "logodds", points)


def calculate(law: Law, name: str, full_output: bool, given: tuple[Any, ...], less: float) -> Any:
    """A property less a constant, for each combination of the parameters and the arguments `given`."""
    if found := _from_summary(law, name):
        return Estimate(found[0] - less, found[1], True) if full_output else found[0] - less
    with np.errstate(all="ignore"):
        value, error, converged = estimate(law, name, given)
    return _report(name, full_output, value - less, error, converged)


def estimate(law: Law, name: str, given: tuple[Any, ...]) -> Estimate:
    """By the first shortcut that applies, and by integrals for the rows that it leaves."""
    if found := _from_summary(law, name):
        return Estimate(np.array(found[0]), np.array(found[1]), np.array(True))
    work, arguments = task(law, name, given)
    shape = _shape(law, arguments)

    def ask(other: Law, name: str, numbers: Sequence[Array]) -> Estimate:
        return estimate(other, name, tuple(numbers) or given)

    tried = (shortcut(law, name, arguments[: len(given)], ask) for shortcut in SHORTCUTS)
    if not math.prod(shape) or (served := next(filter(None, tried), None)) is None:
        return run(law, work, arguments)
    value, error, converged = (np.array(np.broadcast_to(field, shape)) for field in served)
    if (left := ~converged).any():
        changes = {k: np.broadcast_to(law.values[k], shape)[left] for k in varying(law.values)}
        own = tuple(np.broadcast_to(argument, shape)[left] for argument in arguments)
        value[left], error[left], converged[left] = run(variant(law, changes), work, own)
    return Estimate(value, error, converged)


def _from_summary(law: Law, name: str) -> tuple[float, float] | None:
    """The value and its error, if the fixed rule serves this property of a single distribution."""
    if name not in ORDERS or law.vector is None or weighted_parts(law, name):
        return None
    return _scalar_summary(law.chain, law.values).get(name)


@lru_cache(maxsize=256)  # whoever asks for the mean is about to ask for the variance
def _scalar_summary(chain: Chain, values: tuple[float, ...]) -> dict[str, tuple[float, float]]:
    batch, highest = Batch(chain, values, 1), 4
    if batch.is_estimated:
        return {}
    with np.errstate(all="ignore"):
        exposed = (True,) if batch.variable.logarithmic else (False, True)
        if not all(is_always_light(chain, len(values), upper) for upper in exposed):
            while highest and existence.polynomial(batch, float(highest))[0] != 0:
                highest -= 1
        names = [name for name, order in ORDERS.items() if order <= highest]
        found: dict[str, tuple[float, float]] = {}
        for rule in RULES:
            if missing := [name for name in names if name not in found]:
                table = summarise(batch, rule)
                found |= {name: (float(table[name][0]), float(table[name][1])) for name in missing if table[name][2]}
    return found


def _standard(batch: Batch, name: str) -> Scaled:
    result = Scaled(*np.zeros((4, batch.count)))
    rest = np.ones(batch.count, bool)
    if batch.varying and not batch.is_estimated:
        exists = existence.polynomial(batch, float(ORDERS[name])) == 0
        for rule in RULES:
            if len(rows := np.flatnonzero(rest & exists)):
                result.value[rows], result.error[rows], good = summarise(batch.take(rows), rule)[name]
                result.size[rows], rest[rows] = np.inf, ~good
    if len(rows := np.flatnonzero(rest)):
        redone = _ADAPTIVE[name](batch.take(rows))
        for field in Scaled.__slots__:
            getattr(result, field)[rows] = getattr(redone, field)
    return result


def _shape(law: Law, arguments: tuple[Any, ...]) -> tuple[int, ...]:
    """Of the result."""
    law.require_fixed()
    try:
        return np.broadcast_shapes(law.shape, *map(np.shape, arguments))
    except ValueError:
        shapes = " and ".join(dict.fromkeys(str(np.shape(array)) for array in arguments if np.ndim(array)))
        raise ValueError(f"arguments of shape {shapes} and parameters of shape {law.shape} do not broadcast") from None


def run(law: Law, work: Callable[..., Scaled], arguments: tuple[Any, ...]) -> Estimate:
    """What `work` gives for each row, as plain numbers with the verdict on their accuracy."""
    values, shape = law.values, _shape(law, arguments)
    if not (count := math.prod(shape)):
        return Estimate(np.empty(shape), np.empty(shape), np.empty(shape, bool))

    def flat(array: Any) -> Array:
        return np.broadcast_to(array, shape).ravel()

    whole = Batch(law.chain, [v if isinstance(v, float) else flat(v) for v in values], count)
    columns = [flat(argument) for argument in arguments]
    with np.errstate(all="ignore"):
        groups = np.array_split(np.arange(count), -(-count // _ROWS_AT_ONCE))
        parts = [_plain(work(whole.take(rows), *(column[rows] for column in columns))) for rows in groups]
    return Estimate(*(np.concatenate(field).reshape(shape) for field in zip(*parts, strict=True)))


def _plain(result: Scaled) -> Estimate:
    plain = result.at_scale(0.0)
    overflowed = np.isinf(plain.value) & np.isfinite(result.value)
    underflowed = result.log + np.log(np.abs(result.value) + np.minimum(result.error, 1e3 * result.size)) < -800
    converged = (result.converged | underflowed) & ~overflowed & (np.isfinite(result.value) | (result.error == 0))
    failed = ~converged & ~(np.isfinite(plain.value) & np.isfinite(plain.error))
    return Estimate(plain.value, np.where(failed, np.inf, np.where(underflowed, 0.0, plain.error)), converged)


def _report(name: str, full_output: bool, value: Any, error: Any, converged: Any) -> Any:
    if not converged.all():
        first = np.argmin(converged)
        found, off = np.ravel(value)[first], np.ravel(error)[first]
        where = (
            f" for {np.count_nonzero(~converged)} of {converged.size} values; the first" if converged.ndim else ": it"
        )
        what = f"is {found:.12g} with an error of up to {off:.1g}"
        if not np.isfinite(found):
            what = "overflows, or is too near diverging to tell" if np.isinf(found) else "could not be computed"
        warnings.warn(f"{name} missed its tolerance of {TOLERANCE:g}{where} {what}", AccuracyWarning, stacklevel=5)
    if not converged.ndim:
        value, error, converged = float(value), float(error), bool(converged)
    return Estimate(value, error, converged) if full_output else value
