"""What a search must know of a mixture: where its parts may start, and that like parts can change places."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from gfam._base.charts import Chart
from gfam._base.parameters import Slot
from gfam._evaluation.programs import compile_location
from gfam._model.law import Law
from gfam._optimize.axes import Bounds
from gfam._optimize.design import Design
from gfam._steps.chain import Chain
from gfam._steps.mixture import Mixture
from gfam._steps.step import Step

_CUTS = (0.5, 0.25, 0.75, 0.1, 0.9, 0.03, 0.97)  # the last four are for early failures and for outliers


def divisions(law: Law) -> list[tuple[float, bool]]:
    """Ways to share the data between the parts: a quantile, and whether the first part lies above it."""
    if not any(isinstance(part, Mixture) for part in law.chain.parts):
        return []
    return [(cut, swapped) for cut in _CUTS for swapped in (False, True)]


class Labels:
    """Puts the like parts of each mixture in the order of their medians, with covariates those at a typical row.

    Parts are alike if they differ only in their parameters' names. Their `bounds` must be the same too.
    """

    def __init__(self, design: Design, bounds: Bounds | None = None) -> None:
        self.design, law = design, design.law
        self.law, self.positions = law, [slot.position for slot in law.slots(law.free)]
        self.weights = _weights(law)
        self.bounds = {name: tuple(ends) for name, ends in (bounds or {}).items()}
        pinned = set(self.weights) & {*self.bounds, *design.anchors}
        if len(self.weights) > 1:  # a weight with covariates can follow only two parts, by a change of sign
            pinned |= set(self.weights) & set(design.links)
        self.movable = {law.slot(name).position for name in law.free if name not in pinned}
        mixtures = [part for part in law.chain.parts if isinstance(part, Mixture)]
        inner = [part for outer in mixtures if self._is_open(outer) for part in self._joints(outer)[1:]]
        roots = ((part, self._alike(part)) for part in reversed(mixtures) if part not in inner)  # inner ones first
        self.roots = [(root, groups) for root, groups in roots if groups]

    def ordered(self, theta: Sequence[float]) -> tuple[float, ...]:
        design, names = self.design, self.law.blueprint.names
        values, sources = list(self.law.values), list(names)
        for position, name in zip(self.positions, self.law.free, strict=True):
            values[position] = self._typical(name, theta)
        for root, groups in self.roots:
            self._sort(root, groups, values, sources)
        ordered = list(theta)
        for position, name in zip(self.positions, self.law.free, strict=True):
            for at, source in zip(design.owned(name), design.owned(sources[position]), strict=True):
                if name not in design.links:
                    ordered[at] = values[position]
                elif name in self.weights and values[position] > 0.5:
                    ordered[at] = -theta[at]
                else:
                    ordered[at] = theta[source]
        return tuple(ordered)

    def _typical(self, name: str, theta: Sequence[float]) -> float:
        """A parameter at a typical row. A weight with covariates is given a value that shows if its parts swap."""
        design = self.design
        if name in design.links and name in self.weights:
            return 0.25
        if name in design.anchors:
            slopes = (theta[at] * design.features[at].centre / design.features[at].scale for at in design.owned(name))
            return design.natural(name, design.anchors[name] + sum(slopes))
        value = theta[design.names.index(name)]
        return design.natural(name, value) if design.is_relinked(name) else value

    def _is_open(self, mixture: Mixture) -> bool:
        return isinstance(mixture.weight, Slot) and mixture.weight.position in self.movable

    def _nested(self, branch: Chain) -> Mixture | None:
        """A part that is itself a mixture, with a weight that can move."""
        step, *rest = branch.steps
        return step if isinstance(step, Mixture) and not rest and self._is_open(step) else None

    def _joints(self, mixture: Mixture) -> list[Mixture]:
        return [
            mixture,
            *(
                one
                for part in (mixture.first, mixture.second)
                if (inner := self._nested(part))
                for one in self._joints(inner)
            ),
        ]

    def _leaves(self, mixture: Mixture, values: list[Any], share: float = 1.0) -> Iterator[tuple[Chain, float]]:
        weight = values[mixture.weight.position] if isinstance(mixture.weight, Slot) else mixture.weight
        for branch, part in zip((mixture.first, mixture.second), (weight, 1 - weight), strict=True):
            inner = self._nested(branch) if self._is_open(mixture) else None
            yield from self._leaves(inner, values, share * part) if inner else [(branch, share * part)]

    def _alike(self, root: Mixture) -> list[list[int]]:
        """The groups of its leaves that can change places."""
        kinds: dict[Any, list[int]] = {}
        for at, (branch, _) in enumerate(self._leaves(root, [0.5] * len(self.law.values))):
            kinds.setdefault(self._kind(branch), []).append(at)
        return [group for group in kinds.values() if len(group) > 1]

    def _sort(self, root: Mixture, groups: list[list[int]], values: list[Any], sources: list[str]) -> None:
        """Reorder the `values` of like parts, and with them the names of the parameters that they came from."""
        leaves, before, origins = list(self._leaves(root, values)), list(values), list(sources)
        if not self._is_open(root) and leaves[0][1] != leaves[1][1]:
            return
        shares = [share for _, share in leaves]
        for alike in groups:
            for at, source in zip(alike, sorted(alike, key=lambda k: _median(leaves[k][0], before)), strict=True):
                shares[at] = leaves[source][1]
                for slot, other in zip(leaves[at][0].slots, leaves[source][0].slots, strict=True):
                    values[slot.position], sources[slot.position] = before[other.position], origins[other.position]
        if values != before and self._is_open(root):
            self._reweigh(root, iter(shares), values)

    def _reweigh(self, mixture: Mixture, shares: Iterator[float], values: list[Any]) -> float:
        """Set the weights that give the leaves these shares, and return their total."""
        first, second = (
            self._reweigh(inner, shares, values) if (inner := self._nested(branch)) else next(shares)
            for branch in (mixture.first, mixture.second)
        )
        if isinstance(weight := mixture.weight, Slot):
            values[weight.position] = min(max(first / (first + second), weight.domain.lower), weight.domain.upper)
        return first + second

    def _kind(self, field: Any) -> Any:
        """A key that is equal for two parts that differ only in which free parameters they use."""
        if isinstance(field, Slot) and field.position in self.movable:
            name = self.law.blueprint.names[field.position]
            columns = tuple(self.design.features[at][1:] for at in self.design.owned(name))
            return field.domain, columns, self.design.anchors.get(name), self.bounds.get(name)
        if isinstance(field, Slot):
            fixed = self.law.values[field.position]
            return field if fixed is None else fixed
        if isinstance(field, Chain):
            return field.chart, self._kind(field.steps)
        if isinstance(field, Step):
            return type(field), self._kind(field.fields)
        return tuple(map(self._kind, field)) if type(field) is tuple else field


def _weights(law: Law) -> list[str]:
    weights = [part.weight for part in law.chain.parts if isinstance(part, Mixture)]
    return [law.blueprint.names[weight.position] for weight in weights if isinstance(weight, Slot)]


def _median(branch: Chain, values: list[Any]) -> float:
    found = np.empty((1, 1))
    compile_location(_in_odds(branch), len(values), 1, (), False).run(values, {"x": np.zeros(1)}, found)
    return float(found[0, 0])


@lru_cache(maxsize=128)
def _in_odds(branch: Chain) -> Chain:
    return branch.to(Chart.ODDS)  # one object, by which its program is cached
