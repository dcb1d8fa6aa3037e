"""Transforms, truncation, mixtures and cure fractions: stacked, at their edges, and refused."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from accuracy import assert_accurate, freed, function_errors, likelihood_errors, points, quantile_errors, row
from cases import seeded, spread, transformed_stack
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gfam

pytestmark = pytest.mark.usefixtures("instruction_set")
WEIBULL = gfam.weibull(shape=1.5, scale=2)
CURE = gfam.cure(WEIBULL, 0.3)


def random_stack(seed):
    rng = seeded("transformed", seed)
    return transformed_stack(rng, 2 + seed % 3, spread(rng, 0.4))


@pytest.mark.parametrize("text", [random_stack(seed) for seed in range(16)])
def test_transforms_and_generators_stack_in_any_order(text):
    x = points(gfam.parse(text), depths=(0.7, 4, 30), fixed=(0.9,))
    assert_accurate([*function_errors(text, x), *quantile_errors(text, x)], text)


@pytest.mark.parametrize(
    "bounds", ["lower=9, upper=10", "lower=-41, upper=-40", "lower=300", "upper=-300", "lower=1, upper=1.000001"]
)
def test_a_normal_truncated_far_out_or_narrowly(bounds):
    text = f"truncated(normal(loc=0.1, scale=1.1), {bounds})"
    dist = gfam.parse(text)
    x = points(dist, depths=(0.7, 4, 15), fixed=())
    a, b, c = dist.ppf([0.1, 0.5, 0.9])
    rows = [row(a), row(c, inf, entry=a), row(b, c)]
    errors = [*function_errors(text, x), *quantile_errors(text, x)]
    assert_accurate(errors + list(likelihood_errors(*freed(text), rows) if "9" in bounds else ()), text)


@pytest.mark.parametrize(
    "dist",
    [
        CURE,
        gfam.exp_g(CURE, 2),
        gfam.maximum(CURE, gfam.exponential(1)),
        gfam.minimum(CURE, gfam.cure(gfam.lomax(2, 1), 0.5)),
        gfam.mixture(CURE, gfam.normal(0, 1), 0.5),
        gfam.truncated(CURE, 1),
        gfam.shifted(CURE, -3),
    ],
    ids=repr,
)
def test_what_never_fails_lies_at_infinity(dist):
    mass = dist.cdf(inf)
    assert 0.4 < mass < 0.9
    assert_allclose([dist.sf(inf), dist.cdf(1e200)], [1 - mass, mass], rtol=1e-14)
    assert_array_equal(dist.ppf([mass + 1e-9, 0.95, 1]), inf)
    assert_allclose(dist.cdf(dist.ppf([0.1, mass - 1e-9])), [0.1, mass - 1e-9], rtol=1e-13)
    assert dist.mean() == dist.var() == inf
    assert abs(np.isinf(dist.rvs(4000, rng=0)).mean() - (1 - mass)) < 0.03


def test_the_finite_properties_of_a_cure():
    assert CURE.sf(inf) == pytest.approx(0.3, rel=1e-15)
    assert_allclose(CURE.moment(-0.5), 0.7 * 2**-0.5 * math.gamma(2 / 3), rtol=1e-12)
    assert_allclose(CURE.incomplete_moment(1, 3), 0.7 * WEIBULL.incomplete_moment(1, 3), rtol=1e-12)
    with pytest.raises(ValueError, match="cured share at infinity"):
        CURE.entropy()


def test_moments_and_their_existence():
    assert_allclose(gfam.reciprocal(WEIBULL).moment([1, 2]), [math.gamma(1 / 3) / 2, inf], rtol=1e-12)
    assert_allclose(gfam.exp_of(gfam.exponential(0.5)).moment([1, 2]), [2, inf], rtol=1e-12)
    assert_allclose(gfam.log_of(WEIBULL).mgf([-1, -2]), [math.gamma(1 / 3) / 2, inf], rtol=1e-12)
    assert_allclose(gfam.powered(gfam.lomax(3, 1), 0.5).moment([1, 1.5]), [1, inf], rtol=1e-12)
    assert_allclose(gfam.shifted(WEIBULL, 1e9).var(), 4 * (math.gamma(7 / 3) - math.gamma(5 / 3) ** 2), rtol=1e-12)
    assert gfam.negated(gfam.lomax(0.5, 1)).mean() == -inf
    assert gfam.mixture(gfam.normal(0, 1), gfam.lomax(1.5, 1), 0.99).var() == inf
    assert gfam.truncated(gfam.lomax(0.5, 1), lower=10).mean() == inf
    with mpmath.workdps(40):
        mean = (mpmath.npdf(9) - mpmath.npdf(10)) / (mpmath.ncdf(-9) - mpmath.ncdf(-10))
    assert_allclose(gfam.truncated(gfam.normal(0, 1), 9, 10).mean(), float(mean), rtol=1e-13)


def test_a_mixture_with_a_gap():
    dist = gfam.mixture(gfam.shifted(gfam.uniform(1), -2), gfam.shifted(gfam.uniform(1), 1), 0.5)
    assert_allclose(dist.ppf([0.25, 0.5, 0.75]), [-1.5, -1, 1.5], rtol=1e-14)
    assert_allclose([dist.var(), dist.moment(-2), dist.renyi_entropy(0)], [7 / 3, 0.5, math.log(2)], rtol=1e-10)
    assert (dist.pdf(dist.modes()) == 0.5).all()


def test_both_modes_of_a_mixture_are_found():
    assert_allclose(gfam.mixture(gfam.normal(1, 1), gfam.normal(50, 0.01), 0.9999).modes(), [1, 50], rtol=1e-7)


def test_a_scipy_base():
    x = [1.2, 1.9]
    assert_allclose(gfam.reciprocal(gfam.from_scipy(stats.gamma(3))).pdf(x), stats.invgamma(3).pdf(x), rtol=1e-13)
    assert_allclose(
        gfam.truncated(gfam.from_scipy(stats.norm()), 1, 2).cdf(x), stats.truncnorm(1, 2).cdf(x), rtol=1e-13
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("reciprocal(normal())", "reciprocal needs a base that is positive, but its support starts at -inf"),
        ("powered(shifted(weibull(), loc=-1))", "powered needs a base that is positive, but its support starts at -1"),
        ("log_of(shifted(weibull()))", "a free parameter can move its support below 0"),
        ("truncated(weibull(), lower=-2, upper=-1)", r"truncation to \(-2, -1\) leaves no mass"),
        ("truncated(uniform(scale=1), lower=2)", r"no mass: the support of its base is \(0, 1\)"),
        ("truncated(weibull(), lower=2, upper=2)", "lower must be below upper"),
        ("truncated(mixture(uniform(1), shifted(uniform(1), 3), 0.5), lower=1.5, upper=2)", "in a gap"),
        ("truncated(weibull(), lower=[1, nan])", "lower must be a number"),
        ("truncated(weibull(), lower=[1, 3], upper=2)", r"to \(3, 2\) leaves no mass"),
        ("negated(cure(weibull()))", "apply cure last"),
        ("tx(weibull(), cure(weibull()), link='odds')", "apply cure last"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(ValueError, match=message):
        gfam.parse(text)


def test_binding_can_be_refused_too():
    with pytest.raises(ValueError, match="no mass"):
        gfam.truncated(gfam.uniform(), lower=2).bind(scale=1)


def test_loc_points_to_shifted():
    with pytest.raises(TypeError, match=r"shifted\(weibull"):
        gfam.weibull(loc=1)


# Bounds and ranks as arrays

BOUNDS = [(-inf, 1), (-1, inf), (0, 3), (0.5, 0.5 + 1e-9), (2, 40), (30, inf), (-inf, inf)]


@pytest.mark.parametrize("text", ["weibull(shape=1.5, scale=2)", "normal(loc=1, scale=2)", "gamma(shape=0.3, scale=1)"])
@pytest.mark.parametrize("given", [("lower", "upper"), ("lower",), ("upper",)])
def test_arrays_of_bounds_give_what_each_gives_alone(text, given):
    base, rows = gfam.parse(text), [dict(zip(("lower", "upper"), pair, strict=True)) for pair in BOUNDS]
    each = [gfam.truncated(base, **{name: one[name] for name in given}) for one in rows]
    whole = gfam.truncated(base, **{name: [one[name] for one in rows] for name in given})
    p = np.array([0, 1e-30, 0.3, 0.999, 1])[:, None]
    x = np.hstack([one.ppf(p) for one in each])
    assert_allclose(whole.ppf(p), x, rtol=1e-12, atol=1e-15)
    for name in ("logpdf", "logcdf", "logsf", "hazard"):
        alone = np.transpose([getattr(one, name)(column) for one, column in zip(each, x.T, strict=True)])
        assert_allclose(getattr(whole, name)(x), alone, rtol=1e-11, err_msg=name)
    assert_allclose(whole.mean(), [one.mean() for one in each], rtol=1e-11)


def test_a_bound_for_each_row_is_late_entry():
    rng = seeded("ages", 0)
    ages = rng.uniform(0, 3, 80)
    x = gfam.truncated(WEIBULL, ages).rvs(rng=rng)
    assert_allclose(gfam.truncated(WEIBULL, ages).logsf(x), (ages / 2) ** 1.5 - (x / 2) ** 1.5, rtol=1e-11)
    by_bounds = gfam.truncated(gfam.weibull(), ages).likelihood(x).value_and_grad([1.2, 2.5])
    by_entry = gfam.weibull().likelihood(gfam.Sample(x, entry=ages)).value_and_grad([1.2, 2.5])
    assert_allclose(np.hstack(by_bounds), np.hstack(by_entry), rtol=1e-11)


def test_arrays_of_ranks():
    i, n = np.array([1, 2, 5, 9]), np.array([[9], [1000]])
    dist = gfam.order_statistic(gfam.uniform(scale=1), i, n)
    assert_allclose(dist.logcdf(0.2), stats.beta.logcdf(0.2, i, n - i + 1), rtol=1e-11)
    assert_allclose(dist.mean(), i / (n + 1), rtol=1e-13)
    assert_allclose(gfam.order_statistic(WEIBULL, 1, [1, 4]).cumhazard(2), [1, 4])
    with pytest.raises(ValueError, match="i is 5 and n is 3"):
        gfam.order_statistic(WEIBULL, [1, 5], 3)
    with pytest.raises(ValueError, match=r"n must be whole numbers of at least 1, not 2\.5"):
        gfam.order_statistic(WEIBULL, 1, [2.5])


@pytest.mark.parametrize(
    "text", ["truncated(weibull(shape=2), lower=[1, 2.5], upper=4)", "order_statistic(weibull(shape=2), i=[1, 2], n=4)"]
)
def test_bounds_and_ranks_are_no_parameters(text):
    model = gfam.parse(text)
    assert (repr(model), model.free, model.params, model.shape) == (text, ("scale",), {"shape": 2}, (2,))
    assert pickle.loads(pickle.dumps(model)) == model != gfam.parse(text.replace("[1,", "[2,"))
    with pytest.raises(ValueError, match="do not broadcast"):
        model.bind(scale=[1, 2, 3])


def test_a_new_bound_or_rank_shares_the_programs_of_the_last():
    for make in (lambda k: gfam.truncated(WEIBULL, k), lambda k: gfam.exp_g(WEIBULL.order_statistic(k, 9))):
        first, second = make(2), make(3)
        assert first._law.chain is second._law.chain
