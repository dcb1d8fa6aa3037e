"""Moments, entropies and inequality curves, against closed forms, mpmath, and plain quadrature of the density."""

import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from cases import BASELINES, GENERATORS, example, seeded, spread, stack
from mpmath import beta, euler, exp, gamma, gammainc, log, mpf, ncdf, psi
from reference import law
from scipy import stats

import gfam

INF, NAN = math.inf, math.nan
EXPONENTIAL, NORMAL = gfam.exponential(scale=2), gfam.normal(loc=0, scale=1)
STANDARD = ("mean", "var", "std", "cv", "skewness", "kurtosis")


@pytest.fixture(autouse=True)
def _digits():
    with mpmath.workdps(60):
        yield


def assert_honest(estimate, expected, floor=0):
    """Within the tolerance, and within its own stated error."""
    assert estimate.converged
    assert abs(estimate.value - expected) <= estimate.error <= 1e-10 * max(abs(expected), floor)


def assert_close(actual, expected, floor=0.0):
    np.testing.assert_allclose(actual, expected, rtol=1e-10, atol=1e-10 * floor)


# Closed forms. Each gives a distribution, E[X^r], the r for which that is finite, and the entropy if it is known.


def weibull(a, _, s):
    entropy = euler * (1 - 1 / a) + log(s / a) + 1
    return gfam.weibull(float(a), float(s)), lambda r: s**r * gamma(1 + r / a), (-a, INF), entropy


def frechet(a, _, s):
    entropy = 1 + euler / a + euler + log(s / a)
    return gfam.frechet(float(a), float(s)), lambda r: s**r * gamma(1 - r / a), (-INF, a), entropy


def burr(c, k, s):
    dist = gfam.burr_xii(float(c), float(k), float(s))
    return dist, lambda r: s**r * k * beta(k - r / c, 1 + r / c), (-c, c * k), None


def scaled_beta(a, b, s):
    entropy = log(s * beta(a, b)) - (a - 1) * psi(0, a) - (b - 1) * psi(0, b) + (a + b - 2) * psi(0, a + b)
    dist = gfam.beta_g(gfam.uniform(float(s)), float(a), float(b))
    return dist, lambda r: s**r * beta(a + r, b) / beta(a, b), (-a, INF), entropy


def generalised_gamma(a, c, s):
    dist = gfam.gamma_g(gfam.weibull(float(c), float(s)), float(a))
    return dist, lambda r: s**r * gamma(a + r / c) / gamma(a), (-a * c, INF), None


@pytest.mark.parametrize("trial", range(8))
@pytest.mark.parametrize("family", [weibull, frechet, burr, scaled_beta, generalised_gamma])
def test_closed_forms(family, trial):
    rng = seeded(family.__name__, trial)
    dist, raw, (least, most), entropy = family(*map(mpf, 10 ** (rng.uniform(-1, 1, 3) * [1.2, 1.2, 9])))
    for r in rng.uniform(-3, 4, 3):
        if least < r < most:
            assert_honest(dist.moment(r, full_output=True), raw(mpf(r)))
        else:
            assert dist.moment(r) == INF
    if entropy is not None:
        assert_honest(dist.entropy(full_output=True), entropy, 1)

    def central(n):
        return sum(math.comb(n, k) * raw(mpf(k)) * (-raw(mpf(1))) ** (n - k) for k in range(n + 1))

    expected = {
        "mean": (1, lambda: raw(mpf(1))),
        "var": (2, lambda: central(2)),
        "std": (2, lambda: central(2) ** 0.5),
        "cv": (2, lambda: central(2) ** 0.5 / raw(mpf(1))),
        "skewness": (3, lambda: central(3) / central(2) ** 1.5),
        "kurtosis": (4, lambda: central(4) / central(2) ** 2),
    }
    for name, (order, formula) in expected.items():
        if order < most:
            assert_honest(getattr(dist, name)(full_output=True), formula(), name == "skewness")
        else:
            assert not math.isfinite(getattr(dist, name)())


