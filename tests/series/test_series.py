"""Exp-G expansions: their weights, their stated errors, their failures and their moments."""

import math
import pickle
import subprocess
import sys
import warnings
from collections import defaultdict
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest
import scipy.stats
from cases import GENERATORS, seeded, spread, wrap
from mpmath import mp, mpf
from numpy.testing import assert_allclose, assert_array_equal
from reference import law

import gfam
from gfam import AccuracyWarning

UNIFORM, EXPONENTIAL, WEIBULL = gfam.uniform(scale=1), gfam.exponential(scale=1), gfam.weibull(shape=2, scale=3)
LOG_ODDS = "logistic(loc=0, scale=1)"  # over this baseline a double x reaches both far tails of G
WITHOUT_SERIES = ["minimum", "ristic_balakrishnan_g", "tx"]


def exact_sum(series, log_g):
    return mpmath.fdot((w, mpmath.exp(p * log_g)) for p, w in zip(series.powers, series.weights, strict=True))


# Taylor weights


@pytest.mark.parametrize(
    ("text", "cdf"),
    [
        ("half_logistic_g({})", lambda g: g / (2 - g)),
        ("tiiehl_mo_g({}, a=2.1, delta=3)", lambda g: 1 - (3 * (1 - g) / (3 - g)) ** mpf(2.1)),
        ("wtl_g({}, alpha=2, beta=1)", lambda g: 1 - mpmath.exp(1 - 1 / (1 - (g * (2 - g)) ** 2))),
        ("ehlow_tl_g({}, alpha=1, beta=1, delta=2)", lambda g: mpmath.tanh(((1 - g) ** -2 - 1) / 2) ** 2),
        ("poisson_g({}, lam=-3)", lambda g: mpmath.expm1(3 * g) / mpmath.expm1(3)),
        ("gamma_g({}, a=2)", lambda g: g + (1 - g) * mpmath.log(1 - g)),
        ("odd_lindley_g({}, lam=2)", lambda g: 1 - (1 + 2 * g / (3 - 3 * g)) * mpmath.exp(-2 * g / (1 - g))),
    ],
)
def test_whole_powers_have_the_taylor_coefficients(text, cdf):
    series = gfam.parse(text.format(UNIFORM)).expansion(1e-14, "taylor", upto=0.25)
    with mp.workdps(40):
        expected = np.array(mpmath.taylor(cdf, 0, int(series.powers[-1])), float)
    found = np.zeros(len(expected))
    found[series.powers.astype(int)] = series.weights
    assert_array_equal(series.powers % 1, 0)
    assert len(series.powers) >= 10
    assert_allclose(found, expected, rtol=1e-11, atol=1e-16)


@pytest.mark.parametrize(("alpha", "beta"), [("1.5", "0.7"), ("1.414", "0.973"), ("0.6", "2")])
def test_real_powers_have_the_weights_of_the_triple_sum(alpha, beta):
    """1 - exp(-z) in z = (A / (1 - A))^beta, that in A = (2 G - G^2)^alpha, and that in G, gathered by exponent."""
    series = gfam.wtl_g(UNIFORM, alpha=float(alpha), beta=float(beta)).expansion(1e-12, "taylor", upto=0.05)
    alpha, beta, last = Fraction(alpha), Fraction(beta), series.powers[-1] + 1e-9
    expected = defaultdict(mpf)
    with mp.workdps(40):
        for m, j in product(range(1, int(last / (alpha * beta)) + 1), range(int(last / alpha) + 1)):
            c = alpha * (beta * m + j)
            outer = -((-1) ** m) * mpmath.rf(mp.convert(beta * m), j) / math.factorial(m) / math.factorial(j)
            for k in range(math.floor(last - c) + 1):
                expected[c + k] += outer * 2 ** mp.convert(c) * mpmath.binomial(mp.convert(c), k) * mpf(-0.5) ** k
    powers = sorted(power for power, weight in expected.items() if abs(weight) > 1e-25)
    assert len(powers) > 30
    assert_allclose(series.powers, np.array(powers, float), rtol=1e-14)
    assert_allclose(series.weights, [float(expected[power]) for power in powers], rtol=1e-10)


