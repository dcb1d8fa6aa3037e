"""Whatever a user may give as data, sent to the likelihood that can take it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._evaluation.likelihood import LogLikelihood, summed_logpdf
from gfam._evaluation.sample import Sample, as_sample, is_distributed, is_scipy_censored
from gfam._model.law import Law

if TYPE_CHECKING:
    from gfam._evaluation.chunks import ChunkedLogLikelihood

_FEW = 16  # passes over the data that cost about as much as compressing them


def paired_sample(data: Any) -> Sample:
    """In memory, for rows that something else is paired with."""
    sample = as_sample(data)
    if is_scipy_censored(data) and sum(map(bool, sample.counts().values())) > 1:
        raise ValueError(
            "SciPy's CensoredData sorts its observations by their kind of censoring, so they cannot be paired with "
            "other rows; use a Sample, which keeps their order"
        )
    return sample


def _is_paired(law: Law, data: Any) -> bool:
    """Whether the law has array parameters with a value for each observation."""
    return law.shape == ((len(data),) if isinstance(data, Sample) or is_scipy_censored(data) else np.shape(data))


def prepared(law: Law, data: Any, *, compress: bool = False) -> LogLikelihood | ChunkedLogLikelihood:
    if law.shape and _is_paired(law, data):
        return LogLikelihood(law, paired_sample(data))
    law.require_scalar("unless they have one value for each observation, a likelihood")
    if not is_distributed(data):
        return LogLikelihood(law, as_sample(data), compress=compress)
    from gfam._evaluation.chunks import ChunkedLogLikelihood

    return ChunkedLogLikelihood(law, data, compress=compress)


def loglik(law: Law, data: Any) -> Any:
    law.require_fixed()
    if law.shape and law.shape != (1,) and _is_paired(law, data):
        return prepared(law, data).sums(np.empty(0), 0).item()
    if law.shape:
        arrays = {name: value for name, value in law.params.items() if np.ndim(value)}
        thetas = np.stack(np.broadcast_arrays(*arrays.values()), axis=-1).reshape(-1, len(arrays))
        return (
            prepared(law.bind(dict.fromkeys(arrays)), data, compress=len(thetas) > _FEW)
            .sums(thetas, 0)
            .reshape(law.shape)
        )
    if is_distributed(data):
        return prepared(law, data).sums(np.empty(0), 0).item()
    if isinstance(data, Sample) and data._is_plain:
        data = data.lower
    if isinstance(data, Sample) or is_scipy_censored(data):
        return prepared(law, data).sums(np.empty(0), 0).item()
    return summed_logpdf(law, data)