@pytest.mark.parametrize("z", [-30, -6, 0.3, 6, 1000])
@pytest.mark.parametrize(("mu", "sigma"), [(0.0, 1.0), (18.5, 0.02), (-7.0, 0.3)])
def test_partial_moments_deep_in_both_tails(mu, sigma, z):
    dist, t = gfam.lognormal(mu, sigma), math.exp(mu + sigma * min(z, 200 / sigma))
    sigma, z = mpf(sigma), (log(t) - mu) / sigma

    def part(r, side):
        return exp(r * mu + (r * sigma) ** 2 / 2) * ncdf(side * (z - r * sigma))

    assert_honest(dist.incomplete_moment(1.5, t, full_output=True), part(1.5, 1))
    assert_honest(dist.conditional_moment(1.5, t, full_output=True), part(1.5, -1) / ncdf(-z))
    assert_honest(dist.mean_residual_life(t, full_output=True), part(1, -1) / ncdf(-z) - t)


@pytest.mark.parametrize("shape", [0.2, 1.0, 7.0])
def test_the_other_properties_of_a_gamma(shape):
    dist, a = gfam.gamma(shape, 1e-9), mpf(shape)
    unit = mpf(1e-9)
    for t in (-1e15, -2e9, 9e8):
        assert_honest(dist.mgf(t, full_output=True), (1 - t * unit) ** -a)
    assert_close(dist.cumulant([1, 2, 3, 6]), [shape * math.factorial(n - 1) * 1e-9**n for n in (1, 2, 3, 6)])
    assert_honest(dist.gini(full_output=True), gamma(a + 0.5) / gamma(a + 1) / mpmath.sqrt(mpmath.pi))
    assert_honest(dist.mean_deviation(full_output=True), 2 * unit * a**a * exp(-a) / gamma(a))
    for order in map(mpf, (0.3, 1 - 1e-9, 1.2)):
        power = order * (a - 1) + 1
        integral = gamma(power) / order**power / gamma(a) ** order
        assert_honest(dist.renyi_entropy(float(order), full_output=True), log(unit) + log(integral) / (1 - order), 1)
    p = np.array([1e-12, 0.3, 0.999])
    lorenz = [float(gammainc(a + 1, 0, x, regularized=True)) for x in stats.gamma.ppf(p, shape)]
    assert_close(dist.lorenz(p), lorenz)
    assert_close(dist.bonferroni(p), lorenz / p)


def test_a_headline_model_against_mpmath():
    text = "wtl_g(weibull(shape=2, scale=3), alpha=2, beta=2)"
    reference, dist = law(text), gfam.parse(text)
    with mpmath.workdps(14):
        second = mpmath.quad(lambda x: 2 * x * exp(reference.logsf(x)), [0, 1.5, 2.5, 4], method="gauss-legendre")
    assert_close(dist.moment(2), float(second))


# The whole catalogue, against quadrature in x of the density, which the calculators never evaluate.

CASES = [example(name, rng := seeded("properties", name), spread(rng, 0.4)) for name in BASELINES + GENERATORS]
CASES += [stack(rng := seeded("properties", trial), 3, spread(rng, 0.3)) for trial in range(12)]


