"""Log-likelihoods and their derivatives, for every kind of observation over every kind of step."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
from accuracy import assert_accurate, freed, likelihood_errors, row, sample
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gfam

pytestmark = pytest.mark.usefixtures("instruction_set")

# Between them these have every step, and every change of chart.
MODELS = [
    "wtl_g(weibull(shape=1.3, scale=2), alpha=0.7, beta=0.6)",
    "marshall_olkin_g(frechet(shape=2.5, scale=3), delta=0.2)",
    "burr_iii(c=3, k=1.5, scale=0.1)",
    "power_function(shape=2.5, scale=3)",
    "hlllw(alpha=0.8, beta=1.5, c=2.2)",
    "lehmann_g(normal(loc=-1, scale=2), power=3)",
    "birnbaum_saunders(shape=0.6, scale=2)",
    "ristic_balakrishnan_g(exponential(scale=2), a=3)",
    "gamma(shape=0.2, scale=3)",
    "beta_g(rayleigh(scale=2), a=3, b=0.15)",
    "transmuted_g(lindley(theta=0.4), lam=-0.6)",
    "poisson_g(logistic(loc=1, scale=2), lam=2.5)",
]
MODEL = gfam.wtl_g(gfam.weibull())
THETA = np.array([0.7, 1.6, 1.3, 2])
ROWS = [row(1), row(2, inf, weight=3), row(-inf, 0.5), row(1, 2, entry=0.5), row(1.5, 1.5001), row(2, weight=0.5)]


def observations(dist):
    """Rows of each kind. Those far in a tail are beyond the fast program."""
    lower, upper = dist.support()
    a, b, c, d = dist.ppf([0.03, 0.3, 0.6, 0.95])
    low = dist.ilogcdf([-131, -130.001, -130, -140])
    high = dist.ilogsf([-500, -500.001, -501, -1500] if upper == inf else [-5, -5.001, -6, -7])
    before, after = max(lower - 1, -1e6), min(upper + 1, 1e12)
    return {
        "exact": [row(a), row(d)],
        "right": [row(b, inf), row(d, inf)],
        "left": [row(-inf, a), row(-inf, c)],
        "wide": [row(a, d), row(b, c)],
        "narrow": [row(b, dist.ppf(0.301)), row(c, dist.ppf(0.606))],
        "extremely narrow": [row(b, b + 1e-11 * abs(b)), row(c, np.nextafter(c, inf))],
        "late entry and weights": [row(c, weight=2.5, entry=b), row(c, d, weight=0.25, entry=a)],
        "exact in the tails": [row(low[3]), row(c), row(high[3])],
        "censored in the tails": [row(-inf, low[3]), row(high[3], inf, entry=high[0])],
        "intervals in the tails": [row(low[0], low[2]), row(high[0], high[2]), row(low[3], high[3])],
        "narrow in the tails": [row(low[1], low[2]), row(high[0], high[1])],
        "across the ends": [row(before, b), row(c, after), row(before, after), row(b, entry=before)],
    }


@pytest.mark.parametrize("kind", observations(gfam.exponential(scale=1)))
@pytest.mark.parametrize("text", MODELS)
def test_against_the_reference(text, kind):
    assert_accurate(likelihood_errors(*freed(text), observations(gfam.parse(text))[kind]))


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        ("normal(loc=0.3, scale=1)", -1e-12, 1e-12),
        ("logistic(loc=0.3, scale=1e9)", 0, 1),
        ("log_logistic(shape=1e-5, scale=2)", 1, 1.02),
        ("power_function(shape=2, scale=1)", 0.999, 1.0001),
        ("odd_log_logistic_g(weibull(shape=500, scale=1), alpha=0.001)", 0.995, 1.004),
        ("minimum(normal(loc=1, scale=1), exponential(scale=2))", -0.001, 0.002),
    ],
)
def test_an_interval_is_narrow_by_its_probability_not_its_width(text, lower, upper):
    rows = [row(lower, upper)] + [row(0.9)] * text.startswith("minimum")
    assert_accurate(likelihood_errors(*freed(text), rows))


@pytest.mark.parametrize(
    "text",
    [
        "gamma(shape=0.01, scale=2)",
        "gamma(shape=1000, scale=0.001)",
        "beta_g(exponential(scale=1), a=1000, b=0.001)",
        "beta_g(logistic(loc=0.5, scale=1), a=0.001, b=0.002)",
        "beta_g(exponential(scale=1), a=2, b=3)",
        "beta_g(exponential(scale=1), a=700, b=1000)",
        "poisson_g(exponential(scale=1), lam=0)",
        "poisson_g(exponential(scale=1), lam=-1000)",
        "transmuted_g(exponential(scale=1), lam=1)",
        "transmuted_g(exponential(scale=1), lam=-1)",
    ],
)
def test_special_steps_at_awkward_shapes(text):
    a, b, c = gfam.parse(text).ppf([0.1, 0.5, 0.95])
    assert_accurate(likelihood_errors(*freed(text), [row(a), row(-inf, b), row(c, inf), row(b, c)]))


@pytest.mark.parametrize("log_odds", [-200, -30, 0, 150, 200])
@pytest.mark.parametrize("n", [1, 7, 33, 500])
def test_points_that_share_a_logarithm(log_odds, n):
    """Burr's log S is -k log1p(odds): a product of four may overflow, and a small one must keep its digits."""
    odds = np.exp(log_odds) * np.linspace(1, 2, n)
    like = gfam.burr_xii(c=1, scale=1).likelihood(gfam.Sample(odds, np.zeros(n, bool)))
    assert_allclose(like([3.0]), -3 * math.fsum(np.log1p(odds)), rtol=1e-14)


