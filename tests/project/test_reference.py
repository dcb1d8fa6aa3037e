"""The mpmath reference against closed forms and SciPy."""

import math

import mpmath
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from reference import literature
from scipy import stats

EXPONENTIAL = "exponential(scale=1)"
UNIFORM = "uniform(scale=1)"

SCIPY_TWINS = {
    "rayleigh(scale=2)": stats.rayleigh(scale=2),
    "weibull(shape=1.5, scale=2)": stats.weibull_min(1.5, scale=2),
    "frechet(shape=1.5, scale=2)": stats.invweibull(1.5, scale=2),
    "burr_xii(c=1.5, k=3, scale=2)": stats.burr12(1.5, 3, scale=2),
    "burr_iii(c=1.5, k=3, scale=2)": stats.burr(1.5, 3, scale=2),
    "power_function(shape=1.5, scale=2)": stats.powerlaw(1.5, scale=2),
    "gompertz(shape=1.5, scale=2)": stats.gompertz(1.5, scale=2),
    "normal(loc=-1, scale=2)": stats.norm(-1, 2),
    "lognormal(mu=0, sigma=2)": stats.lognorm(2),
    "generalized_half_normal(shape=1, scale=2)": stats.halfnorm(scale=2),
    "gamma(shape=0.1, scale=2)": stats.gamma(0.1, scale=2),
    "gamma(shape=1000, scale=2)": stats.gamma(1000, scale=2),
    "birnbaum_saunders(shape=1.5, scale=2)": stats.fatiguelife(1.5, scale=2),
    f"half_logistic_g({EXPONENTIAL})": stats.halflogistic(),
    f"beta_g({UNIFORM}, a=0.5, b=300)": stats.beta(0.5, 300),
    f"order_statistic({UNIFORM}, i=400000, n=1000000)": stats.beta(400000, 600001),
    f"tx({UNIFORM}, normal(loc=0, scale=0.5), link='logit')": stats.johnsonsb(0, 2),
    f"minimum({EXPONENTIAL}, {EXPONENTIAL})": stats.expon(scale=0.5),
}


@pytest.mark.parametrize("text", SCIPY_TWINS)
def test_bulk_agrees_with_scipy(text):
    twin = SCIPY_TWINS[text]
    assert reference.law(text).support == twin.support()
    for x in twin.ppf([0.01, 0.4, 0.99]):
        pdf, cdf, sf = twin.pdf(x), twin.cdf(x), twin.sf(x)
        assert_allclose(np.exp(reference.logs(text, x)[0]), [pdf, cdf, sf, pdf / sf], rtol=1e-11)


@pytest.mark.parametrize(
    ("text", "function", "x", "expected"),
    [
        (f"exp_g({EXPONENTIAL}, power=2)", "logsf", 1e9, math.log(2) - 1e9),
        ("exp_g(weibull(shape=2, scale=1), power=2)", "logpdf", 1e-200, math.log(4) + 3 * math.log(1e-200)),
        (f"order_statistic({EXPONENTIAL}, i=1, n=1000000)", "logsf", 1e300, -1e306),
        ("weibull(shape=1000, scale=1)", "loghazard", 1e308, math.log(1000) + 999 * math.log(1e308)),
        ("gompertz(shape=1, scale=1)", "loghazard", 1e300, 1e300),
        ("tx(gompertz(shape=1, scale=1), lomax(shape=1, scale=1), link='odds')", "loghazard", 1e9, 1e9),
        ("gamma(shape=2, scale=1)", "logcdf", 5e-324, 2 * math.log(5e-324) - math.log(2)),
        ("normal(loc=0, scale=1)", "logpdf", 0, -math.log(2 * math.pi) / 2),
        ("normal(loc=0, scale=1)", "loghazard", 1e200, math.log(1e200)),
        (f"transmuted_g({EXPONENTIAL}, lam=1)", "logsf", 1e9, -2e9),
        (f"poisson_g({EXPONENTIAL}, lam=0)", "logpdf", 3, -3),
        (UNIFORM, "logpdf", 2, -math.inf),
    ],
)
def test_extremes_agree_with_closed_forms(text, function, x, expected):
    assert_allclose(float(getattr(reference.law(text), function)(x)), expected, rtol=1e-15)


def test_scale_is_size_plus_condition_number():
    _, scales = reference.logs("weibull(shape=2, scale=1)", 3)
    assert_allclose(scales.logsf, 9 + 18 + 18 + 18 * math.log(3), rtol=1e-9)


def test_censored_exponential_likelihood():
    # Two events in a total exposure of 9, and one known only to lie below 1.
    rows = [(2, 2, 2, 0.5), (3, None, 2, None), (None, 1, 1, None)]
    value, gradient, hessian = reference.loglik("weibull_ph(shape=1)", ["rate"], [0.5], rows)
    assert_allclose(value, 2 * math.log(0.5) - 4.5 + math.log(-math.expm1(-0.5)), rtol=1e-15)
    assert_allclose(gradient, [4 - 9 + 1 / math.expm1(0.5)], rtol=1e-15)
    assert_allclose(hessian, [[-8 - math.exp(0.5) / math.expm1(0.5) ** 2]], rtol=1e-15)


def test_recurring_names_are_numbered_outermost_first():
    model = reference.law("exp_g(tx(weibull(shape=2), gamma(), link='odds'))")
    assert model.free == ("power", "scale", "shape_2", "scale_2")


@pytest.mark.parametrize("family", literature.FAMILIES, ids=lambda family: family.name)
def test_published_families_are_chains(family):
    dist = reference.law(family.text)
    with mpmath.workdps(120):
        for x in (0.01, 1.5, 6):
            cdf = family.cdf(literature.base_cdf(x))
            assert abs(dist.logcdf(x) / mpmath.log(cdf) - 1) < 1e-40
            assert abs(dist.logsf(x) / mpmath.log(1 - cdf) - 1) < 1e-40