@pytest.mark.parametrize("text", CASES)
def test_catalogue(text):
    dist = gfam.parse(text)
    lower, upper = dist.support()
    a, median, b = dist.ppf([0.05, 0.5, 0.9])
    # Only between two quantiles, so that poles and heavy tails do not defeat the plain rule.
    around_zero = np.geomspace(1e-40, 1, 200) * b
    edges = np.unique(np.clip([*dist.ppf(np.linspace(0.05, 0.9, 86)), *around_zero, 0], a, b))
    nodes, weights = np.polynomial.legendre.leggauss(30)
    half = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + half * (1 + nodes)
    mass = half * weights * dist.pdf(x)
    second = np.sum(mass * x**2)

    assert_close(dist.expect(lambda x: np.where((a < x) & (x <= b), x * x, 0)), second)
    if math.isfinite(dist.incomplete_moment(2, a)):
        assert_close(dist.incomplete_moment(2, b), dist.incomplete_moment(2, a) + second)
    if math.isfinite(dist.moment(2)):
        assert_close(0.95 * dist.conditional_moment(2, a), 0.1 * dist.conditional_moment(2, b) + second)
        mean, std = dist.mean(), dist.std()
        assert_close(dist.moment(2), mean**2 + std**2)
        assert_close(dist.mean_residual_life(b), dist.conditional_moment(1, b) - b, abs(b))
        assert_close(dist.mean_deviation("median"), mean - 2 * dist.incomplete_moment(1, median), abs(mean))
        assert_close(dist.pwm(1, 2), dist.order_statistic(3, 3).mean() / 3, std)
    if math.isfinite(dist.moment(4)):
        assert_close(dist.kurtosis(excess=True), dist.cumulant(4) / dist.var() ** 2, 3)
    if lower == 0 and upper == INF and math.isfinite(dist.mean()):
        assert_close(dist.gini(), 2 * dist.pwm(1, 1) / dist.mean() - 1, 1)
    # For F^2, the entropy is E[-log f] - log 2 + 1/2 under the density 2 F f.
    if upper == INF and dist.ppf(1e-16) != 0 and dist.isf(1e-16) < 1e300:
        weighted = dist.expect(lambda x: -2 * dist.cdf(x) * dist.logpdf(x))
        assert_close(gfam.exp_g(dist, 2).entropy(), weighted - math.log(2) + 0.5, 1)


# Hard places


def test_central_moments_of_narrow_distributions():
    assert_close(gfam.normal(1e9, 1e-9).central_moment([2, 4]), [1e-18, 3e-36])
    assert_close(gfam.lognormal(20, 1e-8).cv(), 1e-8)
    assert_close(gfam.uniform(1).order_statistic(400_000, 10**6).var(), 4e5 * 600_001 / (1e6 + 1) ** 2 / (1e6 + 2))


def test_symmetry_gives_exact_zeros():
    assert (NORMAL.mean(), NORMAL.skewness(), NORMAL.moment(3)) == (0, 0, 0)
    assert np.isnan([NORMAL.cv(), NORMAL.gini(), NORMAL.lorenz(0.3)]).all()


def test_mass_far_beyond_the_doubles():
    assert_close(gfam.burr_xii(2, 1.01, 3).moment(2), 900)
    assert_close(gfam.lomax(1.001, 1).mean(), 1 / (1.001 - 1))
    assert_close(gfam.lognormal(-11, 94).gini(), 1)
    assert_close(gfam.weibull(1e-3, 1).entropy(), np.euler_gamma * (1 - 1e3) + math.log(1e3) + 1)


def test_a_risk_that_begins_inside_the_support():
    dist = gfam.minimum(NORMAL, gfam.weibull(0.5, 1))

    def density(x):
        return mpmath.npdf(x) if x < 0 else (mpmath.npdf(x) + ncdf(-x) / (2 * x**0.5)) * exp(-(x**0.5))

    with mpmath.workdps(30):
        entropy = mpmath.quad(lambda x: -density(x) * log(density(x)), [-12, -3, 0, 1, 12])
    assert_honest(dist.entropy(full_output=True), entropy)
    assert dist.renyi_entropy(2) == -INF


