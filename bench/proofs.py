"""`prove()` over the catalogue, stacks, mixtures and typed formulas: the share proved, how closely, and the times.

Each generator gets four sets of parameters, log-uniform from 0.1 to 10, and is expanded with the defaults.
"""

import time
import warnings
from itertools import islice

import numpy as np
from expansions import BASE, DRAWS, models
from timing import main

import gfam

EVERY = DRAWS // 4  # so four draws of each generator
OTHERS = (
    "gamma_g(mo_tlhl_g({0}, b=2, delta=0.5), a=1.5)",
    "wtl_g(beta_g({0}, a=2, b=3), alpha=0.5, beta=1.5)",
    "transmuted_g(tiiehl_mo_g({0}, a=2, delta=4), lam=-0.5)",
    "mixture(wtl_g({0}, alpha=0.5, beta=2), exp_g({0}, power=9), weight=0.3)",
    "order_statistic({0}, i=50, n=100)",
    "formula_g({0}, 'sin(pi / 2 * G^a)', a=1.7)",
    "formula_g({0}, 'G * (1 - log(G))')",
    "formula_g({0}, '2 / pi * atan((G / (1 - G))^a)', a=3)",
)


def proved(dist: gfam.Distribution) -> tuple[float, float, bool]:
    """The seconds, the relative width of the enclosure, and whether the stated error held."""
    series = dist.expansion()
    stated, start = series.error, time.process_time()
    try:
        lower, upper = series.prove()
    except ArithmeticError:
        lower = upper = np.nan
    return time.process_time() - start, (upper - lower) / max(lower, series.tol / 5), upper <= stated


def precise_ms(digits: int) -> float:
    """For one density of `wtl_g(weibull)`."""
    precise, points = gfam.wtl_g(BASE, 2, 2).precise(digits), np.linspace(0.5, 3, 200)
    start = time.process_time()
    for x in points:
        precise.pdf(x)
    return 1e3 * (time.process_time() - start) / len(points)


def measure() -> dict:
    warnings.simplefilter("ignore", gfam.AccuracyWarning)
    dists = [*islice(models(), 0, None, EVERY), *(gfam.parse(text.format(BASE)) for text in OTHERS)]
    seconds, widths, held = np.array([proved(dist) for dist in dists]).T
    return {
        "models": len(dists),
        "proved": int(np.isfinite(widths).sum()),
        "stated error held": int(held.sum()),
        "widest enclosure": float(np.nanmax(widths)),
        "median s": float(np.median(seconds)),
        "worst s": float(seconds.max()),
        "slowest": repr(dists[seconds.argmax()]),
        "precise ms": {str(digits): precise_ms(digits) for digits in (50, 1000)},
    }


if __name__ == "__main__":
    main(measure)
