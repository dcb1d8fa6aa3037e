"""From a model, data and covariates to a `Regression`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gfam._api.distribution import Distribution, law_of
from gfam._base import public
from gfam._base.checks import real_array, unknown_name
from gfam._base.typing import Seed
from gfam._base.warnings import FitWarning
from gfam._inference.fits.fitting import as_model
from gfam._inference.fits.regression import Regression
from gfam._inference.regression.covariates import paired
from gfam._inference.regression.design import Design
from gfam._inference.regression.verdict import estimate
from gfam._inference.reports.regression_summary import concerns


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
    law, on = law_of(as_model(model)), _columns_by_parameter(as_model(model), on)
    sample, covariates = paired(data, columns, [name for names in on.values() for name in names])
    design = Design.of(law, on, sample, covariates)
    _check_start(start := {} if start is None else start, design.names)
    result = Regression(**vars(estimate(design, sample, covariates, start, search, np.random.default_rng(rng))))
    for concern in concerns(result):
        warnings.warn(concern, FitWarning, stacklevel=2)
    return result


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


def _check_start(start: Any, names: list[str]) -> None:
    if not isinstance(start, Mapping):
        raise TypeError(f"start must be a dict by coefficient name ({', '.join(names)})")
    for name, value in start.items():
        if name not in names:
            raise unknown_name("coefficient", name, names)
        if (number := real_array(value, f"the start of {name}")).ndim or not np.isfinite(number):
            raise ValueError(f"the start of {name} must be one finite number, not {value!r}")
