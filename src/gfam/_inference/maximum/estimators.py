"""Each estimator as a sum to maximise."""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

import numpy as np

from gfam._base.checks import unknown_name
from gfam._base.typing import Array
from gfam._evaluation.criterion import Term, likelihood_terms
from gfam._evaluation.sample import Sample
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


def order_statistics(sample: Sample, user: str) -> Array:
    """The sorted observations, each repeated by its weight."""
    if not sample.is_complete:
        raise ValueError(
            f"{user} needs exact observations, but these are censored or have late entry; use method 'mle'"
        )
    if sample.weights is None:
        return np.sort(sample.lower)
    if (sample.weights % 1).any():
        raise ValueError(f"{user} ranks the observations, so their weights must be whole numbers")
    return np.sort(np.repeat(sample.lower, sample.weights.astype(np.int64)))


def estimator_terms(chain: Chain, sample: Sample, method: str) -> list[Term]:
    """For the distances, minus the textbook criterion, less its constant."""
    if method == "mle":
        return likelihood_terms(chain, sample)
    x = order_statistics(sample, f"method {method!r}")
    n = len(x)
    rank = np.arange(1.0, n + 1)
    midpoints = (2 * rank - 1) / (2 * n)
    upper_tail = Term("logsf", {"x": x, "weight": 2 * midpoints[::-1]})
    match method:
        case "ols":
            return [squares(x, rank / (n + 1), np.ones(n))]
        case "wls":  # divided by n, which brings it to the scale of the others
            return [squares(x, rank / (n + 1), (n + 1) ** 2 * (n + 2) / (rank * (n - rank + 1) * n))]
        case "cvm":
            return [squares(x, midpoints, np.ones(n))]
        case "ad":
            return [Term("logcdf", {"x": x, "weight": 2 * midpoints}), upper_tail]
        case "rtad":
            return [Term("cdf", {"x": x, "weight": np.full(n, 2.0)}), upper_tail]
    return likelihood_terms(chain, _spacings(x))


def squares(x: Array, target: Array, weight: Array) -> Term:
    return Term("squared_miss", {"x": x, "target": target, "weight": -weight})


def _spacings(x: Array) -> Sample:
    """The gaps between order statistics as intervals. A tie leaves an empty one, which counts as the density."""
    return Sample.intervals(np.concatenate([[-np.inf], x]), np.concatenate([x, [np.inf]]))
