"""The page that cites the papers and sums up the rest."""

from collections import Counter
from collections.abc import Iterator

from papers.markdown import table
from papers.study import SLACK, Study
from papers.tables import citation

_TABLES = {
    "wtl_g": "Skewness and kurtosis differ throughout.",
    "ehlow_tl_g": "Quantiles agree but for one heading. Moments are integrated over (0, 1) only.",
    "tiiehl_mo_g": "Quantiles agree to about three decimals.",
    "mo_tlhl_g": "Quantiles agree.",
    "hlllw": "Quantiles and moments differ throughout; we can reproduce how.",
}
_VERDICTS = {
    "agrees": f"The printed -2 log L is gfam's, to its last digit or {SLACK}.",
    "lesser maximum": "It is that of another local maximum, and gfam's is higher.",
    "improved": "gfam's maximum has a higher likelihood, and the printed value matches no maximum found.",
    "on a ridge": "The printed point is more likely than any interior maximum, but is not one itself.",
    "no maximum": "gfam finds no interior maximum.",
}


def page(studies: dict[str, Study]) -> Iterator[str]:
    yield "# The papers, reproduced"
    yield """gfam's five families come from the papers below. `python -m papers`, run from the root of a checkout,
        recomputes their tables and rewrites these pages in about a minute. Every random draw is seeded."""
    yield table(
        ["Page", "Paper"],
        ([f"[{study.printed['name']}](papers/{key}.md)", citation(study)] for key, study in studies.items()),
    )
    yield """We read the papers from scans, so a difference in a single digit may not be the authors'. These likelihoods
        are hard to maximise, and we could trace several differences only because the authors published their data and
        code. Where a page gives no reason for a difference, we have not traced it. The papers' formulas and plots
        are not checked here."""

    yield "## Findings"
    yield table(["Paper", "Quantiles and moments"], ([studies[key].printed["name"], _TABLES[key]] for key in studies))
    applications = [each for study in studies.values() for each in study.applications.values()]
    yield table(
        ["The paper's own model", "Data", "Printed -2 log L", "gfam", "Verdict", "Lowest AIC"],
        (
            [
                each.own.name,
                f"`{each.dataset}`",
                each.own.printed_deviance,
                f"{each.own.deviance:.2f}" if each.own.fit.status == "converged" else "-",
                each.own.verdict,
                each.ranking[0].name,
            ]
            for each in applications
        ),
    )
    agreed = sum(each.own.verdict == "agrees" for each in applications)
    leading = sum(each.own is each.ranking[0] for each in applications)
    yield f"""Of the {len(applications)} fits of the papers' own models, {agreed} agree with gfam's maximum. Each paper
        ranks its own model first. With every model at its best interior maximum, that holds in {leading} cases. The
        margins are often below 2 in AIC, and some of the new maxima have extreme parameters, so the new ranking is no
        recommendation."""

    yield "## Reading the pages"
    yield """A cell `a / b` holds the printed figure, then gfam's; `±` gives a Monte Carlo standard error. The papers
        often truncate rather than round, so a last digit may differ. KS p-values follow R, as the papers do: exact
        below 100 observations without ties, and otherwise asymptotic. They ignore that parameters were estimated."""
    yield """gfam's estimate is the best *interior* maximum that its search finds, with zero gradient and a negative
        definite Hessian. In the tables of models, "At its estimates" and the second KS distance are recomputed at the
        printed estimates. "Beyond" is a higher likelihood seen towards the boundary: a ridge, with the lowest -2 log L
        seen on it; a spike on one observation, where the likelihood has no limit; or a stall, where doubles gave out
        while it still rose. Rankings leave out models with no interior maximum."""
    counts = Counter(row.verdict for each in applications for row in each.rows.values())
    yield table(["Verdict", "Fits", "Meaning"], ([name, counts[name], text] for name, text in _VERDICTS.items()))
    yield """The printed figures are kept in [papers/published](../papers/published), with their table numbers and the
        gfam expression for each comparison model."""
