"""Everyday calls beside what a user would otherwise run. Milliseconds.

A row is a function of a random generator that returns two calls, gfam's and the peer's, which must agree. To time only
some rows, give a part of their name as the argument.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
from scipy import integrate, optimize, special, stats
from timing import best_seconds, main

import gfam

Calls = tuple[Callable[[], object], Callable[[], object]]
Maker = Callable[[np.random.Generator], Calls]
ROWS: dict[str, tuple[Maker, str, float]] = {}
WEIBULL = gfam.weibull(shape=1.7, scale=3)


def row(name: str, peer: str, tolerance: float = 1e-9) -> Callable[[Maker], Maker]:
    def register(make: Maker) -> Maker:
        ROWS[name] = make, peer, tolerance
        return make

    return register


@row("Mean lives of 100,000 Weibulls", "SciPy")
def mean_lives(rng):
    scale = rng.lognormal(size=100_000)
    return lambda: WEIBULL.bind(scale=scale).mean(), lambda: stats.weibull_min.mean(1.7, scale=scale)


@row("Restricted means of 20,000 Weibulls", "SciPy's gammainc")
def restricted_means(rng):
    scale = rng.lognormal(1, 0.5, 20_000)
    return (
        lambda: WEIBULL.bind(scale=scale).restricted_mean(4),
        lambda: scale * special.gamma(1 + 1 / 1.7) * special.gammainc(1 / 1.7, (4 / scale) ** 1.7),
    )


@row("Variances of 10,000 gammas", "SciPy")
def variances(rng):
    shape, scale = rng.uniform(0.5, 5, (2, 10_000))
    return lambda: gfam.gamma(shape, scale).var(), lambda: stats.gamma.var(shape, scale=scale)


@row("Means of 1,000 mixtures", "SciPy, part by part")
def mixture_means(rng):
    mu, sigma = rng.uniform(0.2, 1, (2, 1000))
    return (
        lambda: gfam.mixture(gfam.lognormal(mu, sigma), WEIBULL, 0.2).mean(),
        lambda: 0.2 * stats.lognorm.mean(sigma, scale=np.exp(mu)) + 0.8 * stats.weibull_min.mean(1.7, scale=3),
    )


@row("Means of 100 beta-lognormals", "quad", 1e-7)
def generated_means(rng):
    a, b = rng.uniform(1, 4, (2, 100))

    def by_hand(a, b):
        def integrand(z):
            return np.exp(0.6 * z + (a - 1) * special.log_ndtr(z) + (b - 1) * special.log_ndtr(-z) - z * z / 2)

        return integrate.quad(integrand, -np.inf, np.inf)[0] / special.beta(a, b) / np.sqrt(2 * np.pi)

    return lambda: gfam.beta_g(gfam.lognormal(0, 0.6), a, b).mean(), lambda: list(map(by_hand, a, b))


@row("Means of 1,000 typed generators, each checked", "the built-in generator")
def typed_means(rng):
    typed = gfam.formula_g(WEIBULL, "G * (1 + lam * (1 - G))", domains={"lam": (-1, 1)})
    ours, theirs = (np.random.default_rng(1) for _ in range(2))  # new values in each call, as a check is cached
    return (
        lambda: typed.bind(lam=ours.uniform(-1, 1, 1000)).mean(),
        lambda: gfam.transmuted_g(WEIBULL, theirs.uniform(-1, 1, 1000)).mean(),
    )


@row("Median lives from 10,000 ages", "SciPy's truncweibull_min")
def conditional_medians(rng):
    ages = rng.uniform(0.1, 6, 10_000)
    return (
        lambda: gfam.truncated(WEIBULL, ages).median(),
        lambda: stats.truncweibull_min.median(1.7, ages / 3, np.inf, scale=3),
    )


@row("Weibull survival, 200 times by 5,000 units", "NumPy")
def survival_grid(rng):
    (shape, scale), times = rng.uniform(0.8, 4, (2, 5000)), np.geomspace(0.05, 3, 200)[:, None]
    return lambda: gfam.weibull(shape, scale).sf(times), lambda: np.exp(-((times / scale) ** shape))


def eight_normals(rng):
    parts = np.column_stack([rng.uniform(0, 25, 8), rng.uniform(1, 2.5, 8)])
    ours = gfam.normal(*parts[0])
    for count, part in enumerate(parts[1:], 2):
        ours = gfam.mixture(gfam.normal(*part), ours, 1 / count)
    return ours, stats.Mixture([stats.Normal(mu=mu, sigma=sigma) for mu, sigma in parts])


@row("Mixture of 8 normals, cdf at 100,000 points", "SciPy's Mixture")
def mixture_cdf(rng):
    (ours, theirs), x = eight_normals(rng), rng.uniform(-3, 28, 100_000)
    return lambda: ours.cdf(x), lambda: theirs.cdf(x)


@row("Mixture of 8 normals, 20,000 quantiles", "SciPy's Mixture", 1e-7)
def mixture_quantiles(rng):
    (ours, theirs), p = eight_normals(rng), rng.random(20_000)
    return lambda: ours.ppf(p), lambda: theirs.icdf(p)


@row("Mixture of 8 normals, 500,000 draws", "SciPy's Mixture", 1e-2)
def mixture_draws(rng):
    ours, theirs = eight_normals(rng)
    return lambda: ours.rvs(500_000, rng).mean(), lambda: theirs.sample(500_000, rng=rng).mean()


@row("A SciPy base, log-density at 100,000 points", "SciPy")
def scipy_density(rng):
    frozen, x = stats.nct(5, 1), rng.normal(1, 1, 100_000)
    return lambda: gfam.from_scipy(frozen).logpdf(x), lambda: frozen.logpdf(x)


@row("A SciPy base, fitted to 5,000 points", "SciPy's fit", 1e-6)
def scipy_fit(rng):
    x = stats.chi.rvs(3.5, scale=2, size=5000, random_state=rng)
    return (
        lambda: gfam.fit(gfam.from_scipy(stats.chi, loc=0), x).loglik,
        lambda: stats.chi.logpdf(x, *stats.chi.fit(x, floc=0)).sum(),
    )


@row("A SciPy base whose end moves, fitted to 300 points", "SciPy's fit", 1e-6)
def scipy_fit_with_an_end(rng):
    x = stats.genextreme.rvs(0.15, 20, 4, size=300, random_state=rng)
    return (
        lambda: gfam.fit(gfam.from_scipy(stats.genextreme), x).loglik,
        lambda: stats.genextreme.logpdf(x, *stats.genextreme.fit(x)).sum(),
    )


@row("Least squares on 100,000 points", "SciPy's least_squares", 1e-6)
def large_distance(rng):
    model, x = gfam.exp_g(gfam.weibull()), gfam.exp_g(WEIBULL, 0.6).rvs(100_000, rng)

    def by_hand():
        ordered, positions = np.sort(x), np.arange(1, len(x) + 1) / (len(x) + 1)
        found = optimize.least_squares(
            lambda p: (-np.expm1(-((ordered / p[2]) ** p[1]))) ** p[0] - positions, [1, 1, 2]
        )
        return found.x

    return lambda: list(gfam.fit(model, x, method="ols").params.values()), by_hand


def weibull_lives(rng, rows, columns):
    """A regression, and the same by Newton's method in the concave coordinates, shape and shape times coefficient."""
    table = {f"z{k}": rng.normal(size=rows) for k in range(columns)}
    lives = np.exp(sum(table.values()) / columns) * rng.weibull(1.4, rows)

    def by_hand():
        design = np.column_stack([np.log(lives), -np.ones(rows), *(-column for column in table.values())])
        theta, step = np.eye(columns + 2)[0], np.inf
        while np.abs(step).max() > 1e-8:
            hazard = np.exp(design @ theta)
            gradient, information = (1 - hazard) @ design, design.T * hazard @ design
            gradient[0] += rows / theta[0]
            information[0, 0] += rows / theta[0] ** 2
            theta = theta + (step := np.linalg.solve(information, gradient))
        return np.r_[np.log(theta[0]), theta[1:] / theta[0]]

    return lambda: gfam.regress(gfam.weibull(), lives, table, on={"scale": list(table)}), by_hand, table


