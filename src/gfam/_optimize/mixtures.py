"""What a search must know of a mixture: where its parts may start, and that like parts can change places."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from gfam._base.charts import Chart
from gfam._base.parameters import Slot
from gfam._evaluation.programs import compile_location
from gfam._model.law import Law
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
    """Puts the like parts of each mixture in the order of their medians. Parameters in `pinned` stay in place."""

    def __init__(self, law: Law, pinned: Collection[str] = ()) -> None:
        self.law = law
        self.movable = {law.slot(name).position for name in law.free if name not in pinned}
        mixtures = [part for part in law.chain.parts if isinstance(part, Mixture)]
        inner = [part for outer in mixtures if self._is_open(outer) for part in self._joints(outer)[1:]]
        self.roots = [part for part in reversed(mixtures) if part not in inner]  # inner ones first

    def ordered(self, theta: Sequence[float]) -> tuple[float, ...]:
        positions = [slot.position for slot in self.law.slots(self.law.free)]
        values = list(self.law.values)
        for position, value in zip(positions, theta, strict=True):
            values[position] = value
        for root in self.roots:
            self._sort(root, values)
        return tuple(values[position] for position in positions)

    def _is_open(self, mixture: Mixture) -> bool:
        return isinstance(mixture.weight, Slot) and mixture.weight.position in self.movable

    def _nested(self, branch: Chain) -> Mixture | None:
        """A part that is itself a mixture, with a weight that can move."""
        step, *rest = branch.steps
        return step if isinstance(step, Mixture) and not rest and self._is_open(step) else None

    def _joints(self, mixture: Mixture) -> list[Mixture]:
        return [
            mixture,
            *(one for part in mixture.branches if (inner := self._nested(part)) for one in self._joints(inner)),
        ]

    def _leaves(self, mixture: Mixture, values: list[Any], share: float = 1.0) -> Iterator[tuple[Chain, float]]:
        weight = values[mixture.weight.position] if isinstance(mixture.weight, Slot) else mixture.weight
        for branch, part in zip(mixture.branches, (weight, 1 - weight), strict=True):
            inner = self._nested(branch) if self._is_open(mixture) else None
            yield from self._leaves(inner, values, share * part) if inner else [(branch, share * part)]

    def _sort(self, root: Mixture, values: list[Any]) -> None:
        leaves, before = list(self._leaves(root, values)), list(values)
        if not self._is_open(root) and leaves[0][1] != leaves[1][1]:
            return
        kinds: dict[Any, list[int]] = {}
        for at, (branch, _) in enumerate(leaves):
            kinds.setdefault(self._kind(branch), []).append(at)
        shares = [share for _, share in leaves]
        for alike in (group for group in kinds.values() if len(group) > 1):
            for at, source in zip(alike, sorted(alike, key=lambda k: _median(leaves[k][0], before)), strict=True):
                shares[at] = leaves[source][1]
                for slot, other in zip(leaves[at][0].slots, leaves[source][0].slots, strict=True):
                    values[slot.position] = before[other.position]
        if values != before and self._is_open(root):
            self._reweigh(root, iter(shares), values)

    def _reweigh(self, mixture: Mixture, shares: Iterator[float], values: list[Any]) -> float:
        """Set the weights that give the leaves these shares, and return their total."""
        first, second = (
            self._reweigh(inner, shares, values) if (inner := self._nested(branch)) else next(shares)
            for branch in mixture.branches
        )
        if isinstance(weight := mixture.weight, Slot):
            values[weight.position] = min(max(first / (first + second), weight.domain.lower), weight.domain.upper)
        return first + second

    def _kind(self, field: Any) -> Any:
        """Equal for two parts that differ only in which free parameters they use."""
        if isinstance(field, Slot):
            fixed = self.law.values[field.position]
            return field.domain if field.position in self.movable else field if fixed is None else fixed
        if isinstance(field, Chain):
            return field.chart, self._kind(field.steps)
        if isinstance(field, Step):
            return type(field), self._kind(field.fields)
        return tuple(map(self._kind, field)) if type(field) is tuple else field


def _median(branch: Chain, values: list[Any]) -> float:
    found = np.empty((1, 1))
    compile_location(_in_odds(branch), len(values), 1, ()).run(values, {"x": np.zeros(1)}, found)
    return float(found[0, 0])


@lru_cache(maxsize=128)
def _in_odds(branch: Chain) -> Chain:
    return branch.to(Chart.ODDS)  # one object, by which its program is cached