def with_series():
    for outer in (name for name in GENERATORS if name not in WITHOUT_SERIES):
        rng = seeded(outer)
        inner = rng.choice([name for name in GENERATORS if name not in WITHOUT_SERIES])
        yield wrap(outer, wrap(inner, LOG_ODDS, rng, spread(rng, 0.3)), rng, spread(rng, 0.3))
    yield f"tx({LOG_ODDS}, gompertz(shape=0.7, scale=2), link='cumhazard')"
    yield f"tx({LOG_ODDS}, log_logistic_weibull(alpha=2, beta=1.3, c=0.8), link='odds')"
    yield f"tx({LOG_ODDS}, logistic(loc=0.4, scale=0.7), link='logit')"
    yield f"tx({LOG_ODDS}, exponential(scale=0.3), link='neglog')"
    yield f"tx({LOG_ODDS}, transmuted_g(poisson_g(exponential(scale=0.8), lam=2), lam=0.5), link='neglog')"
    yield f"tx({LOG_ODDS}, beta_g(exponential(scale=0.8), a=2.5, b=1.2), link='neglog')"


@pytest.mark.parametrize("text", list(with_series()))
def test_every_step_keeps_relative_precision_near_zero(text):
    z = float(gfam.parse(text).ppf(1e-6).clip(max=-7))
    cdf = law(text).cdf(z).value
    series = gfam.parse(text).expansion(float(cdf) * 1e-11, "taylor", upto=1 / (1 + math.exp(-z)))
    assert series.method == "taylor"
    with mp.workdps(30):
        assert abs(exact_sum(series, law(LOG_ODDS).logcdf(z)) / cdf - 1) < 1e-11


def test_truncation_is_the_shortest_that_meets_the_tolerance():
    counts = [len(gfam.half_logistic_g(UNIFORM).expansion(1.5 * 2.0**-n).powers) for n in (5, 20, 40)]
    assert counts == [5, 20, 40]  # n terms leave 2^-n


def test_an_order_statistic_is_a_polynomial():
    series = WEIBULL.order_statistic(2, 4).expansion()
    assert_array_equal(series.powers, [2, 3, 4])
    assert_allclose(series.weights, [6, -8, 3], rtol=1e-14)


@pytest.mark.parametrize(
    ("dist", "base"),
    [
        (WEIBULL, WEIBULL),
        (gfam.hlllw(1, 2, 3), gfam.log_logistic_weibull(1, 2, 3)),
        (gfam.exp_g(gfam.burr_xii(2, 3, 1), 2), gfam.burr_xii(2, 3, 1)),
        (gfam.exp_g(gfam.minimum(WEIBULL, EXPONENTIAL), 2), gfam.minimum(WEIBULL, EXPONENTIAL)),
        (gfam.tx(gfam.exp_g(WEIBULL, 2), gfam.lomax(3, 2), "odds"), WEIBULL),
        (gfam.mo_tlhl_g(gfam.normal(1, 2), 1.09, 2.05).order_statistic(2, 3), gfam.normal(1, 2)),
        (gfam.half_logistic_g(gfam.from_scipy(scipy.stats.t(3))), gfam.from_scipy(scipy.stats.t(3))),
    ],
    ids=repr,
)
def test_sums_are_in_the_innermost_baseline(dist, base):
    series, x = dist.expansion(1e-8), dist.ppf(np.linspace(0.01, 0.8, 40))
    assert series.base == base
    assert np.abs(series.cdf(x) - dist.cdf(x)).max() <= series.error
    assert_allclose(series.pdf(x), dist.pdf(x), rtol=1e-4)


# Stated errors


