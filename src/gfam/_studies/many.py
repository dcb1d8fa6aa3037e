"""One model fitted to each of many samples.

The core makes the climbs of `fit` for every group. Where they end at an ordinary maximum, that is the estimate. Any
other group needs the diagnosis that only `fit` has, and is given to it.
"""

from __future__ import annotations

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from gfam._api.distribution import Distribution, law_of
from gfam._api.runtime import get_num_threads
from gfam._base import public
from gfam._base.checks import pandas_index, real_array, require_one_dimension
from gfam._base.jobs import Progress, run_all
from gfam._base.typing import Array
from gfam._base.warnings import FitWarning
from gfam._core.newton import Outcome
from gfam._evaluation.data import paired_sample
from gfam._evaluation.groups import Groups
from gfam._evaluation.sample import Sample, is_dask_array, is_scipy_censored
from gfam._inference.columns import grouped
from gfam._inference.estimation import as_model, quiet_fit
from gfam._inference.resampling import tally
from gfam._model.law import Law
from gfam._model.support import moves_support
from gfam._optimize import starts
from gfam._optimize.axes import SearchSpace, extent, search_space
from gfam._optimize.conditioning import SHARP
from gfam._optimize.design import NO_COVARIATES, Design
from gfam._optimize.identifiability import redundancy
from gfam._optimize.needles import parts_of
from gfam._optimize.objective import MAX_STEPS, GroupEnds, ScaledObjective
from gfam._optimize.runaway import FAR
from gfam._optimize.search import SHORT_CLIMB
from gfam._optimize.thinning import SKETCH_ABOVE, THIN_ABOVE
from gfam._tables.table import Table

_LONGEST_JOB = 200  # groups; Ctrl-C waits for the jobs that have begun
_LEAST_SHARED = 1000  # climbs that are worth a thread


@public
@dataclass(frozen=True, eq=False, repr=False)
class Fits:
    """The results of `fit_many`. Each array has a value for each group.

    Attributes
    ----------
    model : Distribution
    groups : ndarray
        The labels in sorted order, or for a table those of its rows.
    status : ndarray
        "converged" or "boundary", as for a `Fit`, or "failed".
    reason : ndarray
        Why a group failed, or the runaway of one on the boundary. It is empty for the others.
    params, se : dict of ndarray
    loglik : ndarray
    """

    model: Distribution
    groups: np.ndarray
    status: np.ndarray
    reason: np.ndarray
    params: dict[str, Array]
    se: dict[str, Array]
    loglik: Array

    def __len__(self) -> int:
        return len(self.groups)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in tally(self.status.tolist()).items())
        return f"<Fits of {self.model!r}: {counts}>"

    def table(self) -> Table:
        """A row for each group. The standard error of ``shape`` is the column ``shape_se``."""
        columns = {"group": self.groups, "status": self.status, "loglik": self.loglik}
        for name, values in self.params.items():
            columns |= {name: values, f"{name}_se": self.se[name]}
        columns["reason"] = self.reason
        cells = (list(column) if column.dtype.kind in "Mm" else column.tolist() for column in columns.values())
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]
        return Table(rows, shown=list(columns) if self.reason.any() else list(columns)[:-1])

    def to_pandas(self) -> Any:
        """The `table`, as a ``pandas.DataFrame``."""
        return self.table().to_pandas()


@public
def fit_many(
    model: Distribution | str, data: Any, groups: Any = None, search: bool = True, *, progress: Progress = None
) -> Fits:
    """Fit a model by maximum likelihood to each row of a table, or to each group of observations.

    Each result is that of `fit`. A group that `fit` would refuse has the status "failed", and spoils no other.

    Parameters
    ----------
    model : Distribution or str
    data : array_like or Sample
        Without `groups`, a two-dimensional array with a sample in each row. With them, anything that `fit` takes.
    groups : array_like, optional
        A label for each observation.
    search : bool
        Whether to climb from many starts, or only once.
    progress : bool or callable, optional
        As in `Fit.bootstrap`, for the groups that are fitted one at a time.

    Warns
    -----
    FitWarning
        Once, if any status is not "converged", or some parameters cannot be told apart.

    Examples
    --------
    >>> import gfam
    >>> fits = gfam.fit_many(gfam.exponential(), [1, 3, 4, 12], groups=list("aabb"))
    >>> fits.groups.tolist(), fits.params["scale"].round(6)
    (['a', 'b'], array([2., 8.]))
    """
    model = as_model(model)
    labels, held = _gathered(data, groups)
    ends, is_found = _ordinary_maxima(law_of(model), held, search)
    status, reason = np.full(len(labels), "converged"), np.full(len(labels), "", object)
    loglik, theta = ends.value.copy(), ends.theta.copy()
    se = np.sqrt(ends.variances) * np.where(Design.plain(law_of(model)).is_log, theta, 1)

    def fit_alone(k: int) -> None:
        try:
            fit = quiet_fit(model, held.alone(k), search=search)
        except ValueError as error:
            status[k], reason[k], loglik[k], theta[k], se[k] = "failed", str(error), math.nan, math.nan, math.nan
        else:
            status[k], reason[k] = fit.status, str(fit.runaway) if fit.status == "boundary" else ""
            loglik[k], theta[k], se[k] = fit.loglik, list(fit.params.values()), list(fit.se.values())

    run_all(fit_alone, np.flatnonzero(~is_found).tolist(), "fit_many", None, progress)
    if len(irregular := np.flatnonzero(status != "converged")):
        counts, first = tally(status.tolist()), irregular[0]
        message = (
            f"of {len(labels)} groups, {counts['boundary']} have no interior maximum and {counts['failed']} failed"
        )
        warnings.warn(f"{message}; the first is {labels[first]}: {reason[first]}", FitWarning, stacklevel=2)
    if names := redundancy(law_of(model)).names:
        warnings.warn(f"{', '.join(names)} cannot be told apart; fix one in the model", FitWarning, stacklevel=2)
    params, errors = (dict(zip(model.free, values.T.copy(), strict=True)) for values in (theta, se))
    return Fits(model=model, groups=labels, status=status, reason=reason, params=params, se=errors, loglik=loglik)


