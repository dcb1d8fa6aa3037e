"""What a transform or a mixture adds to a likelihood, in ns a point; and fits beside peers, in milliseconds."""

import warnings
from functools import partial

import numpy as np
import surpyval
from scipy import stats
from timing import best_seconds, main

import gfam

POINTS, FITTED = 10_000, 200
BASES = (gfam.weibull(1.5, 2), gfam.wtl_g(gfam.weibull(1.5, 2), 1.2, 0.8))
TRANSFORMS = {
    "shifted": partial(gfam.shifted, loc=1),
    "scaled": partial(gfam.scaled, scale=3),
    "powered": partial(gfam.powered, power=1.3),
    "reciprocal": gfam.reciprocal,
    "negated": gfam.negated,
    "log_of": gfam.log_of,
    "exp_of": gfam.exp_of,
    "truncated": partial(gfam.truncated, lower=0.5, upper=3),
    "cure": partial(gfam.cure, cured=0.3),
}


def evaluations(dist: gfam.Distribution, x: np.ndarray) -> dict:
    """`loglik` takes log x on every call, and a prepared likelihood takes it once if no parameter moves it."""
    likelihood = dist.bind(**dict.fromkeys(dist.params)).likelihood(x, compress=False)
    return {"loglik": partial(dist.loglik, x), "prepared": partial(likelihood, np.array([*dist.params.values()]))}


def per_point(dists: dict[str, gfam.Distribution], x: np.ndarray | None = None) -> dict[str, float]:
    p, calls = np.random.default_rng(0).uniform(0, 1, POINTS), {}
    for name, dist in dists.items():
        data = dist.ppf(p * dist.cdf(np.inf)) if x is None else x
        calls |= {f"{name} {way}": call for way, call in evaluations(dist, data).items()}
    return {name: seconds / POINTS * 1e9 for name, seconds in best_seconds(calls).items()}


def mixtures() -> dict:
    pairs = [(BASES[0], gfam.weibull(4, 3)), (gfam.normal(0, 1), gfam.normal(3, 2)), (BASES[1], gfam.lomax(3, 4))]
    results = {}
    for first, second in pairs:
        whole = gfam.mixture(first, second, 0.4)
        x = np.random.default_rng(0).uniform(0.2, 3.5, POINTS)
        results[repr(whole)] = per_point({"first": first, "second": second, "mixture": whole}, x)
    return results


def fits() -> dict:
    def by_mixture_model(x):
        model = surpyval.MixtureModel(dist=surpyval.Weibull, m=2)
        return model.fit(x) or model

    shifted = gfam.shifted(BASES[0], 10).rvs(FITTED, rng=0)
    mixed = gfam.mixture(gfam.weibull(1.5, 2), gfam.weibull(6, 10), 0.4).rvs(FITTED, rng=0)
    lives = gfam.cure(BASES[0], 0.6).rvs(FITTED, rng=0)
    times, censored = np.minimum(lives, 6), lives > 6
    contests = {
        "three-parameter Weibull": {
            "gfam": partial(gfam.fit, gfam.shifted(gfam.weibull()), shifted),
            "SciPy": partial(stats.weibull_min.fit, shifted),
            "SurPyval": partial(surpyval.Weibull.fit, shifted, offset=True),
        },
        "mixture of two Weibulls": {
            "gfam": partial(gfam.fit, gfam.mixture(gfam.weibull(), gfam.weibull()), mixed),
            "SurPyval": partial(by_mixture_model, mixed),
        },
        "Weibull with a cured share": {
            "gfam": partial(gfam.fit, gfam.cure(gfam.weibull()), gfam.Sample(times, ~censored)),
            "SurPyval": partial(surpyval.Weibull.fit, times, censored.astype(int), lfp=True),
        },
    }
    return {
        name: {who: seconds * 1e3 for who, seconds in best_seconds(calls, 3).items()}
        for name, calls in contests.items()
    }


def measure() -> dict:
    warnings.simplefilter("ignore")
    transformed = {
        repr(base): per_point({"base": base} | {name: transform(base) for name, transform in TRANSFORMS.items()})
        for base in BASES
    }
    return {"transforms": transformed, "mixtures": mixtures(), "fits": fits()}


if __name__ == "__main__":
    main(measure)
