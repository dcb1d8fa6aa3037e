"""A regression as plain data for JSON, and back. Its format is that of a fit, with `kind` to tell them apart."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gfam._api.distribution import Distribution, law_of
from gfam._inference.regression.covariates import paired
from gfam._inference.regression.design import Design, Feature
from gfam._inference.regression.record import RegressionRecord
from gfam._inference.reports import storage


def to_dict(fit: RegressionRecord, data: bool | None) -> dict[str, Any]:
    own = {
        "kind": storage.REGRESSION,
        "on": fit.on,
        "links": fit.links,
        "levels": fit._levels,
        "coef": fit.coef,
        "features": [feature._asdict() for feature in fit._design.features],
        "theta": fit._theta,
    }
    stored = storage.shared_to_dict(fit, own, data)
    if stored["data"] is None:
        return stored | {"columns": None}
    columns = {
        name: (np.array(levels, object)[values] if levels else values).tolist()
        for name, (values, levels) in fit._columns().items()
    }
    return stored | {"columns": columns}


def from_dict(stored: Mapping[str, Any], model: Distribution | None) -> RegressionRecord:
    with storage.reading(stored, storage.REGRESSION):
        model = storage.model_of(stored, model)
        design = Design(law_of(model), [Feature(**feature) for feature in stored["features"]], stored["on"])
        levels, theta = {name: tuple(names) for name, names in stored["levels"].items()}, stored["theta"]
        intercepts = [feature.parameter for feature in design.features if feature.column is None]
        if tuple(intercepts) != model.free or len(theta) != len(design.names) or design.names != list(stored["coef"]):
            raise ValueError(f"the stored coefficients {list(stored['coef'])} are not those of {model!r}")
        fields = storage.shared_from_dict(stored, design.names)
        fit = RegressionRecord(
            **fields, _design=design, _levels=levels, _theta=tuple(map(float, theta)), _covariates=None
        )
        return fit if fit._data is None else _with_data(fit, fit._data, stored["columns"])


def _with_data(fit: RegressionRecord, data: Any, columns: Any) -> RegressionRecord:
    sample, covariates = paired(data, columns, fit._levels, fit._levels)
    return replace(fit, _data=sample, _covariates=covariates)


def from_dict_checked(
    stored: Mapping[str, Any], model: Distribution | None, data: Any, columns: Any
) -> RegressionRecord:
    """As `from_dict`, for a `model`, `data` and `columns` that a user supplies, and that may be the wrong ones."""
    fit = from_dict(stored, model)
    if data is not None or columns is not None:
        data, columns = fit._data if data is None else data, stored["columns"] if columns is None else columns
        if data is None or columns is None:
            raise ValueError("this regression was stored without its data, so it needs both `data` and `columns`")
        fit = _with_data(fit, data, columns)
    storage.check_supplied(fit, stored, model, is_data_new=data is not None)
    return fit
