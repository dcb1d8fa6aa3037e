"""The core's graph of arithmetic, and the types that go with it."""

from collections.abc import Sequence
from typing import TypeAlias

from gfam._core.graph import UNIFORM, Graph, Node, ancestors

Operand: TypeAlias = Node | float
# The first derivatives of a node in its parents, and those second ones, by (i, j) with i <= j, that are not zero.
Partials: TypeAlias = tuple[Sequence[Operand], dict[tuple[int, int], Operand]]

__all__ = ["UNIFORM", "Graph", "Node", "Operand", "Partials", "ancestors"]
