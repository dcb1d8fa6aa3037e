"""Tests between two fits to the same data."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from gfam._api.catalogue import gamma, normal
from gfam._base import public
from gfam._base.checks import unknown_name
from gfam._base.jobs import Progress, entropy, replicate_count, run_all, stream
from gfam._base.typing import Seed
from gfam._base.warnings import FitWarning
from gfam._evaluation.sample import Sample
from gfam._inference.draws import Draws, obstacle
from gfam._inference.estimation import estimate
from gfam._inference.record import Record
from gfam._inference.resampling import monte_carlo_pvalue
from gfam._inference.results import Fit, Regression
from gfam._inference.wald import Reference
from gfam._optimize.task import Task
from gfam._studies.nesting import nesting

_ALTERNATIVES = 'Use method="bootstrap", or method="vuong" for models that are not nested'


@public
@dataclass(frozen=True)
class LikelihoodRatioTest:
    """The result of `lr_test`. `method` is "chi2", "f", "wald", "bootstrap" or "vuong"; the last two have no `df`."""

    statistic: float
    pvalue: float
    df: int | None
    method: str

    def __str__(self) -> str:
        name = {"chi2": f"chi-square, {self.df} df", "f": f"F test, {self.df} df"}
        name |= {
            "wald": f"clustered Wald test, {self.df} df",
            "bootstrap": "parametric bootstrap",
            "vuong": "Vuong's z",
        }
        return f"statistic {self.statistic:.4f}, p-value {self.pvalue:.4g} ({name[self.method]})"

    def _repr_html_(self) -> str:
        return f"<p>{self}</p>"


@public
def lr_test(
    restricted: Fit | Regression,
    full: Fit | Regression,
    method: Literal["chi2", "bootstrap", "vuong"] | None = None,
    *,
    replicates: int = 199,
    rng: Seed = 0,
    executor: Executor | None = None,
    progress: Progress = None,
) -> LikelihoodRatioTest:
    """Test a restricted model against a fuller one, by 2 (log L_full - log L_restricted).

    Parameters
    ----------
    restricted, full : Fit or Regression
        Maximum-likelihood fits to the same data.
    method : {"chi2", "bootstrap", "vuong"}, optional
        By default, and for "chi2", `restricted` must be `full` at interior values of its parameters. The default is
        then the chi-square where that holds, and else the bootstrap. For a regression the F distribution takes the
        place of the chi-square, to allow for a small sample. "bootstrap" fits both models to samples drawn from
        `restricted`, and holds for any pair. "vuong" is for models that are not nested: z = sum(d) / (sqrt(n) sd(d)),
        with d the pointwise log-likelihood of `full` less that of `restricted`; it is positive in favour of `full`,
        and the p-value is two-sided. A likelihood ratio does not allow for clusters. If `full` has them, the test is
        Wald's, b' V^-1 b, of the coefficients b that `restricted` drops, with their sandwich covariance V.
    replicates, rng, executor, progress
        For the bootstrap, as in `Fit.bootstrap`.

    Warns
    -----
    FitWarning
        If "chi2" is named where it fails: a fit has no interior maximum or is higher on a ridge,
        parameters are lost under the restricted model, or one moves a steep end of the support.

    Examples
    --------
    >>> import gfam
    >>> x = gfam.datasets.load("kevlar")
    >>> print(gfam.lr_test(gfam.fit(gfam.hlllw(alpha=1), x), gfam.fit(gfam.hlllw(), x)))
    statistic 2.7665, p-value 0.09626 (chi-square, 1 df)
    """
    if method not in (None, "chi2", "bootstrap", "vuong"):
        raise unknown_name("method", method, ("chi2", "bootstrap", "vuong"))
    for one in (restricted, full):
        if not isinstance(one, Fit | Regression):
            raise TypeError(f"lr_test compares two results of gfam.fit or gfam.regress, not a {type(one).__name__}")
        if one.method != "mle":
            raise ValueError(f"lr_test needs maximum-likelihood fits, but {one.model!r} was fitted by {one.method!r}")
        if not one._is_bounded:
            raise ValueError(f"{_title(one)} only has {one.runaway}, whose likelihood cannot be tested")
    if not _same_data(restricted, full):
        raise ValueError("the two fits are to different data")
    if full.n_clusters and not method:
        return _clustered(restricted, full, full.n_clusters)
    if full.n_clusters or restricted.n_clusters:
        raise ValueError(
            "a likelihood ratio does not allow for clusters; give them to the full fit, and name no method"
        )
    statistic = 2 * (full.loglik - restricted.loglik)
    if method == "vuong":
        return _vuong(restricted, full)
    if method != "bootstrap":
        doubts = " and ".join(_doubts(restricted, full))
        if method == "chi2" and doubts:
            warnings.warn(f"the chi-square p-value is unreliable, because {doubts}", FitWarning, stacklevel=2)
        if method == "chi2" or not doubts:
            reference = Reference() if method else Reference.of(full)
            return _asymptotic(statistic, full.n_params - restricted.n_params, reference)
        if cause := obstacle(full._sample()) if isinstance(full._data, Sample) else "data that are not in memory":
            raise ValueError(
                f"the chi-square reference fails, because {doubts}; and the bootstrap cannot imitate {cause}"
            )
    by_row = bool(restricted._columns() or full._columns())
    draws = Draws(restricted.dist, restricted._sample(), "the bootstrap test", by_row=by_row)
    task = partial(_simulated_statistic, draws, (restricted, full), entropy(rng))
    simulated = run_all(task, range(replicate_count(replicates)), "bootstrap test", executor, progress)
    return LikelihoodRatioTest(statistic, monte_carlo_pvalue(statistic, simulated), None, "bootstrap")


def _asymptotic(statistic: float, df: int, reference: Reference) -> LikelihoodRatioTest:
    if reference.df == math.inf:
        return LikelihoodRatioTest(statistic, float(gamma(df / 2, 2).sf(statistic)), df, "chi2")
    # In a normal regression, this is the share of the restricted model's squares that the full one explains.
    return LikelihoodRatioTest(statistic, float(reference.pvalue(-math.expm1(-statistic / reference.n), df)), df, "f")


def _clustered(restricted: Record, full: Record, clusters: int) -> LikelihoodRatioTest:
    """Wald's test, referred to Hotelling's distribution, which is exact for the means of normal clusters."""
    if doubts := _doubts(restricted, full):
        raise ValueError(f"the clustered test fails, because {' and '.join(doubts)}")
    kept, names = restricted._design.names, full._design.names
    if restricted.model != full.model or not set(kept) < set(names):
        raise ValueError("with clusters, the restricted fit must be the same model, with some of the columns left out")
    dropped = [at for at, name in enumerate(names) if name not in kept]
    errors = np.array(list(full.se.values()))[dropped]
    if (df := len(dropped)) >= clusters or np.isnan(errors).any():
        raise ValueError(f"{df} coefficients cannot be tested with {clusters} clusters, or if one is unidentified")
    z = np.array(list(full._estimates.values()))[dropped] / errors
    statistic = float(z @ np.linalg.solve(full.cov[np.ix_(dropped, dropped)] / np.outer(errors, errors), z))
    pvalue = Reference(clusters, clusters - df).pvalue(statistic / (clusters + statistic), df)
    return LikelihoodRatioTest(statistic, float(pvalue), df, "wald")


def _same_data(first: Record, second: Record) -> bool:
    a, b = first._data, second._data
    if isinstance(a, Sample) and isinstance(b, Sample):
        return a == b
    if first._design.is_regression or second._design.is_regression:  # which holds a Dask array as a Sample
        return first.n == second.n
    return first.n == second.n and getattr(a, "name", None) == getattr(b, "name", None)  # Dask names by content


def _title(fit: Record) -> str:
    return f"{fit.model!r} on {fit._design.on}" if fit._design.is_regression else repr(fit.model)


def _doubts(restricted: Record, full: Record) -> list[str]:
    """The reasons why the chi-square reference fails for two nested fits. Others are refused."""
    df = full.n_params - restricted.n_params
    nested = nesting(restricted, full) if df > 0 else "no"
    if nested == "no":
        order = " and inside its bounds" if full.bounds else ""
        if df <= 0:
            order = ", as it has no fewer parameters (the restricted fit comes first)"
        raise ValueError(
            f"{_title(restricted)} is not nested in {_title(full)} at interior values of its parameters{order}, "
            f"so the chi-square reference does not hold. {_ALTERNATIVES}"
        )
    doubts = [f"{_title(one)} has no interior maximum" for one in (restricted, full) if one.status != "converged"]
    if nested == "singular":
        doubts.append(f"under the restricted model some parameters of {full.model!r} cannot be told apart")
    if nested == "edge":
        doubts.append(f"a parameter of {full.model!r} moves an end of the support, near which the density is too steep")
    doubts += [
        f"{_title(one)} fits better still towards {one.runaway}"
        for one in (restricted, full)
        if one.status == "converged" and one.runaway and one.runaway.kind != "spike"
    ]
    if full.loglik < restricted.loglik - 5e-7:
        doubts.append("the full model's best interior maximum is below the restricted one's")
    return doubts


def _vuong(first: Record, second: Record) -> LikelihoodRatioTest:
    sample = first._sample()
    weights = sample._frequencies
    shares = [one.dist.pointwise(sample)[weights > 0] for one in (first, second)]
    weights = weights[weights > 0]
    differences = (shares[1] - shares[0]) / weights
    mean = np.average(differences, weights=weights)
    spread = math.sqrt(np.average((differences - mean) ** 2, weights=weights))
    if not spread > 1e-7:
        raise ValueError("the two fits are the same distribution, so Vuong's test cannot tell them apart")
    z = float(mean * math.sqrt(sample.n) / spread)
    return LikelihoodRatioTest(z, float(2 * normal(0, 1).sf(abs(z))), None, "vuong")


def _simulated_statistic(draws: Draws, fits: Sequence[Record], root: int, index: int) -> float:
    """The statistic of one sample, or nan if it cannot be fitted, or only by a spike."""
    if (sample := draws(stream(root, index))) is None:
        return math.nan
    try:
        tasks = [Task.of(one._design, sample, one._covariates.take(draws.rows), "mle", one.bounds) for one in fits]
        restricted, full = (estimate(Record, task, {}, True, 0) for task in tasks)
    except ValueError:
        return math.nan
    return 2 * (full.loglik - restricted.loglik) if restricted._is_bounded and full._is_bounded else math.nan
