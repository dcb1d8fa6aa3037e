"""A distribution's parameter sets as rows, and the way from log-odds back to x in a form that loses nothing."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from gfam._base.charts import Chart
from gfam._base.parameters import Number, number
from gfam._base.typing import Array
from gfam._evaluation.pointwise import fast_then_careful, varying
from gfam._evaluation.programs import compile_function, compile_location
from gfam._properties.foreign import through_scipy
from gfam._properties.scaled import EPSILON, log_weight, pick
from gfam._steps.affine import Offset
from gfam._steps.chain import Chain
from gfam._steps.elementary import LogRatio
from gfam._steps.foreign import Foreign

_FEWEST_FAST = 2048  # points that repay a second program
_MOST_KEPT = 2**22  # bytes of nodes


class Variable(NamedTuple):
    """x = offset + y, or x = scale exp(offset + y) if logarithmic.

    y neither overflows in a heavy tail nor rounds away the spread of a narrow distribution far from 0.
    """

    core: Chain  # from y, or from the log-odds of `foreign`, to the log-odds
    logarithmic: bool = False
    scale: Number = 1.0
    offset: Number = 0.0
    foreign: Foreign | None = None


@lru_cache(maxsize=1024)
def variable_of(chain: Chain) -> Variable:
    chain = chain.to(Chart.ODDS)
    match chain.steps:
        case (LogRatio(scale), Offset(location), *rest):
            return Variable(Chain(tuple(rest), Chart.ODDS), True, scale, location)
        case (LogRatio(scale), *rest):
            return Variable(Chain(tuple(rest), Chart.ODDS), True, scale)
        case (Offset(location), *rest):
            return Variable(Chain(tuple(rest), Chart.ODDS), offset=location)
        case (Foreign(family, parameters), *rest):
            named = dict(zip(family.parameters, parameters, strict=True))
            loc, named = (named["loc"], named | {"loc": 0.0}) if family.classic else (0.0, named)
            return Variable(Chain(tuple(rest), Chart.ODDS), offset=loc, foreign=Foreign(family, tuple(named.values())))
        case _ if chain.starts_with_log:
            return Variable(chain.from_log(), True)
    return Variable(chain)


class Batch:
    """`count` distributions with one chain. Each of `values` is a float, or an array of that length."""

    def __init__(self, chain: Chain, values: Sequence[Any], count: int) -> None:
        self.chain, self.values, self.count = chain, values, count
        self.variable = variable_of(chain)
        self.varying = varying(values)
        self.scale, self.offset = number(self.variable.scale, values), number(self.variable.offset, values)
        self._found: dict[tuple[bytes, bytes, int], tuple[Array, Any, Any]] = {}  # its integrals share their nodes

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        lower, upper = (np.full(self.count, end, float) for end in self.chain.support(self.values))
        return lower, upper

    @cached_property
    def log_unit(self) -> Any:
        """log x - y, in a logarithmic variable; otherwise 0."""
        return np.log(self.scale) + self.offset if self.variable.logarithmic else 0.0

    @property
    def is_estimated(self) -> bool:
        """Whether the way back to x ends in SciPy, whose quantiles and tails come with a doubt."""
        return self.variable.foreign is not None

    def row(self, index: int) -> tuple[float, ...]:
        return tuple([value if isinstance(value, float) else float(value[index]) for value in self.values])

    def take(self, rows: Array | Any) -> Batch:
        return Batch(self.chain, [v if isinstance(v, float) else v[rows] for v in self.values], len(rows))

    def at(self, name: str, rows: Any, x: Array) -> Array:
        """A function, by its careful program, for a line of x in each of `rows`."""
        compiled, out = compile_function(self.chain, len(self.values), name, False, self.varying), np.empty(x.size)
        compiled.run(self._columns(rows, x), {"x": x.ravel()}, [out])
        return out.reshape(x.shape)

    def locate(self, rows: Any, v: Array, results: int) -> Array:
        """The first `results` of y, log |y| and log(dy/dv), for a line of log-odds v in each of `rows`."""
        program = partial(compile_location, self.variable.core, len(self.values), results, self.varying)
        if results < 3 and v.size >= _FEWEST_FAST:
            out = fast_then_careful(program, self._columns(rows, v), v.ravel(), results)
        else:
            program(False).run(self._columns(rows, v), {"x": v.ravel()}, out := np.empty((results, v.size)))
        return out.reshape(results, *v.shape)

    def _columns(self, rows: Any, x: Array) -> list[Any]:
        return [value if isinstance(value, float) else value[rows].repeat(x.shape[1]) for value in self.values]

    def find(self, rows: Any, v: Array, results: int) -> tuple[Array, Any, Any]:
        """`locate`, carried on through a SciPy base, with the doubt which that adds to y and to the slope."""
        key = np.asarray(rows).tobytes(), v.tobytes(), results
        if (answer := self._found.get(key)) is None:
            found, foreign = self.locate(rows, v, results), self.variable.foreign
            doubt, slope_doubt = through_scipy(foreign, self.values, rows, found) if foreign else (0.0, 0.0)
            answer = found, doubt, slope_doubt
            if sum(len(nodes) for _, nodes, _ in self._found) < _MOST_KEPT:
                self._found[key] = answer
        return answer


class Points:
    """Where the log-odds `v` fall. Each line of `v` belongs to one of `rows`; every noise is an absolute error."""

    def __init__(self, batch: Batch, rows: Any, v: Array, *, slope: bool = False) -> None:
        self.batch, self.rows, self.v = batch, rows, v
        self.logarithmic = batch.variable.logarithmic
        self.found, doubt, self.slope_doubt = batch.find(rows, v, 3 if slope else 1 if self.logarithmic else 2)
        self.doubt = doubt + 4 * EPSILON  # the relative error of y, or of its log where that is large
        self.y = self.found[0]

    def of(self, value: Any) -> Any:
        return pick(value, self.rows)

    @property
    def x(self) -> Array:
        shifted = self.y + self.of(self.batch.offset)
        if not self.logarithmic:
            return np.asarray(shifted)
        root = np.exp(0.5 * shifted)
        return np.asarray(self.of(self.batch.scale) * root * root)

    def log_x(self) -> tuple[Array, Any, Array]:
        """log |x|, the sign of x, and the noise in the log."""
        if not self.logarithmic:
            return self.log_deviation(-self.of(self.batch.offset), 0.0)
        return self.y + self.of(self.batch.log_unit), 1.0, self.doubt * np.abs(self.y)

    def log_deviation(self, centre: Any, centre_noise: Any) -> tuple[Array, Any, Array]:
        """The same for x - c, where c has y = `centre`; in a logarithmic variable, for (x - c) / c."""
        gap = self.y - centre
        noise = self.doubt * np.abs(self.y) + centre_noise
        size = np.maximum(np.abs(gap), 1e-3 * noise + 5e-324)  # so that a gap lost to rounding keeps its noise
        if self.logarithmic:
            share = -np.expm1(-size)
            noise = np.where(gap > -700, noise / share * np.exp(np.minimum(gap, 0)), 0.0)
            return np.maximum(gap, 0) + np.log(share), np.sign(gap), noise
        log_y = self.found[1]
        beyond = (log_y > 700) | ((log_y < -700) & (log_y > -np.inf) & (centre == 0))
        noise = np.where(beyond, self.doubt * np.abs(log_y), noise / size)
        return np.where(beyond, log_y, np.log(size)), np.copysign(1, gap), noise

    def log_slope(self) -> tuple[Array, Array]:
        """log(dx/dv), and its noise."""
        log_x = self.log_x()[0] if self.logarithmic else 0.0
        return self.found[2] + log_x, 4 * EPSILON * (np.abs(self.found[2]) + np.abs(log_x) + 1) + self.slope_doubt

    def log_density(self) -> tuple[Array, Array]:
        log_slope, noise = self.log_slope()
        return log_weight(self.v) - log_slope, noise + 2 * EPSILON * np.abs(self.v)
