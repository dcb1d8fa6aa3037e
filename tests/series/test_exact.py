"""Expansions that may take exact weights: that they converge, and that their flat sums hold in mpmath."""

import json
import math
import pickle
import re
import warnings
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
from cases import seeded, spread, wrap
from mpmath import mp, mpf
from numpy.testing import assert_allclose, assert_array_equal
from reference import law

import gfam
from gfam import AccuracyWarning

UNIFORM, EXPONENTIAL, WEIBULL = gfam.uniform(scale=1), gfam.exponential(scale=1), gfam.weibull(shape=2, scale=3)
LOG_ODDS = "logistic(loc=0, scale=1)"  # over this baseline a double x reaches both far tails of G
STEEP = ["wtl_g", "ehlow_tl_g", "mo_tlhl_g", "odd_weibull_g", "odd_log_logistic_g", "beta_g"]
MILD = ["exp_g", "marshall_olkin_g", "poisson_g", "transmuted_g", "ristic_balakrishnan_g", "order_statistic"]


@pytest.fixture(scope="module")
def steep():
    return gfam.wtl_g(UNIFORM, alpha=2, beta=2).expansion(1e-12)


def steep_cdf(g):
    a = (g * (2 - g)) ** 2
    return -mpmath.expm1(-((a / (1 - a)) ** 2))


def flat_sum(powers, weights, log_g):
    return mpmath.fsum(mp.convert(w) * mpmath.exp(mp.convert(p) * log_g) for p, w in zip(powers, weights, strict=True))


def log_odds_grid(series, count):
    t = np.geomspace(1e-8 / series.powers[-1], 40 / series.powers[0], count) - math.log(series.upto) * (1 + 1e-15)
    return -t - np.log(-np.expm1(-t))


# Convergence and stated errors


@pytest.mark.parametrize("seed", range(24))
def test_the_flat_sum_meets_its_error_in_mpmath(seed):
    """Doubles find the worst point of a dense grid. The sum has only the digits that it claims to need."""
    rng = seeded("exact", seed)
    text = wrap(rng.choice(STEEP), LOG_ODDS, rng, lambda domain: round(2 * spread(rng, 0.5)(domain), 2))
    text = wrap(rng.choice(MILD), text, rng, spread(rng, 0.5)) if seed % 2 else text
    dist, tol, upto = gfam.parse(text), 10 ** -rng.uniform(7, 12), rng.choice([1, 1, 1, rng.uniform(0.5, 1)])
    series = dist.expansion(tol, upto=upto)
    assert series.error <= tol
    assert (np.diff(series.powers) > 0).all()

    z = log_odds_grid(series, 40_000)[::-1]
    gaps = np.abs(series.cdf(z) - dist.cdf(z))
    assert gaps.max() <= series.error
    for at in [z[gaps.argmax()], z[-1], min(z[-1], dist.median())]:
        with mp.workdps(series.digits + 20):
            log_g = -mpmath.log1p(mpmath.exp(-mpf(at)))
        with mp.workdps(series.digits):
            total = flat_sum(series.powers, series.exact_weights(), log_g)
        with mp.workdps(40):
            assert abs(total - law(text).cdf(at).value) <= series.error

    z = np.union1d(z, np.minimum(dist.ppf(np.linspace(1e-4, 1 - 1e-4, 5000)), z[-1]))
    gaps = np.abs(series.pdf(z) - dist.pdf(z))
    assert (np.diff(z) * (gaps[1:] + gaps[:-1]) / 2).sum() <= series.pdf_error < 1000 * tol


