from collections.abc import Container, Iterable, Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from gfam._base.typing import Array
from gfam._core.objective import Objective

class Outcome(IntEnum):
    MAXIMUM = 0
    PLATEAU = 1
    DIVERGED = 2
    UNRESOLVED = 3
    STALLED = 4
    MAX_ITERATIONS = 5
    INFEASIBLE = 6
    JOINED = 7
    OUTPACED = 8
    NEEDLE = 9
    EDGE = 10
    EDGE_TOP = 11
    INADMISSIBLE = 12
    CONSTRAINED = 13

class VisitedPaths:
    best: float
    def __init__(self, size: int, capacity: int) -> None: ...

class Penalised(Objective):
    def __init__(self, objective: Objective, constraint: Objective, stiffness: float, target: float) -> None: ...

class Sum(Objective):
    def __init__(self, objective: Objective, other: Objective, weight: float) -> None: ...

class TrustRegion:
    def __init__(
        self, objective: Objective, axes: Sequence[tuple[Any, ...]], weight: float, flat: float, nullity: int
    ) -> None: ...
    def climb(
        self,
        theta: Sequence[float],
        max_steps: int,
        moving: Container[int] | None = None,
        visited: VisitedPaths | None = None,
        enough: float = 0,
    ) -> tuple[Outcome, tuple[float, ...], float]: ...
    def rounding_error(self) -> float: ...
    def curvatures_alone(self) -> list[float]: ...
    def height(self, theta: Sequence[float]) -> float: ...
    def covariance(self, held: Iterable[int] = ()) -> Array: ...
    def coordinates(self, theta: Sequence[float]) -> list[float]: ...
    def parameters(self, coordinates: Sequence[float]) -> tuple[float, ...]: ...

class GroupSearch:
    def __init__(
        self, starts: Array, steps: int, warmed: Array | None = None, warm_steps: int = 0, enough: float = 0
    ) -> None: ...
    def run(self, region: TrustRegion, members: np.ndarray, weights: Array, out: Array) -> None: ...