@pytest.mark.parametrize(
    ("text", "call", "expected"),
    [
        ("frechet(1.5, 1)", "moment([1.5, 2])", [INF, INF]),
        (f"burr_xii(49, {1 / 49}, 1)", "mean()", INF),
        ("weibull(2, 1)", "moment(-2)", INF),
        ("weibull(2, 1)", "incomplete_moment(-2, [0, 1])", [0, INF]),
        ("normal(0, 1)", "moment([-2, -1, 0.5])", [INF, NAN, NAN]),
        ("lomax([0.5, 1.5, 2.5], 1)", "var()", [INF, INF, 20 / 9]),
        ("lomax([1.5, 2.5, 4], 1)", "skewness()", [NAN, INF, 50**0.5]),
        ("lomax(1, 1)", "gini()", NAN),
        ("lomax(1, 1)", "mean_residual_life(3)", INF),
        ("lomax(1, 1)", "pwm(1, 5)", INF),
        ("lognormal(0, 1)", "mgf([0, 1e-9])", [1, INF]),
        ("logistic(0, 1)", "mgf([-1, 0.5, 1])", [INF, math.pi / 2, INF]),
        ("kumaraswamy(0.5, 1)", "renyi_entropy([2, 3])", [-INF, -INF]),
        ("lomax(1, 1)", "renyi_entropy([0.5, 2])", [INF, math.log(3)]),
        ("tx(lomax(1, 1), lomax(0.5, 1), link='cumhazard')", "entropy()", INF),
        # On the edge, where the terms after the first decide.
        ("minimum(lomax(3, 1), exponential(1))", "mgf(1)", 1.5),
        ("minimum(lomax(1, 1), exponential(1))", "mgf(1)", INF),
        ("power_generalized_weibull(0.5, 2, 1)", "mgf(1)", 1.5),
        ("power_generalized_weibull(2, 0.5, 1)", "mgf(1)", INF),
        ("gamma_g(lomax(1, 1), 0.5)", "mean()", INF),
        # Ends and limits.
        ("uniform(1)", "entropy()", 0),
        ("uniform(2)", "renyi_entropy([0, 1, INF])", [math.log(2)] * 3),
        ("normal(0, 1)", "renyi_entropy(INF)", math.log(2 * math.pi) / 2),
        ("uniform(1)", "mean_residual_life([-1, 0.5, 1, NAN])", [1.5, 0.25, NAN, NAN]),
        ("exponential(2)", "mean_residual_life([0, 1e20, 1e300])", [2, 2, 2]),
        ("exponential(2)", "lorenz([-1, 0, 1, 2, NAN])", [NAN, 0, 1, NAN, NAN]),
        ("exponential(2)", "central_moment([0, 1, NAN])", [1, 0, NAN]),
    ],
)
def test_what_exists(text, call, expected):
    assert_close(eval(f"gfam.parse(text).{call}"), expected)


def test_a_missed_tolerance_warns_and_states_a_true_error():
    shape = 1 + 1e-9
    with pytest.warns(gfam.AccuracyWarning, match="mean missed its tolerance") as caught:
        value, error, converged = gfam.lomax(shape, 1).mean(full_output=True)
    assert caught[0].filename == __file__
    assert not converged
    assert abs(value - 1 / (shape - 1)) <= error < 1e-4 * value
    message = "1 of 2 values; the first overflows, or is too near diverging to tell"
    with pytest.warns(gfam.AccuracyWarning, match=message):
        assert EXPONENTIAL.moment([1, 200], full_output=True).converged.tolist() == [True, False]


# Functions of the user's


def test_expect():
    assert_close(EXPONENTIAL.expect(math.log), math.log(2) - np.euler_gamma)
    assert_close(EXPONENTIAL.expect(lambda x: np.sin(100 * x)), 200 / 40001)
    assert_close(EXPONENTIAL.expect(lambda x: (x > 1) & (x < 1.004)), math.exp(-0.5) * -math.expm1(-0.002))
    assert_close(NORMAL.expect(math.exp), math.exp(0.5))


@pytest.mark.parametrize("function", [np.exp, lambda x: 1 / x, lambda x: np.sqrt(x - 1)])
def test_expect_warns_of_what_does_not_exist(function):
    with pytest.warns(gfam.AccuracyWarning):
        EXPONENTIAL.expect(function)


# SciPy's distributions


class WithoutTails(stats.rv_continuous):
    """A gamma of shape 2, whose survival function is 1 - cdf."""

    def _pdf(self, x):
        return x * np.exp(-x)

    def _cdf(self, x):
        return 1 - (1 + x) * np.exp(-x)


@pytest.mark.parametrize(
    "frozen",
    [stats.invgauss(0.15), stats.betaprime(5, 6), stats.t(4.1, 1e9, 1e-3), stats.arcsine(), stats.dgamma(1.1)],
    ids=lambda frozen: frozen.dist.name,
)
def test_scipy_bases_against_their_formulas(frozen):
    dist, (mean, var, excess) = gfam.from_scipy(frozen), frozen.stats("mvk")
    assert_close([dist.mean(), dist.kurtosis()], [mean, excess + 3], var**0.5)


