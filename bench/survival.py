"""Censored fits and regressions, beside R's survival and flexsurv, lifelines and SurPyval. Milliseconds."""

import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import lifelines
import numpy as np
import pandas as pd
import surpyval
from in_r import best_in_r
from timing import all_cores, best_seconds, main

import gfam

GBSG = gfam.datasets.table("gbsg")
TIME, EVENT = GBSG["rfstime"], GBSG["status"]
LIVES = gfam.Sample(TIME, EVENT)
COVARIATES = ["age", "meno", "size", "grade", "nodes", "pgr", "er", "hormon"]
COLUMNS = 20


def contest(calls: dict[str, Callable], in_r: dict[str, str], table: dict) -> dict:
    times, loglik = best_seconds(calls, 3), calls["gfam"]().loglik
    for name, call in in_r.items():
        times[name], theirs = best_in_r(call, table)
        assert -1e-6 < loglik - theirs < 0.1, f"{name} found {theirs}, and gfam {loglik}"
    return {who: seconds * 1e3 for who, seconds in times.items()}


def censored_fits() -> dict:
    def flexsurv(name: str) -> dict[str, str]:
        return {"flexsurv": f'flexsurvreg(Surv(rfstime, status) ~ 1, data = d, dist = "{name}")'}

    def calls(model: str, fitter: type | None, law: object) -> dict[str, Callable]:
        peers = {"lifelines": fitter and (lambda: fitter().fit(TIME, EVENT))}
        peers["SurPyval"] = law and partial(law.fit, TIME, 1 - EVENT)
        return {"gfam": partial(gfam.fit, gfam.parse(model), LIVES)} | {
            who: call for who, call in peers.items() if call
        }

    cases = {
        "weibull()": ("weibull", lifelines.WeibullFitter, surpyval.Weibull),
        "lognormal()": ("lnorm", lifelines.LogNormalFitter, surpyval.LogNormal),
        "gamma()": ("gamma", None, surpyval.Gamma),
        "generalized_gamma()": ("gengamma", lifelines.GeneralizedGammaFitter, None),
    }
    return {model: contest(calls(model, *peers), flexsurv(name), GBSG) for model, (name, *peers) in cases.items()}


def simulated(rows: int, columns: int) -> tuple[gfam.Sample, dict[str, np.ndarray]]:
    """Weibull lives, of which about 30% are censored."""
    rng = np.random.default_rng(0)
    table = {f"z{k}": rng.standard_normal(rows) for k in range(columns)}
    lives = np.exp(sum(table.values()) / columns) * rng.weibull(1.5, rows)
    stops = rng.exponential(2.5, rows)
    return gfam.Sample(np.minimum(lives, stops), lives <= stops), table


def weibull_on(sample: gfam.Sample, table: dict, **settings: bool) -> partial:
    return partial(gfam.regress, gfam.weibull(), sample, table, on={"scale": list(table)}, **settings)


def regressions() -> dict:
    table, formula = {name: GBSG[name] for name in COVARIATES}, f"Surv(rfstime, status) ~ {' + '.join(COVARIATES)}"
    frame = pd.DataFrame(table | {"time": TIME, "event": EVENT})
    calls = {
        "gfam": weibull_on(LIVES, table, search=False),
        "gfam, searched": weibull_on(LIVES, table),
        "lifelines": lambda: lifelines.WeibullAFTFitter().fit(frame, "time", "event"),
    }
    in_r = {"survreg": f"survreg({formula}, d)", "flexsurv": f'flexsurvreg({formula}, data = d, dist = "weibull")'}
    sample, wide = simulated(100_000, COLUMNS)
    data = wide | {"time": sample.lower, "event": np.isfinite(sample.upper)}
    return {
        "gbsg": contest(calls, in_r, GBSG),
        "large": contest({"gfam": weibull_on(sample, wide)}, {"survreg": "survreg(Surv(time, event) ~ ., d)"}, data),
    }


def flexible_regressions() -> dict:
    formula = f"Surv(rfstime, status) ~ {' + '.join(COVARIATES)}, data = d"
    spline = gfam.spline(knots=gfam.spline_knots(LIVES, 2))
    cases = {
        "Generalised gamma": (gfam.generalized_gamma(), "mu", f'flexsurvreg({formula}, dist = "gengamma")'),
        "Spline with two inner knots": (spline, spline.free[0], f"flexsurvspline({formula}, k = 2)"),
    }
    return {
        name: contest(
            {"gfam": partial(gfam.regress, model, LIVES, GBSG, on={on: COVARIATES})}, {"flexsurv": call}, GBSG
        )
        for name, (model, on, call) in cases.items()
    }


def growth(rows: int) -> dict[str, float]:
    """Nanoseconds a row, the gain from all cores, and the peak memory over that of the design matrix."""
    call = weibull_on(*simulated(rows, COLUMNS))
    tracemalloc.start()
    alone = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    one = best_seconds({"one": call}, 1)["one"]
    with all_cores():
        assert call().coef == alone.coef
        gain = one / best_seconds({"all": call}, 1)["all"]
    return {"ns": one / rows * 1e9, "gain": gain, "copies": peak / (8 * rows * COLUMNS)}


def measure() -> dict:
    warnings.simplefilter("ignore")
    sizes = {rows: growth(rows) for rows in (100_000, 1_000_000, 10_000_000)}
    return {"fits": censored_fits(), "regressions": regressions(), "flexible": flexible_regressions(), "growth": sizes}


if __name__ == "__main__":
    main(measure)
