"""A fit as plain data for JSON, and back.

Format 1 is released. A change to what its keys mean needs a new version, and a migration here.
"""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from gfam._api.distribution import Distribution
from gfam._api.parse import is_unnamed, parse
from gfam._base import VERSION
from gfam._base.files import write_whole
from gfam._evaluation.sample import Sample, as_sample, is_dask_array
from gfam._inference.record import FitRecord
from gfam._inference.regression.record import RegressionRecord
from gfam._optimize.runaway import Runaway
from gfam._optimize.verdict import Optimum
from gfam._tables.table import json_ready

FORMAT_VERSION = 1
FIT, REGRESSION = "fit", "regression"  # the kinds; a fit has no key for its own
MOST_STORED_ROWS = 100_000


def to_dict(fit: FitRecord, data: bool | None) -> dict[str, Any]:
    bounds = {name: [None if end is None else float(end) for end in ends] for name, ends in fit.bounds.items()}
    return shared_to_dict(fit, {"params": fit.params, "bounds": bounds}, data)


def shared_to_dict(fit: FitRecord | RegressionRecord, own: dict[str, Any], data: bool | None) -> dict[str, Any]:
    """What a fit and a regression both store, around their `own` keys."""
    if data is None:
        data = isinstance(fit._data, Sample) and len(fit._data) <= MOST_STORED_ROWS
    runaway = fit.runaway and vars(fit.runaway) | {"limits": _spelt(fit.runaway.limits)}
    stored: dict[str, Any] = json_ready(
        {
            "format_version": FORMAT_VERSION,
            "gfam_version": VERSION,
            "model": repr(fit.model),
            "method": fit.method,
            "status": fit.status,
            "n": fit.n,
            "n_params": fit.n_params,
            "loglik": fit.loglik,
            **own,
            "se": fit.se,
            "cov": fit.cov.tolist(),
            "working_cov": fit._working_cov.tolist(),
            "unidentified": fit.unidentified,
            "optima": [optimum._asdict() for optimum in fit.optima],
            "runaway": runaway,
        }
    )
    return stored | {"data": _sample_to_dict(fit._sample()) if data else None}


def save(path: str | os.PathLike[str], stored: Mapping[str, Any]) -> None:
    write_whole(path, json.dumps(stored, allow_nan=False).encode() + b"\n")


def _spelt(limits: dict[str, float]) -> dict[str, float | str]:
    return {name: limit if math.isfinite(limit) else str(limit) for name, limit in limits.items()}


def _sample_to_dict(sample: Sample) -> dict[str, Any]:
    upper = None if sample.lower is sample.upper else sample.upper
    columns = {"lower": sample.lower, "upper": upper, "weights": sample.weights, "entry": sample.entry}
    return {
        name: np.where(np.isfinite(x), x.astype(object), np.array(None)).tolist()
        for name, x in columns.items()
        if x is not None
    }


def _sample_from_dict(stored: Mapping[str, Any]) -> Sample:
    def column(name: str, open_end: float) -> Any:
        return (
            np.nan_to_num(np.array(stored[name], float), nan=open_end, posinf=np.inf, neginf=-np.inf)
            if name in stored
            else None
        )

    lower, weights, entry = column("lower", -math.inf), stored.get("weights"), column("entry", -math.inf)
    if "upper" not in stored:
        return Sample(lower, None, weights, entry)
    return Sample.intervals(lower, column("upper", math.inf), weights, entry)


def _loglik(stored: Mapping[str, Any]) -> float:
    return -math.inf if stored["loglik"] is None else float(stored["loglik"])


def kind_of(stored: Any) -> Any:
    return stored.get("kind", FIT) if isinstance(stored, Mapping) else FIT


