"""A typed formula gives the right number or nan with a warning, and is refused only if it is no cdf."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.typed import Typed
from scipy import stats

import gfam
from gfam._api.distribution import law_of
from gfam._compiler.graph import ancestors
from gfam._compiler.tracer import State, Tracer

UNIFORM, LOGISTIC, REAL = gfam.uniform(scale=1), gfam.logistic(loc=0, scale=1), (-np.inf, np.inf)
LOGS = ("logpdf", "logcdf", "logsf")
LINDLEY = "(1 - (a + (1 - G)) / ((1 + a) * (1 - G)) * exp(-a * G / (1 - G)))"
LOSSY = "log(cosh(a * G)) / log(cosh(a))"  # for a small a, its denominator cancels


def test_no_point_of_a_tail_slips_past_the_fast_program():
    g, v = np.exp(np.linspace(-180, -95, 4000)), np.linspace(-400, -100, 15000)
    assert_allclose(gfam.formula_g(UNIFORM, "G + (1 - G) * log(1 - G)").logpdf(g), np.log(g), rtol=1e-13)
    cauchy_link = gfam.formula_g(LOGISTIC, "1 / 2 + atan(a * tan(pi * (G - 1 / 2))) / pi", a=2.5)
    assert_allclose(cauchy_link.logcdf(v), v - math.log(2.5), rtol=1e-13)
    maxwell = gfam.formula(cdf="erf(x / sqrt(2)) - sqrt(2 / pi) * x * exp(-x^2 / 2)")
    assert_allclose(maxwell.logcdf(g), 3 * np.log(g) + math.log(math.sqrt(2 / math.pi) / 3), rtol=1e-13)


def test_a_formula_is_right_at_its_centre():
    dist, x = gfam.formula(cdf="1 / 2 + x / (2 * sqrt(2 + x^2))", support=REAL), [0, 1e-17, -2.2e-16, 1e-9]
    assert_allclose([dist.pdf(x), dist.cdf(x)], [stats.t(2).pdf(x), stats.t(2).cdf(x)], rtol=1e-13)
    assert len(dist.modes()) == 1


def test_a_form_that_is_singular_at_the_centre_is_not_taken_there():
    inner = "(1 / 2 + x / (2 * sqrt(a + x^2)))"
    dist = gfam.formula(cdf=f"tan(pi / 4 * c * {inner} / c^{inner})", support=REAL, a=7.69, c=0.741)
    assert_allclose(dist.sf(0), 1 - math.tan(math.pi / 8 * math.sqrt(0.741)), rtol=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        "(1 - exp(-a * G)) / (1 - exp(-a))",
        "(1 - exp(-a * G)) * (1 + exp(-a)) / ((1 + exp(-a * G)) * (1 - exp(-a)))",
        "tanh(a * G) / tanh(a)",
        "atan(a * G) / atan(a)",
        "log(1 + a * G) / log(1 + a)",
    ],
)
@pytest.mark.parametrize("a", [1e-15, 1e7, 1e15])
def test_a_formula_is_right_at_extreme_parameters(text, a):
    dist, exact = gfam.formula_g(LOGISTIC, text, a=a), Typed("1 / (1 + exp(-x))", text, a=a)
    for x in [*dist.ppf([1e-20, 0.3]), *dist.isf([0.1, 1e-20])]:
        assert_allclose([getattr(dist, name)(x) for name in LOGS], np.array(exact.logs(x)[:3], float), rtol=1e-11)


@pytest.mark.parametrize(
    "rise", ["cosh(U) - 1", "1 - cos(U)", "sinh(U) - U", "U - log(1 + U)", "U - atan(U)", "1 - (1 + U) * exp(-U)"]
)
@pytest.mark.parametrize("a", [1e-9, 1e-4, 0.7])
def test_a_constant_that_cancels_at_a_small_parameter_keeps_its_digits(rise, a):
    text = f"({rise.replace('U', '(a * G)')}) / ({rise.replace('U', 'a')})"
    dist, exact = gfam.formula_g(LOGISTIC, text, a=a), Typed("1 / (1 + exp(-x))", text, a=a)
    for x in (-50, -1, 2, 50):
        assert_allclose([getattr(dist, name)(x) for name in LOGS], np.array(exact.logs(x)[:3], float), rtol=1e-12)


@pytest.mark.parametrize("text", ["sinh(a * G) / sinh(a)", "(exp(a * G) - 1) / (exp(a) - 1)"])
def test_large_exponentials_offset_each_other(text):
    """Both are exp(-a S) to the last digit."""
    dist, x = gfam.formula_g(LOGISTIC, text, a=1e15), np.array([0, 30, 34, 36, 50])
    depth = 1e15 * stats.logistic.sf(x)
    assert_allclose(dist.logcdf(x), -depth, rtol=1e-13)
    assert_allclose(dist.logpdf(x), np.log(depth) + stats.logistic.logcdf(x) - depth, rtol=1e-13)


@pytest.mark.parametrize(
    ("inner", "x", "log_depth", "log_rate"),
    [
        ("erf(G / (1 - G))", [30, 300, 400, 1e5], lambda x: 2 * x, lambda x: math.log(2)),
        ("sin(pi / 2 * (1 - exp(-G / (1 - G))))", [40, 800, 1e5], lambda x: x + math.log(2), lambda x: 0),
        (
            "tan(pi / 4 * ndtr(log(G / (1 - G))))",
            [1e9, 1e150, 5e154, 1e300],
            lambda x: 2 * np.log(x) - math.log(2),
            lambda x: np.log(2 / x),
        ),
    ],
)
def test_a_log_may_overflow_on_the_way_to_a_heavy_tail(inner, x, log_depth, log_rate):
    """The survival function is 1 / sqrt(1 + depth), where the inner one is exp(-depth)."""
    dist, x = gfam.formula_g(LOGISTIC, f"1 - (1 - log(1 - {inner}))^-b", b=0.5), np.array(x)
    assert_allclose(dist.logsf(x), -log_depth(x) / 2, rtol=1e-13)
    assert_allclose(dist.logpdf(x), log_rate(x) - math.log(2) - log_depth(x) / 2, rtol=1e-13)


@pytest.mark.parametrize("x", [30.0, 90.0, 250.0, 400.0])
def test_a_hessian_holds_where_the_logs_within_a_density_are_vast(x):
    """The density is 2 b / scale exp(-2 b x / scale) to the last digit."""
    like = gfam.formula_g(gfam.exponential(), "1 - (1 - log(erfc(G / (1 - G))))^-b").likelihood([x])
    assert_allclose(like.hessian([0.5, 1]), [[-4, 2 * x], [2 * x, 1 - 2 * x]], rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "most"),
    [
        ("1 - (1 - (1 - (1 - G^a)^b) * (1 - exp(-c * (G / (1 - G))^d)))^2", 2500),
        ("G + (1 - G) * log(1 - G)".replace("G", LINDLEY.replace("a", "b").replace("G", LINDLEY)), 15000),
    ],
    ids=["by an identity", "in an outer function"],
)
def test_terms_that_cancel_are_not_peeled_for_ever(text, most):
    dist, tracer = gfam.formula_g(UNIFORM, text), Tracer(fast=False)
    state = law_of(dist).chain.forward(tracer, State.at(tracer.graph.column("x")))
    assert len(ancestors([state.value.value()])) < most


def test_a_tail_under_two_exponentials_ends_in_zero():
    dist = gfam.formula_g(LOGISTIC, LINDLEY.replace("G", LINDLEY), a=0.3)
    assert [*dist.logsf([800, 1e5]), *dist.logpdf([800, 1e5])] == [-math.inf] * 4


def test_a_density_holds_where_its_base_is_far_beyond_its_own_tail():
    """1 - 2 / pi asin(G) is about 2 / pi sqrt(2 S), so the survival function is 1 / (1 + x / 2 + a constant)."""
    dist, x = gfam.formula_g(LOGISTIC, "1 - 1 / (1 - log(1 - 2 / pi * asin(G)))"), np.array([1e20, 1e160])
    assert_allclose(dist.logpdf(x), math.log(2) - 2 * np.log(x), rtol=1e-13)


def test_a_hessian_does_not_underflow_in_the_fast_program():
    """At x = 200 the density is a (2 S / pi)^a to the last digit, for S = exp(-x / scale)."""
    like = gfam.formula_g(gfam.exponential(), "1 - (1 - 2 / pi * atan(G / (1 - G)))^a").likelihood([200.0])
    assert_allclose(like.hessian([0.01, 1]), [[-1e4, 200], [200, -3]], rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "bend"),
    [
        ("1 - cos(pi / 2 * G)", -((math.pi / 2) ** 2)),
        ("1 / 2 + atan(2 * tan(pi * (G - 1 / 2))) / pi", 1.5 * math.pi**2),
        ("(G + erf(G / (1 - G))) / 2", 0),
    ],
)
@pytest.mark.parametrize("distance", [1e-7, 1e-10])
def test_a_hessian_holds_beside_an_end_that_moves(text, bend, distance):
    """At G = 1, the log of dF / dG has a slope of 0 and that second derivative."""
    like = gfam.formula_g(gfam.uniform(), text).likelihood([1 - distance])
    assert_allclose(like.hessian([1.0]), 1 + bend, rtol=1e-5)


def test_a_tail_whose_terms_round_alike_is_still_zero():
    text = "ndtr(x) - exp(1 / 2 - x) * ndtr(x - 1)"
    assert gfam.formula(cdf=text, support=REAL).cdf([-1e6, -1e8, -1e9, -6e9]).tolist() == [0] * 4


@pytest.mark.parametrize("name", [*LOGS, "pdf", "cdf", "hazard", "ppf"])
def test_a_point_that_has_lost_its_digits_is_nan_with_a_warning(name):
    with pytest.warns(gfam.AccuracyWarning, match="loses its digits"):
        dist = gfam.formula_g(UNIFORM, LOSSY, a=1e-7)
    with pytest.warns(gfam.AccuracyWarning, match="cancellation"):
        assert np.isnan(getattr(dist, name)([0.2, 0.5])).all()


@pytest.mark.filterwarnings("ignore::gfam.AccuracyWarning")
def test_a_likelihood_is_right_or_nan_as_its_digits_go():
    x, a = np.array([0.2, 0.6, 0.9]), 10.0 ** np.arange(-9, 0.1, 0.25)
    like = gfam.formula_g(UNIFORM, LOSSY).likelihood(x)
    got = np.array([like([one]) for one in a])
    want = np.log(a[:, None] * np.tanh(np.outer(a, x)) / np.log1p(2 * np.sinh(a[:, None] / 2) ** 2)).sum(1)
    assert np.isnan(got[0])
    assert np.isfinite(got[a >= 0.01]).all()
    assert_allclose(got[~np.isnan(got)], want[~np.isnan(got)], atol=2e-9)


def test_a_likelihood_knows_the_support_even_if_its_density_is_constant():
    like = gfam.formula(cdf="(x - low) / (3 - low)", support=("low", 3)).likelihood([1.0, 2.0])
    assert [like([0.5]), like([1.5])] == pytest.approx([-2 * math.log(2.5), -math.inf])


@pytest.mark.parametrize(
    ("form", "x", "cdf", "pdf"),
    [
        ({"sf": "(1 - 2 / pi * atan(x))^a", "a": 2}, 1, 0.75, 1 / math.pi),
        (
            {"cdf": "exp(-(1 + k * x)^(-1 / k))", "support": (-2, np.inf), "k": 0.5},
            2,
            math.exp(-0.25),
            math.exp(-0.25) / 8,
        ),
        ({"cdf": "(1 + (2 * x - 1)^9) / 2", "support": (0, 1)}, 0.2, (1 - 0.6**9) / 2, 9 * 0.6**8),
        ({"cdf": "4 * x^3 - 6 * x^2 + 3 * x", "support": (0, 1)}, 0.5, 0.5, 0),
        ({"cdf": "x + sin(2 * pi * x) / (2 * pi)", "support": (0, 1)}, 0.5, 0.5, 0),
    ],
)
def test_a_true_cdf_is_not_refused(form, x, cdf, pdf):
    dist = gfam.formula(**form)
    assert_allclose([dist.cdf(x), dist.pdf(x)], [cdf, pdf], rtol=1e-13)


def test_a_narrow_dip_below_zero_is_found():
    """The density is least at G = 0.3, where it is -dip / (0.37 - 3 dip) times 3."""
    text = "((G - 0.3)^3 + 0.027 - 3 * dip * G) / (0.37 - 3 * dip)"
    gfam.formula_g(UNIFORM, text, {"dip": REAL}, dip=-1e-10)
    with pytest.raises(ValueError, match=r"falls at G = 0\.3"):
        gfam.formula_g(UNIFORM, text, {"dip": REAL}, dip=1e-10)


def test_a_negative_base_needs_a_power_that_is_a_number():
    with pytest.raises(ValueError, match="no real value"):
        gfam.formula_g(UNIFORM, "(1 + (2 * G - 1)^a) / 2", a=3)


def test_moments_of_array_parameters_exist_as_each_tail_says():
    """The upper tail is the Lomax's, but for lam = 1, where it is the square of that."""
    base, lam = gfam.lomax(shape=0.75, scale=1), [0.5, 1]
    dist = gfam.formula_g(base, "(1 + lam) * G - lam * G^2", {"lam": (-1, 1)}, lam=lam)
    assert_allclose(dist.mean(), [np.inf, 2], rtol=1e-9)
