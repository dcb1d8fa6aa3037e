"""A fit in words."""

from __future__ import annotations

import html
from typing import TypeAlias

from gfam._evaluation.sample import Sample, composition
from gfam._inference.judging.gof import criteria
from gfam._inference.record import FitRecord
from gfam._inference.regression.record import RegressionRecord
from gfam._inference.uncertainty.wald import wald_intervals
from gfam._optimize.estimators import TITLES
from gfam._optimize.runaway import Runaway
from gfam._tables.table import Table, paragraphs

Parts: TypeAlias = tuple[list[str], list[Table], list[str]]  # the heading, the tables and the remarks

_MEANINGS = {
    "ridge": "Along a ridge the model turns into a limiting one, and the data do not pin down the parameters that "
    "run. Fix one of them, or compare with a simpler model.",
    "spike": "At a spike the density piles up on one observation, which says nothing about the population. Bound "
    "the parameters that run, give rounded data as intervals, or use method 'mps'.",
    "bound": "If you gave that bound, widen it. If it is the end of the parameter's range, or the point where the "
    "support meets the data, the value may well be right: fix it there with bind() to get the others' errors.",
    "stall": "Either the data do not determine every parameter, as with inspections at a single time; or the "
    "likelihood has a corner, and the values may well be right.",
}
_STOPPED = (
    "That is a limit of gfam's, not of the model, and a maximum may lie beyond it. Try a unit in which the data are "
    "near 1, a model with a location or a scale, or these values as `start`."
)


def _meaning(runaway: Runaway) -> str:
    if runaway.kind == "ridge" and runaway.stopped_by:
        return f"It was levelling off when {runaway.stopped_by} stopped the climb. {_MEANINGS['ridge']}"
    return _STOPPED if runaway.stopped_by else _MEANINGS[runaway.kind]


def boundary(runaway: Runaway, advice: str = "") -> str:
    return (
        f"No interior maximum was found: the fit keeps improving towards {runaway}. The values shown are only the "
        f"best point seen, and have no standard errors. {advice or _meaning(runaway)}"
    )


def _unidentified(fit: FitRecord) -> str:
    return (
        f"The parameters {', '.join(fit.unidentified)} are unidentified: no data can tell them apart, as other "
        f"values give the very same distribution. They have no standard errors, and the model counts as having "
        f"{fit.n_params} parameters. Fix {len(fit.params) - fit.n_params} of them."
    )


def concerns(fit: FitRecord) -> list[str]:
    """What `fit` warns of."""
    found = [boundary(fit.runaway)] if fit.status == "boundary" and fit.runaway else []
    return found + [_unidentified(fit)] * bool(fit.unidentified)


def rivals(fit: FitRecord | RegressionRecord) -> list[str]:
    """What else the search saw."""
    remarks = []
    if fit.status == "converged" and fit.runaway:
        gain = (
            f"the log-likelihood is higher, {fit.runaway.loglik:.4f},"
            if fit.method == "mle"
            else "the criterion is better"
        )
        remarks.append(
            f"Runaway: {gain} towards {fit.runaway}. The estimate above is the best interior maximum, "
            f"and the intervals shown describe only its own neighbourhood. {_meaning(fit.runaway)}"
        )
    if len(fit.optima) > 1:
        others = ", ".join(f"{optimum.loglik:.4f}" for optimum in fit.optima[1:4])
        remarks.append(f"Other interior maxima, in `optima`, have log-likelihood {others}.")
    return remarks


def heading(fit: FitRecord | RegressionRecord) -> list[str]:
    data = f"{fit.n} observations"
    if isinstance(fit._data, Sample) and not fit._data.is_complete:
        data += f" ({composition(fit._data)})"
    status = "an interior maximum" if fit.status == "converged" else "no interior maximum"
    scores = criteria(fit.loglik, fit.n, fit.n_params)
    return [
        f"{fit.model!r} fitted to {data} by {TITLES[fit.method]}",
        f"status: {fit.status} ({status})",
        f"log-likelihood {fit.loglik:.4f}, AIC {scores.aic:.4f}, BIC {scores.bic:.4f}",
    ]


def _estimates(fit: FitRecord) -> Table:
    rows: list[dict[str, object]] = [{"parameter": name, "estimate": value} for name, value in fit.params.items()]
    if fit.method == "mle" and fit.status == "converged":
        for row, se, (lower, upper) in zip(
            rows, fit.se.values(), wald_intervals(fit, 0.95, True).values(), strict=True
        ):
            row |= {"std. error": se, "95% from": lower, "to": upper}
    return Table(rows)


def parts(fit: FitRecord) -> Parts:
    bootstrap = ["This estimator has no standard errors; ci() gives bootstrap intervals."] * (fit.method != "mle")
    return heading(fit), [_estimates(fit)], concerns(fit) + rivals(fit) + bootstrap


def as_text(lines: list[str], tables: list[Table], remarks: list[str]) -> str:
    return "\n\n".join(["\n".join(lines), *map(str, filter(None, tables)), *paragraphs(remarks)])


def as_html(lines: list[str], tables: list[Table], remarks: list[str]) -> str:
    above, beneath = "<br>".join(map(html.escape, lines)), "".join(f"<p>{html.escape(one)}</p>" for one in remarks)
    grids = "".join(table._repr_html_() for table in tables if table)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{above}</p>{grids}{beneath}</div>'
