"""A large sample as a few sums of one variable, and the likelihood that is summed over those.

With scalar parameters, an exact or one-sided observation adds a smooth function of one number, and late entry takes
one away. The core gives such a sum to rounding from a few hundred nodes, and checks it at every call.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any, Literal, TypeAlias

import numpy as np

from gfam._base.parameters import Slot
from gfam._base.typing import Array
from gfam._compiler.assemble import Compiled, assemble
from gfam._compiler.derivatives import differentiate
from gfam._compiler.tracer import Tracer
from gfam._core import kernels
from gfam._core.objective import Objective
from gfam._evaluation.criterion import Criterion, likelihood_terms, origin_of
from gfam._evaluation.sample import Sample, joined, merged
from gfam._evaluation.summary import LARGEST, SORTED_UP_TO, Summary
from gfam._evaluation.terms import Kind, record_term
from gfam._model.law import Law
from gfam._steps.affine import Divide, Scale
from gfam._steps.beta import Beta
from gfam._steps.chain import Chain

Part: TypeAlias = Literal["logpdf", "logsf", "logcdf", "entry"]

FEWEST_ROWS = 2000  # with fewer, a pass over them all is about as quick
# A step that flattens its input by more than this could shrink an earlier step's whole range below the checks.
_FLATTEST = 1e-6


class Compressed:
    """A sample for laws that start at `origin`: a summary of each part, and in `spans` the rows with two ends."""

    def __init__(self, parts: dict[Part, Summary], spans: Sample | None, origin: float) -> None:
        self.parts, self.spans, self.origin = parts, spans, origin
        self._panels: dict[Part, kernels.Panels] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Compressed, (self.parts, self.spans, self.origin)

    @classmethod
    def of(cls, sample: Sample, origin: float, **options: float) -> Compressed:
        """`options` are those of `Summary.of`."""
        lower, upper, weights, entry = sample.lower, sample.upper, sample.weights, sample.entry
        if sample._is_plain:
            return cls({"logpdf": Summary.of(lower, None, **options)}, None, origin)
        exact, right = lower == upper, upper == math.inf
        members: dict[Part, Any] = {"logpdf": exact, "logsf": right & (lower > origin)}
        members["logcdf"] = (lower <= origin) & ~(exact | right)
        if entry is not None:
            entered = entry > origin
            members["logsf"] &= entry < lower
            members["logcdf"] &= ~entered
            members["entry"] = entered & (exact | members["logsf"])
        counted = np.True_ if weights is None else weights > 0
        if sample.deadline is not None:  # a row with a deadline stays whole
            members = {part: rows & (sample.deadline == math.inf) for part, rows in members.items()}
        parts = {}
        columns: dict[Part, Array | None] = {"logpdf": lower, "logsf": lower, "logcdf": upper, "entry": entry}
        for part, column in columns.items():
            if column is not None and len(rows := np.flatnonzero(members[part] & counted)):
                parts[part] = Summary.of(column[rows], None if weights is None else weights[rows], **options)
        rows = np.flatnonzero(~(members["logpdf"] | members["logsf"] | members["logcdf"]) & counted)
        return cls(parts, merged(sample._take(rows)) if len(rows) else None, origin)

    @classmethod
    def joined(cls, chunks: Sequence[Compressed]) -> Compressed:
        names = dict.fromkeys(part for chunk in chunks for part in chunk.parts)
        parts = {part: Summary.joined([one.parts[part] for one in chunks if part in one.parts]) for part in names}
        spans = [chunk.spans for chunk in chunks if chunk.spans is not None]
        return cls(parts, merged(joined(spans)) if spans else None, chunks[0].origin)

    @property
    def is_in_range(self) -> bool:
        return all(max(-part.least, part.most) <= LARGEST for part in self.parts.values())

    def panels(self, part: Part) -> kernels.Panels:
        if part not in self._panels:
            self._panels[part] = self.parts[part].panels(self.origin)
        return self._panels[part]

    @cached_property
    def condensed(self) -> Sample:
        """An ordinary sample of a few thousand rows, with the same extremes and smooth sums. It has no late entry."""
        samples = [Sample._of_part(part, *summary.points()) for part, summary in self.parts.items()]
        return joined(samples if self.spans is None else [*samples, self.spans])


def compressed(sample: Sample, origin: float) -> Compressed:
    """Kept with the sample, for the next model."""
    if origin not in sample._compressed:
        sample._compressed[origin] = Compressed.of(sample, origin)
    return sample._compressed[origin]  # type: ignore[no-any-return]


def condensed(sample: Sample, origin: float) -> Sample:
    """`sample`, or if it is very long and has no late entry, a shorter one that serves any smooth law as well."""
    if len(sample) <= SORTED_UP_TO or sample.entry is not None:
        return sample
    return compressed(sample, origin).condensed


def is_compressible(law: Law) -> bool:
    """Whether the checks can vouch for the law: it has one value for each parameter, and can hide no narrow peak."""
    return not law.shape and all(step.is_smooth for step in law.chain.parts)


def likelihood_sum(law: Law, sample: Sample, *, compress: bool = True) -> Criterion:
    """The log-likelihood, compressed if that is safe and pays."""
    if not compress or len(sample) < FEWEST_ROWS or law.shape:
        return Criterion(law, likelihood_terms(law.chain, sample))
    if is_compressible(law) and (data := compressed(sample, origin_of(law.chain))).is_in_range:
        return CompressedCriterion(law, data, partial(_after_bins, law, sample, data))
    return Criterion(law, likelihood_terms(law.chain, merged(sample)))


def _after_bins(law: Law, sample: Sample, data: Compressed, order: int) -> Objective:
    """What gives a sum that `data` cannot: the sorted points, which can be halved further, and then every point."""
    if any(len(part.bins) for part in data.parts.values()):
        data = Compressed.of(sample, data.origin, sorted_up_to=math.inf)
        return CompressedCriterion(law, data, partial(_after_bins, law, sample, data)).total(order)
    return likelihood_sum(law, sample, compress=False).total(order)


class CompressedCriterion(Criterion):
    """`fallback` gives the same sum by other means, for a given order of derivatives."""

    def __init__(self, law: Law, data: Compressed, fallback: Callable[[int], Objective]) -> None:
        super().__init__(law, [] if data.spans is None else likelihood_terms(law.chain, data.spans))
        self._data, self._fallback = data, fallback

    def _compression(self, order: int) -> kernels.Compression | None:
        size = len(self.slots)
        orders = bytes([0, *[1] * size * (order > 0), *[2] * (size * (size + 1) // 2) * (order > 1)])
        terms = [
            kernels.PanelTerm(
                self._data.panels(part), self._programs(part, order), orders, -1 if part == "entry" else 1
            )
            for part in self._data.parts
        ]
        return kernels.Compression(terms, _limits(self.law), partial(self._fallback, order)) if terms else None

    def _programs(self, part: Part, order: int) -> kernels.CompiledTerm:
        kind: Kind = "logsf" if part == "entry" else part
        compiler = partial(_compile, self.law.chain, len(self.law.values), kind, self.slots, order)

        def program(fast: bool) -> tuple[kernels.Program, list[Array]]:
            compiled = compiler(fast)
            return compiled.program, [np.empty(0)] * len(compiled.columns)

        return kernels.CompiledTerm(0, *program(True), partial(program, False))


@lru_cache(maxsize=512)
def _compile(chain: Chain, parameters: int, kind: Kind, free: tuple[Slot, ...], order: int, fast: bool) -> Compiled:
    """Point by point: a term, and up to `order` its gradient and the upper triangle of its Hessian."""
    tracer, size = Tracer(fast=fast, free=free if order else ()), len(free)
    term = record_term(tracer, chain, kind, False)
    seeds = [(node, tracer.graph.node(count)) for node, count in term.terms()]
    found = differentiate(seeds, tracer.variables, order, fast=fast, summed=False)
    triangle = [node for k, node in enumerate(found[size:]) if k // size <= k % size]
    value = term.without_idle_logs().value()
    return assemble([tracer.confined(value) if fast else value, *found[:size], *triangle], parameters + 1)


def _limits(law: Law) -> Array:
    """Rows of a parameter's position, and the range in which it does not flatten too much."""
    rows = []
    for step in law.chain.parts:
        match step:
            case Scale(Slot(position), sign) if not isinstance(step, Divide):
                rows.append((position, _FLATTEST, math.inf) if sign > 0 else (position, 0, 1 / _FLATTEST))
            case Beta():
                rows += [(shape.position, _FLATTEST, math.inf) for shape in step.fields if isinstance(shape, Slot)]
    return np.array(rows, float).reshape(-1, 3)
