"""The result of a fit. Its methods hand over to the modules that do the work."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal

from gfam._api.distribution import Distribution
from gfam._base import public
from gfam._base.jobs import Progress
from gfam._base.typing import Seed
from gfam._evaluation.sample import Sample
from gfam._inference.fits.intervals import Intervals
from gfam._inference.judging import gof, ks_bootstrap
from gfam._inference.reports import layouts, storage, summary
from gfam._tables.paper import Layout, Publishable, Style


@public
@dataclass(frozen=True, eq=False, repr=False)
class Fit(Intervals, Publishable):
    """A fitted model, from `fit`. ``print(fit)`` shows its summary.

    Attributes
    ----------
    status : {"converged", "boundary"}
        "boundary" if no interior maximum was found; `params` is then only the best point seen.
    params, se : dict
        The estimates and their standard errors, from the exact Hessian. A standard error is nan if the status is
        "boundary", the parameter is unidentified, or the method is not maximum likelihood.
    cov : ndarray
        Their covariance, in the order of ``model.free``.
    loglik : float
    dist, model : Distribution
        With the estimates bound, and with them free.
    n : int
        The number of observations, counted by weight.
    n_params : int
        The number of parameters that AIC counts: those that the data can tell apart.
    unidentified : tuple of str
        The parameters that no data can tell apart.
    optima : tuple of Optimum
        The distinct interior maxima found, best first.
    runaway : Runaway or None
        A higher likelihood seen towards the boundary.
    method, bounds
        As given to `fit`.

    Examples
    --------
    >>> import gfam
    >>> print(gfam.fit(gfam.weibull(), gfam.Sample([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 100])))
    weibull() fitted to 105 observations (5 exact, 100 right-censored) by maximum likelihood
    status: converged (an interior maximum)
    log-likelihood -28.9703, AIC 61.9407, BIC 67.2486
    <BLANKLINE>
    parameter  estimate  std. error  95% from       to
    shape        1.2155      0.5397    0.5091   2.9021
    scale       71.8322     83.8246    7.2947  707.342
    """

    def gof(
        self,
        ks_method: Literal["exact", "asymptotic", "bootstrap"] = "exact",
        *,
        replicates: int = 999,
        resolution: float | None = None,
        rng: Seed = 0,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> gof.GoodnessOfFit:
        """The statistics of `gfam.gof`. "bootstrap" gives a KS p-value that allows for estimation and rounding.

        Parameters
        ----------
        resolution : float, optional
            The step that the data were rounded to, or 0 if they were not. The bootstrap rounds its draws alike. By
            default it finds the step, or the number of significant digits, and its note says what it found.
        replicates, rng, executor, progress
            As in `bootstrap`.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.fit(gfam.exponential(), gfam.datasets.load("kevlar"))
        >>> round(fit.gof().ks_pvalue, 1), round(fit.gof("bootstrap").ks_pvalue, 1)
        (0.4, 0.2)
        """
        if ks_method == "bootstrap":
            return ks_bootstrap.bootstrap_gof(self, replicates, resolution, rng, executor, progress)
        if resolution is not None:
            raise ValueError('resolution applies only to ks_method="bootstrap"')
        if not isinstance(self._data, Sample):
            return gof.criteria(self.loglik, self.n, self.n_params, "W*, A*, KS and SS need the data in memory.")
        return gof.gof(self.dist, self._data, self.n_params, ks_method)

    def summary(self) -> str:
        """The estimates, and in words what the status and any runaway mean."""
        return summary.as_text(*summary.parts(self))

    __str__ = summary

    def __repr__(self) -> str:
        return f"<Fit {self.dist!r}: {self.status}, loglik {self.loglik:.6g}, n {self.n}>"

    def _repr_html_(self) -> str:
        return summary.as_html(*summary.parts(self))

    def _layout(self, style: Style) -> Layout:
        return layouts.of_fit(style, self, self.gof())

    def plot(self, ax: Any = None) -> Any:
        """The six diagnostic plots of `gfam.plots.diagnostics`, as a Matplotlib figure."""
        from gfam import plots

        return plots.diagnostics(self, ax=ax)

    def to_dict(self, data: bool | None = None) -> dict[str, Any]:
        """The fit as plain values for ``json.dumps``, with None for nan.

        `data` says whether to include the observations. By default they are, up to 100,000 rows.

        Examples
        --------
        >>> import gfam
        >>> stored = gfam.fit(gfam.exponential(), [1, 2, 6]).to_dict()
        >>> stored["format_version"], round(gfam.Fit.from_dict(stored).params["scale"], 9)
        (1, 3.0)
        """
        return storage.to_dict(self, data)

    @staticmethod
    def from_dict(stored: Mapping[str, Any], *, model: Distribution | None = None, data: Any = None) -> Fit:
        """The inverse of `to_dict`. Give `data` if they were not stored, and `model` if its base is your own."""
        return Fit(**vars(storage.from_dict_checked(stored, model, data)))

    def save(self, path: str | os.PathLike[str], data: bool | None = None) -> None:
        """Write `to_dict` as JSON, for `load_fit`. If that fails, an older file stays as it was."""
        storage.save(path, self.to_dict(data))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore_fit, (self.to_dict(False), self.model, self._data)


@public
def _restore_fit(stored: Mapping[str, Any], model: Distribution, data: Any) -> Fit:
    return Fit(**vars(storage.from_dict(stored, model, data)))
