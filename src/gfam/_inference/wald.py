"""Wald intervals for the estimates, and the delta method for functions of them."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from gfam._api.catalogue import normal
from gfam._api.distribution import wrap
from gfam._base.typing import Array
from gfam._evaluation.pointwise import evaluate, evaluate_with_gradient
from gfam._inference.bands import by_row, inverted, needs_inversion
from gfam._inference.record import Record
from gfam._optimize.design import Covariates

Intervals: TypeAlias = dict[str, tuple[float, float]]


def check_level(level: float) -> None:
    if isinstance(level, str) or not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level!r}")


def normal_quantile(level: float) -> float:
    check_level(level)
    return float(normal(0, 1).isf((1 - level) / 2))


def wald_intervals(fit: Record, level: float, log: bool = True) -> Intervals:
    """With `log`, those of a fit stay in each parameter's domain. A coefficient has none to leave."""
    z, intervals = normal_quantile(level), {}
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
    return intervals


def delta_error(fit: Record, gradient: Array, covariates: Covariates) -> Array:
    """The standard error of a function, from its `gradient` in the free parameters of the law at these covariates."""
    design = fit._design
    cov = design.row_covariance(fit._working_cov, fit._theta, covariates)
    with np.errstate(all="ignore"):
        return np.asarray(np.sqrt(np.abs(np.einsum("i...,ij...,j...->...", gradient, cov, gradient))))


def wald_limits(fit: Record, function: str, points: Array, covariates: Covariates, level: float) -> Array:
    """The lower and upper limits, by the delta method on a scale with no ends, so that they stay in range."""
    law = fit._design.at(fit._theta, covariates)
    dist = wrap(law)
    if needs_inversion(dist, function):

        def of_row(p: Array, row: Covariates) -> Array:
            own = wrap(fit._design.at(fit._theta, row))
            return inverted(own, function, p, lambda x: wald_limits(fit, "cdf", np.array(x), row, level))

        return by_row(points, covariates, of_row)
    estimate = evaluate(law, function, points)
    is_quantile, is_rate = function in ("ppf", "isf"), function in ("hazard", "pdf")
    scale, at = f"log{function}" if is_rate else "logodds", estimate if is_quantile else points
    value = evaluate(law, scale, at)
    # Where the support begins a rate is a limit, and so are its derivatives.
    inside = np.where(at == dist.support()[0], dist.ilogcdf(-100.0), at)
    se = delta_error(fit, evaluate_with_gradient(law, scale, inside, fit._design.law.free)[1], covariates)
    with np.errstate(all="ignore"):
        margins = np.multiply.outer([-1.0, 1.0], normal_quantile(level) * se)
        if is_quantile:
            margins *= np.exp(dist.logcdf(at) - dist.loghazard(at))  # dx / d(log-odds)
            limits = at * np.exp(margins / at) if np.all(dist.support()[0] == 0) else at + margins
        elif is_rate:
            limits = np.exp(value + margins)
        else:
            log_cumhazard = np.where(value < -40, value, np.log(np.logaddexp(0, value)))
            cumhazard = np.exp(log_cumhazard + margins * np.exp(dist.logcdf(at) - log_cumhazard))  # dH = F d(log-odds)
            limits = {"cumhazard": cumhazard, "sf": np.exp(-cumhazard[::-1]), "cdf": -np.expm1(-cumhazard)}[function]
    certain = np.isinf(value) & np.isfinite(fit._working_cov).all()  # at an end of the support, or beyond
    return np.where(certain, estimate, limits)
