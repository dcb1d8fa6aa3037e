"""A regression in words."""

from __future__ import annotations

import math

from gfam._inference.regression.intervals import wald_intervals
from gfam._inference.regression.record import RegressionRecord
from gfam._inference.reports import summary
from gfam._tables.markup import one_line
from gfam._tables.table import Table


def formulas(fit: RegressionRecord) -> list[str]:
    """For each parameter with covariates, its link, its columns and their reference levels."""
    lines = []
    for name, columns in fit.on.items():
        terms = [column + "".join(f" (against {level})" for level in fit._levels[column][:1]) for column in columns]
        anchor = f", from {name} = {fit.model.params[name]:g} at zero" if name in fit.model.params else ""
        lines.append(one_line(f"{fit._design.links[name].written(name)} is linear in {', '.join(terms)}{anchor}"))
    return lines


def _without_failures(fit: RegressionRecord) -> str:
    groups = fit._without_failures()
    return (
        f"No failure was observed where {' or '.join(groups)}, so the data set no upper limit to life there. "
        "Merge such a group with another, or use ci(method='profile') for a one-sided limit."
    ) * bool(groups)


def concerns(fit: RegressionRecord) -> list[str]:
    """What `regress` warns of."""
    found, empty = [], _without_failures(fit)
    if fit.status == "boundary" and fit.runaway:
        advice = empty if fit.runaway.kind == "ridge" else ""
        if fit.runaway.kind == "stall" and any(
            one.centre for one in fit._design.features if one.parameter in fit._design.anchors
        ):
            advice = (
                "A fixed parameter has its value where its columns are 0. If that is far from the data, centre them."
            )
        found.append(summary.boundary(fit.runaway, advice))
        empty = "" if advice == empty else empty
    if fit.unidentified:
        found.append(
            f"The coefficients {', '.join(fit.unidentified)} are unidentified: their columns are constant or "
            "collinear, or their parameters have the same effect, so other values fit just as well. They have no "
            f"standard errors, and the model counts as having {fit.n_params} parameters. "
            f"Leave out {len(fit.coef) - fit.n_params} of them."
        )
    return found + [empty] * bool(empty)


def estimates(fit: RegressionRecord, level: float) -> Table:
    design, intervals, errors, pvalues = fit._design, wald_intervals(fit, level), fit.se, fit.pvalues
    rows = []
    for feature, (name, value) in zip(design.features, fit.coef.items(), strict=True):
        # A location of log x, such as the lognormal's, gives a ratio of times. One of x itself gives none.
        is_ratio = feature.column is not None and name not in fit.unidentified
        is_ratio = is_ratio and (fit.links[feature.parameter] != "identity" or design.law.chain.starts_with_log)
        lower, upper = intervals[name]
        ratios = [
            math.nan if not is_ratio else math.inf if end > 709 else math.exp(end) for end in (value, lower, upper)
        ]
        rows.append(
            {"coefficient": name, "estimate": value, "std. error": errors[name]}
            | {f"{100 * level:.10g}% from": lower, "to": upper, "p-value": pvalues[name]}
            | dict(zip(("exp(coef)", "exp(from)", "exp(to)"), ratios, strict=True))
        )
    return Table(rows, shown=None if fit.status == "converged" else ("coefficient", "estimate"))


def natural_errors(fit: RegressionRecord) -> dict[str, float]:
    """Of the parameters without covariates, by the delta method."""
    errors, found = fit.se, {}
    for name, value in fit.params.items():
        link = fit._design.link(name)
        found[name] = errors[name] * link.slope(value) * (value if link.domain.positive else 1)
    return found


def _natural_estimates(fit: RegressionRecord) -> Table:
    intervals, rows = wald_intervals(fit, 0.95), []
    for name, error in natural_errors(fit).items():
        lower, upper = (float(fit._design.link(name).inverse(end)) for end in intervals[name])
        rows.append(
            {"parameter": name, "estimate": fit.params[name], "std. error": error, "95% from": lower, "to": upper}
        )
    return Table(rows, shown=None if fit.status == "converged" else ("parameter", "estimate"))


def parts(fit: RegressionRecord) -> summary.Parts:
    title, *standing = summary.heading(fit)
    constant = [fit._design.link(name).written(name) for name in fit.params]
    same = [f"{', '.join(constant)} {'is' if len(constant) == 1 else 'are'} the same in every row"] * bool(constant)
    tables = [estimates(fit, 0.95), _natural_estimates(fit)]
    return [title, *formulas(fit), *same, *standing], tables, concerns(fit) + summary.rivals(fit)
