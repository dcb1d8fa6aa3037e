"""The public `fit` and `regress`: their arguments checked, and their warnings."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gfam._api.distribution import Distribution, law_of
from gfam._api.parse import parse
from gfam._base import public
from gfam._base.checks import real_array, unknown_name
from gfam._base.typing import Seed
from gfam._base.warnings import FitWarning
from gfam._inference.columns import paired
from gfam._inference.conclusion import Kind, estimate
from gfam._inference.results import Fit, Regression
from gfam._inference.summary import concerns
from gfam._optimize.axes import Bounds
from gfam._optimize.design import NO_COVARIATES, Design
from gfam._optimize.estimators import Method, check_method
from gfam._optimize.task import Task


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
    return _warned(quiet_fit(model, data, method=method, start=start, bounds=bounds, search=search, rng=rng))


@public
def regress(
    model: Distribution | str,
    data: Any,
    columns: Any,
    *,
    on: Mapping[str, str | Iterable[str]],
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
    data : array_like, Sample, scipy.stats.CensoredData or dask.array.Array
        A Dask array is brought into memory.
    columns : DataFrame, or dict of array_like
        With a row for each observation. Text or categories become indicators, against a categorical's first level
        or else the first in sorted order.
    on : dict
        The names of the columns that act on each parameter.
    start : dict, optional
        Starting values for some or all of the coefficients, named and scaled as in `Regression.coef`.
    search : bool
        Whether to climb from many starts, or only from the maximum without covariates.
    rng : seed or numpy.random.Generator
        Scatters the starts.

    Warns
    -----
    FitWarning
        If there is no interior maximum, as when a level has no failures; or some coefficients cannot be told apart,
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
    task = Task.of(Design.of(law_of(model), names, sample, covariates), sample, covariates, "mle", None)
    return _warned(estimate(Regression, task, _checked_start(task, start), search, rng))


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
