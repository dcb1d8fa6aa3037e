"""What the steps that hold other chains share."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from gfam._asymptotics import Undecided
from gfam._compiler.graph import Node, Operand
from gfam._compiler.solve import solved
from gfam._compiler.tracer import State, Tracer
from gfam._steps.chain import Chain
from gfam._steps.elementary import LogRatio
from gfam._steps.step import End, Step

if TYPE_CHECKING:
    from gfam._asymptotics.leading import Leading


class Combination(Step):
    """Sends its input down the chains among its fields."""

    @property
    def branches(self) -> tuple[Chain, ...]:
        return tuple(field for field in self.fields if isinstance(field, Chain))

    def parts(self) -> Iterator[Step]:
        yield self
        for branch in self.branches:
            yield from branch.parts

    def from_log(self) -> tuple[Step, ...] | None:
        if not all(branch.starts_with_log for branch in self.branches):
            return None
        return (type(self)(*(field.from_log() if isinstance(field, Chain) else field for field in self.fields)),)

    @property
    def has_start(self) -> bool:
        return any(step.has_start for branch in self.branches for step in branch.steps)

    @property
    def is_proper(self) -> bool:
        return all(branch.is_proper for branch in self.branches)

    def between_quantiles(self, tracer: Tracer, state: State, side: Operand, *, cornered: bool) -> State:
        """Solve for the input, from the lesser of the two branches' own if `side` is negative, else the greater."""
        state = tracer.unwound(state)
        if in_logs := self.from_log():
            step = cast(Combination, in_logs[0])
            return LogRatio(1, False).inverse(tracer, step.between_quantiles(tracer, state, side, cornered=cornered))
        with tracer.roughly():
            one, other = (tracer.unwound(branch.inverse(tracer, state)).value.value() for branch in self.branches)
        start = tracer.graph.if_below((one - other) * side, 0, other, one)
        start = start if tracer.fast else tracer.graph.if_below(tracer.graph.absolute(start), math.inf, start, 0)
        cornered = cornered or self.has_start or not self.is_proper
        return self.unless_cured(tracer, state, solved(tracer, state, start, self.forward, cornered=cornered))

    def unless_cured(self, tracer: Tracer, state: State, found: State) -> State:
        """Infinity in place of a root, where `state` is more than is ever reached."""
        if tracer.fast or self.is_proper:
            return found
        never = State.at(tracer.graph.node(math.inf))
        return tracer.either(
            state.value.value(), tracer.unwound(self.forward(tracer, never)).value.value(), found, never
        )

    def shared_leading(self, v: Leading, at: End) -> list[Leading]:
        """Of each branch, if they all reach this end."""
        if (at.upper and not all(branch.is_proper for branch in self.branches)) or any(
            np.any(branch.support(at.values)[at.upper] != at.before) for branch in self.branches
        ):
            raise Undecided
        return [branch.leading(v, at.values, at.upper) for branch in self.branches]


def unless_overflowed(tracer: Tracer, total: State, branches: Sequence[State], first_wins: Node) -> State:
    """Where a combination is beyond a double, one branch stands for it, and keeps its excess."""
    if not any(branch.lower or branch.upper for branch in branches):
        return total
    winner = tracer.either(first_wins, 0, branches[1], branches[0])
    return tracer.either(tracer.graph.absolute(total.value.value()), math.inf, total, winner)
