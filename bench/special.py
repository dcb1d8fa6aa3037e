"""Laws with a normal, gamma or beta step, beside SciPy's ufuncs and NumPy's samplers; and the first Hessian."""

from functools import partial

import numpy as np
from formulas import FORMULAS
from scipy import special
from timing import best_seconds, first_seconds, main

import gfam

N = 100_000
RNG = np.random.default_rng(0)
ROOT_2 = np.sqrt(2)


def birnbaum_saunders(z: np.ndarray) -> np.ndarray:
    return np.square(0.25 * z + np.sqrt(0.0625 * z * z + 1))


PEERS = {  # cdf, ppf and rvs
    gfam.normal(0, 1): (special.ndtr, special.ndtri, partial(RNG.normal, 0, 1)),
    gfam.lognormal(0, 1): (
        lambda x: special.ndtr(np.log(x)),
        lambda p: np.exp(special.ndtri(p)),
        partial(RNG.lognormal, 0, 1),
    ),
    gfam.birnbaum_saunders(0.5, 1): (
        lambda x: special.ndtr((2 * x - 2) / np.sqrt(x)),
        lambda p: birnbaum_saunders(special.ndtri(p)),
        lambda n: birnbaum_saunders(RNG.standard_normal(n)),
    ),
    gfam.generalized_half_normal(1.5, 1): (
        lambda x: special.erf(x**1.5 / ROOT_2),
        lambda p: (ROOT_2 * special.erfinv(p)) ** (2 / 3),
        lambda n: np.abs(RNG.standard_normal(n)) ** (2 / 3),
    ),
}
PEERS |= {
    gfam.gamma(a, 1): tuple(partial(f, a) for f in (special.gammainc, special.gammaincinv, RNG.standard_gamma))
    for a in (0.3, 2.5, 300, 1e5)
}
PEERS |= {
    gfam.beta_g(gfam.uniform(1), a, b): tuple(partial(f, a, b) for f in (special.betainc, special.betaincinv, RNG.beta))
    for a, b in ((0.5, 0.7), (2.2, 5.5), (200, 300))
}

DATA = {"exact": "x", "right-censored": "gfam.Sample(x, x < 3)", "intervals": "gfam.Sample.intervals(x, x + 0.2)"}


def law(dist: gfam.Distribution) -> dict[str, dict[str, float]]:
    """Nanoseconds a point."""
    times, arguments = {}, (PEERS[dist][2](N), RNG.random(N), N)
    ours = {"cdf": dist.cdf, "ppf": dist.ppf, "rvs": partial(dist.rvs, rng=RNG)}
    for (name, own), peer, argument in zip(ours.items(), PEERS[dist], arguments, strict=True):
        if name != "rvs":
            np.testing.assert_allclose(own(argument), peer(argument), rtol=1e-9, atol=1e-14)
        seconds = best_seconds({"gfam": partial(own, argument), "peer": partial(peer, argument)}, 3)
        times[name] = {who: each / N * 1e9 for who, each in seconds.items()}
    return times


def first_hessian(model: str, theta: tuple[float, ...], data: str) -> float:
    """Milliseconds."""
    setup = f"x = np.linspace(0.2, 3.5, 100); like = gfam.parse({model!r}).likelihood({data})"
    return 1e3 * first_seconds(setup, f"like.hessian(np.array({theta}))")


def measure() -> dict:
    return {
        "first": {name: [first_hessian(f.text, f.theta, data) for f in FORMULAS] for name, data in DATA.items()},
        "laws": {repr(dist): law(dist) for dist in PEERS},
    }


if __name__ == "__main__":
    main(measure)
