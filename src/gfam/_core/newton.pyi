from collections.abc import Container, Sequence
from typing import Any

from gfam._core.objective import Objective

class Trails:
    summit: float
    def __init__(self, size: int, capacity: int) -> None: ...

class Penalised(Objective):
    def __init__(self, objective: Objective, constraint: Objective, stiffness: float, target: float) -> None: ...

class Climber:
    def __init__(
        self, objective: Objective, axes: Sequence[tuple[Any, ...]], weight: float, flat: float, nullity: int
    ) -> None: ...
    def climb(
        self,
        theta: Sequence[float],
        max_steps: int,
        moving: Container[int] | None = None,
        trails: Trails | None = None,
        enough: float = 0,
    ) -> tuple[str, tuple[float, ...], float]: ...
    def grain(self) -> float: ...
    def covariance(self) -> list[float]: ...
    def coordinates(self, theta: Sequence[float]) -> list[float]: ...
    def parameters(self, coordinates: Sequence[float]) -> tuple[float, ...]: ...
