"""A SciPy continuous distribution behind the one interface that the kernels call back into."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from gfam._base import public
from gfam._base.checks import unknown_name
from gfam._base.parameters import POSITIVE, REAL, Domain
from gfam._base.typing import Array

Callback = Callable[[list[bytearray], int], Sequence[Array]]

_STEP = 1e-3  # balances the h^4 truncation of the five-point stencil against rounding
_OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])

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

    def accepts(self, values: Sequence[Any]) -> bool:
        """SciPy's own check lets through an infinite shape that it cannot compute with, so that is tried."""
        if np.isnan(self.support(values)[0]).any():
            return False
        if all(np.isfinite(value).all() for value in values):
            return True
        median = self.at_log_odds(np.zeros(1), values)
        return bool(np.isfinite(self.call("logpdf", "logpdf", values, median)).all())

    def filled(self, values: Sequence[float | None], trial: int) -> list[float]:
        """`values`, with each None replaced by an ordinary valid value; another one for each `trial`."""
        domains = list(self.parameters.values())
        for attempt in range(_ATTEMPTS):  # only SciPy knows its joint constraints, such as a < b
            spacing, offset = _SPACINGS[attempt % 3], _NEXT_TRIAL * trial
            plain = _SIZES[attempt // 3 % 4] + offset + attempt // 12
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

    def logs(self, active: tuple[bool, ...]) -> Callback:
        """The callback from x to log F, log S and log f, and their derivatives in the `active` inputs."""
        return _Logs(self, active)

    def three_logs(self, x: Any, values: Sequence[Any]) -> Array:
        logs = {}
        if self.lacks - {"ppf"}:
            cdf, sf = self.call("cdf", "cdf", values, x), self.call("sf", "ccdf", values, x)
            with np.errstate(all="ignore"):
                logs["logcdf"] = np.where(cdf < sf, np.log(cdf), np.log1p(-sf))
                logs["logsf"] = np.where(cdf < sf, np.log1p(-cdf), np.log(sf))
        names = {"logcdf": "logcdf", "logsf": "logccdf", "logpdf": "logpdf"}
        rows = [logs[name] if name in self.lacks else self.call(name, names[name], values, x) for name in names]
        rows[2] = np.where(np.isinf(x), -np.inf, rows[2])  # many of SciPy's formulas give nan there
        return np.stack(rows, axis=-2).astype(float, copy=False)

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


class _Logs:
    """Derivatives come from five-point central differences, all in one call to SciPy."""

    def __init__(self, family: ScipyFamily, active: tuple[bool, ...]) -> None:
        self.family = family
        self.active = [k for k, flag in enumerate(active) if flag]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Logs) and (self.family, self.active) == (other.family, other.active)

    def __hash__(self) -> int:
        return hash(self.family)

    def __call__(self, buffers: list[bytearray], wanted: int) -> Sequence[Array]:
        inputs = [np.frombuffer(buffer) for buffer in buffers]
        centre = self.family.three_logs(inputs[0], inputs[1:])
        if wanted <= 3:
            return list(centre[:wanted])
        with np.errstate(all="ignore"):
            return list(np.concatenate([centre, *self._derivatives(inputs, centre, wanted)])[:wanted])

    def _derivatives(self, inputs: list[Array], centre: Array, wanted: int) -> list[Array]:
        size = len(self.active)
        pairs = [(i, j) for i in range(size) for j in range(i, size)] if wanted > 3 * (1 + size) else []
        directions = [(i, i) for i in range(size)] + [(i, j) for i, j in pairs if i != j]
        steps = [self._step(inputs, k) for k in self.active]
        moved = list(inputs)
        for i, k in enumerate(self.active):
            used = np.array([i in direction for direction in directions])
            moved[k] = inputs[k] + (used[:, None] * _OFFSETS)[..., None] * steps[i]
        around = self.family.three_logs(moved[0], moved[1:])
        far_left, left, right, far_right = np.moveaxis(np.where(around == centre, 0, around - centre), 1, 0)
        first = (8 * (right - left) - (far_right - far_left)) / 12
        along = dict(zip(directions, (16 * (left + right) - (far_left + far_right)) / 12, strict=True))
        second = [along[i, j] if i == j else (along[i, j] - along[i, i] - along[j, j]) / 2 for i, j in pairs]
        return [first[i] / steps[i] for i in range(size)] + [
            value / (steps[i] * steps[j]) for value, (i, j) in zip(second, pairs, strict=True)
        ]

    def _step(self, inputs: list[Array], k: int) -> Array:
        """The step in input k at each point: small beside the input, and beside the way to the support's ends."""
        x, *values = inputs
        name, domain = ("x", REAL) if k == 0 else list(self.family.parameters.items())[k - 1]
        if name in ("x", "loc"):
            low, high = self.family.at_log_odds(np.array([[-1.0], [1.0]]), values)
            natural = np.maximum(high - low, 0.1 * np.abs(x - low))
        else:
            room = np.minimum(inputs[k] - domain.lower, domain.upper - inputs[k])
            natural = np.minimum(room, np.maximum(np.abs(inputs[k]), 1))
        step = np.broadcast_to(_STEP * natural, x.shape)
        shifted = [value + step if k == at else value for at, value in enumerate(inputs)]
        for before, after in zip(self.family.support(values), self.family.support(shifted[1:]), strict=True):
            change = np.abs((shifted[0] - after) / (x - before) - 1)
            step = np.minimum(step, np.where(change > 0, _STEP * _STEP * natural / change, np.inf))
        return np.asarray(step)
