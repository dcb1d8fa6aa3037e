"""Pointwise confidence bands about a fitted curve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from gfam._api.distribution import law_of
from gfam._base.checks import unknown_name
from gfam._base.typing import Array, Seed
from gfam._evaluation.pointwise import evaluate_with_gradient
from gfam._inference.limits import Function, check_level, normal_quantile
from gfam._inference.results import Fit
from gfam._inference.wald import delta_error
from gfam._optimize.design import NO_COVARIATES
from gfam._studies.discover import Discovery

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METHODS = ("wald", "profile", "bootstrap")
_PROFILED = 16  # points of a curve
Shown: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True)
class Confidence:
    """Which band to draw: none without a `level`, and without a `method` the default of `Fit.band`."""

    level: float | None
    method: Any = None
    rng: Seed = 0

    def __post_init__(self) -> None:
        if self.level is not None:
            check_level(self.level)
        if self.method not in (None, *_METHODS):
            raise unknown_name("method", self.method, _METHODS)

    def draw(
        self, ax: Axes, subject: Fit | Discovery, function: Function, x: Array, shown: Shown, color: str = "C0"
    ) -> Array | None:
        """Shade the band of `function` at rising x, as `shown` maps it. Returns its limits, if there is one."""
        fit = subject if isinstance(subject, Fit) else subject.best
        needs_data = self.method != "wald" and fit._data is None
        if self.level is None or not fit.params or needs_data or (fit.method != "mle" and self.method != "bootstrap"):
            return None
        # A profile climbs for each point, so it is taken at a few, and interpolated.
        few = _spread(x)
        if isinstance(subject, Fit):
            band = subject.band(function, few, self.level, self.method, rng=self.rng)
        else:
            band = subject.band(function, few, self.level)
        if band.method == "wald":
            limits = np.array([*fit.band(function, x, self.level, "wald")])
        else:
            limits = np.array([_between(few, side, x, function) for side in band])
        if np.isnan(limits).all():
            return None
        limits = _rising(limits, *fit.dist.support()) if function == "cdf" else limits
        kind = {"wald": "Wald band", "discovery": "band of the leading families"}.get(str(band.method))
        self.shade(ax, x, shown(limits), kind or f"{band.method} band", color)
        return limits

    def shade(self, ax: Axes, x: Array, limits: Array, kind: str, color: str = "C0") -> None:
        assert self.level is not None
        label = f"{100 * self.level:g}% pointwise {kind}"
        is_new = label not in ax.get_legend_handles_labels()[1]
        ax.fill_between(x, limits[0], limits[1], color=color, alpha=0.18, linewidth=0, label=label if is_new else None)

    def draw_given_survival(self, ax: Axes, fit: Fit, x: Array, origin: float, shown: Shown) -> Array | None:
        """The same for the cdf given survival to `origin`. That has only Wald's band, drawn only where it holds."""
        if self.level is None or not fit.params or fit._data is None or fit._plan(None, self.level)[0] != "wald":
            return None
        limits = _given_survival(fit, x, origin, self.level)
        self.shade(ax, x, shown(limits), "Wald band")
        return limits


def _spread(x: Array) -> Array:
    """A few of the rising x: evenly spaced among them, and more closely at the start, where a curve is steepest."""
    return np.unique(x[(np.linspace(0, 1, _PROFILED) ** 1.5 * (len(x) - 1)).astype(int)])


def _between(few: Array, limits: Array, x: Array, function: str) -> Array:
    """A smooth curve through `limits` at `few` points, on the scales in which a Weibull's is straight."""
    from scipy.interpolate import PchipInterpolator

    with np.errstate(all="ignore"):
        across = np.log(x) if x[0] >= 0 else x
        knots, heights = across[np.searchsorted(x, few)], np.log(-np.log1p(-limits) if function == "cdf" else limits)
        result = np.interp(x, few, limits)  # which stays where a limit is 0, 1 or infinite
        if (is_finite := np.isfinite(knots + heights)).sum() > 1:
            smooth = np.exp(PchipInterpolator(knots[is_finite], heights[is_finite], extrapolate=False)(across))
            is_inside = (np.interp(x, few, is_finite) == 1) & ~np.isnan(smooth)
            result = np.where(is_inside, -np.expm1(-smooth) if function == "cdf" else smooth, result)
    return np.asarray(result)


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
