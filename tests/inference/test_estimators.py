"""The seven estimators: each minimises its textbook criterion, and is consistent."""

import numpy as np
import pytest
from scipy import optimize, stats

import gfam

METHODS = ["mle", "ols", "wls", "cvm", "ad", "rtad", "ltad", "mps", "percentile", "moments", "lmoments"]


def criterion(method, law, x):
    n, cdf, sf = len(x), law.cdf(x), law.sf(x)
    j = np.arange(1, n + 1)
    match method:
        case "mle":
            return -law.logpdf(x).sum()
        case "ols":
            return np.sum((cdf - j / (n + 1)) ** 2)
        case "wls":
            return np.sum((n + 1) ** 2 * (n + 2) / (j * (n - j + 1)) * (cdf - j / (n + 1)) ** 2)
        case "cvm":
            return 1 / (12 * n) + np.sum((cdf - (2 * j - 1) / (2 * n)) ** 2)
        case "ad":
            return -n - np.sum((2 * j - 1) * (np.log(cdf) + np.log(sf[::-1]))) / n
        case "ltad":
            return 2 * law.cdf(x).sum() - (2 * np.arange(1, len(x) + 1) - 1) @ law.logcdf(x) / len(x)
        case "percentile":
            return np.sum((x - law.ppf(np.arange(1, len(x) + 1) / (len(x) + 1))) ** 2)
        case "moments":
            return sum(np.log(law.moment(r) / np.mean(x**r)) ** 2 for r in (1, 2))
        case "lmoments":  # the least of two Weibull lives is another
            own = law.mean() * np.array([1, 1 - 2 ** (-1 / law.args[0])])
            return np.sum((own - stats.lmoment(x, [1, 2])) ** 2)
        case "rtad":
            return n / 2 - 2 * cdf.sum() - np.sum((2 * j - 1) * np.log(sf[::-1])) / n
    spacings = np.diff(cdf, prepend=0, append=1)
    return -np.log(np.where(spacings > 0, spacings, np.append(law.pdf(x), 0))).sum()  # a tie counts as the density


@pytest.mark.parametrize("method", METHODS)
def test_estimate_minimises_the_textbook_criterion(method):
    x = np.sort(gfam.datasets.load("kevlar"))  # it has ties
    best = optimize.minimize(
        lambda theta: criterion(method, stats.weibull_min(theta[0], scale=theta[1]), x),
        [1, 1],
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-12},
    )
    fit = gfam.fit(gfam.weibull(), x[::-1], method=method)
    assert list(fit.params.values()) == pytest.approx(best.x, rel=1e-6)
    assert fit.loglik == pytest.approx(stats.weibull_min.logpdf(x, best.x[0], 0, best.x[1]).sum(), rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_consistency(method):
    """A hundred times the data gives about a tenth of the error."""
    truth = gfam.tiiehl_mo_g(gfam.weibull(shape=1.5, scale=1), a=2, delta=4)
    model = truth.bind(a=None, shape=None)
    study = gfam.simulate(truth, [100, 10_000], 25, model, [method], rng=1, search=False, ci="wald")
    small, large = np.reshape(study["rmse"], (2, 2))
    assert study["converged"] == [25] * 4
    assert (large < small / 5).all() and (large < 0.05).all()
    fit = gfam.fit(model, truth.rvs(50_000, rng=2), method=method)
    assert fit.params == pytest.approx({"a": 2, "shape": 1.5}, rel=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_weights_are_frequencies(method):
    x, counts = np.array([0.4, 1.1, 1.3, 2.0, 3.7]), np.array([2, 1, 3, 0, 2])
    weighted = gfam.fit(gfam.weibull(), gfam.Sample(x, weights=counts), method=method)
    assert weighted.params == pytest.approx(gfam.fit(gfam.weibull(), np.repeat(x, counts), method=method).params)


@pytest.mark.parametrize("method", METHODS[1:])
def test_the_others_refuse_censoring_and_use_the_bootstrap(method):
    with pytest.raises(ValueError, match="censored"):
        gfam.fit(gfam.weibull(), gfam.Sample([1, 2, 3, 4], [1, 1, 1, 0]), method=method)
    fit = gfam.fit(gfam.weibull(), gfam.datasets.load("conductors"), method=method)
    assert np.isnan(list(fit.se.values())).all()
    lower, upper = fit.ci(replicates=99)["shape"]
    assert 3 < lower < fit.params["shape"] < upper < 8
    with pytest.raises(ValueError, match="bootstrap"):
        fit.ci(method="wald")


def test_three_moments_of_each_kind_are_matched():
    x = gfam.datasets.load("kevlar")
    dist = gfam.fit(gfam.hlllw(), x, method="moments").dist
    assert dist.moment([1, 2, 3]) == pytest.approx([np.mean(x**r) for r in (1, 2, 3)], rel=1e-8)
    dist = gfam.fit(gfam.hlllw(), x, method="lmoments").dist
    own = dist.pwm(1, [0, 1, 2]) @ [[1, -1, 1], [0, 2, -6], [0, 0, 6]]
    assert own == pytest.approx(stats.lmoment(x, [1, 2, 3], standardize=False), rel=1e-8)


def test_moments_far_from_the_origin():
    x = gfam.normal(1e6, 2).rvs(30, rng=0)
    assert gfam.fit(gfam.normal(), x, method="moments").params == pytest.approx({"loc": x.mean(), "scale": x.std()})


def test_a_climb_starts_where_the_moments_exist():
    x = gfam.log_logistic(0.6, 1).rvs(50, rng=1)
    fit = gfam.fit(gfam.log_logistic(), x, method="moments", start={"shape": 0.6}, search=False)
    assert fit.params["shape"] > 2 and fit.dist.var() == pytest.approx(x.var())


def test_moments_that_cannot_be_matched():
    with pytest.warns(gfam.FitWarning):  # a Lomax has a coefficient of variation above 1
        assert gfam.fit(gfam.lomax(), [4, 5, 6], method="moments", search=False).status == "boundary"
    with pytest.raises(ValueError, match="moments"):
        gfam.fit(gfam.log_logistic(shape=0.5), [4, 5, 6], method="moments", search=False)
    with pytest.raises(ValueError, match="cured"):
        gfam.fit(gfam.cure(gfam.weibull()), [4, 5, 6], method="lmoments")


@pytest.mark.parametrize("method", ["mps", "ols", "wls", "ad", "percentile"])
def test_the_search_of_a_large_sample_finds_the_optimum_beside_the_truth(method):
    truth = gfam.wtl_g(gfam.weibull(1.3, 2), 1.4, 0.8)
    x = truth.rvs(30_000, rng=1)
    near = gfam.fit("wtl_g(weibull())", x, method=method, start=truth.params, search=False)
    found = gfam.fit("wtl_g(weibull())", x, method=method)
    assert found.status == near.status == "converged"
    assert found.params == pytest.approx(near.params, rel=1e-4)
