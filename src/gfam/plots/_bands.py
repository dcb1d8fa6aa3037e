"""Pointwise confidence bands about a fitted curve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gfam._api.distribution import law_of
from gfam._base.checks import unknown_name
from gfam._base.typing import Array, Seed
from gfam._evaluation.pointwise import evaluate_with_gradient
from gfam._inference.results import Fit
from gfam._inference.wald import check_level, delta_error, normal_quantile
from gfam._optimize.design import NO_COVARIATES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METHODS = ("wald", "profile", "bootstrap")


@dataclass(frozen=True)
class Confidence:
    """Which band to draw: none without a `level`, and without a `method` Wald's, if the fit has standard errors."""

    level: float | None
    method: Any = None
    rng: Seed = 0

    def __post_init__(self) -> None:
        if self.level is not None:
            check_level(self.level)
        if self.method not in (None, *_METHODS):
            raise unknown_name("method", self.method, _METHODS)

    def limits(self, fit: Fit, function: Literal["cdf", "hazard"], x: Array, origin: float = -np.inf) -> Array | None:
        """The lower and upper limits at rising x, or None if there is no band. With an `origin`, only Wald's."""
        if self.level is None or not fit.params or (self.method in (None, "wald") and not _has_errors(fit)):
            return None
        if origin > -np.inf:
            return _given_survival(fit, x, origin, self.level)
        limits = np.array([*fit.band(function, x, self.level, self.method, rng=self.rng)])
        return _rising(limits, *fit.dist.support()) if function == "cdf" else limits

    def shade(self, ax: Axes, x: Array, limits: Array, color: str = "C0") -> None:
        assert self.level is not None
        label = f"{100 * self.level:g}% pointwise {'' if self.method is None else f'{self.method} '}band"
        is_new = label not in ax.get_legend_handles_labels()[1]
        ax.fill_between(x, limits[0], limits[1], color=color, alpha=0.18, linewidth=0, label=label if is_new else None)


def _has_errors(fit: Fit) -> bool:
    return fit.method == "mle" and fit.status == "converged" and not fit.unidentified


def _rising(limits: Array, start: float, end: float) -> Array:
    """Limits of a cdf that never fall. At an estimated end of the support the delta method flares out to [0, 1]."""
    lower, upper = limits
    lower = lower if end in (0, np.inf) else np.fmax.accumulate(lower)
    upper = upper if start in (0, -np.inf) else np.fmin.accumulate(upper[::-1])[::-1]
    return np.array([lower, upper])


def _given_survival(fit: Fit, x: Array, origin: float, level: float) -> Array:
    """The delta method on log(H(x) - H(origin)), as `Fit.band` uses it on log H(x). dH = F d(log-odds)."""
    points = np.append(origin, x)
    cdf, cumhazard = fit.dist.cdf(points), fit.dist.cumhazard(points)
    _, slopes = evaluate_with_gradient(law_of(fit.dist), "logodds", points, fit.model.free)
    with np.errstate(all="ignore"):
        slopes = np.where(cdf > 0, cdf * slopes, 0)
        gathered = np.maximum(cumhazard[1:] - cumhazard[0], 0)
        gradient = np.where((gathered > 0) & (gathered < np.inf), (slopes[:, 1:] - slopes[:, :1]) / gathered, 0)
        margin = normal_quantile(level) * delta_error(fit, gradient, NO_COVARIATES)
        return np.asarray(-np.expm1(-gathered * np.exp([-margin, margin])))
