"""Errors against the tests' mpmath reference, for gfam, NumPy formulas and SciPy. Writes docs/accuracy.md."""

import sys
import warnings
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import scipy
from formulas import FORMULAS, Formula
from page import ROOT, run, table, write
from scipy import stats

import gfam
from gfam._core import INSTRUCTION_SET

sys.path.append(str(ROOT / "tests"))
reference = import_module("reference")

EPSILON = sys.float_info.epsilon
LOGS = ("logpdf", "logcdf", "logsf")
DRAWS, POINTS = 40, 6  # sets of parameters for each model, and points in each tail of each
LOST = 1e6  # in units of epsilon times the condition number
IN_SCIPY = {
    "weibull()": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "exp_g(weibull())": lambda power, shape, scale: stats.exponweib(power, shape, scale=scale),
    "burr_xii()": lambda c, k, scale: stats.burr12(c, k, scale=scale),
    "burr_iii()": lambda c, k, scale: stats.burr(c, k, scale=scale),
    "gamma()": lambda shape, scale: stats.gamma(shape, scale=scale),
    "normal()": stats.norm,
    "birnbaum_saunders()": lambda shape, scale: stats.fatiguelife(shape, scale=scale),
}

Peer = Callable[[np.ndarray, np.ndarray], list[np.ndarray]]


class Errors(NamedTuple):
    """Relative errors of a log, and its condition number, at each point."""

    condition: np.ndarray
    own: np.ndarray
    peer: np.ndarray

    def units(self, who: str) -> np.ndarray:
        return getattr(self, who) / (EPSILON * self.condition)


def joined(parts) -> Errors:
    return Errors(*map(np.concatenate, zip(*parts, strict=True)))


def by_formula(formula: Formula) -> Peer:
    def logs(theta, x):
        cdf = formula.cdf(x, *theta)
        return [formula.logpdf(np, np.log(x), *theta), np.log(cdf), np.log1p(-cdf)]

    return logs


def by_scipy(family: Callable) -> Peer:
    return lambda theta, x: [getattr(family(*theta), name)(x) for name in LOGS]


def cases(text: str, peer: Peer, rng: np.random.Generator) -> Iterator[tuple[str, Errors]]:
    model = gfam.parse(text)
    for theta in 10 ** rng.uniform(-1, 1, (DRAWS, len(model.free))):
        dist = model.bind(**dict(zip(model.free, theta.tolist(), strict=True)))
        depths = 10 ** rng.uniform(-0.2, 3, (2, POINTS))
        x = np.concatenate([dist.ilogcdf(-depths[0]), dist.ilogsf(-depths[1])])
        x = x[(np.abs(x) > 1e-300) & (np.abs(x) < 1e300)]
        exact = [reference.logs(repr(dist), point) for point in x.tolist()]
        for name, theirs in zip(LOGS, peer(theta, x), strict=True):
            want, scale = np.array([[getattr(part, name) for part in pair] for pair in exact]).reshape(-1, 2).T
            kept = np.abs(want) > 1e-290  # a double cannot hold the others to full precision
            own, other = (
                np.nan_to_num(np.abs((got - want) / want), nan=np.inf) for got in (getattr(dist, name)(x), theirs)
            )
            yield name, Errors((scale / np.abs(want))[kept], own[kept], other[kept])


def measure(text: str, peer: Peer) -> dict[str, Errors]:
    found = list(cases(text, peer, np.random.default_rng(list(text.encode()))))
    return {name: joined(errors for function, errors in found if function == name) for name in LOGS}


def summary(errors: Errors) -> list[str]:
    own, peer = errors.units("own"), errors.units("peer")
    lost = peer > LOST
    return [
        f"{np.median(own):.2f}",
        f"{own.max():.1f}",
        f"{np.median(peer[~lost]):.2f}",
        f"{lost.mean():.0%}",
        f"{np.mean(own < peer):.0%}",
        f"{np.mean(peer < own):.0%}",
    ]


def comparison(results: dict[str, dict[str, Errors]], peer: str) -> str:
    header = ["", "gfam median", "gfam worst", f"{peer} median", f"{peer} lost", "gfam closer", f"{peer} closer"]
    by_model = ([f"`{text}`", *summary(joined(each.values()))] for text, each in results.items())
    by_function = ([f"All, `{name}`", *summary(joined(each[name] for each in results.values()))] for name in LOGS)
    return table(header, [*by_model, *by_function])


