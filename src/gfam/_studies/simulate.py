"""Monte Carlo studies of the estimators."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import chain, islice
from numbers import Real
from typing import Any, NamedTuple, get_args

import numpy as np

from gfam._api.distribution import Distribution, law_of
from gfam._base import public
from gfam._base.checks import unknown_name, whole_number
from gfam._base.jobs import MOST_REPLICATES, Progress, entropy, replicate_count, run_all, stream
from gfam._base.typing import Array, Seed
from gfam._base.warnings import FitWarning
from gfam._evaluation.sample import Sample, as_sample
from gfam._inference.draws import as_distribution, censored
from gfam._inference.estimation import as_model, quiet_fit
from gfam._inference.limits import normal_quantile
from gfam._inference.profiles import Profiler
from gfam._inference.resampling import Refitter, Replicate, batch_size, percentiles, resampled, tally
from gfam._inference.results import IntervalMethod
from gfam._optimize.design import Design
from gfam._optimize.estimators import TITLES, Method, check_method
from gfam._optimize.identifiability import redundancy
from gfam._optimize.mixtures import Labels
from gfam._tables.paper import PaperTable, Publishable, Row, Style, heading, symbol
from gfam._tables.table import Remark, Table

_LARGEST_SIZE, _MOST_SIZES = 10**8, 10**4  # a sample of that size and its logs take gigabytes
_MANY_LOST = 0.1  # leaving out this share of the replicates can move a coverage by twice its nominal miss
_STARTS = {
    "true values": "Each fit climbs once from the true values, which real data do not offer. A search for the highest "
    "maximum can give larger errors and lower coverage.",
    "search": "Each fit searches for the highest maximum, as on real data.",
}
_ERRORS = Remark(
    "bias_se, rmse_se and coverage_se are Monte Carlo standard errors.",
    on_paper="Monte Carlo standard errors are in parentheses.",
)
_EXTREME_ESTIMATES = Remark(
    "Where rmse_se is near half the rmse, a few extreme estimates dominate; trust the median.",
    on_paper="Where the standard error of an RMSE is near half of it, a few extreme estimates dominate.",
)
_STATISTICS = (
    *("mean", "median", "bias", "mse", "rmse", "rank", "mean_se", "coverage", "width"),
    *("converged", "boundary", "failed"),
)
_ERROR_OF = {name: f"{name}_se" for name in ("bias", "mse", "rmse", "coverage")}


class _Trial(NamedTuple):
    """One fit: its estimates, their standard errors and the ends of their intervals, with nan for what it lacks."""

    status: str
    theta: Sequence[float]
    se: Sequence[float]
    lower: Sequence[float]
    upper: Sequence[float]


@public
class Simulation(Publishable, Table):
    """The table from `simulate`: one row for each size, method and parameter.

    Its columns are ``n``, ``method``, ``parameter``, ``true``, ``median``, ``mean``, ``bias``, ``rmse`` and
    ``coverage``; the Monte Carlo standard errors ``bias_se``, ``rmse_se`` and ``coverage_se``; ``mean_se`` and
    ``width``, the means of the fits' standard errors and of their intervals' lengths, over the fits that have them;
    the numbers of replicates that ``converged``, ran to the ``boundary``, and ``failed``; and ``start``, which is
    printed as a note.

    Attributes
    ----------
    estimates, statuses : dict
        By (n, method), each replicate's estimates (one row each) and its status.
    start : {"true values", "search"} or None
        Whether each fit climbed from the true values, or searched as `fit` does. None if an old pickle does not say.
    """

    def __init__(
        self,
        rows: Sequence[dict[str, Any]],
        notes: Sequence[Remark],
        estimates: dict[tuple[int, str], Array],
        statuses: dict[tuple[int, str], tuple[str, ...]],
    ) -> None:
        super().__init__(rows, notes, [name for name in rows[0] if name != "start"] if rows else None)
        self.estimates, self.statuses = estimates, statuses

    @property
    def start(self) -> str | None:
        return self._rows[0].get("start")

    def ranking(self, n: int | None = None) -> dict[str, float]:
        """The methods, best first, with the sum of their ranks in |bias| and in RMSE, over the parameters and sizes.

        With `n`, it is for that size alone. Tied methods share their ranks.

        Examples
        --------
        >>> import gfam
        >>> gfam.simulate(gfam.exponential(scale=2), 10, 200, methods=["ols", "mle"]).ranking()
        {'mle': 2.0, 'ols': 4.0}
        """
        if n is not None and n not in self["n"]:
            raise ValueError(f"this study has no size {n!r}, only {', '.join(map(str, dict.fromkeys(self['n'])))}")
        return _ranking([row for row in self if n in (None, row["n"])])

    def _paper_table(self, style: Style) -> PaperTable:
        """A block of rows for each size, and a group of columns for each method."""
        rows = {
            (row["n"], row["parameter"], row["method"]): {"mean_se": math.nan, "width": math.nan}  # for old pickles
            | row
            | _mse(row)
            | {"rank": rank if rank % 1 else int(rank)}
            for row, rank in zip(self, _ranks(self._rows, "rmse"), strict=True)
        }
        sizes, parameters, methods = (list(dict.fromkeys(part)) for part in zip(*rows, strict=True))
        usual = ["mean", "bias", "rmse", "coverage"]
        if any(self["boundary"]) or any(self["failed"]):
            usual.append("converged")
        shown, groups = style.chosen(_STATISTICS, usual), {}
        for method in methods:  # without the columns that it leaves empty
            own = [row for row in rows.values() if row["method"] == method]
            groups[method] = [name for name in shown if not all(math.isnan(row[name]) for row in own)] or shown

        def lines(n: int, parameter: str) -> list[Row]:
            cells = [(rows[n, parameter, method], name) for method, names in groups.items() for name in names]
            size = style.number(n) if parameter == parameters[0] else ""
            true = style.number(rows[n, parameter, methods[0]]["true"])
            return [
                [size, symbol(parameter), true, *(style.number(row[name]) for row, name in cells)],
                ["", "", "", *(style.error(row.get(_ERROR_OF.get(name, ""), math.nan)) for row, name in cells)],
            ]

        headings = [heading(name) for names in groups.values() for name in names]
        count = sum(self[0][status] for status in ("converged", "boundary", "failed"))
        return PaperTable(
            title=f"Estimates from {count} simulated samples of each size",
            sides="rlr" + "r" * len(headings),
            head=[heading("n"), "Parameter", "True", *headings],
            blocks=[[line for parameter in parameters for line in lines(n, parameter)] for n in sizes],
            notes=style.notes(
                [*(Remark(f"{one.upper()}: {TITLES[one]}.") for one in methods), *self._as_remarks()], shown
            ),
            groups=[(method.upper(), len(names)) for method, names in groups.items() if names],
        )


def _mse(row: dict[str, Any]) -> dict[str, float]:
    return {"mse": row["rmse"] * row["rmse"], "mse_se": 2 * row["rmse"] * row["rmse_se"]}


def _ranks(rows: Sequence[dict[str, Any]], statistic: str) -> list[float]:
    """Each row's rank in the size of `statistic`, among those of its n and parameter. One that has none is last."""
    sizes = [math.inf if math.isnan(row[statistic]) else abs(row[statistic]) for row in rows]
    rivals: dict[tuple[int, str], list[float]] = {}
    for row, size in zip(rows, sizes, strict=True):
        rivals.setdefault((row["n"], row["parameter"]), []).append(size)
    ordered = (sorted(rivals[row["n"], row["parameter"]]) for row in rows)
    return [own.index(size) + (own.count(size) + 1) / 2 for own, size in zip(ordered, sizes, strict=True)]


