"""Several models fitted to the same data, and ranked."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, Literal

import numpy as np

from gfam._api.distribution import Distribution
from gfam._base import public
from gfam._base.checks import unknown_name
from gfam._base.jobs import Progress, entropy, run_all
from gfam._base.table import Table
from gfam._base.typing import Seed
from gfam._evaluation.sample import as_sample, is_dask_array
from gfam._inference.fits.fitting import as_model, quiet_fit
from gfam._inference.fits.result import Fit
from gfam._inference.judging.gof import LABELS, GoodnessOfFit
from gfam._inference.maximum.estimators import Method, check_method

RANKINGS = tuple(name for name in LABELS if name != "ks_pvalue")
_STANDING = {"converged": 0, "boundary": 1, "failed": 2}


@public
class Comparison(Table):
    """The table from `compare`, best model first.

    Its columns are ``model``, ``status``, ``k`` (the number of parameters), ``delta`` (the distance from the best,
    in the ranking statistic), ``loglik``, those of `gof`, and ``error``.

    Attributes
    ----------
    fits : dict
        The `Fit` of each model that did not fail, by its name in the table.
    """

    def __init__(
        self, rows: Sequence[dict[str, Any]], notes: Sequence[str], shown: Sequence[str], fits: dict[str, Fit]
    ) -> None:
        super().__init__(rows, notes, shown)
        self.fits = fits

    @property
    def best(self) -> Fit:
        """The fit in the first row."""
        if not self.fits:
            raise ValueError(f"no model could be fitted; the first failed because {self[0]['error']}")
        return next(iter(self.fits.values()))


@public
def compare(
    models: Iterable[Distribution | str] | Mapping[str, Distribution | str],
    data: Any,
    *,
    by: Literal["aic", "aicc", "bic", "hqic", "neg2loglik", "w_star", "a_star", "ks", "ss"] = "aic",
    method: Method = "mle",
    rng: Seed = 0,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Comparison:
    """Fit each model to the data, and rank them by the statistic `by`, smallest first.

    Models with an interior maximum come first, since the likelihood of the others can be made as high as one
    likes. A model that cannot be fitted comes last, with the reason. A dict gives the models names.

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
    if isinstance(models, Distribution | str):
        raise TypeError("compare needs a list of models")
    if isinstance(models, Mapping):
        named = {str(name): as_model(model) for name, model in models.items()}
    else:
        named = {}
        for at, model in enumerate(dict.fromkeys(map(as_model, models)), 1):  # bases from SciPy may print alike
            named[f"{model!r} [{at}]" if repr(model) in named else repr(model)] = model
    if not named:
        raise ValueError("there are no models to compare")
    data = data if is_dask_array(data) else as_sample(data)
    seed = int(rng) if isinstance(rng, int | np.integer) else entropy(rng)  # so that a row is what `fit` gives
    outcomes = run_all(partial(_attempt, data, method, seed), list(named.values()), "compare", executor, progress)

    rows = [_row(name, outcome) for name, outcome in zip(named, outcomes, strict=True)]
    fitted = {name: outcome for name, outcome in zip(named, outcomes, strict=True) if not isinstance(outcome, str)}
    if fitted and all(math.isnan(row[by]) for row in rows):
        raise ValueError(f"cannot rank by {by}: {next(iter(fitted.values()))[1].note}")
    rows.sort(key=lambda row: (_STANDING[row["status"]], math.isnan(row[by]), row[by]))
    for row in rows:
        row["delta"] = row[by] - rows[0][by] if row["status"] == rows[0]["status"] else math.nan
    fits = {row["model"]: fitted[row["model"]][0] for row in rows if row["model"] in fitted}

    statistics = dict.fromkeys(("neg2loglik", "aic", "bic", "w_star", "a_star", "ks", "ks_pvalue", by))
    shown = ["model", "status", "k", "delta"]
    shown += [name for name in statistics if not all(math.isnan(row[name]) for row in rows)]
    notes = [f"Ranked by {LABELS[by]}.", *dict.fromkeys(scores.note for _, scores in fitted.values() if scores.note)]
    if rows[0]["status"] == "converged" and any(row["status"] == "boundary" for row in rows):
        notes.insert(1, "Models with no interior maximum come after the others, whatever their score.")
    remarks = [remark for row in rows for remark in _remarks(row, fits.get(row["model"]))]
    return Comparison(rows, [" ".join(notes), *remarks], shown, fits)


def _attempt(data: Any, method: Method, seed: int, model: Distribution) -> tuple[Fit, GoodnessOfFit] | str:
    try:
        result = quiet_fit(model, data, method=method, rng=seed)
        return result, result.gof()
    except Exception as error:  # a base from SciPy may raise anything, and must not cost the other rows
        return str(error) if isinstance(error, ValueError) else repr(error)


def _row(name: str, outcome: tuple[Fit, GoodnessOfFit] | str) -> dict[str, Any]:
    row: dict[str, Any] = {"model": name, "status": "failed", "k": None}
    row |= dict.fromkeys(("delta", "loglik", *LABELS), math.nan)
    if isinstance(outcome, str):
        return row | {"error": outcome}
    result, scores = outcome
    row |= {"status": result.status, "k": result.n_params, "loglik": result.loglik}
    return row | {statistic: getattr(scores, statistic) for statistic in LABELS} | {"error": None}


def _remarks(row: dict[str, Any], result: Fit | None) -> list[str]:
    if result is None:
        return [f"{row['model']} failed: {row['error']}"]
    remarks = []
    if result.runaway:
        state = "has no interior maximum, and runs" if result.status == "boundary" else "fits better still"
        remarks.append(f"{row['model']} {state} towards {result.runaway}.")
    if result.unidentified:
        remarks.append(f"{row['model']} has unidentified parameters: {', '.join(result.unidentified)}.")
    return remarks
