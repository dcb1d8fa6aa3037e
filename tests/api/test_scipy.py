"""The bridges from and to SciPy."""

import pickle

import numpy as np
import pytest
from accuracy import sample
from cases import FUNCTIONS
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gfam
from gfam import from_scipy


class OwnWeibull(stats.rv_continuous):
    """What a user would write: no logs, and no quantiles."""

    def _cdf(self, x, shape):
        return -np.expm1(-(x**shape))

    def _sf(self, x, shape):
        return np.exp(-(x**shape))

    def _pdf(self, x, shape):
        return shape * x ** (shape - 1) * np.exp(-(x**shape))


own = OwnWeibull(a=0, name="own")
# Each beside the compiled baseline that the conformance suite holds to the reference.
TWINS = {
    "frozen": (stats.weibull_min(1.5, scale=2), gfam.weibull(1.5, 2)),
    "frozen, without logs": (stats.gamma(a=2, scale=3), gfam.gamma(2, 3)),
    "bounded": (stats.powerlaw(2, 0, 3), gfam.power_function(2, 3)),
    "new style": (stats.Normal(mu=1, sigma=2), gfam.normal(1, 2)),
    "transformed": (stats.exp(stats.Normal(mu=1, sigma=0.5)), gfam.lognormal(1, 0.5)),
    "own": (own(1.5, scale=2), gfam.weibull(1.5, 2)),
}
FREE = {
    "classic": (from_scipy(stats.weibull_min, loc=0), gfam.weibull()),
    "with a location": (from_scipy("logistic"), gfam.logistic()),
    "new style": (from_scipy(stats.Normal), gfam.normal()),
    "own": (from_scipy(own, loc=0), gfam.weibull()),
}
DIST = gfam.wtl_g(gfam.weibull(shape=2, scale=3), alpha=2, beta=0.7)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("kind", TWINS)
def test_a_scipy_base_is_its_compiled_twin(kind):
    theirs, ours = TWINS[kind]
    dist, twin = (gfam.ehlow_tl_g(base, 0.7, 0.6, 1.3) for base in (from_scipy(theirs), ours))
    p = np.array([1e-12, 0.01, 0.5, 0.9, 0.999])
    x = twin.ppf(p)
    for function in FUNCTIONS:
        assert_allclose(getattr(dist, function)([*x, nan]), getattr(twin, function)([*x, nan]), 1e-11, err_msg=function)
    assert_allclose(dist.ppf([0, *p, 1, 2]), twin.ppf([0, *p, 1, 2]), rtol=1e-12)
    assert_allclose(dist.isf(p), twin.isf(p), rtol=1e-12)
    for function in (dist.pdf, dist.cdf):
        outside = [-inf, -1e300, 1e300, inf]
        assert_array_equal(function(outside), getattr(twin, function.__name__)(outside))


@pytest.mark.parametrize("kind", FREE)
def test_derivatives_over_a_scipy_base(kind):
    data = sample([(0.4, 0.4, 1, -inf), (2, inf, 2, 0.5), (-inf, 1, 1, -inf), (1, 2, 1, -inf), (1, 1.001, 3, -inf)])
    like, twin = (gfam.wtl_g(base).likelihood(data) for base in FREE[kind])
    theta = [0.7, 0.6, 1.3, 2]
    assert_allclose(like(theta), twin(theta), rtol=1e-13)
    assert_allclose(like.value_and_grad(theta)[1], twin.value_and_grad(theta)[1], rtol=1e-9)
    assert_allclose(like.hessian(theta), twin.hessian(theta), atol=1e-7 * np.abs(twin.hessian(theta)).max())


@pytest.mark.usefixtures("instruction_set")
def test_a_long_sum_over_a_scipy_base():
    dist = gfam.wtl_g(from_scipy(stats.expon()), alpha=1.3, beta=0.8)
    for x in (dist.rvs(20_000, rng=0), *(np.full(9000, x) for x in np.linspace(0.5, 1, 8))):
        assert_allclose(dist.loglik(x), dist.logpdf(x).sum(), rtol=0, atol=1e-13 * len(x))


def test_fitting_a_baseline_of_ones_own():
    fit, twin = (gfam.fit(gfam.exp_g(base), gfam.datasets.load("kevlar")) for base in FREE["own"])
    assert fit.status == "converged"
    assert_allclose(list(fit.params.values()), list(twin.params.values()), rtol=1e-7)
    assert_allclose(list(fit.se.values()), list(twin.se.values()), rtol=1e-6)


