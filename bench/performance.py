"""Run every benchmark, each in a process of its own, and write docs/performance.md."""

import os
import platform
import re
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from statistics import geometric_mean

from formulas import FORMULAS
from page import figure, judged, mean_ratio, mean_time, output, ratio, run, table, write
from performance_features import discovery, embedding, everyday, reading, series, survival, transforms, typed

from gfam._core import AVAILABLE, INSTRUCTION_SET

MODELS = [f"`{formula.text.partition('(')[0]}`" for formula in FORMULAS]
WORK = {"value": "Log-likelihood", "gradient": "With its gradient", "hessian": "Hessian"}
LAW_FUNCTIONS = ("cdf", "ppf", "rvs")
PLAIN = "every point"
FUNCTIONS = ("logpdf", "cdf", "ppf", "rvs")


def processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor()


def method() -> Iterator[str]:
    versions = ", ".join(f"{name} {version(name.lower())}" for name in ("NumPy", "SciPy", "JAX", "mpmath"))
    yield "# Performance"
    yield """`pip install ".[bench]" && python bench/performance.py` measures everything here and rewrites this page,
        in about a quarter of an hour. It needs GCC, and R on the PATH with survival and flexsurv.
        A ratio is the faster peer's time over gfam's, so above 1 gfam is faster, and a loss is in **bold**. Means are
        geometric."""
    yield f"""Hardware: {processor()}, {os.cpu_count()} cores, with the `{INSTRUCTION_SET}` kernels.
        Python {platform.python_version()}, {versions}. Everything but the threads runs on one core. The contenders take
        turns in one process, and each time is the least of several rounds. On a shared
        machine, expect a ratio to move by a fifth between runs."""
    yield f"""The models are {", ".join(f"`{formula.text}`" for formula in FORMULAS)}. The peers in
        [formulas.py](../bench/formulas.py) are simplified by hand, and for a likelihood they are given log x. They
        fail in the tails ([accuracy](accuracy.md)). Times leave out the [first call](#the-first-call), in which gfam
        writes a model's programs."""


def likelihood(results: dict, large: dict) -> Iterator[str]:
    def row(key: str, ours: str) -> list[str]:
        (work, n), contests = key.split(), results["contests"][key].values()
        ratios = [*(ratio(times, ours) for times in contests), mean_ratio(contests, ours)]
        return [WORK[work], f"{int(n):,}", *map(judged, ratios), figure(mean_time(contests, ours) * int(n) / 1e3)]

    def preparing(n: int) -> float:
        return mean_time(results["contests"][f"value {n}"].values(), "preparing") * n / 1e6

    header = ["Work", "n", *MODELS, "Mean", "gfam, µs a call"]
    yield "## The likelihood, beside NumPy and jitted JAX"
    yield """By default a large sample is [compressed](large-samples.md), and a call does not visit every point.
        The peers do."""
    yield table(header, (row(key, "gfam") for key in results["contests"]))
    yield f"""Compression is paid for once. Preparing a likelihood and taking its first value costs
        {figure(preparing(10_000))} ms for 10,000 points, and {figure(preparing(1_000_000))} ms for a million."""

    yield "### Large jobs"
    yield "On four million points, in units of one Hessian over every point."
    jobs = list(large["jobs"].values())
    rows = [
        [job, *(figure(each[job] / each["pass"]) for each in jobs), figure(mean_time(jobs, job) * 1e3)]
        for job in jobs[0]
        if job != "pass"
    ]
    yield table(["Job", *MODELS, "Mean, ms"], rows)
    yield f"""A fit of `{FORMULAS[0].text}` to a billion points in Dask takes {figure(large["billion"]["seconds"])} s on
        two threads, drawing them included, and the process holds at most {figure(large["billion"]["MB"])} MB."""

    yield "### The pass over every point"
    yield "This is `compress=False`, and what regressions, mixtures and typed formulas run on."
    yield table(header, (row(key, PLAIN) for key in results["contests"] if not key.endswith(" 100")))
    yield """The strongest peer is [C](../bench/vectorised_c.py) with `-O3 -ffast-math`, glibc's vector functions and a
        gradient in reverse mode. At a million points:"""
    leads = {
        w: [t["C"] / t[PLAIN] for t in results["contests"][f"{w} 1000000"].values()] for w in ("value", "gradient")
    }
    yield table(
        ["Beside C", *MODELS, "Mean"],
        ([WORK[work], *map(judged, [*each, geometric_mean(each)])] for work, each in leads.items()),
    )

    cost, rows = results["primitives"], []
    for name, formula in zip(MODELS, FORMULAS, strict=True):
        limit = formula.exps * cost["exp"] + formula.logs * cost["log"]
        taken = min(results["contests"][f"value {n}"][formula.text][PLAIN] for n in (10_000, 1_000_000))
        rows.append([name, formula.exps, formula.logs, figure(limit), figure(taken), figure(taken / limit)])
    yield f"""A vector exp takes {cost["exp"]:.2f} ns a point here, and a log {cost["log"]:.2f}. The limit counts the
        calls that a hand-written kernel could not avoid; a log that is only summed is free, as one log of a product
        serves many points. The rest of gfam's time goes to range checks, to sums, and to calls that a general
        chain makes where algebra for one model would not."""
    yield table(["Model", "exp", "log", "Limit, ns", "gfam, ns", "gfam / limit"], rows)