def test_fixed_parameters_are_left_out():
    model = MODEL.bind(beta=THETA[1], scale=THETA[3])
    assert_accurate(likelihood_errors(model, THETA[::2].tolist(), ROWS))
    assert_allclose(MODEL.bind(alpha=0.7, beta=1.6, shape=1.3, scale=2).loglik(sample(ROWS)), like()(THETA), rtol=1e-14)


def like(rows=ROWS):
    return MODEL.likelihood(sample(rows))


def test_a_batch_is_its_rows():
    f, batch = like(), THETA * np.random.default_rng(0).lognormal(size=(9, 4))
    batch[4, 1] = -1
    for given in (batch, np.asfortranarray(batch), batch.tolist()):
        assert_array_equal(f(given), [f(theta) for theta in batch])
        assert_array_equal(f.value_and_grad(given)[1], [f.value_and_grad(theta)[1] for theta in batch])
        assert_array_equal(f.hessian(given), [f.hessian(theta) for theta in batch])
        assert_array_equal(f.pointwise(given), [f.pointwise(theta) for theta in batch])
    assert type(f(THETA)) is float
    shapes = [method(batch[:0]).shape for method in (f, f.hessian, f.pointwise)]
    assert shapes == [(0,), (0, 4, 4), (0, len(ROWS))]


@pytest.mark.parametrize("bad", [0, -1, inf, -inf, nan])
@pytest.mark.parametrize("position", range(4))
def test_invalid_theta_gives_minus_infinity(bad, position):
    f, theta = like(), np.where(np.arange(4) == position, bad, THETA)
    value, gradient = f.value_and_grad(theta)
    assert f(theta) == value == f.pointwise(theta).max() == -inf
    assert np.isnan(gradient).all()
    assert np.isnan(f.hessian(theta)).all()


@pytest.mark.parametrize("theta", [[1, 2, 3], np.ones((2, 5)), np.ones((1, 1, 4)), 1.0])
def test_theta_of_the_wrong_shape(theta):
    with pytest.raises(ValueError, match=r"4 values \(alpha, beta, shape, scale\)"):
        like()(theta)


@pytest.mark.parametrize(
    "impossible", [row(-1), row(4), row(4, inf), row(3, inf), row(-inf, 0), row(4, 5), row(-2, -1), row(4, 4.001)]
)
@pytest.mark.parametrize("entry", [False, True])
def test_impossible_data_give_minus_infinity(impossible, entry):
    rows = [row(1), row(*impossible[:2], entry=impossible[0] if entry else -inf)]
    f = gfam.power_function().likelihood(sample(rows))
    assert f([2, 3]) == f.value_and_grad([2, 3])[0] == f.pointwise([2, 3])[1] == -inf


def test_an_observation_at_an_end_counts_with_the_limit_of_the_density():
    assert_allclose(gfam.exponential().likelihood([0, 1])([2]), -2 * math.log(2) - 0.5, rtol=1e-15)
    assert_allclose(gfam.uniform().likelihood([1, 2])([2]), -2 * math.log(2), rtol=1e-15)
    shapes = [0.5, 1, 2]
    assert_array_equal(gfam.weibull(scale=1).likelihood([0, 1])(np.c_[shapes]), [inf, -1, -inf])
    assert_array_equal([gfam.weibull(shape, 1).loglik([0, 1]) for shape in shapes], [inf, -1, -inf])


def test_pointwise_is_each_row_on_its_own():
    assert_allclose(like().pointwise(THETA), [like([one])(THETA) for one in ROWS], rtol=1e-13)


