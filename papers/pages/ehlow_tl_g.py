"""Chipepa, Oluyede and Wanduku."""

from collections.abc import Iterator

import numpy as np

import gfam
from papers import tables
from papers.study import DECILES, Row, Study


def truncated_summary(dist: gfam.Distribution) -> list[float]:
    """A column of Table 1, from integrals that stop at x = 1."""
    m1, m2, m3, m4, m5 = (dist.incomplete_moment(r, 1) for r in range(1, 6))
    sd = (m2 - m1**2) ** 0.5
    skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / sd**3
    kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / sd**4
    return [m1, m2, m3, m4, m5, sd, sd / m1, skewness, kurtosis]


def moment_gap(study: Study) -> float:
    """How far Table 1, without its third column, is from the truncated integrals."""
    columns = [study.printed["moments"][at] for at in (0, 1, 3, 4)]
    return float(max(np.abs(np.subtract(truncated_summary(gfam.parse(c["dist"])), c["values"])).max() for c in columns))


def fourth_column_gap(study: Study) -> float:
    """How far the fourth column of Table 2 is from the deciles for delta = 1."""
    column = study.printed["quantiles"][3]
    return float(np.abs(gfam.parse(column["dist"]).bind(delta=1).ppf(DECILES) - column["values"]).max())


def with_listed_data(own: Row) -> gfam.GoodnessOfFit:
    """The statistics at the printed estimates, with the last observation as the paper lists it."""
    return gfam.gof(own.model.free.bind(**own.printed_params), np.where(own.x == 4.033, 4.003, own.x))


def page(study: Study) -> Iterator[str]:
    yield from tables.heading(study)
    yield "## Quantiles"
    yield from tables.quantiles(study)
    yield f"""Four settings agree. The fourth is headed delta = 1.1, but lies within {fourth_column_gap(study):.5f} of
        the deciles for delta = 1. The heading may be a scanning slip."""

    yield "## Moments"
    yield tables.moments(study)
    beyond = gfam.parse(study.printed["moments"][1]["dist"]).sf(1)
    yield f"""The printed moments are integrals over (0, 1) only: `incomplete_moment(r, 1)` reproduces columns 1, 2, 4
        and 5 to within {moment_gap(study):.5f}. Column 2 is right all the same, since only {beyond:.1e} of its mass
        lies above 1. Column 3 repeats column 2. The scan garbles the other four headings, so we give the readings that
        reproduce their columns."""

    chemotherapy, components = study.applications.values()
    own, climbed = chemotherapy.own, chemotherapy.own.climb_from_printed()
    yield from tables.own_fit(chemotherapy)
    yield f"""The statistics are right for the printed estimates, but these are not a maximum. A climb from them
        follows a ridge on which beta grows and delta shrinks, and -2 log L falls to {-2 * climbed.loglik:.2f}. gfam
        reports the best interior maximum, {own.deviance:.2f}, although the printed point is more likely."""
    yield rf"""The paper announces 46 observations and lists {len(own.x)}. The last reads 4.003, perhaps a scanning
        slip: that gives A\* = {with_listed_data(own).a_star:.4f}, whereas 4.033 gives the printed value."""
    yield from tables.comparison(chemotherapy)
    shapes = [chemotherapy.rows[name].fit.params["shape"] for name in ("TLMO-W", "BW")]
    uniform = chemotherapy.rows["BOL-U"]
    yield f"""The new maxima of TLMO-W and BW have Weibull shapes of {shapes[0]:.0f} and {shapes[1]:.0f}, which end the
        distribution just past the largest observation. They are true maxima, but hardly plausible models. BOL-U's
        estimates give {uniform.at_printed.neg2loglik:.2f}, so its {uniform.printed_deviance} is probably a misprint.
        ELOLLW's four parameters reduce to three, and gfam's AIC counts three."""

    yield from tables.own_fit(components)
    yield f"""This fit is reproduced. It is a local maximum: along the same ridge -2 log L falls to
        {components.own.runaway_deviance:.2f}."""
    yield from tables.comparison(components)
    yield from tables.series(study, "equations (6) and (7)")
    yield from tables.simulation(study)
