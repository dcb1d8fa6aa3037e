from collections.abc import Callable

from gfam._base.typing import Array

class Objective:
    @property
    def size(self) -> int: ...
    @property
    def n_results(self) -> int: ...

class PythonObjective(Objective):
    def __init__(self, function: Callable[[list[float]], Array], size: int, order: int = 2) -> None: ...
