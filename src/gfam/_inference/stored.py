"""A fit or a regression as plain data for JSON, and back.

Format 1 is released. A change to what its keys mean needs a new version, and a migration here.
"""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gfam._api.distribution import Distribution, law_of
from gfam._api.parse import is_unnamed, parse
from gfam._base import VERSION
from gfam._base.files import write_whole
from gfam._evaluation.sample import COLUMNS, Sample, as_sample, is_distributed
from gfam._inference.columns import paired
from gfam._inference.record import Kind, Optimum, Record
from gfam._optimize.design import NO_COVARIATES, Design, Feature
from gfam._optimize.runaway import Runaway
from gfam._tables.table import json_ready

FORMAT_VERSION = 1


def to_dict(fit: Record, data: bool) -> dict[str, Any]:
    design = fit._design
    own: dict[str, Any]
    if design.is_regression:
        own = {
            "kind": fit._kind,  # a fit has no such key
            "on": design.on,
            "links": {name: link.name for name, link in design.links.items()},
            "levels": design.levels,
            "coef": fit._estimates,
            "features": [feature._asdict() for feature in design.features],
            "theta": fit._theta,
        }
    else:
        bounds = {name: [None if end is None else float(end) for end in ends] for name, ends in fit.bounds.items()}
        own = {"params": fit.params, "bounds": bounds}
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
            "runaway": fit.runaway and vars(fit.runaway) | {"limits": _spelt(fit.runaway.limits)},
        }
    )
    stored["data"] = _sample_to_dict(fit._sample()) if data else None
    if design.is_regression:
        stored["columns"] = _columns_to_dict(fit) if data else None
    if fit.n_clusters:
        stored["n_clusters"] = fit.n_clusters
        stored["clusters"] = fit._clusters.tolist() if data and fit._clusters is not None else None
    return stored


def _columns_to_dict(fit: Record) -> dict[str, Any]:
    return {
        name: (np.array(levels, object)[values] if levels else values).tolist()
        for name, (values, levels) in fit._columns().items()
    }


def save(path: str | os.PathLike[str], stored: Mapping[str, Any]) -> None:
    write_whole(path, json.dumps(stored, allow_nan=False).encode() + b"\n")


def _spelt(limits: dict[str, float]) -> dict[str, float | str]:
    return {name: limit if math.isfinite(limit) else str(limit) for name, limit in limits.items()}


def _sample_to_dict(sample: Sample) -> dict[str, Any]:
    columns = {name: getattr(sample, name) for name in COLUMNS}
    if sample.lower is sample.upper:
        del columns["upper"]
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

    lower = column("lower", -math.inf)
    rest = stored.get("weights"), column("entry", -math.inf), column("deadline", math.inf)
    if "upper" not in stored:
        return Sample(lower, None, *rest)
    return Sample.intervals(lower, column("upper", math.inf), *rest)


def _loglik(stored: Mapping[str, Any]) -> float:
    return -math.inf if stored["loglik"] is None else float(stored["loglik"])


def _ordered(estimates: Mapping[str, float], names: Sequence[str]) -> dict[str, float]:
    return {name: float(estimates[name]) for name in names}


def kind_of(stored: Any) -> Any:
    return stored.get("kind", "fit") if isinstance(stored, Mapping) else "fit"


def from_dict(
    kind: type[Kind], stored: Mapping[str, Any], model: Distribution | None, data: Any = None, columns: Any = None
) -> Kind:
    """The inverse of `to_dict`. Any `model`, `data` and `columns` take the place of those that were stored."""
    version, wanted = stored.get("format_version") if isinstance(stored, Mapping) else None, kind.__name__.lower()
    if version != FORMAT_VERSION:
        problem = "has no format_version" if version is None else f"is in format {version!r}, from a newer gfam"
        raise ValueError(f"this is not a fit that gfam {VERSION} can read: it {problem}")
    if (found := kind_of(stored)) != wanted:
        reader = f"use {found.title()}.from_dict" if found in ("fit", "regression") else "it needs a newer gfam"
        raise ValueError(f"this is a stored {found}, not a {wanted}; {reader}")
    try:
        fit = _without_data(kind, stored, model)
        if data is None and stored["data"] is not None:
            data = _sample_from_dict(stored["data"])
        columns = stored.get("columns") if columns is None else columns
    except (KeyError, TypeError, AttributeError, ZeroDivisionError) as error:
        raise ValueError(f"the stored {wanted} is damaged: {error!r}") from None
    if not fit._design.is_regression:
        return replace(fit, _data=data if data is None or is_distributed(data) else as_sample(data))
    if (data is None) != (columns is None):
        raise ValueError("this regression was stored without its data, so it needs both `data` and `columns`")
    if data is None:
        return fit
    sample, covariates = paired(data, columns, fit._design.levels, fit._design.levels)
    return replace(fit, _data=sample, _covariates=covariates)


