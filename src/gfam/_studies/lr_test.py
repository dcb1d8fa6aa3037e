"""Tests between two fits to the same data."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from gfam._api.catalogue import gamma, normal
from gfam._api.distribution import law_of
from gfam._base import public
from gfam._base.checks import unknown_name
from gfam._base.jobs import Progress, entropy, replicate_count, run_all, stream
from gfam._base.typing import Seed
from gfam._base.warnings import FitWarning
from gfam._evaluation.sample import Sample
from gfam._inference.fits.fitting import quiet_fit
from gfam._inference.fits.regression import Regression
from gfam._inference.fits.result import Fit
from gfam._inference.judging.nesting import Nesting, nesting
from gfam._inference.judging.variation import varies_within
from gfam._inference.record import FitRecord
from gfam._inference.regression.draws import RowDraws
from gfam._inference.regression.record import RegressionRecord
from gfam._inference.regression.verdict import estimate
from gfam._inference.uncertainty.bootstrap import monte_carlo_pvalue, tally, warn_of_irregular
from gfam._inference.uncertainty.draws import Draws

Result: TypeAlias = Fit | Regression

_ALTERNATIVES = 'Use method="bootstrap", or method="vuong" for models that are not nested'


@public
@dataclass(frozen=True)
class LikelihoodRatioTest:
    """The result of `lr_test`. `df` is None unless the reference is chi-square."""

    statistic: float
    pvalue: float
    df: int | None
    method: str

    def __str__(self) -> str:
        name = {"chi2": f"chi-square, {self.df} df", "bootstrap": "parametric bootstrap", "vuong": "Vuong's z"}
        return f"statistic {self.statistic:.4f}, p-value {self.pvalue:.4g} ({name[self.method]})"

    def _repr_html_(self) -> str:
        return f"<p>{self}</p>"


@public
def lr_test(
    restricted: Result,
    full: Result,
    method: Literal["chi2", "bootstrap", "vuong"] = "chi2",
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
    method : {"chi2", "bootstrap", "vuong"}
        "chi2" is refused unless `restricted` is `full` at interior values of its parameters. "bootstrap" fits both
        models to samples drawn from `restricted`, and holds for any pair. "vuong" is for models that are not
        nested: z = sum(d) / (sqrt(n) sd(d)), with d the pointwise log-likelihood of `full` less that of
        `restricted`; it is positive in favour of `full`, and the p-value is two-sided.
    replicates, rng, executor, progress
        For the bootstrap, as in `Fit.bootstrap`.

    Warns
    -----
    FitWarning
        If the models are nested but the chi-square reference fails: a fit has no interior maximum or is higher on a
        ridge, parameters are lost under the restricted model, or one moves a steep end of the support.

    Examples
    --------
    >>> import gfam
    >>> x = gfam.datasets.load("kevlar")
    >>> print(gfam.lr_test(gfam.fit(gfam.hlllw(alpha=1), x), gfam.fit(gfam.hlllw(), x)))
    statistic 2.7665, p-value 0.09626 (chi-square, 1 df)
    """
    if method not in ("chi2", "bootstrap", "vuong"):
        raise unknown_name("method", method, ("chi2", "bootstrap", "vuong"))
    for one in (restricted, full):
        if not isinstance(one, Fit | Regression):
            raise TypeError(f"lr_test compares two results of gfam.fit or gfam.regress, not a {type(one).__name__}")
        if one.method != "mle":
            raise ValueError(f"lr_test needs maximum-likelihood fits, but {one.model!r} was fitted by {one.method!r}")
    if not _same_data(restricted, full):
        raise ValueError("the two fits are to different data")
    statistic = 2 * (full.loglik - restricted.loglik)
    if method == "chi2":
        return _chi_square(restricted, full, statistic)
    if method == "vuong":
        return _vuong(restricted, full)

    is_plain = isinstance(restricted, Fit) and isinstance(full, Fit)
    draws = (Draws if is_plain else RowDraws)(restricted.dist, restricted._sample(), "the bootstrap test")
    task = partial(_simulated_statistic, draws, (restricted, full), entropy(rng))
    count = replicate_count(replicates)
    statuses, simulated = zip(*run_all(task, range(count), "bootstrap test", executor, progress), strict=True)
    warn_of_irregular(tally(statuses), 2)
    return LikelihoodRatioTest(statistic, monte_carlo_pvalue(statistic, list(simulated)), None, method)


