"""A SciPy continuous distribution behind the one interface that the kernels call back into."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gfam._base import public
from gfam._base.checks import unknown_name
from gfam._base.parameters import POSITIVE, REAL, Domain
from gfam._base.typing import Array

_STEP = 1e-3  # balances the h^4 truncation of the five-point stencil against rounding
_OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])
_STENCILS = np.array([[1, -8, 8, -1], [-1, 16, 16, -1]]) / 12  # for the first derivative and the second
_LONG = 1000  # points, which cost more than a call

# Guesses at valid parameters. The numbers are arbitrary, but none is 0, 1 or 2, where families degenerate. Sizes
# above 1, below 1 and below 0 are each tried in rising and in falling order, which meets constraints such as a < b.
_SIZES, _SPACINGS = (1.6, 0.45, 3.2, -0.3), (0.4, -0.2, 0.9)
_MARGIN, _NEXT_TRIAL, _ATTEMPTS = 0.3, 0.11, 50
_LANDMARK_LOG_ODDS = 1.6  # a normal distribution has about these log-odds at one standard deviation
_SUBNORMAL_LOGS = (700, 746)  # exp(-x) is losing its digits between these


class _Shape(Domain):
    """A search stays inside it. But a shape may be fixed at 0 or infinity, if SciPy has a distribution there."""

    def admits(self, value: Any) -> Any:
        lower = {POSITIVE.lower: 0.0, REAL.lower: -math.inf}.get(self.lower, self.lower)
        return (lower <= value) & (value <= (math.inf if self.upper == REAL.upper else self.upper))


def _domain(lower: Any, upper: Any) -> Domain:
    """Ends that SciPy gives as other parameters' names are left to SciPy to enforce."""
    lower = max(float(lower), REAL.lower) if isinstance(lower, int | float) else REAL.lower
    upper = min(float(upper), REAL.upper) if isinstance(upper, int | float) else REAL.upper
    if upper < REAL.upper:
        return _Shape(lower, upper, f"between {lower:g} and {upper:g}")
    if lower == 0:
        return _Shape(*POSITIVE)
    return _Shape(*REAL) if lower == REAL.lower else _Shape(lower, upper, f"at least {lower:g}")


@cache
def _as_shipped(name: str) -> Any:
    """A classic family with its default settings. The one in `scipy.stats` is anyone's to change."""
    from scipy import stats

    shared = getattr(stats, name)
    return type(shared)(**shared._ctor_param)


@cache
def _one_turn_of_vonmises() -> Any:
    """SciPy's own is periodic, with a "cdf" that passes 1."""
    return copy.copy(_as_shipped("vonmises_line"))


def _has_default_settings(source: Any) -> bool:
    """Settings are attributes, such as the ends `a` and `b`, or the `parameterization` of `levy_stable`."""
    shipped = _as_shipped(source.name)
    methods = {name for name, value in vars(shipped).items() if callable(value)}
    settings = [name for name in vars(source) if not name.startswith("_") and name not in methods]
    return all(repr(getattr(source, name)) == repr(getattr(shipped, name, None)) for name in settings)  # nan is one


