"""Information criteria, goodness-of-fit statistics, and the bootstrap that calibrates Kolmogorov and Smirnov's."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, TypeAlias

import numpy as np

from gfam._api.catalogue import normal
from gfam._api.distribution import Distribution, law_of, wrap
from gfam._base import public
from gfam._base.checks import real_array, unknown_name, whole_number
from gfam._base.jobs import Progress, entropy, replicate_count, run_all, stream
from gfam._base.typing import Array, Seed
from gfam._base.warnings import FitWarning
from gfam._evaluation.sample import Sample, as_sample
from gfam._inference.draws import (
    Draws,
    Grid,
    distinct,
    find_grid,
    grid_through,
    is_heaped,
    product_limit,
    require_imitable,
)
from gfam._inference.record import Record
from gfam._inference.resampling import Refitter, monte_carlo_pvalue
from gfam._model.support import widest_support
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
_USER = "the bootstrap p-value"
_CLEARLY_LIKELIER = 2.0  # in log-likelihood: two standard errors. With less, misfit passes for a lean too often.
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


def bootstrap_gof(
    fit: Record, replicates: int, resolution: float | None, rng: Seed, executor: Executor | None, progress: Progress
) -> GoodnessOfFit:
    """The statistics, with a KS p-value from draws that are fitted, rounded and censored as the data were."""
    count, sample = replicate_count(replicates), fit._sample()
    require_imitable(sample, _USER)
    runs = Runs.of(sample._take(sample.lower == sample.upper), _USER)  # of the failures
    values = distinct(runs.x)
    grid = _grid(fit, values, resolution)
    result = statistics(fit.dist, sample, fit.n_params)
    if not sample.is_complete:
        note = "KS is the distance from the Kaplan-Meier curve, up to the last failure. W*, A* and SS do not apply."
        result = replace(result, ks=_distance(fit.dist, sample, None), note=note)
    if resolution is None and is_heaped(values, np.add.reduceat(runs.counts, np.searchsorted(runs.x, values)), grid):
        note = (
            "There is no KS p-value: the data have more ties than draws could imitate. If they were rounded more "
            "coarsely, even in part, give the step as resolution."
        )
        warnings.warn(note, FitWarning, stacklevel=3)
        return result._with_pvalue(math.nan, note)
    dist, grid = (fit.dist, None) if grid is None else _before_rounding(fit, sample, grid)
    task = partial(_refitted_distance, Refitter.of(fit), Draws(dist, sample, _USER, grid), entropy(rng))
    distances = run_all(task, range(count), "KS bootstrap", executor, progress)
    changes = [] if grid is None else [f"rounded {grid}"]
    if not sample.is_complete:
        changes.append("censored")
    alike = f", {' and '.join(changes)} like the data," if changes else ""
    note = f"The KS p-value is from {count} samples drawn from the fit{alike} and fitted again."
    return result._with_pvalue(monte_carlo_pvalue(_distance(fit.dist, sample, grid), distances), note)


def _grid(fit: Record, values: Array, resolution: float | None) -> Grid | None:
    if resolution is None:
        grid = find_grid(values, fit._sample().counts()["exact"])
    else:
        step = real_array(resolution, "resolution")
        if step.ndim or not 0 <= step < math.inf:
            raise ValueError(f"resolution must be the step that the data were rounded to, or 0, not {resolution!r}")
        if step > (values[-1] - values[0]) * 1.01:
            raise ValueError(f"a resolution of {step:g} is wider than the range of the data")
        grid = grid_through(values, float(step)) if step > 1e-12 * np.abs(values).max() else None
    low, high = widest_support(law_of(fit.model))
    return grid and grid._replace(
        low=low if low < values[0] else -math.inf, high=high if values[-1] < high else math.inf
    )


def _before_rounding(fit: Record, sample: Sample, grid: Grid) -> tuple[Distribution, Grid]:
    """The fit to the rounding intervals. One to the rounded values is too wide, and would be rounded twice.

    Lives are often rounded up or down, as to whole days, so the grid leans whichever way is clearly likelier.
    """
    law, points, failed = law_of(fit.model), grid.rounded(sample.lower), sample.lower == sample.upper
    refit = Refitter.of(fit, "mle")
    best, score = (fit.dist, grid), -math.inf
    leans = [0.0] if grid.digits else [0.0, 0.5]
    least = points[sample._counted].min()
    if not grid.digits and least - grid.low >= 1.5 * grid.step:  # or else rounding down would have left zeros
        leans.append(-0.5)
    for lean in leans:
        leaning = grid._replace(lean=lean)
        lower, upper = leaning.cells(points)  # a survivor has outlived the lives that round to its time
        outlived = np.where(points > sample.lower + 1e-6 * grid.steps_at(points), lower, upper)
        ends = np.where(failed, [lower, upper], [outlived, np.full(len(points), math.inf)])
        found = refit(Sample.intervals(ends[0], ends[1], sample.weights))
        if (value := found.value - (_CLEARLY_LIKELIER if lean else 0)) > score:
            best, score = (wrap(law.at(found.theta)), leaning), value
    return best


def _distance(dist: Distribution, sample: Sample, grid: Grid | None) -> float:
    """The KS distance: for rounded data at the ends of their intervals, as between them it measures the grid."""
    if sample.is_complete:
        runs = Runs.of(sample, _USER)
    else:  # Kaplan and Meier's steps, as shares of one observation
        times, after = product_limit(sample)
        steps = -np.diff(after, prepend=1)
        runs = Runs(times, steps, 1 - after - steps, after, 1)
    if grid is None:
        cdf = dist.cdf(runs.x)
        return kolmogorov(runs, cdf, cdf)
    return kolmogorov(runs, *dist.cdf(np.array(grid.cells(runs.x))))


def _refitted_distance(refit: Refitter, draws: Draws, root: int, index: int) -> float:
    sample = draws(stream(root, index))
    if sample is None or (replicate := refit(sample)).status == "failed":
        return math.nan
    return _distance(wrap(refit.design.law.at(replicate.theta)), sample, draws.grid)
