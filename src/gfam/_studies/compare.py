"""Several models fitted to the same data, and ranked."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from gfam._api.distribution import Distribution
from gfam._base import public
from gfam._base.checks import unknown_name
from gfam._base.jobs import Progress, entropy, run_all
from gfam._base.typing import Seed
from gfam._evaluation.sample import as_sample, is_distributed
from gfam._inference.estimation import as_model, quiet_fit
from gfam._inference.goodness import LABELS, GoodnessOfFit, KsMethod
from gfam._inference.results import Fit
from gfam._inference.summary import remarks_on
from gfam._optimize.estimators import TITLES, Method, check_method
from gfam._tables.paper import (
    USUAL_STATISTICS,
    PaperTable,
    Publishable,
    Row,
    Style,
    errors_note,
    heading,
    spanning,
    symbol,
)
from gfam._tables.table import Remark, Table

RANKINGS = tuple(name for name in LABELS if name != "ks_pvalue")
Ranking: TypeAlias = Literal["aic", "aicc", "bic", "hqic", "neg2loglik", "w_star", "a_star", "ks", "ss"]
Attempt: TypeAlias = tuple[Fit, GoodnessOfFit] | str  # or why it failed


@public
class Comparison(Publishable, Table):
    """The table from `compare`, best model first.

    Its columns are ``model``, ``status``, ``k`` (the number of parameters), ``delta`` (the distance from the best,
    in the ranking statistic), ``loglik``, those of `gof`, and ``error``.

    Attributes
    ----------
    fits : dict
        The `Fit` of each model that did not fail, by its name in the table.
    """

    def __init__(
        self, rows: Sequence[dict[str, Any]], notes: Sequence[Remark], shown: Sequence[str], fits: dict[str, Fit]
    ) -> None:
        super().__init__(rows, notes, shown)
        self.fits = fits

    @property
    def best(self) -> Fit:
        """The fit in the first row."""
        if not self.fits:
            raise ValueError(f"no model could be fitted; the first failed because {self[0]['error']}")
        return next(iter(self.fits.values()))

    def _paper_table(self, style: Style) -> PaperTable:
        """Three lines for each model: the names of its parameters, their estimates, and the standard errors."""
        known = [name for name in self.columns if name != "error" and not isinstance(self[0][name], str)]
        shown = style.chosen(known, [name for name in self._shown if name in known and name not in ("k", "delta")])
        fits = self.fits
        width = max([1, *(len(fit.params) for fit in fits.values())])

        def line(first: str, cells: Iterable[str], scores: Sequence[str] = ()) -> Row:
            return [first, *[*cells, *[""] * width][:width], *(scores or [""] * len(shown))]

        blocks = []
        for row in self:
            if "ks_pvalue" in shown and math.isnan(row["ks_pvalue"]) and row["model"] in fits:  # it is asked for now
                row["ks_pvalue"] = fits[row["model"]].gof().ks_pvalue
            params, se = (fits[row["model"]].params, fits[row["model"]].se) if row["model"] in fits else ({}, {})
            scores = [style.number(row[name], name) for name in shown]
            estimates = line(style.text(row["model"]), map(style.number, params.values()), scores)
            blocks.append([line("", map(symbol, params)), estimates, line("", map(style.error, se.values()))])
        notes = errors_note(se for fit in fits.values() for se in fit.se.values())
        notes += style.notes(self._as_remarks(), shown)
        title = f"Models fitted by {TITLES[self.best.method]}" if fits else "Models"
        head = ["Model", spanning("Estimates", width), *map(heading, shown)]
        return PaperTable(title, "l" + "c" * width + "r" * len(shown), head, blocks, notes)


@public
def compare(
    models: Iterable[Distribution | str] | Mapping[str, Distribution | str],
    data: Any,
    *,
    by: Ranking = "aic",
    method: Method = "mle",
    ks_method: KsMethod | None = None,
    rng: Seed = 0,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Comparison:
    """Fit each model to the data, and rank them by the statistic `by`, smallest first.

    A model that runs along a ridge or to a bound is ranked by the height that it reaches there. Those that only
    have a spike follow, whatever their score. A model that cannot be fitted comes last, with the reason. A dict gives
    the models names. The column ``ks_pvalue`` is nan, unless `ks_method` asks for it as in `Fit.gof`.

    Examples
    --------
    >>> import gfam
    >>> table = gfam.compare(["weibull()", "lognormal()", "hlllw()"], gfam.datasets.load("kevlar"))
    >>> table["model"], [round(delta, 2) for delta in table["delta"]]
    (['hlllw()', 'weibull()', 'lognormal()'], [0.0, 0.38, 21.04])
    """
    if by not in RANKINGS:
        raise unknown_name("statistic", by, RANKINGS)
    check_method(method)
    if ks_method not in (None, *get_args(KsMethod)):
        raise unknown_name("ks_method", ks_method, get_args(KsMethod))
    if isinstance(models, Distribution | str):
        raise TypeError("compare needs a list of models")
    if isinstance(models, Mapping):
        named = {str(name): as_model(model) for name, model in models.items()}
    else:
        named = by_name(map(as_model, models))
    if not named:
        raise ValueError("there are no models to compare")
    data = data if is_distributed(data) else as_sample(data)
    task = partial(attempt, data, method, seed_of(rng), ks_method=ks_method)
    outcomes = run_all(task, list(named.values()), "compare", executor, progress)
    return ranked(dict(zip(named, outcomes, strict=True)), by)


def by_name(models: Iterable[Distribution]) -> dict[str, Distribution]:
    named: dict[str, Distribution] = {}
    for at, model in enumerate(dict.fromkeys(models), 1):  # bases from SciPy may print alike
        named[f"{text} [{at}]" if (text := repr(model)) in named else text] = model
    return named


def seed_of(rng: Seed) -> int:
    """One seed for every model. A number stays as it is, so that a row is what `fit` gives."""
    return int(rng) if isinstance(rng, int | np.integer) else entropy(rng)


def ranked(outcomes: Mapping[str, Attempt], by: str) -> Comparison:
    rows = [_row(name, outcome) for name, outcome in outcomes.items()]
    fitted = {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, str)}
    if fitted and all(math.isnan(row[by]) for row in rows):
        raise ValueError(f"cannot rank by {by}: {next(iter(fitted.values()))[1].note}")
    standing = dict.fromkeys(outcomes, 2) | {name: 0 if one._is_bounded else 1 for name, (one, _) in fitted.items()}
    rows.sort(key=lambda row: (standing[row["model"]], math.isnan(row[by]), row[by]))
    for row in rows:
        row["delta"] = row[by] - rows[0][by] if standing[row["model"]] == standing[rows[0]["model"]] else math.nan
    fits = {row["model"]: fitted[row["model"]][0] for row in rows if row["model"] in fitted}

    statistics = dict.fromkeys((*USUAL_STATISTICS, by))
    shown = ["model", "status", "k", "delta"]
    shown += [name for name in statistics if not all(math.isnan(row[name]) for row in rows)]
    order = f"Ranked by {LABELS[by]}."
    if {0, 1} <= set(standing.values()):
        order += " Models that only have a spike come after the others, whatever their score."
    notes = [Remark(order), *dict.fromkeys(remark for _, scores in fitted.values() for remark in scores._remarks())]
    notes += [remark for name, one in fits.items() for remark in remarks_on(name, one)]
    notes += [Remark(f"failed: {row['error']}", row["model"]) for row in rows if row["model"] not in fits]
    return Comparison(rows, notes, shown, fits)


def attempt(data: Any, method: Method, seed: int, model: Distribution, ks_method: KsMethod | None = None) -> Attempt:
    try:
        result = quiet_fit(model, data, method=method, rng=seed)
        scores = result.gof()
        return result, result.gof(ks_method) if ks_method and not math.isnan(scores.ks) else scores
    except Exception as error:  # a base from SciPy may raise anything, and must not cost the other rows
        return reason(error)


def reason(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) else repr(error)


def _row(name: str, outcome: Attempt) -> dict[str, Any]:
    row: dict[str, Any] = {"model": name, "status": "failed", "k": None}
    row |= dict.fromkeys(("delta", "loglik", *LABELS), math.nan)
    if isinstance(outcome, str):
        return row | {"error": outcome}
    result, scores = outcome
    row |= {"status": result.status, "k": result.n_params, "loglik": result.loglik}
    return row | scores._known() | {"error": None}
