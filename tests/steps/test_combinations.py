"""Parts whose supports differ, gaps and plateaus, long mixtures, and an x beyond the doubles."""

import math

import mpmath
import numpy as np
import pytest
from accuracy import assert_accurate, freed, function_errors, likelihood_errors, quantile_errors, row
from cases import BASELINES, GENERATORS, example, seeded, spread
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from reference import law
from scipy import stats

import gfam
from gfam._api.distribution import law_of
from gfam._evaluation.programs import compile_function

NORMAL, UNIFORM = gfam.normal(0, 1), gfam.uniform(1)
GAP = gfam.mixture(gfam.uniform(2), gfam.shifted(UNIFORM, 5), 0.5)
TWO_MODES = "mixture(normal(loc=0, scale=1), normal(loc=30, scale=1), weight=0.5)"


@pytest.mark.parametrize("name", BASELINES + GENERATORS)
def test_a_careful_program_is_exact_outside_the_support(name):
    """As a part of a combination, where no front end corrects it."""
    rng = seeded("outside", name)
    text = example(name, rng, spread(rng, 0.5))
    law, (lower, upper) = law_of(gfam.parse(text)), gfam.parse(text).support()
    x, out = np.array([lower - 1, -inf, upper + 1, inf]), np.empty((1, 4))
    for function, want in (("logcdf", [-inf, -inf, 0, 0]), ("logsf", [0, 0, -inf, -inf]), ("logpdf", [-inf] * 4)):
        compile_function(law.chain, len(law.values), function, False).run(law.values, {"x": x}, out)
        assert_array_equal(out[0], want, f"{function} of {text}")


def test_a_gamma_part_below_zero():
    dist = gfam.mixture(gfam.normal(0, 10), gfam.gamma(2, 1), weight=0.5)
    assert_allclose([dist.cdf(-12), dist.pdf(-12)], [stats.norm.cdf(-1.2) / 2, stats.norm.pdf(-1.2) / 20], rtol=1e-14)


@pytest.mark.parametrize(
    "base",
    [
        TWO_MODES,
        f"exp_g({TWO_MODES}, power=2.5)",
        f"negated(shifted({TWO_MODES}, loc=-30))",
        f"minimum({TWO_MODES}, shifted(weibull(shape=2, scale=1), loc=25))",
        f"truncated({TWO_MODES}, lower=-1, upper=31)",
        "marshall_olkin_g(cure(weibull(shape=2, scale=1.5), cured=0.3), delta=2)",
    ],
)
def test_a_truncation_where_the_cdf_is_flat(base):
    text, x = f"truncated({base}, lower=10, upper=20)", (10.001, 10.1, 12.0, 19.9)
    assert_accurate([*function_errors(text, x), *quantile_errors(text, x[:2])], text)
    assert_accurate(likelihood_errors(*freed(base), [row(1), row(7, 9)]), base)


def test_a_truncation_that_ends_in_a_gap():
    above, below = gfam.truncated(GAP, lower=3, upper=5.5), gfam.truncated(GAP, upper=3)
    assert (above.support(), below.support()) == ((5, 5.5), (0, 2))
    assert_allclose(above.ppf([0, 0.5, 1]), [5, 5.25, 5.5], rtol=1e-15)
    assert_allclose([above.pdf(5), below.pdf(2), above.tail_behaviour().lower.exponent], [2, 0.5, 1], rtol=1e-13)


def test_a_truncation_at_the_pole_of_a_part():
    """Beside 0 the gamma's mass is sqrt(x) / Gamma(3 / 2), of a total of 3 / 2."""
    lower = gfam.truncated(gfam.mixture(NORMAL, gfam.gamma(0.5, 1), 0.5), lower=0).tail_behaviour().lower
    assert_allclose([lower.exponent, lower.coefficient], [0.5, 1 / (1.5 * math.gamma(1.5))], rtol=1e-12)


def test_a_gap_in_the_outer_law_of_tx():
    outer = gfam.mixture(gfam.kumaraswamy(1, 1), gfam.truncated(gfam.exponential(1), 3), 0.5)
    dist = gfam.truncated(gfam.tx(gfam.exponential(1), outer, "odds"), lower=1)
    assert_allclose(dist.support(), [math.log(4), inf], rtol=1e-14)