@pytest.mark.parametrize(
    "text",
    [
        "wtl_g({}, alpha=10, beta=10)",
        "wtl_g({}, alpha=0.1, beta=10)",
        "ehlow_tl_g({}, alpha=9.25, beta=1.2, delta=0.164)",
        "ehlow_tl_g({}, alpha=0.1, beta=0.1, delta=0.1)",
        "tiiehl_mo_g({}, a=0.1, delta=0.1)",  # both steep and heavy
        "tiiehl_mo_g({}, a=0.7, delta=4087)",
        "mo_tlhl_g({}, b=1.1, delta=0.02)",
        "topp_leone_g({}, b=10)",  # these three miss by rounding alone, which hides where a block should go
        "poisson_g({}, lam=10)",
        "ristic_balakrishnan_g({}, a=4.78)",
        "odd_log_logistic_g({}, alpha=4.36)",
        "order_statistic({}, i=500, n=1000)",
        "mixture(wtl_g({0}, alpha=0.05, beta=3), wtl_g({0}, alpha=1000, beta=3), weight=0.3)",
    ],
)
def test_hard_cases_converge(text):
    dist = gfam.parse(text.format(LOG_ODDS))
    series = dist.expansion(1e-12)
    z = log_odds_grid(series, 20_000)
    assert np.abs(series.cdf(z) - dist.cdf(z)).max() <= series.error <= 1e-12


@pytest.mark.parametrize("dist", [gfam.half_logistic_g(UNIFORM), gfam.wtl_g(UNIFORM, 1.5, 0.7)], ids=repr)
def test_a_sum_that_doubles_can_hold_is_preferred(dist):
    series = dist.expansion()
    assert series.digits <= 16
    assert_array_equal(series.weights, dist.expansion(exact=False).weights)
    assert series.exact_weights() == [Fraction(weight) for weight in series.weights]


def test_a_long_taylor_series_gives_way_to_a_short_fit():
    dist = gfam.lehmann_g(UNIFORM, 3.5)
    long, short = dist.expansion(exact=False), dist.expansion()
    assert (long.method, short.method, short.converged) == ("taylor", "fitted", True)
    assert short.digits <= 16
    assert 5 * len(short.powers) < len(long.powers)


def test_the_pdf_error_of_a_known_remainder():
    """Four terms of G / (2 - G) leave a remainder that rises steadily to 1/16."""
    assert 1 / 16 <= gfam.half_logistic_g(WEIBULL).expansion(0.1).pdf_error < 1.2 / 16


@pytest.mark.parametrize(
    ("dist", "options", "reason"),
    [
        (gfam.wtl_g(UNIFORM, 2, 2), {"exact": False}, "exact=True allows"),
        (gfam.wtl_g(UNIFORM, 2, 2), {"max_terms": 40}, "max_terms=40"),
        (gfam.wtl_g(UNIFORM, 2, 2), {"tol": 1e-16}, "limited by rounding"),
        (gfam.lehmann_g(UNIFORM, 0.01), {}, "still has 0.0013 to gain at 1 - G = 1e-289"),
        (gfam.odd_log_logistic_g(UNIFORM, 300), {"max_terms": 500}, "too steep near -log G = 0.[67]"),
    ],
)
def test_a_miss_says_why(dist, options, reason):
    with pytest.warns(AccuracyWarning, match=reason):
        series = dist.expansion(**options)
    assert not series.converged
    assert len(series.powers) <= options.get("max_terms", 2000)


@pytest.mark.parametrize(
    ("dist", "lowest"),
    [
        (gfam.wtl_g(EXPONENTIAL, 2, 1), 2),
        (gfam.wtl_g(EXPONENTIAL, 2, 2), 4),
        (gfam.ehlow_tl_g(EXPONENTIAL, 0.885, 0.361, 0.318), 0.885 * 0.361 * 0.318),
        (gfam.wtl_g(EXPONENTIAL, 5, 7), 1),  # F / G^35 reaches 3e10
    ],
    ids=repr,
)
def test_no_power_is_low_enough_to_spoil_the_density_near_zero(dist, lowest):
    series = dist.expansion()
    assert series.powers[0] == pytest.approx(lowest, rel=1e-12)
    with mp.workdps(series.digits + 20):
        slopes = [Fraction(p) * w for p, w in zip(series.powers, series.exact_weights(), strict=True)]
        assert min(flat_sum(series.powers - 1, slopes, mpf(-t)) for t in (3, 10, 30, 100)) > -1e-6


def test_a_sum_that_needs_lower_powers_says_so():
    series = gfam.ristic_balakrishnan_g(EXPONENTIAL, 8).expansion()
    assert series.converged
    assert "powers below" in series.note
    assert series.pdf(np.geomspace(1e-40, 1e-3, 200)).min() >= 0