def _gathered(data: Any, groups: Any) -> tuple[np.ndarray, Groups]:
    """The labels, and the observations of each."""
    if isinstance(data, Sample) or is_scipy_censored(data):
        if groups is None:
            raise ValueError("a Sample needs groups, with a label for each observation")
        sample = paired_sample(data)
        labels, order, sizes = grouped(groups, len(sample), sample._index)
        return labels, Groups(sample._take(order), sizes)
    x, index = real_array(data.compute() if is_dask_array(data) else data, "data"), pandas_index(data)
    if groups is not None:
        require_one_dimension(x.shape, "with groups, data")
        labels, order, sizes = grouped(groups, len(x), index)
        return labels, Groups(x[order], sizes)
    if x.ndim != 2:
        raise ValueError(f"without groups, data must be a table with a sample in each row, but its shape is {x.shape}")
    return np.arange(len(x)) if index is None else np.asarray(index), Groups.of_rows(x)


def _ordinary_maxima(law: Law, groups: Groups, search: bool) -> tuple[GroupEnds, np.ndarray]:
    """The highest end of each group's climbs in the core, and whether `fit` would take it as it stands."""
    ends = GroupEnds(len(groups), len(law.free))
    is_concave = starts.has_one_maximum(law, groups.sample)
    search = search and not is_concave
    members = np.flatnonzero(groups.are_ordinary(law) & (groups.sizes <= (SKETCH_ABOVE if search else THIN_ABOVE)))
    is_plain = law.free and law.chain.has_exact_derivatives and not redundancy(law).nullity
    if not is_plain or moves_support(law) or parts_of(law.expression) or not len(members):
        return ends, np.zeros(len(groups), bool)

    # A layout costs more than a small fit. With one maximum the start does not matter, so like groups share theirs.
    sharing = _alike(groups, members, in_logs=law.chain.starts_with_log) if is_concave else members[:, None]
    layouts = [(search_space(law, extent(groups.alone(some[0]))), some) for some in sharing]
    count = starts.start_count(len(law.free)) if search else 1
    plan = starts.group_search(layouts[0][0], count, SHORT_CLIMB if search else MAX_STEPS)
    likelihood = groups.likelihoods(law)

    def climb(job: tuple[SearchSpace, np.ndarray]) -> None:
        space, some = job
        plan.run(ScaledObjective(likelihood(), space.axes, 1.0).optimizer, some, groups.weights, ends.table)

    jobs = [(space, some[k : k + _LONGEST_JOB]) for space, some in layouts for k in range(0, len(some), _LONGEST_JOB)]
    threads = min(get_num_threads(), 1 + count * len(members) // _LEAST_SHARED)
    with ThreadPoolExecutor(threads) as pool:
        run_all(climb, jobs, "fit_many", pool if threads > 1 else None, False)
    # A maximum that is far out may be the tip of a spike, and one that is ill-conditioned needs another covariance.
    is_found = (ends.outcome == Outcome.MAXIMUM) & (ends.distance < FAR) & (ends.inflation < SHARP)
    for k in np.flatnonzero(is_found) if law.blueprint.checked else ():
        is_found[k] = Design.plain(law).admits(ends.theta[k].tolist(), NO_COVARIATES)
    return ends, is_found


def _alike(groups: Groups, members: np.ndarray, *, in_logs: bool) -> list[np.ndarray]:
    """The `members`, in sets whose spreads are within a factor of 2, and whose means are within about two spreads."""
    lower, upper = groups.sample.lower, groups.sample.upper
    with np.errstate(all="ignore"):
        x = np.where(upper < np.inf, upper, lower)
        x = np.log(x) if in_logs else x
        means = groups.sums(x) / groups.sizes
        spreads = groups.sums(np.abs(x - np.repeat(means, groups.sizes))) / groups.sizes
        widths = 2 * np.exp2(np.round(np.log2(spreads)))
        kinds = np.unique((np.round(means / widths) + 1j * widths)[members], return_inverse=True, equal_nan=False)[1]
    return np.split(members[np.argsort(kinds, kind="stable")], np.cumsum(np.bincount(kinds))[:-1])
