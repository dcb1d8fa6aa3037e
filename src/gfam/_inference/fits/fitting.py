"""From a model and data to a `Fit`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from gfam._api.distribution import Distribution, law_of
from gfam._api.parse import parse
from gfam._base import public
from gfam._base.typing import Seed
from gfam._base.warnings import FitWarning
from gfam._inference.fits.result import Fit
from gfam._inference.reports.summary import concerns
from gfam._optimize.axes import Bounds
from gfam._optimize.estimators import Method, check_method
from gfam._optimize.search import explore, first_start
from gfam._optimize.task import Task
from gfam._optimize.verdict import conclude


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
    higher that the search saw is reported as ``runaway``.

    Parameters
    ----------
    model : Distribution or str
    data : array_like, Sample, scipy.stats.CensoredData or dask.array.Array
    method : {"mle", "ols", "wls", "cvm", "ad", "rtad", "mps"}
        Maximum likelihood, ordinary or weighted least squares, the Cramer-von Mises, Anderson-Darling or
        right-tailed Anderson-Darling distance, or the product of spacings. Only "mle" takes censored data.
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
        If there is no interior maximum, or some parameters cannot be told apart.

    Examples
    --------
    >>> import gfam
    >>> fit = gfam.fit(gfam.hlllw(), gfam.datasets.load("kevlar"))
    >>> fit.status, round(fit.loglik, 4)
    ('converged', -101.7856)
    >>> {name: round(value, 4) for name, value in fit.params.items()}
    {'alpha': 0.7797, 'beta': 0.5257, 'c': 2.2184}
    """
    result = quiet_fit(model, data, method=method, start=start, bounds=bounds, search=search, rng=rng)
    for concern in concerns(result):
        warnings.warn(concern, FitWarning, stacklevel=2)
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
    for name, given in (("start", start), ("bounds", bounds)):
        if given is not None and not isinstance(given, Mapping):
            raise TypeError(f"{name} must be a dict by parameter name ({', '.join(model.free)})")
    task = Task(law_of(model), data, method, bounds)
    findings = explore(task, first_start(task, start or {}), search, np.random.default_rng(rng))
    if not findings.maxima and not findings.divergent:
        origin = "the starting values" if start and not search else "any start"
        raise ValueError(
            f"{model!r} gives these data no finite likelihood at {origin}; "
            "try another `start`, or a unit in which the data are near 1"
        )
    found = conclude(task, findings)
    return Fit(model, method, *found[:-1], task.bounds, found.working_cov, task.data)