def test_exact_must_be_a_flag():
    with pytest.raises(ValueError, match="exact must be True or False"):
        WEIBULL.expansion(exact="no")


# The result


def test_weights_are_refused_when_doubles_cannot_sum_them(steep):
    with pytest.raises(ValueError, match=f"exact_weights.*{steep.digits} digits"):
        _ = steep.weights
    assert f"{steep.digits} digits" in " ".join(str(steep).split())


def test_digits_are_not_wasted(steep):
    with mp.workdps(steep.digits - 10):
        assert abs(flat_sum(steep.powers, steep.exact_weights(), mpf(-1e-3)) - 1) > 1000 * steep.error


def test_weights_beyond_a_double_are_written_out():
    series = gfam.wtl_g(UNIFORM, 10, 10).expansion(1e-12)
    assert max(series.exact_weights()) > 2**1024
    assert abs(sum(series.exact_weights()) - 1) <= series.error
    assert "inf" not in str(series) + series.to_markdown()


def test_ends_of_the_support_and_nan():
    series, x = gfam.wtl_g(WEIBULL, 2, 2).expansion(), [[-np.inf, -1, 0], [1e300, np.inf, np.nan]]
    with np.errstate(all="raise"):
        assert_allclose(series.cdf(x), [[0, 0, 0], [1, 1, np.nan]], atol=1e-10)
        assert_array_equal(series.pdf(x), [[0, 0, 0], [0, 0, np.nan]])
    assert type(series.cdf(1)) is type(series.pdf(1)) is np.float64
    assert series.cdf([]).shape == (0,)


def test_pickles(steep):
    stored = pickle.loads((Path(__file__).parents[1] / "stored" / "expansion-1.pickle").read_bytes())
    assert abs(stored.cdf(0.4) - steep_cdf(mpf(0.4))) <= stored.error < 1e-6
    assert stored.digits > 16
    assert b"gfam." not in pickle.dumps(steep)
    assert pickle.loads(pickle.dumps(steep)).exact_weights() == steep.exact_weights()


def test_released_pickles_have_the_new_members():
    stored = pickle.loads((Path(__file__).parents[1] / "stored" / "types-0.1.0.pickle").read_bytes())
    series = stored["objects"]["Expansion, fitted"]
    assert series.digits <= 16
    assert series.error < series.pdf_error < 1000 * series.error
    assert series.exact_weights() == series.weights.tolist()


# Tables


def rows_of(series, form):
    if form == "pandas":
        return series.to_pandas().to_numpy().tolist()
    if form == "json":
        return [row.values() for row in json.loads(json.dumps(series.to_dict(), allow_nan=False))["rows"]]
    number = r"(-?\d[\d.e+-]*)"
    pattern = {
        "to_markdown": rf"^\| +{number} \| +{number} \|$",
        "to_latex": rf"^ *{number} & +{number} \\\\$",
        "_repr_html_": rf">{number}</td><td[^>]*>{number}<",
    }
    return re.findall(pattern[form], getattr(series, form)(), re.MULTILINE)


@pytest.mark.parametrize("form", ["to_markdown", "to_latex", "_repr_html_", "pandas", "json"])
def test_a_table_has_enough_digits(steep, form):
    powers, weights = zip(*([Decimal(cell) for cell in row] for row in rows_of(steep, form)), strict=True)
    assert len(powers) == len(steep.powers)
    with mp.workdps(steep.digits):
        for g in map(mpf, ["0.1", "0.5", "0.999"]):
            assert abs(flat_sum(powers, weights, mpmath.log(g)) - steep_cdf(g)) <= steep.error

    mild = gfam.wtl_g(UNIFORM, 1.5, 0.7).expansion()
    assert [tuple(map(float, row)) for row in rows_of(mild, form)] == list(zip(mild.powers, mild.weights, strict=True))


# Moments and entropies


def steep_quantile(u):
    """x and f(x) for alpha = 2 and beta = 2 over the standard exponential."""
    z = -mpmath.log1p(-u)
    odds = mpmath.sqrt(z)
    root = mpmath.sqrt(odds / (1 + odds))
    return -mpmath.log1p(-root) / 2, (1 - u) * 2 * z * (1 + odds) * 4 * (1 - root) / root


