"""Oluyede and Gabanakgosi."""

from collections.abc import Iterator

from papers import tables
from papers.study import Study


def page(study: Study) -> Iterator[str]:
    yield from tables.heading(study)
    yield "## Quantiles"
    yield "The baselines are `weibull`, `burr_xii` and `burr_iii`, each with scale 1."
    yield from tables.quantiles(study)
    yield f"""The tables agree to within {study.quantile_errors().max():.5f}, so only the fourth decimal is uncertain.
        The paper plots skewness and kurtosis, but prints no moments."""

    remission, conductors, covid = study.applications.values()
    yield from tables.own_fit(remission)
    yield "This fit is reproduced."
    yield from tables.comparison(remission)
    yield """MOIW and MOEFr are one model in two spellings, so they share a maximum. The printed KS distances of
        TIIEHLW, MOIW and MOEGE are far larger than their estimates give. Their likelihoods agree, which points to the
        cdfs that were used. The same three models have doubtful distances in the next two tables."""

    yield from tables.own_fit(conductors)
    own = conductors.own
    lower, upper = own.fit.ci(method="profile")["delta"]
    yield f"""The estimates agree, but the standard errors do not. The printed one for delta,
        {conductors.printed["se"][1]}, suggests a numerical Hessian that failed at so large a value. The data say
        little about delta: its 95% profile interval runs from {lower:.0f} to {upper:.0f}."""
    yield from tables.comparison(conductors)
    yield "The scan has lost or displaced most of the comparison models' estimates."

    yield from tables.own_fit(covid)
    yield f"""The statistics are right for the printed estimates, but the search stopped early. A climb from there
        reaches gfam's maximum, {-2 * covid.own.climb_from_printed().loglik:.2f}."""
    yield from tables.comparison(covid)
    frechet = covid.rows["MOEFr"]
    moved = frechet.gof(frechet.printed_params | {"scale": 10 * frechet.printed_params["scale"]})
    yield f"""MOEFr's scale reads {frechet.printed["estimates"][1]}, which may be a scanning slip: ten times that gives
        -2 log L = {moved.neg2loglik:.2f}, and its delta has only one significant digit."""
    yield from tables.series(study, "equations (13) and (14)")
    yield from tables.simulation(study)