@contextmanager
def reading(stored: Mapping[str, Any], kind: str) -> Iterator[None]:
    """Refuses another format or `kind`, and puts any damage into words."""
    version = stored.get("format_version") if isinstance(stored, Mapping) else None
    if version != FORMAT_VERSION:
        problem = "has no format_version" if version is None else f"is in format {version!r}, from a newer gfam"
        raise ValueError(f"this is not a fit that gfam {VERSION} can read: it {problem}")
    if (found := kind_of(stored)) != kind:
        reader = f"use {found.title()}.from_dict" if found in (FIT, REGRESSION) else "it needs a newer gfam"
        raise ValueError(f"this is a stored {found}, not a {kind}; {reader}")
    try:
        yield
    except (KeyError, TypeError, AttributeError, ZeroDivisionError) as error:
        raise ValueError(f"the stored {kind} is damaged: {error!r}") from None


def model_of(stored: Mapping[str, Any], model: Distribution | None) -> Distribution:
    if model is None and is_unnamed(stored["model"]):
        raise ValueError(f"{stored['model']} has a SciPy distribution that text cannot name; pass it as `model`")
    return parse(stored["model"]) if model is None else model


def _ordered(params: Mapping[str, float], names: Sequence[str]) -> dict[str, float]:
    return {name: float(params[name]) for name in names}


def shared_from_dict(stored: Mapping[str, Any], names: Sequence[str], data: Any = None) -> dict[str, Any]:
    """The fields that a fit and a regression both have. `names` are those of the estimates."""
    if data is None and stored["data"] is not None:
        data = _sample_from_dict(stored["data"])
    if (runaway := stored["runaway"]) is not None:
        limits = {name: float(limit) for name, limit in runaway["limits"].items()}
        params = _ordered(runaway["params"], names)
        runaway = Runaway(
            runaway["kind"], _loglik(runaway), params, limits, runaway["spike_at"], runaway.get("stopped_by")
        )
    return {
        "status": stored["status"],
        "loglik": _loglik(stored),
        "n": stored["n"],
        "n_params": stored["n_params"],
        "unidentified": tuple(stored["unidentified"]),
        "optima": tuple(Optimum(_loglik(top), _ordered(top["params"], names)) for top in stored["optima"]),
        "runaway": runaway,
        "_working_cov": np.array(stored["working_cov"], float).reshape(len(names), len(names)),
        "_data": data if data is None or is_dask_array(data) else as_sample(data),
    }


def from_dict(stored: Mapping[str, Any], model: Distribution | None, data: Any) -> FitRecord:
    with reading(stored, FIT):
        model = model_of(stored, model)
        if set(model.free) != set(stored["params"]):
            raise ValueError(f"the stored parameters {list(stored['params'])} are not those of {model!r}")
        return FitRecord(
            model=model,
            method=stored["method"],
            params=_ordered(stored["params"], model.free),
            bounds={name: (lower, upper) for name, (lower, upper) in stored["bounds"].items()},
            **shared_from_dict(stored, model.free, data),
        )


def from_dict_checked(stored: Mapping[str, Any], model: Distribution | None, data: Any) -> FitRecord:
    """As `from_dict`, for a `model` or `data` that a user supplies, and that may be the wrong ones."""
    fit = from_dict(stored, model, data)
    check_supplied(fit, stored, model, is_data_new=data is not None)
    return fit


def check_supplied(
    fit: FitRecord | RegressionRecord, stored: Mapping[str, Any], model: Distribution | None, *, is_data_new: bool
) -> None:
    if model is not None and not is_unnamed(stored["model"]) and model != parse(stored["model"]):
        raise ValueError(f"the stored fit is of {stored['model']}, not {model!r}")
    if (model is not None or is_data_new) and isinstance(fit._data, Sample):
        loglik = np.sum(fit.dist.loglik(fit._data)) if fit.status == "converged" else fit.loglik
        if not (math.isclose(fit._data.n, fit.n) and math.isclose(loglik, fit.loglik, abs_tol=1e-7 * fit.n)):
            raise ValueError(
                f"these are not the data and model of the stored fit: it has n = {fit.n} and log-likelihood "
                f"{fit.loglik:.8g}, but they give {fit._data.n} and {loglik:.8g}"
            )
