"""What goes where in the table of a paper, for a fit, a regression, a comparison and a simulation."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gfam._inference.judging.gof import ESTIMATED_CAVEAT, ESTIMATED_NOTE, LABELS, GoodnessOfFit, criteria
from gfam._inference.judging.standing import remarks_on
from gfam._inference.record import FitRecord
from gfam._inference.regression.record import RegressionRecord
from gfam._inference.reports.regression_summary import formulas, natural_errors
from gfam._optimize.estimators import TITLES
from gfam._tables.markup import latex
from gfam._tables.paper import Layout, Row, Style, errors_note, heading, one_model, spanning, symbol
from gfam._tables.table import Table

SE_COLUMNS = "Each _se is a Monte Carlo standard error."
EXTREME_ESTIMATES = "Where rmse_se is near half the rmse, a few extreme estimates dominate; trust the median."
# A paper's reader sees neither the names of columns nor the library.
_FOR_READERS = {
    ESTIMATED_NOTE: ESTIMATED_CAVEAT,
    SE_COLUMNS: "Monte Carlo standard errors are in parentheses.",
    EXTREME_ESTIMATES: "Where the standard error of an RMSE is near half of it, a few extreme estimates dominate.",
    ", for 'mle' only": " for maximum likelihood",
    " -> inf": " → ∞",
    " -> -inf": " → -∞",
    " -> ": " → ",
}
_SIMULATED = ("mean", "median", "bias", "mse", "rmse", "coverage", "converged", "boundary", "failed")


def _for_readers(notes: Iterable[str], statistics: Sequence[str]) -> list[str]:
    wording = _FOR_READERS | ({} if "ks_pvalue" in statistics else {ESTIMATED_NOTE: ""})
    notes = list(notes)
    for ours, theirs in wording.items():
        notes = [note.replace(ours, theirs) for note in notes]
    return [note for note in notes if note]


def of_fit(style: Style, fit: FitRecord, scores: GoodnessOfFit) -> Layout:
    statistics = {"n": fit.n, "k": fit.n_params, "loglik": fit.loglik} | {
        name: getattr(scores, name) for name in LABELS
    }
    notes = _for_readers([*remarks_on("The model", fit), scores.note], style.chosen(statistics, LABELS))
    return one_model(style, f"{fit.model!r} fitted by {TITLES[fit.method]}", fit.params, fit.se, statistics, notes)


def of_regression(style: Style, fit: RegressionRecord) -> Layout:
    """A parameter without covariates is on its natural scale, as papers give it."""
    scores = criteria(fit.loglik, fit.n, fit.n_params)
    statistics = {"n": fit.n, "k": fit.n_params, "loglik": fit.loglik}
    statistics |= {name: getattr(scores, name) for name in ("neg2loglik", "aic", "aicc", "bic", "hqic")}
    notes = [f"{formula}." for formula in formulas(fit)]
    if fit.runaway:
        lead = "has no interior maximum, and runs" if fit.status == "boundary" else "fits better still"
        notes += _for_readers([f"The model {lead} towards {fit.runaway}."], ())
    notes += [f"These coefficients are unidentified: {', '.join(fit.unidentified)}."] * bool(fit.unidentified)
    estimates, errors = fit.coef | fit.params, fit.se | natural_errors(fit)
    return one_model(style, f"{fit.model!r} fitted by {TITLES[fit.method]}", estimates, errors, statistics, notes)


def of_comparison(style: Style, table: Table, fits: Mapping[str, FitRecord]) -> Layout:
    """Three lines for each model: the names of its parameters, their estimates, and the standard errors."""
    known = [name for name in table.columns if name != "error" and not isinstance(table[0][name], str)]
    shown = style.chosen(known, [name for name in table._shown if name in known and name not in ("k", "delta")])
    width = max([1, *(len(fit.params) for fit in fits.values())])

    def line(first: str, cells: Iterable[str], scores: Sequence[str] = ()) -> Row:
        return [first, *[*cells, *[""] * width][:width], *(scores or [""] * len(shown))]

    blocks = []
    for row in table:
        params, se = (fits[row["model"]].params, fits[row["model"]].se) if row["model"] in fits else ({}, {})
        scores = [style.number(row[name], name) for name in shown]
        estimates = line(style.text(row["model"]), map(style.number, params.values()), scores)
        blocks.append([line("", map(symbol, params)), estimates, line("", map(style.error, se.values()))])

    notes = errors_note(se for fit in fits.values() for se in fit.se.values())
    for note in _for_readers(table.notes, shown):
        model = max((name for name in table["model"] if note.startswith(f"{name} ")), key=len, default="")
        notes.append(f"{style.text(model)} {latex(note.removeprefix(model))}".lstrip())
    title = "".join({f"Models fitted by {TITLES[fit.method]}" for fit in fits.values()}) or "Models"
    head = ["Model", spanning("Estimates", width), *map(heading, shown)]
    return Layout(title, "l" + "c" * width + "r" * len(shown), head, blocks, notes)


def of_simulation(style: Style, table: Table) -> Layout:
    """A block of rows for each size, and a group of columns for each method."""
    rows = {(row["n"], row["parameter"], row["method"]): row | _mse(row) for row in table}
    sizes, parameters, methods = (list(dict.fromkeys(part)) for part in zip(*rows, strict=True))
    usual = ["mean", "bias", "rmse", "coverage"] + ["converged"] * (any(table["boundary"]) or any(table["failed"]))
    shown = style.chosen(_SIMULATED, usual)
    groups = {
        method: [name for name in shown if any(row[name] == row[name] for key, row in rows.items() if key[2] == method)]
        or shown
        for method in methods
    }

    def lines(n: int, parameter: str) -> list[Row]:
        cells = [(rows[n, parameter, method], name) for method, names in groups.items() for name in names]
        size, true = (
            style.number(n) * (parameter == parameters[0]),
            style.number(rows[n, parameter, methods[0]]["true"]),
        )
        return [
            [size, symbol(parameter), true, *(style.number(row[name]) for row, name in cells)],
            ["", "", "", *(style.error(row.get(f"{name}_se", math.nan)) for row, name in cells)],
        ]

    headings = [heading(name) for names in groups.values() for name in names]
    head = [heading("n"), "Parameter", "True", *headings]
    spans = [(method.upper(), len(names)) for method, names in groups.items() if names]
    blocks = [[line for parameter in parameters for line in lines(n, parameter)] for n in sizes]
    count = sum(table[0][status] for status in ("converged", "boundary", "failed"))
    notes = [f"{method.upper()}: {TITLES[method]}." for method in methods] + _for_readers(table.notes, shown)
    title = f"Estimates from {count} simulated samples of each size"
    return Layout(title, "rlr" + "r" * len(headings), head, blocks, list(map(latex, notes)), spans)


def _mse(row: dict[str, Any]) -> dict[str, float]:
    return {"mse": row["rmse"] * row["rmse"], "mse_se": 2 * row["rmse"] * row["rmse_se"]}
