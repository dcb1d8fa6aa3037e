"""A typed formula as a step of a chain."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np

from gfam._asymptotics import NoSeries, Undecided
from gfam._asymptotics.growth import Growth, T
from gfam._base.charts import Chart
from gfam._base.parameters import Number, Slot, Values, number
from gfam._base.typing import Array
from gfam._base.warnings import AccuracyWarning
from gfam._compiler.graph import Node
from gfam._compiler.logsum import LogSum
from gfam._compiler.solve import solved
from gfam._compiler.tracer import State, Tracer
from gfam._formula import algebra, audit
from gfam._formula.formula import Formula
from gfam._formula.odds import Odds, fast_odds, log_gain
from gfam._formula.series import Expander
from gfam._formula.starts import best_start, ordinary_sets, valid_sets
from gfam._steps.elementary import Sinh
from gfam._steps.step import End, Warp

if TYPE_CHECKING:
    from flint import arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot

_FAR = np.array([1e40, 1e80])  # log-odds at which a logarithmic factor no longer shows in a slope
_MOST_AUDITED = 256  # sets of array parameters, beside those with each one's least and greatest value
_FEW = 8  # sets, which repay no first look


class Typed(Warp):
    """The v of a formula -> the odds chart of its cdf."""

    formula: Formula
    parameters: tuple[Number, ...]
    variable: str

    has_own_density: ClassVar[bool] = True
    may_lose_digits: ClassVar[bool] = True

    def forward(self, tracer: Tracer, state: State) -> State:
        return self._forward(tracer, state, is_checked=True)

    def _forward(self, tracer: Tracer, state: State, *, is_checked: bool) -> State:
        if tracer.fast:
            return fast_odds(self.formula, self.parameters, tracer, state)
        # An excess passes through a tail that is linear in v. Any other needs the true v.
        graph, whole = tracer.graph, tracer.flattened(state)
        lower, upper = (self.variable == "G" and _growth(self.formula, end) == 0 for end in (False, True))
        passing = state._replace(lower=state.lower if lower else (), upper=state.upper if upper else ())
        given = tracer.unwound(state._replace(lower=() if lower else state.lower, upper=() if upper else state.upper))
        given = given._replace(lower=passing.lower, upper=passing.upper)
        odds = Odds(self.formula, self.parameters, tracer, given, audit.sound_tails(self.formula))
        after = odds.after(given, is_checked=is_checked)
        for end in (False, True):
            if _growth(self.formula, end) > 0:
                after = odds.with_overflow_held(after, end)
        log_density = odds.log_density
        if passing.lower or passing.upper:  # in a linear tail, the log of the density is in proportion to v
            log_density *= graph.apply("exp", (whole.lower[0] if lower else 0) + (whole.upper[0] if upper else 0))
        log_slope = tracer.unwound(state).log_slope.value()
        total = graph.if_below(log_density, -sys.float_info.max, -math.inf, log_density + log_slope)
        return after._replace(log_density=LogSum.of(total))

    def log_density_gain(self, tracer: Tracer, state: State) -> Node | None:
        return log_gain(self.formula, self.parameters, tracer, state)

    def inverse(self, tracer: Tracer, state: State) -> State:
        """The search may pass through points that have lost their digits, but it may not end at one."""
        graph, state = tracer.graph, tracer.unwound(state)
        is_steep = max(_growth(self.formula, end) for end in (False, True)) > 0

        def forward(tracer: Tracer, state: State) -> State:
            state = self._forward(tracer, state, is_checked=False)
            return Sinh().inverse(tracer, state) if is_steep else state  # Newton would creep down an exponential

        if is_steep:
            state = Sinh().inverse(tracer, state)
        target = state.value.value()
        start = target if self.variable == "G" and not is_steep else 0 * graph.clip(target, 1)
        state = solved(tracer, state, start, forward)
        root = state.value.value()
        if tracer.exact and not tracer.fast:
            reached = self.forward(tracer, State.at(root)).value.value()
            root = graph.if_below(graph.clip(reached, 1), 2, root, math.nan)
        # Bisection stops at the largest double.
        return state._replace(value=LogSum.of(graph.if_below(root, sys.float_info.max, root, root * 2)))

    def tail(self, v: Growth, at: End) -> Growth:
        parameters = np.array([at.of(parameter) for parameter in self.parameters], float)
        try:
            mass, is_certain = audit.asymptote(self.formula, parameters, v)
            depth = -mass.log() if mass.sign > 0 else mass
        except Undecided:
            depth, is_certain = Growth(), False
        if not (depth.growing and depth.sign > 0):
            far = audit.read(self.formula, parameters[:, None], np.array([[30.0 * v.sign]]))
            depth, is_certain = abs(v) * float(np.nan_to_num(np.exp(far.log_slope[0, 0]), nan=1)), False
        if not is_certain:
            message = f"the formula's {_TAILS[v.sign > 0]} tail has no expansion that gfam can follow"
            warnings.warn(f"{message}, so it is unsure which moments exist", AccuracyWarning, stacklevel=2)
        return (depth - depth.decay()) * v.sign

    def leading(self, v: Leading, at: End) -> Leading:
        """A generator's tail is mostly a power of its base's. The slope of the log-odds then settles on that power."""
        if self.variable != "G" or _growth(self.formula, v.sign > 0):
            raise Undecided
        values = np.broadcast_arrays(0.0, *(at.of(parameter) for parameter in self.parameters))
        table = np.array(values, float).reshape(len(values), -1)[1:]
        far = audit.read(self.formula, table, np.tile(_FAR * v.sign, (table.shape[1], 1)))
        near, further = (far.log_slope + far.check).T
        if not (np.abs(near - further) < 1e-13).all():
            raise Undecided
        return v.unless_log().times(np.exp(further).reshape(values[0].shape)[()])

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        if self.variable != "G":
            raise NoSeries("the outer distribution is a formula in x")
        variables, is_upper = self.formula.stable.variables, v.side < 0
        own, small = [number(parameter, values) for parameter in self.parameters], v.probability(Chart.ODDS)
        near, far = reversed(variables) if is_upper else variables
        expand = Expander({near: small, far: 1 - small}, lambda e: float(algebra.value(e, own)), is_upper)
        return v.holding(expand(self.formula.stable.tails[is_upper]), Chart.ODDS)

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        from gfam._formula.balls import odds

        return odds(self.formula, [balls.of(parameter) for parameter in self.parameters], v, balls)

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        best_start(self.formula, self.parameters, placer, None if self.variable == "G" else placer.settled(spot))
        return None

    def ordinary(self, values: Values, trial: int) -> dict[int, float]:
        own = [number(parameter, values) for parameter in self.parameters]
        if any(np.ndim(value) for value in own) or not (sets := valid_sets(self.formula, tuple(own))).shape[1]:
            return {}
        chosen = zip(self.parameters, sets[:, trial % sets.shape[1]].tolist(), strict=True)
        return {slot.position: value for slot, value in chosen if isinstance(slot, Slot)}

    def refusal(self, values: Values, names: Sequence[str]) -> str | None:
        for where, verdict in self._verdicts(values, names):
            if verdict.fault:
                advice = "; if those values are out of bounds, say so with `domains`" if where else ""
                return f"the formula is no cdf{where}: {verdict.fault}{advice}"
        return None

    def hopeless(self, values: Values, names: Sequence[str]) -> str | None:
        """The refusal of ordinary values for the free parameters, if all that were tried are refused."""
        own = tuple(number(parameter, values) for parameter in self.parameters)
        if any(np.ndim(value) for value in own) or None not in own or valid_sets(self.formula, own).shape[1]:
            return None
        filled = list(values)
        for slot, value in zip(self.parameters, ordinary_sets(self.formula, own)[:, 0].tolist(), strict=True):
            filled[cast(Slot, slot).position] = value
        return self.refusal(filled, names)

    def doubt(self, values: Values, names: Sequence[str]) -> str | None:
        for where, verdict in self._verdicts(values, names):
            if verdict.loss:
                return f"the formula loses its digits to cancellation{where}, and is nan near {verdict.loss}"
        return None

    def _verdicts(self, values: Values, names: Sequence[str]) -> list[tuple[str, audit.Verdict]]:
        """Those that find something, each with its parameters in words."""
        own = [number(parameter, values) for parameter in self.parameters]
        if any(value is None for value in own):
            return []
        labels = [names[slot.position] for slot in self.parameters if isinstance(slot, Slot)]
        found = []
        for row, verdict in _audited(self.formula, _representatives(own), self.variable):
            if verdict.fault or verdict.loss:
                given = ", ".join(f"{name}={value:.10g}" for name, value in zip(labels, row, strict=True))
                found.append((f" at {given}" if given else "", verdict))
        return found


_TAILS = ("lower", "upper")


def _representatives(values: Sequence[float | Array]) -> tuple[tuple[float, ...], ...]:
    if all(isinstance(value, float) for value in values):
        return (tuple(values),)  # type: ignore[arg-type]
    table = np.array(np.broadcast_arrays(*values)).reshape(len(values), -1)
    if not table.size:
        return ()
    chosen = np.linspace(0, table.shape[1] - 1, _MOST_AUDITED).round().astype(int)
    if table.shape[1] > _MOST_AUDITED and len(moving := table[np.ptp(table, axis=1) > 0]) == 1:
        chosen = np.argsort(moving[0])[chosen[::4]]  # evenly ranked, these leave no wider gap on a line
    return tuple(dict.fromkeys(map(tuple, table[:, [*chosen, *table.argmin(1), *table.argmax(1)]].T.tolist())))


@lru_cache(maxsize=512)
def _audited(
    formula: Formula, rows: tuple[tuple[float, ...], ...], variable: str
) -> list[tuple[tuple[float, ...], audit.Verdict]]:
    """Of many rows, only those with an extreme value, or that do not pass a first look."""
    if len(rows) > _FEW:
        table = np.array(rows).T
        is_passed = audit.are_plainly_sound(formula, table)
        is_passed[[*table.argmin(1), *table.argmax(1)]] = False
        rows = tuple(compress(rows, ~is_passed))
    return list(zip(rows, audit.verdicts(formula, np.array(rows).T, variable), strict=True)) if rows else []


@lru_cache(maxsize=512)
def _growth(formula: Formula, upper: bool) -> int:
    """1 if the log-odds outgrow v in that tail, 0 if they keep pace, and -1 if they fall behind."""
    mass = formula.stable.rewriter.asymptote(formula.stable.tails[upper], upper)
    if mass is None or mass.sign <= 0:
        return 1
    pace = abs((mass.log() * (T if any(formula.is_finite) else T.exp()) ** -1).limit())
    return 1 if pace == math.inf else 0 if pace else -1
