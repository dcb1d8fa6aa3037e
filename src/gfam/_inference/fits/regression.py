"""The result of a regression. Its methods hand over to the modules that do the work."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from gfam._api.distribution import Distribution, wrap
from gfam._base import public
from gfam._base.checks import unknown_name
from gfam._base.typing import ArrayLike
from gfam._evaluation.sample import Sample
from gfam._inference.regression import intervals
from gfam._inference.regression.covariates import Covariate, queried
from gfam._inference.regression.record import RegressionRecord
from gfam._inference.regression.residuals import cox_snell
from gfam._inference.reports import layouts, regression_storage, regression_summary, storage, summary
from gfam._inference.uncertainty import wald
from gfam._tables.paper import Layout, Publishable, Style
from gfam._tables.table import Table


@public
@dataclass(frozen=True, eq=False, repr=False)
class Regression(RegressionRecord, Publishable):
    """A model fitted with covariates, from `regress`. ``print(fit)`` shows its summary.

    Attributes
    ----------
    coef, se : dict
        The estimates and their standard errors. A parameter has the coefficients "scale" (its intercept),
        "scale:age" and "scale:stage=s2", all on the scale of its link; one without covariates has only the first.
        A standard error is nan if the status is "boundary" or the coefficient is unidentified.
    cov : ndarray
        Their covariance, in that order.
    pvalues : dict
        Of the two-sided Wald test that each coefficient is 0.
    params : dict
        The free parameters without covariates, on their natural scale.
    status, loglik, n, n_params, unidentified, optima, runaway
        As for a `Fit`, in terms of the coefficients.
    aic, bic : float
    model, dist : Distribution
        As given, and with the fitted parameters of each observation.
    on, links : dict
        For each parameter with covariates, its columns; and "log", "identity" or "logit".

    Examples
    --------
    >>> import gfam
    >>> print(gfam.regress(gfam.exponential(), [1, 3, 4, 12], {"arm": list("aabb")}, on={"scale": ["arm"]}))
    exponential() fitted to 4 observations by maximum likelihood
    log(scale) is linear in arm (against a)
    status: converged (an interior maximum)
    log-likelihood -9.5452, AIC 23.0904, BIC 21.8629
    <BLANKLINE>
    coefficient  estimate  std. error  95% from      to  p-value  exp(coef)  exp(from)  exp(to)
    scale          0.6931      0.7071   -0.6928  2.0791   0.3270          -          -        -
    scale:arm=b    1.3863      1.0000   -0.5737  3.3463   0.1657     4.0000     0.5635  28.3963
    """

    def at(self, columns: Any) -> Distribution:
        """The fitted distribution at these covariates, with array parameters that have a value for each row.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.regress(gfam.exponential(), [1, 3, 4, 12], {"arm": list("aabb")}, on={"scale": ["arm"]})
        >>> fit.at({"arm": ["a", "b"]}).mean().round(6)
        array([2., 8.])
        """
        return wrap(self._design.at(self._theta, queried(columns, self._levels)))

    def ci(self, level: float = 0.95, method: Literal["wald", "profile"] = "wald") -> dict[str, tuple[float, float]]:
        """Confidence intervals, by coefficient.

        "wald" is estimate +- z se, or as in `Fit.ci` for a parameter without covariates. "profile" spans the values
        at which the profile log-likelihood is within z^2 / 2 of the maximum, and is open where it never falls so far.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.regress(gfam.exponential(), [1, 3, 4, 12], {"arm": list("aabb")}, on={"scale": ["arm"]})
        >>> [round(end, 3) for end in fit.ci(method="profile")["scale:arm=b"]]
        [-0.734, 3.506]
        """
        if method == "profile":
            return intervals.profile_intervals(self, level)
        if method not in ("wald", None):
            raise unknown_name("method", method, ("wald", "profile"))
        return intervals.wald_intervals(self, level)

    def band(
        self,
        function: Literal["sf", "cdf", "cumhazard", "hazard", "pdf", "ppf", "isf"],
        x: ArrayLike,
        columns: Any,
        level: float = 0.95,
    ) -> wald.Band:
        """Pointwise Wald limits, as in `Fit.band`, for a function of ``at(columns)``. `x` broadcasts against the rows.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.regress(gfam.exponential(), [1, 3, 4, 12], {"arm": list("aabb")}, on={"scale": ["arm"]})
        >>> lower, upper = fit.band("sf", [1, 5], {"arm": "b"})
        >>> lower.round(2), upper.round(2)
        (array([0.61, 0.08]), array([0.97, 0.86]))
        """
        wald.check_function(function)
        return intervals.wald_band(self, function, x, queried(columns, self._levels), level)

    def residuals(self) -> Sample:
        """Cox-Snell residuals: each row's fitted -log S at its own times, with its censoring, weight and entry.

        If the model is right, they are a sample from ``exponential(scale=1)``.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.regress(gfam.exponential(), [1, 3, 4, 12], {"arm": list("aabb")}, on={"scale": ["arm"]})
        >>> fit.residuals().lower.round(6)
        array([0.5, 1.5, 0.5, 1.5])
        """
        return cox_snell(self.dist, self._sample())

    def table(self, level: float = 0.95) -> Table:
        """The table of the summary, with ``to_pandas()`` and ``to_markdown()``."""
        return regression_summary.estimates(self, level)

    def summary(self) -> str:
        """The coefficients with their errors, intervals, p-values and ratios, and in words what the status means."""
        return summary.as_text(*regression_summary.parts(self))

    __str__ = summary

    def __repr__(self) -> str:
        return f"<Regression {self.model!r} on {self.on}: {self.status}, loglik {self.loglik:.6g}, n {self.n}>"

    def _repr_html_(self) -> str:
        return summary.as_html(*regression_summary.parts(self))

    def _layout(self, style: Style) -> Layout:
        return layouts.of_regression(style, self)

    def plot(self, ax: Any = None, *, by: str | None = None) -> Any:
        """Fitted curves over Kaplan-Meier by group, and the residuals, as in `gfam.plots.regression`."""
        from gfam import plots

        return plots.regression(self, ax=ax, by=by)

    def to_dict(self, data: bool | None = None) -> dict[str, Any]:
        """The regression as plain values for ``json.dumps``, with None for nan.

        `data` says whether to include the observations and their columns. By default they are, up to 100,000 rows.
        """
        return regression_storage.to_dict(self, data)

    @staticmethod
    def from_dict(
        stored: Mapping[str, Any], *, model: Distribution | None = None, data: Any = None, columns: Any = None
    ) -> Regression:
        """The inverse of `to_dict`. Give `data` and `columns` if they were not stored; `model` is as for a `Fit`."""
        return Regression(**vars(regression_storage.from_dict_checked(stored, model, data, columns)))

    def save(self, path: str | os.PathLike[str], data: bool | None = None) -> None:
        """Write `to_dict` as JSON, for `load_fit`. If that fails, an older file stays as it was."""
        storage.save(path, self.to_dict(data))

    def __reduce__(self) -> tuple[Any, ...]:
        columns = {name: covariate.values for name, covariate in (self._covariates or {}).items()}
        return _restore_regression, (self.to_dict(False), self.model, self._data, columns)


@public
def _restore_regression(
    stored: Mapping[str, Any], model: Distribution, data: Sample | None, columns: Mapping[str, Any]
) -> Regression:
    bare = regression_storage.from_dict(stored, model)
    covariates = {name: Covariate(values, bare._levels[name]) for name, values in columns.items()}
    return Regression(**vars(replace(bare, _data=data, _covariates=None if data is None else covariates)))