def test_properties_are_within_their_errors():
    def expect(function, upto=1):
        return mpmath.quad(lambda u: function(u, *steep_quantile(u)), [0, upto / 2, upto])

    dist = gfam.wtl_g(EXPONENTIAL, 2, 2)
    series, third = dist.expansion(), dist.order_statistic(3, 5).expansion()
    assert min(series.digits, third.digits) > 16
    with mp.workdps(20):
        cases = [
            (series.moment(2), expect(lambda u, x, f: x**2)),
            (series.incomplete_moment(1, dist.ppf(0.25)), expect(lambda u, x, f: x, 0.25)),
            (series.mgf(0.5), expect(lambda u, x, f: mpmath.exp(x / 2))),
            (series.pwm(1, 2.5), expect(lambda u, x, f: x * u**2.5)),
            (series.renyi_entropy(1), expect(lambda u, x, f: -mpmath.log(f))),
            (series.renyi_entropy(3), -mpmath.log(expect(lambda u, x, f: f**2)) / 2),
            (third.moment(1), expect(lambda u, x, f: 30 * x * (u - u * u) ** 2)),
        ]
        with pytest.warns(AccuracyWarning, match="renyi_entropy.*tail"):  # the root of the density's error
            value, error, converged = series.renyi_entropy(0.25)
        assert not converged
        assert abs(value - mpmath.log(expect(lambda u, x, f: f**-0.75)) / 0.75) <= error < 0.1
    for found, expected in cases:
        assert found.converged is True
        assert abs(found.value - expected) <= found.error < 1e-8


# Transforms and combinations


@pytest.mark.parametrize(
    ("text", "base"),
    [
        ("wtl_g(shifted(W, 1), 2, 2)", "shifted(W, 1)"),
        ("wtl_g(truncated(W, 1, 4), 2, 2)", "truncated(W, 1, 4)"),
        ("exp_g(mixture(W, exponential(1), 0.3), 2)", "mixture(W, exponential(1), 0.3)"),
        ("exp_g(truncated(cure(W, 0.3), upper=3), 2)", "truncated(cure(W, 0.3), upper=3)"),
        ("shifted(wtl_g(W, 2, 2), -1)", "shifted(W, -1)"),
        ("log_of(scaled(hlllw(1, 2, 3), 2))", "log_of(scaled(log_logistic_weibull(1, 2, 3), 2))"),
        ("reciprocal(wtl_g(W, 2, 2))", "reciprocal(W)"),
        ("exp_g(negated(exp_g(W, 2)), 1.5)", "negated(W)"),
        ("mixture(exp_g(W, 2), W, 0.3)", "W"),
        ("negated(maximum(half_logistic_g(W), lehmann_g(W, 3)))", "negated(W)"),
        ("minimum(exp_g(W, 2), W)", "minimum(exp_g(W, 2), W)"),
    ],
)
def test_the_baseline_of_a_transform_or_combination(text, base):
    dist, base = (gfam.parse(one.replace("W", repr(WEIBULL))) for one in (text, base))
    series, x = dist.expansion(), dist.ppf(np.linspace(0.001, 0.999, 200))
    assert series.base == base
    assert np.abs(series.cdf(x) - dist.cdf(x)).max() <= series.error <= 1e-10
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        assert series.moment(1).value == pytest.approx(dist.mean(), rel=1e-8)


@pytest.mark.parametrize(
    ("dist", "reason"),
    [
        (gfam.cure(gfam.exp_g(WEIBULL, 2), 0.3), "cured share"),
        (gfam.exp_g(gfam.cure(WEIBULL, 0.3), 2), "cured share"),
        (gfam.shifted(gfam.truncated(gfam.exp_g(WEIBULL, 2), 1, 4), 1), "truncate the baseline instead"),
        (gfam.mixture(gfam.exp_g(WEIBULL, 2), EXPONENTIAL, 0.3), "different baselines"),
    ],
    ids=repr,
)
def test_a_model_without_a_series_is_refused(dist, reason):
    with pytest.raises(ValueError, match=f"has no Exp-G series.*{reason}"):
        dist.expansion()
