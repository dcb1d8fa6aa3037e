"""One paper's printed figures, and the same quantities from gfam."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import gfam
from papers.published import Figure, Model, load

Array = NDArray[np.float64]
DECILES = np.arange(1, 10) / 10
SLACK = 0.02  # in -2 log L; a closer approach to a maximum changes no conclusion


@dataclass(frozen=True)
class Row:
    """A model fitted to a data set, by the paper and by gfam."""

    printed: dict[str, Any]
    model: Model
    x: Array
    searched: gfam.Fit

    @cached_property
    def fit(self) -> gfam.Fit:
        """The best interior maximum, which is what the papers report, however high a ridge may be."""
        if self.searched.status == "converged" or not self.searched.optima:
            return self.searched
        return gfam.fit(self.model.free, self.x, start=self.searched.optima[0].params, search=False)

    @property
    def name(self) -> str:
        return str(self.printed["model"])

    @property
    def printed_deviance(self) -> Figure:
        """-2 log L as printed, or as the printed AIC implies."""
        if "neg2loglik" in self.printed:
            return Figure(str(self.printed["neg2loglik"]))
        return Figure(f"{self.printed['aic'] - 2 * len(self.model.order.split()):.2f}")

    @property
    def deviance(self) -> float:
        return -2 * self.fit.loglik

    @property
    def runaway_deviance(self) -> float:
        return -2 * self.searched.runaway.loglik if self.searched.runaway else math.nan

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.fit.n_params

    @property
    def printed_params(self) -> dict[str, float]:
        return self.model.params(self.printed["estimates"])

    def gof(self, params: dict[str, float]) -> gfam.GoodnessOfFit:
        """With the KS p-value that R gives: exact below 100 observations if none are tied."""
        exact = len(np.unique(self.x)) == len(self.x) < 100
        return gfam.gof(self.model.free.bind(**params), self.x, self.fit.n_params, "exact" if exact else "asymptotic")

    @cached_property
    def at_printed(self) -> gfam.GoodnessOfFit:
        """The statistics at the printed estimates."""
        return self.gof(self.printed_params)

    @property
    def se_at_printed(self) -> dict[str, float]:
        free = self.model.free
        hessian = free.likelihood(self.x).hessian([self.printed_params[name] for name in free.free])
        return dict(zip(free.free, np.sqrt(np.linalg.inv(-hessian).diagonal()), strict=True))

    def climb_from_printed(self) -> gfam.Fit:
        return gfam.fit(self.model.free, self.x, start=self.printed_params, search=False)

    @property
    def verdict(self) -> str:
        """What the printed fit is, in the terms that the overview defines."""
        if self.fit.status != "converged":
            return "no maximum"
        printed = self.printed_deviance
        matches = [abs(printed + 2 * optimum.loglik) <= max(printed.unit, SLACK) for optimum in self.searched.optima]
        if any(matches):
            return "agrees" if matches[0] else "lesser maximum"
        return "improved" if printed > self.deviance else "on a ridge"


class Application:
    """Every model of a paper on one data set. `own` is the row of the paper's own model."""

    def __init__(self, printed: dict[str, Any], models: dict[str, Model]) -> None:
        self.printed, self.dataset = printed, printed["dataset"]
        self.x = gfam.datasets.load(self.dataset)
        fits = gfam.compare({name: model.free for name, model in models.items()}, self.x).fits
        self.rows = {
            row["model"]: Row(row, models[row["model"]], self.x, fits[row["model"]]) for row in printed["rows"]
        }
        self.own = self.rows[next(iter(models))]
        self.ranking = sorted((row for row in self.rows.values() if row.searched.optima), key=lambda row: row.aic)


class Study:
    """`replicates`, if given, replaces the number in every simulation and bootstrap."""

    def __init__(self, key: str, replicates: int | None = None) -> None:
        self.key, self.replicates, self.printed = key, replicates, load(key)
        self.models = {name: Model(**entry) for name, entry in self.printed["models"].items()}

    @cached_property
    def applications(self) -> dict[str, Application]:
        return {entry["dataset"]: Application(entry, self.models) for entry in self.printed["applications"]}

    def quantile_errors(self) -> Array:
        """The largest distance of each printed column from gfam's deciles."""
        columns = self.printed["quantiles"]
        return np.array([np.abs(gfam.parse(c["dist"]).ppf(DECILES) - c["values"]).max() for c in columns])

    def lr_test(self, dataset: str, name: str, resamples: int) -> gfam.LikelihoodRatioTest:
        """Against chi-square where that holds, and otherwise by the parametric bootstrap."""
        application = self.applications[dataset]
        restricted, full = application.rows[name].fit, application.own.fit
        try:
            return gfam.lr_test(restricted, full, "chi2")
        except ValueError:  # not nested at interior values
            return gfam.lr_test(restricted, full, "bootstrap", replicates=resamples)

    @cached_property
    def simulation(self) -> gfam.Simulation:
        setting = self.printed["simulation"]
        model = gfam.parse(setting["model"])
        truth = model.bind(**setting["truth"])
        return gfam.simulate(
            truth, setting["sizes"], self.replicates or setting["replicates"], model, search=False, ci="wald"
        )

    def simulation_outliers(self) -> list[dict[str, Any]]:
        """The rows whose mean is over three standard errors from the printed one, counting both studies' errors."""
        setting, outliers = self.printed["simulation"], []
        for row in self.simulation:
            mean, rmse = (setting[key][row["parameter"]][setting["sizes"].index(row["n"])] for key in ("mean", "rmse"))
            error = math.hypot(row["bias_se"], rmse / math.sqrt(setting["replicates"]))
            if abs(mean - row["mean"]) > 3 * error:
                outliers.append(row)
        return outliers

    def simulation_gap(self) -> float:
        """At the largest size, the largest relative distance of a printed mean from gfam's."""
        setting = self.printed["simulation"]
        rows = [row for row in self.simulation if row["n"] == setting["sizes"][-1]]
        return float(max(abs(setting["mean"][row["parameter"]][-1] / row["mean"] - 1) for row in rows))


def summary(dist: gfam.Distribution, orders: int) -> list[float]:
    """The first raw moments, then the rows that the papers call SD, CV, CS and CK."""
    return [*(dist.moment(r) for r in range(1, orders + 1)), dist.std(), dist.cv(), dist.skewness(), dist.kurtosis()]