@pytest.mark.parametrize("dist", [GAP, gfam.exp_g(GAP, 2)], ids=repr)
def test_the_hazard_falls_across_a_gap(dist):
    shape = dist.hazard_shape()
    assert shape == "increasing-decreasing-increasing"
    assert_allclose(shape.turning_points, [2, 3.5], rtol=1e-9)


def test_entropies_across_a_gap_and_a_plateau():
    """Parts that do not overlap give sum w^order exp((1 - order) H_part)."""
    assert_allclose(GAP.entropy(), 1.5 * math.log(2), rtol=1e-13)
    assert_allclose(GAP.renyi_entropy([0, 2]), np.log([3, 8 / 3]), rtol=1e-13)
    for part in (NORMAL, gfam.gamma(0.6, 1)):
        apart = gfam.mixture(gfam.negated(part), gfam.shifted(part, 100), 0.3)
        want = math.log(0.3**0.3 + 0.7**0.3) / 0.7 + part.renyi_entropy(0.3)
        assert_allclose(apart.renyi_entropy(0.3), want, rtol=1e-12)
        assert_allclose(apart.entropy(), stats.entropy([0.3, 0.7]) + part.entropy(), rtol=1e-12)
    assert_allclose(gfam.truncated(NORMAL, 1, 2).entropy(), stats.truncnorm(1, 2).entropy(), rtol=1e-12)


def normals(count):
    dist = NORMAL
    for k in range(1, count):
        dist = gfam.mixture(dist, gfam.normal(5 * k, 1), weight=k / (k + 1))
    return dist


def test_a_mixture_of_many_parts():
    dist, p = normals(30), np.linspace(0.001, 0.999, 200)
    x = dist.ppf(p)
    assert_allclose(stats.norm.cdf(x[:, None] - 5 * np.arange(30)).mean(1), p, rtol=1e-13)
    assert_allclose(dist.pdf(x), stats.norm.pdf(x[:, None] - 5 * np.arange(30)).mean(1), rtol=1e-12)


@pytest.mark.parametrize("name", ["logsf", "ppf"])
def test_a_mixtures_programs_grow_in_proportion_to_its_parts(name):
    def instructions(count):
        law = law_of(normals(count))
        return sum(map(len, compile_function(law.chain, len(law.values), name, False).listing["stages"]))

    assert instructions(24) < 2.1 * instructions(12)


@pytest.mark.parametrize(
    "base",
    [
        "shifted(lomax(shape=0.01, scale=1), loc=1)",
        "truncated(weibull(shape=0.01, scale=1), upper=3)",
        "truncated(lomax(shape=0.01, scale=1), lower=1)",
        "maximum(normal(loc=0, scale=1), log_logistic(shape=0.01, scale=1))",
        "exp_g(truncated(normal(loc=0, scale=1), lower=0), power=0.01)",
    ],
)
def test_the_log_of_an_x_beyond_the_doubles(base):
    text = f"log_of({base})"
    lower, upper = gfam.parse(text).support()
    x = tuple(point for point in (-2000.0, -740.0, 0.5, 720.0, 2000.0) if lower < point < upper)
    if "exp_g" in base:  # the reference cannot tell so small an x from the bound, but F is (x pdf(0) / (1 / 2))^0.01
        logs = 0.01 * (np.array(x[:2]) + float(mpmath.log(2 * mpmath.npdf(0))))
        assert_allclose(gfam.parse(text).logcdf(x[:2]), logs, rtol=1e-13)
        assert_allclose(gfam.parse(text).ilogcdf(logs), x[:2], rtol=1e-13)
    else:
        assert_accurate([*function_errors(text, x), *quantile_errors(text, x)], text)


@pytest.mark.parametrize(
    "text",
    [
        "transmuted_g(maximum(rayleigh(scale=0.02), power_function(shape=0.9, scale=400)), lam=-0.3)",
        "minimum(weibull(shape=2, scale=3), uniform(scale=2))",
        "marshall_olkin_g(mixture(shifted(lindley(theta=3), loc=-1), uniform(scale=2), weight=0.3), delta=2)",
        "poisson_g(shifted(truncated(normal(loc=0, scale=1), lower=-1, upper=2), loc=3), lam=2)",
    ],
)
def test_a_hessian_beside_an_end_that_moves(text):
    dist = gfam.parse(text)
    errors = likelihood_errors(*freed(text), [row(dist.ppf(1e-6)), row(dist.isf(1e-6))])
    assert_accurate(errors, text)


