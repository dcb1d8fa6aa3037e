"""The results of `fit` and `regress`. Their methods hand over to the modules that do the work."""

from __future__ import annotations

import copy
import json
import math
import os
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from gfam._api.catalogue import normal
from gfam._api.distribution import Distribution, wrap
from gfam._base import public
from gfam._base.checks import unknown_name
from gfam._base.jobs import Progress
from gfam._base.typing import Array, ArrayLike, Seed
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample, is_distributed
from gfam._inference import functionals, profiles, resampling
from gfam._inference import stored as storage
from gfam._inference.columns import queried
from gfam._inference.goodness import CRITERIA, GoodnessOfFit, KsMethod, bootstrap_gof, criteria, gof, statistics
from gfam._inference.limits import Band, Function, Intervals, points_of, whole_range
from gfam._inference.record import Record
from gfam._inference.summary import Summary, coefficients, paper_table
from gfam._inference.wald import Reference, is_linear, is_quadratic, is_unit_free, wald_intervals, wald_limits
from gfam._optimize.design import NO_COVARIATES, Covariate, Covariates
from gfam._tables.paper import PaperTable, Publishable, Style
from gfam._tables.table import Table

IntervalMethod: TypeAlias = Literal["wald", "profile", "bootstrap"]


class Result(Record, Publishable):
    """What a `Fit` and a `Regression` share."""

    def ci(
        self,
        level: float = 0.95,
        method: IntervalMethod | None = None,
        *,
        log: bool = True,
        replicates: int = 999,
        parametric: bool = False,
        rng: Seed = 0,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> Intervals:
        """Confidence intervals, by the name of the parameter or coefficient.

        By default they are the profile's, unless a cheap check shows the likelihood to be quadratic, when they are
        Wald's. Their ``method`` says which. A regression's are also widened for a small sample, as Student's t is.
        The default for an estimator other than maximum likelihood is the bootstrap.

        Parameters
        ----------
        method : {"wald", "profile", "bootstrap"}, optional
            "wald" is estimate * exp(+-z se / estimate) for a positive parameter, and estimate +- z se for a
            coefficient. "profile" spans every value whose profile log-likelihood is within z^2 / 2 of the
            estimate's, and ends at 0 or inf if that never falls so far. It warns if those values have a gap, or if
            doubles give out before an end. "bootstrap" gives percentiles, and warns if some replicates have no
            interior maximum.
        log : bool
            If false, they are Wald's of the form estimate +- z se.
        replicates, parametric, rng, executor, progress
            As in `bootstrap`.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.fit(gfam.weibull(), gfam.datasets.load("conductors"))
        >>> [round(end, 2) for end in fit.ci(method="profile")["shape"]]
        [3.84, 5.63]
        """
        kind, z, drop = self._plan(method if log else method or "wald", level)
        if kind == "wald":
            return wald_intervals(self, z, log)
        if kind == "profile":
            if drop not in self._profiled:
                self._profiled[drop] = profiles.Profiler(self, drop).intervals()
            intervals = copy.copy(self._profiled[drop])
            if method:
                profiles.warn_of(intervals.notes, 2)
            return intervals
        results = self.bootstrap(replicates, parametric=parametric, rng=rng, executor=executor, progress=progress)
        resampling.warn_of_irregular(results.counts, 2)
        return results.ci(level)

    @cached_property
    def _profiled(self) -> dict[float, Intervals]:
        """By their drop. They can cost a hundred fits, and every printed form wants them."""
        return {}

    def _plan(self, method: IntervalMethod | None, level: float) -> tuple[IntervalMethod, float, float]:
        """The kind of interval, its margin in standard errors, and its drop in log-likelihood."""
        z, drop = (Reference() if method else Reference.of(self)).cuts(level)
        if method not in (None, *get_args(IntervalMethod)):
            raise unknown_name("method", method, get_args(IntervalMethod))
        if method == "wald":
            self._require_likelihood("a Wald interval")
        if method or self.method != "mle":
            return method or "bootstrap", z, drop
        if self.n_clusters:
            return "wald", z, drop
        self._require_data(', or ask for method="wald", which holds only if the likelihood is near a quadratic')
        return "wald" if is_quadratic(self, level) else "profile", z, drop

    def _band(
        self,
        function: Function,
        x: ArrayLike,
        covariates: Covariates,
        level: float,
        method: IntervalMethod | None,
        **options: Any,
    ) -> Band:
        points = points_of(function, x, covariates)
        estimate = evaluate(self._design.at(self._theta, covariates), function, points)
        kind, z, drop = self._plan(method, level)
        if kind == "wald":
            limits = wald_limits(self, function, points, covariates, z)
            if not method and not self.n_clusters and not is_linear(self, function, points, covariates, level):
                kind = "profile"
        if kind == "profile":
            profiler = profiles.Profiler(self, drop)
            limits = profiler.limits(function, points, covariates)
            if method:
                profiles.warn_of(profiler.caveats, 3)
        if kind == "bootstrap":
            replicates = self._refits(level, options)
            limits = resampling.bootstrap_limits(self, replicates, function, points, covariates, level)
        if not (is_known := self._design.is_determined(covariates)).all():  # the data say nothing of such a row
            estimate = np.where(is_known, estimate, np.nan)[()]
            ends = whole_range(self._design.law, function)
            limits = np.array([np.where(is_known, side, end) for side, end in zip(limits, ends, strict=True)])
        return Band(x=points[()], estimate=estimate, lower=limits[0], upper=limits[1], method=kind)

    def _interval(
        self,
        function: Callable[[Distribution], Any],
        covariates: Covariates,
        level: float,
        method: IntervalMethod | None,
        **options: Any,
    ) -> Band:
        functional = functionals.Functional(function, self._design, covariates, self._theta)
        kind, z, drop = self._plan(method, level)
        if kind == "wald":
            limits = (wald := functionals.WaldRange(self, functional)).limits(z)
            if not method and not self.n_clusters and not wald.is_monotone(z, limits):
                kind = "profile"
        if kind == "profile":
            limits = functionals.profile_range(profiler := profiles.Profiler(self, drop), functional)
            if method and not profiler.has_top():
                profiles.warn_of(profiler.caveats, 3)
        if kind == "bootstrap":
            thetas = [one.theta for one in self._refits(level, options) if one.status != "failed"]
            limits = resampling.percentiles(functional(thetas), level)
        lower, upper = limits.reshape(2, *functional.estimate.shape)
        return Band(x=None, estimate=functional.estimate[()], lower=lower, upper=upper, method=kind)

    def _refits(self, level: float, options: dict[str, Any]) -> list[resampling.Replicate]:
        """The replicates behind a bootstrap's limits, with its warnings."""
        replicates = resampling.refits(self, **options)
        resampling.warn_of_irregular(counts := resampling.tally(one.status for one in replicates), 4)
        resampling.warn_if_too_few(counts, level, 4)
        return replicates

    def bootstrap(
        self,
        replicates: int = 999,
        *,
        parametric: bool = False,
        rng: Seed = 0,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> resampling.Bootstrap:
        """Refit to resampled data, each time climbing from this estimate.

        Parameters
        ----------
        parametric : bool
            Draw from the fitted distribution, rather than from the observations with replacement.
        executor : concurrent.futures.Executor, optional
            Threads, processes, or Dask's ``Client.get_executor()``. The results are the same on all.
        progress : bool or callable, optional
            Show a counter, or call ``progress(done, total)``. By default a long job shows one on a terminal.

        Examples
        --------
        >>> import gfam
        >>> gfam.fit(gfam.weibull(), gfam.datasets.load("conductors")).bootstrap(200).counts
        {'converged': 200, 'boundary': 0, 'failed': 0}
        """
        return resampling.bootstrap_of(self, resampling.refits(self, replicates, parametric, rng, executor, progress))

    def profile(self, name: str, values: ArrayLike | None = None) -> profiles.Profile:
        """The log-likelihood maximised over the other estimates, at `values` of `name` (by default 41 of them).

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.fit(gfam.weibull(), gfam.datasets.load("conductors"))
        >>> (fit.loglik - fit.profile("shape", [4, 5]).loglik).round(2)
        array([1.26, 0.21])
        """
        return profiles.profile(self, name, values)

    def _printed_intervals(self, level: float = 0.95) -> Intervals | None:
        """The default intervals, unless they need data that are not here, or a bootstrap."""
        return self.ci(level) if self.n_clusters or (self._data is not None and self.method == "mle") else None

    def _summary(self) -> Summary:
        return Summary.of(self, self._printed_intervals(), [])

    def summary(self) -> str:
        """The estimates with their errors and intervals, and in words what the status and any runaway mean."""
        return self._summary().text()

    __str__ = summary

    def _repr_html_(self) -> str:
        return self._summary().html()

    def to_dict(self, data: bool = False) -> dict[str, Any]:
        """The result as plain values for ``json.dumps``, with None for nan.

        The observations and their columns are left out, unless `data` is true.

        Examples
        --------
        >>> import gfam
        >>> stored = gfam.fit(gfam.exponential(), [1, 2, 6]).to_dict()
        >>> stored["format_version"], round(gfam.Fit.from_dict(stored).params["scale"], 9)
        (1, 3.0)
        """
        return storage.to_dict(self, data)

    def save(self, path: str | os.PathLike[str], data: bool = False) -> None:
        """Write `to_dict` as JSON, for `load_fit`. If that fails, an older file stays as it was."""
        storage.save(path, self.to_dict(data))


@public
class Fit(Result):
    """A fitted model, from `fit`. ``print(fit)`` shows its summary.

    Attributes
    ----------
    status : {"converged", "boundary"}
        "boundary" if no interior maximum was found, or a ridge or a bound is over 1.92 higher than any; `params` is
        then only the best point seen.
    params, se : dict
        The estimates and their standard errors, from the exact Hessian. A standard error is nan if the status is
        "boundary", the parameter is unidentified, or the method is not maximum likelihood.
    cov : ndarray
        Their covariance, in the order of ``model.free``.
    loglik, aic, bic : float
    dist, model : Distribution
        With the estimates bound, and with them free.
    n : int
        The number of observations, counted by weight.
    n_params : int
        The number of parameters that AIC counts: those that the data can tell apart.
    unidentified : tuple of str
        The parameters that no data can tell apart.
    optima : tuple of Optimum
        The distinct interior maxima found, best first.
    runaway : Runaway or None
        A higher likelihood seen towards the boundary.
    method, bounds
        As given to `fit`.

    Examples
    --------
    >>> import gfam
    >>> print(gfam.fit(gfam.weibull(), gfam.Sample([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 100])))
    weibull() fitted to 105 observations (5 exact, 100 right-censored) by maximum likelihood
    status: converged (an interior maximum)
    log-likelihood -28.9703, AIC 61.9407, BIC 67.2486
    <BLANKLINE>
    parameter  estimate  std. error  95% from        to
    shape        1.2155      0.5397    0.4387    2.5988
    scale       71.8322     83.8246   17.8366  7660.521
    <BLANKLINE>
    The intervals are the profile likelihood's.
    """

    def band(
        self,
        function: Function,
        x: ArrayLike,
        level: float = 0.95,
        method: IntervalMethod | None = None,
        *,
        replicates: int = 999,
        parametric: bool = False,
        rng: Seed = 0,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> Band:
        """Pointwise confidence limits for a function of the fitted distribution. The arguments are as in `ci`.

        "wald" is the delta method on log(-log S) for a probability, and on the log of a rate or a quantile.
        "profile" gives the least and the greatest value of the function among the parameters whose log-likelihood
        is within z^2 / 2 of the estimate's. The default is also "profile" where a slope would mislead, as beyond a
        fitted threshold. A profile takes two searches for each x.

        Examples
        --------
        >>> import gfam
        >>> lower, upper = gfam.fit(gfam.weibull(), gfam.datasets.load("conductors")).band("sf", [5, 9])
        >>> lower.round(2), upper.round(2)
        (array([0.79, 0.06]), array([0.92, 0.18]))
        >>> lower, upper = gfam.fit(gfam.weibull(), gfam.datasets.load("conductors")).band("ppf", 0.1, method="profile")
        >>> print(f"{lower:.2f} {upper:.2f}")
        4.10 5.26
        """
        options = {"replicates": replicates, "parametric": parametric, "executor": executor, "progress": progress}
        return self._band(function, x, NO_COVARIATES, level, method, rng=rng, **options)

    def interval(
        self,
        function: Callable[[Distribution], Any],
        level: float = 0.95,
        method: IntervalMethod | None = None,
        *,
        replicates: int = 999,
        parametric: bool = False,
        rng: Seed = 0,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> Band:
        """Confidence limits for each number that ``function(dist)`` gives. The other arguments are as in `band`.

        `function` must be smooth in the parameters. "wald" is the delta method, taken along the parameters, so that
        the limits stay in the function's range. A limit is inf if a moment ceases to exist within the region.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.fit(gfam.weibull(), gfam.datasets.load("conductors"))
        >>> print("{:.2f} {:.2f}".format(*fit.interval(lambda dist: dist.mean(), method="profile")))
        6.52 7.40
        """
        options = {"replicates": replicates, "parametric": parametric, "executor": executor, "progress": progress}
        return self._interval(function, NO_COVARIATES, level, method, rng=rng, **options)

    def gof(
        self,
        ks_method: KsMethod | None = None,
        *,
        replicates: int = 999,
        resolution: float | None = None,
        rng: Seed = 0,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> GoodnessOfFit:
        """The statistics of `gfam.gof`, with a KS p-value that allows for estimation and rounding.

        That p-value is the parametric bootstrap's. It is computed when it is first read, and printed only then.

        Parameters
        ----------
        ks_method : {"bootstrap", "exact", "asymptotic"}, optional
            Compute it at once. The last two are the plain p-value, which is not valid for a fitted distribution.
        resolution : float, optional
            The step that the data were rounded to, or 0 if they were not. The bootstrap rounds its draws alike. By
            default it finds the step, or the number of significant digits, and its note says what it found.
        replicates, rng, executor, progress
            As in `bootstrap`. To give any of these, or `resolution`, is to ask for the bootstrap at once.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.fit(gfam.exponential(), gfam.datasets.load("kevlar"))
        >>> round(fit.gof().ks_pvalue, 1), round(fit.gof("exact").ks_pvalue, 1)
        (0.2, 0.4)
        """
        is_tuned = (replicates, resolution, rng, executor, progress) != (999, None, 0, None, None)
        if ks_method == "bootstrap" or (ks_method is None and is_tuned):
            return bootstrap_gof(self, replicates, resolution, rng, executor, progress)
        if resolution is not None:
            raise ValueError('resolution applies only to ks_method="bootstrap"')
        if self._data is None or is_distributed(self._data):
            return criteria(self.loglik, self.n, self.n_params, "W*, A*, KS and SS need the data in memory.")
        if ks_method is None:
            return statistics(self.dist, self._data, self.n_params)._with_bootstrap_of(self)
        return gof(self.dist, self._data, self.n_params, ks_method)

    def __repr__(self) -> str:
        return f"<Fit {self.dist!r}: {self.status}, loglik {self.loglik:.6g}, n {self.n}>"

    def _paper_table(self, style: Style) -> PaperTable:
        scores = self.gof("bootstrap" if "ks_pvalue" in (style.statistics or ()) else None)
        return paper_table(style, self, scores._known(), scores._remarks())

    def plot(self, ax: Any = None) -> Any:
        """The six diagnostic plots of `gfam.plots.diagnostics`, as a Matplotlib figure."""
        from gfam import plots

        return plots.diagnostics(self, ax=ax)

    @staticmethod
    def from_dict(stored: Mapping[str, Any], *, model: Distribution | None = None, data: Any = None) -> Fit:
        """The inverse of `to_dict`. Give `data` if they were not stored, and `model` if its base is your own."""
        return storage.from_dict_checked(Fit, stored, model, data)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore_fit, (self.to_dict(False), self.model, self._data)


@public
def _restore_fit(stored: Mapping[str, Any], model: Distribution, data: Any) -> Fit:
    return storage.from_dict(Fit, stored, model, data)


@public
class Regression(Result):
    """A model fitted with covariates, from `regress`. ``print(fit)`` shows its summary.

    Attributes
    ----------
    coef, se : dict
        The estimates and their standard errors. A parameter has the coefficients "scale" (its intercept),
        "scale:age" and "scale:stage=s2", all on the scale of its link; one without covariates has only the first.
        A standard error is nan if the status is "boundary" or the coefficient is unidentified.
    cov : ndarray
        Their covariance, in that order.
    pvalues : dict
        Of the two-sided t test that each coefficient is 0. It is nan for an intercept, or any other whose 0 depends on
        the unit of the data.
    params : dict
        The free parameters without covariates, on their natural scale.
    status, loglik, n, n_params, unidentified, optima, runaway
        As for a `Fit`, in terms of the coefficients.
    n_clusters : int or None
        The number of clusters, if `se` and `cov` allow for them.
    aic, bic : float
    model, dist : Distribution
        As given, and with the fitted parameters of each observation.
    on, links : dict
        For each parameter with covariates, its columns; and "log", "identity" or "logit".

    Examples
    --------
    >>> import gfam
    >>> print(gfam.regress(gfam.exponential(), [1, 3, 4, 12], {"arm": list("aabb")}, on={"scale": ["arm"]}))
    exponential() fitted to 4 observations by maximum likelihood
    log(scale) is linear in arm (against a)
    status: converged (an interior maximum)
    log-likelihood -9.5452, AIC 23.0904, BIC 21.8629
    <BLANKLINE>
    coefficient  estimate  std. error  95% from      to  p-value  exp(coef)  exp(from)  exp(to)
    scale          0.6931      0.7071   -0.4343  2.4872        -          -          -        -
    scale:arm=b    1.3863      1.0000   -0.7336  3.5062   0.1657     4.0000     0.4802  33.3222
    <BLANKLINE>
    The intervals are the profile likelihood's.
    """

    @property
    def coef(self) -> dict[str, float]:
        return self._estimates

    @property
    def on(self) -> dict[str, list[str]]:
        return self._design.on

    @property
    def links(self) -> dict[str, str]:
        return {name: link.name for name, link in self._design.links.items()}

    @property
    def pvalues(self) -> dict[str, float]:
        squares, reference = np.divide(list(self.coef.values()), list(self.se.values())) ** 2, Reference.of(self)
        if reference.df == math.inf:
            pvalues = 2 * normal(0, 1).sf(np.sqrt(squares))
        else:
            pvalues = reference.pvalue(squares / (reference.n + squares))
        return dict(
            zip(self._design.names, np.where(is_unit_free(self._design), pvalues, np.nan).tolist(), strict=True)
        )

    def at(self, columns: Any) -> Distribution:
        """The fitted distribution at these covariates, with array parameters that have a value for each row.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.regress(gfam.exponential(), [1, 3, 4, 12], {"arm": list("aabb")}, on={"scale": ["arm"]})
        >>> fit.at({"arm": ["a", "b"]}).mean().round(6)
        array([2., 8.])
        """
        return wrap(self._design.at(self._theta, self._determined(columns)))

    def _determined(self, columns: Any) -> Covariates:
        """The covariates in `columns`, unless the data say nothing of some row."""
        covariates = queried(columns, self._design.levels)
        if not self._design.is_determined(covariates).all():
            raise ValueError(
                f"the data say nothing of these covariates: {', '.join(self.unidentified)} are unidentified, and these "
                "values break the relation that their columns had"
            )
        return covariates

    def band(
        self,
        function: Function,
        x: ArrayLike,
        columns: Any,
        level: float = 0.95,
        method: IntervalMethod | None = None,
        *,
        replicates: int = 999,
        parametric: bool = False,
        rng: Seed = 0,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> Band:
        """Pointwise limits, as in `Fit.band`, for a function of ``at(columns)``. `x` broadcasts against the rows.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.regress(gfam.exponential(), [1, 3, 4, 12], {"arm": list("aabb")}, on={"scale": ["arm"]})
        >>> lower, upper = fit.band("sf", [1, 5], {"arm": "b"})
        >>> lower.round(2), upper.round(2)
        (array([0.68, 0.15]), array([0.98, 0.9 ]))
        """
        options = {"replicates": replicates, "parametric": parametric, "executor": executor, "progress": progress}
        return self._band(function, x, queried(columns, self._design.levels), level, method, rng=rng, **options)

    def interval(
        self,
        function: Callable[[Distribution], Any],
        columns: Any,
        level: float = 0.95,
        method: IntervalMethod | None = None,
        *,
        replicates: int = 999,
        parametric: bool = False,
        rng: Seed = 0,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> Band:
        """Limits, as in `Fit.interval`, for ``function(at(columns))``, which may compare one row with another.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.regress(gfam.exponential(), [1, 3, 4, 12], {"arm": list("aabb")}, on={"scale": ["arm"]})
        >>> ratio = fit.interval(lambda dist: dist.mean()[1] / dist.mean()[0], {"arm": ["a", "b"]})
        >>> print(f"{ratio.estimate:.2f} {ratio.lower:.2f} {ratio.upper:.2f}")
        4.00 0.48 33.32
        """
        options = {"replicates": replicates, "parametric": parametric, "executor": executor, "progress": progress}
        return self._interval(function, self._determined(columns), level, method, rng=rng, **options)

    def residuals(self) -> Sample:
        """Cox-Snell residuals: each row's fitted -log S at its own times, with its censoring, weight and entry.

        If the model is right, they are a sample from ``exponential(scale=1)``.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.regress(gfam.exponential(), [1, 3, 4, 12], {"arm": list("aabb")}, on={"scale": ["arm"]})
        >>> fit.residuals().lower.round(6)
        array([0.5, 1.5, 0.5, 1.5])
        """
        dist, sample = self.dist, self._sample()

        def carried(x: Array) -> Array:  # an open end stays open, and no other becomes so
            return np.where(np.isinf(x), x, np.minimum(dist.cumhazard(x), sys.float_info.max))

        lower = carried(sample.lower)
        upper = lower if sample.lower is sample.upper else np.maximum(carried(sample.upper), lower)
        entry = deadline = None
        if sample.entry is not None:  # none may round to after its row
            entry = np.minimum(carried(sample.entry), np.where(lower == -np.inf, np.nextafter(upper, -np.inf), lower))
        if sample.deadline is not None:
            deadline = np.maximum(
                carried(sample.deadline), np.nextafter(lower if entry is None else np.maximum(lower, entry), np.inf)
            )
        return Sample.intervals(lower, upper, sample.weights, entry, deadline)

    def table(self, level: float = 0.95) -> Table:
        """The table of the summary, with ``to_pandas()`` and ``to_markdown()``."""
        return coefficients(self, self._printed_intervals(level), level, self.pvalues)

    def _summary(self) -> Summary:
        intervals = self._printed_intervals()
        return Summary.of(self, intervals, [coefficients(self, intervals, 0.95, self.pvalues)])

    def __repr__(self) -> str:
        return f"<Regression {self.model!r} on {self.on}: {self.status}, loglik {self.loglik:.6g}, n {self.n}>"

    def _paper_table(self, style: Style) -> PaperTable:
        scores = criteria(self.loglik, self.n, self.n_params)
        return paper_table(style, self, {name: getattr(scores, name) for name in CRITERIA}, [])

    def plot(self, ax: Any = None, *, by: str | None = None) -> Any:
        """Fitted curves over Kaplan-Meier by group, and the residuals, as in `gfam.plots.regression`."""
        from gfam import plots

        return plots.regression(self, ax=ax, by=by)

    @staticmethod
    def from_dict(
        stored: Mapping[str, Any], *, model: Distribution | None = None, data: Any = None, columns: Any = None
    ) -> Regression:
        """The inverse of `to_dict`. Give `data` and `columns` if they were not stored; `model` is as for a `Fit`."""
        return storage.from_dict_checked(Regression, stored, model, data, columns)

    def __reduce__(self) -> tuple[Any, ...]:
        columns = {name: covariate.values for name, covariate in self._covariates.items()}
        return _restore_regression, (self.to_dict(False), self.model, self._data, columns, self._clusters)


@public
def _restore_regression(
    stored: Mapping[str, Any],
    model: Distribution,
    data: Sample | None,
    columns: Mapping[str, Any],
    clusters: Any = None,
) -> Regression:
    bare = storage.from_dict(Regression, stored, model)
    covariates = Covariates({name: Covariate(values, bare._design.levels[name]) for name, values in columns.items()})
    return replace(bare, _data=data, _covariates=covariates, _clusters=clusters)


@public
def load_fit(
    path: str | os.PathLike[str], *, model: Distribution | None = None, data: Any = None, columns: Any = None
) -> Any:
    """Read the `Fit` or `Regression` that its ``save``, or ``gfam fit --json``, wrote.

    `model`, `data` and `columns` are as in `Fit.from_dict` and `Regression.from_dict`.

    Examples
    --------
    >>> import gfam
    >>> fit = gfam.fit(gfam.weibull(), gfam.datasets.load("conductors"))
    >>> fit.save("fit.json")
    >>> gfam.load_fit("fit.json").params == fit.params
    True
    """
    with open(path, "rb") as file:  # json finds the encoding, and PowerShell redirects as UTF-16
        try:
            stored = json.load(file)
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)} is not JSON: {error}") from None
    if storage.kind_of(stored) == "regression":
        return Regression.from_dict(stored, model=model, data=data, columns=columns)
    if columns is not None:
        raise ValueError(f"{os.fspath(path)} holds a fit without covariates, so `columns` does not apply")
    return Fit.from_dict(stored, model=model, data=data)
