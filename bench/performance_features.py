"""The sections of docs/performance.md on single features."""

from collections.abc import Iterator

from page import figure, judged, ratio, table

WAYS = ("loglik", "prepared")


def beside_peers(results: dict[str, dict], heading: str) -> str:
    peers = list(dict.fromkeys(who for times in results.values() for who in times if not who.startswith("gfam")))

    def row(name: str, times: dict) -> list[str]:
        best = min(times[who] for who in peers if who in times)
        cells = (figure(times[who]) if who in times else "" for who in ("gfam", *peers))
        return [name, *cells, judged(best / times["gfam"])]

    return table([heading, "gfam, ms", *peers, "Ratio"], (row(*item) for item in results.items()))


def everyday(results: dict) -> Iterator[str]:
    def row(work: str, times: dict) -> list[str]:
        ours, (peer, theirs) = times["gfam"], [*times.items()][-1]
        return [work, figure(ours), peer, figure(theirs), judged(theirs / ours)]

    yield "## Everyday calls"
    yield "Each beside what a user would otherwise run, which must give the same result."
    yield table(["Work", "gfam, ms", "Peer", "Its time, ms", "Ratio"], (row(*item) for item in results.items()))
    yield """The losses have two causes. Where the peer has a formula for the one law, gfam integrates or differences,
        as it must for any other: the variances of all the gammas take 33 integrals and a polynomial. And gfam checks
        and searches, where the peer takes a formula on trust or climbs once."""


def transforms(results: dict) -> Iterator[str]:
    def costs(name: str) -> list[str]:
        return [figure(t[f"{name} {way}"] / t[f"base {way}"]) for t in bases.values() for way in WAYS]

    def mixed(times: dict) -> list[str]:
        return [figure(times[f"mixture {w}"] / (times[f"first {w}"] + times[f"second {w}"])) for w in WAYS]

    bases = results["transforms"]
    names = [key.split()[0] for key in next(iter(bases.values())) if key.endswith("loglik")][1:]
    yield "## Transforms and mixtures"
    yield """The time of a pass over 10,000 points, over that of its base. A prepared likelihood of a
        Weibull has its log x at hand, and is left with one exp a point. A transform that needs a new log at each call,
        as a free shift does, then costs as much again."""
    header = [f"`{base.partition('(')[0]}`, {way}" for base in bases for way in WAYS]
    yield table(["Transform", *header], ([f"`{name}`", *costs(name)] for name in names))
    yield """A mixture, over its two parts together. It must take each density out of log space and add them,
        which is an exp that neither part needs alone."""
    yield table(["Mixture", *WAYS], ([f"`{text}`", *mixed(times)] for text, times in results["mixtures"].items()))
    yield beside_peers(results["fits"], "Searched fit, n = 200")


def typed(results: dict) -> Iterator[str]:
    contests, (wtl, *others) = results["contests"], results["compiling"]

    def row(text: str) -> list[str]:
        return [f"`{text}`", *(judged(each[text]["JAX"] / each[text]["typed"]) for each in contests.values())]

    slowest = max(each[wtl]["typed"] / each[wtl]["built-in"] for each in contests.values())
    compiling = max(results["compiling"].values())
    yield "## Typed formulas"
    yield f"""WTL-G typed as its paper prints it takes at most {figure(slowest)} times as long as the built-in.
        In a new process, from the text to a first density and gradient takes at most
        {figure(compiling)} ms.
        These generators are no chain. They stand over a Weibull, beside jitted JAX with a density simplified by hand.
        Each sums every point."""
    yield table(["Formula", *(f"{key.split()[0]}, {int(key.split()[1]):,}" for key in contests)], map(row, others))


def survival(results: dict) -> Iterator[str]:
    small, large = results["regressions"].values()
    yield "## Censored fits and regression"
    yield """The `gbsg` data, with 686 rows. gfam searches, and each peer climbs once. R is timed in its own process."""
    yield beside_peers({f"`{model}`": times for model, times in results["fits"].items()}, "Model")
    rows = {
        "`gbsg` on 8 columns, `search=False`": small,
        "The same, by default": small | {"gfam": small["gfam, searched"]},
        "100,000 rows on 20 columns, by default": large,
    }
    yield beside_peers(rows, "Weibull regression")
    yield beside_peers(results["flexible"], "`gbsg` on 8 columns")
    yield "With 20 columns, as the rows grow. Two threads give the same bits as one."
    yield table(
        ["Rows", "ns a row", "Gain from a second thread", "Peak memory, in design matrices"],
        (
            [f"{int(n):,}", *(figure(each[key]) for key in ("ns", "gain", "copies"))]
            for n, each in results["growth"].items()
        ),
    )


def discovery(results: dict) -> Iterator[str]:
    yield "## Discovery"
    yield f"""The default search of {results["tried"]:,} families on the 101 Kevlar lives takes
        {figure(results["two"])} s in two processes, and {figure(results["one"])} s in one, which then
        holds {figure(results["MB"])} MB. [Discovery](discovery.md#what-it-finds) sets it beside
        brute force."""


def series(taylor: dict, exact: dict, proofs: dict) -> Iterator[str]:
    def row(tol: str, each: dict) -> list[object]:
        counts = (each[key] for key in ("models", "converged", "converged without exact", "most terms"))
        return [
            tol,
            *counts,
            f"{each['median terms']:.0f}",
            figure(each["median ms"]),
            figure(each["worst ms"]),
        ]

    yield "## Series"
    yield "`expansion()` of 18 generators and families, with parameters from 0.1 to 10."
    header = ["Models", "Converged", "With `exact=False`", "Most terms", "Median terms", "Median ms"]
    yield table(["`tol`", *header, "Worst ms"], (row(*item) for item in exact["tolerances"].items()))
    plain, blocks = (figure(ns) for ns in exact["cdf ns"].values())
    yield f"""At 150 terms, `cdf` takes {plain} ns a point, or {blocks} with exact weights. A Taylor series of
        500 terms takes {figure(taylor["gfam"])} ms, {judged(ratio(taylor))} times faster than the same arithmetic
        in mpmath. The whole of `expansion()`, which also chooses the cut and measures the error, takes
        {figure(taylor["expansion"])} ms."""
    yield f"""`prove()` was asked of {proofs["models"]} default expansions: four of each generator, and eight stacks,
        mixtures and typed formulas. It proved {proofs["proved"]}, and the stated error held for
        {proofs["stated error held"]}. The median proof takes {figure(proofs["median s"])} s and the slowest
        {figure(proofs["worst s"])} s. The widest enclosure is {proofs["widest enclosure"]:.0%} of the error.
        One density to 50 digits takes {figure(proofs["precise ms"]["50"])} ms."""


def embedding(printed: str) -> Iterator[str]:
    yield "## Inside other libraries"
    yield printed


def reading(printed: str) -> Iterator[str]:
    yield "## Reading a file"
    yield """The whole of `gfam fit` on a million rows, beside a script that reads them with pandas, given the right
        options, and fits the same. Here the ratio is gfam's time over the script's."""
    yield printed