def _ranking(rows: Sequence[dict[str, Any]]) -> dict[str, float]:
    rows = [row for row in rows if not math.isnan(row["true"])]
    sums = dict.fromkeys((row["method"] for row in rows), 0.0)
    for row, bias, rmse in zip(rows, _ranks(rows, "bias"), _ranks(rows, "rmse"), strict=True):
        sums[row["method"]] += bias + rmse
    return dict(sorted(sums.items(), key=lambda item: item[1]))


@public
def simulate(
    dist: Distribution | str,
    sizes: int | Iterable[int],
    replicates: int,
    model: Distribution | str | None = None,
    methods: Method | Iterable[Method] = ("mle",),
    rng: Seed = 0,
    *,
    level: float = 0.95,
    search: bool = True,
    ci: IntervalMethod | None = None,
    bootstrap: int = 0,
    censoring: Any = None,
    failures: float | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Simulation:
    """Draw samples from `dist`, fit each, and report how the estimates behave.

    bias = mean(estimate) - true and rmse = sqrt(mean((estimate - true)^2)). Every method sees the same samples.

    Each sample gets the search of `fit` and the intervals of `Fit.ci`. Every estimate counts, on a boundary too, and
    a replicate with no interval is a miss. Published studies climb once from the true values, use Wald's intervals,
    and keep only the replicates that converge: ``search=False, ci="wald"`` does that, and is far quicker.

    Parameters
    ----------
    dist : Distribution or str
        The truth.
    sizes : int or iterable of int
        At most 10,000 of them, each at most 10^8.
    replicates : int
        For each size, and at most 10^7 in all.
    model : Distribution or str, optional
        What to fit: by default `dist` with every parameter free. For another family than `dist`'s there are no
        true values, so each fit searches, and only the means are given.
    methods : str or iterable of str
        As in `fit`.
    level : float
        Of the intervals whose coverage is reported.
    search : bool
        Search as `fit` does, or else climb from the true values. The like parts of a mixture, true ones too, are in
        the order of their medians, except in the papers' kind of study.
    ci : {"wald", "profile", "bootstrap"}, optional
        The kind of interval, by default that of ``fit.ci()``. Only the bootstrap gives the other methods a coverage.
    bootstrap : int
        Use percentile intervals from this many resamples; for ``ci="bootstrap"``, 999 by default.
    censoring : float, or a gfam or SciPy distribution, optional
        The time at which every survivor is censored (type I), or the distribution of each unit's own such time.
    failures : float, optional
        Censor the survivors at this number of failures (type II), or at this share of n if it is below 1. With
        `censoring` too, whichever comes first applies.
    rng, executor, progress
        As in `Fit.bootstrap`.

    Warns
    -----
    FitWarning
        If the statistics leave out over a tenth of the replicates of a size and method.

    Examples
    --------
    >>> import gfam
    >>> study = gfam.simulate(gfam.exponential(scale=2), [25, 100], 500)
    >>> [round(rmse, 1) for rmse in study["rmse"]]  # 2 / sqrt(n)
    [0.4, 0.2]
    """
    dist = as_model(dist)
    law_of(dist).require_fixed()
    model = dist.bind(**dict.fromkeys(dist.params)) if model is None else as_model(model)
    if not model.free:
        raise ValueError(f"{model!r} has no free parameter to estimate")
    sizes = list(islice(sizes, _MOST_SIZES + 1)) if isinstance(sizes, Iterable) else [sizes]
    whole_number(len(sizes), "the number of sizes", 0, _MOST_SIZES)
    sizes = list(dict.fromkeys(whole_number(n, "a size", 1, _LARGEST_SIZE) for n in sizes))
    chosen: list[Method] = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    if not sizes or not chosen:
        raise ValueError("a simulation needs at least one size and one method")
    count = replicate_count(replicates)
    whole_number(count * len(sizes), "replicates times the number of sizes", 1, MOST_REPLICATES)
    for method in chosen:
        check_method(method)
    if ci not in (None, *get_args(IntervalMethod)):
        raise unknown_name("kind of interval", ci, get_args(IntervalMethod))
    if (resamples := replicate_count(bootstrap, "bootstrap", 0)) and ci not in (None, "bootstrap"):
        raise ValueError(f"bootstrap={resamples} asks for bootstrap intervals, but ci={ci!r} for another kind")
    scheme, ci = _Scheme.of(censoring, failures, dist, min(sizes)), "bootstrap" if resamples else ci
    if scheme and (others := [method for method in chosen if method != "mle"]):
        raise ValueError(f"method {others[0]!r} needs exact observations, so it cannot be studied with censoring")
    study = _Study(dist, model, chosen, entropy(rng), level, search, ci, resamples or 999, scheme)
    batches = [batch for n in sizes for batch in study.batches(n, count)]
    shares = [len(numbers) for _, numbers in batches]
    results = list(chain.from_iterable(run_all(study, batches, "simulate", executor, progress, shares)))

    rows: list[dict[str, Any]] = []
    estimates: dict[tuple[int, str], Array] = {}
    statuses: dict[tuple[int, str], tuple[str, ...]] = {}
    for at, n in enumerate(sizes):
        for method, trials in zip(chosen, zip(*results[at * count : (at + 1) * count], strict=True), strict=True):
            status, *numbers = zip(*trials, strict=True)
            thetas, se, lower, upper = np.array(numbers, float)
            statuses[n, method], estimates[n, method] = status, thetas.copy()
            counted = np.isin(status, ["converged"] if study.is_papers else ["converged", "boundary"])
            covered = (lower <= study.truth) & (study.truth <= upper)
            hits = covered[counted if study.is_papers else slice(None)] * (1 if study.has_intervals(method) else np.nan)
            columns = zip(study.truth, thetas[counted].T, hits.T, se.T, (upper - lower).T, strict=True)
            for name, column in zip(model.free, columns, strict=True):
                rows.append({"n": n, "method": method, "parameter": name} | _statistics(*column) | tally(status))
    worst = max(rows, key=study.lost)
    if study.lost(worst) > _MANY_LOST * count:
        warnings.warn(
            f"at n = {worst['n']}, {worst['boundary']} of {count} replicates of {worst['method']!r} had no interior "
            f"maximum and {worst['failed']} failed. The statistics leave out {study.lost(worst)}, and so are of no "
            "fair sample",
            FitWarning,
            stacklevel=2,
        )
    return Simulation([row | {"start": study.start} for row in rows], study.notes(rows), estimates, statuses)


@dataclass(frozen=True)
class _Scheme:
    """How a study censors its samples: the checked `censoring` and `failures` of `simulate`."""

    times: Distribution | float
    failures: float | None

    @classmethod
    def of(cls, times: Any, failures: Any, dist: Distribution, least_size: int) -> _Scheme | None:
        if times is None and failures is None:
            return None
        if failures is not None and not (isinstance(failures, Real) and 0 < float(failures) < 1):
            failures = whole_number(failures, "failures, unless it is a share below 1,", 1, least_size)
        if times is None or (isinstance(times, Real) and not isinstance(times, bool)):
            times = earliest = latest = math.inf if times is None else float(times)
        else:
            times = as_distribution(times, "censoring, unless it is one time,")
            earliest, latest = times.support()
        if not (start := dist.support()[0]) <= earliest or latest <= start:
            raise ValueError(f"censoring must come after {start:g}, where the lives begin, but it is {times!r}")
        return cls(times, failures)

    def applied(self, x: Array, rng: np.random.Generator) -> Sample | None:
        ends = self.times if isinstance(self.times, float) else self.times.rvs(len(x), rng)
        if self.failures is None:
            return censored(x, ends)
        return censored(x, ends, max(round(self.failures * len(x)), 1) if self.failures < 1 else int(self.failures))

    def __str__(self) -> str:
        rules = []
        if isinstance(self.times, Distribution):
            rules.append(f"at random times from {self.times!r}")
        elif self.times < math.inf or self.failures is None:
            rules.append(f"at time {self.times:g} (type I)")
        if self.failures is not None:
            count = f"{100 * self.failures:g}%" if self.failures < 1 else self.failures
            rules.append(f"once {count} have failed (type II)")
        return f"Units are censored {', or if sooner '.join(rules)}."


@dataclass
class _Study:
    """Called with a batch of replicates, it gives for each of them a trial of each method."""

    dist: Distribution
    model: Distribution
    methods: list[Method]
    root: int
    level: float
    search: bool
    ci: IntervalMethod | None
    resamples: int
    scheme: _Scheme | None

    def __post_init__(self) -> None:
        dist, law = self.dist, law_of(self.model)
        self.design, self.z, self.unidentified = Design.plain(law), normal_quantile(self.level), redundancy(law).names
        same_family = law_of(dist).expression == law.expression
        self.search = self.search or not same_family
        self.start = "search" if self.search else "true values"
        self.is_papers = not self.search and self.ci in ("wald", "bootstrap")
        self.origin = {name: dist.params[name] if same_family else math.nan for name in law.free}
        # A fit puts the like parts of a mixture in order, and a bare climb from the truth leaves them as they were.
        theta = tuple(self.origin.values())
        truth = Labels(self.design).ordered(theta) if same_family and not self.is_papers else theta
        self.truth = np.where([name in self.unidentified for name in law.free], math.nan, truth).tolist()
        self.unknown: tuple[float, ...] = (math.nan,) * len(theta)
        typical = Sample(np.clip(dist.ppf(np.linspace(0.02, 0.98, 25)), -1e300, 1e300))
        self.refitters = [Refitter(self.design, method, theta, typical) for method in self.methods]

    def has_intervals(self, method: Method) -> bool:
        return method == "mle" or self.ci == "bootstrap"

    def lost(self, row: dict[str, Any]) -> int:
        """How many replicates a row's statistics leave out."""
        return int(row["failed"] + row["boundary"] if self.is_papers else row["failed"])

    def batches(self, n: int, count: int) -> list[tuple[int, range]]:
        """Quick replicates are drawn and fitted together. The grouping is the same on any executor."""
        size = batch_size(n) if self.is_papers and self.ci == "wald" else 1
        return [(n, range(first, min(first + size, count))) for first in range(0, count, size)]

    def __call__(self, batch: tuple[int, range]) -> list[tuple[_Trial, ...]]:
        n, numbers = batch
        rng = stream(self.root, n, numbers[0])
        lives = self.dist.rvs((len(numbers), n), rng)
        samples = [self.scheme.applied(x, rng) for x in lives] if self.scheme else lives
        if not self.is_papers:
            return [tuple(self._as_users_fit(method, samples[0], numbers[0]) for method in self.methods)]
        by_method = []
        for refit in self.refitters:
            fits = refit.several((sample, slice(None)) for sample in samples) if self.scheme else refit.each(lives)
            found = zip(numbers, samples, fits, strict=True)
            by_method.append([self._trial(refit.method, data, replicate, number) for number, data, replicate in found])
        return list(zip(*by_method, strict=True))

    def _as_users_fit(self, method: Method, data: Array | Sample | None, number: int) -> _Trial:
        failure = _Trial("failed", *[self.unknown] * 4)
        if data is None:
            return failure
        try:
            fit = quiet_fit(
                self.model, data, method=method, start=None if self.search else self.origin, search=self.search
            )
        except ValueError:
            return failure
        trial = _Trial(fit.status, fit._theta, list(fit.se.values()), self.unknown, self.unknown)
        if self.ci == "bootstrap":
            return self._bootstrapped(trial, method, data, number)
        if method != "mle" or np.isnan(self.truth).all():
            return trial
        ends = Profiler(fit, self.z**2 / 2).intervals() if self.ci == "profile" else fit.ci(self.level, self.ci)
        lower, upper = zip(*ends.values(), strict=True)
        return trial._replace(lower=lower, upper=upper)

    def _trial(self, method: Method, data: Array | Sample | None, found: Replicate, number: int) -> _Trial:
        """With the intervals of the bootstrap, or Wald's, which came with the climb."""
        columns = [self.unknown] * 3
        if found.working_se is not None:
            each = zip(found.theta, found.working_se, self.design.is_log, strict=True)
            columns = list(zip(*(self._wald(*one) for one in each), strict=True))
        trial = _Trial(found.status, found.theta, *columns)
        if self.ci == "bootstrap" and found.status == "converged":
            return self._bootstrapped(trial, method, data, number)
        return trial

    def _wald(self, estimate: float, working_se: float, is_log: bool) -> tuple[float, float, float]:
        """The standard error and the ends of the interval."""
        if not is_log:
            return working_se, estimate - self.z * working_se, estimate + self.z * working_se
        factor = math.exp(min(self.z * working_se, 700))
        return estimate * working_se, estimate / factor, estimate * factor

    def _bootstrapped(self, trial: _Trial, method: Method, data: Any, number: int) -> _Trial:
        """`trial` with percentile intervals; and with the bootstrap's standard errors, if it has none of its own."""
        sample = as_sample(data)
        rng, refit = stream(self.root, len(sample), number, 1), Refitter(self.design, method, trial.theta, sample)
        thetas = np.array([one.theta for one in refit.several(resampled(sample, rng) for _ in range(self.resamples))])
        lower, upper = percentiles(thetas, self.level)
        with np.errstate(all="ignore"):
            se = [math.sqrt(_known_mean((column - _known_mean(column)) ** 2)) for column in thetas.T]
        return trial._replace(se=trial.se if method == "mle" else se, lower=lower, upper=upper)

    def notes(self, rows: Sequence[dict[str, Any]]) -> list[Remark]:
        kinds = {
            None: "intervals for maximum likelihood: the profile's, or Wald's where the likelihood is near a quadratic",
            "wald": "Wald intervals for maximum likelihood",
            "profile": "profile intervals for maximum likelihood",
            "bootstrap": f"bootstrap intervals from {self.resamples} resamples",
        }
        notes = [
            Remark(f"Coverage is of {100 * self.level:g}% {kinds[self.ci]}."),
            _ERRORS,
            Remark(_STARTS[self.start]),
        ]
        if self.scheme:
            notes.insert(0, Remark(str(self.scheme)))
        if len(ranking := _ranking(rows)) > 1:
            sums = ", ".join(f"{method.upper()} {total:g}" for method, total in ranking.items())
            notes.append(Remark(f"The sums of the ranks in absolute bias and in RMSE are, best first: {sums}."))
        if any(row["boundary"] or row["failed"] for row in rows):
            fate = "Every estimate counts, and a replicate with no interval is a miss."
            if self.is_papers:
                fate = "The statistics describe only those that converged."
            notes.append(
                Remark(f"Some replicates had no interior maximum (boundary) or could not be fitted (failed). {fate}")
            )
        if any(not row["rmse_se"] <= 0.25 * row["rmse"] for row in rows if row["rmse"] > 0):
            notes.append(_EXTREME_ESTIMATES)
        if self.unidentified:
            names = ", ".join(self.unidentified)
            notes.append(Remark(f"{names} are unidentified, and have no true values; fix one in the model."))
        return notes


def _known_mean(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float((known / len(known)).sum()) if len(known) else math.nan


def _statistics(true: float, estimates: Array, covered: Array, errors: Array, widths: Array) -> dict[str, float]:
    def mean_and_error(values: Array) -> tuple[float, float]:
        mean = float(values.mean()) if len(values) else math.nan
        return mean, float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.nan

    with np.errstate(all="ignore"):
        mean, bias_se = mean_and_error(estimates)
        mse, mse_se = mean_and_error((estimates - true) ** 2)
        coverage, coverage_se = mean_and_error(covered + 0 * true)
    rmse = math.sqrt(mse)
    return {
        "true": true,
        "median": float(np.median(estimates)) if len(estimates) else math.nan,
        "mean": mean,
        "bias": mean - true,
        "bias_se": bias_se,
        "rmse": rmse,
        "rmse_se": mse_se / (2 * rmse) if rmse else 0.0,
        "mean_se": _known_mean(errors),
        "coverage": coverage,
        "coverage_se": coverage_se,
        "width": _known_mean(widths),
    }
