"""The posterior of a model's parameters: its priors, and the result. `sampler` makes the draws."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gfam._api.distribution import Distribution, law_of
from gfam._base import public
from gfam._base.checks import unknown_name, whole_number
from gfam._base.parameters import Domain
from gfam._base.typing import Array, ArrayLike, Seed
from gfam._evaluation.links import Link
from gfam._inference.draws import as_distribution
from gfam._inference.estimation import as_model, quiet_fit
from gfam._inference.functionals import Functional
from gfam._inference.limits import Band, Function, Intervals, check_level, points_of
from gfam._inference.resampling import percentiles
from gfam._inference.summary import Summary
from gfam._optimize.design import NO_COVARIATES, Design
from gfam._studies import sampler
from gfam._tables.markup import latex
from gfam._tables.paper import PaperTable, Publishable, Style, symbol
from gfam._tables.table import Remark, Table

_STRAY = 1e-6  # of a prior may lie outside its parameter's domain, as the far tail of a normal does
_LEAST_EFFECTIVE, _MOST_DRAWS = 8000, 10**6
_MOST_PRIOR_BATCHES = 100
_REMOTE = 600.0  # the log of a parameter: a posterior that comes this far goes on beyond the doubles
_HEADINGS = {"mean": "Mean", "sd": "SD", "mcse": "MCSE", "median": "Median", "equal": "95% CI", "hpd": "95% HPD"}


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior(Publishable):
    """The result of `posterior`. ``print`` shows its summary.

    Attributes
    ----------
    draws : dict
        An array of equally weighted draws for each parameter, in a random order. A few may repeat.
    mean, sd, mcse : dict
        Their means and standard deviations, and the Monte Carlo error of each mean.
    log_evidence : float
        The log of the marginal likelihood, to about 0.01. The difference of two is a log Bayes factor.
    model, dist : Distribution
        With the parameters free, and with an array of the draws for each.
    priors : dict
    """

    model: Distribution
    priors: dict[str, Distribution]
    draws: dict[str, Array]
    mcse: dict[str, float]
    log_evidence: float

    @property
    def mean(self) -> dict[str, float]:
        return {name: float(draws.mean()) for name, draws in self.draws.items()}

    @property
    def sd(self) -> dict[str, float]:
        return {name: _length(draws - draws.mean()) / math.sqrt(len(draws) - 1) for name, draws in self.draws.items()}

    @property
    def dist(self) -> Distribution:
        return self.model.bind(**self.draws)

    def ci(self, level: float = 0.95, method: Literal["equal", "hpd"] = "equal") -> Intervals:
        """Credible intervals: with equal tails, or for "hpd" the shortest, which may span a gap between modes."""
        if method not in ("equal", "hpd"):
            raise unknown_name("method", method, ("equal", "hpd"))
        check_level(level)
        ordered = np.sort(np.transpose(list(self.draws.values())), axis=0)
        if method == "equal":
            ends = percentiles(ordered, level)
        else:
            span = min(int(level * len(ordered)), len(ordered) - 1)
            first = (ordered[span:] - ordered[: len(ordered) - span]).argmin(axis=0)
            ends = np.take_along_axis(ordered, np.array([first, first + span]), axis=0)
        return Intervals(dict(zip(self.draws, zip(*ends.tolist(), strict=True), strict=True)), method)

    def interval(self, function: Callable[[Distribution], Any], level: float = 0.95) -> Band:
        """Equal-tailed credible limits for each number that ``function(dist)`` gives. The estimate is its median.

        Examples
        --------
        >>> import gfam
        >>> post = gfam.posterior(gfam.weibull_ph(shape=1), [0.5] * 48, {"rate": gfam.gamma(shape=2, scale=1)})
        >>> print("{:.1f} {:.1f}".format(*post.interval(lambda dist: dist.mean())))
        0.4 0.7
        """
        check_level(level)
        thetas = np.transpose(list(self.draws.values()))
        functional = Functional(function, Design.plain(law_of(self.model)), NO_COVARIATES, thetas[0].tolist())
        values = functional(thetas)
        limits = np.vstack([percentiles(values, level), np.median(values, axis=0)])
        limits[:, np.isnan(values).any(axis=0)] = np.nan  # the other draws are no fair sample
        lower, upper, median = limits.reshape(3, *functional.estimate.shape)
        return Band(x=None, estimate=median, lower=lower, upper=upper, method="equal")

    def band(self, function: Function, x: ArrayLike, level: float = 0.95) -> Band:
        """The limits of `interval` for one of the functions of `Fit.band`, at each x."""
        points = points_of(function, x, NO_COVARIATES)
        found = self.interval(lambda dist: getattr(dist, function)(points), level)
        return Band(x=points[()], estimate=found.estimate, lower=found.lower, upper=found.upper, method=found.method)

    def table(self, level: float = 0.95) -> Table:
        """The table of the summary, with ``to_pandas()``, ``to_markdown()`` and ``to_dict()``."""
        mean, sd, equal, hpd = self.mean, self.sd, self.ci(level), self.ci(level, "hpd")
        return Table(
            [
                {"parameter": name, "mean": mean[name], "sd": sd[name], "mcse": self.mcse[name]}
                | {"median": float(np.median(draws)), f"{100 * level:.10g}% from": equal[name][0], "to": equal[name][1]}
                | {"hpd from": hpd[name][0], "hpd to": hpd[name][1]}
                for name, draws in self.draws.items()
            ]
        )

    def _remarks(self) -> list[str]:
        priors = "; ".join(f"{name} ~ {prior!r}" for name, prior in self.priors.items())
        return [f"The priors are independent: {priors}.", f"The log marginal likelihood is {self.log_evidence:.2f}."]

    def _title(self) -> str:
        return f"Posterior of {self.model!r}, from {len(next(iter(self.draws.values())))} draws"

    def summary(self, level: float = 0.95) -> str:
        """The means, medians and credible intervals, with the priors and the evidence."""
        return Summary([self._title()], [self.table(level)], self._remarks()).text()

    __str__ = summary

    def __repr__(self) -> str:
        return f"<{self._title()}>"

    def _repr_html_(self) -> str:
        return Summary([self._title()], [self.table()], self._remarks()).html()

    def _paper_table(self, style: Style) -> PaperTable:
        shown = style.chosen(_HEADINGS, ["mean", "sd", "median", "equal", "hpd"])
        ends = {"equal": self.ci(), "hpd": self.ci(method="hpd")}

        def cell(row: dict[str, Any], name: str) -> str:
            if name in ends:
                return f"({', '.join(map(style.number, ends[name][row['parameter']]))})"
            return style.number(row[name])

        return PaperTable(
            title=latex(self._title()),
            sides="l" + "r" * len(shown),
            head=["Parameter", *(latex(_HEADINGS[name]) for name in shown)],
            blocks=[[[symbol(row["parameter"]), *(cell(row, name) for name in shown)] for row in self.table()]],
            notes=style.notes(map(Remark, self._remarks()), shown),
        )

    def plot(self, ax: Any = None) -> Any:
        """The draws of each parameter and of each pair, as in `gfam.plots.posterior`."""
        from gfam import plots

        return plots.posterior(self, ax=ax)


def _length(vector: Array) -> float:
    """The Euclidean one, even if the squares would overflow."""
    size = float(np.abs(vector).max()) or 1.0
    return size * float(np.linalg.norm(vector / size))


@public
def posterior(
    model: Distribution | str, data: Any, priors: Mapping[str, Any], *, draws: int = 4000, rng: Seed = 0
) -> Posterior:
    """Draw from the posterior of a model's free parameters, and find the evidence. It needs no start and no tuning.

    Tempered sequential Monte Carlo finds the modes, and importance sampling weighs them. The draws are about as good
    as so many independent ones.

    Parameters
    ----------
    model, data
        As in `fit`.
    priors : dict
        A gfam or SciPy distribution for each free parameter. There is no default, because a flat prior gives no
        posterior where the likelihood has a ridge.
    draws : int
        From 100 to a million.
    rng : seed or numpy.random.Generator

    Raises
    ------
    ArithmeticError
        If the draws cannot be trusted, even after a far longer run.

    Examples
    --------
    >>> import gfam
    >>> post = gfam.posterior(gfam.weibull_ph(shape=1), [0.5] * 48, {"rate": gfam.gamma(shape=2, scale=1)})
    >>> round(post.mean["rate"], 1), round(post.sd["rate"], 1)  # a gamma of shape 50 and rate 25
    (2.0, 0.3)
    """
    model, count = as_model(model), whole_number(draws, "draws", 100, _MOST_DRAWS)
    target = _Target(model, data, priors, generator := np.random.default_rng(rng))
    with np.errstate(all="ignore"):
        found = sampler.sample(target.logs, target.start, target.peaks(), max(2 * count, _LEAST_EFFECTIVE), generator)
    if found is None:
        raise ArithmeticError(
            f"the draws from the posterior of {model!r} cannot be trusted: a few of them take the weight. It may "
            "have a long thin ridge or a spike. Narrow the priors or fix a parameter; or run NUTS, through gfam.jax"
        )
    rows, thetas = sampler.resampled_rows(found.weights, count, generator), target.thetas(found.points)
    for name, link, points in zip(model.free, target.links, found.points[rows].T, strict=True):
        if link.name != "identity" and np.abs(points).max() > _REMOTE:
            raise ArithmeticError(f"the posterior of {name} runs beyond the range of a double; narrow its prior")
    # The error of a mean is that of the weights, and that of rounding each to a whole number of draws.
    leftover, is_used = found.weights * count % 1, found.weights > 1e-12
    errors = np.sqrt(found.weights**2 + leftover * (1 - leftover) / count**2)[is_used]
    columns = dict(zip(model.free, thetas.T, strict=True))
    result = Posterior(
        model=model,
        priors=target.priors,
        draws={name: column[rows] for name, column in columns.items()},
        mcse={name: _length(errors * (column[is_used] - column[rows].mean())) for name, column in columns.items()},
        log_evidence=found.log_evidence,
    )
    try:
        model.bind(**result.draws)
    except ValueError as error:
        raise ValueError(f"the priors allow parameters that give no distribution: {error}") from None
    return result


class _Target:
    """The posterior as the sampler sees it: with each parameter linked, from its prior's support to the line."""

    def __init__(self, model: Distribution, data: Any, priors: Mapping[str, Any], rng: np.random.Generator) -> None:
        if not model.free:
            raise ValueError(f"{model!r} has no free parameter, and so no posterior")
        if not isinstance(priors, Mapping):
            raise TypeError(f"priors must be a dict of distributions, by parameter name ({', '.join(model.free)})")
        if strangers := [name for name in priors if name not in model.free]:
            raise ValueError(
                f"there is a prior for {strangers[0]!r}, but the free parameters are {', '.join(model.free)}"
            )
        if missing := [name for name in model.free if name not in priors]:
            raise ValueError(f"every free parameter needs a prior, but there is none for {', '.join(missing)}")
        self.priors = {name: as_distribution(priors[name], f"the prior of {name}") for name in model.free}
        self.links = [_link(name, prior, law_of(model).slot(name).domain) for name, prior in self.priors.items()]
        self.model, self.data, self.likelihood, self.rng = model, data, model.likelihood(data), rng
        self.refusal = ""  # why the model cannot be fitted, if it cannot

    def thetas(self, points: Array) -> Array:
        return np.column_stack([link.inverse(column) for link, column in zip(self.links, points.T, strict=True)])

    def _points(self, thetas: Any) -> Array:
        return np.transpose([list(map(link.of, column)) for link, column in zip(self.links, thetas, strict=True)])

    def _log_slopes(self, points: Array) -> Array:
        """Of each parameter, in its own linked value."""
        logs = np.zeros_like(points.T)
        for own, link, u in zip(logs, self.links, points.T, strict=True):
            if link.name == "logit":
                own += math.log(link.ends[1] - link.ends[0]) - np.logaddexp(0, u) - np.logaddexp(0, -u)
            elif link.name == "log":
                own += u if link.ends[1] == math.inf else -u
        return logs

    def logs(self, points: Array) -> Array:
        thetas, values = self.thetas(points), np.full((2, len(points)), -math.inf)
        densities = (prior.logpdf(column) for prior, column in zip(self.priors.values(), thetas.T, strict=True))
        log_prior = sum(densities, self._log_slopes(points).sum(axis=0))
        possible = np.isfinite(log_prior)
        values[:, possible] = log_prior[possible], self.likelihood(thetas[possible])
        if (values[1] == math.inf).any():
            raise ValueError(f"the density of {self.model!r} is infinite at an observation. {self.refusal}".strip())
        values[np.isnan(values)] = -math.inf
        return values

    def start(self, count: int) -> Array:
        """Draws of the prior at which the likelihood is positive."""
        kept = np.empty((0, len(self.links)))
        for _ in range(_MOST_PRIOR_BATCHES):
            points = self._points([prior.rvs(count, self.rng).tolist() for prior in self.priors.values()])
            kept = np.vstack([kept, points[self.logs(points)[1] > -math.inf]])
            if len(kept) >= count:
                return kept[:count]
        if len(kept) < 20:
            cause = self.refusal or "they must allow parameters whose support holds every observation"
            raise ValueError(f"under these priors, {self.model!r} gives the data next to no likelihood: {cause}")
        return np.resize(kept, (count, len(self.links)))

    def peaks(self) -> sampler.Mixture | None:
        """Laplace's approximation at each maximum of the likelihood that the priors allow."""
        try:
            optima = quiet_fit(self.model, self.data).optima
        except ValueError as error:  # with no failure, say, there is a posterior though there is no maximum
            self.refusal, optima = str(error), ()
        centres, scales = [], []
        for optimum in optima:
            point = self._points([[value] for value in optimum.params.values()])
            slopes = np.exp(self._log_slopes(point))
            information = -self.likelihood.hessian(optimum.params) * slopes * slopes.T
            if np.isfinite(point).all() and np.isfinite(information).all() and (information.diagonal() > 0).all():
                centres.append(point[0])
                scales.append(np.linalg.inv(information + 1e-6 * np.diag(information.diagonal())))
        return sampler.Mixture(np.ones(len(centres)), np.array(centres), np.array(scales)) if centres else None


def _link(name: str, prior: Distribution, domain: Domain) -> Link:
    """From what both the prior and the parameter's `domain` allow."""
    (least, most), (lower, upper) = prior.support(), Link(domain).ends
    if (stray := prior.cdf(lower) + prior.sf(upper)) > _STRAY:
        raise ValueError(
            f"the prior of {name}, {prior!r}, has {100 * stray:.2g}% of its mass where {name} cannot be: "
            f"it must be {domain[2]}. Truncate the prior, or take another"
        )
    return Link(Domain(max(float(least), lower), min(float(most), upper), ""))
