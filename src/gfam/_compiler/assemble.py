"""From a graph to a program: share out registers among its instructions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from heapq import heappop, heappush
from typing import Any

import numpy as np

from gfam._base.parameters import Values
from gfam._base.typing import Array
from gfam._compiler.graph import SUMS, VARYING, Node
from gfam._compiler.selection import Instruction, computed, select
from gfam._core import kernels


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


def _last_reads(code: Sequence[Instruction], results: Iterable[Node]) -> dict[Node, int]:
    last: dict[Node, int] = {}
    loop_start = 0
    for at, instruction in enumerate(code):
        for node in instruction.inputs:
            last[node] = at
        if instruction.op == "solve_begin":
            loop_start = at
        elif instruction.op == "solve_step":  # what comes from before the loop is read again on the next round
            inside = {node for body in code[loop_start + 1 : at] for node in body.outputs.values()}
            last.update({node: at + 1 for node, read in last.items() if read > loop_start and node not in inside})
    return last | dict.fromkeys(results, len(code))


def _sum_by_sum(code: Sequence[Instruction]) -> list[Instruction]:
    """Each instruction just before the first sum that needs it, which keeps fewer rows in the cache."""
    needed_by: dict[Node, int] = {}
    end = len(code)
    turns = [end] * end
    for at in reversed(range(end)):
        turn = end
        for node in code[at].outputs.values():
            turn = min(turn, at if node.op in SUMS else needed_by.get(node, end))
        turns[at] = turn
        for node in code[at].inputs:
            if turn < needed_by.get(node, end):
                needed_by[node] = turn
    return [code[at] for at in sorted(range(len(code)), key=turns.__getitem__)]


def assemble(results: Sequence[Node], parameters: int) -> Compiled:
    """A program that computes `results` from a vector of `parameters` values and the graph's columns."""
    results = [computed(node) for node in results]
    code, leaves = select(results)
    code = _sum_by_sum(code)
    constants = [node for node in leaves if node.op == "constant"]
    columns = [node for node in leaves if node.op == "column"]
    sums = [node for instruction in code for node in instruction.outputs.values() if node.op in SUMS]

    register = {node: k for k, node in enumerate(constants)}
    register |= {node: len(constants) + int(node.tag or 0) for node in leaves if node.op == "parameter"}
    uniform = len(constants) + parameters
    written = (node for instruction in code if instruction.stage != VARYING for node in instruction.outputs.values())
    for node in (*sums, *written):
        register[node] = uniform
        uniform += 1
    unread = [uniform, uniform + 1 + len(columns), uniform]  # by stage, where outputs go that nobody reads
    uniform += 1
    register |= {node: uniform + k for k, node in enumerate(columns)}
    rows = len(columns) + 1

    last_read = _last_reads(code, results)
    live = sorted((last_read[node], register[node]) for node in columns)  # a heap
    spare: list[int] = []
    stages: list[list[kernels.Instruction]] = [[], [], []]
    for at, (op, inputs, outputs, stage) in enumerate(code):
        if next(iter(outputs.values())).stage == VARYING:
            while live and live[0][0] <= at:
                spare.append(heappop(live)[1])
            for node in outputs.values():
                if not spare:
                    spare.append(uniform + rows)
                    rows += 1
                register[node] = spare.pop()
                heappush(live, (last_read[node], register[node]))
        wanted = max(outputs) + 1
        targets = [unread[stage]] * (len(kernels.OUTPUTS[op]) if isinstance(op, str) else wanted)
        for k, node in outputs.items():
            targets[k] = register[node]
        stages[stage].append((op, [register[node] for node in inputs], targets, wanted))

    listing = {
        "stages": stages,
        "results": [register[node] for node in results],
        "constants": [node.constant for node in constants],
        "parameters": parameters,
        "sums": len(sums),
        "uniform": uniform,
        "columns": len(columns),
        "rows": rows,
    }
    return Compiled(listing, tuple(str(node.tag) for node in columns))
