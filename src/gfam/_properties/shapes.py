"""The modes of the density, and the shape of the hazard."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from gfam._base import public
from gfam._base.typing import Array
from gfam._evaluation.pointwise import evaluate
from gfam._model.law import Law
from gfam._properties.scaled import EPSILON, TOLERANCE
from gfam._properties.scan import Curve, grid

_NAMES = {"": "constant", "decreasing-increasing": "bathtub", "increasing-decreasing": "unimodal"}


@public
class HazardShape(str):
    """The name of a hazard's shape: a string, with the places where the hazard turns.

    Attributes
    ----------
    turning_points : tuple of float
        Its peaks and troughs inside the support, ascending.

    Examples
    --------
    >>> import gfam
    >>> shape = gfam.log_logistic(shape=2, scale=3).hazard_shape()
    >>> shape, round(shape.turning_points[0], 9)
    ('unimodal', 3.0)
    """

    turning_points: tuple[float, ...]

    def __new__(cls, name: str, turning_points: Sequence[float] = ()) -> HazardShape:
        shape = super().__new__(cls, name)
        shape.turning_points = tuple(turning_points)
        return shape


def believed(law: Law, name: str, x: Array) -> tuple[Array, Array]:
    """A log function, and the change in it that is too small to believe."""
    y = evaluate(law, name, x)
    noise = TOLERANCE * (1 + np.abs(y))
    if not law.chain.has_exact_tails and name != "logpdf":
        noise += 100 * EPSILON / (evaluate(law, "cdf", x) if name == "logcdf" else evaluate(law, "sf", x))
    return y, np.where(np.isfinite(y), noise, 0.0)


def _curve(law: Law, name: str) -> Curve:
    """On the grid, and at the ends by the limits that the tails give."""
    lower, upper = law.support()
    x = np.concatenate([[lower], grid(law), [upper]])
    y, noise = believed(law, name, x)
    usable = np.isfinite(y) | ((y > 0) & (name == "logpdf"))
    for start, stop in law.chain.gaps(law.values):
        usable |= (start < x) & (x < stop)
    usable[[0, -1]] = True
    if not law.chain.has_exact_tails:  # a finite limit is only an estimate
        for end, neighbour in ((0, 1), (-1, -2)):
            if not math.isinf(y[end]):
                y[end], noise[end] = y[usable][neighbour], noise[usable][neighbour]
    return Curve(x[usable], y[usable], noise[usable])


def modes(law: Law) -> Array:
    law.require_one("modes")
    with np.errstate(all="ignore"):
        curve = _curve(law, "logpdf")
        peaks = [
            curve.locate(partial(evaluate, law, "logpdf"), position, sign)
            for position, sign in curve.extremes()
            if sign > 0
        ]
    return np.unique(peaks or [evaluate(law, "ppf", 0.5)]) + 0.0


def highest_log_density(law: Law) -> Array:
    """For each set of parameters."""
    law.require_fixed()
    parameters = {name: np.broadcast_to(value, law.shape) for name, value in law.params.items()}
    highest = np.empty(law.shape)
    for index in np.ndindex(law.shape):
        one = law.bind({name: value[index] for name, value in parameters.items()})
        peaks = modes(one)
        logs = evaluate(one, "logpdf", peaks)
        # A peak that no double lands on has an unknown height.
        resolved = (logs == np.inf) | (logs + np.log(np.spacing(np.abs(peaks))) < -12) & (logs > -np.inf)
        highest[index] = logs.max() if resolved.all() or logs.max() == np.inf else np.nan
    return highest


def hazard_shape(law: Law) -> HazardShape:
    law.require_one("hazard_shape")
    with np.errstate(all="ignore"):
        curve = _curve(law, "loghazard")
        extremes = curve.extremes()
        turns = [curve.locate(partial(evaluate, law, "loghazard"), *extreme) for extreme in extremes[1:-1]]
    name = "-".join("increasing" if sign > 0 else "decreasing" for _, sign in extremes[1:])
    return HazardShape(_NAMES.get(name, name), turns)
