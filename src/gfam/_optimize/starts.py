"""Starting points that already sit on the data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gfam._optimize.axes import SearchSpace
from gfam._optimize.objective import ScaledObjective

# These are empirical: about the least with which searches of the bundled data sets find the best maximum known.
WARM_UP_STEPS = 12  # a location and a scale alone settle within this many
WARM = 1e-3  # a gain for each observation too small to matter in a start
_STARTS = (1, 6, 16, 36, 60)  # by the number of parameters; then 20 for each, up to 160
_WIDTHS = (0.7, 1.5, 1.5, 2.5, 2.5, 3.5)  # standard deviations of the starts' scatter, in coordinates
_UNIT_VARIANCE = 3.4  # the width of a uniform distribution that has it: about the root of 12


def start_count(size: int) -> int:
    return _STARTS[size] if size < len(_STARTS) else min(20 * size, 160)


def centre(likelihood: ScaledObjective, space: SearchSpace) -> Sequence[float]:
    return warm_start(likelihood, space, np.zeros(len(space.axes)), stretch=True)


def warm_start(
    likelihood: ScaledObjective, space: SearchSpace, coordinates: np.ndarray, *, stretch: bool
) -> Sequence[float]:
    """The point at these coordinates, with its baseline moved onto the data, and with `stretch` fitted in width too."""
    moving = space.placing + space.stretching if stretch or not space.placing else space.placing
    for theta in _ever_plainer(likelihood, space, coordinates):
        solution = likelihood.climb(theta, WARM_UP_STEPS if moving else 0, moving, enough=WARM)
        if solution.value > -np.inf:
            break
    return solution.theta


def _ever_plainer(
    likelihood: ScaledObjective, space: SearchSpace, coordinates: np.ndarray
) -> Iterator[Sequence[float]]:
    """The point at these coordinates, and then others to try if its likelihood is not finite."""
    parameters = likelihood.optimizer.parameters
    for shrink in (1.0, 0.5, 0.2, 0.0):
        yield parameters((shrink * coordinates).tolist())
    # With shapes of 1, as the rate that suits a huge shape may be beyond a double.
    yield parameters(
        [-axis.centre / axis.unit if at in space.stretching else 0 for at, axis in enumerate(likelihood.axes)]
    )
    # With the baseline to either side, as a stack of exponentials may overflow at its median.
    for aside in (-4.0, 4.0):
        yield parameters([aside if at in space.placing else 0 for at in range(len(coordinates))])


def scattered(
    likelihood: ScaledObjective, space: SearchSpace, count: int, rng: np.random.Generator
) -> Iterator[Sequence[float]]:
    """`count` warm starts: the centre, then a Latin hypercube at several widths."""
    yield centre(likelihood, space)
    strata = rng.permuted(np.tile(np.arange(count - 1.0)[:, None], len(space.axes)), axis=0)
    scatter = _UNIT_VARIANCE * ((strata + rng.random(strata.shape)) / max(count - 1, 1) - 0.5)
    scatter[:, list(space.placing)] *= 0.5
    for k, row in enumerate(scatter):
        yield warm_start(likelihood, space, _WIDTHS[k // 2 % len(_WIDTHS)] * row, stretch=k % 2 == 0)
