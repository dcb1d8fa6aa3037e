"""Starting points that already sit on the data."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from gfam._core.newton import GroupSearch
from gfam._evaluation.sample import Sample
from gfam._model.law import Law
from gfam._optimize.axes import SearchSpace
from gfam._optimize.objective import ScaledObjective
from gfam._steps.affine import Affine, Scale
from gfam._steps.normal import Normal

# These are empirical: about the least with which searches of the bundled data sets find the best maximum known.
WARM_UP_STEPS = 12  # a location and a scale alone settle within this many
WARM = 1e-3  # a gain for each observation too small to matter in a start
_STARTS = (1, 6, 16, 36, 60)  # by the number of parameters; then 20 for each, up to 160
_WIDTHS = (0.7, 1.5, 1.5, 2.5, 2.5, 3.5)  # standard deviations of the starts' scatter, in coordinates
_SHRINKS = (1.0, 0.5, 0.2, 0.0)  # towards the centre, of a start with no finite likelihood
_UNIT_VARIANCE = 3.4  # the width of a uniform distribution that has it: about the root of 12


def start_count(size: int) -> int:
    return _STARTS[size] if size < len(_STARTS) else min(20 * size, 160)


def has_one_maximum(law: Law, sample: Sample, linked: Collection[str] = ()) -> bool:
    """Whether the likelihood is known to have no other maximum or ridge, if it has a maximum.

    That of a Gumbel, logistic or normal baseline in x or log x is concave in 1 / spread and location / spread (Pratt,
    1981). It stays so under censoring, and with covariates on the location, but not under truncation. Agreement of the
    first starts is no such sign: on G-families, one search in 13 finds more after ten of them have agreed.
    """
    steps = law.chain.parts[law.chain.starts_with_log :]
    is_baseline = not law.expression.bases and not law.expression.options  # a formula may use a parameter twice
    if not is_baseline or sample._truncations or not all(isinstance(step, Affine | Normal) for step in steps):
        return False
    return not any(isinstance(step, Scale) and step.factor in law.slots(linked) for step in steps)


def centre(likelihood: ScaledObjective, space: SearchSpace) -> Sequence[float]:
    return warm_start(likelihood, space, np.zeros(len(space.axes)), stretch=True)


def warm_start(
    likelihood: ScaledObjective, space: SearchSpace, coordinates: np.ndarray, *, stretch: bool
) -> Sequence[float]:
    """The point at these coordinates, with its baseline moved onto the data, and with `stretch` fitted in width too."""
    moving = _warmed(space, stretch)
    for theta in _ever_plainer(likelihood, space, coordinates):
        solution = likelihood.climb(theta, WARM_UP_STEPS if moving else 0, moving, enough=WARM)
        if solution.value > -np.inf:
            break
    return solution.theta


def _warmed(space: SearchSpace, stretch: bool) -> tuple[int, ...]:
    return space.placing + space.stretching if stretch or not space.placing else space.placing


def _ever_plainer(
    likelihood: ScaledObjective, space: SearchSpace, coordinates: np.ndarray
) -> Iterator[Sequence[float]]:
    """The point at these coordinates, and then others to try if its likelihood is not finite."""
    parameters = likelihood.optimizer.parameters
    for shrink in _SHRINKS:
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
    return (warm_start(likelihood, space, point, stretch=stretch) for point, stretch in _scatter(space, count, rng))


def _scatter(space: SearchSpace, count: int, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, bool]]:
    """The coordinates of each start, and whether to stretch it."""
    yield np.zeros(len(space.axes)), True
    strata = rng.permuted(np.tile(np.arange(count - 1.0)[:, None], len(space.axes)), axis=0)
    scatter = _UNIT_VARIANCE * ((strata + rng.random(strata.shape)) / max(count - 1, 1) - 0.5)
    scatter[:, list(space.placing)] *= 0.5
    if space.is_concave:
        scatter[:, [*space.placing, *space.stretching]] = 0
    for k, row in enumerate(scatter):
        yield _WIDTHS[k // 2 % len(_WIDTHS)] * row, space.is_concave or k % 2 == 0


def group_search(space: SearchSpace, count: int, steps: int) -> GroupSearch:
    """Climbs in the core from the `count` starts that `scattered` gives with the default seed."""
    points, stretches = zip(*_scatter(space, count, np.random.default_rng(0)), strict=True)
    trials = np.array([np.outer(_SHRINKS, point) for point in points])
    warmed = np.array(
        [[at in _warmed(space, stretch) for at in range(len(space.axes))] for stretch in stretches], float
    )
    return GroupSearch(trials, steps, warmed, WARM_UP_STEPS, WARM)
