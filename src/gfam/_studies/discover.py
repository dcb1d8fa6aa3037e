"""A search over stacks of generators for the family that fits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from gfam._api.distribution import Distribution
from gfam._base import public
from gfam._base.checks import unknown_name, whole_number
from gfam._base.jobs import Meter, Progress, run_all
from gfam._base.typing import ArrayLike, Seed
from gfam._evaluation.sample import as_sample, is_dask_array
from gfam._inference.goodness import NOT_APPLICABLE
from gfam._inference.limits import Band, Function
from gfam._inference.results import Fit
from gfam._studies import cross_validation, halving
from gfam._studies.compare import RANKINGS, Attempt, Comparison, Ranking, attempt, by_name, ranked, seed_of
from gfam._studies.halving import Report, Runner
from gfam._studies.stacks import Generator, families
from gfam._tables.table import Remark

_Result = TypeVar("_Result")

_DISTANCES = ("w_star", "a_star", "ks", "ss")
# Where few families have a maximum, the full searches stop at so many for each row, and so many more.
_MOST_FINALS, _SPARE_FINALS = 4, 20
_SAME_LIMIT = 0.01  # of log-likelihood: how near a climb along a ridge comes to its limiting model
_PLAUSIBLE = 6.0  # of BIC, behind the best: odds of 1 to 20
_WAVE = 4  # the fewest searches that are run together, to keep an executor busy


@public
class Discovery(Comparison):
    """The table from `discover`: a `Comparison` of the best families.

    Unless ``folds=0``, it has two more columns. ``cv`` is the cross-validated log-likelihood, and ``cv_se`` the
    standard error of its difference from the greatest.

    Attributes
    ----------
    tried : int
        The number of distinct families.
    errors : dict
        Why each one that failed did so, by its model.
    by : str
        The ranking statistic.
    """

    tried: int
    errors: dict[str, str]
    by: str
    _scouted: tuple[tuple[int, float], ...]  # stored under this name: k and the best score seen, of the other families

    @property
    def failed(self) -> int:
        """How many of those tried could not be fitted."""
        return len(self.errors)

    @property
    def recommended(self) -> Fit:
        """The fit with the fewest parameters whose ``cv`` is within one standard error of the greatest."""
        if (name := recommended_model(self)) is None:
            cause = "no fit has a finite cv" if "cv" in self.columns else "folds=0 left it out"
            raise ValueError(f"a recommendation needs cross-validation, and {cause}; `best` is the first row")
        return self.fits[name]

    def band(self, function: Function, x: ArrayLike, level: float = 0.95) -> Band:
        """Pointwise limits, as in `Fit.band`, that allow for the choice of the family.

        They span the default bands of the leading families: those whose BIC is within 6 of the least in the table, and
        the recommended one. The estimate is the recommended family's, or with ``folds=0`` the best's.

        Examples
        --------
        >>> import gfam
        >>> found = gfam.discover(gfam.datasets.load("conductors"), baselines=["weibull()", "lognormal()"], depth=0)
        >>> bool(found.band("ppf", 0.99).upper > found.fits["weibull()"].band("ppf", 0.99).upper)
        True
        """
        chosen = self.fits[recommended_model(self) or self[0]["model"]]
        least = min(fit.bic for fit in self.fits.values())
        rivals = [fit for fit in self.fits.values() if fit.bic < least + _PLAUSIBLE and fit is not chosen]
        bands = [fit.band(function, x, level) for fit in (chosen, *rivals)]
        lower, upper = np.fmin.reduce([one.lower for one in bands]), np.fmax.reduce([one.upper for one in bands])
        return replace(bands[0], lower=lower, upper=upper, method="discovery")

    def to_dict(self) -> dict[str, Any]:
        """As for any table, with ``tried``, ``failed``, ``errors`` and the model that is ``recommended``."""
        counts = {"tried": self.tried, "failed": self.failed, "errors": dict(self.errors)}
        return super().to_dict() | counts | {"recommended": recommended_model(self)}

    def plot(self, ax: Any = None) -> Any:
        """The statistic against the number of parameters, as in `gfam.plots.discovery`."""
        from gfam import plots

        return plots.discovery(self, ax=ax)


@public
def discover(
    data: Any,
    *,
    baselines: Iterable[Distribution | str] | None = None,
    generators: Iterable[Generator | str] | None = None,
    depth: int = 2,
    max_params: int = 5,
    by: Ranking = "bic",
    top: int = 20,
    folds: int = 5,
    rng: Seed = 0,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Discovery:
    """Fit every distinct stack of up to `depth` generators over each baseline, and rank the best.

    Each family gets a few climbs, the more promising get more, and the leaders get the search of `fit`, whose results
    are the rows. They are ranked as in `compare`, but without spikes, or ridges that only lead to a simpler row. The
    best of thousands flatters, so prefer ``recommended`` to ``best``, and `Discovery.band` to the band of either.

    Parameters
    ----------
    data : array_like, Sample or scipy.stats.CensoredData
    baselines : iterable of Distribution or str, optional
        By default those of the catalogue on (0, inf), or on the whole line if a value is negative.
    generators : iterable of callable or str, optional
        Functions of one base, by default those of the catalogue. Text is a name, such as ``"exp_g"``; a model over
        ``G``, such as ``"exp_g(G, power=2)"``; or a cdf in ``G``, as for `formula_g`. By default, for
        right-censored data, each stack is also tried with a `cure`.
    depth, max_params : int
        The most generators, and the most free parameters, in a stack. Over 25,000 stacks are refused.
    by : str
        The statistic to rank by, as in `compare`.
    top : int
        The most rows in the table.
    folds : int
        Of the cross-validation, or 0 for none.
    rng, executor, progress
        As in `compare`. The result is the same on any executor.

    Examples
    --------
    >>> import gfam
    >>> found = gfam.discover(
    ...     gfam.datasets.load("remission"), baselines=[gfam.weibull()], generators=[gfam.exp_g, gfam.lehmann_g]
    ... )
    >>> found.tried, found["model"]
    (3, ['exp_g(weibull())', 'weibull()', 'lehmann_g(exp_g(weibull()))'])
    """
    if by not in RANKINGS:
        raise unknown_name("statistic", by, RANKINGS)
    if is_dask_array(data):
        raise ValueError("discover needs the data in memory, but they are a Dask array; give it data.compute()")
    sample, seed, top = as_sample(data), seed_of(rng), whole_number(top, "top", 1)
    if by in _DISTANCES and not sample.is_complete:
        raise ValueError(f"cannot rank by {by}: {NOT_APPLICABLE} to censored data or late entry")
    folds, most = whole_number(folds, "folds", 0), cross_validation.most_folds(sample)
    if folds == 1 or folds > most:
        raise ValueError(f"folds must be 0, or from 2 to the number of observations ({most:,}), not {folds}")
    depth, max_params = whole_number(depth, "depth", 0), whole_number(max_params, "max_params", 0)
    candidates, unbuilt = families(sample, baselines, generators, depth, max_params)
    models = by_name(candidate.model for candidate in candidates)

    planned = sum(halving.sizes(len(models), top)) + min(top, len(models)) * (2 if folds else 1)
    meter = Meter("discover", planned, progress)

    def run(task: Callable[[Any], _Result], items: Sequence[Any]) -> list[_Result]:
        before = meter.done
        return run_all(
            task, items, "", executor, lambda done, _: meter.advance(min(before + done, planned - 1) - meter.done)
        )

    try:
        reports = dict(zip(models, halving.successive_halving(candidates, sample, by, top, seed, run), strict=True))
        outcomes = _finals(models, reports, partial(attempt, sample, "mle", seed), by, top, run)
        errors = unbuilt | {name: report.error for name, report in reports.items() if report.error}
        errors |= {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
        tried = len(models) + len(unbuilt)
        if not (best := leaders(outcomes, by)[:top]):
            raise ValueError(f"no maximum was found in {_count(tried)}. {_failures(errors)}".strip())
        table = ranked({name: outcomes[name] for name in best}, by)
        rows, shown = list(table), list(table._shown)
        if folds:
            scores = run(partial(cross_validation.held_out, folds, seed), list(table.fits.values()))
            for row, (cv, se) in zip(rows, cross_validation.totals(sample, folds, seed, scores), strict=True):
                row |= {"cv": cv, "cv_se": se}
            shown += ["cv", "cv_se"]
        meter.advance(meter.total - meter.done)
    finally:
        meter.close()

    found = Discovery(rows, [*_notes(rows, tried, errors, folds), *table._as_remarks()], shown, table.fits)
    found.tried, found.errors, found.by = tried, errors, by
    seen = {name: report.score for name, report in reports.items() if name not in outcomes}
    seen |= {name: _score(outcome, by) for name, outcome in outcomes.items() if name not in best}
    sizes = {name: candidate.k for name, candidate in zip(models, candidates, strict=True)}
    found._scouted = tuple((sizes[name], score) for name, score in seen.items() if math.isfinite(score))
    return found


def _finals(
    models: dict[str, Distribution],
    reports: dict[str, Report],
    fit: Callable[[Any], Attempt],
    by: str,
    top: int,
    run: Runner,
) -> dict[str, Attempt]:
    """Full searches, until the table is full and no short search has seen a score that would enter it."""
    promising = [name for name, report in reports.items() if report.error is None]
    waiting = sorted(promising, key=lambda name: reports[name].hope)
    del waiting[_MOST_FINALS * top + _SPARE_FINALS :]
    outcomes: dict[str, Attempt] = {}
    while waiting:
        scores = [_score(outcomes[name], by) for name in leaders(outcomes, by)]
        wave = waiting[: max(top - len(scores), _WAVE)]
        if len(scores) >= top and not (wave := [name for name in wave if reports[name].hope < scores[top - 1]]):
            break
        outcomes |= zip(wave, run(fit, [models[name] for name in wave]), strict=True)
        del waiting[: len(wave)]
    return outcomes


def _score(outcome: Attempt, by: str) -> float:
    """Its statistic `by`, or nan if it failed, or ended on a spike or short of its highest likelihood."""
    if isinstance(outcome, str):
        return math.nan
    fit, scores = outcome
    is_unknown = fit.status == "boundary" and fit.runaway and (fit.runaway.kind == "spike" or fit.runaway._is_cut_short)
    return math.nan if is_unknown else getattr(scores, by)


def leaders(outcomes: dict[str, Attempt], by: str) -> list[str]:
    """The families in order, without those that only run along a ridge to the likelihood of a simpler one."""
    scores = {name: score for name, outcome in outcomes.items() if not math.isnan(score := _score(outcome, by))}
    fits = {name: outcome[0] for name, outcome in outcomes.items() if name in scores and not isinstance(outcome, str)}
    kept: list[str] = []
    for name in sorted(fits, key=lambda name: (fits[name].n_params, fits[name].status == "boundary", scores[name])):
        fit = fits[name]
        if fit.status == "converged" or all(abs(fit.loglik - fits[other].loglik) > _SAME_LIMIT for other in kept):
            kept.append(name)
    return sorted(kept, key=scores.__getitem__)


def _count(tried: int) -> str:
    return "1 family" if tried == 1 else f"{tried:,} distinct families"


def _failures(errors: dict[str, str]) -> str:
    if not errors:
        return ""
    name, cause = next(iter(errors.items()))
    return f"{len(errors):,} could not be fitted, such as {name}: {cause.removesuffix('.')}."


def recommended_model(table: Sequence[dict[str, Any]]) -> str | None:
    """The model with the fewest parameters whose cv is within one standard error of the greatest."""
    rows = [row for row in table if math.isfinite(row.get("cv", math.nan))]
    rows = [row for row in rows if row["status"] == "converged"] or rows  # a point on a ridge is no model to use
    best = max((row["cv"] for row in rows), default=math.nan)
    near = [row for row in rows if best - row["cv"] <= row["cv_se"]]
    return min(near, key=lambda row: row["k"])["model"] if near else None


def _notes(rows: Sequence[dict[str, Any]], tried: int, errors: dict[str, str], folds: int) -> list[Remark]:
    notes = [
        Remark(
            f"Tried {_count(tried)}; these are the best. After such a choice, every score here is too hopeful, and so "
            "are the p-values and intervals of any one fit. The discovery's own band spans the leading families."
        )
    ]
    if name := recommended_model(rows):
        reason = (
            "is recommended: it has the fewest parameters of those within one standard error of the best "
            f"log-likelihood under {folds}-fold cross-validation."
        )
        notes.append(Remark(reason, name))
    if errors:
        notes.append(Remark(_failures(errors)))
    return notes
