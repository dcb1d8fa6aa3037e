"""Information criteria and goodness-of-fit statistics."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from gfam._api.catalogue import normal
from gfam._api.distribution import Distribution, law_of, wrap
from gfam._base import public
from gfam._base.checks import unknown_name, whole_number
from gfam._base.jobs import Progress, entropy, run_all, stream
from gfam._base.table import Table
from gfam._base.typing import Array, Seed
from gfam._evaluation.sample import as_sample
from gfam._inference.maximum.estimators import order_statistics
from gfam._inference.maximum.refit import Refitter
from gfam._inference.record import FitRecord
from gfam._inference.uncertainty.bootstrap import drawn, refitter_of, size_to_simulate, tally, warn_of_irregular

LABELS = {
    "neg2loglik": "-2 log L",
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "hqic": "HQIC",
    "w_star": "W*",
    "a_star": "A*",
    "ks": "KS",
    "ks_pvalue": "KS p-value",
    "ss": "SS",
}
ESTIMATED_CAVEAT = "The KS p-value ignores that the parameters were estimated from these data, so it is too large."
ESTIMATED_NOTE = f'{ESTIMATED_CAVEAT} Fit.gof(ks_method="bootstrap") allows for that.'
NOT_APPLICABLE = "W*, A*, KS and SS compare with the empirical cdf of exact data, so they do not apply"


@public
@dataclass(frozen=True)
class GoodnessOfFit:
    """The statistics from `gof`. One that does not apply is nan, and `note` says why."""

    neg2loglik: float
    aic: float
    aicc: float
    bic: float
    hqic: float
    w_star: float = math.nan
    a_star: float = math.nan
    ks: float = math.nan
    ks_pvalue: float = math.nan
    ss: float = math.nan
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _table(self) -> Table:
        row = {label: value for name, label in LABELS.items() if not math.isnan(value := getattr(self, name))}
        return Table([row], notes=[self.note] if self.note else [])

    def __str__(self) -> str:
        return str(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()


def criteria(loglik: float, n: float, k: int, note: str = "") -> GoodnessOfFit:
    deviance = -2 * loglik
    return GoodnessOfFit(
        neg2loglik=deviance,
        aic=deviance + 2 * k,
        aicc=deviance + 2 * k + (2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf if k else 0),
        bic=deviance + k * math.log(n),
        hqic=deviance + 2 * k * math.log(math.log(n)) if n > 1 else math.nan,
        note=note,
    )


@public
def gof(
    dist: Distribution, data: Any, n_params: int = 0, ks_method: Literal["exact", "asymptotic"] = "exact"
) -> GoodnessOfFit:
    """Information criteria and distances between a distribution and data.

    With k = `n_params`: AIC = -2 log L + 2k, AICc = AIC + 2k (k + 1) / (n - k - 1), BIC = -2 log L + k log n, and
    HQIC = -2 log L + 2k log log n. W* and A* are Chen and Balakrishnan's: the Cramer-von Mises and Anderson-Darling
    statistics of Phi^-1(F(x)) after standardising it, times 1 + 0.5 / n and 1 + 0.75 / n + 2.25 / n^2. SS is the
    sum of (F(x_j) - (j - 0.375) / (n + 0.25))^2. Censored data get the criteria alone.

    The Kolmogorov-Smirnov p-value takes `dist` as given. If it was fitted to these data, the p-value is too
    large: use ``Fit.gof(ks_method="bootstrap")``.

    Examples
    --------
    >>> import gfam
    >>> dist = gfam.hlllw(alpha=0.7797, beta=0.5257, c=2.2184)
    >>> result = gfam.gof(dist, gfam.datasets.load("kevlar"), n_params=3)
    >>> round(result.aic, 2), round(result.a_star, 3), round(result.ks_pvalue, 2)
    (209.57, 0.595, 0.68)
    """
    if ks_method == "bootstrap":  # type: ignore[comparison-overlap]
        raise ValueError('a bootstrap p-value refits the model, so it needs a fit: Fit.gof(ks_method="bootstrap")')
    if ks_method not in ("exact", "asymptotic"):
        raise unknown_name("ks_method", ks_method, ("exact", "asymptotic"))
    if not isinstance(dist, Distribution):
        raise TypeError(f"gof needs a Distribution, not {type(dist).__name__}; a fit has its own gof()")
    law_of(dist).require_scalar("gof")
    sample, k = as_sample(data)._from(dist.support()[0]), whole_number(n_params, "n_params", 0)
    result = criteria(dist.loglik(sample), sample.n, k)
    if not sample.is_complete:
        return replace(result, note=f"{NOT_APPLICABLE} with censoring or late entry.")
    if sample.weights is not None and (sample.weights % 1).any():
        return replace(result, note=f"{NOT_APPLICABLE} with fractional weights.")

    x = order_statistics(sample, "gof")
    n, cdf = len(x), dist.cdf(x)
    w_star, a_star = _chen_balakrishnan(dist, x)
    notes = [ESTIMATED_NOTE] if k else []
    if math.isnan(a_star):
        notes.append("W* and A* need two distinct observations, and all of them inside the support.")
    distance = _kolmogorov(cdf)
    return replace(
        result,
        w_star=w_star,
        a_star=a_star,
        ks=distance,
        ks_pvalue=_kolmogorov_pvalue(distance, n, ks_method),
        ss=float(np.sum((cdf - (np.arange(1, n + 1) - 0.375) / (n + 0.25)) ** 2)),
        note=" ".join(notes),
    )


def _chen_balakrishnan(dist: Distribution, x: Array) -> tuple[float, float]:
    standard, n = normal(0, 1), len(x)
    log_cdf, log_sf = dist.logcdf(x), dist.logsf(x)
    y = np.where(log_cdf < log_sf, 1, -1) * standard.ilogcdf(np.minimum(log_cdf, log_sf))
    if not np.isfinite(y).all() or y[0] == y[-1]:
        return math.nan, math.nan
    y /= np.abs(y).max()  # so that its square cannot overflow
    z, odd = (y - y.mean()) / y.std(ddof=1), 2 * np.arange(1, n + 1) - 1
    w_squared = np.sum((standard.cdf(z) - odd / (2 * n)) ** 2) + 1 / (12 * n)
    a_squared = -n - np.sum(odd * (standard.logcdf(z) + standard.logsf(z[::-1]))) / n
    return float(w_squared * (1 + 0.5 / n)), float(a_squared * (1 + 0.75 / n + 2.25 / n**2))


def _kolmogorov(sorted_cdf: Array) -> float:
    n = len(sorted_cdf)
    above = np.arange(1, n + 1) / n - sorted_cdf
    return float(max(above.max(), 1 / n - above.min()))


def _kolmogorov_pvalue(distance: float, n: int, method: str) -> float:
    from scipy import stats

    return float(stats.kstwo.sf(distance, n) if method == "exact" else stats.kstwobign.sf(distance * math.sqrt(n)))


def _refitted_distance(refit: Refitter, dist: Distribution, size: int, root: int, index: int) -> tuple[str, float]:
    sample = drawn(dist, size, stream(root, index))
    if sample is None or (replicate := refit(sample)).status == "failed":
        return "failed", math.nan
    fitted = wrap(refit.law.at(replicate.theta))
    return replicate.status, _kolmogorov(fitted.cdf(np.sort(sample.lower)))


def monte_carlo_pvalue(observed: float, simulated: list[float]) -> float:
    """Counts the observed value among the simulated ones, which keeps the test's level exact."""
    valid = [value for value in simulated if not math.isnan(value)]
    return (1 + sum(value >= observed for value in valid)) / (1 + len(valid))


def bootstrap_gof(
    fit: FitRecord, replicates: int, rng: Seed, executor: Executor | None, progress: Progress
) -> GoodnessOfFit:
    count, size = whole_number(replicates, "replicates", 1), size_to_simulate(fit._sample(), "the bootstrap p-value")
    result = gof(fit.dist, fit._sample(), fit.n_params, "asymptotic")
    task = partial(_refitted_distance, refitter_of(fit), fit.dist, size, entropy(rng))
    statuses, distances = zip(*run_all(task, range(count), "KS bootstrap", executor, progress), strict=True)
    warn_of_irregular(tally(statuses), 3)
    note = f"The KS p-value is from {count} samples drawn from the fit and fitted again."
    return replace(result, ks_pvalue=monte_carlo_pvalue(result.ks, list(distances)), note=note)