@pytest.mark.parametrize("seed", range(60))
def test_the_stated_error_holds(seed):
    """Doubles find the worst points of a dense grid, and mpmath judges them."""
    rng, text = seeded("series", seed), LOG_ODDS
    for name in rng.choice([name for name in GENERATORS if name != "minimum"], rng.integers(1, 3)):
        text = wrap(name, text, rng, spread(rng, 0.7))
    tol, upto = 10 ** -rng.uniform(3, 14), rng.choice([1, 1, rng.uniform(0.02, 1)])
    dist = gfam.parse(text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        series = dist.expansion(tol, rng.choice(["auto", "taylor", "fitted"]), upto, exact=False)
    assert series.converged == (series.error <= tol)
    assert series.converged or [warning.category for warning in caught] == [AccuracyWarning]
    assert (np.diff(series.powers) > 0).all()

    log_t = rng.uniform(max(-math.log(series.powers[-1]) - 12, -700), -math.log(series.powers[0]) + 4, 3000)
    t = np.exp(log_t) - math.log(upto) * (1 + 1e-15)
    z = -t - np.log(-np.expm1(-t))
    gaps = np.abs(np.exp(-np.outer(t, series.powers)) @ series.weights - dist.cdf(z))
    valid = np.exp(-t) < series.valid_upto
    for k in {gaps.argmax(), (gaps * valid).argmax(), *range(4)}:
        with mp.workdps(40):
            gap = abs(exact_sum(series, law(LOG_ODDS).logcdf(z[k])) - law(text).cdf(z[k]).value)
        assert max(gap, gaps[k]) <= (min(tol, series.error) if valid[k] else series.error)


@pytest.mark.parametrize(
    "text",
    [
        "wtl_g({}, alpha=1.5, beta=0.7)",
        "wtl_g({}, alpha=15.8, beta=0.25)",
        "ehlow_tl_g({}, alpha=3.39, beta=0.223, delta=0.906)",
        "tiiehl_mo_g({}, a=0.266, delta=11.9)",
        "tiiehl_mo_g({}, a=0.7, delta=4087)",
        "mo_tlhl_g({}, b=0.173, delta=0.14)",
    ],
)
def test_the_fitted_sum_takes_over_where_taylor_fails(text):
    series = gfam.parse(text.format(WEIBULL)).expansion(1e-9)
    assert (series.method, series.converged, series.valid_upto) == ("fitted", True, 1)
    assert series.note.startswith("The Taylor series")


# Failures


@pytest.mark.parametrize(
    ("dist", "radius"),
    [(gfam.wtl_g(UNIFORM, alpha=2, beta=1), math.sqrt(2) - 1), (gfam.tiiehl_mo_g(UNIFORM, a=2.1, delta=0.5), 1 / 3)],
)
def test_divergence_is_reported_with_how_far_the_series_holds(dist, radius):
    with pytest.warns(AccuracyWarning, match=f"diverges beyond G = {radius:.3f}") as caught:
        series = dist.expansion(1e-9, "taylor", max_terms=10**9)
    assert caught[0].filename == __file__
    assert not series.converged
    assert 0.85 * radius < series.valid_upto < radius
    g = np.linspace(0, series.valid_upto, 1000)
    assert np.abs(series.cdf(g) - dist.cdf(g)).max() <= 1e-9
    for function in (series.cdf, series.pdf):
        with pytest.warns(AccuracyWarning, match="nan at 1 of 2"):
            assert np.isnan(function([0.1, 0.9])).tolist() == [False, True]


@pytest.mark.parametrize(
    ("dist", "options", "reason"),
    [
        (gfam.lehmann_g(UNIFORM, 0.5), {"method": "taylor"}, "more than 2000 terms"),
        (gfam.lehmann_g(UNIFORM, 1000), {"method": "taylor"}, "terms that cancel"),
        (UNIFORM.order_statistic(50, 100), {"method": "taylor"}, "terms that cancel"),
        (gfam.half_logistic_g(UNIFORM), {"tol": 1e-17}, "limited by rounding"),
        (gfam.half_logistic_g(UNIFORM), {"max_terms": 3}, "max_terms=3"),
        (gfam.wtl_g(UNIFORM, alpha=2, beta=2), {"exact": False}, "so steep"),
        (gfam.lehmann_g(UNIFORM, 1e-4), {}, "so heavy"),
        (gfam.gamma_g(UNIFORM, 1e72), {}, "so heavy"),
    ],
)
def test_a_missed_tolerance_says_why(dist, options, reason):
    with pytest.warns(AccuracyWarning, match=reason):
        series = dist.expansion(**options)
    assert not series.converged
    assert reason in series.note
    assert 1 <= len(series.powers) <= options.get("max_terms", 2000)


@pytest.mark.parametrize(
    ("dist", "reason"),
    [
        (gfam.ristic_balakrishnan_g(WEIBULL, 2), "log G"),
        (gfam.tx(WEIBULL, gfam.frechet(0.7, 1), "odds"), "essential singularity"),
        (gfam.tx(WEIBULL, gfam.normal(0, 2), "logit"), "normal"),
        (gfam.tx(WEIBULL, gfam.from_scipy(scipy.stats.expon()), "cumhazard"), "SciPy"),
    ],
)
def test_a_chain_without_a_series_is_fitted(dist, reason):
    with pytest.warns(AccuracyWarning, match=f"fitted method was used.*no Taylor series.*{reason}"):
        series = dist.expansion(1e-5, "taylor")
    assert (series.method, series.converged) == ("fitted", True)
    assert reason in dist.expansion(1e-5).note


def test_points_beyond_upto_are_flagged():
    series = gfam.half_logistic_g(WEIBULL).expansion(upto=0.3)
    assert series.cdf(WEIBULL.ppf(0.3)) == pytest.approx(0.3 / 1.7, abs=1e-10)
    with pytest.warns(AccuracyWarning, match="only up to G = 0.3, which 1 of 1"):
        assert series.cdf(WEIBULL.median()) == pytest.approx(1 / 3, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("tol", [0, -1e-9, 1, math.nan, "1e-9", None, [1e-9]]),
        ("upto", [0, -0.5, 1.01, math.nan, True]),
        ("max_terms", [0, 2.5, math.inf, None]),
        ("method", ["tailor", None, 3]),
    ],
)
def test_bad_options_are_named(name, values):
    for value in values:
        with pytest.raises(ValueError, match=name):
            WEIBULL.expansion(**{name: value})


