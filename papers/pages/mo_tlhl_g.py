"""Sengweni, Oluyede and Makubate."""

from collections.abc import Iterator

from papers import tables
from papers.study import Study


def page(study: Study) -> Iterator[str]:
    yield from tables.heading(study)
    yield "## Quantiles"
    yield from tables.quantiles(study)
    yield f"""The table agrees to within {study.quantile_errors().max():.5f}. The paper plots skewness and kurtosis, but
        prints no moments."""

    components, kevlar = study.applications.values()
    own = components.own
    yield from tables.own_fit(components)
    yield f"""The statistics are right for the printed estimates, but these are not a maximum, and gfam finds none. The
        likelihood keeps rising as shape grows and b shrinks, until rate is too small for double precision. At the
        printed point the exact Hessian gives shape a standard error of {own.se_at_printed["shape"]:.2f}, against the
        printed {components.printed["se"][-1]}."""
    yield from tables.comparison(components)
    yield f"""BGL's printed fit is far from its maximum, at which it is among the best models rather than the worst. Its
        printed theta is {components.rows["BGL"].printed["estimates"][1]}, and gfam's is
        {components.rows["BGL"].fit.params["theta"]:.1f}. The scan has lost the names of the comparison models'
        parameters; we read them in the order that reproduces the printed likelihood, or for BGL comes near it."""

    yield from tables.own_fit(kevlar)
    yield "This fit is reproduced. The scan has lost one estimate of each comparison model."
    yield from tables.comparison(kevlar)
    yield from tables.series(study, "equations (13) to (15)")
    yield from tables.simulation(study)