def _same_data(first: Result, second: Result) -> bool:
    a, b = first._data, second._data
    if isinstance(a, Sample) and isinstance(b, Sample):
        return a == b
    if isinstance(first, Regression) or isinstance(second, Regression):  # which holds a Dask array as a Sample
        return first.n == second.n
    return first.n == second.n and getattr(a, "name", None) == getattr(b, "name", None)  # Dask names by content


def _nesting(restricted: Result, full: Result) -> Nesting:
    """With covariates, the law of a row must be nested, and then so must the way in which it varies."""
    small, large = (one._design.law if isinstance(one, Regression) else law_of(one.model) for one in (restricted, full))
    bounds, values = full.bounds if isinstance(full, Fit) else {}, restricted.dist.params
    verdict = nesting(small, {name: float(np.median(values[name])) for name in small.free}, large, bounds)
    if verdict == "no" and restricted.status == "boundary":  # far along a ridge, any match is a limit
        ordinary = small.generic(0).params
        verdict = nesting(small, {name: ordinary[name] for name in small.free}, large, bounds)
    if isinstance(full, Fit):
        return "no" if isinstance(restricted, Regression) and restricted.on else verdict
    return verdict if verdict == "no" or varies_within(restricted, full) else "no"


def _title(one: Result) -> str:
    return f"{one.model!r} on {one.on}" if isinstance(one, Regression) else repr(one.model)


def _chi_square(restricted: Result, full: Result, statistic: float) -> LikelihoodRatioTest:
    df = full.n_params - restricted.n_params
    verdict = _nesting(restricted, full) if df > 0 else "no"
    if verdict == "no":
        order = (
            " and inside its bounds" * bool(isinstance(full, Fit) and full.bounds)
            if df > 0
            else ", as it has no fewer parameters (the restricted fit comes first)"
        )
        raise ValueError(
            f"{_title(restricted)} is not nested in {_title(full)} at interior values of its parameters{order}, "
            f"so the chi-square reference does not hold. {_ALTERNATIVES}"
        )
    doubts = [f"{_title(one)} has no interior maximum" for one in (restricted, full) if one.status != "converged"]
    if verdict == "singular":
        doubts.append(f"under the restricted model some parameters of {full.model!r} cannot be told apart")
    if verdict == "edge":
        doubts.append(f"a parameter of {full.model!r} moves an end of the support, near which the density is too steep")
    doubts += [
        f"{_title(one)} fits better still towards {one.runaway}"
        for one in (restricted, full)
        if one.status == "converged" and one.runaway and one.runaway.kind != "spike"
    ]
    if statistic < -1e-6:
        doubts.append("the full model's best interior maximum is below the restricted one's")
    if doubts:
        message = f'the chi-square p-value is unreliable, because {" and ".join(doubts)}; use method="bootstrap"'
        warnings.warn(message, FitWarning, stacklevel=3)
    return LikelihoodRatioTest(statistic, float(gamma(df / 2, 2).sf(statistic)), df, "chi2")


def _vuong(first: Result, second: Result) -> LikelihoodRatioTest:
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


def _simulated_statistic(draws: Draws | RowDraws, fits: Sequence[Result], root: int, index: int) -> tuple[str, float]:
    sample = draws(stream(root, index))
    if sample is None:
        return "failed", math.nan
    try:
        restricted, full = (_refitted(one, sample, draws) for one in fits)
    except ValueError:
        return "failed", math.nan
    status = "converged" if restricted.status == full.status == "converged" else "boundary"
    return status, 2 * (full.loglik - restricted.loglik)


def _refitted(fit: Result, sample: Sample, draws: Draws | RowDraws) -> FitRecord | RegressionRecord:
    if isinstance(fit, Fit):
        return quiet_fit(fit.model, sample, bounds=fit.bounds)
    assert isinstance(draws, RowDraws)
    covariates = {name: covariate.take(draws.rows) for name, covariate in fit._columns().items()}
    return estimate(fit._design, sample, covariates, {}, True, np.random.default_rng(0))
