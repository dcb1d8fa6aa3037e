"""Entries combined: random stacks, the families of the literature, T-X and order statistics."""

import mpmath
import numpy as np
import pytest
import reference
from accuracy import assert_accurate, freed, function_errors, likelihood_errors, points, quantile_errors, row, sample
from cases import OUTERS, seeded, spell, spread, stack
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from reference import LINKS, literature
from scipy import stats

import gfam

pytestmark = pytest.mark.usefixtures("instruction_set")
BASE = "weibull(shape=1.3, scale=2)"


def random_stack(seed):
    rng = seeded("stack", seed)
    return stack(rng, 1 + seed % 5, spread(rng, 0.4))


@pytest.mark.parametrize("text", [random_stack(seed) for seed in range(60)])
def test_a_random_stack_is_a_distribution(text):
    dist, p = gfam.parse(text), np.linspace(0.01, 0.99, 50)
    x = np.unique([*points(dist), *dist.ppf(p), *dist.support()])
    cdf, sf = dist.cdf(x), dist.sf(x)
    assert (cdf[0], cdf[-1]) == (0, 1)
    assert (np.diff(cdf) >= -1e-15).all()
    assert (np.diff(sf) <= 1e-15).all()
    assert (dist.pdf(x) >= 0).all()
    assert_allclose(cdf + sf, 1, rtol=1e-14)
    # A quantile need not be a double, so it is bracketed by its near neighbours.
    for quantiles in (dist.ppf(p), dist.isf(1 - p), dist.ilogcdf(np.log(p)), dist.ilogsf(np.log1p(-p))):
        margin = 1e-14 * np.abs(quantiles) + 1e-320
        assert (dist.cdf(quantiles - margin) < p + 1e-13).all()
        assert (dist.cdf(quantiles + margin) > p - 1e-13).all()


@pytest.mark.parametrize("text", [random_stack(seed) for seed in range(15)])
def test_a_random_stack_against_the_reference(text):
    dist, (model, theta) = gfam.parse(text), freed(text)
    x = points(dist, depths=(1, 1e3), fixed=())
    assert_accurate([*function_errors(text, x), *quantile_errors(text, x)], text)
    a, b = dist.ppf([0.1, 0.7])
    rows = [row(a), row(b, 1e300, weight=2)]
    _, gradient = reference.loglik(repr(model), model.free, theta, rows, hessian=False)
    assert_allclose(model.likelihood(sample(rows)).value_and_grad(theta)[1], gradient, 0, 1e-10 * abs(gradient).max())


@pytest.mark.parametrize("family", literature.FAMILIES, ids=lambda family: family.name)
def test_the_families_of_newdistns_and_mps(family):
    dist, x = gfam.parse(family.text), [1e-6, 0.01, 1.5, 6]
    with mpmath.workdps(120):
        cdf = [family.cdf(literature.base_cdf(point)) for point in x]
        expected = np.array([[mpmath.log(p), mpmath.log(1 - p)] for p in cdf], float).T
    assert_allclose([dist.logcdf(x), dist.logsf(x)], expected, rtol=2e-13)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("base", [BASE, "normal(loc=1, scale=2)"])
def test_tx_with_each_link(base, link):
    rng = seeded(base, link)
    text = f"tx({base}, {spell(rng.choice(OUTERS[link]), spread(rng, 0.5))}, link={link!r})"
    a, b = gfam.parse(text).ppf([0.2, 0.8])
    rows = [row(a), row(b, inf)]
    assert_accurate([*function_errors(text), *quantile_errors(text), *likelihood_errors(*freed(text), rows)], text)


@pytest.mark.parametrize(
    ("outer", "link", "message"),
    [
        (gfam.normal(), "odds", r"'odds' needs .* \(0, inf\).*normal\(\) is \(-inf, inf\)"),
        (gfam.kumaraswamy(), "cumhazard", r"is \(0, 1\)"),
        (gfam.exp_g(gfam.uniform()), "neglog", "depends on a free parameter"),
        (gfam.minimum(gfam.weibull(), gfam.uniform(2)), "odds", r"is \(0, 2\)"),
        (gfam.weibull(), "logit", r"'logit' needs .* \(-inf, inf\)"),
        (gfam.from_scipy(stats.gamma), "odds", "depends on a free parameter"),
        (gfam.from_scipy(stats.genpareto, loc=0), "odds", "depends on a free parameter"),
        (gfam.weibull(), "odd", "did you mean 'odds'"),
    ],
)
def test_tx_refuses_an_outer_that_does_not_suit_its_link(outer, link, message):
    with pytest.raises(ValueError, match=message):
        gfam.tx(gfam.weibull(), outer, link)


@pytest.mark.parametrize("late", [gfam.weibull(1.44, 0.11), gfam.weibull(1, 1e-3), gfam.uniform(12)], ids=repr)
def test_quantiles_just_before_a_second_risk_begins(late):
    x = -np.logspace(-14, -7, 3000)
    log_sf = stats.norm.logsf(x, 0.27, 0.05)
    assert_allclose(gfam.minimum(gfam.normal(0.27, 0.05), late).ilogsf(log_sf), x, rtol=0, atol=1e-14)


def test_a_constant_rate_ends_with_the_support():
    assert_array_equal(gfam.tx(gfam.exponential(1), gfam.exponential(2), "cumhazard").hazard([-1, np.nan]), [0, np.nan])
    assert_array_equal(gfam.exp_g(gfam.uniform(1), 2).reversed_hazard([-1, 2]), [inf, 0])


@pytest.mark.parametrize("i", [1, 2, 1000, 500_000, 999_999, 1_000_000])
def test_order_statistics_of_a_million(i):
    dist = gfam.parse(BASE).order_statistic(i, 1_000_000)
    text, x = repr(dist), points(dist, depths=(0.7, 5, 1e4), fixed=(1e-20, 1.5, 1e3))
    assert_accurate([*function_errors(text, x), *quantile_errors(text, x)], text)


def test_order_statistics_average_to_their_parent():
    dist, x = gfam.hlllw(0.8, 1.5, 2.2), [0.01, 1, 4]
    assert_allclose(np.mean([dist.order_statistic(i, 7).pdf(x) for i in range(1, 8)], axis=0), dist.pdf(x), rtol=1e-13)


@pytest.mark.parametrize(("i", "n"), [(0, 3), (4, 3), (1.5, 3), (1, inf), (True, 3), ([1, 4], 3), (1, 10**30)])
def test_order_statistic_refuses(i, n):
    with pytest.raises(ValueError, match=r"^(i|n|i and n) must be"):
        gfam.weibull().order_statistic(i, n)