@pytest.mark.parametrize("family", [stats.weibull_min, own])
def test_array_parameters(family):
    dist, twin = from_scipy(family([1, 2], scale=3)), gfam.weibull([1, 2], 3)
    assert_allclose(dist.pdf([[0], [2]]), twin.pdf([[0], [2]]), rtol=1e-12)
    assert_allclose(dist.ppf([[0.1], [0.8]]), twin.ppf([[0.1], [0.8]]), rtol=1e-12)


def test_a_scipy_law_as_an_outer_and_as_a_risk():
    def both(build):
        return build(from_scipy(stats.gamma(2))), build(gfam.gamma(2, 1))

    x, base = [0, 1e-3, 1, 2, 30], gfam.weibull(2, 1)
    for dist, twin in (both(lambda law: gfam.tx(base, law, "odds")), both(lambda law: gfam.minimum(law, base))):
        assert_allclose(dist.logpdf(x), twin.logpdf(x), rtol=1e-12)
        assert_allclose(dist.ppf([0.01, 0.9]), twin.ppf([0.01, 0.9]), rtol=1e-12)


@pytest.mark.parametrize(
    ("dist", "text"),
    [
        (stats.gamma, "from_scipy('gamma')"),
        (stats.t(4, scale=2), "from_scipy('t', df=4, loc=0, scale=2)"),
        (stats.Normal, "from_scipy('Normal')"),
        (stats.Uniform(a=1, b=2), "from_scipy('Uniform', a=1, b=2)"),
    ],
)
def test_stock_distributions_round_trip(dist, text):
    base = from_scipy(dist)
    assert repr(base) == text
    assert gfam.parse(text) == base == pickle.loads(pickle.dumps(base))


def test_a_baseline_of_ones_own_pickles_but_has_no_text():
    dist = gfam.exp_g(from_scipy(own(2)), power=3)
    assert repr(dist) == "exp_g(from_scipy(<own>, shape=2, loc=0, scale=1), power=3)"
    assert pickle.loads(pickle.dumps(dist)).cdf(1) == dist.cdf(1)


def test_an_error_in_a_users_code_reaches_them():
    class Broken(stats.rv_continuous):
        def _cdf(self, x):
            raise KeyError("theirs")

    dist = from_scipy(Broken()())
    for call in (dist.cdf, dist.loglik):
        with pytest.raises(KeyError, match="theirs"):
            call([1.0, 2.0])


@pytest.mark.parametrize(
    ("dist", "values", "message"),
    [
        (stats.poisson(3), {}, "continuous.*poisson"),
        (stats.Binomial(n=3, p=0.5), {}, "continuous.*Binomial"),
        (stats.multivariate_normal(), {}, "continuous"),
        ("gama", {}, "did you mean 'gamma'"),
        ("ttest_ind", {}, "unknown continuous"),
        (stats.gamma, {"scal": 2}, "did you mean 'scale'"),
        (stats.gamma(-1), {}, "a must be positive"),
        (stats.Uniform, {"a": 2, "b": 1}, "does not accept"),
    ],
)
def test_from_scipy_refuses(dist, values, message):
    with pytest.raises(ValueError, match=message):
        from_scipy(dist, **values)


def test_to_scipy_keeps_both_tails():
    variable = DIST.to_scipy()
    x, logs = np.array([-1, 0, 1e-200, 2, 12, inf, nan]), np.array([-1e5, -1])
    for theirs, ours in {"pdf": "pdf", "logpdf": "logpdf", "logcdf": "logcdf", "logccdf": "logsf"}.items():
        assert_array_equal(getattr(variable, theirs)(x), getattr(DIST, ours)(x))
    assert_array_equal(variable.ilogccdf(logs), DIST.ilogsf(logs))
    assert_array_equal(variable.iccdf(1e-300), DIST.isf(1e-300))
    assert variable.support() == DIST.support()
    assert stats.kstest(variable.sample(2000, rng=0), DIST.cdf).pvalue > 0.01
    assert pickle.loads(pickle.dumps(variable)).cdf(1) == DIST.cdf(1)
    assert repr(variable) == f"{DIST!r}.to_scipy()"


def test_truncating_far_in_a_tail():
    assert_allclose(stats.truncate(gfam.weibull(2, 1).to_scipy(), lb=100).logccdf(101), -201, rtol=1e-12)
    assert_allclose(stats.truncate(DIST.to_scipy(), ub=1e-200).cdf(5e-201), 0.5**2.8, rtol=1e-11)
    middle = stats.truncate(gfam.normal(0, 1).to_scipy(), 1, 2)
    assert_allclose([middle.mean(), middle.median()], [stats.truncnorm.mean(1, 2), stats.truncnorm.median(1, 2)])


