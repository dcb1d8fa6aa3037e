"""How often the default 95% intervals and Wald's hold the truth, for the worst parameter of each of the five families.

A sample with no interval is a miss. The argument multiplies the numbers of samples; 1 takes about four minutes.
"""

import sys
import warnings

import numpy as np
from formulas import FORMULAS
from timing import main

import gfam

SIZES = (30, 100, 500)
SAMPLES = (50, 40, 400, 600, 80)  # of each size, for each family: fewer where a profile must follow ridges


def coverage(formula, size: int, count: int) -> dict:
    truth, hits = np.array(formula.theta), {"default": [], "wald": []}
    for seed in range(count):
        fit = gfam.fit(formula.model, formula.dist.rvs(size, rng=[seed, size]))
        for name, method in (("default", None), ("wald", "wald")):
            lower, upper = np.transpose(list(fit.ci(method=method).values()))
            hits[name].append((lower <= truth) & (truth <= upper))
    return {"samples": count} | {name: float(np.mean(found, axis=0).min()) for name, found in hits.items()}


def measure() -> dict:
    warnings.simplefilter("ignore")
    factor = float(sys.argv[1]) if sys.argv[1:] else 1
    return {
        formula.text: {size: coverage(formula, size, round(factor * count)) for size in SIZES}
        for formula, count in zip(FORMULAS, SAMPLES, strict=True)
    }


if __name__ == "__main__":
    main(measure)
