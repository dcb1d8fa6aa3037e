# The interface of kernels_baseline, kernels_avx2 and kernels_avx512, which are all built from kernels.pyx.

from collections.abc import Callable, Hashable, Sequence
from typing import TypeAlias

import numpy as np

from gfam._base.typing import Array
from gfam._core.objective import Objective

Instruction: TypeAlias = tuple[Hashable, *tuple[int, ...]]

OUTPUTS: dict[str, tuple[str, ...]]

def set_thread_limit(limit: int) -> None: ...
def get_thread_limit() -> int: ...
def interpolate(table: Array, bits: int, low: float, high: float, values: Array) -> bytearray: ...

class Program:
    def __init__(
        self,
        stages: Sequence[Sequence[Instruction]],
        results: Sequence[int],
        constants: Sequence[float],
        parameters: int,
        sums: int,
        uniform: int,
        columns: int,
        rows: int,
    ) -> None: ...
    def map(self, parameters: Array, inputs: Sequence[Array], outputs: Sequence[Array]) -> bool: ...
    def at(self, parameters: Array, x: float) -> float: ...

class CompiledTerm:
    def __init__(
        self,
        length: int,
        fast: Program,
        fast_data: Sequence[Array],
        make_careful: Callable[[], tuple[Program, Sequence[Array]]],
    ) -> None: ...

def binned(
    x: Array, weights: Array | None, least: float, middle: float, most: float, spread: float
) -> tuple[bytearray, bytearray]: ...

class Panels:
    def __init__(
        self,
        x: Array,
        weights: Array,
        widths: Array,
        least: float,
        most: float,
        origin: float,
        nodes: Array,
        to_chebyshev: Array,
    ) -> None: ...

class PanelTerm:
    def __init__(self, tree: Panels, programs: CompiledTerm, orders: bytes, sign: float) -> None: ...

class Compression:
    def __init__(self, terms: Sequence[PanelTerm], limits: Array, make_fallback: Callable[[], Objective]) -> None: ...

class Total(Objective):
    def __init__(
        self,
        terms: Sequence[CompiledTerm],
        parameters: Sequence[float],
        free_parameters: Sequence[tuple[int, float, float, bool]],
        results: int,
        compression: Compression | None = None,
    ) -> None: ...
    def complete(self) -> None: ...
    def value(self, theta: object, derivatives: Array | None = None, /) -> float: ...
    def fill(self, thetas: Array, out: Array, count: int, natural: bool = True) -> bool: ...

class GroupTotal(Objective):
    def __init__(self, total: Total, edges: np.ndarray) -> None: ...

class Regressed(Objective):
    def __init__(
        self,
        total: Total,
        rows: Sequence[np.ndarray],
        features: Sequence[tuple[Array | None, float, float, int, int, bool]],
        length: int,
    ) -> None: ...

class Entry:
    def addresses(self) -> tuple[int, int]: ...

class TotalEntry(Entry):
    def __init__(self, total: Total) -> None: ...

class FunctionEntry(Entry):
    def __init__(
        self, fast: Program, careful: Program, parameters: Array, known: Array, low: float, high: float
    ) -> None: ...

class ByRow(Entry):
    def __init__(
        self, total: Total, rows: Sequence[np.ndarray], idle: np.ndarray, length: int, reach: Array, keeps_nan: bool
    ) -> None: ...
    def fill(self, predictors: Array, out: Array) -> None: ...