def test_parameters_must_be_fixed_scalars():
    with pytest.raises(ValueError, match=r"free parameters \(power\)"):
        gfam.exp_g(WEIBULL).expansion()
    with pytest.raises(ValueError, match="arrays: power"):
        gfam.exp_g(WEIBULL, [1, 2]).expansion()


# The result


def test_pickles_and_cannot_be_changed():
    series = gfam.wtl_g(WEIBULL, 1.5, 0.7).expansion()
    copy = pickle.loads(pickle.dumps(series, protocol=4))
    assert isinstance(copy, gfam.Expansion)
    assert (str(copy), copy.cdf(2)) == (str(series), series.cdf(2))
    assert len(str(series).splitlines()) < 16
    assert repr(series).startswith(f"<Expansion of {series.dist!r}: fitted, {len(series.powers)} terms, converged")
    with pytest.raises(ValueError, match="read-only"):
        copy.weights[0] = 0
    with pytest.raises(AttributeError):
        copy.error = 0


def test_ends_of_the_support_and_nan():
    series, x = gfam.wtl_g(WEIBULL, 1.5, 0.7).expansion(), [[-np.inf, -1, 0], [1e300, np.inf, np.nan]]
    with np.errstate(all="raise"):
        assert_allclose(series.cdf(x), [[0, 0, 0], [1, 1, np.nan]], atol=1e-10)
        assert_array_equal(series.pdf(x), [[0, 0, 0], [0, 0, np.nan]])
    assert gfam.exp_g(UNIFORM, 0.5).expansion().pdf(0) == np.inf
    assert type(series.cdf(1)) is type(series.pdf(1)) is np.float64


def test_a_taylor_series_loads_no_scipy():
    code = "import sys, gfam; gfam.half_logistic_g(gfam.uniform(1)).expansion(); sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


# Moments and entropies


def half_logistic_quantile(u):
    return -mpmath.log((1 - u) / (1 + u)), (1 - u * u) / 2


def wtl_quantile(u):
    """x and f(x) for alpha = 1.5 and beta = 0.7 over the standard exponential."""
    z = -mpmath.log1p(-u)
    odds = z ** (1 / mpf(0.7))
    a = odds / (1 + odds)
    root = a ** (1 / mpf(1.5))
    return -mpmath.log1p(-root) / 2, (1 - u) * mpf(0.7) * z * (1 + odds) * 3 * (1 - root) / root


@pytest.mark.parametrize(
    ("dist", "quantile"),
    [(gfam.half_logistic_g(EXPONENTIAL), half_logistic_quantile), (gfam.wtl_g(EXPONENTIAL, 1.5, 0.7), wtl_quantile)],
)
def test_properties_are_within_their_errors(dist, quantile):
    def expect(function, upto=1):
        return mpmath.quad(lambda u: function(u, *quantile(u)), [0, upto / 2, upto])

    series = dist.expansion()
    with mp.workdps(30):
        cases = [
            (series.moment(2), expect(lambda u, x, f: x**2)),
            (series.moment(0.5), expect(lambda u, x, f: x**0.5)),
            (series.incomplete_moment(1, dist.ppf(0.25)), expect(lambda u, x, f: x, 0.25)),
            (series.mgf(0.1), expect(lambda u, x, f: mpmath.exp(x * 0.1))),
            (series.mgf(-2), expect(lambda u, x, f: mpmath.exp(-2 * x))),
            (series.pwm(1, 2.5), expect(lambda u, x, f: x * u**2.5)),
            (series.renyi_entropy(1), expect(lambda u, x, f: -mpmath.log(f))),
            (series.renyi_entropy(3), -mpmath.log(expect(lambda u, x, f: f**2)) / 2),
        ]
    for found, expected in cases:
        assert found.converged is True
        assert abs(found.value - expected) <= found.error < 1e-8