class ScipyFamily:
    """`source` is an `rv_continuous`, a class of random variables, or one random variable with no parameters."""

    def __init__(self, source: Any) -> None:
        from scipy import stats

        self.classic = isinstance(source, stats.rv_continuous)
        self.name: str | None = None  # in scipy.stats
        self.parameters: dict[str, Domain] = {}
        if self.classic:
            is_scipys = type(getattr(stats, str(source.name), None)) is type(source)
            if is_scipys and _has_default_settings(source):
                self.name = source.name
                source = _one_turn_of_vonmises() if self.name == "vonmises" else _as_shipped(self.name)
            elif is_scipys:  # its name would not bring the settings back
                source = copy.copy(source)
            shapes = [name.strip() for name in (source.shapes or "").split(",") if name.strip()]
            checks_its_own = type(source)._argcheck is not stats.rv_continuous._argcheck
            self.parameters = dict.fromkeys(shapes, REAL if checks_its_own else POSITIVE)
            if is_scipys:
                self.parameters |= {info.name: _domain(*info.endpoints) for info in source._shape_info()}
            self.parameters |= {"loc": REAL, "scale": POSITIVE}
        elif isinstance(source, type):
            name = source.__name__
            self.name = name if getattr(stats, name, None) is source else None
            for form in source._parameterizations[:1]:  # type: ignore[attr-defined]
                self.parameters = {name: _domain(*p.domain.endpoints) for name, p in form.parameters.items()}
        self.source = source
        # One of SciPy's own, whose public methods only check and standardise. Those of `levy_stable` do more.
        self.is_plain = self.classic and self.name is not None and type(source).cdf is stats.rv_continuous.cdf
        # What a classic family leaves to SciPy's fallbacks, which search for a root at each point in turn.
        self.lacks = {
            name
            for name in ("logcdf", "logsf", "ppf")
            if self.classic and getattr(type(source), f"_{name}") is getattr(stats.rv_continuous, f"_{name}")
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ScipyFamily) and self.source is other.source

    def __hash__(self) -> int:
        return id(self.source)

    def __repr__(self) -> str:
        kind = self.source if isinstance(self.source, type) else type(self.source)
        return repr(self.name) if self.name else f"<{self.source.name if self.classic else kind.__name__}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore_scipy_family, (self.name or self.source,)

    def call(self, classic: str, modern: str, values: Sequence[Any], *x: Any) -> Any:
        with np.errstate(all="ignore"):
            if self.classic:
                return getattr(self.source, classic)(*x, *values)
            variable = (
                self.source(**dict(zip(self.parameters, values, strict=True)))
                if isinstance(self.source, type)
                else self.source
            )
            return getattr(variable, modern)(*x)

    def support(self, values: Sequence[Any]) -> tuple[Any, Any]:
        lower, upper = self.call("support", "support", values)
        return lower, upper

    def ends(self, values: Sequence[Array]) -> tuple[Any, Any]:
        """`support`, where a classic family has loc 0 and scale 1."""
        lower, upper = self.source._get_support(*values[:-2]) if self.is_plain else self.support(values)
        return lower, upper

    def bulk(self, values: Sequence[Array]) -> Any:
        """Likewise two quantiles, one on each side of the median."""
        p = np.array([[0.27], [0.73]])
        if self.is_plain and all(value.size == 1 for value in values) and np.all(self.source._argcheck(*values[:-2])):
            return self.source._ppf(p.ravel(), *(shape.repeat(2) for shape in values[:-2]))
        return self.call("ppf", "icdf", values, p)

    def accepts(self, values: Sequence[Any]) -> bool:
        """SciPy's own check lets through an infinite shape that it cannot compute with, so that is tried."""
        if np.isnan(self.support(values)[0]).any():
            return False
        if all(np.isfinite(value).all() for value in values):
            return True
        median = self.at_log_odds(np.zeros(1), values)
        return bool(np.isfinite(self.call("logpdf", "logpdf", values, median)).all())

    def location_and_scale(self, values: Sequence[Any]) -> tuple[Any, Any]:
        """Those among `values`, or else 0 and 1."""
        named = dict(zip(self.parameters, values, strict=True))
        return named.get("loc", named.get("mu", 0.0)), named.get("scale", named.get("sigma", 1.0))

    def ordinary_sets(self, values: Sequence[float | None]) -> list[list[float]]:
        """`filled`, with free shapes of each kind of size."""
        placing = self.location_and_scale(list(self.parameters))
        shapes = [k for k, name in enumerate(self.parameters) if name not in placing]
        sets = (self.filled(values, 0, kind) for kind in range(len(_SIZES)))
        return list({tuple(one[k] for k in shapes): one for one in sets}.values())

    def filled(self, values: Sequence[float | None], trial: int, kind: int = 0) -> list[float]:
        """`values`, with each None replaced by an ordinary valid value; another one for each `trial`."""
        domains = list(self.parameters.values())
        for attempt in range(_ATTEMPTS):  # only SciPy knows its joint constraints, such as a < b
            spacing, offset = _SPACINGS[attempt % 3], _NEXT_TRIAL * trial
            plain = _SIZES[(attempt // 3 + kind) % 4] + offset + attempt // 12
            candidates = [
                min(max(plain + spacing * k, lower + _MARGIN + offset), upper - _MARGIN - offset)
                for k, (lower, upper, _) in enumerate(domains)
            ]
            result = [
                candidate if value is None else value for value, candidate in zip(values, candidates, strict=True)
            ]
            if self.accepts(result):
                return result
        raise ValueError(f"found no valid parameters for SciPy's {self!r}; fix some of them")

    def landmarks(self, values: Sequence[float]) -> list[float]:
        """The ends of the support, with the median and a quantile on each side of it between them."""
        lower, upper = self.support(values)
        inner = self.at_log_odds(_LANDMARK_LOG_ODDS * np.array([-1.0, 0.0, 1.0]), values)
        return [float(lower), *inner.tolist(), float(upper)]

    def quantile(self, inputs: list[bytearray], _wanted: int) -> Sequence[Array]:
        """The callback from log-odds to x."""
        log_odds, *values = map(np.frombuffer, inputs)
        return [self.at_log_odds(log_odds, values)]

    def at_log_odds(self, log_odds: Array, values: Sequence[Any]) -> Array:
        """The quantiles, for log-odds and parameters that broadcast together."""
        log_odds = np.broadcast_arrays(log_odds, *values)[0]
        with np.errstate(all="ignore"):
            tail = np.exp(-np.logaddexp(0, np.abs(log_odds)))
        x = np.full(log_odds.shape, np.nan)
        for side, names in ((log_odds <= 0, ("ppf", "icdf")), (log_odds > 0, ("isf", "iccdf"))):
            if side.any():
                own = [np.broadcast_to(v, x.shape)[side] if np.size(v) > 1 else v for v in values]
                x[side] = self.call(*names, own, tail[side])
        return x

    def logs(self, names: tuple[str, ...], x: Array, values: Sequence[Array]) -> Array:
        """The log-density, or the logs of the two tails, along a new last axis but one."""
        if names == ("logpdf",):  # many of SciPy's formulas give nan at infinity
            return np.where(np.isinf(x), -np.inf, self._standard("logpdf", x, values))[..., None, :]
        logs = {name: self._standard(name, x, values) for name in names if name not in self.lacks}
        if len(logs) < len(names):
            cdf, sf = self._standard("cdf", x, values), self._standard("sf", x, values)
            logs.setdefault("logcdf", np.where(cdf < sf, np.log(cdf), np.log1p(-sf)))
            logs.setdefault("logsf", np.where(cdf < sf, np.log1p(-cdf), np.log(sf)))
        return np.stack([logs[name] for name in names], axis=-2).astype(float, copy=False)

    def _standard(self, name: str, x: Array, values: Sequence[Array]) -> Any:
        """A function of x, where a classic family has loc 0 and scale 1.

        Inside the support its own formula is called. The public method would first copy each shape for every point,
        and then take its gamma functions at each, which is several times slower.
        """
        source, shapes = self.source, values[:-2]
        if not (self.is_plain and np.all(source._argcheck(*shapes)) and source._open_support_mask(x, *shapes).all()):
            return self.call(name, name.replace("sf", "ccdf"), values, x)
        x = np.broadcast_arrays(x, *shapes)[0]
        flat = [shape if shape.size == 1 else np.broadcast_to(shape, x.shape).ravel() for shape in shapes]
        return np.broadcast_to(getattr(source, f"_{name}")(x.ravel(), *flat), x.size).reshape(x.shape)

    def probe_tail(self, values: Sequence[float], depths: Array, *, upper: bool) -> tuple[Array, Array]:
        """The points t, at `depths` past the bulk, where the density is still positive, and -log(dP/dt) at each."""
        end, direction = float(self.support(values)[upper]), 1 if upper else -1
        low, high = self.at_log_odds(np.array([-1.0, 1.0]), values)
        if math.isinf(end):
            x = direction * max(abs(low), abs(high)) * np.exp(depths)
            t = log_dx_dt = np.log(np.abs(x))
        else:
            distance = abs(end - (high if upper else low)) * np.exp(-depths)
            x = end - direction * distance[distance > 1e-10 * abs(end)]  # so that six digits of it survive
            log_dx_dt = np.log(np.abs(x - end))
            t = -log_dx_dt
        g = -(self.call("logpdf", "logpdf", values, x) + log_dx_dt)
        # A density that SciPy computes outside log space loses its digits as it underflows.
        usable = np.isfinite(g) & ((g + log_dx_dt < _SUBNORMAL_LOGS[0]) | (g + log_dx_dt > _SUBNORMAL_LOGS[1]))
        return t[usable], g[usable]


@public
def _restore_scipy_family(source: Any) -> ScipyFamily:
    from scipy import stats

    if isinstance(source, str):
        source = getattr(stats, source) if isinstance(getattr(stats, source), type) else _as_shipped(source)
    return ScipyFamily(source)


def family_and_values(dist: Any) -> tuple[ScipyFamily, dict[str, Any]]:
    """The family of whatever SciPy calls a continuous distribution, and the parameters that it has fixed."""
    from scipy import stats

    if isinstance(dist, str):
        names = [name for name in stats.__all__ if _is_family(getattr(stats, name))]
        if dist not in names:
            raise unknown_name("continuous SciPy distribution", dist, names)
        dist = getattr(stats, dist)
    if _is_family(dist):
        return ScipyFamily(dist), {}
    if isinstance(dist, stats.distributions.rv_frozen) and isinstance(dist.dist, stats.rv_continuous):
        family = ScipyFamily(dist.dist)
        return family, {"loc": 0, "scale": 1} | dict(zip(family.parameters, dist.args, strict=False)) | dist.kwds
    if not _is_family(type(dist)) and not isinstance(dist, stats.Mixture):
        kind = getattr(getattr(dist, "dist", dist), "name", None) or type(dist).__name__
        raise ValueError(f"from_scipy needs a continuous SciPy distribution, and {kind} is not one")
    stock = next((cls for cls in type(dist).__mro__ if getattr(stats, cls.__name__, None) is cls), None)
    if _is_family(stock) and type(dist).__module__.startswith("scipy."):  # a subclass of your own is another law
        family = ScipyFamily(stock)
        return family, {name: getattr(dist, name) for name in family.parameters}
    if np.ndim(dist.median()):
        raise ValueError("from_scipy needs a random variable with scalar parameters")
    return ScipyFamily(dist), {}


def _is_family(candidate: object) -> bool:
    from scipy import stats

    if isinstance(candidate, type):  # SciPy does not export the base class of its continuous random variables
        return issubclass(candidate, stats.Normal.__mro__[1])
    return isinstance(candidate, stats.rv_continuous)


class Logs(NamedTuple):
    """The callback from x and the parameters to some of a family's logs, and then to their derivatives.

    Those come from five-point central differences in the inputs at the positions `active`.
    """

    family: ScipyFamily
    names: tuple[str, ...]
    active: tuple[int, ...]

    def __call__(self, buffers: list[bytearray], wanted: int) -> Sequence[Array]:
        inputs = [np.frombuffer(buffer) for buffer in buffers]
        inputs[0] = np.broadcast_arrays(*inputs)[0]
        with np.errstate(all="ignore"):
            if wanted > len(self.names):
                found = self._with_derivatives(inputs, wanted)
            else:
                found = [self.family.logs(self.names, inputs[0], inputs[1:])]
        return [row for rows in found for row in rows][:wanted]

    def _with_derivatives(self, inputs: list[Array], wanted: int) -> list[Array]:
        size = len(self.active)
        has_second = wanted > len(self.names) * (1 + size)
        pairs = [(i, j) for i in range(size) for j in range(i, size)] if has_second else []
        directions = [(i, i) for i in range(size)] + [(i, j) for i, j in pairs if i != j]
        ends = self.family.ends(inputs[1:])
        steps = [self._step(inputs, k, ends) for k in self.active]
        moved = list(inputs)
        for i, k in enumerate(self.active):
            offsets = np.append(0, np.outer([i in direction for direction in directions], _OFFSETS))[:, None]
            moved[k] = inputs[k] + np.where(offsets == 0, 0, offsets * steps[i])  # a step is nan at infinity
        centre, around = np.split(self._around(moved, 1 + len(directions) * len(_OFFSETS)), [1])
        rises = np.where(around == centre, 0, around - centre).reshape(len(directions), len(_OFFSETS), -1)
        first, bends = np.moveaxis((_STENCILS @ rises).reshape(len(directions), 2, *centre[0].shape), 1, 0)
        along = dict(zip(directions, bends, strict=True))
        second = [along[i, j] if i == j else (along[i, j] - along[i, i] - along[j, j]) / 2 for i, j in pairs]
        return [centre[0], *(first[i] / steps[i] for i in range(size))] + [
            value / (steps[i] * steps[j]) for value, (i, j) in zip(second, pairs, strict=True)
        ]

    def _around(self, moved: list[Array], count: int) -> Array:
        """The logs at each point of the stencil. Long columns take a call each, in which a shape is one number."""
        if moved[0].shape[-1] < _LONG:
            return self.family.logs(self.names, moved[0], moved[1:])
        calls = ([column[k] if column.ndim > 1 else column for column in moved] for k in range(count))
        return np.stack([self.family.logs(self.names, x, values) for x, *values in calls])

    def _step(self, inputs: list[Array], k: int, ends: tuple[Any, Any]) -> Array:
        """The step in input k: small beside the input, and at each point beside the way to an end that it nears."""
        x, *values = inputs
        if k == 0:
            low, high = self.family.bulk(values)
            step = _STEP * np.maximum(high - low, 0.1 * np.abs(x - low))
            return np.asarray(np.fmin(step, _STEP * np.minimum(np.abs(x - ends[0]), np.abs(ends[1] - x))))
        domain = list(self.family.parameters.values())[k - 1]
        room = np.minimum(inputs[k] - domain.lower, domain.upper - inputs[k])
        step = usual = _STEP * np.minimum(room, np.maximum(np.abs(inputs[k]), 1))
        shifted = [value + usual if k == at else value for at, value in enumerate(values, 1)]
        for before, after in zip(ends, self.family.ends(shifted), strict=True):
            if np.any(before != after):
                change = np.abs((x - after) / (x - before) - 1)
                step = np.minimum(step, np.where(change > 0, _STEP * usual / change, np.inf))
        return np.asarray(step)
