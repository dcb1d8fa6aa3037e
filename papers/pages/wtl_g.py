"""Karamikabir, Afshari, Yousof, Alizadeh and Hamedani."""

import math
from collections.abc import Iterable, Iterator

from scipy import stats

import gfam
from papers import tables
from papers.markdown import listed, table
from papers.study import Study


def plain_deviance(data: Iterable[float], alpha: float, beta: float, shape: float, scale: float) -> float:
    """-2 log L with the Topp-Leone cdf formed by subtraction, as in the paper's appendix."""
    total = 0.0
    for x in data:
        z = (x / scale) ** shape
        survival = math.exp(-z)
        topp_leone = 1 - survival**2
        odds = topp_leone**alpha / (1 - topp_leone**alpha)
        slope = 2 * shape * z / x * survival**2 / topp_leone
        total += math.log(alpha * beta * slope * (1 + odds) * odds**beta) - odds**beta
    return -2 * total


def _shapes(study: Study) -> str:
    rows = []
    for printed in study.printed["shapes"]:
        dist = gfam.wtl_g(gfam.normal(0, 1), printed["alpha"], printed["beta"])
        exact = {"skewness": dist.skewness(), "kurtosis": dist.kurtosis()}
        cells = [f"{min(printed[key])} to {max(printed[key])} / {value:.3f}" for key, value in exact.items()]
        rows.append([f"{printed['alpha']}, {printed['beta']}", *cells])
    return table(["Table 1: alpha, beta", "Skewness", "Kurtosis"], rows)


def page(study: Study) -> Iterator[str]:
    yield from tables.heading(study)
    yield "## Moments"
    yield _shapes(study)
    yield """For each alpha and beta the paper tries nine means and standard deviations of the normal baseline, and we
        show the range of its results. Location and scale cannot change skewness or kurtosis, so gfam has one value.
        The appendix takes the skewness of density *values* on a grid. That is the likely cause, but we could not
        recover the grid. The paper has no table of quantiles."""

    phosphorus, devices = study.applications.values()
    yield from tables.own_fit(phosphorus)
    yield """The printed AIC and BIC are those of gfam's maximum. The likelihood is so flat there that the estimates
        differ a little, and the KS p-value with them. The paper prints AIC, from which we take -2 log L below. Its
        estimates have two decimals, often too few to recover its statistics."""
    yield from tables.comparison(phosphorus)
    yield """GaW is ZBW with a second scale that cannot be told from the first, so gfam's AIC counts three parameters.
        The printed KS distances of ZBW, GaW and McW, here and below, are far larger than their estimates give."""

    own = devices.own
    yield from tables.own_fit(devices)
    params, smallest = own.printed_params, own.x.min()
    nudged = params | {"shape": params["shape"] + 1e-4}
    yield f"""The printed fit seems to rest on rounding. At the smallest observation, {smallest}, the baseline cdf is
        {gfam.weibull(params["shape"], params["scale"]).cdf(smallest):.1e}, which the appendix's `1 - exp(-z)` cannot
        resolve. Computed that way, -2 log L jumps from {plain_deviance(own.x, **params):.2f} to
        {plain_deviance(own.x, **nudged):.2f} as shape goes from {params["shape"]} to {nudged["shape"]:.4f}, and the
        printed AIC implies {own.printed_deviance}. The exact value is {own.at_printed.neg2loglik:.2f}, and the point
        is not a maximum. The model fits much better than the paper reports: {own.deviance:.2f}."""
    corrected = gfam.datasets.load("devices")
    yield f"""The paper's sorted list has 15 where 75 belongs. This is no scanning slip: the Weibull's AIC is
        {devices.rows["Weibull"].aic:.2f} with 15, as printed, and {gfam.fit(gfam.weibull(), corrected).gof().aic:.2f}
        with 75. On the corrected `devices`, WTLG-W has -2 log L =
        {-2 * gfam.fit(own.model.free, corrected).loglik:.2f}."""
    yield from tables.comparison(devices)

    yield from tables.likelihood_ratios(study, 99)
    weibull, later = study.printed["tests"][2], study.printed["tests"][3:]
    implied = [f"{devices.rows[test['model']].printed_deviance - own.printed_deviance:.2f}" for test in later]
    yield f"""None of the three is WTLG-W at interior values of its parameters, so the paper's chi-square reference does
        not apply. The bootstrap also rejects them at the 5% level. Many bootstrap fits have no interior maximum,
        and count at the best point seen. Table 4's p-value for the Weibull belongs to 3 degrees of freedom
        ({stats.chi2.sf(weibull["statistic"], 3):.4f}) rather than {weibull["df"]}
        ({stats.chi2.sf(weibull["statistic"], weibull["df"]):.4f}). Table 7's statistics are about 4 below those that
        Table 5 implies ({listed(implied)}); gfam's are larger still, with its better fit of WTLG-W."""

    yield from tables.series(study, "section 3.2")
    yield from tables.simulation(study)
    yield """The paper shows this setting in figures only, so these values are gfam's alone. Samples of these sizes
        determine the four parameters poorly, and a few very large estimates dominate some means."""
