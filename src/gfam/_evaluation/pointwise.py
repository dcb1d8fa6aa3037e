"""Pointwise evaluation: the fast program first, then the careful one and the ends' limits where it gave up."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from gfam._base.checks import real_array
from gfam._base.typing import Array
from gfam._base.warnings import AccuracyWarning
from gfam._compiler.assemble import Compiled
from gfam._evaluation.programs import INVERSES, compile_function, compile_gradient
from gfam._model.law import Law
from gfam._steps.chain import Chain

_INF = math.inf
# Each function below the support and above it. Where the density makes it 0 / 0, a rate keeps its limit, inf.
_OUTSIDE = {
    "logpdf": (-_INF, -_INF),
    "pdf": (0.0, 0.0),
    "logcdf": (-_INF, 0.0),
    "cdf": (0.0, 1.0),
    "logsf": (0.0, -_INF),
    "sf": (1.0, 0.0),
    "cumhazard": (0.0, _INF),
    "logodds": (-_INF, _INF),
    "logcumhazard": (-_INF, _INF),
    "loghazard": (-_INF, _INF),
    "hazard": (0.0, _INF),
    "reversed_hazard": (_INF, 0.0),
}
_WITH_LIMITS = ("logpdf", "pdf", "loghazard", "hazard", "reversed_hazard")
# The argument of each inverse at the lower end of the support, and at the upper.
_ENDS = {"ppf": (0.0, 1.0), "isf": (1.0, 0.0), "ilogcdf": (-_INF, 0.0), "ilogsf": (0.0, -_INF)}


def evaluate(law: Law, name: str, x: Any, out: Any = None) -> Any:
    chain, vector = law.chain, law.vector
    if vector is not None and out is None and (isinstance(x, float) or (isinstance(x, int) and abs(x) < 2**63)):
        y = compile_function(chain, len(vector), name, True).program.at(vector, x)
        if y - y == 0:
            return np.float64(y)

    values = law.require_fixed()
    x = real_array(x, "the argument")
    shape = x.shape if vector is not None else np.broadcast_shapes(x.shape, law.shape)
    if out is not None:
        out = _checked_out(out, shape)
        shape = out.shape
    direct = out is not None and out.dtype == np.float64 and (out.ndim == 1 or out.flags.c_contiguous)
    result = out if direct and not np.may_share_memory(out, x) else np.empty(shape)

    flat_x, flat = _flattened(x, shape), np.asarray(result).reshape(-1)
    if vector is None:
        values = tuple(value if isinstance(value, float) else _flattened(value, shape) for value in values)
    if not _run(chain, name, True, flat_x, values, flat, vector):
        missed = np.flatnonzero(~np.isfinite(flat))
        flat[missed] = _with_care(chain, name, flat_x[missed], _select(values, missed))

    if out is None:
        return result if shape else result[()]
    if result is not out:
        with np.errstate(over="ignore", under="ignore"):
            np.copyto(out, result)
    return out


def _checked_out(out: Any, shape: tuple[int, ...]) -> Any:
    out = out[0] if isinstance(out, tuple) and len(out) == 1 else out
    if not isinstance(out, np.ndarray) or out.dtype.kind not in "fc":
        raise TypeError("out must be a NumPy array of floats")
    if np.broadcast_shapes(shape, out.shape) != out.shape:
        raise ValueError(f"out has shape {out.shape}, but the result has shape {shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    return out


def _flattened(array: Array, shape: tuple[int, ...]) -> Array:
    return (array if array.shape == shape else np.broadcast_to(array, shape)).reshape(-1)


def _select(values: Sequence[Any], where: Any) -> list[Any]:
    return [value if isinstance(value, float) else value[where] for value in values]


def _run(
    chain: Chain,
    name: str,
    fast: bool,
    x: Array,
    values: Sequence[Any],
    out: Array,
    vector: Array | None = None,
) -> bool:
    if vector is None:
        return compile_function(chain, len(values), name, fast, varying(values)).run(values, {"x": x}, [out])
    compiled = compile_function(chain, len(values), name, fast)
    return compiled.program.map(vector, [x] * len(compiled.columns), [out])


def varying(values: Sequence[Any]) -> tuple[int, ...]:
    """The positions of the parameters that are arrays."""
    return tuple([k for k, value in enumerate(values) if not isinstance(value, float)])


def _with_care(chain: Chain, name: str, x: Array, values: Sequence[Any]) -> Array:
    y = np.empty(len(x))
    _run(chain, name, False, x, values, y)
    ends = chain.support(values)
    if name in INVERSES:
        y = np.clip(y, *ends)
        for argument, end in zip(_ENDS[name], ends, strict=True):
            np.copyto(y, end, where=x == argument)
        is_valid = (min(_ENDS[name]) <= x) & (x <= max(_ENDS[name]))
        warn_of_lost_digits(chain, name, x[is_valid], y[is_valid])
        y[~is_valid] = np.nan
        return y

    y[x <= ends[0]] = _OUTSIDE[name][0]
    if chain.is_proper:
        y[x >= ends[1]] = _OUTSIDE[name][1]
    y[np.isnan(x)] = np.nan
    for upper in (False, True) if name in _WITH_LIMITS else ():
        at_end = np.flatnonzero(x == ends[upper])
        if all(isinstance(value, float) for value in values):
            y[at_end] = _limit(chain, name, tuple(values), upper) if len(at_end) else 0
        else:
            y[at_end] = [_limit(chain, name, tuple(map(float, _select(values, k))), upper) for k in at_end]
    warn_of_lost_digits(chain, name, x, y)
    return y


def warn_of_lost_digits(chain: Chain, name: str, x: Array, y: Array) -> None:
    if chain.may_lose_digits and len(lost := x[np.isnan(y) & ~np.isnan(x)]):
        where = f"at {lost[0]:g}" if len(lost) == 1 else f"at {len(lost)} points, such as {lost[0]:g}"
        message = f"the formula loses its digits to cancellation {where}, so {name} is nan there"
        warnings.warn(message, AccuracyWarning, stacklevel=5)


def _limit(chain: Chain, name: str, values: tuple[float, ...], upper: bool) -> float:
    from gfam._model.tails import tail

    if upper and not chain.is_proper:  # the hazard has a finite integral, so every rate dies away
        return -_INF if name.startswith("log") else 0.0
    end = tail(chain, values, upper=upper)
    is_rate = name == "reversed_hazard" if not upper else name in ("hazard", "loghazard")
    log = (end.log_rate if is_rate else end.log_density).limit()
    with np.errstate(over="ignore", under="ignore"):
        return log if name.startswith("log") else float(np.exp(log))


def evaluate_with_gradient(law: Law, name: str, x: Array, free: Sequence[str]) -> tuple[Array, Array]:
    """A function at each x, and its derivatives (one row for each of `free`, in the log of a positive one)."""
    shape, values = np.broadcast_shapes(x.shape, law.shape), law.require_fixed()
    values = tuple(value if isinstance(value, float) else _flattened(value, shape) for value in values)
    program = partial(compile_gradient, law.chain, len(values), name, law.slots(free), varying(values))
    out = fast_then_careful(program, values, _flattened(x, shape), 1 + len(free))
    return out[0].reshape(shape), out[1:].reshape(len(free), *shape)


def fast_then_careful(program: Callable[[bool], Compiled], values: Sequence[Any], x: Array, results: int) -> Array:
    """A row for each result of the fast `program`, or at the points where that gives up, of the careful one."""
    out = np.empty((results, len(x)))
    if not program(True).run(values, {"x": x}, out):
        missed = np.flatnonzero(~np.isfinite(out).all(axis=0))
        redone = np.empty((results, len(missed)))
        program(False).run(_select(values, missed), {"x": x[missed]}, redone)
        out[:, missed] = redone
    return out