def test_weights_are_frequencies():
    weighted = like([row(1, weight=3), row(2, inf, weight=2), row(-5, weight=0)])
    repeated = like([row(1)] * 3 + [row(2, inf)] * 2)
    assert_allclose(weighted(THETA), repeated(THETA), rtol=1e-14)
    assert_allclose(weighted.hessian(THETA), repeated.hessian(THETA), rtol=1e-12)
    assert weighted.pointwise(THETA)[2] == 0


def test_scipy_censored_data():
    data = stats.CensoredData(uncensored=[1, 2], left=[0.5], right=[3, 4], interval=[[1, 2.5]])
    twin = stats.weibull_min(1.3, scale=2)
    expected = twin.logpdf([1, 2]).sum() + twin.logcdf(0.5) + twin.logsf([3, 4]).sum()
    expected += math.log(twin.cdf(2.5) - twin.cdf(1))
    assert_allclose(
        [gfam.weibull().likelihood(data)([1.3, 2]), gfam.weibull(1.3, 2).loglik(data)], expected, rtol=1e-14
    )


def test_the_data_are_prepared_once():
    x = np.array([1.0, 2.0, 3.0])
    f = MODEL.likelihood(x)
    expected = MODEL.likelihood(x.copy())(THETA)
    x[:] = 9
    assert f(THETA) == pickle.loads(pickle.dumps(f))(THETA) == expected


@pytest.mark.parametrize("distinct", [1, 1000])
def test_ten_million_terms_sum_within_1e_13(distinct):
    """Equal terms are the hard case, as their rounding errors all point one way."""
    dist = MODEL.bind(**dict(zip(MODEL.free, THETA, strict=True)))
    values, copies = dist.rvs(distinct, rng=0), 10**7 // distinct
    terms, x = dist.logpdf(values), np.repeat(values, copies)
    for total in (dist.loglik(x), MODEL.likelihood(x)(THETA)):
        assert abs(total - copies * math.fsum(terms)) < 1e-13 * copies * np.abs(terms).sum()


def peak_memory(function, *arguments):
    function(*arguments)  # compiles
    tracemalloc.start()
    try:
        function(*arguments)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("form", ["packed", "strided", "float32", "outside"])
def test_loglik_allocates_nothing_that_grows_with_n(form):
    def data(n):
        x = np.linspace(-1 if form == "outside" else 1, 2, n, dtype="f4" if form == "float32" else "f8")
        return np.repeat(x, 2)[::2] if form == "strided" else x

    loglik = gfam.hlllw(1, 2, 3).loglik
    assert peak_memory(loglik, data(1_000_000)) < peak_memory(loglik, data(100_000)) + 50_000


def test_derivatives_allocate_nothing_that_grows_with_n():
    assert peak_memory(MODEL.likelihood(np.linspace(1, 2, 1_000_000)).hessian, THETA) < 50_000


@pytest.mark.parametrize("share", [1e-4, 0.01, 0.6, 1])
def test_points_beyond_the_fast_program_count_once(share):
    """The Weibull's terms in closed form, where some points are too small for plain arithmetic."""
    rng = np.random.default_rng(1)
    x, z = rng.weibull(2, 40_000), rng.normal(size=40_000)
    x[rng.random(len(x)) < share] *= 1e-120
    log_z = np.log(x / 1.5)
    value, gradient = gfam.weibull().likelihood(x).value_and_grad([2.0, 1.5])
    np.testing.assert_allclose(value, np.sum(np.log(2 / 1.5) + log_z - np.exp(2 * log_z)), rtol=1e-13)
    by_shape, by_scale = 0.5 + log_z * -np.expm1(2 * log_z), 2 / 1.5 * np.expm1(2 * log_z)
    np.testing.assert_allclose(gradient, [by_shape.sum(), by_scale.sum()], rtol=1e-12)

    fit = gfam.regress(gfam.weibull(shape=2), x, {"z": z}, on={"scale": ["z"]})
    intercept, slope = fit.coef.values()
    log_z = np.log(x) - intercept - slope * z
    np.testing.assert_allclose(fit.loglik, np.sum(np.log(2 / x) + 2 * log_z - np.exp(2 * log_z)), rtol=1e-13)


@pytest.mark.parametrize("order", ["<", ">", "="])
def test_a_buffer_may_spell_out_its_byte_order(order):
    x = np.array([0.5, 1.0, 3.0])
    marked = x.astype(np.dtype("f8").newbyteorder(order))
    dist = gfam.weibull(2, 3)
    assert dist.loglik(marked) == dist.loglik(x)
    assert (dist.cdf(marked) == dist.cdf(x)).all()
    assert gfam.weibull().likelihood(marked)(marked[1:]) == gfam.weibull().likelihood(x)(x[1:])
