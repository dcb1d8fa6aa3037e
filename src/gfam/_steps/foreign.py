"""A SciPy distribution as a step. The machine calls back into Python for it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from gfam._asymptotics import NoSeries, Undecided
from gfam._base.parameters import Number, Slot, Values, number
from gfam._compiler.graph import Node, Partials
from gfam._compiler.solve import at_root, solved
from gfam._compiler.tracer import Parameter, State, Tracer
from gfam._steps.step import End, Interval, Step

if TYPE_CHECKING:
    from flint import arb_series

    from gfam._asymptotics.balls import Balls
    from gfam._asymptotics.growth import Growth
    from gfam._asymptotics.leading import Leading
    from gfam._asymptotics.local_series import LocalSeries
    from gfam._steps.placement import Placer, Spot
    from gfam._steps.scipy_family import ScipyFamily

_SCORED = 32  # points on which starts are compared


class _Placing(NamedTuple):
    """A start: the location and the scale that suit the shapes in `given`, and the ends of the standard support."""

    loglik: float
    given: list[float]
    at: float
    size: float
    start: float
    end: float


class Foreign(Step):
    """x -> the odds chart of a SciPy distribution."""

    family: ScipyFamily
    parameters: tuple[Number, ...]

    is_compiled: ClassVar[bool] = False
    has_exact_derivatives: ClassVar[bool] = False  # they are finite differences
    has_exact_tails: ClassVar[bool] = False  # many are 1 - cdf, and their asymptotes are fitted
    has_own_density: ClassVar[bool] = True

    def arguments(self, values: Values) -> list[Any]:
        return [number(parameter, values) for parameter in self.parameters]

    def forward(self, tracer: Tracer, state: State) -> State:
        state = tracer.unwound(state)
        graph, x = tracer.graph, state.value.value()
        parameters = [tracer.parameter(number) for number in self.parameters]
        inputs, log_scale = [x, *(parameter.value for parameter in parameters)], graph.node(0)
        if self.family.classic:  # the differences in one standardised x then serve for x, loc and scale
            *shapes, loc, scale = parameters
            standard = _standardised(x - loc.value, scale)
            inputs, log_scale = [standard, *(shape.value for shape in shapes), graph.node(0), graph.node(1)], scale.log
        # A callback that nothing reads is dropped, so exact data never ask SciPy for a cdf.
        log_cdf, log_sf = self._called(("logcdf", "logsf"), inputs)
        log_pdf = self._called(("logpdf",), inputs)[0] - log_scale
        after = state.moved(log_cdf - log_sf, log_pdf - log_cdf - log_sf)
        return after._replace(log_density=state.log_slope + log_pdf)

    def _called(self, names: tuple[str, ...], inputs: list[Node]) -> list[Node]:
        """SciPy's functions of these names, with their derivatives."""
        from gfam._steps.scipy_family import Logs

        graph, active = inputs[0].graph, [node for node in inputs if node.active]
        callback = Logs(self.family, names, tuple(k for k, node in enumerate(inputs) if node.active))

        def output(function: int, k: int) -> Node:
            return graph.apply(callback, *inputs, output=len(names) * k + function)

        def partials(function: int) -> Partials:
            size = len(active)
            pairs = [(i, j) for i in range(size) for j in range(i, size)]
            first = [output(function, 1 + i) for i in range(size)]
            return first, {pair: output(function, 1 + size + k) for k, pair in enumerate(pairs)}

        return [graph.custom(output(k, 0), active, partial(partials, k)) for k in range(len(names))]

    def inverse(self, tracer: Tracer, state: State) -> State:
        inputs = [tracer.parameter(parameter).value for parameter in self.parameters]
        state = tracer.unwound(state)
        # SciPy would search point by point, so it gives only the median.
        if tracer.exact and "ppf" in self.family.lacks:
            return solved(tracer, state, tracer.graph.apply(self.family.quantile, 0, *inputs), self.forward)
        return at_root(
            tracer, state, tracer.graph.apply(self.family.quantile, state.value.value(), *inputs), self.forward
        )

    def support(self, ends: Interval, values: Values) -> Interval:
        given = [None if np.ndim(value) == 0 and math.isnan(value) else value for value in self.arguments(values)]
        if all(value is not None for value in given):
            return self.family.support(given)
        # Only trials tell what moves an end. The generalised Pareto's shape does so only when it is negative.
        trials = [self.family.filled(given, trial) for trial in (0, 1)]
        signed = [
            value is None and domain.lower < 0
            for value, domain in zip(given, self.family.parameters.values(), strict=True)
        ]
        trials.append([-value if negate else value for value, negate in zip(trials[0], signed, strict=True)])
        first, *others = (np.array(self.family.support(trial)) for trial in trials)
        stays = np.all([(other == first) | np.isnan(other) for other in others], axis=0)
        lower, upper = np.where(stays, first, np.nan)
        return lower, upper

    def tail(self, v: Growth, at: End) -> Growth:
        from gfam._steps.scipy_tails import minus_log_mass

        t = -abs(v - float(at.before)).log() if at.is_finite else abs(v).log()
        size = minus_log_mass(self.family, tuple(map(float, self.arguments(at.values))), at.upper, t)
        return size if at.upper else -size

    def leading(self, v: Leading, at: End) -> Leading:
        raise Undecided

    def series(self, v: LocalSeries, values: Values) -> LocalSeries:
        raise NoSeries("SciPy gives no series for the outer distribution")

    def ball(self, v: arb_series, balls: Balls) -> arb_series:
        raise ValueError(f"SciPy computes {self.family!r} in doubles with no bound on its error, so nothing is proved")

    def place(self, spot: Spot, placer: Placer) -> Spot | None:
        """Match the spread and the middle of SciPy's family to the data's, within a support that covers them."""
        family, data, fixed = self.family, placer.data, self.arguments(placer.values)
        location, scale = family.location_and_scale(self.parameters)
        # The wrong kind of shape can put a pole on an end of the support, and every climb would then creep up that.
        placings = [self._placing(given, location, scale, placer) for given in family.ordinary_sets(fixed)]
        _, given, at, size, start, end = max(placings, key=lambda placing: placing.loglik)
        for parameter, value in zip(self.parameters, given, strict=True):
            if isinstance(parameter, Slot):
                placer.adjust(parameter, centre=math.log(value) if parameter.domain.positive else value)
        placer.adjust(scale, placer.stretching, centre=math.log(size))
        if placer.locate(location, at, data.spread) and placer.cover_data and 0 in (start, end):
            placer.adjust(location, None, **({"upper": data.least} if start == 0 else {"lower": data.most}))
        return None

    def _placing(self, given: list[float], location: Number, scale: Number, placer: Placer) -> _Placing:
        family, data = self.family, placer.data
        old_at, old_size = family.location_and_scale(given)
        start, low, middle, high, end = ((value - old_at) / old_size for value in family.landmarks(given))

        at, is_located = old_at, not placer.is_free(location)
        size = abs(data.centre - at) / middle if is_located and start == 0 else data.spread / (high - low) * 2
        if math.isfinite(end) and (is_located or math.isfinite(start)):
            reach = max(data.most - (at if is_located else data.least), 1e-300)
            size = 1.2 * reach / (end - (0 if is_located else start))
        if not (size > 0 and placer.is_free(scale)):
            size = number(scale, placer.values) or 1.0
        if not is_located:
            margin = 0.05 * data.spread
            at = max(data.centre - size * middle, data.most + margin - size * end)
            at = min(at, data.least - margin - size * start)
        x = old_at + old_size * (data.points[:: len(data.points) // _SCORED + 1] - at) / size
        loglik = np.sum(family.call("logpdf", "logpdf", given, x) + math.log(old_size / size))
        return _Placing(loglik if loglik < math.inf else -math.inf, given, at, size, start, end)

    def refusal(self, values: Values, names: Sequence[str]) -> str | None:
        given = {names[slot.position]: values[slot.position] for slot in self.parameters if isinstance(slot, Slot)}
        if all(value is not None for value in given.values()) and not self.family.accepts(self.arguments(values)):
            return f"SciPy's {self.family!r} does not accept the parameters {given}"
        return None

    def ordinary(self, values: Values, trial: int) -> dict[int, float]:
        filled = zip(self.parameters, self.family.filled(self.arguments(values), trial), strict=True)
        return {slot.position: value for slot, value in filled if isinstance(slot, Slot)}


def _standardised(distance: Node, scale: Parameter) -> Node:
    """distance / scale, rounded as SciPy rounds it, so that the ends of the support stay where SciPy has them."""
    graph = distance.graph
    z = graph.apply("divide", distance, scale.value)

    def partials() -> Partials:
        finite, inverse = graph.if_below(graph.absolute(z), math.inf, z, 0), 1 / scale.value
        return (inverse, -finite), {(0, 1): -inverse, (1, 1): finite}

    return graph.custom(z, [distance, scale.log], partials)
