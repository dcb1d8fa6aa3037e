"""The normal, gamma and beta steps in each region of their kernels, and for shapes of any size."""

import math

import mpmath
import numpy as np
import pytest
from accuracy import (
    HUGE,
    TINY,
    assert_accurate,
    freed,
    function_errors,
    points,
    quantile_errors,
    reference_likelihood,
    row,
    sample,
)
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import gfam

pytestmark = pytest.mark.usefixtures("instruction_set")

# On both sides of each shape at which a kernel changes its method.
GAMMAS = [f"gamma(shape={a}, scale=1)" for a in (1e-30, 0.24, 0.26, 1, 19.9, 20, 48.5, 1e5)]
BETAS = [
    f"beta_g(logistic(loc=0, scale=1), a={a}, b={b})"
    for a, b in ((1e-20, 3), (1e-9, 1e-7), (0.2, 1e6), (1e9, 2), (39, 40), (40, 40), (20.1, 1e4), (1e5, 30))
]
OTHERS = ["normal(loc=0, scale=1)", "generalized_half_normal(shape=1.5, scale=1)", "lindley(theta=0.01)"]
SHAPES = [TINY, 1e-200, 0.5, 30, 1e20, 1e200, HUGE]
LEVELS = np.array([1e-300, 1e-20, 0.01, 0.5, 0.9, 1 - 1e-12])


@pytest.mark.parametrize("text", GAMMAS + BETAS + OTHERS)
def test_each_region(text):
    """Ten times as strict as the rest of the catalogue."""
    x = points(gfam.parse(text), depths=(0.7, 2, 8.9, 9.1, 11, 14, 190, 300), fixed=(0.99, 1.01))
    assert_accurate((what, 10 * miss) for what, miss in (*function_errors(text, x), *quantile_errors(text, x)))


@pytest.mark.parametrize("depth", [14, 300], ids=["fast", "careful"])
@pytest.mark.parametrize("text", GAMMAS + BETAS)
def test_derivatives_in_the_shapes(text, depth):
    dist, (model, theta) = gfam.parse(text), freed(text)
    x = [at for at in points(dist, depths=(0.7, 3, depth), fixed=(0.5,)) if abs(at) > 1e-300]
    for rows in ([row(at, inf) for at in x], [row(-inf, at) for at in x]):
        like, scale = model.likelihood(sample(rows)), np.where(theta, theta, 1)
        _, gradient, hessian = reference_likelihood(model, theta, tuple(rows))
        for got, want in (
            (like.value_and_grad(theta)[1] * scale, gradient * scale),
            (like.hessian(theta) * np.outer(scale, scale), hessian * np.outer(scale, scale)),
        ):
            assert_allclose(got, want, rtol=0, atol=1e-11 * np.abs(want).max())


@pytest.mark.parametrize("a", [1e16, 1e24, 2.0**100])
def test_a_huge_gamma_is_normal_with_its_skewness(a):
    x = a + math.sqrt(a) * np.array([-30, -3, -0.5, 0, 1, 8, 30])
    with mpmath.workdps(60):  # Wilson and Hilferty's score is out by z^3 / (100 a)
        z = np.array([float((mpmath.cbrt(mpmath.mpf(at) / a) - 1 + 1 / mpmath.mpf(9 * a)) * 3 * a**0.5) for at in x])
    dist = gfam.gamma(a, 1)
    assert_allclose(dist.logcdf(x), special.log_ndtr(z), rtol=1e-12)
    assert_allclose(dist.logsf(x), special.log_ndtr(-z), rtol=1e-12)
    assert_allclose(dist.ppf(special.ndtr(z[1:5])), x[1:5], rtol=4e-16)


@pytest.mark.parametrize("a", [1e16, 1e100, 1e300, HUGE])
def test_a_huge_symmetric_beta_has_normal_log_odds(a):
    z, dist = np.array([-30, -3, -0.5, 0, 1, 8]), gfam.beta_g(gfam.logistic(0, 1), a, a)
    x = z * math.sqrt(2) / math.sqrt(a)
    assert_allclose(dist.ilogcdf(special.log_ndtr(z)) * math.sqrt(a / 2), z, rtol=1e-12, atol=1e-13)
    assert_allclose(dist.logcdf(x), special.log_ndtr(z), rtol=1e-12)


