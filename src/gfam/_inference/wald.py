"""Wald's intervals and tests, the delta method, and the checks that say whether they will do."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gfam._api.catalogue import beta_g, exponential, log_of, uniform
from gfam._api.distribution import wrap
from gfam._base.typing import Array
from gfam._evaluation.data import prepared
from gfam._evaluation.pointwise import evaluate, evaluate_with_gradient
from gfam._evaluation.rows import RowLikelihood, links_of
from gfam._evaluation.sample import Sample
from gfam._inference.limits import Intervals, by_row, inverted, needs_inversion, normal_quantile
from gfam._inference.record import Kind, Record
from gfam._model.support import moves_support
from gfam._optimize.axes import extent, search_space
from gfam._optimize.design import Covariates, Design
from gfam._optimize.identifiability import redundancy
from gfam._optimize.needles import parts_of
from gfam._optimize.screening import screened

SLACK = 1.5  # a drop within this factor of a quadratic's moves an end by under a quarter of its margin
_MOST_CHECKED = 24  # coefficients; of more, those that the data say least about
_IN_LOG_CUMHAZARD = log_of(exponential(1))  # the distribution of any law's log H


def wald_intervals(fit: Record, z: float, log: bool) -> Intervals:
    """Those of z standard errors each way. With `log`, a fit's stay in each parameter's domain."""
    intervals = {}
    for (name, value), se in zip(fit._estimates.items(), fit.se.values(), strict=True):
        margins = np.array([-z * se, z * se])
        if not log or fit._design.is_regression:
            ends = value + margins
        elif (domain := fit._design.law.slot(name).domain).positive:
            with np.errstate(over="ignore", under="ignore"):
                ends = value * np.exp(margins / value)
        else:
            ends = np.clip(value + margins, domain.lower, domain.upper)
        intervals[name] = (float(ends[0]), float(ends[1]))
    return Intervals(intervals, "wald")


def clustered(fit: Kind, clusters: np.ndarray) -> Kind:
    """`fit` with the sandwich covariance V (sum of s s') V, where s is the score of a cluster, and V the usual one."""
    design, covariates, sample = fit._design, fit._covariates, fit._sample()
    if (count := len(np.unique(clusters[sample._counted]))) < 2:
        raise ValueError("clustered errors need at least two clusters, but all the rows are in one")
    covariance = fit._working_cov
    if fit.status == "converged":
        law, links = design.at(fit._theta, covariates), links_of(design.law)
        eta = np.column_stack([np.full(len(sample), link.of_array(law.params[name])) for name, link in links.items()])
        _, by_link = RowLikelihood(design.law, screened(design.law, sample)[0])(eta, 1)
        gradient = [
            slopes / link.slope(law.params[name]) for slopes, (name, link) in zip(by_link.T, links.items(), strict=True)
        ]
        scores = np.array(
            [np.bincount(clusters, row) for row in design.chain_rule(np.array(gradient), law, covariates)]
        )
        influences = np.einsum(
            "ij,jc->ic", covariance, scores
        )  # BLAS would round differently on each number of threads
        covariance = np.einsum("ic,jc->ij", influences, influences)
    return replace(fit, _working_cov=covariance, n_clusters=count, _clusters=clusters)


def delta_error(fit: Record, gradient: Array, covariates: Covariates) -> Array:
    """The standard error of a function, from its `gradient` in the free parameters of the law at these covariates."""
    design = fit._design
    cov = design.row_covariance(fit._working_cov, fit._theta, covariates)
    with np.errstate(all="ignore"):
        return np.asarray(np.sqrt(np.abs(np.einsum("i...,ij...,j...->...", gradient, cov, gradient))))


def wald_limits(fit: Record, function: str, points: Array, covariates: Covariates, z: float) -> Array:
    """The lower and upper limits, by the delta method on a scale with no ends, so that they stay in range."""
    law = fit._design.at(fit._theta, covariates)
    dist = wrap(law)
    if needs_inversion(dist, function):

        def of_row(p: Array, row: Covariates) -> Array:
            own = wrap(fit._design.at(fit._theta, row))
            return inverted(own, function, p, lambda x: wald_limits(fit, "cdf", np.array(x), row, z))

        return by_row(points, covariates, of_row)
    is_quantile, is_rate = function in ("ppf", "isf"), function in ("hazard", "pdf")
    scale = f"log{function}" if is_rate else "logodds" if is_quantile else "logcumhazard"
    at, (start, end) = evaluate(law, function, points) if is_quantile else points, dist.support()
    is_outside = (at <= start) | (at >= end)
    # Where the support begins a rate is a limit, and so are its derivatives.
    inside = np.where(at == start, dist.ilogcdf(-100.0), at) if is_outside.any() else at
    value, gradient = evaluate_with_gradient(law, scale, np.asarray(inside), fit._design.law.free)
    if is_outside.any():
        value = np.where(is_outside, evaluate(law, scale, at), value)
    with np.errstate(all="ignore"):
        margins = np.multiply.outer([-z, z], delta_error(fit, gradient, covariates))
        if is_quantile:
            margins *= np.exp(dist.logcdf(at) - dist.loghazard(at))  # dx / d(log-odds)
            limits = at * np.exp(margins / at) if np.all(start == 0) else at + margins
        elif is_rate:
            limits = np.exp(value + margins)
        else:
            margins += value
            limits = getattr(_IN_LOG_CUMHAZARD, function)(margins[::-1] if function == "sf" else margins)
    # At an end of the support or beyond it, or where even the cumulative hazard overflows.
    certain = (np.isinf(value) | ((scale == "logcumhazard") & (value > 710))) & np.isfinite(fit._working_cov).all()
    return np.where(certain, evaluate(law, function, points), limits) if certain.any() else np.asarray(limits)


class Reference(NamedTuple):
    """What a test or an interval is referred to: the normal distribution, or with `df` Student's.

    The second is exact for a normal regression on `n` observations, and near it for other laws of log time.
    """

    n: float = math.inf
    df: float = math.inf

    @classmethod
    def of(cls, fit: Record) -> Reference:
        """Student's for a regression that estimates a spread, which is one of its parameters, or has clusters."""
        if fit.n_clusters:
            return cls(fit.n_clusters, fit.n_clusters - 1)
        if not fit._design.links or len((law := fit._design.law).free) - redundancy(law).nullity < 2:
            return cls()
        return cls(fit.n, max(fit.n - (fit.n_params - 1), 1))

    def cuts(self, level: float) -> tuple[float, float]:
        """The margin of an interval in standard errors, and its drop in log-likelihood."""
        z = normal_quantile(level)
        if self.df == math.inf:
            return z, z * z / 2
        odds = _beta_odds(self.df, level)
        return math.sqrt(self.n * odds), self.n / 2 * math.log1p(odds)

    def pvalue(self, explained: Array | float, count: int = 1) -> Array:
        """That of the F test in which `count` coefficients explain this share of the squares."""
        return np.asarray(beta_g(uniform(scale=1), count / 2, self.df / 2).sf(explained))


@lru_cache(maxsize=64)
def _beta_odds(df: float, level: float) -> float:
    """t^2 / df at Student's critical value, by way of the beta distribution, which needs no SciPy."""
    share = beta_g(uniform(scale=1), 0.5, df / 2).ppf(level)
    return float(share / beta_g(uniform(scale=1), df / 2, 0.5).isf(level))


def wald_ends(fit: Record, margin: float) -> list[list[float]]:
    """The points of the Wald ellipsoid at which each working value is least and greatest."""
    design, errors = fit._design, np.sqrt(np.abs(fit._working_cov.diagonal()))
    checked = [at for at in np.argsort(-errors)[:_MOST_CHECKED] if errors[at] > 0]
    centre = design.working(fit._theta)
    ends = [centre + sign * margin * fit._working_cov[at] / errors[at] for at in checked for sign in (-1, 1)]
    with np.errstate(over="ignore", under="ignore"):
        return [np.where(design.is_log, np.exp(end), end).tolist() for end in ends]


def is_quadratic(fit: Record, level: float) -> bool:
    """Whether the log-likelihood is near enough to a quadratic, down to its cut at `level`, for Wald's intervals."""
    z = normal_quantile(level)
    drop, design = z * z / 2, fit._design
    if fit.status == "boundary" or (fit.runaway and fit.runaway.kind != "spike"):
        return False
    if any(optimum.loglik > fit.loglik - drop for optimum in fit.optima[1:]):
        return False
    ends = wald_ends(fit, z)
    for name, (lower, upper) in fit.bounds.items():
        values = [theta[design.names.index(name)] for theta in ends]
        if (lower is not None and min(values) < lower) or (upper is not None and max(values) > upper):
            return False
    if not all(design.admits(theta, fit._covariates) for theta in ends):
        return False
    if design.links:
        heights = np.ravel([prepared(design.at(one, fit._covariates), fit._data).sums(np.empty(0), 0) for one in ends])
    else:
        likelihood = prepared(design.law, fit._data, compress=True)
        heights = likelihood.sums(np.reshape(ends, (len(ends), len(design.names))), 0)
    return bool(np.all((drop / SLACK < fit.loglik - heights) & (fit.loglik - heights < drop * SLACK)))


def is_linear(fit: Record, function: str, points: Array, covariates: Covariates, level: float) -> bool:
    """Whether Wald limits hold what `function` does around the estimate, where no slope at it need show that.

    It can be flat at the estimate beyond an end of the support that moves, and leap across the gap of a mixture.
    """
    design = fit._design
    if not moves_support(design.law) and not parts_of(design.law.expression):
        return True
    z = normal_quantile(level) * SLACK**0.5
    limits = wald_limits(fit, function, points, covariates, z * SLACK**0.5)
    for theta in wald_ends(fit, z):
        if not design.admits(theta, covariates):
            return False
        values = evaluate(design.at(theta, covariates), function, points)
        if np.any((values < limits[0]) | (values > limits[1])):
            return False
    return True


def is_unit_free(design: Design) -> list[bool]:
    """For each coefficient, whether its being 0 means the same in every unit of the data.

    No intercept's does. Nor does that of a rate on a column that also moves its shape, as rate x^shape shows.
    """
    free = design.law.free
    axes = search_space(design.law, extent(Sample([2.0, 3.0, 5.0])), cover_data=False).axes
    partners = {name: free[axis.partner] for name, axis in zip(free, axes, strict=True) if axis.partner is not None}
    return [
        one.column is not None and one.column not in design.on.get(partners.get(one.parameter, ""), ())
        for one in design.features
    ]
