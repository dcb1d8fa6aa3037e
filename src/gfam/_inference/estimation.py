"""From a model and data to a result: `fit` and `regress`, and the conclusion of their search."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gfam._api.distribution import Distribution, law_of
from gfam._api.parse import parse
from gfam._base import public
from gfam._base.checks import real_array, unknown_name
from gfam._base.typing import Array, Seed
from gfam._base.warnings import FitWarning
from gfam._core.newton import Outcome
from gfam._evaluation.sample import is_distributed
from gfam._inference.columns import clusters_of, paired
from gfam._inference.record import Kind, Optimum
from gfam._inference.results import Fit, Regression
from gfam._inference.summary import concerns
from gfam._inference.wald import clustered
from gfam._optimize.axes import Bounds
from gfam._optimize.conditioning import ill_conditioned_maximum
from gfam._optimize.design import NO_COVARIATES, Design
from gfam._optimize.estimators import MATCHING, Method, check_method
from gfam._optimize.identifiability import orthogonalised
from gfam._optimize.objective import Solution
from gfam._optimize.runaway import Runaway, describe
from gfam._optimize.screening import refuse_ties
from gfam._optimize.search import LocalOptima
from gfam._optimize.task import Task

_DECISIVE = 1.92  # a ridge this much higher puts every interior maximum outside the 95% interval of a parameter


@public
def fit(
    model: Distribution | str,
    data: Any,
    *,
    method: Method = "mle",
    start: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    search: bool = True,
    rng: Seed = 0,
) -> Fit:
    """Estimate a model's free parameters by its best interior maximum.

    The likelihood of a generated family is often unbounded, or highest where parameters run to 0 or infinity.
    The estimate is therefore the highest point with zero gradient and a negative definite Hessian. Anything
    higher that the search saw is reported as ``runaway``. A spike does not count against the estimate, but a ridge
    that is over 1.92 higher does: the status is then "boundary".

    Parameters
    ----------
    model : Distribution or str
    data : array_like, Sample, scipy.stats.CensoredData or dask.array.Array
    method : {"mle", "ols", "wls", "cvm", "ad", "rtad", "ltad", "mps", "percentile", "moments", "lmoments"}
        Maximum likelihood; ordinary or weighted least squares; the Cramer-von Mises distance; Anderson and Darling's,
        or that of its right or left tail; the product of spacings; least squares of the quantiles; or the matching of
        moments or L-moments. Only "mle" takes censored data.
    start : dict, optional
        Starting values for some or all of the free parameters. The others are derived from the data.
    bounds : dict, optional
        (lower, upper) by name, with None for an open side.
    search : bool
        Whether to climb from many starts, or only once.
    rng : seed or numpy.random.Generator
        Scatters the starts.

    Warns
    -----
    FitWarning
        If the status is "boundary", or some parameters cannot be told apart.

    Examples
    --------
    >>> import gfam
    >>> fit = gfam.fit(gfam.hlllw(), gfam.datasets.load("kevlar"))
    >>> fit.status, round(fit.loglik, 4)
    ('converged', -101.7856)
    >>> {name: round(value, 4) for name, value in fit.params.items()}
    {'alpha': 0.7797, 'beta': 0.5257, 'c': 2.2184}
    """
    return _warned(quiet_fit(model, data, method=method, start=start, bounds=bounds, search=search, rng=rng))


@public
def regress(
    model: Distribution | str,
    data: Any,
    columns: Any,
    *,
    on: Mapping[str, str | Iterable[str]],
    cluster: Any = None,
    start: Mapping[str, float] | None = None,
    search: bool = True,
    rng: Seed = 0,
) -> Regression:
    """Fit a model whose parameters depend on covariates, by maximum likelihood.

    For each parameter in `on`, link(parameter) = b0 + b1 z1 + b2 z2 + ... in each row. The link is the log for a
    positive parameter, the identity for a real one, and the logit for one in an interval. A fixed parameter has no
    b0, and keeps its value where every z is 0. So ``lehmann_g(base, power=1)`` gives proportional hazards, and
    ``marshall_olkin_g(base, delta=1)`` proportional odds. As in `fit`, the estimate is the best interior maximum.

    Parameters
    ----------
    model : Distribution or str
    data : array_like, Sample or dask.array.Array
        A Dask array is brought into memory.
    columns : DataFrame, or dict of array_like
        With a row for each observation. Text or categories become indicators, against a categorical's first level
        or else the first in sorted order.
    on : dict
        The names of the columns that act on each parameter.
    cluster : str or array_like, optional
        A column, or a label for each row, such as a patient or a batch. Rows with one label need not be independent:
        the standard errors are then the sandwich ones, and the default intervals and tests use those.
    start : dict, optional
        Starting values for some or all of the coefficients, named and scaled as in `Regression.coef`.
    search : bool
        Whether to climb from many starts, or only from the maximum without covariates.
    rng : seed or numpy.random.Generator
        Scatters the starts.

    Warns
    -----
    FitWarning
        If the status is "boundary", as when a level has no failures; or some coefficients cannot be told apart,
        as when columns are collinear or constant.

    Examples
    --------
    >>> import gfam
    >>> fit = gfam.regress(gfam.exponential(), [1, 3, 4, 12], {"arm": list("aabb")}, on={"scale": ["arm"]})
    >>> {name: round(value, 4) for name, value in fit.coef.items()}  # log 2, and log(8 / 2)
    {'scale': 0.6931, 'scale:arm=b': 1.3863}
    """
    model = as_model(model)
    names = _columns_by_parameter(model, on)
    sample, covariates = paired(data, columns, [name for own in names.values() for name in own])
    design = orthogonalised(Design.of(law_of(model), names, sample, covariates), sample, covariates)
    task = Task.of(design, sample, covariates, "mle", None)
    clusters = None if cluster is None else clusters_of(cluster, columns, sample)
    result = estimate(Regression, task, _checked_start(task, start), search, rng)
    return _warned(result if clusters is None else clustered(result, clusters))


def _warned(result: Kind) -> Kind:
    for concern in concerns(result):
        warnings.warn(concern, FitWarning, stacklevel=3)
    return result


def as_model(model: Distribution | str) -> Distribution:
    model = parse(model) if isinstance(model, str) else model
    if not isinstance(model, Distribution):
        raise TypeError(f"the model must be a Distribution, such as gfam.weibull(), not {type(model).__name__}")
    law_of(model).require_scalar("a fit")
    return model


def quiet_fit(
    model: Distribution | str,
    data: Any,
    *,
    method: Method = "mle",
    start: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    search: bool = True,
    rng: Seed = 0,
) -> Fit:
    """`fit` without its warnings, which a job on many threads could not filter safely."""
    model = as_model(model)
    check_method(method)
    if bounds is not None and not isinstance(bounds, Mapping):
        raise TypeError(f"bounds must be a dict by parameter name ({', '.join(model.free)})")
    task = Task.of(Design.plain(law_of(model)), data, NO_COVARIATES, method, bounds)
    return estimate(Fit, task, _checked_start(task, start), search, rng)


def _columns_by_parameter(model: Distribution, on: Any) -> dict[str, list[str]]:
    if not isinstance(on, Mapping):
        example = {next(iter((*model.free[::-1], *model.params)), "scale"): ["age"]}
        raise TypeError(f"on must be a dict from parameters to the names of columns, such as {example}")
    found = {}
    for parameter, names in on.items():
        law_of(model).slot(parameter)
        names = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
        found[parameter] = list(dict.fromkeys(map(str, names)))
    return {parameter: names for parameter, names in found.items() if names}


def _checked_start(task: Task, start: Any) -> Mapping[str, float]:
    design, start = task.design, {} if start is None else start
    noun = "coefficient" if design.is_regression else "parameter"
    if not isinstance(start, Mapping):
        raise TypeError(f"start must be a dict by {noun} name ({', '.join(design.names)})")
    for name, value in start.items():
        if name not in design.names:
            raise unknown_name(noun if design.is_regression else "free parameter", name, design.names)
        if not design.is_regression:
            design.law.bind({name: value}).require_scalar("a start")
        if (number := real_array(value, f"the start of {name}")).ndim or not np.isfinite(number):
            raise ValueError(f"the start of {name} must be one finite number, not {value!r}")
        lower, upper = task.bounds.get(name, (None, None))
        if (lower is not None and value < lower) or (upper is not None and value > upper):
            raise ValueError(f"the start of {name}, {value:g}, is outside its bounds {task.bounds[name]}")
    return start


def estimate(kind: type[Kind], task: Task, start: Mapping[str, float], search: bool, rng: Seed) -> Kind:
    """The result of a search, without the warnings that a job on many threads could not filter safely."""
    design = task.design
    found = task.explore(start, search, np.random.default_rng(rng)).reviewed(task.whole)
    if not found.maxima and not found.divergent:
        origin = "the starting values" if start and not search else "any start"
        if task.method in MATCHING:
            raise ValueError(
                f"the moments that method {task.method!r} matches do not exist for {design.model!r} near {origin}"
            )
        raise ValueError(
            f"{design.model!r} gives these data no finite likelihood at {origin}; "
            "try another `start`, or a unit in which the data are near 1"
        )
    (maxima, divergent), covariance = _with_covariance(task, found)
    optima = tuple(Optimum(_loglik(task, top), design.estimates(top.theta)) for top in maxima)
    best, runaway = (maxima or divergent)[0], None
    for end in divergent:  # a spike comes first, and is reported only if nothing that counts is above the maxima
        runaway = _runaway(task, end, highest := _on_its_bounds(task, end))
        if not maxima or (runaway._counts and highest.value > maxima[0].value + _DECISIVE):
            best, covariance = highest, np.full_like(covariance, np.nan)
    if runaway and not maxima and runaway.kind != "bound":
        refuse_ties(task.whole.observed.sample if is_distributed(task.data) else task.data, design.law)
    return kind(
        method=task.method,
        bounds=task.bounds,
        status="converged" if best.is_maximum else "boundary",
        loglik=optima[0].loglik if best.is_maximum else _loglik(task, best),
        n=task.whole.weight,
        n_params=len(task.whole.free) - task.redundancy.nullity,
        unidentified=task.redundancy.names,
        optima=optima,
        runaway=runaway,
        _design=design,
        _theta=best.theta,
        _working_cov=covariance,
        _data=task.data,
        _covariates=task.covariates,
    )


def _with_covariance(task: Task, found: LocalOptima) -> tuple[LocalOptima, Array]:
    """`found`, corrected where the Hessian misleads, and the covariance at its best maximum, or nan."""
    whole, (maxima, divergent) = task.whole, found
    whole.height((maxima or divergent)[0].theta)
    covariance = whole.covariance()
    if not task.design.law.chain.has_exact_derivatives:
        if maxima and task.method == "mle" and task.is_cornered(maxima[0].theta, maxima[0].value, covariance):
            maxima, divergent = [], [maxima[0]._replace(outcome=Outcome.STALLED)]
    elif sharp := ill_conditioned_maximum(whole, (maxima or divergent)[0]):
        top, covariance = sharp  # rounding makes many maxima of this one
        maxima = [top, *(other for other in maxima[1:] if other.value < top.value - 1)]
        divergent = [end for end in divergent if end.value > top.value + 1]
    if not maxima or task.method != "mle":
        covariance = np.full_like(covariance, np.nan)
    return LocalOptima(maxima, divergent), covariance


def _runaway(task: Task, end: Solution, on_bounds: Solution) -> Runaway:
    """The description of a divergent `end`, in terms of the estimates."""
    design = task.design
    problem = task.whole if design.links else task.small  # rows that were drawn at random may not run the same way
    runaway = describe(problem, design.names, on_bounds._replace(value=problem.height(end.theta)))
    # On the scale of its link, a positive parameter that runs to 0 runs to -inf.
    natural = {name for name in design.model.free if design.is_regression and not design.is_relinked(name)}
    limits = {name: design.link(name).of(limit) if name in natural else limit for name, limit in runaway.limits.items()}
    return replace(runaway, loglik=_loglik(task, on_bounds), params=design.estimates(on_bounds.theta), limits=limits)


def _loglik(task: Task, solution: Solution) -> float:
    is_exact = task.method == "mle" and task.whole.observed.zero is None
    return solution.value if is_exact else task.loglik(solution.theta)


def _on_its_bounds(task: Task, solution: Solution) -> Solution:
    """The point exactly on the bounds that a climb has closed in on, if that is as high."""
    design, theta = task.design, list(solution.theta)
    for at, (feature, axis) in enumerate(zip(design.features, task.space.axes, strict=True)):
        if min(abs(axis.working(theta[at]) - bound) for bound in (axis.lower, axis.upper)) < 1e-7 * axis.unit:
            lower, upper, _ = design.law.slot(feature.parameter).domain
            known = (task.extent.least, task.extent.most, *task.bounds.get(feature.name, ()), lower, upper)
            theta[at] = min((float(end) for end in known if end is not None), key=lambda end: abs(end - theta[at]))
    if tuple(theta) == solution.theta or not design.admits(theta, task.covariates):
        return solution
    if task.method != "mle":
        return solution._replace(theta=tuple(theta))
    value = task.loglik(theta)
    return Solution(solution.outcome, tuple(theta), value) if solution.value - 1e-6 <= value < math.inf else solution