def builds(results: dict[str, dict]) -> Iterator[str]:
    def cell(contests: dict) -> str:
        return f"{figure(mean_time(contests.values(), PLAIN))} ns, ratio {judged(mean_ratio(contests.values(), PLAIN))}"

    yield "### Each build"
    yield """Means over every point at n = 10,000, with the build forced by `GFAM_SIMD`. The peers still use all that
        this processor has, so on a processor without it the ratios would be higher. The baseline has two lanes, and
        on x86 no fused multiply-add."""
    yield table(
        ["Build", *WORK.values()],
        ([f"`{name}`", *(cell(each["contests"][f"{work} 10000"]) for work in WORK)] for name, each in results.items()),
    )


def special(likelihoods: dict[str, dict], laws: dict[str, dict]) -> Iterator[str]:
    def means(results: dict) -> list[str]:
        return [judged(mean_ratio(each[name] for each in results.values())) for name in LAW_FUNCTIONS]

    builds, first = list(laws), laws[INSTRUCTION_SET]["first"]
    yield "## Normal, gamma and beta steps"
    yield """100,000 points drawn from each law, beside SciPy's ufuncs and NumPy's samplers. gfam draws by inversion, so
        that a seed keeps its draws, and NumPy by faster methods."""
    rows = [
        [f"`{text}`", *(judged(ratio(laws[build]["laws"][text][name])) for build in builds for name in LAW_FUNCTIONS)]
        for text in laws[INSTRUCTION_SET]["laws"]
    ]
    rows.append(["Mean", *(cell for build in builds for cell in means(laws[build]["laws"]))])
    yield table(["Law", *(f"`{name}`, {build}" for build in builds for name in LAW_FUNCTIONS)], rows)
    yield "`wtl_g` over the normal, the generalised half-normal and the Lindley: means at n = 10,000, beside JAX."
    contests = likelihoods[INSTRUCTION_SET]["special"]
    ways = {"By default": "gfam", "Over every point": PLAIN}
    yield table(
        ["", *WORK.values()],
        ([way, *(judged(mean_ratio(contests[work].values(), ours)) for work in WORK)] for way, ours in ways.items()),
    )
    yield "## The first call"
    yield "Milliseconds for a first Hessian in a new process. Data far in a tail then need the careful program too."
    yield table(["Data", *MODELS], ([name, *map(figure, times)] for name, times in first.items()))


