"""Wald intervals for the parameters, and pointwise bands for functions of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gfam._api.catalogue import normal
from gfam._api.distribution import Distribution, law_of
from gfam._base import public
from gfam._base.checks import real_array, unknown_name
from gfam._base.typing import Array, ArrayLike
from gfam._evaluation.pointwise import evaluate, evaluate_with_gradient
from gfam._inference.record import FitRecord
from gfam._inference.uncertainty.bootstrap import Bootstrap, check_level, percentiles
from gfam._inference.uncertainty.inversion import inverted, needs_inversion

BAND_FUNCTIONS = ("sf", "cdf", "cumhazard", "hazard", "pdf", "ppf", "isf")


@public
@dataclass(frozen=True, eq=False)
class Band:
    """Pointwise confidence limits for a function, from `Fit.band`. Unpacks as ``lower, upper``."""

    x: Any
    estimate: Any
    lower: Any
    upper: Any

    def __iter__(self) -> Iterator[Any]:
        return iter((self.lower, self.upper))


def normal_quantile(level: float) -> float:
    check_level(level)
    return float(normal(0, 1).isf((1 - level) / 2))


def wald_intervals(fit: FitRecord, level: float, log: bool) -> dict[str, tuple[float, float]]:
    z, intervals = normal_quantile(level), {}
    for (name, value), se in zip(fit.params.items(), fit.se.values(), strict=True):
        domain, margins = law_of(fit.model).slot(name).domain, np.array([-z * se, z * se])
        with np.errstate(over="ignore", under="ignore"):
            ends = value * np.exp(margins / value) if log and domain.positive else value + margins
        if log and not domain.positive:
            ends = np.clip(ends, domain.lower, domain.upper)
        intervals[name] = (float(ends[0]), float(ends[1]))
    return intervals


def check_function(function: str) -> None:
    if function not in BAND_FUNCTIONS:
        raise unknown_name("function", function, BAND_FUNCTIONS)


def wald_band(fit: FitRecord, function: str, x: ArrayLike, level: float) -> Band:
    return delta_band(fit.dist, fit.model.free, fit._working_cov, function, x, level)


def delta_band(dist: Distribution, free: Sequence[str], cov: Array, function: str, x: ArrayLike, level: float) -> Band:
    """The delta method on a scale that has no ends, so the limits stay in the function's range.

    `cov` is of the working values of `free`. If `dist` has parameters for each x, so has `cov`, along a third axis.
    """
    points = real_array(x, "x")
    estimate = np.ravel(getattr(dist, function)(points))
    if needs_inversion(dist, function):
        limits = inverted(dist, function, points, lambda at: delta_band(dist, free, cov, "cdf", at, level))
        return shaped_band(points, estimate, limits)
    is_quantile, is_rate = function in ("ppf", "isf"), function in ("hazard", "pdf")
    scale = f"log{function}" if is_rate else "logodds"
    at = estimate if is_quantile else points.ravel()
    value = evaluate(law_of(dist), scale, at)
    # Where the support begins a rate is a limit, and so are its derivatives.
    inside = np.where(at == dist.support()[0], dist.ilogcdf(-100.0), at)
    gradient = evaluate_with_gradient(law_of(dist), scale, inside, free)[1]
    with np.errstate(all="ignore"):
        se = np.sqrt(np.abs(np.einsum("i...,ij...,j...->...", gradient, cov, gradient)))
        margins = np.array([[-1.0], [1.0]]) * normal_quantile(level) * se
        if is_quantile:
            margins *= np.exp(dist.logcdf(at) - dist.loghazard(at))  # dx / d(log-odds)
            limits = at * np.exp(margins / at) if np.all(dist.support()[0] == 0) else at + margins
        elif is_rate:
            limits = np.exp(value + margins)
        else:
            log_cumhazard = np.where(value < -40, value, np.log(np.logaddexp(0, value)))
            cumhazard = np.exp(log_cumhazard + margins * np.exp(dist.logcdf(at) - log_cumhazard))  # dH = F d(log-odds)
            limits = {"cumhazard": cumhazard, "sf": np.exp(-cumhazard[::-1]), "cdf": -np.expm1(-cumhazard)}[function]
    certain = np.isinf(value) & np.isfinite(cov).all()  # at an end of the support, or beyond
    return shaped_band(points, estimate, np.where(certain, estimate, limits))


def bootstrap_band(fit: FitRecord, function: str, x: ArrayLike, level: float, replicates: Bootstrap) -> Band:
    points = real_array(x, "x")
    fitted = replicates.estimates[~np.isnan(replicates.estimates).any(axis=1)]
    family = fit.model.bind(**{name: column[:, None] for name, column in zip(replicates.free, fitted.T, strict=True)})
    curves = np.atleast_2d(getattr(family, function)(points.ravel()))
    return shaped_band(points, getattr(fit.dist, function)(points.ravel()), percentiles(curves, level))


def shaped_band(x: Array, estimate: Array, limits: Array) -> Band:
    return Band(x[()], *(values.reshape(x.shape)[()] for values in (estimate, limits[0], limits[1])))
