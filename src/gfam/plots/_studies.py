"""Profile likelihoods, posteriors, and the results of simulation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._base.checks import unknown_name
from gfam._inference.limits import normal_quantile
from gfam._inference.results import Fit
from gfam._studies.posterior import Posterior
from gfam._studies.simulate import Simulation
from gfam.plots._canvas import GUIDE, dashes, decline, figure_of, label, marker, panels
from gfam.plots._view import finite

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STATISTICS = {"bias": "Bias", "mse": "Mean squared error", "rmse": "Root mean squared error", "coverage": "Coverage"}


def profile(fit: Fit, parameters: str | Iterable[str] | None = None, *, level: float = 0.95, ax: Any = None) -> Figure:
    """Plot the profile log-likelihood of each parameter, less its value at the estimate.

    The confidence interval is where the curve is above the dashed line at -z^2 / 2.

    Parameters
    ----------
    fit : Fit
    parameters : str or iterable of str, optional
        By default all the free ones.
    level : float
    ax : one Axes for each parameter, optional

    Examples
    --------
    >>> import gfam
    >>> figure = gfam.plots.profile(gfam.fit(gfam.weibull(), gfam.datasets.load("conductors")))
    >>> [ax.get_xlabel() for ax in figure.axes]
    ['shape', 'scale']
    """
    if not isinstance(fit, Fit):
        raise TypeError(f"expected a Fit, from gfam.fit, not {type(fit).__name__}")
    names, cut = _chosen("parameter", parameters, fit.model.free), -0.5 * normal_quantile(level) ** 2
    curves = [fit.profile(name) for name in names]
    consequence = ", so the line gives no interval" if not fit._has_top else ""
    axes = panels(ax, len(names), 2 if len(names) == 4 else min(len(names), 3))
    for panel, name, (values, loglik) in zip(axes, names, curves, strict=True):
        values, estimate = np.asarray(values), fit.params[name]
        drop = finite(loglik - fit.loglik)
        panel.plot(values, drop)
        panel.plot(estimate, 0, "o", color="C0", markersize=4)
        panel.axhline(cut, linestyle="--", **GUIDE)
        panel.text(
            0.5,
            cut,
            f"{100 * level:g}%",
            transform=panel.get_yaxis_transform(),
            ha="center",
            va="bottom",
            color="0.35",
            fontsize="small",
        )
        if values[0] > 0 and values[-1] > 30 * values[0]:
            panel.set_xscale("log")
        top = np.nanmax(drop, initial=0)
        panel.set_ylim(min(-4.0, cut - 0.5) - 0.2, 0.3 + 1.05 * top)
        notes = (
            "Unidentified: no data can fix it." if name in fit.unidentified else "",
            f"The fit has no interior maximum{consequence}." if fit.status == "boundary" else "",
        )
        label(panel, "", name, "Relative log-likelihood", *notes)
    return figure_of(axes[0])


def posterior(result: Posterior, parameters: str | Iterable[str] | None = None, *, ax: Any = None) -> Figure:
    """Plot a histogram of each parameter's draws with its 95% credible interval, and beneath those each pair's draws.

    A parameter that spans over a factor of 30 has a log scale.

    Parameters
    ----------
    result : Posterior
    parameters : str or iterable of str, optional
        By default all of them.
    ax : Axes, parameters by parameters, optional

    Examples
    --------
    >>> import gfam
    >>> result = gfam.posterior(gfam.exponential(), [1, 2, 6], {"scale": gfam.lognormal(0, 1)})
    >>> gfam.plots.posterior(result).axes[0].get_xlabel()
    'scale'
    """
    if not isinstance(result, Posterior):
        raise TypeError(f"expected a Posterior, from gfam.posterior, not {type(result).__name__}")
    names, draws, ends = _chosen("parameter", parameters, result.model.free), result.draws, result.ci()
    is_log = {name: 0 < 30 * draws[name].min() < draws[name].max() for name in names}
    axes = panels(ax, len(names) ** 2, len(names), (2.6, 2.3))
    for panel, (row, column) in zip(axes, product(names, names), strict=True):
        x = draws[column]
        if names.index(column) > names.index(row):
            panel.set_axis_off()
            continue
        if row == column:
            panel.hist(x, (np.geomspace if is_log[row] else np.linspace)(x.min(), x.max(), 41).tolist())
            for end in ends[row]:
                panel.axvline(end, linestyle="--", **GUIDE)
        else:
            panel.plot(x, draws[row], ".", markersize=2, alpha=0.3, rasterized=True)
            panel.set_yscale("log" if is_log[row] else "linear")
        panel.set_xscale("log" if is_log[column] else "linear")
        label(panel, "", column, "Draws" if row == column else row)
    return figure_of(axes[0])


def simulation(
    study: Simulation,
    parameters: str | Iterable[str] | None = None,
    *,
    statistics: str | Iterable[str] = ("bias", "mse"),
    ax: Any = None,
) -> Figure:
    """Plot bias and mean squared error against n: a column for each parameter, and a line for each method.

    The bars are 1.96 Monte Carlo standard errors each way. A marker is hollow if some replicates did not converge.
    The legend says if the fits climbed from the true values.

    Parameters
    ----------
    study : Simulation
    parameters : str or iterable of str, optional
        By default all of them.
    statistics : str or iterable of {"bias", "mse", "rmse", "coverage"}
        A row for each.
    ax : Axes, statistics by parameters, optional

    Examples
    --------
    >>> import gfam
    >>> study = gfam.simulate(gfam.exponential(scale=2), [25, 100], 200)
    >>> [ax.get_ylabel() for ax in gfam.plots.simulation(study).axes]
    ['Bias', 'Mean squared error']
    """
    if not isinstance(study, Simulation):
        raise TypeError(f"expected a Simulation, from gfam.simulate, not {type(study).__name__}")
    names = _chosen("parameter", parameters, list(dict.fromkeys(study["parameter"])))
    shown = _chosen("statistic", statistics, list(_STATISTICS))
    count = len(shown) * len(names)
    axes = panels(ax, count, len(names) if len(names) > 1 else count, (3.4, 2.8))
    for panel, (statistic, name) in zip(axes, product(shown, names), strict=True):
        _against_n(
            panel, statistic, sorted((row for row in study if row["parameter"] == name), key=lambda row: row["n"])
        )
    figure = figure_of(axes[0])
    if handles := max((panel.get_legend_handles_labels()[0] for panel in axes), key=len):
        notes = (
            "Each fit climbs from the true values;\na search can do worse" if study.start == "true values" else "",
            "Hollow: some replicates did not converge" if any(study["boundary"] + study["failed"]) else "",
        )
        title = "\n".join(filter(None, notes)) or None
        look: dict[str, Any] = {"handles": handles, "title": title, "title_fontsize": "small", "frameon": False}
        if ax is None:
            key = figure.legend(loc="outside lower center", ncols=len(handles), **look)
            key.get_title().set_multialignment("center")
        else:
            axes[0].legend(fontsize="small", **look)
    return figure


def _against_n(ax: Axes, statistic: str, rows: Sequence[dict[str, Any]]) -> None:
    name, true = rows[0]["parameter"], rows[0]["true"]
    if np.isnan(true):
        decline(ax, name, f"{_STATISTICS[statistic]} does not apply: this parameter has no true value.")
        return
    column = "rmse" if statistic == "mse" else statistic
    if not any(np.isfinite(row[column]) for row in rows):
        reason = "No intervals were computed." if any(row["converged"] for row in rows) else "No replicate converged."
        decline(ax, name, reason)
        return
    for k, method in enumerate(dict.fromkeys(row["method"] for row in rows)):
        keys = ("n", column, f"{column}_se", "boundary", "failed")
        n, y, se, boundary, failed = finite(
            np.array([[row[key] for key in keys] for row in rows if row["method"] == method], float)
        ).T
        y, se = (y**2, 2 * y * se) if statistic == "mse" else (y, se)
        look: dict[str, Any] = {"color": f"C{k}", "marker": marker(k), "markersize": 4.5}
        ax.plot(n, y, linestyle=dashes(k), linewidth=1.2, label=method, **look)
        ax.plot(n[boundary + failed > 0], y[boundary + failed > 0], linestyle="none", markerfacecolor="white", **look)
        ax.vlines(n, y - 1.96 * se, y + 1.96 * se, color=f"C{k}", linewidth=0.8, alpha=0.6, zorder=1)
    if statistic == "bias":
        ax.axhline(0, **GUIDE)
    ax.set_xscale("log")
    if column == "rmse" and any(row["rmse"] > 0 for row in rows):
        ax.set_yscale("log")
    sizes = sorted({row["n"] for row in rows})
    sizes = sizes[:: -(-len(sizes) // 6)]
    ax.set_xticks(sizes, [f"{n:,}" for n in sizes])
    ax.set_xticks([], minor=True)
    label(ax, f"{name} = {true:.4g}", "Sample size $n$", _STATISTICS[statistic])


def _chosen(kind: str, given: str | Iterable[str] | None, known: Sequence[str]) -> list[str]:
    names = list(known if given is None else [given] if isinstance(given, str) else given)
    if not names:
        raise ValueError(f"there is no {kind} to plot")
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known)
    return names
