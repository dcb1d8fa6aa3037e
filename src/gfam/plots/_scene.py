"""Fits and their data, prepared once for every panel."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from gfam._api.distribution import Distribution
from gfam._base.typing import Array
from gfam._evaluation.sample import Sample, as_sample
from gfam._inference.results import Fit, Regression
from gfam._studies.compare import Comparison
from gfam._studies.discover import Discovery
from gfam.plots._bands import Confidence, Shown
from gfam.plots._canvas import dashes
from gfam.plots._empirical import Empirical, empirical
from gfam.plots._text import caption, for_legend
from gfam.plots._view import WIDE, View, bounded_view, view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Fits: TypeAlias = Fit | Iterable[Fit] | Mapping[str, Fit] | Comparison
_LEGIBLE = 6  # curves in one panel
_FENCE = 15  # interquartile ranges; a million exponential draws reach about 12


class Scene:
    """One or several fits to the same data, or data alone. `data` is None if there are none to draw, for `reason`."""

    def __init__(self, subject: Any, *, needs_fit: bool = False, level: float | None = None) -> None:
        self.fits = [(_name(key, fit), fit) for key, fit in _keyed_fits(subject)]
        self.confidence = Confidence(level)
        self.banded: Fit | Discovery | None = self.fits[0][1] if len(self.fits) == 1 else None
        if isinstance(subject, Discovery):
            self.banded = subject
        if needs_fit and not self.fits:
            raise TypeError(f"expected a Fit, from gfam.fit, or several; not {type(subject).__name__}")
        samples = _samples(fit for _, fit in self.fits)
        if _differ(samples):
            raise ValueError(
                "these fits are to different data, so they cannot share a plot; try plots.cdf or probability_paper"
            )
        samples = samples if self.fits else [as_sample(subject)]
        self.is_complete = not samples or samples[0].is_complete
        self.data: Empirical | None = empirical(samples[0]) if samples else None
        self.reason = ""
        if self.data is None:
            stored = self.fits[0][1]._data is None
            self.reason = (
                "The fit was stored without its data: load it with data=."
                if stored
                else "The data are a Dask array, not in memory."
            )
        elif not len(self.data.cdf):
            self.data, self.reason = None, "No failure was observed."
        self.start = min((fit.dist.support()[0] for _, fit in self.fits), default=-np.inf)
        self.origin = self.data.origin if self.data and self.data.origin > self.start else -np.inf

    @property
    def note(self) -> str:
        if self.data is None:
            return self.reason
        condition = f"Given survival to {self.origin:.4g}, the first entry. " if self.origin > -np.inf else ""
        return (condition + self.data.note).strip()

    def models(self) -> Iterator[tuple[Distribution, dict[str, Any]]]:
        for k, (name, fit) in enumerate(self.fits):
            yield (
                fit.dist,
                {"color": f"C{k}", "linestyle": dashes(k), "label": name if len(self.fits) > 1 else "Fitted"},
            )

    def cdf(self, dist: Distribution, x: Array) -> Array:
        """The cdf of X given X > origin, which is all that data with late entry can show."""
        return np.asarray(-np.expm1(np.minimum(dist.logsf(x) - dist.logsf(self.origin), 0)))

    def pdf(self, dist: Distribution, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(dist.logpdf(x) - dist.logsf(self.origin)))

    def band(self, ax: Axes, function: Literal["cdf", "hazard"], x: Array, shown: Shown) -> Array | None:
        """Draw the band of a single fit or of a discovery, and return its limits, if it has any."""
        if function == "cdf" and self.origin > -np.inf:
            is_single = isinstance(self.banded, Fit)
            return (
                self.confidence.draw_given_survival(ax, self.fits[0][1], x, self.origin, shown) if is_single else None
            )
        return None if self.banded is None else self.confidence.draw(ax, self.banded, function, x, shown)

    def view(self, ax: Axes) -> View:
        """The range of the data: on a logarithmic axis if it is vast, or else without the far outliers."""
        log = ax.get_xscale() == "log"
        if self.data is None:
            return view_of([fit.dist for _, fit in self.fits], log) if self.fits else View(0, 1, False)
        data = self.data
        low, first, third = data.quantile([0, 0.25, 0.75])
        low = data.left[0] if data.left[0] > max(self.start, 0 if low > 0 else -np.inf) else low
        fence = _FENCE * (third - first) if third > first and len(data.cdf) > 10 else np.inf
        if low > 0 and (log or third >= WIDE * first or data.end > WIDE * third or data.right[-1] > third + fence):
            return bounded_view(low, data.end, True)
        lower, upper = max(low, first - fence), data.end if data.right[-1] <= third + fence else third + fence
        floor = max(self.origin, self.start, 0 if low >= 0 else -np.inf)
        reaches_floor = floor > -np.inf and (data.left[0] <= floor or lower - floor < 0.3 * (upper - lower))
        return bounded_view(min(floor, lower) if reaches_floor else lower, upper, False)


def scenes_of(subject: Any) -> list[Scene]:
    """One scene, or one for each fit if they are to different data."""
    subject = list(subject) if isinstance(subject, Iterator) else subject
    pairs = _keyed_fits(subject)
    if not _differ(_samples(fit for _, fit in pairs)):
        return [Scene(subject)]
    return [Scene({key: fit}) for key, fit in pairs]


def legible(scene: Scene, subject: Any) -> str | None:
    """Leave only the best fits of a long Comparison in its scene, and return a heading that says so."""
    if not isinstance(subject, Comparison) or len(scene.fits) <= _LEGIBLE:
        return None
    del scene.fits[_LEGIBLE:]
    return f"The best {_LEGIBLE} of {len(subject)} models"


def _samples(fits: Iterable[Fit]) -> list[Sample]:
    return [fit._data for fit in fits if isinstance(fit._data, Sample)]


def _differ(samples: list[Sample]) -> bool:
    return any(sample is not samples[0] and sample != samples[0] for sample in samples)


def _keyed_fits(subject: Any) -> list[tuple[object, Fit]]:
    """Empty if `subject` is data."""
    if isinstance(subject, Comparison):
        subject = subject.fits or subject.best  # which raises, with the reason that all failed
    elif isinstance(subject, Iterator):
        subject = list(subject)
    elif isinstance(subject, Distribution):
        raise TypeError("expected a Fit, from gfam.fit, not a Distribution; plots.pdf draws one without data")
    elif isinstance(subject, Regression):
        raise TypeError("a Regression has a distribution for each row; use plots.regression, or plot its at(columns)")
    subject = [subject] if isinstance(subject, Fit) else subject
    if isinstance(subject, Mapping):
        pairs = list(subject.items())
    elif isinstance(subject, Iterable) and not hasattr(subject, "shape") and any(isinstance(x, Fit) for x in subject):
        pairs = [(None, item) for item in subject]
    else:
        return []
    if strangers := [item for _, item in pairs if not isinstance(item, Fit)]:
        raise TypeError(f"expected only fits, from gfam.fit, but one is a {type(strangers[0]).__name__}")
    return pairs


def _name(key: object, fit: Fit) -> str:
    name = caption(fit.model) if key is None else caption(str(key))
    if key is None and fit.method != "mle":
        name += f", {fit.method}"
    return flagged(for_legend(name), fit)


def flagged(label: str, fit: Fit) -> str:
    return f"{label} [boundary]" if fit.status == "boundary" else label


def title_of(dist: Distribution, fit: Fit | Regression) -> str:
    title = f"{caption(dist, 100)}, n = {fit.n:,.10g}"
    return f"{title}\nNo interior maximum: this is only the best point seen" if fit.status == "boundary" else title