def test_a_density_of_its_own_is_not_taken_for_that_of_another_chart():
    """The normal's log-odds, read as a log cumulative hazard with no step between."""
    dist, odds = gfam.formula_g(NORMAL, "1 - exp(-G / (1 - G))"), stats.norm.cdf(0.3) / stats.norm.sf(0.3)
    assert_allclose(dist.pdf(0.3), stats.norm.pdf(0.3) / stats.norm.sf(0.3) ** 2 * math.exp(-odds), rtol=1e-13)


@pytest.mark.parametrize("far", ["normal(loc=900, scale=2)", "weibull(shape=3, scale=0.01)"])
def test_a_negligible_part_leaves_a_mixture_fast_and_exact(far):
    text = f"mixture(normal(loc=5, scale=1), {far}, weight=0.4)"
    dist, x = gfam.parse(text), np.array([1e-3, 5, 9, 20, 22, 24, 30, 400, 865, 875, 900, 935])
    for name in ("logcdf", "logsf", "loghazard"):
        expected = [float(getattr(law(text), name)(point)) for point in x]
        assert_allclose(getattr(dist, name)(x), expected, rtol=1e-12, atol=1e-300)
    fast = compile_function(law_of(dist).chain, 5, "cdf", True)
    assert fast.program.at(law_of(dist).vector, 5.0) == dist.cdf(5.0)


@pytest.mark.parametrize("weight", [0.1, 0.5, 0.9])
def test_the_fast_program_finds_the_quantiles_of_parts_that_lie_apart(weight):
    law, p = law_of(gfam.mixture(gfam.normal(0, 1), gfam.normal(10, 1), weight)), (np.arange(500) + 0.5) / 500
    x = np.empty(len(p))
    assert compile_function(law.chain, len(law.values), "ppf", True).run(law.values, {"x": p}, [x])
    cdf = weight * stats.norm.cdf(x) + (1 - weight) * stats.norm.cdf(x - 10)
    assert (abs(cdf / p - 1) < 4e-15 * (1 - np.log(p))).all()  # the root is solved for in log-odds


def test_quantiles_of_random_mixtures_where_a_part_has_none_in_the_fast_program():
    rng, p = np.random.default_rng(8), np.r_[np.geomspace(1e-9, 0.4, 40), 1 - np.geomspace(0.4, 1e-6, 20)]
    families = [(gfam.gamma, stats.gamma), (gfam.weibull, stats.weibull_min), (gfam.lomax, stats.lomax)]
    for pair in rng.integers(3, size=(60, 2)):
        numbers, weight = np.exp(rng.uniform([-3, -3], [3, 3], (2, 2))), rng.uniform(0.1, 0.9)
        x = gfam.mixture(*(families[k][0](*own) for k, own in zip(pair, numbers, strict=True)), weight).ppf(p)
        first, second = (families[k][1].cdf(x, a, scale=b) for k, (a, b) in zip(pair, numbers, strict=True))
        assert_allclose(weight * first + (1 - weight) * second, p, rtol=1e-11)


def test_quantiles_of_a_mixture_beyond_the_plateau_of_a_cured_part():
    x, beyond = gfam.mixture(gfam.cure(gfam.weibull(2, 1), 0.3), gfam.gamma(3, 2), 0.4).ppf([0.8, 0.95])
    assert 0.4 * 0.7 * stats.weibull_min.cdf(x, 2) + 0.6 * stats.gamma.cdf(x, 3, scale=2) == pytest.approx(0.8, 1e-13)
    assert beyond == inf


def test_a_cure_over_a_negated_base_keeps_its_plateau_at_infinity():
    dist = gfam.cure(gfam.negated(gfam.weibull(0.4, 2)), 0.3)
    assert_allclose(dist.sf([1, inf]), 0.3, rtol=1e-15)