@row("A regression of 4,000 rows on 150 columns", "Newton in NumPy", 1e-7)
def wide_regression(rng):
    regress, by_hand, _ = weibull_lives(rng, 4000, 150)
    return lambda: list(regress().coef.values()), by_hand


@row("Wald bands of a regression, 80 times by 4,000 rows", "NumPy")
def regression_bands(rng):
    regress, _, table = weibull_lives(rng, 4000, 8)
    fit, times = regress(), np.geomspace(0.05, 3, 80)[:, None]

    def by_hand():
        design, (log_shape, *slopes) = np.column_stack([np.ones(4000), *table.values()]), fit.coef.values()
        shape, cov = np.exp(log_shape), fit.cov
        log_hazard = shape * (np.log(times) - design @ slopes)
        variance = log_hazard**2 * cov[0, 0] - 2 * shape * log_hazard * (design @ cov[0, 1:])
        margin = special.ndtri(0.975) * np.sqrt(variance + shape**2 * np.sum(design @ cov[1:, 1:] * design, axis=1))
        return np.exp(-np.exp([log_hazard + margin, log_hazard - margin]))

    return lambda: list(fit.band("sf", times, table, method="wald")), by_hand


@row("Wald limits of the median life in 20,000 rows", "NumPy", 1e-2)  # the two agree to first order
def limits_by_row(rng):
    regress, _, table = weibull_lives(rng, 20_000, 4)
    fit = regress()

    def by_hand():
        design, (log_shape, *slopes) = np.column_stack([np.ones(20_000), *table.values()]), fit.coef.values()
        shift = np.log(np.log(2)) / np.exp(log_shape)
        gradient = np.column_stack([np.full(20_000, -shift), design])
        margin = special.ndtri(0.975) * np.sqrt(np.sum(gradient @ fit.cov * gradient, axis=1))
        return np.exp(design @ slopes + shift + [-margin, margin])

    return lambda: list(fit.interval(lambda dist: dist.median(), table, method="wald")), by_hand


