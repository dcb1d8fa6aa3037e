"""The share of profile intervals' ends that are too short, found by refitting; and milliseconds for an interval.

An end is short if the model, with that parameter fixed at the end or beyond it, has a maximum or a bounded ridge above
the cut. The refits search from their own starts, with other seeds. The argument is the number of samples of each kind.
"""

import math
import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
from formulas import FORMULAS
from scipy import stats
from timing import main

import gfam

DROP = stats.chi2.isf(0.05, 1) / 2
SLACK = 0.01  # of log-likelihood, which moves the level from 95% to 95.06%
BEYOND = (1, 1.05, 1.5, 4)  # factors past an end
SIZES = (30, 100, 500)


def samples(dist: gfam.Distribution, count: int) -> Iterator[gfam.Sample]:
    """Of each size, complete and with a fifth censored."""
    for seed in range(count):
        for size in SIZES:
            x, stop = dist.rvs(size, rng=[seed, size]), dist.ppf(0.8)
            yield gfam.Sample(x)
            yield gfam.Sample(np.minimum(x, stop), x <= stop)


def highest(model: gfam.Distribution, sample: gfam.Sample, seed: int) -> float:
    try:
        fit = gfam.fit(model, sample, rng=seed)
    except ValueError:  # no start has a finite likelihood
        return -math.inf
    ridge = [fit.runaway.loglik] if fit.runaway and fit.runaway.kind != "spike" else []
    return max([optimum.loglik for optimum in fit.optima] + ridge, default=-math.inf)


def verdicts(fit: gfam.Fit, intervals: dict, sample: gfam.Sample) -> Iterator[str]:
    for name, ends in intervals.items():
        for end, direction in zip(ends, (-1, 1), strict=True):
            if not 0 < end < math.inf:
                yield "no summit" if math.isnan(end) else "open"
                continue
            models = [fit.model.bind(**{name: end * factor**direction}) for factor in BEYOND]
            best = max(highest(model, sample, seed) for seed, model in enumerate(models, 7))
            yield "short" if best > fit.loglik - DROP + SLACK else "right"


def measure() -> dict:
    warnings.simplefilter("ignore")
    count, results = int(sys.argv[1]) if sys.argv[1:] else 4, {}
    for formula in FORMULAS:
        tally, seconds = Counter(), []
        for sample in samples(formula.dist, count):
            fit, start = gfam.fit(formula.model, sample), time.process_time()
            intervals = fit.ci(method="profile")
            seconds.append((time.process_time() - start) / len(intervals))
            tally.update(verdicts(fit, intervals, sample))
        results[formula.text] = {
            "finite ends": tally["right"] + tally["short"],
            "short": tally["short"],
            "open": tally["open"],
            "no summit": tally["no summit"],
            "median ms": 1e3 * float(np.median(seconds)),
        }
    return results


if __name__ == "__main__":
    main(measure)
