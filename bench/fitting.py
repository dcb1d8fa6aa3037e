"""A searched fit beside SciPy's single start, and a simulation beside L-BFGS-B. Milliseconds."""

import warnings
from functools import partial

import numpy as np
from formulas import EHLOW, FORMULAS, HLLLW, MOTLHL, TIIEHL, WTL, Formula
from scipy import optimize, stats
from timing import best_seconds, main

import gfam

PAPERS = [
    (WTL(), ("phosphorus", "devices")),
    (EHLOW(), ("chemotherapy", "components")),
    (HLLLW(), ("electronics", "kevlar")),
    (TIIEHL(), ("remission", "conductors", "covid_canada")),
    (MOTLHL(), ("components", "kevlar")),
]
SIZE, REPLICATES = 200, 100


def searched_fit(formula: Formula, name: str) -> dict:
    class Law(stats.rv_continuous):
        def _logpdf(self, x, *theta):
            return formula.logpdf(np, np.log(x), *theta)

        def _fitstart(self, data):  # its usual start, spared an integration for the loc and scale that are fixed
            return (1.0,) * self.numargs + (0.0, 1.0)

    x, model = gfam.datasets.load(name), formula.model
    law = Law(a=0, shapes=", ".join(f"p{k}" for k in range(len(model.free))))
    calls = {"gfam": partial(gfam.fit, model, x), "peer": partial(law.fit, x, floc=0, fscale=1)}
    fit, theirs = calls["gfam"](), model.likelihood(x)(calls["peer"]()[:-2])
    found = bool(abs(theirs - fit.loglik) < 1e-3) if fit.status == "converged" else None
    return {who: seconds * 1e3 for who, seconds in best_seconds(calls, 5).items()} | {"peer finds it": found}


def simulation(formula: Formula) -> dict[str, float]:
    def by_lbfgs() -> None:
        rng = np.random.default_rng(0)
        for _ in range(REPLICATES):
            log_x = np.log(formula.ppf(rng.random(SIZE), *formula.theta))
            optimize.minimize(
                lambda theta, log_x: -formula.logpdf(np, log_x, *theta).sum(),
                formula.theta,
                args=(log_x,),
                method="L-BFGS-B",
                bounds=[(1e-8, None)] * len(formula.theta),
            )

    calls = {
        "gfam": partial(gfam.simulate, formula.dist, [SIZE], REPLICATES, formula.model, search=False, ci="wald"),
        "peer": by_lbfgs,
    }
    return {who: seconds / REPLICATES * 1e3 for who, seconds in best_seconds(calls, 3).items()}


def measure() -> dict:
    warnings.simplefilter("ignore")
    return {
        "fit": {f"{formula.text} {name}": searched_fit(formula, name) for formula, names in PAPERS for name in names},
        "simulate": {formula.text: simulation(formula) for formula in FORMULAS},
    }


if __name__ == "__main__":
    main(measure)
