"""Information criteria and goodness-of-fit statistics."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from gfam._api.catalogue import normal
from gfam._api.distribution import Distribution, law_of
from gfam._base import public
from gfam._base.checks import unknown_name, whole_number
from gfam._base.typing import Array
from gfam._evaluation.sample import Sample, as_sample
from gfam._optimize.estimators import Runs
from gfam._tables.table import Remark, Table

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
CRITERIA = ("neg2loglik", "aic", "aicc", "bic", "hqic")
KsMethod: TypeAlias = Literal["bootstrap", "exact", "asymptotic"]
_PLAIN = "The KS p-value is the plain one, which ignores that the parameters were estimated, and so is not valid."
# SciPy's exact p-value costs up to n. Beyond this, the limit with its term in 1 / sqrt(n) is within 2e-7.
_MOST_EXACT = 10**6
_BLOCK = 2**14  # rows, which stay in the cache
NOT_APPLICABLE = "W*, A*, KS and SS compare with the empirical cdf of exact data, so they do not apply"


@public
@dataclass(frozen=True, repr=False)
class GoodnessOfFit:
    """The statistics from `gof`. One that does not apply is nan, and `note` says why.

    Attributes
    ----------
    neg2loglik, aic, aicc, bic, hqic, w_star, a_star, ks, ks_pvalue, ss : float
    note : str
    """

    neg2loglik: float
    aic: float
    aicc: float
    bic: float
    hqic: float
    w_star: float = math.nan
    a_star: float = math.nan
    ks: float = math.nan
    ss: float = math.nan
    note: str = ""

    @cached_property
    def ks_pvalue(self) -> float:
        fit = vars(self).get("_fit")
        return math.nan if fit is None or math.isnan(self.ks) else fit.gof("bootstrap").ks_pvalue

    def _with_bootstrap_of(self, fit: Any) -> GoodnessOfFit:
        vars(self)["_fit"] = fit  # for the p-value, if that is ever read
        return self

    def _with_pvalue(self, pvalue: float, note: str) -> GoodnessOfFit:
        result = replace(self, note=f"{note} {self.note}".strip())
        vars(result)["ks_pvalue"] = pvalue  # where the property keeps it
        return result

    def _known(self) -> dict[str, float]:
        """The statistics, with nan for a p-value that has not been read."""
        return {name: vars(self).get(name, math.nan) for name in LABELS}

    def to_dict(self) -> dict[str, Any]:
        return self._known() | {"ks_pvalue": self.ks_pvalue, "note": self.note}

    def _remarks(self) -> list[Remark]:
        has_pvalue = not math.isnan(self._known()["ks_pvalue"])
        return [Remark(self.note, statistic="ks_pvalue" if has_pvalue else "")] if self.note else []

    def _table(self) -> Table:
        row = {LABELS[name]: value for name, value in self._known().items() if not math.isnan(value)}
        return Table([row], self._remarks())

    def __repr__(self) -> str:
        fields = (f"{name}={vars(self)[name]!r}" for name in (*LABELS, "note") if name in vars(self))
        return f"GoodnessOfFit({', '.join(fields)})"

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
    dist: Distribution, data: Any, n_params: int = 0, ks_method: Literal["exact", "asymptotic"] | None = None
) -> GoodnessOfFit:
    """Information criteria and distances between a distribution and data.

    With k = `n_params`: AIC = -2 log L + 2k, AICc = AIC + 2k (k + 1) / (n - k - 1), BIC = -2 log L + k log n, and
    HQIC = -2 log L + 2k log log n. W* and A* are Chen and Balakrishnan's: the Cramer-von Mises and Anderson-Darling
    statistics of Phi^-1(F(x)) after standardising it, times 1 + 0.5 / n and 1 + 0.75 / n + 2.25 / n^2. SS is the
    sum of (F(x_j) - (j - 0.375) / (n + 0.25))^2. Censored data get the criteria alone.

    The plain Kolmogorov-Smirnov p-value holds only if `dist` was not fitted to these data, and they are not rounded.
    So it is nan if `n_params` is above 0 or there are ties, unless `ks_method` names it. `Fit.gof` has a valid one.

    Examples
    --------
    >>> import gfam
    >>> dist = gfam.hlllw(alpha=0.7797, beta=0.5257, c=2.2184)
    >>> result = gfam.gof(dist, gfam.datasets.load("kevlar"), n_params=3, ks_method="exact")
    >>> round(result.aic, 2), round(result.a_star, 3), round(result.ks_pvalue, 2)
    (209.57, 0.595, 0.68)
    """
    if ks_method == "bootstrap":  # type: ignore[comparison-overlap]
        raise ValueError('a bootstrap p-value refits the model, so it needs a fit: Fit.gof(ks_method="bootstrap")')
    if ks_method not in (None, "exact", "asymptotic"):
        raise unknown_name("ks_method", ks_method, ("exact", "asymptotic"))
    if not isinstance(dist, Distribution):
        raise TypeError(f"gof needs a Distribution, not {type(dist).__name__}; a fit has its own gof()")
    law_of(dist).require_scalar("gof")
    sample, k = as_sample(data), whole_number(n_params, "n_params", 0)
    if math.isnan((result := statistics(dist, sample, k)).ks):
        return result
    if ks_method is None and (k or len(np.unique(sample.lower[sample._counted])) < sample.n):
        reason = "estimated parameters" if k else "ties"
        return result._with_pvalue(math.nan, f"With {reason}, the KS p-value needs a bootstrap: use a fit's gof().")
    return result._with_pvalue(_kolmogorov_pvalue(result.ks, sample.n, ks_method or "exact"), _PLAIN if k else "")


def statistics(dist: Distribution, sample: Sample, k: int) -> GoodnessOfFit:
    """All but the p-value."""
    sample = sample._from(dist.support()[0])
    result = criteria(dist.loglik(sample), sample.n, k)
    if not sample.is_complete:
        return replace(result, note=f"{NOT_APPLICABLE} with censoring or late entry.")
    if sample.weights is not None and (sample.weights % 1).any():
        return replace(result, note=f"{NOT_APPLICABLE} with fractional weights.")
    runs, standard, distances, ss = Runs.of(sample, "gof"), normal(0, 1), [], 0.0
    for some in _blocks(runs):
        cdf, log_cdf, log_sf = dist.cdf(some.x), dist.logcdf(some.x), dist.logsf(some.x)
        distances.append(kolmogorov(some, cdf, cdf))
        ss += some.squared_misses(cdf, 0.375)
        some.x[:] = np.where(log_cdf < log_sf, 1, -1) * standard.ilogcdf(np.minimum(log_cdf, log_sf))  # saves a copy
    result = replace(result, ks=float(np.max(distances)), ss=ss)
    if not np.isfinite(runs.x).all() or runs.x[0] == runs.x[-1]:
        return replace(result, note="W* and A* need two distinct observations, and all of them inside the support.")
    w_star, a_star = _chen_balakrishnan(runs)
    return replace(result, w_star=w_star, a_star=a_star)


def _blocks(runs: Runs) -> Iterator[Runs]:
    """Views of a few of them at a time, so that no step of a statistic copies all the data."""
    for start in range(0, len(runs.x), _BLOCK):
        rows = slice(start, start + _BLOCK)
        yield Runs(runs.x[rows], runs.counts[rows], runs.before[rows], runs.after[rows], runs.n)


def _chen_balakrishnan(scores: Runs) -> tuple[float, float]:
    """W* and A*, from the normal scores Phi^-1(F(x)), which are standardised in place."""
    standard, y, n = normal(0, 1), scores.x, scores.n
    y /= max(y.max(), -y.min())  # so that its square cannot overflow
    y -= sum(some.counts @ some.x for some in _blocks(scores)) / n
    y /= math.sqrt(sum(some.counts @ some.x**2 for some in _blocks(scores)) / (n - 1))
    w_squared, a_terms = 1 / (12 * n), [-n]
    for some in _blocks(scores):
        w_squared += some.squared_misses(standard.cdf(some.x), 0.5)
        logs = some.from_below * standard.logcdf(some.x) + some.from_above * standard.logsf(some.x)
        a_terms.append(-2 * np.sum(some.counts * logs))
    return w_squared * (1 + 0.5 / n), math.fsum(a_terms) * (1 + (0.75 + 2.25 / n) / n)


def kolmogorov(runs: Runs, lower: Array, upper: Array) -> float:
    """The Kolmogorov-Smirnov distance, from the cdf at the lower and the upper end of each observation."""
    return float(max(((runs.before + runs.counts) / runs.n - upper).max(), (lower - runs.before / runs.n).max()))


def _kolmogorov_pvalue(distance: float, n: float, method: str) -> float:
    from scipy import stats

    if method == "exact" and n <= _MOST_EXACT:
        return float(stats.kstwo.sf(distance, n))
    root = math.sqrt(n)
    return float(stats.kstwobign.sf(distance * root + (1 / (6 * root) if method == "exact" else 0)))