def test_scipy_tails_decide_what_exists():
    assert math.isnan(gfam.from_scipy(stats.cauchy()).mean())
    assert gfam.from_scipy(stats.t(2)).var() == INF
    assert_close(gfam.from_scipy(stats.laplace()).mgf([0.5, 1.001]), [4 / 3, INF])


@pytest.mark.parametrize(("law", "edge"), [(stats.laplace(), 1), (stats.invgauss(1), 0.5)])
def test_the_mgf_on_the_edge_of_a_scipy_tail_warns(law, edge):
    """The first is infinite there and the second is e, but their tails are fitted alike."""
    with pytest.warns(gfam.AccuracyWarning, match="too near diverging"):
        assert gfam.from_scipy(law).mgf(edge, full_output=True) == (INF, INF, False)


def test_generators_over_scipy_reach_deep_into_its_tails():
    theirs, ours = (gfam.lehmann_g(base, 1e-3) for base in (gfam.from_scipy(stats.gamma(2)), gfam.gamma(2, 1)))
    assert_close(theirs.moment(2), ours.moment(2))


def test_a_survival_function_without_digits():
    dist = gfam.from_scipy(WithoutTails(a=0)())
    assert_close(dist.moment(4), 120)
    with pytest.warns(gfam.AccuracyWarning):
        value, error, _ = dist.conditional_moment(1, 30, full_output=True)
    assert abs(value - (30 + 32 / 31)) <= error
    with pytest.warns(gfam.AccuracyWarning, match="could not be computed"):
        dist.mean_residual_life(50)


# The interface


@pytest.mark.parametrize("name", [*STANDARD, "entropy", "gini", "mean_deviation"])
def test_array_parameters_agree_with_scalar_ones(name):
    c, k = np.array([[0.4], [2.0], [60.0]]), np.array([0.01, 0.9, 2.01, 12.0])
    together = getattr(gfam.burr_xii(c, k, 3), name)(full_output=True)
    apart = [[getattr(gfam.burr_xii(row, column, 3), name)() for column in k] for row in c[:, 0]]
    assert {np.shape(field) for field in together} == {(3, 4)}
    assert_close(together.value, apart)


def test_arguments_broadcast_against_parameters():
    scale, r = np.array([1e-9, 1, 1e9]), np.array([[1], [2], [3]])
    assert_close(gfam.exponential(scale).moment(r), scale**r * [[1], [2], [6]])
    assert gfam.exponential(scale).lorenz(np.empty((0, 1))).shape == (0, 3)
    assert type(EXPONENTIAL.moment(np.float32(2))) is float
    assert isinstance(EXPONENTIAL.mean(full_output=True), gfam.Estimate)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gfam.weibull(scale=1).mean(), r"free parameters \(shape\)"),
        (lambda: gfam.weibull(scale=1).mean_residual_life(1), r"free parameters \(shape\)"),
        (lambda: gfam.weibull([1, 2], 1).moment([1, 2, 3]), r"\(3,\) and parameters of shape \(2,\)"),
        (lambda: EXPONENTIAL.moment("2"), "r must be real numbers"),
        (lambda: EXPONENTIAL.mgf(INF), "t must be a finite number"),
        (lambda: EXPONENTIAL.central_moment(2.5), "r must be a whole number of at least 0, not 2.5"),
        (lambda: EXPONENTIAL.cumulant(0), "r must be a whole number of at least 1"),
        (lambda: EXPONENTIAL.pwm(1, -1), "s must be"),
        (lambda: EXPONENTIAL.renyi_entropy(-1), "order must be"),
        (lambda: EXPONENTIAL.mean_deviation("medain"), "did you mean 'median'"),
        (lambda: EXPONENTIAL.expect(3), "must be callable"),
        (lambda: EXPONENTIAL.expect(lambda x: None), "must return a number"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_calculators_load_on_first_use_and_need_no_scipy():
    script = """
import sys, gfam
assert "gfam._properties.quadrature" not in sys.modules
dist = gfam.hlllw(1, 2, 3)
dist.kurtosis(), dist.entropy(), dist.modes()
assert "scipy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