def test_a_moment_is_the_weighted_sum_over_its_terms():
    """The largest of n exponentials has the mean 1 + 1/2 + ... + 1/n."""
    series = gfam.half_logistic_g(EXPONENTIAL).expansion(1e-3)
    found = series.moment(1)
    assert found.value == pytest.approx(series.weights @ np.cumsum(1 / series.powers), rel=1e-13)
    assert 1e-3 < abs(found.value - math.log(4)) <= found.error


def test_a_converged_moment_is_the_sum_of_the_terms_own():
    """Over this baseline, the term G^p has the moments p B(p + r / 3, 1 - r / 3)."""
    series = gfam.ehlow_tl_g(gfam.log_logistic(3, 1), 2, 1.5, 0.7).expansion()
    value, error, converged = series.moment(1)
    with mp.workdps(series.digits + 20):
        terms = zip(map(mpf, series.powers), map(mp.convert, series.exact_weights()), strict=True)
        assert abs(mpmath.fsum(w * p * mpmath.beta(p + mpf(1) / 3, mpf(2) / 3) for p, w in terms) - value) <= error
    assert converged
    with pytest.warns(AccuracyWarning, match="terms were cut off"):
        assert not series.moment(3.5).converged


def test_the_error_includes_the_far_tail():
    """S = (1 + x)^-2.05 has a sixth of its second moment beyond G = 1 - 1e-16."""
    series = gfam.lehmann_g(gfam.lomax(1, 1), 2.05).expansion()
    with pytest.warns(AccuracyWarning, match="moment by the series.*tail") as caught:
        value, error, converged = series.moment(2)
    assert caught[0].filename == __file__
    assert not converged
    assert abs(value - 2 / (1.05 * 0.05)) <= error < 40


def test_divergence_follows_the_distribution_and_not_its_terms():
    heavy = gfam.lehmann_g(gfam.lomax(3, 1), 0.5).expansion(1e-6)  # each of its terms has a second moment
    assert heavy.moment(2) == heavy.mgf(0.1) == heavy.pwm(2, 1) == heavy.renyi_entropy(0.3) == (math.inf, 0, True)
    assert heavy.incomplete_moment(-1, 1).value == math.inf

    light = gfam.lehmann_g(gfam.lomax(1, 1), 4).expansion(1e-12)  # and none of these has a mean
    with pytest.warns(AccuracyWarning, match="terms were cut off"):
        value, error, converged = light.moment(1)
    assert not converged
    assert abs(value - 1 / 3) <= error < 1e-8


def test_a_partial_series_gives_only_partial_moments():
    series = gfam.half_logistic_g(UNIFORM).expansion(upto=0.5)
    value, error, converged = series.incomplete_moment(1, 0.5)
    assert converged
    assert abs(value - (2 / 3 + 2 * math.log(0.75))) <= error
    with pytest.warns(AccuracyWarning, match="only up to G = 0.5"):
        value, error, converged = series.moment(1)
    assert not converged
    assert abs(value - (2 - math.log(4))) <= error < 1


def test_properties_broadcast_and_check_their_arguments():
    series = gfam.exp_g(UNIFORM, 2).expansion()
    found = series.incomplete_moment([[1], [2]], [-1, 0.5, 7, np.nan])
    assert_allclose(found.value, [[0, 1 / 12, 2 / 3, np.nan], [0, 1 / 32, 1 / 2, np.nan]], rtol=1e-12)
    assert found.converged.all()
    assert series.moment([]).value.shape == (0,)
    for method, arguments, name in [
        (series.moment, [np.inf], "r"),
        (series.mgf, ["a"], "t"),
        (series.pwm, [1, -1], "s"),
        (series.renyi_entropy, [0], "order"),
    ]:
        with pytest.raises(ValueError, match=f"^{name} must"):
            method(*arguments)