def test_mixing():
    mixture = stats.Mixture([gfam.exponential(scale).to_scipy() for scale in (1, 2)], weights=[0.75, 0.25])
    assert_allclose(mixture.logccdf(4000), np.log(0.25) - 2000, rtol=1e-14)
    assert_allclose([mixture.mean(), mixture.variance()], [1.25, 3.5 - 1.25**2], rtol=1e-12)
    assert_allclose(from_scipy(mixture).ppf(mixture.cdf(3)), 3, rtol=1e-12)


def test_moments_come_from_the_calculators():
    variable = gfam.gamma(shape=4, scale=3).to_scipy()
    moments = [variable.mean(), variable.variance(), variable.skewness(), variable.kurtosis(), variable.entropy()]
    assert_allclose(moments, [12, 36, 1, 4.5, stats.gamma.entropy(4, scale=3)], rtol=1e-10)
    heavy = gfam.frechet(shape=1.5, scale=1)
    assert_array_equal([heavy.to_scipy().variance(), heavy.to_scipy().skewness()], [inf, heavy.skewness()])


def test_to_scipy_needs_one_distribution():
    with pytest.raises(ValueError, match="free parameters"):
        gfam.weibull().to_scipy()
    with pytest.raises(ValueError, match="scalar parameters"):
        gfam.weibull([1, 2], 1).to_scipy()


def test_an_instance_keeps_its_settings():
    law = stats.levy_stable(1.5, 0.8)
    default, before = from_scipy(law), law.cdf(0.5)
    law.parameterization = "S0"
    changed, after = from_scipy(law), law.cdf(0.5)
    law.parameterization = "S1"
    assert abs(after - before) > 0.1
    for dist, expected in ((default, before), (changed, after), (pickle.loads(pickle.dumps(changed)), after)):
        assert dist.cdf(0.5) == pytest.approx(expected)
    assert gfam.parse(repr(default)) == default
    with pytest.raises(ValueError, match="cannot read"):
        gfam.parse(repr(changed))


def test_a_later_setting_in_scipy_changes_nothing(monkeypatch):
    dist, expected = from_scipy(stats.levy_stable(1.5, 0.8)), stats.levy_stable.cdf(0.5, 1.5, 0.8)
    monkeypatch.setattr(stats.levy_stable, "parameterization", "S0")
    assert dist.cdf(0.5) == pickle.loads(pickle.dumps(dist)).cdf(0.5) == pytest.approx(expected)


def test_every_classic_family_is_known_by_name():
    for name in stats.__all__:
        if isinstance(family := getattr(stats, name), stats.rv_continuous):
            assert repr(from_scipy(family)) == f"from_scipy({family.name!r})"


def test_a_subclass_is_not_taken_for_its_parent():
    class Peaked(stats.Uniform):
        def _logpdf_formula(self, x, **_):
            return np.log(2 * x)

        def _logcdf_formula(self, x, **_):
            return 2 * np.log(x)

        def _logccdf_formula(self, x, **_):
            return np.log1p(-x * x)

    assert from_scipy(Peaked(a=0.0, b=1.0)).cdf(0.5) == pytest.approx(0.25)


@pytest.mark.parametrize(
    "frozen",
    [stats.truncnorm(0, np.inf), stats.t(np.inf), stats.foldnorm(0), stats.rice(0), stats.triang(1), stats.vonmises(2)],
    ids=lambda frozen: frozen.dist.name,
)
def test_a_shape_at_an_end_of_its_range(frozen):
    dist = gfam.parse(repr(gfam.from_scipy(frozen)))
    np.testing.assert_allclose([dist.cdf(0.5), dist.var()], [frozen.cdf(0.5), frozen.var()], rtol=1e-7)
    assert dist.cdf(50) == 1


@pytest.mark.parametrize("shape", [0, np.inf])
def test_an_end_that_scipy_cannot_compute_with_is_refused(shape):
    with pytest.raises(ValueError, match="does not accept"):
        gfam.from_scipy(stats.gamma(shape))


@pytest.mark.parametrize("fixed", [{}, {"loc": 0}])
@pytest.mark.parametrize("shape", [-0.4, -0.1, 0.3])
def test_a_search_starts_from_a_shape_that_puts_no_pole_on_an_end(shape, fixed):
    x = stats.genextreme.rvs(shape, scale=2.5, size=150, random_state=39)
    best = stats.genextreme.fit(x, shape, scale=2.5, **{f"f{name}": value for name, value in fixed.items()})
    fit = gfam.fit(from_scipy(stats.genextreme, **fixed), x)
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(stats.genextreme.logpdf(x, *best).sum(), abs=1e-5)
