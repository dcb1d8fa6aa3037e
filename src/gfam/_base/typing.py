from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    Array: TypeAlias = NDArray[np.float64]
else:  # numpy.typing alone would double gfam's import time
    Array, ArrayLike = np.ndarray, Any

Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"

__all__ = ["Array", "ArrayLike", "Seed"]