def draw(families: Errors, classics: Errors) -> None:
    both = joined([families, classics])
    panels = {
        "gfam, all twelve models": (both.condition, both.own),
        "NumPy formulas, the five families": (families.condition, families.peer),
        "SciPy, seven classical laws": (classics.condition, classics.peer),
    }
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.8), sharex=True, sharey=True, layout="constrained")
    ends = np.array([1, both.condition.max()])
    for ax, (title, (condition, error)) in zip(axes, panels.items(), strict=True):
        ax.loglog(condition, error.clip(1e-17, 1), ".", markersize=2, alpha=0.4)
        ax.loglog(ends, EPSILON * ends, "k", linewidth=1, label="ε × condition number")  # noqa: RUF001
        ax.set(title=title, xlabel="condition number")
    axes[0].set_ylabel("relative error, cut off at 1e-17 and 1")
    axes[0].legend(frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "accuracy.png", dpi=100)


def page() -> Iterator[str]:
    families = {formula.text: measure(formula.text, by_formula(formula)) for formula in FORMULAS}
    classics = {text: measure(text, by_scipy(family)) for text, family in IN_SCIPY.items()}
    pooled = [joined(errors for each in group.values() for errors in each.values()) for group in (families, classics)]
    draw(*pooled)
    every = joined(pooled).units("own")

    yield "# Accuracy"
    yield f"""`pip install ".[bench]" && python bench/accuracy.py` measures everything here and rewrites this page. This
        run used the `{INSTRUCTION_SET}` kernels, NumPy {np.__version__} and SciPy {scipy.__version__}."""
    yield "![Relative error against the condition number, for gfam, NumPy formulas and SciPy](images/accuracy.png)"
    yield f"""Of {len(every):,} values, gfam's worst error is {every.max():.1f} units, and 99% are within
        {np.quantile(every, 0.99):.1f}. A unit is ε = 2.2e-16 times the condition number, so one unit is about what
        rounding the inputs to doubles already costs."""
    yield "## Method"
    yield f"""Each model gets {DRAWS} sets of parameters from 0.1 to 10. Each set gets {POINTS} points in each tail,
        with tail probabilities from about 1/2 to exp(-1000). `logpdf`, `logcdf` and `logsf` are compared with the
        [mpmath reference](../tests/reference), which is written from the cdfs and shares no code with the kernels. The
        condition number of a value f is 1 + Σ|p ∂f/∂p| / |f|, over x and the parameters."""
    yield """The tables are in units. A value is *lost* if it is inf, nan, or off by more than a million units. A
        peer's median leaves those out. The last two columns say how often each side is the closer; the rest are
        ties."""
    yield "## The five families"
    yield """The peers are the [formulas](../bench/formulas.py) of the speed benchmarks: a log-density simplified by
        hand, with `expm1` and `log1p`, and the logs of the cdf and of its complement."""
    yield comparison(families, "NumPy")
    yield "## Laws that SciPy has"
    yield comparison(classics, "SciPy")
    yield """Where SciPy keeps its digits it is often the closer, by a fraction of a unit. A formula written for one law
        can take a power in one rounding, where a chain takes a log and an exp."""
    yield "## Random models"
    yield """[These](../tests/random_models.py) are drawn from the whole grammar: generators, transforms and mixtures
        up to four deep, with bounded domains, parts whose supports differ, and some parameters from 1e-3 to 1e3. Values
        and quantiles are compared with the reference to 1e-11 of their size plus condition number, and derivatives to
        1e-8 and 1e-6. The fast program is compared with the careful one on a dense grid. A compressed likelihood is
        compared with the sum over every point, at parameters near to the data's and far from them."""
    kinds = {"stack": "Stacks", "formula": "Typed formulas", "compressed": "Compressed likelihoods"}
    rows = ([kinds[kind], *counts] for kind, counts in run("random_rate").items())
    yield table(["", "Drawn", "With any fault"], rows)
    yield "## What the tests enforce"
    yield """For every entry of the catalogue, on every instruction set, with parameters from 1e-3 to 1e3 and tail
        probabilities down to exp(-1e40). These bounds are wider than the errors above, as they cover the extremes."""
    yield table(
        ["Quantity", "Bound"],
        [
            ["`logpdf`, `logcdf`, `logsf`, `loghazard`", "2e-13 times the condition number, relative"],
            ["Their plain forms", "The same, as an error in the log, until they underflow or overflow"],
            ["Quantiles", "1e-12 relative, plus what that error in the log-probability comes to"],
            ["A sum of ten million log-densities", "1e-13 of the terms' absolute sum"],
            ["Gradient and Hessian, at ordinary parameters", "1e-10 and 1e-9 of the largest entry"],
            ["The vector exp, log, log1p and expm1", "1.1, 1.0, 1.6 and 2.5 ulp"],
        ],
    )
    yield """Results are the same to the last bit on any number of threads, but may differ in the last bits between
        instruction sets and compilers. [Moments](properties.md), [series](series.md) and
        [SciPy bases](catalogue.md#a-scipy-distribution-as-a-base) have tolerances of their own."""


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peers overflow
    write("accuracy", page())
