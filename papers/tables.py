"""The parts that the pages share. Each yields headings, paragraphs and tables."""

import math
from collections.abc import Iterator

import numpy as np

import gfam
from papers.markdown import listed, number, table
from papers.study import Application, Row, Study, summary

_STATISTICS = {
    "neg2loglik": "-2 log L",
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "w_star": r"W\*",
    "a_star": r"A\*",
    "ks": "KS",
    "ks_pvalue": "KS p",
    "ss": "SS",
}


def citation(study: Study) -> str:
    source = f" *{study.printed['source']}*." if "source" in study.printed else ""  # not every scan names its journal
    return f"{study.printed['authors'].rstrip('.')}. {study.printed['title']}.{source}"


def heading(study: Study) -> Iterator[str]:
    yield f"# The {study.printed['name']} paper, reproduced"
    yield citation(study)
    name, model = next(iter(study.models.items()))
    yield f"""The paper's {name} is `{model.expression}`, and parameters have gfam's names here. The
        [overview](../papers.md#reading-the-pages) explains the tables."""


def _labelled(columns: list[dict[str, str]]) -> tuple[str, list[str]]:
    """The names of the parameters that vary between columns, and each column's values."""
    params = [gfam.parse(column["dist"]).params for column in columns]
    names = [name for name in params[0] if name != "scale"]
    return ", ".join(names), [", ".join(f"{each[name]:g}" for name in names) for each in params]


def quantiles(study: Study) -> Iterator[str]:
    columns, errors = study.printed["quantiles"], study.quantile_errors()
    for label in dict.fromkeys(column["table"] for column in columns):
        chosen = [at for at, column in enumerate(columns) if column["table"] == label]
        names, labels = _labelled([columns[at] for at in chosen])
        rows = []
        for at, values in zip(chosen, labels, strict=True):
            printed = columns[at]["values"][::4]
            exact = gfam.parse(columns[at]["dist"]).ppf([0.1, 0.5, 0.9])
            pairs = [f"{figure} / {figure.like(value)}" for figure, value in zip(printed, exact, strict=True)]
            rows.append([values, *pairs, number(errors[at], 2)])
        yield table([f"Table {label}: {names}", "0.1", "0.5", "0.9", "Largest gap of the nine"], rows)


def moments(study: Study) -> str:
    columns = study.printed["moments"]
    orders = len(columns[0]["values"]) - 4
    names, labels = _labelled(columns)
    cells = [
        [
            f"{figure} / {figure.like(value) if value < 100 else number(value)}"
            for figure, value in zip(column["values"], summary(gfam.parse(column["dist"]), orders), strict=True)
        ]
        for column in columns
    ]
    stubs = ["E(X)", *(f"E(X^{r})" for r in range(2, orders + 1)), "SD", "CV", "CS", "CK"]
    return table([f"Table {columns[0]['table']}: {names}", *labels], zip(stubs, *cells, strict=True))


def own_fit(application: Application) -> Iterator[str]:
    own, printed = application.own, application.printed
    tables = "Tables" if "-" in printed["table"] else "Table"
    yield f"## Fits to `{application.dataset}` ({tables} {printed['table']})"

    names, fit = own.model.order.split(), own.fit
    label = "gfam" if fit.status == "converged" else "gfam, best point seen"
    yield table(
        ["Estimate (SE)", *names],
        [
            [
                "Printed",
                *(f"{value} ({se})" for value, se in zip(own.printed["estimates"], printed["se"], strict=True)),
            ],
            [label, *(f"{number(fit.params[name], 5)} ({number(fit.se[name])})" for name in names)],
        ],
    )
    known = own.printed | printed["statistics"]
    figures = {key: known[key] for key in _STATISTICS if key in known}
    results = {"At the printed estimates": own.at_printed, label: own.gof(fit.params)}
    rows = [[name, *(f.like(getattr(gof, key)) for key, f in figures.items())] for name, gof in results.items()]
    yield table(["", *(_STATISTICS[key] for key in figures)], [["Printed", *figures.values()], *rows])


def _compared(row: Row) -> list[object]:
    at_printed = row.at_printed if "estimates" in row.printed else None
    kind = row.searched.runaway.kind if row.searched.runaway else ""
    return [
        row.name,
        row.printed_deviance,
        f"{at_printed.neg2loglik:.2f}" if at_printed else "-",
        *([f"{row.deviance:.2f}", f"{row.aic:.2f}"] if row.fit.status == "converged" else ["-", "-"]),
        f"ridge, {row.runaway_deviance:.2f}" if kind == "ridge" else kind,
        row.verdict,
        f"{row.printed['ks']} / {f'{at_printed.ks:.4f}' if at_printed else '-'}",
    ]