def functions(results: dict) -> Iterator[str]:
    def row(name: str) -> list[str]:
        formulas, in_scipy = ([each[name] for each in results[peer].values()] for peer in ("NumPy", "SciPy"))
        beside_numpy = [*(judged(ratio(times)) for times in formulas), judged(mean_ratio(formulas))]
        return [f"`{name}`", *beside_numpy, *(judged(ratio(times)) for times in in_scipy)]

    yield "## Functions of a million points"
    yield """Beside the NumPy formula, and SciPy's `exponweib` and `burr12`. With AVX-512, NumPy's
        exp, log and power are vector code too, so a short formula leaves gfam little to save but memory traffic. In
        `rvs` both sides also pay for NumPy's uniform numbers."""
    yield table(["Function", *MODELS, "Mean", "`exponweib`", "`burr12`"], map(row, FUNCTIONS))
    scalar = results["scalar"]
    yield f"""One scalar `logpdf` takes {figure(scalar["gfam"] / 1e3)} µs, {judged(ratio(scalar))} times faster than
        SciPy's."""


def fitting(results: dict) -> Iterator[str]:
    def row(key: str, times: dict) -> list[str]:
        found = {True: "yes", False: "no", None: "there is none"}[times["peer finds it"]]
        names = (f"`{name}`" for name in (key.partition("(")[0], key.split()[-1]))
        return [*names, figure(times["gfam"]), figure(times["peer"]), judged(ratio(times)), found]

    yield "## Fitting"
    yield """gfam's default search, of dozens of starts, beside the one start of SciPy's `.fit` over the NumPy formula.
        gfam is slowest where climbs run far towards a spike, beyond its fast programs."""
    header = ["Model", "Data", "gfam, ms", "SciPy, ms", "Ratio", "SciPy finds the best interior maximum"]
    yield table(header, (row(*item) for item in results["fit"].items()))


def calculations(simulate: dict, moments: dict) -> Iterator[str]:
    def row(work: str, contests: dict, unit: str) -> list[str]:
        return [
            work,
            *(judged(ratio(each)) for each in contests.values()),
            f"{figure(mean_time(contests.values()))} {unit}",
        ]

    yield "## Simulation and moments"
    yield table(
        ["Work", *MODELS, "gfam, mean"],
        [
            row("A replicate of `simulate` at n = 200, beside L-BFGS-B", simulate, "ms"),
            row("Mean, variance, skewness and kurtosis to 1e-10, beside `quad`", moments, "µs"),
        ],
    )


def scaling(results: dict) -> Iterator[str]:
    yield "## Size, censoring, threads and import"
    yield """`dist.loglik(x)` for `wtl_g(weibull())`, which unlike a prepared likelihood also takes log x. The memory is
        what Python allocates; the kernels add some tens of kilobytes a thread."""
    sizes = ([f"{int(n):,}", figure(each["ns"]), f"{each['bytes']:,}"] for n, each in results["size"].items())
    yield table(["n", "ns a point", "Bytes allocated"], sizes)
    least, most = min(results["censoring"].values()), max(results["censoring"].values())
    yield f"With 30% of points right-censored, a likelihood costs {least:.2f} to {most:.2f} times as much."
    yield "Two threads give the same bits as one. A small call stays on one."
    gains = ([work, figure(gain)] for work, gain in results["threads"].items())
    yield table(["Work", "Gain from a second thread"], gains)
    imports = results["import"]
    yield f"""Importing gfam and evaluating a first density takes {imports["gfam"]:.0f} ms on top of NumPy's
        {imports["NumPy"]:.0f} ms, and loads no SciPy."""


def page() -> Iterator[str]:
    others = [name for name in reversed(AVAILABLE) if name != INSTRUCTION_SET]
    by_build = {INSTRUCTION_SET: run("likelihood")} | {name: run("likelihood", "10000", build=name) for name in others}
    fits = run("fitting")
    yield from method()
    yield from likelihood(by_build[INSTRUCTION_SET], run("large"))
    yield from builds(by_build)
    yield from functions(run("functions"))
    yield from special(
        by_build, {name: run("special", build=name) for name in by_build if name != "baseline" or not others}
    )
    yield from everyday(run("everyday"))
    yield from transforms(run("transforms"))
    yield from typed(run("typed"))
    yield from fitting(fits)
    yield from survival(run("survival"))
    yield from discovery(run("discovery"))
    yield from calculations(fits["simulate"], run("moments"))
    yield from series(run("series"), run("expansions"), run("proofs"))
    yield from embedding(output("embedding"))
    yield from reading(output("reading"))
    yield from scaling(run("scaling"))


if __name__ == "__main__":
    write("performance", page())
