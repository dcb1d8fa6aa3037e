"""The methods of a `Fit` that say how uncertain it is."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Literal

from gfam._base.checks import unknown_name
from gfam._base.jobs import Progress
from gfam._base.typing import ArrayLike, Seed
from gfam._inference.record import FitRecord
from gfam._inference.uncertainty import bootstrap, profile, profile_band, wald


class Intervals(FitRecord):
    """A base class of `Fit`."""

    def ci(
        self,
        level: float = 0.95,
        method: Literal["wald", "profile", "bootstrap"] | None = None,
        *,
        log: bool = True,
        replicates: int = 999,
        parametric: bool = False,
        rng: Seed = 0,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> dict[str, tuple[float, float]]:
        """Confidence intervals, by name.

        Parameters
        ----------
        method : {"wald", "profile", "bootstrap"}
            By default "wald" for maximum likelihood, and "bootstrap" for the other estimators. "wald" is
            estimate * exp(+-z se / estimate) for a positive parameter. "profile" spans every value whose
            profile log-likelihood is within z^2 / 2 of the estimate's, and ends at 0 or inf if that never falls so
            far. It warns if those values have a gap, or if doubles give out before an end. "bootstrap" gives
            percentiles, and warns if some replicates have no interior maximum.
        log : bool
            If false, "wald" is estimate +- z se.
        replicates, parametric, rng, executor, progress
            As in `bootstrap`.

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.fit(gfam.weibull(), gfam.datasets.load("conductors"))
        >>> [round(end, 2) for end in fit.ci(method="profile")["shape"]]
        [3.84, 5.63]
        """
        bootstrap.check_level(level)
        match method or ("wald" if self.method == "mle" else "bootstrap"):
            case "wald":
                self._require_likelihood("a Wald interval")
                return wald.wald_intervals(self, level, log)
            case "profile":
                return profile.profile_intervals(self, level)
            case "bootstrap":
                results = bootstrap.bootstrap(self, replicates, parametric, rng, executor, progress)
                bootstrap.warn_of_irregular(results.counts, 2)
                return results.ci(level)
        raise unknown_name("method", method, ("wald", "profile", "bootstrap"))

    def bootstrap(
        self,
        replicates: int = 999,
        *,
        parametric: bool = False,
        rng: Seed = 0,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> bootstrap.Bootstrap:
        """Refit to resampled data, each time climbing from this estimate.

        Parameters
        ----------
        parametric : bool
            Draw from the fitted distribution, rather than from the observations with replacement.
        executor : concurrent.futures.Executor, optional
            Threads, processes, or Dask's ``Client.get_executor()``. The results are the same on all.
        progress : bool or callable, optional
            Show a counter, or call ``progress(done, total)``. By default a long job shows one on a terminal.

        Examples
        --------
        >>> import gfam
        >>> gfam.fit(gfam.weibull(), gfam.datasets.load("conductors")).bootstrap(200).counts
        {'converged': 200, 'boundary': 0, 'failed': 0}
        """
        return bootstrap.bootstrap(self, replicates, parametric, rng, executor, progress)

    def profile(self, name: str, values: ArrayLike | None = None) -> profile.Profile:
        """The log-likelihood maximised over the other parameters, at `values` of `name` (by default 41 of them).

        Examples
        --------
        >>> import gfam
        >>> fit = gfam.fit(gfam.weibull(), gfam.datasets.load("conductors"))
        >>> (fit.loglik - fit.profile("shape", [4, 5]).loglik).round(2)
        array([1.26, 0.21])
        """
        return profile.profile(self, name, values)

    def band(
        self,
        function: Literal["sf", "cdf", "cumhazard", "hazard", "pdf", "ppf", "isf"],
        x: ArrayLike,
        level: float = 0.95,
        method: Literal["wald", "profile", "bootstrap"] | None = None,
        *,
        replicates: int = 999,
        parametric: bool = False,
        rng: Seed = 0,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> wald.Band:
        """Pointwise confidence limits for a function of the fitted distribution. The arguments are as in `ci`.

        "wald" is the delta method on log(-log S) for a probability, and on the log of a rate or a quantile.
        "profile" gives the least and the greatest value of the function among the parameters whose log-likelihood
        is within z^2 / 2 of the estimate's. It takes two searches for each x.

        Examples
        --------
        >>> import gfam
        >>> lower, upper = gfam.fit(gfam.weibull(), gfam.datasets.load("conductors")).band("sf", [5, 9])
        >>> lower.round(2), upper.round(2)
        (array([0.79, 0.06]), array([0.92, 0.18]))
        >>> lower, upper = gfam.fit(gfam.weibull(), gfam.datasets.load("conductors")).band("ppf", 0.1, method="profile")
        >>> print(f"{lower:.2f} {upper:.2f}")
        4.10 5.26
        """
        wald.check_function(function)
        bootstrap.check_level(level)
        match method or ("wald" if self.method == "mle" else "bootstrap"):
            case "wald":
                self._require_likelihood("a Wald band")
                return wald.wald_band(self, function, x, level)
            case "profile":
                return profile_band.profile_band(self, function, x, level)
            case "bootstrap":
                results = bootstrap.bootstrap(self, replicates, parametric, rng, executor, progress)
                bootstrap.warn_of_irregular(results.counts, 2)
                results._warn_if_too_few(level)
                return wald.bootstrap_band(self, function, x, level, results)
        raise unknown_name("method", method, ("wald", "profile", "bootstrap"))