def comparison(application: Application) -> Iterator[str]:
    header = ["Model", "Printed -2 log L", "At its estimates", "gfam", "gfam's AIC", "Beyond", "Verdict", "KS"]
    yield table(header, map(_compared, application.rows.values()))
    own, (first, second, *_) = application.own, application.ranking
    if own is first:
        yield f"{own.name} has the lowest AIC, as in the paper, {second.aic - own.aic:.2f} below {second.name}."
    elif own.fit.status == "converged":
        ahead = [row.name for row in application.ranking if row.aic < own.aic]
        yield f"By AIC, {own.name} now follows {listed(ahead)}. It is {own.aic - first.aic:.2f} behind the first."
    else:
        yield f"Among the models with an interior maximum, {first.name} has the lowest AIC."


def likelihood_ratios(study: Study, resamples: int) -> Iterator[str]:
    resamples, rows = study.replicates or resamples, []
    for printed in study.printed["tests"]:
        test = study.lr_test(printed["dataset"], printed["model"], resamples)
        statistic = printed["statistic"]
        rows.append(
            [
                f"`{printed['dataset']}`",
                printed["model"],
                f"{statistic} / {statistic.like(test.statistic)}",
                f"{printed['pvalue']} / {number(test.pvalue, 2)}",
                "bootstrap" if test.df is None else f"chi-square, {test.df} df",
            ]
        )
    labels = list(dict.fromkeys(printed["table"] for printed in study.printed["tests"]))
    yield f"## Likelihood-ratio tests (Table{'s' * (len(labels) > 1)} {listed(labels)})"
    yield table(["Data", "Null model", "Statistic", "p-value", "gfam's reference"], rows)
    yield f"Each bootstrap draws {resamples} samples, so its p-value is coarse and at least {1 / (resamples + 1):.3g}."


def simulation(study: Study) -> Iterator[str]:
    setting, results = study.printed["simulation"], study.simulation
    sizes, free = setting["sizes"], gfam.parse(setting["model"]).free
    converged = {n: np.array(results.statuses[n, "mle"]) == "converged" for n in sizes}
    yield f"## Simulation (Table {setting['table']})" if "table" in setting else "## Simulation"
    yield f"""Of {len(converged[sizes[0]])} samples of each size, gfam climbs from the true values to an interior
        maximum in {listed([f"{converged[n].sum()} (n = {n})" for n in sizes])}. Its figures describe those."""

    rows = []
    for name, true in setting["truth"].items():
        for at, row in enumerate(row for row in results if row["parameter"] == name):
            estimates = results.estimates[row["n"], "mle"][converged[row["n"]], free.index(name)]
            cells = [
                (f"{setting[key][name][at]} / " if key in setting else "")
                + f"{number(row[key])} ± {number(row[error], 2)}"
                for key, error in (("mean", "bias_se"), ("rmse", "rmse_se"))
            ]
            median = float(np.median(estimates)) if len(estimates) else math.nan
            rows.append([f"{name} = {true}" if at == 0 else "", row["n"], *cells, number(median)])
    yield table(["Truth", "n", "Mean", "RMSE", "gfam's median"], rows)
    if "mean" in setting:
        outliers = [f"{row['parameter']} at n = {row['n']}" for row in study.simulation_outliers()]
        exceptions = f", except for {listed(outliers)}" if outliers else ""
        yield f"""The means agree within three Monte Carlo standard errors{exceptions}. At n = {sizes[-1]} they are all
            within {math.ceil(100 * study.simulation_gap())}%. A few very large estimates can dominate a mean or an
            RMSE, so both depend on where an optimiser stops and on which samples count."""


def series(study: Study, where: str) -> Iterator[str]:
    """The true first terms of the cdf, beside the series that the paper prints at `where`."""
    name, model = next(iter(study.models.items()))
    rows = []
    for application in study.printed["applications"]:
        printed = next(row for row in application["rows"] if row["model"] == name)
        first = model.free.bind(**model.params(printed["estimates"])).taylor(4)
        terms = (f"{number(w)} G^{p:.4g}" for w, p in zip(first.weights, first.powers, strict=True))
        rows.append(
            [f"`{application['dataset']}`", f"`{' + '.join(terms).replace('+ -', '- ')}`", number(first.radius, 3)]
        )
    yield "## Series"
    yield f"""In {where}, the paper expands its family in whole powers of the baseline's cdf G. These are the true first
        terms of the cdf about G = 0, from `taylor`, at the printed estimates. The series diverges where G exceeds its
        radius, and a power that is not whole means that no series in whole powers exists."""
    yield table(["Data", "First terms", "Radius"], rows)
