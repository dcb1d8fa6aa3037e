"""From a graph to a program that can be run."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gfam._base.parameters import Values
from gfam._base.typing import Array
from gfam._core import kernels
from gfam._core.graph import VARYING, Node, listing


class Compiled:
    def __init__(self, listing: dict[str, Any], columns: tuple[str, ...]) -> None:
        self.listing = listing  # the arguments of a `Program`, which are the same for every instruction set
        self.columns = columns  # the inputs that it reads, in order

    @cached_property
    def program(self) -> kernels.Program:
        return kernels.Program(**self.listing)

    @cached_property
    def iterates(self) -> bool:
        """Whether it solves for a root at each point."""
        return any(op == "solve_begin" for op, *_ in self.listing["stages"][VARYING])

    def run(self, values: Values, columns: Mapping[str, Array], results: Iterable[Array]) -> bool:
        """Fill `results` point by point; true if all are finite. An array in `values` is the column of its position."""
        vector = np.array([value if isinstance(value, float) else math.nan for value in values])
        inputs = [values[int(name)] if name.isdecimal() else columns[name] for name in self.columns]
        return self.program.map(vector, inputs, list(results))


def assemble(results: Sequence[Node], parameters: int) -> Compiled:
    """A program that computes `results` from a vector of `parameters` values and the graph's columns."""
    return Compiled(*listing(results, parameters))
