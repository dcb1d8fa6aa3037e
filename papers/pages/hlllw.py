"""Moakofi, Oluyede and Makubate."""

from collections.abc import Iterator

import numpy as np
from scipy import integrate, stats

import gfam
from papers import tables
from papers.study import DECILES, Study


def bracket_gap(study: Study) -> float:
    """How nearly Table 1 solves exp(-alpha x^beta) log(1 + x^c) = log((1 + u) / (1 - u))."""
    gaps = []
    for column in study.printed["quantiles"]:
        x, params = np.array(column["values"]), gfam.parse(column["dist"]).params
        left = np.exp(-params["alpha"] * x ** params["beta"]) * np.log1p(x ** params["c"])
        gaps.append(np.abs(left - 2 * np.arctanh(DECILES)).max())
    return float(max(gaps))


def _altered_integrand(x: float, r: int, alpha: float, beta: float, c: float) -> float:
    """x^r times the density, with 1 + x^c for its reciprocal in the last factor."""
    weibull, power = np.exp(-alpha * x**beta), 1 + x**c
    hazard = c * x ** (c - 1) / power + alpha * beta * x ** (beta - 1)
    return float(x**r * 2 * weibull / power * hazard / (1 + power * weibull) ** 2)


def moment_gap(study: Study) -> float:
    """How far the ten rows of Table 2 are from ten raw moments of the altered density over (0, 1)."""
    gaps = []
    for column in study.printed["moments"]:
        params = [gfam.parse(column["dist"]).params[name] for name in ("alpha", "beta", "c")]
        for r, printed in enumerate(column["values"], 1):
            gaps.append(abs(integrate.quad(_altered_integrand, 0, 1, (r, *params))[0] - printed))
    return float(max(gaps))


def page(study: Study) -> Iterator[str]:
    yield from tables.heading(study)
    yield "## Quantiles"
    yield from tables.quantiles(study)
    yield f"""gfam's values solve the paper's equation (2.6), and the printed ones do not. To within
        {bracket_gap(study):.4f} they solve `exp(-alpha x^beta) log(1 + x^c) = log((1 + u) / (1 - u))`, which suggests a
        misplaced bracket in the program."""

    yield "## Moments"
    yield tables.moments(study)
    yield f"""Three changes together reproduce the printed table to within {moment_gap(study):.5f}. The integrals stop
        at x = 1. The density's last factor has `1 + x^c` in place of its reciprocal, as in the paper's Appendix B. The
        rows SD, CV, CS and CK hold the raw moments of orders 7 to 10."""

    electronics, kevlar = study.applications.values()
    yield from tables.own_fit(electronics)
    yield "This fit is reproduced."
    yield from tables.comparison(electronics)
    exponential = gfam.fit(gfam.hlllw(beta=1), electronics.x)
    yield f"""HLLLR fixes beta = 2, but its printed row is the fit for beta = 1: alpha =
        {exponential.params["alpha"]:.4f}, c = {exponential.params["c"]:.4f} and -2 log L =
        {-2 * exponential.loglik:.4f}."""

    yield from tables.own_fit(kevlar)
    yield "This fit is reproduced too."
    yield from tables.comparison(kevlar)
    restricted = kevlar.rows["HLLLW(1, beta, c)"].fit.params
    yield f"""With alpha = 1 the likelihood has two maxima, and the paper has the lower. The higher is at beta =
        {restricted["beta"]:.4f} and c = {restricted["c"]:.4f}."""

    yield from tables.likelihood_ratios(study, 199)
    implied = kevlar.rows["HLLL"].printed_deviance - kevlar.own.printed_deviance
    rayleigh = study.printed["tests"][1]["statistic"]
    yield f"""One conclusion changes: with its own fit, HLLLR is not rejected on `electronics`. (Even the printed
        {rayleigh} has a p-value of {stats.chi2.sf(rayleigh, 1):.4f}.) The statistic for
        alpha = 1 on `kevlar` falls with the higher maximum. For HLLL on `kevlar`, Table 8 implies {implied:.4f}, so
        the second digit is a misprint or a scanning slip. HLLL is the limit alpha -> 0, where beta has no effect, so
        the paper's chi-square reference does not apply to it."""
    yield from tables.series(study, "equation (2.3)")
    yield from tables.simulation(study)
