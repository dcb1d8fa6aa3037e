"""Profile log-likelihoods of a fit's parameters, and the intervals that they give."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gfam._base import public
from gfam._base.checks import real_array, unknown_name
from gfam._base.typing import Array, ArrayLike
from gfam._base.warnings import FitWarning
from gfam._inference.record import FitRecord
from gfam._inference.uncertainty.region import End, Parameter, Path, Point, Region
from gfam._inference.uncertainty.wald import normal_quantile
from gfam._optimize.landscape import Solution
from gfam._optimize.runaway import Runaway
from gfam._optimize.search import Survey
from gfam._optimize.task import Task

_DRAWN_DROP = 4.0  # a default curve shows the 99% interval, whose cut is at 3.3


@public
class Profile(NamedTuple):
    """The highest log-likelihood at each value of one parameter, from `Fit.profile`."""

    values: Array
    loglik: Array


def region_of(fit: FitRecord, task: Task, drop: float) -> Region:
    top = Solution("maximum", tuple(fit.params.values()), fit.loglik)
    others = [optimum.params for optimum in fit.optima[1:]]
    others += [fit.runaway.params] if fit.runaway and fit.runaway.kind != "spike" else []
    return Region(Survey.of(task), top, drop, [tuple(params.values()) for params in others])


def path_of(fit: FitRecord, region: Region, name: str) -> Path:
    at = fit.model.free.index(name)
    return Path(region, Parameter(region.survey.whole, at, math.sqrt(abs(fit._working_cov[at, at]))))


def has_summit(status: str, runaway: Runaway | None) -> bool:
    """Whether a fit's log-likelihood is one from which a cut can be measured. If not, this warns."""
    if status == "converged" or runaway is None or not (runaway.kind == "spike" or runaway._is_cut_short):
        return True
    message = f"the fit ended at {runaway}, so there is no highest likelihood to measure a profile from"
    warnings.warn(message, FitWarning, stacklevel=4)
    return False


def caveats(subject: str, ends: Sequence[End], natural: Callable[[Point], float]) -> list[str]:
    """What an interval with these ends does not show."""
    gaps = sorted(sorted(map(natural, gap)) for end in ends for gap in end.gaps)
    found = [
        f"the profile of {subject} is below the cut from {low:.4g} to {high:.4g}, and its interval spans that gap"
        for low, high in gaps
    ]
    return found + [
        f"the profile of {subject} is still above the cut at {natural(end.point):.4g}, where doubles give out, "
        "so that end of its interval is left open"
        for end in ends
        if end.gave_out
    ]


def warn_of(found: Sequence[str], stacklevel: int) -> None:
    if found:
        more = f"; and {len(found) - 4} more like these" * (len(found) > 4)
        warnings.warn("; ".join(found[:4]) + more, FitWarning, stacklevel=stacklevel + 1)


def interval_of(path: Path, name: str) -> tuple[tuple[float, float], list[str]]:
    """In natural values, with its caveats."""
    lower, upper = path.interval()
    ends = (path.axis.natural(path.limit(lower, -1)), path.axis.natural(path.limit(upper, 1)))
    return ends, caveats(name, (lower, upper), lambda point: path.axis.natural(point.working))


def profile_intervals(fit: FitRecord, level: float) -> dict[str, tuple[float, float]]:
    region = region_of(fit, fit._likelihood_task("a profile interval"), 0.5 * normal_quantile(level) ** 2)
    intervals, found = dict.fromkeys(fit.model.free, (math.nan, math.nan)), []
    for name in fit.model.free if has_summit(fit.status, fit.runaway) else ():
        if name not in fit.unidentified:
            intervals[name], more = interval_of(path_of(fit, region, name), name)
            found += more
    warn_of(found, 3)
    return intervals


def profile(fit: FitRecord, name: str, values: ArrayLike | None) -> Profile:
    task = fit._likelihood_task("a profile")
    if name not in fit.model.free:
        raise unknown_name("free parameter", name, fit.model.free)
    path = path_of(fit, region_of(fit, task, _DRAWN_DROP), name)
    if values is None:
        grid = _default_grid(path)
        natural = np.exp(grid) if path.axis.is_log else grid
    else:
        natural = np.atleast_1d(real_array(values, "values")).ravel()
        fit.model.bind(**{name: natural})
        grid = np.log(natural) if path.axis.is_log else natural
    return Profile(natural, path.heights(grid))


def _default_grid(path: Path) -> Array:
    """From one end to the other. A side that does not fall is shown for a few units past the rest."""
    axis, (lower, upper) = path.axis, path.interval()
    shown = [path.centre.working, *(end.point.working for end in (lower, upper) if not end.is_open)]
    reach = min(24 * path.stride, 4 * axis.unit)
    first = max(min(shown) - reach * lower.is_open, axis.lower, min(axis.least, *shown))
    return np.linspace(first, min(max(shown) + reach * upper.is_open, axis.upper, max(axis.most, *shown)), 41)
