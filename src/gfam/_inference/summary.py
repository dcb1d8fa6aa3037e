"""A fit or a regression in words: its warnings, its summary, and the table of a paper."""

from __future__ import annotations

import html
import math
from typing import Any, NamedTuple

import numpy as np

from gfam._api.distribution import law_of
from gfam._evaluation.sample import Sample, composition
from gfam._inference.limits import Intervals
from gfam._inference.record import Record
from gfam._inference.wald import Reference
from gfam._optimize.design import groups
from gfam._optimize.estimators import TITLES
from gfam._optimize.runaway import Runaway
from gfam._tables.markup import one_line
from gfam._tables.paper import PaperTable, Style, one_model
from gfam._tables.table import Remark, Table, paragraphs

_MEANINGS = {
    "ridge": "Along a ridge the model turns into a limiting one, and the data do not pin down the parameters that "
    "run. Fix one of them, or compare with a simpler model.",
    "spike": "At a spike the density piles up on an observation or a few, which says nothing about the population. "
    "Bound the parameters that run, give rounded data as intervals, or use method 'mps'.",
    "bound": "If you gave that bound, widen it. If it is the end of the parameter's range, the point where the support "
    "meets the data, or where a formula stops being a cdf, the value may well be right.",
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


def concerns(fit: Record) -> list[str]:
    """What `fit` and `regress` warn of."""
    found, empty = [], _without_failures(fit)
    if fit.status == "boundary" and (runaway := fit.runaway):
        design = fit._design
        if runaway.kind == "ridge" and empty:
            advice, empty = empty, ""
        elif runaway.kind == "stall" and any(one.centre for one in design.features if one.parameter in design.anchors):
            advice = (
                "A fixed parameter has its value where its columns are 0. If that is far from the data, centre them."
            )
        else:
            advice = _meaning(runaway)
        if fit.optima:
            lead = f"No interior maximum is near the best: the fit is far better towards {runaway}."
            advice += (
                f" The highest interior maximum, with log-likelihood {fit.optima[0].loglik:.4f}, is in `optima`. "
                "For its standard errors, fit again with start=fit.optima[0].params and search=False."
            )
        else:
            lead = f"No interior maximum was found: the fit keeps improving towards {runaway}."
        found.append(f"{lead} The values shown are only the best point seen, and have no standard errors. {advice}")
    if fit.unidentified:
        found.append(_unidentified(fit))
    if fit._design.law.blueprint.checked and fit._data is not None and (doubt := law_of(fit.dist).doubt):
        found.append(f"At the estimate, {doubt}.")
    return [*found, empty] if empty else found


def _without_failures(fit: Record) -> str:
    """The remark on groups, such as "stage=s4", in which nothing was seen to fail, if there are any."""
    found = []
    for name, covariate in fit._covariates.items():
        if grouped := groups(covariate):
            weights, has_failed = fit._data._frequencies, fit._data.upper < math.inf
            units, failed = np.bincount(grouped.values, weights), np.bincount(grouped.values, weights * has_failed)
            found += [f"{name}={grouped.levels[k]}" for k in np.flatnonzero((units > 0) & (failed == 0))]
    if not found:
        return ""
    return (
        f"No failure was observed where {' or '.join(found)}, so the data set no upper limit to life there. "
        "Its interval is one-sided. For an estimate, merge it with another group."
    )


def _unidentified(fit: Record) -> str:
    if fit._design.is_regression:
        subject, remedy = "coefficients", "Leave out"
        cause = (
            "their columns are constant or collinear, or their parameters have the same effect, so other values fit "
            "just as well"
        )
    else:
        subject, remedy = "parameters", "Fix"
        cause = "no data can tell them apart, as other values give the very same distribution"
    return (
        f"The {subject} {', '.join(fit.unidentified)} are unidentified: {cause}. They have no standard errors, and the "
        f"model counts as having {fit.n_params} parameters. {remedy} {len(fit._theta) - fit.n_params} of them."
    )


def _rivals(fit: Record) -> list[str]:
    """What else the search saw."""
    remarks = []
    if fit.status == "converged" and fit.runaway:
        gain = f"the log-likelihood is higher, {fit.runaway.loglik:.4f},"
        remarks.append(
            f"Runaway: {gain if fit.method == 'mle' else 'the criterion is better'} towards {fit.runaway}. The "
            f"estimate above is the best interior maximum. {_meaning(fit.runaway)}"
        )
    if len(fit.optima) > 1:
        others = ", ".join(f"{optimum.loglik:.4f}" for optimum in fit.optima[1:4])
        remarks.append(f"Other interior maxima, in `optima`, have log-likelihood {others}.")
    return remarks


def _of_intervals(fit: Record, intervals: Intervals | None) -> str:
    """Which intervals are shown, or why there are none."""
    if fit.method != "mle":
        return "This estimator has no standard errors; ci() gives bootstrap intervals."
    if intervals is None:
        return f'Intervals need the data, which this {fit._kind} was stored without. ci(method="wald") does not.'
    words = (
        "Wald's, as the likelihood is near a quadratic" if intervals.method == "wald" else "the profile likelihood's"
    )
    if fit.n_clusters:
        words = f"Wald's, on sandwich errors that allow for {fit.n_clusters} clusters"
    sentences = [f"The intervals are {words}."]
    if (df := Reference.of(fit).df) < math.inf:
        sentences.append(f"They and the p-values allow for {df:.10g} degrees of freedom.")
    return " ".join(sentences + [f"{note[0].upper()}{note[1:]}." for note in intervals.notes])


def remarks_on(name: str, fit: Record) -> list[Remark]:
    """What must be said beside its score in a table."""
    remarks = []
    if runaway := fit.runaway:
        verb = "has its maximum at" if runaway.kind == "bound" else "has no interior maximum, and runs towards"
        if fit.optima:
            verb = "fits better still towards" if fit.status == "converged" else "fits best towards"
        remarks.append(Remark(f"{verb} {runaway}.", name, f"{verb} {runaway._in_words('→', '∞')}."))
    if fit.unidentified:
        remarks.append(Remark(f"has unidentified parameters: {', '.join(fit.unidentified)}.", name))
    return remarks


def _formulas(fit: Record) -> list[str]:
    """For each parameter with covariates, its link, its columns and their reference levels."""
    design, lines = fit._design, []
    for name, columns in design.on.items():
        terms = [f"{one} (against {design.levels[one][0]})" if design.levels[one] else one for one in columns]
        anchor = f", from {name} = {fit.model.params[name]:g} at zero" if name in design.anchors else ""
        lines.append(one_line(f"{design.links[name].written(name)} is linear in {', '.join(terms)}{anchor}"))
    return lines


def _heading(fit: Record) -> list[str]:
    data = f"{fit.n} observations"
    if isinstance(fit._data, Sample) and not fit._data.is_complete:
        data += f" ({composition(fit._data)})"
    lines = [f"{fit.model!r} fitted to {data} by {TITLES[fit.method]}", *_formulas(fit)]
    if fit._design.is_regression and (constant := [fit._design.link(name).written(name) for name in fit.params]):
        lines.append(f"{', '.join(constant)} {'is' if len(constant) == 1 else 'are'} the same in every row")
    status = "an interior maximum" if fit.status == "converged" else "no interior maximum"
    if fit.status == "boundary" and fit.optima:
        status = "far above any interior maximum"
    scores = f"log-likelihood {fit.loglik:.4f}, AIC {fit.aic:.4f}, BIC {fit.bic:.4f}"
    return [*lines, f"status: {fit.status} ({status})", scores]


def _natural_errors(fit: Record) -> dict[str, float]:
    """The standard errors of the parameters without covariates, on their own scale."""
    design, errors = fit._design, {}
    for name, value in fit.params.items():
        at = design.names.index(name)
        error = math.sqrt(abs(fit._working_cov[at, at])) * (value if design.is_log[at] else 1)
        errors[name] = math.nan if name in fit.unidentified else error
    return errors


def _table(rows: list[dict[str, Any]]) -> Table:
    """These rows, printed without the columns that are empty throughout."""
    filled = [name for row in rows for name, value in row.items() if isinstance(value, str) or not math.isnan(value)]
    return Table(rows, shown=[name for name in rows[0] if name in filled] if rows else ())


def _parameters(fit: Record, intervals: Intervals | None) -> Table:
    """The table of the parameters without covariates."""
    rows = []
    for name, error in _natural_errors(fit).items():
        lower, upper = intervals[name] if intervals else (math.nan, math.nan)
        if fit._design.is_regression:
            lower, upper = (float(fit._design.link(name).inverse(np.float64(end))) for end in (lower, upper))
        rows.append(
            {"parameter": name, "estimate": fit.params[name], "std. error": error, "95% from": lower, "to": upper}
        )
    return _table(rows)


def coefficients(fit: Record, intervals: Intervals | None, level: float, pvalues: dict[str, float]) -> Table:
    """The table of a regression's coefficients."""
    design, errors, rows = fit._design, fit.se, []
    for feature, (name, value) in zip(design.features, fit._estimates.items(), strict=True):
        # A location of log x, such as the lognormal's, gives a ratio of times. One of x itself gives none.
        is_ratio = feature.column is not None and name not in fit.unidentified
        is_ratio = is_ratio and (design.links[feature.parameter].name != "identity" or design.law.chain.starts_with_log)
        lower, upper = intervals[name] if intervals else (math.nan, math.nan)
        with np.errstate(over="ignore", under="ignore"):
            ratios = np.exp([value, lower, upper] if is_ratio else [math.nan] * 3).tolist()
        rows.append(
            {"coefficient": name, "estimate": value, "std. error": errors[name]}
            | {f"{100 * level:.10g}% from": lower, "to": upper, "p-value": pvalues[name]}
            | dict(zip(("exp(coef)", "exp(from)", "exp(to)"), ratios, strict=True))
        )
    return _table(rows)


class Summary(NamedTuple):
    heading: list[str]
    tables: list[Table]
    remarks: list[str]

    @classmethod
    def of(cls, fit: Record, intervals: Intervals | None, tables: list[Table]) -> Summary:
        """With these 95% `intervals`, and any `tables` to go before that of the parameters."""
        remarks = [_of_intervals(fit, intervals)] if fit._theta else []
        remarks += concerns(fit) + _rivals(fit)
        return cls(_heading(fit), [table for table in (*tables, _parameters(fit, intervals)) if table], remarks)

    def text(self) -> str:
        return "\n\n".join(["\n".join(self.heading), *map(str, self.tables), *paragraphs(self.remarks)])

    def html(self) -> str:
        above = "<br>".join(map(html.escape, self.heading))
        grids = "".join(table._repr_html_() for table in self.tables)
        beneath = "".join(f"<p>{html.escape(one)}</p>" for one in self.remarks)
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{above}</p>{grids}{beneath}</div>'


def paper_table(style: Style, fit: Record, scores: dict[str, float], notes: list[Remark]) -> PaperTable:
    """The table of a paper, in which a parameter without covariates is on its own scale."""
    statistics = {"n": fit.n, "k": fit.n_params, "loglik": fit.loglik} | scores
    notes = [*(Remark(f"{formula}.") for formula in _formulas(fit)), *remarks_on("The model", fit), *notes]
    title = f"{fit.model!r} fitted by {TITLES[fit.method]}"
    return one_model(style, title, fit._estimates | fit.params, fit.se | _natural_errors(fit), statistics, notes)
