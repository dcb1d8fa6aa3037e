"""Whatever a user may give as data, sent to the likelihood that can take it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gfam._evaluation.likelihood import LogLikelihood, summed_logpdf
from gfam._evaluation.sample import Sample, as_sample, is_dask_array, is_scipy_censored
from gfam._model.law import Law

if TYPE_CHECKING:
    from gfam._evaluation.chunks import ChunkedLogLikelihood


def prepared(law: Law, data: Any) -> LogLikelihood | ChunkedLogLikelihood:
    law.require_scalar("a likelihood")
    if not is_dask_array(data):
        return LogLikelihood(law, as_sample(data))
    from gfam._evaluation.chunks import ChunkedLogLikelihood

    return ChunkedLogLikelihood(law, data)


def loglik(law: Law, data: Any) -> Any:
    law.require_fixed()
    if law.shape:
        arrays = {name: value for name, value in law.params.items() if np.ndim(value)}
        thetas = np.stack(np.broadcast_arrays(*arrays.values()), axis=-1).reshape(-1, len(arrays))
        return prepared(law.bind(dict.fromkeys(arrays)), data).sums(thetas, 0).reshape(law.shape)
    if isinstance(data, Sample) and data.lower is data.upper and data.weights is None and data.entry is None:
        data = data.lower
    if isinstance(data, Sample) or is_scipy_censored(data) or is_dask_array(data):
        return prepared(law, data).sums(np.empty(0), 0).item()
    return summed_logpdf(law, data)