@pytest.mark.parametrize("a", [TINY, 4e-308, 1e-200, 1e-99])
def test_a_tiny_gamma_has_the_tail_of_the_exponential_integral(a):
    x = np.array([1e-300, 0.5, 1, 30])
    assert_allclose(gfam.gamma(a, 1).logsf(x), math.log(a) + np.log(special.exp1(x)), rtol=1e-15)
    assert_allclose(gfam.gamma(a, 1).hazard(x[1:]), np.exp(-x[1:]) / x[1:] / special.exp1(x[1:]), rtol=1e-12)


@pytest.mark.parametrize("b", [1e-200, 1e200])
def test_an_extreme_shape_meets_an_extreme_base(b):
    """I(G; 1, b) is 1 - S^b, which for a Weibull is another Weibull."""
    dist, same = gfam.beta_g(gfam.weibull(2, 1), 1, b), gfam.weibull(2, b**-0.5)
    x = same.ilogsf([-1e-3, -1, -1e3, -1e105])
    assert_allclose(dist.logsf(x), same.logsf(x), rtol=1e-12)
    assert_allclose(dist.logpdf(x), same.logpdf(x), rtol=1e-12)
    assert_allclose(dist.ilogsf(same.logsf(x)), x, rtol=1e-12)


def test_a_tiny_beta_is_two_atoms():
    assert_allclose(gfam.beta_g(gfam.uniform(1), a=4e-308, b=3e-308).cdf([1e-9, 0.5, 0.99]), 3 / 7, rtol=1e-14)
    assert_allclose(gfam.beta_g(gfam.uniform(1), a=TINY, b=1).logsf(0.5), math.log(TINY) + math.log(math.log(2)))


@pytest.mark.parametrize("b", [1e20, 1e300])
def test_a_beta_with_one_huge_shape_is_a_gamma(b):
    x = np.array([0, 0.1, 3, 40, 400])
    for a in (0.1, 1, 50):
        beta, gamma = gfam.beta_g(gfam.exponential(1), a, b), gfam.gamma(a, 1)
        assert_allclose(beta.logsf(x / b), gamma.logsf(x), rtol=2e-11)
        assert_allclose(beta.logpdf(x / b) - math.log(b), gamma.logpdf(x), atol=1e-10)


@pytest.mark.parametrize("a", SHAPES)
def test_every_shape_gives_a_distribution(a):
    x = np.array([-inf, -1e300, -700, -1, 0, 1e-300, 1, 700, 1e300, HUGE, inf])
    for dist in (gfam.gamma(a, 1), *(gfam.beta_g(gfam.logistic(0, 1), a, b) for b in SHAPES)):
        cdf, quantiles = dist.cdf(x), dist.ppf(LEVELS)
        assert (cdf[1:] >= cdf[:-1] - 1e-15).all(), dist
        assert_allclose(cdf + dist.sf(x), 1, rtol=1e-13, err_msg=repr(dist))
        assert not np.isnan([*dist.logpdf(x), *quantiles]).any(), dist


def test_shapes_of_every_kind_may_share_a_vector():
    rng = np.random.default_rng(0)
    a, b, p = *10 ** rng.uniform(-2, 4, (2, 60)), rng.random(60)
    for family in (lambda a, b: gfam.gamma(a, b), lambda a, b: gfam.beta_g(gfam.logistic(0, 1), a, b)):
        x = family(a, b).ppf(p)
        assert_allclose(family(a, b).cdf(x), [family(*pair).cdf(at) for *pair, at in zip(a, b, x, strict=True)], 1e-11)
        assert_array_equal(family(a, b).cdf(x), family(a[::-1], b[::-1]).cdf(x[::-1])[::-1])


@pytest.mark.parametrize("size", [50, 1e5, 1e16])
def test_the_normals_log_odds_keep_their_digits_at_the_median(size):
    """They are magnified here by as much as the normal is stretched."""
    text = f"odd_log_logistic_g(normal(loc=0.5, scale={size}), alpha={size})"
    assert_accurate([*function_errors(text, (-3.0, 0.2, 0.75, 2.0)), *quantile_errors(text, (-3.0, 2.0))], text)


@pytest.mark.parametrize("run", [1, 3, 8, 21])
def test_shapes_that_repeat_in_runs_give_the_bits_that_each_gives_alone(run):
    shapes, x = np.array([0.1, 2.5, 2.5, 0.1, 40, 900, 7]), np.linspace(0.05, 0.95, run)
    for make in (lambda a: gfam.gamma(a, 1 / a), lambda a: gfam.beta_g(gfam.uniform(scale=1), a, 3)):
        alone = [make(np.array([shape])).logcdf(x) for shape in shapes]
        assert_array_equal(make(shapes[:, None]).logcdf(x), alone)
