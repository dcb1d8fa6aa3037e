"""Reading either kind of result from a file."""

from __future__ import annotations

import json
import os
from typing import Any

from gfam._api.distribution import Distribution
from gfam._base import public
from gfam._inference.fits.regression import Regression
from gfam._inference.fits.result import Fit
from gfam._inference.reports.storage import REGRESSION, kind_of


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
    if kind_of(stored) == REGRESSION:
        return Regression.from_dict(stored, model=model, data=data, columns=columns)
    if columns is not None:
        raise ValueError(f"{os.fspath(path)} holds a fit without covariates, so `columns` does not apply")
    return Fit.from_dict(stored, model=model, data=data)
