"""Probability paper: axes on which the cdfs of one family are straight lines."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from gfam._api import catalogue
from gfam._api.distribution import Distribution
from gfam._base.checks import unknown_name
from gfam._base.typing import Array, ArrayLike, Seed
from gfam._evaluation.sample import Sample
from gfam._inference.results import Fit
from gfam.plots._bands import Confidence
from gfam.plots._canvas import CENSORED, INK, dashes, decline, dots, label, legend, marker, one_axes
from gfam.plots._scene import Fits, Scene, flagged, legible, scenes_of
from gfam.plots._text import caption
from gfam.plots._view import View, bounded_view, quantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EDGE = 1e-15  # 0 and 1 are at infinity on every paper, and doubles cannot tell 1 - p from 1 much beyond this
_TICKS = (0.5, 0.1, 0.9, 0.01, 0.99, *(p for k in range(3, 15) for p in (10.0**-k, 1 - 10.0**-k)))
_FINER_TICKS = (0.05, 0.2, 0.3, 0.7, 0.8, 0.95, 0.02, 0.4, 0.6, *(m * 10.0**-k for m in (5, 2) for k in range(3, 15)))
_TOP = 0.999  # where printed paper ends; only a point can raise it
_MOST_TICKS = 18  # as many labels as fit the height of a figure


class Paper(NamedTuple):
    """On it F is at the height ppf(F) of a standard member of the family, or of the log of that if `log`."""

    title: str
    standard: Distribution
    log: bool

    def height(self, p: Any) -> Array:
        z = self.standard.ppf(np.clip(p, _EDGE, 1 - _EDGE))
        return np.asarray(np.log(z) if self.log else z)

    def probability(self, height: Any) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(self.standard.cdf(np.exp(height) if self.log else height))


PAPERS = {
    "weibull": Paper("Weibull", catalogue.weibull(1, 1), True),
    "lognormal": Paper("Lognormal", catalogue.lognormal(0, 1), True),
    "log_logistic": Paper("Log-logistic", catalogue.log_logistic(1, 1), True),
    "normal": Paper("Normal", catalogue.normal(0, 1), False),
    "logistic": Paper("Logistic", catalogue.logistic(0, 1), False),
}


def probability_paper(
    fits: Fits | Sample | ArrayLike,
    paper: Literal["weibull", "lognormal", "log_logistic", "normal", "logistic"] = "weibull",
    *,
    level: float | None = 0.95,
    method: Literal["wald", "profile", "bootstrap"] | None = None,
    rng: Seed = 0,
    ax: Axes | None = None,
) -> Axes:
    """Plot the failures and each fitted cdf on axes that make one family's cdfs straight.

    Weibull paper is log(-log(1 - F)) against log x, so the slope is the shape. Lognormal paper is the normal quantile
    of F against log x, and log-logistic paper log(F / (1 - F)) against log x. Normal and logistic paper are those two
    against x itself. The points are as in `probability`, and ticks along the bottom mark times of right-censoring.

    Parameters
    ----------
    fits : Fit; a list or dict of them; a Comparison; or data alone
        Fits to different data, such as two designs, each get their own points and band. Fits to the same data share
        the points, and have no bands. Of a Comparison the best six are drawn.
    paper : {"weibull", "lognormal", "log_logistic", "normal", "logistic"}
    level : float or None
        Of the pointwise confidence band; None for no band.
    method, rng
        As in `Fit.band`. An estimator other than maximum likelihood has a band only if "bootstrap" is named.
    ax : matplotlib.axes.Axes, optional
        Its y values are probabilities, so ``ax.axhline(0.1)`` marks the B10 life.

    Examples
    --------
    >>> import gfam
    >>> fit = gfam.fit(gfam.weibull(), gfam.Sample([1, 2, 4, 9], event=[1, 0, 1, 0]))
    >>> gfam.plots.probability_paper(fit).lines[0].get_ydata()
    array([0.125 , 0.4375])
    """
    if paper not in PAPERS:
        raise unknown_name("paper", paper, PAPERS)
    sheet, scenes, confidence = PAPERS[paper], scenes_of(fits), Confidence(level, method, rng)
    ax, title, heading = one_axes(ax), f"{sheet.title} probability plot", legible(scenes[0], fits)
    points = [_points(scene) for scene in scenes]
    notes = [_note(scene) for scene in scenes]
    if any(scene.data and not len(x) for scene, (x, _) in zip(scenes, points, strict=True)):
        notes.append("Data whose mass is all in one interval fix no point.")
    x, p = np.concatenate([_extent(scene, *xy) for scene, xy in zip(scenes, points, strict=True)], axis=1)
    if sheet.log and (x <= 0).any():
        notes.append("Values of 0 or less are off this paper, but not off normal or logistic paper.")
        x, p = x[x > 0], p[x > 0]
    if not len(x):
        return decline(ax, title, " ".join(filter(None, notes)))

    view = bounded_view(x.min(), x.max(), sheet.log).widened(0.06)
    reach = [p[~np.isnan(p)]]
    for k, (scene, (times, positions)) in enumerate(zip(scenes, points, strict=True)):
        group = None if len(scenes) == 1 else k
        _draw_data(ax, scene, times, positions, group)
        reach += _draw_fits(ax, scene, view, group)
    for k, subject in enumerate(scene.banded for scene in scenes if scene.banded is not None):
        fit = subject if isinstance(subject, Fit) else subject.best
        if (limits := confidence.draw(ax, subject, "cdf", view.grid(fit.dist), np.asarray, f"C{k}")) is not None:
            reach += list(limits)
        elif level is not None and fit.params:
            notes.append("There is no band of this kind for this fit.")
    _rule_across(ax, view)
    _rule_up(ax, sheet, *reach)
    legend(ax, heading, loc="best")
    return label(ax, title, "$x$", "Cumulative probability (%)", *dict.fromkeys(notes))


def _is_completed(scene: Scene) -> bool:
    """Whether a fit supplies the failures before the first entry, given survival to which no cdf is straight."""
    return scene.origin > -np.inf and len(scene.fits) == 1


def _note(scene: Scene) -> str:
    if scene.data is None or not _is_completed(scene):
        return scene.note
    before = 100 * scene.fits[0][1].dist.cdf(scene.origin)
    return f"The points include the fit's {before:.3g}% before the first entry, {scene.origin:.4g}. {scene.data.note}"


def _points(scene: Scene) -> tuple[Array, Array]:
    if scene.data is None:
        return np.empty(0), np.empty(0)
    x, p = scene.data.positions()
    if _is_completed(scene):
        p = p + (1 - p) * scene.fits[0][1].dist.cdf(scene.origin)
    return x[p < 1], p[p < 1]


def _extent(scene: Scene, x: Array, p: Array) -> Array:
    """Pairs of x and p that must be in view, with nan where any p will do."""
    if scene.data is not None and len(x):
        return np.array([np.append(x, scene.data.end), np.append(p, np.nan)])
    x = np.ravel([quantiles(fit.dist, [0.01, 0.5, 0.99]) for _, fit in scene.fits])
    return np.array([x, np.full(len(x), np.nan)])


def _draw_data(ax: Axes, scene: Scene, x: Array, p: Array, group: int | None) -> None:
    if scene.data is None or not len(x):
        return
    color = INK if group is None else f"C{group}"
    dots(ax, x, p, color=color, marker=marker(group or 0), label=scene.data.name if group is None else None)
    if len(times := scene.data.censoring_marks):
        name, floor = "Censored" if group is None else None, np.full(len(times), 0.02)
        ax.plot(times, floor, color=color, label=name, transform=ax.get_xaxis_transform(), **CENSORED)


def _draw_fits(ax: Axes, scene: Scene, view: View, group: int | None) -> list[Array]:
    curves = []
    for dist, style in scene.models():
        if group is not None:
            style = {"color": f"C{group}", "linestyle": dashes(group), "label": scene.fits[0][0]}
        elif len(scene.fits) == 1:  # the paper is read for its slope and its scale
            style["label"] = flagged(caption(dist, 40), scene.fits[0][1])
        x = view.grid(dist)
        curves.append(dist.cdf(x) if _is_completed(scene) else scene.cdf(dist, x))
        ax.plot(x, curves[-1], **style)
    return curves


def _rule_across(ax: Axes, view: View) -> None:
    """Set the x axis. Over a decade or two, Matplotlib's own labels of a logarithmic one run into one another."""
    from matplotlib import ticker

    view.apply(ax)
    if not view.log or view.upper > 300 * view.lower:
        return
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    if view.upper > 8 * view.lower:
        ax.xaxis.set(major_locator=ticker.LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
    else:
        ax.xaxis.set(major_locator=ticker.MaxNLocator(5, steps=[1, 2, 5, 10]), major_formatter=ticker.ScalarFormatter())


def _rule_up(ax: Axes, sheet: Paper, positions: Array, *curves: Array) -> None:
    """Scale the y axis to hold the points, and as much of the curves as leaves the points half of it."""
    fitted = np.concatenate([positions, *(np.minimum(curve[curve > 0], _TOP) for curve in curves)])
    fitted = sheet.height(fitted if len(fitted) else [0.5])
    held = sheet.height(positions) if len(positions) else fitted
    room = max(np.ptp(held) / 2, 1.0)
    bottom, top = max(fitted.min(), held.min() - room), min(fitted.max(), held.max() + room)
    margin = max(0.04 * (top - bottom), (1 - (top - bottom)) / 2)
    ends = sheet.probability(np.array([bottom - margin, top + margin]))

    ticks: list[float] = []
    for p in (*_TICKS, *_FINER_TICKS):  # the roundest first, and each only if it has room
        gap = np.abs(sheet.height(ticks) - sheet.height(p)).min(initial=np.inf)
        if ends[0] <= p <= ends[1] and gap > (top - bottom + 2 * margin) / _MOST_TICKS:
            ticks.append(p)
    ax.set_yscale("function", functions=(sheet.height, sheet.probability))
    ax.set_yticks(sorted(ticks), [f"{100 * p:.12f}".rstrip("0").rstrip(".") for p in sorted(ticks)])
    ax.set_ylim(*ends)
    ax.grid(which="both", color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