@row("Profile band of `wtl_g`, with ridges, 100 times", "a search for each time", 1e-4)
def band_on_ridges(rng):
    truth = gfam.wtl_g(WEIBULL, 1.2, 0.9)
    with warnings.catch_warnings(action="ignore", category=gfam.FitWarning):
        fit, times = gfam.fit(gfam.wtl_g(gfam.weibull()), truth.rvs(60, rng)), truth.ppf(np.linspace(0.01, 0.99, 100))
    return lambda: list(fit.band("sf", times)), lambda: np.transpose([list(fit.band("sf", time)) for time in times])


@row("Profile band of a lognormal, 100 times", "its contour in closed form", 1e-5)
def profile_band(rng):
    logs, times = rng.normal(size=80), np.geomspace(0.1, 10, 100)
    fit, cut = gfam.fit(gfam.lognormal(), np.exp(logs)), special.ndtri(0.975) ** 2 / len(logs)

    def by_hand():
        ratio = np.linspace(0.7, 1.4, 3000)  # of sigma to its estimate
        reach = ratio**2 * (cut + 1 - 2 * np.log(ratio)) - 1
        ratio, reach = ratio[reach > 0], np.sqrt(reach[reach > 0])
        z = (np.log(times)[:, None] - logs.mean()) / logs.std()
        return special.ndtr([((z - reach) / ratio).min(axis=1), ((z + reach) / ratio).max(axis=1)])

    return lambda: list(fit.band("cdf", times, method="profile")), by_hand


@row("Four models compared on 20,000 points", "their fits alone")
def comparison(rng):
    x, models = rng.gamma(1.8, size=20_000), [gfam.weibull(), gfam.gamma(), gfam.lognormal(), gfam.frechet()]
    return lambda: gfam.compare(models, x)["aic"], lambda: sorted(gfam.fit(model, x).aic for model in models)


@row("A gamma fitted to a million points", "SciPy's fit", 1e-6)
def large_fit(rng):
    x = rng.gamma(1.8, size=10**6)
    return lambda: gfam.fit(gfam.gamma(), x).params["shape"], lambda: stats.gamma.fit(x, floc=0)[0]


def measure() -> dict:
    table = {}
    for name, (make, peer, tolerance) in ROWS.items():
        if all(text in name for text in sys.argv[1:]):
            ours, theirs = make(np.random.default_rng(0))
            np.testing.assert_allclose(ours(), theirs(), rtol=tolerance, atol=tolerance, err_msg=name)
            seconds = best_seconds({"gfam": ours, peer: theirs}, 2)
            table[name] = {who: time * 1e3 for who, time in seconds.items()}
    return table


if __name__ == "__main__":
    main(measure)