def _without_data(kind: type[Kind], stored: Mapping[str, Any], model: Distribution | None) -> Kind:
    if model is None and is_unnamed(stored["model"]):
        raise ValueError(f"{stored['model']} has a SciPy distribution that text cannot name; pass it as `model`")
    design, theta = _design(stored, parse(stored["model"]) if model is None else model)
    names = design.names
    if (runaway := stored["runaway"]) is not None:
        runaway = Runaway(
            kind=runaway["kind"],
            loglik=_loglik(runaway),
            params=_ordered(runaway["params"], names),
            limits={name: float(runaway["limits"][name]) for name in names if name in runaway["limits"]},
            spike_at=runaway["spike_at"],
            stopped_by=runaway.get("stopped_by"),
        )
    return kind(
        method=stored["method"],
        bounds={name: (lower, upper) for name, (lower, upper) in stored.get("bounds", {}).items()},
        status=stored["status"],
        loglik=_loglik(stored),
        n=stored["n"],
        n_params=stored["n_params"],
        unidentified=tuple(stored["unidentified"]),
        optima=tuple(Optimum(_loglik(top), _ordered(top["params"], names)) for top in stored["optima"]),
        runaway=runaway,
        _design=design,
        _theta=tuple(map(float, theta)),
        _working_cov=np.array(stored["working_cov"], float).reshape(len(names), len(names)),
        _data=None,
        _covariates=NO_COVARIATES,
        n_clusters=stored.get("n_clusters"),
        _clusters=np.array(stored["clusters"]) if stored.get("clusters") else None,
    )


def _feature(stored: Mapping[str, Any], feature: Feature, value: float) -> Feature:
    """A stored feature with its tuples. Release 0.2 marked an aliased one only by a coefficient of exactly 0."""
    if feature.less is not None:
        return feature._replace(less=tuple((column, level, float(times)) for column, level, times in feature.less))
    is_aliased = feature.column is not None and value == 0 and feature.name in stored["unidentified"]
    return feature._replace(is_aliased=is_aliased)


def _design(stored: Mapping[str, Any], model: Distribution) -> tuple[Design, Sequence[float]]:
    """The stored design, and its theta."""
    if kind_of(stored) == "fit":
        if set(model.free) != set(stored["params"]):
            raise ValueError(f"the stored parameters {list(stored['params'])} are not those of {model!r}")
        return Design.plain(law_of(model)), [stored["params"][name] for name in model.free]
    features = tuple(Feature(**feature) for feature in stored["features"])
    features, theta = tuple(map(partial(_feature, stored), features, stored["theta"])), stored["theta"]
    levels = {one.column: tuple(stored["levels"][one.column]) for one in features if one.column is not None}
    design = Design(law_of(model), features, levels, is_regression=True)
    intercepts = tuple(feature.parameter for feature in features if feature.column is None)
    if intercepts != model.free or len(theta) != len(features) or set(design.names) != set(stored["coef"]):
        raise ValueError(f"the stored coefficients {list(stored['coef'])} are not those of {model!r}")
    return design, theta


def from_dict_checked(
    kind: type[Kind], stored: Mapping[str, Any], model: Distribution | None, data: Any, columns: Any = None
) -> Kind:
    """As `from_dict`, for a `model`, `data` and `columns` that a user supplies, and that may be the wrong ones."""
    fit = from_dict(kind, stored, model, data, columns)
    if model is not None and not is_unnamed(stored["model"]) and model != parse(stored["model"]):
        raise ValueError(f"the stored fit is of {stored['model']}, not {model!r}")
    if any(given is not None for given in (model, data, columns)) and isinstance(fit._data, Sample):
        loglik = np.sum(fit.dist.loglik(fit._data)) if fit.status == "converged" else fit.loglik
        if not (math.isclose(fit._data.n, fit.n) and math.isclose(loglik, fit.loglik, abs_tol=1e-7 * fit.n)):
            raise ValueError(
                f"these are not the data and model of the stored fit: it has n = {fit.n} and log-likelihood "
                f"{fit.loglik:.8g}, but they give {fit._data.n} and {loglik:.8g}"
            )
    return fit
