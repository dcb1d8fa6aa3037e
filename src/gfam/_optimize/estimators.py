"""Each estimator as a sum to maximise."""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

import numpy as np

from gfam._base.checks import unknown_name
from gfam._base.typing import Array
from gfam._evaluation.criterion import Term, likelihood_terms
from gfam._evaluation.sample import Sample
from gfam._optimize.ranks import Runs
from gfam._steps.chain import Chain

Method: TypeAlias = Literal["mle", "ols", "wls", "cvm", "ad", "rtad", "mps"]

TITLES = {
    "mle": "maximum likelihood",
    "ols": "least squares",
    "wls": "weighted least squares",
    "cvm": "minimum Cramer-von Mises distance",
    "ad": "minimum Anderson-Darling distance",
    "rtad": "minimum right-tailed Anderson-Darling distance",
    "mps": "maximum product of spacings",
}
# These stay finite when the support leaves out an observation.
SQUARES = ("ols", "wls", "cvm")


def check_method(method: str) -> None:
    if method not in get_args(Method):
        raise unknown_name("method", method, get_args(Method))


def estimator_terms(chain: Chain, sample: Sample, method: str) -> list[Term]:
    """For the distances, minus the textbook criterion, less its constant."""
    if method == "mle":
        return likelihood_terms(chain, sample)
    runs = Runs.of(sample, f"method {method!r}")
    x, count, n = runs.x, runs.counts, runs.n
    upper_tail = Term("logsf", {"x": x, "weight": 2 * count * runs.from_above})
    match method:
        case "ols":
            return [squares(x, runs.positions(0), count)]
        case "wls":  # by partial fractions, and divided by n, which brings it to the scale of the others
            below, above = runs.harmonic(runs.before), runs.harmonic(runs.after)
            return [squares(x, above / (below + above), (n + 1) / n * (n + 2) * (below + above))]
        case "cvm":
            return [squares(x, runs.from_below, count)]
        case "ad":
            return [Term("logcdf", {"x": x, "weight": 2 * count * runs.from_below}), upper_tail]
        case "rtad":
            return [Term("cdf", {"x": x, "weight": 2 * count}), upper_tail]
    return likelihood_terms(chain, _spacings(runs))


def squares(x: Array, target: Array, weight: Array) -> Term:
    return Term("squared_miss", {"x": x, "target": target, "weight": -weight})


def _spacings(runs: Runs) -> Sample:
    """The gaps between order statistics as intervals. A tie leaves an empty one, which counts as the density."""
    tied = runs.counts > 1
    weights = np.append(np.ones(len(runs.x) + 1), runs.counts[tied] - 1) if tied.any() else None
    return Sample.intervals(np.r_[-np.inf, runs.x, runs.x[tied]], np.r_[runs.x, np.inf, runs.x[tied]], weights)
